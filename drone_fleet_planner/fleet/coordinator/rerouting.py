"""Deciding when the routing table is out of date, and working out the next."""

from typing import NamedTuple

import numpy as np

from drone_fleet_planner.energy.power import holding_power_w
from drone_fleet_planner.fleet.coordinator.drone_status import DroneStatus
from drone_fleet_planner.fleet.coordinator.ledger_builder import FleetSnapshot
from drone_fleet_planner.fleet.protocol.ledger import Ledger, Task, Version
from drone_fleet_planner.fleet.protocol.messages import Phase, Routes
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.network.balanced import balanced_routing
from drone_fleet_planner.network.routing import min_energy_routing

DRONES_ROUTED_IN_A_BEAT = 12
BALANCED_REFRESH_BEATS = 60
# Some drone is nearly always on a leg, so a touring fleet cannot be routed afresh at each beat.
TOURING_REFRESH_BEATS = 5


class Mesh(NamedTuple):
    """The drones that take part in the network. Those on the way out or home do not."""

    members: tuple[DroneStatus, ...]
    balanced: bool
    has_tours: bool = False

    @property
    def key(self) -> tuple[object, ...]:
        """Changes whenever the table must."""
        held = ((drone.drone, drone.report and drone.report.station) for drone in self.members)
        return (self.balanced, *held)

    def refresh_beats(self) -> float:
        """How long a table stays good while the key stays the same."""
        if any(drone.report and drone.report.phase == Phase.FLYING for drone in self.members):
            return max(
                TOURING_REFRESH_BEATS if self.has_tours else 1.0, len(self.members) / DRONES_ROUTED_IN_A_BEAT
            )
        return BALANCED_REFRESH_BEATS if self.balanced else np.inf


def mesh_of(context: MissionContext, snapshot: FleetSnapshot) -> Mesh:
    ledger = snapshot.ledger
    members = tuple(drone for drone in snapshot.statuses(context.drone_count) if _takes_part(drone, ledger))
    # Balancing burns energy to even out batteries, which swaps that are still to come will do for less.
    balanced = context.plan.scenario.mission.routing == "balanced" and not ledger.schedule
    return Mesh(members, balanced, bool(ledger.tours))


def _takes_part(drone: DroneStatus, ledger: Ledger) -> bool:
    if not drone.heard or drone.report is None or drone.order is None:
        return False
    # A touring drone is ordered home before its last sweep.
    if drone.task == Task.GO_HOME and not ledger.tour_of(drone.report.station):
        return False
    phase = drone.report.phase
    return phase == Phase.HOLDING or (phase == Phase.FLYING and bool(drone.order.fallback))


def route(context: MissionContext, mesh: Mesh, version: Version, now_s: float) -> Routes:
    reports = [drone.report for drone in mesh.members if drone.report]
    if not reports:
        return Routes.empty(version, now_s)
    cameras = [drone.order is not None and not drone.order.station.is_relay for drone in mesh.members]
    network = context.network(np.array([report.position for report in reports]), cameras)
    if mesh.balanced:
        spare_j = [d.energy_j(now_s) - context.home_j(d.home) for d in mesh.members]
        holding_w = [holding_power_w(context.plan.scenario, report.position[2]) for report in reports]
        routing = balanced_routing(network, np.maximum(spare_j, 0.0), np.array(holding_w))
    else:
        routing = min_energy_routing(network)
    members = [report.sender for report in reports]
    sources = [drone for drone, camera in zip(members, cameras, strict=True) if camera]
    return context.routes(routing, members, sources, version, now_s, mesh.balanced)

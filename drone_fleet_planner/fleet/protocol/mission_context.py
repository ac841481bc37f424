"""What every node works out alike from the plan before the mission starts."""

import math
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.coverage.share import CoverageMeter
from drone_fleet_planner.fleet.protocol.ledger import (
    Ledger,
    MissionStation,
    MissionTour,
    Order,
    Task,
    Version,
)
from drone_fleet_planner.fleet.protocol.messages import Routes
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.pads import free_pads
from drone_fleet_planner.network.balanced import balanced_routing
from drone_fleet_planner.network.routing import Routing
from drone_fleet_planner.planning.budget import EnergyBudget
from drone_fleet_planner.records.mission import fresh_for_s
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import CYCLE_ALLOWANCE, cycle_s, turn_s

# A path that is yet to be found must go round the others, so it is allowed this much longer.
DETOUR_ALLOWANCE = 1.25
WORTHWHILE_SHARE = 0.05
# Relayed bits wait at most the lifetime limit over this, so that little traffic is in the air at the end.
RELAY_HOLDS_IN_A_WATCH = 1500
# This long before the end of a period, its traffic has been relayed.
QUIET_BEATS = 0.05
NEARLY_FULL_SHARE = 0.99
# With no terrain, each camera station stands for this many points, shared among its views.
POINTS_IN_A_STATION = 360


class MissionContext(EnergyBudget):
    """The stations, timings and energy figures that every node derives alike from the plan.

    Raises `InfeasibleError` for a station that its drone could not reach and return from.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        if failure := next(self.failures(), None):
            raise InfeasibleError.of(failure)
        protocol = plan.scenario.protocol
        self.has_tie_breaker = plan.ground_station is not None
        self.silence_s = (protocol.silence_beats + 0.5) * self.beat_s
        self.start_wait_s = protocol.start_wait_beats * self.beat_s
        self.relay_hold_s = min(self.beat_s, self.limit_s / RELAY_HOLDS_IN_A_WATCH)
        self._first_held = dict(zip(self.first_drones, self._first_stations, strict=True))
        self.first_sortie_j = {drone: self.sortie_j(s.id) for drone, s in self._first_held.items()}
        """By drone, the least energy for the station that it takes first."""

    def _survey_stations(self) -> None:
        super()._survey_stations()
        plan = self.plan
        self.stations = tuple(MissionStation(s.id, s.id, s.pose, s.is_relay, s.views) for s in plan.stations)
        self.sweeps = self.has_tours or any(station.sweeps for station in self.stations)
        self.fresh_s = fresh_for_s(plan)
        """For how long a look of a sweep keeps its ground fresh."""

    def revised(self, plan: Plan) -> "MissionContext":
        """The same fleet, pads and timing, for new stations over the same ground."""
        revised = copy(self)
        revised.plan, revised._first_positions = plan, self._first_positions
        revised._survey_stations()
        for outdated in ("meter", "worthwhile_j"):
            vars(revised).pop(outdated, None)
        return revised

    @property
    def plans_swaps(self) -> bool:
        """Relief and tours already even out the batteries."""
        return not (self.has_relief or self.has_tours)

    def planned_drone(self, station: MissionStation) -> int | None:
        """The drone whose pad the station's planned lane starts from."""
        index = self._assignment_of.get(station.id, len(self.first_drones))
        return self.first_drones[index] if index < len(self.first_drones) else None

    @cached_property
    def worthwhile_j(self) -> float:
        """The least energy with which a used battery flies again."""
        longest_j = max(self.sortie_j(station.id) for station in self.stations)
        capacity_j = self.plan.scenario.battery.capacity_j
        return min(longest_j + WORTHWHILE_SHARE * capacity_j, max(longest_j, NEARLY_FULL_SHARE * capacity_j))

    def home_j(self, way_home: Path3D) -> float:
        """The least energy with which to set out for home."""
        return self.needed_j(self.trip(way_home), 0.0)

    def cycle_s(self, station: MissionStation) -> float:
        """Enough time for a real aircraft to go once round the station's views; 0 unless it sweeps."""
        return CYCLE_ALLOWANCE * cycle_s(self.plan.scenario.camera, station.views)

    def round_s(self, station: MissionStation) -> float:
        """From the start of the first dwell to the end of the last, which is when a touring drone leaves."""
        camera = self.plan.scenario.camera
        turns_s = sum(turn_s(camera, *pair) for pair in pairwise(station.views))
        return max(len(station.views), 1) * camera.dwell_s + turns_s

    def is_within_margin(self, place: Point, station: MissionStation) -> bool:
        """Whether the plan's position margin lets a drone at `place` stand for one on the station."""
        (x, y, z), pose = place, station.pose
        margin_m = self.plan.scenario.coverage.position_margin_m
        return z == pose.z and math.hypot(x - pose.x, y - pose.y) <= margin_m

    def quiet_moment_s(self, time_s: float) -> float:
        """The nearest moment that is late in a period, when the period's traffic has been relayed."""
        return (round(time_s / self.beat_s) - QUIET_BEATS) * self.beat_s

    def routes(
        self,
        routing: Routing,
        members: Sequence[int],
        sources: Sequence[int],
        version: Version,
        time_s: float,
        balanced: bool,
    ) -> Routes:
        """A routing between `members`, with its nodes renamed to their addresses."""
        address = np.array([*members, self.drone_count], dtype=np.int64)
        node, destination, next_hop, share = routing.shares
        return Routes(
            version=version,
            time_s=time_s,
            members=tuple(members),
            sources=tuple(sources),
            balanced=balanced,
            node=address[node],
            destination=address[destination],
            next_hop=address[next_hop],
            share=share,
        )

    def first_position(self, node: int) -> Point:
        return self._first_positions[node]

    @cached_property
    def airspace(self) -> Airspace:
        return Airspace(self.plan.ground, self.plan.scenario.flight)

    @cached_property
    def meter(self) -> CoverageMeter | None:
        return CoverageMeter(self.plan.ground, self.plan.scenario) if self.plan.ground else None

    def share_seen(self, stations: Sequence[MissionStation]) -> float:
        """The share of the area seen from these stations; with no terrain, the share of stations held."""
        cameras = [station for station in stations if not station.is_relay]
        if self.meter is None:
            return len({station.planned for station in cameras}) / len(self.plan.camera_poses)
        return float(self.meter.share(view for station in cameras for view in station.view_poses))

    @property
    def point_count(self) -> int:
        return self.meter.point_count if self.meter else POINTS_IN_A_STATION * len(self.plan.camera_poses)

    def points_seen(self, station: MissionStation, view: int) -> NDArray[np.intp]:
        """The indices, out of `point_count`, of the sample points that one of a station's views sees."""
        if self.meter:
            return self.meter.points_seen(station.view_pose(view))
        first = POINTS_IN_A_STATION * sum(not other.is_relay for other in self.stations[: station.planned])
        return np.arange(first + view, first + POINTS_IN_A_STATION, len(station.view_poses))

    @cached_property
    def first_ledger(self) -> Ledger:
        """Where drones start aloft, it already has each on its station."""
        orders = tuple(
            Order(
                number=0,
                drone=drone,
                for_step=0,
                task=Task.TAKE,
                station=self.stations[station.id],
                route=(station.pose.point,),
                home=(station.pose.point,),
            )
            for drone, station in self._first_held.items()
            if not self.has_pads
        )
        voters = tuple(range(self.drone_count))
        if self.has_tie_breaker and self.drone_count == 2:
            voters += (self.drone_count,)
        return Ledger(
            version=Version(0, 0),
            voters=voters,
            stations=self.stations,
            next_station_id=len(self.stations),
            orders=orders,
            batteries_left=self.plan.scenario.relief.batteries,
            tours=tuple(
                MissionTour(tour.stations)
                if self.has_pads
                else MissionTour(tour.stations, (drone,), tour.stations[:1])
                for drone, tour in zip(self.first_drones, self.plan.assignments, strict=True)
                if len(tour.stations) > 1
            ),
        )

    @cached_property
    def first_routes(self) -> Routes:
        if self.has_pads:
            return Routes.empty(Version(0, 0), 0.0)
        routing, balanced = self._least_energy, self.plan.scenario.mission.routing == "balanced"
        if balanced:
            usable_j = np.array(self.start_energy_j)[list(self.first_drones)] - self.reserve_j
            routing = balanced_routing(
                self._network, usable_j, self.holding_w[[s.id for s in self._first_stations]]
            )
        sources = [drone for drone, station in self._first_held.items() if not station.is_relay]
        return self.routes(routing, self.first_drones, sources, Version(0, 0), 0.0, balanced)

    @cached_property
    def _first_positions(self) -> dict[int, Point]:
        plan = self.plan
        places = [plan.lanes[s.id][0] if plan.lanes else s.pose.point for s in self._first_stations]
        positions = dict(zip(self.first_drones, places, strict=True))
        if spares := [drone for drone in range(self.drone_count) if drone not in positions]:
            assert plan.launch_point is not None
            paths = [*plan.lanes, *(leg for tour in plan.tours for leg in tour.legs)]
            pads = free_pads(self.airspace, plan.launch_point, len(spares), paths, places)
            positions.update(zip(spares, pads, strict=True))
        positions[self.drone_count] = plan.ground_station or (0.0, 0.0, 0.0)
        return positions

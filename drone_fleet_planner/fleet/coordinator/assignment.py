"""Putting a drone on every station and tour: launches, moves, relief, battery changes and going home."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from drone_fleet_planner.fleet.coordinator.ledger_builder import TOO_LITTLE_ENERGY, LedgerBuilder
from drone_fleet_planner.fleet.coordinator.relief import (
    change_batteries,
    ready_spares,
    release_relieved,
    relieve,
)
from drone_fleet_planner.fleet.coordinator.touring import adopt_crews, order_legs, send_to, vacancies
from drone_fleet_planner.fleet.protocol.ledger import MissionStation, Task
from drone_fleet_planner.fleet.protocol.messages import Phase

# Only enough to break a tie.
PLANNED_LANE_MERIT = 1e-3


def assign_stations(builder: LedgerBuilder, able: int) -> None:
    adopt_crews(builder)
    order_legs(builder)
    if builder.context.has_pads:
        release_relieved(builder)
    _fill_from_the_air(builder)
    if builder.context.has_pads:
        change_batteries(builder)
        _fill_from_the_pads(builder)
        relieve(builder, able - builder.drones_wanted())
    _shift_onto_stations(builder)


def _empty_stations(builder: LedgerBuilder) -> list[MissionStation]:
    assignees, claimed = builder.assignees(), builder.claimed()
    fixed = [station for station in builder.fixed_stations() if not assignees[station.id]]
    return [station for station in fixed if station.id not in claimed] + vacancies(builder)


def _fill_from_the_air(builder: LedgerBuilder) -> None:
    """Drones whose station is gone take the nearest empty ones. Those left over go home."""
    stations = {station.id for station in builder.fixed_stations()}
    # With no pads, a second drone at a station could never come back from home, so it is sent on instead.
    doubles = () if builder.context.has_pads else builder.assignees().values()
    extra = {drone.drone for assignees in doubles for drone in assignees[1:]}
    idle = [
        drone
        for drone in builder.drones
        if drone.is_free(Phase.HOLDING) and not builder.is_touring(drone)
        if drone.station not in stations or drone.drone in extra
    ]
    empty = _empty_stations(builder) if idle else []
    if not empty:
        # While the layout is short of the plan's, an idle drone is about to be given a station.
        needed = len(builder.ledger.stations) < len(builder.context.stations)
        for drone in idle if builder.context.has_pads and not needed else ():
            builder.tell(drone, Task.GO_HOME)
        return
    # Squared distances never pair drones and stations so that two straight paths meet head-on.
    costs = [[math.dist(drone.home[0], station.pose.point) ** 2 for station in empty] for drone in idle]
    rows, columns = linear_sum_assignment(np.array(costs))
    waiting = [drone for row, drone in enumerate(idle) if row not in rows]
    for row, column in zip(rows, columns, strict=True):
        candidates = (idle[row], *waiting)
        sent = next((drone for drone in candidates if send_to(builder, drone, empty[column])), None)
        is_spent = sent is None and not waiting and builder.obstacle == TOO_LITTLE_ENERGY
        if is_spent and builder.context.has_tours and builder.context.has_pads:
            builder.tell(idle[row], Task.GO_HOME)
        if sent in waiting:
            waiting.remove(sent)


def _fill_from_the_pads(builder: LedgerBuilder) -> None:
    """The fullest batteries go to the costliest stations; among equals, each drone takes its planned lane."""
    context = builder.context
    stations = {station.id for station in builder.fixed_stations()}
    # Drones still flying to a station that is gone will take empty ones when they get there.
    on_their_way = sum(
        drone.is_able and drone.phase in (None, Phase.FLYING) and drone.station not in stations
        for drone in builder.drones
        if drone.task not in (None, Task.GO_HOME, Task.CHANGE_BATTERY) and not builder.is_touring(drone)
    )
    empty = _empty_stations(builder)
    spares = ready_spares(builder) if len(empty) > on_their_way else []
    if not spares:
        return
    costs_j = np.array([context.station_cost_j(station.planned) for station in empty])
    energies_j = np.array([drone.energy_j(builder.now_s) for drone in spares])
    shares = energies_j / builder.scenario.battery.capacity_j
    planned = np.array([[context.planned_drone(s) == drone.drone for s in empty] for drone in spares])
    merit = np.outer(shares, costs_j / costs_j.max()) + PLANNED_LANE_MERIT * planned
    pairs = zip(*linear_sum_assignment(merit, maximize=True), strict=True)
    for row, column in sorted(pairs, key=lambda pair: not planned[pair])[: len(empty) - on_their_way]:
        send_to(builder, spares[row], empty[column])


def _shift_onto_stations(builder: LedgerBuilder) -> None:
    assignees = builder.assignees()
    for station in builder.fixed_stations():
        if len(assignees[station.id]) == 1 and (drone := assignees[station.id][0]).on_station:
            builder.shift(drone, station, builder.scenario.mission.instant_swaps)

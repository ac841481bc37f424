"""Putting a drone on every station: launches, moves, relief, battery changes and going home."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from drone_fleet_planner.energy.relief import Need, launch_times
from drone_fleet_planner.fleet.draft import Draft
from drone_fleet_planner.fleet.layout import can_fly
from drone_fleet_planner.fleet.ledger import Post, Task
from drone_fleet_planner.fleet.messages import Phase
from drone_fleet_planner.fleet.standing import Standing

# A relief's lane must go round the others, so it is allowed longer than the planned one.
DETOUR_ALLOWANCE = 1.25
RELIEF_SLACK_S = 20.0


def staff_stations(draft: Draft, able: int) -> None:
    _release_relieved(draft)
    _fill_from_the_air(draft)
    if draft.briefing.has_pads:
        _change_batteries(draft)
        _fill_from_the_pads(draft)
        _relieve(draft, able - len(draft.ledger.stations))
    _shift_onto_stations(draft)


def _empty_stations(draft: Draft) -> list[Post]:
    keepers = draft.keepers()
    claimed = frozenset().union(*(drone.claims for drone in draft.drones))
    return [post for post in draft.ledger.stations if not keepers[post.id] and post.id not in claimed]


def _ready_spares(draft: Draft) -> list[Standing]:
    """Fullest first; among equals, the one that has waited longest."""
    ready = [drone for drone in draft.drones if drone.is_free(Phase.GROUNDED) and can_fly(draft, drone)]
    return sorted(
        ready, key=lambda drone: (-drone.energy_j(draft.now_s), drone.order.number if drone.order else 0)
    )


def _release_relieved(draft: Draft) -> None:
    for keepers in draft.keepers().values():
        arrived = [drone for drone in keepers if drone.on_station]
        for tired in sorted(arrived, key=lambda drone: drone.energy_j(draft.now_s))[:-1]:
            draft.give(draft.simple_order(tired, Task.GO_HOME))


def _fill_from_the_air(draft: Draft) -> None:
    """Drones whose station is gone take the nearest empty ones. Those left over go home."""
    stations = {post.id for post in draft.ledger.stations}
    idle = [drone for drone in draft.drones if drone.is_free(Phase.HOLDING) and drone.station not in stations]
    empty = _empty_stations(draft) if idle else []
    if not empty:
        # While the layout is short of the plan's, an idle drone is about to be given a station.
        needed = len(stations) < len(draft.briefing.posts)
        for drone in idle if draft.briefing.has_pads and not needed else ():
            draft.give(draft.simple_order(drone, Task.GO_HOME))
        return
    # Squared distances never pair drones and stations so that two straight paths meet head-on.
    costs = [[math.dist(drone.home[0], post.pose.point) ** 2 for post in empty] for drone in idle]
    for row, column in zip(*linear_sum_assignment(np.array(costs)), strict=True):
        draft.send(idle[row], Task.TAKE, empty[column])


def _fill_from_the_pads(draft: Draft) -> None:
    """The fullest batteries go to the costliest stations; among equals, each drone takes its planned lane."""
    briefing = draft.briefing
    stations = {post.id for post in draft.ledger.stations}
    on_their_way = sum(
        not drone.lost
        and drone.phase in (None, Phase.FLYING, Phase.HOLDING)
        and drone.station not in stations
        for drone in draft.drones
        if drone.order and drone.task not in (Task.GO_HOME, Task.CHANGE_BATTERY)
    )
    empty = _empty_stations(draft)
    spares = _ready_spares(draft) if len(empty) > on_their_way else []
    if not spares:
        return
    costs_j = np.array([briefing.station_cost_j(post.planned) for post in empty])
    shares = np.array([drone.energy_j(draft.now_s) for drone in spares]) / draft.scenario.battery.capacity_j
    planned = np.array([[briefing.planned_drone(post) == drone.drone for post in empty] for drone in spares])
    merit = np.outer(shares, costs_j / costs_j.max()) + 1e-3 * planned
    pairs = zip(*linear_sum_assignment(merit, maximize=True), strict=True)
    for row, column in sorted(pairs, key=lambda pair: not planned[pair])[: len(empty) - on_their_way]:
        draft.send(spares[row], Task.TAKE, empty[column])


def _change_batteries(draft: Draft) -> None:
    for drone in draft.drones:
        if (
            draft.ledger.batteries_left
            and drone.is_free(Phase.GROUNDED)
            and drone.task != Task.CHANGE_BATTERY
        ):
            has_flown = drone.task is not None or (drone.order is not None and bool(drone.order.fallback))
            if has_flown or not can_fly(draft, drone):
                draft.give(draft.simple_order(drone, Task.CHANGE_BATTERY))
                draft.amend(batteries_left=draft.ledger.batteries_left - 1)


def _relieve(draft: Draft, spare_count: int) -> None:
    if spare_count <= 0:
        return
    keepers = draft.keepers()
    needs = [
        _need(draft, post, keepers[post.id][0])
        for post in draft.ledger.stations
        if len(keepers[post.id]) == 1
    ]
    spares = _ready_spares(draft)
    for launch_s, station in launch_times([need for need in needs if need], spare_count):
        post, tired = draft.post(station), keepers[station][0]
        if launch_s > draft.now_s or not spares:
            draft.review_by(launch_s if spares else math.inf)
            return
        fresher = spares[0].energy_j(draft.now_s) > tired.energy_j(draft.now_s)
        if post and tired.on_station and fresher and draft.send(spares[0], Task.RELIEVE, post):
            spares.pop(0)


def _need(draft: Draft, post: Post, holder: Standing) -> Need | None:
    """None if the holder can stay until the watch ends."""
    briefing, report = draft.briefing, holder.report
    if report is None:
        return None
    power_w = max(report.power_w, float(briefing.station_power_w[post.planned]))
    home = briefing.trip(holder.home)
    leave_s = report.time_s + (report.energy_j - briefing.needed_j(home, 0.0)) / power_w
    slack_s = RELIEF_SLACK_S + 4 * briefing.beat_s
    if leave_s > briefing.duration_s + slack_s:
        return None
    out_s = DETOUR_ALLOWANCE * briefing.trips_out[post.planned].time_s + slack_s
    return Need(leave_s - out_s, out_s + home.time_s + draft.scenario.relief.battery_change_s, post.id)


def _shift_onto_stations(draft: Draft) -> None:
    """A drone beside its station moves onto it once it is free, unless the plan's margin covers that."""
    keepers = draft.keepers()
    for post in draft.ledger.stations:
        if len(keepers[post.id]) != 1 or not (drone := keepers[post.id][0]).on_station:
            continue
        (x, y, z), pose = drone.home[0], post.pose
        if z == pose.z and math.hypot(x - pose.x, y - pose.y) <= draft.scenario.coverage.position_margin_m:
            continue
        if order := draft.flight_order(
            drone, Task.SHIFT, post, [pose.point], draft.scenario.mission.instant_swaps
        ):
            draft.give(order)

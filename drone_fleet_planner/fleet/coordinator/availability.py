"""Which drones the watch still has, and when too few are left for it to go on."""

from typing import NamedTuple

from drone_fleet_planner.fleet.coordinator.drone_status import DroneStatus
from drone_fleet_planner.fleet.coordinator.ledger_builder import LedgerBuilder
from drone_fleet_planner.fleet.protocol.ledger import NEVER, NOBODY, Task
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.fleet.protocol.phases import ALOFT

FEWEST_VOTING_DRONES = 2


class Availability(NamedTuple):
    """How many drones can hold stations, and whether more could with more batteries."""

    able: int
    """The drones that are in the mission, or can be once they have a battery."""
    out_of_batteries: bool


def note_losses(builder: LedgerBuilder) -> None:
    """A lost drone may still be hovering, so it keeps its station and airspace, and a new one is made."""
    lost = [drone for drone in builder.drones if drone.lost]
    claimed = frozenset().union(*(drone.claims | {drone.station} for drone in lost))
    stations = tuple(
        builder.new_station(station) if station.id in claimed else station
        for station in builder.ledger.stations
    )
    builder.amend(lost=tuple(drone.drone for drone in lost), stations=stations)
    _change_one_voter(builder, lost)


def _change_one_voter(builder: LedgerBuilder, lost: list[DroneStatus]) -> None:
    """One at a time, the ground station included, so that the majorities before and after always overlap."""
    voters, ground = set(builder.ledger.voters), builder.context.drone_count
    voting_drones = len(voters - {ground})
    back = [drone.drone for drone in builder.drones if drone.heard and drone.drone not in voters]
    others = voters - {builder.coordinator}
    gone = [drone.drone for drone in lost if not drone.heard and drone.drone in others]
    changes = back + (gone if voting_drones > FEWEST_VOTING_DRONES else [])
    if (builder.context.has_tie_breaker and voting_drones == FEWEST_VOTING_DRONES) != (ground in voters):
        changes.append(ground)
    if changes:
        builder.amend(voters=tuple(sorted(voters ^ {changes[0]})))


def can_fly(builder: LedgerBuilder, drone: DroneStatus) -> bool:
    """Whether a drone that is on its pad, or bound for it, is worth launching on the battery it has."""
    report, context = drone.report, builder.context
    if report is None:
        return False
    if report.order_number == NOBODY and drone.drone in context.first_sortie_j:
        return report.usable_j > context.first_sortie_j[drone.drone]
    return report.usable_j - context.trip(drone.way_down).energy_j >= context.worthwhile_j


def count_available(builder: LedgerBuilder) -> Availability:
    able = need_battery = 0
    for drone in builder.drones:
        if not drone.is_able:
            continue
        retiring = drone.phase in (Phase.GROUNDED, Phase.HOMING) or (
            drone.task == Task.GO_HOME and not _is_on_last_visit(builder, drone)
        )
        if retiring and not can_fly(builder, drone):
            need_battery += 1
        else:
            able += 1
    supplied = min(need_battery, builder.ledger.batteries_left)
    return Availability(able + supplied, need_battery > supplied)


def _is_on_last_visit(builder: LedgerBuilder, drone: DroneStatus) -> bool:
    """A touring drone is ordered home as it arrives, and goes once it has taken its views."""
    report = drone.report
    return drone.pending and report is not None and builder.ledger.tour_of(report.station) is not None


def _ran_low_s(builder: LedgerBuilder, drone: DroneStatus) -> float:
    """When its battery ended its watch. On a tour it is the coordinator that sees this coming."""
    assert drone.report is not None
    report = drone.report
    was_sent = drone.task == Task.GO_HOME and builder.ledger.tour_of(report.left_station) is not None
    return report.time_s if was_sent and not can_fly(builder, drone) else report.ran_low_s


def check_end(builder: LedgerBuilder, fleet: Availability) -> None:
    """The watch ends when its time is up, or when a battery runs low and nobody can take over."""
    context = builder.context
    empty = {station for station, assignees in builder.assignees().items() if not assignees}
    unflown = {station for tour in builder.ledger.tours if not tour.drones for station in tour.stations}
    empty.update(station.id for station in builder.ledger.stations if station.planned in unflown)
    low = [
        (low_s, drone.drone)
        for drone in builder.drones
        if drone.report and drone.order and drone.heard
        if drone.report.phase in (Phase.HOMING, Phase.EXHAUSTED)
        if empty.intersection((drone.order.station.id, drone.order.from_station))
        if (low_s := _ran_low_s(builder, drone)) != NEVER
    ]
    if low and fleet.able < builder.drones_wanted() and (fleet.out_of_batteries or not context.has_pads):
        end_s, drone = min(low) if not context.has_pads else max(low)
        what = "had to turn for home" if context.has_pads else "ran out of energy"
        builder.amend(end_s=end_s, end_reason=f"drone {drone} {what}")
    elif fleet.able == 0 and not any(_may_come_back(builder, drone) for drone in builder.drones):
        builder.amend(end_s=builder.now_s, end_reason="no drone was left to fly")
    if context.duration_s <= (builder.ledger.end_s if builder.ledger.ended else builder.now_s):
        builder.amend(end_s=context.duration_s, end_reason="the watch lasted as long as asked")
    builder.review_by(context.duration_s)


def _may_come_back(builder: LedgerBuilder, drone: DroneStatus) -> bool:
    """A vehicle that is out of touch with its node is waited for while its battery could last.

    On its pad it gets as long as it had to connect at the start.
    """
    report, context = drone.report, builder.context
    if not drone.heard or report is None or report.unready_s == NEVER or report.recalled:
        return False
    if report.phase in ALOFT:
        return builder.now_s < report.unready_s + report.energy_j / float(context.holding_w.min())
    wait_s = builder.scenario.px4.connect_wait_s
    return report.phase == Phase.GROUNDED and builder.now_s < report.unready_s + wait_s


def check_stall(builder: LedgerBuilder) -> None:
    """With everyone idle on the ground and nobody sent anywhere, nothing will ever change."""
    if all(
        drone.is_free(Phase.GROUNDED) if drone.is_able else not _may_come_back(builder, drone)
        for drone in builder.drones
    ):
        builder.amend(end_s=builder.now_s, end_reason="no drone could be sent to any station")

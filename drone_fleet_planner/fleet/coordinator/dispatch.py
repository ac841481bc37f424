"""One decision of the coordinator: from a snapshot of the fleet to the next ledger. Pure, and may be slow."""

from dataclasses import dataclass

from drone_fleet_planner.energy.switching_paper import paper_partner
from drone_fleet_planner.fleet.coordinator.assignment import assign_stations
from drone_fleet_planner.fleet.coordinator.availability import (
    check_end,
    check_stall,
    count_available,
    note_losses,
)
from drone_fleet_planner.fleet.coordinator.drone_status import DroneStatus
from drone_fleet_planner.fleet.coordinator.layout import fit_layout
from drone_fleet_planner.fleet.coordinator.ledger_builder import FleetSnapshot, LedgerBuilder
from drone_fleet_planner.fleet.coordinator.swap_forecast import SwapForecast, swap_cost_j
from drone_fleet_planner.fleet.coordinator.swapping import (
    SwapProposal,
    advance_swaps,
    begin_swap,
    can_swap,
    swapping_drones,
)
from drone_fleet_planner.fleet.coordinator.touring import note_crews
from drone_fleet_planner.fleet.protocol.ledger import NOBODY, Ledger, SwapEntry
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext

# The role moves only for this much of a battery, or it would move at every heartbeat.
HANDOVER_SHARE = 0.02
Assignment = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class DecisionInputs:
    """What `decide` needs besides the snapshot: agreed swaps, a recall, and the plan's revision."""

    agreed: tuple[SwapProposal, ...] = ()
    recall_all: bool = False
    plan_revision: int = 0
    scheduled_for: Assignment = ()
    """Who held which station when the swap schedule was last worked out."""


@dataclass(frozen=True)
class Decision:
    """The result of `decide`: the next ledger, when to decide again, and what else to do."""

    ledger: Ledger
    review_s: float
    notices: tuple[str, ...]
    proposals: tuple[SwapProposal, ...]
    successor: int
    scheduled_for: Assignment


def decide(context: MissionContext, snapshot: FleetSnapshot, inputs: DecisionInputs) -> Decision:
    builder = LedgerBuilder(context, snapshot)
    note_losses(builder)
    proposals: list[SwapProposal] = []
    assignment, successor = inputs.scheduled_for, _successor(builder, HANDOVER_SHARE)
    if inputs.recall_all and not builder.ledger.ended:
        builder.amend(end_s=builder.now_s, end_reason="the operator recalled the fleet")
    if _may_dispatch(builder, inputs) and _run_watch(builder, inputs):
        switching = builder.scenario.mission.switching if context.plans_swaps else "off"
        if len(builder.ledger.swaps) < len(snapshot.ledger.swaps) + len(inputs.agreed):
            # A swap could not be flown, and proposing it again at once would change nothing.
            builder.review_by(builder.now_s + context.beat_s)
        elif switching == "paper":
            proposals, successor = _paper_proposals(builder, successor)
        elif switching == "optimal":
            assignment = _reschedule(builder, assignment)
            proposals = _scheduled_proposals(builder)
    _name_dropped_swaps(builder, inputs, builder.ledger.swaps[len(snapshot.ledger.swaps) :])
    notices = tuple(builder.notices)
    return Decision(builder.ledger, builder.review_s, notices, tuple(proposals), successor, assignment)


def _name_dropped_swaps(builder: LedgerBuilder, inputs: DecisionInputs, begun: tuple[SwapEntry, ...]) -> None:
    """An operator was told that these would be made."""
    for proposal in inputs.agreed:
        if proposal.by_operator and all(swap.drones != proposal.drones for swap in begun):
            opening = "Drones {} and {} cannot swap".format(*proposal.drones)
            if not any(notice.startswith(opening) for notice in builder.notices):
                builder.notices.append(f"{opening}: they are no longer both holding stations.")


def _may_dispatch(builder: LedgerBuilder, inputs: DecisionInputs) -> bool:
    """Not after the end, nor on an outdated plan, nor before all have checked in or had their time to."""
    if builder.ledger.ended or inputs.plan_revision < builder.ledger.plan_revision:
        return False
    absent = [d.drone for d in builder.drones if d.report is None or d.report.phase == Phase.STARTING]
    if builder.ledger.orders or not absent:
        return True
    # A drone says that it is ready only once it has a ledger, and the first may come late.
    catching_up = any(d.heard and d.report and not d.report.committed.term for d in builder.drones)
    if catching_up or builder.now_s < builder.context.start_wait_s:
        builder.review_by(max(builder.context.start_wait_s, builder.now_s + builder.context.beat_s))
        return False
    builder.notices.append(f"Starting without the drones that are not ready: {', '.join(map(str, absent))}.")
    return True


def _run_watch(builder: LedgerBuilder, inputs: DecisionInputs) -> bool:
    """False once the watch is over, and while no drone can be commanded."""
    note_crews(builder)
    fleet = count_available(builder)
    check_end(builder, fleet)
    if builder.ledger.ended:
        return False
    advance_swaps(builder)
    if not fleet.able:
        return False
    fit_layout(builder, fleet.able, inputs.plan_revision)
    if inputs.plan_revision == builder.ledger.plan_revision:
        assign_stations(builder, fleet.able)
        check_stall(builder)
    for proposal in inputs.agreed:
        stations = {builder.drones[drone].station for drone in proposal.drones}
        begun = begin_swap(builder, proposal)
        due = [swap for swap in builder.ledger.schedule if set(swap.stations) == stations][:1]
        # Any other swap, or one that could not be flown, makes the rest of the schedule void.
        rest = tuple(swap for swap in builder.ledger.schedule if swap not in due)
        builder.amend(schedule=rest if begun and due else ())
        if begun and not proposal.by_operator and builder.scenario.mission.switching == "paper":
            leader, partner = proposal.drones
            builder.amend(
                has_led=(*builder.ledger.has_led, leader), switched=(*builder.ledger.switched, partner)
            )
    return True


def _holders(builder: LedgerBuilder) -> list[DroneStatus]:
    """The drone on each station, or nothing unless each station has exactly one and none is swapping."""
    assignees = list(builder.assignees().values())
    all_held = all(len(drones) == 1 and drones[0].on_station for drones in assignees)
    return [drones[0] for drones in assignees] if all_held and not swapping_drones(builder) else []


def _successor(builder: LedgerBuilder, margin_share: float) -> int:
    """The fullest drone that may lead, if it is clearly a better choice than the present coordinator."""
    ledger, coordinator = builder.ledger, builder.coordinator
    energies_j = {
        drone.drone: drone.energy_j(builder.now_s)
        for drone in builder.drones
        if drone.heard and not drone.lost and drone.drone in ledger.voters
        if drone.report and not drone.report.save_fault
        if drone.drone not in ledger.has_led + ledger.switched
    }
    best = max(energies_j, key=lambda drone: energies_j[drone], default=coordinator)
    if best == coordinator or ledger.ended:
        return NOBODY
    margin_j = margin_share * builder.scenario.battery.capacity_j
    is_better = coordinator not in energies_j or energies_j[best] > energies_j[coordinator] + margin_j
    return best if is_better else NOBODY


def _paper_proposals(builder: LedgerBuilder, successor: int) -> tuple[list[SwapProposal], int]:
    """Algorithm 5 is run by the fullest drone itself, so a swap that is due may first move the role."""
    context, ledger, coordinator = builder.context, builder.ledger, builder.coordinator
    builder.review_by(context.quiet_moment_s(builder.now_s + context.beat_s))
    holders = {drone.drone: drone for drone in _holders(builder)}
    power_w = {drone: holder.report.power_w for drone, holder in holders.items() if holder.report}
    fullest = _successor(builder, 0.0)
    leader = coordinator if fullest == NOBODY else fullest
    if leader not in holders or leader in ledger.has_led + ledger.switched or not all(power_w.values()):
        return [], successor

    def cost_j(partner: int) -> float:
        return swap_cost_j(context, holders[leader].home[0], holders[partner].home[0])

    usable_j = {
        drone: holder.energy_j(builder.now_s) - context.home_j(holder.home)
        for drone, holder in holders.items()
    }
    choice = paper_partner(leader, usable_j, power_w, ledger.switched, cost_j)
    if choice is None:
        return [], successor
    return ([SwapProposal((leader, choice[0]), choice[1])], NOBODY) if leader == coordinator else ([], leader)


def _reschedule(builder: LedgerBuilder, scheduled_for: Assignment) -> Assignment:
    """Work the schedule out afresh whenever the fleet has settled into a new assignment."""
    holders = _holders(builder)
    assignment = tuple((drone.drone, drone.station) for drone in holders)
    if not holders or assignment == scheduled_for:
        return scheduled_for
    builder.amend(schedule=SwapForecast(builder, holders).best_schedule())
    return assignment


def _scheduled_proposals(builder: LedgerBuilder) -> list[SwapProposal]:
    assignees, proposals = builder.assignees(), []
    if any(station not in assignees for swap in builder.ledger.schedule for station in swap.stations):
        builder.amend(schedule=())
    waiting: set[int] = set()
    for swap in builder.ledger.schedule:
        due_s = builder.context.quiet_moment_s(swap.time_s)
        if due_s > builder.now_s:
            builder.review_by(due_s)
            break
        first, second = (assignees[station] for station in swap.stations)
        if first and second and waiting.isdisjoint(swap.stations):
            drones = (first[0].drone, second[0].drone)
            if can_swap(builder, drones):
                proposals.append(SwapProposal(drones, swap.predicted_gain_s))
        waiting.update(swap.stations)
    return proposals

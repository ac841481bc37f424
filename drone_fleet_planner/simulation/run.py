"""Flying a plan in this process, as fast as it goes."""

from dataclasses import replace

from drone_fleet_planner.base.progress import Progress, silent
from drone_fleet_planner.fleet.coordinator.swap_forecast import swap_cost_j
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.simulation.event_loop import Simulation

PROGRESS_REPORTS = 50


def simulate(plan: Plan, progress: Progress = silent) -> Mission:
    """Fly the plan with its scenario's mission settings, and return the record."""
    return _best_flight(plan, progress)[1]


def rehearse(plan: Plan, progress: Progress = silent) -> Plan:
    """The plan that the drones should fly, so that `optimal` does as it does in `simulate`."""
    scenario = plan.scenario
    has_relief = scenario.relief.spares or scenario.relief.batteries
    if scenario.mission.switching != "optimal" or has_relief or plan.tours:
        return plan
    return _best_flight(plan, lambda _, share: progress("Rehearsing the swaps", share))[0]


def _best_flight(plan: Plan, progress: Progress) -> tuple[Plan, Mission]:
    """The plan as it should be flown, and its record.

    `optimal` switching rests on a simplified forecast. So wherever a baseline could differ, that is flown
    too, and is kept if it covers more.
    """
    plan = ready_to_fly(plan)
    context = MissionContext(plan)
    best = plan, fly(context, progress)
    if plan.scenario.mission.switching != "optimal" or not context.plans_swaps:
        return best
    baselines = ["off"] * bool(best[1].swaps) + ["paper"] * _paper_might_swap(context)
    for switching in baselines:
        rival = replace(plan, scenario=with_overrides(plan.scenario, {"mission.switching": switching}))
        mission = fly(MissionContext(rival), progress, f"Comparing with switching {switching}")
        if mission.covered_s > best[1].covered_s:
            best = rival, replace(mission, switching="optimal")
    return best


def fly(
    context: MissionContext, progress: Progress = silent, step: str = "Flying", stop_at_gap: bool = False
) -> Mission:
    simulation = Simulation(context)
    recorder, expected_s = simulation.recorder, min(context.limit_s, context.duration_s)
    while not recorder.finished:
        if stop_at_gap and not recorder.ledger.ended and recorder.coverage_history.gap_s(simulation.now_s):
            break
        progress(step, min(simulation.now_s / expected_s, 1.0))
        simulation.advance(until_s=simulation.now_s + max(expected_s / PROGRESS_REPORTS, context.beat_s))
    progress(step, 1.0)
    mission = simulation.run(until_s=simulation.now_s)
    return replace(mission, findings=(*mission.findings, *dict.fromkeys(simulation.notices)))


def _paper_might_swap(context: MissionContext) -> bool:
    """False where no two stations differ enough in power to repay the flight between them."""
    points = [station.pose.point for station in context.stations]
    holding_w, radio_w = context.holding_w, context.station_power_w - context.holding_w
    # Balanced routing may move radio load anywhere, so allow for twice the heaviest.
    return any(
        (abs(holding_w[a] - holding_w[b]) + 2 * radio_w.max()) * context.limit_s
        > swap_cost_j(context, points[a], points[b])
        for a in range(len(points))
        for b in range(a)
    )

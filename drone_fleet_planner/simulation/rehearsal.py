"""Settling the switching policy before a flight, by simulating it."""

from drone_fleet_planner.base.progress import Progress, silent
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.simulation.run import best_flight


def rehearse(plan: Plan, progress: Progress = silent) -> Plan:
    """The plan that the drones should fly, so that `optimal` does as it does in `simulate`."""
    scenario = plan.scenario
    has_relief = scenario.relief.spares or scenario.relief.batteries
    if scenario.mission.switching != "optimal" or has_relief or plan.tours:
        return plan
    return best_flight(plan, lambda _, share: progress("Rehearsing the swaps", share))[0]

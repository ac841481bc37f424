"""What must hold before a mission is written."""

from dataclasses import replace

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.export.places import placed_ground
from drone_fleet_planner.planning.preparation import ready_to_fly, with_lanes, with_launch_point
from drone_fleet_planner.planning.verification import Verdict, verify_plan
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.vehicles.real_flight import check_real_limits


def check_clearance(plan: Plan, verdict: Verdict) -> None:
    placed_ground(plan, "A mission")
    verdict.require_pass()
    check_real_limits(plan)


def cleared(plan: Plan) -> Plan:
    """The plan with the paths that its present stations and settings need, if missions may be made of it."""
    plan = ready_to_fly(plan)
    check_clearance(plan, verify_plan(plan))
    return plan


def from_the_ground(plan: Plan) -> Plan:
    """The plan with a launch point and safe lanes, even if its own drones start aloft."""
    if not plan.stations:
        raise InfeasibleError("This plan has no stations, so there is nothing to fly.")
    launched = replace(plan, scenario=with_overrides(plan.scenario, {"launch.from_ground": True}))
    return replace(with_lanes(with_launch_point(launched)), scenario=plan.scenario)

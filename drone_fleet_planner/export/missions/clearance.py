"""What must hold before a mission is written."""

from drone_fleet_planner.export.places import placed_ground
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.planning.verification import Verdict, verify_plan
from drone_fleet_planner.records.plan import Plan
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

"""`drone-fleet verify`: hold a plan to its ground and its settings."""

import argparse
import math

from drone_fleet_planner.app.flags import add_setting_arguments, request_from
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.sources import checked, stored_plan
from drone_fleet_planner.app.terminal import print_findings, print_row

_MOST_FAILURES = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", help="a plan's folder, or its plan.json")
    add_setting_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    with progress_bar() as progress:
        plan = stored_plan(request_from(arguments, arguments.plan))
        verdict = checked(plan, progress)
    print_row("Coverage", _coverage(verdict.coverage_share))
    for part in plan.unseen:
        print_row("Unseen", f"{part.area_m2:,.0f} m², as the plan says: {part.cause}")
    print_findings(verdict.findings[:_MOST_FAILURES], label="Failed")
    if (more := len(verdict.findings) - _MOST_FAILURES) > 0:
        print_row("Failed", f"and {more} more")
    print_row("Result", "every check passed" if verdict.passed else "the plan does not hold")
    return 0 if verdict.passed else 1


def _coverage(share: float | None) -> str:
    if share is None:
        return "not checked: the plan has no terrain"
    if share == 1:
        return "100 %, with no dead zone"
    return f"at least {math.floor(share * 1e6) / 1e4:g} %"

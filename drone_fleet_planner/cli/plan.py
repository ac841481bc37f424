"""drone-fleet plan"""

import argparse
import math
from contextlib import suppress

from drone_fleet_planner.app import flags
from drone_fleet_planner.app.folder_lock import claimed
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.results import keep_plan, write_results
from drone_fleet_planner.app.sources import checked, site_for
from drone_fleet_planner.app.summary import print_plan
from drone_fleet_planner.app.terminal import print_row
from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.planning.planner import plan_fleet, with_verdict
from drone_fleet_planner.scenario.text import parse_number, shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_scenario_argument(parser)
    flags.add_planning_arguments(parser)
    parser.add_argument(
        "--time",
        type=_seconds,
        default=math.inf,
        metavar="SECONDS",
        help="end the search by then, with the best complete plan so far",
    )
    flags.add_setting_arguments(parser)
    flags.add_out_argument(parser)


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if (seconds := parse_number(text)) > 0:
            return seconds
    raise argparse.ArgumentTypeError(f"must be a number of seconds above 0, such as 30, not {shown(text)}")


def execute(arguments: argparse.Namespace) -> int:
    scenario, ground = site_for(flags.request_from(arguments, arguments.scenario))
    with claimed(arguments.out):
        with progress_bar() as progress:
            plan = plan_fleet(scenario, progress, ground, arguments.time)
            plan = with_verdict(plan, checked(plan, progress))
        # A plan that fails is kept too, since its report shows why.
        keep_plan(plan, arguments.out)
        print_plan(plan)
        if scenario.px4.allow_arming:
            print_row("Note", "px4.allow_arming is not stored with a plan. Give it to each `run`.")
        write_results(plan, None, arguments.out)
    if obstacles := plan.findings_of(Kind.CANNOT_FLY):
        raise InfeasibleError.of(obstacles[0])
    return 0

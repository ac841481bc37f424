"""drone-fleet plan"""

import argparse
import math
from contextlib import suppress

from drone_fleet_planner.app import flags
from drone_fleet_planner.app.folder_lock import claimed
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.request import scenario_for
from drone_fleet_planner.app.results import keep_plan, write_results
from drone_fleet_planner.app.summary import print_plan
from drone_fleet_planner.planning import plan_fleet
from drone_fleet_planner.scenario.text import parse_number, shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", nargs="?", metavar="SCENARIO.yaml", help="settings; `init` writes one")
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
    scenario = scenario_for(flags.request_from(arguments, arguments.scenario))
    with claimed(arguments.out):
        with progress_bar() as progress:
            plan = plan_fleet(scenario, progress, time_s=arguments.time)
        keep_plan(plan, arguments.out)
        print_plan(plan)
        write_results(plan, None, arguments.out)
    # The stations are kept either way, but a plan with no way up to them does not meet the request.
    return int(scenario.launch.from_ground and not plan.lanes)

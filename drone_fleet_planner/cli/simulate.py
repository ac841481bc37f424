"""drone-fleet simulate"""

import argparse

from drone_fleet_planner.app.flags import add_out_argument, add_source_arguments, request_from
from drone_fleet_planner.app.folder_lock import claimed
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.results import keep_plan, write_results
from drone_fleet_planner.app.sources import plan_for
from drone_fleet_planner.app.summary import print_mission
from drone_fleet_planner.app.terminal import print_findings
from drone_fleet_planner.simulation.run import simulate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    add_out_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    with claimed(arguments.out):
        with progress_bar() as progress:
            plan = plan_for(request_from(arguments), progress)
            keep_plan(plan, arguments.out, arguments.source)
            mission = simulate(plan, progress)
        print_mission(plan, mission)
        print_findings(plan.findings)
        write_results(plan, mission, arguments.out)
    return 0

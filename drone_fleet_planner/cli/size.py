"""drone-fleet size"""

import argparse

from drone_fleet_planner.app.flags import (
    SECONDS_AN_HOUR,
    add_out_argument,
    add_source_arguments,
    request_from,
)
from drone_fleet_planner.app.folder_lock import claimed
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.results import keep_plan, write_results
from drone_fleet_planner.app.sources import plan_for
from drone_fleet_planner.app.summary import print_mission
from drone_fleet_planner.app.terminal import print_findings, print_row
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.simulation.sizing import size_fleet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    add_out_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.spares is not None:
        raise InputError(
            "`size` works out the spares.", "Leave --spares out, or try your number with `simulate`."
        )
    with claimed(arguments.out):
        with progress_bar() as progress:
            plan = plan_for(request_from(arguments), progress)
            if plan.scenario.mission.duration_s is None:
                raise InputError("The watch has no length.", "Say how long it must last, such as --hours 3.")
            hours = plan.scenario.mission.duration_s / SECONDS_AN_HOUR
            sizing = size_fleet(plan, hours, progress)
        keep_plan(sizing.plan, arguments.out, arguments.source)
        relief = sizing.plan.scenario.relief
        print_row(
            "Answer",
            f"{sizing.drones} drones and {sizing.batteries} batteries watch this for {hours:g} h with no gap "
            f"(relief.spares={relief.spares}, relief.batteries={relief.batteries}; none is recharged)",
        )
        print_mission(sizing.plan, sizing.mission)
        print_findings(plan.findings)
        write_results(sizing.plan, sizing.mission, arguments.out)
    return 0

"""drone-fleet tradeoff"""

import argparse
from pathlib import Path

from drone_fleet_planner.app import flags
from drone_fleet_planner.app.earlier_job import set_aside
from drone_fleet_planner.app.folder_lock import claimed
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.results import keep_plan
from drone_fleet_planner.app.sources import site_for
from drone_fleet_planner.app.terminal import print_columns, print_findings, print_row
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.records.plan import assumptions
from drone_fleet_planner.report.tradeoff import option_row, write_tradeoff
from drone_fleet_planner.simulation.tradeoff import FleetOption, fleet_options

USUAL_DRONES, USUAL_HOURS = 6, 1.0
_COLUMNS = {
    "drones": ("Drones", "{}"),
    "relays": ("Relays", "{}"),
    "stations": ("Stations", "{}"),
    "coverage_share": ("Coverage", "{:.3%}"),
    "revisit_s": ("Revisit", "{:,} s"),
    "longest_wait_s": ("Longest wait", "{:,} s"),
    "batteries": ("Batteries", "{}"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_scenario_argument(parser)
    flags.add_planning_arguments(parser, f"compare fleets of 1 to N camera drones (default: {USUAL_DRONES})")
    flags.add_watch_arguments(parser, f"the length of the watch (default: {USUAL_HOURS:g})")
    flags.add_setting_arguments(parser)
    flags.add_out_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.revisit not in (None, "least"):
        raise InputError(
            "`tradeoff` works out the revisit times.", "Leave --revisit out, or give it to `plan`."
        )
    scenario, ground = site_for(flags.request_from(arguments, arguments.scenario))
    duration_s = scenario.mission.duration_s
    hours = duration_s / flags.SECONDS_AN_HOUR if duration_s else USUAL_HOURS
    drones = scenario.placement.drones or USUAL_DRONES
    options: list[FleetOption] = []
    with claimed(arguments.out):
        try:
            with progress_bar() as progress:
                for option in fleet_options(scenario, drones, hours, progress, ground):
                    if not options:
                        set_aside(arguments.out)
                    keep_plan(option.plan, arguments.out / f"drones_{option.drones}")
                    options.append(option)
        finally:
            # Each row takes a search, so those that are done are worth showing after Ctrl-C too.
            if options:
                _show(options, hours, arguments.out)
    return int(not any(option.mission for option in options))


def _show(options: list[FleetOption], hours: float, folder: Path) -> None:
    files = write_tradeoff(options, hours, folder)
    lines = [
        ["-" if row[key] is None else form.format(row[key]) for key, (_, form) in _COLUMNS.items()]
        for row in map(option_row, options)
    ]
    print_columns([[title for title, _ in _COLUMNS.values()], *lines], str.rjust)
    print()
    print_row(
        "Note",
        f"Relays come on top of the drones. The longest wait and the batteries are from a simulated watch of "
        f"{hours:g} h, with its battery changes; none is recharged.",
    )
    ground = options[0].plan.ground
    print_findings(assumptions(ground))
    print_findings(
        option.obstacle.within(f"Row {option.drones} cannot be flown.")
        for option in options
        if option.obstacle
    )
    if ground and ground.credit:
        print_row("Terrain", ground.credit)
    print_row("Wrote", f"{', '.join(map(str, files))}, and each row's plan in {folder / 'drones_N'}")

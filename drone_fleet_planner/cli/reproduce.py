"""drone-fleet reproduce"""

import argparse

from drone_fleet_planner.app.flags import add_out_argument
from drone_fleet_planner.app.folder_lock import claimed
from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.app.terminal import print_columns
from drone_fleet_planner.reproduce.published import PUBLISHED
from drone_fleet_planner.reproduce.run import FIGURES, run_experiments, write_results
from drone_fleet_planner.reproduce.tables import as_grid, comparison
from drone_fleet_planner.scenario.loading import load_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_out_argument(parser)
    parser.add_argument(
        "--terrain", action="append", choices=tuple(PUBLISHED), help="only this terrain (repeatable)"
    )
    parser.add_argument("--seed", default="0", metavar="N", help="for the search and the random placements")
    parser.add_argument("--effort", default="1", metavar="X", help="the search's time, relative")


def execute(arguments: argparse.Namespace) -> int:
    terrains = tuple(dict.fromkeys(arguments.terrain or PUBLISHED))
    overrides = {"placement.seed": arguments.seed, "placement.effort": arguments.effort}
    load_scenario(overrides=overrides)  # A bad value is refused before the folder is touched.
    with claimed(arguments.out), progress_bar() as progress:
        results = run_experiments(terrains, overrides, progress=progress)
        page = write_results(results, arguments.out, progress)
    print_columns(as_grid(comparison(results)), str.ljust)
    print(f"\nWrote {len(FIGURES)} figures, comparison.csv and {page}, which explains the differences.")
    return 0

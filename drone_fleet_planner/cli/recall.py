"""drone-fleet recall"""

import argparse

from drone_fleet_planner.cli.live_fleet import add_fleet_finding_arguments, console_for, drone_id, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "drones", nargs="*", type=drone_id, metavar="DRONE", help="their numbers; with none, the whole fleet"
    )
    add_fleet_finding_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    with console_for(arguments) as console:
        return report(console.recall(arguments.drones))

"""drone-fleet ready"""

import argparse

from drone_fleet_planner.cli.live_fleet import add_fleet_finding_arguments, console_for, drone_id, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "drones",
        nargs="+",
        type=drone_id,
        metavar="DRONE",
        help="their numbers; the motors may start at once",
    )
    add_fleet_finding_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    with console_for(arguments) as console:
        return report([console.give_go_ahead(arguments.drones)])

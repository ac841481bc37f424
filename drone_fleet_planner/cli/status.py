"""drone-fleet status"""

import argparse

from drone_fleet_planner.cli.live_fleet import add_fleet_finding_arguments, console_for

add_arguments = add_fleet_finding_arguments


def execute(arguments: argparse.Namespace) -> int:
    with console_for(arguments) as console:
        from drone_fleet_planner.ros.operating.status_table import status_lines

        print("\n\n".join("\n".join(status_lines(fleet)) for fleet in console.survey()))
    return 0

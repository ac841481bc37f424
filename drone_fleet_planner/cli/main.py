"""The entry point: picks a command, and turns failures into messages and exit statuses."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from drone_fleet_planner import __version__
from drone_fleet_planner.app.terminal import escape_what_cannot_be_shown
from drone_fleet_planner.base.dependencies import explaining_missing_libraries, importing_quickly
from drone_fleet_planner.base.errors import INTERRUPTED, FleetError, InputError
from drone_fleet_planner.scenario.spelling import as_flag

COMMANDS = {
    "plan": "find the fewest stations that see all the ground",
    "verify": "check a plan's coverage and constraints against its ground",
    "simulate": "fly a plan in this process, as fast as possible",
    "run": "fly on ROS 2; with no arguments, the demo",
    "status": "show what each drone of a running fleet is doing",
    "recall": "send a running fleet, or some of its drones, home",
    "ready": "let drones take off again after a battery change",
    "size": "count the drones and batteries that a watch of some hours needs",
    "tradeoff": "tabulate and plot how often 1 to N drones see the area, and their batteries",
    "export": "write a plan as GIS files, DJI or QGroundControl missions, or a Gazebo world",
    "reproduce": "draw the paper's figures and tables",
    "info": "show what is understood of a terrain, an area or a scenario, and check it as plan would",
    "init": "write a commented scenario",
}
PIPE_CLOSED = 141


class _Once(argparse.Action):
    """Stores a flag's value. Of two values, argparse's own action would drop the first without a word."""

    def __call__(
        self, parser: argparse.ArgumentParser, given: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        first = vars(given).setdefault("first_values", {}).setdefault(self.dest, value)
        if first is not value and first != value:
            raise InputError(
                f"{flag} is given twice, as {first} and as {value}, but it takes one.", "Keep one."
            )
        setattr(given, self.dest, value)


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen command's module is imported, which keeps start-up short."""
    parser = argparse.ArgumentParser(
        prog="drone-fleet", description="Plan and fly a fleet of drones that watches a whole piece of ground."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == chosen:
            with importing_quickly():
                module = import_module(f"drone_fleet_planner.cli.{name}")
            command.register("action", None, _Once)
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    escape_what_cannot_be_shown()
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with explaining_missing_libraries():
            arguments = build_parser(words[0] if words else None).parse_args(words)
            status = int(arguments.execute(arguments))
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except FleetError as error:
        print(f"drone-fleet: {error.finding.sentences(as_flag)}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("drone-fleet: interrupted", file=sys.stderr)
        return INTERRUPTED

"""What the commands that talk to a running fleet share."""

import argparse
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from drone_fleet_planner.app.progress_display import progress_bar
from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.fleet.protocol.messages import Answer, Outcome
from drone_fleet_planner.ros.interfaces import load_interfaces
from drone_fleet_planner.ros.namespace import checked_namespace
from drone_fleet_planner.ros.startup.discovery import network_environment

if TYPE_CHECKING:
    from drone_fleet_planner.ros.operating.console import Console
    from drone_fleet_planner.ros.transport.runtime import Runtime


def add_fleet_finding_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--network", action="store_true", help="the fleet was started with --network")
    parser.add_argument("--namespace", default="", metavar="NAME", help="the fleet's ROS namespace")
    parser.add_argument(
        "--wait", type=float, default=10.0, metavar="S", help="seconds to wait for the fleet's answers (10)"
    )


def drone_id(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"a drone is named by its number, from 0, not {text!r}")
    return int(text)


@contextmanager
def joined(network: bool, namespace: str) -> Iterator["Runtime"]:
    """Make this process a ROS participant that reaches as far as the fleet's own do."""
    from drone_fleet_planner.ros.transport.runtime import Runtime

    os.environ.update(network_environment(network))
    runtime = Runtime(["--ros-args", "--disable-external-lib-logs"], namespace)
    try:
        yield runtime
    finally:
        runtime.close()


@contextmanager
def console_for(arguments: argparse.Namespace) -> Iterator["Console"]:
    if not 0 < arguments.wait < math.inf:
        raise InputError("--wait must be a number of seconds, more than 0.", key="wait")
    namespace = checked_namespace(arguments.namespace)
    with progress_bar() as progress:
        load_interfaces(progress)
    from drone_fleet_planner.ros.operating.console import Console

    with joined(arguments.network, namespace) as runtime:
        yield Console(runtime, arguments.wait)


def report(outcomes: Iterable[Outcome]) -> int:
    """Print what was done, and fail unless it was all that was asked."""
    answers, texts = zip(*outcomes, strict=True)
    if set(answers) != {Answer.ACCEPTED}:
        raise InfeasibleError("\n".join(texts), kind=Kind.FLEET)
    print("\n".join(texts))
    return 0

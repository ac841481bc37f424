"""Asking rclpy what ROS arguments mean to a node: its name, its namespace and its parameter overrides.

rclpy tells only a node, so we make short-lived ones, which nobody can discover.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.ros.interfaces import check_ros
from drone_fleet_planner.ros.startup.discovery import RANGE, network_environment
from drone_fleet_planner.ros.startup.supervisor import module_command

Rule = tuple[str, str]
"""A flag of ROS and its value, such as ("-p", "speed:=5") or ("--params-file", "fleet.yaml")."""
Overrides = dict[str, dict[str, Any]]
"""Parameter values by their names, for each node by its whole name."""


class RejectedError(Exception):
    """rclpy cannot parse the arguments. The message is its own reason."""


@contextmanager
def _probing() -> Iterator[Callable[..., Any]]:
    """Yields a maker of nodes, which takes a whole name and ROS arguments."""
    check_ros()
    import rclpy

    context, environment = rclpy.Context(), os.environ.copy()
    try:
        os.environ.update({RANGE: "OFF", "ROS_STATIC_PEERS": ""})
        context.init([], initialize_logging=False)
    finally:
        os.environ.clear()
        os.environ.update(environment)

    def probe(whole_name: str, *words: str) -> Any:
        namespace, _, name = whole_name.rpartition("/")
        try:
            node = rclpy.create_node(
                name,
                namespace=namespace,
                context=context,
                cli_args=["--ros-args", *words],
                enable_rosout=False,
                start_parameter_services=False,
            )
        except RuntimeError as error:
            raise RejectedError(str(error).split("Error: ")[-1].split(", at /")[0].strip()) from error
        nodes.callback(node.destroy_node)
        return node

    with ExitStack() as nodes:
        nodes.callback(context.shutdown)
        yield probe


def name_and_namespace(name: str, remappings: Sequence[Rule]) -> tuple[str, str]:
    """What `__node:=` and `__ns:=` make of a node of that name."""
    with _probing() as probe:
        try:
            node = probe(f"/{name}", *(word for rule in remappings for word in rule))
        except RejectedError as error:
            cure = "Write a remapping as in `-r __ns:=/north` or `-r /clock:=/sim_clock`."
            raise InputError(f"ROS cannot read a remapping: {error}.", cure) from error
        return node.get_name(), node.get_namespace()


def stray_words(words: Sequence[str]) -> list[str]:
    """Those that are not for ROS. Arguments that it cannot parse are left for `rclpy.init` to refuse."""
    from rclpy.utilities import remove_ros_args

    with suppress(RuntimeError):
        return list(remove_ros_args(["", *words])[1:])
    return []


def overrides_of(nodes: Sequence[str], rules: Sequence[Rule]) -> list[Overrides | str]:
    """For each rule, what it gives each node, or else why rclpy rejects it."""

    def read(rule: Rule) -> Overrides | str:
        try:
            # The public way is to declare them all, which fails on an empty list.
            found = {node: probe(node, *rule)._parameter_overrides for node in nodes}
        except RejectedError as error:
            return str(error)
        return {node: {name: one.value for name, one in given.items()} for node, given in found.items()}

    with _probing() as probe:
        return [read(rule) for rule in rules]


def overrides_from_a_child(nodes: Sequence[str], rules: Sequence[Rule]) -> list[Overrides | str]:
    """The same for `run` and `launch`. A process keeps the DDS profile of its first node for good."""
    check_ros()
    child = subprocess.run(
        module_command(__name__),
        input=json.dumps([nodes, rules]),
        capture_output=True,
        text=True,
        errors="replace",
        env=os.environ | network_environment(False),
    )
    if child.returncode:
        why = child.stderr.strip().rpartition("\n")[2]
        raise InfeasibleError(f"ROS failed while reading the parameters: {why}", kind=Kind.MISSING_SOFTWARE)
    return list(json.loads(child.stdout.splitlines()[-1]))


def main() -> None:
    print(json.dumps(overrides_of(*json.load(sys.stdin)), default=repr))

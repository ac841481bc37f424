"""Asking rclpy what ROS arguments mean to a node: its name, its namespace and its parameter overrides.

rclpy tells only a node, so we make short-lived ones, which nobody can discover.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.ros.interfaces import check_ros
from drone_fleet_planner.ros.startup.discovery import RANGE, network_environment
from drone_fleet_planner.ros.startup.supervisor import module_command
from drone_fleet_planner.scenario.text import shown

FILE = "--params-file"
OF_EVERY_NODE = {"use_sim_time", "start_type_description_service"}
"""ROS's own. The planner alone acts on the first, since the other processes take their time from it."""
Rule = tuple[str, str]
"""A flag of ROS and its value, such as ("-p", "speed:=5") or ("--params-file", "fleet.yaml")."""
Overrides = dict[str, dict[str, Any]]
"""Parameter values by their names, for each node by its whole name."""
_USAGE = (
    "A node takes `--ros-args -p NAME:=VALUE`, `--ros-args --params-file FILE`, and remappings such as "
    "`--ros-args -r __ns:=/north`. The package's config/fleet.params.yaml lists the parameters."
)


def _complaint(error: Exception) -> str:
    """rclpy's reason, without the place in its source."""
    return str(error).split("Error: ")[-1].split(", at /")[0].strip(" .\n")


@contextmanager
def _hidden_context(words: Sequence[str]) -> Iterator[Any]:
    """One that takes no part in discovery. `words` may name the security enclave that it needs."""
    check_ros()
    import rclpy

    context, environment = rclpy.Context(), os.environ.copy()
    try:
        os.environ.update({RANGE: "OFF", "ROS_STATIC_PEERS": ""})
        context.init(["", *words], initialize_logging=False)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {_complaint(error)}.", _USAGE) from error
    finally:
        os.environ.clear()
        os.environ.update(environment)
    try:
        yield context
    finally:
        context.shutdown()


def _probe(context: Any, whole_name: str, rule: Rule | None = None) -> tuple[str, str, dict[str, Any]]:
    """The name, namespace and overrides of a node that sees only this rule, or else the context's words."""
    import rclpy

    namespace, _, name = whole_name.rpartition("/")
    node = rclpy.create_node(
        name,
        namespace=namespace,
        context=context,
        cli_args=["--ros-args", *(rule or ())],
        use_global_arguments=rule is None,
        enable_rosout=False,
        start_parameter_services=False,
        # A node acts on these two itself, and would fail on text such as "true".
        parameter_overrides=[rclpy.Parameter(own, value=False) for own in OF_EVERY_NODE],
    )
    # The public way to the overrides is to declare them all, which fails on an empty list.
    given = {key: one.value for key, one in node.handle.get_parameters(rclpy.Parameter).items()}
    found = node.get_name(), node.get_namespace(), given
    node.destroy_node()
    return found


def name_and_namespace(name: str, words: Sequence[str]) -> tuple[str, str]:
    """What `__node:=` and `__ns:=` make of a node of that name. Refuses words that are not for ROS."""
    with _hidden_context(words) as context:
        from rclpy.utilities import remove_ros_args

        if stray := remove_ros_args(["", *words])[1:]:
            raise InputError(f"{shown(stray[0])} is not understood.", _USAGE)
        return _probe(context, f"/{name}")[:2]


def overrides_of(
    nodes: Sequence[str], rules: Sequence[Rule], words: Sequence[str] = ()
) -> list[Overrides | str]:
    """For each rule, what it gives each node, or else why rclpy rejects it."""

    def read(rule: Rule) -> Overrides | str:
        try:
            # A node takes milliseconds to make, and one can answer for all where the rule names none.
            if rule[0] != FILE and ":" not in rule[1].partition(":=")[0]:
                return dict.fromkeys(nodes, _probe(context, nodes[0], rule)[2])
            return {node: _probe(context, node, rule)[2] for node in nodes}
        except RuntimeError as error:
            return _complaint(error)

    with _hidden_context(words) as context:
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
    try:
        print(json.dumps(overrides_of(*json.load(sys.stdin)), default=repr))
    except InputError as error:
        sys.exit(error.finding.cause)

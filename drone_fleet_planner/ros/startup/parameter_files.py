"""Reading ROS parameter files, and the parameters and names on a node's command line.

Values stay text until a parameter gives them a type. ROS's own reader takes `5` for an integer, `007` for 7
and `off` for false, and a launch file has no node to ask.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.text import MEGABYTE, read_text, reason, shown
from drone_fleet_planner.scenario.yaml_file import tidied

EVERY_NODE = "/**"
COMMAND_LINE = "the command line"
_MARK = "ros__parameters"
_DEEPEST = 12


class Given(NamedTuple):
    """One value for a parameter, as the user wrote it."""

    node: str
    """The name of the nodes that it is for, which may have wildcards."""
    name: str
    value: Any
    origin: str


class RosArguments(NamedTuple):
    """What a node's command line says that ROS would otherwise apply to every node of the process."""

    namespace: str
    node_name: str
    given: list[Given]
    others: list[str]
    """The rest, such as remappings and log levels, which are ROS's own to read."""


def parse_ros_arguments(words: Sequence[str]) -> RosArguments:
    names: dict[str, str] = {}
    given: list[Given] = []
    others: list[str] = []
    is_for_ros, rest = False, iter(words)
    for word in rest:
        if word in ("--ros-args", "--"):
            is_for_ros = word == "--ros-args"
        elif not is_for_ros:
            raise InputError(
                f"{shown(word)} is not understood. A node takes `--ros-args -p NAME:=VALUE`, or "
                "`--ros-args --params-file FILE`. The package's config/fleet.params.yaml lists the names."
            )
        elif word == "--params-file":
            given += read_parameter_file(Path(next(rest, "")))
        elif word in ("-p", "--param"):
            given.append(parse_parameter(next(rest, "")))
        elif word in ("-r", "--remap"):
            rule = next(rest, "")
            target, _, replacement = rule.partition(":=")
            if (special := target.rpartition(":")[2]) in ("__ns", "__node", "__name"):
                names.setdefault("__ns" if special == "__ns" else "__node", replacement)
            else:
                others += [word, rule]
        else:
            others.append(word)
    return RosArguments(names.get("__ns", ""), names.get("__node", ""), given, others)


def parse_parameter(rule: str) -> Given:
    """From NAME:=VALUE or NODE:NAME:=VALUE."""
    target, assigns, text = rule.partition(":=")
    if not assigns:
        raise InputError(f"-p takes NAME:=VALUE, such as speed:=5, not {shown(rule)}.")
    node, _, name = target.rpartition(":")
    return Given(node or EVERY_NODE, name, parse_value(text, name), COMMAND_LINE)


def parse_value(text: str, name: str) -> Any:
    """Text, or a list of texts where it is written [first, second]."""
    try:
        return yaml.load(text, yaml.BaseLoader) or ""
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(
            f"The value of {name} cannot be read: {shown(text)}. Write a list as [first, second], and put "
            "text with a comma, colon or bracket in 'single quotes'."
        ) from error


def read_parameter_file(path: Path) -> list[Given]:
    text = tidied(read_text(path.expanduser(), "parameter file", MEGABYTE))
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        problem = getattr(error, "problem", None) or reason(error)
        raise InputError(
            f"{place}: this is not YAML ({problem}). Compare it with fleet.params.yaml."
        ) from error
    if not (given := list(_entries(root, (), path)) if isinstance(root, yaml.MappingNode) else []):
        raise InputError(f"{path} sets no parameter. Begin from the package's config/fleet.params.yaml.")
    return given


def _entries(mapping: yaml.MappingNode, above: tuple[str, ...], path: Path) -> Iterator[Given]:
    """The keys above `ros__parameters` name the node, and those below it the parameter."""
    for label, node in mapping.value:
        keys, origin = (*above, str(label.value)), f"{path}, line {label.start_mark.line + 1}"
        if isinstance(node, yaml.MappingNode) and len(keys) < _DEEPEST:
            yield from _entries(node, keys, path)
        elif _MARK in above[1:]:
            mark = above.index(_MARK, 1)
            pattern = "/" + "/".join(filter(None, (key.strip("/") for key in keys[:mark])))
            yield Given(pattern, ".".join(keys[mark + 1 :]), _value(node), origin)
        elif keys[-1] != _MARK or node.value:
            raise InputError(
                f"{origin}: a parameter goes under a node's name, such as `/**/planner:`, and then under "
                f"`{_MARK}:`, with two underscores. A scenario is not a parameter file: give it as `source`."
            )


def _value(node: yaml.Node) -> Any:
    """Text or a flat list. Anything deeper comes back hollow, which no parameter takes."""
    if isinstance(node, yaml.SequenceNode):
        return [item.value if isinstance(item, yaml.ScalarNode) else {} for item in node.value]
    return node.value if isinstance(node, yaml.ScalarNode) else {}

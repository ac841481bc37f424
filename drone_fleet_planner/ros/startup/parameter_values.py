"""Which of the given parameters are for a process, their typed values, and which are for nobody."""

import difflib
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import Field, fields
from typing import Any

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.ros.startup.parameter_files import COMMAND_LINE, EVERY_NODE, Given
from drone_fleet_planner.ros.startup.parameters import NODE_NAMES, ROLES
from drone_fleet_planner.scenario.text import parse_number, shown, suggestion

_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)
_INFINITE = (".inf", "inf", "infinity", "least")
_OF_EVERY_NODE = {"use_sim_time", "start_type_description_service"}
"""ROS's own. The planner alone acts on the first, since the other processes take their time from it."""
_MISSPELT_RATIO = 0.8


def values_for(role: str, given: Iterable[Given], namespace: str, node_name: str = "") -> dict[str, Any]:
    """The last value of each parameter wins, as in ROS."""
    known = {field.name: field for field in fields(ROLES[role])}
    return {
        one.name: _typed(known[one.name], one)
        for one in given
        if one.name in known and _is_for(one.node, role, namespace, node_name)
    }


def unused_parameters(
    roles: Sequence[str], given: Sequence[Given], namespace: str, node_name: str = ""
) -> list[str]:
    """A sentence for each that these processes do not take. One that must be a mistake raises InputError.

    A parent launch file may set parameters for every node, and a file may serve other nodes and fleets too.
    """
    sentences = []
    of_any_role = {field.name for kind in ROLES.values() for field in fields(kind)}
    named = {
        role: {one.node for one in given if _is_for(one.node, role, namespace, node_name)} - {EVERY_NODE}
        for role in roles
    }
    for one in given:
        ours = [role for role in roles if _is_for(one.node, role, namespace, node_name)]
        known = {field.name for role in ours for field in fields(ROLES[role])} | _OF_EVERY_NODE
        is_for_all = one.node.endswith("*")
        owner = f"the {NODE_NAMES[ours[0]][0]} node" if len(ours) == 1 else "the fleet"
        if not ours:
            missed = [r for r in roles if not named[r] and misspelt(one.node.split("/")[-1], NODE_NAMES[r])]
            sentences += [
                f"{one.node} is not a node of this fleet, so its parameters are not used. "
                f"Write /**/{NODE_NAMES[role][0]}."
                for role in missed
            ]
        elif one.name in known or (is_for_all and one.name in of_any_role and one.origin != COMMAND_LINE):
            continue
        elif not is_for_all or (
            one.name not in of_any_role and "." not in one.name and misspelt(one.name, known)
        ):
            cure = suggestion(one.name, known) or f" It has {', '.join(sorted(known - _OF_EVERY_NODE))}."
            raise InputError(f"In {one.origin}: {owner} has no parameter {shown(one.name)}.{cure}")
        else:
            sentences.append(
                f"In {one.origin}: {owner} has no parameter {shown(one.name)}, so it is not used."
            )
    in_files = [one for one in given if one.origin != COMMAND_LINE]
    is_heeded = any(_is_for(one.node, role, namespace, node_name) for one in in_files for role in ROLES)
    if in_files and not (is_heeded or sentences):
        sentences.append("No parameter file names a node of this fleet, such as /**/planner.")
    return list(dict.fromkeys(sentences))


def misspelt(word: str, known: Iterable[str]) -> str:
    """The known word that this one is, or must have been meant for. Empty if there is none."""
    return next(iter(difflib.get_close_matches(word.lower()[:200], list(known), 1, _MISSPELT_RATIO)), "")


def truth_of(text: str, name: str) -> bool:
    if (truth := _TRUTHS.get(text.strip().lower())) is None:
        raise InputError(f"{name} must be true or false, not {shown(text)}.")
    return truth


def _is_for(pattern: str, role: str, namespace: str, node_name: str) -> bool:
    """ROS would want the node's whole name. Its last part is enough here, whatever the namespace."""
    wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    parts = pattern.strip("/").split("/")
    names = [*NODE_NAMES[role], *[node_name] * bool(node_name)]
    if role == "drones" and re.fullmatch(r"radio_\d+", parts[-1]):
        names.append(parts[-1])
    expression = "".join(wildcards.get(part) or f"/{re.escape(part)}" for part in parts)
    places = (f"{namespace}/fleet", namespace, "")
    return any(re.fullmatch(expression, f"{place}/{name}") for place in places for name in names)


def _typed(field: Field[Any], given: Given) -> Any:
    kind, value, name = type(field.default), given.value, f"In {given.origin}: {given.name}"
    items = value if kind is tuple and isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in items):
        raise InputError(
            f"{name} takes {'a list of texts' if kind is tuple else 'one value'}, not {shown(value)}."
        )
    if any("\ufffd" in item for item in items):
        raise InputError(f"{name} has a letter that cannot be read. Save the file as UTF-8.")
    if kind is tuple:
        return tuple(filter(None, items))
    if kind is bool:
        return truth_of(value, name)
    if kind is str:
        if (choices := field.metadata["choices"]) and value not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}, not {shown(value)}.")
        return value
    if given.name == "revisit_s" and value.lower() in _INFINITE:
        return math.inf
    try:
        number = parse_number(value)
    except ValueError as error:
        raise InputError(f"{name} is {shown(value)}, which {error}.") from error
    if kind is int and not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {shown(value)}.")
    return int(number) if kind is int else number

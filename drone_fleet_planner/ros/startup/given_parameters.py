"""The values that a user's ROS parameters give our processes, and the mistakes that ROS would pass over."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import Field, fields
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import yaml

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.ros.findings import warn
from drone_fleet_planner.ros.namespace import checked_namespace
from drone_fleet_planner.ros.startup.overrides import (
    FILE,
    OF_EVERY_NODE,
    Overrides,
    Rule,
    name_and_namespace,
    overrides_of,
)
from drone_fleet_planner.ros.startup.parameters import NODE_NAMES, ROLES
from drone_fleet_planner.scenario.text import MEGABYTE, parse_number, read_text, shown, suggestion

_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)
_FIELDS = {role: {field.name: field for field in fields(kind)} for role, kind in ROLES.items()}
_STRANGER = "any_other_node"
"""What a node of this name is given is meant for every node, and so perhaps not for ours."""
_MISSPELT_RATIO = 0.8
Reader = Callable[[Sequence[str], Sequence[Rule]], list[Overrides | str]]


class NodeArguments(NamedTuple):
    """What a process's command line says."""

    namespace: str
    node_name: str
    """Empty unless the main node is renamed."""
    parameters: Any
    others: list[str]
    """The words for `rclpy.init`: all but the parameters, which it would give to every node."""


def node_arguments(role: str, words: Sequence[str]) -> NodeArguments:
    flags, usual_name = {"-p", "--param", FILE}, NODE_NAMES[role][0]
    rules = [(flag, value) for flag, value in pairwise([*words, ""]) if flag in flags]
    others = [word for before, word in pairwise(["", *words]) if flags.isdisjoint((before, word))]
    name, namespace = name_and_namespace(usual_name, others)
    namespace, name = checked_namespace(namespace), "" if name == usual_name else name
    values = parameter_values([role], rules, namespace, partial(overrides_of, words=others), name)
    return NodeArguments(namespace, name, ROLES[role](**values[role]), others)


def parameter_values(
    roles: Sequence[str], rules: Sequence[Rule], namespace: str, read: Reader, node_name: str = ""
) -> dict[str, dict[str, Any]]:
    """By role and name. A later rule wins, whereas in ROS a file's section for one node beats a later -p."""
    values: dict[str, dict[str, Any]] = {role: {} for role in roles}
    texts = {
        rule: read_text(Path(rule[1]).expanduser(), "parameter file", MEGABYTE)
        for rule in rules
        if rule[0] == FILE
    }
    names = {role: [*NODE_NAMES[role], *[node_name] * bool(node_name and role in roles)] for role in ROLES}
    names["drones"] += re.findall(r"\bradio_\d+(?=:)", "".join(texts.values()))
    # ROS wants a node's whole name. Here `planner` is enough, whatever the namespace.
    places = list(dict.fromkeys(("", namespace, f"{namespace}/fleet")))
    nodes = sorted({f"{at}/{name}" for at in places for own in names.values() for name in (_STRANGER, *own)})
    for rule, found in zip(rules, _read_as_utf8(read, nodes, rules, texts), strict=True):
        if isinstance(found, str):
            raise _rejection(rule, found)
        if not any(found.values()):
            cause = f"{rule[1]} names no node of this fleet, so it is not used."
            warn(Finding(Kind.BAD_REQUEST, cause, "Name one as in /**/planner.", _facts(rule)))
            continue
        shared = {name: value for at in places for name, value in found[f"{at}/{_STRANGER}"].items()}
        _check_shared(rule, shared, roles)
        for role in roles:
            own = _own_values(found, places, names[role])
            if unknown := own.keys() - _FIELDS[role].keys() - OF_EVERY_NODE:
                raise _unknown(rule, min(unknown), [role])
            if rule in texts and not own:
                _check_sections(texts[rule], role)
            given = {name: value for name, value in (shared | own).items() if name in _FIELDS[role]}
            values[role] |= {name: _typed(_FIELDS[role][name], value, rule) for name, value in given.items()}
    return values


def _read_as_utf8(
    read: Reader, nodes: Sequence[str], rules: Sequence[Rule], texts: dict[Rule, str]
) -> list[Overrides | str]:
    """rclpy opens a file itself, and knows no legacy code page, so it is given a copy."""
    with TemporaryDirectory() as folder:
        copies = {rule: (FILE, f"{folder}/{number}.yaml") for number, rule in enumerate(texts)}
        for rule, (_, copy) in copies.items():
            Path(copy).write_text(texts[rule], encoding="utf-8")
        return read(nodes, [copies.get(rule, rule) for rule in rules]) if rules else []


def _own_values(found: Overrides, places: Sequence[str], nodes: Sequence[str]) -> dict[str, Any]:
    """What these nodes are given, and a stranger in their place is not."""
    return {
        name: value
        for at in places
        for node in nodes
        for name, value in found[f"{at}/{node}"].items()
        # As text, since NaN does not equal itself.
        if name not in (shared := found[f"{at}/{_STRANGER}"]) or str(value) != str(shared[name])
    }


def misspelt(word: str, known: Iterable[str]) -> str:
    """The known word that this one is, or must have been meant for. Empty if there is none."""
    return next(iter(difflib.get_close_matches(word.lower()[:200], list(known), 1, _MISSPELT_RATIO)), "")


def truth_of(value: object, name: str) -> bool:
    if (truth := _TRUTHS.get(str(value).strip().lower())) is None:
        raise InputError(f"{name} must be true or false, not {shown(value)}.")
    return truth


def _origin(rule: Rule) -> str:
    return f"In {rule[1] if rule[0] == FILE else 'the command line'}"


def _facts(rule: Rule, key: str = "") -> dict[str, Any]:
    return ({"path": rule[1]} if rule[0] == FILE else {}) | ({"key": key} if key else {})


def _rejection(rule: Rule, why: str) -> InputError:
    if rule[0] != FILE:
        return InputError(
            f"ROS cannot read the parameter {shown(rule[1])}: {why}.",
            "Write NAME:=VALUE, such as speed:=5, and a list as [first, second]. Put text with a comma, "
            "colon or bracket in 'single quotes'.",
        )
    # rclpy also rejects YAML's aliases, and a section that is empty.
    return InputError(
        f"ROS cannot read the parameter file {rule[1]}: {why}.",
        "Begin from the package's config/fleet.params.yaml, and indent with spaces. Under a node's name, "
        "such as `/**/planner:`, comes `ros__parameters:`, with two underscores, and under that at least one "
        "parameter. A scenario is not a parameter file: give it as the source.",
        Kind.BAD_FILE,
        path=rule[1],
    )


def _unknown(rule: Rule, name: str, roles: Sequence[str]) -> InputError:
    known = sorted({name for role in roles for name in _FIELDS[role]})
    cure = suggestion(name, known).strip() or f"It has {', '.join(known)}."
    cause = f"{_origin(rule)}: {_owner(roles)} has no parameter {shown(name)}."
    return InputError(cause, cure, **_facts(rule, name))


def _owner(roles: Sequence[str]) -> str:
    return f"the {NODE_NAMES[roles[0]][0]} node" if len(roles) == 1 else "the fleet"


def _check_shared(rule: Rule, shared: Iterable[str], roles: Sequence[str]) -> None:
    """A parent launch file may set parameters for every node, and one file may serve all our processes."""
    known = {name for role in roles for name in _FIELDS[role]} | OF_EVERY_NODE
    for name in shared:
        is_of_the_fleet = any(name in own for own in _FIELDS.values())
        if name in known or (is_of_the_fleet and rule[0] == FILE):
            continue
        if not is_of_the_fleet and "." not in name and misspelt(name, known):
            raise _unknown(rule, name, roles)
        cause = f"{_origin(rule)}: {_owner(roles)} has no parameter {shown(name)}, so it is not used."
        warn(Finding(Kind.BAD_REQUEST, cause, facts=_facts(rule, name)))


def _check_sections(text: str, role: str) -> None:
    """Of a file that gives this role nothing of its own. rclpy does not tell which sections went unused."""
    with suppress(yaml.YAMLError):
        for section in yaml.load(text, yaml.BaseLoader):
            name = misspelt(section.rpartition("/")[2], NODE_NAMES[role])
            if name and section not in (name, f"/**/{name}"):
                cause = f"{section} is not a node of this fleet, so its parameters are not used."
                warn(Finding(Kind.BAD_REQUEST, cause, f"Write /**/{name}."))


def _typed(field: Field[Any], value: Any, rule: Rule) -> Any:
    """As the parameter's own type, so that 5 serves for 5.0, and one text for a list of one."""
    kind, name = type(field.default), f"{_origin(rule)}: {field.name}"

    def refusal(cause: str, cure: str = "") -> InputError:
        return InputError(f"{name} {cause}.", cure, **_facts(rule, field.name))

    is_list = value is None or isinstance(value, list)
    if is_list and kind is not tuple:
        raise refusal(f"takes one value, not {shown(value or [])}")
    if kind in (str, tuple):
        texts = value or () if is_list else [value]
        # rclpy has by now taken 010 for 8 and `no` for false, so what was typed is lost.
        if not all(isinstance(text, str) for text in texts):
            raise refusal(
                f"takes text, and ROS reads it as {shown(value)}",
                "Put it in quotes, as in \"'007'\" in a shell.",
            )
        if (choices := field.metadata["choices"]) and value not in choices:
            raise refusal(f"must be one of {', '.join(choices)}, not {shown(value)}")
        return tuple(filter(None, texts)) if kind is tuple else value
    if kind is bool:
        return truth_of(value, name)
    if field.name == "revisit_s" and value in (math.inf, "least"):
        return math.inf
    try:
        number = parse_number(str(value))
    except ValueError as error:
        raise refusal(f"is {shown(value)}, which {error}") from error
    if kind is int and not number.is_integer():
        raise refusal(f"must be a whole number, not {shown(value)}")
    return int(number) if kind is int else number

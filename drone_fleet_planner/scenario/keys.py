"""Every setting by its dotted key, found from the dataclasses themselves."""

from dataclasses import dataclass, fields, is_dataclass
from functools import reduce
from typing import Any, get_args, get_origin, get_type_hints

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.fields import Rule
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.text import shown, suggestion


@dataclass(frozen=True)
class Key:
    """A setting's dotted name, its type and its rule."""

    name: str
    rule: Rule
    kind: type
    """bool, int, float or str: of the value or, for a list, of its items."""
    is_list: bool
    is_optional: bool

    @property
    def allowed(self) -> str:
        """The values that the key takes, in words."""
        one = self._allowed_item()
        if self.is_list:
            return f"a list, each {one}"
        return f"{one}, or null" if self.is_optional else one

    def _allowed_item(self) -> str:
        rule = self.rule
        if rule.choices:
            return " or ".join(filter(None, (", ".join(rule.choices[:-1]), rule.choices[-1])))
        if self.kind is bool:
            return "true or false"
        if self.kind is str:
            return "a path" if rule.is_path else "text"
        number = "a whole number" if self.kind is int else "a number"
        low = "" if rule.low is None else f" from {rule.low:.10g}"
        high = "" if rule.high is None else f" to {rule.high:.10g}" if low else f" up to {rule.high:.10g}"
        return number + low + high + (f", or {rule.unlimited}" if rule.unlimited else "")


def _keys_of(section: Any, prefix: str = "") -> dict[str, Key]:
    keys = {}
    hints = get_type_hints(section)
    for field in fields(section):
        hint, name = hints[field.name], prefix + field.name
        if is_dataclass(hint):
            keys.update(_keys_of(hint, f"{name}."))
        else:
            kind = next((part for part in get_args(hint) if part is not type(None)), hint)
            is_list, is_optional = get_origin(hint) is tuple, type(None) in get_args(hint)
            keys[name] = Key(name, field.metadata["rule"], kind, is_list, is_optional)
    return keys


KEYS = dict(sorted(_keys_of(Scenario).items(), key=lambda item: "." in item[0]))
"""In the order of a scenario file: the keys of the top level, then the sections."""
SECTIONS = tuple(dict.fromkeys(name.partition(".")[0] for name in KEYS if "." in name))


def settings_of(scenario: Scenario) -> dict[str, Any]:
    return {name: reduce(getattr, name.split("."), scenario) for name in KEYS}


def spelled_as_key(name: object) -> str:
    """Case and hyphens carry no meaning in a key."""
    return str(name).strip().lower().replace("-", "_")


def find_key(name: str) -> Key:
    spelled = spelled_as_key(name)
    if spelled in KEYS:
        return KEYS[spelled]
    raise InputError(f"There is no setting {shown(name)}.", _hint(spelled), key=spelled)


def _hint(name: str) -> str:
    section, last = name.partition(".")[0], name.rpartition(".")[2]
    siblings = [key for key in KEYS if key.startswith(f"{section}.")]
    if name not in SECTIONS:
        misplaced = [key for key in KEYS if key.rpartition(".")[2] == last]
        unitless = [key for key in KEYS if key.startswith(f"{name}_") or f".{name}_" in key]
        if misplaced or unitless:
            return f"Did you mean {' or '.join((misplaced or unitless)[:3])}?"
        if near := suggestion(name, [*KEYS, *SECTIONS]):
            return near
    if siblings:
        return f"The keys of {section} are {', '.join(siblings)}."
    return f"The sections are {', '.join(SECTIONS)}; `drone-fleet init` lists their keys."

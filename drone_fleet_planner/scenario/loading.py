"""Layering a profile, an aircraft, a scenario file and overrides into one `Scenario`."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import STRAIGHT_DOWN_DEG
from drone_fleet_planner.scenario.camera_choices import OPTICS, STANDS_FOR, outranked, resolved
from drone_fleet_planner.scenario.conditions import check_conditions
from drone_fleet_planner.scenario.defaults import default_settings
from drone_fleet_planner.scenario.fields import PAPER_TERRAINS
from drone_fleet_planner.scenario.keys import KEYS, SECTIONS, find_key, settings_of
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.scenario.values import checked
from drone_fleet_planner.scenario.yaml_file import read_settings

_CHOOSE_DEFAULTS = ("profile", "aircraft", "camera.sensor")
_AFFECT_OTHER_KEYS = {*_CHOOSE_DEFAULTS, *OPTICS, *STANDS_FOR, *STANDS_FOR.values()}
_REVISIT, _ZONES = "coverage.revisit_s", "area.no_fly"
_STRAIGHT_DOWN = {"camera.max_pitch_deg": -90.0, "coverage.min_grazing_deg": 0.0, _REVISIT: 0.0}
"""What plans of format 1 mean by having none of these keys."""
_WIDE_AND_FIXED = {
    "profile": "field",
    "aircraft": None,
    "camera.fov_deg": 110.0,
    "camera.max_pitch_deg": -90.0,
}
"""Marks a plan that was stored when these, and no ceiling, were the values of `field`."""


def load_scenario(
    path: str | Path | None = None, *, profile: str | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """The profile, then the aircraft's preset, then the file, then the overrides.

    With no profile named, the paper's terrains get `paper`, as does a scenario with no site, which can only
    serve a list of stations. An aircraft, or any other site, gets `field`.
    """
    named = {"profile": profile} if profile else {}
    changes = _checked(given_once([*named.items(), *_flattened(overrides or {})]))
    filed = read_settings(Path(path)) if path else {}
    given = _layered(filed, changes) | joined_zones(filed, changes)
    if sources := given.get("terrain.source"):
        is_real = any(source not in PAPER_TERRAINS for source in sources)
    else:
        is_real = any(given.get(key) for key in ("area.file", "area.centre", _ZONES))
    return _over_defaults({"profile": "field" if is_real or given.get("aircraft") else "paper", **given})


def with_overrides(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A copy with dotted keys such as `radio.rate_bps` changed. Values may be typed, or text.

    A new profile or aircraft replaces only the values that the old one gave.
    """
    changes, settings = _checked(overrides), settings_of(scenario)
    if changes.keys().isdisjoint(_AFFECT_OTHER_KEYS):
        return _built(_layered(settings, changes))
    kept = {} if _changes_the_drone(settings, changes) else {_REVISIT: settings[_REVISIT]}
    return _over_defaults(_layered({**_own(settings, changes), **kept}, changes))


def asked_again(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """What `load_scenario` would give for the file that made this scenario, and these overrides."""
    changes = _checked(overrides)
    return _over_defaults(_layered(_own(settings_of(scenario), changes), changes))


def scenario_from_dict(stored: Mapping[str, Any]) -> Scenario:
    """The inverse of `dataclasses.asdict`. Keys that are left out come from the profile that it names.

    Presets are not consulted, so a stored scenario stays as it was when one of them changes.
    """
    given = _checked(stored)
    return _built({**default_settings(given.get("profile", "paper")), **_STRAIGHT_DOWN, **given})


def given_once(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Values by their keys' own spelling. Of two that differ, neither can be taken for the one meant."""
    given: dict[str, Any] = {}
    for name, value in pairs:
        key = find_key(name)
        if key.name in given and checked(key, given[key.name]) != checked(key, value):
            cure = "Give them all in one way." if key.is_list and key.rule.is_path else "Keep one."
            raise InputError(
                f"{key.name} is given twice, as {shown(given[key.name])} and as {shown(value)}.",
                cure,
                key=key.name,
            )
        given[key.name] = value
    return given


def joined_zones(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """The no-fly files of two layers. Naming one more must not lift the others' ban: only null does that."""
    earlier, added = (checked(KEYS[_ZONES], layer.get(_ZONES, ())) for layer in (below, above))
    return {_ZONES: tuple(dict.fromkeys((*earlier, *added)))} if added else {}


def _over_defaults(given: Mapping[str, Any]) -> Scenario:
    return _built(resolved(_defaults_under(given), given))


def _defaults_under(given: Mapping[str, Any]) -> dict[str, Any]:
    """Only a gimbal sweeps by default, and a fleet of a given size comes round as often as it can."""
    defaults = default_settings(given["profile"], given.get("aircraft"), given.get("camera.sensor", "wide"))
    asked = {**defaults, **given}
    if asked["camera.max_pitch_deg"] <= STRAIGHT_DOWN_DEG or asked["placement.method"] == "paper":
        defaults[_REVISIT] = 0.0
    elif defaults[_REVISIT] and asked["placement.drones"]:
        defaults[_REVISIT] = math.inf
    elif defaults[_REVISIT] < asked["camera.dwell_s"]:
        defaults[_REVISIT] = 0.0
    return defaults


def _changes_the_drone(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> bool:
    return any(changes.get(key, settings[key]) != settings[key] for key in ("profile", "aircraft"))


def _own(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that neither come from the defaults nor are worked out from another."""
    defaults = _defaults_under(settings)
    if _changes_the_drone(settings, changes) and _WIDE_AND_FIXED.items() <= settings.items():
        defaults |= {**_WIDE_AND_FIXED, **_STRAIGHT_DOWN, "flight.max_agl_m": None}
    derived = {plain for choice, plain in STANDS_FOR.items() if settings[choice] is not None}
    return {
        key: value
        for key, value in settings.items()
        if key in _CHOOSE_DEFAULTS or (value != defaults[key] and key not in derived)
    }


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys, or sections of keys, as dotted keys with checked values."""
    return {name: checked(KEYS[name], value) for name, value in given_once(_flattened(given)).items()}


def _flattened(given: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in given.items():
        if name in SECTIONS and isinstance(value, Mapping):
            yield from ((f"{name}.{inner}", item) for inner, item in value.items())
        else:
            yield name, value


def _layered(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """What is given one way, such as the area, replaces the same thing given another way underneath."""
    cleared: dict[str, Any] = {}
    if above.get("area.file"):
        cleared = {"area.centre": (), "area.size_m": ()}
    elif above.get("area.centre"):
        cleared = {"area.file": None}
    replaced = outranked(below, above)
    return {**{key: value for key, value in below.items() if key not in replaced}, **cleared, **above}


def _built(settings: Mapping[str, Any]) -> Scenario:
    defaults = Scenario()
    parts = {key: value for key, value in settings.items() if "." not in key}
    for section in SECTIONS:
        prefix = f"{section}."
        values = {
            key.removeprefix(prefix): value for key, value in settings.items() if key.startswith(prefix)
        }
        parts[section] = replace(getattr(defaults, section), **values)
    scenario = replace(defaults, **parts)
    check_conditions(scenario)
    return scenario

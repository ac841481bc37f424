"""Layering a profile, a scenario file and overrides into one `Scenario`."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

from drone_fleet_planner.scenario.conditions import check_conditions
from drone_fleet_planner.scenario.fields import PAPER_TERRAINS
from drone_fleet_planner.scenario.keys import KEYS, SECTIONS, find_key, settings_of
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.values import checked
from drone_fleet_planner.scenario.yaml_file import read_settings


def load_scenario(
    path: str | Path | None = None, *, profile: str | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """The profile, then the file, then the overrides.

    With no profile named, real terrain gets `field`; the paper's terrains, and no terrain, get `paper`.
    """
    given = _layered(read_settings(Path(path)) if path else {}, _checked(overrides or {}))
    own_terrain = any(source not in PAPER_TERRAINS for source in given.get("terrain.source", ()))
    name = checked(KEYS["profile"], profile or given.get("profile") or ("field" if own_terrain else "paper"))
    return _built({**settings_of(_profile(name)), **given, "profile": name})


def with_overrides(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A copy with dotted keys such as `radio.rate_bps` changed. Values may be typed, or text."""
    changes = _checked(overrides)
    if "profile" in changes:
        scenario = with_profile(scenario, changes["profile"])
    return _built(_layered(settings_of(scenario), changes))


def with_profile(scenario: Scenario, profile: str) -> Scenario:
    """A copy on other defaults. Keys that differ from the old profile keep their values."""
    old, new = _profile(scenario.profile), _profile(checked(KEYS["profile"], profile))
    defaults = settings_of(old)
    own = {key: value for key, value in settings_of(scenario).items() if value != defaults[key]}
    return _built({**settings_of(new), **own})


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    return asdict(scenario)


def scenario_from_dict(stored: Mapping[str, Any]) -> Scenario:
    """The inverse of `scenario_to_dict`. Keys that are left out come from the profile that it names."""
    given = _checked(stored)
    return _built({**settings_of(_profile(given.get("profile", "paper"))), **given})


@cache
def _profile(name: str) -> Scenario:
    return _built(read_settings(Path(__file__).parent / "profiles" / f"{name}.yaml"))


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys, or sections of keys, as dotted keys with checked values."""
    settings = {}
    for name, value in given.items():
        is_section = name in SECTIONS and isinstance(value, Mapping)
        flat = {f"{name}.{inner}": item for inner, item in value.items()} if is_section else {name: value}
        for dotted, item in flat.items():
            key = find_key(dotted)
            settings[key.name] = checked(key, item)
    return settings


def _layered(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """An area given one way replaces an area given the other way underneath."""
    cleared: dict[str, Any] = {}
    if above.get("area.file"):
        cleared = {"area.centre": (), "area.size_m": ()}
    elif above.get("area.centre"):
        cleared = {"area.file": None}
    return {**below, **cleared, **above}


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

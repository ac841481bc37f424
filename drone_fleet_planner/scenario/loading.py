"""Layering a profile, a scenario file and overrides into one `Scenario`."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import yaml

from drone_fleet_planner.scenario.model import Scenario

PAPER_TERRAINS = ("mountain", "valley", "complex")


def with_overrides(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A copy with dotted keys such as `radio.rate_bps` changed."""
    for key, value in overrides.items():
        section, _, name = key.partition(".")
        if isinstance(value, list):
            value = tuple(value)
        if key == "terrain.source" and isinstance(value, str):
            value = (value,)
        if name:
            value = replace(getattr(scenario, section), **{name: value})
        scenario = replace(scenario, **{section: value})
    return scenario


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    return asdict(scenario)


def scenario_from_dict(stored: Mapping[str, Any]) -> Scenario:
    return with_overrides(Scenario(), _flatten(stored))


def _flatten(tree: Mapping[str, Any]) -> dict[str, Any]:
    flat = {}
    for section, values in tree.items():
        if isinstance(values, Mapping):
            flat.update({f"{section}.{name}": value for name, value in values.items()})
        else:
            flat[section] = values
    return flat


def load_scenario(
    path: str | Path | None = None, *, profile: str | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """The profile, then the file, then the overrides.

    With no profile named, a user's own terrain gets `field`; the paper's terrains, and no terrain, get `paper`.
    """
    given = _flatten(yaml.safe_load(Path(path).read_text())) if path else {}
    given.update(overrides or {})
    asked = with_overrides(Scenario(), given)
    own_terrain = any(source not in PAPER_TERRAINS for source in asked.terrain.source)
    given["profile"] = profile or given.get("profile") or ("field" if own_terrain else "paper")
    defaults = yaml.safe_load((Path(__file__).parent / "profiles" / f"{given['profile']}.yaml").read_text())
    return with_overrides(scenario_from_dict(defaults), given)

"""A user's request as a plain record, and the settings that it stands for."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.scenario.keys import settings_of
from drone_fleet_planner.scenario.loading import given_once, load_scenario, with_overrides
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.refusals import bad_file
from drone_fleet_planner.scenario.text import shown

if TYPE_CHECKING:
    from drone_fleet_planner.records.plan import Plan

_KEY_OF_SUFFIX = {
    **dict.fromkeys((".tif", ".tiff", ".hgt", ".dem", ".asc", ".stl", ".obj", ".zip"), "terrain.source"),
    **dict.fromkeys((".geojson", ".kml", ".kmz", ".shp", ".gpkg", ".gpx", ".plan"), "area.file"),
    ".csv": "stations",
}
_BUILT_INTO_A_PLAN = ("placement.", "launch.point")
"""Keys whose work is done once there is a plan: a new value would be recorded but change nothing."""
_ONLY_THE_GOAL = {"coverage.goal", "coverage.tolerance"}
"""These say how much must be seen, and do not change what is."""


@dataclass(frozen=True)
class Request:
    """What to plan or fly, whether it was asked for by flags or by ROS parameters."""

    source: str | None = None
    """A scenario file, or a plan's folder or plan.json."""
    stations: str | None = None
    """A CSV file of stations."""
    profile: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """Settings by dotted key. They are checked when they are applied."""

    @property
    def settings(self) -> dict[str, Any]:
        """The overrides, with the profile among them."""
        return given_once([*self.overrides.items(), *([("profile", self.profile)] if self.profile else [])])

    @property
    def names_a_source(self) -> bool:
        return bool(self.source or self.stations or "terrain.source" in self.overrides)

    @property
    def names_a_plan(self) -> bool:
        source = Path(self.source) if self.source else None
        return source is not None and (source.is_dir() or source.suffix.lower() == ".json")


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Texts of the form KEY=VALUE, as settings by key."""
    pairs = []
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            cure = "Write a setting as in <flight.max_agl_m=120>."
            raise InputError(f"{shown(assignment)} is not KEY=VALUE.", cure)
        pairs.append((key.strip(), value.strip()))
    return given_once(pairs)


def split_assignments(text: str) -> list[str]:
    """Several KEY=VALUE with spaces between. A value with spaces, such as a place, needs no quotes."""
    try:
        # To a shell, the marks for minutes and seconds are quotes.
        words = text.split() if "°" in text else shlex.split(text)
    except ValueError:
        words = text.split()
    assignments: list[str] = []
    for word in words:
        if assignments and "=" not in word:
            assignments[-1] += f" {word}"
        else:
            assignments.append(word)
    return [re.sub(r"""^([^=]*=)?(['"])(.*)\2$""", r"\1\3", assignment) for assignment in assignments]


def scenario_for(request: Request) -> Scenario:
    path = request.source
    if path and (key := _KEY_OF_SUFFIX.get(Path(path).suffix.lower())):
        raise bad_file(path, f"{path} is not a scenario.", f"Give it as <{key}={path}>.")
    return load_scenario(path, overrides=request.settings)


def refuse_another_site(settings: Iterable[str]) -> None:
    """Even a file of the same name may have changed, or be another job's, since a plan's ground was read."""
    for key in settings:
        if key.startswith(("terrain.", "area.")):
            raise InputError(
                f"{key} is built into the plan's ground.",
                "To read the terrain, the area or the zones again, "
                "run `drone-fleet plan` with your scenario or all its flags, in place of the stored plan.",
                key=key,
            )


def plan_with_overrides(plan: "Plan", request: Request) -> "Plan":
    """The same stations and ground under the request's profile and settings."""
    refuse_another_site(request.settings)
    scenario = with_overrides(plan.scenario, request.settings)
    before, after = settings_of(plan.scenario), settings_of(scenario)
    changed = [key for key in after if after[key] != before[key]]
    for key in changed:
        if key.startswith(_BUILT_INTO_A_PLAN):
            raise InputError(
                f"{key} is built into the plan.",
                "To change it, run `drone-fleet plan PLAN` with it.",
                key=key,
            )
    plan = replace(plan, scenario=scenario)
    seen_differently = [key for key in changed if key.startswith(("aircraft", "camera.", "coverage."))]
    if not seen_differently or plan.ground is None:
        return plan
    cause, cure = f"The stations were chosen for other values of {', '.join(seen_differently)}.", ""
    if not set(seen_differently) <= _ONLY_THE_GOAL:
        # As for edited stations, the coverage is measured again before the plan is flown.
        plan = replace(plan, coverage_share=None, lower_bound=None)
        cause += " Their stated coverage no longer holds."
        cure = "`drone-fleet plan` finds stations that suit."
    if plan.revisit_s > scenario.coverage.revisit_s:
        cause += (
            f" Its {'tours' if plan.tours else 'sweeps'} take up to {plan.revisit_s:.1f} s, "
            f"which is more than coverage.revisit_s ({scenario.coverage.revisit_s:g} s)."
        )
    return plan.noting(Finding(Kind.SETTINGS_CHANGED, cause, cure))

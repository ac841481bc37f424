"""The settings under a scenario's own: a profile, and over it an aircraft's preset."""

from functools import cache
from pathlib import Path
from typing import Any

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.fields import AIRCRAFT
from drone_fleet_planner.scenario.keys import settings_of
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.yaml_file import parse_settings

_PROFILES, _PRESETS = (Path(__file__).with_name(folder) for folder in ("profiles", "presets"))


def default_settings(profile: str, aircraft: str | None = None, sensor: str = "wide") -> dict[str, Any]:
    """A value for every key."""
    files = [_PROFILES / f"{profile}.yaml"]
    if aircraft:
        files += [_PRESETS / "common.yaml", _PRESETS / f"{aircraft}.yaml"]
    if sensor == "thermal":
        files.append(_thermal_file(aircraft))
    settings = settings_of(Scenario())
    for file in files:
        settings.update(_read(file))
    return settings


@cache
def _read(file: Path) -> dict[str, Any]:
    return parse_settings(file.read_text("utf-8"), file)


def _thermal_file(aircraft: str | None) -> Path:
    files = {name: file for name in AIRCRAFT if (file := _PRESETS / f"{name}.thermal.yaml").is_file()}
    if aircraft in files:
        return files[aircraft]
    cause = f"{aircraft} has no thermal camera" if aircraft else "The thermal camera is an aircraft's"
    raise InputError(
        f"{cause}.",
        f"Set <aircraft> to one that has it ({', '.join(files)}). For a camera of your own, keep "
        "<camera.sensor=wide>, and set <camera.width_px>, <camera.height_px> and <camera.fov_deg>.",
        key="camera.sensor",
    )

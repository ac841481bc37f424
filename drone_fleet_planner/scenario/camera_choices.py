"""Keys that stand for other camera keys: a task for a resolution, and a diagonal for a field of view."""

import math
from collections.abc import Mapping
from typing import Any

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.fields import PX_PER_M_FOR_TASK
from drone_fleet_planner.scenario.keys import KEYS

STANDS_FOR = {"camera.task": "camera.px_per_m", "camera.diagonal_fov_deg": "camera.fov_deg"}
OPTICS = ("camera.width_px", "camera.height_px", "camera.fov_deg", "camera.diagonal_fov_deg")


def outranked(below: Mapping[str, Any], above: Mapping[str, Any]) -> set[str]:
    """The camera keys of a lower layer that a higher one replaces under another name."""
    keys = {plain for choice, plain in STANDS_FOR.items() if above.get(choice) is not None}
    keys |= {choice for choice, plain in STANDS_FOR.items() if plain in above}
    sensor = below.get("camera.sensor", "wide")
    return keys | set(OPTICS) if above.get("camera.sensor", sensor) != sensor else keys


def resolved(defaults: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The given settings over the defaults, with what each choice stands for filled in."""
    settings = {**defaults, **given}
    for choice, plain in STANDS_FOR.items():
        if settings[choice] is None:
            continue
        value = PX_PER_M_FOR_TASK[settings[choice]] if choice == "camera.task" else _across_deg(settings)
        if plain in given and not math.isclose(given[plain], value):
            raise InputError(
                f"{choice} makes {plain} {value:g}, but that is given as {given[plain]:g}.",
                "Keep one.",
                key=plain,
            )
        settings[plain] = value
    return settings


def _across_deg(settings: Mapping[str, Any]) -> float:
    width, height = settings["camera.width_px"], settings["camera.height_px"]
    tan_diagonal = math.tan(math.radians(settings["camera.diagonal_fov_deg"]) / 2)
    across_deg = 2 * math.degrees(math.atan(tan_diagonal * width / math.hypot(width, height)))
    if across_deg < (KEYS["camera.fov_deg"].rule.low or 0):
        raise InputError(
            f"camera.diagonal_fov_deg gives {across_deg:.2g}° across the image, which is too narrow.",
            "Check it, and that <camera.width_px> is the long side.",
            key="camera.diagonal_fov_deg",
        )
    return across_deg

"""What must hold between keys that are each within their own range."""

from collections.abc import Iterator

from drone_fleet_planner.errors import InputError
from drone_fleet_planner.scenario.keys import settings_of
from drone_fleet_planner.scenario.model import Scenario

_ORDERED = (
    ("flight.min_agl_m", "flight.max_agl_m"),
    ("protocol.silence_beats", "protocol.lost_beats"),
)
_LENGTHS = {
    "area.centre": ((2,), "latitude and longitude (x and y with no georeference)"),
    "launch.point": ((2,), "latitude and longitude (x and y with no georeference)"),
    "terrain.origin": ((2,), "latitude and longitude"),
    "area.size_m": ((1, 2), "a side, or a width and a height"),
    "terrain.size_m": ((1, 2, 3), "a side, a width and a height, or those and the relief"),
}


def check_conditions(scenario: Scenario) -> None:
    for problem in _problems(scenario):
        raise InputError(problem)


def _problems(scenario: Scenario) -> Iterator[str]:
    values = settings_of(scenario)
    for lower, upper in _ORDERED:
        if None not in (values[lower], values[upper]) and values[lower] >= values[upper]:
            yield f"{upper} ({values[upper]:g}) must be more than {lower} ({values[lower]:g}). Change one."
    for key, (lengths, meaning) in _LENGTHS.items():
        if values[key] and len(values[key]) not in lengths:
            yield f"{key} takes {meaning}, but lists {len(values[key])}. Use a point as the decimal mark."
    area = scenario.area
    if bool(area.centre) != bool(area.size_m):
        yield "area.centre and area.size_m go together. Give both, or neither."
    if area.file and area.centre:
        yield "The area is given twice, by area.file and by area.centre. Keep one."
    if scenario.terrain.origin and scenario.terrain.crs:
        yield "The terrain is placed twice, by terrain.crs and by terrain.origin. Keep one."
    if scenario.camera.height_px > scenario.camera.width_px:
        yield "camera.width_px is the long side, so it cannot be less than camera.height_px. Swap them."

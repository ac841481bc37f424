"""Where a row of a station list is, whether it gives `map` metres or a place on the Earth."""

import math
from collections.abc import Collection, Mapping

from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.scenario.places import PLACE_EXAMPLES, parse_angle, parse_place
from drone_fleet_planner.scenario.refusals import bad_line
from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.ground import Ground

SAME_PLACE_M, SAME_HEIGHT_M = 10.0, 1.0
HEIGHTS = ("z", "alt_amsl_m", "alt_agl_m")


def has_places(columns: Collection[str]) -> bool:
    ways = ({"x", "y"}, {"lat", "lon"}, {"place"})
    return any(way <= set(columns) for way in ways) and any(height in columns for height in HEIGHTS)


def located(
    record: Mapping[str, str], numbers: Mapping[str, float], line: int, ground: Ground | None
) -> dict[str, float]:
    """The row's numbers, with x, y and z worked out where it gives them another way."""
    found, georeference = dict(numbers), ground.georeference if ground else None
    places = _places(record, line) if georeference or "x" not in found else []
    if places and georeference is None:
        cure = "Give <terrain.source> too, with a georeference."
        raise bad_line(line, "is a place on the Earth", cure, Kind.OFF_TERRAIN)
    for x, y in (map(float, georeference.to_map(*place)) for place in places if georeference):
        if "x" not in found and "y" not in found:
            if not math.isfinite(x + y) or (ground and math.isnan(ground.height_at(x, y))):
                raise bad_line(
                    line,
                    "is not over known ground in or near the area",
                    "Check that the latitude comes first, or give an area that holds the stations.",
                    Kind.OFF_TERRAIN,
                )
            found |= {"x": x, "y": y}
        elif not (apart_m := math.dist((x, y), (found.get("x", x), found.get("y", y)))) <= SAME_PLACE_M:
            if "x" not in numbers:
                problem = f"gives two places that are {apart_m:,.0f} m apart"
                raise bad_line(line, problem, "Keep one.", Kind.AMBIGUOUS)
            raise bad_line(
                line,
                f"has x and y {apart_m:,.0f} m from lat and lon",
                "They count from the area's corner, so give the area that the list was made for, or delete "
                "the lat and lon columns.",
                Kind.AMBIGUOUS,
            )
    if "x" in found and "y" in found and "z" not in found:
        found |= _altitude(found, line, ground)
    return found


def _places(record: Mapping[str, str], line: int) -> list[tuple[float, ...]]:
    places: list[tuple[float, ...]] = []
    text = f"{record.get('lat')}, {record.get('lon')}"
    try:
        if record.get("lat") and record.get("lon"):
            places.append((parse_angle(record["lat"], "NS"), parse_angle(record["lon"], "EW")))
        if text := record.get("place", ""):
            places.append(parse_place(text))
    except ValueError as error:
        raise bad_line(line, f"gives {shown(text)}, which {error}", PLACE_EXAMPLES) from error
    return places


def _altitude(numbers: Mapping[str, float], line: int, ground: Ground | None) -> dict[str, float]:
    above_sea_m = numbers.get("alt_amsl_m")
    if "alt_agl_m" not in numbers or (ground is None and above_sea_m is not None):
        return {} if above_sea_m is None else {"z": above_sea_m}
    z = numbers["alt_agl_m"] + (float(ground.height_at(numbers["x"], numbers["y"])) if ground else math.nan)
    if math.isnan(z):
        problem = "has an alt_agl_m, but the ground there is not known"
        raise bad_line(line, problem, "Give a terrain that has it.", Kind.OFF_TERRAIN)
    if above_sea_m is not None and abs(z - above_sea_m) > SAME_HEIGHT_M:
        problem = f"has alt_amsl_m and alt_agl_m {abs(z - above_sea_m):,.0f} m apart on this terrain"
        raise bad_line(line, problem, "Keep one.", Kind.AMBIGUOUS)
    return {"z": z if above_sea_m is None else above_sea_m}

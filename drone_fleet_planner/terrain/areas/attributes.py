"""What the attributes of a shape say of it: its name, its floor, its size and its purpose."""

import re
from collections.abc import Iterator, Mapping
from enum import Enum
from typing import Any, NamedTuple

from drone_fleet_planner.scenario.text import parse_number
from drone_fleet_planner.terrain.areas.fences import Fence, check_fence, fence_in
from drone_fleet_planner.terrain.areas.quantities import FOOT_M, UNITS_M, numbers_and_words, plain, table_of
from drone_fleet_planner.terrain.areas.remarks import said_in_remarks
from drone_fleet_planner.terrain.areas.sizes import Measure, Size, sizes_in


class Datum(Enum):
    """What a floor counts from."""

    GROUND = "the ground"
    SEA = "sea level"
    ELLIPSOID = "the ellipsoid"
    PRESSURE = "standard pressure"
    UNKNOWN = "something unknown"


class Floor(NamedTuple):
    """The height at which a zone starts."""

    height_m: float
    datum: Datum

    @property
    def in_words(self) -> str:
        if self.datum is Datum.UNKNOWN:
            return "at all heights, for a limit that is not understood"
        return (
            f"from {self.height_m:,.0f} m above {self.datum.value}" if self.height_m else "from the ground up"
        )


FROM_THE_GROUND = Floor(0.0, Datum.GROUND)
NOT_UNDERSTOOD = Floor(0.0, Datum.UNKNOWN)


class Attributes(NamedTuple):
    name: str = ""
    floor: Floor = FROM_THE_GROUND
    radius_m: float = 0.0
    """It makes a circle of a point, in an area as in a zone."""
    is_faa_cell: bool = False
    sizes: tuple[Size, ...] = ()
    """These enlarge only a zone."""
    is_buffered: bool = False
    """It is the result of a GIS's buffer tool, so its sizes are drawn already."""
    fence: Fence = Fence.NONE
    doubt: str = ""
    """Why it cannot be trusted as a zone, and the cure."""


class _LimitKeys(NamedTuple):
    """The names under which a limit's value, unit and datum are published."""

    values: tuple[str, ...]
    units: tuple[str, ...]
    datums: tuple[str, ...]


def _limit_keys(side: str, word: str) -> _LimitKeys:
    """Those of ED-318, ED-269, openAIP and the FAA, and what a Shapefile's ten letters leave of them."""
    return _LimitKeys(
        (*(side + end for end in ("", "limit", "limitmin", "val", "ceiling")), word),
        (
            *(start + end for start in (side, f"{side}limit", word) for end in ("uom", "unit", "units")),
            *("uom", "uomdimensions", "uomdimensi", "unit"),
        ),
        (
            *(start + end for start in (side, f"{side}limit", word) for end in ("reference", "datum")),
            *(side + end for end in ("verticalreference", "verti", "code")),
        ),
    )


_LOWER, _UPPER = _limit_keys("lower", "floor"), _limit_keys("upper", "ceiling")
_MAY_BE_A_LIMIT = re.compile("floor|lower|ceiling|minalt|altmin|minheight")
_DATUMS = {
    **dict.fromkeys(("agl", "sfc", "asfc", "gnd", "ground", "surface"), Datum.GROUND),
    **dict.fromkeys(("amsl", "msl", "asl"), Datum.SEA),
    **dict.fromkeys(("wgs84", "w84"), Datum.ELLIPSOID),
    **dict.fromkeys(("std", "fl"), Datum.PRESSURE),
}
_HIGHEST_FLOOR_M = 21_000.0
_HIGHEST_FAA_CEILING_FT = 400
_OPEN_AIP_CODES = {
    "unit": {"0": "m", "1": "ft", "6": "FL"},
    "referencedatum": {"0": "GND", "1": "MSL", "2": "STD"},
}


def attributes_of(*sources: Mapping[str, Any]) -> Attributes:
    """All the `sources` describe one shape. If their floors differ, none is trusted."""
    tables = [table_of(source) for source in sources]
    merged = {key: field for table in tables for key, field in table.items()}
    merged = said_in_remarks(merged) | merged
    names = (merged[key].value for key in ("name", "title", "identifier") if key in merged)
    name = next((name for name in names if isinstance(name, str)), "")
    fence, doubt = Fence.NONE, ""
    try:
        fence = fence_in(merged)
        check_fence(fence, merged)
    except ValueError as error:
        doubt = str(error)
    floor, is_faa_cell = _floor_of([{key: field.value for key, field in table.items()} for table in tables])
    sizes = sizes_in(merged)
    radii_m = [
        size.metres
        for size in sizes
        if size.measure is Measure.RADIUS and plain(size.field).startswith("radius") and size.metres > 0
    ]
    is_buffered = "buffdist" in merged and "origfid" in merged
    return Attributes(name, floor, max(radii_m, default=0.0), is_faa_cell, sizes, is_buffered, fence, doubt)


def _floor_of(tables: list[dict[str, Any]]) -> tuple[Floor, bool]:
    """And whether it is that of an FAA cell."""
    merged = {key: value for table in tables for key, value in table.items()}
    floors = {floor for table in tables for floor in _floors(table)}
    if not floors and (cell := _faa_ceiling(merged)):
        return cell, True
    if not floors:
        floors = {NOT_UNDERSTOOD if any(map(_MAY_BE_A_LIMIT.match, merged)) else FROM_THE_GROUND}
    return floors.pop() if len(floors) == 1 else NOT_UNDERSTOOD, False


def _floors(table: Mapping[str, Any]) -> Iterator[Floor]:
    for floor in _limits(table, _LOWER):
        tops_m = [top.height_m for top in _limits(table, _UPPER) if top.datum is floor.datum]
        is_upside_down = floor.height_m and any(top_m <= floor.height_m for top_m in tops_m)
        yield NOT_UNDERSTOOD if is_upside_down else floor


def _limits(table: Mapping[str, Any], keys: _LimitKeys) -> Iterator[Floor]:
    said = [str(table[key]) for key in (*keys.units, *keys.datums) if key in table]
    return (_limit(" ".join([_in_words(table[key]), *said])) for key in keys.values if key in table)


def _in_words(limit: Any) -> str:
    """openAIP gives a limit as a value, a unit and a datum, with numbers for the last two."""
    if not isinstance(limit, dict):
        return str(limit)
    parts = {key: str(field.value) for key, field in table_of(limit).items()}
    words = [_OPEN_AIP_CODES.get(key, {}).get(part, part) for key, part in parts.items() if key != "value"]
    return " ".join([parts["value"], *words]) if "value" in parts else ""


def _limit(text: str) -> Floor:
    """From such as `SFC`, `1,500 ft AGL` or `FL65`."""
    numbers, words = numbers_and_words(text)
    units = {100 * FOOT_M if word == "fl" else UNITS_M.get(word) for word in words} - {None}
    datums = {_DATUMS[word] for word in words if word in _DATUMS}
    if not numbers:
        return FROM_THE_GROUND if words and _DATUMS.get(words[0]) is Datum.GROUND else NOT_UNDERSTOOD
    try:
        # Feet are written the English way, and in metres 1,500 stays in doubt.
        (value,) = (parse_number(number, "." if units == {FOOT_M} else None) for number in numbers)
    except ValueError:
        return NOT_UNDERSTOOD
    if value == 0:
        return FROM_THE_GROUND
    is_clear = len(units) == len(datums) == 1 and all(word in UNITS_M or word in _DATUMS for word in words)
    height_m = value * (units.pop() or 0.0) if is_clear else 0.0
    return Floor(height_m, datums.pop()) if 0 < height_m <= _HIGHEST_FLOOR_M else NOT_UNDERSTOOD


def _faa_ceiling(table: Mapping[str, Any]) -> Floor | None:
    """A cell of a UAS Facility Map. In any other file, `ceiling` is as likely to be the top of a ban."""
    has_airport = any(key.startswith("apt1") for key in table)
    if "ceiling" not in table or str(table.get("unit", "feet" * has_airport)).strip().lower() != "feet":
        return None
    if any(_MAY_BE_A_LIMIT.match(key) for key in table if key != "ceiling"):
        return None
    floor = _limit(f"{table['ceiling']} ft AGL")
    return floor if floor.height_m <= _HIGHEST_FAA_CEILING_FT * FOOT_M else NOT_UNDERSTOOD

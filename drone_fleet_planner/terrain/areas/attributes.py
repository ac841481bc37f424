"""What the attributes of a shape say of it: its name, its floor and, for a point, its radius."""

import math
import re
from collections.abc import Iterator, Mapping
from enum import Enum
from typing import Any, NamedTuple

from drone_fleet_planner.scenario.site import METRES_IN
from drone_fleet_planner.scenario.text import parse_number

FOOT_M = METRES_IN["ft"]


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
    """NaN where there is one that cannot be understood."""
    is_faa_cell: bool = False


class _LimitKeys(NamedTuple):
    """The names under which a limit's value, unit and datum are published."""

    values: tuple[str, ...]
    units: tuple[str, ...]
    datums: tuple[str, ...]


def _limit_keys(side: str, word: str) -> _LimitKeys:
    """Those of ED-318, ED-269 and the FAA, and what a Shapefile's ten letters leave of them."""
    return _LimitKeys(
        (side, f"{side}limit", f"{side}val", word),
        (f"{side}uom", f"{side}limituom", f"{word}uom", "uom", "uomdimensions", "uomdimensi", "unit"),
        tuple(side + end for end in ("reference", "verticalreference", "verti", "limitreference", "code")),
    )


_LOWER, _UPPER = _limit_keys("lower", "floor"), _limit_keys("upper", "ceiling")
_MAY_BE_A_LIMIT = re.compile("floor|lower|ceiling|minalt|altmin|minheight")
_METRES_IN = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "'"), FOOT_M),
    **dict.fromkeys(("nm", "nmi"), 1852.0),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
    "km": 1000.0,
}
_DATUMS = {
    **dict.fromkeys(("agl", "sfc", "asfc", "gnd", "ground", "surface"), Datum.GROUND),
    **dict.fromkeys(("amsl", "msl", "asl"), Datum.SEA),
    **dict.fromkeys(("wgs84", "w84"), Datum.ELLIPSOID),
    **dict.fromkeys(("std", "fl"), Datum.PRESSURE),
}
_HIGHEST_FLOOR_M = 21_000.0
_HIGHEST_FAA_CEILING_FT = 400
_RADIUS_UNIT_KEYS = ("radiusunit", "radiusunits", "radiusuom")
_SURELY_METRES = 50.0
"""A smaller radius with no unit may as well be in miles, kilometres or pixels."""


def attributes_of(*sources: Mapping[str, Any]) -> Attributes:
    """All the `sources` describe one shape. If their floors differ, none is trusted."""
    tables = [
        {
            re.sub("[^a-z0-9]", "", str(key).lower()): value
            for key, value in source.items()
            if value not in (None, "")
        }
        for source in sources
    ]
    merged = {key: value for table in tables for key, value in table.items()}
    names = (merged.get(key) for key in ("name", "title", "identifier"))
    name = next((name for name in names if isinstance(name, str)), "")
    floors = {floor for table in tables for floor in _floors(table)}
    if not floors and (cell := _faa_ceiling(merged)):
        return Attributes(name, cell, is_faa_cell=True)
    if not floors:
        floors = {NOT_UNDERSTOOD if any(map(_MAY_BE_A_LIMIT.match, merged)) else FROM_THE_GROUND}
    return Attributes(name, floors.pop() if len(floors) == 1 else NOT_UNDERSTOOD, _radius_m(merged))


def _floors(table: Mapping[str, Any]) -> Iterator[Floor]:
    for floor in _limits(table, _LOWER):
        tops_m = [top.height_m for top in _limits(table, _UPPER) if top.datum is floor.datum]
        is_upside_down = floor.height_m and any(top_m <= floor.height_m for top_m in tops_m)
        yield NOT_UNDERSTOOD if is_upside_down else floor


def _limits(table: Mapping[str, Any], keys: _LimitKeys) -> Iterator[Floor]:
    said = [str(table[key]) for key in (*keys.units, *keys.datums) if key in table]
    return (_limit(" ".join([str(table[key]), *said])) for key in keys.values if key in table)


def _limit(text: str) -> Floor:
    """From such as `SFC`, `1,500 ft AGL` or `FL65`."""
    numbers, words = _numbers_and_words(text)
    units = {100 * FOOT_M if word == "fl" else _METRES_IN.get(word) for word in words} - {None}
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
    is_clear = len(units) == len(datums) == 1 and all(word in _METRES_IN or word in _DATUMS for word in words)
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


def _radius_m(table: Mapping[str, Any]) -> float:
    keys = [key for key in table if re.search("radius|diameter", key) and key not in _RADIUS_UNIT_KEYS]
    if not keys:
        return 0.0
    said = (
        table[keys[0]],
        keys[0].removeprefix("radius"),
        *(table.get(key, "") for key in _RADIUS_UNIT_KEYS),
    )
    numbers, words = _numbers_and_words(" ".join(map(str, said)))
    try:
        (value,) = map(parse_number, numbers)
        (unit_m,) = {_METRES_IN[word] for word in words} or {1.0}
    except (ValueError, KeyError):
        return math.nan
    # Leaflet and Azure Maps mark their circles, and measure them in metres.
    is_marked = any(str(table.get(key)).lower() == "circle" for key in ("subtype", "shape"))
    other_units = {
        _METRES_IN.get(str(table[key]).lower()) for key in ("unit", "units", "uom") if key in table
    }
    is_metres = (is_marked or value >= _SURELY_METRES) and other_units <= {1.0}
    return value * unit_m if len(keys) == 1 and value >= 0 and (words or is_metres) else math.nan


def _numbers_and_words(text: str) -> tuple[list[str], list[str]]:
    pieces = re.findall(
        r"w(?:gs)?84|[+-]?[0-9][0-9.,]*|[a-z]+|\S", re.sub("wgs[ -]84", "wgs84", text[:200].lower())
    )
    numbers = [piece for piece in pieces if re.match("[+-]?[0-9]", piece)]
    return numbers, [piece for piece in pieces if piece not in numbers]

"""The height at which a zone starts, from its attributes. One in any doubt is not understood."""

import re
from collections.abc import Iterator, Sequence
from enum import Enum
from typing import Any, NamedTuple

from drone_fleet_planner.scenario.text import parse_number
from drone_fleet_planner.terrain.areas.quantities import FOOT_M, UNITS_M, Table, numbers_and_words, table_of


class Datum(Enum):
    """What a floor counts from."""

    GROUND = "the ground"
    SEA = "sea level"
    ELLIPSOID = "the ellipsoid"
    PRESSURE = "standard pressure"
    UNKNOWN = "something unknown"


class Floor(NamedTuple):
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


class _LimitKeys(NamedTuple):
    """The names under which a limit's value, unit and datum are published."""

    values: tuple[str, ...]
    units_and_datums: tuple[str, ...]


def _limit_keys(side: str, word: str) -> _LimitKeys:
    """Those of ED-318, ED-269, openAIP and the FAA, and what a Shapefile's ten letters leave of them."""
    endings = ("uom", "unit", "units", "reference", "datum")
    return _LimitKeys(
        (*(side + end for end in ("", "limit", "limitmin", "val", "ceiling")), word),
        (
            *(start + end for start in (side, f"{side}limit", word) for end in endings),
            *(side + end for end in ("verticalreference", "verti", "code")),
            *("uom", "uomdimensions", "uomdimensi", "unit"),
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


def floor_of(tables: Sequence[Table]) -> tuple[Floor, bool]:
    """And whether it is that of an FAA cell. If the tables' floors differ, none is trusted."""
    if floors := {floor for table in tables for floor in _floors(table)}:
        return floors.pop() if len(floors) == 1 else NOT_UNDERSTOOD, False
    merged = {key: field.value for table in tables for key, field in table.items()}
    limits = list(filter(_MAY_BE_A_LIMIT.match, merged))
    # Except in a cell of a UAS Facility Map, `ceiling` is as likely to be the top of a ban.
    has_airport = any(key.startswith("apt1") for key in merged)
    if limits == ["ceiling"] and str(merged.get("unit", "feet" * has_airport)).strip().lower() == "feet":
        floor = _limit(f"{merged['ceiling']} ft AGL")
        return floor if floor.height_m <= _HIGHEST_FAA_CEILING_FT * FOOT_M else NOT_UNDERSTOOD, True
    return NOT_UNDERSTOOD if limits else FROM_THE_GROUND, False


def _floors(table: Table) -> Iterator[Floor]:
    for floor in _limits(table, _LOWER):
        tops_m = [top.height_m for top in _limits(table, _UPPER) if top.datum is floor.datum]
        is_upside_down = floor.height_m and any(top_m <= floor.height_m for top_m in tops_m)
        yield NOT_UNDERSTOOD if is_upside_down else floor


def _limits(table: Table, keys: _LimitKeys) -> Iterator[Floor]:
    for given in (table[key].value for key in keys.values if key in table):
        said = [str(table[key].value) for key in keys.units_and_datums if key in table]
        yield _limit(" ".join([_in_words(given), *said]))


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

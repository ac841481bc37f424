"""The attributes that make a zone larger than it is drawn: a radius, a width or a buffer."""

import math
import re
import unicodedata
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from drone_fleet_planner.scenario.text import parse_number
from drone_fleet_planner.terrain.areas.quantities import (
    UNITS_M,
    Field,
    Table,
    numbers_and_words,
    plain,
    table_of,
)


class Measure(Enum):
    """What a size measures."""

    RADIUS = auto()
    HALF_WIDTH = auto()
    BUFFER = auto()
    UNKNOWN = auto()
    """A length that may be a radius under another name."""
    DISTANCE = auto()
    """A length that may be a buffer under another name."""

    @property
    def is_doubtful(self) -> bool:
        return self in (Measure.UNKNOWN, Measure.DISTANCE)


class Size(NamedTuple):
    field: str
    measure: Measure
    metres: float
    """NaN where it cannot be understood."""


_WORDS = "radius|diameter|buffer|buff?(?=dis|m$|ft$|$)|standoff|setback|clearance|margin|proximity|width"
_LOOSE_WORDS = ("clearance", "margin", "proximity")
"""These have other meanings too, such as a controller's permission."""
SIZE_NAME = re.compile(f"(.*)({_WORDS})(?:zone|size|dis(?:t(?:ance)?)?)*(?:in(?=.))?(.*)")
_NO_LENGTH = re.compile("uni|uom|id$|type|name|colou?r|style|code|class|source|date|desc|note|area")
_PEN = re.compile("stroke|^line|outline|border|icon|marker|label|image|font|style|px$|pixel|band|beam")
_NOT_ACROSS = re.compile("height|hgt|alt|ele|floor|ceiling|lower|upper|top|agl|msl|vert|depth|length|accura")
_LENGTH = re.compile(rf"(?<![0-9.,])[0-9][0-9.,]{{0,20}} ?(?:{'|'.join(UNITS_M)})(?![a-z])")
_DISTANCE_NAME = re.compile("dist(?!ri)|abstand")
_KEEPING_AWAY = re.compile("buffer|standoff|setback")
_YES = ("yes", "y", "true", "t")
_NOTHING = ("none", "no", "n", "false", "f", "null", "nan", "na", "")
_UNIT_NAMES = ("unit", "units", "uom", "uni", "un")
_SURELY_METRES = 50.0
"""A smaller size with no unit may as well be in miles, kilometres or pixels."""
_WIDEST_PEN = 10.0


def sizes_in(table: Table) -> tuple[Size, ...]:
    flat = dict(_flattened(table))
    sizes = (size for key, field in flat.items() for size in _sizes(key, field, flat))
    return tuple(size for size in sizes if size.metres != 0)


def _flattened(table: Table, outer: str = "") -> Iterator[tuple[str, Field]]:
    for key, field in table.items():
        if not isinstance(field.value, dict):
            yield outer + key, field
        elif "value" in (inner := table_of(field.value)):
            said = (str(inner[name].value) for name in ("value", *_UNIT_NAMES) if name in inner)
            yield outer + key, field._replace(value=" ".join(said))
        elif not _PEN.search(key):
            named = {name: part._replace(name=f"{field.name}.{part.name}") for name, part in inner.items()}
            yield from _flattened(named, outer + key)


def _sizes(key: str, field: Field, table: Table) -> Iterator[Size]:
    text = unicodedata.normalize("NFKC", str(field.value)[:5000]).strip().removesuffix(".").lower()
    before, word, unit = match.groups() if (match := SIZE_NAME.fullmatch(key)) else ("", "", "")
    if _NO_LENGTH.search(unit) and _LENGTH.fullmatch(text):
        unit = ""  # Such as `buffer_area: 500 m`.
    if _NO_LENGTH.search(unit) or unit in _UNIT_NAMES or plain(text) in _NOTHING or "vertical" in key:
        return
    is_plain_name = unit in ("", *UNITS_M)
    if not word or (word in _LOOSE_WORDS and not (is_plain_name and text[0].isdigit())):
        is_distance = _DISTANCE_NAME.search(key) or _KEEPING_AWAY.search(text)
        measure = Measure.DISTANCE if is_distance else Measure.UNKNOWN
        yield from (Size(field.name, measure, length) for length in _other_lengths_m(key, text))
        return
    measure, share = _measure(before, word)
    with_units, is_in_metres = " ".join([text, unit, *_units_of(key, word, table)]), _is_in_metres(table)
    if measure is Measure.HALF_WIDTH and _is_pen(key, with_units.strip(), is_in_metres):
        return
    # "Yes" or -9999 says that there may be a size, but not what it is.
    is_flag = text in _YES or not is_plain_name or measure is Measure.HALF_WIDTH
    if text.startswith("-") or (is_flag and not re.search("[0-9]", text)):
        yield Size(field.name, measure if key == "radius" else Measure.UNKNOWN, math.nan)
    else:
        yield Size(field.name, measure, share * _metres(with_units, is_in_metres))


def _measure(before: str, word: str) -> tuple[Measure, float]:
    """And the share of the value that lies on each side."""
    if word == "width" and not re.search(_WORDS, before):
        return Measure.HALF_WIDTH, 1.0 if "half" in before or "semi" in before else 0.5
    if word in ("radius", "diameter") and "buf" not in before:
        return Measure.RADIUS, 1.0 if word == "radius" else 0.5
    return Measure.BUFFER, 1.0


def _is_pen(key: str, text: str, is_in_metres: bool | None) -> bool:
    """Whether a width is only that of a line on the screen."""
    if key == "width" and is_in_metres is not False and re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return float(text) <= _WIDEST_PEN
    return bool(_PEN.search(key)) and not _LENGTH.fullmatch(text)


def _units_of(key: str, word: str, table: Table) -> list[str]:
    names = {start + end for start in (key, word, "dist", "distance") for end in _UNIT_NAMES}
    return [str(table[name].value) for name in names if name in table]


def _is_in_metres(table: Table) -> bool | None:
    """What the other attributes say of a size that has no unit, if anything."""
    if any(UNITS_M.get(str(table[key].value).lower()) != 1 for key in _UNIT_NAMES[:3] if key in table):
        return False
    # Leaflet, DJI and Azure Maps mark their circles, and measure them in metres.
    return any(plain(table[key].value) == "circle" for key in ("subtype", "shape") if key in table) or None


def _metres(text: str, is_in_metres: bool | None = None) -> float:
    numbers, words = numbers_and_words(text)
    try:
        (value,) = map(parse_number, numbers)
        (unit_m,) = {UNITS_M[word] for word in words} or {1.0}
    except (ValueError, KeyError):
        return math.nan
    is_sure = words or not value or (value >= _SURELY_METRES if is_in_metres is None else is_in_metres)
    return value * unit_m if is_sure else math.nan


def _other_lengths_m(key: str, text: str) -> list[float]:
    """Such as `Abstand: 450 m`, `range: 450`, or a description that speaks of a radius."""
    if _NOT_ACROSS.search(key):
        return []
    if _LENGTH.fullmatch(text) or re.search(_WORDS, text):
        return [_metres(length) for length in _LENGTH.findall(text)]
    if (match := re.search("(?:dist(?:ance)?|range)(m|km|ft|nm|mi|)$", key)) and text[:1].isdigit():
        return [_metres(f"{text} {match[1]}")]
    return []

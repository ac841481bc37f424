"""The attributes of a shape as a table, and the numbers and units in its values."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

from drone_fleet_planner.scenario.site import METRES_IN

FOOT_M = METRES_IN["ft"]
UNITS_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "'"), FOOT_M),
    **dict.fromkeys(("nm", "nmi"), 1852.0),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1000.0),
}


class Field(NamedTuple):
    """An attribute, with its name as the file spells it."""

    name: str
    value: Any


Table = Mapping[str, Field]
"""By `plain` names."""


def plain(name: object) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKC", str(name)).lower())


def table_of(source: Mapping[str, Any]) -> dict[str, Field]:
    return {plain(key): Field(str(key), value) for key, value in source.items() if value not in (None, "")}


def numbers_and_words(text: str) -> tuple[list[str], list[str]]:
    pieces = re.findall(
        r"w(?:gs)?84|[+-]?[0-9][0-9.,]*(?:e[+-]?[0-9]+)?|[a-z]+|\S",
        re.sub("wgs[ -]84", "wgs84", text[:200].lower()),
    )
    numbers = [piece for piece in pieces if re.match("[+-]?[0-9]", piece)]
    return numbers, [piece for piece in pieces if piece not in numbers]

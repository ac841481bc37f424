"""Which columns of a list of points are x, y and z, and what their titles say of units and datum."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from drone_fleet_planner.scenario.refusals import ambiguous
from drone_fleet_planner.scenario.table import splits
from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.readers.statements import DEGREES, Statement, of_title, unit_in, words_in
from drone_fleet_planner.terrain.source import Reading

_GEOGRAPHIC = (r"lng|lon[gs]?|longitud\w*|l(ae|[^a-z])nge\w*", r"lats?|latitud\w*|breite\w*")
_PAIRS = (
    (r"east(ings?)?|este?|ost\w*|rechts(wert)?", r"north(ings?)?|nord\w*|norte|hoch(wert)?"),
    (r"x|xcoord\w*", r"y|ycoord\w*"),
    _GEOGRAPHIC,
    ("e", "n"),
)
"""Titles of x and y, the plainest first. They are taken in pairs, since a file may have several."""
_HEIGHTS = (
    r"z|zcoord\w*|ele|elev\w*|heights?|hgt|alt|altitud\w*|h(oe|[^a-z])he|cota|dem|d[st]m|hae",
    r"h|values?",
)


class Columns(NamedTuple):
    """Where x, y and z are, and what their titles state."""

    order: list[int]
    statements: list[Statement]


def columns_under(path: Path, above: Sequence[str], width: int, reading: Reading) -> Columns:
    """By the nearest header among the lines above rows of `width` values."""
    rows = list(filter(None, map(_titles, above)))
    if len(rows) > 1 and len(rows[-1]) == len(rows[-2]) and _are_units(rows[-1]):
        rows[-2:] = [[f"{title} {unit}" for title, unit in zip(*rows[-2:], strict=True)]]
    for titles in reversed(rows):
        if len(titles) >= width and (columns := _titled_columns(path, titles)):
            return columns
    if width > 3:
        raise ambiguous(
            path,
            f"{path} has {width} values to a line and no header that says which are x, y and z.",
            "Add one; and where numbers have commas in them, part the columns with semicolons.",
        )
    return _plain_columns(path, rows[-1], reading) if rows and len(rows[-1]) == 3 else Columns([0, 1, 2], [])


def _titles(line: str) -> list[str]:
    """Three or more, by any delimiter, since a header may be a comment. A title keeps its brackets."""
    bracketed = re.compile(r"[ \xa0]*[(\[]([^()[\]]*)[)\]]")
    glued = bracketed.sub(lambda part: "_" + re.sub(r"[\s,;|]", "_", part[1]), line[:2000].lstrip("#/ "))
    return next((cells for _, cells in splits(glued.partition("#")[0]) if len(cells) >= 3), [])


def _titled_columns(path: Path, titles: Sequence[str]) -> Columns | None:
    """None unless the titles say which is which. Of three columns, the one that is left over is z."""
    for pair in _PAIRS:
        x, y = (_titled(titles, pattern) for pattern in pair)
        if x is not None and y is not None and x != y:
            break
    else:
        return None
    if _titled([titles[x]], _GEOGRAPHIC[1]) is not None:  # as in "X (lat)"
        x, y = y, x
    others = ["" if index in (x, y) else title for index, title in enumerate(titles)]
    found = [index for pattern in _HEIGHTS if (index := _titled(others, pattern)) is not None]
    if not found and len(titles) != 3:
        return None
    z = found[0] if found else 3 - x - y
    if "depth" in words_in(titles[z]):
        cause = f"{path} holds depths, which may count up or down."
        raise ambiguous(path, cause, "If they are heights, title the column z.")
    degrees = [Statement("its header", xy_unit=DEGREES)] * (_titled([titles[y]], _GEOGRAPHIC[1]) is not None)
    return Columns([x, y, z], _of_titles([titles[x], titles[y], titles[z]]) + degrees)


def _plain_columns(path: Path, titles: Sequence[str], reading: Reading) -> Columns:
    """Three titles that do not say which is which stand over x, y and z, unless one of them denies it."""
    listed = shown(", ".join(titles))
    for place, patterns in enumerate((*zip(*_PAIRS, strict=True), _HEIGHTS)):
        if _titled(titles, "|".join(patterns)) not in (None, place):
            cause = f"The titles in {path}, {listed}, are not all known."
            raise ambiguous(path, cause, "Title the columns x, y and z.")
    reading.note(
        f"The titles {listed} are not known, so the columns were taken as x (east), y (north) and z. "
        "Title them so if they are in another order."
    )
    return Columns([0, 1, 2], _of_titles(titles))


def _of_titles(titles: Sequence[str]) -> list[Statement]:
    """What the titles of x, y and z state."""
    across = [Statement("its header", xy_unit=unit_in(title)) for title in titles[:2]]
    return [*across, of_title("its header", titles[2])]


def _are_units(cells: Sequence[str]) -> bool:
    """Some programs write a row of units under the titles."""
    return any(map(unit_in, cells)) and _titled(cells, _HEIGHTS[0]) is None


def _titled(titles: Sequence[str], pattern: str) -> int | None:
    for index, title in enumerate(titles):
        if any(re.fullmatch(pattern, word) for word in words_in(title)):
            return index
    return None

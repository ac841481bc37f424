"""Lists of x, y and z on a regular grid, in any order, with any delimiter and either decimal mark.

GDAL's XYZ driver needs the points sorted, so it is not used.
"""

import io
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.text import (
    SPREADSHEET_ERROR,
    decimal_mark_in,
    parse_number,
    read_text,
    shown,
)
from drone_fleet_planner.terrain.limits import MAX_COORDINATE, MAX_SAMPLES, MAX_XYZ_BYTES
from drone_fleet_planner.terrain.readers.grid_file import GridFile
from drone_fleet_planner.terrain.readers.sidecars import comment_statements, sidecar_statements
from drone_fleet_planner.terrain.readers.statements import Statement
from drone_fleet_planner.terrain.readers.xyz_header import Columns, are_units, plain_columns, titled_columns
from drone_fleet_planner.terrain.source import Reading, array_reader

_NUMBER_START = re.compile(r"[+−-]?[.,]?[0-9]")
_SURE_DECIMAL_COMMA = re.compile(r",(?![0-9]{3}\b)[0-9]|[0-9]{4},")
_MAX_TITLE_LINES = 50
_OFF_GRID_SHARE = 0.1
_LEAST_FILLED_SHARE = 0.05
_VOID_WORDS = ("", "nan", "na", "n/a", "null")


def open_xyz(path: Path, reading: Reading) -> GridFile:
    text = read_text(path, "XYZ file", MAX_XYZ_BYTES).replace('"', "").replace("\xa0", " ")
    text = SPREADSHEET_ERROR.sub("nan", text)
    points, statements = _points(path, text, reading)
    (columns, west, dx), (rows, south, dy) = (_lattice(path, points[:, axis]) for axis in (0, 1))
    shape = (int(rows.max()) + 1, int(columns.max()) + 1)
    if shape[0] * shape[1] > min(MAX_SAMPLES, len(points) / _LEAST_FILLED_SHARE):
        raise _not_a_grid(path)
    values = np.full(shape, np.nan)
    values[rows, columns] = points[:, 2]
    clash = np.flatnonzero(np.abs(np.nan_to_num(values[rows, columns]) - np.nan_to_num(points[:, 2])) > 0)
    if clash.size:
        x, y, _ = points[clash[0]]
        raise InputError(f"{path} has two heights for the point {x:.10g}, {y:.10g}. Keep one.")
    return GridFile(
        path=path,
        format="XYZ grid",
        shape=shape,
        read=array_reader(values),
        grid_to_file=(dx, 0, west, 0, dy, south),
        statements=[*statements, *sidecar_statements(path, reading)],
    )


def _points(path: Path, text: str, reading: Reading) -> tuple[Floats, list[Statement]]:
    """Rows of x, y and z, and what the lines above them state."""
    *lines, _ = f"{text}\n".split("\n", _MAX_TITLE_LINES)
    first = next((index for index, line in enumerate(lines) if _is_data(line)), None)
    if first is None:
        raise InputError(f"{path} has no lines of x, y and z. Name an elevation file.")
    delimiter = _delimiter(lines[first])
    order, statements = _columns(path, lines[:first], len(_cells(lines[first], delimiter)), reading)
    body = text[sum(len(line) + 1 for line in lines[:first]) :]
    try:
        if delimiter != "," and "," in body and ("." in body or not _SURE_DECIMAL_COMMA.search(body)):
            raise ValueError("the commas may part thousands")
        plain = io.StringIO(body if delimiter == "," else body.replace(",", "."))
        points = np.loadtxt(plain, delimiter=delimiter, ndmin=2)[:, order]
    except (ValueError, IndexError):
        points = _line_by_line(path, body, first + 1, delimiter, order)
    if not np.isfinite(points[:, :2]).all() or np.abs(points[:, :2]).max() > MAX_COORDINATE:
        raise InputError(f"{path} has a point with no x or y. Delete its line.")
    return points, [*statements, *comment_statements(path, "\n".join(lines[:first]), reading)]


def _delimiter(line: str) -> str | None:
    """None stands for spaces."""
    for mark in ";\t|":
        if line.strip().count(mark) >= 2:
            return mark
    return "," if ", " in line or len(line.split()) < 3 else None


def _cells(line: str, delimiter: str | None) -> list[str]:
    cells = [cell.strip() for cell in line.partition("#")[0].split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_data(line: str) -> bool:
    cells = _cells(line, _delimiter(line))
    return len(cells) >= 3 and sum(bool(_NUMBER_START.match(cell)) for cell in cells) >= min(
        3, len(cells) - 1
    )


def _columns(path: Path, above: list[str], width: int, reading: Reading) -> Columns:
    """By the nearest header above the data."""
    rows = [titles for line in above if len(titles := _titles(line)) >= 3]
    if len(rows) > 1 and len(rows[-1]) == len(rows[-2]) and are_units(rows[-1]):
        rows[-2:] = [[f"{title} {unit}" for title, unit in zip(*rows[-2:], strict=True)]]
    for titles in reversed(rows):
        if len(titles) >= width and (columns := titled_columns(path, titles)):
            return columns
    if width > 3:
        raise InputError(
            f"{path} has {width} values to a line and no header that says which are x, y and z. Add one; "
            "and where numbers have commas in them, part the columns with semicolons."
        )
    return plain_columns(path, rows[-1], reading) if rows and len(rows[-1]) == 3 else Columns([0, 1, 2], [])


def _titles(line: str) -> list[str]:
    """What is in brackets stays with its title, whatever the delimiter."""
    bracketed = re.compile(r" *[(\[]([^()[\]]*)[)\]]")
    glued = bracketed.sub(lambda part: "_" + re.sub(r"[\s,;|]", "_", part[1]), line[:2000].lstrip("#/ "))
    delimiter = "," if glued.count(",") >= 2 and not re.search("[;\t|]", glued) else _delimiter(glued)
    return _cells(glued, delimiter)


def _line_by_line(path: Path, body: str, first_line: int, delimiter: str | None, order: list[int]) -> Floats:
    """The slow way, which allows more spellings and can name the line at fault."""
    lines = enumerate(body.split("\n"), first_line)
    rows = [(number, cells) for number, line in lines if (cells := _cells(line, delimiter))]
    marks = {decimal_mark_in(cell) for _, cells in rows[:1000] for cell in cells} - {None}
    mark = marks.pop() if len(marks) == 1 else None
    width, points = max(len(rows[0][1]), max(order) + 1), []
    for number, cells in rows:
        # A delimiter shows that a last cell was left empty; spaces do not show which cell is missing.
        if not width - (delimiter is not None) <= len(cells) <= width:
            raise InputError(f"{path}, line {number} has {len(cells)} values, not {width}. Correct it.")
        picked = [[*cells, ""][index] for index in order]
        try:
            z = np.nan if picked[2].lower() in _VOID_WORDS else parse_number(picked[2], mark)
            points.append((parse_number(picked[0], mark), parse_number(picked[1], mark), z))
        except ValueError as error:
            raise InputError(
                f"{path}, line {number}: a value in {shown(' '.join(picked))} {error}."
            ) from error
    return np.array(points)


def _lattice(path: Path, values: Floats) -> tuple[NDArray[np.int64], float, float]:
    """Each value's index along an evenly spaced axis, the axis's start, and its step."""
    levels = np.unique(values)
    gaps = np.diff(levels)
    if not gaps.size or (levels[-1] - levels[0]) > MAX_SAMPLES * np.median(gaps):
        raise _not_a_grid(path)
    # Counting gap by gap keeps the rounding of printed coordinates from adding up.
    step = (levels[-1] - levels[0]) / np.round(gaps / np.quantile(gaps, 0.5, method="lower")).sum()
    places = (values - levels[0]) / step
    if np.abs(places - np.round(places)).max() > _OFF_GRID_SHARE:
        raise _not_a_grid(path)
    return np.round(places).astype(np.int64), float(levels[0]), float(step)


def _not_a_grid(path: Path) -> InputError:
    return InputError(
        f"The points of {path} do not fill a regular grid. Make one of them first, with gdal_grid or QGIS; "
        "if they should, look for a mistyped x or y."
    )

"""Lists of x, y and z on a regular grid, in any order, with any delimiter and either decimal mark.

GDAL's XYZ driver needs the points sorted, so it is not used.
"""

import io
import re
from contextlib import suppress
from itertools import islice, takewhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.refusals import ambiguous, bad_file, bad_line, within
from drone_fleet_planner.scenario.table import SPREADSHEET_ERROR, Table, decimal_mark_of, find_table
from drone_fleet_planner.scenario.text import bad_number, parse_number, read_text
from drone_fleet_planner.terrain.limits import MAX_COORDINATE, MAX_SAMPLES, MAX_XYZ_BYTES
from drone_fleet_planner.terrain.readers.grid_file import GridFile
from drone_fleet_planner.terrain.readers.sidecars import comment_statements, sidecar_statements
from drone_fleet_planner.terrain.readers.statements import Statement
from drone_fleet_planner.terrain.readers.xyz_header import columns_under
from drone_fleet_planner.terrain.source import Reading, array_reader

_NUMBER_START = re.compile(r"[+−-]?[.,]?\d")
_SURE_DECIMAL_COMMA = re.compile(r",(?![0-9]{3}\b)[0-9]|[0-9]{4},")
_MAX_TITLE_LINES = 50
_OFF_GRID_SHARE = 0.1
_LEAST_FILLED_SHARE = 0.05
_VOID_WORDS = ("", "nan", "na", "n/a", "null")


def open_xyz(path: Path, reading: Reading) -> GridFile:
    points, statements = _points(path, reading)
    (columns, west, dx), (rows, south, dy) = (_lattice(path, points[:, axis]) for axis in (0, 1))
    shape = (int(rows.max()) + 1, int(columns.max()) + 1)
    if shape[0] * shape[1] > min(MAX_SAMPLES, len(points) / _LEAST_FILLED_SHARE):
        raise _not_a_grid(path)
    values = np.full(shape, np.nan)
    values[rows, columns] = points[:, 2]
    clash = np.flatnonzero(np.abs(np.nan_to_num(values[rows, columns]) - np.nan_to_num(points[:, 2])) > 0)
    if clash.size:
        x, y, _ = points[clash[0]]
        raise ambiguous(path, f"{path} has two heights for the point {x:.10g}, {y:.10g}.", "Keep one.")
    return GridFile(
        path=path,
        format="XYZ grid",
        shape=shape,
        read=array_reader(values),
        grid_to_file=(dx, 0, west, 0, dy, south),
        statements=[*statements, *sidecar_statements(path, reading)],
    )


def _points(path: Path, reading: Reading) -> tuple[Floats, list[Statement]]:
    """Rows of x, y and z, and what the lines above them state."""
    text = SPREADSHEET_ERROR.sub("nan", read_text(path, "XYZ file", MAX_XYZ_BYTES))
    if (table := find_table(text, _is_point, _MAX_TITLE_LINES)) is None:
        raise bad_file(path, f"{path} has no lines of x, y and z.", "Name an elevation file.")
    width = len(_values(table.first_cells))
    order, statements = columns_under(path, table.above, width, reading)
    with within(path):
        points = _numbers(table, width, order)
    if not np.isfinite(points[:, :2]).all() or np.abs(points[:, :2]).max() > MAX_COORDINATE:
        raise bad_file(path, f"{path} has a point with no x or y.", "Delete its line.")
    return points, [*statements, *comment_statements(path, "\n".join(table.above), reading)]


def _values(cells: list[str]) -> list[str]:
    """The cells before any comment."""
    return list(takewhile(lambda cell: not cell.startswith("#"), cells))


def _is_point(cells: list[str]) -> bool:
    """Three numbers among any cells, or two and a void."""
    cells = _values(cells)
    numbers = sum(bool(_NUMBER_START.match(cell)) for cell in cells)
    return numbers >= 3 or (numbers, len(cells)) == (2, 3)


def _numbers(table: Table, width: int, order: list[int]) -> Floats:
    """NumPy reads a tidy file fast. Row by row, more spellings are known, and a fault has its line."""
    text, delimiter = table.text, table.delimiter
    has_commas = delimiter != "," and "," in text
    if not has_commas or ("." not in text and _SURE_DECIMAL_COMMA.search(text)):
        plain = io.StringIO(text.replace(",", ".") if has_commas else text)
        with suppress(ValueError, IndexError):
            parted_by = None if delimiter == " " else delimiter
            return np.loadtxt(plain, delimiter=parted_by, quotechar='"', ndmin=2)[:, order]
    mark = decimal_mark_of(cell for row in islice(table.rows(), 1000) for cell in _values(row.cells))
    width, points = max(width, max(order) + 1), []
    for line, written in table.rows():
        if not (cells := _values(written)):
            continue
        # A delimiter shows that a last cell was left empty; spaces do not show which cell is missing.
        if not width - (delimiter != " ") <= len(cells) <= width:
            raise bad_line(line, f"has {len(cells)} values, not {width}", "Correct it.")
        x, y, z = ([*cells, ""][index] for index in order)
        try:
            height = np.nan if z.lower() in _VOID_WORDS else parse_number(z, mark)
            points.append((parse_number(x, mark), parse_number(y, mark), height))
        except ValueError as error:
            raise bad_number(f"line {line}: a value in", f"{x} {y} {z}", error, line=line) from error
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
    return bad_file(
        path,
        f"The points of {path} do not fill a regular grid.",
        "Make one of them first, with gdal_grid or QGIS; if they should, look for a mistyped x or y.",
    )

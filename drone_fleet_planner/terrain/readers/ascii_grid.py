"""Esri ASCII grids. GDAL can take a damaged value for 0, and does not know UTF-16, so we read them here."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.refusals import bad_file, within
from drone_fleet_planner.scenario.text import bad_number, open_text, parse_number, read_start, require_file
from drone_fleet_planner.terrain.georeference import Affine
from drone_fleet_planner.terrain.limits import MAX_ASCII_GRID_BYTES
from drone_fleet_planner.terrain.readers.grid_file import GridFile
from drone_fleet_planner.terrain.readers.heights import is_value
from drone_fleet_planner.terrain.readers.sidecars import comment_statements, sidecar_statements
from drone_fleet_planner.terrain.source import Reading

_HEADER_LINE = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_value)?|(?:z|xy)units)"
    r"[ \t=:\xa0]+(\S+)",
    re.IGNORECASE,
)
_HEADER = re.compile(rf"(?:\s*#.*\n)*((?:{_HEADER_LINE.pattern})+)", re.IGNORECASE)
_HEADER_CHARACTERS = 8192
_CHUNK_CHARACTERS = 1 << 22
_VOID_WORDS = ("nan", "-nan", "na", "null", "*", "-1.#ind", "1.#qnan", "-1.#qnan")


def open_ascii_grid(path: Path, reading: Reading) -> GridFile | None:
    """None if the file does not start like one."""
    if (header := _HEADER.match(read_start(path, "terrain file", _HEADER_CHARACTERS))) is None:
        return None
    require_file(path, "text grid", MAX_ASCII_GRID_BYTES)
    fields = {
        name.lower().replace("centre", "center").removesuffix("_value"): value
        for name, value in _HEADER_LINE.findall(header[1])
    }
    with within(path):
        shape = _shape(fields, path.stat().st_size)
        grid_to_file = _grid_to_file(fields, shape[0])
        marker = None if fields.get("nodata", "nan").lower() in _VOID_WORDS else _number(fields, "nodata")

    def read(rows: slice, columns: slice) -> Floats:
        values = _window(path, header.end(), shape, rows, columns)
        return values if marker is None else np.where(is_value(values, marker), np.nan, values)

    return GridFile(
        path=path,
        format="Esri ASCII grid",
        shape=shape,
        read=read,
        grid_to_file=grid_to_file,
        statements=[*comment_statements(path, header[0], reading), *sidecar_statements(path, reading)],
        declares_voids="nodata" in fields,
    )


def _number(fields: dict[str, str], *names: str) -> float:
    for name in names:
        if text := fields.get(name):
            try:
                return parse_number(text, "," if "," in text else ".")
            except ValueError as error:
                raise bad_number(name, text, error) from error
    raise InputError(f"the header has no {names[0]}.", "Add it, or export the grid again.", Kind.BAD_FILE)


def _shape(fields: dict[str, str], size_bytes: int) -> tuple[int, int]:
    rows, columns = _number(fields, "nrows"), _number(fields, "ncols")
    if not all(count.is_integer() and count > 0 for count in (rows, columns)):
        raise InputError("nrows and ncols must be whole numbers above 0.", kind=Kind.BAD_FILE)
    if rows * columns > size_bytes:
        cause = f"it is too short for its {columns:,.0f} × {rows:,.0f} values."
        raise InputError(cause, "Download it again.", Kind.BAD_FILE)
    return int(rows), int(columns)


def _grid_to_file(fields: dict[str, str], rows: int) -> Affine:
    dx, dy = _number(fields, "cellsize", "dx"), _number(fields, "cellsize", "dy")
    if min(dx, dy) <= 0:
        raise InputError("the cell size must be above 0.", kind=Kind.BAD_FILE)
    west = _number(fields, "xllcorner", "xllcenter") + ("xllcorner" in fields) * dx / 2
    south = _number(fields, "yllcorner", "yllcenter") + ("yllcorner" in fields) * dy / 2
    return (dx, 0.0, west, 0.0, -dy, south + dy * (rows - 1))


def _window(path: Path, header_length: int, shape: tuple[int, int], rows: slice, columns: slice) -> Floats:
    """Every value is counted, since one too few shifts all the rest, but only the window's are converted."""
    width, parts, seen = shape[1], [], 0
    for words in _words(path, header_length):
        for row in range(max(rows.start, seen // width), min(rows.stop, (seen + len(words)) // width + 1)):
            start = row * width - seen
            wanted = words[max(start + columns.start, 0) : max(start + columns.stop, 0)]
            try:
                parts.append(np.array(wanted, dtype=float))
            except ValueError:
                parts.append(np.array([_value(word, path, row) for word in wanted]))
        seen += len(words)
    if seen != shape[0] * width:
        raise bad_file(
            path,
            f"{path} has {seen:,} values, but its header promises {width:,} × {shape[0]:,} = "
            f"{shape[0] * width:,}. It is cut short or damaged.",
            "Download or export it again.",
        )
    return np.concatenate(parts).reshape(rows.stop - rows.start, columns.stop - columns.start)


def _words(path: Path, header_length: int) -> Iterator[list[str]]:
    """In chunks, not lines, since some programs write all the values on one line."""
    with open_text(path, "text grid") as stream:
        stream.read(header_length)
        unfinished = ""
        while chunk := stream.read(_CHUNK_CHARACTERS).replace(",", ".").replace("\x1a", " "):
            words = (unfinished + chunk).split()
            unfinished = "" if chunk[-1].isspace() else words.pop()[:100]
            yield words
        yield unfinished.split()


def _value(word: str, path: Path, row: int) -> float:
    try:
        return np.nan if word.lower() in _VOID_WORDS else parse_number(word, ".")
    except ValueError as error:
        raise bad_number(f"Row {row + 1} of {path}:", word, error, path=str(path)) from error

"""Esri ASCII grids. GDAL can take a damaged value for 0, and does not know UTF-16, so we read them here."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.text import (
    encoding_of,
    parse_number,
    read_bytes,
    reason,
    require_file,
    shown,
)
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
_COMMENTS = re.compile(r"(?:\s*#[^\r\n]*[\r\n])*")
_START_BYTES = 8192
_CHUNK_CHARACTERS = 1 << 22
_VOID_WORDS = ("nan", "-nan", "na", "null", "*", "-1.#ind", "1.#qnan", "-1.#qnan")


class _Header(NamedTuple):
    values: dict[str, str]
    text: str
    encoding: str


def is_ascii_grid(path: Path) -> bool:
    return bool(_header(path).values)


def _header(path: Path) -> _Header:
    start = read_bytes(path, "terrain file", first=_START_BYTES)
    text = start.decode(encoding_of(start), errors="replace")
    comments = _COMMENTS.match(text)
    values, end = {}, comments.end() if comments else 0
    while line := _HEADER_LINE.match(text, end):
        name = line[1].lower().replace("centre", "center").removesuffix("_value")
        values[name], end = line[2], line.end()
    return _Header(values, text[:end], encoding_of(start))


def open_ascii_grid(path: Path, reading: Reading) -> GridFile:
    require_file(path, "text grid", MAX_ASCII_GRID_BYTES)
    header = _header(path)
    counts = [_number(path, header, name) for name in ("nrows", "ncols")]
    if not all(count.is_integer() and count > 0 for count in counts):
        raise InputError(f"In {path}, nrows and ncols must be whole numbers above 0.")
    shape = (int(counts[0]), int(counts[1]))
    if shape[0] * shape[1] > path.stat().st_size:
        raise InputError(
            f"{path} is too short for its {shape[1]:,} × {shape[0]:,} values. Download it again."
        )
    has_marker = header.values.get("nodata", "nan").lower() not in _VOID_WORDS
    marker = _number(path, header, "nodata") if has_marker else None

    def read(rows: slice, columns: slice) -> Floats:
        values = _window(path, header, shape, rows, columns)
        return values if marker is None else np.where(is_value(values, marker), np.nan, values)

    return GridFile(
        path=path,
        format="Esri ASCII grid",
        shape=shape,
        read=read,
        grid_to_file=_grid_to_file(path, header, shape[0]),
        statements=[*comment_statements(path, header.text, reading), *sidecar_statements(path, reading)],
        declares_voids="nodata" in header.values,
    )


def _number(path: Path, header: _Header, *names: str) -> float:
    for name in names:
        if text := header.values.get(name):
            try:
                return parse_number(text, "," if "," in text else ".")
            except ValueError as error:
                raise InputError(f"In {path}, {name} {shown(text)} {error}. Correct it.") from error
    raise InputError(f"The header of {path} has no {names[0]}. Add it, or export the grid again.")


def _grid_to_file(path: Path, header: _Header, rows: int) -> Affine:
    dx, dy = _number(path, header, "cellsize", "dx"), _number(path, header, "cellsize", "dy")
    if min(dx, dy) <= 0:
        raise InputError(f"In {path}, the cell size must be above 0.")
    west = _number(path, header, "xllcorner", "xllcenter") + ("xllcorner" in header.values) * dx / 2
    south = _number(path, header, "yllcorner", "yllcenter") + ("yllcorner" in header.values) * dy / 2
    return (dx, 0.0, west, 0.0, -dy, south + dy * (rows - 1))


def _window(path: Path, header: _Header, shape: tuple[int, int], rows: slice, columns: slice) -> Floats:
    """Every value is counted, since one too few shifts all the rest, but only the window's are converted."""
    width, parts, seen = shape[1], [], 0
    for words in _words(path, header):
        for row in range(max(rows.start, seen // width), min(rows.stop, (seen + len(words)) // width + 1)):
            start = row * width - seen
            wanted = words[max(start + columns.start, 0) : max(start + columns.stop, 0)]
            parts.append(_converted(wanted, f"Row {row + 1} of {path}"))
        seen += len(words)
    if seen != shape[0] * width:
        raise InputError(
            f"{path} has {seen:,} values, but its header promises {width:,} × {shape[0]:,} = "
            f"{shape[0] * width:,}. It is cut short or damaged: download or export it again."
        )
    return np.concatenate(parts).reshape(rows.stop - rows.start, columns.stop - columns.start)


def _words(path: Path, header: _Header) -> Iterator[list[str]]:
    try:
        with path.open(encoding=header.encoding, errors="replace", newline="") as stream:
            stream.read(len(header.text))
            unfinished = ""
            while chunk := stream.read(_CHUNK_CHARACTERS):
                words = (unfinished + chunk.replace(",", ".").replace("\x1a", " ")).split()
                unfinished = (
                    words.pop()[:100] if words and not (chunk[-1].isspace() or chunk[-1] == "\x1a") else ""
                )
                yield words
            yield unfinished.split()
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read {path}: {reason(error)}.") from error


def _converted(words: list[str], place: str) -> Floats:
    try:
        return np.array(words, dtype=float)
    except ValueError:
        return np.array([_value(word, place) for word in words])


def _value(word: str, place: str) -> float:
    try:
        return np.nan if word.lower() in _VOID_WORDS else parse_number(word, ".")
    except ValueError as error:
        raise InputError(f"{place} has {shown(word)}, which {error}. Correct it.") from error

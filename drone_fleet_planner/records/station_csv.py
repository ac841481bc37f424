"""Station lists, as spreadsheets and hands write them."""

import csv
import io
import math
import re
from pathlib import Path
from typing import NamedTuple

from drone_fleet_planner.errors import InputError
from drone_fleet_planner.geometry import Pose
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.scenario.text import (
    MEGABYTE,
    SPREADSHEET_ERROR,
    decimal_mark_in,
    parse_number,
    read_bytes,
    read_text,
    shown,
)
from drone_fleet_planner.terrain.georeference import Georeference

SAME_PLACE_M = 10.0
MAX_STATIONS = 2000
MAX_COORDINATE_M = 1e8
MAX_CSV_BYTES = 5 * MEGABYTE
_DELIMITERS = ",;\t| "
_COLUMN_OF_TITLE = {
    **{title: name for name in "xyz" for title in (name, f"{name}m")},
    **dict.fromkeys(("heading", "headingdeg", "headingdegrees"), "heading_deg"),
    **dict.fromkeys(("id", "station", "stationid"), "id"),
    **dict.fromkeys(("lat", "latitude"), "lat"),
    **dict.fromkeys(("lon", "longitude"), "lon"),
    "role": "role",
}
_NUMBERS = ("x", "y", "z", "heading_deg")


_UNITS = ("", "-", "m", "metres", "meters", "deg", "degrees", "°")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_stations(path: str | Path, georeference: Georeference | None = None) -> tuple[Station, ...]:
    """Columns x, y and z in `map` metres, and optionally id, heading_deg and role; others are ignored.

    With a georeference, any lat and lon must agree with x and y, whose origin moves with the area.
    Ids only give the order: stations are numbered from 0, camera stations first.
    """
    file = Path(path)
    if read_bytes(file, "station list", MAX_CSV_BYTES, first=4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file} is a workbook. Save the sheet as CSV.")
    try:
        return _stations(*_table(read_text(file, "station list", MAX_CSV_BYTES)), georeference)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{file}: {error}.") from error


def _table(text: str) -> tuple[list[str], list[_Row], str]:
    """The columns' names, the rows under them and the delimiter: whichever one reveals a header."""
    candidates = {delimiter: _rows(text, delimiter) for delimiter in _DELIMITERS}
    for delimiter, rows in candidates.items():
        for index, row in enumerate(rows):
            names = [_column(title) for title in row.cells]
            if {"x", "y", "z"} <= set(names):
                if twice := [name for name in names if name and names.count(name) > 1]:
                    raise ValueError(f"line {row.line} has two columns for {twice[0]}. Keep one")
                body = [below for below in rows[index + 1 :] if below.cells != row.cells]
                return names, [below for below in body if not _is_remark(below)], delimiter
    for delimiter in ";\t,| ":
        rows = [row for row in candidates[delimiter] if not _is_remark(row)]
        if (
            rows
            and all(len(row.cells) == 3 for row in rows)
            and not re.search("[a-df-zA-DF-Z]", str(rows[0].cells))
        ):
            return ["x", "y", "z"], rows, delimiter
    raise ValueError("no row names the columns x, y and z. Start with the line x,y,z, and give metres")


def _is_remark(row: _Row) -> bool:
    """A comment, or a row that only names the units that are expected anyway."""
    is_comment = row.cells[0].startswith("#") and not SPREADSHEET_ERROR.match(row.cells[0])
    return is_comment or all(cell.strip("()[]").lower() in _UNITS for cell in row.cells)


def _rows(text: str, delimiter: str) -> list[_Row]:
    """Without empty rows, and without empty cells at a row's end."""
    spaced = re.sub(r"(?m)^[ \t]+", "", text).replace("\t", " ") if delimiter == " " else text
    reader = csv.reader(io.StringIO(spaced), delimiter=delimiter, skipinitialspace=True)
    rows = []
    for cells in reader:
        trimmed = [cell.strip().strip("\u200b\ufeff") for cell in cells]
        while trimmed and not trimmed[-1]:
            trimmed.pop()
        if trimmed:
            rows.append(_Row(reader.line_num, trimmed))
        if len(rows) > 2 * MAX_STATIONS:
            break
    return rows


def _column(title: str) -> str:
    return _COLUMN_OF_TITLE.get(re.sub("[^a-z0-9]", "", title.lower()), "")


def _stations(
    names: list[str], rows: list[_Row], delimiter: str, georeference: Georeference | None
) -> tuple[Station, ...]:
    if not rows:
        raise ValueError("there are no stations under the header. Add a row for each")
    if len(rows) > MAX_STATIONS:
        raise ValueError(f"it lists more stations than the limit of {MAX_STATIONS:,}. Split the area")
    records = [_record(names, row) for row in rows]
    marks = {decimal_mark_in(record.get(name, "")) for record in records for name in _NUMBERS} - {None}
    mark = marks.pop() if len(marks) == 1 else None
    found = [
        (_is_relay(record, row.line), _pose(record, row.line, mark, delimiter))
        for record, row in zip(records, rows, strict=True)
    ]
    for record, row, (_, pose) in zip(records, rows, found, strict=True):
        if georeference and record.get("lat") and record.get("lon"):
            _check_place(georeference, record, row.line, pose)
    _refuse_repeats([pose.point for _, pose in found], rows, "place")
    order = sorted(_order(records, rows), key=lambda index: found[index][0])
    return tuple(Station(new_id, found[index][1], found[index][0]) for new_id, index in enumerate(order))


def _check_place(georeference: Georeference, record: dict[str, str], line: int, pose: Pose) -> None:
    lat, lon = (float(record[name].replace(",", ".")) for name in ("lat", "lon"))
    apart_m = math.dist([float(part) for part in georeference.to_map(lat, lon)], pose.point[:2])
    if not apart_m <= SAME_PLACE_M:
        raise ValueError(
            f"line {line}: x and y are {apart_m:,.0f} m from lat and lon. They count from the area's corner, "
            "so give the area that the list was made for, or delete the lat and lon columns"
        )


def _record(names: list[str], row: _Row) -> dict[str, str]:
    if len(row.cells) > len(names):
        raise ValueError(
            f"line {row.line} has {len(row.cells)} values for {len(names)} columns. "
            "Use a point as the decimal mark, or semicolons between the columns"
        )
    if re.fullmatch(r"(?i)(grand |sub)?totals?:?|sum|mean|average", next(filter(None, row.cells))):
        raise ValueError(f"line {row.line} is a summary, not a station. Delete it")
    # Spreadsheets keep a number as text by writing ="12" or '12.
    cells = (re.sub(r"""^(?:="(.*)"|'(.*))$""", r"\1\2", cell) for cell in row.cells)
    return dict(zip(names, cells, strict=False))


def _pose(record: dict[str, str], line: int, mark: str | None, delimiter: str) -> Pose:
    values = []
    for name in _NUMBERS:
        text = record.get(name) or ("0" if name == "heading_deg" else "")
        if not text:
            raise ValueError(f"line {line} has no {name}. Fill it in, or delete the line")
        number = text.removesuffix("°" if name == "heading_deg" else " m")
        try:
            # Where semicolons part the columns, a point may well mark thousands.
            if mark is None and delimiter == ";" and "." in number and not decimal_mark_in(number):
                raise ValueError(f"could be {number}0 or {number.replace('.', '')}; write one of those")
            values.append(parse_number(number, mark))
            if abs(values[-1]) > MAX_COORDINATE_M:
                raise ValueError("is too large")
        except ValueError as error:
            raise ValueError(f"line {line}: {name} {shown(text)} {error}") from error
    return Pose(values[0], values[1], values[2], values[3] % 360)


def _is_relay(record: dict[str, str], line: int) -> bool:
    role = record.get("role", "").lower() or "camera"
    if role not in ("camera", "relay"):
        raise ValueError(f"line {line}: role must be camera or relay, not {shown(record['role'])}")
    return role == "relay"


def _order(records: list[dict[str, str]], rows: list[_Row]) -> list[int]:
    """By id where all ids are numbers, and otherwise as written."""
    ids = [record.get("id", "") for record in records]
    if all(ids):
        _refuse_repeats(ids, rows, "id")
    try:
        numbers = [parse_number(text) for text in ids]
    except ValueError:
        return list(range(len(ids)))
    return sorted(range(len(ids)), key=numbers.__getitem__)


def _refuse_repeats(
    values: list[str] | list[tuple[float, float, float]], rows: list[_Row], what: str
) -> None:
    first_lines: dict[object, int] = {}
    for value, row in zip(values, rows, strict=True):
        if (first := first_lines.setdefault(value, row.line)) != row.line:
            raise ValueError(f"lines {first} and {row.line} have the same {what}. Change or delete one")

"""Station lists, as spreadsheets and hands write them."""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import STRAIGHT_DOWN_DEG, Pose
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.records.station_places import HEIGHTS, has_places, located
from drone_fleet_planner.records.station_rows import MAX_STATIONS, ListedRow, StationList, station_list_of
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
from drone_fleet_planner.terrain.ground import Ground

MAX_ROWS = 10 * MAX_STATIONS
MAX_COORDINATE_M = 1e8
MAX_CSV_BYTES = 5 * MEGABYTE
_DELIMITERS = ",;\t| "
_COLUMN_OF_TITLE = {
    **{title: name for name in "xyz" for title in (name, f"{name}m")},
    **dict.fromkeys(("heading", "headingdeg", "headingdegrees"), "heading_deg"),
    **dict.fromkeys(("id", "station", "stationid"), "id"),
    **dict.fromkeys(("lat", "latitude"), "lat"),
    **dict.fromkeys(("lon", "long", "lng", "longitude"), "lon"),
    **dict.fromkeys(("place", "position", "coordinates", "utm", "mgrs", "usng"), "place"),
    **dict.fromkeys(("altamslm", "altamsl", "amslm"), "alt_amsl_m"),
    **dict.fromkeys(("altaglm", "altagl", "aglm"), "alt_agl_m"),
    **dict.fromkeys(("pitch", "pitchdeg", "pitchdegrees", "gimbalpitch", "gimbalpitchdeg"), "pitch_deg"),
    "role": "role",
    "view": "view",
    "drone": "drone",
    "tourorder": "tour_order",
}
_NUMBERS = ("x", "y", "z", "heading_deg", "pitch_deg", "view", "tour_order", *HEIGHTS[1:])


_UNITS = ("", "-", "m", "metres", "meters", "deg", "degrees", "°")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_stations(path: str | Path, georeference: Georeference | None = None) -> tuple[Station, ...]:
    """The stations of `read_station_list`, without their tours."""
    return read_station_list(path, georeference).stations


def read_station_list(
    path: str | Path, georeference: Georeference | None = None, ground: Ground | None = None
) -> StationList:
    """Columns x, y and z in `map` metres, and optionally id, heading_deg and role; others are ignored.

    On a `ground` that has a georeference, lat and lon or a place may stand for x and y, and alt_amsl_m or
    alt_agl_m for z.
    With pitch_deg, each row is a view, and rows of one place are the views of one station: in the order
    of their view column, or as written. The station's own heading is that of its first view.
    Stations that have a tour_order and the same drone are one tour.
    With a georeference, any lat and lon must agree with x and y, whose origin moves with the area.
    Ids only give the order: stations are numbered from 0, camera stations first.
    """
    file = Path(path)
    if read_bytes(file, "station list", MAX_CSV_BYTES, first=4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file} is a workbook. Save the sheet as CSV.")
    georeference = georeference or (ground.georeference if ground else None)
    try:
        return _stations(*_table(read_text(file, "station list", MAX_CSV_BYTES)), georeference, ground)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{file}: {error}.") from error


def _table(text: str) -> tuple[list[str], list[_Row], str]:
    """The columns' names, the rows under them and the delimiter: whichever one reveals a header."""
    candidates = {delimiter: _rows(text, delimiter) for delimiter in _DELIMITERS}
    for delimiter, rows in candidates.items():
        for index, row in enumerate(rows):
            names = [_column(title) for title in row.cells]
            if "pitch_deg" not in names:
                names = ["" if name == "view" else name for name in names]
            if "tour_order" not in names:
                names = ["" if name == "drone" else name for name in names]
            if {"x", "y"} <= set(names):
                names = ["" if name == "place" else name for name in names]
            if "z" in names:
                names = ["" if name in HEIGHTS[1:] else name for name in names]
            if has_places(names):
                if twice := [name for name in names if name and names.count(name) > 1]:
                    raise ValueError(f"line {row.line} has two columns for {twice[0]}. Keep one")
                _refuse_unread_views(names, row)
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
    raise ValueError(
        "no row names the columns x, y and z. Start with the line x,y,z, and give metres. For places on the "
        "Earth, start with lat,lon,alt_agl_m or place,alt_amsl_m: a height must name its datum"
    )


def _refuse_unread_views(names: list[str], header: _Row) -> None:
    """Ignoring such a column would point every camera straight down without a word."""
    for title in header.cells if "pitch_deg" not in names else ():
        if re.search(r"(?i)pitch|tilt|^views$", title):
            raise ValueError(
                f"line {header.line} has a column {shown(title)}, which is not read. Give one row for each "
                "view, with heading_deg and pitch_deg (0 is level, -90 straight down), or delete the column"
            )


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
        if len(rows) > 2 * MAX_ROWS:
            break
    return rows


def _column(title: str) -> str:
    return _COLUMN_OF_TITLE.get(re.sub("[^a-z0-9]", "", title.lower()), "")


def _stations(
    names: list[str],
    rows: list[_Row],
    delimiter: str,
    georeference: Georeference | None,
    ground: Ground | None,
) -> StationList:
    if not rows:
        raise ValueError("there are no stations under the header. Add a row for each")
    if len(rows) > MAX_ROWS:
        raise ValueError(f"it has more rows than the limit of {MAX_ROWS:,}. Split the area")
    records = [_record(names, row) for row in rows]
    marks = {decimal_mark_in(record.get(name, "")) for record in records for name in _NUMBERS} - {None}
    mark = marks.pop() if len(marks) == 1 else None
    listed = []
    for record, (line, _) in zip(records, rows, strict=True):
        numbers = {
            name: _number(name, record[name], line, mark, delimiter) for name in _NUMBERS if record.get(name)
        }
        listed.append(_listed(record, located(record, numbers, line, georeference, ground), line))
    return station_list_of(listed)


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


def _listed(record: dict[str, str], numbers: dict[str, float], line: int) -> ListedRow:
    pitch_deg = numbers.get("pitch_deg")
    # Only a camera that looks straight down sees much the same whichever way it faces.
    is_tilted = pitch_deg not in (None, STRAIGHT_DOWN_DEG)
    for name in ("x", "y", "z", *["heading_deg"] * is_tilted):
        if name not in numbers:
            raise ValueError(f"line {line} has no {name}. Fill it in, or delete the line")
    if pitch_deg is not None and not -180 <= pitch_deg <= 90:
        raise ValueError(
            f"line {line}: pitch_deg {shown(record['pitch_deg'])} must be from -180 to 90. "
            "Give degrees, with 0 level and -90 straight down"
        )
    pose = Pose(numbers["x"], numbers["y"], numbers["z"], numbers.get("heading_deg", 0.0) % 360)
    orders = (numbers.get("view"), record.get("drone", ""), numbers.get("tour_order"))
    return ListedRow(line, record.get("id", ""), pose, _is_relay(record, line), pitch_deg, *orders)


def _number(name: str, text: str, line: int, mark: str | None, delimiter: str) -> float:
    number = text.removesuffix("°" if name.endswith("_deg") else " m")
    try:
        # Where semicolons part the columns, a point may well mark thousands.
        if mark is None and delimiter == ";" and "." in number and not decimal_mark_in(number):
            raise ValueError(f"could be {number}0 or {number.replace('.', '')}; write one of those")
        value = parse_number(number, mark)
        if abs(value) > MAX_COORDINATE_M:
            raise ValueError("is too large")
    except ValueError as error:
        raise ValueError(f"line {line}: {name} {shown(text)} {error}") from error
    return value


def _is_relay(record: dict[str, str], line: int) -> bool:
    role = record.get("role", "").lower() or "camera"
    if role not in ("camera", "relay"):
        raise ValueError(f"line {line}: role must be camera or relay, not {shown(record['role'])}")
    return role == "relay"

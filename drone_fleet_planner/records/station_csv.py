"""Station lists, as spreadsheets and hands write them."""

import re
from itertools import islice
from pathlib import Path

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import STRAIGHT_DOWN_DEG, Pose
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.records.station_places import HEIGHTS, has_places, located
from drone_fleet_planner.records.station_rows import MAX_STATIONS, ListedRow, StationList, station_list_of
from drone_fleet_planner.scenario.refusals import bad_file, bad_line, within
from drone_fleet_planner.scenario.table import Row, decimal_mark_of, find_table
from drone_fleet_planner.scenario.text import (
    MEGABYTE,
    AmbiguousNumberError,
    bad_number,
    decimal_mark_in,
    decode,
    parse_number,
    read_bytes,
    shown,
)
from drone_fleet_planner.terrain.ground import Ground

MAX_ROWS = 10 * MAX_STATIONS
MAX_COORDINATE_M = 1e8
MAX_CSV_BYTES = 5 * MEGABYTE
_MAX_TITLE_LINES = 1000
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


def read_stations(path: str | Path) -> tuple[Station, ...]:
    """The stations of `read_station_list`, without their tours."""
    return read_station_list(path).stations


def read_station_list(path: str | Path, ground: Ground | None = None) -> StationList:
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
    data = read_bytes(file, "station list", MAX_CSV_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise bad_file(file, f"{file} is a workbook.", "Save the sheet as CSV.")
    text = decode(data, f"The station list {file}", path=str(file))
    with within(file):
        return _stations(*_table(text), ground)


def _table(text: str) -> tuple[list[str], list[Row], str]:
    """The columns' names, the rows under them, and the delimiter."""
    if table := find_table(text, lambda titles: has_places(_names(titles)), _MAX_TITLE_LINES):
        header, *rows = islice(table.rows(), 2 * MAX_ROWS)
        names = _names(header.cells)
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise bad_line(header.line, f"has two columns for {twice[0]}", "Keep one.", Kind.AMBIGUOUS)
        _refuse_unread_views(names, header)
        rows = [row for row in rows if row.cells != header.cells and not _is_remark(row)]
        return names, rows, table.delimiter
    # Anything else above three bare columns might be titles that put them in another order.
    table = find_table(text, _is_bare_point, _MAX_TITLE_LINES)
    if table and all(map(_is_remark, table.rows_above())):
        rows = [row for row in islice(table.rows(), 2 * MAX_ROWS) if not _is_remark(row)]
        return ["x", "y", "z"], rows, table.delimiter
    raise InputError(
        "no row names the columns x, y and z.",
        "Start with the line x,y,z, and give metres. For places on the Earth, start with lat,lon,alt_agl_m "
        "or place,alt_amsl_m: a height must name its datum.",
        Kind.BAD_FILE,
    )


def _names(titles: list[str]) -> list[str]:
    """Empty for a column that is not read: one that is unknown, or that the others leave no use for."""
    names = [_COLUMN_OF_TITLE.get(re.sub("[^a-z0-9]", "", title.lower()), "") for title in titles]
    is_unread = {
        "view": "pitch_deg" not in names,
        "drone": "tour_order" not in names,
        "place": "x" in names and "y" in names,
        **dict.fromkeys(HEIGHTS[1:], "z" in names),
    }
    return ["" if is_unread.get(name) else name for name in names]


def _is_bare_point(cells: list[str]) -> bool:
    return len(cells) == 3 and all(re.match(r"[-+−.,]*\d", cell) for cell in cells)


def _refuse_unread_views(names: list[str], header: Row) -> None:
    """Ignoring such a column would point every camera straight down without a word."""
    for title in header.cells if "pitch_deg" not in names else ():
        if re.search(r"(?i)pitch|tilt|^views$", title):
            raise bad_line(
                header.line,
                f"has a column {shown(title)}, which is not read",
                "Give one row for each view, with heading_deg and pitch_deg (0 is level, -90 straight down), "
                "or delete the column.",
            )


def _is_remark(row: Row) -> bool:
    """A comment, or a row that only names the units that are expected anyway."""
    return row.is_comment or all(cell.strip("()[]").lower() in _UNITS for cell in row.cells)


def _stations(names: list[str], rows: list[Row], delimiter: str, ground: Ground | None) -> StationList:
    if not rows:
        raise InputError("there are no stations under the header.", "Add a row for each.", Kind.BAD_FILE)
    if len(rows) > MAX_ROWS:
        cause = f"it has more rows than the limit of {MAX_ROWS:,}."
        raise InputError(cause, "Split the area.", Kind.PAST_LIMIT)
    records = [_record(names, row) for row in rows]
    mark = decimal_mark_of(record.get(name, "") for record in records for name in _NUMBERS)
    listed = []
    for record, (line, _) in zip(records, rows, strict=True):
        numbers = {
            name: _number(name, record[name], line, mark, delimiter) for name in _NUMBERS if record.get(name)
        }
        listed.append(_listed(record, located(record, numbers, line, ground), line))
    return station_list_of(listed)


def _record(names: list[str], row: Row) -> dict[str, str]:
    if len(row.cells) > len(names):
        raise bad_line(
            row.line,
            f"has {len(row.cells)} values for {len(names)} columns",
            "Use a point as the decimal mark, or semicolons between the columns.",
        )
    if re.fullmatch(r"(?i)(grand |sub)?totals?:?|sum|mean|average", next(filter(None, row.cells))):
        raise bad_line(row.line, "is a summary, not a station", "Delete it.")
    # Spreadsheets keep a number as text by writing ="12" or '12.
    cells = (re.sub(r"""^(?:="(.*)"|'(.*))$""", r"\1\2", cell) for cell in row.cells)
    return dict(zip(names, cells, strict=False))


def _listed(record: dict[str, str], numbers: dict[str, float], line: int) -> ListedRow:
    pitch_deg = numbers.get("pitch_deg")
    # Only a camera that looks straight down sees much the same whichever way it faces.
    is_tilted = pitch_deg not in (None, STRAIGHT_DOWN_DEG)
    for name in ("x", "y", "z", *["heading_deg"] * is_tilted):
        if name not in numbers:
            raise bad_line(line, f"has no {name}", "Fill it in, or delete the line.")
    if pitch_deg is not None and not -180 <= pitch_deg <= 90:
        raise bad_line(
            line,
            f"has pitch_deg {shown(record['pitch_deg'])}, which must be from -180 to 90",
            "Give degrees, with 0 level and -90 straight down.",
        )
    pose = Pose(numbers["x"], numbers["y"], numbers["z"], numbers.get("heading_deg", 0.0) % 360)
    orders = (numbers.get("view"), record.get("drone", ""), numbers.get("tour_order"))
    return ListedRow(line, record.get("id", ""), pose, _is_relay(record, line), pitch_deg, *orders)


def _number(name: str, text: str, line: int, mark: str | None, delimiter: str) -> float:
    number = text.removesuffix("°" if name.endswith("_deg") else " m")
    try:
        # Where semicolons part the columns, a point may well mark thousands.
        if mark is None and delimiter == ";" and "." in number and not decimal_mark_in(number):
            raise AmbiguousNumberError(f"could be {number}0 or {number.replace('.', '')}")
        value = parse_number(number, mark)
        if abs(value) > MAX_COORDINATE_M:
            raise ValueError("is too large")
    except ValueError as error:
        raise bad_number(f"line {line}: {name}", text, error, line=line) from error
    return value


def _is_relay(record: dict[str, str], line: int) -> bool:
    role = record.get("role", "").lower() or "camera"
    if role not in ("camera", "relay"):
        raise bad_line(line, f"has the role {shown(record['role'])}", "Write camera or relay.")
    return role == "relay"

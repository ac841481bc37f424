"""Putting the rows of a station list together: a station that sweeps has one row for each view."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.scenario.refusals import bad_line
from drone_fleet_planner.scenario.text import parse_number

MAX_STATIONS = 2000
MAX_VIEWS = 1000
"""At one station."""


class ListedRow(NamedTuple):
    """One row of a station list, with its numbers read. What it leaves blank is empty or None."""

    line: int
    id: str
    pose: Pose
    is_relay: bool
    pitch_deg: float | None
    view: float | None
    """Its place in the order of the station's views."""
    drone: str = ""
    tour_order: float | None = None
    """The station's place in that drone's tour."""


class StationList(NamedTuple):
    """What a station list holds."""

    stations: tuple[Station, ...]
    tours: tuple[tuple[int, ...], ...]
    """For each drone that serves two or more stations, their ids in the order flown."""


def station_list_of(rows: Sequence[ListedRow]) -> StationList:
    """Numbered from 0, camera stations first."""
    by_place: dict[Hashable, list[ListedRow]] = {}
    for row in rows:
        by_place.setdefault(row.pose.point, []).append(row)
    if len(by_place) > MAX_STATIONS:
        cause = f"it lists more stations than the limit of {MAX_STATIONS:,}."
        raise InputError(cause, "Split the area.", Kind.PAST_LIMIT)
    groups = [_in_view_order(group) for group in by_place.values()]
    groups = sorted(_in_id_order(groups), key=lambda group: group[0].is_relay)
    stations = tuple(
        Station(new_id, group[0].pose, group[0].is_relay, _views(group))
        for new_id, group in enumerate(groups)
    )
    return StationList(stations, _tours(groups))


def _tours(groups: list[list[ListedRow]]) -> tuple[tuple[int, ...], ...]:
    by_drone: dict[str, list[tuple[int, ListedRow]]] = {}
    for station, rows in enumerate(groups):
        if row := _toured_row(rows):
            by_drone.setdefault(row.drone, []).append((station, row))
    tours = []
    for stops in by_drone.values():
        rows = [row for _, row in stops]
        _refuse_repeats(rows, lambda row: row.tour_order, "drone and tour_order")
        tours.append(tuple(station for station, _ in sorted(stops, key=lambda stop: stop[1].tour_order or 0)))
    return tuple(sorted(tour for tour in tours if len(tour) > 1))


def _toured_row(rows: list[ListedRow]) -> ListedRow | None:
    """The row that puts a station on a tour. Its other views may repeat that, or leave it blank."""
    toured = [row for row in rows if row.tour_order is not None]
    for row in toured:
        if row.is_relay:
            raise bad_line(row.line, "is a relay, which cannot tour", "Clear its tour_order.")
        if not row.drone:
            raise bad_line(row.line, "has a tour_order but no drone", "Say which drone flies it.")
        if (row.drone, row.tour_order) != (toured[0].drone, toured[0].tour_order):
            same = "place, but not the same drone and tour_order"
            raise _clash(toured[0].line, row.line, same, "A station is visited once in a lap, by one drone.")
    return toured[0] if toured else None


def _views(rows: list[ListedRow]) -> tuple[View, ...]:
    return tuple(View(row.pose.heading_deg, row.pitch_deg) for row in rows if row.pitch_deg is not None)


def _in_view_order(rows: list[ListedRow]) -> list[ListedRow]:
    """The rows of one place: by their view numbers, or as written where they have none."""
    first = rows[0]
    for row in rows:
        if row.is_relay and row.pitch_deg is not None:
            raise bad_line(row.line, "is a relay, which takes no views", "Clear its pitch_deg.")
        if row.view is not None and row.pitch_deg is None:
            raise bad_line(row.line, "is a view with no pitch_deg", "Fill it in: -90 is straight down.")
    for row in rows[1:]:
        if first.pitch_deg is None or row.pitch_deg is None:
            cure = "Change or delete one or, for views of one station, give each a pitch_deg."
            raise _clash(first.line, row.line, "place", cure)
        if row.id and row.id != first.id:
            cure = "Give the views of one station the same id."
            raise _clash(first.line, row.line, "place but different ids", cure)
        if (row.view is None) != (first.view is None):
            cure = "Number all of its views, or none."
            raise _clash(first.line, row.line, "place, but only one has a view number", cure)
    if len(rows) > MAX_VIEWS:
        problem = f"starts a station with more views than the limit of {MAX_VIEWS:,}"
        raise bad_line(first.line, problem, kind=Kind.PAST_LIMIT)
    if first.view is None:
        _refuse_repeats(rows, lambda row: (row.pose, row.pitch_deg), "place and view")
        return rows
    _refuse_repeats(rows, lambda row: row.view, "place and view number")
    return sorted(rows, key=lambda row: row.view or 0)


def _in_id_order(groups: list[list[ListedRow]]) -> list[list[ListedRow]]:
    """By id where all ids are numbers, and otherwise as written."""
    firsts = [min(group, key=lambda row: row.line) for group in groups]
    if all(row.id for row in firsts):
        _refuse_repeats(firsts, lambda row: row.id, "id but different places")
    try:
        numbers = [parse_number(row.id) for row in firsts]
    except ValueError:
        return groups
    return [groups[index] for index in sorted(range(len(groups)), key=numbers.__getitem__)]


def _refuse_repeats(rows: list[ListedRow], key: Callable[[ListedRow], Hashable], what: str) -> None:
    first_lines: dict[Hashable, int] = {}
    for row in rows:
        if (first := first_lines.setdefault(key(row), row.line)) != row.line:
            raise _clash(first, row.line, what, "Change or delete one.")


def _clash(first_line: int, line: int, same: str, cure: str) -> InputError:
    return InputError(f"lines {first_line} and {line} have the same {same}.", cure, Kind.BAD_FILE, line=line)

"""A sheet to print for each pilot: where to stand, the route, the times, the heights and what to set."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape

from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.energy.power import reserve_j
from drone_fleet_planner.export.missions.sorties import Sortie
from drone_fleet_planner.export.places import placed_ground
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.pilots import spoken
from drone_fleet_planner.report.pilots.briefing import Briefing, PilotBriefing, briefing_for
from drone_fleet_planner.report.pilots.sheet_map import SheetMaps

LAUNCH_INTERVAL_S = 30.0
"""The routes keep apart in any order. This lets the team watch one take-off at a time."""
MOST_FLIGHTS, MOST_ROWS = 4, 9
"""What a sheet has room for. The rows are shared by the flights and the stations, two to a row."""
MOST_IN_A_REPORT = 24
_TITLE = "Pilot sheets"
_NOTE = (
    "These are for exported missions, in which each pilot flies one drone. drone-fleet export writes them "
    "again as pilots.html. Print that file instead if the export was given other settings."
)
_FLIGHT_HEADINGS = ("File", "Launch", "On station", "Turn for home by", "Landed", "First stop", "Last")
_STATION_HEADINGS = ("Station", "Place", "Above pad", "Above ground", "Battery")


def sheets_card(plan: Plan) -> str:
    """The report's part. It is empty where there are no pads, or no places to read out."""
    if not plan.lanes or plan.ground is None or plan.ground.georeference is None:
        return ""
    if len(plan.assignments) > MOST_IN_A_REPORT:
        return wording.card("pilots", _TITLE, "", "drone-fleet export writes these, as pilots.html.")
    try:
        briefing = briefing_for(plan)
    except FleetError as refusal:
        return wording.card(
            "pilots", _TITLE, "", f"There are none, since no mission can be written. {refusal}"
        )
    body = (
        '<button id="print-sheets" class="live" type="button">Print a sheet for each pilot</button>'
        f"<details><summary>Show the sheets</summary>{sheets(briefing)}</details>"
    )
    return wording.card("pilots", _TITLE, body, _NOTE)


def sheets(briefing: Briefing) -> str:
    writer = _Sheets(briefing)
    return writer.maps.definitions() + "".join(map(writer.sheet, briefing.pilots))


class _Sheets:
    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._plan = briefing, briefing.plan
        self._ground, self._georeference = placed_ground(briefing.plan, "A pilot's sheet")
        self.maps = SheetMaps(briefing.plan, self._ground)

    def sheet(self, pilot: PilotBriefing) -> str:
        plan, briefing = self._plan, self._briefing
        aircraft = f" · {wording.aircraft_name(plan.scenario.aircraft)}" if plan.scenario.aircraft else ""
        return (
            f'<article class="sheet"><div class="top"><h3>Drone {pilot.drone}{escape(aircraft)}</h3>'
            f"<span>{escape(plan.title)}</span><b>Pilot ______________ Start time ____ : ____</b></div>"
            f'<div class="pair"><figure>{self.maps.of(pilot.sorties)}'
            f"<figcaption>{escape(self.maps.key())}</figcaption></figure><div>"
            f"<h4>Where to stand</h4>{self._places(plan.lanes[pilot.sorties[0].stations[0]][0])}"
            f"<h4>Set in {briefing.program}</h4>{_values(pilot.settings)}</div></div>"
            "<h4>When, after the start <span>The mission turns for home by itself.</span></h4>"
            f"{self._times(pilot)}"
            f"<h4>Heights, in metres</h4>{self._heights(pilot.sorties)}"
            f'<div class="pair"><div><h4>Before take-off</h4>{_list(briefing.checks)}</div>'
            f"<div><h4>If something fails</h4>{_list(pilot.failures)}</div></div>"
            f"<small>{escape(self._basis())}</small></article>"
        )

    def _lat_lon(self, point: Point) -> tuple[float, float]:
        lat, lon = self._georeference.to_lat_lon(point[0], point[1])
        return float(lat), float(lon)

    def _place(self, point: Point) -> str:
        place = self._lat_lon(point)
        return f"<b>{spoken.grid_reference(*place)}</b><b>{spoken.degrees_and_minutes(*place)}</b>"

    def _places(self, pad: Point) -> str:
        launch = self._plan.launch_point or pad
        east_m, north_m = pad[0] - launch[0], pad[1] - launch[1]
        bearing_deg = round(math.degrees(math.atan2(east_m, north_m))) % 360
        return (
            f"<p>You, at the launch point: {self._place(launch)}</p>"
            f"<p>The drone, on its own pad: {self._place(pad)} That is {math.hypot(east_m, north_m):.0f} m "
            f"from you, at {bearing_deg:03}° true. The plan takes the ground there to be {pad[2]:.0f} m "
            "above sea level.</p>"
        )

    def _times(self, pilot: PilotBriefing) -> str:
        more = len(pilot.sorties) - MOST_FLIGHTS
        note = f"<p>The export lists {wording.counted(more, 'more file')}.</p>" if more > 0 else ""
        return _table(_FLIGHT_HEADINGS, self._flights(pilot)) + note

    def _flights(self, pilot: PilotBriefing) -> Iterator[tuple[str, ...]]:
        launch_s = pilot.drone * LAUNCH_INTERVAL_S
        for sortie in pilot.sorties[:MOST_FLIGHTS]:
            after_s = (0.0, sortie.out_s, sortie.out_s + sortie.watch_s, sortie.flight.time_s)
            yield (
                self._briefing.file_name(sortie),
                *(spoken.minutes_and_seconds(launch_s + time_s) for time_s in after_s),
                str(sortie.stations[0]),
                str(sortie.stations[-1]),
            )
            launch_s += sortie.flight.time_s + self._plan.scenario.relief.battery_change_s

    def _heights(self, sorties: Sequence[Sortie]) -> str:
        first, lanes = sorties[0], self._plan.lanes
        pad_m = lanes[first.stations[0]][0][2]
        heights_m = [point[2] - pad_m for sortie in sorties for point in sortie.route(lanes)[1:-1]]
        rows = [self._station(*own, pad_m) for own in zip(first.tour.stations, first.homes_j, strict=True)]
        room = 2 * (MOST_ROWS - min(len(sorties), MOST_FLIGHTS + 1))
        more, rows = len(rows) - room, rows[:room]
        half = math.ceil(len(rows) / 2)
        halves = "".join(_table(_STATION_HEADINGS, part) for part in (rows[:half], rows[half:]) if part)
        most = _turn_back_text(self._plan, max(first.homes_j))
        rest = f" For {wording.counted(more, 'more station')}, in the report, use {most}." if more > 0 else ""
        return (
            f"<p>It climbs straight up to {heights_m[0]:.0f} m, and then flies between "
            f"{_signed(min(heights_m))} and {_signed(max(heights_m))} m above the pad. <strong>Whatever the "
            "time, turn for home once the battery is down to the nearest station's figure.</strong>"
            f'{rest}</p><div class="pair">{halves}</div>'
        )

    def _station(self, station: int, home_j: float, pad_m: float) -> tuple[str, ...]:
        point = self._plan.stations[station].pose.point
        place = self._lat_lon(point)
        return (
            str(station),
            spoken.grid_reference(*place) or spoken.degrees_and_minutes(*place),
            _signed(point[2] - pad_m),
            f"{point[2] - self._ground.height_at(point[0], point[1]):.0f}",
            _turn_back_text(self._plan, home_j),
        )

    def _basis(self) -> str:
        scenario, credit = self._plan.scenario, self._plan.credit
        wind = scenario.wind
        air = (
            f"a wind of {wind.speed_m_s:g} m/s from {wind.from_deg:03.0f}°" if wind.speed_m_s else "still air"
        )
        return (
            f"Places are USNG (MGRS), and degrees and minutes, on WGS 84. Times are estimates for {air}, "
            f"landing with {scenario.battery.reserve_share * 100:.0f} % of the battery."
        ) + (f" Terrain {credit}" if credit else "")


def _turn_back_text(plan: Plan, home_j: float) -> str:
    """The charge that flies home by the lane and leaves the reserve."""
    return f"{math.ceil(100 * (home_j + reserve_j(plan.scenario)) / plan.scenario.battery.capacity_j)} %"


def _signed(metres: float) -> str:
    return str(round(metres)).replace("-", "\u2212")


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return wording.table(headings, (("", row) for row in rows))


def _values(settings: Mapping[str, str]) -> str:
    pairs = (f"<div><dt>{escape(name)}</dt><dd>{escape(text)}</dd></div>" for name, text in settings.items())
    return f"<dl>{''.join(pairs)}</dl>"


def _list(sentences: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(sentence)}</li>' for sentence in sentences)}</ul>"

"""A sheet to print for each pilot: where to stand, the route, the times, the heights and what to set."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.energy.power import reserve_j
from drone_fleet_planner.export.missions.sorties import Sortie
from drone_fleet_planner.export.output.folder import Destination, exporting
from drone_fleet_planner.export.places import placed_ground
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.pilots.briefing import Briefing, PilotBriefing, briefing_for
from drone_fleet_planner.report.pilots.sheet_map import SheetMaps
from drone_fleet_planner.report.templating import Row, Table, render
from drone_fleet_planner.scenario.grids import grid_reference

LAUNCH_INTERVAL_S = 30.0
"""The routes keep apart in any order. This lets the team watch one take-off at a time."""
MOST_FLIGHTS, MOST_ROWS = 4, 9
"""What a sheet has room for. The rows are shared by the flights and the stations, two to a row."""
MOST_IN_A_REPORT = 24
_FLIGHT_HEADINGS = ("File", "Launch", "On station", "Turn for home by", "Landed", "First stop", "Last")
_STATION_HEADINGS = ("Station", "Place", "Above pad", "Above ground", "Battery")


def write_pilot_sheets(briefing: Briefing, folder: Destination) -> Path:
    """Write `pilots.html` into `folder`, and return its path."""
    plan, pilots = briefing.plan, _Sheets(briefing).data()
    with exporting(plan, folder) as export:
        page = render("pilots.html", title=plan.title, credit=plan.credit, stamp=export.stamp, pilots=pilots)
        return export.add("pilots.html", page)


def report_sheets(plan: Plan) -> dict[str, Any] | None:
    """The `sheets`, or else any `refusal` of the missions. None with no pads, or no places to read out."""
    if not plan.lanes or plan.ground is None or plan.ground.georeference is None:
        return None
    if len(plan.assignments) > MOST_IN_A_REPORT:
        return {"refusal": None}
    try:
        briefing = briefing_for(plan)
    except FleetError as refusal:
        return {"refusal": refusal.finding}
    return _Sheets(briefing).data()


class _Sheets:
    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._plan = briefing, briefing.plan
        self._ground, self._georeference = placed_ground(briefing.plan, "A pilot's sheet")
        self._maps = SheetMaps(briefing.plan, self._ground)

    def data(self) -> dict[str, Any]:
        briefing, scenario, wind = self._briefing, self._plan.scenario, self._plan.scenario.wind
        air = f"a wind of {wind.speed_m_s:g} m/s from {wind.from_deg:03.0f}°"
        return {
            "aircraft": wording.aircraft_name(scenario.aircraft or ""),
            "program": briefing.program,
            "checks": briefing.checks,
            "layers": self._maps.layers(),
            "key": self._maps.key(),
            "air": air if wind.speed_m_s else "still air",
            "reserve_percent": round(scenario.battery.reserve_share * 100),
            "sheets": [self._sheet(pilot) for pilot in briefing.pilots],
        }

    def _sheet(self, pilot: PilotBriefing) -> dict[str, Any]:
        pad = self._plan.lanes[pilot.sorties[0].stations[0]][0]
        return {
            "drone": pilot.drone,
            "map": self._maps.of(pilot.sorties),
            "place": self._where_to_stand(pad),
            "settings": pilot.settings,
            "flights": Table(_FLIGHT_HEADINGS, list(self._flights(pilot))),
            "more_flights": len(pilot.sorties) - MOST_FLIGHTS,
            "heights": self._heights(pilot.sorties, pad[2]),
            "failures": pilot.failures,
        }

    def _spoken_forms(self, point: Point) -> tuple[str, str]:
        lat, lon = map(float, self._georeference.to_lat_lon(point[0], point[1]))
        return grid_reference(lat, lon), wording.degrees_and_minutes(lat, lon)

    def _where_to_stand(self, pad: Point) -> dict[str, Any]:
        launch = self._plan.launch_point or pad
        east_m, north_m = pad[0] - launch[0], pad[1] - launch[1]
        return {
            "launch": self._spoken_forms(launch),
            "pad": self._spoken_forms(pad),
            "distance_m": round(math.hypot(east_m, north_m)),
            "bearing": f"{round(math.degrees(math.atan2(east_m, north_m))) % 360:03}",
            "alt_amsl_m": round(pad[2]),
        }

    def _flights(self, pilot: PilotBriefing) -> Iterator[Row]:
        launch_s = pilot.drone * LAUNCH_INTERVAL_S
        for sortie in pilot.sorties[:MOST_FLIGHTS]:
            after_s = (0.0, sortie.out_s, sortie.out_s + sortie.watch_s, sortie.flight.time_s)
            times = (wording.minutes_and_seconds(launch_s + time_s) for time_s in after_s)
            yield Row((self._briefing.file_name(sortie), *times, sortie.stations[0], sortie.stations[-1]))
            launch_s += sortie.flight.time_s + self._plan.scenario.relief.battery_change_s

    def _heights(self, sorties: Sequence[Sortie], pad_m: float) -> dict[str, Any]:
        first, lanes = sorties[0], self._plan.lanes
        heights_m = [point[2] - pad_m for sortie in sorties for point in sortie.route(lanes)[1:-1]]
        room = 2 * (MOST_ROWS - min(len(sorties), MOST_FLIGHTS + 1))
        listed = zip(first.tour.stations[:room], first.homes_j, strict=False)
        rows = [self._station(station, home_j, pad_m) for station, home_j in listed]
        half = math.ceil(len(rows) / 2)
        return {
            "first": round(heights_m[0]),
            "lowest": wording.signed(min(heights_m)),
            "highest": wording.signed(max(heights_m)),
            "halves": [Table(_STATION_HEADINGS, part) for part in (rows[:half], rows[half:]) if part],
            "more_stations": len(first.tour.stations) - room,
            "most_charge": self._turn_back_charge(max(first.homes_j)),
        }

    def _station(self, station: int, home_j: float, pad_m: float) -> Row:
        x, y, z = point = self._plan.stations[station].pose.point
        grid, degrees = self._spoken_forms(point)
        heights = wording.signed(z - pad_m), f"{z - self._ground.height_at(x, y):.0f}"
        return Row((station, grid or degrees, *heights, self._turn_back_charge(home_j)))

    def _turn_back_charge(self, home_j: float) -> str:
        """The charge that flies home by the lane and leaves the reserve."""
        scenario = self._plan.scenario
        return f"{math.ceil(100 * (home_j + reserve_j(scenario)) / scenario.battery.capacity_j)} %"

"""A sortie as the MAVLink mission items of a QGroundControl `.plan`."""

from collections.abc import Iterator
from typing import Any

from drone_fleet_planner.base.geometry import Path3D, Point, View
from drone_fleet_planner.export.missions.sorties import Sortie, station_views
from drone_fleet_planner.export.qgc.timing import view_holds_s
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.vehicles.mavlink.messages import LEVEL_WITH_HORIZON, CommandId

Json = dict[str, Any]

# MAVLink's MAV_CMD and MAV_FRAME values, and QGroundControl's altitude mode.
WAYPOINT, LAND, TAKEOFF, JUMP, CHANGE_SPEED = 16, 21, 22, 177, 178
FRAME_AMSL, FRAME_NO_POSITION = 0, 2
MODE_AMSL = 2
THE_AUTOPILOT, UNCHANGED = -2, -1
ACCEPTANCE_M = 1.0
"""PX4's default of 10 m would let a drone cut corners into the next lane."""


def in_degrees(georeference: Georeference, point: Point) -> Point:
    lat, lon = georeference.to_lat_lon(point[0], point[1])
    return (round(float(lat), 8), round(float(lon), 8), round(float(point[2]), 2))


class MissionItems:
    """Writes the items of a plan's sorties."""

    def __init__(self, plan: Plan, georeference: Georeference, speed_m_s: float) -> None:
        self._plan, self._georeference, self._speed_m_s = plan, georeference, speed_m_s
        self._aims, self._records = plan.scenario.px4.gimbal != "none", plan.scenario.px4.record_video

    def of(self, sortie: Sortie) -> list[Json]:
        out, home = (self._plan.lanes[sortie.stations[end]] for end in (0, -1))
        items = [
            self._placed(TAKEOFF, (*out[0][:2], out[1][2]), [0, 0, 0, None]),
            self._set_speed(),
            *map(self._waypoint, out[2:-1]),
        ]
        self._add_watch(items, sortie)
        items += [*map(self._waypoint, home[-2:0:-1]), self._placed(LAND, home[0], [0, 0, 0, None])]
        return [{**item, "doJumpId": number} for number, item in enumerate(items, start=1)]

    def _add_watch(self, items: list[Json], sortie: Sortie) -> None:
        station = self._plan.stations[sortie.tour.stations[0]]
        views, place = station_views(station), station.pose.point
        if not views:
            items.append(self._waypoint(place, sortie.watch_s, station.pose.heading_deg))
            return
        if sortie.lap_s or self._records:
            items.append(self._waypoint(place, 0, views[0].heading_deg))
        if self._records:
            items.append(_unplaced(CommandId.START_VIDEO, []))
        if sortie.tour.legs:
            self._add_tour(items, sortie)
        elif sortie.lap_s:
            self._add_loop(items, list(self._visit(station)), int(sortie.watch_s / sortie.lap_s))
        else:
            items += [*self._take_gimbal(), *self._view(place, views[0], sortie.watch_s)]
        if self._records:
            items.append(_unplaced(CommandId.STOP_VIDEO, []))

    def _add_tour(self, items: list[Json], sortie: Sortie) -> None:
        """The first visit, then whole laps that each end with another visit there, then part of a lap."""
        first, *others = (self._plan.stations[station] for station in sortie.tour.stations)
        steps = [
            list(self._visit(station, leg))
            for station, leg in zip((*others, first), sortie.tour.legs, strict=True)
        ]
        laps, rest = divmod(sortie.visits - 1, len(steps))
        items += [*self._take_gimbal(), *self._visit(first)]
        if laps:
            self._add_loop(items, [item for step in steps for item in step], laps)
        items += [item for step in steps[:rest] for item in step]

    def _add_loop(self, items: list[Json], body: list[Json], times: int) -> None:
        # The jump comes back to an item that may be skipped. QGroundControl reads its target as a doJumpId,
        # from 1, but MAVSDK passes it on as an index, from 0.
        loop_id = len(items) + 1
        items += self._take_gimbal() or [self._set_speed()]
        items += body
        if times > 1:
            items.append(_unplaced(JUMP, [loop_id, times - 1]))

    def _visit(self, station: Station, leg: Path3D = ()) -> Iterator[Json]:
        """The way to a station, and its views. The camera turns to the first on the last stretch."""
        yield from map(self._waypoint, leg[1:-1])
        views = station_views(station)
        for view, hold_s in zip(views, view_holds_s(self._plan.scenario.camera, views), strict=True):
            yield from self._view(station.pose.point, view, hold_s)

    def _view(self, place: Point, view: View, hold_s: float) -> Iterator[Json]:
        """Each view is a waypoint, since PX4 has no CONDITION_YAW and a timed loiter has no heading."""
        if self._aims:
            aim = [round(view.pitch_deg, 2), 0, None, None, LEVEL_WITH_HORIZON]
            yield _unplaced(CommandId.AIM_GIMBAL, aim)
        yield self._waypoint(place, hold_s, view.heading_deg)

    def _set_speed(self) -> Json:
        """Always with a speed, since PX4 takes MAVLink's "no change" as an order to fly at MPC_XY_CRUISE."""
        return _unplaced(CHANGE_SPEED, [1, self._speed_m_s, UNCHANGED])

    def _take_gimbal(self) -> list[Json]:
        parameters: list[float | None] = [THE_AUTOPILOT, THE_AUTOPILOT, UNCHANGED, UNCHANGED]
        return [_unplaced(CommandId.CONFIGURE_GIMBAL, parameters)] if self._aims else []

    def _waypoint(self, place: Point, hold_s: float = 0, heading_deg: float | None = None) -> Json:
        if heading_deg is not None:
            heading_deg = round(heading_deg, 1) % 360
        return self._placed(WAYPOINT, place, [hold_s, ACCEPTANCE_M, 0, heading_deg])

    def _placed(self, command: int, point: Point, parameters: list[float | None]) -> Json:
        place = in_degrees(self._georeference, point)
        altitude = {"AltitudeMode": MODE_AMSL, "Altitude": place[2], "AMSLAltAboveTerrain": None}
        return {**_unplaced(command, [*parameters, *place]), "frame": FRAME_AMSL, **altitude}


def _unplaced(command: int, parameters: list[float | None]) -> Json:
    return {
        "type": "SimpleItem",
        "command": int(command),
        "frame": FRAME_NO_POSITION,
        "params": parameters + [0] * (7 - len(parameters)),
        "autoContinue": True,
    }

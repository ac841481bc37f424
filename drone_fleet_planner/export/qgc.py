"""A QGroundControl `.plan` for each drone: out along its lane, hold, and home the same way."""

import json
from pathlib import Path
from typing import Any

from shapely import Polygon

from drone_fleet_planner.export.geofence import Geofence, fleet_boundary, geofence_for
from drone_fleet_planner.export.hold_time import autopilot_flight, hold_times_s
from drone_fleet_planner.export.places import from_the_ground, placed_ground
from drone_fleet_planner.files import write_text
from drone_fleet_planner.geometry import Path3D, Point
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.terrain.georeference import Georeference

Json = dict[str, Any]

# MAVLink's MAV_CMD, MAV_FRAME, MAV_AUTOPILOT and MAV_TYPE values, and QGroundControl's altitude mode.
WAYPOINT, LAND, TAKEOFF, CHANGE_SPEED, LAND_START = 16, 21, 22, 178, 189
FRAME_AMSL, FRAME_NO_POSITION = 0, 2
PX4, QUADROTOR = 12, 2
MODE_AMSL = 2
ACCEPTANCE_M = 1.0
"""PX4's default of 10 m would let a drone cut corners into the next lane."""


def write_missions(plan: Plan, folder: str | Path) -> tuple[Path, ...]:
    """Write `drone_N.plan` for each station N. Nothing is written unless every mission can be flown."""
    ground, georeference = placed_ground(plan, "A QGroundControl mission")
    plan = from_the_ground(plan)
    boundary = fleet_boundary(ground.area, plan.lanes)
    speed_m_s = autopilot_flight(plan.scenario.flight).speed_m_s
    texts = {}
    for station, lane, hold_s in zip(plan.stations, plan.lanes, hold_times_s(plan), strict=True):
        route = tuple(_in_degrees(georeference, point) for point in lane)
        document = {
            "fileType": "Plan",
            "version": 1,
            "groundStation": "drone_fleet_planner",
            "mission": _mission(route, station.pose.heading_deg, hold_s, speed_m_s),
            "geoFence": _fence(georeference, geofence_for(lane, boundary, ground.no_fly)),
            "rallyPoints": {"version": 2, "points": []},
        }
        texts[Path(folder) / f"drone_{station.id}.plan"] = json.dumps(document, indent=2, allow_nan=False)
    for path, text in texts.items():
        write_text(path, text + "\n")
    return tuple(texts)


def _in_degrees(georeference: Georeference, point: Point) -> Point:
    lat, lon = georeference.to_lat_lon(point[0], point[1])
    return (round(float(lat), 8), round(float(lon), 8), round(float(point[2]), 2))


def _mission(route: Path3D, heading_deg: float, hold_s: int, speed_m_s: float) -> Json:
    pad, station, way = route[0], route[-1], route[1:-1]
    items = [
        _placed(TAKEOFF, (*pad[:2], route[1][2]), [0, 0, 0, None]),
        _unplaced(CHANGE_SPEED, [1, speed_m_s, -1]),
        *map(_waypoint, way[1:]),
        # A waypoint, since a timed loiter's fourth parameter is not a heading in MAVLink.
        _waypoint(station, hold_s, round(heading_deg, 1) % 360),
        # With RTL_TYPE 1, PX4's Return mode joins the mission here instead of flying straight home.
        _unplaced(LAND_START, []),
        *map(_waypoint, route[:0:-1]),
        _placed(LAND, pad, [0, 0, 0, None]),
    ]
    return {
        "version": 2,
        "firmwareType": PX4,
        "vehicleType": QUADROTOR,
        "globalPlanAltitudeMode": MODE_AMSL,
        "cruiseSpeed": speed_m_s,
        "hoverSpeed": speed_m_s,
        "plannedHomePosition": pad,
        "items": [{**item, "doJumpId": number} for number, item in enumerate(items, start=1)],
    }


def _waypoint(place: Point, hold_s: int = 0, heading_deg: float | None = None) -> Json:
    return _placed(WAYPOINT, place, [hold_s, ACCEPTANCE_M, 0, heading_deg])


def _placed(command: int, place: Point, parameters: list[float | None]) -> Json:
    altitude = {"AltitudeMode": MODE_AMSL, "Altitude": place[2], "AMSLAltAboveTerrain": None}
    return {**_unplaced(command, [*parameters, *place]), "frame": FRAME_AMSL, **altitude}


def _unplaced(command: int, parameters: list[float | None]) -> Json:
    return {
        "type": "SimpleItem",
        "command": command,
        "frame": FRAME_NO_POSITION,
        "params": parameters + [0] * (7 - len(parameters)),
        "autoContinue": True,
    }


def _fence(georeference: Georeference, fence: Geofence) -> Json:
    def described(polygon: Polygon, is_inclusion: bool) -> Json:
        corners = [_in_degrees(georeference, (x, y, 0.0))[:2] for x, y in polygon.exterior.coords[:-1]]
        return {"version": 1, "inclusion": is_inclusion, "polygon": corners}

    polygons = [described(fence.inclusion, True), *(described(zone, False) for zone in fence.exclusions)]
    return {"version": 2, "circles": [], "polygons": polygons}

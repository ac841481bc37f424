"""A QGroundControl `.plan` for each drone: out along its lane, hold or sweep, and home the same way."""

import json
import logging
from pathlib import Path
from typing import Any

from shapely import Polygon

from drone_fleet_planner.export.geofence import Geofence, fleet_boundary, geofence_for
from drone_fleet_planner.export.hold_time import (
    autopilot_cycle_s,
    autopilot_flight,
    hold_times_s,
    view_holds_s,
)
from drone_fleet_planner.export.places import from_the_ground, placed_ground
from drone_fleet_planner.files import write_text
from drone_fleet_planner.geometry import Path3D, Point
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.vehicles.px4_camera import check_gimbal_setting
from drone_fleet_planner.vehicles.px4_messages import LEVEL_WITH_HORIZON, CommandId

Json = dict[str, Any]

# MAVLink's MAV_CMD, MAV_FRAME, MAV_AUTOPILOT and MAV_TYPE values, and QGroundControl's altitude mode.
WAYPOINT, LAND, TAKEOFF, JUMP, CHANGE_SPEED, LAND_START = 16, 21, 22, 177, 178, 189
FRAME_AMSL, FRAME_NO_POSITION = 0, 2
PX4, QUADROTOR = 12, 2
MODE_AMSL = 2
THE_AUTOPILOT, UNCHANGED = -2, -1
ACCEPTANCE_M = 1.0
"""PX4's default of 10 m would let a drone cut corners into the next lane."""
_log = logging.getLogger(__name__)


def write_missions(plan: Plan, folder: str | Path) -> tuple[Path, ...]:
    """Write `drone_N.plan` for each station N. Nothing is written unless every mission can be flown."""
    ground, georeference = placed_ground(plan, "A QGroundControl mission")
    check_gimbal_setting(plan)
    plan = from_the_ground(plan)
    boundary = fleet_boundary(ground.area, plan.lanes)
    texts = {}
    for station, lane, hold_s in zip(plan.stations, plan.lanes, hold_times_s(plan), strict=True):
        route = tuple(_in_degrees(georeference, point) for point in lane)
        document = {
            "fileType": "Plan",
            "version": 1,
            "groundStation": "drone_fleet_planner",
            "mission": _mission(plan.scenario, station, route, hold_s),
            "geoFence": _fence(georeference, geofence_for(lane, boundary, ground.no_fly)),
            "rallyPoints": {"version": 2, "points": []},
        }
        texts[Path(folder) / f"drone_{station.id}.plan"] = json.dumps(document, indent=2, allow_nan=False)
    for path, text in texts.items():
        write_text(path, text + "\n")
    _warn_of_slow_sweeps(plan)
    return tuple(texts)


def _warn_of_slow_sweeps(plan: Plan) -> None:
    promised_s = plan.promised_revisit_s
    longest_s = max(autopilot_cycle_s(plan.scenario.camera, station.views) for station in plan.stations)
    if longest_s > promised_s:
        _log.warning(
            "These missions take up to %.0f s for a sweep, against the plan's %.0f s, since each view waits "
            "for PX4 to settle. If that matters, plan again with a shorter --revisit.",
            *(longest_s, promised_s),
        )


def _in_degrees(georeference: Georeference, point: Point) -> Point:
    lat, lon = georeference.to_lat_lon(point[0], point[1])
    return (round(float(lat), 8), round(float(lon), 8), round(float(point[2]), 2))


def _mission(scenario: Scenario, station: Station, route: Path3D, hold_s: int) -> Json:
    pad, way = route[0], route[1:-1]
    speed_m_s = autopilot_flight(scenario.flight).speed_m_s
    items = [
        _placed(TAKEOFF, (*pad[:2], route[1][2]), [0, 0, 0, None]),
        _unplaced(CHANGE_SPEED, [1, speed_m_s, -1]),
        *map(_waypoint, way[1:]),
    ]
    items += _on_station(scenario, station, route[-1], hold_s, first_id=len(items) + 1)
    items += [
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


def _on_station(scenario: Scenario, station: Station, place: Point, hold_s: int, first_id: int) -> list[Json]:
    """Each view is a waypoint, since PX4 has no CONDITION_YAW and a timed loiter has no heading."""
    views = station.view_poses
    if not views:
        return [_waypoint(place, hold_s, station.pose.heading_deg)]
    aims, records, sweeps = scenario.px4.gimbal != "none", scenario.px4.record_video, len(views) > 1
    items = [_waypoint(place, 0, views[0].heading_deg)] if sweeps or records else []
    if records:
        items.append(_unplaced(CommandId.START_VIDEO, []))
    # The jump comes back to an item that may be skipped. QGroundControl reads its target as a doJumpId,
    # from 1, but MAVSDK passes it on as an index, from 0.
    loop_id = first_id + len(items)
    if aims:
        items.append(_unplaced(CommandId.CONFIGURE_GIMBAL, [*[THE_AUTOPILOT] * 2, *[UNCHANGED] * 2]))
    elif sweeps:
        items.append(_unplaced(CHANGE_SPEED, [1, UNCHANGED, UNCHANGED]))
    holds_s = view_holds_s(scenario.camera, station.views) if sweeps else [hold_s]
    for view, view_hold_s in zip(views, holds_s, strict=True):
        if aims:
            aim = [round(view.pitch_deg, 2), 0, None, None, LEVEL_WITH_HORIZON]
            items.append(_unplaced(CommandId.AIM_GIMBAL, aim))
        items.append(_waypoint(place, view_hold_s, view.heading_deg))
    if sweeps and (repeats := int(hold_s / autopilot_cycle_s(scenario.camera, station.views)) - 1):
        items.append(_unplaced(JUMP, [loop_id, repeats]))
    if records:
        items.append(_unplaced(CommandId.STOP_VIDEO, []))
    return items


def _waypoint(place: Point, hold_s: float = 0, heading_deg: float | None = None) -> Json:
    if heading_deg is not None:
        heading_deg = round(heading_deg, 1) % 360
    return _placed(WAYPOINT, place, [hold_s, ACCEPTANCE_M, 0, heading_deg])


def _placed(command: int, place: Point, parameters: list[float | None]) -> Json:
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


def _fence(georeference: Georeference, fence: Geofence) -> Json:
    def described(polygon: Polygon, is_inclusion: bool) -> Json:
        corners = [_in_degrees(georeference, (x, y, 0.0))[:2] for x, y in polygon.exterior.coords[:-1]]
        return {"version": 1, "inclusion": is_inclusion, "polygon": corners}

    polygons = [described(fence.inclusion, True), *(described(zone, False) for zone in fence.exclusions)]
    return {"version": 2, "circles": [], "polygons": polygons}

"""A QGroundControl `.plan` for each drone and battery: out by a lane, hold, sweep or tour, and home."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path

from shapely import Polygon

from drone_fleet_planner.export.missions.clearance import cleared
from drone_fleet_planner.export.missions.failsafes import Failsafe, plan_failsafes
from drone_fleet_planner.export.missions.sorties import Sortie, plan_sorties
from drone_fleet_planner.export.output.folder import Destination, exporting
from drone_fleet_planner.export.places import from_the_ground, placed_ground
from drone_fleet_planner.export.qgc.items import MODE_AMSL, Json, MissionItems, in_degrees
from drone_fleet_planner.export.qgc.timing import autopilot_flight, px4_pace
from drone_fleet_planner.flight.geofence import (
    Geofence,
    crosses_the_180th_meridian,
    fenced_zones,
    fleet_boundary,
    geofence_for,
)
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.vehicles.mavlink.camera import check_gimbal_setting

PRODUCT = "A QGroundControl mission"
PX4, QUADROTOR = 12, 2
"""MAVLink's MAV_AUTOPILOT and MAV_TYPE."""
USUAL_MOST_ITEMS = 500
"""What PX4 stores of a mission, unless its board's build raises that."""
_log = logging.getLogger(__name__)


def write_missions(plan: Plan, folder: str | Path, flights: int = 1) -> tuple[Path, ...]:
    """Write `drone_N.plan` for each drone. Nothing is written unless every mission can be flown.

    A touring drone also gets `drone_N_battery_2.plan` and so on: up to `flights`, and until its lap is whole.
    The missions and sheets of any earlier export are removed.
    """
    return tuple(write_sorties(cleared(plan), folder, flights))


def write_sorties(plan: Plan, folder: Destination, flights: int = 1) -> dict[Path, Sortie]:
    """As `write_missions`, but it also says what each file flies."""
    ground, georeference = placed_ground(plan, PRODUCT)
    check_gimbal_setting(plan)
    with exporting(plan, folder) as export:
        plan = from_the_ground(plan)
        legs = (leg for tour in plan.tours for leg in tour.legs)
        boundary, failsafes = fleet_boundary(ground.area, (*plan.lanes, *legs)), plan_failsafes(plan)
        origin = {"generator": export.stamp} | ({"terrain_credit": plan.credit} if plan.credit else {})
        sorties, documents = {}, {}
        for sortie in plan_sorties(plan, px4_pace(plan.scenario), flights):
            way = sortie.route(plan.lanes)
            document = {
                "fileType": "Plan",
                "version": 1,
                "groundStation": "drone_fleet_planner",
                "droneFleetPlanner": _notes(sortie, failsafes[sortie.drone]) | origin,
                "mission": _mission(plan, georeference, sortie),
                "geoFence": _fence(georeference, geofence_for(way, boundary, fenced_zones(ground, [way]))),
                "rallyPoints": {"version": 2, "points": []},
            }
            path = export.add(file_name(sortie), json.dumps(document, indent=2, allow_nan=False) + "\n")
            sorties[path], documents[path] = sortie, document
    _warn_of_slow_laps(plan, list(sorties.values()))
    _warn_of_long_files(documents)
    _warn_of_the_180th_meridian(georeference, boundary)
    return sorties


def file_name(sortie: Sortie) -> str:
    return f"{sortie.name.replace(' ', '_')}.plan"


def _warn_of_slow_laps(plan: Plan, sorties: Sequence[Sortie]) -> None:
    slowest = max(sorties, key=lambda sortie: sortie.lap_s)
    if slowest.lap_s <= plan.promised_revisit_s:
        return
    if slowest.tour.legs:
        text = "a lap, against the plan's %.0f s, since each view waits for PX4 to settle, and PX4 "
        text += "climbs and descends slowly by default. Setting the advised MPC_ speeds may shorten the lap."
    else:
        text = "a sweep, against the plan's %.0f s, since each view waits for PX4 to settle. "
        text += "If that matters, plan again with a shorter --revisit."
    _log.warning("These missions take up to %.0f s for " + text, slowest.lap_s, plan.promised_revisit_s)


def _warn_of_the_180th_meridian(georeference: Georeference, boundary: Polygon) -> None:
    if crosses_the_180th_meridian(boundary, georeference):
        _log.warning(
            "The geofence crosses the 180th meridian. PX4 compares longitudes as plain numbers, so it would "
            "find the drone outside it. Delete the fence in QGroundControl, and set GF_MAX_HOR_DIST instead. "
            "Only the route then keeps a drone out of the no-fly zones."
        )


def _warn_of_long_files(documents: dict[Path, Json]) -> None:
    for path, document in documents.items():
        if (count := len(document["mission"]["items"])) > USUAL_MOST_ITEMS:
            _log.warning(
                "%s has %d items, and many PX4 boards hold only %d. If the upload is refused, shorten the "
                "tour by planning for more drones or a smaller area.",
                *(path.name, count, USUAL_MOST_ITEMS),
            )


def _notes(sortie: Sortie, failsafe: Failsafe) -> Json:
    """The format has no place for these. Ground stations skip them, so someone must set the parameters."""
    stations = {"first_station": sortie.stations[0], "next_station": sortie.next_station}
    return {"drone": sortie.drone, **stations, **failsafe.facts, "px4_parameters": failsafe.px4_parameters}


def _mission(plan: Plan, georeference: Georeference, sortie: Sortie) -> Json:
    speed_m_s = autopilot_flight(plan.scenario.flight).speed_m_s
    return {
        "version": 2,
        "firmwareType": PX4,
        "vehicleType": QUADROTOR,
        "globalPlanAltitudeMode": MODE_AMSL,
        "cruiseSpeed": speed_m_s,
        "hoverSpeed": speed_m_s,
        "plannedHomePosition": in_degrees(georeference, plan.lanes[sortie.tour.stations[0]][0]),
        "items": MissionItems(plan, georeference, speed_m_s).of(sortie),
    }


def _fence(georeference: Georeference, fence: Geofence) -> Json:
    def described(polygon: Polygon, is_inclusion: bool) -> Json:
        corners = [in_degrees(georeference, (x, y, 0.0))[:2] for x, y in polygon.exterior.coords[:-1]]
        return {"version": 1, "inclusion": is_inclusion, "polygon": corners}

    polygons = [described(fence.inclusion, True), *(described(zone, False) for zone in fence.exclusions)]
    return {"version": 2, "circles": [], "polygons": polygons}

"""A QGroundControl `.plan` for each drone and battery: out by a lane, hold, sweep or tour, and home."""

import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from shapely import Polygon

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.export.missions.clearance import cleared, from_the_ground
from drone_fleet_planner.export.missions.failsafes import Failsafe, plan_failsafes
from drone_fleet_planner.export.missions.sorties import Sortie, plan_sorties
from drone_fleet_planner.export.output.folder import Export, exporting
from drone_fleet_planner.export.places import all_paths, placed_ground, unheard_places
from drone_fleet_planner.export.qgc.items import MODE_AMSL, Json, MissionItems, in_degrees
from drone_fleet_planner.export.qgc.timing import autopilot_flight, px4_pace
from drone_fleet_planner.flight.geofence import (
    Geofence,
    crosses_the_180th_meridian,
    fenced_zones,
    fleet_boundary,
    geofence_for,
    tight_lanes,
)
from drone_fleet_planner.network.touring import OutOfReach, out_of_reach
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.vehicles.mavlink.camera import check_gimbal_setting

PRODUCT = "A QGroundControl mission"
PX4, QUADROTOR = 12, 2
"""MAVLink's MAV_AUTOPILOT and MAV_TYPE."""
USUAL_MOST_ITEMS = 500
"""What PX4 stores of a mission, unless its board's build raises that."""
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Px4Missions:
    """What a plan's pilots fly."""

    plan: Plan
    """As flown: from the ground."""
    sorties: tuple[Sortie, ...]
    failsafes: tuple[Failsafe, ...]
    unheard: OutOfReach


def write_missions(plan: Plan, folder: str | Path, flights: int = 1) -> tuple[Path, ...]:
    """Write `drone_N.plan` for each drone. Nothing is written unless every mission can be flown.

    A touring drone also gets `drone_N_battery_2.plan` and so on: up to `flights`, and until its lap is whole.
    The missions and sheets of any earlier export are removed.
    """
    plan = cleared(plan)
    with exporting(plan, folder) as export:
        return tuple(add_files(plan_missions(plan, flights), export))


def plan_missions(plan: Plan, flights: int = 1) -> Px4Missions:
    """Raises a `FleetError` unless PX4 can fly all of it."""
    placed_ground(plan, PRODUCT)
    check_gimbal_setting(plan)
    plan = from_the_ground(plan)
    sorties = plan_sorties(plan, px4_pace(plan.scenario), flights)
    return Px4Missions(plan, sorties, plan_failsafes(plan), out_of_reach(plan))


def add_files(missions: Px4Missions, export: Export) -> dict[Path, Sortie]:
    """Returns what each file flies, and logs what its pilot should know."""
    plan = missions.plan
    ground, georeference = placed_ground(plan, PRODUCT)
    boundary = fleet_boundary(ground.area, all_paths(plan))
    origin = {"generator": export.stamp} | ({"terrain_credit": plan.credit} if plan.credit else {})
    sorties, item_counts = {}, {}
    for sortie in missions.sorties:
        way, mission = sortie.route(plan.lanes), _mission(plan, georeference, sortie)
        document = {
            "fileType": "Plan",
            "version": 1,
            "groundStation": "drone_fleet_planner",
            "droneFleetPlanner": _notes(sortie, missions.failsafes[sortie.drone]) | origin,
            "mission": mission,
            "geoFence": _fence(georeference, geofence_for(way, boundary, fenced_zones(ground, [way]))),
            "rallyPoints": {"version": 2, "points": []},
        }
        path = export.add(file_name(sortie), json.dumps(document, indent=2, allow_nan=False) + "\n")
        sorties[path], item_counts[path] = sortie, len(mission["items"])
    for finding in (*_slow_laps(missions), *_long_files(item_counts), *_hazards(missions, boundary)):
        _log.warning(finding)
    return sorties


def file_name(sortie: Sortie) -> str:
    return f"{sortie.name.replace(' ', '_')}.plan"


def _slow_laps(missions: Px4Missions) -> Iterator[Finding]:
    slowest, promised_s = max(missions.sorties, key=lambda own: own.lap_s), missions.plan.promised_revisit_s
    if slowest.lap_s <= promised_s:
        return
    if slowest.tour.legs:
        what, besides = "lap", ", and PX4 climbs and descends slowly by default"
        cure = "Setting the advised MPC_ speeds may shorten the lap."
    else:
        what, besides, cure = "sweep", "", "If that matters, plan again with a shorter <coverage.revisit_s>."
    cause = (
        f"These missions take up to {slowest.lap_s:.0f} s for a {what}, against the plan's "
        f"{promised_s:.0f} s, since each view waits for PX4 to settle{besides}."
    )
    yield Finding(Kind.REVISIT, cause, cure, {"revisit_s": slowest.lap_s})


def _long_files(item_counts: dict[Path, int]) -> Iterator[Finding]:
    for path, count in item_counts.items():
        if count > USUAL_MOST_ITEMS:
            yield Finding(
                Kind.AUTOPILOT,
                f"{path.name} has {count} items, and many PX4 boards hold only {USUAL_MOST_ITEMS}.",
                "If the upload is refused, shorten the tour by planning for more drones or a smaller area.",
                {"path": str(path)},
            )


def _hazards(missions: Px4Missions, boundary: Polygon) -> Iterator[Finding]:
    """What may start a failsafe on a sound route."""
    ground, georeference = placed_ground(missions.plan, PRODUCT)
    if crosses_the_180th_meridian(boundary, georeference):
        yield Finding(
            Kind.AUTOPILOT,
            "The geofence crosses the 180th meridian. PX4 compares longitudes as plain numbers, so it would "
            "find the drone outside it.",
            "Delete the fence in QGroundControl, and set GF_MAX_HOR_DIST instead. Only the route then keeps "
            "a drone out of the no-fly zones.",
        )
    routes = tuple(sortie.route(missions.plan.lanes) for sortie in missions.sorties)
    if tight := [missions.sorties[route] for route in tight_lanes(routes, ground.no_fly)]:
        yield Finding(
            Kind.AIRSPACE,
            f"In {', '.join(map(file_name, tight))} the route skirts a no-fly zone, so positioning error "
            "alone may trigger the fence's action (GF_ACTION).",
            "Review before flying.",
            {"drones": tuple(dict.fromkeys(sortie.drone for sortie in tight))},
        )
    if places := unheard_places(missions.unheard):
        yield Finding(
            Kind.RADIO,
            f"The launch point cannot reach {places}. A drone that loses its radio control there leaves its "
            "mission for its failsafe (NAV_RCL_ACT), unless COM_RCL_EXCEPT lets it fly on.",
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

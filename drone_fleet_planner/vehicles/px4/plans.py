"""Which plans PX4 can fly."""

import shapely

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.flight.checks import SLACK_M
from drone_fleet_planner.flight.geofence import crosses_the_180th_meridian, track_of
from drone_fleet_planner.flight.returns import drone_returns, named_drones
from drone_fleet_planner.network.touring import out_of_reach
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.vehicles.mavlink.camera import check_gimbal_setting
from drone_fleet_planner.vehicles.mavlink.link import require_mavsdk
from drone_fleet_planner.vehicles.px4.address import address_of
from drone_fleet_planner.vehicles.px4.bounds import FlightBounds
from drone_fleet_planner.vehicles.px4.limits import SPEED_PARAMETERS, greatest, planned_rates
from drone_fleet_planner.vehicles.real_flight import check_real_flight

_LAND_INSTEAD = "add <px4.failsafe=land>, so that a drone in trouble lands where it is"


def check_can_fly(plan: Plan) -> None:
    """Raise what would stop every drone of this plan from flying on PX4."""
    check_settings(plan)
    _check_links(plan)
    _check_fence(plan)
    _check_returns(plan)


def check_settings(plan: Plan) -> None:
    """The part of `check_can_fly` that takes no time."""
    georeference_of(plan)
    check_real_flight(plan)
    check_gimbal_setting(plan)
    _check_speeds(plan)
    address_of(plan.drone_count - 1, plan.scenario.px4)
    require_mavsdk()


def check_can_fly_revision(first: Plan, revised: Plan) -> None:
    """Raise if a fleet that took off with the first plan's geofence and Return height cannot fly the next."""
    _check_links(revised)
    bounds, paths = FlightBounds(first), FlightBounds(revised).paths
    for home in {lane[0] for lane in first.lanes}:
        height_m = bounds.ample_return_height_m(home)
        for path in paths:
            if objection := bounds.objection(path, home, height_m):
                raise InfeasibleError(
                    "The autopilots keep the geofence and the Return height that they took off with, so a "
                    f"drone would refuse a new station: {objection}.",
                    "Choose ground inside the first area, or land and start anew.",
                    Kind.AUTOPILOT,
                )
    _check_returns(revised)


def georeference_of(plan: Plan) -> Georeference:
    if plan.ground is None or plan.ground.georeference is None:
        raise InputError(
            "PX4 flies to latitudes and longitudes, and this plan has none.",
            "Plan on georeferenced terrain, such as a GeoTIFF.",
            Kind.OFF_TERRAIN,
        )
    return plan.ground.georeference


def _check_speeds(plan: Plan) -> None:
    """The fleet times its flights, and so its batteries, by the scenario's speeds."""
    cures = [
        f"<flight.{setting}={most_m_s:g}>"
        for setting, rate_m_s in planned_rates(plan.scenario.flight).items()
        if rate_m_s > (most_m_s := min(map(greatest, SPEED_PARAMETERS[setting])))
    ]
    if cures:
        raise InfeasibleError(
            "This plan counts on flying faster than PX4 allows, so its drones would turn for home too late.",
            f"Add {' '.join(cures)}, or lower values.",
            Kind.AUTOPILOT,
        )


def _check_fence(plan: Plan) -> None:
    if crosses_the_180th_meridian(FlightBounds(plan).fence.inclusion, georeference_of(plan)):
        raise InfeasibleError(
            "The geofence would cross the 180th meridian, which PX4 cannot hold.",
            "Keep the area and the launch point some hundreds of metres to one side of it.",
            Kind.AUTOPILOT,
        )


def _check_links(plan: Plan) -> None:
    if stations := out_of_reach(plan).stations:
        raise InfeasibleError(
            f"This plan has no relays, and {len(stations)} of its stations are out of radio reach, where "
            "nobody could recall a drone.",
            "Plan again with <radio.relays=true>, or export it for pilots.",
            Kind.RADIO,
            stations=tuple(stations),
        )


def _check_returns(plan: Plan) -> None:
    """PX4's geofence does not stop a failsafe's Return."""
    assert plan.ground is not None
    scenario, zones = plan.scenario, plan.ground.no_fly.buffer(-SLACK_M)
    if scenario.px4.failsafe == "land" or (zones.is_empty and not plan.ground.ceilings):
        return
    if crossing := [own.drone for own in drone_returns(plan) if own.crosses_zone]:
        raise InfeasibleError(
            f"PX4's own Return would take {named_drones(crossing)} straight across a no-fly zone.",
            f"Move <launch.point>, or {_LAND_INSTEAD}.",
            Kind.RETURN,
            drones=tuple(crossing),
        )
    has_relief = scenario.relief.spares or scenario.relief.batteries
    swaps = len(plan.assignments) > 1 and scenario.mission.switching != "off" and not has_relief
    between = shapely.GeometryCollection([track_of(lane) for lane in plan.lanes]).convex_hull
    if swaps and not plan.tours and zones.intersects(between):
        raise InfeasibleError(
            "A no-fly zone lies between the lanes, so PX4's own Return could cross it while drones swap "
            "stations.",
            f"Add <mission.switching=off>, or {_LAND_INSTEAD}.",
            Kind.RETURN,
        )

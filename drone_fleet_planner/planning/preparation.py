"""Adding what stations need before they can be flown: a launch point, relays and lanes."""

from dataclasses import replace

from scipy.spatial import cKDTree

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.lanes import launch_lanes
from drone_fleet_planner.flight.launch_point import choose_launch_point
from drone_fleet_planner.flight.returns import drone_returns, lane_heights_m, return_findings
from drone_fleet_planner.flight.tours import tour_paths
from drone_fleet_planner.network.relays import add_relays
from drone_fleet_planner.network.touring import cut_off_stations
from drone_fleet_planner.planning.verification import (
    NO_CAMERAS,
    airspace_failures,
    path_failures,
    proved_share,
    revisit_failures,
    view_failures,
)
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.places import LatLon

USUAL_CEILING_M = 120.0


def ready_to_fly(plan: Plan) -> Plan:
    """The plan, with whatever its present settings or edited stations call for. Usually that is nothing."""
    if not plan.camera_poses:
        raise InfeasibleError.of(NO_CAMERAS)
    if plan.ground is not None and plan.coverage_share is None:
        plan = replace(plan, coverage_share=proved_share(plan)).noting(*height_findings(plan))
    return with_lanes(with_relays(with_launch_point(check_stations(plan))))


def check_stations(plan: Plan) -> Plan:
    """Stations that break the rules of flight are refused; where drones start on them, warned of."""
    if fault := next(view_failures(plan), None):
        cure = f"{fault.cure} Change the views or those settings, or plan again.".lstrip()
        raise InfeasibleError.of(replace(fault, cure=cure))
    if slow := next(revisit_failures(plan), None):
        plan = plan.noting(slow)
    faults = list(airspace_failures(plan, plan.ground)) if plan.ground else []
    least_m = plan.scenario.flight.separation_m
    for first, second in sorted(cKDTree(plan.positions).query_pairs(least_m - 1e-3)):
        cause = f"Stations {first} and {second} are under {least_m:g} m apart; x, y and z are in metres."
        faults.append(Finding(Kind.SEPARATION, cause, facts={"stations": (first, second)}))
    if not faults:
        return plan
    others = f" There are {len(faults)} such faults." if len(faults) > 1 else ""
    fault = replace(faults[0], cause=faults[0].cause + others)
    if plan.scenario.launch.from_ground:
        raise InfeasibleError.of(replace(fault, cure="Move the stations, change the limits, or plan again."))
    return replace(plan, findings=(fault,)).noting(*plan.findings)


def needs_launch_point(scenario: Scenario) -> bool:
    return scenario.launch.from_ground or scenario.radio.traffic == "ground"


def with_launch_point(plan: Plan) -> Plan:
    if plan.launch_point is not None or not needs_launch_point(plan.scenario):
        return plan
    if plan.ground is not None:
        return replace(plan, launch_point=choose_launch_point(plan.ground, plan.scenario))
    if isinstance(plan.scenario.launch.point, LatLon):
        raise InputError(
            "launch.point is a place on the Earth.",
            "Give <terrain.source> too, or x and y in metres.",
            Kind.OFF_TERRAIN,
            key="launch.point",
        )
    x, y = plan.scenario.launch.point or plan.positions[:, :2].mean(axis=0).tolist()
    z = float(plan.positions[:, 2].min()) - plan.scenario.flight.min_agl_m - plan.scenario.flight.separation_m
    cause = f"With no terrain, the launch point is taken to be at x {x:.0f} m, y {y:.0f} m, z {z:.0f} m."
    return replace(plan, launch_point=(x, y, z)).noting(Finding(Kind.ASSUMED, cause))


def with_relays(plan: Plan) -> Plan:
    """Relays are placed for a fresh plan, and again whenever the network is split."""
    radio, cameras = plan.scenario.radio, [station for station in plan.stations if not station.is_relay]
    if not radio.relays:
        return replace(plan, stations=tuple(cameras), lanes=plan.lanes[: len(cameras)])
    is_settled = plan.lanes or len(cameras) < len(plan.stations) or radio.range_m is None
    if not cut_off_stations(plan)[0] and (is_settled or (plan.tours and radio.traffic != "ground")):
        return plan
    ground_station = plan.ground_station if radio.traffic == "ground" else None
    points = add_relays(
        plan.ground, plan.scenario, plan.positions[: len(cameras)], ground_station, plan.toured
    )
    relays = [
        Station(len(cameras) + index, Pose(*point), is_relay=True) for index, point in enumerate(points)
    ]
    return replace(plan, stations=(*cameras, *relays))


def with_lanes(plan: Plan) -> Plan:
    """Safe paths, with the height of each drone's Return and a warning of what is in its way."""
    plan = _with_paths(plan)
    returns = drone_returns(plan)
    heights_m = lane_heights_m(plan, returns)
    hazards = return_findings(returns)
    if heights_m == plan.return_heights_m and hazards == plan.findings_of(Kind.RETURN):
        return plan
    return replace(plan, return_heights_m=heights_m).without(Kind.RETURN).noting(*hazards)


def _with_paths(plan: Plan) -> Plan:
    """Lanes, and the legs of tours, are kept if they are sound and found again if not."""
    scenario = plan.scenario
    if not scenario.launch.from_ground and plan.lanes:
        plan = replace(plan, lanes=(), return_heights_m=())
    ends_on_stations = all(
        lane[-1] == s.pose.point for lane, s in zip(plan.lanes, plan.stations, strict=False)
    )
    if ends_on_stations and next(path_failures(plan), None) is None:
        return plan
    launch_point = plan.launch_point if scenario.launch.from_ground else None
    points = [station.pose.point for station in plan.stations]
    if plan.tours:
        orders = [tour.stations for tour in plan.assignments]
        tours, lanes = tour_paths(Airspace(plan.ground, scenario.flight), launch_point, points, orders)
        return replace(plan, tours=tours, lanes=lanes, return_heights_m=())
    assert launch_point is not None
    lanes = launch_lanes(plan.ground, scenario.flight, launch_point, points)
    return replace(plan, lanes=lanes, return_heights_m=())


def height_findings(plan: Plan) -> tuple[Finding, ...]:
    if plan.ground is None or not plan.stations:
        return ()
    x, y, z = plan.positions.T
    heights_m = z - plan.ground.height_at(x, y)
    high = heights_m[heights_m > USUAL_CEILING_M]
    if not len(high):
        return ()
    cause = (
        f"Stations more than {USUAL_CEILING_M:.0f} m above the ground: {len(high)} of {len(z)}, up to "
        f"{high.max():.0f} m."
    )
    cure = "Most countries require leave to fly there; <flight.max_agl_m> sets a ceiling."
    return (Finding(Kind.AIRSPACE, cause, cure, {"highest_agl_m": float(high.max())}),)

"""From a scenario to a plan."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.base.progress import Progress, silent
from drone_fleet_planner.flight.launch_point import choose_launch_point
from drone_fleet_planner.network.objectives import placement_cost
from drone_fleet_planner.placement.place import checked_site, place_stations
from drone_fleet_planner.placement.stopping import NEVER, Deadline, Stop
from drone_fleet_planner.planning.preparation import (
    check_stations,
    height_findings,
    needs_launch_point,
    ready_to_fly,
    with_lanes,
    with_launch_point,
    with_relays,
)
from drone_fleet_planner.planning.verification import Verdict, battery_failures, proved_share, verify_plan
from drone_fleet_planner.records.plan import Plan, Station, assumptions
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.terrain.loading import load_ground

_CANNOT_FLY = "This plan cannot be flown as it stands."


def plan_fleet(
    scenario: Scenario, progress: Progress = silent, ground: Ground | None = None, time_s: float = math.inf
) -> Plan:
    """The fewest stations that see the scenario's area, with relays and lanes where it calls for them.

    Give `ground` to plan over heights of your own instead of the scenario's terrain. With `time_s`, the
    search ends about that many seconds after this call, with the best complete plan so far.
    """
    if not time_s > 0:
        raise InputError(f"The time allowed must be more than 0 seconds, not {time_s}.")
    due_s = time.monotonic() + time_s
    progress("Reading the terrain", 0.0)
    ground = ground or load_ground(scenario, progress)
    launch_point = _launch_point(ground, scenario)
    return _plan(ground, scenario, launch_point, progress, Deadline(max(due_s - time.monotonic(), 1e-3)))


def with_verdict(plan: Plan, verdict: Verdict) -> Plan:
    """Its first finding then says why it fails, if it does."""
    if verdict.passed or plan.findings_of(Kind.CANNOT_FLY):
        return plan
    return replace(plan, findings=(verdict.summary(_CANNOT_FLY), *plan.findings))


def check_plannable(ground: Ground, scenario: Scenario, progress: Progress = silent) -> None:
    """The steps that `plan_fleet` takes between reading the ground and searching, for their refusals."""
    _launch_point(ground, scenario)
    checked_site(ground, scenario, progress)


def _launch_point(ground: Ground, scenario: Scenario) -> Point | None:
    return choose_launch_point(ground, scenario) if needs_launch_point(scenario) else None


def plan_from_stations(
    stations: Sequence[Station],
    scenario: Scenario,
    ground: Ground | None = None,
    tours: Sequence[Sequence[int]] = (),
) -> Plan:
    """A plan for stations chosen elsewhere. If the scenario has a terrain, their coverage is proved.

    Each of `tours` lists the ids of one drone's stations, in the order flown.
    """
    ground = ground or (load_ground(scenario) if scenario.terrain.source else None)
    ordered = sorted(stations, key=lambda station: station.is_relay)
    numbered = tuple(replace(station, id=index) for index, station in enumerate(ordered))
    plan = Plan(scenario, numbered, ground, tours=_renumbered_tours(ordered, tours))
    plan = replace(plan, coverage_share=proved_share(plan))
    return _completed(with_launch_point(plan), silent)


def _renumbered_tours(stations: Sequence[Station], tours: Sequence[Sequence[int]]) -> tuple[Tour, ...]:
    unused = {station.id: index for index, station in enumerate(stations) if not station.is_relay}
    try:
        orders = [tuple(unused.pop(station) for station in tour) for tour in tours]
    except KeyError as error:
        raise InputError(
            f"Station {error} is on a tour twice, or is not a camera station.",
            "List each camera station once.",
        ) from error
    return tuple(Tour(order) for order in sorted(orders) if len(order) > 1)


def replan(plan: Plan, area: BaseGeometry, progress: Progress = silent, stop: Stop = NEVER) -> Plan:
    """A plan for another area of the same ground, from the same launch point, for no more drones.

    Raises `InfeasibleError` if it could not be flown.
    """
    if plan.ground is None:
        raise InputError("This mission has no terrain, so it cannot be planned for another area.")
    inside = area.intersection(plan.ground.outline)
    if inside.area == 0 or inside.area < 0.99 * area.area:
        west, south, east, north = plan.ground.outline.bounds
        raise InputError(
            f"The new area must lie on the mission's ground: x {west:.0f} to {east:.0f} m, "
            f"y {south:.0f} to {north:.0f} m.",
            "For other ground, land and start a new mission.",
            Kind.OFF_TERRAIN,
        )
    ground, drones = replace(plan.ground, area=inside), plan.drone_count
    # The fleet's own batteries and spares have no bearing on where stations go.
    cameras = plan.camera_drones if math.isinf(plan.scenario.coverage.revisit_s) else None
    fresh = {"placement.drones": cameras, "battery.charge_shares": (), "relief.spares": 0}
    scenario = with_overrides(plan.scenario, fresh)
    revised = _plan(ground, scenario, plan.launch_point, progress, stop)
    while revised.drone_count > drones and revised.camera_drones > 1:
        cameras = max(revised.camera_drones - (revised.drone_count - drones), 1)
        fewer = with_overrides(scenario, {"placement.drones": cameras, "placement.method": "search"})
        revised = _plan(ground, fewer, plan.launch_point, progress, stop)
    revised = ready_to_fly(revised)
    verify_plan(revised).require_pass()
    spares = max(drones - revised.drone_count, 0) if revised.lanes else 0
    return replace(revised, scenario=with_overrides(revised.scenario, {"relief.spares": spares}))


def _plan(
    ground: Ground, scenario: Scenario, launch_point: Point | None, progress: Progress, stop: Stop
) -> Plan:
    cost = placement_cost(scenario, ground, launch_point)
    placement = place_stations(
        ground, scenario, progress, cost, launch_point, lambda plan: with_lanes(with_relays(plan)), stop
    )
    views = placement.views or ((),) * len(placement.poses)
    plan = Plan(
        scenario,
        tuple(Station(index, pose, views=views[index]) for index, pose in enumerate(placement.poses)),
        ground,
        placement.coverage_share,
        placement.lower_bound,
        placement.unseen,
        launch_point,
        findings=placement.findings,
        tours=placement.tours,
    )
    return _completed(plan, progress)


def _completed(plan: Plan, progress: Progress) -> Plan:
    """Stations that cannot be flown as they stand are still worth having, so that is only a warning here."""
    obstacles: tuple[Finding, ...] = ()
    try:
        if plan.stations:
            progress("Linking the radios", 0.0)
            plan = with_relays(check_stations(plan))
            progress("Finding safe lanes", 0.0)
            plan = with_lanes(plan)
            obstacles = tuple(battery_failures(plan))
    except InfeasibleError as error:
        obstacles = (error.finding,)
    cannot_fly = (replace(own.within(_CANNOT_FLY), kind=Kind.CANNOT_FLY) for own in obstacles)
    return replace(
        plan, findings=(*cannot_fly, *height_findings(plan), *plan.findings, *assumptions(plan.ground))
    )

"""What holds for every real vehicle, whether it flies a mission file, is flown by PX4 or follows goals."""

import math
from collections.abc import Iterator
from itertools import pairwise

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.energy.battery import reserve_failures
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.vehicles.interface import Fly

LANDING_HEIGHT_M = 10.0
"""The vehicle's own landing takes over here. It finds the ground by touch, as altitudes drift."""


def check_real_limits(plan: Plan) -> None:
    """The paper's drones have no ceiling and no reserve, and so may only be simulated."""
    if faults := [*_ceiling_failures(plan), *reserve_failures(plan.scenario)]:
        causes, cures = " ".join(one.cause for one in faults), " ".join(one.cure for one in faults)
        raise InfeasibleError(causes, cures, faults[0].kind)


def _ceiling_failures(plan: Plan) -> Iterator[Finding]:
    if plan.scenario.flight.max_agl_m is not None:
        return
    x, y, z = plan.positions.T
    heights_m = z - plan.ground.height_at(x, y) if plan.ground else ()
    highest_m = max(filter(math.isfinite, heights_m), default=None)
    stations = "" if highest_m is None else f", and its stations are up to {highest_m:.0f} m above the ground"
    yield Finding(
        Kind.AIRSPACE,
        f"This plan has no ceiling{stations}.",
        "State the height that you may fly at, with <flight.max_agl_m=METRES>. If the stations are higher "
        "than that, plan again with it.",
    )


def check_real_flight(plan: Plan) -> None:
    """Raise what would stop any real vehicle from flying this plan."""
    if not plan.lanes:
        raise InputError(
            "This plan's drones start in the air.", "Plan again with <profile=field> to fly it.", Kind.LAUNCH
        )
    if plan.scenario.mission.instant_swaps:
        raise InputError("A real vehicle cannot swap in no time.", "Leave out <mission.instant_swaps>.")
    check_real_limits(plan)
    if not plan.scenario.px4.allow_arming:
        raise InputError(
            "Flying starts the motors.", "If that is safe, add <px4.allow_arming=true>.", Kind.UNSAFE
        )


def waypoints_of(command: Fly) -> Path3D:
    """The points to fly to, ending where the vehicle holds or its own landing begins."""
    path = command.path
    if not command.land:
        return path[1:] or path
    x, y, z = path[-1]
    top_m = path[max(len(path) - 2, 0)][2]
    return (*path[1:-1], (x, y, z + LANDING_HEIGHT_M)) if top_m > z + LANDING_HEIGHT_M else path[1:-1]


def off_path_m(point: Point, path: Path3D) -> float:
    """The distance to the nearest point of a path, which may be a single point."""
    least_m = math.dist(point, path[0])
    for start, end in pairwise(path):
        if length_m2 := math.dist(start, end) ** 2:
            along = sum((p - s) * (e - s) for p, s, e in zip(point, start, end, strict=True))
            share = min(max(along / length_m2, 0.0), 1.0)
            nearest = [s + share * (e - s) for s, e in zip(start, end, strict=True)]
            least_m = min(least_m, math.dist(point, nearest))
    return least_m

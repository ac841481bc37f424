"""Lanes for files that are flown from the ground, whether or not the plan's own drones take off."""

import math
from dataclasses import replace

from drone_fleet_planner.errors import InfeasibleError
from drone_fleet_planner.flight.checks import SLACK_M, path_faults
from drone_fleet_planner.flight.lanes import launch_lanes
from drone_fleet_planner.flight.pads import choose_launch_point
from drone_fleet_planner.geometry import Point
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.terrain.ground import Ground


def safe_lanes(plan: Plan, ground: Ground) -> tuple[Point, Plan]:
    """A launch point, and the plan with lanes that end at its stations and keep to its rules of flight."""
    flight, goals = plan.scenario.flight, [station.pose.point for station in plan.stations]
    launch_point = plan.launch_point or choose_launch_point(ground, plan.scenario)
    lanes = plan.lanes
    misses_m = [math.dist(lane[-1], goal) for lane, goal in zip(lanes, goals, strict=False)]
    if len(lanes) != len(goals) or max(misses_m, default=0.0) > SLACK_M:
        lanes = launch_lanes(ground, flight, launch_point, goals)
    elif faults := path_faults(ground, flight, lanes):
        raise InfeasibleError(
            f"The plan's lanes are not safe under these settings. {faults[0]} Run `drone-fleet plan` again."
        )
    return launch_point, replace(plan, launch_point=launch_point, lanes=lanes)

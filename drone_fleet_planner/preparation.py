"""Adding what stations need before they can be flown: a launch point, relays and lanes."""

from dataclasses import replace

import numpy as np

from drone_fleet_planner.errors import InfeasibleError
from drone_fleet_planner.flight.checks import path_faults
from drone_fleet_planner.flight.lanes import launch_lanes
from drone_fleet_planner.flight.pads import choose_launch_point
from drone_fleet_planner.geometry import Point, Pose
from drone_fleet_planner.network.links import build_network
from drone_fleet_planner.network.relays import add_relays
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.scenario.model import Scenario


def ready_to_fly(plan: Plan) -> Plan:
    """The plan, with whatever its present settings or edited stations call for. Usually that is nothing."""
    if not plan.camera_poses:
        raise InfeasibleError("This plan has no camera stations, so there is nothing to fly.")
    return with_lanes(with_relays(with_launch_point(plan)))


def needs_launch_point(scenario: Scenario) -> bool:
    return scenario.launch.from_ground or scenario.radio.traffic == "ground"


def with_launch_point(plan: Plan) -> Plan:
    if plan.launch_point is not None or not needs_launch_point(plan.scenario):
        return plan
    if plan.ground is not None:
        return replace(plan, launch_point=choose_launch_point(plan.ground, plan.scenario))
    x, y = plan.scenario.launch.point or plan.positions[:, :2].mean(axis=0).tolist()
    z = float(plan.positions[:, 2].min()) - plan.scenario.flight.min_agl_m - plan.scenario.flight.separation_m
    warning = f"With no terrain, the launch point is taken to be at x {x:.0f} m, y {y:.0f} m, z {z:.0f} m."
    return replace(plan, launch_point=(x, y, z), warnings=(*plan.warnings, warning))


def with_relays(plan: Plan) -> Plan:
    """Relays are placed for a fresh plan, and again whenever the network is split."""
    radio, cameras = plan.scenario.radio, [station for station in plan.stations if not station.is_relay]
    ground_station = plan.ground_station if radio.traffic == "ground" else None
    network = build_network(
        radio, plan.positions, np.ones(len(plan.stations), bool), plan.ground, ground_station
    )
    connected = network.reachable.sum() == network.node_count * (network.node_count - 1)
    if connected and (plan.lanes or len(cameras) < len(plan.stations) or radio.range_m is None):
        return plan
    points = add_relays(plan.ground, plan.scenario, plan.positions[: len(cameras)], ground_station)
    relays = [
        Station(len(cameras) + index, Pose(*point), is_relay=True) for index, point in enumerate(points)
    ]
    return replace(plan, stations=(*cameras, *relays))


def with_lanes(plan: Plan) -> Plan:
    scenario = plan.scenario
    if not scenario.launch.from_ground:
        return replace(plan, lanes=()) if plan.lanes else plan
    assert plan.launch_point is not None
    points: list[Point] = [station.pose.point for station in plan.stations]
    if [lane[-1] for lane in plan.lanes] == points and not path_faults(
        plan.ground, scenario.flight, plan.lanes
    ):
        return plan
    return replace(plan, lanes=launch_lanes(plan.ground, scenario.flight, plan.launch_point, points))

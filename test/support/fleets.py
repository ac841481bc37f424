"""Made-up fleets for the protocol and mission tests."""

import numpy as np
from support.faulty_simulation import FaultySimulation
from support.landscapes import FIXED_CAMERA, hills

from benchmarks.reference.random_fleets import scattered
from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.scenario.loading import load_scenario


def scenario_of(profile="paper", **overrides):
    """`radio__rate_bps=1` stands for `radio.rate_bps`. Cameras look straight down, as bare stations do."""
    given = {key.replace("__", "."): value for key, value in overrides.items()}
    is_plain_field = profile == "field" and "aircraft" not in given
    return load_scenario(profile=profile, overrides={**(FIXED_CAMERA if is_plain_field else {}), **given})


def plan_at(points, ground=None, profile="paper", **overrides):
    stations = tuple(Station(index, Pose(*map(float, point))) for index, point in enumerate(points))
    return ready_to_fly(Plan(scenario_of(profile, **overrides), stations, ground))


def over(ground, seed, count, agl_m=(60, 110)):
    """Random points above a piece of ground, away from its edges."""
    west, south, east, _ = ground.area.bounds
    side_m, heights = east - west, np.random.default_rng(seed).uniform(*agl_m, count)
    spots = [
        (west + 0.1 * side_m + x, south + 0.1 * side_m + y)
        for x, y, _ in scattered(seed, count, 0.8 * side_m)
    ]
    return [
        (x, y, float(ground.height_at(x, y)) + height) for (x, y), height in zip(spots, heights, strict=True)
    ]


def context_at(points, ground=None, profile="paper", **overrides):
    return MissionContext(plan_at(points, ground, profile, **overrides))


def pilot_state(simulation, drone):
    """A drone's true state, even if its node is down."""
    host = simulation.hosts.get(drone)
    return host.drone.pilot.state if host else simulation.saved_states[drone].pilot


def coordinators(simulation):
    return [host.drone for host in simulation.hosts.values() if host.drone.coordinator.is_elected]


def ask_for_swap(simulation, first, second):
    """Returns the answers of everyone who believes that they are the coordinator."""
    return [
        drone.coordinator.request_swap(first, second, simulation.now_s) for drone in coordinators(simulation)
    ]


def wait_for(simulation, condition, beats=200):
    simulation.advance(condition, simulation.now_s + beats * simulation.context.beat_s)
    assert condition(), f"still not so at {simulation.now_s:.0f} s; notices: {simulation.notices}"


QUIET = {"radio__rate_bps": 1e4, "mission__switching": "off", "protocol__heartbeat_s": 2}


def aloft(count=5, seed=0, link_faults=None, **overrides):
    simulation = FaultySimulation(
        context_at(scattered(1, count, 600), **QUIET, **overrides), seed, link_faults
    )
    wait_for(simulation, lambda: any(drone.election.settled for drone in coordinators(simulation)))
    return simulation


def launched(count=4, **overrides):
    ground = hills(3, nodes=31, relief_m=100)
    simulation = FaultySimulation(
        context_at(over(ground, 3, count), ground, "field", **QUIET, **overrides), 0
    )
    wait_for(simulation, lambda: len(holding(simulation)) == count)
    simulation.advance(until_s=simulation.now_s + 1)
    return simulation


def holding(simulation):
    """Planned station by drone, for the drones whose nodes run."""
    stations = {drone: pilot_state(simulation, drone).station for drone in simulation.hosts}
    return {drone: station.planned for drone, station in stations.items() if station.id >= 0}

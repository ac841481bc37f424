"""A small georeferenced site for autopilots to fly over, and ways to wait for them."""

import math
import time
from dataclasses import replace

import numpy as np
from pyproj import CRS
from support.landscapes import FIXED_CAMERA

from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.flight.returns import drone_returns
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.scenario.loading import load_scenario, with_overrides
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.vehicles.px4.parameters import live_parameters, mission_parameters

LAT, LON, GROUND_M = 34.3, -118.2, 700.0
# Only a failing test waits this long.
PATIENCE_S = 180


def level_ground():
    """600 m square, with its south-west corner at LAT, LON."""
    crs = CRS.from_proj4(f"+proj=aeqd +lat_0={LAT} +lon_0={LON} +datum=WGS84")
    ground = Ground.from_heights(np.full((31, 31), GROUND_M), 20.0, "level")
    return replace(ground, georeference=Georeference(crs.to_wkt(), (1, 0, 0, 0, 1, 0)))


def row_plan(drones=1, **px4):
    """Pads in a row 30 m apart, each with a lane 30 m up and then 100 m north to a station facing east."""
    overrides = {
        f"px4.{key}": value for key, value in ({"allow_arming": True, "write_parameters": True} | px4).items()
    }
    scenario = load_scenario(profile="field", overrides={**FIXED_CAMERA, **overrides})
    eastings = [100.0 + 30 * index for index in range(drones)]
    lanes = tuple(
        ((x, 100.0, GROUND_M), (x, 100.0, GROUND_M + 30), (x, 200.0, GROUND_M + 50)) for x in eastings
    )
    stations = tuple(Station(index, Pose(*lane[-1], 90.0)) for index, lane in enumerate(lanes))
    return Plan(scenario, stations, level_ground(), launch_point=(80.0, 100.0, GROUND_M), lanes=lanes)


def three_drone_plan(**px4):
    """Three stations round a launch point, with lanes planned as for any mission. Nobody swaps unasked."""
    scenario = with_overrides(row_plan(**px4).scenario, {"mission.switching": "off"})
    poses = [(220, 330, GROUND_M + 45, 90), (300, 400, GROUND_M + 50, 200), (370, 330, GROUND_M + 40, 315)]
    stations = tuple(Station(index, Pose(*map(float, pose))) for index, pose in enumerate(poses))
    return ready_to_fly(Plan(scenario, stations, level_ground(), launch_point=(300.0, 280.0, GROUND_M)))


def sweeping_plan(**px4):
    """The three stations, each with three tilted views."""
    plan = three_drone_plan(**px4)
    overrides = {"camera.max_pitch_deg": 30, "camera.px_per_m": 6, "coverage.revisit_s": 30}
    scenario = with_overrides(plan.scenario, overrides)
    turns = ((0, -30.0), (100, -55.0), (230, -40.0))
    stations = tuple(
        replace(one, views=tuple(View((one.pose.heading_deg + turn) % 360, pitch) for turn, pitch in turns))
        for one in plan.stations
    )
    return replace(plan, scenario=scenario, stations=stations)


def pads_of(plan):
    return [plan.lanes[tour.stations[0]][0] for tour in plan.assignments]


def live_advice(plan):
    """The parameters that suit any drone under `drone-fleet run`: those for the lowest pad."""
    return live_parameters(plan, min((lane[0] for lane in plan.lanes), key=lambda pad: pad[2]))


def mission_advice(plan, drone=0):
    """The parameters that `export` prints for a drone's mission."""
    return mission_parameters(plan, drone_returns(plan)[drone])


def wait_until(condition, timeout_s=PATIENCE_S):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)
    return result


def let_pass(autopilot, seconds):
    until_s = autopilot.clock_s + seconds
    wait_until(lambda: autopilot.clock_s > until_s)


def wait_for_telemetry(vehicle, condition, timeout_s=PATIENCE_S):
    """Fails at once on a fault."""

    def met():
        telemetry = vehicle.telemetry(0.0)
        assert not telemetry.fault, telemetry.fault
        return telemetry if condition(telemetry) else None

    return wait_until(met, timeout_s)


def fly_through(vehicle, command, timeout_s=PATIENCE_S):
    vehicle.fly(command, 0.0)
    return wait_for_telemetry(vehicle, lambda telemetry: telemetry.finished == command.number, timeout_s)


def wait_for_fault(vehicle, timeout_s=PATIENCE_S):
    return wait_until(lambda: vehicle.telemetry(0.0).fault, timeout_s)


def distance_to_path_m(point, path):
    least = math.inf
    for start, end in zip(np.array(path), np.array(path[1:]), strict=False):
        leg = end - start
        share = np.clip(np.dot(point - start, leg) / max(np.dot(leg, leg), 1e-12), 0, 1)
        least = min(least, math.dist(point, start + share * leg))
    return least

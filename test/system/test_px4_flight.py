"""`drone-fleet run --px4-sitl` starts real PX4s, which launch, hold, swap, hold and land."""

import math
import time
from collections import defaultdict
from itertools import groupby, pairwise

import numpy as np
import pytest
from support.px4_sitl import FLIGHT_PATIENCE_S, POSITION_ERROR_M, SITL_SPEED, print_errors, px4_folder_or_skip

# isort: split
from support.px4_site import distance_to_path_m
from support.px4_truth import Truth
from support.real_runs import Site

from drone_fleet_planner.energy.power import path_time_s
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.planning.planner import plan_fleet
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.ros.conversions.protocol import heartbeat_from_ros, ledger_from_ros
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.scenario.loading import load_scenario

pytestmark = pytest.mark.slow

HOLD_S = 30
HIGH_STATIONS = {
    "terrain.source": "jacksboro",
    "area.centre": "36.6,-84.25",
    "area.size_m": 1200,
    "camera.fov_deg": 110,
    "camera.max_pitch_deg": -90,
    "coverage.min_grazing_deg": 0,
    "flight.max_agl_m": 600,
}


def spells_of(heard, track):
    """Each flight or hold of one drone: its first heartbeat, its duration and its true samples."""
    starts = [next(run) for _, run in groupby(heard, lambda one: (one[1].phase, one[1].step))]
    for (start_s, report), (end_s, following) in pairwise(starts):
        yield report, following.time_s - report.time_s, [s for s in track if start_s <= s.time_s < end_s]


def measured(plan, heard, orders, tracks):
    """The errors of position in metres, and the seconds that flights took beyond the model's."""
    errors_m, extra_s = defaultdict(list), defaultdict(list)
    for drone, track in enumerate(tracks):
        for report, duration_s, samples in spells_of([one for one in heard if one[1].sender == drone], track):
            points = np.array([sample.position for sample in samples]).reshape(-1, 3)
            if report.phase == Phase.HOLDING:
                offsets = points - report.station.pose.point
                errors_m["Holding: horizontal, m"] += list(np.hypot(*offsets[:, :2].T))
                errors_m["Holding: vertical, m"] += list(offsets[:, 2])
            elif report.phase in (Phase.FLYING, Phase.HOMING):
                if report.phase == Phase.FLYING:
                    order = orders[drone, report.order_number]
                path = order.route if report.phase == Phase.FLYING else order.home
                errors_m["Flying: off the path, m"] += [distance_to_path_m(point, path) for point in points]
                beyond_s = duration_s - path_time_s(plan.scenario.flight, path)
                extra_s[f"{report.phase.name.capitalize()}: time beyond the model's, s"].append(beyond_s)
        errors_m["Landing: off the pad, m"].append(math.dist(track[0].position[:2], track[-1].position[:2]))
    return errors_m, extra_s


def test_a_fleet_keeps_to_its_paths_and_stations_through_a_swap(stack, tmp_path):
    flags = ("--px4-sitl", px4_folder_or_skip(), "--speed", SITL_SPEED, "--switching", "off")
    plan = plan_fleet(load_scenario(overrides=HIGH_STATIONS))
    drones, heard = range(plan.drone_count), []
    truth = stack.enter_context(Truth(plan.drone_count, plan.ground.georeference))
    site = Site(stack, tmp_path, plan, flags, FLIGHT_PATIENCE_S)
    ledgers = site.seen.listen(names.LEDGER)
    names.HEARTBEATS.subscribe(
        site.seen.node, lambda m: heard.append((time.monotonic(), heartbeat_from_ros(m)))
    )

    def hold():
        site.wait_for_phase(Phase.HOLDING, drones)
        until_s = truth.tracks[0][-1].clock_s + HOLD_S
        site.wait_until(lambda: truth.tracks[0][-1].clock_s > until_s)

    site.start(processes=2)
    hold()
    site.swap(drones[0], drones[-1])
    hold()
    assert site.end_the_watch() == 0

    orders = {(one.drone, one.number): one for ledger in ledgers for one in ledger_from_ros(ledger).orders}
    errors_m, extra_s = measured(plan, heard, orders, truth.tracks)
    print_errors(errors_m | extra_s)
    print(f"The least separation was {truth.least_separation_m:.1f} m.")
    mission = load_mission(site.out)
    assert all(drone.landed for drone in mission.drones)
    assert [swap.outcome for swap in mission.swaps] == ["completed"]
    assert max(np.abs(values).max() for values in errors_m.values()) < POSITION_ERROR_M
    assert truth.least_separation_m > plan.scenario.flight.separation_m - POSITION_ERROR_M

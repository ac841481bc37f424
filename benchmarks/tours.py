"""Tours beside a lawnmower pattern: python -m benchmarks.tours [TERRAIN ...]

The terrains are in the folder named by DRONE_FLEET_DATA.
"""

import sys
import time
from itertools import pairwise

import numpy as np

from benchmarks.common import print_header, print_row, require_terrains
from benchmarks.views import checked_share, problem
from drone_fleet_planner import plan_fleet, verify_plan

TERRAINS = ("tujunga_3km", "sthelens_3km")
FLEETS = (1, 2, 3, 6)
STEP_M = 30.0


def following_s(ground, flight, start, end):
    """Along the ceiling, with no stop on the way, as fast as the speed and the rates of climb allow."""
    x, y = np.linspace(start, end, 2 + int(np.hypot(*np.subtract(end, start)) / STEP_M)).T
    run_m, rise_m = np.hypot(np.diff(x), np.diff(y)), np.diff(ground.height_at(x, y))
    times_s = [
        np.hypot(run_m, rise_m) / flight.speed_m_s,
        rise_m / flight.climb_m_s,
        -rise_m / flight.descent_m_s,
    ]
    return np.nansum(np.max(times_s, axis=0))


def lawnmower_s(ground, scenario, drones):
    """The longest lap of drones that share parallel lanes with the camera down, the better way round.

    Lanes are as far apart as the frame and the position margin allow. A drone stops at each end of a lane,
    and flies straight back from its last lane to its first. The lanes are shared in the best way.
    """
    flight, (west, south, east, north) = scenario.flight, ground.area.buffer(-1).bounds
    width_m = 2 * (flight.max_agl_m * scenario.camera.tan_across - scenario.coverage.position_margin_m)

    def across(low, high):
        count = int(np.ceil((high - low) / width_m))
        return low + (np.arange(count) + 0.5) * (high - low) / count

    def lap_s(lanes):
        corners = [corner for index, lane in enumerate(lanes) for corner in lane[:: (-1) ** index]]
        return sum(
            following_s(ground, flight, *leg) + flight.stop_s for leg in pairwise(corners + corners[:1])
        )

    def shared_s(lanes):
        longest_s = [0.0] + [np.inf] * len(lanes)
        for _ in range(drones):
            longest_s = [0.0] + [
                min(max(longest_s[first], lap_s(lanes[first:end])) for first in range(end))
                for end in range(1, len(lanes) + 1)
            ]
        return longest_s[-1]

    return min(
        shared_s([((x, south), (x, north)) for x in across(west, east)]),
        shared_s([((west, y), (east, y)) for y in across(south, north)]),
    )


def touring(name, drones, **settings):
    return problem(name, {"placement.drones": drones, "coverage.revisit_s": "least", **settings})


def plans(names):
    ground, scenario = touring(names[0], 3, **{"placement.effort": 0.01})
    plan_fleet(scenario, ground=ground)  # compile before timing
    columns = "Stations", "Views", "Relays", "Revisit", "Lawnmower", "Times as often", "Proved", "Brute force"
    print_header("Terrain", "Drones", *columns, "CPU time")
    for name in names:
        for drones in FLEETS:
            start = time.process_time()
            ground, scenario = touring(name, drones)
            plan = plan_fleet(scenario, ground=ground)
            seconds, mower_s = time.process_time() - start, lawnmower_s(ground, scenario, drones)
            verdict, cameras = verify_plan(plan), plan.stations[: len(plan.camera_poses)]
            assert verdict.passed, verdict.failures
            checked = checked_share(name, ground, scenario, plan.camera_poses, [s.views for s in cameras])
            counts = len(cameras), len(plan.view_poses), len(plan.stations) - len(cameras)
            times = f"{plan.revisit_s:,.0f} s", f"{mower_s:,.0f} s", f"{mower_s / plan.revisit_s:.1f}"
            shares = (f"{100 * share:.5g} %" for share in (verdict.coverage_share, checked))
            print_row(name, drones, *counts, *times, *shares, f"{seconds:.0f} s")


def main():
    require_terrains()
    plans(sys.argv[1:] or TERRAINS)


if __name__ == "__main__":
    main()

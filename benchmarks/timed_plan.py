"""Timing one plan. It uses only what the first release had, so that it can be run as a script in that too.

The script's argument is a JSON list of a profile and its overrides. It prints the run as a JSON list.
"""

import json
import multiprocessing
import re
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from drone_fleet_planner.placement.place import place_stations
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.loading import load_ground


class Run(NamedTuple):
    drones: int
    proved: float
    seconds: float
    peak_mb: float
    lower_bound: int
    poses: list
    history: list
    """The seconds and the drones of each new best plan, as the search reported them."""

    def __str__(self):
        return f"{self.drones} in {self.seconds:.1f} s"


def plan_here(profile, overrides):
    """From the terrain file to proved stations. The first call also compiles or loads the kernels."""
    history, start = [], time.perf_counter()

    def note_best(step, share_done):
        if (best := re.search(r"best so far: (\d+)", step)) and (
            not history or int(best[1]) != history[-1][1]
        ):
            history.append((time.perf_counter() - start, int(best[1])))

    scenario = load_scenario(profile=profile, overrides=overrides)
    found = place_stations(load_ground(scenario), scenario, note_best)
    seconds, peak_mb = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Run(
        len(found.poses), found.coverage_share, seconds, peak_mb, found.lower_bound, found.poses, history
    )


def timed_plan(profile, overrides):
    """In a fork of this process, which has the kernels loaded and its own peak of memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as child:
        return child.submit(plan_here, profile, overrides).result()


if __name__ == "__main__":
    plan_here("paper", {"terrain.source": "mountain", "placement.effort": 0.01})
    print(json.dumps(timed_plan(*json.loads(sys.argv[1]))))

"""Timing one plan."""

import multiprocessing
import resource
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

    def __str__(self):
        return f"{self.drones} in {self.seconds:.1f} s"


def plan_here(profile, overrides):
    """From the terrain file to proved stations. The first call also compiles or loads the kernels."""
    start = time.perf_counter()
    scenario = load_scenario(profile=profile, overrides=overrides)
    found = place_stations(load_ground(scenario), scenario)
    seconds, peak_mb = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Run(len(found.poses), found.coverage_share, seconds, peak_mb, found.lower_bound, found.poses)


def timed_plan(profile, overrides):
    """In a fork of this process, which has the kernels loaded and its own peak of memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as child:
        return child.submit(plan_here, profile, overrides).result()

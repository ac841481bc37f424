"""The tables of docs/placement.md: python -m benchmarks.placement [TERRAIN ...]

The terrains are in the folder named by DRONE_FLEET_DATA. The peers need GDAL's Python bindings (in the Python
named by DRONE_FLEET_GDAL_PYTHON, default /usr/bin/python3) and embreex; a missing one leaves a dash.
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from support import brute_force

from benchmarks.common import BENCH, candidates, gdal_peer, print_header, print_row
from benchmarks.footprints import print_footprints
from drone_fleet_planner.placement.place import place_stations
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.loading import load_ground

TERRAINS = ("mountain", "valley", "complex", "tujunga_3km", "sthelens_3km", "tujunga_10km")
QUICK_EFFORT = 0.02
CHECKED_POINTS = 200_000


def problem(name, **placement):
    overrides = {f"placement.{key}": value for key, value in placement.items()}
    scenario = load_scenario(
        profile="paper", overrides={"terrain.source": str(BENCH / f"{name}.tif"), **overrides}
    )
    return load_ground(scenario), scenario


def timed_plan(name, **placement):
    start = time.perf_counter()
    placement = place_stations(*problem(name, **placement))
    return placement, time.perf_counter() - start


def checked_share(name, placement):
    """By brute force, from the file itself and the stations' latitudes, longitudes and altitudes."""
    ground, scenario = problem(name)
    x, y, z, heading_deg = np.transpose(placement.poses)
    stations = np.column_stack([*ground.georeference.to_lat_lon(x, y), z, heading_deg])
    return brute_force.share_seen_in_file(
        BENCH / f"{name}.tif", stations, scenario.camera, CHECKED_POINTS, steps=150
    )


def plans(names):
    methods = ("Paper's method", "GDAL script", f"Search, effort {QUICK_EFFORT}", "Search")
    print_header("Terrain", *methods, "Lower bound", "Proved seen", "Brute force", "The same, paper's method")
    for name in names:
        paper, quick = timed_plan(name, method="paper"), timed_plan(name, effort=QUICK_EFFORT)
        full, peer = timed_plan(name), gdal_peer("plan", name, candidates(problem(name)[0]))
        cells = [f"{len(placement.poses)} in {seconds:.1f} s" for placement, seconds in (paper, quick, full)]
        cells.insert(1, f"{peer['drones']} in {peer['seconds']:.1f} s" if peer else "–")
        placement = full[0]
        shares = (placement.coverage_share, checked_share(name, placement), checked_share(name, paper[0]))
        print_row(name, *cells, placement.lower_bound, *(f"{100 * share:g} %" for share in shares))
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def main():
    if not BENCH.is_dir():
        sys.exit("No benchmark terrains: set DRONE_FLEET_DATA to a folder with terrain/bench/.")
    names = sys.argv[1:] or TERRAINS
    for method in ("search", "paper"):  # compile before timing
        timed_plan("mountain", effort=0.01, method=method)
    print_footprints()
    plans(names)


if __name__ == "__main__":
    main()

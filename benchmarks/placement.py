"""The tables and the chart of docs/placement.md: python -m benchmarks.placement [PART ...]

The parts are plans, other-ground, lidar, sweeps, footprints and first-run, which are all run by default,
and thorough.

The terrains are in the folder named by DRONE_FLEET_DATA, and DRONE_FLEET_FIRST_RELEASE names a checkout of
commit 7a0e617. The GDAL script needs GDAL's bindings in the Python named by DRONE_FLEET_GDAL_PYTHON (default
/usr/bin/python3). A missing peer leaves a dash.
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np
import rasterio
from scipy import ndimage

from benchmarks import first_run
from benchmarks.common import (
    BENCH,
    FIXED_CAMERA,
    candidates,
    gdal_peer,
    print_header,
    print_row,
    require_terrains,
    spread,
)
from benchmarks.drones_chart import draw_drones_against_time
from benchmarks.footprints import print_footprints
from benchmarks.other_ground import SQUARES, cut_square
from benchmarks.sweep_speed import SEEDS, load_kernels, print_sweep_speed, timed_sweeps
from benchmarks.timed_plan import Run, plan_here, timed_plan
from drone_fleet_planner import load_ground, load_scenario

from support import brute_force  # isort: skip

SMALL = ("mountain", "valley", "complex", "tujunga_3km", "sthelens_3km")
LARGE = "tujunga_10km"
TERRAINS = (*SMALL, LARGE)
THOROUGH_AIMS = (7, 8, 7, 10, 16, 105)
QUICK_EFFORT, THOROUGH_EFFORT = 0.01, 10
MOST_OF_FIRST_TIME = 0.25
MOST_UNDER_CEILING = 121
CHECKED_POINTS = 200_000
LIDAR_TERRAIN = "sthelens_3km"
LIDAR_ROUGHNESS = ((0, 0.03), (2, 0.1))
"""Seeded noise: the cells that it is smoothed over, and its standard deviation in metres."""
CHART = Path("out", "placement.png")


def file_of(terrain):
    """A terrain is a file, or the name of a benchmark terrain."""
    return terrain if isinstance(terrain, Path) else BENCH / f"{terrain}.tif"


def request(name, **placement):
    overrides = {f"placement.{key}": value for key, value in placement.items()}
    return "paper", {"terrain.source": str(file_of(name)), **overrides}


def problem(name):
    scenario = load_scenario(profile="paper", overrides=request(name)[1])
    return load_ground(scenario), scenario


@cache
def first_release(name):
    """Its default plan of a terrain, or None if there is no checkout of it."""
    if not (folder := os.environ.get(first_run.FIRST_RELEASE)):
        return None
    command = [sys.executable, Path(__file__).with_name("timed_plan.py"), json.dumps(request(name))]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": folder})
    return Run(*json.loads(output))


def checked_shares(name, run):
    """As proved, and by brute force from the file and the stations' latitudes, longitudes and altitudes."""
    ground, scenario = problem(name)
    x, y, z, heading_deg = np.transpose(run.poses)
    stations = np.column_stack([*ground.georeference.to_lat_lon(x, y), z, heading_deg])
    found = brute_force.share_seen_in_file(
        file_of(name), stations, scenario.camera, CHECKED_POINTS, steps=150
    )
    return [f"{100 * share:g} %" for share in (run.proved, found)]


def spreads(runs):
    return spread([run.drones for run in runs]), spread([run.seconds for run in runs], " s")


def verdict(is_met):
    return "yes" if is_met else "NO"


def plans():
    rows = {}
    print_header(
        "Terrain", "Paper's method", "GDAL script", "First release", "Quickest", "Default", "Its time"
    )
    for name in TERRAINS:
        peer = gdal_peer("plan", name, candidates(problem(name)[0]))
        row = rows[name] = {
            "Paper's method": timed_plan(*request(name, method="paper")),
            "GDAL script": peer and Run(peer["drones"], 0, peer["seconds"], 0, 0, [], []),
            "First release": first_release(name),
            "Quickest": timed_plan(*request(name, effort=QUICK_EFFORT)),
            "Default": [
                timed_plan(*request(name, seed=seed)) for seed in (SEEDS if name in SMALL else SEEDS[:1])
            ],
        }
        *others, runs = row.values()
        print_row(name, *(run or "–" for run in others), *spreads(runs))
    draw_drones_against_time(rows, CHART)
    under_ceiling = timed_plan(
        "field", {**request("tujunga_3km")[1], **FIXED_CAMERA, "flight.max_agl_m": 120}
    )
    first = {name: run for name in TERRAINS if (run := first_release(name))}
    print_targets(rows, first, under_ceiling)
    print_header("Terrain", "Drones at seed 0", "Lower bound", "Proved seen", "Brute force", "Memory")
    for name, row in rows.items():
        run = row["Default"][0]
        print_row(name, run.drones, run.lower_bound, *checked_shares(name, run), f"{run.peak_mb:.0f} MB")
    print(f"\nThe chart of drones against time is {CHART}.")


def print_targets(rows, first, under_ceiling):
    print_header("Measure", "Result", "Target", "Met")
    pairs = [(row["Quickest"], row["GDAL script"]) for row in rows.values() if row["GDAL script"]]
    if pairs:
        times, fleets = (
            [getattr(ours, part) / getattr(peer, part) for ours, peer in pairs]
            for part in ("seconds", "drones")
        )
        print_row(
            "The quickest plan, over the GDAL script's",
            f"{min(times):.2f} to {max(times):.2f} of the time, "
            f"{min(fleets):.2f} to {max(fleets):.2f} of the drones",
            "Under 1, on all six",
            verdict(max(*times, *fleets) < 1),
        )
    if not first:
        print_row(
            "tujunga_3km, straight down, under 120 m", under_ceiling, f"{MOST_UNDER_CEILING} drones", "–"
        )
        return
    seconds, drones = (
        sum(median(getattr(run, part) for run in rows[name]["Default"]) for name in SMALL)
        for part in ("seconds", "drones")
    )
    first_s, first_drones = (
        sum(getattr(first[name], part) for name in SMALL) for part in ("seconds", "drones")
    )
    print_row(
        "The time of the five default 3 km plans",
        f"{seconds:.1f} s, which is {seconds / first_s:.2f} of the first release's",
        f"At most {MOST_OF_FIRST_TIME}",
        verdict(seconds <= MOST_OF_FIRST_TIME * first_s),
    )
    print_row(
        "Their drones in all",
        drones,
        f"At most the first release's {first_drones}",
        verdict(drones <= first_drones),
    )
    print_row(
        "tujunga_3km, straight down, under 120 m",
        under_ceiling,
        f"At most {MOST_UNDER_CEILING}, in the first release's {first[LARGE].seconds:.0f} s for {LARGE}",
        verdict(under_ceiling.drones <= MOST_UNDER_CEILING and under_ceiling.seconds <= first[LARGE].seconds),
    )


def thorough():
    print_header("Terrain", f"At effort {THOROUGH_EFFORT}", "Aim")
    for name, aim in zip(TERRAINS, THOROUGH_AIMS, strict=True):
        print_row(name, timed_plan(*request(name, effort=THOROUGH_EFFORT)), aim)


def other_ground():
    print_header("Square", "First release", "Default", "Its time", "Proved seen", "Brute force")
    with tempfile.TemporaryDirectory() as folder:
        for name in SQUARES:
            path = cut_square(name, folder)
            first, runs = first_release(path), [timed_plan(*request(path, seed=seed)) for seed in SEEDS]
            print_row(name, first or "–", *spreads(runs), *checked_shares(path, runs[0]))


def lidar_file(folder):
    """A stand-in for lidar: a 10 m terrain, interpolated to 1 m and roughened."""
    with rasterio.open(BENCH / f"{LIDAR_TERRAIN}.tif") as coarse:
        heights, profile, (west, north) = coarse.read(1).astype(float), coarse.profile, coarse.xy(0, 0)
        side = round((len(heights) - 1) * coarse.res[0]) + 1
    heights, random = ndimage.zoom(heights, side / len(heights), order=3), np.random.default_rng(0)
    for cells, deviation_m in LIDAR_ROUGHNESS:
        noise = ndimage.gaussian_filter(random.normal(size=heights.shape), cells)
        heights += deviation_m * noise / noise.std()
    place = rasterio.Affine(1, 0, west - 0.5, 0, -1, north + 0.5)
    path = Path(folder, "lidar.tif")
    with rasterio.open(
        path, "w", **profile | {"width": side, "height": side, "dtype": "float32", "transform": place}
    ) as fine:
        fine.write(heights.astype(np.float32), 1)
    return path


def lidar():
    load_kernels()
    print_header("Views", "File", "Default plan", "Proved seen", "Memory", "Time over the 10 m file's")
    coarse = timed_plan(*request(LIDAR_TERRAIN))
    with tempfile.TemporaryDirectory() as folder:
        path = lidar_file(folder)
        pairs = {
            "Straight down": (coarse, timed_plan("paper", {"terrain.source": str(path)})),
            "Sweeps": tuple(timed_sweeps(source, {}) for source in (BENCH / f"{LIDAR_TERRAIN}.tif", path)),
        }
    for views, runs in pairs.items():
        for label, run in zip(("10 m", "1 m"), runs, strict=True):
            ratio = f"{run.seconds / runs[0].seconds:.1f}"
            print_row(views, label, run, f"{100 * run.proved:g} %", f"{run.peak_mb:,.0f} MB", ratio)


def print_first_run():
    print(f"\n{first_run.HEADINGS}")
    first_run.print_row()


def sweeps():
    print_sweep_speed({name: run.seconds for name in SMALL if (run := first_release(name))})


def main():
    require_terrains()
    parts = {
        "plans": plans,
        "other-ground": other_ground,
        "lidar": lidar,
        "sweeps": sweeps,
        "footprints": print_footprints,
        "first-run": print_first_run,
        "thorough": thorough,
    }
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(f"The parts are {', '.join(parts)}.")
    for method in ("search", "paper"):  # loads the kernels before anything is timed
        plan_here(*request("mountain", effort=0.02, method=method))
    for part in sys.argv[1:] or list(parts)[:-1]:
        parts[part]()


if __name__ == "__main__":
    main()

"""Plans for cameras that look straight down: python -m benchmarks.placement [PART ...]

The parts are plans, other-ground and lidar, which are all run by default, and thorough.

The terrains are in the folder named by DRONE_FLEET_DATA. The GDAL script needs GDAL's bindings in the Python
named by DRONE_FLEET_GDAL_PYTHON (default /usr/bin/python3). Without them it leaves a dash.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from scipy import ndimage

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
from benchmarks.other_ground import SQUARES, cut_square
from benchmarks.reference import brute_force
from benchmarks.sweep_speed import SEEDS, load_kernels, timed_sweeps
from benchmarks.timed_plan import plan_here, timed_plan
from drone_fleet_planner import load_ground, load_scenario

LARGE = "tujunga_10km"
TERRAINS = ("mountain", "valley", "complex", "tujunga_3km", "sthelens_3km", LARGE)
QUICK_EFFORT, THOROUGH_EFFORT = 0.01, 10
DEFAULT_HEADINGS = ("Default", "Lower bound", "Proved seen", "Brute force", "Memory")
CHECKED_POINTS = 200_000
LIDAR_TERRAIN = "sthelens_3km"
LIDAR_ROUGHNESS = ((0, 0.03), (2, 0.1))
"""Seeded noise: the cells that it is smoothed over, and its standard deviation in metres."""


def file_of(terrain):
    """A terrain is a file, or the name of a benchmark terrain."""
    return terrain if isinstance(terrain, Path) else BENCH / f"{terrain}.tif"


def request(name, **placement):
    overrides = {f"placement.{key}": value for key, value in placement.items()}
    return "paper", {"terrain.source": str(file_of(name)), **overrides}


def problem(name):
    scenario = load_scenario(profile="paper", overrides=request(name)[1])
    return load_ground(scenario), scenario


def checked_shares(name, run):
    """As proved, and by brute force from the file and the stations' latitudes, longitudes and altitudes."""
    ground, scenario = problem(name)
    x, y, z, heading_deg = np.transpose(run.poses)
    stations = np.column_stack([*ground.georeference.to_lat_lon(x, y), z, heading_deg])
    found = brute_force.share_seen_in_file(
        file_of(name), stations, scenario.camera, CHECKED_POINTS, steps=150
    )
    return [f"{100 * share:g} %" for share in (run.proved, found)]


def seeded_runs(terrain):
    return [timed_plan(*request(terrain, seed=seed)) for seed in (SEEDS[:1] if terrain == LARGE else SEEDS)]


def default_cells(terrain):
    """Under DEFAULT_HEADINGS. All but the first are for seed 0."""
    runs = seeded_runs(terrain)
    drones, seconds = spread([run.drones for run in runs]), spread([run.seconds for run in runs], " s")
    first = runs[0]
    return (
        f"{drones} in {seconds}",
        first.lower_bound,
        *checked_shares(terrain, first),
        f"{first.peak_mb:.0f} MB",
    )


def plans():
    print_header("Terrain", "Paper's method", "GDAL script", f"Effort {QUICK_EFFORT}", *DEFAULT_HEADINGS)
    for name in TERRAINS:
        peer = gdal_peer("plan", name, candidates(problem(name)[0]))
        print_row(
            name,
            timed_plan(*request(name, method="paper")),
            f"{peer['drones']} in {peer['seconds']:.1f} s" if peer else "–",
            timed_plan(*request(name, effort=QUICK_EFFORT)),
            *default_cells(name),
        )
    fixed = timed_plan("field", {**request("tujunga_3km")[1], **FIXED_CAMERA, "flight.max_agl_m": 120})
    print(f"\ntujunga_3km with a fixed camera under 120 m: {fixed}")


def thorough():
    print_header("Terrain", f"Effort {THOROUGH_EFFORT}")
    for name in TERRAINS:
        print_row(name, timed_plan(*request(name, effort=THOROUGH_EFFORT)))


def other_ground():
    print_header("Square", *DEFAULT_HEADINGS)
    with tempfile.TemporaryDirectory() as folder:
        for name in SQUARES:
            print_row(name, *default_cells(cut_square(name, folder)))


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


def main():
    require_terrains()
    parts = {"plans": plans, "other-ground": other_ground, "lidar": lidar, "thorough": thorough}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(f"The parts are {', '.join(parts)}.")
    for method in ("search", "paper"):  # loads the kernels before anything is timed
        plan_here(*request("mountain", effort=0.02, method=method))
    for part in sys.argv[1:] or list(parts)[:-1]:
        parts[part]()


if __name__ == "__main__":
    main()

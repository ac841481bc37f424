"""What the benchmarks share: the data, Markdown tables, and the GDAL peer."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

DATA = Path(os.environ.get("DRONE_FLEET_DATA", Path(__file__).parents[2] / "shared"))
BENCH = DATA / "terrain" / "bench"
CANDIDATE_SPACING_M = 100
CANDIDATE_HEIGHTS_M = (200, 320, 440, 540)
FIXED_CAMERA = {
    "camera.fov_deg": 110,
    "camera.max_pitch_deg": -90,
    "coverage.min_grazing_deg": 0,
    "flight.max_agl_m": None,
}
"""Gives the `field` profile a wide camera that looks straight down, and no ceiling."""


def require_terrains():
    if not BENCH.is_dir():
        sys.exit("No benchmark terrains: set DRONE_FLEET_DATA to a folder with terrain/bench/.")


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def candidates(ground, heights_m=CANDIDATE_HEIGHTS_M):
    """Rows of column, row from the north, and height above the ground."""
    step = round(CANDIDATE_SPACING_M / ground.cell_m[0])
    rows, columns = (np.arange(step // 2, size, step) for size in ground.heights_m.shape)
    return np.array(np.meshgrid(columns, rows, heights_m)).reshape(3, -1).T


def gdal_peer(task, name, places, *more):
    """`places` are from `candidates`. None if GDAL's bindings are missing."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "candidates.npy"), places)
        python = os.environ.get("DRONE_FLEET_GDAL_PYTHON", "/usr/bin/python3")
        script, terrain = Path(__file__).with_name("gdal_peer.py"), BENCH / f"{name}.tif"
        try:
            run = subprocess.run(
                [python, script, task, terrain, Path(folder, "candidates.npy"), *map(str, more)],
                capture_output=True,
                check=True,
            )
        except (OSError, subprocess.CalledProcessError) as error:
            print(f"No GDAL peer: {error}", file=sys.stderr)
            return None
    return json.loads(run.stdout)


def spread(values, unit=""):
    """The median, and the range where there is one."""
    low, middle, high = (f"{value:.3g}" for value in (min(values), median(values), max(values)))
    return f"{middle}{unit}" + f" ({low} to {high})" * (low != high)


def cpu_timed(function, *arguments):
    """The result, and the CPU seconds that it took."""
    start_s = time.process_time()
    return function(*arguments), time.process_time() - start_s

"""The tables of docs/placement.md: python -m benchmarks.placement [TERRAIN ...]

The terrains are in the folder named by DRONE_FLEET_DATA. The peers need GDAL's Python bindings (in the Python
named by DRONE_FLEET_GDAL_PYTHON, default /usr/bin/python3) and embreex; a missing one leaves a dash.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import trimesh

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from support import brute_force

from drone_fleet_planner.coverage.visibility import Viewer
from drone_fleet_planner.geometry import Pose
from drone_fleet_planner.placement.place import place_stations
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.loading import load_ground

BENCH = Path(os.environ.get("DRONE_FLEET_DATA", Path(__file__).parents[2] / "shared"), "terrain", "bench")
TERRAINS = ("mountain", "valley", "complex", "tujunga_3km", "sthelens_3km", "tujunga_10km")
FOOTPRINT_TERRAINS = ("tujunga_3km", "sthelens_3km")
CANDIDATE_SPACING_M = 100
CANDIDATE_HEIGHTS_M = (200, 320, 440, 540)
QUICK_EFFORT = 0.02
CHECKED_POINTS = 200_000
EMBREE_POSES = 40
BATCH = 256


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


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


def candidates(ground):
    """Rows of column, row from the north, and height above the ground."""
    step = round(CANDIDATE_SPACING_M / ground.cell_m[0])
    rows, columns = (np.arange(step // 2, size, step) for size in ground.heights_m.shape)
    return np.array(np.meshgrid(columns, rows, CANDIDATE_HEIGHTS_M)).reshape(3, -1).T


def gdal_peer(task, name, ground):
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "candidates.npy"), candidates(ground))
        python = os.environ.get("DRONE_FLEET_GDAL_PYTHON", "/usr/bin/python3")
        script, terrain = Path(__file__).with_name("gdal_peer.py"), BENCH / f"{name}.tif"
        try:
            run = subprocess.run(
                [python, script, task, terrain, Path(folder, "candidates.npy")],
                capture_output=True,
                check=True,
            )
        except (OSError, subprocess.CalledProcessError) as error:
            print(f"No GDAL peer: {error}", file=sys.stderr)
            return None
    return json.loads(run.stdout)


def plans(names):
    methods = ("Paper's method", "GDAL script", f"Search, effort {QUICK_EFFORT}", "Search")
    print_header("Terrain", *methods, "Lower bound", "Proved seen", "Brute force", "The same, paper's method")
    for name in names:
        paper, quick = timed_plan(name, method="paper"), timed_plan(name, effort=QUICK_EFFORT)
        full, peer = timed_plan(name), gdal_peer("plan", name, problem(name)[0])
        cells = [f"{len(placement.poses)} in {seconds:.1f} s" for placement, seconds in (paper, quick, full)]
        cells.insert(1, f"{peer['drones']} in {peer['seconds']:.1f} s" if peer else "–")
        placement = full[0]
        shares = (placement.coverage_share, checked_share(name, placement), checked_share(name, paper[0]))
        print_row(name, *cells, placement.lower_bound, *(f"{100 * share:g} %" for share in shares))
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def candidate_poses(ground):
    column, row, above_m = candidates(ground).T
    node = (ground.heights_m.shape[0] - 1 - row, column)
    x, y = (values[node] for values in ground.node_xy())
    headings = np.random.default_rng(0).uniform(0, 180, len(x))
    return [
        Pose(*pose) for pose in np.column_stack([x, y, ground.heights_m[node] + above_m, headings]).tolist()
    ]


def embree_seconds(ground, scenario, poses):
    """For all the poses, scaled up from a few. Only rays to framed nodes are cast, and only casting is
    timed.
    """
    nodes = np.column_stack([values.ravel() for values in (*ground.node_xy(), ground.heights_m)])
    number = np.arange(len(nodes)).reshape(ground.heights_m.shape)
    quads = np.stack([number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]], axis=-1).reshape(
        -1, 4
    )
    start = time.process_time()
    mesh = trimesh.Trimesh(nodes, np.concatenate([quads[:, :3], quads[:, [0, 2, 3]]]), process=False)
    caster = trimesh.ray.ray_pyembree.RayMeshIntersector(mesh)
    caster.intersects_any(nodes[:1], [[0, 0, 1]])
    set_up_s, casting_s = time.process_time() - start, 0.0
    for index in np.random.default_rng(0).choice(len(poses), EMBREE_POSES, replace=False):
        offsets = poses[index].point - nodes
        framed = brute_force.frame_slack(scenario.camera, poses[index].heading_deg, *offsets.T) >= 0
        start = time.process_time()
        caster.intersects_any(nodes[framed] + (0, 0, 0.05), offsets[framed])
        casting_s += time.process_time() - start
    return set_up_s + casting_s * len(poses) / EMBREE_POSES


def footprints(names):
    print_header(
        "Terrain",
        "Poses",
        "This kernel, on the clock",
        "A CPU second",
        "GDAL viewshed",
        "trimesh with Embree",
    )
    for name in names:
        ground, scenario = problem(name)
        poses = candidate_poses(ground)
        Viewer(ground, scenario).footprint(poses[0])  # loads the compiled code
        cpu_s, clock_s = time.process_time(), time.perf_counter()
        viewer = Viewer(ground, scenario)
        for first in range(0, len(poses), BATCH):
            viewer.footprints(poses[first : first + BATCH])
        cpu_s, ours_s = time.process_time() - cpu_s, time.perf_counter() - clock_s
        gdal_s = (gdal_peer("viewsheds", name, ground) or {}).get("seconds")
        embree_s = embree_seconds(ground, scenario, poses) if find_spec("embreex") else None
        peers = [
            f"{len(poses) / s:,.0f} ({s / ours_s:.1f} times slower)" if s else "–" for s in (gdal_s, embree_s)
        ]
        print_row(name, f"{len(poses):,}", *(f"{len(poses) / s:,.0f}" for s in (ours_s, cpu_s)), *peers)


def main():
    if not BENCH.is_dir():
        sys.exit("No benchmark terrains: set DRONE_FLEET_DATA to a folder with terrain/bench/.")
    names = sys.argv[1:] or TERRAINS
    for method in ("search", "paper"):  # compile before timing
        timed_plan("mountain", effort=0.01, method=method)
    footprints([name for name in names if name in FOOTPRINT_TERRAINS])
    plans(names)


if __name__ == "__main__":
    main()

"""Footprints a CPU second, beside GDAL's viewshed and Embree: python -m benchmarks.footprints [TERRAIN ...]

The terrains are in the folder named by DRONE_FLEET_DATA. The peers need GDAL's Python bindings (in the Python
named by DRONE_FLEET_GDAL_PYTHON, default /usr/bin/python3) and embreex; a missing one leaves a dash.
"""

import sys
import time
from importlib.util import find_spec
from statistics import median

import numpy as np
import trimesh

from benchmarks.common import (
    BENCH,
    CANDIDATE_HEIGHTS_M,
    candidates,
    gdal_peer,
    print_header,
    print_row,
    require_terrains,
)
from benchmarks.reference import brute_force_views
from drone_fleet_planner import load_ground, load_scenario
from drone_fleet_planner.base.geometry import ViewPose
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.coverage.visibility import Viewer

TERRAINS = ("tujunga_3km", "sthelens_3km")
CAMERAS = {
    "Straight down": ("paper", {}, CANDIDATE_HEIGHTS_M, (-90, -90)),
    "Tilted": ("field", {}, (60, 80, 100, 120), (-45, 0)),
}
"""The profile, its changes, the heights above the ground, and the range of pitch."""
EMBREE_POSES = 40
BATCH = 64
REPEATS = 7
"""We and GDAL take so many turns, since single timings differ by a third."""


def poses_at(ground, places, pitches_deg):
    """With random headings and pitches."""
    (column, row, above_m), random = places.T, np.random.default_rng(0)
    node = (ground.heights_m.shape[0] - 1 - row, column)
    x, y = (values[node] for values in ground.node_xy())
    angles = random.uniform(0, 360, len(x)), random.uniform(*pitches_deg, len(x))
    return list(
        map(ViewPose._make, np.column_stack([x, y, ground.heights_m[node] + above_m, *angles]).tolist())
    )


def our_seconds(ground, scenario, poses):
    """Of all threads together, with the set-up."""
    Viewer(ground, scenario).footprint(poses[0])  # loads the compiled code
    start = time.process_time()
    viewer = Viewer(ground, scenario)
    for first in range(0, len(poses), BATCH):
        viewer.footprints(poses[first : first + BATCH])
    return time.process_time() - start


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
        framed = brute_force_views.in_picture(scenario.camera, *poses[index][3:], -offsets)
        start = time.process_time()
        caster.intersects_any(nodes[framed] + (0, 0, 0.05), offsets[framed])
        casting_s += time.process_time() - start
    return set_up_s + casting_s * len(poses) / EMBREE_POSES


def print_footprints(names=TERRAINS):
    """GDAL looks from the same places, as far as the corners of the frame reach."""
    peers = "GDAL viewshed", "trimesh with Embree"
    print_header("Terrain", "Views", "Poses", "Range", "Ours", *peers, "Times GDAL's")
    for name in names:
        for label, (profile, camera, heights_m, pitches_deg) in CAMERAS.items():
            overrides = {"terrain.source": str(BENCH / f"{name}.tif"), **camera}
            scenario = load_scenario(profile=profile, overrides=overrides)
            ground, range_m = load_ground(scenario), SightRule.exact(scenario).reach_m
            places = candidates(ground, heights_m)
            poses = poses_at(ground, places, pitches_deg)
            ours, theirs = [], []
            for _ in range(REPEATS):
                ours.append(our_seconds(ground, scenario, poses))
                theirs.append((gdal_peer("viewsheds", name, places, range_m) or {}).get("seconds", 0))
            ours_s, gdal_s = median(ours), median(theirs)
            embree_s = embree_seconds(ground, scenario, poses) if find_spec("embreex") else None
            rates = [f"{len(poses) / s:,.0f}" if s else "–" for s in (ours_s, gdal_s, embree_s)]
            ratio = f"{gdal_s / ours_s:.1f}" if gdal_s else "–"
            print_row(name, label, f"{len(poses):,}", f"{range_m:,.0f} m", *rates, ratio)


if __name__ == "__main__":
    require_terrains()
    print_footprints(sys.argv[1:] or TERRAINS)

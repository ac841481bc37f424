"""The terrain as a simulator needs it: few triangles, level ground at each pad, normals and a texture."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, KDTree

from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.terrain.georeference import apply_affine
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.terrain.simplify import simplify

WANTED_ERROR_M = 0.25
MOST_VERTICES = 40_000
"""Keeps Gazebo's start-up and collision checks short."""
MOST_REPAIRS = 12
SUNK_M = 0.2
"""How far the level ground lies under a pad's top."""
LEVEL_RADII, BANK_RADII = 1.8, 4.0
"""In pad radii: where the level ground ends, and where its bank meets the true ground."""


@dataclass(frozen=True, eq=False)
class WorldMesh:
    vertices: Floats
    """One row of x, y, z in `map` for each vertex."""
    faces: NDArray[np.intp]
    """Anticlockwise from above."""
    texture_uv: Floats
    """Each vertex's column and row, from 0 to 1."""
    max_error_m: float
    """The greatest difference in height from any of the ground's samples, the pads' banks aside."""


def world_mesh(ground: Ground, pads: Sequence[Point], pad_radius_m: float) -> WorldMesh:
    pad_tree, bank_m = KDTree(np.array(pads)[:, :2]), BANK_RADII * pad_radius_m

    def away_from_pads(points: Floats) -> Floats:
        return np.asarray(points[pad_tree.query(points[:, :2], distance_upper_bound=bank_m)[0] > bank_m])

    samples = np.stack([*ground.node_xy(), ground.heights_m], axis=-1)
    samples = away_from_pads(samples[np.isfinite(ground.heights_m)])
    simple = simplify(ground, MOST_VERTICES, WANTED_ERROR_M)
    terraces = [_terrace(ground, pad, pad_radius_m) for pad in pads]
    missed, vertices = away_from_pads(simple.vertices), np.vstack(terraces)
    # The terraces change the triangles around them, so samples that no longer fit are put back.
    for _ in range(MOST_REPAIRS):
        vertices = np.vstack([vertices, missed])
        triangles = Delaunay(_on_grid_m(ground, vertices))
        heights = LinearNDInterpolator(triangles, vertices[:, 2])(_on_grid_m(ground, samples))
        errors_m = np.nan_to_num(np.abs(heights - samples[:, 2]))
        missed = samples[errors_m > max(simple.max_error_m, WANTED_ERROR_M) + 1e-3]
        if not len(missed):
            break
    faces = triangles.simplices.astype(np.intp)
    faces = faces[np.isfinite(ground.height_at(*vertices[faces, :2].mean(axis=1).T))]
    a, b, _, d, e, _ = ground.grid_to_map
    texture_uv = triangles.points / ground.cell_m / (np.array(ground.heights_m.shape[::-1]) - 1)
    return WorldMesh(vertices, faces if a * e > b * d else faces[:, ::-1], texture_uv, float(errors_m.max()))


def _on_grid_m(ground: Ground, points: Floats) -> Floats:
    """Along the grid's own axes its edges are exactly straight, so no slivers form beside them."""
    steps = np.column_stack(apply_affine(ground.map_to_grid, points[:, 0], points[:, 1]))
    return np.asarray(steps.round(6) * ground.cell_m)


def _terrace(ground: Ground, pad: Point, pad_radius_m: float) -> Floats:
    angles = np.radians(np.arange(0, 360, 45))
    ring = pad_radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
    x, y = (np.vstack([ring * LEVEL_RADII, ring * BANK_RADII]) + pad[:2]).T
    true_m = ground.height_at(x, y)
    z = np.where(np.arange(len(x)) < len(ring), pad[2] - SUNK_M, true_m)
    return np.column_stack([x, y, z])[np.isfinite(true_m)]


def obj_text(mesh: WorldMesh, positions: Floats, material: str) -> str:
    """Wavefront OBJ of `mesh` with its vertices at `positions`. Gazebo's physics needs a normal for each."""
    first, second, third = positions[mesh.faces].transpose(1, 0, 2)
    normals = np.tile([0.0, 0.0, 1e-9], (len(positions), 1))
    np.add.at(normals, mesh.faces, np.cross(second - first, third - first)[:, None])
    text = io.StringIO()
    text.write(f"mtllib {material}.mtl\no terrain\n")
    np.savetxt(text, positions, "v %.3f %.3f %.3f")
    np.savetxt(text, mesh.texture_uv, "vt %.5f %.5f")
    np.savetxt(text, normals / np.linalg.norm(normals, axis=1, keepdims=True), "vn %.4f %.4f %.4f")
    text.write(f"usemtl {material}\n")
    np.savetxt(text, np.repeat(mesh.faces + 1, 3, axis=1), "f" + " %d/%d/%d" * 3)
    return text.getvalue()

"""Algorithm 1: a small triangle mesh that keeps the ground's peaks, ridges and valleys.

The paper fills a voxel array, takes its isosurface and decimates that. The same kind of mesh comes straight
from the height map: start from the corners, and keep adding the samples that the mesh misses by most.
A general mesh decimator would not bound the error in height.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import Delaunay

from drone_fleet_planner.base.compiled import cached
from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.terrain.georeference import apply_affine
from drone_fleet_planner.terrain.ground import Ground

Indices = NDArray[np.int64]

PAPER_VERTICES = 1200
"""About what the paper keeps of each 3 km terrain."""
_GROWTH = 0.2
_EXACT_M = 1e-6


@dataclass(frozen=True, eq=False)
class SimplifiedMesh:
    """A triangle mesh that approximates the ground."""

    vertices: Floats
    """One row of x, y, z in `map` for each vertex. Each is one of the ground's samples."""
    faces: Indices
    """Three vertex numbers for each triangle, anticlockwise from above. None covers an unknown sample."""
    max_error_m: float
    """The greatest difference in height between the mesh and any of the ground's samples under it."""


def simplify(ground: Ground, max_vertices: int = PAPER_VERTICES, max_error_m: float = 0.0) -> SimplifiedMesh:
    """Add vertices until the error is at most `max_error_m`, or there are `max_vertices` (at least four)."""
    unknown = np.isnan(ground.heights_m)
    heights = _filled(ground.heights_m, unknown)
    nodes = _first_nodes(unknown, max_vertices)
    while True:
        faces = Delaunay(nodes).simplices.astype(np.int64)
        errors, worst, is_void = _measure(heights, unknown, nodes, faces)
        room = min(max_vertices - len(nodes), int(_GROWTH * len(nodes)) + 1)
        chosen = np.argsort(-errors, kind="stable")[: max(room, 0)]
        chosen = chosen[errors[chosen] > max(max_error_m, _EXACT_M)]
        if not len(chosen):
            return _mesh(ground, nodes, faces[~is_void], float(errors[~is_void].max(initial=0.0)))
        nodes = np.concatenate([nodes, np.unique(worst[chosen], axis=0)])


def _filled(heights: Floats, unknown: Bools) -> Floats:
    if not unknown.any():
        return heights
    nearest = ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True)
    return heights[tuple(nearest)]


def _first_nodes(unknown: Bools, max_vertices: int) -> Indices:
    """As (column, row): the corners, and the shores of voids so that few triangles are lost to them."""
    last_row, last_column = unknown.shape[0] - 1, unknown.shape[1] - 1
    corners = np.array([[0, 0], [last_column, 0], [0, last_row], [last_column, last_row]])
    shore = np.argwhere(ndimage.binary_dilation(unknown, np.ones((3, 3))) & ~unknown)[:, ::-1]
    kept = np.random.default_rng(0).permutation(len(shore))[: max(max_vertices - 4, 0) // 2]
    return np.unique(np.concatenate([corners, shore[kept]]), axis=0).astype(np.int64)


def _measure(
    heights: Floats, unknown: Bools, nodes: Indices, faces: Indices
) -> tuple[Floats, Indices, Bools]:
    """For each face: its greatest error, where that is, and whether it covers an unknown sample."""
    errors, is_void = np.zeros(len(faces)), np.zeros(len(faces), dtype=bool)
    worst = np.zeros((len(faces), 2), dtype=np.int64)
    _scan_faces(heights, unknown, np.ascontiguousarray(nodes[faces]), errors, worst, is_void)
    return errors, worst, is_void


@cached(nogil=True)
def _scan_faces(
    heights: Floats, unknown: Bools, corners: Indices, errors: Floats, worst: Indices, is_void: Bools
) -> None:
    for face in range(len(corners)):
        u0, u1, u2 = corners[face, 0, 0], corners[face, 1, 0], corners[face, 2, 0]
        v0, v1, v2 = corners[face, 0, 1], corners[face, 1, 1], corners[face, 2, 1]
        whole = (u1 - u0) * (v2 - v0) - (u2 - u0) * (v1 - v0)
        z0, z1, z2 = heights[v0, u0], heights[v1, u1], heights[v2, u2]
        for v in range(min(v0, v1, v2), max(v0, v1, v2) + 1):
            for u in range(min(u0, u1, u2), max(u0, u1, u2) + 1):
                second = (u - u0) * (v2 - v0) - (u2 - u0) * (v - v0)
                third = (u1 - u0) * (v - v0) - (u - u0) * (v1 - v0)
                if whole <= 0 or second < 0 or third < 0 or second + third > whole:
                    continue
                error = abs(z0 + (second * (z1 - z0) + third * (z2 - z0)) / whole - heights[v, u])
                if unknown[v, u]:
                    is_void[face] = True
                elif error > errors[face]:
                    errors[face], worst[face, 0], worst[face, 1] = error, u, v


def _mesh(ground: Ground, nodes: Indices, faces: Indices, max_error_m: float) -> SimplifiedMesh:
    used, renumbered = np.unique(faces, return_inverse=True)
    column, row = nodes[used].T
    vertices = np.column_stack(
        [*apply_affine(ground.grid_to_map, column, row), ground.heights_m[row, column]]
    )
    a, b, _, d, e, _ = ground.grid_to_map
    faces = renumbered.reshape(-1, 3).astype(np.int64)
    return SimplifiedMesh(vertices, faces if a * e > b * d else faces[:, ::-1].copy(), max_error_m)

"""The upper surface of any set of triangles, as a grid of heights."""

import math
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.compiled import cached
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.georeference import Affine, apply_affine, compose, invert_affine, translation
from drone_fleet_planner.terrain.ground import Ground, grid_outline
from drone_fleet_planner.terrain.limits import MAX_SAMPLES

GOAL_ERROR_M = 1.0
SAMPLE_BUDGET = 4_000_000
_NO_AREA = 1e-12
_LEAST_CELLS = 64
_LATTICE_SLACK = 0.02


class MeshGrid(NamedTuple):
    """A mesh's upper surface, sampled on a regular grid."""

    heights_m: Floats
    """NaN where there is no triangle."""
    grid_to_xy: Affine
    error_m: float

    @property
    def cell_m(self) -> float:
        return max(self.grid_to_xy[0], self.grid_to_xy[4])


def upper_surface(triangles: Floats, cell_m: float | None = None) -> MeshGrid:
    """With no cell size given, halve the cells until the error is small or the budget is spent."""
    size_m = np.ptp(triangles[..., :2], axis=(0, 1))
    if cell_m:
        cells = np.ceil(size_m / cell_m)
        if (cells + 1).prod() > MAX_SAMPLES:
            raise InputError(
                f"terrain.cell_m={cell_m:g} makes {(cells + 1).prod():,.0f} samples of the mesh, and the "
                f"limit is {MAX_SAMPLES:,}.",
                "Raise it.",
                Kind.PAST_LIMIT,
            )
        return _sampled(triangles, cells)
    cells = _first_cells(triangles, size_m)
    while True:
        surface = _sampled(triangles, cells)
        cells = cells * 2
        if surface.error_m <= GOAL_ERROR_M or cells.prod() > SAMPLE_BUDGET:
            return surface


def _first_cells(triangles: Floats, size_m: Floats) -> Floats:
    """The mesh's own lattice if it has one, so that its vertices are samples; else a triangle to a cell."""
    cells = np.array([_lattice_cells(triangles[..., axis]) for axis in (0, 1)], dtype=float)
    if 0 < cells.prod() <= min(len(triangles), SAMPLE_BUDGET):
        cell_m = min((size_m / cells).min(), size_m.max() / _LEAST_CELLS)
        cells *= np.maximum(np.round(size_m / cells / cell_m), 1)
        if cells.prod() <= SAMPLE_BUDGET:
            return cells
    count = min(max(len(triangles), _LEAST_CELLS**2), SAMPLE_BUDGET)
    return np.asarray(np.ceil(size_m / max(math.sqrt(size_m.prod() / count), size_m.max() / count)))


def _lattice_cells(values: Floats) -> int:
    gaps = np.diff(np.unique(values))
    return len(gaps) if np.ptp(gaps) <= 4 * _LATTICE_SLACK * gaps.mean() else 0


def _sampled(triangles: Floats, cells: Floats) -> MeshGrid:
    (west, south), (east, north) = triangles[..., :2].min(axis=(0, 1)), triangles[..., :2].max(axis=(0, 1))
    columns, rows = int(cells[0]), int(cells[1])
    affine = tuple(map(float, ((east - west) / columns, 0, west, 0, (north - south) / rows, south)))
    grid_to_xy: Affine = affine  # type: ignore[assignment]
    heights = _highest_at_samples(triangles, grid_to_xy, (rows + 1, columns + 1))
    _keep_spikes(heights, triangles.reshape(-1, 3), grid_to_xy)
    return MeshGrid(heights, grid_to_xy, _error_m(heights, grid_to_xy, triangles))


def _highest_at_samples(triangles: Floats, grid_to_xy: Affine, shape: tuple[int, int]) -> Floats:
    column, row = apply_affine(invert_affine(grid_to_xy), triangles[..., 0], triangles[..., 1])
    heights = np.full(shape, -np.inf)
    _draw(column, row, np.ascontiguousarray(triangles[..., 2]), heights)
    return np.where(np.isfinite(heights), heights, np.nan)


def _keep_spikes(heights: Floats, vertices: Floats, grid_to_xy: Affine) -> None:
    """A mast or a crest that falls between samples lifts the nearest one: too high is safer than too low."""
    column, row = apply_affine(invert_affine(grid_to_xy), vertices[:, 0], vertices[:, 1])
    i = np.clip(row.astype(int), 0, heights.shape[0] - 2)
    j = np.clip(column.astype(int), 0, heights.shape[1] - 2)
    around = np.maximum.reduce([heights[i, j], heights[i, j + 1], heights[i + 1, j], heights[i + 1, j + 1]])
    missed = vertices[:, 2] > around + GOAL_ERROR_M
    nearest = (np.round(row[missed]).astype(int), np.round(column[missed]).astype(int))
    np.maximum.at(heights, nearest, vertices[missed, 2])


def _error_m(heights: Floats, grid_to_xy: Affine, triangles: Floats) -> float:
    """Looked for at the cells' centres, and at vertices and edges' midpoints that stand above the grid."""
    shape = (heights.shape[0] - 1, heights.shape[1] - 1)
    centres = _highest_at_samples(triangles, compose(grid_to_xy, translation(0.5, 0.5)), shape)
    means = (heights[:-1, :-1] + heights[:-1, 1:] + heights[1:, :-1] + heights[1:, 1:]) / 4
    errors = [np.abs(centres - means)]
    grid = Ground(heights, grid_to_xy, grid_outline(heights.shape, grid_to_xy))
    for points in (triangles, (triangles + np.roll(triangles, 1, axis=1)) / 2):
        errors.append(points[..., 2] - grid.height_at(points[..., 0], points[..., 1]))
    return max(float(np.max(error, initial=0.0, where=~np.isnan(error))) for error in errors)


@cached()
def _draw(column: Floats, row: Floats, z: Floats, heights: Floats) -> None:
    """Raise each sample to every triangle over it. Walls have no area from above, and add nothing."""
    slack = 1e-6
    for t in range(len(z)):
        u0, v0 = column[t, 0], row[t, 0]
        u1, v1, u2, v2 = column[t, 1] - u0, row[t, 1] - v0, column[t, 2] - u0, row[t, 2] - v0
        twice_area = u1 * v2 - u2 * v1
        if abs(twice_area) < _NO_AREA:
            continue
        first_i, last_i = math.ceil(row[t].min() - slack), math.floor(row[t].max() + slack)
        first_j, last_j = math.ceil(column[t].min() - slack), math.floor(column[t].max() + slack)
        for i in range(max(first_i, 0), min(last_i + 1, heights.shape[0])):
            for j in range(max(first_j, 0), min(last_j + 1, heights.shape[1])):
                a = ((j - u0) * v2 - (i - v0) * u2) / twice_area
                b = ((i - v0) * u1 - (j - u0) * v1) / twice_area
                if a >= -slack and b >= -slack and a + b <= 1 + slack:
                    height = z[t, 0] + a * (z[t, 1] - z[t, 0]) + b * (z[t, 2] - z[t, 0])
                    heights[i, j] = max(heights[i, j], height)

"""The points of ground that the search tries to see."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.coverage.surface import Singles
from drone_fleet_planner.placement.nadir.coverage_cost import BLOCK, CAP, FIELDS, STEEPEST, Blocks, pack_kept
from drone_fleet_planner.placement.nadir.horizons import calibrated, steepest_by_quadrant, traced
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.spots import thinned

_INSIDE_CELLS = 0.02
"""A steep spot is this far inside its cell, so that it has that cell's slope."""
_BAND_ROWS = 128


@dataclass(frozen=True, eq=False)
class Samples:
    """Points of ground, each with a pose that sees it and an estimate of its horizon."""

    targets: Floats
    """One row of x, y and z for each."""
    viewpoints: Floats
    """An allowed pose that sees each."""
    horizons: Singles
    steepest: Singles
    """The greatest slope of each horizon, by quadrant."""
    order: NDArray[np.uint16]
    """Each one's place along a Hilbert curve, on which every run of points is compact."""
    idle: NDArray[np.int32]
    """For how many rounds each has cost nothing. `Fit` keeps count, in place."""

    def __len__(self) -> int:
        return len(self.targets)

    def __getitem__(self, rows: Indices | Bools) -> "Samples":
        return Samples(*(values[rows] for values in vars(self).values()))

    def __add__(self, more: "Samples") -> "Samples":
        return Samples(*map(np.concatenate, zip(vars(self).values(), vars(more).values(), strict=True)))

    def calibrate(self, site: NadirSite, rows: Indices, poses: Floats) -> None:
        """Make some horizons exact towards these poses, in place."""
        self.horizons[rows] = horizons = calibrated(site, self.targets[rows], self.horizons[rows], poses)
        self.steepest[rows] = steepest_by_quadrant(horizons)

    def blocks(self, cap: float) -> Blocks:
        order = np.argsort(self.order, kind="stable")
        rows = np.resize(order, (-(-len(order) // BLOCK), BLOCK)).astype(np.int32)
        fields = np.empty((FIELDS, len(self)), np.float32)
        fields[:CAP], fields[CAP], fields[STEEPEST:] = self.targets.T, cap, self.steepest.T
        values = np.ascontiguousarray(fields.take(rows, axis=1).transpose(1, 0, 2))
        caps = np.where(np.arange(rows.size) < len(order), cap, 0).astype(np.float32).reshape(rows.shape)
        return repacked(Blocks(values, rows, np.empty((0, 4)), self.horizons), caps)


def samples_at(site: NadirSite, xy: Floats) -> Samples:
    """The spots that have a viewpoint, as samples."""
    viewpoints = site.viewpoints(xy)
    kept = np.isfinite(viewpoints[:, 0])
    targets, viewpoints = site.targets(xy[kept]), viewpoints[kept]
    horizons = traced(site, targets, viewpoints)
    order, idle = _hilbert_distances(site, targets), np.zeros(len(targets), np.int32)
    return Samples(targets, viewpoints, horizons, steepest_by_quadrant(horizons), order, idle)


def steep_spots(site: NadirSite, least_slope: float, spacing_m: float) -> Floats:
    """The steepest spot of each square that is at least this steep somewhere. Such ground hides easily."""

    def steepest_of(spots: Floats) -> Floats:
        spots = spots[np.argsort(-spots[:, 2], kind="stable")]
        return spots[thinned(spots, spacing_m)]

    first_rows = range(0, len(site.ground.heights_m) - 1, _BAND_ROWS)
    bands = [steepest_of(_steep_corners(site, first, least_slope)) for first in first_rows]
    xy = steepest_of(np.concatenate(bands))[:, :2]
    return xy[shapely.contains_xy(site.ground.area, *xy.T)]


def _steep_corners(site: NadirSite, first_row: int, least_slope: float) -> Floats:
    """Rows of x, y and the squared slope, for a band of cells. A bilinear cell is steepest at a corner."""
    heights = site.ground.heights_m[first_row : first_row + _BAND_ROWS + 1].astype(np.float32)
    width_m, length_m = site.ground.cell_m
    along_u, along_v = (np.diff(heights, axis=1) / width_m) ** 2, (np.diff(heights, axis=0) / length_m) ** 2
    squared = np.maximum(along_u[1:], along_u[:-1]) + np.maximum(along_v[:, 1:], along_v[:, :-1])
    i, j = np.nonzero(squared > least_slope**2)
    is_far = np.column_stack([along_v[i, j + 1] > along_v[i, j], along_u[i + 1, j] > along_u[i, j]])
    spots: Floats = np.where(is_far, 1 - _INSIDE_CELLS, _INSIDE_CELLS) + np.column_stack([j, first_row + i])
    return np.column_stack([site.certifier.to_map(spots), squared[i, j]])


def repacked(blocks: Blocks, caps: Singles) -> Blocks:
    """Only the samples whose new cap is above 0."""
    packed = blank_blocks(blocks, -(-int(np.count_nonzero(caps)) // BLOCK))
    packed.rows.fill(0)
    pack_kept(blocks, caps, packed)
    return packed


def blank_blocks(like: Blocks, count: int | None = None) -> Blocks:
    count = len(like.values) if count is None else count
    values, rows = np.empty((count, FIELDS, BLOCK), np.float32), np.empty((count, BLOCK), np.int32)
    return Blocks(values, rows, np.empty((count, 4)), like.horizons)


def _hilbert_distances(site: NadirSite, xy: Floats) -> NDArray[np.uint16]:
    size, (west, south, east, north) = 256, site.ground.area.bounds
    scaled = (xy[:, :2] - (west, south)) / max(east - west, north - south) * (size - 1)
    (x, y), distance = np.clip(scaled, 0, size - 1).astype(np.int32).T, np.zeros(len(xy), np.int32)
    while size := size // 2:
        right, up = (x & size) > 0, (y & size) > 0
        distance += size * size * ((3 * right) ^ up).astype(np.int32)
        x, y = np.where(up, x, np.where(right, ~y, y)), np.where(up, y, np.where(right, ~x, x))
    return distance.astype(np.uint16)

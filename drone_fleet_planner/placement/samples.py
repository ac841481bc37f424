"""The points of ground that the search tries to see."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from drone_fleet_planner.coverage.compiled import in_slices
from drone_fleet_planner.coverage.rule import SightRule, in_frame
from drone_fleet_planner.coverage.scatter import scatter
from drone_fleet_planner.coverage.surface import Singles
from drone_fleet_planner.geometry import Bools, Floats
from drone_fleet_planner.placement.shortfall import (
    BEARINGS,
    BLOCK,
    CAP,
    FIELDS,
    STEEPEST,
    Blocks,
    pack_open,
    trace_horizons,
)
from drone_fleet_planner.placement.site import Site, square_of

Indices = NDArray[np.intp]

_LEAST_SAMPLES = 400
_MOST_SAMPLES = 250_000
_HORIZON_CEILINGS = 3
"""Under a ceiling, ground more than this many ceilings above a sample is taken to be behind any camera."""
_CORRECTION = 1.03


@dataclass(frozen=True, eq=False)
class Samples:
    targets: Floats
    """One row of x, y and z for each."""
    viewpoints: Floats
    """An allowed pose that sees each."""
    horizons: Singles
    steepest: Singles
    """The greatest slope of each horizon, by quadrant."""
    idle: NDArray[np.int32]
    """For how many rounds each has cost nothing. `Fit` keeps count, in place."""

    def __len__(self) -> int:
        return len(self.targets)

    def __getitem__(self, rows: Indices | Bools) -> "Samples":
        return Samples(*(values[rows] for values in vars(self).values()))

    def __add__(self, more: "Samples") -> "Samples":
        return Samples(*map(np.concatenate, zip(vars(self).values(), vars(more).values(), strict=True)))

    def blocks(self, cap: float) -> Blocks:
        order = _hilbert_order(self.targets[:, :2])
        rows = np.resize(order, (-(-len(order) // BLOCK), BLOCK)).astype(np.int32)
        values = np.ones((len(rows), FIELDS, BLOCK), np.float32)
        values[:, :CAP] = self.targets[rows].transpose(0, 2, 1)
        values[:, STEEPEST:] = self.steepest[rows].transpose(0, 2, 1)
        caps = np.where(np.arange(rows.size) < len(order), cap, 0).astype(np.float32).reshape(rows.shape)
        return repacked(Blocks(values, rows, np.empty((0, 4)), self.horizons), caps)


def samples_at(site: Site, xy: Floats, viewpoints: Floats, missed_by: Floats | None = None) -> Samples:
    """The spots that have a viewpoint, as samples. `missed_by` are poses that are known not to see them.

    A traced horizon is only an estimate, so it is corrected to agree with what is known exactly.
    """
    kept = np.isfinite(viewpoints[:, 0])
    targets, viewpoints = site.targets(xy[kept]), viewpoints[kept]
    horizons = _traced(site, targets)
    if missed_by is not None:
        for pose in missed_by:
            rows = np.flatnonzero(_is_framed(site, pose, targets))
            _clamp(site.rule, horizons, rows, pose[:3] - targets[rows], np.maximum, _CORRECTION)
    _clamp(
        site.rule, horizons, np.arange(len(targets)), viewpoints[:, :3] - targets, np.minimum, 1 / _CORRECTION
    )
    return Samples(
        targets, viewpoints, horizons, _steepest_by_quadrant(horizons), np.zeros(len(targets), np.int32)
    )


def _traced(site: Site, targets: Floats) -> Singles:
    rise_m = min(site.rule.max_height_m, _HORIZON_CEILINGS * site.airspace.ceiling_m)
    found = np.zeros((len(targets), BEARINGS + 1), np.float32)

    def trace(part: slice) -> None:
        trace_horizons(site.certifier.surface, targets[part], 1 / site.rule.tan_corner, rise_m, found[part])

    in_slices(trace, len(targets), least=256)
    return found


def _is_framed(site: Site, pose: Floats, targets: Floats) -> Bools:
    """Whether the smallest piece of ground around each target is surely in the frame."""
    piece_m = 4 * site.certifier.leaf_half * max(site.ground.cell_m)
    rule = site.rule._replace(height_error_m=site.rule.height_error_m + piece_m)
    east, north, height = (pose[:3] - targets).T
    return in_frame(rule, east, north, height, np.sin(pose[3]), np.cos(pose[3]))


def _clamp(
    rule: SightRule, horizons: Singles, rows: Indices, offsets: Floats, limit: np.ufunc, factor: float
) -> None:
    """Limit the horizon towards each offset to `factor` times the rise that just hides a station there."""
    if not len(rows):
        return
    east, north, height = (offsets + np.array([1e-9, 0, 0])).T
    major = np.maximum(np.abs(east), np.abs(north))
    rise = factor * (height - rule.height_error_m) / (major + rule.side_error_m)
    sides = [east >= major, north >= major, east <= -major]
    turn = np.select(sides, [major + north, 3 * major - east, 5 * major - north], 7 * major + east) / major
    first = np.minimum((turn * BEARINGS / 8).astype(int), BEARINGS - 1)
    for bearing in (first, (first + 1) % BEARINGS):
        horizons[rows, bearing] = limit(horizons[rows, bearing], rise)
    horizons[rows, BEARINGS] = horizons[rows, 0]


def even_spots(site: Site, spacing_m: float) -> Floats:
    """Spots spread evenly over the area, about `spacing_m` apart."""
    area = site.ground.area
    return np.column_stack(
        scatter(area, int(np.clip(area.area / spacing_m**2, _LEAST_SAMPLES, _MOST_SAMPLES)))
    )


def edge_spots(site: Site, spacing_m: float) -> Floats:
    """The area's corners, and spots along its edges."""
    edge = shapely.segmentize(site.ground.area.simplify(spacing_m / 8).boundary, spacing_m)
    return np.unique(shapely.get_coordinates(edge), axis=0)


def thinned(xy: Floats, distance_m: float) -> Indices:
    """The first spot in each square of a grid."""
    return np.sort(np.unique(square_of(xy, distance_m), return_index=True)[1])


def repacked(blocks: Blocks, caps: Singles) -> Blocks:
    """Only the samples whose new cap is above 0."""
    count = -(-np.count_nonzero(caps) // BLOCK)
    values, rows = np.zeros((count, FIELDS, BLOCK), np.float32), np.zeros((count, BLOCK), np.int32)
    packed = Blocks(values, rows, np.empty((count, 4)), blocks.horizons)
    pack_open(blocks, caps, packed)
    return packed


def _steepest_by_quadrant(horizons: Singles) -> Singles:
    lateral = np.arange(BEARINGS) % 8 / 4 - 1
    slopes = 1.01 * horizons[:, :BEARINGS] / np.hypot(1, lateral)
    quadrants = (4 + 8 * np.arange(4)[:, None] + np.arange(9)) % BEARINGS
    return slopes[:, quadrants].max(axis=2).astype(np.float32)


def _hilbert_order(xy: Floats) -> Indices:
    """An order in which every run of points is compact."""
    if not len(xy):
        return np.empty(0, np.intp)
    size = 256
    x, y = ((xy - xy.min(axis=0)) / (np.ptp(xy, axis=0).max() + 1e-9) * (size - 1)).astype(np.int32).T
    distance = np.zeros(len(xy), np.int32)
    while size := size // 2:
        right, up = (x & size) > 0, (y & size) > 0
        distance += size * size * ((3 * right) ^ up).astype(np.int32)
        x, y = np.where(up, x, np.where(right, ~y, y)), np.where(up, y, np.where(right, ~x, x))
    return np.argsort(distance.astype(np.uint16), kind="stable")

"""A source's bilinear surface, sampled on another grid.

GDAL's warper is not used, since it averages when it shrinks a grid and fills in beside voids.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.georeference import (
    Affine,
    apply_affine,
    invert_affine,
    nearest_turn,
    offline_transformer,
    transform_points,
    translation,
)
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.terrain.source import Source

Mover = Callable[[Floats, Floats], tuple[Floats, Floats]]
Window = tuple[slice, slice]
SAMPLES_AT_ONCE = 4_000_000


def mover(source: CRS | None, target: CRS | None, near_x: float = 0.0) -> Mover:
    """Takes points from one CRS to another. Longitudes come out within half a turn of `near_x`."""
    is_same = source is None or target is None or source.equals(target, ignore_axis_order=True)
    transformer = offline_transformer(source, target) if source and target and not is_same else None

    def move(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        east, north = transform_points(transformer, x, y) if transformer else (x, y)
        return (nearest_turn(east, near_x) if target and target.is_geographic else east), north

    return move


def moved(geometry: BaseGeometry, move: Mover, pieces: int = 1) -> BaseGeometry:
    """Edges are first cut to a `pieces`-th of the geometry's size, since straight lines bend on the way."""
    if pieces > 1 and geometry.area > 0:
        west, south, east, north = geometry.bounds
        geometry = shapely.segmentize(geometry, max(east - west, north - south) / pieces)
    return shapely.transform(geometry, lambda xy: np.column_stack(move(xy[:, 0], xy[:, 1])))


def under_affine(geometry: BaseGeometry, affine: Affine) -> BaseGeometry:
    return moved(geometry, lambda x, y: apply_affine(affine, x, y))


def turned_near(in_degrees: BaseGeometry, longitude: float) -> BaseGeometry:
    """Moved by whole turns, so that it is on the same side of the 180th meridian as that longitude."""
    return under_affine(in_degrees, translation(360 * round((longitude - in_degrees.centroid.x) / 360), 0))


def strips(rows: slice, samples_per_row: float) -> Iterator[slice]:
    step = max(1, int(SAMPLES_AT_ONCE / samples_per_row))
    return (slice(start, min(start + step, rows.stop)) for start in range(rows.start, rows.stop, step))


def resampled(
    source: Source, crs: CRS | None, grid_to_crs: Affine, shape: tuple[int, int], overhang: float = 0.5
) -> Source:
    """Nothing is read until a window is asked for.

    The outermost samples hold for `overhang` cells further. Half a cell closes the seam between two tiles.
    """
    to_source = mover(crs, source.crs, source.grid_to_crs[2])

    def places(rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
        x, y = to_source(*apply_affine(grid_to_crs, *np.meshgrid(columns, rows)))
        return apply_affine(invert_affine(source.grid_to_crs), x, y)

    def read(rows: slice, columns: slice) -> Floats:
        across = np.arange(columns.start, columns.stop, dtype=float)
        u, v = places(np.array([rows.start, rows.start + 1.0]), across[[0]] + (0, 1))
        spanned = abs((u[0, 1] - u[0, 0]) * (v[1, 0] - v[0, 0]) - (u[1, 0] - u[0, 0]) * (v[0, 1] - v[0, 0]))
        per_row = len(across) * (max(spanned, 1.0) if math.isfinite(spanned) else 1.0)
        parts = [
            _interpolated(source, *places(np.arange(strip.start, strip.stop, dtype=float), across), overhang)
            for strip in strips(rows, per_row)
        ]
        return np.concatenate(parts)

    return replace(source, shape=shape, grid_to_crs=grid_to_crs, crs=crs, read=read)


def _interpolated(source: Source, column: Floats, row: Floats, overhang: float) -> Floats:
    last_row, last_column = source.shape[0] - 1, source.shape[1] - 1
    beyond = np.maximum.reduce([-column, column - last_column, -row, row - last_row])
    inside = beyond <= overhang + 1e-3
    heights = np.full(column.shape, np.nan)
    if inside.any():
        u, v = np.clip(column[inside], 0, last_column), np.clip(row[inside], 0, last_row)
        rows, columns = index_range(v.min(), v.max(), last_row), index_range(u.min(), u.max(), last_column)
        window = Ground.from_heights(source.read(rows, columns), 1.0)
        heights[inside] = window.height_at(u - columns.start, v - rows.start)
    return heights


def index_range(low: float, high: float, last: int) -> slice:
    """The samples, two at least, that enclose the places from `low` to `high` on an axis from 0 to `last`."""
    start = min(max(math.floor(low + 1e-6), 0), last - 1)
    return slice(start, min(max(math.ceil(high - 1e-6), start + 1), last) + 1)


def window_under(region: BaseGeometry, grid_to_crs: Affine, shape: tuple[int, ...]) -> Window:
    """The rows and columns of a grid that enclose a region."""
    left, top, right, bottom = under_affine(region, invert_affine(grid_to_crs)).bounds
    return index_range(top, bottom, shape[0] - 1), index_range(left, right, shape[1] - 1)


def coarsening_error_m(
    fine: Source, coarse: Ground, crs_to_map: Affine, rows: slice, columns: slice
) -> float:
    """The greatest difference between a window of the source's own samples and the coarser ground."""
    greatest = 0.0
    for strip in strips(rows, columns.stop - columns.start):
        row, column = np.ogrid[strip, columns]
        x, y = apply_affine(crs_to_map, *apply_affine(fine.grid_to_crs, column, row))
        errors = np.abs(fine.read(strip, columns) - coarse.height_at(x, y))
        greatest = max(greatest, float(np.max(errors, initial=0.0, where=~np.isnan(errors))))
    return greatest

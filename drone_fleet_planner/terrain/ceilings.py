"""Ceilings as planning takes them, a surface to stay under, and as checks take them, exactly."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike
from rasterio import Affine, features
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.compiled import cached
from drone_fleet_planner.base.geometry import Bools, Floats, Point
from drone_fleet_planner.terrain.clearance import (
    BilinearGround,
    agl_range,
    between,
    ground_height,
    surface_of,
)
from drone_fleet_planner.terrain.extremes import ground_extremes_m
from drone_fleet_planner.terrain.ground import Ceiling, Ground, Reference

BESIDE_M, UNDER_M = 10.0, 1.0
"""How far the roof keeps from every ceiling."""
LEAST_BAND_M = 4.0
"""With less than this between the least height and the roof, there is no room to fly."""
_OPEN_SKY_M = 20_000.0


def roof_of(ground: Ground | None) -> BilinearGround:
    """A surface on the ground's own grid that is under every ceiling. It has no samples if there is none.

    All four corners of a cell that a ceiling touches are lowered. So the roof has no steps, and a leg is
    tested against it exactly, and bent under it, in the same way as over the ground.
    """
    if ground is None or not ground.ceilings:
        return surface_of(None)
    roof_m = ground.heights_m + _OPEN_SKY_M
    for ceiling in ground.ceilings:
        limit_m = ceiling.altitude_m(ground.heights_m) - UNDER_M
        np.minimum(roof_m, limit_m, out=roof_m, where=_corners_near(ground, ceiling.outline))
    return surface_of(ground)._replace(heights_m=roof_m)


def roof_at(roof: BilinearGround, x: Floats, y: Floats) -> Floats:
    """Its altitude over each point: infinite with no ceilings, and NaN over unknown ground."""
    if not roof.heights_m.size:
        return np.full(np.shape(x), math.inf)
    return _heights_at(roof, np.column_stack([x, y]).astype(float))


@cached(nogil=True)
def _heights_at(surface: BilinearGround, xy: Floats) -> Floats:
    heights_m = np.empty(len(xy))
    for row in range(len(xy)):
        heights_m[row] = ground_height(surface, xy[row, 0], xy[row, 1])
    return heights_m


def usual_headroom_m(ground: Ground) -> float:
    """The roof is this low over a tenth of the area outside the bans. Infinite with no ceiling."""
    if not ground.ceilings:
        return math.inf
    is_open = shapely.intersects_xy(ground.area - ground.no_fly, *ground.node_xy()) & np.isfinite(
        ground.heights_m
    )
    headroom_m = (roof_of(ground).heights_m - ground.heights_m)[is_open]
    return float(np.quantile(headroom_m, 0.1, method="lower")) if is_open.any() else math.inf


def too_low_to_fly(ground: Ground, min_agl_m: float) -> BaseGeometry:
    """The cells in which the roof leaves no room above the least height."""
    if not ground.ceilings:
        return shapely.Polygon()
    low = roof_of(ground).heights_m - ground.heights_m < min_agl_m + LEAST_BAND_M
    cells = low[:-1, :-1] | low[1:, :-1] | low[:-1, 1:] | low[1:, 1:]
    shapes = features.shapes(cells.astype(np.uint8), cells, transform=Affine(*ground.grid_to_map))
    return shapely.MultiPolygon([shapely.geometry.shape(outline) for outline, _ in shapes]).buffer(0)


def _corners_near(ground: Ground, outline: BaseGeometry) -> Bools:
    rows, columns = ground.heights_m.shape
    corners = np.zeros((rows, columns), dtype=bool)
    # A buffer's arcs are chords, which cut the corner by up to 2 %.
    near = outline.buffer(1.02 * BESIDE_M, quad_segs=4)
    transform = Affine(*ground.grid_to_map)
    cells = features.geometry_mask([near], (rows - 1, columns - 1), transform, all_touched=True, invert=True)
    for row in (slice(None, -1), slice(1, None)):
        for column in (slice(None, -1), slice(1, None)):
            corners[row, column] |= cells
    return corners


def broken_ceiling(ground: Ground, path: Sequence[Point], slack_m: float) -> tuple[Ceiling, Point] | None:
    """A ceiling that the path goes above, and a point at which it does. One point is a hovering drone."""
    surface = surface_of(ground)
    for ceiling in ground.ceilings:
        below = surface if ceiling.reference is Reference.AGL else surface_of(None)
        for start, end in zip(path, path[1:] or path, strict=False):
            for piece in _pieces_over(ceiling.outline, start, end):
                _, _, greatest_m, share = agl_range(below, *piece)
                if greatest_m > ceiling.height_m + slack_m:
                    return ceiling, between(*piece, share)
    return None


def _pieces_over(outline: BaseGeometry, start: Point, end: Point) -> list[tuple[Point, Point]]:
    if (run_m := math.dist(start[:2], end[:2])) < 1e-9:
        return [(start, end)] if shapely.intersects_xy(outline, *start[:2]) else []
    pieces = []
    for part in shapely.get_parts(shapely.LineString([start[:2], end[:2]]).intersection(outline)):
        if shares := [min(math.dist(start[:2], xy) / run_m, 1.0) for xy in part.coords]:
            pieces.append((between(start, end, min(shares)), between(start, end, max(shares))))
    return pieces


def breaks_a_ceiling(ground: Ground, shapes: ArrayLike, altitudes_m: Floats) -> bool:
    """Whether level flight over any of these shapes, each at its own altitude, may be above a ceiling."""
    for ceiling in ground.ceilings:
        for outline in shapely.get_parts(ceiling.outline):
            shared = shapely.intersection(shapes, outline)
            if (meets := ~shapely.is_empty(shared)).any():
                lowest_m, _ = ground_extremes_m(
                    ground, shapely.convex_hull(shapely.buffer(shared[meets], 0.01))
                )
                lowest_m[np.isnan(lowest_m)] = np.nanmin(ground.heights_m)
                if (altitudes_m[meets] > ceiling.altitude_m(lowest_m)).any():
                    return True
    return False

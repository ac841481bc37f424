"""The lowest and highest ground under convex shapes, exactly."""

import math

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from drone_fleet_planner.base.compiled import cached
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.clearance import BilinearGround, agl_range, surface_of
from drone_fleet_planner.terrain.ground import Ground


def ground_extremes_m(ground: Ground, shapes: ArrayLike) -> tuple[Floats, Floats]:
    """For each convex polygon, over its part on the grid. NaN where it touches unknown ground, or no grid."""
    on_grid = shapely.intersection(np.asarray(shapes, dtype=object), ground.outline)
    corners, owners = shapely.get_coordinates(on_grid, return_index=True)
    starts = np.searchsorted(owners, np.arange(len(on_grid) + 1))
    extremes = _extremes(surface_of(ground), corners, starts)
    return extremes[:, 0], extremes[:, 1]


@cached(nogil=True)
def _extremes(surface: BilinearGround, corners: Floats, starts: NDArray[np.intp]) -> Floats:
    """A bilinear cell has no peak or pit inside it, so the extremes are on the border or at a sample."""
    heights_m, (a, b, c, d, e, f) = surface
    rows, columns = heights_m.shape
    extremes = np.full((len(starts) - 1, 2), math.nan)
    west, east = np.empty(rows), np.empty(rows)
    for shape in range(len(extremes)):
        low, high, is_known = math.inf, -math.inf, starts[shape + 1] - starts[shape] > 1
        west[:], east[:] = columns, -1
        for corner in range(starts[shape], starts[shape + 1] - 1):
            x0, y0, x1, y1 = (
                corners[corner, 0],
                corners[corner, 1],
                corners[corner + 1, 0],
                corners[corner + 1, 1],
            )
            least_agl, _, greatest_agl, _ = agl_range(surface, (x0, y0, 0.0), (x1, y1, 0.0))
            is_known &= not math.isnan(least_agl)
            low, high = min(low, -greatest_agl), max(high, -least_agl)
            u0, v0, u1, v1 = (
                a * x0 + b * y0 + c,
                d * x0 + e * y0 + f,
                a * x1 + b * y1 + c,
                d * x1 + e * y1 + f,
            )
            for row in range(max(math.ceil(min(v0, v1)), 0), min(math.floor(max(v0, v1)) + 1, rows)):
                u = u0 + (u1 - u0) * (row - v0) / (v1 - v0) if v1 != v0 else u0
                west[row], east[row] = min(west[row], u), max(east[row], u)
        for row in range(rows):
            for column in range(max(math.ceil(west[row]), 0), min(math.floor(east[row]) + 1, columns)):
                is_known &= not math.isnan(heights_m[row, column])
                low, high = min(low, heights_m[row, column]), max(high, heights_m[row, column])
        if is_known:
            extremes[shape, 0], extremes[shape, 1] = low, high
    return extremes

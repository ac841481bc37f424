"""Choosing and thinning out spots of ground."""

import numpy as np
import shapely
from numpy.typing import NDArray

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.coverage.scatter import scatter
from drone_fleet_planner.terrain.ground import Ground

_LEAST_SPOTS, _MOST_SPOTS = 400, 250_000


def even_spots(ground: Ground, spacing_m: float) -> Floats:
    """Spots spread evenly over the area, about `spacing_m` apart."""
    count = int(np.clip(ground.area.area / spacing_m**2, _LEAST_SPOTS, _MOST_SPOTS))
    return np.column_stack(scatter(ground.area, count))


def edge_spots(ground: Ground, spacing_m: float) -> Floats:
    """The area's corners, and spots along its edges."""
    edge = shapely.segmentize(ground.area.simplify(spacing_m / 8).boundary, spacing_m)
    return np.unique(shapely.get_coordinates(edge), axis=0)


def thinned(xy: Floats, distance_m: float) -> Indices:
    """The first spot in each square of a grid."""
    return np.sort(np.unique(square_of(xy, distance_m), return_index=True)[1])


def square_of(xy: Floats, side_m: float) -> NDArray[np.int64]:
    """A number for the square of a grid that each spot is in."""
    squares = np.floor(xy[:, :2] / side_m).astype(np.int64)
    return squares[:, 0] * 2**31 + squares[:, 1]


def nearest_to(gaps: Floats, weights: Floats, points: Floats, scale_m: float) -> Indices:
    """The points in order of how much weight of gaps lies within about `scale_m` of each, most first."""
    nearness = np.exp(-np.linalg.norm(points[:, None, :2] - gaps[:, :2], axis=2) / scale_m)
    return np.argsort(-(nearness * weights).sum(axis=1), kind="stable")

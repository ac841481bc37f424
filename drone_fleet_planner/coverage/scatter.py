"""Points spread evenly over polygons of any shape."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.geometry import Floats

_GOLDEN = (math.sqrt(5) - 1) / 2
_LEAST_FILL = 0.2
_MOST_BOXES = 4096


def scatter(area: BaseGeometry, count: int, seed: int = 0) -> tuple[Floats, Floats]:
    """About `count` points inside `area`, each standing for an equal share of it. Never none.

    They lie on a Fibonacci lattice, whose rows line up with no image edge.
    """
    density = count / area.area
    shapely.prepare(area)
    random = np.random.default_rng(seed)
    x, y = np.concatenate([_lattice(box, density, random.random(2)) for box in _boxes_around(area)], axis=1)
    inside = shapely.contains_xy(area, x, y)
    if not inside.any():
        point = area.representative_point()
        return np.array([point.x]), np.array([point.y])
    return x[inside], y[inside]


def _lattice(box: Floats, density: float, shift: Floats) -> Floats:
    west, south, east, north = box
    count = density * (east - west) * (north - south)
    steps = np.arange(shift[0], count)
    lengthwise, crosswise = steps / count, (steps * _GOLDEN + shift[1]) % 1
    u, v = (lengthwise, crosswise) if east - west > north - south else (crosswise, lengthwise)
    return np.array([west + u * (east - west), south + v * (north - south)])


def _boxes_around(area: BaseGeometry) -> Floats:
    """Disjoint boxes that hold the area and little else, so that thin polygons waste few points."""
    boxes = np.array([area.bounds])
    while len(boxes) < _MOST_BOXES and area.area < _LEAST_FILL * shapely.area(shapely.box(*boxes.T)).sum():
        west, south, east, north = boxes.T
        x, y = (west + east) / 2, (south + north) / 2
        quarters = [(west, south, x, y), (x, south, east, y), (west, y, x, north), (x, y, east, north)]
        boxes = np.concatenate([np.column_stack(quarter) for quarter in quarters])
        boxes = boxes[shapely.intersects(area, shapely.box(*boxes.T))]
    return boxes

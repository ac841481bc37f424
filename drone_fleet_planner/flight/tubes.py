"""Reserved paths and no-fly zones as tables of segments, in the layout of `Obstacles.segments`."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.geometry import Floats, Path3D
from drone_fleet_planner.flight.obstacles import ROOM, SEGMENT_COLUMNS, X0, X1, Z0, Z1

SPARE_SEPARATION = 1.1
BERTH_OFFSET = 1.2
BERTH_ROOM = BERTH_OFFSET + SPARE_SEPARATION + 0.1
"""These three are in separations. The last keeps every berth of a station usable."""
ZONE_SPARE_M = 2.0


def path_segments(paths: Sequence[Path3D], separation_m: float) -> Floats:
    """Every leg, and as a point with room for berths, each path's ends. A bare column has no berths."""
    lengths = np.array([len(path) for path in paths if len(path)], dtype=int)
    numbers = chain.from_iterable(chain.from_iterable(paths))
    points = np.fromiter(numbers, float, 3 * lengths.sum()).reshape(-1, 3)
    last = np.cumsum(lengths) - 1
    first = last - lengths + 1
    has_berths = (lengths == 1) | (points[first, :2] != points[last, :2]).any(axis=1)
    ends = np.concatenate([first[has_berths], last[has_berths & (lengths > 1)]])
    starts_leg = np.ones(len(points), dtype=bool)
    starts_leg[last] = False
    legs = np.flatnonzero(starts_leg)
    segments = np.empty((len(legs) + len(ends), SEGMENT_COLUMNS))
    segments[:, X0:X1] = points[np.concatenate([legs, ends])]
    segments[:, X1:ROOM] = points[np.concatenate([legs + 1, ends])]
    segments[: len(legs), ROOM] = SPARE_SEPARATION * separation_m
    segments[len(legs) :, ROOM] = BERTH_ROOM * separation_m
    return segments


def border_segments(zones: BaseGeometry, room_m: float) -> Floats:
    """The polygons' edges, at height 0."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(zones)), return_index=True)
    edges = np.flatnonzero(ring[:-1] == ring[1:])
    segments = np.zeros((len(edges), SEGMENT_COLUMNS))
    segments[:, X0:Z0], segments[:, X1:Z1], segments[:, ROOM] = points[edges], points[edges + 1], room_m
    return segments

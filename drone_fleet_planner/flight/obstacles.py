"""Segments to keep away from, filed in a flat grid so that a leg is tested only against those near it.

Not shapely's STRtree, which compiled code cannot call.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import cached, helper, subroutine
from drone_fleet_planner.base.geometry import Floats, Point

TOLERANCE_M = 1e-6
"""How far past a limit rounding may put a point that is meant to be exactly on it."""
ROUNDING_M = 1e-3
"""A leg is looked up this much wider: along a border between cells, rounding could put it in neither."""
MOST_CELLS_ACROSS = 192
X0, Y0, Z0, X1, Y1, Z1, ROOM = range(7)
SEGMENT_COLUMNS = 7
"""The columns of `Obstacles.segments`, and their number."""
ROOMY: Any = np.True_
"""For `keeps_away`, which Numba would compile a second time for a literal True."""


class Obstacles(NamedTuple):
    """Line segments to keep away from, with a grid that finds those near a leg."""

    segments: Floats
    """A row for each: x, y and z of both ends, and the distance to keep where there is room."""
    least_m: float
    """The distance to keep in any case."""
    grid: tuple[float, float, float, int]
    """West edge, south edge, cell size, and cells on a side."""
    cells: NDArray[np.int64]
    """Entries `cells[c]` to `cells[c + 1]` of this same array are the segments near cell c."""


def file_obstacles(segments: Floats, least_m: float) -> Obstacles:
    if not len(segments):
        return Obstacles(np.empty((0, SEGMENT_COLUMNS)), float(least_m), (0.0, 0.0, 1.0, 1), np.array([2, 2]))
    reach_m = segments[:, ROOM].max()
    x, y = segments[:, [X0, X1]], segments[:, [Y0, Y1]]
    west, south = float(x.min() - reach_m), float(y.min() - reach_m)
    side_m = float(max(x.max() - west, y.max() - south) + reach_m)
    across = int(max(1, min(MOST_CELLS_ACROSS, side_m / reach_m, 4 * math.sqrt(len(segments)))))
    grid = (west, south, side_m / across, across)
    return Obstacles(segments, float(least_m), grid, _file(segments, grid))


@subroutine
def _ends(segments: Floats, index: int) -> tuple[Point, Point]:
    return (
        (segments[index, X0], segments[index, Y0], segments[index, Z0]),
        (segments[index, X1], segments[index, Y1], segments[index, Z1]),
    )


@helper
def _cell_span(first: float, second: float, reach: float, edge: float, cell: float, across: int) -> range:
    low, high = min(first, second) - reach - edge, max(first, second) + reach - edge
    return range(max(int(low / cell), 0), min(int(high / cell + 1), across))


@helper
def _columns(
    start: Point, end: Point, reach: float, row: int, grid: tuple[float, float, float, int]
) -> range:
    """The cells of one row that come within `reach` of a segment, and perhaps a few more."""
    west, south, cell, across = grid
    enter, leave = 0.0, 1.0
    if end[1] != start[1]:
        below = south + row * cell - reach - start[1]
        enter = min(max(below / (end[1] - start[1]), 0.0), 1.0)
        leave = min(max((below + cell + 2 * reach) / (end[1] - start[1]), 0.0), 1.0)
    run = end[0] - start[0]
    return _cell_span(start[0] + enter * run, start[0] + leave * run, reach, west, cell, across)


@cached(nogil=True)
def _file(segments: Floats, grid: tuple[float, float, float, int]) -> NDArray[np.int64]:
    """A counting sort: the first pass sizes the cells, and the second fills each from its end."""
    _, south, cell, across = grid
    header = across * across + 1
    cells = np.zeros(header, np.int64)
    for filling in (False, True):
        for index in range(len(segments)):
            start, end = _ends(segments, index)
            reach = segments[index, ROOM]
            for row in _cell_span(start[1], end[1], reach, south, cell, across):
                for column in _columns(start, end, reach, row, grid):
                    cells[row * across + column] += -1 if filling else 1
                    if filling:
                        cells[cells[row * across + column]] = index
        if not filling:
            sizes, total = cells, header
            cells = np.empty(header + sizes.sum(), np.int64)
            for place in range(header):
                total += sizes[place]
                cells[place] = total
    return cells


@cached(nogil=True, error_model="numpy")
def segment_gap_m(a: Point, b: Point, c: Point, d: Point) -> float:
    """The least distance between segments ab and cd, either of which may be a point."""
    u = (b[0] - a[0], b[1] - a[1], b[2] - a[2])
    v = (d[0] - c[0], d[1] - c[1], d[2] - c[2])
    w = (a[0] - c[0], a[1] - c[1], a[2] - c[2])
    uu, vv, uv, uw, vw = _dot(u, u), _dot(v, v), _dot(u, v), _dot(u, w), _dot(v, w)
    skew = uu * vv - uv * uv
    s = min(max((uv * vw - vv * uw) / skew, 0.0), 1.0) if skew > 1e-14 * uu * vv else 0.0
    t = min(max((uv * s + vw) / vv, 0.0), 1.0) if vv > 0 else 0.0
    s = min(max((uv * t - uw) / uu, 0.0), 1.0) if uu > 0 else 0.0
    gap = (w[0] + s * u[0] - t * v[0], w[1] + s * u[1] - t * v[1], w[2] + s * u[2] - t * v[2])
    return math.sqrt(_dot(gap, gap))


@subroutine
def _dot(u: Point, v: Point) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@cached(nogil=True)
def keeps_away(
    obstacles: Obstacles, start: Point, end: Point, roomy: bool, ends: tuple[Point, Point]
) -> bool:
    """Whether a leg keeps its distance from every obstacle.

    If `roomy`, that is the obstacle's own wider distance, or as much of it as the route's `ends` have.
    """
    segments, least_m, grid, cells = obstacles
    _, south, cell, across = grid
    low, high = min(start[2], end[2]), max(start[2], end[2])
    for row in _cell_span(start[1], end[1], ROUNDING_M, south, cell, across):
        for column in _columns(start, end, ROUNDING_M, row, grid):
            for entry in range(cells[row * across + column], cells[row * across + column + 1]):
                first, second = _ends(segments, cells[entry])
                wanted_m = segments[cells[entry], ROOM] if roomy else least_m
                if min(first[2], second[2]) - high > wanted_m or low - max(first[2], second[2]) > wanted_m:
                    continue
                gap_m = segment_gap_m(start, end, first, second) + TOLERANCE_M
                if gap_m < least_m or (
                    gap_m < wanted_m
                    and gap_m < segment_gap_m(ends[0], ends[0], first, second)
                    and gap_m < segment_gap_m(ends[1], ends[1], first, second)
                ):
                    return False
    return True


@cached(nogil=True)
def least_gaps_m(legs: Floats, segments: Floats) -> Floats:
    """Each leg's distance from the nearest segment, by trying them all."""
    gaps = np.full(len(legs), math.inf)
    for leg in range(len(legs)):
        start, end = _ends(legs, leg)
        for index in range(len(segments)):
            first, second = _ends(segments, index)
            gaps[leg] = min(gaps[leg], segment_gap_m(start, end, first, second))
    return gaps

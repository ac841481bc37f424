"""Exact heights of a straight leg above the bilinear ground."""

import math
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.compiled import cached, subroutine
from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.terrain.georeference import Affine
from drone_fleet_planner.terrain.ground import Ground

EDGE_SLACK_CELLS = 1e-6


class BilinearGround(NamedTuple):
    """The ground as compiled code takes it. With no samples it is an endless plane at height 0."""

    heights_m: Floats
    map_to_grid: Affine


def surface_of(ground: Ground | None) -> BilinearGround:
    if ground is None:
        return BilinearGround(np.empty((0, 0)), (1.0, 0.0, 0.0, 0.0, 1.0, 0.0))
    a, b, c, d, e, f = map(float, ground.map_to_grid)
    # A read-only or strided array is another type to Numba, and would be compiled for again.
    return BilinearGround(np.require(ground.heights_m, float, ["C", "W"]), (a, b, c, d, e, f))


def as_point(point: Point | Floats) -> Point:
    """Plain floats, the one kind of point that the kernels are compiled for."""
    return (float(point[0]), float(point[1]), float(point[2]))


@cached(nogil=True)
def point_at(points: Floats, row: int) -> Point:
    return (points[row, 0], points[row, 1], points[row, 2])


@cached(nogil=True)
def between(start: Point, end: Point, share: float) -> Point:
    return (
        start[0] + share * (end[0] - start[0]),
        start[1] + share * (end[1] - start[1]),
        start[2] + share * (end[2] - start[2]),
    )


@subroutine
def _on_grid(surface: BilinearGround, x: float, y: float) -> tuple[float, float, bool]:
    a, b, c, d, e, f = surface.map_to_grid
    column, row = a * x + b * y + c, d * x + e * y + f
    rows, columns = surface.heights_m.shape
    slack = EDGE_SLACK_CELLS
    return column, row, -slack <= column <= columns - 1 + slack and -slack <= row <= rows - 1 + slack


@cached(nogil=True)
def ground_height(surface: BilinearGround, x: float, y: float) -> float:
    """NaN where the ground is unknown."""
    z = surface.heights_m
    if z.size == 0:
        return 0.0
    column, row, inside = _on_grid(surface, x, y)
    if not inside:
        return math.nan
    i, j = min(int(row), z.shape[0] - 2), min(int(column), z.shape[1] - 2)
    u, v = column - j, row - i
    return (z[i, j] * (1 - u) + z[i, j + 1] * u) * (1 - v) + (z[i + 1, j] * (1 - u) + z[i + 1, j + 1] * u) * v


@subroutine
def _first_crossing(position: float, change: float) -> tuple[float, float]:
    """The share of a leg at which it first crosses a grid line of one axis, and the share between lines."""
    if change == 0:
        return math.inf, math.inf
    line = math.floor(position) + 1 if change > 0 else math.ceil(position) - 1
    return (line - position) / change, 1 / abs(change)


@cached(nogil=True, error_model="numpy")
def agl_range(surface: BilinearGround, start: Point, end: Point) -> tuple[float, float, float, float]:
    """A leg's least height above ground, the share of the leg where that is, and the same for the greatest.

    The heights are NaN if the leg passes over unknown ground. Within one cell the height is a
    quadratic in the share, so its extremes lie at the cell's borders or at the vertex.
    """
    z = surface.heights_m
    rise = end[2] - start[2]
    if z.size == 0:
        return (start[2], 0.0, end[2], 1.0) if rise > 0 else (end[2], 1.0, start[2], 0.0)
    column, row, start_inside = _on_grid(surface, start[0], start[1])
    end_column, end_row, end_inside = _on_grid(surface, end[0], end[1])
    if not (start_inside and end_inside):
        return math.nan, 0.0, math.nan, 0.0
    du, dv = end_column - column, end_row - row
    next_u, stride_u = _first_crossing(column, du)
    next_v, stride_v = _first_crossing(row, dv)
    low, low_at, high, high_at = math.inf, 0.0, -math.inf, 0.0
    enter = 0.0
    while enter < 1:
        leave = min(next_u, next_v, 1.0)
        if next_u <= leave:
            next_u += stride_u
        if next_v <= leave:
            next_v += stride_v
        if leave - enter < 1e-12:  # rounding, at a corner or an end that lies on a grid line
            enter = leave
            continue
        middle = (enter + leave) / 2
        i = min(int(row + middle * dv), z.shape[0] - 2)
        j = min(int(column + middle * du), z.shape[1] - 2)
        east, north = z[i, j + 1] - z[i, j], z[i + 1, j] - z[i, j]
        twist = z[i + 1, j + 1] - z[i + 1, j] - east
        if math.isnan(twist):
            return math.nan, middle, math.nan, middle
        u, v = column + enter * du - j, row + enter * dv - i
        height = start[2] + enter * rise - (z[i, j] + east * u + north * v + twist * u * v)
        slope = rise - (east * du + north * dv + twist * (u * dv + v * du))
        bend = -twist * du * dv
        span = leave - enter
        vertex = min(max(-slope / (2 * bend), 0.0), span) if bend != 0 else 0.0
        for step in (0.0, vertex, span):
            here = height + step * (slope + step * bend)
            if here < low:
                low, low_at = here, enter + step
            if here > high:
                high, high_at = here, enter + step
        enter = leave
    return low, low_at, high, high_at

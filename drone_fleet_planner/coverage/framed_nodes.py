"""Which nodes of a grid lie in a view's frustum, with no margins and whether or not they are hidden."""

import math
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.compiled import fused, helper, inlined
from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.camera.faces import to_nose
from drone_fleet_planner.camera.frustum import STRAIGHT_DOWN, SightRule
from drone_fleet_planner.coverage.cameras import U, V, Z
from drone_fleet_planner.coverage.surface import SightGrid, halved

HEADING, PITCH = Z + 1, Z + 2
"""A camera is a row of u, v, z and these, in radians."""
_TILE_LEVEL = 3
_TILE = 1 << _TILE_LEVEL
_SPARE_CELLS = 1e-5
_SPARE_M = 0.01

Rates = tuple[float, float, float]
"""How a distance grows with a node's offsets from the camera in u, v and height."""
Span = tuple[np.int32, np.int32]


class Axes(NamedTuple):
    """Along the line of sight, and towards the right and the top of the picture."""

    depth: Rates
    right: Rates
    top: Rates


@inlined
def axes_of(surface: SightGrid, camera: Floats) -> Axes:
    east_u, east_v, _, north_u, north_v, _ = surface.to_map
    sin, cos, (up, level) = math.sin(camera[HEADING]), math.cos(camera[HEADING]), _tilt(camera)
    right_u, ahead_u = to_nose(east_u, north_u, sin, cos)
    right_v, ahead_v = to_nose(east_v, north_v, sin, cos)
    return Axes(
        (ahead_u * level, ahead_v * level, up),
        (right_u, right_v, 0.0),
        (-ahead_u * up, -ahead_v * up, level),
    )


@inlined
def _tilt(camera: Floats) -> tuple[float, float]:
    """The pitch's sine and cosine."""
    return math.sin(camera[PITCH]), 0.0 if camera[PITCH] == STRAIGHT_DOWN else math.cos(camera[PITCH])


def tile_ranges(heights: Floats) -> Floats:
    """[row, column, least or greatest] known height in each square tile of nodes."""
    low = high = heights
    for _ in range(_TILE_LEVEL):
        low, high = halved(low, np.fmin), halved(high, np.fmax)
    return np.ascontiguousarray(np.stack([low, high], axis=-1))


@helper
def fill_spans(surface: SightGrid, rule: SightRule, camera: Floats, spans: Floats) -> None:
    """For each row of nodes, a least and a greatest u that hold the frustum's eight edges."""
    for row in range(len(spans)):
        spans[row, 0], spans[row, 1] = math.inf, -math.inf
    for edge in range(8):
        u, v = _far_corner(surface, rule, camera, edge)
        to_u, to_v = (camera[U], camera[V]) if edge < 4 else _far_corner(surface, rule, camera, edge + 1)
        if to_v < v:
            u, v, to_u, to_v = to_u, to_v, u, v
        v, to_v = v - _SPARE_CELLS, to_v + _SPARE_CELLS
        rate = (to_u - u) / (to_v - v)
        for row in range(int(max(v + 0.5, 0.0)), int(min(to_v + 1.5, len(spans)))):
            first, last = u + rate * (max(v, row - 0.5) - v), u + rate * (min(to_v, row + 0.5) - v)
            spans[row, 0] = min(spans[row, 0], min(first, last))
            spans[row, 1] = max(spans[row, 1], max(first, last))


@helper
def _far_corner(surface: SightGrid, rule: SightRule, camera: Floats, corner: int) -> tuple[float, float]:
    """Its u and v. Corners are numbered around the frame."""
    sin, cos, (up, level) = math.sin(camera[HEADING]), math.cos(camera[HEADING]), _tilt(camera)
    across = rule.max_depth_m * (rule.tan_across if corner & 2 else -rule.tan_across)
    ahead = rule.max_depth_m * (level + up * (rule.tan_along if (corner + 1) & 2 else -rule.tan_along))
    east, north = ahead * sin + across * cos, ahead * cos - across * sin
    u_east, u_north, _, v_east, v_north, _ = surface.to_grid
    return camera[U] + u_east * east + u_north * north, camera[V] + v_east * east + v_north * north


@helper
def narrow_spans(tiles: Floats, rule: SightRule, camera: Floats, axes: Axes, spans: Floats) -> None:
    """Leave out the tiles at each end whose ground is all outside the frustum."""
    for band in range(len(tiles)):
        rows, west, east = range(band * _TILE, min((band + 1) * _TILE, len(spans))), math.inf, -math.inf
        for row in rows:
            west, east = min(west, spans[row, 0]), max(east, spans[row, 1])
        if west > east:
            continue
        first = int(min(max(west / _TILE, 0.0), tiles.shape[1]))
        last = int(min(max(east / _TILE + 0.01, 0.0), tiles.shape[1] - 1))
        while first <= last and not _may_hold(tiles, rule, camera, axes, band, first):
            first += 1
        while first < last and not _may_hold(tiles, rule, camera, axes, band, last):
            last -= 1
        for row in rows:
            spans[row, 0] = max(spans[row, 0], first * _TILE)
            spans[row, 1] = min(spans[row, 1], (last + 1) * _TILE - 1)


@inlined
def _may_hold(tiles: Floats, rule: SightRule, camera: Floats, axes: Axes, i: int, j: int) -> bool:
    low, high, half = tiles[i, j, 0], tiles[i, j, 1], (_TILE - 1) / 2
    height_m = (low + high) / 2 + rule.target_height_m - camera[Z]
    middle = j * _TILE + half - camera[U], i * _TILE + half - camera[V], height_m
    halves = half, half, (high - low) / 2 + _SPARE_M
    is_inside = _most(axes.depth, -1.0, axes.depth, 0.0, middle, halves) >= -rule.max_depth_m
    for side in (-1.0, 1.0):
        is_inside &= _most(axes.depth, rule.tan_across, axes.right, side, middle, halves) >= -_SPARE_M
        is_inside &= _most(axes.depth, rule.tan_along, axes.top, side, middle, halves) >= -_SPARE_M
    return is_inside


@inlined
def _most(first: Rates, times: float, second: Rates, sign: float, middle: Rates, halves: Rates) -> float:
    """The greatest value of `times * first + sign * second` over a box."""
    most = 0.0
    for axis in range(3):
        rate = first[axis] * times + second[axis] * sign
        most += rate * middle[axis] + abs(rate) * halves[axis]
    return most


@fused
def mark_framed(
    surface: SightGrid, rule: SightRule, camera: Floats, axes: Axes, row: int, first: int, marks: Bools
) -> tuple[int, int]:
    """Returns their `marked_range`, found on the way since reading fresh marks back is slow."""
    ground, (depth, right, top) = surface.heights[row, first:], axes
    start, dv, altitude = first - camera[U], row - camera[V], camera[Z] - rule.target_height_m
    row_depth_m, row_right_m, row_top_m = depth[1] * dv, right[1] * dv, top[1] * dv
    span = np.int32(len(marks)), np.int32(0)
    for k in range(len(marks)):
        du, up = start + np.int32(k), ground[k] - altitude
        depth_m = row_depth_m + depth[0] * du + depth[2] * up
        is_framed = (
            (abs(row_right_m + right[0] * du) <= depth_m * rule.tan_across)
            & (abs(row_top_m + top[0] * du + top[2] * up) <= depth_m * rule.tan_along)
            & (depth_m <= rule.max_depth_m)
            & (depth_m > 0)
        )
        marks[k], span = is_framed, _widened(span, k, is_framed, len(marks))
    return first + int(span[0]), first + int(span[1])


@inlined
def marked_range(marks: Bools, first: int) -> tuple[int, int]:
    """The columns from the first mark to the last, for marks that begin at column `first`."""
    span = np.int32(len(marks)), np.int32(0)
    for k in range(len(marks)):
        span = _widened(span, k, marks[k], len(marks))
    return first + int(span[0]), first + int(span[1])


@inlined
def _widened(span: Span, k: int, is_marked: bool, size: int) -> Span:
    """To hold `k` if it is marked. It has no branch, so a loop of these can use SIMD."""
    return min(span[0], np.int32(k if is_marked else size)), max(span[1], np.int32(k + 1 if is_marked else 0))

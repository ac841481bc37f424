"""Which nodes of the grid a view sees, worked out row by row, outward from the camera.

A ray can enter the ground only in a cell that faces away from the camera. Directions from the camera are cut
into narrow wedges, and each wedge remembers its *skyline*: the highest that any such cell has appeared in it
so far. A node that appears higher is seen. For any other node, one look at the ground where the skyline was
set mostly shows that it is hidden. Only the rest, along the edges of shadows, need their rays followed.

Distances are the sum of the offsets along the grid's two axes. Height over that distance orders the points of
one direction as their elevation does, and over a cell it is greatest at a corner.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import fused, helper, inlined, kernel
from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.coverage.cameras import U, V, Z
from drone_fleet_planner.coverage.framed_nodes import (
    Axes,
    axes_of,
    fill_spans,
    mark_framed,
    marked_range,
    narrow_spans,
)
from drone_fleet_planner.coverage.rays import is_clear
from drone_fleet_planner.coverage.surface import SightGrid, is_on_grid

_WEDGES_TO_A_CELL = 16
"""In a half turn, for each cell of the camera's reach."""
_STEPS_TO_A_METRE = 2.0**16
_HIGHEST = 2**30
"""Elevations are whole numbers of steps for each cell of distance, up to this."""
_NO_SKYLINE = -(2**63)
_SURELY_M = 1e-5
_LANES = 8
_FACES_CAMERA, _PARTLY_AWAY, _WHOLLY_AWAY = range(3)


class Scratch(NamedTuple):
    """The arrays that one thread works in, since kernels do not allocate."""

    under_frustum: Floats
    """For each row of nodes, the least and greatest u."""
    under_rays: Floats
    """The same for rows of cells. Row i has entry i + 1, so that all have neighbours."""
    skyline: NDArray[np.int64]
    """For each wedge, an elevation, and in its low 32 bits the number of the node that has it."""
    wedges: NDArray[np.int32]
    """[row & 1, column], for the last two rows of nodes; and likewise their `elevations`."""
    elevations: NDArray[np.int32]
    facing: NDArray[np.uint8]
    """[row & 1, column + 1], for the last two rows of cells."""
    listed: NDArray[np.int32]


def scratch_for(surface: SightGrid, reach_cells: float) -> Scratch:
    rows, columns = surface.heights.shape
    return Scratch(
        under_frustum=np.empty((rows, 2)),
        under_rays=np.empty((rows + 1, 2)),
        skyline=np.empty(_WEDGES_TO_A_CELL * math.ceil(min(reach_cells, rows + columns)) + 1, np.int64),
        wedges=np.empty((2, columns), np.int32),
        elevations=np.empty((2, columns), np.int32),
        facing=np.zeros((2, columns + 1), np.uint8),
        listed=np.empty(columns + 1, np.int32),
    )


@kernel
def see_nodes(
    surface: SightGrid, tiles: Floats, rule: SightRule, cameras: Floats, scratch: Scratch, seen: Bools
) -> None:
    """Mark [camera, row, column]. `framed_nodes` describes the tiles and the cameras."""
    heights = surface.heights
    for k in range(len(cameras)):
        camera = cameras[k]
        if not is_on_grid(heights, camera[U], camera[V]):
            continue
        fill_spans(surface, rule, camera, scratch.under_frustum)
        axes = axes_of(surface, camera)
        narrow_spans(tiles, rule, camera, axes, scratch.under_frustum)
        own = min(max(int(camera[V]), 0), len(heights) - 2)
        for step in (1, -1):
            _mark_half(surface, rule, camera, axes, own, step, scratch, seen[k])
            _shade_half(surface, rule, camera, own, step, scratch, seen[k])


@inlined
def _columns_around(low: float, high: float, count: int, more: int) -> tuple[int, int]:
    """The range of columns that holds a span and `more`, in whole vectors if there is room."""
    first, end = int(min(max(low - 0.01, 0.0), count)), int(min(max(high + 1.01 + more, 0.0), count))
    size = (end - first + _LANES - 1) // _LANES * _LANES
    end = min(first + size, count)
    return max(end - size, 0), end


@helper
def _mark_half(
    surface: SightGrid,
    rule: SightRule,
    camera: Floats,
    axes: Axes,
    own: int,
    step: int,
    scratch: Scratch,
    seen: Bools,
) -> None:
    """Mark one side's nodes as if nothing could hide them, and note the cells that their rays cross."""
    (rows, columns), low, high = surface.heights.shape, math.inf, -math.inf
    scratch.under_rays[rows if step > 0 else 0, 0] = math.inf
    scratch.under_rays[rows if step > 0 else 0, 1] = -math.inf
    for i in range(rows - 2 if step > 0 else 0, own - step, -step):
        row = i + (step > 0)
        west, east = scratch.under_frustum[row, 0], scratch.under_frustum[row, 1]
        if west <= east:
            first, end = _columns_around(west, east, columns, 0)
            first, end = mark_framed(surface, rule, camera, axes, row, first, seen[row, first:end])
            if rule.sin_grazing > 0 and first < end:
                first, end = _columns_around(first, end - 1, columns, 0)
                _unmark_grazed(surface, rule, camera, row, first, seen[row, first:end])
                first, end = marked_range(seen[row, first:end], first)
            if first < end:
                low, high = min(low, first), max(high, end - 1)
        west, east = low, high
        if low <= high:
            nearer = min(1 / abs(row - camera[V]), 1.0)
            low, high = low + nearer * (camera[U] - low), high + nearer * (camera[U] - high)
        scratch.under_rays[i + 1, 0], scratch.under_rays[i + 1, 1] = min(west, low), max(east, high)


@helper
def _shade_half(
    surface: SightGrid, rule: SightRule, camera: Floats, own: int, step: int, scratch: Scratch, seen: Bools
) -> None:
    """Unmark the hidden nodes. Each row of cells comes just before the nodes on its far edge."""
    (rows, columns), spans, has_skyline = surface.heights.shape, scratch.under_rays, False
    for i in range(own, rows - 1 if step > 0 else -1, step):
        row, west, east = i + (step > 0), spans[i + 1, 0], spans[i + 1, 1]
        if west > east:
            return
        first, end = _columns_around(west, east, columns - 1, 0)
        is_away = _mark_facing(
            surface.heights, camera, i, first, end, scratch.facing[i & 1, first + 1 : end + 1]
        )
        if not (is_away or has_skyline):
            continue
        both = min(west, spans[i + 1 + step, 0]), max(east, spans[i + 1 + step, 1])
        # The first cells that face away also need the nodes on their near edge.
        for nodes in range(row if has_skyline else row - step, row + step, step):
            _measure_nodes(surface.heights, camera, nodes, _columns_around(*both, columns, 1), scratch)
        if not has_skyline:
            for wedge in range(len(scratch.skyline)):
                scratch.skyline[wedge] = _NO_SKYLINE
            has_skyline = True
        first, end = int(max(west - 0.01, 0.0)), min(int(east + 1.01), columns - 1)
        if is_away:
            _raise_skyline(surface.heights, camera, i, step, i == own, first, end, scratch)
        _unmark_hidden(surface, rule, camera, row, first, end + 1, scratch, seen[row])


@inlined
def _wedge(du: float, per_distance: float, wedges: int) -> np.int32:
    return np.int32((du * per_distance + 1) * 0.5 * (wedges - 1))


@inlined
def _elevation(height_m: float, per_distance: float) -> np.int32:
    """Rounded towards zero. Unknown ground is as high as can be."""
    steps = height_m * per_distance * _STEPS_TO_A_METRE
    steps = steps if steps < _HIGHEST else _HIGHEST
    return np.int32(steps if steps > -_HIGHEST else -_HIGHEST)


@inlined
def _measure_nodes(
    heights: Floats, camera: Floats, row: int, span: tuple[int, int], scratch: Scratch
) -> None:
    first, end = span
    ground, count = heights[row, first:end], len(scratch.skyline)
    wedges, elevations = scratch.wedges[row & 1, first:end], scratch.elevations[row & 1, first:end]
    start, across, altitude = first - camera[U], abs(row - camera[V]) + 1e-12, camera[Z]
    for k in range(len(ground)):
        du = start + np.int32(k)
        per_distance = 1 / (abs(du) + across)
        wedges[k] = _wedge(du, per_distance, count)
        elevations[k] = _elevation(ground[k] - altitude, per_distance)


@fused
def _mark_facing(
    heights: Floats, camera: Floats, i: int, first: int, end: int, facing: NDArray[np.uint8]
) -> bool:
    """Whether any cell faces away. The camera's height over the tangent plane is bilinear in a cell."""
    south, north = heights[i, first : end + 1], heights[i + 1, first : end + 1]
    start, dv, altitude, found = first - camera[U], i - camera[V], camera[Z], False
    for k in range(len(facing)):
        du, along_u, along_v = start + np.int32(k), south[k + 1] - south[k], north[k] - south[k]
        twist = north[k + 1] - north[k] - along_u
        a = altitude - south[k] + along_u * du + along_v * dv
        b, c, d = a + twist * dv, a + twist * du, a + twist * (du + dv + 1)
        is_partly = not ((a > _SURELY_M) & (b > _SURELY_M) & (c > _SURELY_M) & (d > _SURELY_M))
        facing[k] = np.uint8(is_partly) + np.uint8((a < 0) & (b < 0) & (c < 0) & (d < 0))
        found |= is_partly
    return found


@helper
def _raise_skyline(
    heights: Floats, camera: Floats, i: int, step: int, is_own: bool, first: int, end: int, scratch: Scratch
) -> None:
    """By the cells of row i that face away.

    One that wholly does is highest on its near edges, so it adds nothing if its near neighbours count.
    """
    facing, nearer, skyline = scratch.facing[i & 1], scratch.facing[1 - (i & 1)], scratch.skyline
    own_column, count = int(camera[U]), 0
    for j in range(first, end):
        here, beside = np.uint64(j + 1), np.uint64(j if j > own_column else min(j + 2, len(facing) - 1))
        is_behind = (facing[here] == _WHOLLY_AWAY) & (nearer[here] > 0) & (facing[beside] > 0) & (not is_own)
        scratch.listed[np.uint64(count)] = j
        count += (facing[here] != _FACES_CAMERA) & (not is_behind)
    for j in scratch.listed[:count]:
        if is_own or j == own_column:
            low, high, key = _bound_astride(heights, camera, i, j, step, len(skyline))
        else:
            low, high, key = len(skyline), 0, _NO_SKYLINE
            for corner in range(4):
                row, column = i + (corner >> 1), j + (corner & 1)
                at = np.uint64(row & 1), np.uint64(column)
                low, high = min(low, scratch.wedges[at]), max(high, scratch.wedges[at])
                key = max(key, (np.int64(scratch.elevations[at]) << 32) + row * heights.shape[1] + column)
        for wedge in range(low, high + 1):
            skyline[np.uint64(wedge)] = max(skyline[np.uint64(wedge)], key)


@helper
def _bound_astride(
    heights: Floats, camera: Floats, i: int, j: int, step: int, wedges: int
) -> tuple[int, int, int]:
    """The wedges and a looser skyline for a cell in the camera's own row or column, where distance bends."""
    west, south = j - camera[U], i - camera[V]
    near, far = (max(south, 0.0), south + 1) if step > 0 else (max(-south - 1, 0.0), -south)
    near, far = near + 1e-12, max(far, 0.0) + 1e-12
    low = _wedge(west, 1 / (abs(west) + (near if west < 0 else far)), wedges)
    high = _wedge(west + 1, 1 / (abs(west + 1) + (near if west + 1 > 0 else far)), wedges)
    a, b, c, d = heights[i, j], heights[i, j + 1], heights[i + 1, j], heights[i + 1, j + 1]
    top_m = math.inf if math.isnan(a + b + c + d) else max(max(a, b), max(c, d)) - camera[Z]
    distance = far + max(-west, west + 1) if top_m < 0 else near + max(west, -west - 1, 0.0)
    key = (np.int64(_elevation(top_m, 1 / distance)) << 32) + i * heights.shape[1] + j
    # A ray along the edge of the cell may round into the next wedge.
    return max(int(low) - 1, 0), min(int(high) + 1, wedges - 1), int(key)


@inlined
def _unmark_grazed(
    surface: SightGrid, rule: SightRule, camera: Floats, row: int, first: int, marks: Bools
) -> None:
    """A node has the tangent plane of the cell that it begins, or at the grid's far edges, that it ends."""
    heights, i = surface.heights, min(row, len(surface.heights) - 2)
    ground, south, north = heights[row, first:], heights[i, first:], heights[i + 1, first:]
    start, dv, top = first - camera[U], row - camera[V], camera[Z] - rule.target_height_m
    inner = min(len(marks), len(ground) - 1)
    for k in range(inner):
        slopes = ground[k + 1] - ground[k], north[k] - south[k]
        marks[k] &= _is_steep(surface, rule, start + k, dv, top - ground[k], slopes)
    for k in range(inner, len(marks)):
        slopes = ground[k] - ground[k - 1], north[k] - south[k]
        marks[k] &= _is_steep(surface, rule, start + k, dv, top - ground[k], slopes)


@fused
def _is_steep(
    surface: SightGrid, rule: SightRule, du: float, dv: float, below_m: float, slopes: tuple[float, float]
) -> bool:
    """`grazing.meets_steeply` for a point and no margins, squared so that it needs no roots."""
    east_u, east_v, _, north_u, north_v, _ = surface.to_map
    u_east, u_north, _, v_east, v_north, _ = surface.to_grid
    east, north = east_u * du + east_v * dv, north_u * du + north_v * dv
    by_east, by_north = slopes[0] * u_east + slopes[1] * v_east, slopes[0] * u_north + slopes[1] * v_north
    over_m = below_m + slopes[0] * du + slopes[1] * dv
    lengths = (1 + by_east * by_east + by_north * by_north) * (
        east * east + north * north + below_m * below_m
    )
    return (over_m > 0) & (over_m * over_m >= rule.sin_grazing * rule.sin_grazing * lengths)


@helper
def _unmark_hidden(
    surface: SightGrid,
    rule: SightRule,
    camera: Floats,
    row: int,
    first: int,
    end: int,
    scratch: Scratch,
    marks: Bools,
) -> None:
    heights, skyline, count = surface.heights, scratch.skyline, 0
    wedges, elevations = scratch.wedges[row & 1], scratch.elevations[row & 1]
    for j in range(np.uint64(first), np.uint64(end)):
        scratch.listed[np.uint64(count)] = j
        count += marks[j] & (elevations[j] <= (skyline[np.uint32(wedges[j])] >> 32) + 1)
    for j in scratch.listed[:count]:
        z = heights[row, j] + rule.target_height_m
        du, dv, dz = camera[U] - j, camera[V] - row, camera[Z] - z
        crest = np.uint32(skyline[wedges[j]] & 0xFFFFFFFF)
        crest_row, crest_column = crest // np.uint32(heights.shape[1]), crest % np.uint32(heights.shape[1])
        if abs(dv) >= abs(du):
            is_under = _is_under(heights[crest_row], (np.int64(crest_row) - row) / dv, j, du, z, dz)
        else:
            is_under = _is_under(heights[:, crest_column], (np.int64(crest_column) - j) / du, row, dv, z, dz)
        marks[j] = not is_under and is_clear(surface, float(j), float(row), z, du, dv, dz)


@inlined
def _is_under(line: Floats, share: float, start: int, offset: float, z: float, dz: float) -> bool:
    """Whether a ray is under the ground at a share of its length, where it crosses a line of the grid."""
    if not 0 < share < 1:
        return False
    along = start + share * offset
    k = min(max(int(along), 0), len(line) - 2)
    before, after = line[np.uint64(k)], line[np.uint64(k + 1)]
    return z + share * dz < before + (along - k) * (after - before) - _SURELY_M

"""Proving that a camera sees a whole block of cells at once, from bounds on its heights and slopes.

A block of *level* k is a square of 2^k cells whose first row and column are multiples of 2^k. The argument
is that of `beams`, with a block's bounds in place of a cell's surface. It fails sooner, and the block is then
quartered.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import helper, inlined
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.coverage.beams import (
    Beam,
    Patch,
    in_metres,
    margins_in_cells,
    past_tiles,
    sectors_of,
    swept_box,
)
from drone_fleet_planner.coverage.cameras import U, V, Z, frames, may_frame
from drone_fleet_planner.coverage.surface import SECTORS, Bytes, SightGrid, Singles, cell_of, halved

_LOW, _TOP, _SLOPE_U, _SLOPE_V = 0, 1, 2, 4
"""Each slope has two columns: its least and its greatest."""
_EDGE = 1e-9


class BlockBounds(NamedTuple):
    """One row for each block of each level from 1 up. A block with unknown ground has NaN."""

    ranges: Singles
    horizon: Bytes
    """[block, sector]: the highest entry of its cells in `SightGrid.horizon`."""
    starts: NDArray[np.int64]
    """[level]: the row of its first block."""


def bound_blocks(surface: SightGrid, levels: int) -> BlockBounds:
    ranges, horizons = [np.empty((0, 6), np.float32)], [np.empty((0, SECTORS), np.uint8)]
    if levels:
        columns, horizon = _cell_pairs(surface.heights), halved(surface.horizon, np.maximum)
    for _ in range(levels):
        ranges.append(np.stack(columns, axis=-1).reshape(-1, 6))
        horizons.append(horizon.reshape(-1, SECTORS))
        columns = [halved(values, (np.minimum, np.maximum)[k % 2]) for k, values in enumerate(columns)]
        horizon = halved(horizon, np.maximum)
    starts = np.cumsum([0, *map(len, ranges)], dtype=np.int64)[:-1]
    return BlockBounds(np.concatenate(ranges), np.concatenate(horizons), starts)


def _cell_pairs(heights: Floats) -> list[Singles]:
    """The columns of `BlockBounds.ranges` at level 1, widened by what single precision may have lost."""
    nodes = heights.astype(np.float32)
    rounding = 4 * np.spacing(np.nanmax(np.abs(nodes), initial=1))
    columns = []
    for axis in (None, 1, 0):
        values = nodes if axis is None else np.diff(nodes, axis=axis)
        for extreme, outward in ((np.minimum, -rounding), (np.maximum, rounding)):
            cells = values if axis == 0 else extreme(values[1:], values[:-1])
            cells = cells if axis == 1 else extreme(cells[:, 1:], cells[:, :-1])
            columns.append(halved(cells, extreme) + outward)
    return columns


@inlined
def block_row(surface: SightGrid, bounds: BlockBounds, level: int, i: int, j: int) -> int:
    """The row of the block of that level that holds cell (i, j)."""
    blocks_across = ((surface.heights.shape[1] - 2) >> level) + 1
    return bounds.starts[level] + (i >> level) * blocks_across + (j >> level)


@inlined
def _located(surface: SightGrid, bounds: BlockBounds, block: Patch) -> tuple[int, int]:
    """A block's level and its row."""
    u, v, half = block
    level = 1
    while (1 << level) < 2 * half:
        level += 1
    return level, block_row(surface, bounds, level, int(v - half), int(u - half))


@inlined
def may_frame_block(
    surface: SightGrid, bounds: BlockBounds, rule: SightRule, camera: Floats, block: Patch
) -> bool:
    """False only if none of the block is in the camera's frame."""
    (u, v, half), row = block, _located(surface, bounds, block)[1]
    low, top = float(bounds.ranges[row, _LOW]), float(bounds.ranges[row, _TOP])
    east, north = in_metres(surface, u - camera[U], v - camera[V])
    up = (low + top) / 2 + rule.target_height_m - camera[Z]
    return may_frame(rule, camera, east, north, up, _radius_m(surface, half) + (top - low) / 2)


@helper
def sees_block(
    surface: SightGrid, bounds: BlockBounds, rule: SightRule, camera: Floats, block: Patch
) -> bool:
    """Like `beams.sees_patch`."""
    (u, v, half), (level, row) = block, _located(surface, bounds, block)
    low, top = float(bounds.ranges[row, _LOW]), float(bounds.ranges[row, _TOP])
    if not top >= low:
        return False
    z, relief = (low + top) / 2 + rule.target_height_m, (top - low) / 2
    du, dv, dz = camera[U] - u, camera[V] - v, camera[Z] - z
    for corner in range(8):
        a, b = (half if corner & 1 else -half), (half if corner & 2 else -half)
        east, north = in_metres(surface, a - du, b - dv)
        if not frames(rule, camera, east, north, (relief if corner & 4 else -relief) - dz):
            return False
    error_u, error_v = margins_in_cells(surface, rule)
    beam = Beam(u, v, z, du, dv, dz, half, error_u - half, error_v - half, 0.0, 0.0, 0.0)
    return _meets_steeply(surface, bounds.ranges, row, rule, beam, relief) and _is_clear(
        surface, bounds, level, rule, beam, relief
    )


@inlined
def _radius_m(surface: SightGrid, half: float) -> float:
    east, north = in_metres(surface, half, half)
    other_east, other_north = in_metres(surface, half, -half)
    return math.sqrt(max(east * east + north * north, other_east * other_east + other_north * other_north))


@inlined
def _meets_steeply(
    surface: SightGrid, ranges: Singles, row: int, rule: SightRule, beam: Beam, relief: float
) -> bool:
    """Like `grazing.meets_steeply`. The limit is concave in the normal, so four extreme slopes settle it."""
    if rule.sin_grazing == 0:
        return True
    east, north = in_metres(surface, beam.du, beam.dv)
    level_m = math.sqrt(east * east + north * north)
    side_m = rule.side_error_m + _radius_m(surface, beam.half)
    side_m += (rule.stretch - 1) * (level_m + abs(beam.dz) + side_m)
    rise_m = rule.height_error_m + relief
    longest = math.sqrt((level_m + side_m) ** 2 + (abs(beam.dz) + rise_m) ** 2)
    u_east, u_north, _, v_east, v_north, _ = surface.to_grid
    for corner in range(4):
        along_u, along_v = ranges[row, _SLOPE_U + (corner & 1)], ranges[row, _SLOPE_V + (corner >> 1)]
        slope_east, slope_north = along_u * u_east + along_v * v_east, along_u * u_north + along_v * v_north
        squared = slope_east * slope_east + slope_north * slope_north
        over_plane = beam.dz - rise_m - slope_east * east - slope_north * north - side_m * math.sqrt(squared)
        if not over_plane >= rule.sin_grazing * math.sqrt(1 + squared) * longest:
            return False
    return True


@inlined
def _is_clear(
    surface: SightGrid, bounds: BlockBounds, level: int, rule: SightRule, beam: Beam, relief: float
) -> bool:
    """Follow the beam a block at a time. Each block that it crosses must lie under it or face the camera."""
    major, width = max(abs(beam.du), abs(beam.dv)), 2 * beam.half + max(beam.spread_u, beam.spread_v)
    rise = (beam.dz - rule.height_error_m - relief) / (major + width)
    climb = beam.dz - rule.height_error_m + relief
    first_sector, last_sector = sectors_of(beam, major, width)
    start = end = 0.0  # the first step stays in the block, whose horizon is often enough
    while start < 1:
        lowest = beam.z - relief + min(start * climb, end * climb)
        west, east, south, north = swept_box(beam, start, end)
        first_row, first_column = cell_of(surface.heights, west, south)
        last_row, last_column = cell_of(surface.heights, east - _EDGE, north - _EDGE)
        highest, top = 0, -np.inf
        for i in range(first_row >> level, (last_row >> level) + 1):
            for j in range(first_column >> level, (last_column >> level) + 1):
                row = block_row(surface, bounds, level, i << level, j << level)
                peak = float(bounds.ranges[row, _TOP])
                if end > 0 and not (peak < lowest or _faces_camera(bounds.ranges, row, rule, beam, i, j)):
                    return False
                for sector in range(first_sector, last_sector + 1):
                    highest = max(highest, bounds.horizon[row, sector & (SECTORS - 1)])
                top = max(top, peak)
        if rise > surface.rises[highest]:
            return True
        start = end + max(lowest - top, 0.0) / (surface.rises[highest] - rise + 1e-9) / (major + width)
        start = past_tiles(surface, beam, relief, climb, start)
        end = min(start + 2 * beam.half / (major + width), 1.0)
    return True


@inlined
def _faces_camera(ranges: Singles, row: int, rule: SightRule, beam: Beam, i: int, j: int) -> bool:
    """Whether the camera is over every tangent plane of block (i, j), which is as large as the beam's."""
    half, tangent = beam.half, float(ranges[row, _TOP])
    for column, offset, doubt in (
        (_SLOPE_U, beam.u + beam.du - (2 * j + 1) * half, beam.spread_u + 2 * half),
        (_SLOPE_V, beam.v + beam.dv - (2 * i + 1) * half, beam.spread_v + 2 * half),
    ):
        least, most = ranges[row, column], ranges[row, column + 1]
        tangent += max(least * offset + abs(least) * doubt, most * offset + abs(most) * doubt)
    return beam.z + beam.dz - rule.height_error_m > tangent

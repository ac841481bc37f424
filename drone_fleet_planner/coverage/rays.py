"""The visibility kernel: exact rays against the bilinear ground."""

import math

import numpy as np

from drone_fleet_planner.coverage.compiled import helper, inlined, kernel
from drone_fleet_planner.coverage.rule import SightRule, in_frame
from drone_fleet_planner.coverage.surface import (
    SECTORS,
    Surface,
    bearing,
    cell_of,
    facet,
    ground_at,
    is_on_grid,
    least_between,
    transform,
)
from drone_fleet_planner.geometry import Bools, Floats

GRAZE_M = 1e-7
"""A ray may dip this far under the ground, so that rounding does not hide its own start."""
_NUDGE = 1e-9


@inlined
def _is_clear(surface: Surface, u: float, v: float, z: float, du: float, dv: float, dz: float) -> bool:
    """Whether the segment from (u, v, z) over (du, dv, dz) stays above known ground."""
    major = max(abs(du), abs(dv))
    if major < _NUDGE:
        return True
    sector = np.uint64(int(bearing(du, dv)) & (SECTORS - 1))
    i, j = cell_of(surface.heights, u + math.copysign(_NUDGE, du), v + math.copysign(_NUDGE, dv))
    if dz > major * surface.rises[surface.horizon[np.uint64(i), np.uint64(j), sector]]:
        return True
    return _follow(surface, i, j, sector, (u, v, z), (du, dv, dz))


@helper
def _follow(
    surface: Surface, i: int, j: int, sector: np.uint64, start: tuple[float, ...], offset: tuple[float, ...]
) -> bool:
    """Walk from cell to cell. Inside each, the ray's clearance is a quadratic."""
    (u, v, z), (du, dv, dz) = start, offset
    rise = dz / max(abs(du), abs(dv))
    step_j, step_i = (1 if du > 0 else -1), (1 if dv > 0 else -1)
    per_column, per_row = 1 / max(abs(du), 1e-30), 1 / max(abs(dv), 1e-30)
    next_column = max(j + 1 - u if du > 0 else u - j, _NUDGE) * per_column
    next_row = max(i + 1 - v if dv > 0 else v - i, _NUDGE) * per_row
    entry = 0.0
    while True:
        leave = min(min(next_column, next_row), 1.0)
        height, slope_u, slope_v, twist = facet(surface.heights, i, j, u, v)
        least = least_between(z - height, dz - slope_u * du - slope_v * dv, -twist * du * dv, entry, leave)
        if not least >= -GRAZE_M:
            return False
        if next_column < next_row:
            j, next_column = j + step_j, next_column + per_column
        else:
            i, next_row = i + step_i, next_row + per_row
        if leave >= 1 or min(i, j) < 0 or i >= surface.horizon.shape[0] or j >= surface.horizon.shape[1]:
            return True
        if rise > surface.rises[surface.horizon[np.uint64(i), np.uint64(j), sector]]:
            return True
        entry = leave


@kernel
def see_points(surface: Surface, rule: SightRule, pose: Floats, x: Floats, y: Floats, seen: Bools) -> None:
    camera_u, camera_v = transform(surface.to_grid, pose[0], pose[1])
    if not is_on_grid(surface.heights, camera_u, camera_v):
        return
    sin, cos = math.sin(pose[3]), math.cos(pose[3])
    for k in range(len(x)):
        u, v = transform(surface.to_grid, x[k], y[k])
        if is_on_grid(surface.heights, u, v):
            z = ground_at(surface.heights, u, v)[0] + rule.target_height_m
            if in_frame(rule, x[k] - pose[0], y[k] - pose[1], pose[2] - z, sin, cos):
                seen[k] = _is_clear(surface, u, v, z, camera_u - u, camera_v - v, pose[2] - z)


@kernel
def see_nodes(surface: Surface, rule: SightRule, pose: Floats, seen: Bools) -> None:
    """Mark the grid nodes that one pose sees."""
    heights = surface.heights
    camera_u, camera_v = transform(surface.to_grid, pose[0], pose[1])
    if not is_on_grid(heights, camera_u, camera_v):
        return
    sin, cos, top = math.sin(pose[3]), math.cos(pose[3]), pose[2] - rule.target_height_m
    east_u, east_v, _, north_u, north_v, _ = surface.to_map
    across = (east_u * cos - north_u * sin, east_v * cos - north_v * sin, rule.max_height_m * rule.tan_across)
    along = (east_u * sin + north_u * cos, east_v * sin + north_v * cos, rule.max_height_m * rule.tan_along)
    for i in range(heights.shape[0]):
        dv = i - camera_v
        low, high = _within(across, dv, -camera_u, heights.shape[1] - 1 - camera_u)
        low, high = _within(along, dv, low, high)
        if low > high:
            continue
        first, end = max(int(camera_u + low), 0), min(int(camera_u + high) + 2, heights.shape[1])
        row, marks = heights[i, first:end], seen[i, first:end]
        for k in range(len(row)):
            du = first + k - camera_u
            east, north = east_u * du + east_v * dv, north_u * du + north_v * dv
            marks[k] = in_frame(rule, east, north, top - row[k], sin, cos)
        for k in range(len(row)):
            if marks[k]:
                u, z = float(first + k), row[k] + rule.target_height_m
                marks[k] = _is_clear(surface, u, float(i), z, camera_u - u, -dv, top - row[k])


@inlined
def _within(axis: tuple[float, float, float], dv: float, low: float, high: float) -> tuple[float, float]:
    """Narrow a range of du to where the offset along an image axis is within that axis's limit."""
    per_u, per_v, limit = axis
    per_u = math.copysign(max(abs(per_u), 1e-12), per_u)
    middle, half = -per_v * dv / per_u, limit / abs(per_u)
    return max(low, middle - half), min(high, middle + half)

"""The visibility kernel: exact rays against the bilinear ground."""

import math

import numpy as np

from drone_fleet_planner.base.compiled import helper, inlined, kernel
from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.coverage.cameras import U, V, Z, frames
from drone_fleet_planner.coverage.grazing import meets_steeply
from drone_fleet_planner.coverage.surface import (
    SECTORS,
    SightGrid,
    bearing,
    cell_of,
    facet,
    is_on_grid,
    least_between,
    transform,
)

GRAZE_M = 1e-7
"""A ray may dip this far under the ground, so that rounding does not hide its own start."""
_NUDGE = 1e-9


@inlined
def is_clear(surface: SightGrid, u: float, v: float, z: float, du: float, dv: float, dz: float) -> bool:
    """Whether the segment from (u, v, z) over (du, dv, dz) stays above known ground."""
    major = max(abs(du), abs(dv))
    if major < _NUDGE:
        return True
    sector = np.uint64(int(bearing(du, dv)) & (SECTORS - 1))
    i, j = cell_of(surface.heights, u + math.copysign(_NUDGE, du), v + math.copysign(_NUDGE, dv))
    if dz > major * surface.rises[surface.horizon[np.uint64(i), np.uint64(j), sector]]:
        return True
    return _follow(surface, sector, (u, v, z), (du, dv, dz))


@helper
def _follow(
    surface: SightGrid, sector: np.uint64, start: tuple[float, ...], offset: tuple[float, ...]
) -> bool:
    """Walk the ray from cell to cell. Its clearance in each is a quadratic, and horizons let it skip some."""
    (u, v, z), (du, dv, dz) = start, offset
    major, nudge_u, nudge_v = max(abs(du), abs(dv)), math.copysign(_NUDGE, du), math.copysign(_NUDGE, dv)
    per_u, per_v = 1 / math.copysign(max(abs(du), 1e-30), du), 1 / math.copysign(max(abs(dv), 1e-30), dv)
    entry = 0.0
    while entry < 1 - _NUDGE:
        i, j = cell_of(surface.heights, u + entry * du + nudge_u, v + entry * dv + nudge_v)
        gaining = major * surface.rises[surface.horizon[np.uint64(i), np.uint64(j), sector]] - dz
        if gaining < 0:
            return True
        next_column, next_row = (j + (nudge_u > 0) - u) * per_u, (i + (nudge_v > 0) - v) * per_v
        # A ray that runs along the grid's edge has no line ahead of it on that axis.
        leave = min(next_column if next_column > entry else 1.0, next_row if next_row > entry else 1.0, 1.0)
        height, slope_u, slope_v, twist = facet(surface.heights, i, j, u, v)
        constant, linear, square = z - height, dz - slope_u * du - slope_v * dv, -twist * du * dv
        if not least_between(constant, linear, square, entry, leave) >= -GRAZE_M:
            return False
        entry = leave + max(constant + leave * (linear + leave * square), 0.0) / (gaining + _NUDGE)
    return True


@kernel
def see_points(
    surface: SightGrid, rule: SightRule, camera: Floats, x: Floats, y: Floats, seen: Bools
) -> None:
    """`camera` is one of `cameras.camera_rows`."""
    if not is_on_grid(surface.heights, camera[U], camera[V]):
        return
    camera_x, camera_y = transform(surface.to_map, camera[U], camera[V])
    for k in range(len(x)):
        u, v = transform(surface.to_grid, x[k], y[k])
        if is_on_grid(surface.heights, u, v):
            # A node takes the slopes of the cell that it begins, whichever way its position was rounded.
            i, j = cell_of(surface.heights, u + _NUDGE, v + _NUDGE)
            ground, slope_u, slope_v, twist = facet(surface.heights, i, j, u, v)
            z = ground + rule.target_height_m
            east, north, up = camera_x - x[k], camera_y - y[k], camera[Z] - z
            seen[k] = (
                frames(rule, camera, -east, -north, -up)
                and meets_steeply(
                    rule, surface.to_map, surface.to_grid, (east, north, up), (slope_u, slope_v, twist), 0.0
                )
                and is_clear(surface, u, v, z, camera[U] - u, camera[V] - v, up)
            )

"""Proving that a camera sees every point of a patch of ground, from anywhere within its margins.

A patch is a square inside one cell: (u, v, half its side), in grid coordinates. The rays from all its
points to all the places where the camera may be make a *beam*. A ray can enter the ground only where the
ground faces away from the camera, so the beam is clear if every cell that it crosses either faces the
camera or lies below the beam. The answer errs towards "no", by less the smaller the patch is.
"""

import math
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.compiled import helper, inlined
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.coverage.cameras import U, V, Z, frames
from drone_fleet_planner.coverage.grazing import meets_steeply
from drone_fleet_planner.coverage.rays import GRAZE_M
from drone_fleet_planner.coverage.surface import (
    SECTORS,
    SightGrid,
    bearing,
    cell_of,
    facet,
    ground_at,
    least_between,
)

Patch = tuple[float, float, float]
_FIRST_STEP_CELLS = 0.02


class Beam(NamedTuple):
    """The rays from a patch to a camera. At `t`, from 0 on the ground to 1 at the camera, they make a box."""

    u: float
    v: float
    z: float
    du: float
    dv: float
    dz: float
    half: float
    spread_u: float
    """The box's half-width along u is `half + t * spread_u`."""
    spread_v: float
    slope_u: float
    """The patch's own surface."""
    slope_v: float
    twist: float


@helper
def sees_patch(surface: SightGrid, rule: SightRule, camera: Floats, patch: Patch) -> bool:
    """`camera` is one of `cameras.camera_rows`."""
    u, v, half = patch
    ground, slope_u, slope_v, twist = ground_at(surface.heights, u, v)
    du, dv, dz = camera[U] - u, camera[V] - v, camera[Z] - (ground + rule.target_height_m)
    # The frame is convex, and a bilinear patch lies inside the convex hull of its corners.
    for corner in range(4 if half > 0 else 1):
        a, b = (half if corner & 1 else -half), (half if corner & 2 else -half)
        east, north = in_metres(surface, a - du, b - dv)
        if not frames(rule, camera, east, north, -(dz - slope_u * a - slope_v * b - twist * a * b)):
            return False
    return is_in_sight(surface, rule, (camera[U], camera[V], camera[Z]), patch)


@helper
def is_in_sight(surface: SightGrid, rule: SightRule, eye: tuple[float, float, float], patch: Patch) -> bool:
    """Whether a camera at (u, v, altitude) would see the patch if it had it in its frame."""
    u, v, half = patch
    ground, slope_u, slope_v, twist = ground_at(surface.heights, u, v)
    z = ground + rule.target_height_m
    du, dv, dz = eye[0] - u, eye[1] - v, eye[2] - z
    east, north = in_metres(surface, du, dv)
    to_camera, tangent = (east, north, dz), (slope_u, slope_v, twist)
    if not meets_steeply(rule, surface.to_map, surface.to_grid, to_camera, tangent, half):
        return False
    error_u, error_v = margins_in_cells(surface, rule)
    beam = Beam(u, v, z, du, dv, dz, half, error_u - half, error_v - half, slope_u, slope_v, twist)
    return _is_clear(surface, rule, beam)


@inlined
def in_metres(surface: SightGrid, du: float, dv: float) -> tuple[float, float]:
    """An offset on the grid as east and north."""
    east_u, east_v, _, north_u, north_v, _ = surface.to_map
    return east_u * du + east_v * dv, north_u * du + north_v * dv


@inlined
def margins_in_cells(surface: SightGrid, rule: SightRule) -> tuple[float, float]:
    """How far a camera may be off along u and along v."""
    u_east, u_north, _, v_east, v_north, _ = surface.to_grid
    return (
        rule.side_error_m * math.sqrt(u_east * u_east + u_north * u_north),
        rule.side_error_m * math.sqrt(v_east * v_east + v_north * v_north),
    )


@helper
def _is_clear(surface: SightGrid, rule: SightRule, beam: Beam) -> bool:
    """Follow the beam by cells, or by tiles where it is above them, and skip what the horizons allow."""
    relief = beam.half * (abs(beam.slope_u) + abs(beam.slope_v) + beam.half * abs(beam.twist))
    major, width = max(abs(beam.du), abs(beam.dv)), 2 * beam.half + max(beam.spread_u, beam.spread_v)
    rise = (beam.dz - rule.height_error_m - relief) / (major + width)
    sectors = sectors_of(beam, major, width)
    i, j = cell_of(surface.heights, beam.u, beam.v)
    if beam.half > 0 and rise > _horizon(surface, i, j, sectors):
        return True
    start, step = 0.0, max(2 * beam.half, _FIRST_STEP_CELLS)
    climb = beam.dz - rule.height_error_m + relief
    while start < 1:
        end = min(start + step / (major + width), 1.0)
        lowest = beam.z - relief + min(start * climb, end * climb)
        west, east, south, north = swept_box(beam, start, end)
        first_row, first_column = cell_of(surface.heights, west, south)
        last_row, last_column = cell_of(surface.heights, east, north)
        horizon, top = 0.0, -np.inf
        for i in range(first_row, last_row + 1):
            for j in range(first_column, last_column + 1):
                peak = _peak(surface, i, j)
                if not (peak < lowest or _passes(surface, rule, beam, i, j, start, end)):
                    return False
                horizon, top = max(horizon, _horizon(surface, i, j, sectors)), max(top, peak)
        if rise > horizon:
            return True
        safe_cells = (lowest - top) / (horizon - rise + 1e-9) if lowest > top else 0.0
        start, step = end + safe_cells / (major + width), min(2 * step, 1.0)
        if step == 1:
            start = past_tiles(surface, beam, relief, climb, start)
    return True


@helper
def past_tiles(surface: SightGrid, beam: Beam, relief: float, climb: float, start: float) -> float:
    """How far the beam stays above the tiles from `start` on. Its steps double while it does."""
    cells = max(abs(beam.du), abs(beam.dv)) + 2 * beam.half + max(beam.spread_u, beam.spread_v)
    size, sizes = 0, len(surface.tile_peaks)
    while start < 1 and 0 <= size < sizes:
        end = min(start + (1 << (surface.tile_level + size)) / cells, 1.0)
        lowest = beam.z - relief + min(start * climb, end * climb)
        if _is_over_tiles(surface, size, swept_box(beam, start, end), lowest):
            start, size = end, min(size + 1, sizes - 1)
        else:
            size -= 1
    return start


@inlined
def _is_over_tiles(
    surface: SightGrid, size: int, box: tuple[float, float, float, float], lowest: float
) -> bool:
    first_row, first_column = cell_of(surface.heights, box[0], box[2])
    last_row, last_column = cell_of(surface.heights, box[1], box[3])
    shift = surface.tile_level + size
    for i in range(first_row >> shift, (last_row >> shift) + 1):
        for j in range(first_column >> shift, (last_column >> shift) + 1):
            if surface.tile_peaks[np.uint64(size), np.uint64(i), np.uint64(j)] >= lowest:
                return False
    return True


@inlined
def sectors_of(beam: Beam, major: float, width: float) -> tuple[int, int]:
    """The first and last horizon sectors that the beam's rays may point into."""
    if major <= 2 * width:
        return 0, SECTORS - 1
    middle, doubt = bearing(beam.du, beam.dv) + SECTORS, 4 * width / (major - width)
    return int(middle - doubt), int(middle + doubt)


@inlined
def _horizon(surface: SightGrid, i: int, j: int, sectors: tuple[int, int]) -> float:
    level = 0
    for sector in range(sectors[0], sectors[1] + 1):
        level = max(level, surface.horizon[np.uint64(i), np.uint64(j), np.uint64(sector & (SECTORS - 1))])
    return surface.rises[level]


@inlined
def _peak(surface: SightGrid, i: int, j: int) -> float:
    """The top of a cell; infinite if it is unknown."""
    z = surface.heights
    a, b, c, d = z[i, j], z[i, j + 1], z[i + 1, j], z[i + 1, j + 1]
    return np.inf if np.isnan(a + b + c + d) else max(max(a, b), max(c, d))


@inlined
def swept_box(beam: Beam, start: float, end: float) -> tuple[float, float, float, float]:
    west, east = beam.du - beam.spread_u, beam.du + beam.spread_u
    south, north = beam.dv - beam.spread_v, beam.dv + beam.spread_v
    return (
        beam.u - beam.half + min(start * west, end * west),
        beam.u + beam.half + max(start * east, end * east),
        beam.v - beam.half + min(start * south, end * south),
        beam.v + beam.half + max(start * north, end * north),
    )


@inlined
def _while_positive(constant: float, rate: float, start: float, end: float) -> tuple[float, float]:
    """Narrow an interval to where `constant + rate * t` is positive."""
    if rate == 0:
        return start, (end if constant >= 0 else start)
    return (max(start, -constant / rate), end) if rate > 0 else (start, min(end, -constant / rate))


@helper
def _passes(
    surface: SightGrid, rule: SightRule, beam: Beam, i: int, j: int, start: float, end: float
) -> bool:
    """Whether no ray enters the ground in cell (i, j) between `start` and `end`."""
    start, end = _while_positive(beam.u + beam.half - j, beam.du + beam.spread_u, start, end)
    start, end = _while_positive(j + 1 - beam.u + beam.half, beam.spread_u - beam.du, start, end)
    start, end = _while_positive(beam.v + beam.half - i, beam.dv + beam.spread_v, start, end)
    start, end = _while_positive(i + 1 - beam.v + beam.half, beam.spread_v - beam.dv, start, end)
    if end - start < 1e-12:
        return True
    west, east, south, north = swept_box(beam, start, end)
    # The camera's height over the tangent plane is concave along each axis, so it is least at a corner.
    for corner in range(4):
        u = min(east, j + 1.0) if corner & 1 else max(west, float(j))
        v = min(north, i + 1.0) if corner & 2 else max(south, float(i))
        height, slope_u, slope_v, _ = facet(surface.heights, i, j, u, v)
        tangent = height + slope_u * (beam.u + beam.du - u) + slope_v * (beam.v + beam.dv - v)
        if not beam.z + beam.dz - tangent > _camera_doubt(surface, rule, slope_u, slope_v):
            return _least_clearance(surface, rule, beam, i, j, start, end) >= -GRAZE_M
    return True


@inlined
def _camera_doubt(surface: SightGrid, rule: SightRule, slope_u: float, slope_v: float) -> float:
    """How much of the camera's height over a plane its margins can take away."""
    u_east, u_north, _, v_east, v_north, _ = surface.to_grid
    east, north = slope_u * u_east + slope_v * v_east, slope_u * u_north + slope_v * v_north
    return rule.height_error_m + rule.side_error_m * math.sqrt(east * east + north * north)


@inlined
def _least_clearance(
    surface: SightGrid, rule: SightRule, beam: Beam, i: int, j: int, start: float, end: float
) -> float:
    """A lower bound on any ray's height over cell (i, j): the middle ray's, less what the others may lose."""
    height, slope_u, slope_v, twist = facet(surface.heights, i, j, beam.u, beam.v)
    at_patch, at_camera = 0.0, 0.0
    for t in (start, end):
        here_u, here_v = slope_u + twist * t * beam.dv, slope_v + twist * t * beam.du
        mismatch = abs(beam.slope_u - here_u) + abs(beam.slope_v - here_v) + beam.half * abs(beam.twist)
        at_patch = max(at_patch, beam.half * mismatch)
        at_camera = max(at_camera, _camera_doubt(surface, rule, here_u, here_v))
    constant = beam.z - height - at_patch - abs(twist) * beam.half * beam.half
    linear = beam.dz - slope_u * beam.du - slope_v * beam.dv + at_patch - at_camera
    linear -= abs(twist) * beam.half * (beam.spread_u + beam.spread_v)
    square = -twist * beam.du * beam.dv - abs(twist) * beam.spread_u * beam.spread_v
    return least_between(constant, linear, square, start, end)

"""The ground as kernels take it, with a bound on the horizon of every cell.

Kernels work in grid coordinates, `u` along a row and `v` across rows. A ray's *rise* is the height it gains
for each cell that it advances along its major axis. Most rays rise faster than their cell's horizon in
their direction, and so are known to be clear without being followed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import helper, in_parallel, inlined, kernel, vectorised
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.terrain.georeference import Affine
from drone_fleet_planner.terrain.ground import Ground

SECTORS = 16
LEVELS = 16
_LEVEL_RATIO = 1.12
_TILTED_LEAST_SLOPE = 0.06
_TILTED_LEVEL_RATIO = 1.25
"""A camera that tilts has rays of every slope, so its levels are spread more widely."""
_NO_THREAT = np.float32(-1e30)
_SINGLE_PRECISION_M = 0.01
_TILES_PER_MARGIN = 4
_TILE_SIZES = 6
_BAND = 64
"""Lines of the grid that are worked on at once. It must be even, since lines use two buffers in turn."""
_FLOOR, _PEAK, _BLOCKED = range(2, 5)

Singles = NDArray[np.float32]
Bytes = NDArray[np.uint8]


class SightGrid(NamedTuple):
    """The heights, their place in `map`, and the bounds on their horizons."""

    heights: Floats
    to_map: Affine
    to_grid: Affine
    horizon: Bytes
    """[row, column, sector]: an index into `rises`."""
    rises: Floats
    """A ray that is above the ground in a cell, and rises faster than that cell's entry, stays above it."""
    tile_level: int
    """Where beams are long or wide, cells are grouped in tiles, the smallest 2 to this power across."""
    tile_peaks: Floats
    """[doublings of that size, row, column]. Infinite over unknown ground."""


def build_sight_grid(ground: Ground, rule: SightRule, bound_horizons: bool = True) -> SightGrid:
    """Bounding horizons takes about as long as following one ray from each cell, so a few rays skip it."""
    heights = np.require(ground.heights_m, float, ["C", "W"])
    if rule.tilts:
        rises = min(ground.cell_m) * _TILTED_LEAST_SLOPE * _TILTED_LEVEL_RATIO ** np.arange(LEVELS + 1.0)
    else:
        rises = min(ground.cell_m) / rule.tan_corner * _LEVEL_RATIO ** np.arange(LEVELS + 1.0)
    steepest = sum(float(np.abs(np.diff(heights, axis=axis)).max()) for axis in (0, 1))
    rises[LEVELS] = np.inf if np.isnan(steepest) else steepest
    horizon = np.full((heights.shape[0] - 1, heights.shape[1] - 1, SECTORS), LEVELS, np.uint8)
    if bound_horizons and np.isfinite(heights).any():
        _bound_horizons(heights, rises, rule.range_m + rule.target_height_m, horizon)
    to_map, to_grid = _floats(ground.grid_to_map), _floats(ground.map_to_grid)
    margin_cells = rule.side_error_m / max(ground.cell_m)
    has_tiles = bound_horizons and (rule.tilts or margin_cells >= _TILES_PER_MARGIN)
    tiles = _tiles(heights, margin_cells) if has_tiles else (0, np.empty((0, 0, 0)))
    return SightGrid(heights, to_map, to_grid, horizon, rises, *tiles)


def _tiles(heights: Floats, margin_cells: float) -> tuple[int, Floats]:
    level = int(np.log2(max(2 * margin_cells / _TILES_PER_MARGIN, 2)))
    for _ in range(2):
        starts = range(0, len(heights) - 1, 1 << level)
        heights = np.array([heights[start : start + starts.step + 1].max(axis=0) for start in starts]).T
    heights, peaks = np.where(np.isnan(heights), np.inf, heights), np.zeros((_TILE_SIZES, *heights.shape))
    for size in peaks:
        size[: heights.shape[0], : heights.shape[1]] = heights
        heights = halved(heights, np.maximum)
    return level, peaks


def halved(values: NDArray, extreme: Callable[..., NDArray]) -> NDArray:
    """The extreme of each two rows and two columns. An odd last one stands alone."""
    for _ in range(2):
        pairs, values = values[1::2], values[::2].copy(order="K")
        extreme(values[: len(pairs)], pairs, out=values[: len(pairs)])
        values = values.swapaxes(0, 1)
    return values


def _floats(affine: Affine) -> Affine:
    a, b, c, d, e, f = map(float, affine)
    return (a, b, c, d, e, f)


def _bound_horizons(heights: Floats, rises: Floats, camera_height_m: float, horizon: Bytes) -> None:
    above_any_camera = float(np.nanmax(heights)) + camera_height_m + 1
    levels = (rises[:LEVELS] * (1 - 1e-4)).astype(np.float32)

    def bound(octant: tuple[Floats, Bytes]) -> None:
        # Kernels want the lines across the octant's axis contiguous, so they get copies of a few at a time.
        nodes, sectors = octant[0].T, octant[1].transpose(2, 1, 0)
        _, lines, width = sectors.shape
        threats = np.full((2, 2, LEVELS, width + 1), _NO_THREAT, np.float32)
        cells, found = np.empty((_BLOCKED + 1, width), np.float32), np.empty((2, _BAND, width), np.uint8)
        for first in range(0, lines, _BAND)[::-1]:
            band = np.ascontiguousarray(nodes[first : first + _BAND + 1])
            _bound_band(band, levels, above_any_camera, threats, cells, found)
            for half in range(2):
                sectors[half, first : first + _BAND] = found[half, : len(band) - 1]

    octants = []
    for side in range(4):
        octants.append((heights, horizon[:, :, 4 * side + 2 : 4 * side + 4]))
        octants.append((heights[::-1], horizon[::-1, :, 4 * side : 4 * side + 2][:, :, ::-1]))
        heights, horizon = heights.T[::-1], horizon.transpose(1, 0, 2)[::-1]
    in_parallel(bound, octants)


@kernel
def _bound_band(
    heights: Floats, levels: Singles, void_top: float, threats: Singles, cells: Singles, found: Bytes
) -> None:
    """Bound the horizon towards the next line and 0..0.5 or 0.5..1 cells along it, from the last line back.

    A ray can enter the ground only in a cell that is steeper than the ray. `threats` carries, for each level
    of rise, the height above which a ray clears all such cells ahead. Unknown cells are walls.
    """
    for line in range(len(heights) - 2, -1, -1):
        _describe_cells(heights[line], heights[line + 1], void_top, cells)
        for half in range(2):
            here, ahead, blocked = threats[half, line & 1], threats[half, 1 - (line & 1)], cells[_BLOCKED]
            for k in range(len(blocked)):
                blocked[k] = 0
            for level in range(len(levels)):
                _pass_threats(levels[level], cells[half], cells, here[level], ahead[level])
            counts = found[half, line]
            for k in range(len(blocked)):
                counts[k] = np.uint8(blocked[k])


@helper
def _describe_cells(near: Floats, far: Floats, void_top: float, cells: Singles) -> None:
    """The steepest rise of each cell in either half of the octant, its lowest point and its highest."""
    straight, slanting, floors, peaks = cells[0], cells[1], cells[_FLOOR], cells[_PEAK]
    for k in range(len(peaks)):
        z00, z01, z10, z11 = near[k], far[k], near[k + 1], far[k + 1]
        along, sideways = max(z01 - z00, z11 - z10), max(z10 - z00, z11 - z01)
        low, top = min(min(z00, z01), min(z10, z11)), max(max(z00, z01), max(z10, z11))
        if np.isnan(z00 + z01 + z10 + z11):
            along, sideways, low, top = 1e30, 0.0, 0.0, void_top
        straight[k], slanting[k] = along + max(0.0, sideways / 2), along + max(sideways / 2, sideways)
        floors[k], peaks[k] = low - _SINGLE_PRECISION_M, top


@vectorised
def _pass_threats(rise: np.float32, slopes: Singles, cells: Singles, here: Singles, ahead: Singles) -> None:
    """Work out a line's threats at one level of rise, and count the cells that are not clear at it."""
    floors, peaks, blocked = cells[_FLOOR], cells[_PEAK], cells[_BLOCKED]
    for k in range(len(slopes)):
        peak = peaks[k]
        here[k] = max(peak if slopes[k] >= rise else _NO_THREAT, max(ahead[k], ahead[k + 1]) - rise)
    for k in range(len(slopes)):
        is_blocked = (slopes[k] >= rise) | (max(max(ahead[k], ahead[k + 1]), here[k + 1]) >= floors[k])
        blocked[k] += np.float32(is_blocked)


@inlined
def bearing(du: float, dv: float) -> float:
    """Where a direction meets a square around its origin: 0 to 16, anticlockwise from (1, -1)."""
    if abs(du) >= abs(dv):
        return (2.0 if du > 0 else 10.0) + 2 * dv / du
    return (6.0 if dv > 0 else 14.0) - 2 * du / dv


@inlined
def transform(affine: Affine, first: float, second: float) -> tuple[float, float]:
    a, b, c, d, e, f = affine
    return a * first + b * second + c, d * first + e * second + f


@inlined
def is_on_grid(heights: Floats, u: float, v: float) -> bool:
    slack = 1e-6
    rows, columns = heights.shape
    return (u >= -slack) & (v >= -slack) & (u <= columns - 1 + slack) & (v <= rows - 1 + slack)


@inlined
def cell_of(heights: Floats, u: float, v: float) -> tuple[int, int]:
    """The row and column of the cell nearest to a point."""
    return min(max(int(v), 0), heights.shape[0] - 2), min(max(int(u), 0), heights.shape[1] - 2)


@inlined
def facet(heights: Floats, i: int, j: int, u: float, v: float) -> tuple[float, float, float, float]:
    """The height, the slopes along u and v, and the twist of cell (i, j)'s surface, extended to (u, v)."""
    row, next_row, column, next_column = np.uint64(i), np.uint64(i + 1), np.uint64(j), np.uint64(j + 1)
    corner = heights[row, column]
    along_u, along_v = heights[row, next_column] - corner, heights[next_row, column] - corner
    twist = heights[next_row, next_column] - corner - along_u - along_v
    slope_u = along_u + twist * (v - i)
    return corner + slope_u * (u - j) + along_v * (v - i), slope_u, along_v + twist * (u - j), twist


@inlined
def ground_at(heights: Floats, u: float, v: float) -> tuple[float, float, float, float]:
    i, j = cell_of(heights, u, v)
    return facet(heights, i, j, u, v)


@inlined
def least_between(constant: float, linear: float, square: float, start: float, end: float) -> float:
    """The least value of a quadratic over an interval."""
    if square > 0 and 2 * square * start < -linear < 2 * square * end:
        return constant - linear * linear / (4 * square)
    return constant + min(start * (linear + start * square), end * (linear + end * square))

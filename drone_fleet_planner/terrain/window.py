"""Reading the part of a source that a plan needs, as `Ground` in the `map` frame."""

import math

import numpy as np
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.georeference import Affine, compose, translation
from drone_fleet_planner.terrain.ground import Ground, grid_outline
from drone_fleet_planner.terrain.limits import MAX_SAMPLES, MAX_SAMPLES_TO_RESAMPLE, AreaTooLargeError
from drone_fleet_planner.terrain.resampling import Window, coarsening_error_m, resampled, window_under
from drone_fleet_planner.terrain.source import Reading, Source

_MARGIN_SHARES = (1.0, 0.5, 0.25, 0.0)


def read_window(
    source: Source, crs_to_map: Affine, needed: BaseGeometry, margin_m: float, reading: Reading
) -> Ground:
    """All of `needed`, which is in `map`, and as much of the margin as the limit on samples allows."""
    cell_m = reading.settings.cell_m
    grid = _regridded(source, crs_to_map, cell_m) if cell_m else source
    grid_to_map = compose(crs_to_map, grid.grid_to_crs)
    for share in _MARGIN_SHARES:
        window = window_under(needed.buffer(share * margin_m) if share else needed, grid_to_map, grid.shape)
        if _samples(window) <= MAX_SAMPLES:
            break
    else:
        a, b, _, d, e, _ = grid_to_map
        enough_m = 2 * math.sqrt(_samples(window) / MAX_SAMPLES * abs(a * e - b * d))
        raise AreaTooLargeError(
            f"The area, with the way to the launch point, spans {_samples(window):,} samples of the terrain, "
            f"and the limit is {MAX_SAMPLES:,}.",
            "Choose a smaller one with <area.file>, or coarser ground with "
            f"<terrain.cell_m={float(f'{enough_m:.1g}'):g}>.",
        )
    grid_to_map = compose(grid_to_map, translation(window[1].start, window[0].start))
    if grid is source:
        return _upright(source.read(*window), grid_to_map)
    shape = (window[0].stop - window[0].start, window[1].stop - window[1].start)
    own = window_under(
        grid_outline(shape, grid_to_map), compose(crs_to_map, source.grid_to_crs), source.shape
    )
    if _samples(own) > MAX_SAMPLES_TO_RESAMPLE:
        raise AreaTooLargeError(
            f"The area spans {_samples(own):,} samples of the terrain, and the limit for resampling is "
            f"{MAX_SAMPLES_TO_RESAMPLE:,}.",
            "Choose a smaller one with <area.file>.",
        )
    ground = _upright(grid.read(*window), grid_to_map)
    reading.note(
        f"The ground was resampled to {max(ground.cell_m):.3g} m. It differs from the file's own samples by "
        f"up to {coarsening_error_m(source, ground, crs_to_map, *own):.1f} m: allow for that in "
        "flight.min_agl_m."
    )
    return ground


def _samples(window: Window) -> int:
    return math.prod(part.stop - part.start for part in window)


def _regridded(source: Source, crs_to_map: Affine, cell_m: float) -> Source:
    """The same outline with cells of about the given size; the source itself if it has them already."""
    a, b, _, d, e, _ = compose(crs_to_map, source.grid_to_crs)
    old = np.array(source.shape) - 1
    new = np.maximum(np.round(old * (math.hypot(b, e), math.hypot(a, d)) / cell_m), 1)
    if (np.abs(new - old) <= 0.01 * old + 1).all():
        return source
    down, across = map(float, old / new)
    grid_to_crs = compose(source.grid_to_crs, (across, 0.0, 0.0, 0.0, down, 0.0))
    return resampled(source, source.crs, grid_to_crs, (int(new[0]) + 1, int(new[1]) + 1))


def _upright(heights_m: Floats, grid_to_map: Affine) -> Ground:
    """The same samples, ordered so that columns run roughly east and rows roughly north."""
    a, b, _, d, e, _ = grid_to_map
    if abs(a * e) < abs(b * d):
        heights_m, grid_to_map = heights_m.T, compose(grid_to_map, (0.0, 1.0, 0.0, 1.0, 0.0, 0.0))
    last_row, last_column = heights_m.shape[0] - 1.0, heights_m.shape[1] - 1.0
    if grid_to_map[0] < 0:
        heights_m = heights_m[:, ::-1]
        grid_to_map = compose(grid_to_map, (-1.0, 0.0, last_column, 0.0, 1.0, 0.0))
    if grid_to_map[4] < 0:
        heights_m = heights_m[::-1]
        grid_to_map = compose(grid_to_map, (1.0, 0.0, 0.0, 0.0, -1.0, last_row))
    return Ground(np.ascontiguousarray(heights_m), grid_to_map, grid_outline(heights_m.shape, grid_to_map))

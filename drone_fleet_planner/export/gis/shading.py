"""Terrain as people see it: heights at a chosen size, tinted by altitude and lit from the north-west."""

import io
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage
from scipy.interpolate import RectBivariateSpline

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.georeference import compose, translation
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.terrain.resampling import window_under

Bounds = tuple[float, float, float, float]
"""Least x, least y, greatest x, greatest y."""

# From lowest to highest. Muted, so that whatever is drawn on top owns the colour.
TINTS = np.array([(184, 203, 176), (212, 217, 188), (229, 219, 194), (226, 213, 200), (247, 245, 241)])
UNKNOWN_COLOUR = (120, 124, 130)
TOWARDS_SUN = (-0.5, 0.5, 0.5**0.5)


def cropped(ground: Ground, bounds: Bounds) -> Ground:
    """The samples that lie within `bounds`, and those just outside them."""
    rows, columns = window_under(shapely.box(*bounds), ground.grid_to_map, ground.heights_m.shape)
    grid_to_map = compose(ground.grid_to_map, translation(columns.start, rows.start))
    return replace(ground, heights_m=ground.heights_m[rows, columns], grid_to_map=grid_to_map)


def resampled(ground: Ground, samples: int) -> Ground:
    """The same outline with `samples` along its longer side, smoothly interpolated. For display only."""
    old_rows, old_columns = ground.heights_m.shape
    width_m, height_m = ground.cell_m[0] * (old_columns - 1), ground.cell_m[1] * (old_rows - 1)
    step_m = max(width_m, height_m) / (samples - 1)
    row = np.linspace(0, old_rows - 1, max(2, round(height_m / step_m) + 1))
    column = np.linspace(0, old_columns - 1, max(2, round(width_m / step_m) + 1))
    spline = RectBivariateSpline(
        np.arange(old_rows),
        np.arange(old_columns),
        _without_voids(ground.heights_m),
        kx=min(3, old_rows - 1),
        ky=min(3, old_columns - 1),
    )
    heights = spline(row, column)
    heights[np.isnan(ground.heights_m)[np.ix_(row.round().astype(int), column.round().astype(int))]] = np.nan
    affine = compose(ground.grid_to_map, (column[1], 0.0, 0.0, 0.0, row[1], 0.0))
    return replace(ground, heights_m=heights, grid_to_map=affine)


def _without_voids(heights: Floats) -> Floats:
    unknown = np.isnan(heights)
    if not unknown.any():
        return heights
    nearest = ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True)
    return np.asarray(np.nan_to_num(heights[tuple(nearest)]))


def hillshade(ground: Ground) -> Floats:
    """From 0, facing away from the sun, to 1, facing it. Level ground is 0.71."""
    per_row, per_column = np.gradient(_without_voids(ground.heights_m))
    a, b, _, d, e, _ = ground.map_to_grid
    east, north = per_column * a + per_row * d, per_column * b + per_row * e
    sun_east, sun_north, sun_up = TOWARDS_SUN
    facing = (sun_up - east * sun_east - north * sun_north) / np.sqrt(east * east + north * north + 1)
    return np.asarray(facing.clip(0, 1))


def terrain_colours(ground: Ground) -> NDArray[np.uint8]:
    """Red, green and blue for each sample, indexed [row, column, channel], with the hillshade baked in."""
    heights = _without_voids(ground.heights_m)
    level = (heights - heights.min()) / max(float(np.ptp(heights)), 1.0)
    stops = np.linspace(0, 1, len(TINTS))
    ramp = np.column_stack([np.interp(np.linspace(0, 1, 256), stops, channel) for channel in TINTS.T])
    lit = ramp.take((level * 255).astype(int), axis=0)
    lit *= (0.5 + 0.62 * hillshade(ground))[..., None]
    colours = lit.clip(max=255, out=lit).astype(np.uint8)
    colours[np.isnan(ground.heights_m)] = UNKNOWN_COLOUR
    return np.asarray(colours)


def as_jpeg(colours: NDArray[np.uint8], quality: int) -> bytes:
    picture = io.BytesIO()
    Image.fromarray(colours).save(picture, "JPEG", quality=quality)
    return picture.getvalue()

"""The rule for tilted views by brute force. It imports nothing from the product."""

import numpy as np
import rasterio
from pyproj import Transformer
from scipy.spatial.transform import Rotation

from benchmarks.reference.brute_force import WGS84, _on_grid, heights_at, least_clearance


def in_picture(camera, heading_deg, pitch_deg, offsets):
    """Whether rows of east, north and up from a pinhole camera land on its sensor, sharply enough."""
    to_world = Rotation.from_euler("ZX", [-heading_deg, pitch_deg], degrees=True)
    right, depth, top = (np.asarray(offsets) @ to_world.as_matrix()).T
    focal_px = camera.width_px / 2 / np.tan(np.radians(camera.fov_deg / 2))
    with np.errstate(divide="ignore", invalid="ignore"):
        px_per_m = focal_px / depth
    on_sensor = (np.abs(right * px_per_m) <= camera.width_px / 2) & (
        np.abs(top * px_per_m) <= camera.height_px / 2
    )
    return on_sensor & (px_per_m >= camera.px_per_m)


def grazing_deg(heights, column, row, metres_per_cell, to_eye):
    """The angle between rays and the ground. `metres_per_cell` takes (column, row) to (east, north)."""
    step = 1e-6
    here = heights_at(heights, column, row)
    rises = [heights_at(heights, column + step, row) - here, heights_at(heights, column, row + step) - here]
    normal = np.column_stack(
        [*-np.linalg.solve(np.transpose(metres_per_cell), rises) / step, np.ones(len(here))]
    )
    lengths = np.linalg.norm(normal, axis=1) * np.linalg.norm(to_eye, axis=1)
    return np.degrees(np.arcsin(np.clip((normal * to_eye).sum(axis=1) / lengths, -1, 1)))


def _seen(scenario, heights, metres_per_cell, points, eye, offsets, views, steps):
    """`points` and `eye` are (column, row, z), and `offsets` the same points in metres from the eye."""
    seen = np.zeros(len(offsets), dtype=bool)
    for heading_deg, pitch_deg in views:
        seen |= in_picture(scenario.camera, heading_deg, pitch_deg, offsets)
    if least_deg := scenario.coverage.min_grazing_deg:
        seen[seen] = grazing_deg(heights, *points[:2, seen], metres_per_cell, -offsets[seen]) >= least_deg
    seen[seen] = least_clearance(heights, points[:, seen], eye, steps) >= -1e-9
    return seen


def sees(ground, scenario, point, views, x, y, steps=400):
    """Whether any of the (heading, pitch) views from one place sees each point, in the `map` frame."""
    column, row = _on_grid(ground, x, y)
    z = heights_at(ground.heights_m, column, row) + scenario.coverage.target_height_m
    eye = (*_on_grid(ground, *point[:2]), point[2])
    offsets, cell = np.column_stack([x, y, z]) - point, np.reshape(ground.grid_to_map, (2, 3))[:, :2]
    return _seen(scenario, ground.heights_m, cell, np.array([column, row, z]), eye, offsets, views, steps)


def seen_by_any(ground, scenario, stations, x, y, steps=200):
    """`stations` has a point and its views for each."""
    seen = np.zeros(len(x), dtype=bool)
    for point, views in stations:
        seen[~seen] = sees(ground, scenario, point, views, x[~seen], y[~seen], steps)
    return seen


def share_seen_in_file(path, stations, scenario, count, seed=0, steps=300):
    """The share of random points of an elevation file that is seen from (lat, lon, altitude, views) rows."""
    with rasterio.open(path) as source:
        heights, transform, crs = source.read(1).astype(float), source.transform, source.crs.to_wkt()
    to_wgs84, matrix = (
        Transformer.from_crs(crs, "EPSG:4326", always_xy=True),
        np.reshape(tuple(transform), (3, 3)),
    )

    def offsets_from(lat, lon, column, row):
        there = to_wgs84.transform(*(matrix @ [column + 0.5, row + 0.5, np.ones(len(row))])[:2])
        azimuth, _, distance = WGS84.inv(np.full(len(row), lon), np.full(len(row), lat), *there)
        return distance * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])

    random = np.random.default_rng(seed)
    row, column = (random.uniform(0, size - 1, count) for size in heights.shape)
    points = np.array([column, row, heights_at(heights, column, row) + scenario.coverage.target_height_m])
    for lat, lon, altitude, views in stations:
        eye = np.linalg.solve(matrix, [*to_wgs84.transform(lon, lat, direction="INVERSE"), 1])[:2] - 0.5
        cell = offsets_from(lat, lon, *(eye[:, None] + np.eye(2)))
        offsets = np.column_stack([*offsets_from(lat, lon, *points[:2]), points[2] - altitude])
        points = points[:, ~_seen(scenario, heights, cell, points, (*eye, altitude), offsets, views, steps)]
    return 1 - points.shape[1] / count

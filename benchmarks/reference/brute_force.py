"""The coverage rule by brute force. It imports nothing from the product, so it can judge the kernels."""

import numpy as np
import rasterio
from pyproj import Geod, Transformer
from scipy.ndimage import map_coordinates

WGS84 = Geod(ellps="WGS84")


def heights_at(heights, column, row):
    return map_coordinates(heights, [row, column], order=1, mode="nearest")


def frame_slack(camera, heading_deg, east, north, height):
    """Metres by which points are inside the sharp part of the picture; negative outside."""
    tan_across = np.tan(np.radians(camera.fov_deg / 2))
    tan_along = tan_across * camera.height_px / camera.width_px
    off_nose = np.arctan2(east, north) - np.radians(heading_deg)
    distance = np.hypot(east, north)
    return np.minimum.reduce(
        [
            height * tan_across - distance * np.abs(np.sin(off_nose)),
            height * tan_along - distance * np.abs(np.cos(off_nose)),
            camera.width_px / 2 / tan_across / camera.px_per_m - height,
        ]
    )


def least_clearance(heights, points, eye, steps):
    """The least height above the ground on the way from `points` to `eye`, all as (column, row, z)."""
    least = np.full(len(points[0]), np.inf)
    for share in np.concatenate([np.geomspace(1e-5, 1 / steps, 12), np.linspace(0, 1, steps + 1)[2:]]):
        column, row, z = (start + share * (end - start) for start, end in zip(points, eye, strict=True))
        least = np.minimum(least, z - heights_at(heights, column, row))
    return least


def _on_grid(ground, x, y):
    a, b, c, d, e, f = ground.grid_to_map
    return np.linalg.solve([[a, b], [d, e]], np.array([np.ravel(x) - c, np.ravel(y) - f]))


def sees(ground, scenario, pose, x, y, steps=400):
    """Whether one pose sees each point, in the `map` frame."""
    column, row = _on_grid(ground, x, y)
    z = heights_at(ground.heights_m, column, row) + scenario.coverage.target_height_m
    seen = frame_slack(scenario.camera, pose[3], x - pose[0], y - pose[1], pose[2] - z) >= 0
    eye = (*_on_grid(ground, pose[0], pose[1]), pose[2])
    seen[seen] = least_clearance(ground.heights_m, (column[seen], row[seen], z[seen]), eye, steps) >= -1e-9
    return seen


def seen_by_any(ground, scenario, poses, x, y, steps=200):
    seen = np.zeros(len(x), dtype=bool)
    for pose in poses:
        seen[~seen] = sees(ground, scenario, pose, x[~seen], y[~seen], steps)
    return seen


def share_seen_in_file(path, stations, camera, count, seed=0, steps=300):
    """The share of random points of an elevation file that is seen from (lat, lon, altitude, heading) rows.

    Offsets are geodesics on the ellipsoid, so this also checks the planner's local frame and its true north.
    """
    with rasterio.open(path) as source:
        heights, transform, crs = source.read(1).astype(float), source.transform, source.crs.to_wkt()
    to_wgs84 = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    random = np.random.default_rng(seed)
    row, column = (random.uniform(0, size - 1, count) for size in heights.shape)
    matrix = np.reshape(tuple(transform), (3, 3))
    map_x, map_y, _ = matrix @ [column + 0.5, row + 0.5, np.ones(count)]
    lon, lat = to_wgs84.transform(map_x, map_y)
    z = heights_at(heights, column, row)
    reach_m = np.hypot(camera.width_px, camera.height_px) / 2 / camera.px_per_m
    unseen = np.ones(count, dtype=bool)
    for eye_lat, eye_lon, altitude, heading_deg in stations:
        near = np.flatnonzero(unseen & (np.abs(lat - eye_lat) < reach_m / 100_000))
        from_lon, from_lat = np.full(len(near), eye_lon), np.full(len(near), eye_lat)
        azimuth, _, distance = WGS84.inv(from_lon, from_lat, lon[near], lat[near])
        east, north = distance * np.sin(np.radians(azimuth)), distance * np.cos(np.radians(azimuth))
        near = near[frame_slack(camera, heading_deg, east, north, altitude - z[near]) >= 0]
        eye_xy = to_wgs84.transform(eye_lon, eye_lat, direction="INVERSE")
        eye = (*(np.linalg.solve(matrix, [*eye_xy, 1])[:2] - 0.5), altitude)
        unseen[near] = least_clearance(heights, (column[near], row[near], z[near]), eye, steps) < -1e-9
    return 1 - unseen.mean()

"""Coverage as a GeoTIFF: how many cameras see the middle of each cell, in any of their views."""

import math
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio import Affine as RasterAffine
from rasterio.io import MemoryFile

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.coverage.visibility import Viewer
from drone_fleet_planner.export.missions.failsafes import plan_failsafes
from drone_fleet_planner.export.output.folder import Destination, exporting
from drone_fleet_planner.export.places import placed_ground
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.terrain.georeference import Affine, apply_affine, invert_affine
from drone_fleet_planner.terrain.ground import Ground

NO_DATA = 255
LEAST_SIDE_PX, GREATEST_SIDE_PX = 500, 2500
COLOURS = {0: (213, 94, 0), 1: (198, 226, 244), 2: (86, 180, 233), 3: (0, 114, 178)}
MANY_COLOUR = (0, 62, 102)


def write_geotiff(plan: Plan, folder: Destination) -> Path:
    ground, georeference = placed_ground(plan, "A coverage GeoTIFF")
    transform, (rows, columns) = _north_up_grid(ground, georeference.map_to_crs)
    row, column = np.indices((rows, columns)) + 0.5
    x, y = apply_affine(invert_affine(georeference.map_to_crs), *apply_affine(transform, column, row))
    layout = {"driver": "GTiff", "width": columns, "height": rows, "count": 1, "dtype": "uint8"}
    place = {"crs": georeference.crs_wkt, "transform": RasterAffine(*transform)}
    with MemoryFile() as memory, exporting(plan, folder) as export:
        with memory.open(**layout, **place, nodata=NO_DATA, compress="deflate") as raster:
            raster.write_colormap(1, {count: COLOURS.get(count, MANY_COLOUR) for count in range(NO_DATA)})
            raster.set_band_description(1, "cameras that see the cell")
            raster.update_tags(TIFFTAG_SOFTWARE=export.stamp)
            if plan.credit:
                raster.update_tags(TIFFTAG_COPYRIGHT=plan.credit)
            for own in plan_failsafes(plan):
                raster.update_tags(**{f"drone_{own.drone}_{name}": fact for name, fact in own.facts.items()})
            raster.write(_camera_counts(plan, ground, x, y), 1)
        return export.add("coverage.tif", memory.read())


def _north_up_grid(ground: Ground, map_to_crs: Affine) -> tuple[Affine, tuple[int, int]]:
    """Cells half as wide as the terrain's, within the limits on size, over the area's bounds in the CRS."""
    east, north = apply_affine(map_to_crs, *shapely.get_coordinates(ground.area).T)
    a, b, _, d, e, _ = map_to_crs
    width_m, height_m = np.ptp(east) / math.hypot(a, b), np.ptp(north) / math.hypot(d, e)
    side_m = max(width_m, height_m)
    cell_m = np.clip(min(ground.cell_m) / 2, side_m / GREATEST_SIDE_PX, side_m / LEAST_SIDE_PX)
    columns, rows = max(1, round(width_m / cell_m)), max(1, round(height_m / cell_m))
    transform = (np.ptp(east) / columns, 0.0, east.min(), 0.0, -np.ptp(north) / rows, north.max())
    return transform, (rows, columns)


def _camera_counts(plan: Plan, ground: Ground, x: Floats, y: Floats) -> NDArray[np.uint8]:
    viewer, rule = Viewer(ground, plan.scenario), SightRule.exact(plan.scenario)
    counts = np.zeros(x.shape, dtype=int)
    for station in plan.stations:
        seen = np.zeros(x.shape, dtype=bool)
        for view in station.view_poses:
            corners = rule.bounding_footprint(view)
            (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
            near = (x >= west) & (x <= east) & (y >= south) & (y <= north) & ~seen
            seen[near] = viewer.sees(view, x[near], y[near])
        counts += seen
    is_judged = shapely.intersects_xy(ground.area, x, y) & np.isfinite(ground.height_at(x, y))
    return np.where(is_judged, np.minimum(counts, NO_DATA - 1), NO_DATA).astype(np.uint8)

"""One piece of ground in several forms, and how much of the original a plan made from each one sees."""

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine
from rasterio.warp import Resampling, calculate_default_transform, reproject
from support.landscapes import FIXED_CAMERA
from support.terrain_files import write_raster

from benchmarks.reference.brute_force import share_seen_in_file
from drone_fleet_planner.planning.planner import plan_fleet
from drone_fleet_planner.scenario.loading import load_scenario


def saved_five_ways(original, folder):
    """A north-up raster in metres as GDAL converts it, with the ragged void border that warping leaves."""
    with rasterio.open(original) as file:
        heights, t, crs, bounds = file.read(1), file.transform, file.crs, file.bounds

    def warped(name, target, unit_m=1.0, **properties):
        transform, width, height = calculate_default_transform(crs, target, *heights.shape[::-1], *bounds)
        values = np.full((height, width), -9999, "float32")
        reproject(
            heights / unit_m,
            values,
            t,
            src_crs=crs,
            dst_transform=transform,
            dst_crs=target,
            dst_nodata=-9999,
            resampling=Resampling.bilinear,
        )
        return write_raster(folder / name, values, transform, target, nodata=-9999, **properties)

    south_up = Affine(t.a, 0, t.c, 0, -t.e, bounds.bottom)
    lat, lon = Transformer.from_crs(crs.to_wkt(), "EPSG:4326").transform(t.c, t.f)
    in_feet = f"+proj=tmerc +lat_0={lat - 1} +lon_0={lon + 1} +k=0.9999 +datum=WGS84 +units=us-ft"
    return {
        "UTM": original,
        "degrees": warped("degrees.tif", "EPSG:4326"),
        "Web Mercator": warped("mercator.tif", "EPSG:3857"),
        "feet": warped("feet.tif", in_feet, 0.3048, units=["ft"]),
        "south-up": write_raster(folder / "south_up.tif", heights[::-1], south_up, crs),
    }


def plan_and_judge(path, original, settings, points):
    """A file's plan, and the share of the original that brute force sees from its stations."""
    plan = plan_fleet(load_scenario(overrides={"terrain.source": path, **FIXED_CAMERA, **settings}))
    stations = [
        (*plan.ground.georeference.to_lat_lon(x, y), z, heading) for x, y, z, heading in plan.camera_poses
    ]
    return plan, share_seen_in_file(original, stations, plan.scenario.camera, points)

"""From a scenario's terrain and area settings to `Ground`."""

from pathlib import Path

import numpy as np
import rasterio
import shapely
from pyproj import CRS

from drone_fleet_planner.errors import InputError
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.builtin import open_builtin
from drone_fleet_planner.terrain.frame import distortion_over, frame_at, moved_to
from drone_fleet_planner.terrain.georeference import compose, invert_affine, translation
from drone_fleet_planner.terrain.ground import Ground, grid_outline
from drone_fleet_planner.terrain.source import Source, array_reader


def load_ground(scenario: Scenario) -> Ground:
    if not scenario.terrain.source:
        raise InputError("No terrain is named. Give --terrain FILE.")
    name = scenario.terrain.source[0]
    if name in ("mountain", "valley", "complex", "jacksboro"):
        source = open_builtin(name)
    else:
        with rasterio.open(Path(name)) as file:
            affine = compose(tuple(file.transform)[:6], translation(0.5, 0.5))
            heights = file.read(1, masked=True).astype(float).filled(np.nan)
            source = Source(Path(name).stem, "", file.shape, affine, CRS(file.crs), array_reader(heights))
    heights = source.read(slice(None), slice(None))
    if source.crs is None:
        return Ground.from_heights(heights, source.grid_to_crs[0], name)
    affine = compose(source.grid_to_crs, (1, 0, 0, 0, -1, source.shape[0] - 1))
    frame = frame_at(source.crs, *source.outline.centroid.coords[0])
    area = grid_outline(source.shape, compose(invert_affine(frame.map_to_crs), affine))
    if scenario.area.centre:
        x, y = frame.to_map(*scenario.area.centre)
        width, height = scenario.area.size_m[0] / 2, scenario.area.size_m[-1] / 2
        area = shapely.box(x - width, y - height, x + width, y + height)
    west, south = area.bounds[:2]
    frame, area = moved_to(frame, west, south), shapely.transform(area, lambda xy: xy - (west, south))
    return Ground(
        np.ascontiguousarray(heights[::-1]),
        compose(invert_affine(frame.map_to_crs), affine),
        area,
        georeference=frame,
        distortion=distortion_over(frame, area),
        name=source.name,
    )

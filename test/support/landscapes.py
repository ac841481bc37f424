"""Made-up ground and settings for the coverage and placement tests."""

import dataclasses

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter

from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground, grid_outline

FIXED_CAMERA = {
    "camera.fov_deg": 110,
    "camera.max_pitch_deg": -90,
    "coverage.min_grazing_deg": 0,
    "flight.max_agl_m": 1000,
}
"""Gives `field` a wide camera that looks straight down, and leave to take it high."""


def settings(**overrides):
    """The paper's profile, with `placement__seed=1` standing for `placement.seed`."""
    return with_overrides(Scenario(), {key.replace("__", "."): value for key, value in overrides.items()})


def flat(width_m, depth_m, cell_m=50, **changes):
    heights = np.full((round(depth_m / cell_m) + 1, round(width_m / cell_m) + 1), 100.0)
    return dataclasses.replace(Ground.from_heights(heights, cell_m), **changes)


def hills(seed, nodes=61, cell_m=30, relief_m=300, cliff_m=0, **changes):
    """Rough hills. `cliff_m` adds mesas whose walls are one cell wide."""
    random = np.random.default_rng(seed)

    def noise(width):
        field = gaussian_filter(random.normal(size=(nodes, nodes)), width)
        return (field - field.min()) / np.ptp(field)

    heights = 500 + relief_m * (noise(nodes / 10) + 0.15 * noise(1)) + cliff_m * (noise(nodes / 15) > 0.55)
    return dataclasses.replace(Ground.from_heights(heights, cell_m), **changes)


def skewed(ground):
    """The same samples on a turned and sheared grid of oblong cells, far from the origin."""
    cell_m = ground.cell_m[0]
    affine = (0.8 * cell_m, -0.35 * cell_m, -4000.0, 0.2 * cell_m, 1.1 * cell_m, 2500.0)
    return Ground(ground.heights_m, affine, grid_outline(ground.heights_m.shape, affine))


def with_void(ground, rows, columns):
    heights = ground.heights_m.copy()
    heights[rows, columns] = np.nan
    return dataclasses.replace(ground, heights_m=heights)


def random_points(area, count, seed=0):
    """Up to `count` uniformly random points in a polygon."""
    west, south, east, north = area.bounds
    x, y = np.random.default_rng(seed).uniform((west, south), (east, north), (count, 2)).T
    inside = shapely.contains_xy(area, x, y)
    return x[inside], y[inside]


def gimbal_settings(**overrides):
    """A real drone's camera under a 120 m ceiling, with the field profile's margins, starting on station."""
    camera = {
        "camera__width_px": 3840,
        "camera__height_px": 2160,
        "camera__fov_deg": 70,
        "camera__px_per_m": 2.5,
    }
    limits = {"camera__max_pitch_deg": 30, "coverage__min_grazing_deg": 10, "flight__max_agl_m": 120}
    margins = {
        "coverage__position_margin_m": 15,
        "coverage__height_margin_m": 3,
        "coverage__heading_margin_deg": 3,
        "coverage__pitch_margin_deg": 1,
        "coverage__tolerance": 0,
    }
    return settings(**{**camera, **limits, **margins, **overrides})

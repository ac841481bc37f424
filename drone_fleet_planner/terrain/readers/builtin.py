"""The terrains that are known by name."""

from collections.abc import Callable

import numpy as np
from pyproj import CRS

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.georeference import WGS84, Affine, scaling
from drone_fleet_planner.terrain.source import Source, array_reader

SIDE_M = 3000.0
CELL_M = 10.0


def _bump(x: Floats, y: Floats, east_m: float, north_m: float, sigma_m: float) -> Floats:
    return np.exp(-((x - east_m) ** 2 + (y - north_m) ** 2) / (2 * sigma_m**2))


def _peaks(u: Floats, v: Floats) -> Floats:
    """The standard three-Gaussian test surface."""
    return (
        3 * (1 - u) ** 2 * np.exp(-(u**2) - (v + 1) ** 2)
        - 10 * (u / 5 - u**3 - v**5) * np.exp(-(u**2) - v**2)
        - np.exp(-((u + 1) ** 2) - v**2) / 3
    )


_FORMULAS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "mountain": lambda x, y: 500 + 400 * _bump(x, y, 1500, 1600, 450),
    "valley": lambda x, y: 800 - 400 * _bump(x, y, 1500, 1400, 550),
    "complex": lambda x, y: 550 + 30 * _peaks(x / 500 - 3, y / 500 - 3),
}


def open_builtin(name: str) -> Source:
    if name == "jacksboro":
        return _jacksboro()
    steps = np.arange(0, SIDE_M + CELL_M, CELL_M)
    return _source(name, _FORMULAS[name](*np.meshgrid(steps, steps)), scaling(CELL_M), None)


def _source(name: str, heights_m: Floats, grid_to_crs: Affine, crs: CRS | None) -> Source:
    shape = (heights_m.shape[0], heights_m.shape[1])
    return Source(name, "built in", shape, grid_to_crs, crs, array_reader(heights_m), z_datum="sea level")


def _jacksboro() -> Source:
    """The USGS model of the Jacksboro fault in Tennessee, from matplotlib's sample data."""
    from matplotlib.cbook import get_sample_data

    try:
        with np.load(str(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as sample:
            heights, step = sample["elevation"], float(sample["dx"])
            # The first row is the north edge, although the sample calls that edge `ymin`.
            west, north = float(sample["xmin"]), float(max(sample["ymin"], sample["ymax"]))
    except OSError as error:
        raise InputError(
            "The jacksboro terrain is in matplotlib's sample data, which this matplotlib came without.",
            "Install matplotlib with pip, or name another terrain.",
            Kind.MISSING_SOFTWARE,
        ) from error
    grid_to_crs = (step, 0.0, west + step / 2, 0.0, -step, north - step / 2)
    return _source("jacksboro", heights, grid_to_crs, CRS(WGS84))

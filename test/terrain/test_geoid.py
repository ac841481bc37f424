from pathlib import Path

import numpy as np
import pytest
from pyproj import Transformer

from drone_fleet_planner.terrain.geoid import geoid_height_m

PROJ_GRID = Path("/usr/share/proj/egm96_15.gtx")


@pytest.mark.parametrize(
    ("lat", "lon", "published_m"),
    [
        (38.6281550, 269.7791550, -31.628),
        (-14.6212170, 305.0211140, -2.969),
        (46.8743190, 102.4487290, -43.575),
        (-23.6174460, 133.8747120, 15.871),
        (38.6254730, 359.9995000, 50.066),
        (-0.4667440, 0.0023000, 17.329),
    ],
)
def test_it_gives_the_values_that_nga_publishes_with_the_grid(lat, lon, published_m):
    """NGA interpolates with splines, which accounts for a few centimetres."""
    assert geoid_height_m(lat, [lon, lon - 360]) == pytest.approx(published_m, abs=0.07)


def test_it_has_no_seam_at_the_antimeridian_or_the_poles():
    assert geoid_height_m(0, [179.9999, 180, -180, -179.9999]) == pytest.approx(21.153, abs=0.011)
    assert np.ptp(geoid_height_m([[90], [-90]], np.arange(-180, 180)), axis=1) == pytest.approx(0, abs=1e-9)


def test_what_is_no_place_has_no_height():
    assert np.isnan(geoid_height_m([91, np.nan, 0, 0], [0, 0, np.nan, np.inf])).all()


@pytest.mark.skipif(not PROJ_GRID.exists(), reason="needs PROJ's own grid, from the package proj-data")
def test_it_agrees_with_proj_everywhere():
    lat, lon = np.random.default_rng(1).uniform((-90, -180), (90, 180), (20_000, 2)).T
    proj = Transformer.from_pipeline(f"+proj=vgridshift +grids={PROJ_GRID} +multiplier=1")
    assert geoid_height_m(lat, lon) == pytest.approx(proj.transform(lon, lat, 0 * lat)[2], abs=0.0101)

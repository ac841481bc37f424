from dataclasses import replace

import pytest
import shapely
from support import landscapes

from drone_fleet_planner.export.gis.shading import (
    UNKNOWN_COLOUR,
    cropped,
    hillshade,
    resampled,
    terrain_colours,
)


def tilted(east, north):
    """A plane with these slopes, on a turned and sheared grid."""
    ground = landscapes.skewed(landscapes.flat(1000, 600))
    x, y = ground.node_xy()
    return replace(ground, heights_m=east * x + north * y)


def test_slopes_that_face_north_west_are_brightest():
    facing_sun = tilted(0.5**0.5, -(0.5**0.5))
    assert hillshade(facing_sun) == pytest.approx(1)
    assert hillshade(tilted(0, 0)) == pytest.approx(0.5**0.5)
    assert hillshade(tilted(-(0.5**0.5), 0.5**0.5)) == pytest.approx(0, abs=1e-9)
    assert terrain_colours(facing_sun).mean() > 1.5 * terrain_colours(tilted(-0.7, 0.7)).mean()


@pytest.mark.parametrize("samples", [7, 90])
def test_cropping_and_resampling_keep_the_ground_in_place(samples):
    wanted = shapely.box(-3800, 2800, -3500, 3000)
    part = resampled(cropped(tilted(0.3, -0.1), wanted.bounds), samples)
    x, y = part.node_xy()
    assert max(part.heights_m.shape) == samples
    assert part.heights_m == pytest.approx(0.3 * x - 0.1 * y)
    assert part.outline.contains(wanted)
    assert part.outline.area < 0.5 * tilted(0, 0).outline.area


def test_voids_stay_visible_and_do_not_spread():
    ground = resampled(landscapes.with_void(landscapes.hills(1), slice(10, 20), slice(30, 50)), 241)
    is_grey = (terrain_colours(ground) == UNKNOWN_COLOUR).all(axis=2)
    assert is_grey[60, 160]
    assert is_grey.sum() == pytest.approx(200 * 16, rel=0.1)

import numpy as np
from support.landscapes import flat, settings

from drone_fleet_planner.placement.nadir.samples import steep_spots
from drone_fleet_planner.placement.nadir.site import NadirSite


def test_each_steep_place_gets_a_spot_at_its_steepest_corner():
    ground = flat(1000, 1000, cell_m=20)
    ground.heights_m[10, 10] += 60  # 3 along each axis, so 4.2 at the tip
    ground.heights_m[30, 40] += 20  # 1.4
    site = NadirSite(ground, settings())
    for least_slope, tips in ((5, []), (4, [(200, 200)]), (1.3, [(200, 200), (800, 600)])):
        spots = steep_spots(site, least_slope, spacing_m=170)
        assert len(spots) == len(tips) and np.allclose(spots, np.reshape(tips, (-1, 2)), atol=1)


def test_a_tall_grid_gets_one_spot_for_a_tip_on_any_row():
    """The grid is searched in bands of rows."""
    for row in (127, 128, 129, 290):
        ground = flat(200, 3000, cell_m=10)
        ground.heights_m[row, 10] += 30
        spots = steep_spots(NadirSite(ground, settings()), 4, spacing_m=170)
        assert np.allclose(spots, [(100, 10 * row)], atol=1) and len(spots) == 1

from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import CRS
from scipy.spatial.distance import pdist
from support.flight_rules import least_gap_m
from support.landscapes import flat, hills, settings, with_void

from benchmarks.reference.random_fleets import aloft
from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.lanes import launch_lanes
from drone_fleet_planner.flight.launch_point import choose_launch_point
from drone_fleet_planner.flight.pads import spare_pads
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.terrain.ground import Ground

# On the central meridian of UTM zone 11, at 34.3 degrees north.
PLACED = Georeference(CRS.from_epsg(32611).to_wkt(), (1.0, 0.0, 499_000.0, 0.0, 1.0, 3_794_500.0))


def asking_for(*point):
    scenario = settings()
    return replace(scenario, launch=replace(scenario.launch, point=point))


def test_a_given_point_is_put_on_the_ground():
    ground = hills(0)
    assert choose_launch_point(ground, asking_for(400, 700)) == aloft(ground, 400, 700, 0)
    x, y, z = choose_launch_point(flat(2000, 2000, georeference=PLACED), asking_for(34.3, -117.0))
    assert (x, y, z) == pytest.approx((1000, 920, 100), abs=5)


@pytest.mark.parametrize(
    ("georeference", "point", "message"),
    [
        (PLACED, (-117.0, 34.3), r"swapped. Write \[34.3, -117\]"),
        (PLACED, (35.3, -117.0), "off the terrain, which spans latitude 34.29"),
        (PLACED, (1000, 1000), "off the terrain"),
        (PLACED, (0, 153), "off the terrain"),
        (None, (3000, 10), "off the terrain, which spans x 0 to 2000"),
        (None, (1, 2, 3), "two numbers"),
        (None, (150, 150), "no-fly"),
        (None, (500, 500), "void"),
    ],
)
def test_a_bad_point_is_explained(georeference, point, message):
    ground = flat(2000, 2000, georeference=georeference, no_fly=shapely.box(100, 100, 200, 200))
    with pytest.raises(InputError, match=message):
        choose_launch_point(with_void(ground, 10, 10), asking_for(*point))


def test_the_default_is_central_to_the_area():
    x, y, _ = choose_launch_point(flat(4000, 4000, area=shapely.box(2000, 500, 3500, 1500)), settings())
    assert (x, y) == pytest.approx((2750, 1000), abs=60)


def test_the_default_is_on_the_shore_not_the_lake_or_the_steep_side():
    y, x = np.mgrid[-1000:1001:20, -1000:1001:20]
    beyond_shore_m = np.maximum(np.hypot(x, y) - 400, 0)
    ground = Ground.from_heights(beyond_shore_m * np.where(x > 0, 0.03, 0.6), 20)
    x, y, z = choose_launch_point(ground, settings())
    assert z > 0 and x > 1000 and np.hypot(x - 1000, y - 1000) < 600


def test_the_default_is_not_in_a_zone_or_shut_in_by_one():
    moat = shapely.box(700, 700, 1300, 1300) - shapely.box(850, 850, 1150, 1150)
    x, y, _ = choose_launch_point(flat(2000, 2000, no_fly=moat), settings())
    assert max(abs(x - 1000), abs(y - 1000)) > 300


def test_nowhere_to_launch_is_refused():
    with pytest.raises(InfeasibleError, match="no known ground outside"):
        choose_launch_point(flat(500, 500, no_fly=shapely.box(-1, -1, 501, 501)), settings())


def test_spare_pads_are_near_clear_and_on_the_launch_side_of_a_zone():
    ground, flight = hills(2, relief_m=60, no_fly=shapely.box(940, -1, 950, 1801)), FlightSettings()
    launch = aloft(ground, 900, 900, 0)
    lanes = launch_lanes(ground, flight, launch, [aloft(ground, 200, y, 300) for y in range(100, 1800, 300)])
    pads = np.array(spare_pads(ground, flight, launch, lanes, 6))
    assert len(pads) == 6 and pads[:, 0].max() < 940
    assert np.linalg.norm(pads - launch, axis=1).max() < 130
    assert pads[:, 2] == pytest.approx(ground.height_at(pads[:, 0], pads[:, 1]))
    assert pdist(np.vstack([pads, [lane[0] for lane in lanes]])).min() >= 30 - 1e-6
    assert all(least_gap_m(Airspace(ground, flight).pad_column(pad), lanes) >= 10 for pad in pads)
    assert spare_pads(ground, flight, launch, lanes, 0) == ()


def test_too_little_ground_for_pads_is_refused():
    with pytest.raises(InfeasibleError, match=r"room for only \d+ of 50 pads"):
        spare_pads(flat(100, 100), FlightSettings(), (50, 50, 100), [], 50)

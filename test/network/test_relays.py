from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist, pdist
from support.flight_rules import assert_flyable, heights_above
from support.landscapes import flat, hills, settings

from benchmarks.reference.random_fleets import aloft, scattered_stations
from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.network.relays import add_relays
from drone_fleet_planner.terrain.ground import Ground


def islands(ground, radio, points):
    linked = cdist(points, points) <= radio.range_m
    for i, j in np.argwhere(np.triu(linked, 1)):
        linked[i, j] = linked[j, i] = heights_above(ground, (points[i], points[j]), 2).min() >= 0
    return connected_components(linked)[0]


def test_a_whole_network_needs_none():
    assert add_relays(None, settings(), np.array([(0, 0, 0), (9000, 0, 0)]), None) == ()
    assert add_relays(None, settings(radio__range_m=100), np.array([(0, 0, 0)]), (9000, 0, 0)) == ()


@pytest.mark.parametrize(("gap_m", "count"), [(975, 0), (990, 1), (1950, 1), (1960, 2), (4870, 4)])
def test_a_gap_takes_the_fewest_that_leave_room_for_berths(gap_m, count):
    relays = add_relays(None, settings(radio__range_m=1000), np.array([(0, 0, 300), (gap_m, 0, 300)]), None)
    assert len(relays) == count
    chain = sorted([(0, 0, 300), *relays, (gap_m, 0, 300)])
    assert max(np.linalg.norm(np.subtract(a, b)) for a, b in pairwise(chain)) <= 1000 - 24


@pytest.mark.parametrize(("corners", "radius_m", "count"), [(3, 900, 1), (4, 900, 1), (3, 1800, 4)])
def test_islands_share_a_hub(corners, radius_m, count):
    angles = np.arange(corners) * 2 * np.pi / corners
    cameras = np.column_stack([radius_m * np.cos(angles), radius_m * np.sin(angles), np.full(corners, 300)])
    assert len(add_relays(None, settings(radio__range_m=1000), cameras, None)) == count


def test_one_relay_on_the_ridge_reaches_the_ground_station():
    heights = np.zeros((11, 21))
    heights[:, 10] = 400
    ground = Ground.from_heights(heights, 50)
    scenario = settings(radio__terrain_blocks=True, radio__traffic="ground", flight__max_agl_m=120)
    ((x, _, z),) = add_relays(ground, scenario, np.array([(900, 250, 100)]), (100, 250, 3))
    assert abs(x - 500) < 50 and z > 400


def test_a_chain_goes_round_a_wide_zone():
    ground = flat(3000, 3000, no_fly=shapely.box(900, -1, 2100, 2000))
    scenario, cameras = settings(radio__range_m=800), [(500, 500, 200), (2500, 500, 200)]
    relays = add_relays(ground, scenario, np.array(cameras), None)
    assert islands(ground, scenario.radio, [*cameras, *relays]) == 1
    assert len(relays) <= 5 and not any(shapely.contains_xy(ground.no_fly, x, y) for x, y, _ in relays)


@pytest.mark.parametrize("seed", range(5))
def test_relays_on_rough_ground_are_allowed_needed_and_firm(seed):
    random = np.random.default_rng(seed)
    ground = hills(seed, cell_m=40, relief_m=500, cliff_m=100, no_fly=shapely.box(900, 900, 1300, 1300))
    scenario = settings(
        radio__terrain_blocks=True,
        radio__range_m=700,
        radio__traffic="ground",
        flight__max_agl_m=(120, None)[seed % 2],
    )
    cameras, mast = scattered_stations(ground, scenario.flight, 7, random, (100,)), aloft(ground, 300, 300, 3)
    relays = add_relays(ground, scenario, np.array(cameras), mast)
    assert relays
    for relay in relays:
        assert_flyable(ground, scenario.flight, (relay,))
    drones = np.array([*cameras, *relays])
    assert pdist(drones).min() >= scenario.flight.least_station_distance_m
    for index in range(len(drones)):
        bearing, moved = np.radians(30 * random.integers(12)), drones.copy()
        moved[index, :2] += 12 * np.sin(bearing), 12 * np.cos(bearing)
        if heights_above(ground, [moved[index]])[0] > 0:
            assert islands(ground, scenario.radio, [*moved, mast]) == 1


def test_a_ground_station_beyond_a_wide_zone_is_named():
    ground = flat(3000, 1000, no_fly=shapely.box(900, -1, 2100, 1001))
    scenario = settings(radio__range_m=800, radio__traffic="ground")
    with pytest.raises(InfeasibleError, match=r"joins the ground station .* Raise radio.range_m"):
        add_relays(ground, scenario, np.array([(100, 500, 200), (500, 500, 200)]), (2500, 500, 103))


def test_a_range_shorter_than_the_station_spacing_is_refused():
    with pytest.raises(InfeasibleError, match="range of 40 m is too short"):
        add_relays(None, settings(radio__range_m=40), np.array([(0, 0, 0), (500, 0, 0)]), None)


def test_a_link_with_no_room_for_berths_is_better_than_none():
    ground = flat(1200, 400, no_fly=shapely.box(110, -1, 1090, 401))
    cameras = np.array([(105, 200, 200), (1095, 200, 200)])
    assert add_relays(ground, settings(radio__range_m=1000), cameras, None) == ()


def test_no_relay_is_put_where_no_drone_can_fly_to():
    moat = shapely.box(700, 200, 1300, 800) - shapely.box(900, 400, 1100, 600)
    cameras = np.array([(100, 500, 200), (1900, 500, 200)])
    relays = add_relays(flat(2000, 1000, no_fly=moat), settings(radio__range_m=1000), cameras, None)
    assert relays and not any(shapely.contains_xy(moat.convex_hull, x, y) for x, y, _ in relays)

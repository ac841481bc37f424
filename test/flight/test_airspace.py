import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.ndimage import label
from support.flight_rules import assert_flyable, heights_above, least_gap_m
from support.landscapes import flat, hills, skewed, with_void

from benchmarks.reference.random_fleets import aloft, scattered_stations
from drone_fleet_planner.base.geometry import path_length_m
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.terrain.ground import Ground

OPEN = FlightSettings()
CAPPED = FlightSettings(max_agl_m=120)


def test_allows_the_band_over_known_ground_outside_zones():
    ground = with_void(flat(1000, 1000, no_fly=shapely.box(100, 100, 200, 200)), 15, 15)
    allows = Airspace(ground, CAPPED).allows
    assert all(map(allows, [(500, 500, 130), (500, 500, 220), (100, 150, 150), (0, 1000, 150)]))
    refused = [(500, 500, 129.9), (500, 500, 220.1), (150, 150, 150), (760, 760, 150), (-1, 0, 150)]
    assert not any(map(allows, [*refused, (math.nan, 0, 150)]))


def test_allows_agrees_with_shapely_on_zones_with_holes():
    random = np.random.default_rng(0)
    discs = shapely.buffer(shapely.points(random.uniform(0, 1000, (12, 2))), 150, quad_segs=2)
    zones = shapely.union_all(discs[:8]) - shapely.union_all(shapely.buffer(discs, -90))
    x, y = random.uniform(0, 1000, (2, 3000))
    allowed = Airspace(flat(1000, 1000, no_fly=zones), OPEN).allows_each(np.column_stack([x, y, x * 0 + 200]))
    assert (allowed != shapely.contains_xy(zones, x, y)).all()


def test_is_clear_measures_between_legs_not_points():
    is_clear = Airspace(None, OPEN).is_clear
    eastward = ((-100, 0, 0), (100, 0, 0))
    assert not is_clear(eastward, [((0, -100, 9.9), (0, 100, 9.9))])
    assert is_clear(eastward, [((0, -100, 10), (0, 100, 10))])
    assert not is_clear(((0, 9, 0),), [(), eastward])
    assert not is_clear(eastward, [((500, 0, 0),), ((0, 9, 0),)])
    assert is_clear(eastward, [])


def test_an_open_route_is_one_leg():
    start, goal = (10, 10, 130), (900, 700, 400)
    assert Airspace(flat(1000, 1000), OPEN).route(start, goal, []) == (start, goal)


def test_a_route_to_where_it_starts_goes_nowhere():
    assert set(Airspace(flat(1000, 1000), OPEN).route((5, 5, 150), (5, 5, 150), [])) == {(5, 5, 150)}


def test_a_ridge_is_crossed_by_nearly_the_taut_string_with_height_to_spare():
    heights = np.zeros((3, 21))
    heights[:, 10] = 300
    ground = Ground.from_heights(heights, 50)
    path = Airspace(ground, OPEN).route((0, 50, 50), (1000, 50, 50), [])
    assert len(path) == 3
    assert path_length_m(path) == pytest.approx(2 * math.hypot(500, 280), rel=0.01)
    assert heights_above(ground, path).min() >= 31 - 1e-6


def test_a_zone_is_rounded_by_nearly_the_shortest_way():
    ground = flat(2000, 2000, no_fly=shapely.box(800, 600, 1200, 1400))
    path = Airspace(ground, CAPPED).route((200, 1000, 150), (1800, 1000, 150), [])
    assert_flyable(ground, CAPPED, path)
    assert path_length_m(path) < 1.04 * (2 * math.hypot(600, 400) + 400)
    assert len(path) <= 5
    assert shapely.LineString(path).distance(ground.no_fly) >= CAPPED.separation_m - 1e-3


@pytest.mark.parametrize(("gap_m", "kept_m"), [(30, 10), (8, 2), (1, 0)])
def test_a_gap_between_zones_is_taken_with_the_room_that_it_has(gap_m, kept_m):
    ground = flat(
        1000, 1000, no_fly=shapely.box(450, -1, 550, 700) | shapely.box(450, 700 + gap_m, 550, 1001)
    )
    path = Airspace(ground, CAPPED).route((100, 100, 150), (900, 100, 150), [])
    assert_flyable(ground, CAPPED, path)
    assert shapely.LineString(path).distance(ground.no_fly) >= kept_m - 1e-3


@pytest.mark.parametrize("flight", [OPEN, CAPPED])
def test_the_way_out_of_a_maze_is_found(flight):
    walls = [
        shapely.box(x, 60 * (x % 800 == 0) - 1, x + 20, 1941 + 60 * (x % 800 == 0)) for x in (400, 800, 1200)
    ]
    ground = flat(2000, 2000, no_fly=shapely.union_all(walls))
    path = Airspace(ground, flight).route((100, 100, 150), (1900, 100, 150), [])
    assert_flyable(ground, flight, path)
    assert path_length_m(path) < 8400


@pytest.mark.parametrize("flight", [OPEN, CAPPED])
def test_no_route_where_there_is_none(flight):
    moat = shapely.box(400, 400, 600, 600) - shapely.box(450, 450, 550, 550)
    route = Airspace(flat(1000, 1000, no_fly=moat), flight).route
    outside = (100, 100, 150)
    assert route(outside, (500, 500, 150), []) is None
    assert route(outside, (900, 900, 110), []) is None
    assert route(outside, (900, 900, 150), [((905, 900, 150),)]) is None


def test_spare_separation_is_kept_where_there_is_room():
    crossing = [((500, 0, 150), (500, 1000, 150))]
    path = Airspace(flat(1000, 1000), CAPPED).route((100, 500, 150), (900, 500, 150), crossing)
    assert least_gap_m(path, crossing) >= 11 - 1e-3
    assert path_length_m(path) < 805


def test_ends_exactly_at_the_limits_are_accepted():
    ground = flat(1000, 1000, no_fly=shapely.box(100, 100, 200, 200))
    reserved = [((810, 800, 220),), ((200, 160, 130), (200, 400, 130))]
    path = Airspace(ground, CAPPED).route((200, 150, 130), (800, 800, 220), reserved)
    assert_flyable(ground, CAPPED, path, reserved)


def test_a_gap_with_no_room_to_spare_is_used():
    flight, ground = replace(OPEN, max_agl_m=40.5), flat(400, 400)
    wall = [((200, -50, 130), (200, 450, 130))]
    assert_flyable(
        ground, flight, Airspace(ground, flight).route((50, 200, 131), (350, 200, 131), wall), wall
    )


def test_with_no_ground_two_drones_trade_places_without_diving():
    airspace, here, there = Airspace(None, OPEN), (0, 0, 1000), (600, 0, 1000)
    first = airspace.route(here, airspace.berths(there)[0], [(there,)])
    berth = next(berth for berth in airspace.berths(here) if airspace.is_clear((berth,), [first]))
    second = airspace.route(there, berth, [first])
    assert least_gap_m(first, [second]) >= 10
    assert min(z for *_, z in first + second) >= 988


@pytest.mark.parametrize("seed", range(8))
def test_routes_keep_every_rule_among_cliffs_zones_voids_and_each_other(seed):
    random = np.random.default_rng(seed)
    ground = with_void(hills(seed, cell_m=15, cliff_m=150), slice(20, 26), slice(30, 44))
    ground = skewed(ground) if seed % 2 else ground
    centres = shapely.points([point[:2] for point in scattered_stations(ground, OPEN, 3, random)])
    ground = replace(ground, no_fly=shapely.union_all(shapely.buffer(centres, 60, quad_segs=2)))
    flight = (OPEN, CAPPED, replace(OPEN, max_agl_m=75, separation_m=6))[seed % 3]
    airspace, ends = Airspace(ground, flight), scattered_stations(ground, flight, 24, random)
    paths = []
    while ends:
        start, goal = ends.pop(), ends.pop()
        reserved = paths + [(end,) for end in ends]
        path = airspace.route(start, goal, reserved)
        assert (path[0], path[-1]) == (start, goal)
        assert_flyable(ground, flight, path, reserved)
        assert Airspace(ground, flight).route(start, goal, reserved) == path
        paths.append(path)


@pytest.mark.parametrize("pad_error_m", [-4, 0, 4])
def test_a_lane_rises_straight_from_its_pad_inside_the_column(pad_error_m):
    ground = hills(3, cliff_m=100)
    airspace, pad = Airspace(ground, CAPPED), aloft(ground, 300, 300, pad_error_m)
    lane = airspace.lane(pad, aloft(ground, 1500, 1400, 120), [])
    assert lane[0] == pad
    assert_flyable(ground, CAPPED, lane, from_pad=True)
    foot, top = airspace.pad_column(pad)
    assert foot == pad and top[:2] == pad[:2] and lane[1][2] <= top[2] and airspace.allows(top)


def test_no_lane_from_a_pad_under_a_low_drone():
    assert Airspace(flat(500, 500), OPEN).lane((50, 50, 100), (400, 400, 200), [((55, 50, 115),)]) is None


def test_berths_surround_a_station_at_its_own_height_first():
    berths = np.array(Airspace(flat(500, 500), CAPPED).berths((250, 250, 220))) - (250, 250, 220)
    assert np.hypot(berths[:, 0], berths[:, 1]) == pytest.approx(12)
    assert berths[:12].sum(axis=0) == pytest.approx([0, 0, 0], abs=1e-9)
    assert len(berths) > 12 and (berths[12:, 2] < 0).all()


def test_a_station_at_the_ceiling_on_a_spire_has_berths():
    heights = np.zeros((9, 9))
    heights[4, 4] = 200
    airspace = Airspace(Ground.from_heights(heights, 20), CAPPED)
    berths = airspace.berths((80, 80, 320))
    assert len(berths) >= 12 and all(map(airspace.allows, berths))


@pytest.mark.parametrize("seed", range(6))
def test_a_route_is_found_wherever_the_sky_connects(seed):
    random, flight = np.random.default_rng(seed), replace(CAPPED, separation_m=2)
    ground = with_void(hills(seed, cell_m=90), *random.integers(61, size=(2, 420)))
    pieces, _ = label(np.isfinite(ground.height_at(*np.meshgrid(*[np.arange(45, 5400, 90)] * 2))))
    airspace, ends = Airspace(ground, flight), scattered_stations(ground, flight, 10, random)
    for start, goal in zip(ends[:5], ends[5:], strict=True):
        path = airspace.route(start, goal, [])
        first, second = (pieces[int(y // 90), int(x // 90)] for x, y, _ in (start, goal))
        assert (path is not None) == (first == second)
        if path:
            assert_flyable(ground, flight, path)

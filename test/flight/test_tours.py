from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from support.flight_rules import assert_flyable
from support.landscapes import flat, gimbal_settings, hills
from support.touring_fleets import touring_plan

from benchmarks.reference.random_fleets import aloft, scattered_stations
from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.energy.power import trip_along
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.tours import tour_paths
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.planning.verification import path_failures

SCENARIO = gimbal_settings(flight__speed_m_s=12, flight__climb_m_s=4, flight__descent_m_s=3, flight__stop_s=5)


@pytest.mark.parametrize("seed", range(2))
def test_tangled_tours_and_all_their_lanes_keep_apart(seed):
    ground, flight = hills(seed, nodes=31, no_fly=shapely.box(400, 300, 480, 600)), SCENARIO.flight
    stations = scattered_stations(ground, flight, 9, np.random.default_rng(seed), (60, 119))
    orders = [(0, 1, 2, 3), (4, 5, 6), (7,), (8,)]
    tours, lanes = tour_paths(Airspace(ground, flight), aloft(ground, 150, 450, 0), stations, orders)
    assert [tour.stations for tour in tours] == orders[:2] and [lane[-1] for lane in lanes] == stations
    assert [len({lanes[k][0] for k in order}) for order in orders] == [1] * 4
    owned = [[lanes[k] for k in order] for order in orders]
    for lane in lanes:
        assert_flyable(ground, flight, lane, from_pad=True)
    for own, tour in zip(owned, tours, strict=False):
        assert [leg[0] for leg in tour.legs] == [stations[k] for k in tour.stations]
        own += tour.legs
    for first, second in combinations(owned, 2):
        for path in first:
            assert_flyable(ground, flight, path, second, from_pad=path in lanes)


def test_a_station_walled_in_by_a_zone_is_refused():
    ring = shapely.box(500, 500, 800, 800) - shapely.box(550, 550, 750, 750)
    ground = flat(900, 900, no_fly=ring)
    stations = [aloft(ground, *spot, 100) for spot in ((200, 200), (650, 650))]
    with pytest.raises(InfeasibleError, match="cut station 1"):
        tour_paths(Airspace(ground, SCENARIO.flight), aloft(ground, 100, 400, 0), stations, [(0, 1)])


def test_quick_routes_keep_the_rules_and_save_time_over_rough_ground():
    ground = hills(5, relief_m=400, no_fly=shapely.box(800, 700, 950, 1100))
    airspace, totals_s = Airspace(ground, SCENARIO.flight), np.zeros(2)
    points = scattered_stations(ground, SCENARIO.flight, 12, np.random.default_rng(0))
    reserved = [airspace.route(points[0], points[1], [(point,) for point in points[2:]])]
    for start, end in zip(points[2::2], points[3::2], strict=True):
        short, quick = (airspace.route(start, end, reserved, quick=quick) for quick in (False, True))
        assert (quick[0], quick[-1]) == (start, end)
        assert_flyable(ground, SCENARIO.flight, quick, reserved)
        totals_s += [trip_along(SCENARIO, path).time_s for path in (short, quick)]
    assert totals_s[1] < 0.95 * totals_s[0]


def test_legs_that_meet_another_tour_or_lead_elsewhere_are_named_and_found_again():
    plan = touring_plan()
    first, second = plan.tours
    (start, end), intruded = (first.legs[0][0], first.legs[0][-1]), plan.stations[3].pose.point
    for leg, words in (((start, intruded, end), "come within 0.00 m"), ((start, intruded), "do not join")):
        broken = replace(plan, tours=(replace(first, legs=(leg, *first.legs[1:])), second))
        assert words in " ".join(map(str, path_failures(broken)))
        assert ready_to_fly(broken).tours == plan.tours

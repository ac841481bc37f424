"""Whole plans with tours, judged by brute force and by dense sampling of their paths."""

import math
from itertools import combinations, pairwise

import numpy as np
import pytest
import shapely
from support.flight_rules import assert_flyable
from support.landscapes import flat, gimbal_settings, hills, random_points
from support.sweeping_fleets import FROM_PADS

from benchmarks.reference import brute_force_views
from drone_fleet_planner import InputError, plan_fleet, verify_plan
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.coverage.causes import PAST_GOAL

pytestmark = pytest.mark.slow  # the kernels take most of a minute to compile

SPEEDS = {"flight__speed_m_s": 12, "flight__climb_m_s": 4, "flight__descent_m_s": 3, "flight__stop_s": 5}


def planned(ground, progress=lambda *_: None, **overrides):
    quiet = {"placement__effort": 0.1, "radio__rate_bps": 1e4, "battery__capacity_j": 1e5}
    return plan_fleet(gimbal_settings(**{**SPEEDS, **quiet, **overrides}), progress, ground)


def strip():
    """Too long for two places to see, and seen end to end from a flight of 2.7 km."""
    return flat(4100, 300, area=shapely.box(50, 130, 4050, 170))


def share_seen(plan):
    stations = [(station.pose.point, station.views) for station in plan.stations if not station.is_relay]
    x, y = random_points(plan.ground.area, 8000)
    return brute_force_views.seen_by_any(plan.ground, plan.scenario, stations, x, y, 100).mean()


def longest_lap_s(plan):
    def lap_s(tour):
        seconds = 0.0
        for a, b in (step for leg in tour.legs for step in pairwise(leg)):
            seconds += 5 + max(math.dist(a, b) / 12, (b[2] - a[2]) / 4, (a[2] - b[2]) / 3)
        for views in (plan.stations[station].views for station in tour.stations):
            for a, b in pairwise(views + views[:1]):
                seconds += 3 + max(abs((b[0] - a[0] + 180) % 360 - 180), abs(b[1] - a[1])) / 30
        return seconds

    return max(map(lap_s, plan.assignments))


@pytest.mark.parametrize("drones", [1, 2])
def test_few_drones_see_all_of_rough_ground_on_paths_that_never_meet(drones):
    ground = hills(drones, nodes=51, relief_m=250, cliff_m=30, no_fly=shapely.box(650, 600, 800, 900))
    plan = planned(ground, placement__drones=drones, coverage__revisit_s="least", **FROM_PADS)
    assert plan.camera_drones == drones < len(plan.camera_poses)
    assert plan.coverage_share == 1 and share_seen(plan) == 1
    assert plan.revisit_s == pytest.approx(longest_lap_s(plan))
    assert verify_plan(plan).failures == ()
    paths = [[*tour.legs, *(plan.lanes[k] for k in tour.stations)] for tour in plan.assignments]
    for tour, own in zip(plan.assignments, paths, strict=True):
        for index, path in enumerate(own):
            assert_flyable(ground, plan.scenario.flight, path, from_pad=index >= len(tour.legs))
    for first, second in combinations(paths, 2):
        for path in first:
            assert_flyable(ground, plan.scenario.flight, path[1:], second)


def test_stations_move_inwards_until_they_just_see_the_ends_of_a_strip():
    radius_m = (119.5 - 3) / math.tan(math.radians(10)) - 15
    flying_s = 2 * (4000 - 2 * radius_m) / 12
    plan = planned(strip(), placement__drones=1, coverage__revisit_s="least")
    assert share_seen(plan) == 1
    assert np.ptp(plan.positions[:, 0]) == pytest.approx(4000 - 2 * radius_m, abs=40)
    assert flying_s < plan.revisit_s < flying_s + 130


def test_a_revisit_time_is_met_by_touring_only_where_that_saves_a_drone():
    hovering = planned(strip(), coverage__revisit_s=700, placement__tours=False)
    touring, hurried = (planned(strip(), coverage__revisit_s=seconds) for seconds in (700, 40))
    assert (hovering.camera_drones, hovering.tours) == (4, ())
    assert (hurried.camera_drones, hurried.tours) == (4, ())
    assert touring.camera_drones == 1 and longest_lap_s(touring) <= 700 and share_seen(touring) == 1


def test_too_few_drones_for_the_revisit_time_see_more_by_touring_than_by_hovering():
    request = {"placement__drones": 1, "coverage__revisit_s": 300}
    hovering, touring = planned(strip(), **request, placement__tours=False), planned(strip(), **request)
    assert longest_lap_s(touring) <= 300
    assert 1.5 * hovering.coverage_share < touring.coverage_share <= share_seen(touring) + 0.02 < 1


def test_a_goal_under_all_is_met_on_a_shorter_lap():
    request = {"placement__drones": 1, "coverage__revisit_s": "least"}
    whole, part = planned(strip(), **request), planned(strip(), **request, coverage__goal=0.8)
    assert part.coverage_share >= 0.8 and share_seen(part) >= 0.79
    assert part.revisit_s < 0.85 * whole.revisit_s
    assert [unseen.cause for unseen in part.unseen] == [PAST_GOAL]


def test_with_a_drone_for_each_station_none_tours():
    plan = planned(flat(900, 900), placement__drones=3, coverage__revisit_s="least")
    assert plan.tours == () and plan.revisit_s < 40 and share_seen(plan) == 1


def test_ctrl_c_keeps_a_tour_that_sees_everything():
    def interrupt(step, share):
        if step.startswith("Shortening") and share > 0.3:
            raise KeyboardInterrupt

    plan = planned(strip(), interrupt, placement__drones=2, coverage__revisit_s="least")
    assert plan.findings[0].kind is Kind.INTERRUPTED
    assert plan.camera_drones == 2 and share_seen(plan) == 1


def test_the_least_revisit_time_needs_a_number_of_drones():
    with pytest.raises(InputError, match=r"Add placement\.drones=N"):
        planned(strip(), coverage__revisit_s="least")

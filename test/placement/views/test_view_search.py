"""Whole plans with tilted views and sweeps, judged by brute force."""

import itertools
import math

import numpy as np
import pytest
import shapely
from support.landscapes import flat, gimbal_settings, hills, random_points, skewed, with_void

from benchmarks.reference import brute_force_views
from drone_fleet_planner import Ground, InfeasibleError, plan_fleet, verify_plan
from drone_fleet_planner.base import compiled
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.coverage import causes
from drone_fleet_planner.placement.place import place_stations
from drone_fleet_planner.placement.recover import recover_stations

pytestmark = pytest.mark.slow  # the kernels take most of a minute to compile


def quick(**overrides):
    return gimbal_settings(**{"placement__effort": 0.1, "coverage__revisit_s": 60, **overrides})


def share_seen(ground, scenario, poses, views, count=8000):
    stations = [(pose.point, aims) for pose, aims in zip(poses, views, strict=True)]
    return brute_force_views.seen_by_any(
        ground, scenario, stations, *random_points(ground.area, count), 100
    ).mean()


def cycle_s(views):
    turns = [
        max(abs((b[0] - a[0] + 180) % 360 - 180), abs(b[1] - a[1]))
        for a, b in itertools.pairwise(views + views[:1])
    ]
    return 3 * len(views) + sum(turns) / 30 if len(views) > 1 else 0


def longest_cycle_s(placement):
    return max(map(cycle_s, placement.views))


@pytest.mark.parametrize(("seed", "revisit_s"), [(0, 60), (1, 60), (2, 20), (3, 0)])
def test_rough_ground_with_cliffs_is_all_seen_within_the_revisit_time(seed, revisit_s):
    ground = hills(seed, nodes=36, relief_m=200, cliff_m=40 * (seed % 3))
    ground = skewed(ground) if seed == 1 else ground
    scenario = quick(coverage__revisit_s=revisit_s, placement__tours=False)
    plan = plan_fleet(scenario, ground=ground)
    views = [station.views for station in plan.stations]
    assert (plan.coverage_share, plan.unseen) == (1, ())
    assert share_seen(ground, scenario, plan.camera_poses, views) == 1
    assert plan.revisit_s == pytest.approx(max(map(cycle_s, views))) and plan.revisit_s <= revisit_s + 1e-3
    assert all(-90 <= view.pitch_deg <= 30 for view in plan.view_poses)
    assert all(0 < z - ground.height_at(x, y) <= 120 for x, y, z in plan.positions)
    assert verify_plan(plan).failures == ()


def test_one_sweep_sees_level_ground_inside_its_grazing_circle_and_not_beyond():
    radius_m = (119.5 - 3) / math.tan(math.radians(10)) - 15
    for scale, is_one in ((0.95, True), (1.05, False)):
        ground = flat(1600, 1600, area=shapely.Point(800, 800).buffer(scale * radius_m))
        placement = place_stations(ground, quick(coverage__revisit_s=90))
        assert placement.coverage_share == 1 and (len(placement.poses) == 1) == is_one


def test_a_long_strip_is_planned_by_districts_with_no_gap_or_crowding_at_their_borders():
    steps, ground, scenario = [], flat(8000, 300), quick(flight__station_spacing_m=400)
    placement = place_stations(ground, scenario, lambda step, share: steps.append(step))
    assert "Choosing places in district 3 of 3" in steps
    assert (
        share_seen(ground, scenario, placement.poses, placement.views, 2000) == placement.coverage_share == 1
    )
    assert all(math.dist(a.point, b.point) >= 400 for a, b in itertools.combinations(placement.poses, 2))
    # A station sees 1,255 m of the strip, and each of the two borders may waste part of one.
    assert len(placement.poses) <= math.ceil(8000 / 1255) + 2


def test_a_district_that_nothing_can_see_is_passed_over():
    ground = flat(8000, 100, no_fly=shapely.box(1900, -100, 6100, 200))
    unseen = place_stations(ground, quick(placement__effort=0.01)).unseen
    assert unseen[0].cause == causes.NO_FLY
    assert sum(part.area_m2 for part in unseen) == pytest.approx((4200 - 2 * 630) * 100, rel=0.1)


def test_cycles_are_no_longer_than_the_ground_needs():
    small = place_stations(flat(900, 900, area=shapely.box(400, 400, 500, 500)), quick())
    assert (len(small.poses), longest_cycle_s(small)) == (1, 0)
    strip = place_stations(flat(1300, 300, area=shapely.box(100, 130, 1200, 170)), quick())
    assert len(strip.poses) == 1 and 0 < longest_cycle_s(strip) < 30


def test_drones_to_spare_shorten_the_cycles():
    ground, hovering = flat(700, 700), {"placement__tours": False, "coverage__revisit_s": 100}
    one, three = (place_stations(ground, quick(placement__drones=count, **hovering)) for count in (1, 3))
    assert one.coverage_share == three.coverage_share == 1
    assert len(three.poses) <= 3 and longest_cycle_s(three) < 0.7 * longest_cycle_s(one)


@pytest.mark.parametrize("revisit_s", [0, 60])
def test_a_goal_under_one_is_met_with_fewer_drones(revisit_s):
    ground, scenario = hills(4, nodes=51), quick(coverage__goal=0.8, coverage__revisit_s=revisit_s)
    placement = place_stations(ground, scenario)
    assert 0.8 <= placement.coverage_share <= share_seen(ground, scenario, placement.poses, placement.views)
    assert len(placement.poses) < len(place_stations(ground, quick(coverage__revisit_s=revisit_s)).poses)
    assert [part.cause for part in placement.unseen] == [causes.PAST_GOAL]


def test_too_few_drones_see_what_they_can_and_are_told_of_sweeps():
    ground, scenario = hills(4, nodes=51), quick(placement__drones=2, coverage__revisit_s=0)
    placement = place_stations(ground, scenario)
    assert len(placement.poses) == 2 and [part.cause for part in placement.unseen] == [causes.TOO_FEW]
    assert 0.2 < placement.coverage_share <= share_seen(ground, scenario, placement.poses, placement.views)
    assert placement.findings[-1].settings["coverage.revisit_s"] == "60"


def test_stations_keep_out_of_a_zone_and_its_far_inside_is_explained():
    zone = shapely.box(600, -100, 2100, 700)
    ground = with_void(flat(2000, 600, no_fly=zone), 0, 0)
    placement = place_stations(ground, quick())
    assert all(pose.x < 600 - 10 for pose in placement.poses)
    unseen = {part.cause: part for part in placement.unseen}
    assert {causes.NO_FLY, causes.UNKNOWN} <= set(unseen)
    # Sight ends about 645 m from a station at the zone's edge.
    assert unseen[causes.NO_FLY].area_m2 == pytest.approx((2000 - 1230) * 600, rel=0.15)


def test_ground_that_no_allowed_view_meets_steeply_is_explained():
    heights = np.full((5, 11), 500.0)
    heights[:, 5:] -= 400
    cliff = Ground.from_heights(heights, 50)
    # A camera that looks no higher than 60 degrees down meets this wall at under 45 degrees.
    placement = place_stations(
        cliff, quick(camera__max_pitch_deg=-85, coverage__min_grazing_deg=45, coverage__goal=0.5)
    )
    unseen = {part.cause: part for part in placement.unseen}
    assert unseen[causes.GRAZED].area_m2 == pytest.approx(50 * 200, rel=0.05)


def test_a_fixed_heading_a_narrow_gimbal_and_the_spacing_are_kept():
    limits = {"camera__min_pitch_deg": -60, "camera__max_pitch_deg": -30, "flight__station_spacing_m": 150}
    scenario = quick(placement__heading_deg=90, coverage__revisit_s=12, **limits)
    ground = flat(1200, 600, area=shapely.box(500, 100, 1100, 500))
    placement = place_stations(ground, scenario)
    views = [view for views in placement.views for view in views]
    assert all(view.heading_deg == 90 and -60 <= view.pitch_deg <= -30 for view in views)
    assert all(math.dist(a.point, b.point) >= 150 for a, b in itertools.combinations(placement.poses, 2))
    assert share_seen(ground, scenario, placement.poses, placement.views) == placement.coverage_share == 1


def test_a_spacing_that_leaves_no_room_ends_with_the_cause():
    placement = place_stations(flat(1500, 1500), quick(flight__station_spacing_m=5000))
    assert len(placement.poses) == 1 and placement.unseen[0].cause == causes.CROWDED


def test_a_camera_that_cannot_tilt_sweeps_by_turning():
    scenario = quick(camera__max_pitch_deg=-90, coverage__position_margin_m=0)
    ground = flat(400, 400, area=shapely.Point(200, 200).buffer(70))
    placement = place_stations(ground, scenario)
    assert len(placement.poses) == 1 and {view.pitch_deg for view in placement.views[0]} == {-90}
    assert share_seen(ground, scenario, placement.poses, placement.views) == 1


def test_straight_down_plans_keep_the_grazing_limit():
    ground = hills(1, nodes=31, relief_m=250)
    down = {"camera__max_pitch_deg": -90, "camera__fov_deg": 130, "flight__max_agl_m": None}
    scenario = quick(coverage__revisit_s=0, coverage__min_grazing_deg=25, placement__effort=0.03, **down)
    placement = place_stations(ground, scenario)
    views = [[(pose.heading_deg, -90)] for pose in placement.poses]
    assert placement.views == () and placement.coverage_share == 1
    assert share_seen(ground, scenario, placement.poses, views) == 1


def test_a_seed_gives_one_plan_on_any_number_of_cores(monkeypatch):
    ground = hills(0, nodes=31)
    first = place_stations(ground, quick())
    monkeypatch.setattr(compiled, "core_count", lambda: 1)
    second = place_stations(ground, quick())
    assert (first.poses, first.views) == (second.poses, second.views)


def test_an_interrupt_still_gives_a_complete_plan():
    steps = []

    def interrupt_once(step, share):
        steps.append(step)
        if step.startswith("Choosing") and steps.count(step) == 1 and "2" in step:
            raise KeyboardInterrupt

    placement = place_stations(hills(0, nodes=41), quick(), interrupt_once)
    assert placement.coverage_share == 1 and placement.findings[0].kind is Kind.INTERRUPTED


def test_a_fleet_that_is_one_short_is_still_called_too_few_after_an_interrupt():
    def interrupt(step, share):
        if step.startswith("Trying 6 stations"):  # the search for a fleet that sees everything
            raise KeyboardInterrupt

    scenario = quick(placement__drones=5, placement__tours=False, placement__effort=0.05)
    placement = place_stations(hills(1, nodes=51), scenario, interrupt)
    assert placement.findings[0].kind is Kind.INTERRUPTED
    assert [part.cause for part in placement.unseen] == [causes.TOO_FEW]


def test_margins_wider_than_the_frame_are_refused():
    with pytest.raises(InfeasibleError, match=r"pitch_margin_deg"):
        place_stations(flat(500, 500), quick(camera__fov_deg=5))


def test_survivors_turn_and_move_to_see_what_a_lost_drone_saw():
    ground, scenario = hills(0, nodes=51, relief_m=150), quick()
    plan = plan_fleet(scenario, ground=ground)
    lost, regained = 0, 0

    def share(stations):
        return share_seen(ground, scenario, [s.pose for s in stations], [s.views for s in stations], 3000)

    for survivors in itertools.combinations(plan.stations, len(plan.stations) - 1):
        moved, left = recover_stations(ground, scenario, survivors), share(survivors)
        lost, regained = lost + 1 - left, regained + share(moved) - left
        assert [station.id for station in moved] == [station.id for station in survivors]
        assert all(cycle_s(station.views) <= 60.001 for station in moved)
        heights = [z - ground.height_at(x, y) for x, y, z, _ in (station.pose for station in moved)]
        assert np.all(np.abs(np.subtract(heights, 75)) <= 45)
    assert regained > 0.2 * lost > 0


def test_a_fine_grid_of_rough_ground_is_all_seen():
    ground = hills(0, nodes=201, cell_m=2, relief_m=60)
    ground.heights_m[:] += np.random.default_rng(0).normal(0, 0.08, ground.heights_m.shape)
    scenario = quick()
    placement = place_stations(ground, scenario)
    assert placement.coverage_share == 1
    assert share_seen(ground, scenario, placement.poses, placement.views, count=2000) == 1

"""Whole plans, judged by brute force."""

import itertools
import math

import numpy as np
import pytest
import shapely
from support.landscapes import flat, hills, random_points, settings, skewed, with_void

from benchmarks.reference import brute_force
from drone_fleet_planner.base import compiled
from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.coverage import causes
from drone_fleet_planner.placement.nadir.polish import summed_path_cost
from drone_fleet_planner.placement.place import place_stations

pytestmark = pytest.mark.slow

METHODS = ("search", "paper")
FRAME_M2 = 1920 * 1080


def quick(**overrides):
    return settings(**{"placement__effort": 0.05, "coverage__tolerance": 0, **overrides})


def share_seen(ground, scenario, poses, count=20_000):
    return brute_force.seen_by_any(
        ground, scenario, poses, *random_points(ground.area, count), steps=100
    ).mean()


def heights_above(ground, poses):
    x, y, z, _ = np.transpose(poses)
    return z - ground.height_at(x, y)


def least_distance(poses):
    return min(math.dist(first.point, second.point) for first, second in itertools.combinations(poses, 2))


def unseen_by_cause(placement):
    return {part.cause: part for part in placement.unseen}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_rough_ground_with_cliffs_has_no_dead_zone(method, seed):
    ground = hills(seed, nodes=51, cliff_m=50 * seed)
    ground = skewed(ground) if seed == 1 else ground
    scenario = quick(placement__method=method, placement__seed=seed)
    placement = place_stations(ground, scenario)
    assert (placement.coverage_share, placement.unseen, placement.findings) == (1, (), ())
    assert share_seen(ground, scenario, placement.poses) == 1
    assert 1 <= placement.lower_bound <= len(placement.poses)
    assert heights_above(ground, placement.poses).min() >= 30


@pytest.mark.parametrize(
    ("width_m", "depth_m", "cell_m", "fewest"),
    [(20, 20, 10, 1), (1000, 1850, 50, 1), (3600, 1000, 200, 2), (2000, 2000, 2000, 3)],
)
def test_flat_ground_takes_no_more_than_a_tiling(width_m, depth_m, cell_m, fewest):
    placement = place_stations(flat(width_m, depth_m, cell_m), quick(placement__effort=0.5))
    assert placement.coverage_share == 1
    assert math.ceil(width_m * depth_m / FRAME_M2) <= placement.lower_bound <= len(placement.poses) <= fewest


def test_the_search_beats_the_papers_method():
    ground = hills(3, nodes=81, relief_m=500)
    search, paper = (
        place_stations(ground, quick(placement__method=m, placement__effort=0.5)) for m in METHODS
    )
    assert len(search.poses) <= 0.8 * len(paper.poses)


@pytest.mark.parametrize("method", METHODS)
def test_a_ceiling_a_floor_and_a_spacing_are_kept(method):
    ground = hills(1, nodes=31, relief_m=150)
    limits = {"flight__min_agl_m": 90, "flight__max_agl_m": 120, "flight__station_spacing_m": 60}
    scenario = quick(placement__method=method, **limits)
    placement = place_stations(ground, scenario)
    heights = heights_above(ground, placement.poses)
    assert heights.min() >= 90.49 and heights.max() <= 119.51
    assert least_distance(placement.poses) >= 60
    assert placement.coverage_share - 0.002 <= share_seen(ground, scenario, placement.poses)
    assert placement.coverage_share == 1 or method == "paper"


def test_coverage_holds_with_every_station_at_the_edge_of_its_margins():
    ground = hills(2, nodes=51, cliff_m=60)
    margins = {"position_margin_m": 15, "height_margin_m": 3, "heading_margin_deg": 2, "target_height_m": 1.5}
    scenario = quick(**{f"coverage__{key}": value for key, value in margins.items()})
    placement, random = place_stations(ground, scenario), np.random.default_rng(0)
    assert placement.coverage_share == 1
    for _ in range(6):
        angles, signs = (
            random.uniform(0, 7, len(placement.poses)),
            random.choice([-1, 1], (len(placement.poses), 2)),
        )
        errors = np.column_stack([15 * np.sin(angles), 15 * np.cos(angles), signs * [3, 2]])
        assert share_seen(ground, scenario, np.array(placement.poses) + errors, 10_000) == 1


def test_specks_are_left_only_within_the_tolerance_and_to_save_a_drone():
    ground = flat(1400, 800, cell_m=20)
    ground.heights_m[20, 35] -= 144.2  # no pose that frames everything has the bottom of this pit in focus
    strict, tolerant = (
        place_stations(ground, quick(coverage__tolerance=share, placement__effort=0.1))
        for share in (0, 0.001)
    )
    assert len(strict.poses) > 1 and strict.coverage_share == 1
    assert len(tolerant.poses) == 1 and 0.999 <= tolerant.coverage_share < 1
    assert [part.cause for part in tolerant.unseen] == [causes.SPECKS]


def test_a_fixed_heading_is_kept():
    ground, scenario = hills(0, nodes=51), quick(placement__heading_deg=200)
    placement = place_stations(ground, scenario)
    assert {pose.heading_deg for pose in placement.poses} == {200}
    assert share_seen(ground, scenario, placement.poses) == 1


@pytest.mark.parametrize("method", METHODS)
def test_an_area_with_a_hole_and_thin_parts_is_seen_from_outside_a_no_fly_zone(method):
    ring = shapely.Point(700, 700).buffer(450) - shapely.Point(700, 700).buffer(200)
    area = (
        ring | shapely.LineString([(100, 1700), (1700, 1500)]).buffer(2) | shapely.box(1600, 100, 1610, 110)
    )
    zone = shapely.box(450, 450, 950, 950)
    ground, scenario = hills(4, relief_m=150, area=area, no_fly=zone), quick(placement__method=method)
    placement = place_stations(ground, scenario)
    assert placement.coverage_share == 1
    assert share_seen(ground, scenario, placement.poses, 100_000) == 1
    assert min(zone.distance(shapely.Point(pose.x, pose.y)) for pose in placement.poses) >= 15


@pytest.mark.parametrize("method", METHODS)
def test_ground_deep_in_a_no_fly_zone_is_reported_not_claimed(method):
    ground = flat(3000, 1000, no_fly=shapely.box(500, -50, 3050, 1050))
    scenario = quick(placement__method=method)
    placement = place_stations(ground, scenario)
    reach_m = math.hypot(960, 540) if method == "search" else 960  # the paper's camera cannot turn
    unseen = unseen_by_cause(placement)[causes.NO_FLY]
    assert unseen.area_m2 == pytest.approx((2500 - reach_m) * 1000, rel=0.05)
    assert unseen.outline.contains(shapely.Point(2500, 500))
    assert sum(part.area_m2 for part in placement.unseen) == pytest.approx(
        3e6 * (1 - placement.coverage_share)
    )
    assert placement.coverage_share == pytest.approx(share_seen(ground, scenario, placement.poses), abs=0.01)
    assert len(placement.poses) <= 4 or method == "paper"
    assert any("no-fly" in finding.cause for finding in placement.findings)


@pytest.mark.parametrize("method", METHODS)
def test_unknown_ground_is_reported_and_never_hovered_over(method):
    ground = with_void(hills(0, nodes=41, relief_m=100), slice(15, 25), slice(15, 25))
    placement = place_stations(ground, quick(placement__method=method))
    (unseen,) = placement.unseen
    assert (unseen.cause, unseen.area_m2) == (causes.UNKNOWN, pytest.approx(330**2))
    assert placement.coverage_share == pytest.approx(1 - 330**2 / 1200**2)
    assert min(unseen.outline.distance(shapely.Point(pose.x, pose.y)) for pose in placement.poses) >= 15


def test_a_shaft_that_the_margin_hides_is_reported():
    ground = flat(600, 600, cell_m=10)
    ground.heights_m[30, 30] -= 700
    placement = place_stations(ground, quick(coverage__position_margin_m=15))
    assert 0 < unseen_by_cause(placement)[causes.HIDDEN].area_m2 <= 400
    assert all(part.outline.within(shapely.box(289, 289, 311, 311)) for part in placement.unseen)
    assert len(placement.poses) <= 3


def test_a_spacing_that_rules_out_full_coverage_is_named():
    placement = place_stations(flat(2500, 2500), quick(flight__station_spacing_m=2000))
    assert least_distance(placement.poses) >= 2000
    assert placement.unseen[0].cause == causes.CROWDED


def test_a_given_fleet_sees_as_much_as_its_frames_can():
    ground, scenario = flat(4000, 4000, 100), quick(placement__drones=3)
    placement = place_stations(ground, scenario)
    assert len(placement.poses) == 3
    assert 0.97 * 3 * FRAME_M2 < placement.coverage_share * 4000**2 <= 3 * FRAME_M2
    assert placement.coverage_share == pytest.approx(share_seen(ground, scenario, placement.poses), abs=0.01)
    assert [part.cause for part in placement.unseen] == [causes.TOO_FEW]


def test_a_fleet_larger_than_needed_is_all_placed_and_sees_everything():
    placement = place_stations(hills(0, nodes=41), quick(placement__drones=12))
    assert (len(placement.poses), placement.coverage_share) == (12, 1)
    assert least_distance(placement.poses) >= 50


@pytest.mark.parametrize("method", METHODS)
def test_a_lower_goal_saves_drones(method):
    ground = hills(3, nodes=81)
    full, part = (
        place_stations(ground, quick(coverage__goal=goal, placement__method=method)) for goal in (1, 0.8)
    )
    assert 0.8 <= part.coverage_share < 1
    assert part.lower_bound <= len(part.poses) < len(full.poses)
    assert ([unseen.cause for unseen in part.unseen], part.findings) == ([causes.PAST_GOAL], ())


def test_stations_move_to_lower_the_cost_without_losing_ground():
    ground = hills(5, nodes=61, relief_m=200)

    def height(positions):
        return positions[:, 2].sum()

    still = place_stations(ground, quick(placement__objective="none"))
    for cost, judge in ((None, summed_path_cost), (height, height)):
        moved = place_stations(ground, quick(), cost=cost)
        assert (len(moved.poses), moved.coverage_share) == (len(still.poses), 1)
        assert judge(np.array(moved.poses)[:, :3]) < 0.995 * judge(np.array(still.poses)[:, :3])


def test_a_seed_gives_one_plan_on_any_number_of_cores(monkeypatch):
    ground, plans = hills(1, nodes=71), []
    for cores, seed in ((1, 7), (4, 7), (4, 8)):
        monkeypatch.setattr(compiled, "core_count", lambda cores=cores: cores)
        placement = place_stations(ground, quick(placement__seed=seed))
        plans.append((placement.poses, placement.lower_bound))
    assert plans[0] == plans[1] != plans[2]


def interrupting(step_word):
    raised = []

    def progress(step, share_done):
        assert 0 <= share_done <= 1
        if step.startswith(step_word) and not raised:
            raised.append(step)
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize("step_word", ["Trying", "Moving", "Bounding"])
def test_an_interrupted_search_keeps_a_complete_plan(step_word):
    ground = hills(1, nodes=71)
    placement = place_stations(ground, quick(), interrupting(step_word))
    assert [finding.kind for finding in placement.findings] == [Kind.INTERRUPTED]
    assert placement.coverage_share == share_seen(ground, quick(), placement.poses, 5000) == 1


def test_an_interruption_before_any_plan_is_passed_on():
    with pytest.raises(KeyboardInterrupt):
        place_stations(hills(1), quick(), interrupting("Finding"))


@pytest.mark.parametrize(
    ("ground", "overrides", "error", "words"),
    [
        (flat(100_000, 100_000, 1000), {}, InfeasibleError, "about 5,800 drones.*area.file"),
        (flat(500, 500), {"flight__min_agl_m": 600}, InfeasibleError, "only up to 554 m"),
        (
            flat(500, 500),
            {"flight__max_agl_m": 40, "coverage__position_margin_m": 50},
            InfeasibleError,
            "margins",
        ),
        (flat(500, 500, no_fly=shapely.box(-9, -9, 600, 600)), {}, InfeasibleError, "nowhere to hover"),
        (
            flat(3000, 500, area=shapely.box(2900, 0, 3000, 100), no_fly=shapely.box(1795, -9, 3100, 600)),
            {},
            InfeasibleError,
            "no-fly",
        ),
        (
            flat(500, 500),
            {"placement__method": "paper", "placement__heading_deg": 90},
            InputError,
            "faces north",
        ),
    ],
)
def test_impossible_requests_are_refused_with_a_cause(ground, overrides, error, words):
    with pytest.raises(error, match=words):
        place_stations(ground, quick(**overrides))


def test_poses_are_plain_numbers():
    (pose,) = place_stations(flat(200, 200), quick()).poses
    assert isinstance(pose, Pose) and {type(number) for number in pose} == {float}

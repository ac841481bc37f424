from dataclasses import replace

import pytest
import shapely
from support import landscapes
from support.sample_plans import ridge_plan

from benchmarks.reference import brute_force
from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.export.gis.footprints import (
    FootprintTracer,
    joined,
    unseen_ground,
    view_footprints,
)


def test_on_level_ground_the_footprint_is_the_cameras_rectangle():
    scenario, pose = landscapes.settings(), Pose(1000, 1000, 300, 90)
    seen = FootprintTracer(landscapes.flat(2000, 2000), scenario).seen_ground(pose)
    across = 200 * 3**0.5
    rectangle = shapely.box(1000 - across * 9 / 16, 1000 - across, 1000 + across * 9 / 16, 1000 + across)
    assert seen.symmetric_difference(rectangle).area < 0.005 * rectangle.area
    assert shapely.Polygon(SightRule.exact(scenario).corners(pose, 200)).hausdorff_distance(rectangle) < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_footprints_leave_out_what_brute_force_finds_hidden(seed):
    ground, scenario = landscapes.hills(seed, cliff_m=150), landscapes.settings()
    pose = Pose(900, 900, float(ground.heights_m.max()) + 30, 50 * seed + 20)
    seen = FootprintTracer(ground, scenario, samples=500).seen_ground(pose)
    x, y = landscapes.random_points(ground.area, 6000)
    truth = brute_force.sees(ground, scenario, pose, x, y)
    in_frame = brute_force.frame_slack(
        scenario.camera, pose[3], x - 900, y - 900, pose.z - ground.height_at(x, y)
    )
    assert seen.is_valid
    assert ((in_frame > 0) & ~truth).sum() > 20, "the terrain should cast shadows"
    assert (shapely.contains_xy(seen, x, y) != truth).sum() <= 0.005 * truth.sum()


def test_unseen_ground_is_traced_only_where_the_plan_has_none_listed():
    plan = ridge_plan()
    footprints = [joined(shapes) for shapes in view_footprints(plan)]
    assert unseen_ground(plan, footprints) == plan.unseen
    assert unseen_ground(replace(plan, unseen=(), coverage_share=1.0), footprints) == ()
    (part,) = unseen_ground(replace(plan, unseen=()), footprints)
    x, y = landscapes.random_points(plan.ground.area, 2000)
    seen = brute_force.seen_by_any(plan.ground, plan.scenario, plan.camera_poses, x, y)
    assert (shapely.contains_xy(part.outline, x, y) == seen).sum() <= 3


def test_relays_and_buried_cameras_see_nothing():
    assert [joined(own).is_empty for own in view_footprints(ridge_plan())] == [False, False, False, True]
    tracer = FootprintTracer(landscapes.flat(500, 500), landscapes.settings())
    assert tracer.seen_ground(Pose(200, 200, 50)).is_empty

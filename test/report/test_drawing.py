"""Shading, footprints and links: what the report, the GIS files and RViz all draw."""

from dataclasses import replace

import pytest
import shapely
from support import brute_force, landscapes
from support.sample_plans import ridge_plan

from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.export.gis.footprints import (
    FootprintTracer,
    station_footprints,
    unseen_ground,
)
from drone_fleet_planner.export.gis.shading import (
    UNKNOWN_COLOUR,
    cropped,
    hillshade,
    resampled,
    terrain_colours,
)
from drone_fleet_planner.export.links import planned_links
from drone_fleet_planner.records.plan import Plan, Station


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
    footprints = station_footprints(plan)
    assert unseen_ground(plan, footprints) == plan.unseen
    assert unseen_ground(replace(plan, unseen=(), coverage_share=1.0), footprints) == ()
    (part,) = unseen_ground(replace(plan, unseen=()), footprints)
    x, y = landscapes.random_points(plan.ground.area, 2000)
    seen = brute_force.seen_by_any(plan.ground, plan.scenario, plan.camera_poses, x, y)
    assert (shapely.contains_xy(part.outline, x, y) == seen).sum() <= 3


def test_relays_and_buried_cameras_see_nothing():
    assert [shape.is_empty for shape in station_footprints(ridge_plan())] == [False, False, False, True]
    tracer = FootprintTracer(landscapes.flat(500, 500), landscapes.settings())
    assert tracer.seen_ground(Pose(200, 200, 50)).is_empty


def test_links_add_up_the_traffic_along_a_chain():
    scenario = landscapes.settings(radio__traffic="ground", radio__range_m=600, radio__rate_bps=1000)
    stations = (
        Station(0, Pose(1500, 0, 100)),
        Station(1, Pose(1000, 0, 100)),
        Station(2, Pose(500, 0, 100), True),
    )
    links = planned_links(Plan(scenario, stations, launch_point=(0, 0, 0)))
    assert {link.ends: link.rate_bps for link in links} == {(0, 1): 1000, (1, 2): 2000, (2, None): 2000}
    assert links[-1].path == ((500, 0, 100), (0, 0, 3))

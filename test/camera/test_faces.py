"""The frustum against a pinhole camera, and its derivatives against finite differences."""

import itertools

import numpy as np
import pytest
import shapely
from support.landscapes import gimbal_settings, settings

from benchmarks.reference.brute_force_views import in_picture
from drone_fleet_planner.base.geometry import ViewPose
from drone_fleet_planner.camera import faces
from drone_fleet_planner.camera.frustum import STRAIGHT_DOWN, SightRule

DOWN = settings(coverage__position_margin_m=15, coverage__height_margin_m=3, coverage__heading_margin_deg=2)


def clearances(rule, heading_deg, pitch_deg, offsets):
    aim = faces.aim_at(rule, *np.radians([heading_deg, pitch_deg]))
    return np.array([faces.frame_clearance(rule, aim, *offset) for offset in offsets.tolist()])


def random_view(seed):
    random = np.random.default_rng(seed)
    return random, random.uniform(0, 360), random.uniform(-120, 45), random.uniform(-1300, 1300, (4000, 3))


@pytest.mark.parametrize("seed", range(5))
def test_with_no_margins_the_inside_is_what_a_pinhole_camera_images(seed):
    _, heading, pitch, offsets = random_view(seed)
    scenario = gimbal_settings()
    framed = in_picture(scenario.camera, heading, pitch, offsets)
    assert framed.sum() > 50
    assert np.array_equal(clearances(SightRule.exact(scenario), heading, pitch, offsets) >= 0, framed)


@pytest.mark.parametrize("seed", range(5))
def test_with_margins_the_inside_is_imaged_under_every_error_and_little_else_is(seed):
    random, heading, pitch, offsets = random_view(seed)
    scenario = gimbal_settings(coverage__heading_margin_deg=2 + seed, coverage__pitch_margin_deg=seed)
    always = np.ones(len(offsets), dtype=bool)
    for turn, tilt, rise, way in itertools.product((-1, 0, 1), (-1, 0, 1), (-3, 3), range(12)):
        angle = (way + random.random()) * np.pi / 6
        moved = offsets + np.array([15 * np.sin(angle), 15 * np.cos(angle), rise])
        always &= in_picture(scenario.camera, heading + turn * (2 + seed), pitch + tilt * seed, moved)
    inside = clearances(SightRule.with_margins(scenario, 0), heading, pitch, offsets) >= 0
    assert always[inside].all()
    assert inside.sum() > 0.9 * always.sum() > 20


def test_a_distance_is_in_metres():
    rule = SightRule.exact(gimbal_settings(camera__fov_deg=90, camera__height_px=3840))
    distances = faces.face_distances(rule, faces.aim_at(rule, np.pi / 2, 0.0), 100, -20, 10)
    assert distances == pytest.approx([80 / 2**0.5, 90 / 2**0.5, 110 / 2**0.5, 1920 / 2.5 - 100])


def test_the_straight_down_form_is_the_general_one_at_that_pitch():
    rule, (_, heading, _, offsets) = SightRule.with_margins(DOWN, 1e-3), random_view(0)
    east, north, up = offsets.T
    below = faces.is_framed_below(
        rule, east, north, -up, np.sin(np.radians(heading)), np.cos(np.radians(heading))
    )
    general = clearances(rule, heading, np.degrees(STRAIGHT_DOWN), offsets)
    assert below.sum() > 50
    assert np.array_equal(below[abs(general) > 0.3], general[abs(general) > 0.3] > 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_gradient_matches_finite_differences(seed):
    rule, random = SightRule.with_margins(DOWN, 1e-3), np.random.default_rng(seed)
    pose, weights = random.uniform([-900, -900, 50, 0], [900, 900, 700, 7]), tuple(random.random(3))

    def weighted(x, y, z, heading):
        return np.dot(
            weights,
            faces.distances_below(rule, *faces.to_nose(x, y, np.sin(heading), np.cos(heading)), z, 2.0),
        )

    sin, cos = np.sin(pose[3]), np.cos(pose[3])
    gradient = faces.gradient_below(rule, *faces.to_nose(*pose[:2], sin, cos), sin, cos, weights)
    differences = [(weighted(*pose + step) - weighted(*pose - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    assert gradient == pytest.approx(differences, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_bounding_footprint_and_the_reach_hold_all_that_is_framed(seed):
    _, heading, pitch, offsets = random_view(seed)
    scenario = gimbal_settings()
    rule, framed = SightRule.exact(scenario), offsets[in_picture(scenario.camera, heading, pitch, offsets)]
    hull = shapely.MultiPoint(rule.bounding_footprint(ViewPose(0, 0, 0, heading, pitch), -600)).convex_hull
    above = framed[framed[:, 2] >= -600]
    assert shapely.contains_xy(hull, *above[:, :2].T).all()
    assert len(above) < 100 or shapely.MultiPoint(above[:, :2]).convex_hull.area > 0.6 * hull.area
    assert np.hypot(*framed[:, :2].T).max() <= rule.reach_m

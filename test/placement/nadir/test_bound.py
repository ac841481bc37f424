import numpy as np
import pytest
from support.landscapes import flat, hills, settings, skewed

from benchmarks.reference import brute_force
from drone_fleet_planner.placement.nadir.bound import area_bound, dual_bound, weigh
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.place import place_stations
from drone_fleet_planner.placement.spots import even_spots
from drone_fleet_planner.terrain.ground import Ground


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"flight__max_agl_m": 200},
        {"flight__max_agl_m": 120},
        {"placement__heading_deg": 30, "coverage__target_height_m": 20},
    ],
)
def test_no_pose_frames_more_than_a_weight_of_one(overrides):
    ground, scenario = skewed(hills(0, relief_m=900)), settings(**overrides)
    site, random = NadirSite(ground, scenario), np.random.default_rng(0)
    points = site.targets(even_spots(site.ground, 90))
    weights = weigh(site, points)

    def loads(poses):
        poses[:, 2] = np.fmin(
            poses[:, 2], ground.height_at(*poses[:, :2].T) + (scenario.flight.max_agl_m or 1e9)
        )
        poses[:, 3] = scenario.placement.heading_deg or poses[:, 3]
        offsets = poses[:, None, :3] - points
        framed = brute_force.frame_slack(scenario.camera, poses[:, 3:], *offsets.transpose(2, 0, 1)) >= 0
        return framed @ weights * np.isfinite(ground.height_at(*poses[:, :2].T))

    poses = np.column_stack([points + np.array([0, 0, 400]), random.uniform(0, 180, len(points))])
    for spread in np.geomspace(1, 0.02, 25):  # climb towards the heaviest pose
        heaviest = poses[np.argsort(loads(poses))[-20:]]
        poses = np.concatenate(
            [heaviest, heaviest.repeat(20, axis=0) + random.normal(0, spread, (400, 4)) * [200, 200, 80, 30]]
        )
    assert 0.7 < loads(poses).max() <= 1 + 1e-9


def test_a_steep_slope_needs_a_station_for_each_band_of_height():
    ground = Ground.from_heights(np.tile(np.linspace(0, 2900, 31), (5, 1)), 30)
    site = NadirSite(ground, settings())
    everywhere = site.viewpoints(even_spots(site.ground, 100))
    assert area_bound(site, 1) == 1
    assert 5 <= dual_bound(site, everywhere[np.isfinite(everywhere[:, 0])]) <= np.ceil(2900 / 554.3)


def test_the_area_bound_counts_whole_frames_and_knows_the_ceiling():
    ground = flat(3000, 3000)
    assert area_bound(NadirSite(ground, settings()), 1) == 5
    assert area_bound(NadirSite(ground, settings()), 0.4) == 2
    assert area_bound(NadirSite(ground, settings(flight__max_agl_m=120)), 1) in (92, 93)


def test_the_bound_under_a_low_ceiling_on_a_slope_is_not_above_a_real_fleet():
    ground = Ground.from_heights(np.tile(np.linspace(0, 400, 25), (25, 1)), 30)
    placement = place_stations(ground, settings(flight__max_agl_m=120, placement__effort=0.02))
    assert placement.coverage_share > 0.9999 and 1 < placement.lower_bound <= len(placement.poses)

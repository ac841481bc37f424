"""Tilted views and the grazing limit, held to brute force on random terrain with cliffs."""

import numpy as np
import pytest
from support.landscapes import flat, gimbal_settings, hills, random_points, skewed

from benchmarks.reference import brute_force_views
from drone_fleet_planner.base.geometry import ViewPose
from drone_fleet_planner.camera.frustum import view_array
from drone_fleet_planner.coverage.certificate import Certifier
from drone_fleet_planner.coverage.visibility import Viewer


def rough(seed):
    ground = hills(seed, nodes=51, relief_m=200 + 100 * (seed % 4), cliff_m=60 * (seed % 3))
    return skewed(ground) if seed % 2 else ground


def low_view(ground, random):
    """Often under the ground around it, so that rays go up as well as down."""
    x, y = (values[0] for values in random_points(ground.outline.buffer(-100), 50, random.integers(1000)))
    z = float(ground.height_at(x, y)) + random.uniform(40, 120)
    return ViewPose(x, y, z, random.uniform(0, 360), random.choice([-90, -60, -25, -25, 0, 15]))


@pytest.mark.parametrize("seed", range(9))
def test_every_point_of_a_proved_patch_is_seen_from_anywhere_within_the_margins(seed):
    random, ground = np.random.default_rng(seed), rough(seed)
    scenario = gimbal_settings(
        coverage__min_grazing_deg=(10, 0, 25)[seed // 3], coverage__target_height_m=seed % 2
    )
    certifier, checked = Certifier(ground, scenario), 0
    cells = certifier.patches.squares
    squares = np.concatenate([cells, cells * [1, 1, 1 / 8] + [0.3, -0.4, 0]])
    for _ in range(8):
        view = low_view(ground, random)
        proved = squares[certifier.misses(view_array([view]), squares, measure=False).shares == 0]
        checked += len(proved)
        for _ in range(8):
            offsets = np.clip(random.uniform(-2, 2, (len(proved), 2)), -0.999, 0.999)
            x, y = certifier.to_map(proved[:, :2] + offsets * proved[:, 2:]).T
            way, (rise, turn, tilt) = random.uniform(0, 7), random.choice([-1, 1], 3) * [3, 3, 1]
            point = np.add(view.point, [15 * np.sin(way), 15 * np.cos(way), rise])
            aimed = [(view.heading_deg + turn, view.pitch_deg + tilt)]
            assert brute_force_views.sees(ground, scenario, point, aimed, x, y, steps=100).all()
    assert checked > 20


@pytest.mark.parametrize("seed", range(4))
def test_with_no_margins_the_viewer_and_the_proof_agree_with_brute_force(seed):
    random, ground = np.random.default_rng(seed), rough(seed)
    margins = ("position_margin_m", "height_margin_m", "heading_margin_deg", "pitch_margin_deg")
    scenario = gimbal_settings(**{f"coverage__{name}": 0 for name in margins})
    views, (x, y) = [low_view(ground, random) for _ in range(8)], random_points(ground.area, 20_000)
    truth = brute_force_views.seen_by_any(
        ground, scenario, [(v.point, [v[3:]]) for v in views], x, y, steps=300
    )
    viewer, certifier = Viewer(ground, scenario), Certifier(ground, scenario)
    seen = np.any([viewer.sees(view, x, y) for view in views], axis=0)
    assert truth[seen].all() and (truth != seen).mean() < 5e-4
    assert (
        0.03
        < truth.mean()
        == pytest.approx(certifier.share(certifier.unseen_m2(view_array(views))), abs=0.01)
    )


def test_over_level_ground_sight_ends_where_the_ray_meets_it_at_the_grazing_limit():
    viewer, limit_m = Viewer(flat(1000, 1000), gimbal_settings()), 120 / np.tan(np.radians(10))
    seen = viewer.sees(ViewPose(500, 0, 220, 0, -20), 500, [limit_m - 0.1, limit_m + 0.1])
    assert seen.tolist() == [True, False]

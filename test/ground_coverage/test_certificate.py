import dataclasses

import numpy as np
import pytest
import shapely
from support.landscapes import flat, hills, random_points, settings, skewed, with_void

from benchmarks.reference import brute_force
from drone_fleet_planner.base.geometry import Pose, ViewPose
from drone_fleet_planner.camera.frustum import pose_array, view_array
from drone_fleet_planner.coverage.certificate import Certifier
from drone_fleet_planner.coverage.patches import outline_of_squares, refined, split_area
from drone_fleet_planner.coverage.visibility import Viewer

MARGINS = {
    "coverage__position_margin_m": 15,
    "coverage__height_margin_m": 3,
    "coverage__heading_margin_deg": 2,
}


def share_of(ground, scenario, poses):
    certifier = Certifier(ground, scenario)
    return certifier.share(certifier.unseen_m2(pose_array(poses)))


def pose_over(ground, random):
    x, y = (values[0] for values in random_points(ground.outline.buffer(-100), 50, random.integers(1000)))
    return Pose(
        x,
        y,
        np.nan_to_num(ground.height_at(x, y), nan=800) + random.uniform(100, 450),
        random.uniform(0, 360),
    )


def at_the_margins(pose, coverage, random):
    angle = random.uniform(0, 2 * np.pi)
    return Pose(
        pose.x + coverage.position_margin_m * np.sin(angle),
        pose.y + coverage.position_margin_m * np.cos(angle),
        pose.z + coverage.height_margin_m * random.choice([-1, 1]),
        pose.heading_deg + coverage.heading_margin_deg * random.choice([-1, 1]),
    )


@pytest.mark.parametrize("seed", range(8))
def test_every_point_of_a_proved_patch_is_seen_from_anywhere_within_the_margins(seed):
    random = np.random.default_rng(seed)
    ground = with_void(hills(seed, relief_m=400, cliff_m=40 * (seed % 4)), 30, slice(10, 13))
    ground = skewed(ground) if seed % 2 else ground
    scenario = settings(coverage__target_height_m=2.0 * (seed % 3 == 0), **(MARGINS if seed > 1 else {}))
    certifier, viewer = Certifier(ground, scenario), Viewer(ground, scenario, few_rays=True)
    cells = certifier.patches.squares
    squares = np.concatenate([cells, cells * [1, 1, 1 / 4], cells * [1, 1, 1 / 32] + [0.4, -0.45, 0]])
    checked = 0
    for _ in range(6):
        pose = pose_over(ground, random)
        proved = squares[certifier.misses(pose_array([pose]), squares, measure=False).shares == 0]
        checked += len(proved)
        for _ in range(20):
            offsets = np.clip(random.uniform(-2, 2, (len(proved), 2)), -0.9999, 0.9999)
            x, y = certifier.to_map(proved[:, :2] + offsets * proved[:, 2:]).T
            assert viewer.sees(at_the_margins(pose, scenario.coverage, random), x, y).all()
    assert checked > 1000


@pytest.mark.parametrize("seed", range(3))
def test_the_proved_share_is_just_under_the_true_one(seed):
    random = np.random.default_rng(seed)
    ground = hills(seed, cliff_m=100)
    poses = [pose_over(ground, random) for _ in range(4)]
    true_share = brute_force.seen_by_any(
        ground, settings(), poses, *random_points(ground.area, 40_000)
    ).mean()
    assert true_share - 0.02 < share_of(ground, settings(), poses) < true_share + 0.005


def test_a_gap_between_the_nodes_is_found():
    half_width = 400 * np.tan(np.radians(60))
    ground = flat(2000, 500, cell_m=50)

    def pair(gap_m):
        return [Pose(1010 - half_width, 250, 500), Pose(1010 + half_width + gap_m, 250, 500)]

    assert share_of(ground, settings(), pair(-1)) == 1
    assert 1 - 3 / 2000 < share_of(ground, settings(), pair(0.05)) < 1 - 0.05 / 2000


def test_unknown_ground_counts_as_unseen():
    ground = with_void(flat(500, 500), 0, 0)
    assert share_of(ground, settings(), [Pose(250, 250, 600)]) == pytest.approx(0.99)


def test_patches_hold_exactly_an_area_with_holes_and_thin_parts():
    ground = skewed(flat(1500, 1500))
    x, y = ground.outline.centroid.coords[0]
    ring = shapely.Point(x, y).buffer(300) - shapely.Point(x, y).buffer(120)
    area = ring | shapely.LineString([(x - 400, y + 350), (x + 300, y + 420)]).buffer(0.5)
    patches = split_area(dataclasses.replace(ground, area=area))
    assert patches.area_m2.sum() == pytest.approx(area.area)


def test_refining_leaves_the_surface_as_it_was():
    ground = skewed(with_void(hills(0, nodes=12, cell_m=90), 4, 4))
    fine = refined(ground, 25)
    x, y = random_points(ground.area, 2000)
    assert max(fine.cell_m) <= 25
    np.testing.assert_allclose(fine.height_at(x, y), ground.height_at(x, y))


TILTED = {"camera__max_pitch_deg": 30, "camera__fov_deg": 70, "coverage__min_grazing_deg": 10}


@pytest.mark.parametrize("seed", range(8))
def test_every_point_of_a_proved_block_is_seen_from_anywhere_within_the_margins(seed):
    random = np.random.default_rng(seed)
    ground = with_void(hills(seed, relief_m=400, cliff_m=40 * (seed % 4)), 30, slice(10, 13))
    ground = refined(skewed(ground) if seed % 2 else ground, 8)
    ground.heights_m[...] += random.normal(0, 0.3, ground.heights_m.shape)
    scenario = settings(
        coverage__target_height_m=2.0 * (seed % 3 == 0),
        **(MARGINS if seed > 1 else {}),
        **(TILTED if seed > 3 else {}),
    )
    certifier, viewer = Certifier(ground, scenario), Viewer(ground, scenario, few_rays=True)
    certifier.leaf_half = 1.0  # so that no single cell is ever tried
    blocks, checked = split_area(certifier.ground, 2).squares, 0
    blocks = blocks[blocks[:, 2] > 0.5]
    for _ in range(6):
        pose = pose_over(ground, random)
        pitch_deg = random.uniform(-50, -10) if seed > 3 else -90
        views = view_array([ViewPose(*pose, pitch_deg)])
        proved = blocks[certifier.misses(views, blocks, measure=False).shares == 0]
        checked += len(proved)
        for _ in range(30):
            offsets = np.clip(random.uniform(-1.5, 1.5, (len(proved), 2)), -0.9999, 0.9999)
            x, y = certifier.to_map(proved[:, :2] + offsets * proved[:, 2:]).T
            assert viewer.sees(
                ViewPose(*at_the_margins(pose, scenario.coverage, random), pitch_deg), x, y
            ).all()
    assert checked > 400


def test_a_fine_grid_is_proved_in_blocks_and_gives_the_share_of_its_cells():
    ground = refined(with_void(hills(1, nodes=41, cliff_m=60), 30, slice(10, 13)), 2)
    ground = dataclasses.replace(ground, area=shapely.Point(600, 600).buffer(590))
    poses = pose_array([Pose(x, 600, float(ground.height_at(x, 600)) + 150, 20) for x in (300, 800)])
    blocks, cells = Certifier(ground, settings()), Certifier(ground, settings(placement__method="paper"))
    assert 2 * len(blocks.patches.squares) < len(cells.patches.squares)
    assert blocks.patches.area_m2.sum() == pytest.approx(cells.patches.area_m2.sum())
    in_blocks, in_cells = (certifier.unseen_m2(poses) for certifier in (blocks, cells))
    assert 0.2 < blocks.share(in_blocks) == pytest.approx(cells.share(in_cells), abs=1e-9)
    outlines = [
        outline_of_squares(certifier.ground, certifier.patches.squares[unseen_m2 > 0])
        for certifier, unseen_m2 in ((blocks, in_blocks), (cells, in_cells))
    ]
    assert (outlines[1] - outlines[0]).area < 1e-3

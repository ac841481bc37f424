import numpy as np
import pytest
import shapely
from scipy import ndimage
from support.landscapes import flat, gimbal_settings, hills, random_points, settings, skewed, with_void

from benchmarks.reference import brute_force, brute_force_views
from drone_fleet_planner.base.geometry import Pose, ViewPose
from drone_fleet_planner.coverage.scatter import scatter
from drone_fleet_planner.coverage.share import CoverageMeter
from drone_fleet_planner.coverage.visibility import Viewer


def random_poses(ground, count, seed):
    random = np.random.default_rng(seed)
    x, y = (values[:count] for values in random_points(ground.outline, 10 * count, seed))
    z = ground.height_at(x, y) + random.uniform(20, 500, count)
    return [Pose(*row) for row in zip(x, y, z, random.uniform(0, 360, count), strict=True)]


@pytest.mark.parametrize(
    ("heading_deg", "east", "north", "is_seen"),
    [
        (0, 173, 0, True),
        (0, 174, 0, False),
        (0, 0, 97, True),
        (0, 0, 98, False),
        (90, 0, 173, True),
        (90, 98, 0, False),
        (45, 120, -120, True),
        (45, 120, 120, False),
    ],
)
def test_the_long_side_lies_across_the_nose(heading_deg, east, north, is_seen):
    viewer = Viewer(flat(1000, 1000), settings())
    assert viewer.sees(Pose(500, 500, 200, heading_deg), 500 + east, 500 + north) == is_seen


def test_ground_is_seen_only_from_above_and_while_sharp():
    viewer = Viewer(flat(1000, 1000), settings())
    seen = [bool(viewer.sees(Pose(500, 500, 100 + height), 500, 500)) for height in (-5, 0, 554, 555)]
    assert seen == [False, False, True, False]


@pytest.mark.parametrize("seed", range(6))
def test_rays_agree_with_brute_force_among_cliffs(seed):
    ground = hills(seed, cliff_m=150)
    ground = skewed(ground) if seed % 2 else ground
    scenario = settings(coverage__target_height_m=2.0 * (seed % 3), camera__fov_deg=120 + 5 * seed)
    viewer = Viewer(ground, scenario)
    x, y = random_points(ground.area, 2000, seed)
    for pose in random_poses(ground, 4, seed):
        seen = viewer.sees(pose, x, y)
        expected = brute_force.sees(ground, scenario, pose, x, y)
        assert not (seen & ~expected).any()
        # Brute force steps over the tips of crests, so look closer where it alone sees a point.
        doubted = expected & ~seen
        if doubted.any():
            assert not brute_force.sees(ground, scenario, pose, x[doubted], y[doubted], steps=10_000).any()


@pytest.mark.parametrize("seed", range(4))
def test_the_horizon_shortcut_changes_no_answer(seed):
    ground = with_void(hills(seed, nodes=90, cell_m=15, cliff_m=60 * seed), slice(3, 6), slice(40, 44))
    ground = skewed(ground) if seed % 2 else ground
    quick, plain = Viewer(ground, settings()), Viewer(ground, settings(), few_rays=True)
    x, y = random_points(ground.area, 20_000, seed)
    for pose in random_poses(ground, 25, seed):
        assert np.array_equal(quick.sees(pose, x, y), plain.sees(pose, x, y))


def test_a_footprint_is_the_nodes_that_are_seen():
    ground = skewed(hills(1, cliff_m=150))
    viewer = Viewer(ground, settings())
    poses = [*random_poses(ground, 40, 1), Pose(-3500, 3500, 1100, 0)]
    for pose, batched in zip(poses, viewer.footprints(poses), strict=True):
        assert np.array_equal(viewer.footprint(pose), batched)
        assert np.array_equal(viewer.footprint(pose), viewer.sees(pose, *ground.node_xy()))


@pytest.mark.parametrize("seed", range(6))
def test_tilted_and_straight_down_footprints_agree_with_single_rays_among_cliffs_and_voids(seed):
    random = np.random.default_rng(seed)
    ground = hills(seed, nodes=(7, 45, 70)[seed % 3], cell_m=16, cliff_m=50 * (seed % 4))
    ground.heights_m[:] += random.normal(0, seed, ground.heights_m.shape)
    ground = with_void(ground, slice(3, 5), slice(4, 6)) if seed in (0, 4) else ground
    ground = skewed(ground) if seed % 2 else ground
    limits = {"coverage__min_grazing_deg": 10 * (seed % 2), "coverage__target_height_m": 2 * (seed == 2)}
    scenario, (x, y) = gimbal_settings(**limits), ground.node_xy()
    # Half are exactly over nodes, where rays run along the edges of cells.
    east, north = (
        np.concatenate([a.ravel()[:: a.size // 20], b[:20]])
        for a, b in zip((x, y), random_points(ground.outline, 200, seed), strict=True)
    )
    altitudes = ground.height_at(east, north) + random.uniform(2, 150, len(east))
    rows = np.column_stack([east, north, altitudes, random.uniform(0, 360, len(east))])[
        np.isfinite(altitudes)
    ]
    viewer, plain = Viewer(ground, scenario), Viewer(ground, scenario, few_rays=True)
    # A node on the rim of a void may be taken as either known or unknown.
    is_clear_of_voids = ~ndimage.binary_dilation(np.isnan(ground.heights_m), np.ones((3, 3)))
    for pitches in (np.full(len(rows), -90), random.uniform(-80, 20, len(rows))):
        views = [ViewPose(*row, pitch) for row, pitch in zip(rows, pitches, strict=True)]
        expected = np.array([plain.sees(view, x, y) for view in views])
        assert expected.any()
        assert np.array_equal(viewer.footprints(views) & is_clear_of_voids, expected & is_clear_of_voids)


def test_a_tilted_footprint_agrees_with_brute_force():
    ground, scenario = hills(2, nodes=40, cliff_m=80), gimbal_settings()
    x, y = (values[:-1, :-1].ravel() for values in ground.node_xy())
    point = (110.0, 130.0, float(ground.height_at(110, 130)) + 120)
    seen = Viewer(ground, scenario).footprint(ViewPose(*point, 40, -20))[:-1, :-1].ravel()
    expected = brute_force_views.sees(ground, scenario, point, [(40, -20)], x, y, steps=2000)
    assert seen.sum() > 100 and np.array_equal(seen, expected)


def test_unknown_ground_is_not_seen_and_blocks_the_view():
    viewer = Viewer(with_void(flat(1000, 1000), 10, 14), settings())
    assert viewer.sees(Pose(500, 500, 600), [600, 700, 800, -10, np.nan], 510).tolist() == [True] + 4 * [
        False
    ]
    assert not viewer.sees(Pose(-50, 500, 600), 100, 500)


def test_the_meter_measures_a_known_rectangle():
    meter = CoverageMeter(flat(2000, 2000), settings())
    one, other = Pose(500, 500, 300), Pose(1400, 1400, 300, 30)
    expected = 4 * 200**2 * 3 * 1080 / 1920 / 2000**2
    assert meter.share([]) == 0
    assert meter.share([one, one]) == pytest.approx(expected, abs=1e-3)
    assert meter.share([one, other]) == pytest.approx(2 * expected, abs=1e-3)


def test_points_are_shared_fairly_between_thin_and_distant_polygons():
    strip, square = shapely.LineString([(0, 0), (9000, 9000)]).buffer(2), shapely.box(8000, 0, 8200, 200)
    x, y = scatter(strip | square, 5000)
    assert len(x) == pytest.approx(5000, rel=0.1)
    fair = square.area / (strip.area + square.area)
    assert shapely.contains_xy(square, x, y).mean() == pytest.approx(fair, abs=0.03)

import numpy as np
import pytest
import shapely
from support.landscapes import flat, hills, random_points, settings

from benchmarks.reference import brute_force
from drone_fleet_planner.placement.nadir.polish import summed_path_cost
from drone_fleet_planner.placement.place import place_stations

PAPER = settings(placement__method="paper")


@pytest.fixture(scope="module")
def planned():
    ground = hills(2, nodes=81, relief_m=350)
    return ground, place_stations(ground, PAPER)


def test_flat_ground_is_cut_into_frames_from_the_bottom_left():
    placement = place_stations(flat(3000, 3000, 20), PAPER)
    first = placement.division.sub_areas[0].outline
    assert len(placement.poses) == 6
    assert first.bounds == pytest.approx((0, 0, 1920, 1080), abs=80)


def test_sub_areas_tile_the_area(planned):
    ground, placement = planned
    outlines = [sub_area.outline for sub_area in placement.division.sub_areas]
    assert len(outlines) == len(placement.poses)
    assert sum(outline.area for outline in outlines) == pytest.approx(ground.area.area)
    assert shapely.union_all(outlines).area == pytest.approx(ground.area.area)


def test_every_feasible_position_sees_its_whole_sub_area(planned):
    ground, placement = planned
    for pose, sub_area in zip(placement.poses, placement.division.sub_areas, strict=True):
        x, y = random_points(sub_area.outline, 500)
        assert pose.heading_deg == 0 and list(pose.point) in sub_area.feasible.tolist()
        for position in sub_area.feasible[:: 1 + len(sub_area.feasible) // 4]:
            assert brute_force.sees(ground, PAPER, (*position, 0), x, y, steps=50).all()


def test_the_chosen_positions_beat_random_feasible_ones(planned):
    _, placement = planned
    random, sub_areas = np.random.default_rng(1), placement.division.sub_areas
    rivals = [np.array([random.choice(sub_area.feasible) for sub_area in sub_areas]) for _ in range(20)]
    assert summed_path_cost(np.array(placement.poses)[:, :3]) < min(map(summed_path_cost, rivals))


def test_paths_relay_through_the_middle():
    assert summed_path_cost(np.array([[0.0, 0, 0], [3, 0, 0], [7, 0, 0]])) == 2 * (9 + 16 + 25)

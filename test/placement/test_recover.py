import math

import pytest
import shapely
from support import brute_force
from support.landscapes import flat, hills, random_points, settings

from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.placement.place import place_stations
from drone_fleet_planner.placement.recover import recover_coverage

SCENARIO = settings(placement__effort=0.05)
ZONE = shapely.box(1000, 1000, 1300, 1300)


@pytest.fixture(scope="module")
def loss():
    ground = hills(1, nodes=81, no_fly=ZONE)
    poses = place_stations(ground, SCENARIO).poses
    return ground, min(
        (poses[:k] + poses[k + 1 :] for k in range(len(poses))), key=lambda rest: share(ground, rest)
    )


def share(ground, poses):
    return brute_force.seen_by_any(
        ground, SCENARIO, poses, *random_points(ground.area, 4000), steps=40
    ).mean()


def test_survivors_win_back_much_of_the_gap_by_modest_allowed_moves(loss):
    ground, survivors = loss
    moved = recover_coverage(ground, SCENARIO, survivors)
    assert 1 - share(ground, moved) < 0.6 * (1 - share(ground, survivors))
    assert moved == recover_coverage(ground, SCENARIO, survivors)
    for before, after in zip(survivors, moved, strict=True):
        assert math.dist(before.point, after.point) < 700
        assert after.z - ground.height_at(after.x, after.y) >= 30
        assert ZONE.distance(shapely.Point(after.x, after.y)) >= 15


def test_only_movable_stations_move(loss):
    ground, survivors = loss
    even, odd = (
        recover_coverage(ground, SCENARIO, survivors, movable=range(first, len(survivors), 2))
        for first in (0, 1)
    )
    assert odd[::2] == survivors[::2] and even[1::2] == survivors[1::2]
    # One of the two halves has a station beside the gap.
    assert max(share(ground, even), share(ground, odd)) > share(ground, survivors)
    assert recover_coverage(ground, SCENARIO, survivors, movable=[]) == survivors


def test_nobody_moves_when_nothing_is_unseen():
    poses = (Pose(250, 250, 600), Pose(400, 250, 500, 45))
    assert recover_coverage(flat(500, 500), SCENARIO, poses) == poses
    assert recover_coverage(flat(500, 500), SCENARIO, ()) == ()

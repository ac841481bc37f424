import math

import pytest
import shapely
from support.landscapes import flat, hills, random_points, settings

from benchmarks.reference import brute_force
from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.placement.place import place_stations
from drone_fleet_planner.placement.recover import recover_stations
from drone_fleet_planner.records.plan import Station

SCENARIO = settings(placement__effort=0.05)
ZONE = shapely.box(1000, 1000, 1300, 1300)


@pytest.fixture(scope="module")
def loss():
    ground = hills(1, nodes=81, no_fly=ZONE)
    poses = place_stations(ground, SCENARIO).poses
    return ground, min(
        (poses[:k] + poses[k + 1 :] for k in range(len(poses))), key=lambda rest: share(ground, rest)
    )


def recovered(ground, poses):
    stations = [Station(index, pose) for index, pose in enumerate(poses)]
    return tuple(station.pose for station in recover_stations(ground, SCENARIO, stations))


def share(ground, poses):
    return brute_force.seen_by_any(
        ground, SCENARIO, poses, *random_points(ground.area, 4000), steps=40
    ).mean()


def test_survivors_win_back_much_of_the_gap_by_modest_allowed_moves(loss):
    ground, survivors = loss
    moved = recovered(ground, survivors)
    assert 1 - share(ground, moved) < 0.6 * (1 - share(ground, survivors))
    assert moved == recovered(ground, survivors)
    for before, after in zip(survivors, moved, strict=True):
        assert math.dist(before.point, after.point) < 700
        assert after.z - ground.height_at(after.x, after.y) >= 30
        assert ZONE.distance(shapely.Point(after.x, after.y)) >= 15


def test_nobody_moves_when_nothing_is_unseen():
    poses = (Pose(250, 250, 600), Pose(400, 250, 500, 45))
    assert recovered(flat(500, 500), poses) == poses
    assert recovered(flat(500, 500), ()) == ()

"""Straight Returns, against Returns flown point by point."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree
from support.landscapes import FIXED_CAMERA, hills
from support.touring_fleets import touring_plan

from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.returns import drone_returns, return_failures
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.planning.verification import verify_plan
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.records.plan_file import load_plan, save_plan
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.extremes import ground_extremes_m
from drone_fleet_planner.terrain.ground import Ground, grid_outline

pytestmark = pytest.mark.slow


def points_along(paths, count):
    return np.vstack([np.linspace(*leg, count) for path in paths for leg in pairwise(path)])


def places_of(plan, tour):
    airspace = Airspace(plan.ground, plan.scenario.flight)
    berths = [berth for s in tour.stations for berth in airspace.berths(plan.stations[s].pose.point)]
    return np.vstack([points_along([*(plan.lanes[s] for s in tour.stations), *tour.legs], 25), berths])


def level_flights(places, pad, height_m):
    starts = np.column_stack([places[:, :2], np.maximum(places[:, 2], pad[2] + height_m)])
    ends = np.column_stack([np.tile(pad[:2], (len(places), 1)), starts[:, 2]])
    return np.linspace(starts, ends, 200).reshape(-1, 3)


def dog_leg_plan(heights_m=0.0, no_fly=None, **overrides):
    """A lane that goes north and then east, so that its Returns cut the corner at x 200, y 300."""
    heights = np.zeros((61, 61))
    heights[30, 20] = heights_m
    ground = replace(Ground.from_heights(heights, 10.0), no_fly=no_fly or shapely.Polygon())
    lane = ((100.0, 100.0, 0.0), (100.0, 100.0, 40.0), (100.0, 500.0, 40.0), (500.0, 500.0, 40.0))
    scenario = load_scenario(
        profile="field", overrides={**FIXED_CAMERA, "radio.terrain_blocks": False, **overrides}
    )
    plan = Plan(scenario, (Station(0, Pose(*lane[-1])),), ground, 0.0, launch_point=lane[0], lanes=(lane,))
    return ready_to_fly(plan)


def test_extremes_match_dense_samples_on_a_turned_grid():
    random, affine = np.random.default_rng(1), (28.0, -9.0, 100.0, 11.0, 31.0, 0.0)
    ground = Ground(random.uniform(0, 50, (12, 14)), affine, grid_outline((12, 14), affine))
    corners = random.uniform(100, 300, (8, 1, 2)) + random.uniform(-70, 70, (8, 4, 2))
    shapes = shapely.convex_hull(shapely.multipoints(corners))
    for shape, low_m, high_m in zip(shapes, *ground_extremes_m(ground, shapes), strict=True):
        west, south, east, north = shape.bounds
        x, y = np.mgrid[west:east:0.5, south:north:0.5].reshape(2, -1)
        inside, rim = shapely.contains_xy(shape, x, y), shapely.get_coordinates(shape.segmentize(0.1))
        heights_m = ground.height_at(np.append(x[inside], rim[:, 0]), np.append(y[inside], rim[:, 1]))
        assert 0 <= high_m - np.nanmax(heights_m) + 1e-9 < 1 and 0 <= np.nanmin(heights_m) - low_m + 1e-9 < 1


@pytest.mark.parametrize("seed", [3, 4])
def test_every_return_of_a_touring_fleet_clears_the_ground_with_little_to_spare(seed):
    plan = touring_plan(((0, 1, 2), (3, 4)), hills(seed, nodes=31, relief_m=150))
    least_m, separation_m = plan.scenario.flight.min_agl_m, plan.scenario.flight.separation_m
    places = [places_of(plan, tour) for tour in plan.assignments]
    for tour, own in zip(plan.assignments, drone_returns(plan), strict=True):
        pad = plan.lanes[tour.stations[0]][0]
        assert {plan.return_heights_m[station] for station in tour.stations} == {own.height_m}
        x, y, z = (flown := level_flights(places[own.drone], pad, own.height_m)).T
        assert least_m <= pad[2] + own.height_m - plan.ground.height_at(x, y).max() < least_m + 10
        assert own.greatest_agl_m >= (z - plan.ground.height_at(x, y)).max() - separation_m
        tree = cKDTree(flown)
        for other, theirs in enumerate(plan.assignments):
            paths = [*(plan.lanes[s] for s in theirs.stations), *theirs.legs]
            gaps_m = tree.query(points_along(paths, 100), distance_upper_bound=separation_m - 0.1)[0]
            assert other == own.drone or other in own.passes_near or np.isinf(gaps_m).all()


def test_a_spike_that_no_lane_passes_sets_the_height():
    assert dog_leg_plan().return_heights_m == (32,) and not dog_leg_plan().warnings
    assert dog_leg_plan(150.0).return_heights_m == (182,)


def test_a_return_above_the_ceiling_is_named():
    (warning,) = dog_leg_plan(150.0, **{"flight.max_agl_m": 120}).warnings
    assert "break the ceiling, up to 182 m above the ground: drone 0" in warning


def test_a_zone_that_only_the_return_crosses_is_named():
    crossed, missed = (dog_leg_plan(no_fly=shapely.box(x, 290, x + 20, 310)) for x in (190, 340))
    assert drone_returns(crossed)[0].hazards == ("crosses a no-fly zone",)
    assert "cross a no-fly zone" in crossed.warnings[0] and not missed.warnings


def test_unknown_ground_is_taken_as_the_highest_known():
    plan = dog_leg_plan(np.nan)
    plan.ground.heights_m[5, 55] = 400.0
    plan = ready_to_fly(plan)
    assert plan.return_heights_m == (432,)
    (warning,) = plan.warnings
    assert "unknown ground" in warning


@pytest.mark.parametrize(("height_m", "near"), [(45.0, (1,)), (60.0, ())])
def test_a_drone_in_the_way_is_named(height_m, near):
    plan = dog_leg_plan()
    lane = ((400.0, 100.0, 0.0), (400.0, 100.0, height_m), (250.0, 300.0, height_m))
    plan = replace(plan, stations=(*plan.stations, Station(1, Pose(*lane[-1]))), lanes=(*plan.lanes, lane))
    assert [own.passes_near for own in drone_returns(plan)] == [near, ()]


def test_heights_are_stored_verified_and_added_to_a_plan_that_has_none(tmp_path):
    save_plan(dog_leg_plan(150.0), tmp_path)
    plan = load_plan(tmp_path)
    assert plan.return_heights_m == (182,) and not list(return_failures(plan))
    failures = verify_plan(replace(plan, return_heights_m=(179.0,))).failures
    assert any("a straight Return needs 180 m" in failure for failure in failures)
    assert ready_to_fly(replace(plan, return_heights_m=())).return_heights_m == (182,)

"""The Python API takes numbers as people write them."""

import math
from dataclasses import replace

import numpy as np
import pytest

import drone_fleet_planner as dfp
from drone_fleet_planner.network.links import build_network

POINTS = [(0, 0, 500), (300, 0, 500), (600, 0, 500)]
SCENARIO = dfp.load_scenario(profile="paper", overrides={"battery.capacity_j": 20_000})


def flown(poses, scenario=SCENARIO):
    mission = dfp.simulate(
        dfp.plan_from_stations([dfp.Station(*pair) for pair in enumerate(poses)], scenario)
    )
    return mission.lifetime_s, [drone.energy_left_j for drone in mission.drones]


def test_whole_numbers_numpy_and_lists_fly_as_floats_do():
    expected = flown([dfp.Pose(*map(float, point)) for point in POINTS])
    assert expected[0] > 0
    assert flown([dfp.Pose(*point) for point in POINTS]) == expected
    assert flown(np.array(POINTS, np.float32)) == expected
    by_hand = replace(SCENARIO, battery=replace(SCENARIO.battery, capacity_j=np.int32(20_000)))
    assert flown([list(map(np.int16, point)) for point in POINTS], by_hand) == expected


def test_such_a_plan_is_stored_and_read_back(tmp_path):
    ground = dfp.Ground.from_heights(np.ma.masked_equal([[1, 2, 3], [4, 5, -9]], -9), np.int64(100))
    station = dfp.Station(np.int64(0), [10, 20, np.float32(90)], np.False_, [[0, -45], dfp.View(np.int8(90))])
    plan = dfp.Plan(
        SCENARIO,
        [station],
        ground,
        launch_point=np.array([1, 2, 3]),
        lanes=[np.array([[1, 2, 3], [10, 20, 90]])],
    )
    dfp.save_plan(plan, tmp_path)
    back = dfp.load_plan(tmp_path)
    assert (back.stations, back.launch_point, back.lanes) == (plan.stations, plan.launch_point, plan.lanes)
    assert np.array_equal(back.ground.heights_m, [[1, 2, 3], [4, 5, math.nan]], equal_nan=True)


def test_settings_take_numpy_values():
    given = {
        "relief.spares": np.int64(2),
        "radio.relays": np.False_,
        "flight.max_agl_m": np.array(120),
        "launch.point": np.array([1, 2]),
    }
    scenario = dfp.with_overrides(SCENARIO, given)
    assert (
        scenario.relief.spares,
        scenario.radio.relays,
        scenario.flight.max_agl_m,
        scenario.launch.point,
    ) == (2, False, 120, (1, 2))


@pytest.mark.parametrize("bad", [math.nan, -math.inf, np.float32("inf"), None, "high"])
@pytest.mark.parametrize(
    "call",
    [
        lambda bad: dfp.Station(0, dfp.Pose(0, 0, bad)),
        lambda bad: dfp.Station(0, (0, 0, 9), views=[(bad, -45)]),
        lambda bad: dfp.Station(bad, (0, 0, 9)),
        lambda bad: dfp.Plan(SCENARIO, (), launch_point=(0, bad, 0)),
        lambda bad: dfp.Ground.from_heights([[0, 0], [0, 0]], bad),
        lambda bad: dfp.with_overrides(SCENARIO, {"flight.min_agl_m": bad}),
        lambda bad: replace(SCENARIO, launch=replace(SCENARIO.launch, point=(0, bad))),
        lambda bad: build_network(SCENARIO.radio, [[0, 0, bad]], [True]),
    ],
    ids=range(8),
)
def test_what_is_not_a_finite_number_is_refused(call, bad):
    with pytest.raises(dfp.InputError):
        call(bad)

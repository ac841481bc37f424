"""What we advise and plan with, against the ranges in PX4's parameter definitions."""

import math
from dataclasses import replace

import pytest
from support.px4_site import live_advice, mission_advice, row_plan, sweeping_plan

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.vehicles.px4.bounds import FlightBounds
from drone_fleet_planner.vehicles.px4.parameters import live_rules
from drone_fleet_planner.vehicles.px4.plans import check_can_fly

SPEEDS = ("XY_VEL_MAX", "XY_CRUISE", "Z_VEL_MAX_UP", "Z_V_AUTO_UP", "Z_VEL_MAX_DN", "Z_V_AUTO_DN")


def at_rates(plan, speed_m_s, climb_m_s, descent_m_s):
    flight = replace(plan.scenario.flight, speed_m_s=speed_m_s, climb_m_s=climb_m_s, descent_m_s=descent_m_s)
    scenario = with_overrides(plan.scenario, {"airframe.top_speed_m_s": 30})
    return replace(plan, scenario=replace(scenario, flight=flight))


@pytest.mark.parametrize("advice", [mission_advice, live_advice])
@pytest.mark.parametrize(
    ("rates", "advised"),
    [
        ((25, None, None), [20, 20, 8, 8, 4, 4]),
        ((12, 9, 5), [12, 12, 8, 8, 4, 4]),
        ((2, 0.2, 0.1), [3, 3, 0.5, 0.5, 0.5, 0.5]),
        ((3.5, None, 3), [3.5, 3.5, 3.5, 3.5, 3, 3]),
    ],
)
def test_each_advised_speed_is_the_nearest_that_px4_allows(rates, advised, advice):
    values = advice(at_rates(row_plan(), *rates))
    assert [values[f"MPC_{name}"] for name in SPEEDS] == advised


@pytest.mark.parametrize(("turn_deg_s", "advised"), [(1, 5), (30, 60), (360, 360)])
def test_the_advised_yaw_rate_is_the_nearest_that_px4_allows(turn_deg_s, advised):
    plan = sweeping_plan()
    plan = replace(plan, scenario=with_overrides(plan.scenario, {"camera.turn_deg_s": turn_deg_s}))
    assert mission_advice(plan)["MPC_YAWRAUTO_MAX"] == advised


def test_a_distance_limit_that_would_be_out_of_range_is_to_be_turned_off():
    plan = row_plan()
    far_home = (100.0, -10_000.0, plan.lanes[0][0][2])
    (rule,) = (one for one in live_rules(plan, FlightBounds(plan), far_home) if one.name == "GF_MAX_HOR_DIST")
    assert rule.value == 0 and rule.allows(0) and not rule.allows(math.nextafter(10_000, 0))


@pytest.mark.parametrize(
    ("rates", "most"),
    [
        ((25, None, None), {"speed_m_s": "20", "climb_m_s": "8", "descent_m_s": "4"}),
        ((12, 4, None), {"descent_m_s": "4"}),
    ],
)
def test_a_live_flight_is_never_timed_faster_than_px4_flies(rates, most):
    pytest.importorskip("mavsdk")
    with pytest.raises(InfeasibleError) as refusal:
        check_can_fly(at_rates(row_plan(), *rates))
    assert refusal.value.finding.settings == {f"flight.{key}": value for key, value in most.items()}
    check_can_fly(at_rates(row_plan(), 20, 8, 4))
    check_can_fly(at_rates(row_plan(), 4, None, None))

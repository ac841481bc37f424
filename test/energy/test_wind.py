import math

import pytest
from support.landscapes import settings

from drone_fleet_planner import InputError, load_scenario
from drone_fleet_planner.energy.power import holding_power_w, trip_along

AIRCRAFT = {"airframe__top_speed_m_s": 20, "airframe__motion_power_w": 40, "flight__speed_m_s": 15}
STILL_W = holding_power_w(settings(**AIRCRAFT), 0)


@pytest.mark.parametrize(
    ("from_deg", "ground_m_s", "air_m_s"),
    [(180, 15, 5), (0, 10, 20), (90, 15, math.hypot(15, 10)), (270, 15, math.hypot(15, 10))],
)
def test_a_leg_to_the_north_follows_the_wind_triangle(from_deg, ground_m_s, air_m_s):
    scenario = settings(**AIRCRAFT, wind__speed_m_s=10, wind__from_deg=from_deg)
    trip = trip_along(scenario, ((0, 0, 100), (0, 3000, 100)))
    assert trip.time_s == pytest.approx(3000 / ground_m_s)
    assert trip.energy_j == pytest.approx(trip.time_s * (STILL_W + 40 * air_m_s / 20))


def test_a_crosswind_slows_a_drone_that_has_no_speed_in_hand():
    scenario = settings(**{**AIRCRAFT, "flight__speed_m_s": 20}, wind__speed_m_s=10, wind__from_deg=0)
    assert trip_along(scenario, ((0, 0, 0), (1000, 0, 0))).time_s == pytest.approx(1000 / math.sqrt(300))
    assert holding_power_w(scenario, 0) == pytest.approx(STILL_W + 20)


def test_wind_above_the_limit_is_refused():
    load_scenario(overrides={"aircraft": "mavic-3t", "wind.speed_m_s": 12})
    with pytest.raises(InputError, match="may fly in, 12 m/s"):
        load_scenario(overrides={"aircraft": "mavic-3t", "wind.speed_m_s": 12.5})
    with pytest.raises(InputError, match="may fly in, 10 m/s"):
        settings(**AIRCRAFT, wind__speed_m_s=11)
    with pytest.raises(InputError, match="no drone could fly home"):
        settings(**AIRCRAFT, wind__speed_m_s=20, airframe__wind_limit_m_s=25)

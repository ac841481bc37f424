"""One drone flies 1,500 m due east of its launch point, and back."""

import numpy as np
import pytest
from support.fleets import QUIET, context_at, plan_at
from support.landscapes import flat

from drone_fleet_planner.simulation.event_loop import Simulation
from drone_fleet_planner.simulation.run import simulate

TOP_M_S, CRUISE_M_S, MOTION_W, CAPACITY_J = 20, 12, 200, 200_000


def context_in(speed_m_s, from_deg):
    ground = flat(1800, 600)
    return context_at(
        [(1600, 300, float(ground.height_at(1600, 300)) + 40)],
        ground,
        "field",
        launch__point=(100, 300),
        wind__speed_m_s=speed_m_s,
        wind__from_deg=from_deg,
        airframe__motion_power_w=MOTION_W,
        battery__capacity_j=CAPACITY_J,
        **QUIET,
    )


@pytest.mark.parametrize(
    ("from_deg", "ground_m_s", "air_m_s"),
    [(90, TOP_M_S - 10, TOP_M_S), (270, CRUISE_M_S, CRUISE_M_S - 10), (0, CRUISE_M_S, np.hypot(12, 10))],
    ids=["against", "behind", "across"],
)
def test_a_trip_follows_the_airspeed(from_deg, ground_m_s, air_m_s):
    calm, windy, east = context_in(0, 0), context_in(10, from_deg), ((0.0, 0.0, 500.0), (1200.0, 0.0, 500.0))
    hover_w = (calm.trip(east).energy_j - MOTION_W * 1200 / TOP_M_S) / (1200 / CRUISE_M_S + 5)
    flying_s = 1200 / ground_m_s
    stop_j = 5 * (hover_w + MOTION_W * 10 / TOP_M_S)
    expected_j = flying_s * (hover_w + MOTION_W * air_m_s / TOP_M_S) + stop_j
    assert windy.trip(east) == pytest.approx((flying_s + 5, expected_j))


@pytest.mark.parametrize("from_deg", [270, 90, 20])
def test_the_reserve_holds_whichever_way_the_wind_blows(from_deg):
    context = context_in(10, from_deg)
    mission = Simulation(context).run()
    times_s = {event.kind: event.time_s for event in mission.events}
    assert 0.15 < mission.drones[0].energy_left_j / CAPACITY_J < 0.19
    assert times_s["landed"] - mission.lifetime_s == pytest.approx(context.trips_home[0].time_s + 16)
    assert mission.lifetime_s < mission.limit_s


def test_a_reserve_for_still_air_would_not_get_home_upwind():
    calm, windy = context_in(0, 0), context_in(10, 270)
    assert windy.trips_home[0].energy_j > calm.needed_j(calm.trips_home[0], 0) - calm.reserve_j


@pytest.mark.parametrize("from_deg", [0, 123])
def test_still_air_gives_the_first_releases_results(from_deg):
    points = [(600, 0, 200), (0, 500, 220), (-400, -300, 180)]
    settings = {"battery__capacity_j": 60_000, "relief__spares": 1, "relief__batteries": 2}
    mission = simulate(plan_at(points, None, "field", wind__from_deg=from_deg, **settings))
    assert (mission.lifetime_s, mission.limit_s, mission.gap_s) == pytest.approx((360, 875.026923, 60))
    left_j = [drone.energy_left_j for drone in mission.drones]
    assert left_j == pytest.approx([49341.7, 9913.0, 10143.2, 10140.1], abs=0.1)

import pytest
from support.fleets import scenario_of

from drone_fleet_planner.energy.battery import Battery, Charge
from drone_fleet_planner.energy.power import (
    holding_power_w,
    hover_power_w,
    path_energy_j,
    path_time_s,
    standard_air_density,
)


def test_the_papers_airframe_hovers_on_33_watts():
    assert hover_power_w(scenario_of(), 1000) == pytest.approx(32.97, abs=0.005)


def test_the_field_airframe_hovers_38_minutes_and_less_at_altitude():
    field = scenario_of("field")
    assert field.battery.capacity_j / holding_power_w(field, 0) / 60 == pytest.approx(38, abs=0.5)
    assert standard_air_density(3000) == pytest.approx(0.9091, abs=5e-4)
    assert hover_power_w(field, 3000) / hover_power_w(field, 0) == pytest.approx(
        (1.225 / 0.9091) ** 0.5, rel=1e-3
    )


def test_flying_at_top_speed_draws_the_motion_power_on_top():
    assert path_energy_j(scenario_of(), ((0, 0, 0), (600, 800, 0))) == pytest.approx(
        40 * (32.969 + 1 + 4), rel=1e-4
    )


def test_climbing_is_slower_and_pays_for_the_height():
    field = scenario_of("field", airframe__air_density_kg_m3=1.2)
    up = ((0, 0, 0), (0, 0, 120))
    assert (path_time_s(field.flight, up), path_time_s(field.flight, up[::-1])) == (30, 40)
    extra_j = path_energy_j(field, up) - 30 * holding_power_w(field, 0)
    assert extra_j == pytest.approx(0.9 * 9.8 * 120 / 0.5 + 30 * 120 / 20)


def test_a_battery_names_the_moment_that_it_emptied():
    battery = Battery(scenario_of(), Charge(100.0, 0.0, (0, 0, 0)))
    battery.owed_j = 160.31
    assert battery.drain(10.0, (0, 0, 0), 10.0, 0.0, 0.0) == pytest.approx(2.0, rel=1e-4)
    assert battery.charge.energy_j == pytest.approx(0)


def test_a_measured_charge_keeps_the_totals_in_balance():
    battery = Battery(scenario_of(battery__capacity_j=1000), Charge(1000.0, 0.0, (0, 0, 0)))
    for share, airborne in ((0.6, True), (0.65, True), (1.0, False)):
        battery.correct(share, airborne)
    assert (battery.charge.energy_j, battery.charge.flight_j, battery.charge.added_j) == (1000, 350, 350)

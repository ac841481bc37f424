"""Things go wrong on real PX4s that have their hardware defaults. These flights take about 45 minutes."""

import math
import os
import signal
from functools import partial

import pytest
from support.px4_field import Field
from support.px4_site import wait_until
from support.px4_sitl import FLIGHT_PATIENCE_S, POSITION_ERROR_M, px4_folder_or_skip
from support.ros_fleet import typed

from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.export.qgc.missions import write_missions
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.planning.planner import plan_from_stations
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.vehicles.px4.modes import HOLD, RETURN

pytestmark = pytest.mark.slow

READS_HIGH_M = {1: 9.0, 2: -9.0}
DROPOUT_S = 7.0


@pytest.fixture(scope="module")
def hill_plan():
    """Three drones climb towards a ridge 200 m above their pads, and two of them cross it."""
    px4_folder_or_skip()
    settings = {
        "terrain.source": "jacksboro",
        "launch.point": "36.4825,-84.39667",
        "area.centre": "36.4825,-84.385",
        "area.size_m": 300,
        "camera.fov_deg": 110,
        "camera.max_pitch_deg": -90,
        "coverage.min_grazing_deg": 0,
    }
    stations = (
        Station(0, Pose(-92.13, 97.19, 977.49, 173.27)),
        Station(1, Pose(-10.69, 260.43, 864.81, 147.63)),
        Station(2, Pose(-509.84, 127.4, 948.01), is_relay=True),
    )
    return plan_from_stations(stations, load_scenario(overrides=settings))


@pytest.fixture
def new_field(stack, hill_plan, tmp_path):
    return partial(Field, stack, hill_plan, tmp_path)


def assert_at_their_stations_altitudes(field):
    for drone in field.drones:
        error_m = field.position(drone)[2] - field.site.seen.reports[drone].station.pose.z
        print(f"Drone {drone} reads {READS_HIGH_M.get(drone, 0):+g} m off, and holds {error_m:+.1f} m off.")
        assert abs(error_m) < POSITION_ERROR_M


def test_the_defaults_are_refused_by_name_and_nothing_takes_off(new_field):
    field = new_field()
    status, output = typed(field.site.domain, "run", *field.site.words())
    assert status == 1
    for name in ("RTL_RETURN_ALT", "NAV_DLL_ACT", "COM_LOW_BAT_ACT", "MPC_Z_V_AUTO_DN"):
        assert name in output
    assert max(field.track(drone)[:, 3].max() - field.pads[drone][2] for drone in field.drones) < 0.5


def test_a_dropout_and_lost_sticks_do_no_harm_and_a_lost_link_or_computer_ends_in_a_safe_return(new_field):
    field = new_field(READS_HIGH_M)
    site, radios = field.site, field.radios
    radios[2].has_sticks = True
    field.run()
    site.wait_until(lambda: field.off_pad_m(0) > 100)
    radios[0].works = False
    site.wait_until(field.after(DROPOUT_S))
    radios[0].works = True
    site.wait_for_phase(Phase.HOLDING, field.drones)
    assert not radios[0].returns_s
    assert_at_their_stations_altitudes(field)
    assert "1 inclusion" in field.shell(0, "navigator", "status")

    radios[2].has_sticks = False
    site.wait_until(field.after(20))
    assert radios[2].state.mode == HOLD and not radios[2].state.failsafe

    radios[0].works, failed_s = False, {0: field.clock_s(0)}
    site.wait_until(lambda: radios[0].state.mode == RETURN)
    status, output = site.tell("recall", 0)
    assert status == 1 and "Recalled" not in output
    radios[0].works = True
    site.wait_for_phase(Phase.FAULT, [0])
    assert site.tell("status")[0] == 0

    failed_s |= {drone: field.clock_s(drone) for drone in (1, 2)}
    site.kill_everything()
    field.wait_for_the_landings()
    for drone, since_s in failed_s.items():
        field.assert_returned_safely(drone, since_s)


def test_a_restarted_process_flies_its_drones_on(new_field):
    field = new_field(READS_HIGH_M)
    site = field.site

    def any_has_returned():
        return any(radio.returns_s for radio in field.radios)

    for drone in field.drones:
        field.shell(drone, "param", "set", "COM_DL_LOSS_T", 30)
    field.run()
    site.wait_until(lambda: min(map(field.off_pad_m, field.drones)) > 20)
    os.kill(site.process("drones"), signal.SIGKILL)
    site.wait_until(lambda: any_has_returned() or site.all_are(Phase.HOLDING, field.drones))
    assert not any_has_returned()
    assert_at_their_stations_altitudes(field)


def test_drones_left_on_their_lanes_return_safely_and_no_new_run_launches_beside_them(new_field):
    field = new_field()
    site, run = field.site, field.run()
    site.wait_until(lambda: field.off_pad_m(0) > 500)
    run.send_signal(signal.SIGINT)
    site.wait_for_phase(Phase.HOMING, field.drones)
    site.wait_until(field.after(3))
    left_s = list(map(field.clock_s, field.drones))
    run.send_signal(signal.SIGINT)
    assert run.wait(FLIGHT_PATIENCE_S) == 130

    wait_until(lambda: all(radio.returns_s for radio in field.radios))
    status, output = typed(site.domain, "run", *site.words(), "--set", "px4.write_parameters=true")
    assert status == 1 and "in the air" in output
    field.wait_for_the_landings()
    for drone, since_s in enumerate(left_s):
        field.assert_returned_safely(drone, since_s)


def test_a_weak_battery_is_flown_home_and_changed_and_all_outlive_the_monitor(new_field):
    field = new_field()
    site, state, readings = field.site, field.radios[0].state, []

    def has_landed():
        readings.append(state.charge_share or 0.0)
        return not state.armed

    run = field.run("px4.battery=model", "relief.batteries=1", "relief.battery_change_s=5")
    site.wait_until(lambda: state.armed)
    field.shell(0, "param", "set", "SIM_BAT_DRAIN", 400)
    site.wait_for_phase(Phase.HOMING, [0])
    print(f"With a battery of 400 s, it turned at {state.charge_share:.0%}, {field.off_pad_m(0):.0f} m out.")
    site.wait_until(has_landed)
    print(f"It landed with {min(readings):.0%}.")
    assert not field.radios[0].returns_s and field.off_pad_m(0) < POSITION_ERROR_M

    field.switch_off(0)
    site.wait_until(field.after(10, drone=1))
    assert site.tell("ready", 0)[0] == 1
    field.switch_on(0)
    has_waited = field.after(90, drone=1)
    site.wait_until(lambda: has_waited() or state.armed)
    assert not state.armed
    assert site.tell("ready", 0)[0] == 0
    site.wait_until(lambda: field.off_pad_m(0) > 50)

    os.kill(site.process("monitor"), signal.SIGKILL)
    site.wait_until(field.after(30, drone=1))
    assert all(map(field.is_armed, field.drones)) and site.tell("status")[0] == 0
    run.send_signal(signal.SIGINT)
    run.wait(FLIGHT_PATIENCE_S)
    for drone, radio in enumerate(field.radios):
        assert not (radio.state.armed or radio.returns_s) and field.off_pad_m(drone) < POSITION_ERROR_M


def lose_the_sticks(field):
    """Fly the exported missions. Returns when each lost its sticks: 0 outbound, the others on station."""
    lost_s = {}

    def is_due(drone):
        left_m = math.dist(field.position(drone)[:2], field.plan.stations[drone].pose[:2])
        return left_m < POSITION_ERROR_M if drone else field.off_pad_m(0) > 3 * left_m

    def all_have_lost_them():
        for drone in filter(is_due, set(field.drones) - lost_s.keys()):
            field.radios[drone].has_sticks, lost_s[drone] = False, field.clock_s(drone)
        return len(lost_s) == len(field.drones)

    for drone, path in enumerate(write_missions(field.plan, field.folder / "missions")):
        field.radios[drone].has_sticks = True
        field.start_exported(drone, path)
    wait_until(all_have_lost_them, FLIGHT_PATIENCE_S)
    field.wait_for_the_landings()
    return lost_s


def test_exported_missions_return_safely_with_the_parameters_that_export_prints(new_field):
    field = new_field()
    for drone in field.drones:
        field.set_exported_parameters(drone)
    for drone, since_s in lose_the_sticks(field).items():
        field.assert_returned_safely(drone, since_s)


def test_without_those_parameters_a_return_does_not_clear_the_ridge(new_field):
    field = new_field()
    least_m = [field.least_clearance_m(drone, field.last_return(drone)) for drone in lose_the_sticks(field)]
    print(f"The Returns came to {min(least_m):+.0f} m above the terrain.")
    assert min(least_m) < field.plan.scenario.flight.min_agl_m - POSITION_ERROR_M

"""What is checked, set and corrected before a take-off, on a test autopilot with PX4's hardware defaults."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
import shapely

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")

from pymavlink.dialects.v20 import common as mav
from support.px4_drone import HOME, LANE, OUT, time_outs_held
from support.px4_site import (
    GROUND_M,
    fly_through,
    let_pass,
    live_advice,
    mission_advice,
    row_plan,
    three_drone_plan,
    wait_for_fault,
    wait_for_telemetry,
    wait_until,
)
from support.px4_store import FENCE, HARDWARE_DEFAULTS, RALLY

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.terrain.frame import frame_at, local_crs
from drone_fleet_planner.terrain.ground import Ceiling
from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.px4.plans import check_can_fly, check_can_fly_revision

pytestmark = pytest.mark.slow

SAFE = live_advice(row_plan())
UP = Fly(1, LANE[:2])


def changed(plan, no_fly=None, hill=None, **overrides):
    heights_m = plan.ground.heights_m.copy()
    if hill:
        heights_m[hill[1] // 20, hill[0] // 20] += hill[2]
    ground = replace(plan.ground, heights_m=heights_m, no_fly=no_fly or shapely.Polygon())
    return replace(plan, ground=ground, scenario=with_overrides(plan.scenario, overrides))


def refusal(drone, command=OUT):
    drone.vehicle.fly(command, 0.0)
    fault = wait_for_fault(drone.vehicle)
    assert not drone.autopilot.commands
    return fault


def test_hardware_defaults_are_refused_and_the_values_named_then_fly(start):
    drone = start(write_parameters=False)
    named = re.findall(r"(\w+)=([\d.]+) \(now", refusal(drone))
    assert drone.autopilot.parameters == HARDWARE_DEFAULTS
    values = {name: type(HARDWARE_DEFAULTS[name])(value) for name, value in named}
    assert {"NAV_DLL_ACT": 2, "COM_LOW_BAT_ACT": 3, "MPC_Z_V_AUTO_DN": 3}.items() <= values.items()
    drone = start({"parameters": values}, write_parameters=False)
    assert fly_through(drone.vehicle, UP).airborne and not drone.autopilot.store.written


@pytest.mark.parametrize(
    "unsafe",
    [
        {
            "RTL_TYPE": 1,
            "RTL_RETURN_ALT": 29.0,
            "RTL_MIN_DIST": 200.0,
            "RTL_LAND_DELAY": -1.0,
            "GF_ACTION": 0,
        },
        {"NAV_RCL_ACT": 6, "COM_DLL_EXCEPT": 2, "COM_DL_LOSS_T": 300, "GF_MAX_HOR_DIST": 50.0},
        {"MPC_Z_VEL_MAX_DN": 25.0, "MPC_Z_V_AUTO_DN": 4.5, "MPC_XY_CRUISE": 25.0},
    ],
)
def test_each_unsafe_value_is_named(start, unsafe):
    fault = refusal(start({"parameters": SAFE | unsafe}, write_parameters=False))
    assert set(re.findall(r"(\w+)=[\d.]+ \(now", fault)) == set(unsafe)


def test_failsafes_that_land_need_no_parameter_that_v1_18_lacks(start):
    v1_18 = {"lost_answers": {"COM_IMB_PROP_ACT": math.inf}, "parameters": {"COM_GNSSLOSS_ACT": 0}}
    drone = start(v1_18, failsafe="land", connect_wait_s=20)
    assert fly_through(drone.vehicle, UP).airborne and drone.autopilot.parameters["NAV_DLL_ACT"] == 3


def test_a_return_that_only_some_versions_can_start_is_found_although_answers_are_lost(start):
    returns = {"COM_IMB_PROP_ACT": 1, "COM_GNSSLOSS_ACT": 1, "COM_ARM_ODID": 3, "COM_PARACHUTE": 3}
    returns["NAV_TRAFF_AVOID"] = 2
    values = live_advice(row_plan(failsafe="land")) | returns
    failures = {"parameters": values, "lost_answers": dict.fromkeys(returns, 8)}
    fault = refusal(start(failures, failsafe="land", write_parameters=False))
    assert set(re.findall(r"(\w+)=[\d.]+ \(now", fault)) == set(returns)


def test_a_long_warning_is_quoted_whole(start):
    drone = start({"refuses_arming": True})
    drone.vehicle.fly(OUT, 0.0)
    assert '"Arming denied: Resolve system health failures first"' in wait_for_fault(drone.vehicle)


def test_with_leave_they_are_written_but_an_owners_limit_is_not(start, caplog):
    drone = start({"parameters": {"GF_MAX_VER_DIST": 40.0}})
    assert re.search(r"GF_MAX_VER_DIST=\d+ \(now 40\)", refusal(drone))
    assert drone.autopilot.parameters == HARDWARE_DEFAULTS | SAFE | {"GF_MAX_VER_DIST": 40}
    assert "NAV_DLL_ACT from 0 to 2" in caplog.text


@pytest.mark.parametrize(
    ("failures", "reason"),
    [
        ({"read_only": {"NAV_DLL_ACT"}}, "NAV_DLL_ACT"),
        ({"forgets_fence": True}, "does not keep the geofence"),
        ({"items": {FENCE: [], RALLY: [(mav.MAV_CMD_NAV_RALLY_POINT, 0, 1, 1)]}}, "rally points"),
    ],
)
def test_nothing_is_armed_unless_it_reads_back_safe(start, failures, reason):
    with time_outs_held():
        drone = start({"parameters": SAFE | {"NAV_DLL_ACT": 0}, **failures}, connect_wait_s=0.4)
        wait_until(lambda: drone.vehicle.telemetry(0.0).fault or reason in drone.vehicle._pilot.unready)
    assert reason in refusal(drone)


def test_the_geofence_is_uploaded_and_no_path_may_cross_it(start, caplog):
    zone, circle = shapely.box(150, 120, 190, 160), (mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION, 50, 1, 1)
    drone = start({"items": {FENCE: [circle], RALLY: []}}, plan=changed(row_plan(), no_fly=zone))
    wait_for_telemetry(drone.vehicle, lambda telemetry: telemetry.ready)
    assert "replacing the geofence" in caplog.text
    to_map, items = drone.autopilot.georeference.to_map, drone.autopilot.store.items[FENCE]
    inside, outside = (
        shapely.Polygon([to_map(lat / 1e7, lon / 1e7) for command, _, lat, lon in items if command == kind])
        for kind in (5001, 5002)
    )
    assert inside.contains(shapely.box(0, 0, 600, 600)) and outside.hausdorff_distance(zone) < 0.05
    assert "crosses the geofence" in refusal(drone, Fly(1, (*LANE[:2], (250.0, 170.0, GROUND_M + 40))))


@pytest.mark.parametrize(
    ("obstacle", "reason"),
    [
        ({"hill": (200, 200, 100)}, "RTL_RETURN_ALT of 130, not 35"),
        ({"no_fly": shapely.box(190, 190, 210, 210)}, "would cross a no-fly zone"),
    ],
)
def test_a_new_route_from_which_a_return_is_unsafe_is_not_flown(start, obstacle, reason):
    drone = start(plan=changed(row_plan(), **obstacle))
    fly_through(drone.vehicle, OUT)
    round_it = (LANE[2], (100.0, 300.0, GROUND_M + 50), (300.0, 300.0, GROUND_M + 50))
    drone.vehicle.fly(Fly(2, round_it), 0.0)
    assert reason in wait_for_fault(drone.vehicle)
    wait_until(lambda: not drone.autopilot.armed)
    assert max(position[1] for _, position, _ in drone.autopilot.track) < 201


def test_in_a_fleet_the_height_asked_for_clears_the_whole_area():
    plan = changed(three_drone_plan(), hill=(560, 40, 100))
    assert live_advice(plan)["RTL_RETURN_ALT"] == 135
    assert mission_advice(plan)["RTL_RETURN_ALT"] == 32


@pytest.mark.parametrize(("error_m", "return_alt_m"), [(9.0, 35), (-9.0, 45)])
def test_an_altitude_error_on_the_pad_is_corrected_also_after_a_restart(start, caplog, error_m, return_alt_m):
    drone = start({"altitude_error_m": error_m, "link_patience": math.inf})
    assert math.dist(fly_through(drone.vehicle, OUT).position, LANE[-1]) < 1.5
    assert math.dist(drone.autopilot.position, LANE[-1]) < 0.05
    assert drone.autopilot.parameters["RTL_RETURN_ALT"] == return_alt_m
    assert f"corrected by {error_m:+.1f} m" in caplog.text
    drone.vehicle.close()
    fly_through(drone.connect(), Fly(2, LANE[:0:-1]))
    assert math.dist(drone.autopilot.position, LANE[1]) < 0.05


def test_a_low_reading_costs_at_most_a_third_of_the_clearance(start):
    drone = start({"altitude_error_m": -25.0}, ground_error_m=30)
    fly_through(drone.vehicle, UP)
    assert drone.autopilot.position[2] - 25 == pytest.approx(GROUND_M + 20, abs=0.05)


def test_a_rebooted_autopilot_is_checked_afresh_and_waits(start):
    drone = start(link_timeout_s=1)
    autopilot, vehicle = drone.autopilot, drone.vehicle
    fly_through(vehicle, UP)
    assert fly_through(vehicle, replace(HOME, path=LANE[1::-1])).needs_go_ahead
    autopilot.switch_off()
    wait_for_telemetry(vehicle, lambda telemetry: not telemetry.ready)
    autopilot.parameters["NAV_DLL_ACT"], autopilot.store.items[FENCE] = 0, []
    autopilot.altitude_error_m, autopilot.battery_percent, sent = 5.0, 97, len(autopilot.commands)
    autopilot.switch_on()
    assert wait_for_telemetry(vehicle, lambda telemetry: telemetry.ready).measured_share == 0.97
    assert autopilot.parameters["NAV_DLL_ACT"] == 2 and autopilot.store.items[FENCE]
    let_pass(autopilot, 10)
    assert len(autopilot.commands) == sent
    fly_through(vehicle, replace(UP, number=3))
    assert math.dist(autopilot.position, LANE[1]) < 0.05


def test_a_take_off_ordered_before_a_reboot_is_not_made_after_it(start):
    drone = start(link_timeout_s=1)
    wait_for_telemetry(drone.vehicle, lambda telemetry: telemetry.ready)
    drone.autopilot.switch_off()
    assert "just before its take-off" in refusal(drone)
    drone.autopilot.switch_on()
    let_pass(drone.autopilot, 20)
    assert not drone.autopilot.commands


def test_a_parameter_changed_since_the_first_check_is_caught(start):
    drone = start({"parameters": SAFE}, write_parameters=False)
    wait_for_telemetry(drone.vehicle, lambda telemetry: telemetry.ready)
    drone.autopilot.parameters["RTL_TYPE"] = 1
    assert "RTL_TYPE=0 (now 1)" in refusal(drone)


@pytest.mark.parametrize("as_hardware", [False, True])
def test_our_own_simulators_need_no_go_ahead_unless_they_stand_for_hardware(start, as_hardware):
    drone = start(simulated=True, sitl_as_hardware=as_hardware)
    assert drone.vehicle.telemetry(0.0).needs_go_ahead == as_hardware


def test_a_leg_into_the_wind_keeps_within_the_top_airspeed(start):
    drone = start(plan=changed(row_plan(), **{"wind.speed_m_s": 10, "wind.from_deg": 0}))
    fly_through(drone.vehicle, OUT)
    airspeeds = [np.linalg.norm(np.add(velocity, (0, 10, 0))) for _, _, velocity in drone.autopilot.track]
    assert max(airspeeds) == pytest.approx(20, abs=0.1)


def test_a_plan_whose_returns_cross_a_zone_flies_only_with_failsafes_that_land():
    plan = row_plan()
    lane = (*LANE, (300.0, 200.0, GROUND_M + 50))
    station = replace(plan.stations[0], pose=plan.stations[0].pose._replace(x=300.0))
    plan, zone = replace(plan, stations=(station,), lanes=(lane,)), shapely.box(150, 140, 170, 160)
    with pytest.raises(InfeasibleError, match="drone 0 straight across a no-fly zone"):
        check_can_fly(changed(plan, no_fly=zone))
    check_can_fly(changed(plan, no_fly=zone, **{"px4.failsafe": "land"}))
    values = mission_advice(changed(plan, no_fly=zone))
    assert (values["NAV_RCL_ACT"], values["COM_LOW_BAT_ACT"]) == (3, 2)


def test_a_plan_whose_returns_climb_through_the_floor_of_a_zone_is_refused():
    plan = changed(row_plan(), hill=(100, 200, 20))
    over_the_pad = Ceiling(shapely.box(80, 80, 120, 110), 45.0)
    with pytest.raises(InfeasibleError, match="across a no-fly zone"):
        check_can_fly(replace(plan, ground=replace(plan.ground, ceilings=(over_the_pad,))))


def test_swaps_past_a_zone_are_refused():
    zone = shapely.box(112, 150, 118, 160)
    with pytest.raises(InfeasibleError, match=r"mission\.switching=off"):
        check_can_fly(changed(row_plan(2), no_fly=zone))
    check_can_fly(changed(row_plan(2), no_fly=zone, **{"mission.switching": "off"}))


def test_a_fence_across_the_180th_meridian_is_refused():
    def at(lon):
        plan, place = row_plan(), frame_at(local_crs(-16.8, lon), 0, 0)
        return replace(plan, ground=replace(plan.ground, georeference=place))

    check_can_fly(at(179.9))
    with pytest.raises(InfeasibleError, match="180th meridian"):
        check_can_fly(at(179.999))


def test_stations_out_of_radio_reach_are_refused():
    check_can_fly(changed(row_plan(), **{"radio.relays": False}))
    with pytest.raises(InfeasibleError, match="out of radio reach"):
        check_can_fly(changed(row_plan(), **{"radio.relays": False, "radio.range_m": 60}))


def test_new_stations_where_the_return_height_would_not_do_are_refused():
    check_can_fly_revision(row_plan(), three_drone_plan())
    with pytest.raises(InfeasibleError, match="needs an RTL_RETURN_ALT of 40, not 30"):
        check_can_fly_revision(changed(row_plan(), hill=(300, 340, 10)), three_drone_plan())

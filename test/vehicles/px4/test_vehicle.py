"""One vehicle over real MAVLink on the loopback, against the test autopilot."""

import math
import time

import pytest

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")

from pymavlink.dialects.v20 import common as mav
from support import fake_px4
from support.px4_drone import FAR, HOME, LANE, OUT, flight_commands, fly_into_a_long_leg, time_outs_held
from support.px4_site import (
    GROUND_M,
    PATIENCE_S,
    distance_to_path_m,
    fly_through,
    let_pass,
    wait_for_fault,
    wait_for_telemetry,
    wait_until,
)

from drone_fleet_planner.vehicles.interface import Fly

pytestmark = pytest.mark.slow


def assert_left_alone(drone):
    fault, sent = wait_for_fault(drone.vehicle), len(flight_commands(drone.autopilot))
    drone.vehicle.fly(Fly(9, (drone.autopilot.position, LANE[1], LANE[0]), land=True), 0.0)
    let_pass(drone.autopilot, 10)
    telemetry = drone.vehicle.telemetry(0.0)
    assert len(flight_commands(drone.autopilot)) == sent
    assert (telemetry.fault, telemetry.ready) == (fault, False)


def test_flies_the_path_holds_lands_and_flies_again(start):
    drone = start()
    autopilot, vehicle = drone.autopilot, drone.vehicle
    on_pad = wait_for_telemetry(vehicle, lambda telemetry: telemetry.ready)
    assert math.dist(on_pad.position, LANE[0]) < 0.05
    assert not on_pad.airborne and not autopilot.commands

    on_station = fly_through(vehicle, OUT)
    assert on_station.airborne and on_station.charge_share is None
    assert math.dist(autopilot.position, LANE[-1]) < 0.05
    assert autopilot.heading_deg == pytest.approx(90, abs=0.01)

    assert not fly_through(vehicle, HOME).airborne
    assert not autopilot.armed and math.dist(autopilot.position, LANE[0]) < 0.05

    fly_through(vehicle, Fly(3, LANE, 250.0))
    assert autopilot.heading_deg == pytest.approx(250, abs=0.01)
    assert max(distance_to_path_m(position, LANE) for _, position, _ in autopilot.track) < 1.5


def test_keeps_to_the_scenario_speeds_where_the_autopilot_allows_more(start):
    drone = start({"parameters": {"MPC_XY_VEL_MAX": 20.0, "MPC_Z_V_AUTO_UP": 8.0, "MPC_Z_V_AUTO_DN": 8.0}})
    steep_up, steep_down = (100.0, 160.0, GROUND_M + 90), (100.0, 200.0, GROUND_M + 50)
    fly_through(drone.vehicle, Fly(1, (*LANE[:2], steep_up, steep_down, (100.0, 300.0, GROUND_M + 50))))
    velocities = [velocity for _, _, velocity in drone.autopilot.track if velocity[1] > 1]
    assert max(math.hypot(*velocity) for velocity in velocities) == pytest.approx(12, abs=0.1)
    assert max(up for _, _, up in velocities) == pytest.approx(4, abs=0.2)
    assert min(up for _, _, up in velocities) == pytest.approx(-3, abs=0.2)


@pytest.mark.parametrize("failure", [{"drops_first_copy": True}, {"loss_share": 0.2}], ids=str)
def test_survives_lost_messages(start, failure):
    # MAVSDK waits half a second of real time for each lost packet of the parameters and the geofence.
    drone = start(failure, connect_wait_s=PATIENCE_S)
    fly_through(drone.vehicle, OUT)
    fly_through(drone.vehicle, Fly(5, LANE[-1:], 200.0))
    assert drone.autopilot.heading_deg == pytest.approx(200, abs=3)
    fly_through(drone.vehicle, HOME)
    assert not drone.autopilot.armed and math.dist(drone.autopilot.position, LANE[0]) < 0.05


def test_a_new_command_replaces_the_one_under_way(start):
    drone = start()
    fly_into_a_long_leg(drone)
    fly_through(drone.vehicle, Fly(2, (drone.autopilot.position, LANE[1], LANE[0]), land=True))
    assert max(position[1] for _, position, _ in drone.autopilot.track) < FAR[1] - 50
    assert math.dist(drone.autopilot.position, LANE[0]) < 0.05


def test_a_landing_asked_for_on_the_pad_arms_nothing(start):
    drone = start()
    fly_through(drone.vehicle, Fly(1, (LANE[0], LANE[0]), land=True))
    assert not drone.autopilot.commands


def test_waits_for_health_before_arming(start):
    drone = start({"healthy": False})
    drone.vehicle.fly(OUT, 0.0)
    wait_for_telemetry(drone.vehicle, lambda telemetry: math.dist(telemetry.position, LANE[0]) < 1)
    let_pass(drone.autopilot, 10)
    assert not drone.vehicle.telemetry(0.0).ready and not drone.autopilot.commands
    drone.autopilot.healthy = True
    wait_for_telemetry(drone.vehicle, lambda telemetry: telemetry.airborne)


def test_reports_the_battery_where_asked(start):
    drone = start({"battery_percent": 63}, battery="telemetry")
    assert wait_for_telemetry(drone.vehicle, lambda telemetry: telemetry.ready).charge_share == 0.63


def test_a_restarted_node_picks_up_its_holding_vehicle(start):
    drone = start({"link_patience": math.inf})
    fly_through(drone.vehicle, OUT)
    drone.vehicle.close()
    sent, restarted = len(drone.autopilot.commands), drone.connect()
    found = wait_for_telemetry(restarted, lambda telemetry: telemetry.ready)
    assert found.airborne and math.dist(found.position, LANE[-1]) < 0.1
    assert len(drone.autopilot.commands) == sent
    assert not fly_through(restarted, HOME).airborne


def test_a_restarted_node_carries_on_with_a_leg_longer_than_any_time_out(start):
    drone = start({"link_patience": math.inf})
    fly_into_a_long_leg(drone)
    drone.autopilot.parameters["MPC_XY_VEL_MAX"] = 0.1
    drone.vehicle.close()
    restarted = drone.connect()
    found = wait_for_telemetry(restarted, lambda telemetry: telemetry.ready)
    assert found.position[1] < FAR[1] - 50
    drone.autopilot.parameters["MPC_XY_VEL_MAX"] = 6.0
    assert math.dist(fly_through(restarted, Fly(1, (found.position, FAR))).position, FAR) < 1.5


def test_a_restarted_node_leaves_a_piloted_vehicle_alone(start):
    drone = start({"position": FAR, "armed": True, "mode": fake_px4.POSITION})
    assert "found armed in Position mode" in wait_for_fault(drone.vehicle)
    assert_left_alone(drone)


def test_nothing_is_armed_without_leave(start):
    drone = start(allow_arming=False)
    drone.vehicle.fly(OUT, 0.0)
    assert "px4.allow_arming" in wait_for_fault(drone.vehicle)
    assert not drone.autopilot.commands


def test_a_refused_arm_is_a_fault(start):
    drone = start({"refuses_arming": True})
    drone.vehicle.fly(OUT, 0.0)
    assert 'arming refused (PX4 last warned "Arming denied' in wait_for_fault(drone.vehicle)
    drone.autopilot.refuses_arming = False
    assert_left_alone(drone)


@pytest.mark.parametrize(
    ("ignored", "fault"),
    [
        (mav.MAV_CMD_COMPONENT_ARM_DISARM, "did not arm"),
        (mav.MAV_CMD_NAV_TAKEOFF, "disarmed unexpectedly"),
        (mav.MAV_CMD_DO_REPOSITION, "did not accept a waypoint"),
        (mav.MAV_CMD_NAV_LAND, "did not start its landing"),
    ],
)
def test_an_acknowledgement_alone_confirms_nothing(start, ignored, fault):
    drone = start({"ignored_commands": {ignored}})
    drone.vehicle.fly(
        Fly(1, (*LANE[:2], (110.0, 100.0, GROUND_M + 30), (110.0, 100.0, GROUND_M)), land=True), 0.0
    )
    assert fault in wait_for_fault(drone.vehicle)
    assert drone.vehicle.telemetry(0.0).finished == -1


@pytest.mark.parametrize(
    ("inject", "fault"),
    [
        (lambda px4: px4.take_over(), "taken over: switched to Position mode"),
        (lambda px4: setattr(px4, "mode", fake_px4.RETURN), "taken over: switched to Return mode"),
        (lambda px4: setattr(px4, "mode", fake_px4.LAND), "taken over: switched to Land mode"),
        (lambda px4: setattr(px4, "target", px4.position), "taken over: paused or sent elsewhere"),
        (lambda px4: px4.start_failsafe(), "failsafe, in Return mode"),
        (lambda px4: px4.start_failsafe(fake_px4.HOLD), "failsafe, in Hold mode"),
        (lambda px4: setattr(px4, "armed", False), "disarmed unexpectedly"),
        (lambda px4: setattr(px4, "is_stuck", True), "did not reach a waypoint"),
    ],
)
def test_losing_control_in_flight_is_final(start, inject, fault):
    drone = start()
    fly_into_a_long_leg(drone)
    with drone.autopilot.lock:
        sent = len(flight_commands(drone.autopilot))
        inject(drone.autopilot)
    assert fault in wait_for_fault(drone.vehicle)
    with drone.autopilot.lock:
        vars(drone.autopilot).update(mode=fake_px4.HOLD, in_failsafe=False, is_stuck=False, armed=True)
    assert_left_alone(drone)
    assert len(flight_commands(drone.autopilot)) == sent


def test_arming_by_someone_else_is_a_takeover(start):
    drone = start()
    wait_for_telemetry(drone.vehicle, lambda telemetry: telemetry.ready)
    drone.autopilot.armed = True
    assert "armed by someone else" in wait_for_fault(drone.vehicle)


@pytest.mark.parametrize(
    ("failures", "settings", "reason"),
    [
        ({"link_is_up": False}, {}, "not heard. Check its power and px4.urls"),
        ({}, {"system_ids": [7]}, "Heard only system 1: check px4.system_ids"),
        ({"healthy": False}, {}, "failing its preflight checks"),
        ({"has_position": False}, {}, "no position"),
        ({"position": (5000.0, 0.0, GROUND_M)}, {}, "off the plan's terrain"),
        ({"position": (100.0, 100.0, GROUND_M - 33)}, {}, "altitude is -33 m off the terrain's"),
        ({"battery_percent": -1}, {}, "reports no battery charge"),
    ],
)
def test_says_why_an_autopilot_never_became_ready(start, caplog, failures, settings, reason):
    with time_outs_held():
        drone = start(failures, connect_wait_s=0.4, **settings)
        drone.vehicle.fly(OUT, 0.0)
        wait_until(lambda: drone.autopilot.partner_is_fixed or not drone.autopilot.link_is_up)
        let_pass(drone.autopilot, 10)
    assert reason in wait_for_fault(drone.vehicle) and reason in caplog.text
    assert not drone.autopilot.commands


def test_no_method_waits_for_an_absent_autopilot(start):
    started_s = time.monotonic()
    drone = start({"link_is_up": False}, connect_wait_s=600)
    drone.vehicle.fly(OUT, 0.0)
    telemetry = drone.vehicle.telemetry(0.0)
    drone.vehicle.close()
    assert (telemetry.ready, telemetry.fault, drone.vehicle.due_s()) == (False, "", math.inf)
    assert time.monotonic() - started_s < 300

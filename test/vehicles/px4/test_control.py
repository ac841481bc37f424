"""Dropouts, and what becomes of a vehicle that is given up."""

import math
from contextlib import ExitStack, closing

import pytest

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")

from support import fake_px4
from support.px4_drone import HOME, LANE, OUT, fly_into_a_long_leg
from support.px4_site import (
    fly_through,
    let_pass,
    pads_of,
    row_plan,
    wait_for_fault,
    wait_for_telemetry,
    wait_until,
)

from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.px4.vehicle import connect_vehicle

pytestmark = pytest.mark.slow


def drop_out(drone, what="link_is_up"):
    setattr(drone.autopilot, what, False)
    wait_for_telemetry(drone.vehicle, lambda telemetry: not telemetry.ready)


def hears_us(autopilot):
    let_pass(autopilot, 5)
    since_s = autopilot.clock_s
    let_pass(autopilot, 15)
    return autopilot.ground_station_heard_s > since_s


def assert_comes_home(autopilot):
    wait_until(lambda: not autopilot.armed)
    assert math.dist(autopilot.position, autopilot.pad) < 0.05


@pytest.mark.parametrize("what", ["link_is_up", "has_position"])
def test_a_flight_goes_on_after_a_dropout(start, what):
    drone = start(link_timeout_s=0.5)
    fly_into_a_long_leg(drone)
    drop_out(drone, what)
    setattr(drone.autopilot, what, True)
    assert wait_for_telemetry(drone.vehicle, lambda telemetry: telemetry.finished == 1).ready
    fly_through(drone.vehicle, HOME)
    assert_comes_home(drone.autopilot)


def test_a_vehicle_found_on_another_target_after_a_dropout_is_left_to_its_failsafe(start):
    drone = start(link_timeout_s=0.5)
    fly_through(drone.vehicle, OUT)
    drop_out(drone)
    sent = len(drone.autopilot.commands)
    vars(drone.autopilot).update(target=(140.0, 180.0, LANE[2][2]), link_is_up=True, link_patience=10)
    assert "sent elsewhere" in wait_for_fault(drone.vehicle)
    assert_comes_home(drone.autopilot)
    assert len(drone.autopilot.commands) == sent
    wait_until(lambda: not drone.vehicle.telemetry(0.0).airborne)
    assert math.dist(drone.vehicle.telemetry(0.0).position, LANE[0]) < 0.1


def test_a_vehicle_that_hears_us_but_is_not_heard_returns(start):
    drone = start(link_timeout_s=0.6)
    fly_through(drone.vehicle, OUT)
    sent = len(drone.autopilot.commands)
    vars(drone.autopilot).update(is_heard=False, link_patience=1)
    assert_comes_home(drone.autopilot)
    assert "link lost" in wait_for_fault(drone.vehicle) and len(drone.autopilot.commands) == sent


@pytest.mark.parametrize(
    ("after_failsafe", "mode"),
    [(False, fake_px4.POSITION), (True, fake_px4.POSITION), (True, fake_px4.ALTITUDE_CRUISE)],
)
def test_a_pilot_keeps_our_heartbeats(start, after_failsafe, mode):
    drone = start()
    fly_through(drone.vehicle, Fly(1, LANE[:2]))
    if after_failsafe:
        drone.autopilot.start_failsafe()
        wait_for_fault(drone.vehicle)
        assert not hears_us(drone.autopilot)
    drone.autopilot.take_over(mode)
    wait_for_fault(drone.vehicle)
    assert hears_us(drone.autopilot) and drone.autopilot.mode == mode


@pytest.mark.parametrize(("failsafe", "end"), [("return", LANE[0][:2]), ("land", LANE[2][:2])])
def test_a_vehicle_comes_down_although_another_ground_station_holds_off_its_failsafe(start, failsafe, end):
    drone = start({"link_patience": math.inf}, failsafe=failsafe)
    fly_through(drone.vehicle, OUT)
    drone.vehicle.give_up("its node has lost its memory")
    assert "lost its memory" in wait_for_fault(drone.vehicle)
    wait_until(lambda: not drone.autopilot.armed)
    assert math.dist(drone.autopilot.position[:2], end) < 0.05


def test_on_a_shared_link_an_unheard_vehicle_is_sent_home_and_the_other_flies_on():
    port = fake_px4.free_ports([0])
    plan = row_plan(2, urls=[f"udpin://127.0.0.1:{port}"], link_timeout_s=0.6)
    lost, kept = (fake_px4.FakePx4(i + 1, pads_of(plan)[i], plan.ground.georeference, port) for i in range(2))
    with fake_px4.Airfield([lost, kept], speed=40), ExitStack() as stack:
        vehicles = [stack.enter_context(closing(connect_vehicle(i, plan))) for i in range(2)]
        for vehicle, lane in zip(vehicles, plan.lanes, strict=True):
            fly_through(vehicle, Fly(1, lane))
        lost.is_heard = False
        assert hears_us(lost)
        assert_comes_home(lost)
        assert vehicles[1].telemetry(0.0).ready and math.dist(kept.position, plan.lanes[1][-1]) < 0.05


def test_the_battery_is_always_reported_and_counts_as_empty_if_unread_in_flight(start):
    drone = start({"battery_percent": 34})
    on_station = fly_through(drone.vehicle, Fly(1, LANE[:2]))
    assert (on_station.measured_share, on_station.charge_share) == (0.34, None)
    drone.autopilot.battery_percent, since_s = -1, drone.autopilot.clock_s
    unread = wait_for_telemetry(drone.vehicle, lambda telemetry: telemetry.measured_share != 0.34)
    assert unread.measured_share == 0 and drone.autopilot.clock_s > since_s + 5

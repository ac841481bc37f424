"""Views, gimbal faults and recording over real MAVLink on the loopback, against the test autopilot."""

import math
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import groupby

import pytest

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")

from support.fake_px4 import autopilots_for
from support.px4_payload import NOBODY, FakeCamera, FakeGimbal
from support.px4_site import (
    fly_through,
    let_pass,
    live_advice,
    row_plan,
    wait_for_fault,
    wait_for_telemetry,
    wait_until,
)

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.px4.plans import check_can_fly
from drone_fleet_planner.vehicles.px4.vehicle import Px4Vehicle

pytestmark = pytest.mark.slow

LANE = row_plan().lanes[0][:2]
VIEWS = (View(10.0, -20.0), View(130.0, -90.0), View(300.0, -55.0))
SWEEP, DOWN = Fly(1, LANE, 90.0, views=VIEWS), Fly(1, LANE, 90.0, views=(View(90.0),))
HOME = Fly(2, LANE[::-1], land=True)


def plan_for(tilts, **settings):
    plan = row_plan(**settings)
    if not tilts:
        return plan
    scenario = with_overrides(plan.scenario, {"camera.max_pitch_deg": 30})
    return replace(plan, scenario=scenario, stations=(replace(plan.stations[0], views=VIEWS),))


@pytest.fixture
def start():
    """Starts a test autopilot with the given parts, and a vehicle with the given settings."""
    with ExitStack() as stack:

        def start(parts=None, tilts=True, **settings):
            (autopilot,), plan = stack.enter_context(autopilots_for(plan_for(tilts, **settings), speed=60))
            vars(autopilot).update(parts or {})
            return autopilot, stack.enter_context(closing(Px4Vehicle(0, plan)))

        yield start


def wait_for_looks(vehicle, more):
    looks = vehicle.telemetry(0.0).looks + more
    return wait_for_telemetry(vehicle, lambda now: now.looks >= looks and not now.camera_fault)


def wait_for_camera_fault(vehicle, words):
    return wait_for_telemetry(vehicle, lambda now: words in now.camera_fault)


def views_held(autopilot):
    """The views on which the aircraft and its gimbal really stayed for 3 s, in order."""

    def view_of(moment):
        _, heading_deg, pitch_deg = moment
        for view in VIEWS:
            if abs(math.remainder(heading_deg - view.heading_deg, 360)) <= 2 and pitch_deg == view.pitch_deg:
                return view

    spells = [(view, list(moments)) for view, moments in groupby(list(autopilot.aims), view_of) if view]
    return [view for view, moments in spells if moments[-1][0] - moments[0][0] >= 3]


@pytest.mark.parametrize(
    "parts",
    [dict, lambda: {"gimbal": FakeGimbal(speaks_mavlink=True)}, lambda: {"loss_share": 0.1}],
    ids=["servos", "mavlink-gimbal", "lossy-link"],
)
def test_every_look_was_really_held_in_order(start, parts):
    autopilot, vehicle = start(parts())
    fly_through(vehicle, SWEEP)
    looks = wait_for_looks(vehicle, 7).looks
    assert views_held(autopilot)[:looks] == [VIEWS[look % 3] for look in range(looks)]
    assert math.dist(autopilot.position, LANE[-1]) < 0.05


def test_a_look_is_timed_by_the_callers_clock(start):
    autopilot, vehicle = start()
    vehicle.fly(SWEEP, 0.0)
    now = wait_until(lambda: (now := vehicle.telemetry(5000 + autopilot.clock_s)).looks and now)
    on_first_view_s = next(time_s for time_s, *aim in autopilot.aims if math.dist(aim, VIEWS[0]) < 2)
    assert on_first_view_s + 3 <= now.looked_s - 5000 <= autopilot.clock_s


def test_the_gimbal_is_aimed_again_after_each_take_off(start):
    autopilot, vehicle = start(tilts=False)
    for sortie in (10, 20):
        fly_through(vehicle, replace(DOWN, number=sortie))
        assert wait_for_looks(vehicle, 1).pitch_deg == pytest.approx(-90, abs=0.01)
        assert autopilot.gimbal.pitch_deg == -90
        assert fly_through(vehicle, replace(HOME, number=sortie + 1)).looks == 0
        assert (autopilot.gimbal.pitch_deg, autopilot.gimbal.controller) == (0, NOBODY)


def test_a_relay_leaves_its_gimbal_and_camera_alone(start):
    autopilot, vehicle = start(record_video=True)
    fly_through(vehicle, replace(SWEEP, views=()))
    let_pass(autopilot, 15)
    now = vehicle.telemetry(0.0)
    assert (now.looks, now.view, now.camera_fault) == (0, -1, "")
    assert autopilot.gimbal.controller == NOBODY and not autopilot.camera.is_recording


@pytest.mark.parametrize("gimbal", ["auto", "none"])
def test_a_fixed_downward_camera_keeps_its_ground(start, gimbal):
    autopilot, vehicle = start({"gimbal": None}, tilts=False, gimbal=gimbal)
    fly_through(vehicle, DOWN)
    now, sent = wait_for_looks(vehicle, 4), len(autopilot.commands)
    assert (now.view, now.pitch_deg) == (0, -90)
    wait_for_looks(vehicle, 3)
    assert len(autopilot.commands) == sent


@pytest.mark.parametrize(
    ("gimbal", "settings", "words"),
    [
        (None, {}, "no gimbal answers. Set MNT_MODE_IN"),
        (None, {"tilts": False, "gimbal": "required"}, "set px4.gimbal to none"),
        ({"is_silent": True}, {"tilts": False}, "reports no attitude"),
        ({"takes_commands": False}, {"tilts": False}, "does not answer gimbal commands"),
        ({"lowest_deg": -45.0}, {}, "at a pitch of -45°, not -90°"),
        ({"off_nose_deg": 20.0}, {"tilts": False}, "points +20° off the nose"),
        ({}, {"gimbal": "none"}, "taken as fixed"),
    ],
)
def test_a_gimbal_that_never_obeys_is_named_and_the_drone_comes_home(start, gimbal, settings, words):
    autopilot, vehicle = start({"gimbal": None if gimbal is None else FakeGimbal(**gimbal)}, **settings)
    fly_through(vehicle, SWEEP if settings.get("tilts", True) else DOWN)
    now = wait_for_camera_fault(vehicle, words)
    assert now.ready and now.view == -1
    assert now.looks == (1 if "-45" in words else 0)
    assert not fly_through(vehicle, HOME).camera_fault and not autopilot.armed


@pytest.mark.parametrize(
    ("part", "key", "broken", "mended", "words"),
    [
        ("gimbal", "is_stuck", True, False, "moves freely"),
        ("gimbal", "is_silent", True, False, "stopped reporting"),
        ("gimbal", "controller", (255, 190), NOBODY, "denies our gimbal commands"),
        (None, "is_stuck", True, False, "does not hold the heading"),
    ],
)
def test_a_fault_in_mid_sweep_stops_the_count_until_it_clears(start, part, key, broken, mended, words):
    autopilot, vehicle = start(step_timeout_s=15)
    fly_through(vehicle, SWEEP)
    wait_for_looks(vehicle, 1)
    failing = getattr(autopilot, part) if part else autopilot
    setattr(failing, key, broken)
    looks = wait_for_camera_fault(vehicle, words).looks
    let_pass(autopilot, 20)
    assert vehicle.telemetry(0.0).looks == looks and getattr(failing, key) == broken
    setattr(failing, key, mended)
    wait_for_looks(vehicle, 3)


def test_a_sweep_does_not_take_the_aircraft_back_from_a_pilot(start):
    autopilot, vehicle = start()
    fly_through(vehicle, SWEEP)
    wait_for_telemetry(vehicle, lambda now: now.view == 1)
    with autopilot.lock:
        autopilot.gimbal.is_silent = True
    wait_for_camera_fault(vehicle, "stopped reporting")
    autopilot.take_over()
    assert "taken over" in wait_for_fault(vehicle)
    let_pass(autopilot, 2)
    sent, autopilot.gimbal.is_silent = len(autopilot.commands), False
    let_pass(autopilot, 15)
    assert len(autopilot.commands) == sent and vehicle.telemetry(0.0).view == -1


@pytest.mark.parametrize("asked", [True, False])
def test_video_is_recorded_on_station_where_asked(start, asked):
    autopilot, vehicle = start(record_video=asked)
    fly_through(vehicle, SWEEP)
    wait_for_looks(vehicle, 2)
    assert autopilot.camera.is_recording == asked
    fly_through(vehicle, HOME)
    assert not autopilot.camera.is_recording


def test_a_camera_that_will_not_record_is_a_warning(start, caplog):
    _, vehicle = start({"camera": FakeCamera(has_storage=False)}, record_video=True)
    fly_through(vehicle, SWEEP)
    wait_until(lambda: "did not start recording" in caplog.text)
    wait_for_looks(vehicle, 1)


def test_warns_of_an_aircraft_that_turns_too_slowly_for_its_sweep(start, caplog):
    autopilot, vehicle = start({"healthy": False, "has_position": False}, write_parameters=False)
    autopilot.parameters.update(live_advice(plan_for(True)), MPC_YAWRAUTO_MAX=25.0)
    autopilot.healthy = autopilot.has_position = True
    wait_for_telemetry(vehicle, lambda telemetry: telemetry.ready)
    assert "MPC_YAWRAUTO_MAX=60 (now 25)" in caplog.text


def test_tilted_views_with_no_gimbal_are_refused():
    with pytest.raises(InputError, match=r"px4\.gimbal is none"):
        check_can_fly(plan_for(tilts=True, gimbal="none"))

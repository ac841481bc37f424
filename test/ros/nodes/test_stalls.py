"""Processes that are late or paused, for which a lockstep clock must wait."""

import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from support.ros_fleet import LINE, flying, isolated, stations_file, wait_for  # isort: split

from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.clock_follower import CHECK_IN_EVERY_S, MONITOR

pytestmark = pytest.mark.slow

STEADY = ("--set", "radio.rate_bps=1e4", "--switching", "off", "--processes", "2")
STEP_S = 0.5
"""No step of the clock is longer, with a heartbeat every 2 s."""


def three_drones(folder, **options):
    stations = stations_file(folder, LINE[:3])
    return flying(folder, "--stations", stations, *STEADY, "--set", "mission.duration_s=60", **options)


def watch_the_monitor(seen, real_s, latest_s):
    """It checks in several times a second, and must not get past `latest_s` meanwhile."""
    check_ins = seen.listen(names.CHECK_INS)
    first = len(check_ins)

    def has_stood_still():
        reached_s = [one.reached_s for one in check_ins[first:] if one.process == MONITOR]
        assert max(reached_s, default=latest_s) <= latest_s
        return len(reached_s) > real_s / CHECK_IN_EVERY_S

    wait_for(has_stood_still, "the monitor's check-ins")


@contextmanager
def paused(fleet, name):
    fleet.children.running[name].send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        fleet.children.running[name].send_signal(signal.SIGCONT)


@pytest.mark.parametrize(("name", "real_s"), [("drones_1", 25), ("planner", 12)])
def test_a_paused_process_holds_the_mission_and_nobody_seems_silent(tmp_path, name, real_s):
    with three_drones(tmp_path) as fleet:
        seen = fleet.observer
        seen.run_until(lambda: seen.time_s >= 10)
        with paused(fleet, name):
            seen.let_go()
            watch_the_monitor(seen, real_s, 10 + STEP_S)
        assert fleet.finish() == 0
    mission = load_mission(fleet.out)
    assert mission.lifetime_s == 60 and not mission.warnings
    assert {event.kind for event in mission.events} == {"coordinator", "end"}


def test_a_users_node_is_awaited_at_the_start_and_in_a_stall_but_not_once_it_has_left(tmp_path):
    with three_drones(tmp_path, absent=["planner"]) as fleet:
        seen, check_ins = fleet.observer, fleet.observer.listen(names.CHECK_INS)
        seen.is_mute = True
        fleet.start("planner")
        wait_for(lambda: {"radio_0", "radio_1"} <= {c.process for c in check_ins if c.listeners >= 3}, "all")
        watch_the_monitor(seen, 3, latest_s=-1)
        seen.is_mute = False
        seen.run_until(lambda: seen.time_s >= 10)
        seen.is_mute = True
        watch_the_monitor(seen, 7, latest_s=10)
        wait_for(lambda: "stands still for test to catch up" in fleet.log(), "the clock to name it")
        seen.leave_the_lockstep()
        assert fleet.finish() == 0


def test_a_listener_that_comes_while_the_clock_stands_still_gets_the_frames(tmp_path):
    with three_drones(tmp_path) as fleet:
        seen, status = fleet.observer, fleet.observer.listen(names.STATUS)
        seen.run_until(lambda: seen.time_s >= 10)
        wait_for(lambda: status and status[-1].time_s >= 10, "the status")
        watch_the_monitor(seen, 1, latest_s=10)
        moving, bodies = seen.listen(names.TF), {f"drone_{drone}/base_link" for drone in range(3)}
        wait_for(lambda: bodies <= {t.child_frame_id for m in moving for t in m.transforms}, "the frames")


def test_a_node_with_the_default_settings_of_ros_is_found_before_the_start(tmp_path):
    assert "The mission starts" in isolated(__file__, tmp_path)


def start_beside_a_plain_node(folder):
    with three_drones(folder, plain=True) as fleet:
        seen, times = fleet.observer, fleet.observer.listen(names.TIME)
        wait_for(lambda: times, "the start")
        watch_the_monitor(seen, 1, latest_s=0)


if __name__ == "__main__":
    start_beside_a_plain_node(Path(sys.argv[1]))

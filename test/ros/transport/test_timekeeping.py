import math
import random
from itertools import pairwise

import pytest

from drone_fleet_planner.ros.transport.timekeeping import (
    MAKE_UP_S,
    STAND_STILL_S,
    LocalClock,
    MasterClock,
    default_speed,
)


def run(clock, wall_s, process="a"):
    """Step for as long as the clock will, with a process that answers at once."""
    clock.check_in(process, clock.time_s)
    while clock.advance(wall_s):
        clock.check_in(process, clock.time_s)
    return clock.time_s


def test_a_lockstep_clock_keeps_to_its_speed_and_lands_exactly_on_beats():
    beat_s = 0.0403
    clock = MasterClock(beat_s, speed=0.2, lockstep=True, wall_s=100.0)
    for beats in range(1, 200):
        assert run(clock, 100.0 + (beats + 0.01) * beat_s / 0.2) == beats * beat_s


def test_it_waits_for_a_slow_process_that_is_still_heard():
    clock = MasterClock(2.0, 10.0, True, 0.0)
    for wall_s in range(1, 60):
        clock.check_in("slow", 0.0)
        assert run(clock, wall_s) == pytest.approx(0.2)


def test_it_goes_on_without_a_process_only_when_told_to_and_does_not_leap():
    clock = MasterClock(2.0, 20.0, True, 0.0)
    clock.check_in("dead", 0.0)
    assert run(clock, 600.0) == pytest.approx(0.2)
    clock.go_on_without("dead")
    clock.write_off_delay(600.0)
    assert run(clock, 601.001) == pytest.approx(20.2)


def test_slow_work_is_made_up_only_in_part():
    clock = MasterClock(1.0, 1.0, True, 0.0)
    assert run(clock, 1000.0) == pytest.approx(MAKE_UP_S, abs=0.2)


def test_time_held_for_a_replan_is_not_made_up():
    clock = MasterClock(1.0, 1.0, True, 0.0)
    clock.held = True
    assert run(clock, 5.0) == 0
    clock.held = False
    assert run(clock, 6.01) == pytest.approx(1.0)


def test_settling_takes_steps_but_no_time_and_cannot_stop_the_clock():
    clock, times_s = MasterClock(1.0, 1000.0, True, 0.0), []
    while clock.time_s < 0.1:
        clock.settle()
        assert clock.advance(1.0)
        times_s.append(clock.time_s)
    assert len(times_s) > 50 and times_s[-2] < 1e-4 and times_s[-1] == 0.1
    assert all(before < after for before, after in pairwise(times_s))


def test_real_time_waits_for_nobody():
    clock = MasterClock(2.0, 1.0, False, 10.0)
    clock.check_in("slow", 0.0)
    clock.held = True
    clock.advance(13.0)
    assert clock.time_s == 3.0


def test_a_follower_in_lockstep_stands_still_and_then_keeps_time_alone():
    clock = LocalClock(beat_s=2.0)
    assert clock.read(50.0) == -math.inf
    clock.hear(7.0, 4.0, True, wall_s=100.0)
    assert clock.read(100.0 + STAND_STILL_S) == 7.0
    alone_s = 100.0 + STAND_STILL_S
    readings = [clock.read(alone_s + tenth / 10) for tenth in range(1, 31)]
    assert readings[-1] == pytest.approx(7.0 + 3 * 4.0)
    assert clock.read(alone_s + 1000) == pytest.approx(readings[-1] + 1.0), "no leap after a stall"


def test_a_follower_of_real_time_runs_on_between_messages():
    clock = LocalClock(2.0)
    clock.hear(7.0, 1.0, False, 100.0)
    assert clock.read(700.0) == 607.0


@pytest.mark.parametrize("lockstep", [True, False])
def test_time_never_runs_backwards_whatever_is_heard(lockstep):
    rng, clock, wall_s, readings = random.Random(1), LocalClock(2.0), 0.0, []
    for _ in range(2000):
        wall_s += rng.expovariate(0.3)
        if rng.random() < 0.3:
            clock.hear(wall_s * rng.random(), 1.0, lockstep, wall_s)
        readings.append(clock.read(wall_s))
    assert readings[-1] > 1000
    assert all(before <= after for before, after in pairwise(readings))


def test_the_default_speed_suits_short_and_long_missions():
    assert default_speed(beat_s=0.04, expected_s=6.0) == 0.15
    assert default_speed(2.0, 300.0) == 7.5
    assert default_speed(2.0, 3 * 3600.0) == 20

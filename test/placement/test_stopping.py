"""What a search says of its best plan, and how it keeps a deadline. The clock is one that the tests turn."""

import re

import numpy as np
import pytest
from support.landscapes import hills, random_points, settings

from benchmarks.reference import brute_force
from drone_fleet_planner import InputError, plan_fleet
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.cli.main import main
from drone_fleet_planner.placement.place import place_stations
from drone_fleet_planner.placement.stopping import CtrlC, Deadline

pytestmark = pytest.mark.slow

SWEEPS = {"camera__max_pitch_deg": 30, "flight__max_agl_m": 120, "coverage__revisit_s": 60}


@pytest.fixture
def steps():
    """The steps reported so far."""
    return []


def timed(ground, scenario, steps, time_s):
    """Each step that is reported takes a second."""
    deadline = Deadline(time_s, clock=lambda: float(len(steps)))
    return place_stations(ground, scenario, lambda step, _: steps.append(step), stop=deadline)


def kinds(placement):
    return [finding.kind for finding in placement.findings]


def counts_in(steps):
    return [int(found[1]) for step in steps if (found := re.search(r"best so far: (\d+) drone", step))]


def test_the_count_that_is_shown_only_falls_and_ends_at_the_plans(steps):
    scenario = settings(placement__effort=0.05)
    placement = place_stations(hills(1, nodes=71), scenario, lambda step, _: steps.append(step))
    counts = counts_in(steps)
    assert counts == sorted(counts, reverse=True) and counts[0] > counts[-1] == len(placement.poses)


@pytest.mark.parametrize("time_s", [1e-3, 60])
def test_a_deadline_ends_a_long_search_with_a_complete_plan(steps, time_s):
    ground, scenario = hills(1, nodes=71), settings(placement__effort=1000, coverage__tolerance=0)
    placement = timed(ground, scenario, steps, time_s)
    assert kinds(placement) == [Kind.CUT_SHORT] and placement.coverage_share == 1
    assert len(counts_in(steps)) <= time_s
    points = random_points(ground.area, 5000)
    assert brute_force.seen_by_any(ground, scenario, placement.poses, *points, steps=100).all()


@pytest.mark.parametrize("camera", [{}, SWEEPS])
def test_a_deadline_that_is_never_near_changes_nothing(steps, camera):
    ground, scenario = hills(1, nodes=51), settings(placement__effort=0.03, **camera)
    free, unhurried = place_stations(ground, scenario), timed(ground, scenario, steps, 1e9)
    assert np.array_equal(free.poses, unhurried.poses) and not unhurried.findings


def test_either_of_two_stops_answers_for_the_one_that_came():
    ctrl_c, ticks = CtrlC(), iter([0.0])
    either = Deadline(10, clock=lambda: next(ticks, 3.0)) | ctrl_c
    assert (either.is_timed, either.share_used(), either.finding().kind) == (True, 0.3, Kind.CUT_SHORT)
    with ctrl_c:
        raise KeyboardInterrupt
    assert either.share_used() > 1 and either.finding().kind is Kind.INTERRUPTED
    with pytest.raises(ZeroDivisionError), ctrl_c:
        raise ZeroDivisionError
    assert either.share_used() == 0.3


@pytest.mark.parametrize("camera", [{}, SWEEPS])
def test_a_second_ctrl_c_keeps_the_last_complete_plan_or_gives_up_if_there_is_none(camera):
    def impatient(step, share_done):
        if step.startswith(("Trying", "Choosing", "Completing")):
            raise KeyboardInterrupt

    ground, scenario = hills(1, nodes=71), settings(placement__effort=0.05, **camera)
    if camera:
        with pytest.raises(KeyboardInterrupt):
            place_stations(ground, scenario, impatient)
    else:
        placement = place_stations(ground, scenario, impatient)
        assert kinds(placement) == [Kind.INTERRUPTED] and placement.coverage_share == 1


def test_sweeps_keep_a_deadline_with_a_quick_plan(steps):
    scenario = settings(placement__effort=1000, **SWEEPS)
    placement = timed(hills(1, nodes=31), scenario, steps, 1e-3)
    assert Kind.CUT_SHORT in kinds(placement) and placement.coverage_share == 1


def test_the_plan_command_takes_a_deadline(tmp_path, capsys):
    words = ["plan", "--terrain", "mountain", "--effort", "1000", "--out", str(tmp_path)]
    assert main([*words, "--time", "0.001"]) == 0
    assert "cut short" in " ".join(capsys.readouterr().out.split()) and main(["verify", str(tmp_path)]) == 0


@pytest.mark.parametrize("seconds", ["0", "-3", "soon", "nan"])
def test_a_deadline_that_is_no_time_is_refused(seconds, capsys):
    with pytest.raises(SystemExit) as refusal:
        main(["plan", "--terrain", "mountain", f"--time={seconds}"])
    assert refusal.value.code == 2 and "seconds above 0" in capsys.readouterr().err


def test_the_library_refuses_it_too():
    with pytest.raises(InputError, match="more than 0 seconds"):
        plan_fleet(settings(), time_s=0)

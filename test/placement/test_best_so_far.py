"""What a search says of its best plan, and how it keeps a deadline. The clock is one that the tests turn."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from support import brute_force
from support.landscapes import hills, random_points, settings

from drone_fleet_planner import InputError, plan_fleet
from drone_fleet_planner.cli.main import main
from drone_fleet_planner.placement import best_so_far
from drone_fleet_planner.placement.place import OUT_OF_TIME, place_stations

pytestmark = pytest.mark.slow

SWEEPS = {"camera__max_pitch_deg": 30, "flight__max_agl_m": 120, "coverage__revisit_s": 60}


@pytest.fixture
def steps(monkeypatch):
    """The steps reported so far. Each takes a second."""
    heard = []
    monkeypatch.setattr(best_so_far, "time", SimpleNamespace(monotonic=lambda: float(len(heard))))
    return heard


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
    placement = place_stations(ground, scenario, lambda step, _: steps.append(step), time_s=time_s)
    assert placement.findings == (OUT_OF_TIME,) and placement.coverage_share == 1
    assert len(counts_in(steps)) <= time_s
    points = random_points(ground.area, 5000)
    assert brute_force.seen_by_any(ground, scenario, placement.poses, *points, steps=100).all()


def test_a_deadline_that_is_never_near_changes_nothing(steps):
    ground, scenario = hills(1, nodes=51), settings(placement__effort=0.03)
    free, timed = place_stations(ground, scenario), place_stations(ground, scenario, time_s=1e6)
    assert np.array_equal(free.poses, timed.poses) and not timed.findings


def test_sweeps_keep_a_deadline_with_a_quick_plan(steps):
    scenario = settings(placement__effort=1000, **SWEEPS)
    placement = place_stations(hills(1, nodes=31), scenario, lambda step, _: steps.append(step), time_s=1e-3)
    assert OUT_OF_TIME in placement.findings and placement.coverage_share == 1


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

"""Looks counted from made-up measurements, four to a second."""

import numpy as np
import pytest

from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.scenario.survey import CameraSettings
from drone_fleet_planner.vehicles.sweep_progress import PATIENCE_S, SweepProgress

VIEWS = (View(359.0, -30.0), View(89.0, -60.0))


def progress(views=VIEWS, **camera):
    return SweepProgress(views, CameraSettings(**camera), tolerance=View(2.0, 1.0))


def hold(sweep, measured, start_s, end_s):
    for now_s in np.arange(start_s, end_s + 0.1, 0.25):
        sweep.observe(float(now_s), measured)


def test_views_are_counted_in_order_and_only_after_a_whole_dwell():
    sweep = progress()
    hold(sweep, VIEWS[1], 0, 4)
    assert (sweep.looks, sweep.view) == (0, -1)
    hold(sweep, View(0.5, -30.9), 4.25, 7)
    assert (sweep.looks, sweep.view) == (0, 0)
    hold(sweep, VIEWS[0], 7.25, 9)
    assert (sweep.looks, sweep.looked_s, sweep.view, sweep.target) == (1, 7.25, -1, VIEWS[1])
    hold(sweep, VIEWS[1], 9.25, 12.25)
    assert (sweep.looks, sweep.looked_s, sweep.target) == (2, 12.25, VIEWS[0])


@pytest.mark.parametrize("stray", [View(1.5, -30.0), View(359.0, -28.5), None])
def test_straying_starts_the_dwell_again(stray):
    sweep = progress()
    hold(sweep, VIEWS[0], 0, 2)
    sweep.observe(2.25, stray)
    hold(sweep, VIEWS[0], 2.5, 6)
    assert (sweep.looks, sweep.looked_s) == (1, 5.5)


def test_time_without_measurements_is_no_dwell():
    sweep = progress()
    hold(sweep, VIEWS[0], 0, 1)
    hold(sweep, VIEWS[0], 4, 8)
    assert (sweep.looks, sweep.looked_s) == (1, 7)


def test_a_single_view_is_never_left():
    sweep = progress(VIEWS[:1])
    hold(sweep, VIEWS[0], 0, 30)
    assert (sweep.looks, sweep.looked_s, sweep.view) == (10, 30, 0)


def test_a_view_is_overdue_after_its_turn_and_the_patience_until_it_is_held():
    sweep = progress(turn_deg_s=9.0)
    deadline_s = 3 + 90 / 9 + PATIENCE_S
    hold(sweep, VIEWS[0], 0, deadline_s)
    assert not sweep.overdue
    sweep.observe(deadline_s + 0.25, VIEWS[0])
    hold(sweep, VIEWS[1], deadline_s + 0.5, deadline_s + 3)
    assert sweep.overdue
    sweep.observe(deadline_s + 3.5, VIEWS[1])
    assert (sweep.overdue, sweep.looks) == (False, 2)


def test_a_camera_that_only_brushes_its_view_is_overdue():
    sweep = progress()
    for start_s in range(0, 10, 2):
        hold(sweep, VIEWS[0], start_s, start_s + 1.5)
        sweep.observe(start_s + 1.75, View(5.0, -30.0))
    assert (sweep.overdue, sweep.looks) == (True, 0)

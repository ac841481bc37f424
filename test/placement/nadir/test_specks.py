"""One camera over a flat field that is a little too large for its frame."""

import numpy as np
import pytest
from support.landscapes import flat, settings

from drone_fleet_planner.placement.nadir.cover import Cover
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.nadir.specks import with_least_specks

LENGTH_M, WIDTH_M = 1900, 1000


def leaving(strips_m, tolerance):
    """The task, and a pose so low that its frame is this much shorter than the field."""
    site = NadirSite(flat(LENGTH_M, WIDTH_M), settings(coverage__tolerance=tolerance))
    height_m = (LENGTH_M - strips_m) / 2 / np.tan(np.radians(60))
    poses = np.array([[LENGTH_M / 2, WIDTH_M / 2, 100 + height_m, 0.0]])
    return Cover(site, np.random.default_rng(0)), poses


def unproved_m2(cover, poses):
    return cover.site.certifier.unproved_m2(poses, cover.gaps.required).sum()


def test_the_unproved_area_is_that_of_the_strips_outside_the_frame():
    cover, poses = leaving(strips_m=20, tolerance=0)
    assert unproved_m2(cover, poses) == pytest.approx(20 * WIDTH_M, rel=0.1)


def test_slivers_are_closed_and_the_task_keeps_its_own_samples():
    cover, poses = leaving(strips_m=4, tolerance=0.001)
    fit = cover.fit
    moved, specks_m2 = with_least_specks(cover, poses)
    assert specks_m2 == unproved_m2(cover, moved) < 0.1 * 4 * WIDTH_M
    assert cover.fit is fit


def test_gaps_far_over_the_tolerance_are_not_taken_for_specks():
    assert with_least_specks(*leaving(strips_m=100, tolerance=0.001)) is None

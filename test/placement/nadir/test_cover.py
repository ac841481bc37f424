"""The samples that stand for the ground."""

import numpy as np
import pytest
from support.landscapes import flat, settings

from drone_fleet_planner.placement.nadir.cover import Cover
from drone_fleet_planner.placement.nadir.site import NadirSite

HEIGHT_M = 400
HALF_LENGTH_M = HEIGHT_M * np.tan(np.radians(60))


def field_of(length_m):
    return Cover(NadirSite(flat(length_m, 700), settings()), np.random.default_rng(0))


def over(*xs):
    return np.array([(x, 350, 100 + HEIGHT_M, 0) for x in xs], float)


def test_refining_gives_four_times_the_samples_and_none_on_ground_that_was_given_up():
    whole, half = field_of(4000), field_of(4000)
    coarse = whole.fit.spread
    whole.refine(over(660, 2000, 3340))
    assert whole.is_fine and whole.fit.spread == pytest.approx(4 * coarse, rel=0.15)
    half.refine(over(660))
    assert half.fit.samples.targets[:, 0].max() == pytest.approx(660 + HALF_LENGTH_M, abs=10)


def test_a_branch_learns_alone_until_it_is_adopted():
    cover = field_of(2600)
    before = {name: values.copy() for name, values in vars(cover.fit.samples).items()}
    branch = cover.branch(np.random.default_rng(1))
    branch.fit.start_round(np.empty(0, np.intp))
    branch.learn(branch.fit.measure(over(660, 660 + 2 * HALF_LENGTH_M + 2)))
    assert all(np.array_equal(values, before[name]) for name, values in vars(cover.fit.samples).items())
    cover.adopt(branch)
    assert len(cover.fit.samples) == len(branch.fit.samples) > len(before["targets"])

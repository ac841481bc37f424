"""A proof that is only brought up to date gives the same verdicts as one made afresh."""

import numpy as np
import pytest
from support.landscapes import gimbal_settings, hills

from drone_fleet_planner.coverage.certificate import Certifier
from drone_fleet_planner.coverage.witnesses import Witnesses


def random_views(ground, random, count):
    x, y = random.uniform(50, 1000, (2, count))
    angles = random.uniform(0, 2 * np.pi, count), random.uniform(-1.0, -0.2, count)
    return np.column_stack([x, y, ground.height_at(x, y) + 110, *angles])


@pytest.mark.parametrize(("seed", "slots"), [(0, 4), (1, 4), (2, 1)])
def test_the_misses_follow_views_that_change_come_and_go(seed, slots):
    random, ground = np.random.default_rng(seed), hills(seed, nodes=36, relief_m=200, cliff_m=40)
    certifier = Certifier(ground, gimbal_settings())
    squares = certifier.patches.squares
    proof = Witnesses(certifier, len(squares), slots)
    views, counts = random_views(ground, random, 25), set()
    for _ in range(12):
        kept = random.permutation(views)[random.integers(4) :]
        views = np.concatenate([kept, random_views(ground, random, random.integers(4))])
        dropped = random.integers(len(squares), size=3)
        proof.drop(dropped)
        squares = np.delete(squares, dropped, axis=0)
        rows = np.arange(random.integers(2), len(squares), random.integers(1, 3))
        expected = rows[certifier.misses(views, squares[rows], False).shares > 0]
        assert proof.missed(views, squares, rows)[0].tolist() == expected.tolist()
        counts.add(len(expected))
    assert len(counts) > 6


def test_only_the_ground_of_a_view_that_went_is_proved_again(monkeypatch):
    ground = hills(0, nodes=36, relief_m=100)
    certifier, views = (
        Certifier(ground, gimbal_settings()),
        random_views(ground, np.random.default_rng(0), 40),
    )
    squares = certifier.patches.squares
    proof, rows = Witnesses(certifier, len(squares)), []
    everything, misses = np.arange(len(squares)), certifier.misses
    unseen = len(proof.missed(views, squares, everything)[0])
    monkeypatch.setattr(certifier, "misses", lambda *given: rows.append(len(given[1])) or misses(*given))
    proof.missed(views[1:], squares, everything)
    assert unseen <= rows[0] < unseen + len(everything) / 4

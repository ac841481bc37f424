import itertools

import numpy as np
import pytest
from scipy import sparse

from drone_fleet_planner.placement.views.set_cover import EMPTY, incidence_of, swap_until_covered, with_rows


@pytest.mark.parametrize("seed", range(10))
def test_a_cover_is_found_just_when_brute_force_has_one(seed):
    random = np.random.default_rng(seed)
    covers, points = random.random((25, 16)) < 0.3, random.uniform(0, 10, (16, 3))
    covers[np.arange(25), random.integers(16, size=25)] = True
    incidence = incidence_of(sparse.csr_matrix(covers), random.permutation(16), points, 2.0)

    def is_a_cover(columns):
        apart = all(np.linalg.norm(points[a] - points[b]) > 2 for a, b in itertools.combinations(columns, 2))
        return apart and covers[:, list(columns)].any(axis=1).all()

    fewest = next(k for k in range(1, 17) if any(map(is_a_cover, itertools.combinations(range(16), k))))
    short, enough = (
        swap_until_covered(incidence, np.full(size, EMPTY, np.int32), np.ones(25, np.int32), 5000, seed)
        for size in (fewest - 1, fewest)
    )
    assert short.uncovered > 0 == enough.uncovered
    assert is_a_cover(enough.chosen)


def test_rows_that_are_added_later_give_the_same_lists():
    random = np.random.default_rng(0)
    covers, rest = random.random((25, 16)) < 0.3, (random.permutation(16), random.random((16, 3)), 2.0)
    whole, first = (incidence_of(sparse.csc_matrix(part), *rest) for part in (covers, covers[:10]))
    joined = with_rows(first, sparse.csc_matrix(covers), sparse.csr_matrix(covers[10:]))
    assert all(map(np.array_equal, joined, whole))

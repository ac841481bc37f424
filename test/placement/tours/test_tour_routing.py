from itertools import permutations, product

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from drone_fleet_planner.placement.tours.routing import laps_s, share_stations


def least_longest_lap_s(leg_s, visit_s, count):
    """Every way to share the stations, and every order of each share."""
    size, known = len(visit_s), {(): 0.0}

    def lap_s(members):
        if members not in known:
            orders = ((members[0], *rest) for rest in permutations(members[1:]))
            flying_s = min(sum(leg_s[order[k - 1], order[k]] for k in range(len(order))) for order in orders)
            known[members] = flying_s + sum(visit_s[k] for k in members)
        return known[members]

    return min(
        max(lap_s(tuple(k for k in range(size) if owners[k] == tour)) for tour in range(count))
        for owners in product(range(count), repeat=size)
    )


@pytest.mark.parametrize("seed", range(9))
def test_small_cases_match_brute_force(seed):
    random, count = np.random.default_rng(seed), 1 + seed % 3
    points = random.uniform(0, 100, (7, 2))
    leg_s, visit_s = cdist(points, points) * random.uniform(1, 1.3, (7, 7)), random.uniform(3, 60, 7)
    orders = share_stations(leg_s, visit_s, count)
    assert sorted(station for order in orders for station in order) == list(range(7))
    assert len(orders) <= count
    assert laps_s(leg_s, visit_s, orders).max() == pytest.approx(least_longest_lap_s(leg_s, visit_s, count))


def test_stations_on_separate_rings_are_toured_ring_by_ring():
    turns = np.linspace(0, 2 * np.pi, 10, endpoint=False)
    ring = 100 * np.column_stack([np.cos(turns), np.sin(turns)])
    points = np.random.default_rng(0).permutation(np.vstack([ring + np.array([x, 0]) for x in (0, 300, 600)]))
    leg_s, visit_s = cdist(points, points), np.full(30, 5.0)
    laps = laps_s(leg_s, visit_s, share_stations(leg_s, visit_s, 3))
    assert laps == pytest.approx([50 + 2000 * np.sin(np.pi / 10)] * 3)


def test_with_a_drone_for_each_station_none_tours():
    assert share_stations(np.ones((2, 2)), [10, 20], 3) == [[0], [1]]

from itertools import combinations

import numpy as np
import pytest

from drone_fleet_planner.energy.annealing import SwapProblem
from drone_fleet_planner.energy.switching_optimal import Exchange, candidate_schedules
from drone_fleet_planner.energy.switching_paper import paper_partner


def problem_of(seed, count, flight_s):
    random = np.random.default_rng(seed)
    power_w = random.uniform(30, 120, count)
    flights_s = np.full((count, count), float(flight_s))
    loss_s = 2 / count * flights_s + 0.01 + np.diag([np.inf] * count)
    usable_j = random.uniform(25_000, 35_000, count)
    return SwapProblem(usable_j, power_w, np.zeros(count), flights_s, 60 * flights_s, loss_s, 1.0, np.inf)


def covered_by_small_steps(problem, exchanges, step_s=0.25):
    energy_j, time_s, waiting, flying, lost_s = problem.usable_j.copy(), 0.0, sorted(exchanges), [], 0.0
    while energy_j.min() > 0:
        while waiting and waiting[0].time_s <= time_s:
            _, a, b = waiting.pop(0)
            energy_j[[a, b]] = energy_j[[b, a]]
            flying.append((time_s + problem.flight_s[a, b], [a, b]))
            lost_s += problem.loss_s[a, b]
        power_w = problem.power_w.copy()
        for until_s, stations in flying:
            if time_s < until_s:
                power_w[stations] = 60
        energy_j -= power_w * step_s
        time_s += step_s
    return time_s - lost_s


@pytest.mark.parametrize("seed", range(5))
def test_free_swaps_reach_the_limit(seed):
    problem = problem_of(seed, 3 + 2 * seed, 0)
    best = candidate_schedules(problem)[0]
    assert best.covered_s > 0.985 * problem.limit_s
    assert covered_by_small_steps(problem, best.exchanges) == pytest.approx(best.covered_s, abs=0.5)


@pytest.mark.parametrize("seed", range(3))
def test_the_schedule_is_as_good_as_any_single_flown_swap(seed):
    problem = problem_of(seed, 3, 20)
    singles = [(Exchange(t, a, b),) for a, b in combinations(range(3), 2) for t in range(0, 300, 15)]
    brute_s = max(covered_by_small_steps(problem, single, 1.0) for single in [(), *singles])
    best = candidate_schedules(problem)[0]
    assert covered_by_small_steps(problem, best.exchanges) == pytest.approx(best.covered_s, abs=0.5)
    assert best.covered_s >= 0.98 * brute_s


def test_eq_27_waits_for_its_threshold_and_for_savings_that_repay_the_flight():
    power_w = {0: 10.0, 1: 30.0, 2: 10.0}

    def partner(lowest_j, cost_j=0.0, switched=()):
        choice = paper_partner(0, {0: 900.0, 1: lowest_j, 2: 700.0}, power_w, switched, lambda _: cost_j)
        return choice and choice[0]

    # With 400 J the fleet has 40 s left, in which the leader's station takes exactly 400 J.
    assert (partner(401), partner(400)) == (None, 1)
    assert (partner(400, cost_j=799), partner(400, cost_j=801)) == (1, None)
    assert partner(400, switched=[1]) is None

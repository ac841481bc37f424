"""Improving a swap schedule by simulated annealing. A schedule has rows of time, station, station.

Not SciPy's annealer, which moves a fixed number of real values: here swaps are added, dropped and re-paired.
"""

import math
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.compiled import cached, subroutine
from drone_fleet_planner.base.geometry import Floats

# The temperature, as a share of the limit, at the start and at the end.
HOT, COLD = 0.01, 0.0001
# Among near equals, prefer the schedule that leaves each battery a few percent for the model's errors.
SLACK_WEIGHT, USEFUL_SLACK = 0.3, 0.04
# The columns of a schedule.
TIME, FIRST, SECOND = range(3)
# The columns of the random draws: what each of a round's numbers decides.
MOVE, ROW, WHEN, WHICH, PARTNER, ACCEPT = range(6)
DRAWS_A_ROUND = 6
# A move adds a swap, drops one, or re-pairs and retimes one, by the first of these that its draw is under.
ADD_BELOW, DROP_BELOW, NEW_PARTNER_BELOW = 0.2, 0.3, 0.55


class SwapProblem(NamedTuple):
    """The inputs of the search for a swap schedule.

    Arrays are indexed by station, and a drone has the index of the station that it holds now.
    """

    usable_j: Floats
    power_w: Floats
    home_j: Floats
    """What the drone that ends on a station must keep for the way home."""
    flight_s: Floats
    """[a, b]: how long stations a and b are empty when their drones swap."""
    flight_j: Floats
    """[a, b]: what the drone that goes from a to b draws meanwhile."""
    loss_s: Floats
    """[a, b]: the covered time that the swap costs; infinite where it is not allowed."""
    step_s: float
    """Swaps start at multiples of this."""
    horizon_s: float
    """There is no gain in lasting longer than this."""

    @property
    def limit_s(self) -> float:
        return min(float((self.usable_j - self.home_j).sum() / self.power_w.sum()), self.horizon_s)


@cached(nogil=True)
def covered_time_s(problem: SwapProblem, schedule: Floats, count: int, slack_weight: float) -> float:
    """The lifetime under the first `count` rows, in order of time, less what they cost in coverage."""
    # For each station: the energy that its drone would have had at time 0, had it always been there.
    as_if_j, power_w = problem.usable_j.copy(), problem.power_w
    held_from_s, lost_s = np.zeros(len(power_w)), 0.0
    for row in range(count):
        time_s, a, b = schedule[row, TIME], int(schedule[row, FIRST]), int(schedule[row, SECOND])
        left_a = as_if_j[a] - power_w[a] * time_s - problem.flight_j[a, b]
        left_b = as_if_j[b] - power_w[b] * time_s - problem.flight_j[b, a]
        if (
            time_s < max(held_from_s[a], held_from_s[b])
            or left_a < problem.home_j[b]
            or left_b < problem.home_j[a]
        ):
            return -math.inf
        arrive_s = time_s + problem.flight_s[a, b]
        as_if_j[a], as_if_j[b] = left_b + power_w[a] * arrive_s, left_a + power_w[b] * arrive_s
        held_from_s[a] = held_from_s[b] = arrive_s + problem.step_s / 2
        lost_s += problem.loss_s[a, b]
    lifetime_s = problem.horizon_s
    for station in range(len(power_w)):
        lifetime_s = min(lifetime_s, (as_if_j[station] - problem.home_j[station]) / power_w[station])
    slack_s = 0.0
    for station in range(len(power_w)):
        spare_s = (as_if_j[station] - problem.home_j[station]) / power_w[station] - lifetime_s
        slack_s += spare_s / (1 + spare_s / (USEFUL_SLACK * abs(lifetime_s) + 1e-9))
    return lifetime_s - lost_s + slack_weight * slack_s / len(power_w)


@cached(nogil=True)
def anneal(
    problem: SwapProblem, schedule: Floats, count: int, limit_s: float, draws: Floats
) -> tuple[Floats, int]:
    """The best schedule met on a random walk from this one. `draws` has a row in [0, 1) for each round."""
    present_s = best_s = covered_time_s(problem, schedule, count, SLACK_WEIGHT)
    present, best, best_count, trial = schedule.copy(), schedule.copy(), count, schedule.copy()
    for turn in range(len(draws)):
        _copy_rows(present, trial, count)
        trial_count = _vary(problem, trial, count, limit_s, draws[turn])
        trial_s = covered_time_s(problem, trial, trial_count, SLACK_WEIGHT)
        temperature_s = limit_s * HOT * (COLD / HOT) ** (turn / len(draws))
        if trial_s > present_s + temperature_s * math.log(1 - draws[turn, ACCEPT]):
            present, trial, count, present_s = trial, present, trial_count, trial_s
            if present_s > best_s:
                _copy_rows(present, best, count)
                best_s, best_count = present_s, count
    return best, best_count


@subroutine
def _copy_rows(source: Floats, target: Floats, count: int) -> None:
    for row in range(count):
        for column in range(3):
            target[row, column] = source[row, column]


@subroutine
def _vary(problem: SwapProblem, schedule: Floats, count: int, limit_s: float, draws: Floats) -> int:
    """Add, drop, retime or re-pair one swap. Returns the new number of rows."""
    move, row, stations = draws[MOVE], int(draws[ROW] * count), len(problem.power_w)
    steps = limit_s / problem.step_s
    if count == 0 or (move < ADD_BELOW and count < len(schedule)):
        schedule[count, TIME] = int(draws[WHEN] * steps) * problem.step_s
        schedule[count, FIRST], schedule[count, SECOND] = (
            int(draws[WHICH] * stations),
            int(draws[PARTNER] * stations),
        )
        count += 1
    elif move < DROP_BELOW:
        count -= 1
        for column in range(3):
            schedule[row, column] = schedule[count, column]
    else:
        shift = math.ceil(abs(2 * draws[WHEN] - 1) ** 3 * steps / 3) * (1 if draws[WHEN] < 0.5 else -1)
        schedule[row, TIME] = max(schedule[row, TIME] + shift * problem.step_s, 0.0)
        if move < NEW_PARTNER_BELOW:
            schedule[row, FIRST + int(2 * draws[WHICH])] = int(draws[PARTNER] * stations)
    for placed in range(1, count):
        while placed and schedule[placed, TIME] < schedule[placed - 1, TIME]:
            for column in range(3):
                schedule[placed, column], schedule[placed - 1, column] = (
                    schedule[placed - 1, column],
                    schedule[placed, column],
                )
            placed -= 1
    return count

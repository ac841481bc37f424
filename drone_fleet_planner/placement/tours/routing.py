"""Sharing stations among closed tours so that the longest lap is short.

All the tours are written in one sequence, with a mark between each and the next, and that is annealed.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drone_fleet_planner.base.compiled import helper, inlined, kernel
from drone_fleet_planner.base.geometry import Floats

Orders = list[list[int]]
"""For each drone, its stations in the order flown."""

_MARK = -1
_STEPS_TO_A_PAIR = 250
_MOST_STEPS = 1_500_000
_MEAN_WEIGHT = 0.5
"""A mean of the laps counts too, so that shorter tours make room to take stations from the longest."""
_HEAT = (0.7, 0.01)
"""At the start and the end, as shares of the time for a station and a leg to its neighbour."""
_REHEAT = 0.15
_LONGEST_SEGMENT = 4
_NEIGHBOURS = 8
_NEAR_SHARE = 0.7
"""Of the moves, those that bring a station next to one of its nearest."""


def share_stations(
    leg_s: ArrayLike,
    visit_s: ArrayLike,
    count: int,
    *,
    seed: int = 0,
    effort: float = 1.0,
    start: Sequence[Sequence[int]] = (),
) -> Orders:
    """At most `count` tours, none empty, in order of their lowest stations.

    `leg_s[a, b]` is the finite time from station a to station b. With `start`, those tours are improved.
    """
    legs, visits = np.array(leg_s, dtype=float), np.array(visit_s, dtype=float)
    size = len(visits)
    if count >= size:
        return [[station] for station in range(size)]
    np.fill_diagonal(legs, 0.0)
    orders = [list(order) for order in start] or _nearest_neighbours(legs, count)
    orders += [[]] * (count - len(orders))
    sequence = np.array([station for order in orders for station in (*order, _MARK)], np.int64)
    nearest = np.ascontiguousarray(np.argsort(legs + legs.T, axis=1, kind="stable")[:, 1 : _NEIGHBOURS + 1])
    step_s = float(np.mean(visits + legs[np.arange(size), nearest[:, 0]])) / count
    steps = math.ceil(effort * min(_STEPS_TO_A_PAIR * size**2, _MOST_STEPS))
    hottest = _HEAT[0] * step_s * (_REHEAT if start else 1.0)
    best = sequence.copy()
    _anneal(legs, visits, nearest, sequence, sequence.copy(), best, steps, hottest, _HEAT[1] * step_s, seed)
    parts = np.split(best, np.flatnonzero(best == _MARK) + 1)
    return sorted((part[:-1].tolist() for part in parts if len(part) > 1), key=min)


def laps_s(leg_s: Floats, visit_s: Floats, orders: Orders) -> Floats:
    return np.array(
        [visit_s[order].sum() + (len(order) > 1) * leg_s[order, np.roll(order, -1)].sum() for order in orders]
    )


def _nearest_neighbours(leg_s: Floats, count: int) -> Orders:
    """One path through all the stations, cut into equal parts."""
    path, left = [0], set(range(1, len(leg_s)))
    while left:
        path.append(min(left, key=leg_s[path[-1]].__getitem__))
        left.remove(path[-1])
    return [part.tolist() for part in np.array_split(path, count)]


@kernel
def _anneal(
    leg_s: Floats,
    visit_s: Floats,
    nearest: NDArray[np.int64],
    sequence: NDArray[np.int64],
    trial: NDArray[np.int64],
    best: NDArray[np.int64],
    steps: int,
    hottest_s: float,
    coldest_s: float,
    seed: int,
) -> None:
    np.random.seed(seed)
    least_s, cost_s = _cost_s(leg_s, visit_s, sequence)
    least_s += 1e-3 * cost_s
    for step in range(steps):
        _vary(nearest, sequence, trial)
        longest_s, trial_s = _cost_s(leg_s, visit_s, trial)
        heat_s = hottest_s * (coldest_s / hottest_s) ** (step / steps)
        if trial_s <= cost_s - heat_s * math.log(1 - np.random.random()):
            sequence, trial, cost_s = trial, sequence, trial_s
            if longest_s + 1e-3 * cost_s < least_s:
                least_s = longest_s + 1e-3 * cost_s
                _copy(sequence, best)


@helper
def _cost_s(leg_s: Floats, visit_s: Floats, sequence: NDArray[np.int64]) -> tuple[float, float]:
    """The longest lap, and a smooth stand-in for it."""
    longest_s, lap_s, powers, tours, first, last = 0.0, 0.0, 0.0, 0, _MARK, _MARK
    for station in sequence:
        if station == _MARK:
            lap_s += leg_s[last, first] if first != _MARK else 0.0
            longest_s, powers = max(longest_s, lap_s), powers + lap_s**8
            lap_s, first, tours = 0.0, _MARK, tours + 1
        elif first == _MARK:
            lap_s, first, last = visit_s[station], station, station
        else:
            lap_s, last = lap_s + leg_s[last, station] + visit_s[station], station
    smooth_s = math.sqrt(math.sqrt(math.sqrt(powers / tours)))
    return longest_s, (1 - _MEAN_WEIGHT) * longest_s + _MEAN_WEIGHT * smooth_s


@helper
def _vary(nearest: NDArray[np.int64], sequence: NDArray[np.int64], trial: NDArray[np.int64]) -> None:
    """Exchange two entries, reverse a stretch, or move one. The last mark stays where it is."""
    _copy(sequence, trial)
    size, kind = len(sequence) - 1, np.random.random()
    one, other = int(np.random.random() * size), int(np.random.random() * size)
    if sequence[one] != _MARK and np.random.random() < _NEAR_SHARE:
        wanted = nearest[sequence[one], int(np.random.random() * nearest.shape[1])]
        for place in range(size):
            other = place if sequence[place] == wanted else other
        other = min(max(other + int(3 * np.random.random()) - 1, 0), size - 1)
    low, high = min(one, other), max(one, other)
    if kind < 0.2:
        trial[low], trial[high] = trial[high], trial[low]
    elif kind < 0.45:
        _reverse(trial, low, high)
    else:
        # Moving a stretch past its neighbour is three reversals. Leaving one out turns that stretch round.
        length = int(np.random.random() ** 2 * (_LONGEST_SEGMENT if kind < 0.85 else size))
        cut = min(low + length, high) if one < other else max(high - length - 1, low)
        is_turned = np.random.random() < 0.5
        if not (is_turned and one < other):
            _reverse(trial, low, cut)
        if not (is_turned and one > other):
            _reverse(trial, cut + 1, high)
        _reverse(trial, low, high)


@inlined
def _reverse(sequence: NDArray[np.int64], low: int, high: int) -> None:
    for k in range((high - low + 1) // 2):
        sequence[low + k], sequence[high - k] = sequence[high - k], sequence[low + k]


@inlined
def _copy(source: NDArray[np.int64], destination: NDArray[np.int64]) -> None:
    for k in range(len(source)):
        destination[k] = source[k]

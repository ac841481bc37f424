"""The level method for scheduling uniform machines, used to choose who swaps with whom, and when.

Each station is taken to draw constant power. For a target lifetime, the drone that would fall furthest
short trades the rest of its itinerary with whichever drone, at whichever moment, removes most of the
shortfall. With instant swaps that reaches the limit in fewer swaps than there are drones. Flown swaps
have no such rule, so their schedule is then annealed.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.energy.annealing import DRAWS_A_ROUND, SwapProblem, anneal, covered_time_s

STEPS = 200
TARGETS = 10
NEEDIEST_TRIED = 3
ROUNDS_A_PAIR, MOST_ROUNDS = 600, 60_000


class Exchange(NamedTuple):
    """One swap of a schedule: its time from now, and the indices of its two stations."""

    time_s: float
    first: int
    second: int


class Candidate(NamedTuple):
    """A swap schedule, and the covered time that the model expects of it."""

    covered_s: float
    exchanges: tuple[Exchange, ...]


def candidate_schedules(problem: SwapProblem) -> list[Candidate]:
    """The best schedule found for each number of swaps, best first. The empty one is left out."""
    staying = _rated(problem, ())
    if staying.covered_s <= problem.step_s:
        return []
    flown = bool(problem.flight_s.any())
    found = [
        _rated(problem, exchanges)
        for target_s in np.linspace(problem.limit_s, staying.covered_s, TARGETS, endpoint=False)
        for thrifty in {False, flown}
        for exchanges in _level(problem, float(target_s), thrifty)
    ]
    best = {len(each.exchanges): each for each in sorted(found)}
    if flown:
        starts = [*sorted(found, reverse=True)[:1], staying, staying]
        annealed = [_annealed(problem, start.exchanges, seed) for seed, start in enumerate(starts)]
        best.update((len(each.exchanges), each) for each in sorted(annealed))
    return sorted((each for each in best.values() if each.covered_s > staying.covered_s), reverse=True)


def _rated(problem: SwapProblem, exchanges: tuple[Exchange, ...]) -> Candidate:
    rows = np.array(exchanges, dtype=float).reshape(-1, 3)
    return Candidate(covered_time_s(problem, rows, len(rows), 0.0), exchanges)


def _annealed(problem: SwapProblem, exchanges: tuple[Exchange, ...], seed: int) -> Candidate:
    rows = np.zeros((len(exchanges) + len(problem.power_w), 3))
    rows[: len(exchanges)] = np.reshape(exchanges, (-1, 3))
    draws = np.random.default_rng(seed).random(
        (min(ROUNDS_A_PAIR * problem.flight_s.size, MOST_ROUNDS), DRAWS_A_ROUND)
    )
    rows, count = anneal(problem, rows, len(exchanges), problem.limit_s, draws)
    return _rated(problem, tuple(Exchange(float(time_s), int(a), int(b)) for time_s, a, b in rows[:count]))


class _Itineraries(NamedTuple):
    """Indexed by drone, and by step where there are two axes."""

    station: NDArray[np.int64]
    spent_j: Floats
    free_s: Floats
    """How long the drone then stays where it is."""
    total_j: Floats


def _level(problem: SwapProblem, target_s: float, thrifty: bool) -> Iterator[tuple[Exchange, ...]]:
    """Add one swap at a time, for the neediest drone that a swap can help."""
    count = len(problem.power_w)
    times_s = np.arange(0, target_s, problem.step_s * math.ceil(target_s / problem.step_s / STEPS))
    exchanges: tuple[Exchange, ...] = ()
    for _ in range(min(2 * count, count + 10)):
        itineraries = _itineraries(problem, exchanges, times_s, target_s)
        short_j = itineraries.total_j - problem.usable_j
        neediest = [int(drone) for drone in np.argsort(-short_j)[:NEEDIEST_TRIED] if short_j[drone] > 0]
        trades = (_best_trade(problem, itineraries, drone, times_s, thrifty) for drone in neediest)
        exchange = next(filter(None, trades), None)
        if exchange is None:
            return
        exchanges = tuple(sorted((*exchanges, exchange)))
        yield exchanges


def _best_trade(
    problem: SwapProblem, itineraries: _Itineraries, drone: int, times_s: Floats, thrifty: bool
) -> Exchange | None:
    """A thrifty search weighs what a swap removes of the shortfall against the coverage that it costs."""
    station, spent_j, free_s, total_j = itineraries
    short_j, here = total_j - problem.usable_j, station[drone]
    flight_s, loss_s = problem.flight_s[here, station], problem.loss_s[here, station]
    their_rest_j = total_j[:, None] - spent_j - problem.power_w[station] * flight_s
    my_rest_j = total_j[drone] - spent_j[drone] - problem.power_w[here] * flight_s
    mine_j = spent_j[drone] + problem.flight_j[here, station] + their_rest_j - problem.usable_j[drone]
    theirs_j = spent_j + problem.flight_j[station, here] + my_rest_j - problem.usable_j[:, None]
    before_j = short_j[drone] + np.maximum(short_j, 0)[:, None]
    removed_j = before_j - np.maximum(mine_j, 0) - np.maximum(theirs_j, 0)
    allowed = (flight_s < np.minimum(free_s, free_s[drone])) & np.isfinite(loss_s)
    allowed &= removed_j > 1e-3 * short_j[drone]
    if not allowed.any():
        return None
    loss_s = np.where(allowed, loss_s, 1.0)
    merit = removed_j / loss_s if thrifty else removed_j * (1 - 0.1 * loss_s / times_s[-1])
    # Among equals, the trade that settles this drone exactly, as the level method does.
    merit = merit * (1 - 1e-4 * np.abs(mine_j) / problem.usable_j.max())
    partner, step = np.unravel_index(np.argmax(np.where(allowed, merit, -np.inf)), merit.shape)
    return Exchange(float(times_s[step]), int(here[step]), int(station[partner, step]))


def _itineraries(
    problem: SwapProblem, exchanges: tuple[Exchange, ...], times_s: Floats, target_s: float
) -> _Itineraries:
    count, power_w = len(problem.power_w), problem.power_w
    station = np.repeat(np.arange(count)[:, None], len(times_s), axis=1)
    spent_j = np.outer(power_w, times_s)
    free_s = np.repeat((target_s - times_s)[None, :], count, axis=0)
    holder, offset_j = list(range(count)), np.zeros(count)
    for time_s, a, b in exchanges:
        step, arrive_s = int(np.searchsorted(times_s, time_s)), time_s + problem.flight_s[a, b]
        for old, new in ((a, b), (b, a)):
            drone = holder[old]
            offset_j[drone] += power_w[old] * time_s + problem.flight_j[old, new] - power_w[new] * arrive_s
            station[drone, step:] = new
            spent_j[drone, step:] = offset_j[drone] + power_w[new] * times_s[step:]
            free_s[drone, :step] = np.minimum(free_s[drone, :step], time_s - times_s[:step])
            free_s[drone, step : np.searchsorted(times_s, arrive_s, side="right")] = 0
        holder[a], holder[b] = holder[b], holder[a]
    last = np.argsort(holder)
    return _Itineraries(station, spent_j, free_s, offset_j + power_w[last] * target_s + problem.home_j[last])

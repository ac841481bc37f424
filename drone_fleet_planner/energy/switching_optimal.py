"""Choosing who swaps with whom, and when, on a model in which each station draws constant power.

For a target lifetime, the drone that would fall furthest short trades the rest of its itinerary with
whichever drone, at whichever moment, removes most of the shortfall. With free swaps this is the level
method for uniform machines, which reaches the limit in fewer swaps than there are drones.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.geometry import Floats

STEPS = 200
TARGETS = 10


@dataclass(frozen=True)
class SwapProblem:
    """Indexed by station; a drone has the index of the station that it holds now."""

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


class Exchange(NamedTuple):
    time_s: float
    first: int
    second: int


class Candidate(NamedTuple):
    covered_s: float
    exchanges: tuple[Exchange, ...]


def candidate_schedules(problem: SwapProblem) -> list[Candidate]:
    """The best schedule found for each number of swaps, best first. The empty one is left out."""
    staying_s = covered_time_s(problem, ())
    if staying_s <= problem.step_s:
        return []
    best: dict[int, Candidate] = {}
    for target_s in np.linspace(problem.limit_s, staying_s, TARGETS, endpoint=False):
        for thrifty in (False, True) if problem.flight_s.any() else (False,):
            for exchanges in _level(problem, float(target_s), thrifty):
                candidate = Candidate(covered_time_s(problem, exchanges), exchanges)
                if candidate > best.get(len(exchanges), Candidate(staying_s, ())):
                    best[len(exchanges)] = candidate
    return sorted(best.values(), reverse=True)


def covered_time_s(problem: SwapProblem, exchanges: tuple[Exchange, ...]) -> float:
    """The lifetime under a schedule, less what its swaps cost in coverage."""
    # For each station: its drone's energy, as it would have been at time 0 had the drone always been there.
    as_if_j, power_w, lost_s = problem.usable_j.copy(), problem.power_w, 0.0
    for time_s, a, b in exchanges:
        lifetime_s = float(np.min((as_if_j - problem.home_j) / power_w))
        if lifetime_s <= time_s:
            break
        arrive_s = time_s + problem.flight_s[a, b]
        left_a, left_b = as_if_j[a] - power_w[a] * time_s, as_if_j[b] - power_w[b] * time_s
        as_if_j[b] = left_a - problem.flight_j[a, b] + power_w[b] * arrive_s
        as_if_j[a] = left_b - problem.flight_j[b, a] + power_w[a] * arrive_s
        lost_s += problem.loss_s[a, b]
    return min(float(np.min((as_if_j - problem.home_j) / power_w)), problem.horizon_s) - lost_s


def _level(problem: SwapProblem, target_s: float, thrifty: bool) -> Iterator[tuple[Exchange, ...]]:
    """Add one swap at a time. A thrifty search weighs each swap's use against its cost."""
    count = len(problem.power_w)
    times_s = np.arange(0, target_s, problem.step_s * math.ceil(target_s / problem.step_s / STEPS))
    exchanges: tuple[Exchange, ...] = ()
    for _ in range(min(2 * count, count + 10)):
        station, spent_j, total_j, free_s = _itineraries(problem, exchanges, times_s, target_s)
        short_j = total_j - problem.usable_j
        worst = int(np.argmax(short_j))
        if short_j[worst] <= 0:
            return
        here = station[worst]
        flight_s, loss_s = problem.flight_s[here, station], problem.loss_s[here, station]
        rest_j = total_j[:, None] - spent_j - problem.power_w[station] * flight_s
        own_rest_j = total_j[worst] - spent_j[worst] - problem.power_w[here] * flight_s
        mine_j = spent_j[worst] + problem.flight_j[here, station] + rest_j - problem.usable_j[worst]
        theirs_j = spent_j + problem.flight_j[station, here] + own_rest_j - problem.usable_j[:, None]
        before_j = short_j[worst] + np.maximum(short_j, 0)[:, None]
        relief_j = before_j - np.maximum(mine_j, 0) - np.maximum(theirs_j, 0)
        allowed = (flight_s < np.minimum(free_s, free_s[worst])) & np.isfinite(loss_s)
        allowed &= relief_j > 1e-3 * short_j[worst]
        if not allowed.any():
            return
        loss_s = np.where(allowed, loss_s, 1.0)
        # Among equals, the cheaper swap, and then the one that leaves both drones most to spare.
        merit = relief_j / loss_s if thrifty else relief_j * (1 - 0.1 * loss_s / target_s)
        merit = merit * (1 - 1e-4 * np.maximum(mine_j, theirs_j) / problem.usable_j.max())
        partner, step = np.unravel_index(np.argmax(np.where(allowed, merit, -np.inf)), merit.shape)
        exchange = Exchange(float(times_s[step]), int(here[step]), int(station[partner, step]))
        exchanges = tuple(sorted((*exchanges, exchange)))
        yield exchanges


def _itineraries(
    problem: SwapProblem, exchanges: tuple[Exchange, ...], times_s: Floats, target_s: float
) -> tuple[NDArray[np.int64], Floats, Floats, Floats]:
    """For each drone and step: its station, the energy spent so far, and how long it then stays put."""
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
    return station, spent_j, offset_j + power_w[last] * target_s + problem.home_j[last], free_s

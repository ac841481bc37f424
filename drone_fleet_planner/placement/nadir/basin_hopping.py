"""Basin hopping: shake the stations around a gap, let them descend, and keep what is not much worse.

Unlike the usual method, a trial moves only a few neighbours, so many trials run at once in different places.
Some trials add, drop or relocate a station instead of shaking.
"""

from functools import partial

import numpy as np

from drone_fleet_planner.base.compiled import in_parallel
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.placement.nadir.fit import Fit, Layout, Trial, TrialResult
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.nadir.trials import SHAKEN, Draws, unshaken


def trial_budget(site: NadirSite, stations: float) -> float:
    """The largest fleets get no more than large ones, so that they still finish."""
    params = site.params.nadir
    return float(np.interp(stations, params.budget_fleets, params.budgets)) * site.scenario.placement.effort


class BasinHopper:
    """Runs rounds of trials. It draws every random number on the calling thread, so cores change nothing."""

    def __init__(self, site: NadirSite, random: np.random.Generator, least_runs: int = 2) -> None:
        self.site, self.random, self._least_runs = site, random, least_runs
        self._params, self.trials = site.params.hops, 0
        self._ranking, self._ranking_age = np.empty((0, 4)), self._params.ranking_rounds

    def hop(self, fit: Fit, layout: Layout, price: float = 0.0, temperature: float = 1.0) -> Layout:
        """One round of trials. Each group of stations has a run of shakes, and some others an exchange.

        With a `price`, a station is added where it lowers the total by more, and dropped where it saves less.
        """
        poses = layout.poses
        fit.start_round(layout.rows)
        self._rank(fit, poses)
        size = self._group_size(len(poses), temperature)
        groups = self._groups(fit, layout, size)
        draws, shakes = self._draws(len(groups), temperature), len(groups) * self._params.run
        trials = [Trial(group, poses[group], run) for group, run in zip(groups, draws, strict=True)]
        exchanges = self.random.binomial(shakes, self._params.exchange_share * (2 if price else 1))
        for gap in self._gaps(fit, layout, exchanges):
            group = _nearest_first(poses, fit.samples.targets[gap])[:size]
            new = self._turned(fit.samples.viewpoints[gap])
            trials.append(self._exchange(poses, group, new, temperature, price))
        self.trials += shakes + exchanges
        results = [result for result in in_parallel(partial(fit.attempt, poses), trials) if result]
        return _applied(fit, layout, sorted(results, key=lambda result: result.rise - result.allowed_rise))

    def scattered(self, fit: Fit, count: int) -> Floats:
        """Stations over random samples."""
        viewpoints = fit.samples.viewpoints[self.random.integers(fit.spread, size=count)]
        return np.array([self._turned(pose) for pose in viewpoints])

    def _group_size(self, stations: int, temperature: float) -> int:
        if temperature > 1:
            return self._params.hot_group
        return stations if stations <= self._params.small_fleet else self._params.group

    def _rank(self, fit: Fit, poses: Floats) -> None:
        """The stations, least useful first. It is slow to work out, so it is kept for some rounds."""
        self._ranking_age += 1
        if self._ranking_age >= self._params.ranking_rounds:
            self._ranking, self._ranking_age = poses[np.argsort(fit.worth(poses), kind="stable")], 0

    def _gaps(self, fit: Fit, layout: Layout, count: int) -> Indices:
        """Samples to work on, drawn with chances in proportion to their shortfalls."""
        if not len(layout.rows):
            return self.random.integers(len(fit.samples), size=count)
        chances = np.cumsum(np.sqrt(layout.costs))
        return layout.rows[np.searchsorted(chances, self.random.random(count) * chances[-1])]

    def _groups(self, fit: Fit, layout: Layout, size: int) -> list[Indices]:
        """The stations around some gaps. Groups seldom overlap, since only one of those could be kept."""
        poses, groups, spare = layout.poses, [], []
        is_free = np.ones(len(poses), dtype=bool)
        wanted = max(self._least_runs, len(poses) // self._params.stations_per_run)
        for gap in self._gaps(fit, layout, wanted):
            group = _nearest_first(poses, fit.samples.targets[gap])[:size]
            if np.count_nonzero(~is_free[group]) <= self._params.most_taken and is_free[group[:2]].all():
                groups.append(group[is_free[group]])
                is_free[group] = False
            else:
                spare.append(group)
        return groups + spare[: max(self._least_runs - len(groups), 0)]

    def _draws(self, runs: int, temperature: float) -> list[Draws]:
        """Each shake moves one to three stations in place, height or heading, or several of those."""
        site, random, length = self.site, self.random, self._params.run
        shape = (runs, length, SHAKEN)
        is_shaken = random.random(shape).argsort(axis=2) <= random.binomial(2, 0.3, (runs, length, 1))
        slides, climbs, turns = random.random((3, *shape)) < 0.6
        slides |= ~(climbs | turns) | (site.heading is not None)
        least = np.interp(temperature, self._params.shake_temperatures, self._params.least_shakes)
        sizes = is_shaken * least * (self._params.greatest_shake / least) ** random.random((runs, length, 1))
        height_m = site.footprint_m / (2 * site.rule.half_frame_m(1)[1])
        units = site.footprint_m, site.footprint_m, height_m, self._params.shake_turn * (site.heading is None)
        shakes = random.normal(size=(*shape, 4)) * np.stack([slides, slides, climbs, turns], axis=3) * units
        slacks = temperature * self._params.mean_slack * random.exponential(size=(runs, length))
        return list(map(Draws, random.random((runs, length)), shakes * sizes[..., None], slacks))

    def _exchange(
        self, poses: Floats, group: Indices, new: Floats, temperature: float, price: float
    ) -> Trial:
        """Add a station over the gap, drop one of the less useful ones, or do both."""
        weak = self._ranking[int(len(self._ranking) * self.random.random() ** 2 / 2)]
        around = _nearest_first(poses, weak)
        kind = self.random.random()
        draws = unshaken(temperature * self._params.mean_slack * self.random.exponential())
        if price and kind < 0.3:
            return Trial(group, np.vstack([poses[group], new]), draws, -price)
        if price and kind < 0.7 and len(poses) > 1:
            return Trial(around[: len(group) + 1], poses[around[1 : len(group) + 1]], draws, price)
        if len(group) < len(poses):
            group = np.union1d(group[:-2], around[: len(group) - 1])
        return Trial(group, np.where((group == around[0])[:, None], new, poses[group]), draws)

    def _turned(self, pose: Floats) -> Floats:
        if self.site.heading is not None:
            return pose
        return np.array([*pose[:3], self.site.rule.heading_period * self.random.random()])


def _nearest_first(poses: Floats, point: Floats) -> Indices:
    return np.argsort((poses[:, 0] - point[0]) ** 2 + (poses[:, 1] - point[1]) ** 2, kind="stable")


def _applied(fit: Fit, layout: Layout, outcomes: list[TrialResult]) -> Layout:
    """Apply the outcomes that share no station, best first. If they clash, apply only the best."""
    kept, chosen = np.ones(len(layout.poses), dtype=bool), []
    for outcome in outcomes:
        if kept[outcome.stations].all():
            kept[outcome.stations] = False
            chosen.append(outcome)
    if not chosen:
        return layout
    moved = fit.measure(np.concatenate([layout.poses[kept], *(outcome.poses for outcome in chosen)]))
    allowed = sum(max(outcome.rise, outcome.allowed_rise) for outcome in chosen)
    if len(chosen) == 1 or moved.total < layout.total + allowed:
        return moved
    return _applied(fit, layout, chosen[:1])

"""Basin hopping: disturb the stations around a gap, let them descend, and keep what is not much
worse.
"""

from functools import partial

import numpy as np

from drone_fleet_planner.base.compiled import in_parallel
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.placement.fit import Fit, Layout, Trial, TrialResult
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.trials import SHAKEN, Draws, unshaken

_RUN = 12
"""The trials that one group of stations has in a row."""
_LEAST_RUNS = 2
_STATIONS_TO_A_GAP = 3
"""A round tries to find a group for one gap to every so many stations."""
_MOST_TAKEN = 2
"""A group may do without so many stations that other groups have taken."""
_ALTERNATIVES = 8
_GROUP = 7
"""How many stations descend in one trial."""
_SMALL_FLEET = 10
"""Up to this size, all do."""
_HOT_GROUP, _HOT = 5, 1.0
"""Above this heat a smaller group does as well, and sooner."""
_TEMPERATURE = 0.2
"""The mean share by which a trial may raise the total around it."""
_EXCHANGE_SHARE = 0.06
_HEATS = (0.5, 2.0)
_LEAST_SHAKES = (0.03, 0.1)
"""The least size of a shake at those heats, in footprints. Small ones pay only once a layout has settled."""
_GREATEST_SHAKE = 0.6
_TURN_GAIN = 5.0
_BUDGET_FLEETS = (0, 10, 20, 100)
_BUDGETS = (1000, 9000, 26_000, 280_000)
"""The trials for fleets of those sizes. Larger ones get no more, so that they still finish."""
_RANKING_LIFE = 10
"""Rounds for which a ranking of the stations by worth is used."""


def trial_budget(site: Site, stations: float) -> float:
    """Work is counted in trials, not seconds, so that a seed gives one plan on any machine load."""
    return float(np.interp(stations, _BUDGET_FLEETS, _BUDGETS)) * site.scenario.placement.effort


class BasinHopper:
    """Runs rounds of trials. It draws every random number on the calling thread, so cores change nothing."""

    def __init__(self, site: Site, random: np.random.Generator, least_runs: int = _LEAST_RUNS) -> None:
        self.site, self.random, self._least_runs = site, random, least_runs
        self.trials = 0
        self._spares, self._ranking_age = np.empty((0, 4)), _RANKING_LIFE

    def hop(self, fit: Fit, layout: Layout, price: float = 0.0, heat: float = 1.0) -> Layout:
        """One round: runs of shakes, and some exchanges, side by side.

        With a `price`, a station is added where it lowers the total by more, and dropped where it saves less.
        """
        poses = layout.poses
        fit.start_round(layout.rows)
        self._rank(fit, poses)
        size = _group_size(len(poses), heat)
        groups = self._groups(fit, layout, size)
        runs = len(groups)
        trials = [
            Trial(group, poses[group], draws)
            for group, draws in zip(groups, self._draws(runs, _RUN, heat), strict=True)
        ]
        exchanges = self.random.binomial(runs * _RUN, _EXCHANGE_SHARE * (2 if price else 1))
        for gap in self._gaps(fit, layout, exchanges):
            group = _nearest_first(poses, fit.samples.targets[gap])[:size]
            new = self._turned(fit.samples.viewpoints[gap])
            trials.append(self._exchange(poses, group, new, heat, price))
        self.trials += runs * _RUN + exchanges
        results = [result for result in in_parallel(partial(fit.attempt, poses), trials) if result]
        return _applied(fit, layout, sorted(results, key=lambda result: result.rise - result.allowed_rise))

    def alternatives(self, fit: Fit, layout: Layout) -> list[Layout]:
        """Other arrangements of as many stations, most of which see every sample."""
        fit.start_round(layout.rows)
        gaps = self.random.integers(len(fit.samples), size=_ALTERNATIVES)
        size = _group_size(len(layout.poses), 0.0)
        groups = [_nearest_first(layout.poses, fit.samples.targets[gap])[:size] for gap in gaps]
        trials = [
            Trial(group, layout.poses[group], draws, fit.tolerance)
            for group, draws in zip(groups, self._draws(len(groups), 1, 0.0), strict=True)
        ]
        results = in_parallel(partial(fit.attempt, layout.poses), trials)
        return [_applied(fit, layout, [result]) for result in results if result]

    def scattered(self, fit: Fit, count: int) -> Floats:
        """Stations over random samples."""
        viewpoints = fit.samples.viewpoints[self.random.integers(fit.spread, size=count)]
        return np.array([self._turned(pose) for pose in viewpoints])

    def _rank(self, fit: Fit, poses: Floats) -> None:
        self._ranking_age += 1
        if self._ranking_age >= _RANKING_LIFE:
            self._spares, self._ranking_age = poses[np.argsort(fit.worth(poses), kind="stable")], 0

    def _gaps(self, fit: Fit, layout: Layout, count: int) -> Indices:
        """Samples to work on, chosen by their shortfall."""
        if not len(layout.rows):
            return self.random.integers(len(fit.samples), size=count)
        chances = np.cumsum(np.sqrt(layout.costs))
        return layout.rows[np.searchsorted(chances, self.random.random(count) * chances[-1])]

    def _groups(self, fit: Fit, layout: Layout, size: int) -> list[Indices]:
        """The stations around some gaps. Of runs that share a station only one can be kept, so few do."""
        poses, groups, spare = layout.poses, [], []
        is_free = np.ones(len(poses), dtype=bool)
        for gap in self._gaps(fit, layout, max(self._least_runs, len(poses) // _STATIONS_TO_A_GAP)):
            group = _nearest_first(poses, fit.samples.targets[gap])[:size]
            if np.count_nonzero(~is_free[group]) <= _MOST_TAKEN and is_free[group[:2]].all():
                groups.append(group[is_free[group]])
                is_free[group] = False
            else:
                spare.append(group)
        return groups + spare[: max(self._least_runs - len(groups), 0)]

    def _draws(self, runs: int, length: int, heat: float) -> list[Draws]:
        """Each shake moves one to three stations in place, height or heading, or several of those."""
        site, random, shape = self.site, self.random, (runs, length, SHAKEN)
        is_shaken = random.random(shape).argsort(axis=2) <= random.binomial(2, 0.3, (runs, length, 1))
        slides, climbs, turns = random.random((3, *shape)) < 0.6
        slides |= ~(climbs | turns) | (site.heading is not None)
        least = np.interp(heat, _HEATS, _LEAST_SHAKES)
        sizes = is_shaken * least * (_GREATEST_SHAKE / least) ** random.random((runs, length, 1))
        footprint_m = site.footprint_m
        units = (
            footprint_m,
            footprint_m,
            footprint_m / (2 * site.rule.half_frame_m(1)[1]),
            _TURN_GAIN * (site.heading is None),
        )
        shakes = random.normal(size=(*shape, 4)) * np.stack([slides, slides, climbs, turns], axis=3) * units
        slacks = heat * _TEMPERATURE * random.exponential(size=(runs, length))
        return list(map(Draws, random.random((runs, length)), shakes * sizes[..., None], slacks))

    def _exchange(self, poses: Floats, group: Indices, new: Floats, heat: float, price: float) -> Trial:
        """Add a station over the gap, drop one of the less useful ones, or do both."""
        around = _nearest_first(poses, self._spares[int(len(self._spares) * self.random.random() ** 2 / 2)])
        kind, draws = self.random.random(), unshaken(heat * _TEMPERATURE * self.random.exponential())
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


def _group_size(stations: int, heat: float) -> int:
    return _HOT_GROUP if heat > _HOT else stations if stations <= _SMALL_FLEET else _GROUP


def _nearest_first(poses: Floats, point: Floats) -> Indices:
    return np.argsort((poses[:, 0] - point[0]) ** 2 + (poses[:, 1] - point[1]) ** 2, kind="stable")


def _applied(fit: Fit, layout: Layout, outcomes: list[TrialResult]) -> Layout:
    """Apply the outcomes that share no station, best first. If together they disappoint, apply only the
    best.
    """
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

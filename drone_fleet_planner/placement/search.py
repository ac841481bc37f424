"""The search for the fewest stations that see all the ground: which fleet to try next, and when to stop."""

import math
from collections import defaultdict
from functools import partial

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.placement.annealing import Annealer
from drone_fleet_planner.placement.basin_hopping import trial_budget
from drone_fleet_planner.placement.best_so_far import BestSoFar
from drone_fleet_planner.placement.fit import Layout
from drone_fleet_planner.placement.fleet_size import refuse_if_too_many
from drone_fleet_planner.placement.growth import grown, shrunk, unrelaxed, worst_gaps
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.specks import with_least_specks

_FIRST_OVER_FINAL = 1.9
"""About how much larger the first complete layout is than the last."""
_FLEETS = (10, 18, 60)
_FIRST_SHARES = (0.1, 0.15, 0.45)
"""The share of the trials that the first annealing gets, for those fleet sizes."""
_FIRST_PATIENCE = 0.3
"""The patience with which its gaps are closed. Annealing again does more than closing for longer."""
_HASTY = 0.1
"""Only an effort under this has less patience, since haste adds a station for every small gap."""
_MOST_TO_RESTART = 14
"""A fleet up to this size settles quickly from a random start, often better than from a larger fleet."""
_START_TRIALS, _ATTEMPT_TRIALS = 20, 30
"""The trials of a random start and of an attempt, over the fleet's size to the power of 1.5."""
_LONGER_POWER = 0.5
"""An attempt's trials grow with this power of the effort. The rest of the effort goes on more attempts."""
_CHAIN_SHARE = 0.6
"""Of those trials, for each chain."""
_START_HEAT = 0.7
_GOOD_START = 2.0
"""A start that is within this many times the best miss is not annealed further."""
_MOST_ATTEMPT_SHARE = 0.25
"""Of all the trials."""
_REHEATS = (0.5, 0.9)
_LEAST_ATTEMPTS = 4
_REHEAT_EVERY = 3
"""Where random starts are made, one attempt in so many goes on from a near miss instead."""
_CLOSE_PADS = 300
"""A miss whose total is under this many squared pads is worth all the trials that are left."""
_OVERTIME = 2.5
"""A small fleet's attempts are short and each has a fair chance, so such a miss gets this many budgets."""
_NEAR_PADS = 600
"""One under this many for each station is worth closing."""
_HOPE_POWER = 0.6
_SPECKS_SHARE = 0.03
"""Removing specks saves no drone, so it gets only this share of the trials."""
_RIVALRY = 3.0
"""The gaps of a miss that is this many times worse than the best of its size are left open."""
_MOST_TO_REFINE = 60
"""Larger fleets get fine samples only at a greater effort."""
_REPLACES = 1.3
_STATIONS_TO_AN_ADDITION = 400
_SETTLING_TRIALS, _SETTLING_REHEAT = 60, 0.4
"""For each station, after some are added."""
_MOST_RETRIES = 4
_MOST_FAILURES = 2
"""After so many additions in a row that did not help, the ground that they were for is given up."""


class Search:
    """Finds the fewest straight-down stations. `best` is always a proved layout, or None before the first."""

    def __init__(self, site: Site, random: np.random.Generator, progress: BestSoFar) -> None:
        self.site, self._random, self._progress = site, random, progress
        self._annealer = Annealer(site, random, progress)
        self.cover = self._annealer.cover
        self.best: Floats | None = None
        self.specks_m2 = 0.0
        """What `best` leaves unseen, within `coverage.tolerance`, for the sake of one station fewer."""
        self._effort = site.scenario.placement.effort
        self._misses: dict[int, Floats] = {}
        """For each size of fleet, the layout to go on from."""
        self._totals: dict[int, list[float]] = defaultdict(list)
        self._spent_at_best = 0.0

    def find_fewest(self, least: int) -> None:
        """Search until one station fewer is out of reach, or `least` stations are enough."""
        annealer = self._annealer
        self._progress("Finding a first complete layout", 0.0)
        self._complete(self.cover.fit.measure(np.empty((0, 4))), patience=0)
        assert self.best is not None
        if len(self.best) <= least:
            return
        self._misses.clear()
        self._totals.clear()
        size = len(self.best) / _FIRST_OVER_FINAL
        annealer.begin(trial_budget(self.site, size))
        layout = annealer.anneal(
            self.best, np.interp(size, _FLEETS, _FIRST_SHARES) * annealer.budget, is_priced=True
        )
        self._complete(layout, patience=_FIRST_PATIENCE * (self._effort if self._effort < _HASTY else 1))
        self._shrink(least)
        if self.specks_m2:
            self._remove_specks()
            self._shrink(least)  # a fleet that has lost its specks may have a station to spare after all

    def fit_into(self, poses: Floats) -> None:
        """Search for a complete layout of just this many stations, starting from these."""
        self._annealer.begin(trial_budget(self.site, len(poses)))
        self._close_gaps(self.cover.fit.relax(poses), patience=0)
        while self.best is None and self._is_worth_trying(len(poses)):
            self._attempt(len(poses))
        self._remove_specks()

    def wrap_up(self) -> None:
        """After an interruption, complete the layout that was being worked on, if it may beat the best."""
        latest = self._annealer.latest
        if self.best is not None and 0 < len(latest) < len(self.best) - 1:
            self.cover.blur(0)
            self._complete(self.cover.fit.relax(latest), patience=0)

    def _shrink(self, least: int) -> None:
        assert self.best is not None
        while (count := len(self.best) - 1) >= least and self._is_worth_trying(count):
            self._attempt(count)

    def _is_worth_trying(self, count: int) -> bool:
        """The further the best attempt at this size missed, the fewer of the trials it gets."""
        annealer, totals = self._annealer, self._totals[count]
        # A fleet that needs the tolerance has nothing to spare.
        if self.specks_m2 and len(totals) > max(self._effort, 1) and not self._is_near(min(totals), count):
            return False
        if len(totals) < _LEAST_ATTEMPTS:
            return annealer.spent < annealer.budget
        nearness = _CLOSE_PADS * self.site.pad_m**2 / max(min(totals), 1e-9)
        if nearness > 1 and count <= _MOST_TO_RESTART:
            return annealer.spent < _OVERTIME * annealer.budget
        share = nearness ** (_HOPE_POWER / max(self._effort, 1) ** 0.3)
        return annealer.spent < min(annealer.budget, self._spent_at_best + share * annealer.budget)

    def _remove_specks(self) -> None:
        annealer = self._annealer
        until = min(annealer.budget, annealer.spent + _SPECKS_SHARE * annealer.budget)
        if self.best is not None and self.specks_m2 and annealer.spent < until:
            self._close_gaps(self.cover.fit.relax(self.best), patience=1)
        while self.best is not None and self.specks_m2 and annealer.spent < until:
            self._attempt(len(self.best))

    def _attempt(self, count: int) -> None:
        """Try for a proved layout of this size."""
        record = min(self._totals[count], default=math.inf)
        # Fine samples take longer, and only tell near misses apart.
        may_refine = not self.cover.is_fine and count <= _MOST_TO_REFINE * max(self._effort, 1)
        if may_refine and self.best is not None and self._is_near(record, count):
            self.cover.refine(self.best)
        layout = self._candidate(count)
        # Closing gaps takes many checks of the ground, which only a near miss repays.
        is_hopeful = self._is_near(layout.total, count) and layout.total < _RIVALRY * record
        if is_hopeful or layout.total < _CLOSE_PADS * self.site.pad_m**2:
            self._close_gaps(layout, patience=1)
        else:
            self._remember(self.cover.learn(layout))

    def _candidate(self, count: int) -> Layout:
        """At first the best layout less a station; after that, the last miss or a random start, annealed."""
        cover, annealer, totals = self.cover, self._annealer, self._totals[count]
        if count not in self._misses:
            assert self.best is not None
            return shrunk(cover.fit, self.best) if count < len(self.best) else cover.fit.measure(self.best)
        poses, record = self._misses[count], min(totals)
        cover.forget()
        if count <= _MOST_TO_RESTART and (len(totals) % _REHEAT_EVERY or not self._is_near(record, count)):
            layout = self._annealed(count, None, _START_TRIALS * count**1.5, _START_HEAT)
            # A short start already shows whether the stations have fallen into a good pattern, and more heat
            # might shake them out of a very good one.
            if not self._is_near(layout.total, count) or layout.total < _GOOD_START * record:
                return layout
            poses = layout.poses
        reheat = self._random.uniform(*_REHEATS)
        trials = _ATTEMPT_TRIALS * count**1.5 * max(self._effort, 1) ** _LONGER_POWER
        trials = min(trials, _MOST_ATTEMPT_SHARE * annealer.budget)
        return self._annealed(count, poses, reheat * trials, reheat)

    def _annealed(self, count: int, poses: Floats | None, trials: float, reheat: float) -> Layout:
        """From these poses, or from random ones. A small fleet's trials are shared between two chains."""

        def run(annealer: Annealer, share: float = 1.0) -> Layout:
            start = annealer.scattered(count) if poses is None else poses
            return annealer.cover.learn(annealer.anneal(start, share * trials, reheat))

        if count > _MOST_TO_RESTART:
            return run(self._annealer)
        return self._annealer.best_chain(partial(run, share=_CHAIN_SHARE))

    def _is_near(self, total: float, count: float) -> bool:
        return total < _NEAR_PADS * count * self.site.pad_m**2

    def _remember(self, layout: Layout) -> None:
        """A miss replaces the last unless it is clearly worse, which keeps the search moving."""
        count = len(layout.poses)
        self._totals[count].append(layout.total)
        if layout.total <= _REPLACES * min(self._totals[count]):
            self._misses[count] = layout.poses

    def _close_gaps(self, layout: Layout, patience: float) -> tuple[Layout, bool]:
        """The layout after closing what gaps it can, and whether it is good enough to keep."""
        site, cover = self.site, self.cover
        layout, is_proved = self._annealer.close_gaps(layout, patience)
        if is_proved or cover.meets_goal(layout):
            return self._keep(layout, 0.0), True
        is_near = self._is_near(layout.total, len(layout.poses) / 2)
        if patience and site.tolerance_m2 and is_near and (found := with_least_specks(cover, layout.poses)):
            self._remember(layout)
            return self._keep(cover.fit.measure(found[0]), found[1]), True
        self._remember(layout)
        return layout, False

    def _complete(self, layout: Layout, patience: float) -> None:
        """Add stations until the layout is proved, giving up ground that no added station helps with."""
        failures = retries = 0
        while True:
            layout, is_proved = self._close_gaps(layout, patience)
            if is_proved or (self.best is not None and len(layout.poses) >= len(self.best) - 1):
                return
            refuse_if_too_many(len(layout.poses) / (_FIRST_OVER_FINAL if self.best is None else 1), self.site)
            self._progress("Adding stations over the gaps", self._annealer.share_done)
            fit = self.cover.fit
            most = (
                len(layout.poses) / _STATIONS_TO_AN_ADDITION / patience**0.4 if patience else len(fit.samples)
            )
            gaps = worst_gaps(fit, layout, 1 + int(most))
            more = grown(fit, layout, gaps)
            hoped = layout.costs[np.isin(layout.rows, gaps)].sum()
            failures = 0 if more.total < layout.total - hoped / 2 else failures + 1
            if len(gaps) and failures <= _MOST_FAILURES:
                layout = self._settled(more) if patience >= _FIRST_PATIENCE / 2 and not failures else more
            elif self.best is None:
                layout = self._give_up(layout, gaps)
            elif patience and retries < _MOST_RETRIES:  # a smaller fleet must see all that the first one did
                failures, retries, patience = 0, retries + 1, max(2 * patience, 0.5)
            else:
                return
            patience *= 0.8 if self._annealer.spent > self._annealer.budget else 1

    def _settled(self, layout: Layout) -> Layout:
        """Annealing spreads an added station's slack, which closing gaps alone does not."""
        return self._annealer.anneal(layout.poses, _SETTLING_TRIALS * len(layout.poses), _SETTLING_REHEAT)

    def _give_up(self, layout: Layout, rows: Indices) -> Layout:
        """Without some samples; or, given none, without all that the allowed part of the layout misses."""
        if len(rows):
            self.cover.waive(rows)
            return self.cover.fit.measure(layout.poses)
        # A layout under this much strain may see little, so plain viewpoints compete with it.
        fit = self.cover.fit
        rivals = (fit.measure(self.site.airspace.allowed(layout.poses)), unrelaxed(fit))
        poses = min(rivals, key=lambda rival: np.count_nonzero(rival.costs > self.site.pad_m**2)).poses
        self.cover.accept(poses)
        return self.cover.fit.measure(poses)

    def _keep(self, layout: Layout, specks_m2: float) -> Layout:
        if self.best is None or (len(layout.poses), specks_m2) < (len(self.best), self.specks_m2):
            self.best, self.specks_m2 = layout.poses, specks_m2
            self._spent_at_best = self._annealer.spent
        return layout

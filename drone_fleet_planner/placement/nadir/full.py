"""The fewest straight-down stations that see all the ground.

1. Stations are added greedily over the gaps, for a first plan.
2. One priced annealing finds about the right number, and more are added until that layout is proved.
3. Fleets of one fewer are tried, by reheating the last failure or by random restarts, while the trials last.
"""

import math
from collections import defaultdict
from functools import partial

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.placement.engine import Run
from drone_fleet_planner.placement.nadir.annealing import Annealer
from drone_fleet_planner.placement.nadir.basin_hopping import trial_budget
from drone_fleet_planner.placement.nadir.fit import Layout
from drone_fleet_planner.placement.nadir.growth import grown, shrunk, unrelaxed, worst_gaps
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.nadir.specks import with_least_specks
from drone_fleet_planner.placement.search import grow, shrink


class FullSearch:
    """`best` is always a proved layout, or None before the first."""

    def __init__(self, site: NadirSite, random: np.random.Generator, run: Run) -> None:
        self.site, self._random, self._run, self._params = site, random, run, site.params.nadir
        self._annealer = Annealer(site, random, run)
        self.cover = self._annealer.cover
        self.best: Floats | None = None
        self.specks_m2 = 0.0
        self._effort = site.scenario.placement.effort
        self._resume_from: dict[int, Floats] = {}
        self._totals: dict[int, list[float]] = defaultdict(list)
        """For each size of fleet, the totals of the attempts that failed."""
        self._spent_at_best = 0.0

    def find_fewest(self, least: int) -> None:
        """Search until one station fewer is out of reach, or `least` stations are enough."""
        annealer, params = self._annealer, self._params
        self._run.report("Finding a first complete layout")
        self._complete(self.cover.fit.measure(np.empty((0, 4))), patience=0)
        if self._size() <= least:
            return
        self._resume_from.clear()
        self._totals.clear()
        assert self.best is not None
        size = len(self.best) / params.first_over_final
        annealer.begin(trial_budget(self.site, size))
        trials = np.interp(size, params.first_fleets, params.first_shares) * annealer.budget
        patience = params.first_patience * (self._effort if self._effort < params.hasty_effort else 1)
        self._complete(annealer.anneal(self.best, trials, is_priced=True), patience)
        shrink(self._size, self._attempt, is_worth_trying=self._is_worth_trying, least=least)
        self._remove_specks()

    def fit_into(self, poses: Floats) -> None:
        """Search for a complete layout of just this many stations, starting from these."""
        self._annealer.begin(trial_budget(self.site, len(poses)))
        self._close_gaps(self.cover.fit.relax(poses), patience=0)
        while self.best is None and self._is_worth_trying(len(poses)):
            self._attempt(len(poses))
        self._remove_specks()

    def wrap_up(self) -> None:
        """Complete the layout that was being worked on, if it may beat the best."""
        latest = self._annealer.latest
        if self.best is not None and 0 < len(latest) < len(self.best) - 1:
            self.cover.smooth(0)
            self._complete(self.cover.fit.relax(latest), patience=0)

    def _size(self) -> int:
        assert self.best is not None
        return len(self.best)

    def _is_worth_trying(self, count: int) -> bool:
        """Whether this size has trials left. The worse its best attempt was, the fewer it gets."""
        annealer, params, totals = self._annealer, self._params, self._totals[count]
        # A fleet that needs the tolerance has nothing to spare.
        if self.specks_m2 and len(totals) > max(self._effort, 1) and not self._is_near(min(totals), count):
            return False
        if len(totals) < params.least_attempts:
            return annealer.spent < annealer.budget
        nearness = params.close_insets * self.site.inset_m**2 / max(min(totals), 1e-9)
        if nearness > 1 and count <= params.most_to_restart:
            return annealer.spent < params.overtime * annealer.budget
        share = nearness ** (params.budget_decay / max(self._effort, 1) ** 0.3)
        return annealer.spent < min(annealer.budget, self._spent_at_best + share * annealer.budget)

    def _remove_specks(self) -> None:
        """This saves no drone, so it gets few of the trials."""
        annealer = self._annealer
        until = min(annealer.budget, annealer.spent + self._params.specks_share * annealer.budget)
        if self.best is not None and self.specks_m2 and annealer.spent < until:
            self._close_gaps(self.cover.fit.relax(self.best), patience=1)
        while self.best is not None and self.specks_m2 and annealer.spent < until:
            self._attempt(len(self.best))

    def _attempt(self, count: int) -> bool:
        """Try for a proved layout of this size."""
        record = min(self._totals[count], default=math.inf)
        # Fine samples take longer, and only tell near misses apart.
        may_refine = not self.cover.is_fine and count <= self._params.most_to_refine * max(self._effort, 1)
        if may_refine and self.best is not None and self._is_near(record, count):
            self.cover.refine(self.best)
        layout = self._candidate(count)
        # Closing gaps takes many checks of the ground, which only a near miss repays.
        if self._is_near(layout.total, count) and layout.total < self._params.closes_within * record:
            return self._close_gaps(layout, patience=1)[1]
        self._remember(self.cover.learn(layout))
        return False

    def _candidate(self, count: int) -> Layout:
        """At first the best layout less a station. Later, the last failure or a random start, annealed."""
        cover, annealer, totals = self.cover, self._annealer, self._totals[count]
        if count not in self._resume_from:
            assert self.best is not None
            return shrunk(cover.fit, self.best) if count < len(self.best) else cover.fit.measure(self.best)
        params, poses, record = self._params, self._resume_from[count], min(totals)
        cover.forget()
        is_turn_to_reheat = len(totals) % params.reheat_every == 0 and self._is_near(record, count)
        if count <= params.most_to_restart and not is_turn_to_reheat:
            layout = self._annealed(count, None, params.start_trials * count**1.5, params.start_reheat)
            # A short start already shows whether the stations have fallen into a good pattern, and more
            # annealing might shake them out of a very good one.
            if not self._is_near(layout.total, count) or layout.total < params.good_start * record:
                return layout
            poses = layout.poses
        reheat = self._random.uniform(*params.reheats)
        # A greater effort goes half to longer attempts, and half to more of them.
        trials = params.attempt_trials * count**1.5 * max(self._effort, 1) ** 0.5
        trials = min(trials, params.most_attempt_share * annealer.budget)
        return self._annealed(count, poses, reheat * trials, reheat)

    def _annealed(self, count: int, poses: Floats | None, trials: float, reheat: float) -> Layout:
        """From these poses, or from random ones. A small fleet's trials are shared between two chains."""

        def run(annealer: Annealer, share: float = 1.0) -> Layout:
            start = annealer.scattered(count) if poses is None else poses
            return annealer.cover.learn(annealer.anneal(start, share * trials, reheat))

        if count > self._params.most_to_restart:
            return run(self._annealer)
        return self._annealer.best_chain(partial(run, share=self._params.chain_share))

    def _is_near(self, total: float, count: float) -> bool:
        return total < self._params.near_insets * count * self.site.inset_m**2

    def _remember(self, layout: Layout) -> None:
        """Go on from this failure unless it is clearly worse than the record. So the search moves on."""
        count = len(layout.poses)
        self._totals[count].append(layout.total)
        if layout.total <= self._params.resumes_within * min(self._totals[count]):
            self._resume_from[count] = layout.poses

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
        params, annealer, failures, retries = self._params, self._annealer, 0, 0

        def attempt() -> bool:
            nonlocal layout
            layout, is_proved = self._close_gaps(layout, patience)
            return is_proved or (self.best is not None and len(layout.poses) >= len(self.best) - 1)

        def add() -> bool:
            nonlocal layout, patience, failures, retries
            self._run.checkpoint("Adding stations over the gaps", annealer.share_done)
            fit, size = self.cover.fit, len(layout.poses)
            most = size / params.stations_per_addition / patience**0.4 if patience else len(fit.samples)
            gaps = worst_gaps(fit, layout, 1 + int(most))
            more = grown(fit, layout, gaps)
            hoped = layout.costs[np.isin(layout.rows, gaps)].sum()
            failures = 0 if more.total < layout.total - hoped / 2 else failures + 1
            if len(gaps) and failures <= params.most_failures:
                is_worth_settling = patience >= params.first_patience / 2 and not failures
                layout = self._settled(more) if is_worth_settling else more
            elif self.best is None:
                layout = self._give_up(layout, gaps)
            elif patience and retries < params.most_retries:
                # A smaller fleet must see all that the first one did, so it tries harder instead.
                failures, retries, patience = 0, retries + 1, max(2 * patience, 0.5)
            else:
                return False
            patience *= 0.8 if annealer.spent > annealer.budget else 1
            return True

        excess = params.first_over_final if self.best is None else 1
        grow(self.site, lambda: len(layout.poses) / excess, attempt, add)

    def _settled(self, layout: Layout) -> Layout:
        """Annealing spreads an added station's slack, which closing gaps alone does not."""
        trials = self._params.settling_trials * len(layout.poses)
        return self._annealer.anneal(layout.poses, trials, self._params.settling_reheat)

    def _give_up(self, layout: Layout, rows: Indices) -> Layout:
        """Stop asking for these samples. With none, settle for what an allowed layout sees now."""
        if len(rows):
            self.cover.waive(rows)
            return self.cover.fit.measure(layout.poses)
        # The layout may see little once its crowded stations are gone, so a plain greedy one competes.
        fit = self.cover.fit
        rivals = (fit.measure(self.site.airspace.allowed(layout.poses)), unrelaxed(fit))
        poses = min(rivals, key=lambda rival: np.count_nonzero(rival.costs > self.site.inset_m**2)).poses
        self.cover.accept(poses)
        return self.cover.fit.measure(poses)

    def _keep(self, layout: Layout, specks_m2: float) -> Layout:
        if self.best is None or (len(layout.poses), specks_m2) < (len(self.best), self.specks_m2):
            self.best, self.specks_m2 = layout.poses, specks_m2
            self._spent_at_best = self._annealer.spent
        return layout

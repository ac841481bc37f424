"""Simulated annealing of one layout, and then closing its last gaps.

Each move is a round of basin hopping, and the ground is checked between stages. A *priced* annealing also
chooses the number of stations: each costs a price (a Lagrange multiplier), which rises while the layout has
stations to spare and falls while it has too few.
"""

import math
from collections.abc import Callable
from copy import copy

import numpy as np

from drone_fleet_planner.base.compiled import CheckIn, side_by_side
from drone_fleet_planner.base.findings import counted
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.engine import Run
from drone_fleet_planner.placement.nadir.basin_hopping import BasinHopper
from drone_fleet_planner.placement.nadir.cover import Cover
from drone_fleet_planner.placement.nadir.fit import Layout
from drone_fleet_planner.placement.nadir.growth import pruned
from drone_fleet_planner.placement.nadir.site import NadirSite

_CHAINS = 2
"""Fixed, so that the number of cores changes nothing."""


class Annealer:
    """Alternates basin hopping with checks of the ground, and counts the work against a `budget`."""

    def __init__(self, site: NadirSite, random: np.random.Generator, run: Run) -> None:
        self.cover, self.latest, self.budget = Cover(site, random), np.empty((0, 4)), math.inf
        self._site, self._hopper, self._run = site, BasinHopper(site, random), run
        self._params, self._checkpoint = site.params.annealing, run.checkpoint
        self._rounds, self._spent_before = 0, 0.0

    def begin(self, budget: float) -> None:
        self.budget, self.cover.checked_stations = budget, 0

    @property
    def spent(self) -> float:
        """In trials, with the checks of the ground counted as trials too."""
        checks = self._params.check_trials * self.cover.checked_stations
        return self._spent_before + self._hopper.trials + checks

    @property
    def share_done(self) -> float:
        return min(self.spent / self.budget, 1.0)

    def scattered(self, count: int) -> Floats:
        return self._hopper.scattered(self.cover.fit, count)

    def best_chain(self, task: Callable[["Annealer"], Layout]) -> Layout:
        """The better of two independent runs of a task, each on its own core.

        In a small fleet, trials that run at once move the same stations, so all but one would be wasted.
        """
        chains = [self._branch() for _ in range(_CHAINS)]

        def run(chain: Annealer, checkpoint: CheckIn) -> Layout:
            chain._checkpoint = checkpoint
            return task(chain)

        layouts = side_by_side(run, chains, self._checkpoint)
        best = int(np.argmin([layout.total for layout in layouts]))
        self._hopper.trials += sum(chain._hopper.trials for chain in chains)
        self.cover.checked_stations += sum(chain.cover.checked_stations for chain in chains)
        self.cover.adopt(chains[best].cover)
        return layouts[best]

    def _branch(self) -> "Annealer":
        chain, random = copy(self), np.random.default_rng(self._hopper.random.integers(2**62))
        chain.cover, chain._hopper = self.cover.branch(random), BasinHopper(self._site, random, least_runs=1)
        chain._spent_before = self.spent
        return chain

    def anneal(self, poses: Floats, trials: float, reheat: float = 1.0, is_priced: bool = False) -> Layout:
        """Hop while the temperature falls to 0. It starts at `reheat` times the full one."""
        hopper, cover, params = self._hopper, self.cover, self._params
        start, stages = hopper.trials, trials / len(poses) / params.stage_trials
        stages = int(np.clip(stages, params.least_stages, params.most_stages))
        dues = np.linspace(self._run.stop.share_used(), params.priced_until, stages + 1)[1:]
        squared_m2 = self._site.footprint_m**2
        price = params.first_price * squared_m2 * is_priced
        for stage, (left, due) in enumerate(zip(np.linspace(reheat, 0, stages), dues, strict=True), start=1):
            # Against a deadline it cools faster, since a layout that is caught hot is of little use.
            if is_priced and left and self._run.is_past(due):
                continue
            smoothing = params.fine_smoothing if cover.is_fine else params.smoothing
            cover.smooth(np.interp(left, (0, 1), smoothing))
            layout = cover.fit.relax(poses, params.descent_steps)
            layout = pruned(cover.fit, layout, price) if is_priced else layout
            layout = cover.learn(layout, is_exact=left < params.exact_below)
            while hopper.trials < start + trials * stage / stages and (is_priced or not layout.is_complete):
                layout = self._hop(layout, price, params.temperature * (max(left, 0.25) if left else 0.1))
                if is_priced and self._run.is_past(due):
                    break
            poses = layout.poses
            wanted = np.interp(left, (0, 1), params.wanted_totals) * len(poses) * squared_m2
            price *= np.clip(math.sqrt(wanted / max(layout.total, 1e-9)), *params.price_steps)
        cover.smooth(0)
        return cover.fit.relax(poses)

    def close_gaps(self, layout: Layout, patience: float) -> tuple[Layout, bool]:
        """Hop until the layout is proved or stops improving, and say which. A `patience` of 1 is usual."""
        hopper, params, record, best = self._hopper, self._params, math.inf, layout
        checked_at = improved_at = start = hopper.trials
        patience *= params.patience_trials * len(layout.poses)
        while True:
            if hopper.trials > checked_at + params.closing_trials * len(layout.poses):
                layout, checked_at = self.cover.learn(layout), hopper.trials
                best = layout if layout.total < best.total or record == math.inf else best
                if layout.total < params.progress * record:
                    record, improved_at = layout.total, hopper.trials
            if layout.is_complete:
                layout, is_proved = self.cover.prove(layout)
                if is_proved:
                    return layout, True
                checked_at = hopper.trials
                improved_at = hopper.trials if self.spent < self.budget else improved_at
            is_near = record < params.near_insets * self._site.inset_m**2
            waiting = patience * (params.near_patiences if is_near else 1)
            if hopper.trials >= min(improved_at + waiting, start + params.most_patiences * patience):
                break
            layout = self._hop(layout, 0.0, params.closing_temperature)
        if not patience:
            return layout, False
        # The last hops are unchecked, and may only have slipped their gaps between the samples.
        misses = self.cover.learn(layout), self.cover.fit.relax(best.poses)
        return min(misses, key=lambda miss: miss.total), False

    def _hop(self, layout: Layout, price: float, temperature: float) -> Layout:
        self._checkpoint(f"Trying {counted(len(layout.poses), 'station')}", self.share_done)
        layout = self._hopper.hop(self.cover.fit, layout, price, temperature)
        self.latest, self._rounds = layout.poses, self._rounds + 1
        if self._rounds % self._params.rounds_per_descent == 0:
            return self.cover.fit.relax(layout.poses, self._params.descent_steps)
        return layout

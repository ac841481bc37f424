"""Improving one layout: annealing it on blurred samples, and then closing its last gaps."""

import math
from collections.abc import Callable
from copy import copy

import numpy as np

from drone_fleet_planner.base.compiled import side_by_side
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.placement.basin_hopping import BasinHopper
from drone_fleet_planner.placement.best_so_far import BestSoFar
from drone_fleet_planner.placement.cover import Cover
from drone_fleet_planner.placement.fit import Layout
from drone_fleet_planner.placement.growth import pruned
from drone_fleet_planner.placement.site import Site

_FIRST_PRICE = 0.02
"""What a station costs at the start of a priced annealing, in squared footprints."""
_TOTALS = (1.5e-5, 2e-4)
"""The price is steered towards this blurred total for each station: when cold, and when hot. The first is
about what vanishes when the samples sharpen. They are in squared footprints too.
"""
_PRICE_STEPS = (0.5, 1.3)
_BLURS, _FINE_BLURS = (0.95, 1.1), (0.3, 1.0)
"""When cold and when hot. On sharper samples, hops mostly gain by slipping gaps between them."""
_EXACT_HEAT = 0.3
"""Under this share of the heat the checks are exact, since rough ones miss small hidden faces."""
_HEAT = 3.5
_CHAINS = 2
_CLOSING_HEAT = 0.8
_STAGES = (3, 50)
_STAGE_TRIALS = 12
"""Trials for each station between one check of the ground and the next."""
_CLOSING_TRIALS = 5
"""The same while the last gaps are closed."""
_CHECK_TRIALS = 2
"""A check of the ground takes about as long as this many trials for each station."""
_PATIENCE_TRIALS = 16
_NEAR_MISS_PATIENCES = 3
_MOST_PATIENCES = 8
_NEAR_MISS_PADS = 150
"""A layout whose total is under this many squared pads is worth more patience."""
_THIN_BLUR, _THIN_MISS_PADS = -0.3, 1.5
"""A third of the pad is tried where no sample is short by more than this."""
_PROGRESS = 0.7
"""A total under this share of the record renews the patience."""
_ROUNDS_TO_A_SPREAD = 3
_SPREAD_STEPS = 30
_ANNEALED_BY = 0.55
"""The share of the time allowed by which the priced annealing ends."""


class Annealer:
    """Hops and checks the ground by turns, and keeps count of the work."""

    def __init__(self, site: Site, random: np.random.Generator, progress: BestSoFar) -> None:
        self.cover, self.latest, self.budget = Cover(site, random), np.empty((0, 4)), math.inf
        self._site, self._hopper, self._progress = site, BasinHopper(site, random), progress
        self._report: Progress = progress
        self._rounds, self._spent_before = 0, 0.0

    def begin(self, budget: float) -> None:
        self.budget, self.cover.checked_stations = budget, 0

    @property
    def spent(self) -> float:
        """In trials, with the checks of the ground counted as trials too."""
        return self._spent_before + self._hopper.trials + _CHECK_TRIALS * self.cover.checked_stations

    @property
    def share_done(self) -> float:
        return min(self.spent / self.budget, 1.0)

    def scattered(self, count: int) -> Floats:
        return self._hopper.scattered(self.cover.fit, count)

    def best_chain(self, task: Callable[["Annealer"], Layout]) -> Layout:
        """The better of two independent runs of a task.

        Trials of a small fleet share their stations, so only one of those made at once can be kept.
        """
        chains = [self._branch() for _ in range(_CHAINS)]

        def run(chain: Annealer, report: Progress) -> Layout:
            chain._report = report
            return task(chain)

        layouts = side_by_side(run, chains, self._report)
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
        """Hop while the heat falls. If priced, stations come and go until the layout is just tight."""
        hopper, cover = self._hopper, self.cover
        start, stages = hopper.trials, int(np.clip(trials / len(poses) / _STAGE_TRIALS, *_STAGES))
        dues = np.linspace(self._progress.share_used, _ANNEALED_BY, stages + 1)[1:]
        squared_m2 = self._site.footprint_m**2
        price = _FIRST_PRICE * squared_m2 * is_priced
        for stage, (left, due) in enumerate(zip(np.linspace(reheat, 0, stages), dues, strict=True), start=1):
            # Against a deadline it cools faster, since a layout that is caught hot is of little use.
            if is_priced and left and self._progress.is_past(due):
                continue
            cover.blur(np.interp(left, (0, 1), _FINE_BLURS if cover.is_fine else _BLURS))
            layout = cover.fit.relax(poses, _SPREAD_STEPS)
            layout = cover.learn(
                pruned(cover.fit, layout, price) if is_priced else layout, left < _EXACT_HEAT
            )
            while hopper.trials < start + trials * stage / stages and (is_priced or not layout.is_complete):
                layout = self._hop(layout, price, _HEAT * (max(left, 0.25) if left else 0.1))
                if is_priced and self._progress.is_past(due):
                    break
            poses = layout.poses
            wanted = np.interp(left, (0, 1), _TOTALS) * len(poses) * squared_m2
            price *= np.clip(math.sqrt(wanted / max(layout.total, 1e-9)), *_PRICE_STEPS)
        cover.blur(0)
        return cover.fit.relax(poses)

    def close_gaps(self, layout: Layout, patience: float) -> tuple[Layout, bool]:
        """Until the layout is proved, or has stopped improving. A `patience` of 1 is usual."""
        hopper, record, best = self._hopper, math.inf, layout
        checked_at = improved_at = start = hopper.trials
        patience *= _PATIENCE_TRIALS * len(layout.poses)
        while True:
            if hopper.trials > checked_at + _CLOSING_TRIALS * len(layout.poses):
                layout, checked_at = self.cover.learn(layout), hopper.trials
                best = layout if layout.total < best.total or record == math.inf else best
                if layout.total < _PROGRESS * record:
                    record, improved_at = layout.total, hopper.trials
            if layout.is_complete:
                layout, is_proved = self.cover.prove(layout)
                if is_proved:
                    return layout, True
                checked_at = hopper.trials
                improved_at = hopper.trials if self.spent < self.budget else improved_at
            waiting = patience * (_NEAR_MISS_PATIENCES if self._is_near(record) else 1)
            if hopper.trials >= min(improved_at + waiting, start + _MOST_PATIENCES * patience):
                break
            layout = self._hop(layout, 0.0, _CLOSING_HEAT)
        if not patience:
            return layout, False
        # The last hops are unchecked, and may only have slipped their gaps between the samples.
        return self._with_thin_pad(self._better(self.cover.learn(layout), best))

    def _with_thin_pad(self, miss: Layout) -> tuple[Layout, bool]:
        """The pad only saves checks, so a layout that lacks room for all of it may still be proved."""
        cover = self.cover
        if miss.costs.max(initial=0) > (_THIN_MISS_PADS * self._site.pad_m) ** 2:
            return miss, False
        cover.blur(_THIN_BLUR)
        layout, is_proved = cover.prove(cover.fit.relax(miss.poses))
        cover.blur(0)
        return (cover.fit.measure if is_proved else cover.fit.relax)(layout.poses), is_proved

    def _better(self, layout: Layout, earlier: Layout) -> Layout:
        return min(layout, self.cover.fit.relax(earlier.poses), key=lambda miss: miss.total)

    def _is_near(self, total: float) -> bool:
        return total < _NEAR_MISS_PADS * self._site.pad_m**2

    def _hop(self, layout: Layout, price: float, heat: float) -> Layout:
        size = len(layout.poses)
        self._report(f"Trying {size} station{'s' * (size != 1)}", self.share_done)
        layout = self._hopper.hop(self.cover.fit, layout, price, heat)
        self.latest, self._rounds = layout.poses, self._rounds + 1
        if self._rounds % _ROUNDS_TO_A_SPREAD == 0:  # passes a trial's gain on beyond its own few stations
            return self.cover.fit.relax(layout.poses, _SPREAD_STEPS)
        return layout

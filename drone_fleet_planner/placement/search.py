"""The search for the fewest stations that see all the ground."""

import math

import numpy as np

from drone_fleet_planner.geometry import Floats
from drone_fleet_planner.placement.cover import Cover
from drone_fleet_planner.placement.fit import Layout
from drone_fleet_planner.placement.fleet_size import refuse_if_too_many
from drone_fleet_planner.placement.growth import grown, shrunk, worst_gaps
from drone_fleet_planner.placement.hops import Hopper, trial_budget
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.tune import T
from drone_fleet_planner.progress import Progress

_FIRST_OVER_FINAL = 1.5
"""About how much larger the first complete layout is than the last."""
_PRICES = (T("P0", 0.04), T("P1", 0.002))
"""What a station costs at the start and the end of the first annealing, in squared footprints."""
_STAGES = int(T("STAGES", 12))
_LARGE_FLEET = 60
_FIRST_SHARES = (T("F0", 0.2), T("F1", 0.7))
"""The share of the budget that the first annealing gets, for the smallest fleets and for large ones."""
_CYCLE_SHARE = T("CYC", 0.15)
_PATIENCE_SHARE = T("PAT", 0.015)
_HEAT = T("HEAT", 0.4)
_MOST_PLACINGS = 2
"""Ground that is still unseen after so many stations were put right over it is given up."""
LOG = T("LOG", 0)


class Search:
    """`best` is always a proved layout, or None before the first."""

    def __init__(self, site: Site, random: np.random.Generator, progress: Progress) -> None:
        self.site, self.cover = site, Cover(site, random)
        self.best: Floats | None = None
        self._hopper, self._progress = Hopper(site, random), progress
        self._latest, self._budget = np.empty((0, 4)), 1.0

    def find_fewest(self, least: int) -> None:
        """Search until the budget is spent, or `least` stations are enough."""
        self._progress("Finding a first complete layout", 0.0)
        self._complete(self.cover.fit.measure(self._latest))
        assert self.best is not None
        if len(self.best) <= least:
            return
        size = len(self.best) / _FIRST_OVER_FINAL
        self._budget = trial_budget(self.site, size)
        share = float(np.interp(size, (10, _LARGE_FLEET), _FIRST_SHARES))
        layout = self._anneal(self.best, share * self._budget, is_priced=True)
        self._complete(layout, patience=_PATIENCE_SHARE * self._budget)
        layout = None
        while len(self.best) > least and self._hopper.trials < self._budget:
            layout = layout or shrunk(self.cover.fit, self.best)
            layout, is_proved = self._cycle(layout)
            layout = None if is_proved else layout

    def fit_into(self, poses: Floats) -> None:
        """Search for a complete layout of just this many stations, starting from these."""
        self._budget = trial_budget(self.site, len(poses))
        layout, is_proved = self._close_gaps(self.cover.fit.relax(poses), 0)
        while not is_proved and self._hopper.trials < self._budget:
            layout, is_proved = self._cycle(layout)

    def wrap_up(self) -> None:
        """After an interruption, complete the layout that was being worked on, if it may beat the best."""
        if self.best is not None and 0 < len(self._latest) < len(self.best) - 1:
            self.cover.blur(0)
            self._complete(self.cover.fit.relax(self._latest))

    def _cycle(self, layout: Layout) -> tuple[Layout, bool]:
        layout, is_proved = self._close_gaps(layout, 0)
        if not is_proved:
            layout = self._anneal(layout.poses, _CYCLE_SHARE * self._budget, is_priced=False)
            layout, is_proved = self._close_gaps(layout, _PATIENCE_SHARE * self._budget)
        return layout, is_proved

    def _anneal(self, poses: Floats, trials: float, is_priced: bool) -> Layout:
        """Hop while the samples sharpen, the heat falls and, if priced, stations get cheaper."""
        start = self._hopper.trials
        for stage in range(_STAGES):
            left = 1 - stage / (_STAGES - 1)
            price = _PRICES[1] * (_PRICES[0] / _PRICES[1]) ** left * self.site.footprint_m**2 * is_priced
            self.cover.blur(left ** T("BP", 0.5))
            layout = self.cover.learn(self.cover.fit.measure(poses))
            while self._hopper.trials < start + trials * (stage + 1) / _STAGES:
                if layout.is_complete and not is_priced:
                    break
                layout = self._hop(layout, price, _HEAT * max(left, 0.3))
            poses = layout.poses
            if LOG > 1:
                print(f"[{len(poses)} {layout.total:.0f}]", end="")
        return layout

    def _close_gaps(self, layout: Layout, patience: float) -> tuple[Layout, bool]:
        """Hop and check by turns until the layout is proved, or has not improved for `patience` trials."""
        record, deadline = math.inf, self._hopper.trials + patience
        while True:
            layout, is_proved = self.cover.prove(layout)
            if is_proved:
                return self._keep(layout), True
            if layout.total < 0.7 * record:
                record, deadline = layout.total, self._hopper.trials + patience
            if self._hopper.trials >= deadline:
                if LOG:
                    print(
                        f"({len(layout.poses)} {layout.total:.0f} @{self._hopper.trials})", end="", flush=True
                    )
                return (self._keep(layout), True) if self.cover.meets_goal(layout) else (layout, False)
            layout = self._hop(layout, 0.0, T("EH", 0.5))

    def _complete(self, layout: Layout, patience: float = 0) -> None:
        """Add stations until the layout is proved, giving up ground that no added station helps with."""
        placings: dict[bytes, int] = {}
        while True:
            layout, is_proved = self._close_gaps(layout, patience)
            if is_proved or (self.best is not None and len(layout.poses) >= len(self.best) - 1):
                return
            refuse_if_too_many(len(layout.poses) / _FIRST_OVER_FINAL)
            fit = self.cover.fit
            most = 1 + len(layout.poses) // _LARGE_FLEET if patience else len(fit.samples)
            gaps = worst_gaps(fit, layout, most)
            places = [target.tobytes() for target in fit.samples.targets[gaps]]
            placings.update({place: placings.get(place, 0) + 1 for place in places})
            hopeless = gaps[[placings[place] > _MOST_PLACINGS for place in places]]
            layout = (
                self._give_up(layout, hopeless)
                if len(hopeless) or not len(gaps)
                else grown(fit, layout, gaps)
            )
            patience *= T("PD", 0.8)

    def _give_up(self, layout: Layout, rows: np.ndarray) -> Layout:
        """Without some samples; or, given none, without all that the allowed part of the layout misses."""
        poses, airspace = layout.poses, self.site.airspace
        if not len(rows):
            poses = airspace.settle(poses)
            poses = poses[~airspace.crowded(poses)]
            self.cover.accept(poses)
        else:
            self.cover.waive(rows)
        return self.cover.fit.measure(poses)

    def _hop(self, layout: Layout, price: float, heat: float) -> Layout:
        size = len(layout.poses)
        self._progress(
            f"Trying {size} station{'s' * (size != 1)}", min(self._hopper.trials / self._budget, 1.0)
        )
        layout = self._hopper.hop(self.cover.fit, layout, price, heat)
        self._latest = layout.poses
        return layout

    def _keep(self, layout: Layout) -> Layout:
        if LOG:
            print(
                f"<{len(layout.poses)} @{self._hopper.trials} {len(self.cover.fit.samples)}>",
                end="",
                flush=True,
            )
        if self.best is None or len(layout.poses) < len(self.best):
            self.best = layout.poses
        return layout

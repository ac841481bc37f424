"""Seeing the most with a given fleet, or a given share with the fewest stations.

This is the same annealed basin hopping as in `full`, on fixed samples. A sample's cost stops growing just
outside the frame, so the total measures unseen area.
"""

import math
from collections.abc import Callable

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.engine import Run
from drone_fleet_planner.placement.nadir.basin_hopping import BasinHopper, trial_budget
from drone_fleet_planner.placement.nadir.coverage_cost import HEIGHT_GAIN
from drone_fleet_planner.placement.nadir.fit import Fit, Layout
from drone_fleet_planner.placement.nadir.growth import grown, shrunk, worst_gaps
from drone_fleet_planner.placement.nadir.samples import samples_at
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.search import grow, shrink
from drone_fleet_planner.placement.spots import even_spots

_EDGE_CUTOFFS = 2 / 3
"""The inset over the cutoff. With it, the quadratic cost has the integral of a step at the frame's edge."""


def area_fit(site: NadirSite, spacing_footprints: float) -> tuple[Fit, float]:
    """A fit whose total is in proportion to unseen area, and the share of the area that is in easy view."""
    spots = even_spots(site.ground, spacing_footprints * site.footprint_m)
    samples = samples_at(site, spots)
    cutoff_m = site.params.nadir.partial_cutoff * math.sqrt(site.ground.area.area / len(spots))
    cutoff_m = min(cutoff_m, site.params.samples.cutoff_footprints * site.footprint_m)
    return Fit(site, samples, len(samples), _EDGE_CUTOFFS * cutoff_m, cutoff_m), len(samples) / len(spots)


class PartialSearch:
    """For `placement.drones`, or else for `coverage.goal`. `best` is None until there is an answer."""

    def __init__(self, site: NadirSite, random: np.random.Generator, run: Run) -> None:
        self.site, self._run, self._params = site, run, site.params.nadir
        self._count, self._goal = site.scenario.placement.drones, site.scenario.coverage.goal
        self._hopper = BasinHopper(site, random)
        self._fit, self._share_in_view = area_fit(site, self._params.partial_stages[0][0])
        self._layout = self._fit.measure(np.empty((0, 4)))
        self.best: Floats | None = None
        self.best_share = 0.0

    def run(self) -> None:
        self._run.report("Finding a first layout")
        self._resize()
        if not self._size():
            return
        self._offer()
        budget = trial_budget(self.site, max(self._size(), 5))
        total = budget * sum(share for _, _, share in self._params.partial_stages)
        for stage, (spacing, temperature, share) in enumerate(self._params.partial_stages):
            if stage:
                self._fit, self._share_in_view = area_fit(self.site, spacing)
            self._anneal(share * budget, temperature, total)
            self._offer()
        annealed = self._layout
        # Over level ground the inset holds stations well under the sharp limit, so give that height back.
        lift_m = self._fit.cost_rule.inset_m / HEIGHT_GAIN - self.site.inset_m
        self._layout = self._fit.measure(annealed.poses + np.array([0, 0, lift_m, 0]))
        self._offer()
        self._layout = annealed
        self._shrink(self._proved)
        self._offer()

    def _size(self) -> int:
        return len(self._layout.poses)

    def _anneal(self, trials: float, temperature: float, total_trials: float) -> None:
        hopper, rounds, self._layout = self._hopper, 0, self._fit.relax(self._layout.poses)
        end = hopper.trials + trials
        while hopper.trials < end and not self._layout.is_complete:
            self._run.checkpoint("Spreading the stations", min(hopper.trials / total_trials, 1.0))
            cooled = temperature * (end - hopper.trials) / trials
            self._layout = hopper.hop(self._fit, self._layout, temperature=cooled)
            rounds += 1
            if rounds % self._params.rounds_per_recount == 0 and self._count is None:
                self._resize()
        self._layout = self._fit.relax(self._layout.poses)

    def _resize(self) -> None:
        """Grow or shrink to the number of stations asked for, or to about the fewest that reach the goal."""
        if grow(self.site, self._size, lambda: self._missing() <= 0, lambda: self._add(self._missing())):
            self._shrink(self._estimate)

    def _add(self, most: int) -> bool:
        gaps = worst_gaps(self._fit, self._layout, most)
        if len(gaps):
            self._layout = grown(self._fit, self._layout, gaps)
        return bool(len(gaps))

    def _shrink(self, share_of: Callable[[Layout], float]) -> None:
        def attempt(count: int) -> bool:
            fewer = shrunk(self._fit, self._layout.poses)
            if is_enough := share_of(fewer) >= self._goal:
                self._layout = fewer
            return is_enough

        if self._count is None:
            shrink(self._size, attempt, attempts=1)

    def _missing(self) -> int:
        if self._count is not None:
            return self._count - self._size()
        unseen_m2 = (self._goal - self._estimate(self._layout)) * self.site.ground.area.area
        return math.ceil(unseen_m2 / self.site.footprint_m**2 / 2)

    def _estimate(self, layout: Layout) -> float:
        most = len(self._fit.samples) * self._fit.cost_rule.cutoff_m**2
        return self._share_in_view * (1 - layout.costs.sum() / most) if most else 0.0

    def _proved(self, layout: Layout) -> float:
        return self.site.certifier.proved_share(self.site.airspace.allowed(layout.poses))

    def _offer(self) -> None:
        """Add stations until the goal, if any, is proved. Then keep the layout if it is the best yet."""
        share = self._proved(self._layout)

        def add() -> bool:
            nonlocal share
            before = self._layout
            if self._add(1 + self._size() // 100) and (more_share := self._proved(self._layout)) > share:
                share = more_share
                return True
            self._layout = before
            return False

        grow(self.site, self._size, lambda: self._count is not None or share >= self._goal, add)
        poses = self.site.airspace.allowed(self._layout.poses)
        if self.best is None or self._merit(poses, share) > self._merit(self.best, self.best_share):
            self.best, self.best_share = poses, share

    def _merit(self, poses: Floats, share: float) -> tuple[float, ...]:
        return (share,) if self._count is not None else (min(share, self._goal), -len(poses), share)

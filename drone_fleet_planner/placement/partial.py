"""Seeing the most with a given fleet, or a given share with the fewest stations.

Here a sample's cost stops growing just outside the frame, so the total measures unseen area.
"""

import math

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.placement.basin_hopping import BasinHopper, trial_budget
from drone_fleet_planner.placement.coverage_cost import HEIGHT_GAIN
from drone_fleet_planner.placement.fit import Fit, Layout
from drone_fleet_planner.placement.fleet_size import refuse_if_too_many
from drone_fleet_planner.placement.growth import grown, shrunk, worst_gaps
from drone_fleet_planner.placement.samples import even_spots, samples_at
from drone_fleet_planner.placement.site import Site

_STAGES = ((0.07, 0.6, 0.35), (0.045, 0.3, 0.15), (0.025, 0.0, 0.0))
"""For each: the samples' spacing in footprints, the heat, and the share of the trial budget."""
_CUTOFF_SPACINGS = 1.5
_EDGE_CUTOFFS = 2 / 3
"""A quadratic ramp has the same integral as a step this far along it, so that is where the frame's edge
goes.
"""
_ROUNDS_TO_A_RECOUNT = 10


def area_fit(site: Site, spacing_footprints: float) -> tuple[Fit, float]:
    """A fit whose total is in proportion to unseen area, and the share of the area that is in easy view."""
    spots = even_spots(site, spacing_footprints * site.footprint_m)
    samples = samples_at(site, spots, site.viewpoints(spots))
    cutoff_m = _CUTOFF_SPACINGS * math.sqrt(site.ground.area.area / len(spots))
    cutoff_m = min(cutoff_m, 0.25 * site.footprint_m)
    return Fit(site, samples, len(samples), _EDGE_CUTOFFS * cutoff_m, cutoff_m), len(samples) / len(spots)


class PartialSearch:
    """Finds straight-down stations for a goal or a given fleet. `best` is None until there is an answer."""

    def __init__(self, site: Site, random: np.random.Generator, progress: Progress) -> None:
        self.site, self._progress = site, progress
        self._count, self._goal = site.scenario.placement.drones, site.scenario.coverage.goal
        self._hopper = BasinHopper(site, random)
        self._fit, self.share_in_view = area_fit(site, _STAGES[0][0])
        self.best: Floats | None = None
        self.best_share = 0.0

    def run(self) -> None:
        self._progress("Finding a first layout", 0.0)
        layout = self._resized(self._fit.measure(np.empty((0, 4))))
        if not len(layout.poses):
            self.best = layout.poses
            return
        self._offer(layout)
        budget = trial_budget(self.site, max(len(layout.poses), 5))
        for stage, (spacing, heat, share) in enumerate(_STAGES):
            if stage:
                self._fit, self.share_in_view = area_fit(self.site, spacing)
            layout = self._anneal(self._fit.relax(layout.poses), share * budget, heat, budget)
            layout = self._offer(self._fit.relax(layout.poses))
        self._offer(self._lifted(layout.poses))
        while self._count is None and len(layout.poses) > 1:
            layout = shrunk(self._fit, layout.poses)
            if self._certified(layout.poses) < self._goal:
                break
            self._offer(layout)

    def _lifted(self, poses: Floats) -> Layout:
        """Over level ground the pad holds stations well under the sharp limit, so give that height back."""
        lift_m = self._fit.costing.pad_m / HEIGHT_GAIN - self.site.pad_m
        return self._fit.measure(poses + np.array([0, 0, lift_m, 0]))

    def _anneal(self, layout: Layout, trials: float, heat: float, budget: float) -> Layout:
        end, rounds = self._hopper.trials + trials, 0
        total = budget * sum(share for _, _, share in _STAGES)
        while self._hopper.trials < end and not layout.is_complete:
            self._progress("Spreading the stations", min(self._hopper.trials / total, 1.0))
            layout = self._hopper.hop(self._fit, layout, heat=heat * (end - self._hopper.trials) / trials)
            rounds += 1
            if rounds % _ROUNDS_TO_A_RECOUNT == 0 and self._count is None:
                layout = self._resized(layout)
        return layout

    def _resized(self, layout: Layout) -> Layout:
        """With the number of stations asked for, or about the fewest that reach the goal."""
        while (missing := self._missing(layout)) > 0:
            gaps = worst_gaps(self._fit, layout, missing)
            if not len(gaps):
                return layout
            layout = grown(self._fit, layout, gaps)
            refuse_if_too_many(len(layout.poses), self.site)
        while self._count is None and len(layout.poses) > 1:
            fewer = shrunk(self._fit, layout.poses)
            if self._estimate(fewer) < self._goal:
                break
            layout = fewer
        return layout

    def _missing(self, layout: Layout) -> int:
        if self._count is not None:
            return self._count - len(layout.poses)
        site = self.site
        return math.ceil(
            (self._goal - self._estimate(layout)) * site.ground.area.area / site.footprint_m**2 / 2
        )

    def _estimate(self, layout: Layout) -> float:
        most = len(self._fit.samples) * self._fit.costing.cutoff_m**2
        return self.share_in_view * (1 - layout.costs.sum() / most) if most else 0.0

    def _certified(self, poses: Floats) -> float:
        certifier = self.site.certifier
        return certifier.share(certifier.unseen_m2(self.site.airspace.allowed(poses)))

    def _offer(self, layout: Layout) -> Layout:
        """Keep the layout if it is the best yet, with as many more stations as a goal proves to need."""
        share = self._certified(layout.poses)
        while self._count is None and share < self._goal:
            gaps = worst_gaps(self._fit, layout, 1 + len(layout.poses) // 100)
            more = grown(self._fit, layout, gaps)
            more_share = self._certified(more.poses)
            if more_share <= share or not len(gaps):
                break
            layout, share = more, more_share
        poses = self.site.airspace.allowed(layout.poses)
        if self.best is None or self._merit(poses, share) > self._merit(self.best, self.best_share):
            self.best, self.best_share = poses, share
        return layout

    def _merit(self, poses: Floats, share: float) -> tuple[float, ...]:
        return (share,) if self._count is not None else (min(share, self._goal), -len(poses), share)

"""The samples that stand for the ground, and constraint generation: what a check finds missed joins them."""

import math
from copy import copy

import numpy as np
from scipy.spatial import cKDTree

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.placement.gaps import Gaps
from drone_fleet_planner.placement.nadir.fit import Fit, Layout
from drone_fleet_planner.placement.nadir.samples import Samples, samples_at, steep_spots
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.spots import edge_spots, even_spots, thinned


def _spread_samples(site: NadirSite, density: int) -> Samples:
    spacing_m = site.params.samples.spacing_footprints / math.sqrt(density) * site.footprint_m
    spots = np.concatenate([even_spots(site.ground, spacing_m), edge_spots(site.ground, 0.7 * spacing_m)])
    return samples_at(site, spots)


class Cover:
    """The task of seeing all the ground that is in easy view of some allowed pose."""

    def __init__(self, site: NadirSite, random: np.random.Generator) -> None:
        self.site, self._random, self._params = site, random, site.params.samples
        self.gaps, self._density = Gaps(site, random), 1
        self._candidate_m = self._params.candidate_footprints * site.footprint_m
        samples = _spread_samples(site, self._density)
        self._spread = len(samples)
        apart_m = self._params.steep_footprints * site.footprint_m
        samples += samples_at(site, steep_spots(site, self._params.steep / site.rule.tan_corner, apart_m))
        cells = int(4 * np.square(self.gaps.required[:, 2]).sum())
        self.quick_stride = math.isqrt(cells // self._params.quick_cells) | 1
        """On a fine grid, most checks look at one patch in so many."""
        self._inset_m, self.checked_stations = site.inset_m, 0
        self._cutoff_m = self._params.cutoff_footprints * site.footprint_m
        self._sample_side_m: float | None = None
        """A check adds one sample to each square of this side. With None, deeper gaps get larger squares."""
        self._use(samples)

    def _use(self, samples: Samples) -> None:
        self.fit = Fit(self.site, samples, self._spread, self._inset_m, self._cutoff_m, self._density)

    @property
    def is_fine(self) -> bool:
        return self._density > 1

    def branch(self, random: np.random.Generator) -> "Cover":
        """A copy that another thread can work on."""
        cover = copy(self)
        cover._random, cover.gaps, cover.checked_stations = random, self.gaps.branch(random), 0
        cover._use(self.fit.samples[np.arange(len(self.fit.samples))])
        return cover

    def adopt(self, branch: "Cover") -> None:
        """Go on with what a branch has learned."""
        self.gaps = branch.gaps.branch(self._random)
        self._use(branch.fit.samples)

    def refine(self, proved: Floats) -> None:
        """Spread the samples more densely, over the ground that some proved poses see."""
        site, spread = self.site, _spread_samples(self.site, self._params.fine_density)
        points = np.column_stack([site.certifier.to_grid(spread.targets), np.zeros(len(spread))])
        spread = spread[~site.certifier.is_missed(proved, points)]
        samples = spread + self.fit.samples[np.arange(self._spread, len(self.fit.samples))]
        self._spread, self._density = len(spread), self._params.fine_density
        self._use(samples)

    def smooth(self, amount: float) -> None:
        """Widen the inset: not at all at 0, and at 1 so far that each sample stands for the ground around it.

        With a thin inset, stations slip gaps between the samples. A wide one ranks rough layouts more truly.
        """
        self._inset_m = self.site.inset_m * self._params.smoothed_insets**amount
        self.fit = self.fit.with_inset(self._inset_m)

    def prove(self, layout: Layout) -> tuple[Layout, bool]:
        """Check and repair until the layout is proved to do the task, or no longer sees the samples."""
        airspace, strides = self.site.airspace, sorted({self.quick_stride, 1}, reverse=True)
        for _ in range(self._params.most_repairs):
            if not layout.is_complete:
                break
            poses = airspace.settle(layout.poses)
            if all(self._check(poses, stride) for stride in strides) and not airspace.crowded(poses).any():
                return self.fit.measure(poses), True
            layout = self.fit.relax(poses)
        return layout, False

    def meets_goal(self, layout: Layout) -> bool:
        """Whether a layout with gaps is allowed as it stands, and good enough for a goal under 1."""
        site, poses, goal = self.site, layout.poses, self.site.scenario.coverage.goal
        return goal < 1 and site.airspace.allows(poses) and site.certifier.proved_share(poses) >= goal

    def for_specks(self, inset_m: float, cutoff_m: float) -> "Cover":
        """The same task with another inset and cutoff, in which a gap gets samples according to its area."""
        cover = copy(self)
        cover.gaps, cover._inset_m, cover._cutoff_m = self.gaps.branch(self._random), inset_m, cutoff_m
        cover._sample_side_m = self._candidate_m
        cover._use(self.fit.samples)
        return cover

    def learn(self, layout: Layout, is_exact: bool = False) -> Layout:
        """Add samples in the gaps of an unfinished layout that have none yet, and relax it against them.

        Smoothed samples get only a rough check, unless `is_exact`.
        """
        stride = len(self.gaps.required) // (self._params.rough_points * self._spread + 1)
        # Where patches are about as sparse as samples, a rough check would find little that these do not.
        is_rough = self._inset_m > self.site.inset_m and stride > 0 and not is_exact
        stride = max(stride * is_rough | 1, self.quick_stride)
        self._check(self.site.airspace.settle(layout.poses), stride, is_rough)
        return self.fit.relax(layout.poses, steps=60)

    def forget(self) -> None:
        """Thin out the added samples, and drop those on gentle ground that have long cost nothing."""
        samples, spread = self.fit.samples, self._spread
        may_hide = samples.steepest.max(axis=1) * self.site.rule.tan_corner > self._params.steep
        is_useful = may_hide | (samples.idle < self._params.idle_rounds)
        learned = spread + np.flatnonzero(is_useful[spread:])[::-1]
        learned = learned[np.argsort(samples.idle[learned], kind="stable")]
        kept = learned[thinned(samples.targets[learned], self._candidate_m)]
        self._use(samples[np.concatenate([np.arange(spread), np.sort(kept)])])

    def waive(self, rows: Indices) -> None:
        """Give up on some samples and on the ground right around them."""
        site, samples = self.site, self.fit.samples
        radius_m = max(self._params.new_footprints * site.footprint_m, *site.ground.cell_m)
        given_up = cKDTree(samples.targets[rows, :2])

        def is_kept(xy: Floats) -> Bools:
            return np.isinf(given_up.query(xy[:, :2], distance_upper_bound=radius_m)[0])

        self.gaps.drop(np.flatnonzero(~is_kept(self.gaps.middles)))
        self._keep_samples(is_kept(samples.targets))

    def accept(self, poses: Floats) -> Floats:
        """Give up on everything that these poses miss, and return its patches."""
        kept = np.ones(len(self.fit.samples), dtype=bool)
        kept[self.fit.measure(poses).rows] = False
        self._keep_samples(kept)
        return self.gaps.waive(poses)

    def _keep_samples(self, kept: Bools) -> None:
        self._spread = int(kept[: self._spread].sum())
        self._use(self.fit.samples[kept])

    def _check(self, poses: Floats, stride: int, is_rough: bool = False) -> bool:
        """Whether one patch in every `stride` is seen. What is missed joins the samples."""
        self.checked_stations += len(poses)
        rows = np.arange(self._random.integers(stride), len(self.gaps.required), stride)
        spots, side_m = self.gaps.missed(poses, rows, is_rough)[1], self._candidate_m
        if not len(spots):
            return True
        most = self._params.candidates_per_station * (len(poses) + 1)
        while len(spots := spots[thinned(spots, side_m)]) > most:
            side_m *= 1.5
        self._add(spots, poses)
        return False

    def _add(self, spots: Floats, poses: Floats) -> None:
        """Add the costliest miss in each square, unless a sample there already costs about as much."""
        site, fit = self.site, self.fit
        found = samples_at(site, spots)
        found.calibrate(site, np.arange(len(found)), poses)
        known = fit.measure(poses)
        xy = np.concatenate([found.targets, fit.samples.targets[known.rows]])
        found_costs = fit.costs_of(found, poses)
        # A deep gap needs few samples, and more would only make it count for more than its due.
        depth_m = float(np.median(found_costs)) ** 0.5 if len(found) else 0.0
        side_m = self._sample_side_m or max(
            self._params.new_footprints * site.footprint_m, self._params.new_shortfalls * depth_m
        )
        costs = np.concatenate([found_costs, np.where(known.costs > fit.tolerance, 2, 0) * known.costs])
        order = np.argsort(-costs, kind="stable")
        chosen = order[thinned(xy[order], side_m)]
        fit.samples.calibrate(site, known.rows, poses)
        self._use(fit.samples + found[chosen[chosen < len(found)]])

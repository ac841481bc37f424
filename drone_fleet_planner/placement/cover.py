"""From seeing the samples to seeing the ground: check finely, add what was missed to the samples, repair."""

import math
from copy import copy

import numpy as np
from scipy.spatial import cKDTree

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.placement.fit import Fit, Layout
from drone_fleet_planner.placement.samples import (
    Samples,
    edge_spots,
    even_spots,
    samples_at,
    steep_spots,
    thinned,
)
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.terrain.georeference import apply_affine

_SPACING_FOOTPRINTS = 0.06
_FINE_DENSITY = 4
_CUTOFF_FOOTPRINTS = 0.25
_NEW_SAMPLE_FOOTPRINTS = 0.025
"""One check adds at most one sample to each square of this side."""
_BLURRED_PADS = 28
_CANDIDATE_FOOTPRINTS = 0.008
_CANDIDATES_TO_A_STATION = 40
_SIDE_SHORTFALLS = 4
"""Those squares are also at least this many times as wide as the gaps are deep."""
_FORGOTTEN_ROUNDS = 20
_STEEP = 1.3
"""Ground, or a horizon, that is this many times as steep as the frame's flattest ray makes hard samples."""
_STEEP_FOOTPRINTS = 0.03
_ROUGH_TO_A_SAMPLE = 14
"""A rough check looks at this many points for each evenly spread sample."""
_QUICK_CELLS = 250_000
_LEARNING_STEPS = 60
_MOST_ROUNDS = 40


def _spread_samples(site: Site, density: int) -> Samples:
    spacing_m = _SPACING_FOOTPRINTS / math.sqrt(density) * site.footprint_m
    spots = np.concatenate([even_spots(site, spacing_m), edge_spots(site, 0.7 * spacing_m)])
    return samples_at(site, spots, site.viewpoints(spots))


class Cover:
    """The task of seeing all the ground that is in easy view of some allowed pose."""

    def __init__(self, site: Site, random: np.random.Generator) -> None:
        self.site, self._random = site, random
        self._density = 1
        samples = _spread_samples(site, self._density)
        self._spread = len(samples)
        steep = steep_spots(site, _STEEP / site.rule.tan_corner, _STEEP_FOOTPRINTS * site.footprint_m)
        samples += samples_at(site, steep, site.viewpoints(steep))
        self.required = site.certifier.patches.squares
        self.quick_stride = math.isqrt(int(4 * np.square(self.required[:, 2]).sum()) // _QUICK_CELLS) | 1
        """On a fine grid, most checks look at one patch in so many."""
        self._pad_m, self.checked_stations = site.pad_m, 0
        self._cutoff_m = _CUTOFF_FOOTPRINTS * site.footprint_m
        self._sample_side_m: float | None = None
        """A check adds one sample to each square of this side. With None, it follows the gaps' depth."""
        self._use(samples)

    def _use(self, samples: Samples) -> None:
        self.fit = Fit(self.site, samples, self._spread, self._pad_m, self._cutoff_m, self._density)

    @property
    def is_fine(self) -> bool:
        return self._density > 1

    def branch(self, random: np.random.Generator) -> "Cover":
        """A copy that another thread can work on."""
        cover = copy(self)
        cover._random, cover.checked_stations = random, 0
        cover._use(self.fit.samples[np.arange(len(self.fit.samples))])
        return cover

    def adopt(self, branch: "Cover") -> None:
        """Go on with what a branch has learned."""
        self.required = branch.required
        self._use(branch.fit.samples)

    def refine(self, proved: Floats) -> None:
        """Spread the samples more densely, over the ground that some proved poses see."""
        site, spread = self.site, _spread_samples(self.site, _FINE_DENSITY)
        u, v = apply_affine(site.ground.map_to_grid, *spread.targets[:, :2].T)
        points = np.column_stack([u, v, np.zeros(len(spread))])
        spread = spread[site.certifier.misses(proved, points, measure=False).shares == 0]
        samples = spread + self.fit.samples[np.arange(self._spread, len(self.fit.samples))]
        self._spread, self._density = len(spread), _FINE_DENSITY
        self._use(samples)

    def blur(self, amount: float) -> None:
        """At 0 for exact work, and at 1 so that each sample stands for the ground around it.

        Sharp samples let stations slip gaps between them. Blurred ones rank rough layouts more truly.
        """
        self._pad_m = self.site.pad_m * _BLURRED_PADS**amount
        self.fit = self.fit.padded(self._pad_m)

    def prove(self, layout: Layout) -> tuple[Layout, bool]:
        """Check and repair until the layout is proved to do the task, or no longer sees the samples."""
        airspace = self.site.airspace
        for _ in range(_MOST_ROUNDS):
            if not layout.is_complete:
                break
            poses = airspace.settle(layout.poses)
            if self._sees_all(poses) and not airspace.crowded(poses).any():
                return self.fit.measure(poses), True
            layout = self.fit.relax(poses)
        return layout, False

    def meets_goal(self, layout: Layout) -> bool:
        """Whether a layout with gaps is allowed as it stands, and good enough for a goal under 1."""
        certifier, goal = self.site.certifier, self.site.scenario.coverage.goal
        if goal >= 1 or not self.site.airspace.allows(layout.poses):
            return False
        return certifier.share(certifier.unseen_m2(layout.poses)) >= goal

    def for_specks(self, pad_m: float, cutoff_m: float) -> "Cover":
        """The same task, but a sample's cost has this cap, and a gap gets samples according to its area."""
        cover = copy(self)
        cover._pad_m, cover._cutoff_m, cover._sample_side_m = (
            pad_m,
            cutoff_m,
            _CANDIDATE_FOOTPRINTS * self.site.footprint_m,
        )
        cover._use(self.fit.samples)
        return cover

    def learn(self, layout: Layout, is_exact: bool = False) -> Layout:
        """Add to the samples what an unfinished layout misses unawares.

        Blurred samples get only a rough check, unless `is_exact`.
        """
        stride = len(self.required) // (_ROUGH_TO_A_SAMPLE * self._spread + 1)
        # Where patches are about as sparse as samples, a rough check would find little that these do not.
        is_rough = self._pad_m > self.site.pad_m and stride > 0 and not is_exact
        stride = max(stride * is_rough | 1, self.quick_stride)
        self._check(self.site.airspace.settle(layout.poses), stride, is_rough)
        return self.fit.relax(layout.poses, _LEARNING_STEPS)

    def forget(self) -> None:
        """Keep one learned sample in each square, and none on open ground that has long cost nothing."""
        samples, spread = self.fit.samples, self._spread
        may_hide = samples.steepest.max(axis=1) * self.site.rule.tan_corner > _STEEP
        learned = spread + np.flatnonzero((may_hide | (samples.idle < _FORGOTTEN_ROUNDS))[spread:])[::-1]
        learned = learned[np.argsort(samples.idle[learned], kind="stable")]
        kept = learned[thinned(samples.targets[learned], _CANDIDATE_FOOTPRINTS * self.site.footprint_m)]
        self._use(samples[np.concatenate([np.arange(spread), np.sort(kept)])])

    def waive(self, rows: Indices) -> None:
        """Give up on some samples and on the ground right around them."""
        site, samples = self.site, self.fit.samples
        radius_m = max(_NEW_SAMPLE_FOOTPRINTS * site.footprint_m, *site.ground.cell_m)
        given_up = cKDTree(samples.targets[rows, :2])

        def is_kept(xy: Floats) -> Bools:
            return np.isinf(given_up.query(xy[:, :2], distance_upper_bound=radius_m)[0])

        self.required = self.required[is_kept(site.certifier.to_map(self.required))]
        self._keep_samples(is_kept(samples.targets))

    def accept(self, poses: Floats) -> Floats:
        """Give up on everything that these poses miss, and return its patches."""
        is_missed = self.site.certifier.misses(poses, self.required, False).shares > 0
        missed, self.required = self.required[is_missed], self.required[~is_missed]
        kept = np.ones(len(self.fit.samples), dtype=bool)
        kept[self.fit.measure(poses).rows] = False
        self._keep_samples(kept)
        return missed

    def _keep_samples(self, kept: Bools) -> None:
        self._spread = int(kept[: self._spread].sum())
        self._use(self.fit.samples[kept])

    def _sees_all(self, poses: Floats) -> bool:
        return all(self._check(poses, stride) for stride in sorted({self.quick_stride, 1}, reverse=True))

    def _check(self, poses: Floats, stride: int, is_rough: bool = False) -> bool:
        """Whether nothing is missed. Missed ground joins the samples, or is excused if it is in no easy view.

        A rough check looks only at one random point of each patch, and so proves nothing.
        """
        site, certifier, squares = self.site, self.site.certifier, self.required
        self.checked_stations += len(poses)
        first = self._random.integers(stride)
        squares = np.ascontiguousarray(squares[first::stride])
        if is_rough:
            squares = squares @ np.array([[1, 0, 0], [0, 1, 0], [*self._random.uniform(-1, 1, 2), 0]])
        misses = certifier.misses(poses, squares, measure=False)
        missed = self._random.permutation(np.flatnonzero(misses.shares))
        spots = certifier.to_map(misses.spots[missed])
        in_view = site.in_view(spots)
        if not in_view.all():
            self.required = np.delete(self.required, first + stride * missed[~in_view], axis=0)
        if in_view.any():
            spots, side_m = spots[in_view], _CANDIDATE_FOOTPRINTS * site.footprint_m
            while len(spots := spots[thinned(spots, side_m)]) > _CANDIDATES_TO_A_STATION * (len(poses) + 1):
                side_m *= 1.5
            self._add(spots, poses)
        return not in_view.any()

    def _add(self, spots: Floats, poses: Floats) -> None:
        """Add the costliest miss in each square, unless a sample there already costs about as much."""
        site, fit = self.site, self.fit
        found = samples_at(site, spots, site.viewpoints(spots))
        found.calibrate(site, np.arange(len(found)), poses)
        known = fit.measure(poses)
        xy = np.concatenate([found.targets, fit.samples.targets[known.rows]])
        found_costs = fit.costs_of(found, poses)
        # A deep gap needs few samples, and more would only make it count for more than its due.
        depth_m = float(np.median(found_costs)) ** 0.5 if len(found) else 0.0
        side_m = self._sample_side_m or max(
            _NEW_SAMPLE_FOOTPRINTS * site.footprint_m, _SIDE_SHORTFALLS * depth_m
        )
        costs = np.concatenate([found_costs, np.where(known.costs > fit.tolerance, 2, 0) * known.costs])
        order = np.argsort(-costs, kind="stable")
        chosen = order[thinned(xy[order], side_m)]
        fit.samples.calibrate(site, known.rows, poses)
        self._use(fit.samples + found[chosen[chosen < len(found)]])

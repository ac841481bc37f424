"""Measuring and improving layouts of stations against a set of samples."""

from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.coverage.surface import Singles
from drone_fleet_planner.placement.nadir.coverage_cost import (
    BLOCK,
    CAP,
    MOST_NEAR,
    POSE_COLUMNS,
    Blocks,
    CostRule,
    mark_near,
    total_cost,
)
from drone_fleet_planner.placement.nadir.descent import (
    MEMORY,
    VECTORS,
    DescentOptions,
    Workspace,
    add_limit_penalty,
    descend,
)
from drone_fleet_planner.placement.nadir.samples import Samples, blank_blocks, repacked
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.nadir.trials import Acceptance, Draws, run_trials, unshaken

_ANYWHERE_M = 1e9


@dataclass(frozen=True, eq=False)
class Layout:
    """Some stations, and what they cost against the samples."""

    poses: Floats
    total: float
    """The samples' costs plus the cost of broken limits."""
    rows: Indices
    """The samples that cost anything."""
    costs: Floats
    is_complete: bool
    """Whether every sample is seen and every limit kept."""


class Trial(NamedTuple):
    """A run of trials on a group of stations, while the rest stay."""

    stations: Indices
    start: Floats
    """What takes their place: as many poses, one fewer or one more."""
    draws: Draws
    leeway: float = 0.0
    """As in `Acceptance`."""


class TrialResult(NamedTuple):
    """Where a group of stations came to rest, and how the total changed."""

    stations: Indices
    poses: Floats
    rise: float
    allowed_rise: float


class Fit:
    """Measures and improves layouts against fixed samples. Trials may run on many threads at once.

    Most trials fail, and a few samples are enough to show it. So trials are first *screened* on a thin even
    spread and the samples that have lately cost something. Only one that passes is measured on them all.
    """

    def __init__(
        self,
        site: NadirSite,
        samples: Samples,
        spread: int,
        inset_m: float,
        cutoff_m: float,
        density: int = 1,
    ) -> None:
        """The first `spread` samples are evenly spread. Their `density` does not enlarge the screen."""
        self._params = site.params.hops
        self._screen_every = self._params.screen_every * density
        self.site, self.samples, self.spread = site, samples, spread
        self.cost_rule = CostRule(site.rule, float(inset_m), float(cutoff_m))
        footprint_share = min(site.footprint_m**2 / site.ground.area.area, 1)
        self._small_total = self._params.least_total_insets * site.inset_m**2
        self._large_total = self._params.most_total_footprints * footprint_share * spread * cutoff_m**2
        self._blocks = self._screen = samples.blocks(cutoff_m**2)
        turn = 0.0 if site.heading is not None else 2 / site.footprint_m
        self._scales = (1.0, 1.0, 1 / max(2 * site.rule.half_frame_m(1)[1], 1), turn)

    @property
    def tolerance(self) -> float:
        """The cost up to which a sample counts as seen."""
        return (self.site.params.samples.seen_insets * self.cost_rule.inset_m) ** 2

    def with_inset(self, inset_m: float) -> "Fit":
        """The same samples with another inset."""
        fit = copy(self)
        fit.cost_rule = self.cost_rule._replace(inset_m=float(inset_m))
        return fit

    def measure(self, poses: Floats) -> Layout:
        total, costs = self._costs(self._blocks, poses)
        penalty = add_limit_penalty(self.site.limits, _widened(poses), len(poses), np.zeros((len(poses), 4)))
        is_costly = costs > 0
        rows, row_costs = self._blocks.rows[is_costly].astype(np.intp), costs[is_costly].astype(float)
        is_seen = row_costs.max(initial=0) <= self.tolerance
        is_slight = penalty <= (self.site.params.samples.seen_insets * self.site.inset_m) ** 2
        is_complete = is_seen and (is_slight or self.site.airspace.allows(poses))
        return Layout(poses, total + penalty, rows, row_costs, bool(is_complete))

    def relax(self, poses: Floats, steps: int = 300) -> Layout:
        """Let all the stations descend."""
        moved, space = _widened(poses), _workspace(self._blocks, len(poses), len(poses))
        options, limits = self._options(0.0, steps), self.site.limits
        descend(self._blocks, self.cost_rule, limits, options, moved, len(poses), steps, np.inf, space)
        return self.measure(moved[:, :4].copy())

    def relax_some(self, poses: Floats, stations: Indices, steps: int) -> Layout:
        """Let some stations descend while the rest stay."""
        moved, trial = poses.copy(), Trial(stations, poses[stations], unshaken(0.0))
        if result := self.attempt(poses, trial, steps, keeps_small_moves=True):
            moved[stations] = result.poses
        return self.measure(moved)

    def start_round(self, unseen_rows: Indices) -> None:
        """Count one more idle round for every sample but these, and choose the screen afresh."""
        idle, blocks = self.samples.idle, self._blocks
        idle += 1
        idle[unseen_rows] = idle[: self.spread : self._screen_every] = 0
        is_recent = idle < self._params.screen_rounds
        self._screen = repacked(blocks, blocks.values[:, CAP] * is_recent[blocks.rows])

    def attempt(
        self, poses: Floats, trial: Trial, steps: int = 120, keeps_small_moves: bool = False
    ) -> TrialResult | None:
        """None if every trial of the run fails, or just slides back to where it came from."""
        site, moving = self.site, len(trial.start)
        is_fixed = np.ones(len(poses), dtype=bool)
        is_fixed[trial.stations] = False
        old, fixed = poses[trial.stations], poses[is_fixed]
        moved = _widened(np.concatenate([trial.start, fixed]))
        same_footprints = 0.0 if keeps_small_moves else self._params.same_footprints
        travel_m = self._params.travel_footprints * site.footprint_m if len(fixed) else _ANYWHERE_M
        acceptance = Acceptance(
            self._small_total,
            float(trial.leeway),
            same_footprints * site.footprint_m,
            same_footprints,
            site.rule.heading_period,
        )
        rise, allowed = run_trials(
            self._screen,
            self._blocks,
            self.cost_rule,
            site.limits,
            self._options(travel_m, steps),
            acceptance,
            trial.draws,
            np.concatenate([old, trial.start]),
            _widened(np.concatenate([old, fixed])),
            moved,
            np.empty_like(moved),
            (blank_blocks(self._screen), blank_blocks(self._blocks)),
            _workspace(self._blocks, len(poses) + 1, moving),
            np.empty((self._blocks.rows.size, 3)),
            self.samples.idle,
        )
        result = TrialResult(trial.stations, moved[:moving, :4].copy(), rise, allowed)
        return result if rise < np.inf else None

    def worth(self, poses: Floats) -> Floats:
        """How much the total would rise without each station, estimated on the screen."""
        block_totals = self._costs(self._screen, poses)[1].sum(axis=1, dtype=float)
        rises, near = np.empty(len(poses)), np.empty(len(block_totals), dtype=bool)
        for station in range(len(poses)):
            mark_near(self._screen.bounds, self.cost_rule, poses[[station]], self.cost_rule.cutoff_m, near)
            without, _ = self._costs(self._screen, np.delete(poses, station, axis=0), near)
            rises[station] = without - block_totals[near].sum()
        return rises

    def costs_of(self, others: Samples, poses: Floats) -> Floats:
        """What each of some other samples costs."""
        blocks = others.blocks(self.cost_rule.cutoff_m**2)
        costs = np.empty(len(others))
        costs[blocks.rows.ravel()[: len(costs)]] = self._costs(blocks, poses)[1].ravel()[: len(costs)]
        return costs

    def _costs(self, blocks: Blocks, poses: Floats, wanted: Bools | None = None) -> tuple[float, Singles]:
        gradient, costs, work = _buffers(blocks, len(poses))
        wanted = np.ones(len(costs), dtype=bool) if wanted is None else wanted
        return total_cost(blocks, wanted, self.cost_rule, _widened(poses), gradient, costs, work), costs

    def _options(self, travel_m: float, steps: int) -> DescentOptions:
        step_m, enough = self._params.step_footprints * self.site.footprint_m, self.site.inset_m**2 / 10
        return DescentOptions(self._scales, step_m, travel_m, steps, enough, self._large_total)


def _workspace(blocks: Blocks, stations: int, moving: int) -> Workspace:
    history = np.zeros((VECTORS, 4 * moving)), np.zeros((3, MEMORY))
    return Workspace(np.ones(len(blocks.values), bool), *_buffers(blocks, stations), *history)


def _widened(poses: Floats) -> Floats:
    """With the extra columns that `total_cost` works in."""
    wide = np.empty((len(poses), POSE_COLUMNS))
    wide[:, :4] = poses
    return wide


def _buffers(blocks: Blocks, stations: int) -> tuple[Floats, Singles, Singles]:
    costs = np.empty((len(blocks.values), BLOCK), np.float32)
    return np.zeros((stations, 4)), costs, np.empty((MOST_NEAR + 2, BLOCK), np.float32)

"""The tuning of the searches. The proof does not depend on it, so a bad value costs only drones or time.

Pass changes to `place_stations`, as in `Params(views=ViewParams(patience=50))`. Work is counted in trials,
swaps or updates, never in seconds, so that a seed gives one plan under any load. Kernels keep their own few
constants, which Numba compiles in.
"""

from typing import NamedTuple

QUICK_EFFORT = 0.01
"""At this `placement.effort` or less, an early complete plan matters more than a small one."""

Pair = tuple[float, float]


class SampleParams(NamedTuple):
    """The samples of `nadir.cover`."""

    inset_footprints: float = 0.0007
    spacing_footprints: float = 0.06
    fine_density: int = 4  # after a near miss there are this many times as many
    cutoff_footprints: float = 0.25  # the shortfall at which a sample's cost stops growing
    smoothed_insets: float = 28  # the inset during annealing, over the usual one
    steep: float = 1.3  # ground this many times as steep as the frame's flattest ray gets extra samples,
    steep_footprints: float = 0.03  # this far apart
    candidate_footprints: float = 0.008  # missed spots nearer together than this count as one
    candidates_to_a_station: int = 40  # the most that one check weighs
    new_footprints: float = 0.025  # one check adds at most one sample to each square of this side,
    new_shortfalls: float = 4  # or of this many times the median shortfall, if that is more
    rough_points: int = 14  # a rough check looks at this many points for each evenly spread sample
    idle_rounds: int = 20  # an added sample on open ground is dropped after costing nothing for this long
    speck_cutoffs: tuple[float, ...] = (10, 7, 5, 4, 3, 2.5, 2, 1.5)  # in insets, for `nadir.specks`
    speck_shrinkage: float = 4  # specks seldom shrink to less than their area over this


class HopParams(NamedTuple):
    """The trials of `nadir.basin_hopping` and `nadir.fit`."""

    run: int = 12  # the trials that one group of stations has in a row
    stations_to_a_run: int = 3  # a round looks for one group to every so many stations
    most_taken: int = 2  # a group may do without so many stations that other groups have taken
    group: int = 7  # how many stations descend in one trial
    small_fleet: int = 10  # up to this size, all do
    hot_group: int = 5  # above a temperature of 1, a smaller group does as well, and sooner
    mean_slack: float = 0.2  # at a temperature of 1, the mean share by which a trial may raise the total
    least_total_insets: float = 5  # that total counts as at least this many squared insets,
    most_total_footprints: float = 0.1  # and at most as this many wholly unseen square footprints
    exchange_share: float = 0.06  # of the trials, those that add, drop or relocate a station
    shake_temperatures: Pair = (0.5, 2.0)
    least_shakes: Pair = (0.03, 0.1)  # in footprints, at those temperatures
    greatest_shake: float = 0.6
    shake_turn: float = 5.0  # radians of heading to a footprint of shake
    ranking_rounds: int = 10  # for which a ranking of the stations by worth is used
    step_footprints: float = 0.15  # the longest step of a descent
    travel_footprints: float = 0.15  # how far a trial is expected to move its stations
    same_footprints: float = 0.02  # a trial that moves them less has only slid back
    core_every: int = 4  # the core holds one in so many evenly spread samples,
    core_rounds: int = 6  # and those that have cost something within so many rounds


class AnnealingParams(NamedTuple):
    """The schedule of `nadir.annealing`. Each pair is for when it is cold, and when it is hot."""

    temperature: float = 3.5  # at the start
    stage_trials: int = 12  # for each station, between one check of the ground and the next
    least_stages: int = 3
    most_stages: int = 50
    smoothing: Pair = (0.95, 1.1)  # see `Cover.smooth`
    fine_smoothing: Pair = (0.3, 1.0)
    exact_below: float = 0.3  # the share of the temperature under which checks use the proof
    first_price: float = 0.02  # of a station, in squared footprints
    wanted_totals: Pair = (1.5e-5, 2e-4)  # the price is steered towards this total for each station
    priced_until: float = 0.55  # the share of a deadline by which the priced annealing ends
    rounds_to_a_descent: int = 3  # of all the stations, which passes a trial's gain on beyond its group
    check_trials: int = 2  # a check of the ground counts as this many trials for each station

    # Closing the last gaps. Trials are for each station.
    closing_temperature: float = 0.8
    closing_trials: int = 5  # between checks
    patience_trials: int = 16  # with no progress, before it ends
    progress: float = 0.7  # a total under this share of the record is progress
    near_insets: float = 150  # a total under this many squared insets
    near_patiences: int = 3  # is given this many times the patience
    most_patiences: int = 8


class NadirParams(NamedTuple):
    """Which fleets `nadir.full` and `nadir.partial` try, and for how long."""

    nearly_all: float = 0.995  # see `search.solve`
    budget_fleets: tuple[float, ...] = (0, 10, 20, 100)
    budgets: tuple[float, ...] = (1000, 9000, 26_000, 280_000)  # the trials for fleets of those sizes

    # The first plan.
    first_over_final: float = 1.9  # about how much larger the greedy layout is than the last
    first_fleets: tuple[float, ...] = (10, 18, 60)
    first_shares: tuple[float, ...] = (0.1, 0.15, 0.45)  # of the budget, for the priced annealing of those
    first_patience: float = 0.3  # in closing its gaps, since annealing again does more
    hasty_effort: float = 0.1  # only an effort under this has less
    stations_to_an_addition: int = 400  # larger fleets grow by several at once
    settling_trials: int = 60  # for each station, in the annealing after an addition
    settling_reheat: float = 0.4
    most_failures: int = 2  # additions in a row that do not help, before their ground is given up
    most_retries: int = 4

    # One station fewer. An attempt that leaves gaps is a *miss*, and is measured by its total.
    least_attempts: int = 4
    attempt_trials: int = 30  # times the fleet's size to the power of 1.5
    most_attempt_share: float = 0.25
    reheats: Pair = (0.5, 0.9)  # the range of an attempt's first temperature, as a share of the full one
    near_insets: float = 600  # a miss is *near* under this many squared insets for each station,
    close_insets: float = 300  # and *close* under this many in all. That earns all the trials left
    budget_decay: float = 0.6  # a wider miss earns a share of them that falls with this power of its total
    replaces_within: float = 1.3  # the search goes on from a miss within this many times the record,
    closes_within: float = 3.0  # and tries to close the gaps of one within this many
    most_to_refine: int = 60  # larger fleets get fine samples only at a greater effort
    specks_share: float = 0.03

    # Random restarts, which often settle into a better pattern than a larger fleet less one station.
    most_to_restart: int = 14  # stations
    start_trials: int = 20  # times the fleet's size to the power of 1.5
    start_reheat: float = 0.7
    good_start: float = 2.0  # a start within this many times the record is not annealed again
    reheat_every: int = 3  # one attempt in so many goes on from a near miss instead
    chain_share: float = 0.6  # of an attempt's trials, for each of its two chains
    overtime: float = 2.5  # a close miss by so small a fleet earns this many budgets

    # Seeing only a part. For each stage: the samples' spacing, the temperature, and the share of the budget.
    partial_stages: tuple[tuple[float, float, float], ...] = (
        (0.07, 0.6, 0.35),
        (0.045, 0.3, 0.15),
        (0.025, 0, 0),
    )
    rounds_to_a_recount: int = 10


class PolishParams(NamedTuple):
    """The moves of `nadir.polish`."""

    rounds: int = 6
    least_effort: float = 0.25  # a round whose proof fails gains nothing, so a small effort gets several
    slides: int = 4  # gradient steps in a round
    first_step_footprints: float = 0.1
    nudge_footprints: float = 0.003  # for finite differences
    most_to_differentiate: int = 30  # larger fleets move towards the middle, and towards
    neighbours: int = 4  # their nearest neighbours
    speck_growth: float = 1.2  # the most that specks may grow


class TargetParams(NamedTuple):
    """The lattice and the targets of `views.site`, `views.gaps` and `views.goals`."""

    lattice_steps: int = 64  # to a footprint
    heights_in_depths: Pair = (0.2, 0.95)  # lower never sees more, and higher is out of focus
    places_tried: int = 1500  # for each spot, before it is taken to be in view of none
    many_places: int = 20  # deep in a no-fly zone, a spot counts only if this many of those see it
    spacing_footprints: float = 0.04  # between the first targets
    least_targets: int = 4000

    # Seeing everything.
    first_patches: int = 3000  # a proof starts with about this many, and goes on if they show few gaps
    usual_cells: int = 70  # to a footprint. A proof on a finer grid counts as several
    new_footprints: float = 0.025  # one proof adds at most one target to each square of this side
    inset_footprints: float = 0.003  # of a new target, so that it closes more of a seam than a point would

    # Seeing a share.
    rough_to_a_station: int = 300
    dense_to_a_station: int = 1200  # once the share must be proved
    dense_over_rough: float = 3
    rough_spare: float = 0.003  # the share by which rough targets must beat the goal
    bias_allowance: float = 1.1  # dense ones must beat it by this many times their last overestimate


class SetCoverParams(NamedTuple):
    """The choice of places by `views.places` and `views.districts`. Swaps are for each station."""

    stride: int = 6  # between the first places on offer. A wider one costs drones, and a narrower one time
    growing_swaps: int = 200  # before a station is added
    shrinking_swaps: int = 2000  # in each attempt at one fewer
    attempts: int = 2
    first_run_swaps: int = 10  # a short run finds out whether the count is hopeless:
    hopeless_rows: int = 30  # it is if more rows than this stay uncovered
    run_swaps: int = 300
    near_rows: int = 3  # the same for a long run
    proof_swaps: float = 0.7  # what a proof counts as
    quick_proof_swaps: float = 3
    stations_to_an_addition: int = 40  # larger fleets grow by several at once
    quick_stations_to_an_addition: int = 6
    stations_to_a_speck: int = 20  # with one missed spot to so many stations, swaps give way to additions
    row_footprints: float = 0.12  # between the rows that one proof adds
    first_rows: int = 30  # it adds at most this many,
    rows_to_a_station: int = 3  # and so many for each station, since most would never bind
    few_places: int = 10  # a row that fewer columns cover gets a column of its own
    refined_to_a_station: int = 3  # recently chosen places around which the lattice is made finer

    district_footprints: float = 3.7  # the side of a district
    least_districts: int = 3  # a smaller area is searched whole
    overlap_footprints: float = 0.8  # places this near to a district are chosen again with it,
    district_effort: float = 0.5  # so a district gets only this share of the effort
    beside_footprints: float = 0.5  # its first places on offer are this near to its ground


class ViewParams(NamedTuple):
    """The local search of `views.layout` and `views.search`. Updates are for each station."""

    nearly_all: float = 0.9995  # see `search.solve`
    greedy_over_final: float = 1.6  # about how much larger the greedy layout is than the last

    trials: int = 40  # moves in one update
    first_trials: int = 150  # the same for a new station
    jump_share: float = 0.1  # of the updates, those that start afresh beside unseen ground
    temperature: float = 0.005  # at the start of annealing, as a share of a station's targets
    stages: int = 6
    annealed_share: float = 0.3  # of an attempt to see everything. The rest is by growing weights
    weight_growth: float = 0.015  # faster growth closes one gap by tearing open others
    weight_decay: float = 0.1  # the share of a weight's excess that it loses
    updates_to_a_decay: int = 10  # this often
    proof_updates: float = 0.3  # what a proof counts as
    least_to_halve: int = 70  # stations, for `views.halves`. Fewer would mostly be beside the cut

    glance: int = 8  # updates in an attempt with stations to spare
    patience: int = 150  # and in one with none
    least_patience: int = 30
    large_fleet: int = 20  # larger ones get less patience, so that they still finish
    vast_fleet: int = 80  # and from this size on, the least
    stations_to_an_addition: int = 50  # larger fleets grow by several at once
    stations_to_a_removal: int = 25  # and shrink likewise,
    least_removed_share: float = 0.025  # and by no less than this share
    attempts: int = 2
    view_reheat: float = 0.3  # the share of the temperature where only views move

    first_cut: float = 0.15  # of the longest cycle, as a share of it
    step_back: float = 0.05  # likewise, while the shorter cycle fails its proof
    least_cut_s: float = 2.0


class RecoveryParams(NamedTuple):
    """The moves of `recover`, after a drone is lost."""

    furthest_footprints: float = 0.6
    nadir_gain_footprints: float = 0.005  # the square footprints that each move must gain
    nadir_moving: int = 12  # the stations nearest to the gaps
    nadir_spacings: tuple[float, ...] = (0.15, 0.07)  # of the samples in each descent, in footprints
    views_moving: int = 6
    views_updates: int = 12


class Params(NamedTuple):
    """All of the above, and what every engine shares."""

    worth_completing: float = 0.985  # see `search.solve`

    samples: SampleParams = SampleParams()
    hops: HopParams = HopParams()
    annealing: AnnealingParams = AnnealingParams()
    nadir: NadirParams = NadirParams()
    polish: PolishParams = PolishParams()

    targets: TargetParams = TargetParams()
    set_cover: SetCoverParams = SetCoverParams()
    views: ViewParams = ViewParams()

    recovery: RecoveryParams = RecoveryParams()


DEFAULTS = Params()

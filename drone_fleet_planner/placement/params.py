"""The tuning of the searches. The proof does not depend on it, so a bad value costs only drones or time.

Pass changes to `place_stations`, as in `Params(views=ViewParams(patience=50))`. Work is counted in trials,
steps or updates, never in seconds, so that a seed gives one plan under any load. A name that ends in
`_footprints` or `_insets` is in that unit, and the package's docstring explains both. Kernels keep their own
few constants, which Numba compiles in.
"""

from typing import NamedTuple

QUICK_EFFORT = 0.01
"""At this `placement.effort` or less, an early complete plan matters more than a small one."""

Pair = tuple[float, float]


class SampleParams(NamedTuple):
    """The samples of `nadir.cover`, and the checks that add to them."""

    inset_footprints: float = 0.0007
    seen_insets: float = 0.6  # a sample whose shortfall is under this counts as seen
    cutoff_footprints: float = 0.25  # the shortfall at which a sample's cost stops growing
    smoothed_insets: float = 28  # the wider inset that annealing uses
    spacing_footprints: float = 0.06  # between the evenly spread samples
    fine_density: int = 4  # after a near miss there are this many times as many
    steep: float = 1.3  # a slope of this many times that of the frame's flattest ray gets extra samples
    steep_footprints: float = 0.03  # between those

    easy_view: float = 0.9  # a spot is in easy view of a pose if it is within this share of the frame
    ring_footprints: tuple[float, ...] = (0.02, 0.06, 0.15, 0.35, 0.7)  # such a pose is sought at these radii
    ring_points: int = 8

    candidate_footprints: float = 0.008  # missed spots nearer together than this count as one
    candidates_per_station: int = 40  # the most missed spots that one check considers
    new_footprints: float = 0.025  # one check adds at most one sample to each square of this side
    new_shortfalls: float = 4  # that side is at least this many times the median shortfall
    rough_points: int = 14  # a rough check looks at this many points for each evenly spread sample
    quick_cells: int = 250_000  # on a larger grid, most checks look at only some of the patches
    most_repairs: int = 40  # rounds of checking and descending, in one attempt at a proof
    idle_rounds: int = 20  # an added sample on gentle ground is dropped after costing nothing for this long

    speck_cutoffs: tuple[float, ...] = (10, 7, 5, 4, 3, 2.5, 2, 1.5)  # in insets, for `nadir.specks`
    speck_shrinkage: float = 4  # gaps of more than this many tolerances will not shrink to within one
    speck_fleet: int = 40  # specks are slow to measure for a larger fleet, so their area is estimated first
    speck_stride: int = 7  # that estimate looks at one patch in so many


class HorizonParams(NamedTuple):
    """The estimates of `nadir.horizons`."""

    rise_depths: float = 0.75  # ground hides a sample only up to this many sharp depths above it,
    rise_ceilings: float = 3  # and up to this many ceilings
    clear_share: float = 0.97  # towards a pose that sees it, a horizon is at most this share as steep
    exact_within: float = 0.08  # a horizon is bisected if it passes within this share of a station's height
    halvings: int = 7


class HopParams(NamedTuple):
    """The trials of `nadir.basin_hopping` and `nadir.fit`."""

    run: int = 12  # the trials that one group of stations has in a row
    stations_per_run: int = 3  # a round looks for one group for every so many stations
    group: int = 7  # how many stations descend in one trial
    small_fleet: int = 10  # in a fleet up to this size, all of them descend
    hot_group: int = 5  # above a temperature of 1, a group this small does as well, and sooner
    most_taken: int = 2  # a group is given up if other groups hold more of its stations than this
    mean_slack: float = 0.2  # at a temperature of 1, the mean share by which a trial may raise the total
    least_total_insets: float = 5  # for that share, this many squared insets are added to the total,
    most_total_footprints: float = 0.1  # and it is capped at the cost of this many unseen square footprints
    exchange_share: float = 0.06  # of the trials, those that add, drop or relocate a station
    shake_temperatures: Pair = (0.5, 2.0)
    least_shakes: Pair = (0.03, 0.1)  # in footprints, at those two temperatures
    greatest_shake: float = 0.6  # in footprints
    shake_turn: float = 5.0  # radians of heading for each footprint of a shake
    ranking_rounds: int = 10  # between one ranking of the stations by worth and the next
    step_footprints: float = 0.15  # the longest step of a descent
    travel_footprints: float = 0.15  # how far a trial is expected to move its stations
    same_footprints: float = 0.02  # a trial that moves them less has only slid back
    screen_every: int = 4  # trials are screened on one in so many of the evenly spread samples,
    screen_rounds: int = 6  # and on all that have cost something within so many rounds


class AnnealingParams(NamedTuple):
    """The schedule of `nadir.annealing`. Trials are for each station, and totals in squared units."""

    temperature: float = 3.5  # at the start
    stage_trials: int = 12  # between one check of the ground and the next
    least_stages: int = 3
    most_stages: int = 50
    smoothing: Pair = (0.95, 1.1)  # when cold and when hot: see `Cover.smooth`
    fine_smoothing: Pair = (0.3, 1.0)  # the same for fine samples
    exact_below: float = 0.3  # under this share of the temperature, checks use the proof
    rounds_per_descent: int = 3  # this often all the stations descend, which spreads a trial's gain
    descent_steps: int = 30  # in that descent
    check_trials: int = 2  # what a check of the ground counts as

    # The price of a station, in squared footprints.
    first_price: float = 0.02
    wanted_totals: Pair = (1.5e-5, 2e-4)  # it is steered towards this total for each station, cold and hot
    price_steps: Pair = (0.5, 1.3)  # the least and greatest factor by which one stage changes it
    priced_until: float = 0.55  # the share of a deadline by which the priced annealing ends

    # Closing the last gaps.
    closing_temperature: float = 0.8
    closing_trials: int = 5  # between checks
    patience_trials: int = 16  # it ends after so many with no progress
    progress: float = 0.7  # a total under this share of the lowest so far is progress
    near_insets: float = 150  # a total under this is worth waiting longer for
    near_patiences: int = 3  # how many times longer
    most_patiences: int = 8  # it ends after this many times the patience, progress or not


class NadirParams(NamedTuple):
    """Which fleets `nadir.full` and `nadir.partial` try, and for how long."""

    nearly_all: float = 0.995  # see `search.solve`
    budget_fleets: tuple[float, ...] = (0, 10, 20, 100)
    budgets: tuple[float, ...] = (1000, 9000, 26_000, 280_000)  # the trials for fleets of those sizes
    gap_footprints: float = 0.5  # the unseen samples in a square of this side count as one gap
    apart_footprints: float = 1.5  # between stations added or dropped together, so each has its own effect

    # The first plan.
    first_over_final: float = 1.9  # about how many times larger the greedy layout is than the last
    first_fleets: tuple[float, ...] = (10, 18, 60)
    first_shares: tuple[float, ...] = (0.1, 0.15, 0.45)  # of the budget, for the priced annealing of those
    first_patience: float = 0.3  # for closing its gaps. It is short, since annealing again does more
    hasty_effort: float = 0.1  # an effort under this shortens that patience in proportion
    stations_per_addition: int = 400  # larger fleets grow by several at once
    settling_trials: int = 60  # for each station, in the annealing after an addition
    settling_reheat: float = 0.4  # its first temperature, as a share of the full one
    most_failures: int = 2  # additions in a row that do not help, before their ground is given up
    most_retries: int = 4  # with twice the patience each time, where that ground may not be given up

    # One station fewer. A failed attempt is judged by its total, and the *record* is the lowest at its size.
    least_attempts: int = 4
    attempt_trials: int = 30  # times the fleet's size to the power of 1.5
    most_attempt_share: float = 0.25  # of the budget, for one attempt
    reheats: Pair = (0.5, 0.9)  # the range of an attempt's first temperature, as a share of the full one
    near_insets: float = 600  # a total under this many squared insets for each station is a *near miss*
    close_insets: float = 300  # a record under this many in all earns the rest of the budget
    budget_decay: float = 0.6  # a worse record earns a share of it that falls with this power of the record
    resumes_within: float = 1.3  # the next attempt goes on from a failure within this many times the record
    closes_within: float = 3.0  # the gaps of a near miss are closed if it is within this many times it
    most_to_refine: int = 60  # larger fleets get fine samples only at a greater effort
    specks_share: float = 0.03  # of the budget, for removing specks

    # Random restarts, which often settle into a better pattern than a larger fleet less one station.
    most_to_restart: int = 14  # stations
    start_trials: int = 20  # times the fleet's size to the power of 1.5
    start_reheat: float = 0.7
    good_start: float = 2.0  # a start within this many times the record is not annealed again
    reheat_every: int = 3  # one attempt in so many goes on from a near miss instead
    chain_share: float = 0.6  # of an attempt's trials, for each of its two chains
    overtime: float = 2.5  # so small a fleet gets this many budgets once its record is under `close_insets`

    # Seeing only a part. Each stage has the samples' spacing, the temperature, and a share of the budget.
    partial_stages: tuple[tuple[float, ...], ...] = ((0.07, 0.6, 0.35), (0.045, 0.3, 0.15), (0.025, 0, 0))
    partial_cutoff: float = 1.5  # in spacings of the samples
    rounds_per_recount: int = 10  # this often the fleet is resized to suit the goal


class LeftoverParams(NamedTuple):
    """The last stations, which `nadir.leftovers` adds."""

    candidates: int = 24  # poses tried for each
    most_patches: int = 5000  # on which a pose's gain is estimated
    worth_footprints: float = 0.05  # a station is worth a drone if it gains this many square footprints,
    worth_of_rest: float = 0.25  # or this share of what could still be gained,
    worth_of_area: float = 2e-5  # provided that is at least this share of the area


class PolishParams(NamedTuple):
    """The moves of `nadir.polish`."""

    rounds: int = 6  # each ends with a proof
    least_effort: float = 0.25  # a round whose proof fails gains nothing, so a small effort gets several
    slides: int = 4  # gradient steps in a round
    first_step_footprints: float = 0.1
    nudge_footprints: float = 0.003  # for finite differences
    most_to_differentiate: int = 30  # larger fleets just move towards their middle and their neighbours
    neighbours: int = 4
    speck_growth: float = 1.2  # the factor by which specks may grow


class BoundParams(NamedTuple):
    """The lower bound of `nadir.bound`."""

    spacing_footprints: float = 0.11  # between the points that get weights
    leaf_footprints: float = 0.035  # the side of the smallest box of poses
    first_sum: float = 0.6  # of the weights, as a share of the area bound
    negligible: float = 0.05  # a weight under this share of the mean becomes 0
    # Each stage has its passes over all poses, its smallest box in leaves, the factor by which the weights
    # grow before each pass, and about the most by which their sum may yet grow after it.
    stages: tuple[tuple[float, ...], ...] = ((8, 4, 1.3, 1.6), (4, 2, 1.2, 1.2), (5, 1, 1.1, 1.04))
    full_effort: float = 0.25  # a smaller effort gets only some of the stages


class PaperParams(NamedTuple):
    """What `paper` must choose where the paper does not."""

    area_footprints: float = 7.7  # the paper's own area. A larger one gets more vertices in proportion
    most_vertices: int = 30_000
    places_tried: int = 40  # for one rectangle
    altitudes_tried: int = 4  # at each place
    quick_patches: int = 300  # a pose is tested on so many patches before all of them
    most_passes: int = 20  # of Algorithm 3 over the stations
    settled_m: float = 1.0  # it ends when a pass moves them less
    most_for_exact_paths: int = 60  # in a larger fleet, a path's first hop is to a near station
    first_hops: int = 16  # how many count as near


class TargetParams(NamedTuple):
    """The lattice and the targets of `views.site`, `views.gaps` and `views.goals`."""

    lattice_steps: int = 64  # in a footprint
    heights_in_depths: Pair = (0.2, 0.95)  # of the sharp depth. Lower never sees more, and higher is blurred
    places_tried: int = 1500  # for each spot, before it is taken to be out of view
    many_places: int = 20  # a spot in a no-fly zone counts as in view only if this many of those see it
    spacing_footprints: float = 0.04  # between the first targets
    least_targets: int = 4000

    # Seeing everything.
    first_patches: int = 3000  # a proof starts with about this many, and goes on if they show few gaps
    patch_growth: int = 5  # it then takes this many times as many
    usual_cells: int = 70  # in a footprint. A proof on a finer grid counts as several
    new_footprints: float = 0.025  # one proof adds at most one target to each square of this side
    inset_footprints: float = 0.003  # of a new target, so that it closes more of a seam than a point would

    # Seeing a share: first on rough targets, and on dense ones once the share must be proved.
    rough_per_station: int = 300
    dense_per_station: int = 1200
    dense_over_rough: float = 3  # the least ratio of their densities
    rough_spare: float = 0.003  # the share by which rough targets must beat the goal
    bias_allowance: float = 1.1  # dense ones must beat it by this many times their last overestimate
    most_proofs: int = 3  # in one attempt


class SetCoverParams(NamedTuple):
    """The choice of places by `views.places` and `views.districts`. Steps are for each station."""

    stride: int = 6  # lattice steps between the first columns. More costs drones, and fewer costs time
    growing_steps: int = 200  # before a station is added
    shrinking_steps: int = 2000  # in each attempt at one fewer
    attempts: int = 2
    first_run_steps: int = 10  # a short first run finds out whether the count is hopeless
    hopeless_rows: int = 30  # it is if more rows than this stay uncovered
    run_steps: int = 300  # in each later run
    near_rows: int = 3  # such a run must leave no more uncovered, or the count is given up
    proof_steps: float = 0.7  # what a proof counts as
    quick_proof_steps: float = 3  # the same at `QUICK_EFFORT`
    stations_per_addition: int = 40  # larger fleets grow by several at once
    quick_stations_per_addition: int = 6
    stations_per_speck: int = 20  # a layout with one missed spot for so many stations is only added to
    row_footprints: float = 0.12  # between the rows that one proof adds
    first_rows: int = 30  # one proof adds at most this many rows, since most would never bind,
    rows_per_station: int = 3  # plus so many for each station
    few_places: int = 10  # a row that fewer columns cover gets a column of its own
    refined_per_station: int = 3  # so many recently chosen places get new columns around them

    district_footprints: float = 3.7  # the side of a district
    least_districts: int = 3  # a smaller area is searched whole
    overlap_footprints: float = 0.8  # earlier places this near to a district are chosen again with it
    district_effort: float = 0.5  # a district gets only this share of the effort, since that will happen
    beside_footprints: float = 0.5  # a district's first columns are this near to its ground


class ViewParams(NamedTuple):
    """The local search of `views.layout` and `views.search`. Updates are for each station."""

    nearly_all: float = 0.9995  # see `search.solve`
    greedy_over_final: float = 1.6  # about how many times larger the greedy layout is than the last

    trials: int = 40  # moves in one update
    first_trials: int = 150  # the same for a new station
    viewpoints_tried: int = 50  # for a new station, where random places do not help
    jump_share: float = 0.1  # of the updates, those that start afresh beside unseen ground
    jump_footprints: float = 2.2  # how far from that ground
    least_jump_stride: int = 4  # where moves are limited to fewer lattice steps, no station jumps
    temperature: float = 0.005  # at the start of annealing, as a share of a station's targets
    stages: int = 6
    annealed_share: float = 0.3  # of an attempt to see everything. In the rest, unseen targets gain weight
    weight_growth: float = 0.015  # faster growth closes one gap by tearing open others
    updates_per_decay: int = 10  # this often the weights fall back towards 1
    weight_decay: float = 0.1  # by this share of the way
    proof_updates: float = 0.3  # what a proof counts as
    least_to_halve: int = 70  # stations, for `views.halves`. Fewer would mostly be beside the cut
    cut_shares: Pair = (0.38, 0.62)  # the range of the share of the stations in the first half

    brief_updates: int = 8  # in an attempt with stations to spare
    patience: int = 150  # the updates in any other attempt
    least_patience: int = 30
    large_fleet: int = 20  # larger ones get less patience, so that they still finish
    vast_fleet: int = 80  # from this size on, they get the least
    stations_per_addition: int = 50  # larger fleets grow by several at once
    stations_per_removal: int = 25  # and at first they shrink by several at once
    least_removed_share: float = 0.025  # they never shrink by less than this share
    attempts: int = 2
    view_reheat: float = 0.3  # the share of the temperature where only views move

    first_cut: float = 0.15  # the share by which the longest cycle is first shortened
    step_back: float = 0.05  # the share that is given back each time the shorter cycle fails its proof
    least_cut_s: float = 2.0


class RecoveryParams(NamedTuple):
    """The moves of `recover`, after a drone is lost."""

    furthest_footprints: float = 0.6  # that a station may move
    nadir_gain_footprints: float = 0.005  # the square footprints that each move must gain
    nadir_moving: int = 12  # how many of the stations nearest to the gaps may move
    nadir_spacings: tuple[float, ...] = (0.15, 0.07)  # of the samples in each descent, in footprints
    views_moving: int = 6
    views_updates: int = 12


class Params(NamedTuple):
    """All of the above, and what every engine shares."""

    worth_completing: float = 0.985  # see `search.solve`

    samples: SampleParams = SampleParams()
    horizons: HorizonParams = HorizonParams()
    hops: HopParams = HopParams()
    annealing: AnnealingParams = AnnealingParams()
    nadir: NadirParams = NadirParams()
    leftovers: LeftoverParams = LeftoverParams()
    polish: PolishParams = PolishParams()
    bound: BoundParams = BoundParams()
    paper: PaperParams = PaperParams()

    targets: TargetParams = TargetParams()
    set_cover: SetCoverParams = SetCoverParams()
    views: ViewParams = ViewParams()

    recovery: RecoveryParams = RecoveryParams()


DEFAULTS = Params()

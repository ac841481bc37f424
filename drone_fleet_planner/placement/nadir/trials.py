"""The inner loop of basin hopping: perturb a group of stations, descend, and accept or reject the result.

One such hop is a *trial*. It takes a fraction of a millisecond, so a whole run of them is compiled, and
leaves the GIL to other cores.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from drone_fleet_planner.base.compiled import helper, inlined, kernel
from drone_fleet_planner.base.geometry import Floats, Integers
from drone_fleet_planner.coverage.surface import cell_of, transform
from drone_fleet_planner.placement.nadir.coverage_cost import (
    BLOCK,
    Blocks,
    CostRule,
    X,
    Y,
    mark_near,
    pack_kept,
    total_cost,
)
from drone_fleet_planner.placement.nadir.descent import DescentOptions, HoverLimits, Workspace, descend

SHAKEN = 4
"""A shake moves some of this many stations, the nearest to a gap."""
_FOLLOWS_GROUND = 0.7
"""A shaken station climbs by this share of what the ground under it rises."""


class Draws(NamedTuple):
    """The random numbers of a run, with a row for each trial."""

    gaps: Floats
    """From 0 to 1: which gap to work on."""
    shakes: Floats
    """[trial, nearest station first]: changes of x, y, z and heading."""
    slacks: Floats
    """The share by which the total around the group may rise. Exponential draws give the Metropolis rule."""


def unshaken(slack: float) -> Draws:
    """For one trial that starts just where the group is put."""
    return Draws(np.zeros(1), np.zeros((1, SHAKEN, 4)), np.array([slack]))


class Acceptance(NamedTuple):
    """What a trial's result is held to."""

    small_total: float
    """A trial's slack is a share of the total plus this, so that it does not vanish as the total does."""
    leeway: float
    """A further rise that is allowed: the price of a dropped station, or minus that of an added one."""
    same_m: float
    same_turn: float
    """A trial that ends within these of where the stations were has only slid back."""
    heading_period: float


@kernel
def run_trials(
    screen: Blocks,
    blocks: Blocks,
    cost_rule: CostRule,
    limits: HoverLimits,
    options: DescentOptions,
    acceptance: Acceptance,
    draws: Draws,
    around: Floats,
    old: Floats,
    poses: Floats,
    tried: Floats,
    packed: tuple[Blocks, Blocks],
    space: Workspace,
    chances: Floats,
    idle: Integers,
) -> tuple[float, float]:
    """Move a group of stations. Return the total's rise (infinite if no trial is kept) and the rise allowed.

    `poses` starts with the group, and `old` with the stations that it replaces. Both end with the stations
    that stay. `around` is the two starts together. The arguments from `tried` to `chances` are work space.
    """
    moving = space.vectors.shape[1] // 4
    few = _left_to_group(screen, cost_rule, around, options.travel_m, poses[moving:], packed[0], space)
    many = _left_to_group(blocks, cost_rule, around, options.travel_m, poses[moving:], packed[1], space)
    one: Any = np.int64(1)  # a literal would have `descend` compiled a second time
    replaced = moving + len(old) - len(poses)
    before = total = descend(many, cost_rule, limits, options, old, replaced, one, np.inf, space)
    unseen, is_moved, first_allowed = _list_unseen(many, space, chances, idle), False, 0.0
    for trial in range(len(draws.slacks)):
        scale = min(total + acceptance.small_total, options.large_total)
        allowed = scale * draws.slacks[trial] + acceptance.leeway
        first_allowed, to_beat = (first_allowed if trial else allowed), total + allowed
        if to_beat <= 0 or (is_moved and total <= options.enough):
            break
        _copy(poses, tried)
        x, y = _gap(chances, unseen, draws.gaps[trial], poses, moving)
        _shake(limits, poses, moving, x, y, draws.shakes[trial], tried)
        screened = descend(few, cost_rule, limits, options, tried, moving, options.steps, to_beat, space)
        if not screened < to_beat:
            continue
        if len(old) == len(poses) and _is_same(tried, poses if is_moved else old, moving, acceptance):
            continue
        after = descend(many, cost_rule, limits, options, tried, moving, options.steps, to_beat, space)
        count = _list_unseen(many, space, chances if after < to_beat else chances[:0], idle)
        if after < to_beat:
            _copy(tried, poses)
            total, unseen, is_moved = after, count, True
    return (total - before if is_moved else np.inf), first_allowed


@helper
def _left_to_group(
    blocks: Blocks,
    cost_rule: CostRule,
    around: Floats,
    travel_m: float,
    fixed: Floats,
    packed: Blocks,
    space: Workspace,
) -> Blocks:
    """The samples near the group that the fixed poses do not see, each capped at its cost from those."""
    mark_near(blocks.bounds, cost_rule, around, travel_m, space.wanted)
    total_cost(blocks, space.wanted, cost_rule, fixed, space.gradient, space.costs, space.work)
    count = pack_kept(blocks, space.costs, packed)
    for b in range(len(space.wanted)):
        space.wanted[b] = True
    return Blocks(packed.values[:count], packed.rows[:count], packed.bounds[:count], packed.horizons)


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        for part in range(4):
            target[i, part] = source[i, part]


@inlined
def _list_unseen(blocks: Blocks, space: Workspace, chances: Floats, idle: Integers) -> int:
    """List the x, y and running sum of shortfalls of the samples that cost anything. None of them is idle."""
    count, running = 0, 0.0
    for b in range(len(blocks.values)):
        for s in range(BLOCK):
            if space.costs[b, s] > 0:
                idle[blocks.rows[b, s]] = 0
                if count < len(chances):
                    running += math.sqrt(space.costs[b, s])
                    chances[count, X], chances[count, Y] = blocks.values[b, X, s], blocks.values[b, Y, s]
                    chances[count, 2] = running
                    count += 1
    return count


@inlined
def _gap(chances: Floats, count: int, draw: float, poses: Floats, moving: int) -> tuple[float, float]:
    """A sample chosen by its shortfall; or a station, if all are seen."""
    for k in range(count):
        if chances[k, 2] >= draw * chances[count - 1, 2]:
            return chances[k, X], chances[k, Y]
    return poses[int(draw * moving), X], poses[int(draw * moving), Y]


@inlined
def _shake(
    limits: HoverLimits, poses: Floats, moving: int, x: float, y: float, shakes: Floats, shaken: Floats
) -> None:
    for i in range(moving):
        rank, squared = 0, (poses[i, X] - x) ** 2 + (poses[i, Y] - y) ** 2
        for j in range(moving):
            rank += (poses[j, X] - x) ** 2 + (poses[j, Y] - y) ** 2 < squared
        if rank < SHAKEN:
            for part in range(4):
                shaken[i, part] += shakes[rank, part]
            rise_m = _ground_under(limits, shaken[i]) - _ground_under(limits, poses[i])
            shaken[i, 2] += _FOLLOWS_GROUND * rise_m if math.isfinite(rise_m) else 0.0


@inlined
def _ground_under(limits: HoverLimits, pose: Floats) -> float:
    u, v = transform(limits.to_grid, pose[X], pose[Y])
    return limits.heights[cell_of(limits.heights, u, v)]


@inlined
def _is_same(poses: Floats, old: Floats, moving: int, acceptance: Acceptance) -> bool:
    for i in range(moving):
        turned = math.sin((poses[i, 3] - old[i, 3]) * math.pi / acceptance.heading_period)
        moved_m = max(
            abs(poses[i, X] - old[i, X]), abs(poses[i, Y] - old[i, Y]), abs(poses[i, 2] - old[i, 2])
        )
        if abs(turned) >= acceptance.same_turn or moved_m >= acceptance.same_m:
            return False
    return True

"""L-BFGS with a backtracking (Armijo) line search, over the poses of some stations.

The limits of the airspace are quadratic penalties. SciPy's L-BFGS calls back into Python at each step and
holds the GIL. A plan takes millions of steps on all cores, so this one is compiled together with the cost.
"""

import math
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.compiled import brief, helper, kernel, vectorised
from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.coverage.surface import Singles, ground_at, transform
from drone_fleet_planner.placement.nadir.coverage_cost import Blocks, CostRule, total_cost
from drone_fleet_planner.terrain.georeference import Affine

MEMORY = 6
"""How many past steps estimate the curvature."""
VECTORS = 2 * MEMORY + 4


class _Tuning(NamedTuple):
    """Numba compiles these in as constants."""

    window: int = 6  # progress is judged over this many steps
    stall: float = 0.004  # a descent ends when a window gains less than this share of the total
    lookahead: float = 6.0  # or when this many more such windows would not reach the total to beat
    limit_weight: float = 8.0  # of a broken limit, against a shortfall of the same length
    sufficient_decrease: float = 1e-4
    backtracking: float = 0.35


_TUNING = _Tuning()


class HoverLimits(NamedTuple):
    """The airspace as kernels take it. Breaking a limit costs like a shortfall of the same length."""

    heights: Floats
    to_grid: Affine
    floor_m: float
    ceiling_m: float
    depth: Floats
    """How far inside the airspace each node of a north-up grid is."""
    to_depth_grid: Affine
    spacing_m: float
    roof: Floats
    """The greatest altitude under the ceilings. It has no samples where there are none."""
    to_roof_grid: Affine


class DescentOptions(NamedTuple):
    """How one descent proceeds."""

    scales: tuple[float, float, float, float]
    """The change in x, y, z and heading that moves the frame's edge about a metre. 0 fixes that part."""
    longest_step_m: float
    travel_m: float
    """How far stations are expected to move, at most."""
    steps: int
    enough: float
    """Stop at this total."""
    large_total: float
    """Gains are judged as a share of the total, but of no more than this, since a group cannot gain more."""


class Workspace(NamedTuple):
    """The arrays that one descent works in, since kernels do not allocate."""

    wanted: Bools
    gradient: Floats
    costs: Singles
    work: Singles
    vectors: Floats
    """[VECTORS, 4 * moving stations]"""
    numbers: Floats
    """[3, MEMORY]"""


@brief
def add_limit_penalty(limits: HoverLimits, poses: Floats, moving: int, gradient: Floats) -> float:
    """The cost of the limits that the first `moving` poses break. Its gradient is added to `gradient`."""
    total, weight = 0.0, _TUNING.limit_weight
    for i in range(moving):
        x, y, z = poses[i, 0], poses[i, 1], poses[i, 2]
        ground, east, north = _look_up(limits.heights, limits.to_grid, x, y)
        excess = z - ground - min(max(z - ground, limits.floor_m), limits.ceiling_m)
        if abs(excess) > 0:
            total += weight * excess * excess
            gradient[i, 0] -= 2 * weight * excess * east
            gradient[i, 1] -= 2 * weight * excess * north
            gradient[i, 2] += 2 * weight * excess
        if limits.roof.size:
            roof, east, north = _look_up(limits.roof, limits.to_roof_grid, x, y)
            if z > roof:
                total += weight * (z - roof) ** 2
                gradient[i, 0] -= 2 * weight * (z - roof) * east
                gradient[i, 1] -= 2 * weight * (z - roof) * north
                gradient[i, 2] += 2 * weight * (z - roof)
        depth, east, north = _look_up(limits.depth, limits.to_depth_grid, x, y)
        if depth < 0:
            total += weight * depth * depth
            gradient[i, 0] += 2 * weight * depth * east
            gradient[i, 1] += 2 * weight * depth * north
        for j in range(i + 1, len(poses)):
            squared = (x - poses[j, 0]) ** 2 + (y - poses[j, 1]) ** 2 + (z - poses[j, 2]) ** 2
            if squared < limits.spacing_m**2:
                distance = math.sqrt(squared) + 1e-9
                total += weight * (limits.spacing_m - distance) ** 2
                for axis in range(3):
                    push = 2 * weight * (limits.spacing_m / distance - 1) * (poses[i, axis] - poses[j, axis])
                    gradient[i, axis] -= push
                    gradient[j, axis] += push
    return total


@helper
def _look_up(grid: Floats, to_grid: Affine, x: float, y: float) -> tuple[float, float, float]:
    """A grid's value and its slopes east and north, continued past the grid's edge."""
    u, v = transform(to_grid, x, y)
    value, slope_u, slope_v, _ = ground_at(grid, u, v)
    return value, slope_u * to_grid[0] + slope_v * to_grid[3], slope_u * to_grid[1] + slope_v * to_grid[4]


@kernel
def descend(
    blocks: Blocks,
    cost_rule: CostRule,
    limits: HoverLimits,
    options: DescentOptions,
    poses: Floats,
    moving: int,
    steps: int,
    to_beat: float,
    space: Workspace,
) -> float:
    """Move the first `moving` poses, and return their total. The others count only for the spacing.

    With 1 for `steps` it only measures. For more, `space` must be sized for `moving` stations.
    """
    vectors, recent = space.vectors, space.numbers[2]
    start, slope, direction, old_slope = vectors[-1], vectors[-2], vectors[-3], vectors[-4]
    total, step, taken, remembered, descent = np.inf, 0.0, 0, 0, 0.0
    for _ in range(steps):
        trial = total_cost(
            blocks, space.wanted, cost_rule, poses[:moving], space.gradient, space.costs, space.work
        )
        trial += add_limit_penalty(limits, poses, moving, space.gradient)
        if steps == 1:
            return trial
        if trial <= total + _TUNING.sufficient_decrease * step * descent:
            for k in range(len(slope)):
                start[k], old_slope[k] = poses[k // 4, k % 4], slope[k]
                slope[k] = space.gradient[k // 4, k % 4] * options.scales[k % 4]
            gain = recent[taken % _TUNING.window] - trial if taken >= _TUNING.window else np.inf
            has_stalled = gain < _TUNING.stall * min(trial, options.large_total)
            if trial <= options.enough or has_stalled or trial - _TUNING.lookahead * gain > to_beat:
                return trial
            if taken:
                remembered = _remember(vectors, space.numbers[0], remembered, step)
            total, recent[taken % _TUNING.window], taken = trial, trial, taken + 1
            descent, longest = _choose_direction(vectors, space.numbers, remembered)
            step = min(1.0, options.longest_step_m / longest)
        else:
            step *= _TUNING.backtracking
            if step < 1e-4:
                break
        for k in range(len(slope)):
            poses[k // 4, k % 4] = start[k] + step * direction[k] * options.scales[k % 4]
    for k in range(len(slope)):
        poses[k // 4, k % 4] = start[k]
    return total


@helper
def _remember(vectors: Floats, curvatures: Floats, remembered: int, step: float) -> int:
    """Keep the last step and its change of slope, unless they show no upward curvature."""
    slope, direction, old_slope = vectors[-2], vectors[-3], vectors[-4]
    curvature = step * (_dot(direction, slope) - _dot(direction, old_slope))
    if curvature <= 1e-9:
        return remembered
    slot = remembered % MEMORY
    for k in range(len(slope)):
        vectors[slot, k], vectors[MEMORY + slot, k] = step * direction[k], slope[k] - old_slope[k]
    curvatures[slot] = curvature
    return remembered + 1


@helper
def _choose_direction(vectors: Floats, numbers: Floats, remembered: int) -> tuple[float, float]:
    """The two-loop recursion. Returns the slope along the direction, and its longest part."""
    slope, direction, curvatures, shares = vectors[-2], vectors[-3], numbers[0], numbers[1]
    oldest, scale = max(remembered - MEMORY, 0), 0.02
    _blend(direction, 0.0, slope, -1.0)
    for age in range(remembered - 1, oldest - 1, -1):
        slot = age % MEMORY
        shares[slot] = _dot(vectors[slot], direction) / curvatures[slot]
        _blend(direction, 1.0, vectors[MEMORY + slot], -shares[slot])
        if age == remembered - 1:
            scale = curvatures[slot] / _dot(vectors[MEMORY + slot], vectors[MEMORY + slot])
    _blend(direction, scale, slope, 0.0)
    for age in range(oldest, remembered):
        slot = age % MEMORY
        correction = shares[slot] - _dot(vectors[MEMORY + slot], direction) / curvatures[slot]
        _blend(direction, 1.0, vectors[slot], correction)
    longest = 1e-12
    for k in range(len(direction)):
        longest = max(longest, abs(direction[k]))
    return _dot(direction, slope), longest


@vectorised
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@vectorised
def _blend(vector: Floats, kept: float, other: Floats, added: float) -> None:
    for k in range(len(vector)):
        vector[k] = kept * vector[k] + added * other[k]

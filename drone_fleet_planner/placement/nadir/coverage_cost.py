"""A differentiable penalty for unseen ground, which the search minimises in place of counting unseen samples.

A sample's *shortfall* from a station is how many metres it is outside the frame, too far below to be sharp,
and behind its horizon. Its *cost* is the least squared shortfall from any station, up to a cap: a truncated
quadratic loss. The gradient of the total tells every station which way to move, climb and turn.

Samples come in blocks of near neighbours, laid out so that one station meets a whole block with SIMD.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from drone_fleet_planner.base.compiled import brief, inlined, simd_inlined, simd_kernel
from drone_fleet_planner.base.geometry import Bools, Floats, Integers
from drone_fleet_planner.camera.faces import (
    distances_below,
    gradient_below,
    half_footprint_below,
    in_single_precision,
    radius_below,
    to_nose,
)
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.coverage.surface import Singles, bearing

BLOCK = 64
X, Y, Z, CAP, STEEPEST = range(5)
FIELDS = STEEPEST + 4
"""From STEEPEST on: the greatest slope of the horizon in each quadrant, anticlockwise from the north-east."""
HEADING, SIN, COS, _SHORTLIST, _GAP, POSE_COLUMNS = range(Z + 1, Z + 7)
"""The columns of a pose after X, Y and Z."""
RADIUS, LOWEST = range(Y + 1, Y + 3)
"""The columns of a block's bounds after X and Y."""
BEARINGS = 32
MOST_NEAR = 64
"""The most stations that one block is measured against."""
HEIGHT_GAIN = 2.0
"""A metre too high or too low loses about as much ground as this many metres sideways."""
_IN_DOUBT = 1e-9
"""Keeps a shortfall of 0 negative, since the sign marks a sample that may be behind its horizon."""
_FAR_M = 1e30
_RUN = 8
"""Consecutive blocks share one shortlist of stations."""
_STATIONS, _UNSEEN = MOST_NEAR, MOST_NEAR + 1
"""The last two rows of `work`, which list the stations near a block and its samples that cost anything."""


class Blocks(NamedTuple):
    """Samples in groups of near neighbours."""

    values: Singles
    """[block, field, place]. Spare places have a cap of 0."""
    rows: Integers
    """[block, place]: the sample's number."""
    bounds: Floats
    """[block]: the centre's x and y, the radius, and the lowest z."""
    horizons: Singles
    """[sample number, bearing]: the horizon's rise for each metre east or north, whichever is more.

    The last bearing repeats the first.
    """


class CostRule(NamedTuple):
    """How a sample's cost is worked out."""

    rule: SightRule
    inset_m: float
    """How far inside every limit a sample has to be to cost nothing."""
    cutoff_m: float
    """The shortfall at which the cost stops growing."""


@simd_kernel
def total_cost(
    blocks: Blocks,
    wanted: Bools,
    cost_rule: CostRule,
    poses: Floats,
    gradient: Floats,
    costs: Singles,
    work: Singles,
) -> float:
    """The sum of costs in the `wanted` blocks. It also fills in `costs`, and the `gradient` by each pose.

    The columns of `poses` after the heading are work space, and so is `work`: [MOST_NEAR + 2, BLOCK].
    """
    total, values, listed, listed_until = 0.0, blocks.values, 0, 0
    inset_rule = in_single_precision(cost_rule.rule, cost_rule.inset_m, cost_rule.inset_m / HEIGHT_GAIN)
    for station in range(len(poses)):
        heading = poses[station, HEADING]
        poses[station, SIN], poses[station, COS] = math.sin(heading), math.cos(heading)
        gradient[station, 0] = gradient[station, 1] = gradient[station, 2] = gradient[station, 3] = 0.0
    for b in range(len(values)):
        least = costs[b]
        for s in range(BLOCK):
            least[s] = values[b, CAP, s] if wanted[b] else np.float32(0)
        if not wanted[b]:
            continue
        if b >= listed_until:
            listed_until = min(b + _RUN, len(values))
            listed = _shortlist(cost_rule, poses, blocks.bounds, b, listed_until)
        for place in range(listed):
            poses[place, _GAP] = _gap_m(
                cost_rule, poses, np.uint64(poses[place, _SHORTLIST]), blocks.bounds, b
            )
        # Stations whose frames touch the block come first. They seldom leave much for the rest to gain.
        near, beyond_m, within_m = 0, -_FAR_M, 0.0
        while beyond_m < within_m:
            for place in range(listed):
                if (beyond_m < poses[place, _GAP]) & (poses[place, _GAP] <= within_m) & (near < MOST_NEAR):
                    i = np.uint64(poses[place, _SHORTLIST])
                    _frame_shortfalls(values[b], cost_rule, inset_rule, poses, i, work[near], least)
                    work[_STATIONS, near] = i
                    near += 1
            if beyond_m == 0:
                break
            beyond_m, within_m = 0.0, math.sqrt(_span(least)[1])
        # Listing the few samples that are left first spares a branch that cannot be predicted.
        count = 0
        for s in range(BLOCK):
            work[_UNSEEN, count] = s
            count += least[s] > 0
        for n in range(count):
            at = np.uint64(work[_UNSEEN, n])
            row, sample = (
                np.uint64(blocks.rows[b, at]),
                (values[b, X, at], values[b, Y, at], values[b, Z, at]),
            )
            cost, best = values[b, CAP, at], -1
            for k in range(near):
                is_better = abs(work[k, at]) < cost
                cost, best = (abs(work[k, at]) if is_better else cost), (k if is_better else best)
            may_be_hidden = best >= 0 and work[best, at] < 0
            if may_be_hidden:
                cost, best = values[b, CAP, at], -1
                for k in range(near):
                    if abs(work[k, at]) < cost:
                        i = np.uint64(work[_STATIONS, k])
                        shortfall = _with_horizon(
                            blocks.horizons, row, cost_rule, poses, i, sample, work[k, at]
                        )
                        if shortfall < cost:
                            cost, best = shortfall, k
            least[at] = cost
            total += cost
            if cost > 0 and best >= 0:
                i = np.uint64(work[_STATIONS, best])
                _add_gradient(blocks.horizons, row, cost_rule, poses, i, sample, may_be_hidden, gradient)
    return total


@simd_inlined
def _with_horizon(
    horizons: Singles,
    row: np.uint64,
    cost_rule: CostRule,
    poses: Floats,
    i: np.uint64,
    sample: tuple[float, ...],
    framing: float,
) -> np.float32:
    """The whole squared shortfall, given the part that `_frame_shortfalls` found."""
    if framing >= 0:
        return np.float32(framing)
    east, north, height = poses[i, X] - sample[0], poses[i, Y] - sample[1], poses[i, Z] - sample[2]
    hidden = _behind_horizon(horizons, row, cost_rule, east, north, height)[0]
    return np.float32(hidden * hidden - (framing if framing < -2 * _IN_DOUBT else 0.0))


@inlined
def _shortlist(cost_rule: CostRule, poses: Floats, bounds: Floats, first: int, end: int) -> int:
    """List in a column of `poses` the stations that may reach some blocks, and count them."""
    x, y, radius, lowest = bounds[first, X], bounds[first, Y], 0.0, _FAR_M
    for b in range(first, end):
        radius = max(radius, math.sqrt((bounds[b, X] - x) ** 2 + (bounds[b, Y] - y) ** 2) + bounds[b, RADIUS])
        lowest = min(lowest, bounds[b, LOWEST])
    count = 0
    for i in range(len(poses)):
        reach = max(radius_below(cost_rule.rule, poses[i, Z] - lowest), 0.0) + radius + cost_rule.cutoff_m
        poses[count, _SHORTLIST] = i
        count += (poses[i, X] - x) ** 2 + (poses[i, Y] - y) ** 2 < reach * reach
    return count


@inlined
def _gap_m(cost_rule: CostRule, poses: Floats, i: np.uint64, bounds: Floats, b: int) -> float:
    """No sample of a block is nearer than this to a station's frame."""
    east, north = bounds[b, X] - poses[i, X], bounds[b, Y] - poses[i, Y]
    height = min(
        poses[i, Z] - bounds[b, LOWEST], cost_rule.rule.max_depth_m + cost_rule.cutoff_m / HEIGHT_GAIN
    )
    across, along = to_nose(east, north, poses[i, SIN], poses[i, COS])
    across_m, along_m = half_footprint_below(cost_rule.rule, height)
    return max(abs(across) - across_m, abs(along) - along_m) - bounds[b, RADIUS]


@simd_inlined
def _frame_shortfalls(
    block: Singles,
    cost_rule: CostRule,
    inset_rule: SightRule,
    poses: Floats,
    i: np.uint64,
    shortfalls: Singles,
    least: Singles,
) -> None:
    """Squared shortfalls without the horizon's part. They are negated where the sample may be hidden."""
    single: Any = np.float32
    rule = cost_rule.rule
    x, y, z = single(poses[i, X]), single(poses[i, Y]), single(poses[i, Z] - rule.height_error_m)
    sin, cos, zero = single(poses[i, SIN]), single(poses[i, COS]), single(0)
    lift, error = single(cost_rule.inset_m / HEIGHT_GAIN), single(1.5 * rule.side_error_m)
    for s in range(len(least)):
        east, north, height = x - block[X, s], y - block[Y, s], z - block[Z, s]
        across, along = to_nose(east, north, sin, cos)
        side, end, far = distances_below(inset_rule, across, along, height, zero)
        wide, long, high = max(-side, zero), max(-end, zero), max(-far, zero) * single(HEIGHT_GAIN)
        north_east, north_west = block[STEEPEST, s], block[STEEPEST + 1, s]
        south_west, south_east = block[STEEPEST + 2, s], block[STEEPEST + 3, s]
        eastern, western = north_east if north > 0 else south_east, north_west if north > 0 else south_west
        horizon = (eastern if east > 0 else western) * (math.sqrt(east * east + north * north) + error)
        shortfall = wide * wide + long * long + high * high
        shortfall = -single(_IN_DOUBT) - shortfall if horizon + lift > height else shortfall
        shortfalls[s], least[s] = shortfall, min(least[s], abs(shortfall))


@inlined
def _behind_horizon(
    horizons: Singles, row: np.uint64, cost_rule: CostRule, east: float, north: float, height: float
) -> tuple[float, float, float]:
    """How far a station at this offset is under a sample's horizon; the horizon's rise; its rate of turn."""
    place = 2 * bearing(east + 1e-9, north)
    k = min(int(place), BEARINGS - 1)
    turn = horizons[row, k + 1] - horizons[row, k]
    rise = horizons[row, k] + (place - k) * turn
    under = (
        rise * (max(abs(east), abs(north)) + cost_rule.rule.side_error_m)
        + cost_rule.rule.height_error_m
        - height
    )
    return max(HEIGHT_GAIN * under + cost_rule.inset_m, 0.0), rise, 4 * turn


@simd_inlined
def _add_gradient(
    horizons: Singles,
    row: np.uint64,
    cost_rule: CostRule,
    poses: Floats,
    i: np.uint64,
    sample: tuple[float, ...],
    may_be_hidden: bool,
    gradient: Floats,
) -> None:
    rule, sin, cos = cost_rule.rule, poses[i, SIN], poses[i, COS]
    east, north, height = poses[i, X] - sample[0], poses[i, Y] - sample[1], poses[i, Z] - sample[2]
    across, along = to_nose(east, north, sin, cos)
    side, end, far = distances_below(rule, across, along, height, cost_rule.inset_m)
    wide, long = max(-side, 0.0), max(-end, 0.0)
    high = max(cost_rule.inset_m - HEIGHT_GAIN * far, 0.0)
    hidden, rise, turn = (
        _behind_horizon(horizons, row, cost_rule, east, north, height) if may_be_hidden else (0.0, 0.0, 0.0)
    )
    # Climbing clears the horizon just as fast as it nears the far face.
    weights = (wide, long, HEIGHT_GAIN * (high - hidden))
    by_x, by_y, by_z, by_heading = gradient_below(rule, across, along, sin, cos, weights)
    if hidden == 0:
        by_east = by_north = 0.0
    elif abs(east + 1e-9) >= abs(north):
        sign = math.copysign(HEIGHT_GAIN * hidden, east)
        by_east, by_north = sign * (rise - turn * north / (east + 1e-9)), sign * turn
    else:
        sign = math.copysign(HEIGHT_GAIN * hidden, north)
        by_east, by_north = -sign * turn, sign * (rise + turn * east / north)
    gradient[i, 0] += 2 * (by_east - by_x)
    gradient[i, 1] += 2 * (by_north - by_y)
    gradient[i, 2] -= 2 * by_z
    gradient[i, 3] -= 2 * by_heading


@simd_kernel
def pack_kept(source: Blocks, caps: Singles, packed: Blocks) -> int:
    """Pack the samples whose new cap is above 0 into `packed`, and say how many blocks they fill."""
    count = 0
    for a in range(len(source.values)):
        for s in range(BLOCK):
            if caps[a, s] > 0:
                b, place = np.uint64(count // BLOCK), np.uint64(count % BLOCK)
                for field in range(FIELDS):
                    packed.values[b, field, place] = source.values[a, field, s]
                packed.values[b, CAP, place], packed.rows[b, place] = caps[a, s], source.rows[a, s]
                count += 1
    filled = -(-count // BLOCK)
    for spare in range(count - (filled - 1) * BLOCK, BLOCK):
        for field in range(FIELDS):
            packed.values[filled - 1, field, spare] = (
                0.0 if field == CAP else packed.values[filled - 1, field, 0]
            )
    for block in range(filled):
        (west, east), (south, north) = _span(packed.values[block, X]), _span(packed.values[block, Y])
        packed.bounds[block, X], packed.bounds[block, Y] = (west + east) / 2, (south + north) / 2
        packed.bounds[block, RADIUS] = math.sqrt((east - west) ** 2 + (north - south) ** 2) / 2
        packed.bounds[block, LOWEST] = _span(packed.values[block, Z])[0]
    return filled


@simd_inlined
def _span(values: Singles) -> tuple[float, float]:
    least = most = values[0]
    for s in range(len(values)):
        least, most = min(least, values[s]), max(most, values[s])
    return least, most


@brief
def mark_near(bounds: Floats, cost_rule: CostRule, poses: Floats, travel_m: float, near: Bools) -> None:
    """Mark the blocks that any of the poses could frame after turning, and moving up to `travel_m`."""
    for b in range(len(bounds)):
        near[b] = False
        for i in range(len(poses)):
            reach = (
                radius_below(cost_rule.rule, poses[i, Z] - bounds[b, LOWEST]) + bounds[b, RADIUS] + travel_m
            )
            near[b] |= (poses[i, X] - bounds[b, X]) ** 2 + (poses[i, Y] - bounds[b, Y]) ** 2 < reach * reach

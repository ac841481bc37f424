"""A lower bound on the number of stations, which holds for every pose.

This is the dual of set cover's linear relaxation. Give points of the ground weights such that no pose has
more than 1 in its frame. A fleet that sees them all then has at least as many stations as the weights' sum.
"No pose" is proved by branch and bound: the poses are split into boxes, and each box is charged with every
point that any pose in it might frame. Occlusion, no-fly zones and margins could only raise the true figure,
and are left out. The smallest box is called a *leaf*.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from drone_fleet_planner.base.compiled import helper, in_parallel, kernel
from drone_fleet_planner.base.geometry import Floats, Integers
from drone_fleet_planner.camera.faces import half_footprint_below, radius_below, to_nose
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.coverage.cameras import camera_rows
from drone_fleet_planner.coverage.rays import see_points
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.spots import edge_spots, even_spots
from drone_fleet_planner.terrain.georeference import apply_affine

_MOST_COLUMNS = 60_000
_ROUNDING_M = 1e-6
_TILE = 16
_DEPTH = 64
_STRIPS = 4
_HALF_DIAGONAL = 1.4143

_ROW, _COLUMN, _SIDE, _LOW, _HIGH, _HEADING, _HALF_TURN, _PARENT, _COUNT = range(9)
"""A box of poses: its square in leaves, its altitudes, its middle heading and half their range, and then
which of the lists holds its parent's points, and how many they are.
"""


class PoseSpace(NamedTuple):
    """All the straight-down poses over a site."""

    rule: SightRule
    leaf_m: float
    ceilings: Floats
    """[row, column]: no station over that square of side `leaf_m` is higher. The first starts at x = y = 0.
    """
    heading: float
    half_turn: float
    """Headings differ from `heading` by at most this."""


def area_bound(site: NadirSite, share: float) -> int:
    """No frame holds more ground than the one at the greatest height above the area's lowest point."""
    rule, heights = site.rule, site.ground.heights_m
    above_m = float(np.nanmax(heights) - np.nanmin(heights)) + site.airspace.ceiling_m + 1
    frame_m2 = rule.frame_m2(min(rule.max_depth_m, above_m))
    return math.ceil(share * site.ground.area.area / frame_m2 / (1 + site.ground.distortion) ** 2 - 1e-9)


def dual_bound(site: NadirSite, poses: Floats) -> int:
    """The fewest stations that could see all that `poses` see."""
    points = _seen_points(site, poses)
    return math.ceil(weigh(site, points, len(poses) / 2).sum() - 1e-6) if len(points) else 0


def weigh(site: NadirSite, points: Floats, useful: float = 0.0) -> Floats:
    """Weights with a large sum, of which no pose frames more than 1.

    Each pass raises them all, and then lowers those in any box that holds too much. It stops when their sum
    will not reach the next whole number, or will not reach `useful`.
    """
    params, best = site.params.bound, np.zeros(len(points))
    weights = np.full(len(points), params.first_sum * area_bound(site, 1.0) / len(points))
    effort = min(site.scenario.placement.effort / params.full_effort, 1)
    for passes, coarseness, growth, outlook in params.stages[: math.ceil(effort**0.5 * len(params.stages))]:
        space, origin = _pose_space(site, coarseness)
        for _ in range(math.ceil(passes * effort**0.25)):
            weights[weights < params.negligible * weights.mean()] = 0
            weights = _lighten_all(space, points - np.append(origin, 0), growth * weights)
            best = max(best, weights, key=np.sum)
            if coarseness == 1 and math.ceil(outlook * best.sum()) == math.ceil(best.sum()):
                break
        if math.ceil(outlook * best.sum()) < useful:
            break
    return best


def _seen_points(site: NadirSite, poses: Floats) -> Floats:
    spacing_m = site.params.bound.spacing_footprints * site.footprint_m
    spots = np.concatenate([even_spots(site.ground, spacing_m), edge_spots(site.ground, spacing_m)])
    targets = site.targets(spots)
    x, y, seen = targets[:, 0].copy(), targets[:, 1].copy(), np.zeros(len(targets), dtype=bool)
    rule = SightRule.exact(site.scenario)
    for camera in camera_rows(rule, site.ground.map_to_grid, poses):
        sees = np.zeros(len(targets), dtype=bool)
        see_points(site.certifier.surface, rule, camera, x, y, sees)
        seen |= sees
    return targets[seen]


def _lighten_all(space: PoseSpace, points: Floats, weights: Floats) -> Floats:
    """Weights under which no box is too heavy. Strips work on copies; the least of them suits every strip."""
    weighed = np.flatnonzero(weights).astype(np.int32)
    tiles = np.ascontiguousarray(np.argwhere(np.ones(np.array(space.ceilings.shape) // _TILE)) * float(_TILE))

    def lighten(strip: Floats) -> Floats:
        lighter, lists = weights.copy(), np.empty((_DEPTH, len(weighed)), np.int32)
        lists[0] = weighed
        _lighten_tiles(space, strip, points, lighter, lists, np.empty((4 * _DEPTH, _COUNT + 1)))
        return lighter

    return np.min(in_parallel(lighten, np.array_split(tiles, _STRIPS)), axis=0)


def _pose_space(site: NadirSite, coarseness: float) -> tuple[PoseSpace, Floats]:
    ground, rule = site.ground, site.rule
    west, south, east, north = ground.outline.bounds
    finest_m = math.sqrt((east - west) * (north - south) / _MOST_COLUMNS)
    leaf_m = coarseness * max(site.params.bound.leaf_footprints * site.footprint_m, finest_m)
    shape = [_TILE * math.ceil(side_m / leaf_m / _TILE) for side_m in (north - south, east - west)]
    y, x = (np.indices(shape) + 0.5) * leaf_m
    ground_m = _highest_within(site, west + x, south + y, leaf_m / 2)
    ceilings = ground_m + (site.scenario.flight.max_agl_m or np.inf)
    all_round = rule.heading_period / 2
    heading, half_turn = (all_round, all_round) if site.heading is None else (site.heading, 0.0)
    space = PoseSpace(rule.widened(1 + 3 * ground.distortion), leaf_m, ceilings, heading, half_turn)
    return space, np.array([west, south])


def _highest_within(site: NadirSite, x: Floats, y: Floats, half_m: float) -> Floats:
    """At least the height of all known ground in the square around each point."""
    ground = site.ground
    a, b, _, d, e, _ = ground.map_to_grid
    window = [2 * math.ceil(half_m * (abs(p) + abs(q)) + 0.5) + 1 for p, q in ((d, e), (a, b))]
    highest = ndimage.maximum_filter(np.nan_to_num(ground.heights_m, nan=-1e9), window, mode="nearest")
    column, row = (np.rint(index).astype(int) for index in apply_affine(ground.map_to_grid, x, y))
    return highest[np.clip(row, 0, highest.shape[0] - 1), np.clip(column, 0, highest.shape[1] - 1)]


@helper
def _lighten(members: Integers, weights: Floats) -> None:
    load = 0.0
    for k in range(len(members)):
        load += weights[np.uint32(members[k])]
    if load > 1:
        for k in range(len(members)):
            weights[np.uint32(members[k])] *= 1 / load


@kernel
def _lighten_tiles(
    space: PoseSpace, tiles: Floats, points: Floats, weights: Floats, lists: Integers, stack: Floats
) -> None:
    """Split each box that is too heavy, and lighten the points of those that are too small to split.

    A row of `stack` is a box. Weights only fall, so a box that has passed stays passed.
    """
    for tile in range(len(tiles)):
        root = (tiles[tile, 0], tiles[tile, 1], float(_TILE), -np.inf, np.inf, space.heading, space.half_turn)
        waiting = _push(stack, 0, root, 0, lists.shape[1])
        while waiting:
            waiting -= 1
            box, depth = stack[waiting], int(stack[waiting, _PARENT]) + 1
            candidates = lists[depth - 1, : int(box[_COUNT])]
            count, load = _frame_box(space, box, points, weights, candidates, lists[depth])
            if load <= 1:
                continue
            row, column, side, low, high = box[_ROW], box[_COLUMN], box[_SIDE], box[_LOW], box[_HIGH]
            heading, half_turn = box[_HEADING], box[_HALF_TURN]
            square, altitudes, headings = (row, column, side), (low, high), (heading, half_turn)
            # How far each range widens the frame, in leaves.
            by_height = half_footprint_below(space.rule, high - low)[1] / space.leaf_m
            by_turn = half_footprint_below(space.rule, space.rule.max_depth_m)[0] * half_turn / space.leaf_m
            if max(side, by_height, by_turn) <= 1 or depth == _DEPTH - 1:
                _lighten(lists[depth, :count], weights)
            elif side >= max(by_height, by_turn):
                for k in range(4):
                    quarter = (row + k // 2 * side / 2, column + k % 2 * side / 2, side / 2)
                    waiting = _push(stack, waiting, quarter + altitudes + headings, depth, count)
            elif by_height >= by_turn:
                for half in ((low, (low + high) / 2), ((low + high) / 2, high)):
                    waiting = _push(stack, waiting, square + half + headings, depth, count)
            else:
                for turn in (-half_turn / 2, half_turn / 2):
                    half = (heading + turn, half_turn / 2)
                    waiting = _push(stack, waiting, square + altitudes + half, depth, count)


@helper
def _push(stack: Floats, waiting: int, box: tuple[float, ...], depth: int, count: int) -> int:
    for k in range(_PARENT):
        stack[waiting, k] = box[k]
    stack[waiting, _PARENT], stack[waiting, _COUNT] = depth, count
    return waiting + 1


@helper
def _frame_box(
    space: PoseSpace, box: Floats, points: Floats, weights: Floats, candidates: Integers, members: Integers
) -> tuple[int, float]:
    """List and weigh the points that some pose in the box might frame, and narrow its altitudes to suit."""
    ceiling = -np.inf
    for row in range(int(box[_ROW]), int(box[_ROW] + box[_SIDE])):
        for column in range(int(box[_COLUMN]), int(box[_COLUMN] + box[_SIDE])):
            ceiling = max(ceiling, space.ceilings[row, column])
    # The box's floor was raised for its parent's ceiling, which may be above its own.
    low, high, half_m = min(box[_LOW], ceiling), min(box[_HIGH], ceiling), box[_SIDE] * space.leaf_m / 2
    x, y = box[_COLUMN] * space.leaf_m + half_m, box[_ROW] * space.leaf_m + half_m
    sin, cos, turn = math.sin(box[_HEADING]), math.cos(box[_HEADING]), math.sin(box[_HALF_TURN])
    slack_m = half_m * (abs(sin) + abs(cos))
    count, load, lowest, highest = 0, 0.0, np.inf, -np.inf
    for k in range(len(candidates) if low <= high else 0):
        point = np.uint32(candidates[k])
        east, north, z = points[point, 0] - x, points[point, 1] - y, points[point, 2]
        height = min(high - z, space.rule.max_depth_m)
        across, along = to_nose(east, north, sin, cos)
        across_m, along_m = half_footprint_below(space.rule, height, turn)
        radius_m = radius_below(space.rule, height) + _HALF_DIAGONAL * half_m
        is_in = (
            (height > 0)
            & (low - z <= space.rule.max_depth_m + _ROUNDING_M)
            & (abs(across) <= across_m + slack_m)
            & (abs(along) <= along_m + slack_m)
            & (east * east + north * north <= radius_m**2)
        )
        members[count] = point
        count, load = count + is_in, load + weights[point] * is_in
        lowest, highest = min(lowest, z if is_in else np.inf), max(highest, z if is_in else -np.inf)
    # Until the lowest point goes out of focus, climbing only adds points; so lower poses need no weighing.
    box[_HIGH] = min(high, highest + space.rule.max_depth_m)
    box[_LOW] = max(low, min(lowest + space.rule.max_depth_m, box[_HIGH]))
    return count, load

"""A best-first search for a way round whatever blocks the straight track.

Strides are draped over the ground, so slopes and cliffs never stop the search; only tubes, zones and
unknown ground do. A stride doubles after it succeeds and halves after it fails, which crosses open
country in a few steps and still threads a crowded launch site.
"""

import heapq
import math

from numba import njit

from drone_fleet_planner.flight.clearance import ground_height
from drone_fleet_planner.flight.legs import Rules, agl_m, distance_m, drape
from drone_fleet_planner.geometry import Point

GREED = 2.0
"""The weight of the distance still to go. Smoothing takes out most of the detours that this causes."""
LONGEST_LEVEL = 9
"""A stride of level n is 2**n times the finest."""
BEARINGS = 8
STRIDES = 3 * BEARINGS + 2
TO_GOAL = STRIDES
"""Moves are numbered: each bearing level, rising and falling; straight up and down; then to the goal."""


@njit(cache=True, nogil=True)
def search(rules: Rules, start: Point, goal: Point, finest_m: float, tries: int) -> tuple[list[Point], bool]:
    """A path, empty if none is found in `tries` strides, and whether `start` proved to be shut in."""
    points, parents, flown_m = [start], [-1], [0.0]
    visited = {-1}
    # Strides are tested only when they come off the queue: (priority, node, level, move).
    queue = [(0.0, 0, 0, TO_GOAL)]
    opening_level = int(min(max(math.log2(distance_m(start, goal) / finest_m + 1) - 2, 0), 3))
    _offer_strides(rules, queue, 0, start, 0.0, goal, finest_m, opening_level)
    scratch = [start]
    while len(queue) > 0 and tries > 0:
        _, node, level, move = heapq.heappop(queue)
        here = points[node]
        stride_m = finest_m * 2**level
        there = goal if move == TO_GOAL else _stride_end(rules, here, goal, stride_m, move)
        key = 0
        if move != TO_GOAL and not math.isnan(there[2]):
            key = _cell_key(rules, there, stride_m, level)
            if key in visited:
                continue
        tries -= 1
        scratch.clear()
        scratch.append(here)
        if math.isnan(there[2]) or not drape(rules, scratch, there):
            if level > 0:
                _offer(rules, queue, node, here, flown_m[node], goal, finest_m, level - 1, move)
            continue
        points.append(there)
        parents.append(node)
        if move == TO_GOAL:
            return _retrace(rules, points, parents), False
        visited.add(key)
        flown_m.append(flown_m[node] + distance_m(here, there))
        level = min(level + 1, LONGEST_LEVEL)
        _offer_strides(rules, queue, len(points) - 1, there, flown_m[-1], goal, finest_m, level)
    scratch.clear()
    return scratch, len(queue) == 0


@njit(cache=True, nogil=True)
def _rise_m(rules: Rules, stride_m: float) -> float:
    return min(stride_m * 0.75, (rules.high_m - rules.low_m) / 3)


@njit(cache=True, nogil=True)
def _stride_end(rules: Rules, here: Point, goal: Point, stride_m: float, move: int) -> Point:
    """Where a move leads. Its height is NaN over unknown ground."""
    x, y, z = here
    if move < 3 * BEARINGS:
        bearing = math.atan2(goal[1] - y, goal[0] - x) + 2 * math.pi * (move // 3) / BEARINGS
        # The level move follows the slope to the goal, up to 45 degrees.
        z += (goal[2] - z) * min(1.0, stride_m / max(distance_m(here, goal), stride_m))
        z += (move % 3 - 1) * _rise_m(rules, stride_m)
        x, y = x + stride_m * math.cos(bearing), y + stride_m * math.sin(bearing)
    else:
        z += (2 * (move - 3 * BEARINGS) - 1) * _rise_m(rules, stride_m)
    ground_m = ground_height(rules.surface, x, y)
    if math.isnan(ground_m):
        return (x, y, math.nan)
    if move < 3 * BEARINGS and math.isfinite(rules.high_m):  # under a ceiling, level is with the ground
        z = ground_m + agl_m(rules.surface, here) + (move % 3 - 1) * _rise_m(rules, stride_m)
    return (x, y, ground_m + min(max(z - ground_m, rules.low_m), rules.high_m))


@njit(cache=True, nogil=True)
def _cell_key(rules: Rules, point: Point, stride_m: float, level: int) -> int:
    """One number for each cell of a level's lattice. A stride always leaves the cell that it starts in."""
    column, row = math.floor(point[0] / (0.7 * stride_m)), math.floor(point[1] / (0.7 * stride_m))
    layer = math.floor(agl_m(rules.surface, point) / (0.99 * _rise_m(rules, stride_m) + 1e-9))
    return (((column & 0xFFFFF) << 20 | row & 0xFFFFF) << 16 | layer & 0xFFFF) << 4 | level


@njit(cache=True, nogil=True)
def _offer(
    rules: Rules,
    queue: list[tuple[float, int, int, int]],
    node: int,
    here: Point,
    flown_m: float,
    goal: Point,
    finest_m: float,
    level: int,
    move: int,
) -> None:
    there = _stride_end(rules, here, goal, finest_m * 2**level, move)
    if math.isnan(there[2]):
        there = (there[0], there[1], here[2])
    priority = flown_m + distance_m(here, there) + GREED * distance_m(there, goal)
    heapq.heappush(queue, (priority, node, level, move))


@njit(cache=True, nogil=True)
def _offer_strides(
    rules: Rules,
    queue: list[tuple[float, int, int, int]],
    node: int,
    here: Point,
    flown_m: float,
    goal: Point,
    finest_m: float,
    level: int,
) -> None:
    to_go_m = distance_m(here, goal)
    if to_go_m <= 3 * finest_m * 2**level:
        heapq.heappush(queue, (flown_m + to_go_m, node, 0, TO_GOAL))
    while level > 0 and finest_m * 2**level > to_go_m:
        level -= 1
    for move in range(STRIDES):
        _offer(rules, queue, node, here, flown_m, goal, finest_m, level, move)


@njit(cache=True, nogil=True)
def _retrace(rules: Rules, points: list[Point], parents: list[int]) -> list[Point]:
    nodes = [len(points) - 1]
    while parents[nodes[-1]] > 0:
        nodes.append(parents[nodes[-1]])
    path = [points[0]]
    while nodes:
        drape(rules, path, points[nodes.pop()])
    return path

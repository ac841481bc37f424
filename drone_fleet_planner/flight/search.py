"""A best-first search for a way round whatever blocks the straight track.

Strides are draped over the ground, so slopes and cliffs never stop the search; only tubes, zones and
unknown ground do. A stride doubles after it succeeds and halves after it fails, which crosses open
country in a few steps and still threads a crowded launch site.

Zones and voids block every height alike. They are got round first, by this same search in a flat world;
the track that it finds then guides the search in the real one, which would otherwise try every height
along every wall.
"""

import heapq
import math
from typing import NamedTuple

from numba import njit

from drone_fleet_planner.flight.clearance import Surface, ground_height
from drone_fleet_planner.flight.legs import Rules, agl_m, can_fly, distance_m, drape, flattened
from drone_fleet_planner.geometry import Floats, Point

GREED = 2.0
"""The weight of the distance still to go. Smoothing takes out most of the detours that this causes."""
LONGEST_LEVEL = 9
"""A stride of level n is 2**n times the finest."""
BEARINGS = 8
STRIDES = 3 * BEARINGS + 2
TO_GOAL = STRIDES
"""Moves are numbered: each bearing level, then falling, then rising; straight down and up; to the goal."""


class Node(NamedTuple):
    point: Point
    parent: int
    flown_m: float
    corner: int
    """The row of the guide that it heads for."""


class Strides(NamedTuple):
    """What fixes where a move leads."""

    surface: Surface
    low_m: float
    high_m: float
    finest_m: float
    goal: Point
    guide: Floats
    """A row for each corner of the flat track, ending with the goal: x, y and the distance from there on."""


@njit(cache=True, nogil=True)
def search(
    rules: Rules, flat: Rules, start: Point, goal: Point, guide: Floats, finest_m: float, tries: int
) -> tuple[list[Point], bool]:
    """A path, empty if none is found in `tries` strides, and whether `start` proved to be shut in."""
    strides = Strides(rules.surface, rules.low_m, rules.high_m, finest_m, goal, guide)
    nodes = [Node(start, -1, 0.0, 0)]
    visited = {-1}
    # Strides are tested only when they come off the queue: (priority, node, level, move).
    queue = [(0.0, 0, 0, TO_GOAL)]
    opening_level = int(min(max(math.log2(distance_m(start, goal) / finest_m + 1) - 2, 0), 3))
    _offer_strides(strides, queue, nodes[0], len(nodes) - 1, opening_level)
    scratch = [start]
    while len(queue) > 0 and tries > 0:
        _, index, level, move = heapq.heappop(queue)
        node = nodes[index]
        there = goal if move == TO_GOAL else _stride_end(strides, node, level, move)
        is_known = not math.isnan(there[2])
        key = _cell_key(strides, there, level) if is_known and move != TO_GOAL else -2
        if key in visited:
            continue
        tries -= 1
        scratch.clear()
        scratch.append(node.point)
        if not (is_known and drape(rules, scratch, there)):
            if level > 0:
                heapq.heappush(queue, (_priority(strides, node, level - 1, move), index, level - 1, move))
            continue
        corner = node.corner
        while corner + 1 < len(guide):
            if not can_fly(flat, flattened(there), (guide[corner + 1, 0], guide[corner + 1, 1], 0.0)):
                break
            corner += 1
        nodes.append(Node(there, index, node.flown_m + distance_m(node.point, there), corner))
        if move == TO_GOAL:
            return _retrace(rules, nodes), False
        visited.add(key)
        _offer_strides(strides, queue, nodes[-1], len(nodes) - 1, min(level + 1, LONGEST_LEVEL))
    scratch.clear()
    return scratch, len(queue) == 0


@njit(cache=True, nogil=True)
def _rise_m(strides: Strides, level: int) -> float:
    return min(0.75 * strides.finest_m * (1 << level), (strides.high_m - strides.low_m) / 3)


@njit(cache=True, nogil=True)
def _to_go_m(strides: Strides, point: Point, corner: int) -> float:
    guide = strides.guide
    run_m = distance_m(flattened(point), (guide[corner, 0], guide[corner, 1], 0.0)) + guide[corner, 2]
    return math.sqrt(run_m**2 + (strides.goal[2] - point[2]) ** 2)


@njit(cache=True, nogil=True)
def _stride_end(strides: Strides, node: Node, level: int, move: int) -> Point:
    """Where a move leads. Its height is NaN over unknown ground."""
    surface, low_m, high_m, finest_m, goal, guide = strides
    x, y, z = node.point
    stride_m = finest_m * (1 << level)
    if move < 3 * BEARINGS:
        rise_m = (0, -1, 1)[move // BEARINGS] * _rise_m(strides, level)
        ahead = math.atan2(guide[node.corner, 1] - y, guide[node.corner, 0] - x)
        bearing = ahead + 2 * math.pi * move / BEARINGS
        x, y = x + stride_m * math.cos(bearing), y + stride_m * math.sin(bearing)
    else:
        rise_m = (-1, 1)[move - 3 * BEARINGS] * _rise_m(strides, level)
    ground_m = ground_height(surface, x, y)
    if math.isnan(ground_m):
        return (x, y, math.nan)
    # Under a ceiling, level is with the ground. In open sky it is along the slope to the goal.
    if math.isfinite(high_m):
        z = ground_m + agl_m(surface, node.point)
    elif move < 3 * BEARINGS:
        z += (goal[2] - z) * stride_m / max(_to_go_m(strides, node.point, node.corner), stride_m)
    return (x, y, ground_m + min(max(z + rise_m - ground_m, low_m), high_m))


@njit(cache=True, nogil=True)
def _cell_key(strides: Strides, point: Point, level: int) -> int:
    """One number for each cell of a level's lattice. A stride always leaves the cell that it starts in."""
    cell_m = 0.7 * strides.finest_m * (1 << level)
    column, row = math.floor(point[0] / cell_m), math.floor(point[1] / cell_m)
    layer = math.floor(agl_m(strides.surface, point) / (0.99 * _rise_m(strides, level) + 1e-9))
    return (((column & 0xFFFFF) << 20 | row & 0xFFFFF) << 16 | layer & 0xFFFF) << 4 | level


@njit(cache=True, nogil=True)
def _priority(strides: Strides, node: Node, level: int, move: int) -> float:
    there = _stride_end(strides, node, level, move)
    if math.isnan(there[2]):
        there = (there[0], there[1], node.point[2])
    return node.flown_m + distance_m(node.point, there) + GREED * _to_go_m(strides, there, node.corner)


@njit(cache=True, nogil=True)
def _offer_strides(
    strides: Strides, queue: list[tuple[float, int, int, int]], node: Node, index: int, level: int
) -> None:
    to_goal_m = distance_m(node.point, strides.goal)
    if to_goal_m <= 3 * strides.finest_m * (1 << level):
        heapq.heappush(queue, (node.flown_m + to_goal_m, index, 0, TO_GOAL))
    corner = (strides.guide[node.corner, 0], strides.guide[node.corner, 1], node.point[2])
    reach_m = to_goal_m if node.corner == len(strides.guide) - 1 else 2 * distance_m(node.point, corner)
    while level > 0 and strides.finest_m * (1 << level) > reach_m:
        level -= 1
    for move in range(STRIDES if strides.high_m > strides.low_m else BEARINGS):
        heapq.heappush(queue, (_priority(strides, node, level, move), index, level, move))


@njit(cache=True, nogil=True)
def _retrace(rules: Rules, nodes: list[Node]) -> list[Point]:
    chain = [len(nodes) - 1]
    while nodes[chain[-1]].parent > 0:
        chain.append(nodes[chain[-1]].parent)
    path = [nodes[0].point]
    while len(chain) > 0:
        drape(rules, path, nodes[chain.pop()].point)
    return path

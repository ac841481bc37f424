"""Weighted A* with lazily tested strides, for a way round whatever blocks the straight track.

Strides are draped over the ground, so slopes and cliffs never stop the search; only tubes, zones and
unknown ground do. A stride doubles after it succeeds and halves after it fails, which crosses open
country in a few steps and still threads a crowded launch site.

Zones and voids are got round first, in the flat. That track guides this search, which would otherwise try
every height along every wall.

Not a library's search: there is no graph to give it, since strides are made and tested in compiled code.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.compiled import cached, subroutine
from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.flight.legs import Rules, agl_m, distance_m, drape, flattened, headroom_m
from drone_fleet_planner.flight.obstacles import ROOMY, Obstacles, keeps_away
from drone_fleet_planner.terrain.clearance import BilinearGround, ground_height, point_at

TO_GO = 2
"""The guide's column for the distance from a corner on."""
GREED = 2.0
"""The weight of the distance still to go. Smoothing takes out most of the detours that this causes."""
LONGEST_LEVEL = 9
"""A stride of level n is 2**n times the finest."""
BEARINGS = 8
STRIDES = 3 * BEARINGS + 2
TO_GOAL, TO_CORNER = STRIDES, STRIDES + 1
"""Moves are numbered: each bearing level, then falling, then rising; straight down and up; these two."""


class Node(NamedTuple):
    """A point that the search has reached, and how it got there."""

    point: Point
    parent: int
    flown_m: float
    levelled: Point
    corner: int
    """The row of the guide that it heads for."""


class Strides(NamedTuple):
    """The settings that turn a numbered move of the search into a point."""

    surface: BilinearGround
    low_m: float
    high_m: float
    finest_m: float
    goal: Point
    guide: Floats
    """A row for each corner of the flat track, ending with the goal: x, y and the distance from there on."""
    roof: BilinearGround


@cached(nogil=True)
def search(
    rules: Rules, walls: Obstacles, start: Point, goal: Point, guide: Floats, finest_m: float, tries: int
) -> tuple[list[Point], bool]:
    """A path, empty if none is found in `tries` strides, and whether `start` proved to be shut in."""
    strides = Strides(rules.surface, rules.low_m, rules.high_m, finest_m, goal, guide, rules.roof)
    nodes = [Node(start, -1, 0.0, _levelled(strides, start), 0)]
    closed = {-1}
    # Strides are tested only when they come off the queue: (priority, node, level, move).
    queue = [(0.0, 0, 0, TO_GOAL)]
    opening_level = int(min(max(np.log2(distance_m(start, goal) / finest_m + 1) - 2, 0), 3))
    _offer_strides(strides, queue, nodes[0], len(nodes) - 1, opening_level, len(guide) > 1)
    scratch = [start]
    while len(queue) > 0 and tries > 0:
        _, index, level, move = heapq.heappop(queue)
        node = nodes[index]
        there = goal if move == TO_GOAL else _stride_end(strides, node, level, move)
        is_known = not math.isnan(there[2])
        key = _cell_key(strides, there, level, move) if is_known and move != TO_GOAL else -2
        if key in closed:
            continue
        tries -= 1
        scratch.clear()
        scratch.append(node.point)
        if not (is_known and drape(rules, scratch, there)):
            if level > 0:
                heapq.heappush(queue, (_priority(strides, node, level - 1, move), index, level - 1, move))
            continue
        corner = _farthest_corner(rules, walls, guide, there, node.corner + (move == TO_CORNER))
        levelled = _levelled(strides, there)
        nodes.append(Node(there, index, node.flown_m + distance_m(node.levelled, levelled), levelled, corner))
        if move == TO_GOAL:
            return _retrace(rules, nodes), False
        closed.add(key)
        level = min(level + 1, LONGEST_LEVEL)
        _offer_strides(strides, queue, nodes[-1], len(nodes) - 1, level, corner > node.corner)
    scratch.clear()
    return scratch, len(queue) == 0


@subroutine
def _farthest_corner(rules: Rules, walls: Obstacles, guide: Floats, point: Point, corner: int) -> int:
    ends = (flattened(rules.ends[0]), flattened(rules.ends[1]))
    while corner + 1 < len(guide) and keeps_away(
        walls, flattened(point), flattened(point_at(guide, corner + 1)), ROOMY, ends
    ):
        corner += 1
    return corner


@subroutine
def _rise_m(strides: Strides, level: int) -> float:
    return min(0.75 * strides.finest_m * (1 << level), (strides.high_m - strides.low_m) / 3)


@subroutine
def _levelled(strides: Strides, point: Point) -> Point:
    """The point with the ground's relief taken out, so that a climb that no route avoids costs nothing.

    Otherwise every valley floor would be searched through before the ridge beyond it.
    """
    floor_m = ground_height(strides.surface, point[0], point[1]) + strides.low_m
    if math.isinf(strides.high_m):
        floor_m = max(floor_m, strides.goal[2])
    return (point[0], point[1], point[2] - floor_m)


@subroutine
def _run_m(guide: Floats, point: Point, corner: int) -> float:
    return distance_m(flattened(point), flattened(point_at(guide, corner))) + guide[corner, TO_GO]


@subroutine
def _stride_end(strides: Strides, node: Node, level: int, move: int) -> Point:
    """Where a move leads. Its height is NaN over unknown ground, and where the roof is too low."""
    surface, low_m, high_m, finest_m, goal, guide, roof = strides
    x, y, z = node.point
    stride_m = finest_m * (1 << level)
    if move == TO_CORNER:
        x, y, rise_m = guide[node.corner, 0], guide[node.corner, 1], 0.0
        stride_m = distance_m(node.point, (x, y, z))
    elif move < 3 * BEARINGS:
        rise_m = (0, -1, 1)[move // BEARINGS] * _rise_m(strides, level)
        ahead = math.atan2(guide[node.corner, 1] - y, guide[node.corner, 0] - x)
        bearing = ahead + 2 * math.pi * move / BEARINGS
        x, y = x + stride_m * math.cos(bearing), y + stride_m * math.sin(bearing)
    else:
        rise_m = (-1, 1)[move - 3 * BEARINGS] * _rise_m(strides, level)
    ground_m = ground_height(surface, x, y)
    top_m = min(high_m, headroom_m(roof, x, y, ground_m))
    if math.isnan(ground_m) or top_m < low_m:
        return (x, y, math.nan)
    # Under a ceiling, level is with the ground. In open sky it is along the slope to the goal.
    if math.isfinite(high_m):
        z = ground_m + agl_m(surface, node.point)
    elif move < 3 * BEARINGS or move == TO_CORNER:
        to_go_m = math.hypot(_run_m(guide, node.point, node.corner), goal[2] - z)
        z += (goal[2] - z) * stride_m / max(to_go_m, stride_m, 1e-9)
    return (x, y, ground_m + min(max(z + rise_m - ground_m, low_m), top_m))


@subroutine
def _cell_key(strides: Strides, point: Point, level: int, move: int) -> int:
    """One number for each cell of a level's lattice. A stride always leaves the cell that it starts in."""
    cell_m = 0.7 * strides.finest_m * (1 << level)
    column, row = math.floor(point[0] / cell_m), math.floor(point[1] / cell_m)
    layer = math.floor(agl_m(strides.surface, point) / (0.99 * _rise_m(strides, level) + 1e-9))
    lattice = LONGEST_LEVEL + 1 if move == TO_CORNER else level  # a node near a corner is not on it
    return (((column & 0xFFFFF) << 20 | row & 0xFFFFF) << 16 | layer & 0xFFFF) << 4 | lattice


@subroutine
def _priority(strides: Strides, node: Node, level: int, move: int) -> float:
    there = _stride_end(strides, node, level, move)
    there = (there[0], there[1], node.levelled[2]) if math.isnan(there[2]) else _levelled(strides, there)
    rise_m = _levelled(strides, strides.goal)[2] - there[2]
    to_go_m = math.sqrt(_run_m(strides.guide, there, node.corner) ** 2 + rise_m**2)
    return node.flown_m + distance_m(node.levelled, there) + GREED * to_go_m


@subroutine
def _offer_strides(
    strides: Strides,
    queue: list[tuple[float, int, int, int]],
    node: Node,
    index: int,
    level: int,
    turned: bool,
) -> None:
    """`turned` says that the node heads for a new corner, so that the whole way there is worth a try."""
    is_last = node.corner == len(strides.guide) - 1
    corner = (strides.guide[node.corner, 0], strides.guide[node.corner, 1], node.levelled[2])
    ahead_m = distance_m(node.levelled, _levelled(strides, strides.goal) if is_last else corner)
    if turned or ahead_m <= 3 * strides.finest_m * (1 << level):
        priority = node.flown_m + ahead_m + GREED * strides.guide[node.corner, TO_GO]
        heapq.heappush(queue, (priority, index, 0, TO_GOAL if is_last else TO_CORNER))
    reach_m = ahead_m if is_last else 2 * ahead_m
    while level > 0 and strides.finest_m * (1 << level) > reach_m:
        level -= 1
    for move in range(STRIDES):
        heapq.heappush(queue, (_priority(strides, node, level, move), index, level, move))


@subroutine
def _retrace(rules: Rules, nodes: list[Node]) -> list[Point]:
    chain = [len(nodes) - 1]
    while nodes[chain[-1]].parent > 0:
        chain.append(nodes[chain[-1]].parent)
    path = [nodes[0].point]
    while len(chain) > 0:
        drape(rules, path, nodes[chain.pop()].point)
    return path

"""The way round no-fly zones and unknown ground, seen from above: they block every height alike."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio import Affine, features
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from drone_fleet_planner.base.compiled import cached, subroutine
from drone_fleet_planner.base.geometry import Floats, Path3D, Point
from drone_fleet_planner.flight.obstacles import ROOMY, Obstacles, file_obstacles, keeps_away
from drone_fleet_planner.flight.tubes import border_segments
from drone_fleet_planner.terrain.ground import Ground

GRAZING_M = 1e-3
TIGHT_M = 0.05
X, Y, BACK_X, BACK_Y, ON_X, ON_Y = range(6)
"""The columns of a corner: its place, then the offsets to the corners before and after it."""
START, GOAL = 0, 1
"""The rows of a track's two ends, which come before the corners."""


def open_sky(ground: Ground) -> BaseGeometry:
    """The polygons that a drone may be over."""
    known = np.isfinite(ground.heights_m)
    cells = known[:-1, :-1] & known[1:, :-1] & known[:-1, 1:] & known[1:, 1:]
    sky = ground.outline
    if not cells.all():
        shapes = features.shapes(cells.astype(np.uint8), cells, transform=Affine(*ground.grid_to_map))
        sky = shapely.MultiPolygon([shapely.geometry.shape(outline) for outline, _ in shapes]).buffer(0)
    return sky.difference(ground.no_fly)


class Walls(NamedTuple):
    """The open sky's borders, to be kept at a comfortable distance or just missed."""

    wide: Obstacles
    tight: Obstacles


class Detours:
    """Shortest tracks in the open sky, which bend only at the corners that jut into it."""

    def __init__(self, ground: Ground, room_m: float) -> None:
        sky = open_sky(ground)
        outline = sky.buffer(GRAZING_M, join_style="mitre")
        insets_m = (room_m, TIGHT_M)
        borders = [border_segments(outline, 0.9 * inset_m) for inset_m in insets_m]
        self.walls = Walls(*(file_obstacles(segments, GRAZING_M / 2) for segments in borders))
        self._corners = [_jutting_corners(sky, inset_m) for inset_m in insets_m]

    def track(self, start: Point, goal: Point, squeeze: bool) -> Path3D | None:
        """At height 0. If there is no wide way and it may `squeeze`, it goes through any gap."""
        ends = ((start[0], start[1], 0.0), (goal[0], goal[1], 0.0))
        for walls, corners in list(zip(self.walls, self._corners, strict=True))[: 1 + squeeze]:
            nodes = np.vstack([[(x, y, 0, 0, 0, 0) for x, y, _ in ends], corners])
            parents = _shortest_tree(walls, nodes, ends)
            if parents[GOAL] >= 0:
                chain = [GOAL]
                while chain[-1] != START:
                    chain.append(parents[chain[-1]])
                return tuple((x, y, 0.0) for x, y in nodes[chain[::-1], :2].tolist())
        return None


def _jutting_corners(sky: BaseGeometry, inset_m: float) -> Floats:
    """A row for each, with the columns `X` to `ON_Y`."""
    rows = [np.empty((0, 6))]
    for piece in shapely.get_parts(sky.buffer(-inset_m, join_style="mitre", mitre_limit=2)):
        for ring in shapely.get_rings(orient(piece)) if not piece.is_empty else ():
            points = shapely.get_coordinates(ring)[:-1]
            back, on = np.roll(points, 1, axis=0) - points, np.roll(points, -1, axis=0) - points
            turns_right = back[:, 0] * on[:, 1] > back[:, 1] * on[:, 0]
            rows.append(np.hstack([points, back, on])[turns_right])
    return np.vstack(rows)


@cached(nogil=True)
def _shortest_tree(walls: Obstacles, nodes: Floats, ends: tuple[Point, Point]) -> NDArray[np.int64]:
    """A* from `START` to `GOAL` over the lines of sight. Returns each node's parent, or -1.

    Not networkx, which is 20 times slower: this runs for every route that a zone or a void blocks.
    """
    count = len(nodes)
    flown_m, parents, done = np.full(count, math.inf), np.full(count, -1), np.zeros(count, np.bool_)
    flown_m[START], node = 0.0, START
    while node == START or node > GOAL:
        done[node] = True
        here, best, least_m = (nodes[node, X], nodes[node, Y], 0.0), -1, math.inf
        for other in range(count):
            if done[other]:
                continue
            x, y = nodes[other, X], nodes[other, Y]
            east, north = x - here[0], y - here[1]
            # An end that is close to a wall lies inside the line of corners, and may graze none of them.
            is_end = node == START or other == GOAL
            if is_end or (_grazes(nodes, node, east, north) and _grazes(nodes, other, east, north)):
                offer_m = flown_m[node] + math.sqrt(east**2 + north**2)
                if offer_m < flown_m[other] and keeps_away(walls, here, (x, y, 0.0), ROOMY, ends):
                    flown_m[other], parents[other] = offer_m, node
            if flown_m[other] < least_m:
                total_m = flown_m[other] + math.sqrt((x - nodes[GOAL, X]) ** 2 + (y - nodes[GOAL, Y]) ** 2)
                if total_m < least_m:
                    best, least_m = other, total_m
        node = best
    return parents


@subroutine
def _grazes(nodes: Floats, node: int, east: float, north: float) -> bool:
    """Whether a line through a corner leaves both its walls on one side, as a shortest track does."""
    before = east * nodes[node, BACK_Y] - north * nodes[node, BACK_X]
    after = east * nodes[node, ON_Y] - north * nodes[node, ON_X]
    return before * after >= 0 or min(abs(before), abs(after)) < 1e-4

"""Finding one route: which searches to try, in what order, and for how long."""

import numpy as np
from numba import njit

from drone_fleet_planner.flight.clearance import Surface
from drone_fleet_planner.flight.legs import Rules
from drone_fleet_planner.flight.obstacles import file_obstacles
from drone_fleet_planner.flight.search import search
from drone_fleet_planner.flight.smoothing import smooth
from drone_fleet_planner.geometry import Floats, Path3D, Point

ATTEMPTS = ((True, 1_500), (True, 20_000), (False, 20_000), (False, 150_000))
"""Whether to keep spare room, and how many strides to try from each end."""
NO_TUBES = file_obstacles(np.empty((0, 7)), 0.0)


def flat_world(surface: Surface) -> Surface:
    """Level ground at height 0, unknown wherever `surface` is."""
    heights_m = surface.heights_m
    if heights_m.size == 0 or np.isnan(heights_m).any():
        return surface._replace(heights_m=heights_m * 0)
    last_row, last_column = (size - 1 for size in heights_m.shape)
    a, b, c, d, e, f = surface.map_to_grid
    one_cell = (a / last_column, b / last_column, c / last_column, d / last_row, e / last_row, f / last_row)
    return Surface(np.zeros((2, 2)), one_cell)


def find_route(rules: Rules, flat_surface: Surface, spare_m: float, finest_m: float) -> Path3D | None:
    """A path between `rules.ends`, with spare room (`spare_m` of it in height) if one is found soon."""
    (x, y, _), (end_x, end_y, _) = rules.ends
    flat = Rules(flat_surface, rules.zones, NO_TUBES, 0.0, 0.0, False, ((x, y, 0.0), (end_x, end_y, 0.0)))
    track = _attempt(flat, flat, flat.ends, 0.0, finest_m)
    return track and _attempt(rules, flat, track, spare_m, finest_m)


def _attempt(rules: Rules, flat: Rules, track: Path3D, spare_m: float, finest_m: float) -> Path3D | None:
    """Search from each end in turn: it is much easier to find the way out of a pocket than the way in."""
    with_room = rules._replace(low_m=rules.low_m + spare_m, high_m=rules.high_m - spare_m, roomy=True)
    shut_in = set()
    for roomy, tries in ATTEMPTS:
        for direction in (1, -1):
            if roomy in shut_in:
                break
            start, goal = rules.ends[::direction]
            corners = np.array(track[::direction])
            points, exhausted = _search(
                with_room if roomy else rules, flat, start, goal, corners, finest_m, tries
            )
            if points:
                return tuple(points[::direction])
            if exhausted:
                shut_in.add(roomy)
    return None


@njit(cache=True, nogil=True)
def _search(
    rules: Rules, flat: Rules, start: Point, goal: Point, corners: Floats, finest_m: float, tries: int
) -> tuple[list[Point], bool]:
    for row in range(len(corners) - 2, 0, -1):  # the unused heights become the distances still to go
        leg_m = np.hypot(corners[row + 1, 0] - corners[row, 0], corners[row + 1, 1] - corners[row, 1])
        corners[row, 2] = corners[row + 1, 2] + leg_m
    path, shut_in = search(rules, flat, start, goal, corners[1:], finest_m, tries)
    return (smooth(rules, path) if len(path) > 0 else path), shut_in

"""Finding one route: which searches to try, in what order, and for how long."""

import numpy as np

from drone_fleet_planner.flight.clearance import Surface
from drone_fleet_planner.flight.legs import Rules
from drone_fleet_planner.flight.obstacles import file_obstacles
from drone_fleet_planner.flight.search import search
from drone_fleet_planner.flight.smoothing import smooth
from drone_fleet_planner.geometry import Floats, Path3D, path_length_m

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
            guide = _guide(track[::direction])
            kept = with_room if roomy else rules
            points, exhausted = search(kept, flat, start, goal, guide, finest_m, tries)
            if points:
                return tuple((smooth(kept, np.array(points)) if len(points) > 2 else points)[::direction])
            if exhausted:
                shut_in.add(roomy)
    return None


def _guide(track: Path3D) -> Floats:
    """Each corner after the start, with the distance from there to the end."""
    return np.array([(x, y, path_length_m(track[row:])) for row, (x, y, _) in enumerate(track) if row], float)

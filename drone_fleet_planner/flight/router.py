"""Finding one route: which searches to try, in what order, and for how long."""

import numpy as np

from drone_fleet_planner.base.geometry import Floats, Path3D, path_length_m
from drone_fleet_planner.flight.detours import Walls
from drone_fleet_planner.flight.legs import Rules
from drone_fleet_planner.flight.obstacles import file_obstacles
from drone_fleet_planner.flight.pace import Pace
from drone_fleet_planner.flight.quickening import quicken
from drone_fleet_planner.flight.search import search
from drone_fleet_planner.flight.smoothing import smooth

ATTEMPTS = ((True, 1_500), (True, 20_000), (False, 20_000), (False, 150_000))
"""Whether to keep spare room, and how many strides to try from each end."""
NO_WALLS = Walls(*[file_obstacles(np.empty((0, 7)), 0.0)] * 2)


def find_route(
    rules: Rules, track: Path3D, walls: Walls, spare_m: float, finest_m: float, pace: Pace | None = None
) -> Path3D | None:
    """A path between `rules.ends`, with spare room (`spare_m` of it in height) if one is found soon.

    `track` is the flat way round `walls`. Each end is tried in turn, since it is much easier to find the
    way out of a pocket than the way in. With a `pace`, the path is made quick to fly.
    """
    with_room = rules._replace(low_m=rules.low_m + spare_m, high_m=rules.high_m - spare_m, roomy=True)
    at_limits = rules._replace(roomy=False)
    shut_in = set()
    for roomy, tries in ATTEMPTS:
        for direction in (1, -1):
            if roomy in shut_in:
                break
            start, goal = rules.ends[::direction]
            guide = _guide(track[::direction])
            kept, seen = (with_room, walls.wide) if roomy else (at_limits, walls.tight)
            points, exhausted = search(kept, seen, start, goal, guide, finest_m, tries)
            if points:
                path = (smooth(kept, np.array(points)) if len(points) > 2 else points)[::direction]
                return tuple(quicken(kept, pace, np.array(path)) if pace and len(path) > 2 else path)
            if exhausted:
                shut_in.add(roomy)
    return None


def _guide(track: Path3D) -> Floats:
    """Each corner after the start, with the distance from there to the end."""
    return np.array([(x, y, path_length_m(track[row:])) for row, (x, y, _) in enumerate(track) if row], float)

"""Pulling a flyable path taut.

Every change moves the path towards a chord. Flight time is convex in a leg's run and rise, so that
never lengthens the flight, whatever the rates of climb and descent.
"""

from drone_fleet_planner.base.compiled import cached, subroutine
from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.flight.legs import Rules, agl_m, can_fly, distance_m
from drone_fleet_planner.terrain.clearance import between, point_at

ROUNDS = 4
LOOK_AHEAD = 24
LEAST_GAIN_M = 0.2


@cached(nogil=True)
def smooth(rules: Rules, points: Floats) -> list[Point]:
    path = _skip_points(rules, [point_at(points, row) for row in range(len(points))])
    for _ in range(ROUNDS):
        if not _pull_points(rules, path):
            break
        path = _skip_points(rules, path)
    return path


@subroutine
def _skip_points(rules: Rules, path: list[Point]) -> list[Point]:
    kept, place = [path[0]], 0
    while place < len(path) - 1:
        reach = min(place + LOOK_AHEAD, len(path) - 1)
        while reach > place + 1 and not can_fly(rules, path[place], path[reach]):
            reach -= 1
        kept.append(path[reach])
        place = reach
    return kept


@subroutine
def _pull_points(rules: Rules, path: list[Point]) -> bool:
    """Move each bend towards the chord of its neighbours, or along a leg. Returns whether any moved."""
    moved = False
    for place in range(1, len(path) - 1):
        before, after = path[place - 1], path[place + 1]
        for aim in range(3):
            point = path[place]
            back_m, on_m = distance_m(before, point), distance_m(point, after)
            target = between(before, after, (back_m / (back_m + on_m + 1e-9), 0.0, 1.0)[aim])
            for share in (0.7, 0.35, 0.12):
                trial = between(point, target, share)
                if back_m + on_m - distance_m(before, trial) - distance_m(trial, after) < LEAST_GAIN_M:
                    break
                if (
                    rules.low_m <= agl_m(rules.surface, trial) <= rules.high_m
                    and can_fly(rules, before, trial)
                    and can_fly(rules, trial, after)
                ):
                    path[place], moved = trial, True
                    break
    return moved

"""Making a path that is flown on every lap quicker, and not only short.

Each corner costs a stop, and a steep stretch is slow. So one corner a little to the side, in a saddle or
round a spur, often beats two on the straight track.
"""

import math

import numpy as np

from drone_fleet_planner.base.compiled import cached
from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.flight.legs import Rules, agl_m, can_fly, distance_m
from drone_fleet_planner.flight.pace import Pace, straight_s
from drone_fleet_planner.terrain.clearance import between, point_at

TRIALS_TO_A_CORNER = 1500
MOST_TRIALS = 30_000
LEAST_GAIN_S = 0.01


@cached(nogil=True)
def quicken(rules: Rules, pace: Pace, points: Floats) -> list[Point]:
    """Try one new corner in the place of one or two, and keep it if that is quicker and flyable."""
    path = [point_at(points, row) for row in range(len(points))]
    np.random.seed(0)
    for _ in range(min(TRIALS_TO_A_CORNER * (len(path) - 2), MOST_TRIALS)):
        first = 1 + int(np.random.random() * (len(path) - 2))
        last = min(first + int(np.random.random() < 0.6), len(path) - 2)
        before, after = path[first - 1], path[last + 1]
        x, y, z = between(path[first], path[last], np.random.random())
        spread_m = 0.25 * distance_m(before, after) * np.random.random() ** 2
        x, y = x + spread_m * np.random.normal(), y + spread_m * np.random.normal()
        z += 0.3 * spread_m * np.random.normal()
        height_m = agl_m(rules.surface, (x, y, z))
        if math.isnan(height_m):
            continue
        corner = (x, y, z + min(max(height_m, rules.low_m + 1e-6), rules.high_m - 1e-6) - height_m)
        gain_s = (
            (last - first) * pace.stop_s - straight_s(pace, before, corner) - straight_s(pace, corner, after)
        )
        for place in range(first, last + 2):
            gain_s += straight_s(pace, path[place - 1], path[place])
        if gain_s > LEAST_GAIN_S and can_fly(rules, before, corner) and can_fly(rules, corner, after):
            path[first] = corner
            if last > first:
                path.pop(last)
    return path

"""A mission's coverage, worked out again from nothing but its tracks."""

from functools import cache
from itertools import pairwise
from math import dist

import numpy as np

from benchmarks.reference.brute_force_views import sees


def held_views(plan, mission):
    """(start, end, point, view) wherever a track shows a camera kept still on station for a dwell."""
    for drone in mission.drones:
        t = drone.track
        rows = list(zip(t.time_s, t.x, t.y, t.z, t.heading_deg, t.pitch_deg, t.station, strict=True))
        edges = [0, *(k for k in range(1, len(rows)) if rows[k][1:] != rows[k - 1][1:]), len(rows)]
        for first, after in pairwise(edges if rows else ()):
            start_s, *point, heading_deg, pitch_deg, station = rows[first]
            end_s = rows[after - 1][0]
            if station < 0:
                continue
            if len(plan.stations[station].views) == 1:
                left_s = rows[after][0] if after < len(rows) else end_s
                yield start_s, left_s, tuple(point), (heading_deg, pitch_deg)
            elif end_s - start_s > plan.scenario.camera.dwell_s - 0.002:
                yield end_s, end_s, tuple(point), (heading_deg, pitch_deg)


def _sight(plan, x, y, steps):
    return cache(lambda point, view: sees(plan.ground, plan.scenario, point, [view], x, y, steps))


def _looks(plan, mission, seen_from):
    """The starts, ends and places of the views held during the watch, and what each saw."""
    held = sorted(row for row in held_views(plan, mission) if row[0] <= mission.lifetime_s)
    starts_s, ends_s = np.array([row[:2] for row in held]).T
    return starts_s, ends_s, {row[2] for row in held}, np.array([seen_from(*row[2:]) for row in held])


def _longest_wait_s(starts_s, ends_s, seen, until_s):
    """Ground that is never seen waits for the whole watch."""
    waits_s = []
    for looks in np.unique(seen, axis=1).T:
        next_s = np.append(starts_s[looks][1:], until_s)
        waits_s.append((next_s - np.maximum.accumulate(ends_s[looks])).max() if looks.any() else until_s)
    return max(waits_s)


def longest_wait_anywhere_s(plan, mission, x, y, steps):
    """By brute force on all of the points x, y, for a plan that claims all of its ground."""
    starts_s, ends_s, _, seen = _looks(plan, mission, _sight(plan, x, y, steps))
    return _longest_wait_s(starts_s, ends_s, seen, mission.lifetime_s)


def recomputed(plan, mission, x, y, times_s, window_s):
    """By brute force on the points x, y: the fresh share at each time, and the longest wait."""
    seen_from = _sight(plan, x, y, 60)
    starts_s, ends_s, held_at, seen = _looks(plan, mission, seen_from)
    shares = [seen[(starts_s <= t) & (t < ends_s + window_s)].any(axis=0).mean() for t in times_s]
    planned, margin_m = np.zeros(len(x), dtype=bool), plan.scenario.coverage.position_margin_m
    for station in plan.stations:
        places = {station.pose.point} | {p for p in held_at if dist(p, station.pose.point) <= margin_m}
        planned |= np.all([np.any([seen_from(p, v) for v in station.views], axis=0) for p in places], axis=0)
    return np.array(shares), _longest_wait_s(starts_s, ends_s, seen[:, planned], mission.lifetime_s)

"""Whether a straight leg may be flown, and how to bend one over the ground."""

import math
from typing import NamedTuple

from drone_fleet_planner.base.compiled import cached, subroutine
from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.flight.obstacles import TOLERANCE_M, Obstacles, keeps_away
from drone_fleet_planner.terrain.clearance import BilinearGround, agl_range, between, ground_height

MOST_BENDS = 4000


class Rules(NamedTuple):
    """Everything that one route must respect."""

    surface: BilinearGround
    zones: Obstacles
    tubes: Obstacles
    low_m: float
    high_m: float
    """The band of heights above ground. A leg from an end that lies outside it may be as far out."""
    roomy: bool
    ends: tuple[Point, Point]
    roof: BilinearGround
    """No leg goes above it, whatever its ends."""


@cached(nogil=True)
def distance_m(first: Point, second: Point) -> float:
    return math.sqrt((first[0] - second[0]) ** 2 + (first[1] - second[1]) ** 2 + (first[2] - second[2]) ** 2)


@cached(nogil=True)
def agl_m(surface: BilinearGround, point: Point) -> float:
    return point[2] - ground_height(surface, point[0], point[1])


@cached(nogil=True)
def headroom_m(roof: BilinearGround, x: float, y: float, ground_m: float) -> float:
    """The roof's height above the ground."""
    return ground_height(roof, x, y) - ground_m if roof.heights_m.size else math.inf


@cached(nogil=True)
def flattened(point: Point) -> Point:
    return (point[0], point[1], 0.0)


@cached(nogil=True, inline="always")
def _avoids_zones(rules: Rules, start: Point, end: Point) -> bool:
    """A route starts outside the zones, so it stays outside if it touches no border."""
    ends = (flattened(rules.ends[0]), flattened(rules.ends[1]))
    return keeps_away(rules.zones, flattened(start), flattened(end), rules.roomy, ends)


@cached(nogil=True)
def track_is_open(rules: Rules) -> bool:
    """Whether no zone or unknown ground lies straight between the ends."""
    start, goal = rules.ends
    return _avoids_zones(rules, start, goal) and not math.isnan(agl_range(rules.surface, start, goal)[0])


@subroutine
def _band_breach(rules: Rules, start: Point, end: Point) -> tuple[float, float]:
    """How far a leg strays below (negative) or above the band, and where. NaN over unknown ground."""
    surface, low_m, high_m = rules.surface, rules.low_m, rules.high_m
    least, least_at, greatest, greatest_at = agl_range(surface, start, end)
    if math.isnan(least):
        return math.nan, 0.0
    first, second = agl_m(surface, start), agl_m(surface, end)
    below, above = min(low_m, first, second) - least, greatest - max(high_m, first, second)
    if rules.roof.heights_m.size:
        _, _, through_m, through_at = agl_range(rules.roof, start, end)
        if through_m > max(above, TOLERANCE_M):
            above, greatest_at = through_m, through_at
    if max(below, above) <= TOLERANCE_M / 100:
        return 0.0, 0.0
    return (-below, least_at) if below > above else (above, greatest_at)


@cached(nogil=True)
def can_fly(rules: Rules, start: Point, end: Point) -> bool:
    """Whether the straight leg between two allowed points keeps every rule."""
    return (
        _band_breach(rules, start, end)[0] == 0
        and keeps_away(rules.tubes, start, end, rules.roomy, rules.ends)
        and _avoids_zones(rules, start, end)
    )


@cached(nogil=True)
def drape(rules: Rules, path: list[Point], end: Point) -> bool:
    """Extend `path` to `end` along a straight track, bending up and down to stay in the band.

    Returns False, with the path part-way extended, if anything else is in the way.
    """
    if not _avoids_zones(rules, path[-1], end):
        return False
    pending = [end]
    for _ in range(2 * MOST_BENDS):
        start, target = path[-1], pending[-1]
        breach_m, share = _band_breach(rules, start, target)
        if math.isnan(breach_m):
            return False
        if breach_m != 0:
            x, y, _ = between(start, target, share)
            ground_m = ground_height(rules.surface, x, y)
            high_m = min(rules.high_m, headroom_m(rules.roof, x, y, ground_m))
            if high_m < rules.low_m:
                return False
            # Bends sit a little inside the band, so that few of them go round a curved hill.
            inset_m = min(5.0, (high_m - rules.low_m) / 4)
            pending.append((x, y, ground_m + (rules.low_m + inset_m if breach_m < 0 else high_m - inset_m)))
            continue
        if not keeps_away(rules.tubes, start, target, rules.roomy, rules.ends):
            return False
        path.append(pending.pop())
        if len(pending) == 0:
            return True
    return False

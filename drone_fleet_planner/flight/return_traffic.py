"""Which other drones' paths a straight Return may come near."""

import math
from itertools import pairwise

import numpy as np

from drone_fleet_planner.base.compiled import cached, subroutine
from drone_fleet_planner.base.geometry import Bools, Floats, Point

_MOST_PIECES = 8
_FIXED_BEARINGS = 4


def legs_near_returns(pad: Point, altitude_m: float, own: Floats, others: Floats, near_m: float) -> Bools:
    """For each of `others`, whether a Return from one of `own` may come within `near_m`. Errs towards yes.

    Legs are indexed [leg, end, axis]. A Return climbs to `altitude_m` unless it is higher already, and
    flies level to the pad.
    """
    prisms = []
    for start, end in own.tolist():
        rise_m = abs(max(end[2], altitude_m) - max(start[2], altitude_m))
        # The higher a Return starts, the higher it flies, so a climbing leg is taken in pieces.
        pieces = min(max(math.ceil(rise_m / near_m), 1), _MOST_PIECES)
        points = np.linspace(start, end, pieces + 1).tolist()
        for (x0, y0, z0), (x1, y1, z1) in pairwise(points):
            low_m, high_m = sorted((z0, z1))
            prisms.append((x0, y0, x1, y1, *pad[:2], max(low_m, altitude_m), max(high_m, altitude_m)))
            if low_m < altitude_m:
                prisms.append((x0, y0, x1, y1, x1, y1, low_m, altitude_m))
    top_m = max(altitude_m, own[:, :, 2].max())
    prisms.append((*pad[:2] * 3, pad[2], top_m))
    return _near_any(np.array(prisms, dtype=float), np.ascontiguousarray(others, dtype=float), float(near_m))


@subroutine
def _clipped(enter: float, leave: float, start: float, end: float, low: float, high: float) -> tuple:
    """The shares of a leg between which it is also between `low` and `high` along one axis."""
    if start == end:
        return (enter, leave) if low <= start <= high else (1.0, 0.0)
    first, second = (low - start) / (end - start), (high - start) / (end - start)
    return max(enter, min(first, second)), min(leave, max(first, second))


@cached(nogil=True)
def _near_any(prisms: Floats, legs: Floats, near_m: float) -> Bools:
    """A prism is a triangle's three x and y, then its floor and roof. It is widened along each axis tried."""
    near = np.zeros(len(legs), np.bool_)
    axes = np.empty((3 + _FIXED_BEARINGS, 4))
    for prism in prisms:
        for axis in range(len(axes)):
            bearing = math.pi * axis / _FIXED_BEARINGS
            if axis < 3:
                to = (axis + 1) % 3
                bearing = -math.atan2(
                    prism[2 * to + 1] - prism[2 * axis + 1], prism[2 * to] - prism[2 * axis]
                )
            east, north = math.sin(bearing), math.cos(bearing)
            low, high = math.inf, -math.inf
            for corner in range(3):
                along = east * prism[2 * corner] + north * prism[2 * corner + 1]
                low, high = min(low, along - near_m), max(high, along + near_m)
            axes[axis, 0], axes[axis, 1], axes[axis, 2], axes[axis, 3] = east, north, low, high
        for leg in range(len(legs)):
            enter, leave = _clipped(
                0.0, 1.0, legs[leg, 0, 2], legs[leg, 1, 2], prism[6] - near_m, prism[7] + near_m
            )
            for axis in range(len(axes)):
                if near[leg] or enter >= leave:
                    break
                start = axes[axis, 0] * legs[leg, 0, 0] + axes[axis, 1] * legs[leg, 0, 1]
                end = axes[axis, 0] * legs[leg, 1, 0] + axes[axis, 1] * legs[leg, 1, 1]
                enter, leave = _clipped(enter, leave, start, end, axes[axis, 2], axes[axis, 3])
            near[leg] |= enter < leave
    return near

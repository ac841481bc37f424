"""What a touring drone's time costs the view search, and a quick estimate of a leg's time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import helper, inlined, kernel
from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.flight.pace import Pace, straight_s
from drone_fleet_planner.placement.views.lattice import GROUND, Lattice, point_at

_SAMPLES = 16
"""The ground under a leg is looked at in this many steps."""
_DETOUR = 1.0
"""The extra length of a leg that is wholly over forbidden ground, as a share of it."""


class Travel(NamedTuple):
    """The tours that the stations are on. Both arrays are empty where drones do not tour."""

    prices: Floats
    """For each station, what a second of its tour costs, in weight of targets (a Lagrange multiplier)."""
    neighbours: NDArray[np.int64]
    """[station, before or after]. A station that is on its own names itself."""
    pace: Pace
    saves_time: bool = False
    """Whether time saved counts as a gain. If not, stations move only to see more."""


NO_TRAVEL = Travel(np.empty(0), np.empty((0, 2), np.int64), Pace())


@inlined
def price_of(travel: Travel, station: int) -> float:
    return travel.prices[station] if len(travel.prices) else 0.0


@inlined
def charged_s(travel: Travel, extra_s: float) -> float:
    return extra_s if travel.saves_time or not len(travel.prices) else max(extra_s, 0.0)


@helper
def shift_cost(
    lattice: Lattice, travel: Travel, places: NDArray[np.int64], station: int, place: int
) -> float:
    """The price of the change in a station's two legs, if it moved to this place."""
    if not len(travel.prices) or travel.neighbours[station, 0] == station:
        return 0.0
    before, after = places[travel.neighbours[station, 0]], places[travel.neighbours[station, 1]]
    pace, old = travel.pace, places[station]
    extra_s = _leg_s(lattice, pace, before, place) + _leg_s(lattice, pace, place, after)
    extra_s -= _leg_s(lattice, pace, before, old) + _leg_s(lattice, pace, old, after)
    return travel.prices[station] * charged_s(travel, extra_s)


def estimate_legs_s(
    lattice: Lattice, pace: Pace, starts: NDArray[np.int64], ends: NDArray[np.int64]
) -> Floats:
    """[start, end], between places of the lattice."""
    times_s = np.empty((len(starts), len(ends)))
    _fill_legs(lattice, pace, starts, ends, times_s)
    return times_s


@kernel
def _fill_legs(
    lattice: Lattice, pace: Pace, starts: NDArray[np.int64], ends: NDArray[np.int64], times_s: Floats
) -> None:
    for row in range(len(starts)):
        for column in range(len(ends)):
            times_s[row, column] = _leg_s(lattice, pace, starts[row], ends[column])


@helper
def _leg_s(lattice: Lattice, pace: Pace, first: int, second: int) -> float:
    """The straight leg, bent once where it is furthest under the floor and once where furthest too high."""
    if first == second:
        return 0.0
    start, end = point_at(lattice, first), point_at(lattice, second)
    under_m, over_m, under_at, over_at, barred = 0.0, 0.0, 0.0, 0.0, 0
    for sample in range(1, _SAMPLES):
        share = sample / _SAMPLES
        x, y, z = _along(start, end, share, 0.0)
        row = min(max(int((y - lattice.south) / lattice.step_m + 0.5), 0), lattice.columns.shape[0] - 1)
        column = min(max(int((x - lattice.west) / lattice.step_m + 0.5), 0), lattice.columns.shape[1] - 1)
        height_m = z - lattice.columns[row, column, GROUND]
        barred += math.isnan(height_m)
        if pace.floor_m - height_m > under_m:
            under_m, under_at = pace.floor_m - height_m, share
        if height_m - pace.ceiling_m > over_m:
            over_m, over_at = height_m - pace.ceiling_m, share
    one, other = _along(start, end, under_at, under_m), _along(start, end, over_at, -over_m)
    if under_at > over_at:
        one, other = other, one
    flying_s = straight_s(pace, start, one) + straight_s(pace, one, other) + straight_s(pace, other, end)
    return flying_s * (1 + _DETOUR * barred / _SAMPLES) + pace.stop_s * (1 + (under_m > 0) + (over_m > 0))


@inlined
def _along(start: Point, end: Point, share: float, rise_m: float) -> Point:
    return (
        start[0] + share * (end[0] - start[0]),
        start[1] + share * (end[1] - start[1]),
        start[2] + share * (end[2] - start[2]) + rise_m,
    )

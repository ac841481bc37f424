"""The still-air time of a straight leg, for kernels."""

import math
from typing import NamedTuple

from drone_fleet_planner.base.compiled import inlined
from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.scenario.aircraft import FlightSettings


class Pace(NamedTuple):
    """The flight settings, as kernels take them."""

    speed_m_s: float = 1.0
    climb_m_s: float = 1.0
    descent_m_s: float = 1.0
    stop_s: float = 0.0
    floor_m: float = 0.0
    ceiling_m: float = math.inf


def pace_of(flight: FlightSettings) -> Pace:
    rates_m_s = (
        flight.speed_m_s,
        flight.climb_m_s or flight.speed_m_s,
        flight.descent_m_s or flight.speed_m_s,
    )
    return Pace(*map(float, (*rates_m_s, flight.stop_s, flight.min_agl_m, flight.max_agl_m or math.inf)))


@inlined
def straight_s(pace: Pace, start: Point, end: Point) -> float:
    """As `energy.power.leg_time_s`."""
    rise_m = end[2] - start[2]
    length_m = math.sqrt((end[0] - start[0]) ** 2 + (end[1] - start[1]) ** 2 + rise_m**2)
    return max(length_m / pace.speed_m_s, rise_m / pace.climb_m_s, -rise_m / pace.descent_m_s)

"""A steady wind, and how fast a drone can cross the ground in it."""

import math
from typing import NamedTuple

from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.scenario.model import Scenario


class Wind(NamedTuple):
    """The air's velocity, and the greatest airspeed that a drone may use against it."""

    east_m_s: float = 0.0
    north_m_s: float = 0.0
    top_airspeed_m_s: float = math.inf

    @property
    def speed_m_s(self) -> float:
        return math.hypot(self.east_m_s, self.north_m_s)

    def least_time_s(self, start: Point, end: Point) -> float:
        """For a straight leg at the top airspeed, heading into the wind enough to stay on the line."""
        if not self.speed_m_s:
            return 0.0
        along = (end[0] - start[0]) * self.east_m_s + (end[1] - start[1]) * self.north_m_s
        spare = self.top_airspeed_m_s**2 - self.speed_m_s**2
        return (math.sqrt(along**2 + spare * math.dist(start, end) ** 2) - along) / spare

    def air_distance_m(self, start: Point, end: Point, time_s: float) -> float:
        """How far a drone moves through the air in going from `start` to `end` in this time."""
        return math.dist(
            (start[0] + self.east_m_s * time_s, start[1] + self.north_m_s * time_s, start[2]), end
        )


CALM = Wind()


def wind_of(scenario: Scenario) -> Wind:
    speed_m_s, bearing = scenario.wind.speed_m_s, math.radians(scenario.wind.from_deg)
    if not speed_m_s:
        return CALM
    top_m_s = max(scenario.airframe.top_speed_m_s, scenario.flight.speed_m_s)
    return Wind(-speed_m_s * math.sin(bearing), -speed_m_s * math.cos(bearing), top_m_s)

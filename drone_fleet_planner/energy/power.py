"""What flying costs in time and energy (Eq. 4 to 8)."""

import math
from itertools import pairwise
from typing import NamedTuple

from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.energy.wind import CALM, Wind, wind_of
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.scenario.model import Scenario

GRAVITY_M_S2 = 9.8


def standard_air_density(altitude_m: float) -> float:
    """The International Standard Atmosphere's troposphere, in kg/m³."""
    return float(1.225 * (1 - 2.25577e-5 * min(altitude_m, 11_000.0)) ** 4.25588)


def hover_power_w(scenario: Scenario, altitude_m: float) -> float:
    """The rotors alone (Eq. 4)."""
    airframe = scenario.airframe
    density = airframe.air_density_kg_m3 or standard_air_density(altitude_m)
    discs_m2 = math.pi * airframe.rotor_radius_m**2 * airframe.rotors
    ideal_w = math.sqrt((airframe.mass_kg * GRAVITY_M_S2) ** 3 / (2 * discs_m2 * density))
    return ideal_w / airframe.hover_efficiency


def holding_power_w(scenario: Scenario, altitude_m: float) -> float:
    """Everything that a hovering drone draws, apart from traffic. In a wind it has that airspeed."""
    airframe = scenario.airframe
    loads_w = airframe.compute_power_w + scenario.radio.idle_power_w
    wind_w = airframe.motion_power_w * scenario.wind.speed_m_s / airframe.top_speed_m_s
    return hover_power_w(scenario, altitude_m) + loads_w + wind_w


def leg_time_s(flight: FlightSettings, start: Point, end: Point, wind: Wind = CALM) -> float:
    """An autopilot holds its speed over the ground for as long as its airspeed allows."""
    rise_m = end[2] - start[2]
    vertical_m_s = (flight.climb_m_s if rise_m > 0 else flight.descent_m_s) or flight.speed_m_s
    still_s = max(math.dist(start, end) / flight.speed_m_s, abs(rise_m) / vertical_m_s)
    return still_s if wind is CALM else max(still_s, wind.least_time_s(start, end))


def motion_energy_j(scenario: Scenario, start: Point, end: Point, time_s: float | None = None) -> float:
    """What a straight move costs on top of holding a place, which downwind may be less than nothing.

    Eq. 6 is linear in airspeed, so only the distance through the air counts. `time_s` matters only in a wind.
    """
    airframe, air_m = scenario.airframe, math.dist(start, end)
    if scenario.wind.speed_m_s:
        wind = wind_of(scenario)
        time_s = leg_time_s(scenario.flight, start, end, wind) if time_s is None else time_s
        air_m = wind.air_distance_m(start, end, time_s) - wind.speed_m_s * time_s
    energy_j = airframe.motion_power_w * air_m / airframe.top_speed_m_s
    if airframe.climb_efficiency and end[2] > start[2]:
        energy_j += airframe.mass_kg * GRAVITY_M_S2 * (end[2] - start[2]) / airframe.climb_efficiency
    return energy_j


def path_time_s(flight: FlightSettings, path: Path3D, wind: Wind = CALM) -> float:
    return sum(leg_time_s(flight, start, end, wind) for start, end in pairwise(path))


def path_energy_j(scenario: Scenario, path: Path3D) -> float:
    """Everything that flying a path draws, apart from traffic."""
    wind = wind_of(scenario)
    return sum(
        holding_power_w(scenario, (start[2] + end[2]) / 2) * leg_time_s(scenario.flight, start, end, wind)
        + motion_energy_j(scenario, start, end)
        for start, end in pairwise(path)
    )


class Trip(NamedTuple):
    """The time and energy that a flight takes."""

    time_s: float
    energy_j: float


def trip_along(scenario: Scenario, path: Path3D) -> Trip:
    """A flight in the scenario's wind, with a stop at each corner."""
    stops_s = scenario.flight.stop_s * max(len(path) - 1, 0)
    stops_j = stops_s * holding_power_w(scenario, max(z for _, _, z in path)) if stops_s else 0.0
    flying_s = path_time_s(scenario.flight, path, wind_of(scenario))
    return Trip(flying_s + stops_s, path_energy_j(scenario, path) + stops_j)


def reserve_j(scenario: Scenario) -> float:
    return scenario.battery.capacity_j * scenario.battery.reserve_share

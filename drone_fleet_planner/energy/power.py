"""What flying costs in time and energy (Eq. 4 to 8)."""

import math
from itertools import pairwise

from drone_fleet_planner.geometry import Path3D, Point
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
    """Everything that a hovering drone draws, apart from traffic."""
    loads_w = scenario.airframe.compute_power_w + scenario.radio.idle_power_w
    return hover_power_w(scenario, altitude_m) + loads_w


def leg_time_s(flight: FlightSettings, start: Point, end: Point) -> float:
    rise_m = end[2] - start[2]
    vertical_m_s = (flight.climb_m_s if rise_m > 0 else flight.descent_m_s) or flight.speed_m_s
    return max(math.dist(start, end) / flight.speed_m_s, abs(rise_m) / vertical_m_s)


def motion_energy_j(scenario: Scenario, start: Point, end: Point) -> float:
    """What a straight move costs on top of hovering. Eq. 6 is linear in speed, so only distance counts."""
    airframe = scenario.airframe
    energy_j = airframe.motion_power_w * math.dist(start, end) / airframe.top_speed_m_s
    if airframe.climb_efficiency and end[2] > start[2]:
        energy_j += airframe.mass_kg * GRAVITY_M_S2 * (end[2] - start[2]) / airframe.climb_efficiency
    return energy_j


def path_time_s(flight: FlightSettings, path: Path3D) -> float:
    return sum(leg_time_s(flight, start, end) for start, end in pairwise(path))


def path_energy_j(scenario: Scenario, path: Path3D) -> float:
    """Everything that flying a path draws, apart from traffic."""
    return sum(
        holding_power_w(scenario, (start[2] + end[2]) / 2) * leg_time_s(scenario.flight, start, end)
        + motion_energy_j(scenario, start, end)
        for start, end in pairwise(path)
    )


def reserve_j(scenario: Scenario) -> float:
    return scenario.battery.capacity_j * scenario.battery.reserve_share

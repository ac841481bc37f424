"""The ranges that PX4 v1.16 to v1.18 state for their parameters. PX4 itself stores any value."""

from drone_fleet_planner.scenario.aircraft import FlightSettings

RANGES = {
    "COM_DL_LOSS_T": (5.0, 300.0),
    "GF_MAX_HOR_DIST": (0.0, 10_000.0),
    "GF_MAX_VER_DIST": (0.0, 10_000.0),
    "MPC_XY_CRUISE": (3.0, 20.0),
    # Its own range starts at 0, but PX4 lowers MPC_XY_CRUISE to it.
    "MPC_XY_VEL_MAX": (3.0, 20.0),
    "MPC_YAWRAUTO_MAX": (5.0, 360.0),
    "MPC_Z_V_AUTO_DN": (0.5, 4.0),
    "MPC_Z_V_AUTO_UP": (0.5, 8.0),
    "MPC_Z_VEL_MAX_DN": (0.5, 4.0),
    "MPC_Z_VEL_MAX_UP": (0.5, 8.0),
    "SIM_BAT_DRAIN": (1.0, 86_400.0),
}
"""Of those whose values we work out from a scenario."""

SPEED_PARAMETERS = {
    "speed_m_s": ("MPC_XY_VEL_MAX", "MPC_XY_CRUISE"),
    "climb_m_s": ("MPC_Z_VEL_MAX_UP", "MPC_Z_V_AUTO_UP"),
    "descent_m_s": ("MPC_Z_VEL_MAX_DN", "MPC_Z_V_AUTO_DN"),
}
"""For each flight setting, PX4's limit and then the speed at which it flies by itself, as in a Return."""


def greatest(name: str) -> float:
    return RANGES[name][1]


def within_range(name: str, value: float) -> float:
    return float(min(max(value, RANGES[name][0]), greatest(name)))


def planned_rates(flight: FlightSettings) -> dict[str, float]:
    """The fastest that a plan flies, climbs and descends, by the names of those settings."""
    return {
        "speed_m_s": flight.speed_m_s,
        "climb_m_s": min(flight.climb_m_s or flight.speed_m_s, flight.speed_m_s),
        "descent_m_s": min(flight.descent_m_s or flight.speed_m_s, flight.speed_m_s),
    }

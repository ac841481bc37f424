"""How long PX4 takes over a mission's legs and views, when it flies the mission alone."""

import math
from collections.abc import Sequence
from dataclasses import replace

from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.export.missions.sorties import Pace
from drone_fleet_planner.records.sweep import heading_change_deg, turn_s
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.survey import CameraSettings
from drone_fleet_planner.vehicles.px4.limits import within_range

# PX4's defaults: MPC_XY_VEL_MAX, MPC_Z_V_AUTO_UP and MPC_Z_V_AUTO_DN. A mission file cannot raise them.
PX4_SPEED_M_S, PX4_CLIMB_M_S, PX4_DESCENT_M_S = 12.0, 3.0, 1.5
WAYPOINT_S = 6.0
"""Lost in braking for a waypoint and speeding up again."""
TOUCHDOWN_S = 20.0
"""Lost in spinning up, and in the slow last metres of the landing."""
PX4_TURN_DEG_S = 45.0
"""PX4's default MPC_YAWRAUTO_MAX."""
SETTLING_S = 1.5
"""Lost in coming to rest on a heading."""
VIEW_ITEMS_S = 0.3
"""Lost in stepping through one view's mission items."""


def px4_pace(scenario: Scenario) -> Pace:
    return Pace("PX4", autopilot_flight(scenario.flight), lambda views: _round_s(scenario.camera, views))


def autopilot_flight(flight: FlightSettings) -> FlightSettings:
    """The scenario's speeds and stops, or PX4's defaults where those are slower, within PX4's ranges."""
    return replace(
        flight,
        speed_m_s=min(flight.speed_m_s, PX4_SPEED_M_S),
        climb_m_s=min(within_range("MPC_Z_V_AUTO_UP", flight.climb_m_s or math.inf), PX4_CLIMB_M_S),
        descent_m_s=min(within_range("MPC_Z_V_AUTO_DN", flight.descent_m_s or math.inf), PX4_DESCENT_M_S),
        stop_s=max(flight.stop_s, WAYPOINT_S),
        landing_s=max(flight.landing_s, TOUCHDOWN_S),
    )


def view_holds_s(camera: CameraSettings, views: Sequence[View]) -> list[float]:
    """Each view's waypoint time. PX4 starts that timer before it turns, so it covers turn and dwell."""
    holds_s = []
    for start, end in zip((*views[-1:], *views), views, strict=False):
        yaw_s = abs(heading_change_deg(start.heading_deg, end.heading_deg)) / PX4_TURN_DEG_S + SETTLING_S
        holds_s.append(round(max(yaw_s, turn_s(camera, start, end)) + camera.dwell_s, 2))
    return holds_s


def _round_s(camera: CameraSettings, views: Sequence[View]) -> float:
    return sum(view_holds_s(camera, views)) + VIEW_ITEMS_S * len(views)

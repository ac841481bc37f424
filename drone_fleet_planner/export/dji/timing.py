"""How long a DJI aircraft is taken to need for a mission's legs and views. No flight has measured it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.export.missions.sorties import Pace
from drone_fleet_planner.records.sweep import heading_change_deg
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.survey import CameraSettings

SPEED_M_S = 15.0
"""The most that WPML allows for the flight to a route. The route itself keeps to it too."""
CLIMB_M_S, DESCENT_M_S = 4.0, 3.0
"""Well within what these aircraft can do, so that none falls below a sloping leg."""
ACCELERATION_M_S2 = 1.7
"""Gives the duration that DJI's own sample mission states."""
TOUCHDOWN_S = 30.0
"""Lost in starting the motors, and in the slow last metres of the landing."""
TURN_DEG_S = 45.0
LOOK_OVERHEAD_S = 2.0
"""Lost in settling on a view, with a share of the step to the next waypoint."""
LONGEST_HOVER_S = 30
"""WPML states no limit. DJI's earlier mission format ends at 32 s."""


class Look(NamedTuple):
    """Turn the aircraft, tilt the gimbal, and hover."""

    view: View
    hover_s: int


def dji_pace(scenario: Scenario) -> Pace:
    flight, camera = scenario.flight, scenario.camera
    speed_m_s = min(flight.speed_m_s, SPEED_M_S)
    flight = replace(
        flight,
        speed_m_s=speed_m_s,
        climb_m_s=min(flight.climb_m_s or speed_m_s, CLIMB_M_S),
        descent_m_s=min(flight.descent_m_s or speed_m_s, DESCENT_M_S),
        stop_s=max(flight.stop_s, speed_m_s / ACCELERATION_M_S2),
        landing_s=max(flight.landing_s, TOUCHDOWN_S),
    )
    # On average it is a quarter turn from the course to the first view, and another back to the course.
    return Pace("DJI", flight, lambda views: _round_s(camera, views), visit_s=_turn_s(camera, 180))


def sweep_looks(camera: CameraSettings, views: Sequence[View]) -> list[Look]:
    """Each view once, for at least its dwell."""
    count = math.ceil(camera.dwell_s / LONGEST_HOVER_S)
    return [Look(view, math.ceil(camera.dwell_s / count)) for view in views for _ in range(count)]


def stare_looks(view: View, watch_s: float) -> list[Look]:
    """One view, for no longer than `watch_s` unless that is too short for a single look."""
    whole, rest_s = divmod(watch_s, LONGEST_HOVER_S + LOOK_OVERHEAD_S)
    hovers_s = [LONGEST_HOVER_S] * int(whole) + [math.floor(rest_s - LOOK_OVERHEAD_S)]
    return [Look(view, hover_s) for hover_s in hovers_s if hover_s > 0] or [Look(view, 1)]


def _round_s(camera: CameraSettings, views: Sequence[View]) -> float:
    """A waypoint's actions run one after another, so the turn and the tilt add up."""
    angle_deg = sum(
        abs(heading_change_deg(views[k - 1].heading_deg, view.heading_deg))
        + abs(view.pitch_deg - views[k - 1].pitch_deg)
        for k, view in enumerate(views)
    )
    looks_s = sum(look.hover_s + LOOK_OVERHEAD_S for look in sweep_looks(camera, views))
    return _turn_s(camera, angle_deg) + looks_s


def _turn_s(camera: CameraSettings, angle_deg: float) -> float:
    return angle_deg / min(camera.turn_deg_s, TURN_DEG_S)

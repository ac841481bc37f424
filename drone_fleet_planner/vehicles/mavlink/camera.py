"""Aiming an aircraft's gimbal through a command's views, with no thread or socket inside.

The aircraft turns to each view's heading, and the gimbal only tilts. No failure here loses the drone.
"""

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import STRAIGHT_DOWN_DEG, View
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import heading_change_deg
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.mavlink import messages
from drone_fleet_planner.vehicles.mavlink.messages import (
    NOBODY,
    OUR_IDS,
    AutopilotState,
    OutgoingMessage,
)
from drone_fleet_planner.vehicles.sweep_progress import LONGEST_GAP_S, SweepProgress

_REPEAT_S = 1.5
_PROBES = 3
"""How many times a flight asks for a gimbal before it leaves a fixed camera in peace."""
_ATTITUDE_INTERVAL_S = 0.2
State = TypeVar("State", bound=AutopilotState)


def check_gimbal_setting(plan: Plan) -> None:
    tilts = any(view.pitch_deg != STRAIGHT_DOWN_DEG for view in plan.view_poses)
    if tilts and plan.scenario.px4.gimbal == "none":
        raise InputError(
            "This plan tilts its cameras, but px4.gimbal is none.",
            "Give <px4.gimbal=auto>, or plan again with <camera.max_pitch_deg=-90>.",
            key="px4.gimbal",
        )


class GimbalCamera(ABC, Generic[State]):
    """Says where the camera points, what to send to aim it, and why it does not obey."""

    def __init__(self, scenario: Scenario) -> None:
        self.sweep: SweepProgress | None = None
        """None unless the end of a command with views is being held."""
        self.fault = ""
        self._camera, self._settings = scenario.camera, scenario.px4
        self._command: Fly | None = None
        self._sent_pitch_deg: float | None = None
        self._sent_s = -math.inf
        self._aims_sent = 0
        self._had_control = False

    def follow(self, command: Fly | None, is_finished: bool) -> None:
        """Take up the command in force: None on the ground, where the gimbal is levelled and freed."""
        if command is not self._command:
            self._command, self.sweep, self.fault = command, None, ""
        if command is None:
            self._sent_pitch_deg, self._aims_sent, self._had_control = None, 0, False
        elif is_finished and command.views and not command.land and self.sweep is None:
            tolerance = View(self._settings.heading_error_deg, self._settings.pitch_error_deg)
            self.sweep = SweepProgress(command.views, self._camera, tolerance)

    def direction(self, state: AutopilotState) -> View | None:
        """Where the camera points, or None where that is not known."""
        if self._is_fixed(state):
            return View(state.heading_deg, STRAIGHT_DOWN_DEG)
        gimbal = state.gimbal
        if gimbal is None or abs(state.clock_s - gimbal.heard_s) > LONGEST_GAP_S:
            return None
        heading_deg = gimbal.yaw_deg + (0.0 if gimbal.yaw_is_from_north else state.heading_deg)
        return View(heading_deg % 360, gimbal.pitch_deg)

    def on_position(self, state: State) -> bool:
        """Count the dwell. True when it has ended and another view is due."""
        sweep = self.sweep
        if sweep is None:
            return False
        target, direction = sweep.target, self.direction(state)
        sweep.observe(state.clock_s, direction)
        if not sweep.overdue:
            self.fault = ""
        elif sweep.view < 0:
            self.fault = self._diagnosis(state, sweep, direction)
        return sweep.target != target

    def on_heartbeat(self, state: State) -> list[OutgoingMessage]:
        """What to send now. On the way to a station the gimbal is aimed for its first view."""
        command = self._command
        if command is None or command.land or not command.views or not self._may_have_gimbal(state):
            return []
        if not self._may_aim(state):
            return []
        self._had_control = self._had_control or state.gimbal_controller == OUR_IDS
        target = self.sweep.target if self.sweep else command.views[0]
        if target.pitch_deg == self._sent_pitch_deg and (
            self._gimbal_obeys(state, target) or abs(state.clock_s - self._sent_s) < _REPEAT_S
        ):
            return []
        outgoing = []
        if not self._aims_sent or self.direction(state) is None:
            outgoing.append(messages.stream_gimbal_attitude(_ATTITUDE_INTERVAL_S))
        # An operator who takes the gimbal from us in flight keeps it until they release it.
        if not self._had_control or state.gimbal_controller == NOBODY:
            outgoing.append(messages.take_gimbal_control())
        self._sent_pitch_deg, self._sent_s = target.pitch_deg, state.clock_s
        self._aims_sent += 1
        return [*outgoing, messages.aim_gimbal(target.pitch_deg)]

    def _is_fixed(self, state: AutopilotState) -> bool:
        if self._settings.gimbal != "auto":
            return self._settings.gimbal == "none"
        return not self._camera.tilts and state.gimbal is None and state.aim_refused is None

    def _may_have_gimbal(self, state: AutopilotState) -> bool:
        return not self._is_fixed(state) or (self._settings.gimbal == "auto" and self._aims_sent < _PROBES)

    def _gimbal_obeys(self, state: AutopilotState, target: View) -> bool:
        direction = self.direction(state)
        return (
            direction is not None
            and not self._is_fixed(state)
            and abs(direction.pitch_deg - target.pitch_deg) <= self._settings.pitch_error_deg
            and abs(heading_change_deg(state.heading_deg, direction.heading_deg))
            <= self._settings.heading_error_deg
        )

    @abstractmethod
    def _may_aim(self, state: State) -> bool:
        """Whether the autopilot leaves the gimbal to us just now."""

    @abstractmethod
    def _diagnosis(self, state: State, sweep: SweepProgress, direction: View | None) -> str:
        """Why the camera is not on its view, and which of the autopilot's parameters would mend that."""

"""Aiming a PX4 aircraft's gimbal through a command's views, with no thread or socket inside.

The aircraft turns to each view's heading, and the gimbal only tilts. No failure here loses the drone.
"""

import math

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import STRAIGHT_DOWN_DEG, View
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import heading_change_deg
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.mavlink import messages
from drone_fleet_planner.vehicles.mavlink.messages import (
    HOLD,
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


def check_gimbal_setting(plan: Plan) -> None:
    tilts = any(view.pitch_deg != STRAIGHT_DOWN_DEG for view in plan.view_poses)
    if tilts and plan.scenario.px4.gimbal == "none":
        raise InputError(
            "This plan tilts its cameras, but px4.gimbal is none. "
            "Set it to auto, or plan again with --set camera.max_pitch_deg=-90."
        )


class Px4Camera:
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
        """Take up the command in force: None on the ground, where PX4 has levelled and freed the gimbal."""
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

    def on_position(self, state: AutopilotState) -> bool:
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

    def on_heartbeat(self, state: AutopilotState) -> list[OutgoingMessage]:
        """What to send now. On the way to a station the gimbal is aimed for its first view."""
        command = self._command
        if command is None or command.land or not command.views or not self._may_have_gimbal(state):
            return []
        # PX4 levels the gimbal near the ground, to protect it.
        if state.mode != HOLD or state.on_ground:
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

    def _diagnosis(self, state: AutopilotState, sweep: SweepProgress, direction: View | None) -> str:
        target = sweep.target
        if direction is None:
            return self._why_unheard(state)
        if self._is_fixed(state) and not sweep.pitch_is_on(direction.pitch_deg):
            return (
                f"the camera is taken as fixed, but a view has a pitch of {target.pitch_deg:g}°. "
                "Set px4.gimbal to required, or plan again with camera.max_pitch_deg=-90"
            )
        if self._is_fixed(state) or self._gimbal_obeys(state, target):
            return (
                f"the aircraft does not hold the heading of {target.heading_deg:g}°. Check its compass, the "
                "wind and MPC_YAWRAUTO_MAX, or raise px4.heading_error_deg and coverage.heading_margin_deg"
            )
        if state.aim_refused is None:
            return "PX4 does not answer gimbal commands. Set MNT_MODE_IN to 4 and restart it"
        if state.aim_refused:
            return (
                "PX4 denies our gimbal commands. "
                "Release the gimbal in the ground station or radio control that has taken it"
            )
        if not sweep.pitch_is_on(direction.pitch_deg):
            return (
                f"the gimbal is at a pitch of {direction.pitch_deg:.0f}°, not {target.pitch_deg:g}°. Check "
                "that it moves freely, and that its range (MNT_RANGE_PITCH for servos) holds "
                "camera.min_pitch_deg and camera.max_pitch_deg"
            )
        off_nose_deg = heading_change_deg(state.heading_deg, direction.heading_deg)
        return (
            f"the gimbal points {off_nose_deg:+.0f}° off the nose. "
            "Check that it pans freely and is set to follow the aircraft"
        )

    def _why_unheard(self, state: AutopilotState) -> str:
        if state.gimbal is not None:
            return "the gimbal has stopped reporting its attitude. Check its power and its cable"
        cure = (
            "no gimbal answers. Set MNT_MODE_IN to 4 and MNT_MODE_OUT for your gimbal, and restart PX4"
            if state.aim_refused is None
            else "the gimbal reports no attitude. Check its power, MNT_MODE_OUT and MAV_n_FORWARD on its port"
        )
        return cure if self._camera.tilts else f"{cure}. For a camera fixed downwards, set px4.gimbal to none"

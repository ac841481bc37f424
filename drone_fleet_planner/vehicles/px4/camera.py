"""When PX4 lets us aim its gimbal, and what to mend when the camera does not obey."""

from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.records.sweep import heading_change_deg
from drone_fleet_planner.vehicles.mavlink.camera import GimbalCamera
from drone_fleet_planner.vehicles.px4.modes import HOLD, Px4State
from drone_fleet_planner.vehicles.sweep_progress import SweepProgress


class Px4Camera(GimbalCamera[Px4State]):
    """A camera behind PX4's gimbal manager."""

    def _may_aim(self, state: Px4State) -> bool:
        # PX4 levels the gimbal near the ground, to protect it.
        return state.mode == HOLD and not state.on_ground

    def _diagnosis(self, state: Px4State, sweep: SweepProgress, direction: View | None) -> str:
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

    def _why_unheard(self, state: Px4State) -> str:
        if state.gimbal is not None:
            return "the gimbal has stopped reporting its attitude. Check its power and its cable"
        cure = (
            "no gimbal answers. Set MNT_MODE_IN to 4 and MNT_MODE_OUT for your gimbal, and restart PX4"
            if state.aim_refused is None
            else "the gimbal reports no attitude. Check its power, MNT_MODE_OUT and MAV_n_FORWARD on its port"
        )
        return cure if self._camera.tilts else f"{cure}. For a camera fixed downwards, set px4.gimbal to none"

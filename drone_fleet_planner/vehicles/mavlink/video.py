"""Starting and stopping a MAVLink camera's recording, with no thread or socket inside."""

import logging

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.mavlink import messages
from drone_fleet_planner.vehicles.mavlink.messages import AutopilotState, CommandId, OutgoingMessage

_ATTEMPTS = 5
_log = logging.getLogger(__name__)


class VideoSwitch:
    """Records from the first station that has views, until a command that has none."""

    def __init__(self, name: str, forwarding: str) -> None:
        """`forwarding` names the autopilot's parameter that passes MAVLink on to the camera."""
        self._name, self._forwarding = name, forwarding
        self._wanted: CommandId | None = None
        self._attempts = 0
        self._accepted_before = 0
        self._was_started = False

    def on_heartbeat(self, state: AutopilotState, command: Fly, is_finished: bool) -> list[OutgoingMessage]:
        """What to send now, in flight. A camera that does not obey is worth a warning, not a fault."""
        wanted = self._wanted
        # A landing always stops it, since the recording may date from before a restart of this node.
        if command.land or (not command.views and wanted):
            wanted = CommandId.STOP_VIDEO
        elif command.views and is_finished:
            wanted, self._was_started = CommandId.START_VIDEO, True
        if wanted is None:
            return []
        accepted = state.video_commands_accepted.get(wanted, 0)
        if wanted != self._wanted:
            self._wanted, self._attempts, self._accepted_before = wanted, 0, accepted
        if accepted > self._accepted_before:
            return []
        self._attempts += 1
        if self._attempts == _ATTEMPTS + 1 and self._was_started:
            verb = "start" if wanted == CommandId.START_VIDEO else "stop"
            cure = (
                f"Check its storage, and that the autopilot forwards MAVLink to it ({self._forwarding}), "
                "or give <px4.record_video=false>."
            )
            _log.warning(Finding(Kind.CAMERA, f"{self._name}: the camera did not {verb} recording.", cure))
        return [messages.switch_video(wanted)] if self._attempts <= _ATTEMPTS else []

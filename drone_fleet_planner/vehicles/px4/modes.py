"""PX4's flight modes, and what else it says and takes in its own way."""

import math

from drone_fleet_planner.vehicles.mavlink import messages
from drone_fleet_planner.vehicles.mavlink.messages import AutopilotState, Fix, OutgoingMessage

HOLD, TAKE_OFF, LAND, RETURN = "Hold", "Takeoff", "Land", "Return"
_MAIN_MODES = {
    1: "Manual",
    2: "Altitude",
    3: "Position",
    5: "Acro",
    6: "Offboard",
    7: "Stabilized",
    10: "Termination",
    11: "Altitude Cruise",
}
_AUTO_MODES = {2: TAKE_OFF, 3: HOLD, 4: "Mission", 5: RETURN, 6: LAND}
_MAIN_MODE_AUTO = 4
_MAIN_MODES_WITH_NO_PILOT = (0, _MAIN_MODE_AUTO, 6, 10)
"""PX4 adds its automatic modes under Auto, so a main mode that we do not know is taken for a pilot's."""
_FIRMWARE_PX4 = 12


class Px4State(AutopilotState):
    """The latest that one autopilot has said, read as PX4 means it."""

    @property
    def is_px4(self) -> bool:
        return self.firmware == _FIRMWARE_PX4

    @property
    def mode(self) -> str:
        """Empty until a heartbeat is heard."""
        if self.custom_mode is None:
            return ""
        _, _, main, sub = self.custom_mode.to_bytes(4, "little")
        name = _AUTO_MODES.get(sub) if main == _MAIN_MODE_AUTO else _MAIN_MODES.get(main)
        return name or f"{main}.{sub}"

    @property
    def is_piloted(self) -> bool:
        _, _, main, _ = (self.custom_mode or 0).to_bytes(4, "little")
        return main not in _MAIN_MODES_WITH_NO_PILOT

    @property
    def last_warning(self) -> str:
        """To end a sentence with."""
        return f' (PX4 last warned "{self.warning}")' if self.warning else ""


def hold_at(goal: Fix, ground_speed_m_s: float, heading_deg: float) -> OutgoingMessage:
    """Switch to Hold and fly there. PX4 takes this yaw in radians."""
    return messages.reposition(goal, ground_speed_m_s, math.remainder(math.radians(heading_deg), math.tau))

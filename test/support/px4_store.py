"""The test vehicle's parameters, geofence and rally points, served as PX4 v1.16 serves them.

Parameters start at a multicopter's hardware defaults. An integer travels as the bytes of a float.
"""

import struct

from pymavlink.dialects.v20 import common as mav

HARDWARE_DEFAULTS = {
    "COM_ACT_FAIL_ACT": 0,
    "COM_DL_LOSS_T": 10,
    "COM_DLL_EXCEPT": 0,
    "COM_FAIL_ACT_T": 5.0,
    "COM_FLT_TIME_MAX": -1,
    "COM_FLTT_LOW_ACT": 3,
    "COM_HOME_EN": 1,
    "COM_IMB_PROP_ACT": 0,
    "COM_LOW_BAT_ACT": 0,
    "COM_POS_LOW_ACT": 3,
    "COM_RCL_EXCEPT": 0,
    "COM_WIND_MAX_ACT": 0,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "MPC_XY_CRUISE": 5.0,
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_YAWRAUTO_MAX": 45.0,
    "MPC_Z_V_AUTO_DN": 1.5,
    "MPC_Z_V_AUTO_UP": 3.0,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "MPC_Z_VEL_MAX_UP": 3.0,
    "NAV_ACC_RAD": 2.0,
    "NAV_DLL_ACT": 0,
    "NAV_RCL_ACT": 2,
    "RTL_LAND_DELAY": 0.0,
    "RTL_MIN_DIST": 10.0,
    "RTL_RETURN_ALT": 30.0,
    "RTL_TYPE": 0,
}
FENCE, RALLY = mav.MAV_MISSION_TYPE_FENCE, mav.MAV_MISSION_TYPE_RALLY
_PAYLOAD_START = 10


def _is_integer(name):
    """Tests add only the failsafe actions of other versions."""
    return isinstance(HARDWARE_DEFAULTS.get(name, 0), int)


class FakeStore:
    def __init__(self, codec):
        self.codec = codec
        self.parameters = dict(HARDWARE_DEFAULTS)
        self.items = {FENCE: [], RALLY: []}
        """Each is (command, param1, x, y)."""
        self.written = []

        # Failures to inject.
        self.read_only = set()
        self.forgets_fence = False
        self.lost_answers = {}
        """How many answers about each parameter are still to be lost. Infinity for one that it lacks."""

        self._incoming, self._expected = [], 0

    def handle(self, message):
        kind, sender = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        if kind in ("PARAM_REQUEST_READ", "PARAM_SET") and message.param_id in self.parameters:
            if self.lost_answers.get(message.param_id):
                self.lost_answers[message.param_id] -= 1
                return
            if kind == "PARAM_SET":
                self._set(message)
            self.announce(message.param_id)
        elif kind == "MISSION_REQUEST_LIST":
            self.codec.mission_count_send(
                *sender, len(self.items[message.mission_type]), message.mission_type
            )
        elif kind == "MISSION_REQUEST_INT" and message.seq >= len(self.items[message.mission_type]):
            # An autopilot refuses an item that it does not hold, and carries on.
            self.codec.mission_ack_send(*sender, mav.MAV_MISSION_ERROR, message.mission_type)
        elif kind == "MISSION_REQUEST_INT":
            command, param1, x, y = self.items[message.mission_type][message.seq]
            fields = (message.seq, mav.MAV_FRAME_GLOBAL_INT, command, 0, 0, param1, 0, 0, 0, x, y, 0)
            self.codec.mission_item_int_send(*sender, *fields, message.mission_type)
        elif kind == "MISSION_COUNT":
            self._incoming, self._expected = [], message.count
            self._ask_for_next(sender, message.mission_type)
        elif kind == "MISSION_ITEM_INT":
            if message.seq == len(self._incoming):
                self._incoming.append((message.command, message.param1, message.x, message.y))
            self._ask_for_next(sender, message.mission_type)

    def announce(self, name):
        """PX4 also does this unasked, when a parameter changes."""
        value, kind = self.parameters[name], mav.MAV_PARAM_TYPE_REAL32
        if _is_integer(name):
            (value,), kind = struct.unpack("<f", struct.pack("<i", value)), mav.MAV_PARAM_TYPE_INT32
        self.codec.param_value_send(name.encode(), value, kind, len(self.parameters), 0)

    def _set(self, message):
        name, is_integer = message.param_id, _is_integer(message.param_id)
        if is_integer == (message.param_type == mav.MAV_PARAM_TYPE_INT32) and name not in self.read_only:
            layout = "<i" if is_integer else "<f"
            (self.parameters[name],) = struct.unpack_from(layout, message.get_msgbuf(), _PAYLOAD_START)
            self.written.append(name)

    def _ask_for_next(self, sender, mission_type):
        if len(self._incoming) < self._expected:
            self.codec.mission_request_int_send(*sender, len(self._incoming), mission_type)
            return
        if not self.forgets_fence:
            self.items[mission_type] = self._incoming
        self.codec.mission_ack_send(*sender, mav.MAV_MISSION_ACCEPTED, mission_type)

"""MAVLink's common messages: what an autopilot's telemetry says, and the commands that we give."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.terrain.georeference import Georeference

Fields = dict[str, Any]

_ARMED_FLAG = 128
_FAILSAFE_STATES = (5, 6, 8)  # critical, emergency, flight termination
_LANDED_ON_GROUND = 1
_PREARM_CHECK = 1 << 28
_AUTOPILOT_NONE, _TYPE_GROUND_STATION, _STATE_ACTIVE = 8, 6, 4
_BEATS_ON_AN_OLD_CHARGE = 10
_REORDERED_S = 1.0
"""A clock that goes back by less than this shows only that packets overtook each other."""
_NOT_REFUSALS = (0, 5)  # accepted, in progress
_SEVERITY_WARNING = 4
_NO_COORDINATE = 2**31 - 1
_FRAME_GLOBAL = 0
UNITS_PER_DEGREE = 1e7
_MILLI, _CENTI = 1e-3, 1e-2

_HEARTBEAT_ID, _GIMBAL_ATTITUDE_ID = 0, 285
_YAW_LOCK, _YAW_IN_VEHICLE_FRAME, _YAW_IN_EARTH_FRAME = 16, 32, 64
_UNCHANGED = -1.0
_MICROSECONDS_PER_S = 1e6

LEVEL_WITH_HORIZON = 4 | 8
"""Gimbal flags that lock roll and pitch to the horizon, and leave yaw to follow the nose."""
AUTOPILOT_COMPONENT, CAMERA_COMPONENT = 1, 100
OUR_IDS = (245, 190)
"""The system and component under which we speak, as a ground station."""
NOBODY = (0, 0)

PAYLOAD_MESSAGES = ("GIMBAL_DEVICE_ATTITUDE_STATUS", "COMMAND_ACK")
"""What is taken from an aircraft's gimbal and camera, as well as from its autopilot."""
WANTED_MESSAGES = (
    "HEARTBEAT",
    "GLOBAL_POSITION_INT",
    "POSITION_TARGET_GLOBAL_INT",
    "HOME_POSITION",
    "EXTENDED_SYS_STATE",
    "SYS_STATUS",
    "GIMBAL_MANAGER_STATUS",
    *PAYLOAD_MESSAGES,
    "STATUSTEXT",
    "PARAM_VALUE",
)


class CommandId(IntEnum):
    """The MAV_CMD numbers of the commands that we give."""

    RETURN = 20
    LAND = 21
    TAKE_OFF = 22
    REPOSITION = 192
    ARM_OR_DISARM = 400
    SET_MESSAGE_INTERVAL = 511
    REQUEST_MESSAGE = 512
    AIM_GIMBAL = 1000
    CONFIGURE_GIMBAL = 1001
    START_VIDEO = 2500
    STOP_VIDEO = 2501


class OutgoingMessage(NamedTuple):
    """A MAVLink message to send, by its name and fields."""

    name: str
    fields: Fields
    component: int = AUTOPILOT_COMPONENT


class Fix(NamedTuple):
    """A position as latitude, longitude and altitude above sea level."""

    lat: float
    lon: float
    alt_amsl_m: float

    @classmethod
    def from_map(cls, point: Point, georeference: Georeference) -> "Fix":
        lat, lon = georeference.to_lat_lon(point[0], point[1])
        return cls(float(lat), float(lon), float(point[2]))

    def in_map(self, georeference: Georeference) -> Point:
        x, y = georeference.to_map(self.lat, self.lon)
        return (float(x), float(y), self.alt_amsl_m)


class GimbalAttitude(NamedTuple):
    """Where a gimbal said that it points, and when, by the autopilot's clock."""

    pitch_deg: float
    yaw_deg: float
    yaw_is_from_north: bool
    """Otherwise it is from the aircraft's nose."""
    heard_s: float

    @classmethod
    def from_fields(cls, fields: Fields, heard_s: float) -> "GimbalAttitude":
        w, x, y, z = fields["q"]
        # Yaw is read from the image's long side, since Euler's yaw means nothing straight down.
        yaw = math.atan2(2 * (w * z - x * y), w * w - x * x + y * y - z * z)
        pitch = math.atan2(2 * (w * y - x * z), w * w - x * x - y * y + z * z)
        frame = fields["flags"] & (_YAW_IN_VEHICLE_FRAME | _YAW_IN_EARTH_FRAME)
        from_north = frame == _YAW_IN_EARTH_FRAME if frame else bool(fields["flags"] & _YAW_LOCK)
        return cls(math.degrees(pitch), math.degrees(yaw), from_north, heard_s)


@dataclass
class AutopilotState:
    """The latest that one autopilot has said."""

    heartbeats: int = 0
    fixes: int = 0
    clock_s: float = 0.0
    """The autopilot's own clock, which a simulator may run at any speed."""
    fix: Fix | None = None
    target: Fix | None = None
    speed_m_s: float = 0.0
    heading_deg: float = 0.0
    firmware: int = _AUTOPILOT_NONE
    """A MAV_AUTOPILOT number."""
    armed: bool = False
    custom_mode: int | None = None
    """Each firmware numbers its flight modes in its own way."""
    failsafe: bool = False
    on_ground: bool | None = None
    can_arm: bool = False
    charge_share: float | None = None
    arming_refusals: int = 0
    warning_id: int = 0
    warning_chunks: dict[int, str] = field(default_factory=dict)
    """Of the last warning, by their places in it. A long one comes in several."""
    parameters: dict[str, float] = field(default_factory=dict)
    gimbal: GimbalAttitude | None = None
    gimbal_controller: tuple[int, int] = NOBODY
    aim_refused: bool | None = None
    """The answer to our last gimbal command. None if none was ever answered."""
    video_commands_accepted: dict[int, int] = field(default_factory=dict)
    home: Fix | None = None
    targets: int = 0
    restarts: int = 0
    last_charge_share: float | None = None
    beats_since_charge: int = 0

    @property
    def measured_share(self) -> float | None:
        """A battery that stays unread in flight counts as empty, which sends the drone home."""
        if self.beats_since_charge <= _BEATS_ON_AN_OLD_CHARGE:
            return self.last_charge_share
        return 0.0 if self.armed else None

    @property
    def warning(self) -> str:
        chunks = self.warning_chunks
        return "".join(chunks.get(place, "...") for place in range(max(chunks, default=-1) + 1)).strip()

    def forget_health(self) -> None:
        """After a silence on the ground, in which the battery may have been changed."""
        self.can_arm, self.charge_share, self.last_charge_share, self.warning_chunks = False, None, None, {}

    def update(self, name: str, fields: Fields) -> None:
        if name == "HEARTBEAT":
            self.heartbeats += 1
            self.beats_since_charge += 1
            self.firmware, self.custom_mode = fields["autopilot"], fields["custom_mode"]
            self.armed = bool(fields["base_mode"] & _ARMED_FLAG)
            self.failsafe = fields["system_status"] in _FAILSAFE_STATES
        elif name == "GLOBAL_POSITION_INT":
            self.fixes += 1
            self.restarts += fields["time_boot_ms"] * _MILLI < self.clock_s - _REORDERED_S
            self.clock_s = fields["time_boot_ms"] * _MILLI
            self.fix = Fix(
                fields["lat"] / UNITS_PER_DEGREE, fields["lon"] / UNITS_PER_DEGREE, fields["alt"] * _MILLI
            )
            self.speed_m_s = math.hypot(fields["vx"], fields["vy"], fields["vz"]) * _CENTI
            self.heading_deg = fields["hdg"] * _CENTI % 360
        elif name == "POSITION_TARGET_GLOBAL_INT" and fields["alt"] is not None:
            self.targets += 1
            self.target = Fix(
                fields["lat_int"] / UNITS_PER_DEGREE, fields["lon_int"] / UNITS_PER_DEGREE, fields["alt"]
            )
        elif name == "HOME_POSITION":
            lat, lon = fields["latitude"] / UNITS_PER_DEGREE, fields["longitude"] / UNITS_PER_DEGREE
            self.home = Fix(lat, lon, fields["altitude"] * _MILLI)
        elif name == "EXTENDED_SYS_STATE":
            self.on_ground = fields["landed_state"] == _LANDED_ON_GROUND
        elif name == "SYS_STATUS":
            self.can_arm = bool(fields["onboard_control_sensors_health"] & _PREARM_CHECK)
            percent = fields["battery_remaining"]
            self.charge_share = percent / 100 if 0 <= percent <= 100 else None
            if self.charge_share is not None:
                self.last_charge_share, self.beats_since_charge = self.charge_share, 0
        elif name == "COMMAND_ACK":
            self._acknowledge(fields)
        elif name == "GIMBAL_DEVICE_ATTITUDE_STATUS" and None not in fields["q"] and any(fields["q"]):
            self.gimbal = GimbalAttitude.from_fields(fields, self.clock_s)
        elif name == "GIMBAL_MANAGER_STATUS":
            self.gimbal_controller = (fields["primary_control_sysid"], fields["primary_control_compid"])
        elif name == "STATUSTEXT" and fields["severity"] <= _SEVERITY_WARNING:
            self._hear_warning(fields.get("id", 0), fields.get("chunk_seq", 0), fields["text"])
        elif name == "PARAM_VALUE" and fields["param_value"] is not None:
            self.parameters[fields["param_id"]] = fields["param_value"]

    def _hear_warning(self, number: int, place: int, text: str) -> None:
        """PX4 numbers its messages from 0, although MAVLink keeps 0 for those that have one chunk."""
        is_same = number == self.warning_id and self.warning_chunks.get(place, text) == text
        # A new dictionary, since copies of this state on other threads share the old one.
        self.warning_id, self.warning_chunks = (
            number,
            (self.warning_chunks if is_same else {}) | {place: text},
        )

    def _acknowledge(self, fields: Fields) -> None:
        command, refused = fields["command"], fields["result"] not in _NOT_REFUSALS
        is_for_us = (fields.get("target_system", 0), fields.get("target_component", 0)) in (OUR_IDS, NOBODY)
        if command == CommandId.ARM_OR_DISARM:
            self.arming_refusals += refused
        elif command == CommandId.AIM_GIMBAL and is_for_us:
            self.aim_refused = refused
        elif command in (CommandId.START_VIDEO, CommandId.STOP_VIDEO) and is_for_us and not refused:
            self.video_commands_accepted[command] = self.video_commands_accepted.get(command, 0) + 1


def arm() -> OutgoingMessage:
    return _command(CommandId.ARM_OR_DISARM, param1=1.0, param2=0.0)


def disarm() -> OutgoingMessage:
    """Not forced, so it is refused in the air."""
    return _command(CommandId.ARM_OR_DISARM, param1=0.0, param2=0.0)


def take_off(alt_amsl_m: float) -> OutgoingMessage:
    return _command(CommandId.TAKE_OFF, z=alt_amsl_m)


def land() -> OutgoingMessage:
    return _command(CommandId.LAND)


def return_home() -> OutgoingMessage:
    return _command(CommandId.RETURN)


def ground_station_heartbeat() -> OutgoingMessage:
    """Each one restarts the timer of the data link failsafe."""
    kind = {"type": _TYPE_GROUND_STATION, "autopilot": _AUTOPILOT_NONE, "mavlink_version": 3}
    return OutgoingMessage(
        "HEARTBEAT", {**kind, "base_mode": 0, "custom_mode": 0, "system_status": _STATE_ACTIVE}
    )


def reposition(goal: Fix, ground_speed_m_s: float, yaw: float) -> OutgoingMessage:
    """With the flag that changes the flight mode, without which it is refused. Firmwares differ on `yaw`."""
    return _command(
        CommandId.REPOSITION,
        param1=ground_speed_m_s,
        param2=1.0,
        param4=yaw,
        x=round(goal.lat * UNITS_PER_DEGREE),
        y=round(goal.lon * UNITS_PER_DEGREE),
        z=goal.alt_amsl_m,
    )


def request_heartbeat() -> OutgoingMessage:
    return _long_command(CommandId.REQUEST_MESSAGE, _HEARTBEAT_ID)


def stream_gimbal_attitude(interval_s: float) -> OutgoingMessage:
    """For this link only, until the autopilot restarts. PX4's default of once a second would slow a sweep."""
    return _long_command(
        CommandId.SET_MESSAGE_INTERVAL, _GIMBAL_ATTITUDE_ID, interval_s * _MICROSECONDS_PER_S
    )


def take_gimbal_control() -> OutgoingMessage:
    """By our ids: PX4 reads MAVLink's -2, "the sender", as itself."""
    return _long_command(CommandId.CONFIGURE_GIMBAL, *OUR_IDS, _UNCHANGED, _UNCHANGED)


def aim_gimbal(pitch_deg: float) -> OutgoingMessage:
    """Along the nose. The rates are NaN, since PX4 would keep turning at any that were given."""
    return _long_command(CommandId.AIM_GIMBAL, pitch_deg, 0.0, None, None, LEVEL_WITH_HORIZON)


def switch_video(command: CommandId) -> OutgoingMessage:
    return _long_command(command)._replace(component=CAMERA_COMPONENT)


def read_parameter(name: str) -> OutgoingMessage:
    return OutgoingMessage("PARAM_REQUEST_READ", {"param_id": name, "param_index": -1})


def _long_command(command: CommandId, *given: float | None) -> OutgoingMessage:
    """COMMAND_LONG, since PX4 takes COMMAND_INT's fifth parameter for a latitude, even where it is flags."""
    unset = {f"param{number}": 0.0 for number in range(1, 8)}
    values = {
        name: None if value is None else float(value) for name, value in zip(unset, given, strict=False)
    }
    return OutgoingMessage("COMMAND_LONG", {"command": int(command), "confirmation": 0, **unset, **values})


def _command(action: CommandId, **given: float) -> OutgoingMessage:
    """COMMAND_INT, since COMMAND_LONG's floats round a longitude by up to a metre. None is sent as NaN."""
    unset = dict.fromkeys(("param1", "param2", "param3", "param4", "z"))
    nowhere = {"frame": _FRAME_GLOBAL, "x": _NO_COORDINATE, "y": _NO_COORDINATE}
    return OutgoingMessage("COMMAND_INT", {"command": int(action), **unset, **nowhere, **given})

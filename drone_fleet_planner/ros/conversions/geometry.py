"""Times, poses and batteries as the standard ROS messages, by REP-103 and REP-105."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase
from drone_fleet_planner.fleet.protocol.phases import ALOFT
from drone_fleet_planner.ros.conversions.protocol import point_to_ros
from drone_fleet_planner.ros.namespace import prefixed

MAP_FRAME = "map"

NO_OFFSET = Pose(0.0, 0.0, 0.0, heading_deg=90.0)


def stamp(time_s: float) -> Time:
    seconds, nanoseconds = divmod(round(time_s * 1e9), 10**9)
    return Time(sec=seconds, nanosec=nanoseconds)


def seconds_of(time: Time) -> float:
    return float(time.sec + time.nanosec / 1e9)


def header(time_s: float, frame: str = "") -> Header:
    return Header(stamp=stamp(time_s), frame_id=frame or map_frame())


def orientation(heading_deg: float) -> Quaternion:
    """A heading is clockwise from north, and ROS's yaw anticlockwise from east."""
    half_yaw = math.radians(90.0 - heading_deg) / 2
    return Quaternion(z=math.sin(half_yaw), w=math.cos(half_yaw))


def view_from_ros(turn: Quaternion) -> View | None:
    """The heading and pitch of a frame's x axis. None for a quaternion that is no rotation."""
    w, x, y, z = turn.w, turn.x, turn.y, turn.z
    if not 0.9 < math.hypot(w, x, y, z) < 1.1:
        return None
    east, north, up = w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y)
    heading, pitch = math.atan2(east, north), math.atan2(up, math.hypot(east, north))
    return View(math.degrees(heading) % 360, math.degrees(pitch))


def pose_to_ros(pose: Pose) -> PoseMessage:
    return PoseMessage(position=point_to_ros(pose.point), orientation=orientation(pose.heading_deg))


def map_frame() -> str:
    """Each fleet has its own, since its origin comes from its terrain."""
    return prefixed(MAP_FRAME)


def odom_frame(drone: int) -> str:
    return prefixed(f"drone_{drone}/odom")


def body_frame(drone: int) -> str:
    return prefixed(f"drone_{drone}/base_link")


def camera_frame(drone: int) -> str:
    return prefixed(f"drone_{drone}/camera_link")


def optical_frame(drone: int) -> str:
    return prefixed(f"drone_{drone}/camera_optical_frame")


def optical_transform(drone: int) -> TransformStamped:
    """An image's axes: x to the right, y down and z into the scene."""
    return TransformStamped(
        header=header(0.0, camera_frame(drone)),
        child_frame_id=optical_frame(drone),
        transform=Transform(rotation=Quaternion(x=-0.5, y=0.5, z=-0.5, w=0.5)),
    )


def camera_transform(time_s: float, drone: int, pitch_deg: float) -> TransformStamped:
    """The camera looks along its x axis. Our pitch is upwards, and ROS's, about y, downwards."""
    half_pitch = math.radians(-pitch_deg) / 2
    return TransformStamped(
        header=header(time_s, body_frame(drone)),
        child_frame_id=camera_frame(drone),
        transform=Transform(rotation=Quaternion(y=math.sin(half_pitch), w=math.cos(half_pitch))),
    )


def transform(time_s: float, parent: str, child: str, pose: Pose = NO_OFFSET) -> TransformStamped:
    offset = Vector3(x=float(pose.x), y=float(pose.y), z=float(pose.z))
    return TransformStamped(
        header=header(time_s, parent),
        child_frame_id=child,
        transform=Transform(translation=offset, rotation=orientation(pose.heading_deg)),
    )


def battery_to_ros(report: Heartbeat, capacity_j: float, start_stamp_s: float = 0.0) -> BatteryState:
    """The model knows joules but no voltage, so what is measured in volts, amperes or Ah is NaN."""
    unknown = ("voltage", "temperature", "current", "charge", "capacity", "design_capacity")
    status = BatteryState.POWER_SUPPLY_STATUS_NOT_CHARGING
    return BatteryState(
        header=header(start_stamp_s + report.time_s, body_frame(report.sender)),
        percentage=float(min(report.energy_j / capacity_j, 1.0)),
        power_supply_status=BatteryState.POWER_SUPPLY_STATUS_DISCHARGING if report.phase in ALOFT else status,
        present=report.phase != Phase.CHANGING_BATTERY,
        **dict.fromkeys(unknown, math.nan),
    )

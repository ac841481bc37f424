"""One drone's state on ROS's standard topics. Most are worked out only while something subscribes."""

import math

from geometry_msgs.msg import PoseStamped, TransformStamped
from rclpy.node import Node

from drone_fleet_planner.base.geometry import Point, Pose
from drone_fleet_planner.fleet.protocol.messages import Heartbeat
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import heading_change_deg
from drone_fleet_planner.ros.conversions import geometry, sensors
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.vehicles.interface import Telemetry

SHORTEST_STEP_S = 0.02
"""A speed is not taken over less time than this."""


class DroneState:
    """Publishes a drone's pose, odometry, fix, camera and battery, and gives its frames."""

    def __init__(self, node: Node, drone: int, plan: Plan) -> None:
        self._drone, self._scenario = drone, plan.scenario
        self._georeference = plan.ground.georeference if plan.ground else None
        self._pose, self._battery = names.POSE.publisher(node), names.BATTERY.publisher(node)
        self._odometry, self._camera = names.ODOMETRY.publisher(node), names.CAMERA_INFO.publisher(node)
        self._fix = names.FIX.publisher(node) if self._georeference else None
        self._pose_sent: Pose | None = None
        self._earlier: tuple[float, Pose] | None = None
        self._velocity_m_s: Point = (0.0, 0.0, 0.0)
        self._turn_deg_s = 0.0

    def fixed_frames(self) -> list[TransformStamped]:
        """An autopilot's estimate is already in `map`, so each drone's `odom` coincides with it."""
        odom = geometry.transform(0.0, geometry.map_frame(), geometry.odom_frame(self._drone))
        return [odom, geometry.optical_transform(self._drone)]

    def moving_frames(self, telemetry: Telemetry, stamp_s: float) -> list[TransformStamped]:
        drone, pose = self._drone, Pose(*telemetry.position, telemetry.heading_deg)
        frames = [geometry.transform(stamp_s, geometry.odom_frame(drone), geometry.body_frame(drone), pose)]
        if telemetry.pitch_deg is not None:
            frames.append(geometry.camera_transform(stamp_s, drone, telemetry.pitch_deg))
        return frames

    def publish_battery(self, report: Heartbeat, start_stamp_s: float) -> None:
        self._battery.publish(
            geometry.battery_to_ros(report, self._scenario.battery.capacity_j, start_stamp_s)
        )

    def publish(self, telemetry: Telemetry, stamp_s: float) -> bool:
        """False if there is no news of the vehicle. Its last place must not be repeated as if it were."""
        drone, pose = self._drone, Pose(*telemetry.position, telemetry.heading_deg)
        has_moved = pose != self._pose_sent
        if not (telemetry.ready or (telemetry.airborne and has_moved)):
            return False
        self._note_motion(pose, stamp_s)
        # The pose is latched, so it is kept up to date for whoever comes later.
        if has_moved or self._pose.get_subscription_count():
            self._pose_sent = pose
            self._pose.publish(PoseStamped(header=geometry.header(stamp_s), pose=geometry.pose_to_ros(pose)))
        if self._odometry.get_subscription_count():
            self._odometry.publish(
                sensors.odometry_to_ros(stamp_s, drone, pose, self._velocity_m_s, self._turn_deg_s)
            )
        if self._fix and self._georeference and self._fix.get_subscription_count():
            self._fix.publish(sensors.fix_to_ros(stamp_s, drone, pose.point, self._georeference))
        if self._camera.get_subscription_count():
            self._camera.publish(sensors.camera_info_to_ros(stamp_s, drone, self._scenario.camera))
        return True

    def _note_motion(self, pose: Pose, stamp_s: float) -> None:
        then_s, then = self._earlier or (-math.inf, pose)
        if (step_s := stamp_s - then_s) >= SHORTEST_STEP_S:
            self._earlier = stamp_s, pose
            self._velocity_m_s = (
                (pose.x - then.x) / step_s,
                (pose.y - then.y) / step_s,
                (pose.z - then.z) / step_s,
            )
            self._turn_deg_s = heading_change_deg(then.heading_deg, pose.heading_deg) / step_s

"""A vehicle of the user's, behind standard messages: goals go out, and odometry and battery come in."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseStamped, QuaternionStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import BatteryState

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Point, Pose
from drone_fleet_planner.ros.conversions import geometry
from drone_fleet_planner.ros.conversions.protocol import point_from_ros
from drone_fleet_planner.ros.findings import warn
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.vehicles.goal_pilot import Goal, GoalPilot, Reading

GOAL_EVERY_S = 0.04
WATCH_EVERY_S = 0.2
SAY_UNREADY_S = 10.0


class _Heard(NamedTuple):
    value: Any = None
    time_s: float = -math.inf
    wall_s: float = -math.inf


class TopicVehicle:
    """Joins a `GoalPilot` to a drone's `vehicle/` topics. Each odometry message is answered with a goal.

    `now` gives the mission's time, which is negative before the start, and the stamp that goes with it.
    """

    def __init__(
        self,
        node: Node,
        drone: int,
        pilot: GoalPilot,
        pad: Point,
        timeout_s: float,
        now: Callable[[], tuple[float, float]],
    ) -> None:
        self._drone, self._pilot, self._timeout_s, self._now = drone, pilot, timeout_s, now
        self._node = node
        self._odometry = self._battery = self._gimbal = _Heard()
        self._sent_s, self._say_wall_s = -math.inf, time.monotonic() + SAY_UNREADY_S
        self._silence = f"no odometry is heard on {node.resolve_topic_name(names.VEHICLE_ODOMETRY.path)}"
        self._goal, self._land = names.VEHICLE_GOAL.publisher(node), names.VEHICLE_LAND.publisher(node)
        self._gimbal_goal = names.VEHICLE_GIMBAL_GOAL.publisher(node)
        place = PoseStamped(header=geometry.header(0.0), pose=geometry.pose_to_ros(Pose(*pad)))
        names.VEHICLE_PAD.publisher(node).publish(place)
        names.VEHICLE_ODOMETRY.subscribe(node, self._on_odometry)
        names.VEHICLE_BATTERY.subscribe(node, self._on_battery)
        names.VEHICLE_GIMBAL.subscribe(node, self._on_gimbal)
        node.create_timer(WATCH_EVERY_S, self._watch)

    def _noted(self, value: Any) -> _Heard:
        return _Heard(value, max(self._now()[0], 0.0), time.monotonic())

    def _fresh(self, heard: _Heard) -> Any:
        """None once it is old by both clocks: a simulator may be paused, or run ahead of a busy computer."""
        now_s = self._now()[0]
        age_s = min(now_s - heard.time_s if now_s >= 0 else math.inf, time.monotonic() - heard.wall_s)
        return heard.value if age_s <= self._timeout_s else None

    def _on_battery(self, battery: BatteryState) -> None:
        self._battery = self._noted(float(battery.percentage) if 0 <= battery.percentage <= 1 else None)

    def _on_gimbal(self, attitude: QuaternionStamped) -> None:
        view = geometry.view_from_ros(attitude.quaternion)
        self._gimbal = self._noted(view and view.pitch_deg)

    def _on_odometry(self, odometry: Odometry) -> None:
        frame, point = odometry.header.frame_id, point_from_ros(odometry.pose.pose.position)
        nose = geometry.view_from_ros(odometry.pose.pose.orientation)
        if frame not in (geometry.map_frame(), geometry.odom_frame(self._drone)):
            self._silence = f"its odometry is in the frame {shown(frame)}, and not in {geometry.map_frame()}"
        elif nose is None or not all(map(math.isfinite, point)):
            self._silence = "its odometry has no valid position and orientation"
        else:
            self._odometry, self._silence = self._noted(True), "its odometry has stopped"
            reading = Reading(
                Pose(*point, nose.heading_deg), *map(self._fresh, (self._battery, self._gimbal))
            )
            if goal := self._pilot.steer(reading, self._odometry.time_s):
                self._send(goal)

    def _send(self, goal: Goal) -> None:
        now_s, stamp_s = self._now()
        if now_s < self._sent_s + GOAL_EVERY_S:
            return
        self._sent_s = now_s
        place = PoseStamped(header=geometry.header(stamp_s), pose=geometry.pose_to_ros(goal.pose))
        (self._land if goal.land else self._goal).publish(place)
        aim = geometry.camera_transform(stamp_s, self._drone, goal.pitch_deg)
        self._gimbal_goal.publish(QuaternionStamped(header=aim.header, quaternion=aim.transform.rotation))

    def _watch(self) -> None:
        if not self._fresh(self._odometry):
            self._pilot.lose_touch(self._silence)
        if self._pilot.unready and time.monotonic() >= self._say_wall_s:
            self._say_wall_s = time.monotonic() + SAY_UNREADY_S
            cause = f"The vehicle of drone {self._drone} is not ready: {self._pilot.unready}."
            warn(Finding(Kind.FLEET, cause, facts={"drones": (self._drone,)}), self._node)

"""The least vehicle that `--backend topics` can fly: a point that chases its goal and drains a battery.

One for each drone:  python vehicle_example.py --ros-args -r __ns:=/drone_0
It needs nothing of ours, only standard messages. A bridge to a simulator or an autopilot has the same topics.
"""

import math
from contextlib import suppress

import rclpy
from geometry_msgs.msg import PoseStamped, QuaternionStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState

TOP_SPEED_M_S = 20.0
ENDURANCE_S = 2400.0


class Vehicle(Node):
    def __init__(self, **options) -> None:
        super().__init__("vehicle", **options)
        self._odometry: Odometry | None = None
        self._goal: PoseStamped | None = None
        self._is_landing, self._charge = False, 1.0
        self._then = self.get_clock().now()
        self._odometry_out = self.create_publisher(Odometry, "vehicle/odom", 1)
        self._battery_out = self.create_publisher(BatteryState, "vehicle/battery", 1)
        gimbal_out = self.create_publisher(QuaternionStamped, "vehicle/gimbal", 1)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(PoseStamped, "vehicle/pad", self._on_pad, latched)
        self.create_subscription(PoseStamped, "vehicle/goal", lambda goal: self._go(goal, False), 1)
        self.create_subscription(PoseStamped, "vehicle/land", lambda goal: self._go(goal, True), 1)
        # This gimbal turns in no time. A real one reports what it measures.
        self.create_subscription(QuaternionStamped, "vehicle/gimbal_goal", gimbal_out.publish, 1)
        self.create_timer(0.1, self._step)

    def _on_pad(self, pad: PoseStamped) -> None:
        if self._odometry is None:
            self._odometry = Odometry(header=pad.header)
            self._odometry.pose.pose = pad.pose

    def _go(self, goal: PoseStamped, land: bool) -> None:
        self._goal, self._is_landing = goal, land

    def _step(self) -> None:
        now = self.get_clock().now()
        step_s, self._then = (now - self._then).nanoseconds / 1e9, now
        if self._odometry is None:
            return
        if self._goal is not None:
            here, there = self._odometry.pose.pose.position, self._goal.pose.position
            left_m = math.dist((here.x, here.y, here.z), (there.x, there.y, there.z))
            share = min(TOP_SPEED_M_S * step_s / left_m, 1.0) if left_m else 1.0
            here.x, here.y, here.z = (
                a + share * (b - a) for a, b in ((here.x, there.x), (here.y, there.y), (here.z, there.z))
            )
            self._odometry.pose.pose.orientation = self._goal.pose.orientation
            self._charge = max(self._charge - step_s / ENDURANCE_S, 0.0)
            if self._is_landing and share == 1.0:
                self._goal, self._charge = None, 1.0  # The motors stop, and the crew changes the battery.
        self._odometry.header.stamp = now.to_msg()
        self._battery_out.publish(BatteryState(percentage=self._charge, present=True))
        self._odometry_out.publish(self._odometry)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Vehicle())

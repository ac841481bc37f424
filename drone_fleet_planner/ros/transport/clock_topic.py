"""ROS's /clock: publishing ours, standing in when its publisher dies, and reading somebody else's."""

import math
import time
from collections import deque

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.ros.conversions.geometry import seconds_of, stamp
from drone_fleet_planner.ros.findings import warn
from drone_fleet_planner.ros.transport import names

CLOCK_EVERY_S = 0.04
"""Every node on simulated time pays for each /clock message, so they are kept few."""
LOOK_EVERY_S = 1.0
STAND_IN_AFTER_S = 1.0
"""Of silence from the clock node, and then as much again from any other process that stands in."""
TURN_S = 0.2
"""Each process waits this much longer than the one before it, so that only one stands in."""


def has_outside_publisher(node: Node, topic: names.Topic) -> bool:
    """A publisher that has only just been discovered has no known node, and may be ours."""
    ours = (names.resolved(names.FLEET), "_NODE_NAMESPACE_UNKNOWN_")
    return any(one.node_namespace not in ours for one in node.get_publishers_info_by_topic(topic.path))


class ClockPublisher:
    """Publishes the mission's time, unless somebody else has that topic: two clocks would break both."""

    def __init__(self, node: Node) -> None:
        self.is_displaced = False
        self._node, self._publisher = node, names.CLOCK.publisher(node)
        self._sent_s = self._looked_s = -math.inf

    def publish(self, time_s: float) -> None:
        wall_s = time.monotonic()
        if wall_s >= self._looked_s + LOOK_EVERY_S:
            self._looked_s, self.is_displaced = wall_s, has_outside_publisher(self._node, names.CLOCK)
        if wall_s >= self._sent_s + CLOCK_EVERY_S and not self.is_displaced:
            self._sent_s = wall_s
            self._publisher.publish(Clock(clock=stamp(time_s)))


class StandInClock:
    """Publishes a process's own copy of the time while the clock node is silent and nobody else does."""

    def __init__(self, node: Node, turn: int) -> None:
        self._node, self._wait_s = node, STAND_IN_AFTER_S + TURN_S * turn
        self._publisher: ClockPublisher | None = None
        self._ours: deque[float] = deque(maxlen=100)
        self._other_s, self._other_wall_s = 0.0, -math.inf
        self._polled_s = -math.inf

    def poll(self, time_s: float, master_silent_s: float) -> None:
        if master_silent_s < STAND_IN_AFTER_S:
            return
        if self._publisher is None:
            self._publisher = ClockPublisher(self._node)
            names.CLOCK._replace(qos=names.NEWEST).subscribe(self._node, self._hear)
        wall_s = time.monotonic()
        # At first, and after a stall of our own, another process may be standing in and not be heard yet.
        if wall_s > self._polled_s + STAND_IN_AFTER_S:
            self._other_wall_s = wall_s
        self._polled_s = wall_s
        if wall_s >= self._other_wall_s + self._wait_s:
            # Listeners take a step back for a reset, and forget their transforms.
            self._ours.append(seconds_of(stamp(max(time_s, self._other_s))))
            self._publisher.publish(self._ours[-1])

    def _hear(self, message: Clock) -> None:
        if (time_s := seconds_of(message.clock)) not in self._ours:
            self._other_s, self._other_wall_s = time_s, time.monotonic()


class OutsideClock:
    """The latest reading of somebody else's /clock. It stands still while that clock is behind it."""

    def __init__(self, node: Node) -> None:
        self.reading_s = -math.inf
        self._node = node
        names.OUTSIDE_CLOCK.subscribe(node, self._hear)

    def _hear(self, message: Clock) -> None:
        time_s = seconds_of(message.clock)
        if time_s < self.reading_s - 1:
            cause = (
                f"The outside /clock has gone back to {time_s:.0f} s. The mission waits for it to pass "
                f"{self.reading_s:.0f} s again."
            )
            cure = "After resetting a simulator, start a new mission."
            warn(Finding(Kind.FLEET, cause, cure), self._node, every_s=30)
        self.reading_s = max(self.reading_s, time_s)

"""A process's side of the clock: hears the time, has the work done up to it, and checks in."""

import math
import time
from collections.abc import Callable

from rclpy.node import Node

from drone_fleet_planner import msg
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.validation import LARGEST_NUMBER
from drone_fleet_planner.ros.conversions.protocol import make
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.timekeeping import LocalClock

MONITOR = "monitor"
POLL_S = 0.02
CHECK_IN_EVERY_S = 0.25


class ClockFollower:
    """Keeps a process in step with the mission's clock.

    `advance` is given each new time. The clock waits while `is_busy`. `describe` fills in a check-in.
    """

    def __init__(
        self,
        node: Node,
        mission_id: str,
        process: str,
        context: MissionContext,
        advance: Callable[[float], None],
        is_busy: Callable[[], bool],
        describe: Callable[[msg.CheckIn], None],
    ) -> None:
        self.now_s = -math.inf
        self.last_heard: msg.MissionTime | None = None
        self._clock = LocalClock(context.beat_s)
        self._advance, self._is_busy, self._describe = advance, is_busy, describe
        self._check_in = make(
            msg.CheckIn,
            mission_id=mission_id,
            process=process,
            reached_s=msg.CheckIn.NOT_STARTED,
            drone_count=context.drone_count,
            capacity_j=float(context.plan.scenario.battery.capacity_j),
            silence_s=context.silence_s,
        )
        self._checked_in_s = -math.inf
        self._publisher = names.CHECK_INS.publisher(node)
        names.TIME.subscribe(node, self.hear)
        node.create_timer(POLL_S, self.poll)

    @property
    def started(self) -> bool:
        return self.now_s >= 0

    def hear(self, message: msg.MissionTime) -> None:
        is_sound = 0 <= message.time_s < LARGEST_NUMBER and 0 < message.speed < LARGEST_NUMBER
        if message.mission_id == self._check_in.mission_id and is_sound:
            self.last_heard = message
            self._clock.hear(message.time_s, message.speed, message.lockstep, time.monotonic())
            self.poll()

    def poll(self) -> None:
        """Also to be called when the process may have stopped being busy."""
        wall_s = time.monotonic()
        if (now_s := self._clock.read(wall_s)) > self.now_s:
            self.now_s = now_s
            self._advance(now_s)
        awaited = self.last_heard is not None and self.last_heard.lockstep
        has_news = not self._is_busy() and self.now_s > self._check_in.reached_s
        if has_news:
            self._check_in.reached_s = self.now_s
        if (has_news and awaited) or wall_s >= self._checked_in_s + CHECK_IN_EVERY_S:
            self._checked_in_s = wall_s
            if not self.started:
                self._describe(self._check_in)
            self._publisher.publish(self._check_in)

"""A process's side of the clock: hears the time, has the work done up to it, and checks in."""

import math
import time
from collections.abc import Callable
from copy import copy

from rclpy.node import Node

from drone_fleet_planner import msg
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.validation import LARGEST_NUMBER
from drone_fleet_planner.ros.conversions.protocol import make
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.clock_topic import STAND_IN_AFTER_S, OutsideClock, StandInClock
from drone_fleet_planner.ros.transport.presence import CLOCK_NODE, Presence
from drone_fleet_planner.ros.transport.timekeeping import LocalClock

MONITOR = "monitor"
POLL_S = 0.02
CHECK_IN_EVERY_S = 0.25
LATEST_STAMP_S = 2**31 - 1


class ClockFollower:
    """Keeps a process in step with the mission's clock.

    `advance` is given each new time. The clock waits while `is_busy`. `describe` fills in a check-in.
    If the clock node dies, the live process with the lowest `turn` publishes /clock.
    """

    def __init__(
        self,
        node: Node,
        mission_id: str,
        process: str,
        turn: int,
        context: MissionContext,
        advance: Callable[[float], None],
        is_busy: Callable[[], bool],
        describe: Callable[[msg.CheckIn], None],
    ) -> None:
        self.now_s = -math.inf
        self.last_heard: msg.MissionTime | None = None
        self._node, self._clock = node, LocalClock(context.beat_s)
        self._stand_in, self._master_wall_s = StandInClock(node, turn), -math.inf
        self._outside: OutsideClock | None = None
        self._presence = Presence(node, mission_id, process)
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

    @property
    def start_stamp_s(self) -> float:
        """What to add to a mission time to stamp a message with it."""
        return float(self.last_heard.start_stamp_s) if self.last_heard else 0.0

    def hear(self, message: msg.MissionTime) -> None:
        if self._take(message):
            self._master_wall_s = time.monotonic()
            self.poll()

    def follow_peers(self, last: msg.MissionTime) -> None:
        """After a restart the clock node may be dead. The time is then what the other processes say it is."""

        def hear(check_in: msg.CheckIn) -> None:
            is_peer = check_in.mission_id == last.mission_id and check_in.process != self._check_in.process
            if is_peer and time.monotonic() > self._master_wall_s + STAND_IN_AFTER_S:
                message = copy(last)
                message.time_s = max(check_in.reached_s, self.now_s)
                self._take(message)

        names.CHECK_INS.subscribe(self._node, hear)

    def _take(self, message: msg.MissionTime) -> bool:
        times_s = (message.time_s, message.start_stamp_s)
        is_sound = min(times_s) >= 0 and sum(times_s) < LATEST_STAMP_S and 0 < message.speed < LARGEST_NUMBER
        if message.mission_id != self._check_in.mission_id or not is_sound:
            return False
        self.last_heard = message
        self._clock.hear(message.time_s, message.speed, message.lockstep, time.monotonic())
        if message.follows_outside and self._outside is None:
            self._outside = OutsideClock(self._node)
        return True

    def _wait_out_a_stall(self, wall_s: float) -> None:
        """A lockstep clock that is silent but still running stands still, whichever of us has stalled."""
        last, is_silent = self.last_heard, wall_s >= self._master_wall_s + STAND_IN_AFTER_S / 2
        if last and last.lockstep and is_silent and self._presence.is_running(CLOCK_NODE):
            self._master_wall_s = wall_s
            self._take(last)

    def poll(self) -> None:
        """Also to be called when the process may have stopped being busy."""
        wall_s = time.monotonic()
        self._wait_out_a_stall(wall_s)
        if self._outside and self.last_heard:
            now_s = max(self.last_heard.time_s, self._outside.reading_s - self.start_stamp_s)
        else:
            now_s = self._clock.read(wall_s)
        if now_s > self.now_s:
            self.now_s = now_s
            self._advance(now_s)
        if self.started and not self._outside:
            self._stand_in.poll(self.now_s, wall_s - self._master_wall_s)
        awaited = self.last_heard is not None and self.last_heard.lockstep
        has_news = not self._is_busy() and self.now_s > self._check_in.reached_s
        if has_news:
            self._check_in.reached_s = self.now_s
        if (has_news and awaited) or wall_s >= self._checked_in_s + CHECK_IN_EVERY_S:
            self._checked_in_s = wall_s
            if not self.started:
                self._describe(self._check_in)
            self._publisher.publish(self._check_in)

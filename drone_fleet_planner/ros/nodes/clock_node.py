"""The clock node: starts the mission once the drones have checked in, then keeps its time."""

import math
import time

from rclpy.node import Node

from drone_fleet_planner import msg
from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.ros.backends import is_real
from drone_fleet_planner.ros.conversions.protocol import make
from drone_fleet_planner.ros.findings import respelled, warn
from drone_fleet_planner.ros.operating.other_fleets import still_flying, still_running
from drone_fleet_planner.ros.operating.wording import named
from drone_fleet_planner.ros.startup.parameters import PlannerParameters
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.attendance import QUIET_S, Attendance
from drone_fleet_planner.ros.transport.clock_follower import MONITOR
from drone_fleet_planner.ros.transport.clock_topic import ClockPublisher, OutsideClock, has_outside_publisher
from drone_fleet_planner.ros.transport.presence import CLOCK_NODE, Presence
from drone_fleet_planner.ros.transport.timekeeping import STEPS_IN_A_BEAT, MasterClock, default_speed

REPEAT_S = 0.1
FIND_OUTSIDE_S = 2.0
"""With use_sim_time, the start leaves this long for an outside /clock to be discovered."""
DISCOVERY_S = 4.0
"""A node that was there first may be found only by its next announcement, which Fast DDS makes every 3 s."""
FIRST_CHECK_IN_S = 15.0
"""A node that is about to join the lockstep is given at least this long, however short the start wait."""
SAY_WAITING_S = 10.0
TWO_CLOCKS = Finding(
    Kind.FLEET,
    "Another node publishes /clock, which the fleet leaves to it and does not follow: its stamps are "
    "mission time.",
    "If that clock is the vehicles' own, start again with <clock=outside>.",
)
NO_CLOCK = Finding(Kind.FLEET, "Waiting for the outside /clock.", "Start the simulator, or give <clock=own>.")


class ClockNode:
    """Waits for the processes to check in, then publishes the mission's time.

    `joined_s` is the monotonic time at which this process joined the ROS domain.
    """

    def __init__(
        self, node: Node, mission_id: str, context: MissionContext, asked: PlannerParameters, joined_s: float
    ) -> None:
        self.master: MasterClock | None = None
        self.refusal: FleetError | None = None
        """Why real vehicles must not be launched. Once it is set, the mission never starts."""
        self._node, self._log, self._context, self._asked = node, node.get_logger(), context, asked
        self._is_real = is_real(asked.backend)
        lockstep = asked.lockstep and not self._is_real and asked.clock != "outside"
        easy = default_speed(context.beat_s, min(context.limit_s, context.duration_s))
        speed = asked.speed or (easy if lockstep else 1.0 if self._is_real else min(easy, 1.0))
        self._message = make(msg.MissionTime, mission_id=mission_id, speed=speed, lockstep=lockstep)
        self._present: dict[str, msg.CheckIn] = {}
        self._joined_s = joined_s
        self._made_s = self._said_s = time.monotonic()
        connect_s = self._is_real * context.plan.scenario.px4.connect_wait_s
        self._give_up_s = self._made_s + asked.start_wait_s + connect_s
        self._sent_s, self._reviewed_s = -math.inf, self._made_s
        self._reviewed_time_s = -math.inf
        self._attendance = Attendance(
            Presence(node, mission_id, CLOCK_NODE).is_running,
            lambda: node.count_publishers(names.CHECK_INS.path),
            self._made_s,
        )
        self._time = names.TIME.publisher(node)
        self._outside = OutsideClock(node) if asked.clock == "outside" else None
        self._clock = None if self._outside else ClockPublisher(node)
        self._has_warned = False
        names.CHECK_INS.subscribe(node, self._on_check_in)
        for topic in (names.LEDGER, names.ROUTES) if lockstep else ():
            node.create_subscription(topic.kind, topic.path, self._on_decision, names.RELIABLE, raw=True)
        step_s = context.beat_s / len(STEPS_IN_A_BEAT) / speed
        node.create_timer(min(max(step_s / 2, 0.01), REPEAT_S / 2), self._run)

    def _on_check_in(self, check_in: msg.CheckIn) -> None:
        if check_in.mission_id != self._message.mission_id:
            if self._is_real and self.master is None:
                self.refusal = still_running()
            self._attendance.hear(f"{check_in.mission_id}/{check_in.process}")
            return
        self._attendance.hear(check_in.process)
        if self.master is None:
            self._present[check_in.process] = check_in
        else:
            self.master.check_in(check_in.process, check_in.reached_s)
            self._run()

    def _on_decision(self, _: bytes) -> None:
        if self.master is not None:
            self.master.settle()

    def _run(self) -> None:
        wall_s = time.monotonic()
        if self._message.lockstep and wall_s >= self._reviewed_s + REPEAT_S:
            self._review_attendance(wall_s)
        master = self.master or self._start_if_ready(wall_s)
        if master is None:
            return
        if self._outside:
            master.time_s = self._outside.reading_s - self._message.start_stamp_s
        if (not self._outside and master.advance(wall_s)) or wall_s >= self._sent_s + REPEAT_S:
            self._sent_s, self._message.time_s = wall_s, master.time_s
            self._time.publish(self._message)
        if self._clock:
            self._clock.publish(master.time_s)
            self._warn_of_two_clocks(self._clock.is_displaced)

    def _review_attendance(self, wall_s: float) -> None:
        has_stalled, self._reviewed_s = wall_s > self._reviewed_s + QUIET_S, wall_s
        stalled, gone = self._attendance.review(wall_s)
        if self.master is None:
            for process in gone:
                self._present.pop(process, None)
            return
        if has_stalled or stalled or gone:
            self.master.write_off_delay(wall_s)
        for process in gone:
            self.master.go_on_without(process)
        awaited = self.master.awaited
        if not awaited or self.master.time_s > self._reviewed_time_s:
            self._said_s, self._reviewed_time_s = wall_s, self.master.time_s
        else:
            self._say_waiting(
                wall_s, f"The mission stands still for {' and '.join(awaited)} to catch up, or to end."
            )

    def _say_waiting(self, wall_s: float, text: str) -> None:
        if wall_s >= self._said_s + SAY_WAITING_S:
            self._said_s = wall_s
            self._log.info(text)

    def _awaits_a_newcomer(self, wall_s: float) -> bool:
        """A user's node that is to join the lockstep must first be discovered, and then get the plan."""
        if not self._message.lockstep or wall_s >= max(self._give_up_s, self._made_s + FIRST_CHECK_IN_S):
            return False
        if not self._attendance.misses_someone():
            return wall_s < self._joined_s + DISCOVERY_S
        self._say_waiting(wall_s, f"Waiting for a node that publishes {names.CHECK_INS.path} to check in.")
        return True

    def _warn_of_two_clocks(self, is_so: bool) -> None:
        if is_so and not self._has_warned:
            self._has_warned = True
            warn(TWO_CLOCKS, self._node)

    def _has_a_clock(self, wall_s: float) -> bool:
        """Real vehicles are never moved to an outside clock unasked: if it paused, none would turn home."""
        if self._asked.use_sim_time and self._asked.clock == "auto" and not self._outside:
            if not has_outside_publisher(self._node, names.OUTSIDE_CLOCK):
                return wall_s >= self._made_s + FIND_OUTSIDE_S
            self._warn_of_two_clocks(self._is_real)
            if not self._is_real:
                self._outside, self._clock = OutsideClock(self._node), None
        if self._outside is None or self._outside.reading_s >= 0:
            return True
        self._say_waiting(wall_s, str(respelled(NO_CLOCK)))
        return False

    def _start_if_ready(self, wall_s: float) -> MasterClock | None:
        missing = self._missing()
        expected = 1 + sum(bool(check_in.drones) for check_in in self._present.values())
        connected = all(check_in.listeners >= expected for check_in in self._present.values())
        waits = bool(missing or not connected) and wall_s < self._give_up_s
        # A vehicle that was left in the air and is not heard yet has until the start to show that it is down.
        flying = [d for c in self._present.values() for d in c.airborne if not (waits and d in c.unready)]
        if flying:
            self.refusal = self.refusal or still_flying(flying)
        if self.refusal:
            return None
        if waits:
            if missing:
                self._say_waiting(
                    wall_s, f"Waiting up to {self._give_up_s - wall_s:.0f} s more for {missing}."
                )
            return None
        if not self._has_a_clock(wall_s) or self._awaits_a_newcomer(wall_s):
            return None
        if missing:
            warn(Finding(Kind.FLEET, f"Starting without {missing}. They may still join."), self._node)
        message = self._message
        if self._outside:
            message.speed, message.lockstep = 1.0, False
            message.follows_outside, message.start_stamp_s = True, self._outside.reading_s
            unused = " It sets the pace, so speed is not used." * bool(self._asked.speed)
            self._log.info(
                f"The mission starts, at {message.start_stamp_s:.1f} s on the outside /clock.{unused}"
            )
        else:
            pace = f"{'up to ' * message.lockstep}{message.speed:g} times real time"
            whose = " The fleet keeps its own time." * self._asked.use_sim_time
            self._log.info(f"The mission starts, at {pace}.{whose}")
        self.master = MasterClock(self._context.beat_s, message.speed, message.lockstep, wall_s)
        for process in self._present:
            self.master.check_in(process, msg.CheckIn.NOT_STARTED)
        return self.master

    def _missing(self) -> str:
        ready = {d for c in self._present.values() for d in c.drones if d not in c.unready}
        absent = set(range(self._context.drone_count)) - ready
        parts = [named(absent)] if absent else []
        return " and ".join(parts + ["the monitor"] * (MONITOR not in self._present))

"""The clock node: starts the mission once the drones have checked in, then keeps its time."""

import math
import time

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from drone_fleet_planner import msg
from drone_fleet_planner.errors import FleetError
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.ros.conversions.geometry import stamp
from drone_fleet_planner.ros.conversions.protocol import make
from drone_fleet_planner.ros.operating.other_fleets import still_flying, still_running
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.clock_follower import MONITOR
from drone_fleet_planner.ros.transport.timekeeping import STEPS_IN_A_BEAT, MasterClock

REPEAT_S = 0.1
CLOCK_EVERY_S = 0.04
"""Every node on simulated time pays for each /clock message, so they are kept few."""
SAY_WAITING_S = 10.0


class ClockNode:
    """Waits for the processes to check in, then publishes the mission's time."""

    def __init__(
        self,
        node: Node,
        mission_id: str,
        context: MissionContext,
        speed: float,
        lockstep: bool,
        wait_s: float,
        is_real: bool,
    ) -> None:
        self.master: MasterClock | None = None
        self.refusal: FleetError | None = None
        """Why real vehicles must not be launched. Once it is set, the mission never starts."""
        self._is_real = is_real
        self._log, self._context = node.get_logger(), context
        self._message = make(msg.MissionTime, mission_id=mission_id, speed=speed, lockstep=lockstep)
        self._present: dict[str, msg.CheckIn] = {}
        self._said_s = time.monotonic()
        self._give_up_s = self._said_s + wait_s
        self._sent_s = self._clock_sent_s = -math.inf
        self._time, self._clock = names.TIME.publisher(node), names.CLOCK.publisher(node)
        names.CHECK_INS.subscribe(node, self._on_check_in)
        for topic in (names.LEDGER, names.ROUTES) if lockstep else ():
            node.create_subscription(topic.kind, topic.name, self._on_decision, names.RELIABLE, raw=True)
        step_s = context.beat_s / len(STEPS_IN_A_BEAT) / speed
        node.create_timer(min(max(step_s / 2, 0.01), REPEAT_S / 2), self._run)

    def _on_check_in(self, check_in: msg.CheckIn) -> None:
        if check_in.mission_id != self._message.mission_id:
            if self._is_real and self.master is None:
                self.refusal = still_running()
            return
        if self.master is None:
            self._present[check_in.process] = check_in
        else:
            self.master.check_in(check_in.process, check_in.reached_s, time.monotonic())
            self._run()

    def _on_decision(self, _: bytes) -> None:
        if self.master is not None:
            self.master.settle()

    def _run(self) -> None:
        wall_s = time.monotonic()
        master = self.master or self._start_if_ready(wall_s)
        if master is None:
            return
        if master.advance(wall_s) or wall_s >= self._sent_s + REPEAT_S:
            self._sent_s, self._message.time_s = wall_s, master.time_s
            self._time.publish(self._message)
        if wall_s >= self._clock_sent_s + CLOCK_EVERY_S:
            self._clock_sent_s = wall_s
            self._clock.publish(Clock(clock=stamp(master.time_s)))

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
            if missing and wall_s >= self._said_s + SAY_WAITING_S:
                self._said_s = wall_s
                self._log.info(f"Waiting up to {self._give_up_s - wall_s:.0f} s more for {missing}.")
            return None
        if missing:
            self._log.warning(f"Starting without {missing}. They may still join.")
        speed, lockstep = self._message.speed, self._message.lockstep
        self._log.info(f"The mission starts, at {'up to ' * lockstep}{speed:g} times real time.")
        self.master = MasterClock(self._context.beat_s, speed, lockstep, wall_s)
        for process in self._present:
            self.master.check_in(process, msg.CheckIn.NOT_STARTED, wall_s)
        return self.master

    def _missing(self) -> str:
        ready = {d for c in self._present.values() for d in c.drones if d not in c.unready}
        absent = [str(drone) for drone in range(self._context.drone_count) if drone not in ready]
        parts = [f"drone{'s' * (len(absent) > 1)} {', '.join(absent)}"] if absent else []
        return " and ".join(parts + ["the monitor"] * (MONITOR not in self._present))

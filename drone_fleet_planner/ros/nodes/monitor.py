"""The monitor's process: the ground station, the mission's record, its health and the operator's services."""

import math
import time
from dataclasses import replace
from pathlib import Path

from rclpy.node import Node

from drone_fleet_planner import msg
from drone_fleet_planner.app.results import check_writable, write_results
from drone_fleet_planner.app.summary import print_mission
from drone_fleet_planner.errors import FleetError, InfeasibleError
from drone_fleet_planner.fleet.onboard.payloads import GroundStation
from drone_fleet_planner.fleet.onboard.saved_state import VoterStore
from drone_fleet_planner.fleet.protocol.ledger import Ledger, SwapStage
from drone_fleet_planner.fleet.protocol.messages import (
    Delivery,
    Heartbeat,
    Message,
    Notice,
    Payload,
    Routes,
    Traffic,
)
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.tie_breaker import TieBreaker
from drone_fleet_planner.fleet.recording.recorder import Recorder
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.mission_file import save_mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.nodes import health
from drone_fleet_planner.ros.nodes.drone_node import delivery_to_ros
from drone_fleet_planner.ros.nodes.operator_node import OperatorNode
from drone_fleet_planner.ros.nodes.viewer_node import ViewerNode
from drone_fleet_planner.ros.operating.heard import HeardFleet
from drone_fleet_planner.ros.operating.homecoming import stay_for_the_landings
from drone_fleet_planner.ros.operating.requests import ANSWER_WAIT_S
from drone_fleet_planner.ros.operating.wording import go_ahead_advice
from drone_fleet_planner.ros.startup.parameters import MonitorParameters
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.clock_follower import MONITOR, ClockFollower
from drone_fleet_planner.ros.transport.plan_feed import PlanFeed
from drone_fleet_planner.ros.transport.radio import ProtocolTransport
from drone_fleet_planner.ros.transport.runtime import Runtime, declared
from drone_fleet_planner.scenario.loading import with_overrides

STATUS_EVERY_S = 0.5
SAVE_EVERY_S = 2.0
SAVE_SHARE = 0.05
"""A long record is saved less often, so that saving takes no more than this share of the time."""
PROGRESS_EVERY_S = 10.0
REMIND_EVERY_S = 60.0
SWAP_NEWS = {
    SwapStage.CROSSING: "begin to swap",
    SwapStage.COMPLETED: "have swapped",
    SwapStage.UNDONE: "do not swap",
}
FAST_BEAT_S = 0.5
"""With heartbeats this frequent, the log gives times to the millisecond."""


def main(runtime: Runtime) -> None:
    node = runtime.node(MONITOR, names.FLEET)
    parameters = declared(node, MonitorParameters)
    out = Path(parameters.out)
    check_writable(out)
    feed = PlanFeed(node, parameters.mission_id)
    flown = feed.wait(runtime)
    assert feed.message is not None
    asked = with_overrides(flown.scenario, {"mission.switching": feed.message.asked_switching})
    plan = replace(flown, scenario=asked)
    monitor = Monitor(runtime, node, feed, MissionContext(plan), parameters)
    if parameters.backend == "px4":
        stay_for_the_landings(runtime, MONITOR, feed.mission_id, narrates=True)
    try:
        runtime.spin_until(lambda: monitor.recorder.finished)
    finally:
        if monitor.has_heard_a_drone:
            mission = monitor.conclude()
            print_mission(plan, mission)
            write_results(plan, mission, out)
    runtime.spin_until(lambda: not monitor.operator.owes_an_answer, 2 * ANSWER_WAIT_S)
    if not monitor.has_heard_a_drone:
        raise InfeasibleError(
            "No drone was ever heard. Start drone.launch.py on each drone's computer, with this "
            "ROS_DOMAIN_ID, and allow more time with --start-wait."
        )
    if not any(drone.flight_j for drone in mission.drones):
        raise InfeasibleError("No drone flew. The lines above say what kept each on the ground.")
    if parameters.stay:
        node.get_logger().info("The mission is over. Ctrl-C closes the nodes.")
        runtime.spin_until()


class Monitor:
    """The ground station: records the mission, and publishes its status and diagnostics."""

    def __init__(
        self,
        runtime: Runtime,
        node: Node,
        feed: PlanFeed,
        context: MissionContext,
        parameters: MonitorParameters,
    ) -> None:
        self.recorder = Recorder(context)
        self._log, self._mission_id, self._context = node.get_logger(), feed.mission_id, context
        self._out = Path(parameters.out)
        self._vote_store = VoterStore(self._out / "memory" / feed.mission_id, parameters.backend == "px4")
        self._tie_breaker: TieBreaker | None = None
        self._ground = GroundStation(context)
        self._now_s = 0.0
        self._check_s = context.beat_s / 2
        self._events_told = 0
        self._reminder_wall_s: dict[int, float] = {}
        self._swaps_told: dict[tuple[float, tuple[int, int]], SwapStage] = {}
        self._save_wall_s, self._progress_wall_s = -math.inf, math.inf
        context.share_seen(context.stations)  # Slow the first time, so not to be left until the clock runs.
        self._status, self._diagnostics = names.STATUS.publisher(node), names.DIAGNOSTICS.publisher(node)
        self._viewer = ViewerNode(runtime.node("viewer", names.FLEET, lean=True), context, self.recorder)
        self._fleet = HeardFleet(feed.mission_id, context.drone_count)
        self.operator = OperatorNode(runtime, self._fleet, self._coordinator)
        station = runtime.node("ground_station", names.GROUND_STATION, lean=True)
        self._received = names.RECEIVED.publisher(station)
        self._radio = ProtocolTransport(node, feed.mission_id, context)
        self._radio.attach(self._ground.address, station, self)
        self._radio.open(transmits=False)
        self._follower = ClockFollower(
            node=node,
            mission_id=feed.mission_id,
            process=MONITOR,
            context=context,
            advance=self._advance,
            is_busy=lambda: False,
            describe=self._describe,
        )
        feed.follow_revisions(self._adopt)
        node.create_timer(STATUS_EVERY_S, self._report)

    @property
    def has_heard_a_drone(self) -> bool:
        return any(history.last for history in self.recorder.histories)

    def conclude(self) -> Mission:
        self._tell_news()
        self._publish_health()
        return self._mission()

    def receive(self, message: Message) -> None:
        if isinstance(message, Routes):
            self._viewer.routes = message
        elif isinstance(message, Traffic | Payload):
            for effect in self._ground.receive(message, self._now_s):
                if isinstance(effect, Delivery):
                    self._received.publish(delivery_to_ros(effect, self._context.drone_count))
                else:
                    self._radio.send(self._ground.address, effect, self._now_s)
        elif isinstance(message, Heartbeat):
            self.recorder.hear(message, self._now_s)
            self._fleet.hear(message)
        elif isinstance(message, Ledger):
            self.recorder.read(message)
        if isinstance(message, Heartbeat | Ledger):
            self._break_ties(message)

    def _break_ties(self, message: Heartbeat | Ledger) -> None:
        assert self._tie_breaker is not None
        for output in self._tie_breaker.receive(message, self._now_s):
            if isinstance(output, Notice):
                self._log.warning(output.text)
            else:
                self._radio.send(self._ground.address, output, self._now_s)

    def reject(self) -> None:
        self._ground.rejected_messages += 1

    def _describe(self, check_in: msg.CheckIn) -> None:
        check_in.listeners = self._radio.listening_processes()

    def _coordinator(self) -> int:
        return health.active_coordinator(self.recorder, self._context, self._now_s)

    def _mission(self) -> Mission:
        return self.recorder.mission(self._now_s, self._ground.delivered_bits)

    def _adopt(self, plan: Plan, revision: int) -> None:
        self._context = self._context.revised(plan)
        self.recorder.adopt_plan(plan, self._now_s)
        self._viewer.adopt(plan)

    def _advance(self, now_s: float) -> None:
        if self.recorder.finished:
            return
        self._now_s = self._viewer.now_s = now_s
        # Not made sooner, since it tells a first start from a restart by the mission's time.
        if self._tie_breaker is None:
            store = self._vote_store
            self._tie_breaker = TieBreaker(self._context, now_s, store.load(), store.save)
        self._radio.advance(now_s)
        if now_s >= self._check_s:
            self._check_s += self._context.beat_s * (1 + (now_s - self._check_s) // self._context.beat_s)
            self.recorder.check(now_s)
            self._tell_news()

    def _tell_news(self) -> None:
        for event in self.recorder.events[self._events_told :]:
            self._say(event.time_s, event.text)
        self._events_told = len(self.recorder.events)
        for swap in self.recorder.ledger.swaps:
            if swap.stage in SWAP_NEWS and self._swaps_told.get((swap.start_s, swap.drones)) != swap.stage:
                self._swaps_told[swap.start_s, swap.drones] = swap.stage
                text = f"Drones {swap.drones[0]} and {swap.drones[1]} {SWAP_NEWS[swap.stage]}."
                self._say(max(swap.start_s, swap.end_s), text)

    def _ask_for_go_aheads(self) -> None:
        waiting = [drone for drone, report in self._fleet.reports.items() if report.awaits_go_ahead]
        self._reminder_wall_s = {drone: self._reminder_wall_s.get(drone, -math.inf) for drone in waiting}
        for drone, due_s in self._reminder_wall_s.items():
            if time.monotonic() >= due_s:
                self._reminder_wall_s[drone] = time.monotonic() + REMIND_EVERY_S
                self._say(self._now_s, f"Drone {drone} awaits the go-ahead. {go_ahead_advice(drone)}")

    def _say(self, time_s: float, text: str) -> None:
        self._progress_wall_s = time.monotonic() + PROGRESS_EVERY_S
        self._log.info(f"{time_s:7.{1 if self._context.beat_s > FAST_BEAT_S else 3}f} s  {text}")

    def _report(self) -> None:
        if not self._follower.started or self.recorder.finished:
            return
        self._tell_news()
        self._ask_for_go_aheads()
        self._publish_health()
        if time.monotonic() >= self._progress_wall_s:
            self._say(self._now_s, f"{self.recorder.coverage_share():.1%} is seen.")
        if (begun_s := time.monotonic()) >= self._save_wall_s:
            try:
                save_mission(self._mission(), self._out)
            except FleetError as error:
                self._log.error(str(error), throttle_duration_sec=60)
            self._save_wall_s = begun_s + max(SAVE_EVERY_S, (time.monotonic() - begun_s) / SAVE_SHARE)

    def _publish_health(self) -> None:
        status = health.status_of(self.recorder, self._context, self._mission_id, self._now_s)
        self._status.publish(status)
        if self._diagnostics.get_subscription_count():
            capacity_j, rejected = (
                self._context.plan.scenario.battery.capacity_j,
                self._ground.rejected_messages,
            )
            self._diagnostics.publish(health.diagnostics_of(status, self.recorder, capacity_j, rejected))

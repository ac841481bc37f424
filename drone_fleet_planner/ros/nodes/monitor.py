"""The monitor's process: the ground station, the mission's record, its health and the operator's services."""

import math
import time
from dataclasses import replace
from itertools import islice
from pathlib import Path

from rclpy.node import Node

from drone_fleet_planner import msg
from drone_fleet_planner.app.folder_lock import claimed
from drone_fleet_planner.app.results import check_writable, keep_mission_plan, write_results
from drone_fleet_planner.app.summary import print_mission
from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.base.findings import Finding
from drone_fleet_planner.fleet.onboard.payloads import GroundStation
from drone_fleet_planner.fleet.onboard.saved_state import VoterStore
from drone_fleet_planner.fleet.protocol.ledger import Ledger, SwapStage
from drone_fleet_planner.fleet.protocol.messages import Delivery, Heartbeat, Message, Payload, Routes, Traffic
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.tie_breaker import TieBreaker
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.backends import is_real
from drone_fleet_planner.ros.findings import respelled, warn
from drone_fleet_planner.ros.namespace import own_namespace
from drone_fleet_planner.ros.nodes import health
from drone_fleet_planner.ros.nodes.drone_node import delivery_to_ros
from drone_fleet_planner.ros.nodes.journal import EntryKind, Journal
from drone_fleet_planner.ros.nodes.mission_record import MissionRecord
from drone_fleet_planner.ros.nodes.operator_node import OperatorNode
from drone_fleet_planner.ros.nodes.viewer_node import ViewerNode
from drone_fleet_planner.ros.operating.heard import LEAST_SILENCE_S, FleetListener, HeardFleet
from drone_fleet_planner.ros.operating.homecoming import Homecoming
from drone_fleet_planner.ros.operating.wording import go_ahead_advice
from drone_fleet_planner.ros.startup.parameters import MonitorParameters, out_folder
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.clock_follower import MONITOR, ClockFollower
from drone_fleet_planner.ros.transport.plan_feed import PlanFeed
from drone_fleet_planner.ros.transport.radio import ProtocolTransport
from drone_fleet_planner.ros.transport.runtime import Runtime
from drone_fleet_planner.scenario.loading import with_overrides

STATUS_EVERY_S = 0.5
LAST_ANSWERS_S = 60.0
"""Requests are answered in turn, and each may wait some seconds for a silent drone."""
PROGRESS_EVERY_S = 10.0
REMIND_EVERY_S = 60.0
SWAP_NEWS = {
    SwapStage.CROSSING: "begin to swap",
    SwapStage.COMPLETED: "have swapped",
    SwapStage.UNDONE: "do not swap",
}
FAST_BEAT_S = 0.5
"""With heartbeats this frequent, the log gives times to the millisecond."""


def main(runtime: Runtime, parameters: MonitorParameters) -> None:
    node = runtime.main_node(MONITOR, parameters)
    out = out_folder(parameters.out, own_namespace())
    check_writable(out)
    feed, journal = PlanFeed(node, parameters.mission_id), Journal(out)
    _recover_plan(runtime, feed, journal)
    flown = feed.wait(runtime)
    assert feed.message is not None
    asked = with_overrides(flown.scenario, {"mission.switching": feed.message.asked_switching})
    plan = replace(flown, scenario=asked)
    with claimed(out, feed.mission_id):
        keep_mission_plan(plan, out, feed.mission_id)  # The planner may have been given another folder.
        flies_real = is_real(parameters.backend) or is_real(feed.message.backend)
        monitor = Monitor(runtime, node, feed, MissionContext(plan), journal, out, flies_real)
        if flies_real:
            runtime.duty = Homecoming(runtime, MONITOR, feed.mission_id, narrates=True)
        _watch(runtime, monitor, plan, out)
        if parameters.stay:
            node.get_logger().info("The mission is over. Ctrl-C closes the nodes.")
            runtime.spin_until()


def _watch(runtime: Runtime, monitor: "Monitor", plan: Plan, out: Path) -> None:
    try:
        runtime.spin_until(lambda: monitor.recorder.finished)
    finally:
        if monitor.has_heard_a_drone:
            mission = monitor.conclude()
            print_mission(plan, replace(mission, findings=tuple(map(respelled, mission.findings))))
            write_results(plan, mission, out)
    runtime.spin_until(lambda: not monitor.operator.owes_an_answer, LAST_ANSWERS_S)
    if not monitor.has_heard_a_drone:
        raise FleetError(
            "No drone was ever heard.",
            "Start drone.launch.py on each drone's computer, with this ROS_DOMAIN_ID, and allow more time "
            "with <start_wait>.",
        )
    if not any(drone.flight_j for drone in mission.drones):
        raise FleetError("No drone flew.", "The lines above say what kept each on the ground.")


def _recover_plan(runtime: Runtime, feed: PlanFeed, journal: Journal) -> None:
    """The planner may be dead. The journal has the plan, but it may be that of a mission long over."""
    kept = {entry.kind: entry.content for entry in islice(journal.entries(), 2)}
    if (plan := kept.get(EntryKind.PLAN)) is None or feed.mission_id not in ("", plan.mission_id):
        return
    if not feed.mission_id:
        lookout = runtime.node("monitor_lookout", names.FLEET, lean=True)
        fleet = FleetListener(lookout).fleet(plan.mission_id)
        runtime.spin_until(lambda: feed.plan is not None or fleet.drone_count > 0)
        runtime.remove(lookout)
    if EntryKind.TERRAIN in kept:
        feed.hear_terrain(kept[EntryKind.TERRAIN])
    feed.hear_plan(plan)


class Monitor:
    """The ground station: records the mission, and publishes its status and diagnostics."""

    def __init__(
        self,
        runtime: Runtime,
        node: Node,
        feed: PlanFeed,
        context: MissionContext,
        journal: Journal,
        out: Path,
        flies_real: bool,
    ) -> None:
        self._log, self._mission_id, self._context = node.get_logger(), feed.mission_id, context
        self._record = record = MissionRecord(context, feed, journal, out)
        self.recorder = record.live.recorder
        self._vote_store = VoterStore(out / "memory" / feed.mission_id, flies_real)
        self._tie_breaker: TieBreaker | None = None
        self._now_s = self._stopped_s = record.live.time_s
        self._ground = GroundStation(context, self._now_s)
        self._ground.delivered_bits = record.live.ground_bits
        self._check_s = context.beat_s / 2
        self._catching_up: tuple[float, float] | None = None
        """After a restart: until when, by the mission's clock and the real one, silence means nothing."""
        self._events_told = len(self.recorder.events)
        self._reminder_wall_s: dict[int, float] = {}
        self._swaps_told = {(swap.start_s, swap.drones): swap.stage for swap in self.recorder.ledger.swaps}
        self._progress_wall_s = math.inf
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
            turn=0,
            context=context,
            advance=self._advance,
            is_busy=lambda: False,
            describe=self._describe,
        )
        if record.kept_time is not None:
            self._follower.follow_peers(record.kept_time)
            self._say(self._now_s, "The monitor is restarted, and carries the record on from here.")
        if record.revision:
            self._show_plan(record.revision[0])
        feed.follow_revisions(self._adopt, after=record.revision[1] if record.revision else 0)
        node.create_timer(STATUS_EVERY_S, self._report)

    @property
    def has_heard_a_drone(self) -> bool:
        return self._record.live.has_heard_a_drone

    def conclude(self) -> Mission:
        self._tell_news()
        self._publish_health()
        self._record.stop_saving()
        self._vote_store.close()
        return self._record.live.mission(self._now_s, self._ground.delivered_bits)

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
            self._record.add(EntryKind.HEARTBEAT, self._now_s, message)
            self._fleet.hear(message)
        elif isinstance(message, Ledger) and message.version > self.recorder.ledger.version:
            self._record.add(EntryKind.LEDGER, self._now_s, message)
        if isinstance(message, Heartbeat | Ledger):
            self._break_ties(message)

    def _break_ties(self, message: Heartbeat | Ledger) -> None:
        assert self._tie_breaker is not None
        for output in self._tie_breaker.receive(message, self._now_s):
            if isinstance(output, Finding):
                warn(output)
            else:
                self._radio.send(self._ground.address, output, self._now_s)

    def reject(self) -> None:
        self._ground.rejected_messages += 1

    def _describe(self, check_in: msg.CheckIn) -> None:
        check_in.listeners = self._radio.listening_processes()

    def _coordinator(self) -> int:
        return health.active_coordinator(self.recorder, self._context, self._now_s)

    def _adopt(self, plan: Plan, revision: int) -> None:
        self._record.add(EntryKind.REVISION, self._now_s, (plan, revision))
        self._show_plan(plan)

    def _show_plan(self, plan: Plan) -> None:
        self._context = self._context.revised(plan)
        self._viewer.adopt(plan)

    def _advance(self, now_s: float) -> None:
        if self.recorder.finished:
            return
        self._now_s = self._viewer.now_s = now_s = max(now_s, self._now_s)
        if self._tie_breaker is None:
            self._join(now_s)
        self._radio.advance(now_s)
        if now_s >= self._check_s and self._has_caught_up():
            self._check_s += self._context.beat_s * (1 + (now_s - self._check_s) // self._context.beat_s)
            self._record.add(EntryKind.CHECK, now_s, self._ground.delivered_bits)
            self._tell_news()

    def _join(self, now_s: float) -> None:
        # Not made sooner, since it tells a first start from a restart by the mission's time.
        self._tie_breaker = TieBreaker(self._context, now_s, self._vote_store.load(), self._vote_store.save)
        self._record.add(EntryKind.TIME, now_s, self._follower.last_heard)
        if now_s > self._stopped_s + self._context.beat_s:
            self._record.add(EntryKind.OUTAGE, now_s, self._stopped_s)
        if now_s > self._context.beat_s:
            self._catching_up = now_s + self._context.lost_s, time.monotonic() + LEAST_SILENCE_S

    def _has_caught_up(self) -> bool:
        """It was we who were silent, and the drones must be discovered before any is given up."""
        if self._catching_up:
            unheard = set(range(self._context.drone_count)) - self._fleet.reports.keys() - self.recorder.lost
            if unheard and (self._now_s < self._catching_up[0] or time.monotonic() < self._catching_up[1]):
                return False
            self._catching_up = None
        return True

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

    def _publish_health(self) -> None:
        status = health.status_of(self.recorder, self._context, self._mission_id, self._now_s)
        self._status.publish(status)
        if self._diagnostics.get_subscription_count():
            capacity_j = self._context.plan.scenario.battery.capacity_j
            rejected, start_s = self._ground.rejected_messages, self._follower.start_stamp_s
            self._diagnostics.publish(
                health.diagnostics_of(status, self.recorder, capacity_j, rejected, start_s)
            )

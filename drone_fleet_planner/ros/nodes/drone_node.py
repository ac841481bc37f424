"""One drone's two nodes, `drone` and `coordinator`, over its one state machine."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from std_srvs.srv import SetBool, Trigger

from drone_fleet_planner import msg, srv
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.onboard.drone import Drone, Effect
from drone_fleet_planner.fleet.onboard.host import DroneHost
from drone_fleet_planner.fleet.onboard.saved_state import StateStore
from drone_fleet_planner.fleet.protocol.messages import (
    Answer,
    Delivery,
    HandoverReply,
    Heartbeat,
    Job,
    Message,
    Outcome,
    SwapReply,
)
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.phases import ALOFT
from drone_fleet_planner.ros.conversions import protocol as conversions
from drone_fleet_planner.ros.findings import warn
from drone_fleet_planner.ros.nodes.drone_state import DroneState
from drone_fleet_planner.ros.operating.heard import is_at_an_end
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.radio import ProtocolTransport
from drone_fleet_planner.ros.transport.timekeeping import MOMENT_BEATS
from drone_fleet_planner.ros.transport.worker import Worker
from drone_fleet_planner.vehicles.interface import Telemetry, Vehicle

NOT_STARTED = Outcome(Answer.BUSY, "The mission has not started.")
TICKS_AT_ONCE = 8


def delivery_to_ros(delivery: Delivery, drone_count: int) -> msg.Payload:
    payload = delivery.payload
    destination = msg.Payload.GROUND_STATION if payload.destination == drone_count else payload.destination
    return conversions.make(msg.Payload, destination=destination, data=payload.data, path=payload.path)


def _trigger_response(outcome: Outcome) -> Trigger.Response:
    return Trigger.Response(success=outcome.answer == Answer.ACCEPTED, message=outcome.text)


class DroneNode:
    """Connects one drone's state machine and vehicle to its topics and services."""

    def __init__(
        self,
        drone: int,
        context: MissionContext,
        vehicle: Vehicle,
        store: StateStore,
        radio: ProtocolTransport,
        worker: Worker,
    ) -> None:
        self.id, self.vehicle = drone, vehicle
        self._context, self._store, self._radio, self._worker = context, store, radio, worker
        self._host: DroneHost | None = None
        self._now_s = -math.inf
        self._busy = self._recalled_early = False
        self._report: Heartbeat | None = None

    def connect(self, node: Node, coordinator: Node) -> None:
        self._node = node
        self._radio.attach(self.id, node, self)
        self.state = DroneState(node, self.id, self._context.plan)
        self._received = names.RECEIVED.publisher(node)
        names.SEND.subscribe(node, self._on_send)
        names.SET_BUSY.serve(node, self._on_set_busy)
        names.RECALL.serve(node, lambda _: _trigger_response(self.recall()))
        names.GO_AHEAD.serve(node, partial(self._on_trigger, lambda drone: drone.give_go_ahead(self._now_s)))
        names.CONSENT.serve(node, partial(self._on_request, srv.Consent, conversions.consent_from_ros))

        own = names.drone_namespace(self.id)
        on_handover = partial(self._on_request, srv.Handover, conversions.handover_from_ros)
        names.HANDOVER.under(own).serve(coordinator, on_handover)
        names.REQUEST_SWAP.under(own).serve(coordinator, self._on_request_swap)
        recall_all = partial(self._on_trigger, lambda drone: drone.coordinator.recall_all(self._now_s))
        names.RECALL_ALL.under(own).serve(coordinator, recall_all)

    def advance(self, now_s: float, poll: bool = False) -> None:
        """`poll` looks at the vehicle even if nothing is due."""
        if self._host is None:
            machine = Drone(self.id, self._context, now_s, self._store.load())
            machine.set_busy(self._busy, now_s)
            if self._recalled_early:
                machine.recall(now_s)
            self._host = DroneHost(machine, self.vehicle, self._store.save)
        self._now_s = max(self._now_s, now_s)
        self._tick(self._host, poll)

    def act(self, action: Callable[[Drone], Any]) -> Any:
        """Do something to the state machine, and see to what follows."""
        if self._host is None:
            return NOT_STARTED
        result = action(self._host.drone)
        self._tick(self._host, True)
        return result

    def recall(self) -> Outcome:
        if self._host is None and self._context.has_pads:
            self._recalled_early = True
            return Outcome(Answer.ACCEPTED, f"Drone {self.id} is recalled, and will not take off.")
        outcome: Outcome = self.act(lambda drone: drone.recall(self._now_s))
        if self._context.has_pads:
            return outcome
        return Outcome(outcome.answer, f"Drone {self.id} is NOT recalled. {outcome.text}")

    @property
    def is_recalled(self) -> bool:
        return self._recalled_early if self._host is None else self._host.drone.pilot.state.recalled

    @property
    def is_aloft(self) -> bool:
        """In the air, and still ours to command."""
        return self._host is not None and self._host.drone.pilot.state.phase in ALOFT

    @property
    def sees_the_watch_over(self) -> bool:
        """Until then the others may need its vote, even if it is on the ground for good."""
        if self._host is None:
            return True
        drone = self._host.drone
        heard = drone.peers.heard(self._now_s) | {self.id}
        reports = [r for r in drone.peers.reports.values() if r.sender in heard]
        return not self.is_aloft and is_at_an_end(reports, drone.election.binding.ended)

    def receive(self, message: Message) -> None:
        host = self._host
        assert host is not None
        try:
            effects = host.receive(message, self._now_s)
        except (ArithmeticError, LookupError, ValueError) as error:
            cause = f"Dropped a {type(message).__name__}: {error!r}"
            warn(Finding(Kind.FLEET, cause), self._node, is_error=True, every_s=10)
            self.reject()
            return
        if effects:
            self._carry_out(effects)
        if host.drone.wake_s <= self._now_s:
            self._tick(host)

    def reject(self) -> None:
        assert self._host is not None
        self._host.drone.rejected_messages += 1

    def publish_state(self, start_stamp_s: float) -> Telemetry | None:
        """Returns what was published, or None if the vehicle's place is unknown."""
        if self._report is not None:
            self.state.publish_battery(self._report, start_stamp_s)
            self._report = None
        telemetry = self.vehicle.telemetry(self._now_s)
        return telemetry if self.state.publish(telemetry, start_stamp_s + self._now_s) else None

    def _tick(self, host: DroneHost, force: bool = False) -> None:
        # A wake-up that misses this step only by a moment must not wait for the next.
        soon_s = self._now_s + MOMENT_BEATS * self._context.beat_s
        for _ in range(TICKS_AT_ONCE):
            if (wake_s := host.wake_s) <= soon_s:
                self._now_s = max(self._now_s, wake_s)
            elif not force:
                return
            force = False
            self._carry_out(host.tick(self._now_s))

    def _carry_out(self, effects: list[Effect]) -> None:
        for effect in effects:
            if isinstance(effect, Job):
                self._worker.submit(effect, partial(self._finish_job, effect))
            elif isinstance(effect, Delivery):
                self._received.publish(delivery_to_ros(effect, self._context.drone_count))
            elif isinstance(effect, Finding):
                warn(effect, self._node)
            else:
                self._radio.send(self.id, effect, self._now_s)
                if isinstance(effect, Heartbeat):
                    self._report = effect

    def _finish_job(self, job: Job, result: Any) -> None:
        self.act(lambda drone: drone.finish_job(job, result, self._now_s))

    def _on_send(self, payload: msg.Payload) -> None:
        outcome = NOT_STARTED
        if self._host is not None:
            to_ground = payload.destination == msg.Payload.GROUND_STATION
            destination = self._context.drone_count if to_ground else payload.destination
            outcome, packets = self._host.send_payload(destination, bytes(payload.data), self._now_s)
            self._carry_out(packets)
        if outcome.answer != Answer.ACCEPTED:
            warn(Finding(Kind.RADIO, f"Dropped a payload. {outcome.text}"), self._node, every_s=10)

    def _on_set_busy(self, request: SetBool.Request) -> SetBool.Response:
        self._busy = request.data
        self.act(lambda drone: drone.set_busy(request.data, self._now_s))
        return SetBool.Response(
            success=True, message=f"Drone {self.id} is {'busy' if request.data else 'free'}."
        )

    def _on_trigger(self, action: Callable[[Drone], Outcome], _: Trigger.Request) -> Trigger.Response:
        return _trigger_response(self.act(action))

    def _on_request_swap(self, request: srv.RequestSwap.Request) -> srv.RequestSwap.Response:
        outcome = self.act(
            lambda drone: drone.coordinator.request_swap(request.first, request.second, self._now_s)
        )
        return srv.RequestSwap.Response(outcome=conversions.outcome_to_ros(outcome))

    def _on_request(self, service: Any, read: Callable[[Any, int], Message], request: Any) -> Any:
        """Another drone's call, which the state machine answers at once."""
        outcome = NOT_STARTED
        if self._host is not None:
            if message := self._radio.screened(partial(read, receiver=self.id), request):  # type: ignore[call-arg]
                (reply,) = self._host.receive(message, self._now_s)
                assert isinstance(reply, SwapReply | HandoverReply)
                outcome = Outcome(reply.answer, "")
                self._tick(self._host)
            else:
                self.reject()
                outcome = Outcome(Answer.REFUSED, "The request is malformed, or of another mission.")
        return service.Response(
            mission_id=self._radio.mission_id, outcome=conversions.outcome_to_ros(outcome)
        )

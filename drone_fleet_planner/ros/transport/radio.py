"""The protocol's messages over DDS. The drones of one process share one transport."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from rclpy.node import Node

from drone_fleet_planner import msg
from drone_fleet_planner.fleet.protocol.ledger import Ledger
from drone_fleet_planner.fleet.protocol.messages import (
    Answer,
    Handover,
    HandoverReply,
    Heartbeat,
    Message,
    Payload,
    Receipt,
    Routes,
    SwapReply,
    SwapRequest,
    Traffic,
    Vote,
)
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.validation import is_sound
from drone_fleet_planner.ros.conversions import protocol as conversions
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.lazy_endpoints import LazyEndpoints

WAITING_MESSAGES = 100_000


class Listener(Protocol):
    """A drone or the ground station, as a receiver of protocol messages."""

    def receive(self, message: Message) -> None: ...

    def reject(self) -> None:
        """Count a message that was malformed, or of another mission."""


class ProtocolTransport:
    """Sends and receives the protocol's messages for all the drones of one process."""

    def __init__(self, node: Node, mission_id: str, context: MissionContext) -> None:
        self.mission_id = mission_id
        self.endpoints = LazyEndpoints(node)
        self._node, self._context = node, context
        self._now_s = -math.inf
        self._early: deque[tuple[float, Callable[[], None]]] = deque(maxlen=WAITING_MESSAGES)
        self._listeners: dict[int, Listener] = {}
        self._broadcasts: dict[type, Any] = {}

    def namespace(self, address: int) -> str:
        is_ground = address == self._context.drone_count
        return names.GROUND_STATION if is_ground else names.drone_namespace(address)

    def attach(self, address: int, node: Node, listener: Listener) -> None:
        """Give a listener what is addressed to it, on its own node, and every broadcast."""
        self._listeners[address] = listener
        for topic, read in (
            (names.TRAFFIC, conversions.traffic_from_ros),
            (names.PACKETS, conversions.packet_from_ros),
            (names.RECEIPTS, conversions.receipt_from_ros),
        ):
            topic.subscribe(node, partial(self._hear_addressed, address, read))

    def open(self, transmits: bool) -> None:
        """Once all are attached. Endpoints are discovered in order, so the heartbeats come last."""
        node, broadcasts = self._node, self._broadcasts
        if transmits:
            nodes = range(self._context.drone_count + 1)
            self._traffic = [names.TRAFFIC.under(self.namespace(to)).publisher(node) for to in nodes]
            broadcasts[Ledger], broadcasts[Routes] = (
                names.LEDGER.publisher(node),
                names.ROUTES.publisher(node),
            )
            names.VOTES.subscribe(node, partial(self._hear_broadcast, conversions.vote_from_ros))
            broadcasts[Heartbeat] = names.HEARTBEATS.publisher(node)
        elif self._context.has_tie_breaker:
            broadcasts[Ledger], broadcasts[Vote] = names.LEDGER.publisher(node), names.VOTES.publisher(node)
        names.LEDGER.subscribe(node, partial(self._hear_broadcast, conversions.ledger_from_ros))
        names.ROUTES.subscribe(node, partial(self._hear_broadcast, conversions.routes_from_ros))
        names.HEARTBEATS.subscribe(node, partial(self._hear_broadcast, conversions.heartbeat_from_ros))

    def listening_processes(self) -> int:
        """Discovery has two ends, and a message is lost until both are done. The monitor only listens.

        A user's node that listens to the heartbeats must not be taken for a process still undiscovered.
        """
        node, topic = self._node, self._node.resolve_topic_name(names.HEARTBEATS.path)
        readers = node.get_subscriptions_info_by_topic(topic)
        ours = sum(reader.node_namespace == node.get_namespace() for reader in readers)
        return int(min(ours, node.count_publishers(topic) + 1))

    def advance(self, now_s: float) -> None:
        """Hand over what came from a process that had reached this time before we did."""
        self._now_s = now_s
        for _ in range(len(self._early)):
            self._when(*self._early.popleft())

    def screened(self, read: Callable[[Any], Message], incoming: Any) -> Message | None:
        try:
            message = read(incoming) if incoming.mission_id == self.mission_id else None
        except ValueError:
            return None
        return message if message is not None and is_sound(message, self._context.drone_count) else None

    def send(self, sender: int, message: Message, now_s: float) -> None:
        """Not a reply, which is the response to its request's call."""
        outgoing = conversions.to_ros(message, self.mission_id, sender, now_s)
        if isinstance(message, Traffic):
            self._traffic[message.receiver].publish(outgoing)
        elif isinstance(message, Payload | Receipt):
            topic = names.PACKETS if isinstance(message, Payload) else names.RECEIPTS
            self.endpoints.publish(topic.under(self.namespace(message.receiver)), outgoing)
        elif isinstance(message, SwapRequest | Handover):
            self._call(message, outgoing)
        else:
            self._broadcasts[type(message)].publish(outgoing)

    def _call(self, asked: SwapRequest | Handover, request: Any) -> None:
        def read(response: Any) -> Message:
            answer = Answer(response.outcome.code)
            if isinstance(asked, Handover):
                return HandoverReply(asked.receiver, asked.sender, answer)
            return SwapReply(asked.receiver, asked.sender, asked.term, asked.partner, answer)

        service = names.HANDOVER if isinstance(asked, Handover) else names.CONSENT
        hear = partial(self._hear_addressed, asked.sender, read)
        self.endpoints.call(service.under(self.namespace(asked.receiver)), request, hear)

    def _hear_addressed(self, address: int, read: Callable[[Any], Message], incoming: Any) -> None:
        listener, message = self._listeners[address], self.screened(read, incoming)
        if message is None or getattr(message, "receiver", None) != address:
            self._when(0.0, listener.reject)
            return
        # Traffic belongs to a period, so it must not be paid for in the one before.
        sent_s = incoming.sent_s if isinstance(message, Traffic) else 0.0
        is_near = 0 <= sent_s <= self._now_s + self._context.beat_s
        self._when(sent_s if is_near else 0.0, partial(listener.receive, message))

    def _hear_broadcast(self, read: Callable[[Any], Message], incoming: Any) -> None:
        if isinstance(incoming, msg.Routes) and incoming.sender == msg.Routes.PLANNER:
            return  # Every context has worked out the same table.
        self._when(0.0, partial(self._tell_all, incoming.sender, self.screened(read, incoming)))

    def _tell_all(self, sender: int, message: Message | None) -> None:
        for address, listener in self._listeners.items():
            if message is None:
                listener.reject()
            elif address != sender or address == self._context.drone_count:
                listener.receive(message)

    def _when(self, time_s: float, action: Callable[[], None]) -> None:
        if time_s <= self._now_s:
            action()
        else:
            self._early.append((time_s, action))

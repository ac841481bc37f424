"""Applications' payloads: sent again until a receipt comes, and handed over once."""

from drone_fleet_planner.fleet.protocol.messages import Answer, Delivery, Outcome, Payload, Receipt, Traffic
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.traffic import Duplicates, Forwarder
from drone_fleet_planner.fleet.protocol.validation import MAX_PAYLOAD_BYTES, is_sound

PAYLOAD_LIFE_BEATS = 30
# Just under a beat, so that rounding never skips one.
RETRY_BEATS = 0.99
BITS_IN_A_BYTE = 8


class Inbox:
    """Hands each arriving payload over once. Payloads expire, so the record of those seen stays bounded."""

    def __init__(self, me: int, context: MissionContext, restarted_s: float) -> None:
        self._me, self._restarted_s = me, restarted_s
        self._life_s = PAYLOAD_LIFE_BEATS * context.beat_s
        self._seen: dict[tuple[int, int], float] = {}

    def accept(self, payload: Payload, now_s: float) -> list[Delivery | Receipt]:
        """Empty where the payload is stale: expired, or perhaps delivered before a restart."""
        if payload.created_s < self._restarted_s or abs(now_s - payload.created_s) > self._life_s:
            return []
        while self._seen and next(iter(self._seen.values())) < now_s - 2 * self._life_s:
            del self._seen[next(iter(self._seen))]
        source = payload.path[0]
        receipt = Receipt(self._me, source, payload.serial)
        if (source, payload.serial) in self._seen:
            return [receipt]
        self._seen[source, payload.serial] = now_s
        return [Delivery(payload), receipt]


class PayloadTransport:
    """Sends, forwards and receives applications' payloads for one drone."""

    def __init__(
        self, me: int, context: MissionContext, forwarder: Forwarder, serial: int, restarted_s: float
    ) -> None:
        self.dropped = 0
        self._me, self._context, self._forwarder, self._serial = me, context, forwarder, serial
        self._inbox = Inbox(me, context, restarted_s)
        self._unconfirmed: dict[int, tuple[Payload, float]] = {}

    def submit(self, destination: int, data: bytes, now_s: float) -> tuple[Outcome, list[Payload]]:
        if refusal := self._refusal(destination, data):
            self.dropped += 1
            return refusal, []
        self._serial += 1
        payload = Payload(self._me, destination, self._serial, now_s, path=(), data=data)
        self._unconfirmed[payload.serial] = (payload, now_s)
        return Outcome(Answer.ACCEPTED, "queued"), self._forward(payload)

    def _refusal(self, destination: int, data: bytes) -> Outcome | None:
        ground = self._context.drone_count
        if destination == ground and self._context.plan.ground_station is None:
            return Outcome(Answer.REFUSED, "This plan has no ground station: set radio.traffic=ground.")
        if destination == self._me or not 0 <= destination <= ground:
            return Outcome(
                Answer.REFUSED, f"Send to another drone, 0 to {ground - 1}, or the ground station."
            )
        if len(data) > MAX_PAYLOAD_BYTES:
            return Outcome(Answer.REFUSED, f"Split payloads into parts of {MAX_PAYLOAD_BYTES} bytes or less.")
        if len(self._unconfirmed) >= self._context.plan.scenario.protocol.queue_packets:
            return Outcome(Answer.BUSY, "The queue is full: send less, or raise protocol.queue_packets.")
        return None

    def receive(self, payload: Payload, now_s: float) -> list[Payload] | list[Delivery | Receipt]:
        self._forwarder.pay_to_receive(BITS_IN_A_BYTE * len(payload.data))
        mine = payload.destination == self._me
        outputs = self._inbox.accept(payload, now_s) if mine else self._forward(payload)
        if not outputs:
            self.dropped += 1
        return outputs

    def confirm(self, receipt: Receipt) -> None:
        self._unconfirmed.pop(receipt.serial, None)

    def retry(self, now_s: float) -> list[Payload]:
        again = []
        for serial, (payload, sent_s) in list(self._unconfirmed.items()):
            if now_s - payload.created_s >= PAYLOAD_LIFE_BEATS * self._context.beat_s:
                del self._unconfirmed[serial]
                self.dropped += 1
            elif now_s - sent_s >= RETRY_BEATS * self._context.beat_s:
                self._unconfirmed[serial] = (payload, now_s)
                again += self._forward(payload)
        return again

    def _forward(self, payload: Payload) -> list[Payload]:
        """A payload never goes to a node that it has left, so it cannot loop."""
        hop = self._forwarder.main_hop(payload.destination)
        bits = BITS_IN_A_BYTE * len(payload.data)
        if hop is None or hop in payload.path or not self._forwarder.pay_to_send(hop, bits):
            return []
        return [payload._replace(receiver=hop, path=(*payload.path, self._me))]


class GroundStation:
    """The mains-powered end of the network. Its address is the number of drones."""

    def __init__(self, context: MissionContext, restarted_s: float = 0.0) -> None:
        self.address = context.drone_count
        self.delivered_bits = 0.0
        self.rejected_messages = 0
        self._inbox = Inbox(self.address, context, restarted_s)
        self._duplicates = Duplicates()

    def receive(self, message: Traffic | Payload, now_s: float) -> list[Delivery | Receipt]:
        if is_sound(message, self.address):
            if isinstance(message, Payload):
                if message.destination == self.address and (outputs := self._inbox.accept(message, now_s)):
                    return outputs
            elif not self._duplicates.is_repeat(message):
                self.delivered_bits += sum(message.bits)
                return []
        self.rejected_messages += 1
        return []

"""Moving traffic and payloads one hop along the routing table, and paying for what is handled."""

import math
from collections import defaultdict

import numpy as np

from drone_fleet_planner.energy.battery import Battery
from drone_fleet_planner.fleet.protocol.messages import Routes, Traffic
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.peers import Peers
from drone_fleet_planner.network.links import send_j_per_bit

REMEMBERED_PACKETS = 64


class Duplicates:
    """Spots a traffic packet that was seen before, in bounded memory."""

    def __init__(self) -> None:
        self._seen: dict[int, dict[int, None]] = defaultdict(dict)

    def is_repeat(self, packet: Traffic) -> bool:
        seen = self._seen[packet.sender]
        if packet.sequence in seen:
            return True
        seen[packet.sequence] = None
        if len(seen) > REMEMBERED_PACKETS:
            del seen[next(iter(seen))]
        return False


class Forwarder:
    """One drone's share of the modelled traffic: it sources, queues and forwards bits, and pays for them."""

    def __init__(
        self, me: int, context: MissionContext, peers: Peers, battery: Battery, sequence: int
    ) -> None:
        self.delivered_bits = 0.0
        self.dropped_bits = 0.0
        self.flush_s = math.inf
        """When the waiting bits go out. They wait briefly, so that one message serves many flows."""
        self._me, self._context, self._peers, self._battery = me, context, peers, battery
        self._radio = context.plan.scenario.radio
        self._sequence = sequence
        self._duplicates = Duplicates()
        self._waiting: dict[int, tuple[float, int]] = {}
        self.adopt(context.first_routes)

    def adopt(self, routes: Routes) -> None:
        self.routes = routes
        mine = np.flatnonzero(routes.node == self._me)
        self._table: dict[int, list[tuple[int, float]]] = defaultdict(list)
        columns = (column[mine].tolist() for column in (routes.destination, routes.next_hop, routes.share))
        for destination, hop, share in zip(*columns, strict=True):
            self._table[destination].append((hop, share))
        self._destinations: list[int] = []
        if self._me in routes.sources:
            others = [drone for drone in routes.sources if drone != self._me]
            self._destinations = [self._context.drone_count] if self._radio.traffic == "ground" else others

    def main_hop(self, destination: int) -> int | None:
        """The next hop that takes most of a destination's traffic."""
        hops = self._table.get(destination)
        return max(hops, key=lambda hop: hop[1])[0] if hops else None

    def source(self, duration_s: float) -> None:
        """Queue this drone's own data for the period that now begins."""
        for destination in self._destinations:
            self._queue(destination, self._radio.rate_bps * duration_s / len(self._destinations), 0)

    def receive(self, packet: Traffic, now_s: float) -> bool:
        if self._duplicates.is_repeat(packet):
            return False
        self.pay_to_receive(sum(packet.bits))
        for destination, bits, hops in zip(packet.destinations, packet.bits, packet.hops, strict=True):
            if destination == self._me:
                self.delivered_bits += bits
            elif hops > 2 * self._context.drone_count:
                # Each table is free of loops, but two drones may hold different tables for a moment.
                self.dropped_bits += bits
            else:
                self._queue(destination, bits, hops)
                self.flush_s = min(self.flush_s, now_s + self._context.relay_hold_s)
        return True

    def flush(self) -> list[Traffic]:
        waiting, self._waiting, self.flush_s = self._waiting, {}, math.inf
        by_hop: dict[int, list[tuple[int, float, int]]] = defaultdict(list)
        for destination, (bits, hops) in waiting.items():
            if destination not in self._table:
                self.dropped_bits += bits
                continue
            for hop, share in self._table[destination]:
                by_hop[hop].append((destination, bits * share, hops + 1))
        packets = []
        for hop, parts in by_hop.items():
            destinations, amounts, hop_counts = zip(*parts, strict=True)
            if self.pay_to_send(hop, sum(amounts)):
                self._sequence += 1
                packets.append(Traffic(self._me, hop, self._sequence, destinations, amounts, hop_counts))
            else:
                self.dropped_bits += sum(amounts)
        return packets

    def discard(self) -> None:
        self.dropped_bits += sum(bits for bits, _ in self._waiting.values())
        self._waiting, self.flush_s = {}, math.inf

    def pay_to_receive(self, bits: float) -> None:
        self._battery.owed_j += bits * self._radio.electronics_j_per_bit

    def pay_to_send(self, hop: int, bits: float) -> bool:
        """False, at no cost, where the hop is out of range."""
        report = self._peers.reports.get(hop)
        there = report.position if report else self._context.first_position(hop)
        distance_m = math.dist(self._battery.charge.position, there)
        if self._radio.range_m is not None and distance_m > self._radio.range_m:
            return False
        self._battery.owed_j += bits * float(send_j_per_bit(self._radio, distance_m))
        return True

    def _queue(self, destination: int, bits: float, hops: int) -> None:
        if bits > 0:
            earlier_bits, earlier_hops = self._waiting.get(destination, (0.0, 0))
            self._waiting[destination] = (earlier_bits + bits, max(hops, earlier_hops))

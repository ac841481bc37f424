"""What can be known of a fleet by listening to it, with no plan and no monitor."""

import math
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from rclpy.node import Node

from drone_fleet_planner import msg
from drone_fleet_planner.fleet.protocol.ledger import NOBODY
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase, Role
from drone_fleet_planner.fleet.protocol.phases import ALOFT
from drone_fleet_planner.fleet.protocol.validation import is_sound
from drone_fleet_planner.ros.conversions.protocol import heartbeat_from_ros
from drone_fleet_planner.ros.transport import names

LEAST_SILENCE_S = 3.0
"""A busy computer can hold a message up for nearly this long."""
MOST_DRONES = 10_000


def is_at_an_end(reports: Iterable[Heartbeat], ended: bool) -> bool:
    """Whether none of these drones is in the air or may take off again. `ended` is the ledger's word."""
    return all(r.phase == Phase.FAULT or (r.phase not in ALOFT and (ended or r.recalled)) for r in reports)


@dataclass
class HeardFleet:
    """One mission's latest heartbeats. One thread may read this while another writes."""

    mission_id: str
    drone_count: int = 0
    """0 until it is known, as are the next two."""
    capacity_j: float = 0.0
    silence_s: float = 0.0
    started: bool = False
    ended: bool = False
    speed: float = 1.0
    reports: dict[int, Heartbeat] = field(default_factory=dict)
    waiting: dict[int, bool] = field(default_factory=dict)
    """Before the start: the drones that have checked in, and whether each vehicle is ready."""
    _heard_s: dict[int, float] = field(default_factory=dict)

    def hear(self, report: Heartbeat) -> None:
        last = self.reports.get(report.sender)
        if last is None or report.sequence > last.sequence:
            self._heard_s[report.sender] = time.monotonic()
            self.reports[report.sender], self.started = report, True

    def silent_for_s(self, drone: int) -> float:
        """In real seconds."""
        return time.monotonic() - self._heard_s.get(drone, -math.inf)

    def is_silent(self, drone: int) -> bool:
        return self.silent_for_s(drone) > max(self.silence_s / min(self.speed, 1.0), LEAST_SILENCE_S)

    @property
    def aloft(self) -> list[int]:
        """The drones that were in the air when last heard, and still ours to command."""
        return sorted(drone for drone, report in self.reports.copy().items() if report.phase in ALOFT)

    @property
    def coordinator(self) -> int:
        latest = max(self.reports.copy().values(), key=lambda r: (r.term, r.role), default=None)
        return latest.sender if latest and latest.role == Role.COORDINATOR else NOBODY


class FleetListener:
    """Hears every mission on the domain."""

    def __init__(self, node: Node) -> None:
        self.fleets: dict[str, HeardFleet] = {}
        names.CHECK_INS.subscribe(node, self._on_check_in)
        names.TIME.subscribe(node, self._on_time)
        names.LEDGER.subscribe(node, self._on_ledger)
        names.HEARTBEATS.subscribe(node, self._on_heartbeat)

    def fleet(self, mission_id: str) -> HeardFleet:
        if mission_id not in self.fleets:
            self.fleets[mission_id] = HeardFleet(mission_id)
        return self.fleets[mission_id]

    def _on_check_in(self, check_in: msg.CheckIn) -> None:
        fleet = self.fleet(check_in.mission_id)
        fleet.started |= check_in.reached_s >= 0
        if 0 < check_in.drone_count <= MOST_DRONES and check_in.capacity_j > 0 and check_in.silence_s > 0:
            fleet.drone_count, fleet.capacity_j = check_in.drone_count, check_in.capacity_j
            fleet.silence_s = check_in.silence_s
        if not fleet.started:
            fleet.waiting.update((drone, drone not in check_in.unready) for drone in check_in.drones)

    def _on_time(self, message: msg.MissionTime) -> None:
        fleet = self.fleet(message.mission_id)
        fleet.started = True
        if message.speed > 0:
            fleet.speed = message.speed

    def _on_ledger(self, ledger: msg.Ledger) -> None:
        self.fleet(ledger.mission_id).ended |= ledger.end_s >= 0

    def _on_heartbeat(self, message: msg.Heartbeat) -> None:
        fleet = self.fleet(message.mission_id)
        with suppress(ValueError):
            report = heartbeat_from_ros(message)
            if is_sound(report, fleet.drone_count):
                fleet.hear(report)

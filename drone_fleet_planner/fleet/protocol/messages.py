"""What the state machines say to each other, and what they ask of whatever drives them.

Any message may be lost, late, repeated or out of order. Those with a `receiver` go to that node alone;
the rest go to everyone. The ground station's address is the number of drones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.fleet.protocol.ledger import NEVER, NO_STATION, Ledger, MissionStation, Version


class Phase(IntEnum):
    """What a drone is doing. `phases.TRANSITIONS` says how one phase leads to another."""

    STARTING = 0
    """The vehicle is not yet connected and healthy."""
    GROUNDED = 1
    CHANGING_BATTERY = 2
    FLYING = 3
    HOLDING = 4
    HOMING = 5
    EXHAUSTED = 6
    """Out of energy with no pad to go to: the end of a mission that started aloft."""
    FAULT = 7
    """The vehicle is not ours to command."""


class Role(IntEnum):
    """A drone's role in the election."""

    FOLLOWER = 0
    CANDIDATE = 1
    COORDINATOR = 2


class Tally(NamedTuple):
    """One drone's running totals."""

    flight_j: float = 0.0
    radio_j: float = 0.0
    added_j: float = 0.0
    delivered_bits: float = 0.0
    dropped_bits: float = 0.0
    dropped_payloads: int = 0
    rejected_messages: int = 0


class Heartbeat(NamedTuple):
    """A drone's whole state, sent every period and at each change. It also asks for and casts votes."""

    sender: int
    sequence: int
    time_s: float
    phase: Phase
    step: int
    """Counts orders taken or declined, and turns for home."""
    order_number: int
    """The last order taken."""
    station: MissionStation
    """The station that it watches from now; id -1 for none."""
    position: Point
    heading_deg: float
    pad: Point
    energy_j: float
    """Never more than the vehicle reads."""
    power_w: float
    """Over the last whole period on station; 0 until there has been one."""
    ran_low_s: float
    """When the battery ended this flight's watch, or -1."""
    busy: bool
    recalled: bool
    fault: str
    term: int
    role: Role
    voted_for: int
    stored: Version
    committed: Version
    routes: Version
    tally: Tally
    pitch_deg: float | None = None
    """Where the camera points now, with `heading_deg`. None where that is not known."""
    view: int = -1
    """The index in the station's views of the one that the camera is on, or -1 while it turns or travels."""
    camera_fault: str = ""
    """Why the camera is not pointing as told. Empty while it obeys."""
    looked_s: tuple[float, ...] = ()
    """In a sweep, when each of the station's views was last held to the end of a dwell, or -1."""
    awaits_go_ahead: bool = False
    """It is being handled, and will not fly without an operator's word."""
    derating_j: float = 0.0
    """How much of `energy_j` cannot be counted on, as the battery drains faster than the model."""
    shortfall_j: float = 0.0
    """How far the battery's reading is under the model."""
    unready_s: float = NEVER
    """Since when the vehicle cannot be commanded, or -1 while it can."""
    save_fault: str = ""
    """Why the node cannot save its state. It neither votes nor stands meanwhile."""
    left_station: MissionStation = NO_STATION
    """Its last visit on a tour, which ends before a heartbeat can tell of the last look."""
    left_looked_s: tuple[float, ...] = ()
    """When each view there was held to the end of a dwell, or -1."""

    @property
    def usable_j(self) -> float:
        return self.energy_j - self.derating_j

    @property
    def views_to_go(self) -> int:
        """How many views of its sweep it has yet to take for the first time."""
        return self.looked_s.count(NEVER)


class Vote(NamedTuple):
    """The ground station's part in the election: what a drone says in its heartbeat."""

    sender: int
    time_s: float
    term: int
    voted_for: int
    stored: Version


@dataclass(frozen=True, eq=False)
class Routes:
    """The routing table: `node` sends `share` of what it has for `destination` to `next_hop`."""

    version: Version
    time_s: float
    members: tuple[int, ...]
    sources: tuple[int, ...]
    balanced: bool
    node: NDArray[np.int64]
    destination: NDArray[np.int64]
    next_hop: NDArray[np.int64]
    share: Floats

    @classmethod
    def empty(cls, version: Version, time_s: float) -> "Routes":
        nothing = np.zeros(0, dtype=np.int64)
        return cls(version, time_s, (), (), False, nothing, nothing, nothing, np.zeros(0))


class Traffic(NamedTuple):
    """The mission's modelled data on one hop. One message stands for many bits."""

    sender: int
    receiver: int
    sequence: int
    destinations: tuple[int, ...]
    bits: tuple[float, ...]
    hops: tuple[int, ...]
    """For each destination, the most hops that any of its bits have made."""


class Payload(NamedTuple):
    """An application's own data on one hop."""

    receiver: int
    destination: int
    serial: int
    created_s: float
    path: tuple[int, ...]
    """The nodes that it has left, its source first."""
    data: bytes


class Receipt(NamedTuple):
    """Tells a payload's source to stop sending it."""

    sender: int
    receiver: int
    serial: int


class Answer(IntEnum):
    """How a request was received."""

    ACCEPTED = 0
    BUSY = 1
    """Ask again later."""
    REFUSED = 2
    DEPOSED = 3
    """The asker is not the coordinator."""


class SwapRequest(NamedTuple):
    """Asks a drone to accept a swap. It changes nothing, so repeating it is harmless."""

    sender: int
    receiver: int
    term: int
    partner: int


class SwapReply(NamedTuple):
    """A drone's answer to a `SwapRequest`."""

    sender: int
    receiver: int
    term: int
    partner: int
    answer: Answer


class Handover(NamedTuple):
    """Asks a drone to stand for election at once."""

    sender: int
    receiver: int
    term: int


class HandoverReply(NamedTuple):
    """A drone's answer to a `Handover`."""

    sender: int
    receiver: int
    answer: Answer


Request = SwapRequest | Handover
Reply = SwapReply | HandoverReply
Broadcast = Heartbeat | Ledger | Routes | Vote
Message = Broadcast | Traffic | Payload | Receipt | Request | Reply


class Outcome(NamedTuple):
    """The answer to an operator or an application."""

    answer: Answer
    text: str


class Job(NamedTuple):
    """Slow, pure work. The driver runs it, on any thread, and hands the result to `finish_job`."""

    name: str
    work: Callable[[], Any]


class Delivery(NamedTuple):
    """A payload has arrived: hand it to the application."""

    payload: Payload

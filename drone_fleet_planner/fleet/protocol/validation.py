"""Refusing messages that would mislead or stop a state machine."""

import math
from collections.abc import Iterable
from itertools import chain

import numpy as np

from drone_fleet_planner.fleet.protocol.ledger import NOBODY, Ledger, MissionStation, MissionTour, Order, Task
from drone_fleet_planner.fleet.protocol.messages import (
    Handover,
    Heartbeat,
    Message,
    Payload,
    Routes,
    SwapReply,
    SwapRequest,
    Traffic,
    Vote,
)

MAX_PAYLOAD_BYTES = 1 << 20
# Far above any real value, and far enough below overflow that sums and squares stay finite.
LARGEST_NUMBER = 1e18
LARGEST_TERM = 1 << 30
STEEPEST_PITCH_DEG = 180


def is_sound(message: Message, drone_count: int) -> bool:
    """Whether every number is finite and every address exists."""
    drones, nodes = range(drone_count), range(drone_count + 1)
    if isinstance(message, Heartbeat):
        amounts = (message.time_s, message.energy_j, message.power_w, message.step, *message.tally)
        return (
            message.sender in drones
            and 0 <= message.term < LARGEST_TERM
            and _amounts((*amounts, message.derating_j, message.shortfall_j))
            and _finite((*message.position, *message.pad))
            and _is_sound_station(message.station)
            and _is_sound_camera(message)
            and _finite((message.heading_deg, message.ran_low_s, message.unready_s))
        )
    if isinstance(message, Vote):
        return (
            message.sender == drone_count and 0 <= message.term < LARGEST_TERM and _amounts((message.time_s,))
        )
    if isinstance(message, Traffic):
        return (
            message.sender in drones
            and len(message.destinations) == len(message.bits) == len(message.hops)
            and _within(message.destinations, nodes)
            and _amounts(message.bits + message.hops)
        )
    if isinstance(message, Payload):
        return (
            0 < len(message.path) <= drone_count
            and _within(message.path, drones)
            and message.destination in nodes
            and _amounts((message.created_s,))
            and len(message.data) <= MAX_PAYLOAD_BYTES
        )
    if isinstance(message, Ledger):
        return _is_sound_ledger(message, drones)
    if isinstance(message, Routes):
        return _is_sound_routes(message, drones)
    if isinstance(message, SwapRequest | SwapReply | Handover):
        return message.sender in drones and 0 <= message.term < LARGEST_TERM
    return message.sender in nodes


def _finite(numbers: Iterable[float]) -> bool:
    return all(math.fabs(number) < LARGEST_NUMBER for number in numbers)


def _amounts(numbers: Iterable[float]) -> bool:
    return all(0 <= number < LARGEST_NUMBER for number in numbers)


def _within(addresses: Iterable[int], known: range) -> bool:
    return all(address in known for address in addresses)


def _is_sound_station(station: MissionStation) -> bool:
    return _finite(chain(station.pose, *station.views)) and all(
        abs(view.pitch_deg) <= STEEPEST_PITCH_DEG for view in station.views
    )


def _is_sound_camera(report: Heartbeat) -> bool:
    """A look from the future would keep its ground fresh for good."""
    station, looks_s = report.station, report.looked_s + report.left_looked_s
    return (
        _finite((report.pitch_deg or 0.0, *looks_s))
        and -1 <= report.view < max(len(station.views), 1)
        and len(report.looked_s) == (len(station.views) if station.sweeps else 0)
        and _is_sound_station(report.left_station)
        and len(report.left_looked_s) in (0, max(len(report.left_station.views), 1))
        and all(time_s <= report.time_s for time_s in looks_s)
    )


def _is_sound_tour(tour: MissionTour, ledger: Ledger, drones: range) -> bool:
    return (
        bool(tour.stations)
        and {station.planned for station in ledger.stations}.issuperset(tour.stations)
        and _within(tour.drones, drones)
        and len(tour.drones) == len(tour.starts)
        and set(tour.starts).issubset(tour.stations)
        and tour.due in (NOBODY, *tour.stations)
    )


def _is_sound_order(order: Order) -> bool:
    flies = order.task not in (Task.GO_HOME, Task.CHANGE_BATTERY)
    points = (*order.route, *order.home, *order.fallback)
    return (
        (not flies or bool(order.route and order.home))
        and all(len(point) == 3 for point in points)
        and _finite(chain(*points))
        and _is_sound_station(order.station)
    )


def _is_sound_ledger(ledger: Ledger, drones: range) -> bool:
    named = chain(ledger.lost, *(swap.drones for swap in ledger.swaps))
    return (
        0 <= ledger.version.term < LARGEST_TERM
        and bool(ledger.voters)
        and _within(ledger.voters, range(len(drones) + 1))
        and _within(named, drones)
        and all(_is_sound_tour(tour, ledger, drones) for tour in ledger.tours)
        and all(order.drone in drones and _is_sound_order(order) for order in ledger.orders)
        and all(map(_is_sound_station, ledger.stations))
        and all(_finite((swap.start_s, swap.end_s, swap.predicted_gain_s)) for swap in ledger.swaps)
        and all(_finite((swap.time_s, swap.predicted_gain_s)) for swap in ledger.schedule)
        and _finite((ledger.end_s, ledger.revisit_s))
    )


def _is_sound_routes(routes: Routes, drones: range) -> bool:
    addresses = (routes.node, routes.destination, routes.next_hop)
    return (
        0 <= routes.version.term < LARGEST_TERM
        and _amounts((routes.time_s,))
        and _within(routes.members + routes.sources, drones)
        and all(len(column) == len(routes.share) for column in addresses)
        and all(bool(np.all((column >= 0) & (column <= len(drones)))) for column in addresses)
        and bool(np.all((routes.share >= 0) & (routes.share <= 1 + 1e-6)))
    )

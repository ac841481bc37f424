"""The protocol's messages to and from ROS. Reading raises ValueError where a constant is unknown."""

import math
from array import array
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from geometry_msgs.msg import Point as PointMessage

from drone_fleet_planner import msg, srv
from drone_fleet_planner.base.geometry import Path3D, Point, Pose, View
from drone_fleet_planner.fleet.protocol.ledger import (
    NEVER,
    NOBODY,
    Ledger,
    MissionStation,
    MissionTour,
    Order,
    PlannedSwap,
    SwapEntry,
    SwapStage,
    Task,
    Version,
)
from drone_fleet_planner.fleet.protocol.messages import (
    Handover,
    Heartbeat,
    Outcome,
    Payload,
    Phase,
    Receipt,
    Role,
    Routes,
    SwapRequest,
    Tally,
    Traffic,
    Vote,
)

_CASTS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("uint8", "int32", "uint32", "int64"), int),
    "double": float,
    "boolean": bool,
    "sequence<uint8>": lambda data: array("B", data),
    "sequence<int32>": lambda numbers: array("i", np.asarray(numbers, np.int32).tobytes()),
    "sequence<double>": lambda numbers: array("d", np.asarray(numbers, float).tobytes()),
    "int32[2]": lambda pair: np.array(pair, np.int32),
    "double[6]": lambda affine: np.array(affine, float),
}


@cache
def _casts_of(kind: Any) -> dict[str, Callable[[Any], Any]]:
    fields = kind.get_fields_and_field_types()
    return {name: _CASTS.get(written, lambda value: value) for name, written in fields.items()}


def make(kind: Any, /, **values: Any) -> Any:
    """A message with each value cast to its field's type: ROS aborts the process on an int for a float."""
    casts = _casts_of(kind)
    return kind(**{name: casts[name](value) for name, value in values.items()})


def point_to_ros(point: Iterable[float]) -> PointMessage:
    x, y, z = point
    return PointMessage(x=float(x), y=float(y), z=float(z))


def point_from_ros(point: PointMessage) -> Point:
    return (point.x, point.y, point.z)


def path_to_ros(path: Iterable[Iterable[float]]) -> list[PointMessage]:
    return [point_to_ros(point) for point in path]


def path_from_ros(points: Iterable[PointMessage]) -> Path3D:
    return tuple(map(point_from_ros, points))


def station_to_ros(station: MissionStation) -> msg.Station:
    return make(
        msg.Station,
        id=station.id,
        planned=station.planned,
        position=point_to_ros(station.pose.point),
        heading_deg=station.pose.heading_deg,
        is_relay=station.is_relay,
        views=[make(msg.View, **view._asdict()) for view in station.views],
    )


def station_from_ros(station: msg.Station) -> MissionStation:
    pose = Pose(*point_from_ros(station.position), station.heading_deg)
    views = tuple(View(view.heading_deg, view.pitch_deg) for view in station.views)
    return MissionStation(station.id, station.planned, pose, station.is_relay, views)


def outcome_to_ros(outcome: Outcome) -> msg.Outcome:
    return make(msg.Outcome, code=outcome.answer, text=outcome.text)


def _version_to_ros(version: Version) -> msg.Version:
    return make(msg.Version, **version._asdict())


def version_from_ros(version: msg.Version) -> Version:
    return Version(version.term, version.serial)


def _read(names: Iterable[str], message: Any, **converted: Any) -> dict[str, Any]:
    """The message's fields of these names, but for those that are given already converted."""
    return {name: converted[name] if name in converted else getattr(message, name) for name in names}


def heartbeat_to_ros(report: Heartbeat, mission_id: str) -> msg.Heartbeat:
    fields = report._asdict()
    fields.update(
        fields.pop("tally")._asdict(),
        station=station_to_ros(report.station),
        left_station=station_to_ros(report.left_station),
        position=point_to_ros(report.position),
        pad=point_to_ros(report.pad),
        stored=_version_to_ros(report.stored),
        committed=_version_to_ros(report.committed),
        routes=_version_to_ros(report.routes),
        pitch_deg=math.nan if report.pitch_deg is None else report.pitch_deg,
    )
    return make(msg.Heartbeat, mission_id=mission_id, **fields)


def heartbeat_from_ros(message: msg.Heartbeat) -> Heartbeat:
    fields = _read(
        Heartbeat._fields,
        message,
        phase=Phase(message.phase),
        role=Role(message.role),
        station=station_from_ros(message.station),
        position=point_from_ros(message.position),
        pad=point_from_ros(message.pad),
        stored=version_from_ros(message.stored),
        committed=version_from_ros(message.committed),
        routes=version_from_ros(message.routes),
        tally=Tally(**_read(Tally._fields, message)),
        pitch_deg=None if math.isnan(message.pitch_deg) else message.pitch_deg,
        looked_s=tuple(message.looked_s),
        left_station=station_from_ros(message.left_station),
        left_looked_s=tuple(message.left_looked_s),
    )
    return Heartbeat(**fields)


def vote_to_ros(vote: Vote, mission_id: str) -> msg.Vote:
    return make(msg.Vote, mission_id=mission_id, **{**vote._asdict(), "stored": _version_to_ros(vote.stored)})


def vote_from_ros(message: msg.Vote) -> Vote:
    return Vote(**_read(Vote._fields, message, stored=version_from_ros(message.stored)))


_PATHS = ("route", "home", "fallback")
_DRONE_LISTS = ("voters", "switched", "has_led", "lost")
_COLUMNS = ("node", "destination", "next_hop")


def _order_to_ros(order: Order) -> msg.Order:
    paths = {name: path_to_ros(getattr(order, name)) for name in _PATHS}
    return make(msg.Order, **{**vars(order), **paths, "station": station_to_ros(order.station)})


def _order_from_ros(order: msg.Order) -> Order:
    paths = {name: path_from_ros(getattr(order, name)) for name in _PATHS}
    station = station_from_ros(order.station)
    return Order(**_read(Order.__dataclass_fields__, order, task=Task(order.task), station=station, **paths))


def _swap_from_ros(swap: msg.Swap) -> SwapEntry:
    pairs = {name: tuple(getattr(swap, name).tolist()) for name in ("drones", "stations")}
    return SwapEntry(**_read(SwapEntry.__dataclass_fields__, swap, stage=SwapStage(swap.stage), **pairs))


def _planned_to_ros(swap: PlannedSwap) -> msg.Swap:
    return make(
        msg.Swap,
        drones=(NOBODY, NOBODY),
        stations=swap.stations,
        stage=msg.Swap.STAGE_PLANNED,
        start_s=swap.time_s,
        end_s=NEVER,
        predicted_gain_s=swap.predicted_gain_s,
    )


def _planned_from_ros(swap: msg.Swap) -> PlannedSwap:
    first, second = swap.stations.tolist()
    return PlannedSwap(swap.start_s, (first, second), swap.predicted_gain_s)


def _tour_from_ros(tour: msg.MissionTour) -> MissionTour:
    return MissionTour(tuple(tour.stations), tuple(tour.drones), tuple(tour.starts), tour.due)


def ledger_to_ros(ledger: Ledger, mission_id: str, sender: int) -> msg.Ledger:
    fields = dict(
        vars(ledger),
        version=_version_to_ros(ledger.version),
        stations=[station_to_ros(station) for station in ledger.stations],
        orders=[_order_to_ros(order) for order in ledger.orders],
        swaps=[make(msg.Swap, **vars(swap)) for swap in ledger.swaps],
        schedule=[_planned_to_ros(swap) for swap in ledger.schedule],
        tours=[make(msg.MissionTour, **tour._asdict()) for tour in ledger.tours],
    )
    return make(msg.Ledger, mission_id=mission_id, sender=sender, **fields)


def ledger_from_ros(message: msg.Ledger) -> Ledger:
    fields = _read(
        Ledger.__dataclass_fields__,
        message,
        version=version_from_ros(message.version),
        stations=tuple(map(station_from_ros, message.stations)),
        orders=tuple(map(_order_from_ros, message.orders)),
        swaps=tuple(map(_swap_from_ros, message.swaps)),
        schedule=tuple(map(_planned_from_ros, message.schedule)),
        tours=tuple(map(_tour_from_ros, message.tours)),
        **{name: tuple(getattr(message, name)) for name in _DRONE_LISTS},
    )
    return Ledger(**fields)


def routes_to_ros(routes: Routes, mission_id: str, sender: int) -> msg.Routes:
    fields = dict(vars(routes), version=_version_to_ros(routes.version))
    return make(msg.Routes, mission_id=mission_id, sender=sender, **fields)


def routes_from_ros(message: msg.Routes) -> Routes:
    fields = _read(
        Routes.__dataclass_fields__,
        message,
        version=version_from_ros(message.version),
        members=tuple(message.members),
        sources=tuple(message.sources),
        share=np.array(message.share, float),
        **{name: np.array(getattr(message, name), np.int64) for name in _COLUMNS},
    )
    return Routes(**fields)


def traffic_to_ros(traffic: Traffic, mission_id: str, sent_s: float) -> msg.Traffic:
    return make(msg.Traffic, mission_id=mission_id, sent_s=sent_s, **traffic._asdict())


def traffic_from_ros(message: msg.Traffic) -> Traffic:
    lists = (tuple(message.destinations), tuple(message.bits), tuple(message.hops))
    return Traffic(message.sender, message.receiver, message.sequence, *lists)


def packet_to_ros(payload: Payload, mission_id: str) -> msg.Packet:
    return make(msg.Packet, mission_id=mission_id, **payload._asdict())


def packet_from_ros(message: msg.Packet) -> Payload:
    return Payload(**_read(Payload._fields, message, path=tuple(message.path), data=bytes(message.data)))


def receipt_to_ros(receipt: Receipt, mission_id: str) -> msg.Receipt:
    return make(msg.Receipt, mission_id=mission_id, **receipt._asdict())


def receipt_from_ros(message: msg.Receipt) -> Receipt:
    return Receipt(**_read(Receipt._fields, message))


def consent_to_ros(request: SwapRequest, mission_id: str) -> srv.Consent.Request:
    """The receiver is in the service's name."""
    fields = _read(("sender", "term", "partner"), request)
    return make(srv.Consent.Request, mission_id=mission_id, **fields)


def consent_from_ros(request: srv.Consent.Request, receiver: int) -> SwapRequest:
    return SwapRequest(request.sender, receiver, request.term, request.partner)


def handover_to_ros(request: Handover, mission_id: str) -> srv.Handover.Request:
    return make(srv.Handover.Request, mission_id=mission_id, sender=request.sender, term=request.term)


def handover_from_ros(request: srv.Handover.Request, receiver: int) -> Handover:
    return Handover(request.sender, receiver, request.term)

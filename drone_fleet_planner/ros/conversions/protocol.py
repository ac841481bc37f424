"""The protocol's messages to and from ROS, field by field, as the two sides name their fields alike.

Writing follows the types of the ROS message, and reading those of our record. Reading raises ValueError
where a constant is unknown.
"""

import math
from array import array
from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from geometry_msgs.msg import Point as PointMessage
from numpy.typing import NDArray

from drone_fleet_planner import msg, srv
from drone_fleet_planner.base.geometry import Floats, Path3D, Point, Pose, View
from drone_fleet_planner.fleet.protocol.ledger import NEVER, NOBODY, Ledger, MissionStation, PlannedSwap
from drone_fleet_planner.fleet.protocol.messages import (
    Handover,
    Heartbeat,
    Message,
    Outcome,
    Payload,
    Receipt,
    Routes,
    SwapRequest,
    Tally,
    Traffic,
    Vote,
)

Record = TypeVar("Record")
Convert = Callable[[Any], Any]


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


def _station_to_ros(station: MissionStation) -> msg.Station:
    return make(
        msg.Station,
        id=station.id,
        planned=station.planned,
        position=station.pose.point,
        heading_deg=station.pose.heading_deg,
        is_relay=station.is_relay,
        views=station.views,
    )


def station_from_ros(station: msg.Station) -> MissionStation:
    pose = Pose(*point_from_ros(station.position), station.heading_deg)
    views = tuple(View(view.heading_deg, view.pitch_deg) for view in station.views)
    return MissionStation(station.id, station.planned, pose, station.is_relay, views)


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


_CASTS: dict[str, Convert] = {
    **dict.fromkeys(("uint8", "int32", "uint32", "int64"), int),
    "double": float,
    "boolean": bool,
    "sequence<uint8>": lambda data: array("B", data),
    "sequence<int32>": lambda numbers: array("i", np.asarray(numbers, np.int32).tobytes()),
    "sequence<double>": lambda numbers: array("d", np.asarray(numbers, float).tobytes()),
    "int32[2]": lambda pair: np.array(pair, np.int32),
    "double[6]": lambda affine: np.array(affine, float),
    "geometry_msgs/Point": point_to_ros,
    "drone_fleet_planner/Station": _station_to_ros,
    "drone_fleet_planner/View": lambda view: make(msg.View, **view._asdict()),
    "drone_fleet_planner/Version": lambda version: make(msg.Version, **version._asdict()),
    "drone_fleet_planner/MissionTour": lambda tour: make(msg.MissionTour, **tour._asdict()),
    "drone_fleet_planner/Order": lambda order: make(msg.Order, **vars(order)),
    "drone_fleet_planner/Swap": lambda swap: (
        _planned_to_ros(swap) if isinstance(swap, PlannedSwap) else make(msg.Swap, **vars(swap))
    ),
}
"""By the type of a ROS field. A field of any other type takes its value as it is."""

_READERS: dict[Any, Convert] = {
    Point: point_from_ros,
    MissionStation: station_from_ros,
    PlannedSwap: _planned_from_ros,
    Floats: lambda numbers: np.array(numbers, float),
    NDArray[np.int64]: lambda numbers: np.array(numbers, np.int64),
    float | None: lambda number: None if math.isnan(number) else number,
}
"""By the type of our field, for those that ROS holds in another shape."""


@cache
def _casts_of(kind: Any) -> dict[str, Convert]:
    return {name: _cast_to(written) for name, written in kind.get_fields_and_field_types().items()}


def _cast_to(written: str) -> Convert:
    if written in _CASTS:
        return _CASTS[written]
    if cast := _CASTS.get(written.removeprefix("sequence<").removesuffix(">")):
        return lambda items: [cast(item) for item in items]
    return lambda value: value


def _reader(hint: Any) -> Convert:
    """Numbers, bytes and enumerations are read by calling their own type."""
    if hint in _READERS:
        return _READERS[hint]
    if get_origin(hint) is tuple:
        read = _reader(get_args(hint)[0])
        return lambda items: tuple(map(read, items))
    return _record_reader(hint) if is_dataclass(hint) or hasattr(hint, "_fields") else hint


def _field_reader(name: str, hint: Any) -> Convert:
    get, read = attrgetter(name), _reader(hint)
    return get if hint in (int, float, bool, str) else lambda message: read(get(message))


def _record_reader(kind: type[Record], **from_whole: Convert) -> Callable[[Any], Record]:
    """`from_whole` reads the fields that the message does not have under their own name."""
    readers = [
        from_whole.get(name) or _field_reader(name, hint) for name, hint in get_type_hints(kind).items()
    ]
    return lambda message: kind(*[read(message) for read in readers])


heartbeat_from_ros = _record_reader(Heartbeat, tally=_record_reader(Tally))
vote_from_ros = _record_reader(Vote)
ledger_from_ros = _record_reader(Ledger)
routes_from_ros = _record_reader(Routes)
traffic_from_ros = _record_reader(Traffic)
packet_from_ros = _record_reader(Payload)
receipt_from_ros = _record_reader(Receipt)


def consent_from_ros(request: srv.Consent.Request, receiver: int) -> SwapRequest:
    """The receiver is in the service's name."""
    return SwapRequest(request.sender, receiver, request.term, request.partner)


def handover_from_ros(request: srv.Handover.Request, receiver: int) -> Handover:
    return Handover(request.sender, receiver, request.term)


_ROS_TYPES = {
    Heartbeat: msg.Heartbeat,
    Vote: msg.Vote,
    Ledger: msg.Ledger,
    Routes: msg.Routes,
    Traffic: msg.Traffic,
    Payload: msg.Packet,
    Receipt: msg.Receipt,
    SwapRequest: srv.Consent.Request,
    Handover: srv.Handover.Request,
}


def to_ros(record: Message, mission_id: str, sender: int = 0, sent_s: float = 0.0) -> Any:
    """`sender` and `sent_s` serve where the message has such a field and the record has not."""
    own = record._asdict() if isinstance(record, tuple) else vars(record)
    values = {"mission_id": mission_id, "sender": sender, "sent_s": sent_s, **own}
    if isinstance(record, Heartbeat):
        values.update(
            record.tally._asdict(), pitch_deg=math.nan if record.pitch_deg is None else record.pitch_deg
        )
    kind = _ROS_TYPES[type(record)]
    return kind(**{name: cast(values[name]) for name, cast in _casts_of(kind).items()})


def outcome_to_ros(outcome: Outcome) -> msg.Outcome:
    return make(msg.Outcome, code=outcome.answer, text=outcome.text)

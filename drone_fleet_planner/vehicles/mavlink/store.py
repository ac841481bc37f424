"""What an autopilot keeps between flights: its parameters, geofence and rally points. Every call blocks."""

import math
import struct
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle, islice
from typing import Any, NamedTuple

from drone_fleet_planner.flight.geofence import Geofence
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.vehicles.mavlink.messages import (
    UNITS_PER_DEGREE,
    Fields,
    OutgoingMessage,
    read_parameter,
)

_READ_ROUNDS, _ROUND_S = 10, 0.3
_SILENCES_UNTIL_ABSENT = 15
_TYPE_INT32 = 6
_INCLUSION_VERTEX, _EXCLUSION_VERTEX = 5001, 5002
_FRAME_GLOBAL_INT, _FENCE_TYPE = 5, 1


class NoAnswerError(Exception):
    """A transfer failed. Trying again may help."""


class UnknownParameterError(NoAnswerError):
    """A parameter was not given. Perhaps this firmware lacks it."""


class FenceCorner(NamedTuple):
    """As MAVLink has it: each corner names its polygon's kind and size, and is in units of 1e-7 degrees."""

    keeps_in: bool
    polygon_corners: int
    lat: int
    lon: int


def fence_corners(fence: Geofence, georeference: Georeference) -> Iterator[FenceCorner]:
    for polygon in (fence.inclusion, *fence.exclusions):
        ring = polygon.exterior.coords[:-1]
        for x, y in ring:
            lat, lon = (round(float(angle) * UNITS_PER_DEGREE) for angle in georeference.to_lat_lon(x, y))
            yield FenceCorner(polygon is fence.inclusion, len(ring), lat, lon)


class AutopilotStore:
    """Reads and writes one autopilot's store and repeats what is lost on the way."""

    def __init__(self, system: Any, send: Callable[[OutgoingMessage], None]) -> None:
        from mavsdk.plugins.mission_raw import MissionRaw
        from mavsdk.plugins.param import Param

        self._parameters, self._missions = Param(system), MissionRaw(system)
        self._send, self._heard = send, threading.Condition()
        self._values: dict[str, float] = {}

    def hear_parameter(self, fields: Fields) -> None:
        value = fields["param_value"]
        if fields["param_type"] == _TYPE_INT32:
            # An integer travels as a float's bytes. A small negative one is then a NaN, which JSON loses.
            value = -1 if value is None else struct.unpack("<i", struct.pack("<f", value))[0]
        with self._heard:
            self._values[fields["param_id"]] = math.nan if value is None else value
            self._heard.notify()

    def read(self, names: Collection[str], optional: Collection[str] = ()) -> dict[str, float]:
        """Leaves out the `optional` ones that the autopilot lacks."""
        with self._heard:
            self._values.clear()
        found = self._ask(names, optional)
        # An autopilot need not say that it lacks one. So silence counts only if the next request is answered.
        for witness in islice(cycle(names), _SILENCES_UNTIL_ABSENT):
            if found.keys() >= set(optional):
                break
            with self._heard:
                del self._values[witness]
            found = self._ask([witness], optional)
        return found

    def _ask(self, names: Collection[str], optional: Collection[str]) -> dict[str, float]:
        """All are asked for at once. MAVSDK asks for one at a time, which is slow on a lossy radio."""
        for _ in range(_READ_ROUNDS):
            for name in self._unheard([*optional, *names]):
                self._send(read_parameter(name))
            with self._heard:
                if self._heard.wait_for(lambda: not self._unheard(names), _ROUND_S):
                    return dict(self._values)
        missing = ", ".join(self._unheard(names))
        raise UnknownParameterError(f"it does not give its {missing}")

    def _unheard(self, names: Collection[str]) -> list[str]:
        with self._heard:
            return [name for name in names if name not in self._values]

    def write(self, name: str, value: float) -> None:
        with _transfer(f"take a new {name}"):
            is_integer = isinstance(value, int)
            (self._parameters.set_param_int if is_integer else self._parameters.set_param_float)(name, value)

    def rally_points(self) -> int:
        with _transfer("list its rally points"):
            return len(self._missions.download_rallypoints())

    def fence(self) -> list[FenceCorner]:
        """A circle or a return point is given as a corner of no polygon."""
        with _transfer("give its geofence"):
            items = self._missions.download_geofence()
        return [
            FenceCorner(
                item.command == _INCLUSION_VERTEX,
                round(item.param1) if item.command in (_INCLUSION_VERTEX, _EXCLUSION_VERTEX) else 0,
                item.x,
                item.y,
            )
            for item in items
        ]

    def upload_fence(self, corners: Sequence[FenceCorner]) -> None:
        from mavsdk.plugins.mission_raw import MissionItem

        items = [
            MissionItem(
                seq=index,
                frame=_FRAME_GLOBAL_INT,
                command=_INCLUSION_VERTEX if corner.keeps_in else _EXCLUSION_VERTEX,
                current=int(index == 0),
                param1=float(corner.polygon_corners),
                x=corner.lat,
                y=corner.lon,
                mission_type=_FENCE_TYPE,
            )
            for index, corner in enumerate(corners)
        ]
        with _transfer("take the geofence"):
            self._missions.upload_geofence(items)


@contextmanager
def _transfer(aim: str) -> Iterator[None]:
    from mavsdk.plugins.mission_raw import MissionRawError
    from mavsdk.plugins.param import ParamError

    try:
        yield
    except (ParamError, MissionRawError) as error:
        raise NoAnswerError(f"it does not {aim} ({error.result.name})") from error

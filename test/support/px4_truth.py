"""Where PX4's simulator SIH really has its vehicles, as against where their estimators put them."""

import math
import select
import socket
import threading
import time
from itertools import combinations
from typing import NamedTuple

from pymavlink.dialects.v20 import common as mav

from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.terrain.georeference import Georeference

TRUTH_PORT = 19410
"""Instance i sends its true state to this port plus i."""
MESSAGE_ID, _MICROSECONDS = slice(7, 10), slice(10, 18)


class Sample(NamedTuple):
    time_s: float
    """When it arrived: SIH leaves the message's own time at zero."""
    position: Point
    heading_deg: float
    clock_s: float = 0.0
    """The simulator's time, from the last motor command."""
    roll_deg: float = 0.0
    pitch_deg: float = 0.0
    estimate: tuple[float, float, float] | None = None
    """PX4's own roll, pitch and heading in degrees, where it has been told to send ATTITUDE on this link."""


class Truth:
    """Records the first `count` instances' tracks, and the least distance between any two."""

    def __init__(self, count: int, georeference: Georeference) -> None:
        self.tracks: list[list[Sample]] = [[] for _ in range(count)]
        self.least_separation_m = math.inf
        self._georeference = georeference
        self._clocks_s = [0.0] * count
        self._estimates: list[tuple[float, float, float] | None] = [None] * count
        self._sockets = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(count)]
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)

    def __enter__(self) -> "Truth":
        for instance, listener in enumerate(self._sockets):
            listener.bind(("127.0.0.1", TRUTH_PORT + instance))
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        for listener in self._sockets:
            listener.close()

    def _listen(self) -> None:
        codec = mav.MAVLink(None)
        while not self._stopping.is_set():
            for listener in select.select(self._sockets, [], [], 0.1)[0]:
                packet, instance = listener.recv(2048), self._sockets.index(listener)
                kind = int.from_bytes(packet[MESSAGE_ID], "little")
                # There are 200 motor commands a second, which are not worth decoding in full.
                if kind == mav.MAVLINK_MSG_ID_HIL_ACTUATOR_CONTROLS:
                    self._clocks_s[instance] = int.from_bytes(packet[_MICROSECONDS], "little") / 1e6
                elif kind == mav.MAVLINK_MSG_ID_ATTITUDE:
                    attitude = codec.decode(bytearray(packet))
                    roll, pitch, yaw = map(math.degrees, (attitude.roll, attitude.pitch, attitude.yaw))
                    self._estimates[instance] = (roll, pitch, yaw)
                elif kind == mav.MAVLINK_MSG_ID_HIL_STATE_QUATERNION:
                    self._record(instance, codec.decode(bytearray(packet)))

    def _record(self, instance: int, state: mav.MAVLink_hil_state_quaternion_message) -> None:
        east, north = self._georeference.to_map(state.lat / 1e7, state.lon / 1e7)
        w, x, y, z = state.attitude_quaternion
        heading_deg = math.degrees(math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))) % 360
        position = (float(east), float(north), state.alt / 1e3)
        sample = Sample(
            time.monotonic(),
            position,
            heading_deg,
            clock_s=self._clocks_s[instance],
            roll_deg=math.degrees(math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))),
            pitch_deg=math.degrees(math.asin(min(max(2 * (w * y - x * z), -1), 1))),
            estimate=self._estimates[instance],
        )
        self.tracks[instance].append(sample)
        for here, there in combinations([track[-1].position for track in self.tracks if track], 2):
            self.least_separation_m = min(self.least_separation_m, math.dist(here, there))

"""The monitor's journal: everything that went into the record, on disk, for a monitor that is restarted."""

import fcntl
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64

from drone_fleet_planner import msg
from drone_fleet_planner.app.earlier_job import JOURNAL
from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.ros.findings import warn
from drone_fleet_planner.scenario.text import reason

_HEAD = struct.Struct("<IBd")
"""Of an entry: the length of its message, its kind and the mission time. A CRC-32 follows the message."""
_CHECKSUM = struct.Struct("<I")


class EntryKind(IntEnum):
    """What an entry holds. The numbers are on disk."""

    PLAN = 1
    TERRAIN = 2
    TIME = 3
    HEARTBEAT = 4
    LEDGER = 5
    REVISION = 6
    CHECK = 7
    """The recorder looked for silent drones. The number is the bits that the ground station has received."""
    OUTAGE = 8
    """The monitor began to listen. The number is the time at which it had stopped."""


_MESSAGES = {
    EntryKind.PLAN: msg.Plan,
    EntryKind.TERRAIN: msg.Terrain,
    EntryKind.TIME: msg.MissionTime,
    EntryKind.HEARTBEAT: msg.Heartbeat,
    EntryKind.LEDGER: msg.Ledger,
    EntryKind.REVISION: msg.Plan,
    EntryKind.CHECK: Float64,
    EntryKind.OUTAGE: Float64,
}


class Entry(NamedTuple):
    """One thing that the monitor heard or did, and when."""

    kind: EntryKind
    time_s: float
    content: Any


class Journal:
    """A file that is only added to, so that a kill or a power cut costs at most its end."""

    def __init__(self, out: Path) -> None:
        self._path = out / JOURNAL
        self._has_failed = False
        self._file: Any = None

    def entries(self) -> Iterator[Entry]:
        """Their contents are ROS messages. Reading stops at one that is torn, or of another release."""
        with suppress(RuntimeError):
            for kind, time_s, content, _ in self._frames():
                yield Entry(EntryKind(kind), time_s, deserialize_message(content, _MESSAGES[EntryKind(kind)]))

    def open(self, afresh: bool) -> None:
        """Take the file for this process alone, and go on from its last whole entry."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("ab", buffering=0)
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._file.truncate(0 if afresh else max((end for _, _, _, end in self._frames()), default=0))
        except BlockingIOError as error:
            raise InfeasibleError(
                f"Another monitor is writing to {self._path.parents[1]}.",
                "Stop it, or give <out> another folder.",
                Kind.CANNOT_WRITE,
                path=str(self._path),
            ) from error
        except OSError as error:
            raise InputError(
                f"Cannot write {self._path}: {reason(error)}.",
                "Give <out> a writable folder.",
                Kind.CANNOT_WRITE,
                path=str(self._path),
            ) from error

    def add(self, kind: EntryKind, time_s: float, message: Any) -> None:
        if self._has_failed:
            return
        content = serialize_message(message)
        body = _HEAD.pack(len(content), kind, time_s) + content
        try:
            if self._file.write(body + _CHECKSUM.pack(zlib.crc32(body))) <= len(body):
                raise OSError("the disk is full")
        except OSError as error:
            self._has_failed = True
            cause = (
                f"Cannot write {self._path}: {reason(error)}. A monitor that is restarted would lack the "
                "mission from here on."
            )
            warn(Finding(Kind.CANNOT_WRITE, cause, facts={"path": str(self._path)}), is_error=True)

    def sync(self) -> None:
        """Wait for the disk. Any thread may call this."""
        os.fsync(self._file.fileno())

    def _frames(self) -> Iterator[tuple[int, float, bytes, int]]:
        """The kind, time and message of each whole entry, and where it ends."""
        try:
            data, start = self._path.read_bytes(), 0
        except OSError:
            return
        while start + _HEAD.size <= len(data):
            length, kind, time_s = _HEAD.unpack_from(data, start)
            body = data[start : start + _HEAD.size + length]
            start += _HEAD.size + length + _CHECKSUM.size
            if data[start - _CHECKSUM.size : start] != _CHECKSUM.pack(zlib.crc32(body)):
                return
            yield kind, time_s, body[_HEAD.size :], start

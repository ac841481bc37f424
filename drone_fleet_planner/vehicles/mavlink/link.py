"""MAVLink to one autopilot, through MAVSDK.

Messages go by MAVSDK's direct interface. Its actions repeat a command on their own, which could take
a vehicle back from a pilot who took over in the meantime.
"""

import json
import logging
import re
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.vehicles.mavlink.messages import (
    AUTOPILOT_COMPONENT,
    OUR_IDS,
    PAYLOAD_MESSAGES,
    WANTED_MESSAGES,
    Fields,
    OutgoingMessage,
)
from drone_fleet_planner.vehicles.mavlink.store import AutopilotStore

LOOPBACK = "127.0.0.1"
_CALL_WAIT_S = 0.1
_LARGEST_PACKET_BYTES = 2048
_log = logging.getLogger(__name__)


class Redirect(NamedTuple):
    """The ports of a packet that moves a simulated autopilot to our port: it answers whoever writes first."""

    from_port: int
    to_port: int


class Address(NamedTuple):
    """The connection on which one autopilot is heard, and its MAVLink system id."""

    url: str
    system_id: int
    redirect: Redirect | None = None


def require_mavsdk() -> None:
    try:
        import mavsdk.plugins.mavlink_direct  # noqa: F401
    except (ImportError, OSError) as error:
        raise InfeasibleError(
            f"Flying an autopilot needs MAVSDK 4 ({error}).",
            'Install it with: pip install "mavsdk>=4.1,<5"',
            Kind.MISSING_SOFTWARE,
        ) from error


@dataclass
class _Connection:
    mavsdk: Any
    users: int = 0


_connections: dict[str, _Connection] = {}
"""By URL. Drones of one process that have the same URL share a connection."""
_connections_lock = threading.Lock()


class MavlinkConnection:
    """Sends to one autopilot and listens to it. Opened and closed from one thread.

    `on_message` is called from MAVSDK's thread.
    """

    def __init__(self, address: Address, on_message: Callable[[str, Fields], None]) -> None:
        self._address = address
        self._on_message = on_message
        self._mavsdk: Any = None
        self._system: Any = None
        self._direct: Any = None
        self._store: AutopilotStore | None = None

    def connect(self) -> None:
        """Take the next step towards the autopilot, if one is left. Raises ConnectionError."""
        if self._mavsdk is None and (self._address.redirect is None or _answers(self._address.redirect)):
            self._mavsdk = _open(self._address.url)
        if self._mavsdk is not None and self._direct is None:
            for system in self._mavsdk.get_systems():
                if system.get_system_id() == self._address.system_id:
                    self._subscribe(system)

    @property
    def is_shared(self) -> bool:
        """Heartbeats have no address, so on a shared link every autopilot hears those for the others."""
        with _connections_lock:
            return self._mavsdk is not None and _connections[self._address.url].users > 1

    def store(self) -> AutopilotStore:
        """Once the autopilot has been heard. The store may be used from another thread."""
        assert self._store is not None
        return self._store

    def others_heard(self) -> list[int]:
        systems = self._mavsdk.get_systems() if self._mavsdk else []
        ids = {system.get_system_id() for system in systems if system.has_autopilot()}
        return sorted(ids - {self._address.system_id})

    def send(self, message: OutgoingMessage) -> None:
        """Send once. A message that cannot be sent is like one lost on the way."""
        from mavsdk.plugins.mavlink_direct import MavlinkDirectError, MavlinkMessage

        addressed = MavlinkMessage(
            message.name,
            target_system_id=self._address.system_id,
            target_component_id=message.component,
            fields_json=json.dumps(message.fields),
        )
        try:
            self._direct.send_message(addressed)
        except MavlinkDirectError as error:
            cause = f"Could not send {message.name} on {self._address.url}: {error.result.name}."
            _log.warning(Finding(Kind.AUTOPILOT, cause))

    def close(self) -> None:
        if self._system is not None:
            self._system.destroy()
        if self._mavsdk is not None:
            _release(self._address.url)
        self._mavsdk = self._system = self._direct = self._store = None

    def _subscribe(self, system: Any) -> None:
        from mavsdk.plugins.mavlink_direct import MavlinkDirect

        self._system, self._direct = system, MavlinkDirect(system)
        self._store = AutopilotStore(system, self.send)
        for name in WANTED_MESSAGES:
            self._direct.subscribe_message(name, self._receive)

    def _receive(self, message: Any, _: None) -> None:
        # Cameras and gimbals send heartbeats under the same system id.
        is_wanted = message.component_id == AUTOPILOT_COMPONENT or message.message_name in PAYLOAD_MESSAGES
        if message.system_id == self._address.system_id and is_wanted:
            fields = json.loads(message.fields_json)
            self._on_message(message.message_name, fields)
            if message.message_name == "PARAM_VALUE" and (store := self._store):
                store.hear_parameter(fields)


def _bound_socket(host: str, port: int) -> socket.socket:
    bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        bound.bind((host, port))
    except (OSError, OverflowError) as error:
        bound.close()
        raise ConnectionError(
            f"cannot open UDP port {port} ({error}). Only one process can have a port: close the other, "
            "or give each drone its own in px4.urls"
        ) from error
    return bound


def _answers(redirect: Redirect) -> bool:
    with _bound_socket(LOOPBACK, redirect.from_port) as caller:
        caller.settimeout(_CALL_WAIT_S)
        with suppress(OSError):
            caller.sendto(b"\0", (LOOPBACK, redirect.to_port))
            caller.recv(_LARGEST_PACKET_BYTES)
            return True
    return False


def _open(url: str) -> Any:
    import mavsdk

    with _connections_lock:
        if not _connections:
            mavsdk.log_subscribe(_log_quietly)
        if url not in _connections:
            # MAVSDK would silently take the port, and its vehicles, from another process.
            if listening := re.fullmatch(r"udp(?:in)?://([\d.]*):(\d+)", url):
                _bound_socket(listening[1], int(listening[2])).close()
            # MAVSDK's own heartbeats cannot be stopped, so they must not be a ground station's, which would
            # hold off the data link failsafe. We send those ourselves.
            role = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.COMPANION_COMPUTER)
            role.system_id, role.component_id = OUR_IDS
            instance = mavsdk.Mavsdk(role)
            result = instance.add_any_connection(url)
            if result != mavsdk.ConnectionResult.SUCCESS:
                instance.destroy()
                raise ConnectionError(
                    f"cannot open {url} ({result.name}). px4.urls takes forms like udpin://127.0.0.1:14540 "
                    "and serial:///dev/ttyACM0:57600"
                )
            _connections[url] = _Connection(instance)
        _connections[url].users += 1
        return _connections[url].mavsdk


def _release(url: str) -> None:
    with _connections_lock:
        _connections[url].users -= 1
        if not _connections[url].users:
            _connections.pop(url).mavsdk.destroy()


def _log_quietly(_level: int, text: str, _file: str | None, _line: int) -> bool:
    _log.debug("MAVSDK: %s", text)
    return True

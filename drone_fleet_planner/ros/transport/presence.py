"""Whether one of a mission's processes on this computer still exists, which DDS cannot tell from a stall.

Each holds a name among Linux's abstract sockets, which the kernel frees at the moment that it dies. Nothing
is sent on them. On other systems no process is ever known to be running.
"""

import hashlib
import socket
from contextlib import suppress

from rclpy.node import Node

from drone_fleet_planner.ros.transport import names

CLOCK_NODE = "the clock node"


class Presence:
    """Shows that `process` is running for as long as this is kept, and looks for the mission's others."""

    def __init__(self, node: Node, mission_id: str, process: str) -> None:
        self._fleet = (node.context.get_domain_id(), names.CHECK_INS.path, mission_id)
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        with suppress(OSError):
            self._socket.bind(self._address(process))
            self._socket.shutdown(socket.SHUT_RD)

    def is_running(self, process: str) -> bool:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
            return probe.connect_ex(self._address(process)) == 0

    def _address(self, process: str) -> str:
        return "\0drone-fleet-" + hashlib.sha256(repr((self._fleet, process)).encode()).hexdigest()

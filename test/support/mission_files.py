"""MAVSDK, joined to a vehicle on the loopback, for reading and uploading `.plan` files."""

import socket

import pytest
from support.px4_upload import mavsdk_system


def parsed_by_mavsdk(paths):
    """Its parser is a plugin of a connected system, so a socket plays a vehicle's heartbeat."""
    mission_raw = pytest.importorskip("mavsdk.plugins.mission_raw", reason="MAVSDK 4 is not installed")
    mavlink = pytest.importorskip("pymavlink.dialects.v20.common", reason="pymavlink is not installed")
    with socket.socket(type=socket.SOCK_DGRAM) as vehicle:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            address = probe.getsockname()
        heartbeat = mavlink.MAVLink_heartbeat_message(2, 12, 0, 0, 3, 3).pack(mavlink.MAVLink(None, 1, 1))
        with mavsdk_system(address[1], lambda: vehicle.sendto(heartbeat, address)) as system:
            reader = mission_raw.MissionRaw(system)
            return [reader.import_qgroundcontrol_mission(str(path)) for path in paths]

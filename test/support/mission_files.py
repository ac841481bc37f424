"""MAVSDK, joined to a vehicle on the loopback, for reading and uploading `.plan` files."""

import socket
import time
from contextlib import contextmanager

import pytest


@contextmanager
def mavsdk_system(port, nudge=lambda: None):
    """Yield the first autopilot heard on `port`, calling `nudge` while there is none."""
    import mavsdk

    station = mavsdk.Mavsdk(
        mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    )
    try:
        station.add_any_connection(f"udpin://127.0.0.1:{port}")
        deadline = time.monotonic() + 60
        while not (systems := [system for system in station.get_systems() if system.has_autopilot()]):
            assert time.monotonic() < deadline, "no autopilot was heard"
            nudge()
            time.sleep(0.02)
        yield systems[0]
    finally:
        station.destroy()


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

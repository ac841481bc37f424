"""MAVSDK, joined to a vehicle on the loopback, for reading and uploading `.plan` files."""

import time
from contextlib import contextmanager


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

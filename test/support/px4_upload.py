"""Giving PX4 an exported mission through MAVSDK, as a pilot would through QGroundControl."""

import time
from contextlib import contextmanager, suppress

from support.px4_site import wait_until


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


def start_mission(system, path):
    """Upload a `.plan` file with its geofence, and arm."""
    from mavsdk.plugins import action, mission_raw, telemetry

    missions, state = mission_raw.MissionRaw(system), telemetry.Telemetry(system)
    wait_until(lambda: state.health().is_armable and state.health().is_home_position_ok)
    imported = missions.import_qgroundcontrol_mission(str(path))
    missions.upload_geofence(imported.geofence_items)
    missions.upload_mission(imported.mission_items)

    def enters_mission_mode() -> bool:
        with suppress(mission_raw.MissionRawError):
            missions.start_mission()
        return bool(state.flight_mode() == telemetry.FlightMode.MISSION)

    # PX4 refuses the mode until it has checked the mission, and leaves it again on arming.
    wait_until(enters_mission_mode)
    wait_until(lambda: state.health().is_armable)
    action.Action(system).arm()
    missions.start_mission()

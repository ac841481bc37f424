"""Where each drone's autopilot is found: at the scenario's URLs, or else on PX4 SITL's own ports."""

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.scenario.autopilot import Px4Settings
from drone_fleet_planner.vehicles.mavlink.link import LOOPBACK, Address, Redirect

SITL_PORT = 14540
"""SITL instance i sends to this port plus i, up to nine, and listens on this port plus 40 plus i."""
_FIRST_SHARING_INSTANCE = 9
_LISTENING_OFFSET = 40
_PRIVATE_OFFSET = 1000
_LAST_SYSTEM_ID = 254


def address_of(drone_id: int, settings: Px4Settings) -> Address:
    system_id = _system_id(drone_id, settings.system_ids)
    if settings.urls:
        return Address(settings.urls[min(drone_id, len(settings.urls) - 1)], system_id)
    instance = system_id - 1
    if instance < _FIRST_SHARING_INSTANCE:
        return Address(f"udpin://{LOOPBACK}:{SITL_PORT + instance}", system_id)
    # These instances all send to one port, which only one process could open.
    redirect = Redirect(SITL_PORT + _PRIVATE_OFFSET + instance, SITL_PORT + _LISTENING_OFFSET + instance)
    return Address(f"udpin://{LOOPBACK}:{redirect.from_port}", system_id, redirect)


def _system_id(drone_id: int, listed: tuple[int, ...]) -> int:
    if not listed:
        if drone_id >= _LAST_SYSTEM_ID:
            raise InputError(
                f"MAVLink has system ids for {_LAST_SYSTEM_ID} drones.",
                "Fly a smaller fleet.",
                Kind.PAST_LIMIT,
            )
        return drone_id + 1
    if len(set(listed)) < len(listed):
        raise InputError(
            "px4.system_ids names an autopilot twice.",
            "Give each drone its own MAV_SYS_ID.",
            key="px4.system_ids",
        )
    if drone_id >= len(listed):
        raise InputError(
            f"px4.system_ids has no entry for drone {drone_id}.",
            "List one id for every drone.",
            key="px4.system_ids",
        )
    return listed[drone_id]

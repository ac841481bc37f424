"""Where each drone's autopilot is found."""

from typing import NamedTuple

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.autopilot import Px4Settings

LOOPBACK = "127.0.0.1"
SITL_PORT = 14540
"""SITL instance i sends to this port plus i, up to nine, and listens on this port plus 40 plus i."""
_FIRST_SHARING_INSTANCE = 9
_LISTENING_OFFSET = 40
_PRIVATE_OFFSET = 1000
_LAST_SYSTEM_ID = 254


class SitlRedirect(NamedTuple):
    """The ports of a packet that moves a SITL instance to our port: it sends to whoever writes first."""

    from_port: int
    to_port: int


class Address(NamedTuple):
    """The connection on which one autopilot is heard, and its MAVLink system id."""

    url: str
    system_id: int
    call: SitlRedirect | None = None


def address_of(drone_id: int, settings: Px4Settings) -> Address:
    system_id = _system_id(drone_id, settings.system_ids)
    if settings.urls:
        return Address(settings.urls[min(drone_id, len(settings.urls) - 1)], system_id)
    instance = system_id - 1
    if instance < _FIRST_SHARING_INSTANCE:
        return Address(f"udpin://{LOOPBACK}:{SITL_PORT + instance}", system_id)
    # These instances all send to one port, which only one process could open.
    call = SitlRedirect(SITL_PORT + _PRIVATE_OFFSET + instance, SITL_PORT + _LISTENING_OFFSET + instance)
    return Address(f"udpin://{LOOPBACK}:{call.from_port}", system_id, call)


def _system_id(drone_id: int, listed: tuple[int, ...]) -> int:
    if not listed:
        if drone_id >= _LAST_SYSTEM_ID:
            raise InputError(f"MAVLink has system ids for {_LAST_SYSTEM_ID} drones. Fly a smaller fleet.")
        return drone_id + 1
    if len(set(listed)) < len(listed):
        raise InputError("px4.system_ids names an autopilot twice. Give each drone its own MAV_SYS_ID.")
    if drone_id >= len(listed):
        raise InputError(f"px4.system_ids has no entry for drone {drone_id}. List one id for every drone.")
    return listed[drone_id]

"""How far DDS reaches: the environment variables that every process of the fleet is given."""

import os
from pathlib import Path

from drone_fleet_planner.base.files import cache_folder, write_text
from drone_fleet_planner.ros.interfaces import ros_prefixes
from drone_fleet_planner.ros.resources import resource_folder

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
PROFILE, OLD_PROFILE = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"


def network_environment(network: bool) -> dict[str, str]:
    """Sourcing ROS opens discovery to the subnet, so without `network` that is overruled."""
    if network:
        reach = os.environ.get(RANGE, "LOCALHOST")
        return {RANGE: "SUBNET" if reach == "LOCALHOST" else reach, **_profile("radio_links.xml")}
    profile = _profile("loopback.xml")
    # With any other range, ROS adds a transport of its own to the profile's.
    return {RANGE: "SYSTEM_DEFAULT" if profile else "LOCALHOST", "ROS_STATIC_PEERS": "", **profile}


def reaches_other_computers() -> bool:
    """Whether this process was started as by `--network`."""
    return os.environ.get(RANGE) not in ("LOCALHOST", "SYSTEM_DEFAULT")


def _profile(name: str) -> dict[str, str]:
    """Nothing where the middleware is not Fast DDS, or the user has a profile already."""
    middleware = os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"
    is_fast_dds = middleware.startswith("rmw_fastrtps") and _is_installed(middleware)
    if not is_fast_dds or os.environ.get(PROFILE) or os.environ.get(OLD_PROFILE):
        return {}
    file = resource_folder() / "config" / name
    if not _is_installed("fastrtps"):
        return {PROFILE: str(file)}
    # Jazzy has Fast DDS 2, in which the package, the variable and one element have other names.
    older = cache_folder() / name
    write_text(older, file.read_text(encoding="utf-8").replace("heartbeat_period", "heartbeatPeriod"))
    return {OLD_PROFILE: str(older)}


def _is_installed(package: str) -> bool:
    return any((Path(prefix) / "share" / package).is_dir() for prefix in ros_prefixes().split(os.pathsep))

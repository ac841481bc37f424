"""The ROS namespace of the fleet that this process belongs to, and the names and frames under it."""

import re

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.text import shown

LONGEST_NAMESPACE = 120
"""ROS limits a whole name to about 250 letters, and ours add up to 100."""
_own = ""


def checked_namespace(text: str) -> str:
    """As "/north" or "/team/north", or empty for none."""
    if not (path := text.strip().strip("/")):
        return ""
    is_name = re.fullmatch(r"[A-Za-z]\w*(/[A-Za-z]\w*)*", path, re.ASCII) and "__" not in path
    if not is_name or len(path) > LONGEST_NAMESPACE:
        raise InputError(
            f"{shown(text)} cannot be a namespace.",
            f"Begin with a letter, and use up to {LONGEST_NAMESPACE} letters, digits and single underscores, "
            "as in north or team_1/north.",
            key="namespace",
        )
    return f"/{path}"


def enter_namespace(namespace: str) -> None:
    """Once, before any node is made. A process serves one fleet, as it joins one ROS domain."""
    global _own
    _own = checked_namespace(namespace)


def own_namespace() -> str:
    return _own


def prefixed(name: str) -> str:
    """The name of a frame or a diagnostic. Those share their topics with other fleets."""
    return f"{_own}/{name}".lstrip("/")

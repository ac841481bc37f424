"""Findings in ROS's words: how a cure spells a setting, and the one way in which a warning goes out."""

import logging
import math
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.base.findings import Finding, Kind, Spelling
from drone_fleet_planner.scenario.spelling import FLAG_OF_KEY, as_flag

STARTER = "DRONE_FLEET_STARTER"
"""The environment variable that tells a process what its user typed: `run`, or `launch`."""
PARAMETER_OF_KEY = {
    "terrain.source": "terrain",
    "area.no_fly": "no_fly",
    "aircraft": "aircraft",
    "camera.sensor": "camera",
    "camera.task": "task",
    "coverage.revisit_s": "revisit_s",
}
"""The settings for which the planner has a parameter of their own."""


def as_launch_argument(key: str, value: str | None) -> str:
    name = FLAG_OF_KEY.get(key, key)
    if value is None:
        return name
    return f"set:={name}={value}" if "." in name else f"{name}:={value}"


def as_parameter(key: str, value: str | None) -> str:
    name = (PARAMETER_OF_KEY | {"start_wait": "start_wait_s"}).get(key, key)
    if value is None:
        return name
    return f"-p set:={name}={value}" if "." in name else f"-p {name}:={value}"


_SPELLINGS: dict[str, Spelling] = {"run": as_flag, "launch": as_launch_argument}
_starter = os.environ.get(STARTER, "")
_main_node: Any = None
_warned_s: dict[tuple[Any, Kind], float] = {}


def respelled(finding: Finding) -> Finding:
    """With the settings in its cure as whoever started this process would type them."""
    cure = finding.spelled_cure(_SPELLINGS.get(_starter, as_parameter))
    return replace(finding, cure=re.sub(r"set:=\S+( (-p )?set:=\S*\w)+", _as_one_list, cure))


def _as_one_list(settings: re.Match[str]) -> str:
    """Of two values for `set`, ROS would keep only the last."""
    items = re.findall(r"set:=(\S+)", settings[0])
    return f'set:="[{", ".join(items)}]"'


@contextmanager
def speaking_as(starter: str) -> Iterator[None]:
    """For `run` and `launch` themselves, whose refusals are printed by others."""
    global _starter
    before, _starter = _starter, starter
    try:
        yield
    except FleetError as error:
        raise error.of(respelled(error.finding)) from error
    finally:
        _starter = before


def say(text: str) -> None:
    print(f"drone-fleet: {text}", file=sys.stderr, flush=True)


def warn(finding: Finding, node: Any = None, *, is_error: bool = False, every_s: float = 0.0) -> None:
    """To the log of that node or else the main one, and so to /rosout. With no node yet, it is printed.

    With `every_s`, one node warns of one kind no more often than that.
    """
    node, text = node or _main_node, str(respelled(finding))
    if every_s:
        if time.monotonic() < _warned_s.get((node, finding.kind), -math.inf) + every_s:
            return
        _warned_s[node, finding.kind] = time.monotonic()
    if node is None:
        say(text)
    elif is_error:
        node.get_logger().error(text)
    else:
        node.get_logger().warning(text)


def warn_through(main_node: Any) -> None:
    global _main_node
    _main_node = main_node


class WarningHandler(logging.Handler):
    """Passes on what is logged below ros/, as by a vehicle."""

    def emit(self, record: logging.LogRecord) -> None:
        finding = record.msg
        if not isinstance(finding, Finding) or record.exc_info:
            finding = Finding(Kind.NOTE, self.format(record))
        warn(finding, is_error=record.levelno >= logging.ERROR)

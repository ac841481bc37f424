"""A drone's own copy of the plan and the time, for a restart while it is cut off from the ground."""

import math
import time
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Any

from rclpy.serialization import deserialize_message, serialize_message

from drone_fleet_planner import msg
from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.base.files import replacing
from drone_fleet_planner.fleet.onboard.saved_state import StateStore
from drone_fleet_planner.fleet.protocol.phases import ALOFT
from drone_fleet_planner.ros.transport.plan_feed import PlanFeed

KEEP_EVERY_S = 5.0
OLDEST_S = 600.0
"""A mission that was left longer ago than this is over."""


class SavedMission:
    """Saves the plan and the time on a drone's disk, and restores them after a restart."""

    def __init__(self, root: Path, drone: int) -> None:
        self.time: msg.MissionTime | None = None
        """The present time of a mission that was restored."""
        self._root, self._drone, self._time_file = root, drone, f"time_{drone}.cdr"
        self._kept_s = -math.inf

    def folder_of(self, mission_id: str) -> Path:
        return self._root / mission_id

    def keep(self, feed: PlanFeed, now_s: float, heard: msg.MissionTime) -> None:
        if time.monotonic() < self._kept_s + KEEP_EVERY_S:
            return
        files = {"plan.cdr": feed.message, "terrain.cdr": feed.terrain} if self._kept_s < 0 else {}
        files[self._time_file] = now = copy(heard)
        now.time_s = now_s
        self._kept_s = time.monotonic()
        # The drone's saved state is in the same folder, and reports a full disk.
        with suppress(FleetError):
            for name, message in files.items():
                if message is not None:
                    with replacing(self.folder_of(feed.mission_id) / name) as scratch:
                        scratch.write_bytes(serialize_message(message))

    def restore(self, feed: PlanFeed) -> bool:
        """Give the feed the mission that it asks for, or else one on which this drone was lately aloft."""
        files = self._root.glob(f"{feed.mission_id or '*'}/{self._time_file}")
        latest = max(files, key=lambda file: file.stat().st_mtime, default=None)
        if latest is None or (age_s := max(time.time() - latest.stat().st_mtime, 0.0)) > OLDEST_S:
            return False
        saved = StateStore(latest.parent, self._drone).load()
        plan, kept = _read(latest.parent / "plan.cdr", msg.Plan), _read(latest, msg.MissionTime)
        if saved is None or plan is None or kept is None:
            return False
        # The process may host other drones than this one, and they may be in the air.
        if saved.pilot.phase not in ALOFT and not feed.mission_id:
            return False
        if terrain := _read(latest.parent / "terrain.cdr", msg.Terrain):
            feed.hear_terrain(terrain)
        feed.hear_plan(plan)
        if feed.plan is not None:
            # A computer with no battery in its clock may wake in the past, and mission time must not.
            passed_s = 0.0 if kept.follows_outside else age_s * kept.speed
            kept.time_s = max(kept.time_s + passed_s, saved.charge.time_s)
            self.time = kept
        return feed.plan is not None


def _read(file: Path, kind: Any) -> Any:
    try:
        return deserialize_message(file.read_bytes(), kind)
    except (OSError, RuntimeError):
        return None

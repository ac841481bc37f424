"""The monitor's record of a mission, which outlives a restart and is saved without holding the monitor up."""

import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from std_msgs.msg import Float64

from drone_fleet_planner import msg
from drone_fleet_planner.base.errors import FleetError, InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.recording.recorder import Recorder
from drone_fleet_planner.records.mission import Event, Mission
from drone_fleet_planner.records.mission_file import save_mission
from drone_fleet_planner.ros.conversions import protocol as conversions
from drone_fleet_planner.ros.conversions.plan import plan_from_ros, plan_to_ros
from drone_fleet_planner.ros.findings import warn
from drone_fleet_planner.ros.nodes.journal import Entry, EntryKind, Journal
from drone_fleet_planner.ros.transport.plan_feed import PlanFeed
from drone_fleet_planner.scenario.text import reason

SAVE_EVERY_S = 2.0
SAVE_SHARE = 0.05
"""A long record is saved less often, so that saving takes no more than this share of the time."""


class _Record:
    """What a run of entries adds up to."""

    def __init__(self, context: MissionContext) -> None:
        self.recorder = Recorder(context)
        self.time_s = self.ground_bits = 0.0
        self._outages: list[Finding] = []

    @property
    def has_heard_a_drone(self) -> bool:
        return any(history.last for history in self.recorder.histories)

    def apply(self, entry: Entry) -> None:
        kind, self.time_s, content = entry
        if kind == EntryKind.HEARTBEAT:
            self.recorder.hear(content, self.time_s)
        elif kind == EntryKind.LEDGER:
            self.recorder.read(content)
        elif kind == EntryKind.REVISION:
            self.recorder.adopt_plan(content[0], self.time_s)
        elif kind == EntryKind.CHECK:
            self.ground_bits = content
            self.recorder.check(self.time_s)
        elif kind == EntryKind.OUTAGE:
            text = f"No monitor was listening from {content:.0f} s to {self.time_s:.0f} s."
            self.recorder.events.append(Event(self.time_s, "monitor", None, text))
            self._outages.append(
                Finding(
                    Kind.FLEET,
                    f"{text} For that time a station counts as it was last heard, tracks are straight lines, "
                    "and looks, events and data sent to the ground may be missing.",
                )
            )

    def mission(self, now_s: float, ground_bits: float) -> Mission:
        mission = self.recorder.mission(now_s, ground_bits)
        return replace(mission, findings=(*mission.findings, *self._outages))


class MissionRecord:
    """Takes up the journal if it is of this mission. Everything for the recorder goes through `add`.

    Building a long record takes seconds, so a thread does that with a second recorder of its own.
    """

    def __init__(self, context: MissionContext, feed: PlanFeed, journal: Journal, out: Path) -> None:
        self.live = _Record(context)
        self.kept_time: msg.MissionTime | None = None
        """How the clock was running, by the journal."""
        self.revision: tuple[Any, int] | None = None
        """The latest plan in the journal, and its number."""
        self._feed, self._journal, self._out = feed, journal, out
        self._saved, self._unsaved = _Record(context), deque[Entry]()
        self._closing = threading.Event()
        first = next(journal.entries(), None)
        is_resumed = first is not None and first.content.mission_id == feed.mission_id
        journal.open(afresh=not is_resumed)
        if is_resumed:
            self._replay()
        else:
            self._begin()
        self._saver = threading.Thread(target=self._keep_saving, name="saver", daemon=True)
        self._saver.start()

    def add(self, kind: EntryKind, time_s: float, content: Any) -> None:
        if self._closing.is_set():
            self.live.apply(Entry(kind, time_s, content))  # The viewer outlasts the record.
        else:
            self._journal.add(kind, time_s, self._to_ros(kind, content))
            self._apply(Entry(kind, time_s, content))

    def stop_saving(self) -> None:
        """Before the last save, which an earlier one must not overtake."""
        self._closing.set()
        self._saver.join()

    def _apply(self, entry: Entry) -> None:
        self.live.apply(entry)
        self._unsaved.append(entry)

    def _begin(self) -> None:
        """The planner clears the folder for a new mission, so a record that is here may be of this one."""
        if (earlier := self._out / "mission.json").exists():
            names = (earlier.with_name(f"mission.earlier_{number}.json") for number in count(1))
            kept = next(name for name in names if not name.exists())
            try:
                earlier.rename(kept)
            except OSError as error:
                cause = f"Cannot move {earlier} aside: {reason(error)}."
                raise InputError(cause, kind=Kind.CANNOT_WRITE, path=str(earlier)) from error
            cause = f"There is no journal to carry {earlier} on from, so it is kept as {kept.name}."
            warn(Finding(Kind.FILES_REMOVED, cause, facts={"path": str(kept)}))
        self._journal.add(EntryKind.PLAN, 0.0, self._feed.message)
        if self._feed.terrain is not None:
            self._journal.add(EntryKind.TERRAIN, 0.0, self._feed.terrain)

    def _replay(self) -> None:
        for kind, time_s, message in self._journal.entries():
            if kind == EntryKind.TIME:
                self.kept_time = message
            elif kind not in (EntryKind.PLAN, EntryKind.TERRAIN):
                self._apply(Entry(kind, time_s, content := self._from_ros(kind, message)))
                self.revision = content if kind == EntryKind.REVISION else self.revision

    def _to_ros(self, kind: EntryKind, content: Any) -> Any:
        mission_id = self._feed.mission_id
        if kind in (EntryKind.HEARTBEAT, EntryKind.LEDGER):
            return conversions.to_ros(content, mission_id)
        if kind == EntryKind.REVISION:
            return plan_to_ros(content[0], mission_id, content[1])
        return content if kind == EntryKind.TIME else Float64(data=float(content))

    def _from_ros(self, kind: EntryKind, message: Any) -> Any:
        if kind == EntryKind.HEARTBEAT:
            return conversions.heartbeat_from_ros(message)
        if kind == EntryKind.LEDGER:
            return conversions.ledger_from_ros(message)
        if kind == EntryKind.REVISION:
            return plan_from_ros(message, self._feed.terrain), message.revision
        return message.data

    def _keep_saving(self) -> None:
        record, wait_s = self._saved, SAVE_EVERY_S / 4
        while not self._closing.wait(wait_s):
            if not self._unsaved:
                continue
            for _ in range(len(self._unsaved)):
                record.apply(self._unsaved.popleft())
            begun_s = time.thread_time()
            with suppress(OSError):
                self._journal.sync()
            try:
                if record.has_heard_a_drone:
                    save_mission(record.mission(record.time_s, record.ground_bits), self._out)
                    wait_s = max(SAVE_EVERY_S, (time.thread_time() - begun_s) / SAVE_SHARE)
            except FleetError as error:
                warn(error.finding, every_s=60)

"""Giving a vehicle its station's views, and noting when each was last held for a whole dwell."""

import math
from dataclasses import replace

from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.fleet.protocol.ledger import NEVER, NO_STATION, MissionStation
from drone_fleet_planner.records.sweep import turn_s
from drone_fleet_planner.scenario.survey import CameraSettings
from drone_fleet_planner.vehicles.interface import Fly, Telemetry

# A touring drone whose camera makes no progress leaves after this many planned rounds, and this much more.
PATIENCE_ROUNDS, PATIENCE_S = 1.5, 10.0
POLL_S, ROUNDING_S = 0.2, 1e-6


class LookLog:
    """One drone's looks from its present station. It is not saved: after a restart a new round begins."""

    def __init__(self, camera: CameraSettings) -> None:
        self._camera = camera
        self._station, self._looked_s = NO_STATION, list[float]()
        self._number: int | None = None
        """The command whose looks are counted."""
        self._first = self._counted = 0
        self._next: tuple[int, MissionStation, int] | None = None
        self._begun_s, self._on_view_s, self._has_fault = 0.0, math.inf, False
        self.left: tuple[MissionStation, tuple[float, ...]] = (NO_STATION, ())
        """The last toured station that it has left on this flight, and its looks there."""

    def aimed(self, command: Fly, station: MissionStation, first: int = 0) -> Fly:
        """The command with the station's views, beginning at the one with index `first`."""
        views = tuple(View(pose.heading_deg, pose.pitch_deg) for pose in station.view_poses)
        self._number, self._next = None, (command.number, station, first)
        if not views:
            return command
        return replace(command, heading_deg=views[first].heading_deg, views=views[first:] + views[:first])

    def next_view(self, station: MissionStation) -> int:
        """The view that has waited longest, if this station's sweep is under way."""
        under_way = station.sweeps and station.views == self._station.views
        return (self._first + self._counted) % len(station.views) if under_way else 0

    def nearest_view(self, station: MissionStation, telemetry: Telemetry) -> int:
        """Where to pick up a sweep that was under way before a restart."""
        if not station.sweeps or telemetry.pitch_deg is None:
            return 0
        now = View(telemetry.heading_deg, telemetry.pitch_deg)
        return min(
            range(len(station.views)), key=lambda index: turn_s(self._camera, now, station.views[index])
        )

    def update(self, now_s: float, telemetry: Telemetry) -> None:
        if self._next and self._next[0] == telemetry.finished:
            (self._number, self._station, self._first), self._next = self._next, None
            self._counted, self._looked_s = 0, [NEVER] * len(self._station.view_poses)
            self._begun_s, self._on_view_s = now_s, math.inf
        self._has_fault = bool(telemetry.camera_fault)
        if self._looked_s == [NEVER] and self._number == telemetry.finished:
            self._note_only_view(now_s, telemetry)
        if self._station.sweeps and self._number == telemetry.finished and telemetry.looks > self._counted:
            if not telemetry.camera_fault:
                self._note_looks(telemetry.looks, min(telemetry.looked_s, now_s))
            self._counted = telemetry.looks

    def _note_only_view(self, now_s: float, telemetry: Telemetry) -> None:
        """A vehicle need not count looks while it holds a single view."""
        is_on = telemetry.view == 0 and not telemetry.camera_fault
        self._on_view_s = min(self._on_view_s, now_s) if is_on else math.inf
        if is_on and (telemetry.looks or now_s >= self._on_view_s + self._camera.dwell_s):
            self._looked_s = [now_s]

    def visit_ends_s(self, station: MissionStation, round_s: float, now_s: float) -> float:
        """Now, once each view has had a look or has had its chance. Otherwise, when to ask again."""
        if station != self._station or self._number is None:
            return now_s + POLL_S
        planned_s = self._begun_s + round_s + ROUNDING_S
        last_s = planned_s if self._has_fault else self._begun_s + PATIENCE_ROUNDS * round_s + PATIENCE_S
        if NEVER not in self._looked_s or now_s >= last_s:
            return now_s
        return planned_s if now_s < planned_s else now_s + POLL_S

    def leave(self, station: MissionStation) -> None:
        self.left = (
            station,
            tuple(self._looked_s) if station == self._station else (NEVER,) * len(station.view_poses),
        )

    def _note_looks(self, looks: int, ended_s: float) -> None:
        """Only the last look's time is reported. Any before it are timed back from that, as planned."""
        views, camera = self._station.views, self._camera
        for look in range(looks, max(self._counted, looks - len(views)), -1):
            index = (self._first + look - 1) % len(views)
            self._looked_s[index] = max(ended_s, 0.0)
            ended_s -= camera.dwell_s + turn_s(camera, views[index - 1], views[index])

    def looked_s(self, station: MissionStation) -> tuple[float, ...]:
        """`Heartbeat.looked_s` for a drone that watches from this station."""
        if not station.sweeps:
            return ()
        return tuple(self._looked_s) if station == self._station else (NEVER,) * len(station.views)

    def view(self, station: MissionStation, telemetry: Telemetry) -> int:
        """`Heartbeat.view`, likewise."""
        if telemetry.view < 0 or self._number != telemetry.finished or station != self._station:
            return -1
        return (self._first + telemetry.view) % max(len(station.views), 1)

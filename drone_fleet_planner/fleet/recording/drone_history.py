"""One drone's history, kept from its heartbeats."""

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

from drone_fleet_planner.base.geometry import STRAIGHT_DOWN_DEG, View
from drone_fleet_planner.fleet.protocol.ledger import NEVER, MissionStation
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase, Tally
from drone_fleet_planner.fleet.protocol.phases import MOVING
from drone_fleet_planner.fleet.recording.camera_track import Look, with_camera
from drone_fleet_planner.records.mission import DroneRecord, Track

BEATS_BETWEEN_STILL_SAMPLES = 8


class EnergyAccount(NamedTuple):
    """A drone's energy and running totals at one moment."""

    energy_j: float
    tally: Tally


def _doing(report: Heartbeat) -> tuple[object, ...]:
    """What a track must not skip a change in. A sweep's turns come from its looks."""
    stares = len(report.station.views) == 1 and report.view == 0
    return (report.phase, report.step, bool(report.camera_fault), stares)


class DroneHistory:
    """One drone's heartbeats through a mission: all of them while it moves, and a few while it is still."""

    def __init__(self, drone: int, start_j: float, beat_s: float) -> None:
        self.drone, self.start_j = drone, start_j
        self.last: Heartbeat | None = None
        self.heard_s = 0.0
        self.changes = 0
        """How many battery changes it has begun."""
        self._looks: list[Look] = []
        self._kept: list[Heartbeat] = []
        self._gap_s = BEATS_BETWEEN_STILL_SAMPLES * beat_s

    def add(self, report: Heartbeat, now_s: float) -> None:
        last, self.last, self.heard_s = self.last, report, now_s
        if last is not None and _doing(report) != _doing(last):
            self.changes += last.phase != report.phase == Phase.CHANGING_BATTERY
            if self._kept[-1] is not last:
                self._kept.append(last)
            if report.phase == Phase.EXHAUSTED and report.ran_low_s != NEVER:
                report = report._replace(time_s=max(report.ran_low_s, last.time_s))
        elif last and report.phase not in MOVING and report.time_s < self._kept[-1].time_s + self._gap_s:
            return
        self._kept.append(report)

    def new_looks(self, report: Heartbeat) -> list[tuple[float, int, MissionStation]]:
        """Keep the looks that no earlier heartbeat told of, and return the time, view and station of each."""
        known_s = self._looks[-1].end_s if self._looks else NEVER
        looks = sorted(
            (time_s, view, station)
            for station, times_s in (
                (report.left_station, report.left_looked_s),
                (report.station, report.looked_s),
            )
            if station.sweeps
            for view, time_s in enumerate(times_s)
            if time_s > known_s
        )
        self._looks += [Look(time_s, station.views[view], station.planned) for time_s, view, station in looks]
        return looks

    def samples(self) -> list[Heartbeat]:
        if self.last is None or self._kept[-1].sequence == self.last.sequence:
            return self._kept
        return [*self._kept, self.last]

    def at(self, time_s: float) -> EnergyAccount:
        """The energy and totals at a moment, read between the nearest samples."""
        samples = self.samples()
        if not samples:
            return EnergyAccount(self.start_j, Tally())
        index = bisect_left(samples, time_s, key=lambda report: report.time_s)
        before, after = samples[max(index - 1, 0)], samples[min(index, len(samples) - 1)]
        if after.time_s <= before.time_s or after.tally.added_j != before.tally.added_j:
            return EnergyAccount(before.energy_j, before.tally)
        part = (time_s - before.time_s) / (after.time_s - before.time_s)
        tally = Tally._make(
            old + (new - old) * part for old, new in zip(before.tally, after.tally, strict=True)
        )
        return EnergyAccount(before.energy_j + (after.energy_j - before.energy_j) * part, tally)

    def battery_changes(self, until_s: float) -> int:
        changing = [
            report.phase == Phase.CHANGING_BATTERY for report in self.samples() if report.time_s <= until_s
        ]
        return sum(before and not after for before, after in pairwise(changing))

    def batteries_flown(self) -> int:
        return len({report.tally.added_j for report in self.samples() if report.phase == Phase.HOLDING})

    def record(self, until_s: float, lost: bool, dwell_s: float | None) -> DroneRecord:
        """With `dwell_s`, the track also says where the camera pointed."""
        energy_j, tally = self.at(until_s)
        samples = self.samples()
        count = bisect_left(samples, until_s, key=lambda report: report.time_s)
        rows = [(r.time_s, *r.position, r.energy_j, r.station.planned) for r in samples[: count + 1]]
        if rows and samples[len(rows) - 1].time_s > until_s:
            cut_short = samples[len(rows) - 1]
            rows[-1] = (until_s, *cut_short.position, energy_j, cut_short.station.planned)
        landed = self.last is not None and self.last.phase in (Phase.GROUNDED, Phase.CHANGING_BATTERY)
        track = Track(*zip(*rows, strict=True))
        if dwell_s is not None:
            aims = [
                View(r.heading_deg, STRAIGHT_DOWN_DEG if r.pitch_deg is None else r.pitch_deg)
                for r in samples[: len(rows)]
            ]
            track = with_camera(track, aims, self._looks, dwell_s)
        return DroneRecord(
            id=self.drone,
            energy_start_j=self.start_j,
            energy_left_j=energy_j,
            energy_added_j=tally.added_j,
            flight_j=tally.flight_j,
            radio_j=tally.radio_j,
            landed=landed,
            lost=lost,
            track=track,
        )

"""Which stations were held when, and what was seen from them."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.fleet.protocol.ledger import NOBODY, MissionStation
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.recording.freshness import Freshness, Sighting, fresh_until_s, freshness
from drone_fleet_planner.fleet.recording.overdue import length_s, overdue_spans


class Watcher(NamedTuple):
    """What one drone is doing for the coverage."""

    station: MissionStation
    camera_works: bool = True
    has_swept: bool = True
    """False until it has taken each view of its sweep once."""


class CoverageHistory:
    """The stations held and the looks made through a mission, which give its coverage and its gaps."""

    def __init__(self, context: MissionContext) -> None:
        self.watchers: dict[int, Watcher] = {}
        """By drone, for those that are on a station now."""
        self._plans = [(0.0, context)]
        self._all_held = [(0.0, False)]
        """(time, whether every station that is on no tour is held from then on)."""
        self._sightings: list[Sighting] = []
        self._stares: dict[int, int] = {}
        """By drone, the place in `_sightings` of the view that it is still holding."""
        self._latest: dict[tuple[MissionStation, int], Sighting] = {}
        self._first_station_id = 0

    @property
    def changed_s(self) -> float:
        return self._all_held[-1][0]

    def note(self, drone: int, watcher: Watcher, time_s: float) -> None:
        time_s, station = max(time_s, self.changed_s), watcher.station
        if (place := self._stares.pop(drone, None)) is not None:
            ended = self._sightings[place] = self._sightings[place]._replace(end_s=time_s)
            self._latest[ended.station, 0] = ended
        if station.id == NOBODY:
            self.watchers.pop(drone, None)
        else:
            self.watchers[drone] = watcher
            if watcher.camera_works and len(station.view_poses) == 1:
                self._stares[drone] = len(self._sightings)
                self._sightings.append(Sighting(time_s, math.inf, station, 0))
        self._note_stations(time_s)

    def note_look(self, station: MissionStation, view: int, time_s: float) -> None:
        self._latest[station, view] = look = Sighting(time_s, time_s, station, view)
        self._sightings.append(look)

    def revise(self, context: MissionContext, first_station_id: int, time_s: float) -> None:
        """From now on there is a new plan, whose stations have ids from `first_station_id`."""
        self._first_station_id, time_s = first_station_id, max(time_s, self.changed_s)
        self._plans.append((time_s, context))
        self._note_stations(time_s)

    def share_now(self, now_s: float) -> float:
        """The fresh share. News of a look may still be on its way, so old ones last a silence longer."""
        context = self._plans[-1][1]
        self._latest = {
            key: sighting
            for key, sighting in self._latest.items()
            if sighting.end_s < fresh_until_s(context, sighting) >= now_s - context.silence_s
        }
        seen = np.zeros(context.point_count, dtype=bool)
        for sighting in (*self._latest.values(), *(self._sightings[p] for p in self._stares.values())):
            seen[context.points_seen(sighting.station, sighting.view)] = True
        return int(np.count_nonzero(seen)) / len(seen)

    def freshness(self, until_s: float) -> Freshness:
        """The share at each change and the longest wait, each plan being measured on its own area."""
        parts = [freshness(context, self._sightings, *span) for context, *span in self._periods(until_s)]
        changes: list[tuple[float, float]] = []
        for time_s, share in dict(step for part in parts for step in part.coverage).items():
            if not changes or share != changes[-1][1]:
                changes.append((time_s, share))
        return Freshness(changes, max(part.longest_wait_s for part in parts))

    def gap_s(self, until_s: float) -> float | None:
        """For how long some station has been empty or overdue since all were first held; None until then."""
        changes = [change for change in self._all_held if change[0] < until_s]
        first_s = next((time_s for time_s, all_held in changes if all_held), math.inf)
        steps = pairwise([*changes, (until_s, True)])
        spans = [(start_s, stop_s) for (start_s, all_held), (stop_s, _) in steps if not all_held]
        toured_s = math.inf
        for context, start_s, end_s in self._periods(until_s):
            all_seen_s, overdue = overdue_spans(context, self._sightings, start_s, end_s)
            toured_s = min(toured_s, all_seen_s if all_seen_s <= end_s else math.inf)
            spans += overdue
        first_s = max(first_s, toured_s)
        return length_s(spans, first_s) if first_s < until_s else None

    def _periods(self, until_s: float) -> list[tuple[MissionContext, float, float]]:
        """Each plan, and from when to when it was flown."""
        plans = self._plans[:1] + [plan for plan in self._plans[1:] if plan[0] < until_s]
        ends_s = [start_s for start_s, _ in plans[1:]] + [until_s]
        return [(context, start_s, end_s) for (start_s, context), end_s in zip(plans, ends_s, strict=True)]

    def _note_stations(self, time_s: float) -> None:
        context = self._plans[-1][1]
        alone = {tour.stations[0] for tour in context.plan.assignments if len(tour.stations) == 1}
        planned = {context.stations[station].without_id for station in alone}
        held = {
            station.planned
            for station, _, has_swept in self.watchers.values()
            if has_swept and (station.id >= self._first_station_id or station.without_id in planned)
        }
        self._all_held.append((time_s, held >= alone))

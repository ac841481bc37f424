"""Some stations and their views, with the targets that they are measured against."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drone_fleet_planner.base.compiled import side_by_side
from drone_fleet_planner.base.geometry import Floats, View
from drone_fleet_planner.placement.engine import Run
from drone_fleet_planner.placement.views.halves import cut_in_two, join
from drone_fleet_planner.placement.views.lattice import NOWHERE, points_of
from drone_fleet_planner.placement.views.sight import HALF, SightCache, aimed, empty_cache, slots_of
from drone_fleet_planner.placement.views.site import ViewSite
from drone_fleet_planner.placement.views.state import (
    HEADING,
    NOBODY,
    PITCH,
    VIEW_FIELDS,
    Credits,
    Moves,
    Scratch,
    Stations,
    Work,
    scratch_for,
    set_view,
)
from drone_fleet_planner.placement.views.travel import NO_TRAVEL, Travel
from drone_fleet_planner.placement.views.updates import run_updates
from drone_fleet_planner.records.sweep import cycle_s

_MOST_VIEWS = 400
LONGEST_STRIDE = 16
"""The most that one move shifts a station, in steps of the lattice."""
_UPDATES_PER_CHECKPOINT = 100

Angles = tuple[Floats, ...] | None
"""For each station, rows of heading and pitch in radians. None before views are chosen."""


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Where stations are and what they look at: a layout as it stood at one moment."""

    places: np.ndarray
    points: Floats
    angles: Angles

    @classmethod
    def at(cls, site: ViewSite, places: np.ndarray, angles: Angles = None) -> "Arrangement":
        return cls(places, points_of(site.scene.lattice, places), angles)

    def __len__(self) -> int:
        return len(self.places)

    @property
    def poses(self) -> Floats:
        """One row for each view, as the proof takes them."""
        if self.angles is None:
            return self.points
        points = self.points.repeat([len(angles) for angles in self.angles], axis=0)
        return np.column_stack([points, np.concatenate([np.empty((0, 2)), *self.angles])])

    def in_order(self, order: Sequence[int]) -> "Arrangement":
        angles = self.angles and tuple(self.angles[station] for station in order)
        return Arrangement(self.places[list(order)], self.points[list(order)], angles)

    @property
    def views(self) -> list[tuple[View, ...]]:
        return [_as_views(angles) for angles in self.angles or ()]


def _as_views(angles: Floats) -> tuple[View, ...]:
    return tuple(View(heading % 360, pitch) for heading, pitch in np.degrees(angles).round(6).tolist())


def _uncredited(targets: Floats) -> Credits:
    owners = np.full(len(targets), NOBODY, np.int32)
    return Credits(targets, np.ones(len(targets)), owners, slots=np.zeros_like(owners))


def _joined(first: Any, second: Any) -> Any:
    """Two named tuples of arrays as one."""
    return first._make(map(np.concatenate, zip(first, second, strict=True)))


def _run_in_parts(work: Work, checkpoint: Callable[[], object]) -> int:
    """Returns the updates made."""
    made = 0
    for done in range(0, work.moves.updates, _UPDATES_PER_CHECKPOINT):
        checkpoint()
        updates = min(work.moves.updates - done, _UPDATES_PER_CHECKPOINT)
        made += run_updates(*work._replace(moves=work.moves._replace(updates=updates)))
    return made


class ViewLayout:
    """The layout that is being improved. `updates` counts the work done on it."""

    def __init__(
        self, site: ViewSite, random: np.random.Generator, run: Run | None = None, least_views: int = 1
    ) -> None:
        self.site, self._random, self._run, self._params = site, random, run or Run(), site.params.views
        self.longest_cycle_s = float(site.scenario.coverage.revisit_s)
        self.all_round = False
        """Whether views are not chosen yet, so that each station is taken to see in every direction."""
        self.updates = 0
        fitting = int(min(self.longest_cycle_s / site.scenario.camera.dwell_s, _MOST_VIEWS))
        self._most_views = max(fitting, least_views)
        self._stations = self._blank(0)

    def __len__(self) -> int:
        return len(self._stations.places)

    def use_targets(self, targets: Floats, room: int = 0) -> None:
        """Start again with other targets, and room to add some."""
        self._credits = _uncredited(targets)
        self._make_room(len(targets) + room)
        self._recredit()

    def add_targets(self, targets: Floats) -> None:
        self._credits = _joined(self._credits, _uncredited(targets))
        if len(self.targets) > len(self._scratch.rows):
            self._make_room(2 * len(self.targets))
        else:
            self._give_slots()

    def drop_unseen_targets(self) -> None:
        is_seen = ~self.is_unseen
        self.use_targets(self.targets[is_seen], len(self._scratch.rows) - int(is_seen.sum()))

    def _make_room(self, count: int) -> None:
        self._scratch = self._new_scratch(count)
        self._give_slots(afresh=True)

    def _new_scratch(self, count: int) -> Scratch:
        return scratch_for(count, self._most_views, int(self._random.integers(2**62)))

    def _give_slots(self, afresh: bool = False) -> None:
        self._credits.slots[:] = slots_of(self.site.scene, self.targets)
        needed = int(self._credits.slots.max(initial=0)) + 1
        if afresh or needed > self._cache.states.shape[1]:
            room = len(self._scratch.rows) / max(len(self.targets), 1)
            self._cache: SightCache = empty_cache(self.site.scene.lattice, math.ceil(needed * max(room, 1)))
            self._second: tuple[SightCache, Scratch] | None = None
            """For the second half of a large layout."""

    @property
    def targets(self) -> Floats:
        return self._credits.targets

    @property
    def weights(self) -> Floats:
        return self._credits.weights

    @property
    def places(self) -> np.ndarray:
        return self._stations.places

    @property
    def is_unseen(self) -> np.ndarray:
        return self._credits.owners == NOBODY

    @property
    def unseen(self) -> int:
        return int(np.count_nonzero(self.is_unseen))

    def drop_unseen_insets(self) -> None:
        """An inset only saves proofs, so it goes from any target that it may be keeping unseen."""
        rows = np.flatnonzero(self.is_unseen & (self.targets[:, HALF] > 0))
        if len(rows):
            self.targets[rows] = self.site.spot_targets(self.targets[rows, :2], self.site.certifier.leaf_half)

    def forget_weights(self, share: float = 1.0) -> None:
        self._credits.weights[:] += share * (1 - self._credits.weights)

    def improve(
        self,
        updates: float,
        *,
        temperature: float = 0.0,
        jump_share: float | None = None,
        growth: float = 0.0,
        longest_stride: int = LONGEST_STRIDE,
        trials: int | None = None,
        station: int = NOBODY,
        travel: Travel = NO_TRAVEL,
    ) -> None:
        """Make this many updates, shared among the stations. `Moves` explains the options."""
        if not len(self) or (station != NOBODY and not jump_share and self.places[station] == NOWHERE):
            return
        if jump_share is None:
            may_jump = longest_stride >= self._params.least_jump_stride and station == NOBODY
            jump_share = self._params.jump_share * may_jump
        moves = Moves(
            updates=math.ceil(updates),
            trials=self._params.trials if trials is None else trials,
            all_round=self.all_round,
            longest_cycle_s=float(self.longest_cycle_s),
            temperature=float(temperature),
            jump_share=float(jump_share),
            growth=float(growth),
            longest_stride=longest_stride,
            station=int(station),
        )
        if station == NOBODY and travel is NO_TRAVEL and len(self) >= self._params.least_to_halve:
            self._improve_halves(moves)
        else:
            scene = self.site.scene
            work = Work(scene, self._cache, self._stations, self._credits, moves, self._scratch, travel)
            self.updates += _run_in_parts(work, self._run.checkpoint if station == NOBODY else lambda: None)

    def _improve_halves(self, moves: Moves) -> None:
        scene, moves = self.site.scene, moves._replace(updates=math.ceil(moves.updates / 2))
        if self._second is None:
            cache = empty_cache(scene.lattice, self._cache.states.shape[1])
            self._second = cache, self._new_scratch(len(self._scratch.rows))
        # Stations cannot help one another across the cut, so it is somewhere else each time.
        share = self._random.uniform(*self._params.cut_shares)
        halves = cut_in_two(scene, self._stations, self._credits, share)
        spaces = (self._cache, self._scratch), self._second
        works = [
            Work(scene, cache, half.stations, half.credits, moves, scratch, NO_TRAVEL)
            for half, (cache, scratch) in zip(halves, spaces, strict=True)
        ]
        self.updates += sum(side_by_side(_run_in_parts, works, self._run.checkpoint))
        join(scene, halves, self._stations, self._credits)

    def anneal(self, updates: float, reheat: float, longest_stride: int) -> None:
        """Make this many updates of each station, cooling from `reheat` times the full temperature."""
        hottest = reheat * self._params.temperature * len(self.targets) / max(len(self), 1)
        stage_updates = updates * len(self) / self._params.stages
        for left in np.linspace(1, 0, self._params.stages):
            self.improve(stage_updates, temperature=hottest * left**2, longest_stride=longest_stride)

    def add_station(self) -> bool:
        """Add one beside unseen ground. If no free place is found to help, add none and return False."""
        self._stations = _joined(self._stations, self._blank(1))
        unseen, station = self.unseen, len(self) - 1
        trials = self._params.first_trials * (1 if self.all_round else min(self._most_views, 4))
        for _ in range(3):
            self.improve(1, jump_share=1, trials=trials, station=station)
        if self.unseen >= unseen and self._move_to_a_viewpoint(station):
            self.improve(1, trials=trials, station=station)
        if self.unseen >= unseen:
            self.remove(station)
            return False
        return True

    def _move_to_a_viewpoint(self, station: int) -> bool:
        """Random places may all miss ground that few places see, so go to one that is known to see it."""
        site, stations = self.site, self._stations
        targets = self._random.permutation(self.targets[self.is_unseen])[: self._params.viewpoints_tried]
        places, others = site.places_seeing(targets), points_of(site.scene.lattice, stations.places[:station])
        points = points_of(site.scene.lattice, places)
        usable = np.flatnonzero(places != NOWHERE)
        usable = usable[site.airspace.has_room(points[usable], others)]
        if not len(usable):
            return False
        self._aim_from(station, places[usable[0]], targets[usable[0]])
        return True

    def add_station_at(self, place: int, target: Floats) -> None:
        """With one view, which is aimed at the target."""
        self._stations = _joined(self._stations, self._blank(1))
        self._aim_from(len(self) - 1, place, target)

    def _aim_from(self, station: int, place: int, target: Floats) -> None:
        scene, stations = self.site.scene, self._stations
        stations.places[station], stations.view_counts[station] = place, not self.all_round
        offset = target[:3] - points_of(scene.lattice, np.array([place]))[0]
        set_view(scene, stations.views[station, 0], *aimed(scene, *offset))

    def worth_of(self, station: int) -> float:
        """The weight of the targets that only this station sees."""
        self.improve(1, trials=0, station=station)
        return float(self._stations.worth[station])

    def remove_least_useful(self) -> None:
        self._recredit()
        self.remove(int(np.argmin(self._stations.worth)))

    def remove(self, station: int) -> None:
        self.improve(1, trials=0, station=station)  # hands over the targets that others see too
        self._stations = Stations._make(np.delete(values, station, axis=0) for values in self._stations)
        owners = self._credits.owners
        owners[owners == station] = NOBODY
        owners[owners > station] -= 1

    def _recredit(self) -> None:
        """An update with no trials only settles who sees what."""
        for station in range(len(self)):
            self.improve(1, trials=0, station=station)

    def choose_views(self) -> None:
        """Stop taking the stations to see all around, and give each its first views."""
        self.all_round = False
        for station in range(len(self)):
            self.improve(1, longest_stride=0, trials=self._params.first_trials * 4, station=station)
        self._credits.owners[:] = NOBODY
        for station in np.flatnonzero(self._stations.view_counts == 0)[::-1]:
            self.remove(station)
        self._recredit()

    def shorten_cycles(self, longest_s: float) -> None:
        """Take the least useful views from each station whose cycle is longer."""
        self.longest_cycle_s = longest_s
        stations = self._stations
        for station in range(len(self)):
            while self.cycle_s(station) > longest_s:
                count = stations.view_counts[station]
                views, worth = stations.views[station, :count].copy(), []
                stations.view_counts[station] -= 1
                for dropped in range(count):
                    stations.views[station, : count - 1] = np.delete(views, dropped, axis=0)
                    worth.append(self.worth_of(station))
                stations.views[station, : count - 1] = np.delete(views, np.argmax(worth), axis=0)
                self.improve(1, trials=0, station=station)

    def cycles_s(self) -> list[float]:
        return [self.cycle_s(station) for station in range(len(self))]

    def cycle_s(self, station: int) -> float:
        return cycle_s(self.site.scenario.camera, _as_views(self._angles(station)))

    def _angles(self, station: int) -> Floats:
        count = self._stations.view_counts[station]
        return self._stations.views[station, :count, HEADING : PITCH + 1].copy()

    def arrangement(self) -> Arrangement:
        angles = None if self.all_round else tuple(map(self._angles, range(len(self))))
        return Arrangement.at(self.site, self.places.copy(), angles)

    def restore(self, arrangement: Arrangement) -> None:
        self.all_round, self._stations = arrangement.angles is None, self._blank(len(arrangement))
        self._stations.places[:] = arrangement.places
        for station, angles in enumerate(arrangement.angles or ()):
            self._stations.view_counts[station] = len(angles)
            for view, (heading, pitch) in zip(self._stations.views[station], angles, strict=False):
                set_view(self.site.scene, view, heading, pitch)
        self._credits.owners[:] = NOBODY
        self._recredit()

    def _blank(self, count: int) -> Stations:
        views = np.zeros((count, self._most_views + 1, VIEW_FIELDS))
        return Stations(np.full(count, NOWHERE), np.zeros(count, np.int64), views, np.zeros(count))

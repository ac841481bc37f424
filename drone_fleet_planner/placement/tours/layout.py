"""Stations, their views and their tours, improved together.

Time has a price in the weight of targets. A station moves, turns or gives up a view wherever the time saved
is worth more than the targets lost, and lost targets grow heavier until some station takes them back.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.flight.pace import pace_of
from drone_fleet_planner.placement.tours.routing import Orders, laps_s, share_stations
from drone_fleet_planner.placement.views.lattice import NOWHERE, coarse_places, points_of
from drone_fleet_planner.placement.views.layout import Arrangement, ViewLayout
from drone_fleet_planner.placement.views.sight import mark_all_round
from drone_fleet_planner.placement.views.travel import Travel, estimate_legs_s

_STRIDE = 3
_PLACES_TRIED = 400
_FIRST_UPDATES = 3
_BALANCE = 1.0
"""How fast the price of a tour's time follows its lap's excess over the mean."""
_PRICE_RANGE = (0.3, 3.0)


class Snapshot(NamedTuple):
    """A `TourLayout` as it stood at one moment."""

    lap_s: float
    unseen: int
    arrangement: Arrangement
    orders: Orders


class TourLayout:
    """Tours over the stations of a `ViewLayout`. Stations are added and removed only through this."""

    def __init__(self, layout: ViewLayout, count: int, random: np.random.Generator) -> None:
        self.layout, self._count, self._random = layout, count, random
        self._site, self._lattice = layout.site, layout.site.scene.lattice
        self._pace = pace_of(layout.site.scenario.flight)
        self._candidates = coarse_places(self._lattice, _STRIDE)
        self._candidate_points = points_of(self._lattice, self._candidates)
        self.price = 1.0
        """The weight that a second is worth on an average tour."""
        self.orders: Orders = []
        self._factors = np.ones(len(layout))
        """For each station, its tour's price over the average."""
        self.reroute(effort=1.0)

    def longest_lap_s(self) -> float:
        """An estimate, on which the search works."""
        return float(laps_s(*times_s(self.layout), self.orders).max())

    def snapshot(self) -> Snapshot:
        orders = [list(order) for order in self.orders]
        return Snapshot(self.longest_lap_s(), self.layout.unseen, self.layout.arrangement(), orders)

    def restore(self, snapshot: Snapshot) -> None:
        self.layout.restore(snapshot.arrangement)
        self.orders = [list(order) for order in snapshot.orders]
        self._factors = np.ones(len(self.layout))

    def reroute(self, effort: float, afresh: bool = False) -> None:
        """Share the stations again, and make time dearer on the longer tours."""
        (legs_s, visits_s), seed = times_s(self.layout), int(self._random.integers(2**31))
        start = () if afresh else self.orders
        found = share_stations(legs_s, visits_s, self._count, seed=seed, effort=effort, start=start)
        if not afresh or laps_s(legs_s, visits_s, found).max() < self.longest_lap_s():
            self.orders = found
        laps = laps_s(legs_s, visits_s, self.orders)
        for order, lap_s in zip(self.orders, laps, strict=True):
            self._factors[order] = self._factors[order].mean() * (lap_s / laps.mean()) ** _BALANCE
        self._factors = np.clip(self._factors / self._factors.mean(), *_PRICE_RANGE)

    def improve(self, updates: float, temperature_s: float, growth: float, saves_time: bool = True) -> None:
        """So many updates of each station, on average."""
        layout, travel = self.layout, self._travel(saves_time)
        layout.improve(
            updates * len(layout),
            temperature=temperature_s * self.price,
            jump_share=0.0,
            growth=growth,
            travel=travel,
        )

    def try_station(self) -> None:
        """Add one for a heavy unseen target, where that is least out of a tour's way. It stays if it pays."""
        layout = self.layout
        weights = layout.weights * layout.is_unseen
        target = layout.targets[self._random.choice(len(weights), p=weights / weights.sum())]
        places = self._places_seeing(target)
        if not len(places):
            return
        following = self._travel().neighbours[:, 1]
        there_s = estimate_legs_s(self._lattice, self._pace, layout.places, places)
        back_s = estimate_legs_s(self._lattice, self._pace, places, layout.places[following]).T
        direct_s = estimate_legs_s(self._lattice, self._pace, layout.places, layout.places[following])
        detours_s = there_s + back_s - direct_s.diagonal()[:, None]
        before, best = np.unravel_index(np.argmin(detours_s * self._factors[:, None]), detours_s.shape)
        if len(self.orders) < self._count:
            self.orders.append([len(layout)])
        else:
            order = next(order for order in self.orders if before in order)
            order.insert(order.index(int(before)) + 1, len(layout))
        self._factors = np.append(self._factors, self._factors[before])
        layout.add_station_at(int(places[best]), target)
        layout.improve(_FIRST_UPDATES, station=len(layout) - 1, travel=self._travel())
        self._drop_if_dear(len(layout) - 1)

    def drop_dear_stations(self, share: float) -> None:
        """Those whose own targets are worth less than this share of the time that they take."""
        for station in range(len(self.layout))[::-1]:
            self._drop_if_dear(station, share)

    def _drop_if_dear(self, station: int, share: float = 1.0) -> None:
        order = next(order for order in self.orders if station in order)
        if len(order) == 1:
            return
        place = order.index(station)
        places = self.layout.places[[order[place - 1], station, order[(place + 1) % len(order)]]]
        legs_s = estimate_legs_s(self._lattice, self._pace, places, places)
        visit_s = max(self.layout.cycle_s(station), self._site.scene.dwell_s)
        saved_s = legs_s[0, 1] + legs_s[1, 2] - legs_s[0, 2] + visit_s
        if self.layout.worth_of(station) <= share * self.price * self._factors[station] * saved_s:
            self.layout.remove(station)
            self._factors = np.delete(self._factors, station)
            self.orders = [[k - (k > station) for k in order if k != station] for order in self.orders]

    def _places_seeing(self, target: Floats) -> NDArray[np.int64]:
        site, points = self._site, self._candidate_points
        near = np.flatnonzero(np.hypot(*(points[:, :2] - target[:2]).T) < site.scene.jump_m)
        places = self._candidates[self._random.permutation(near)[:_PLACES_TRIED]]
        marks = np.empty((1, len(places)), bool)
        mark_all_round(site.scene, target[None], places, marks)
        places = np.append(places[marks[0]], site.places_seeing(target[None]))
        places = places[places != NOWHERE]
        others = points_of(self._lattice, self.layout.places)
        return places[site.airspace.has_room(points_of(self._lattice, places), others)]

    def _travel(self, saves_time: bool = True) -> Travel:
        neighbours = np.empty((len(self.layout), 2), np.int64)
        for order in self.orders:
            neighbours[order] = np.column_stack([np.roll(order, 1), np.roll(order, -1)])
        return Travel(self.price * self._factors, neighbours, self._pace, saves_time)


def times_s(layout: ViewLayout) -> tuple[Floats, Floats]:
    """The estimated time of the leg between each two stations, and the time at each."""
    site = layout.site
    legs_s = estimate_legs_s(site.scene.lattice, pace_of(site.scenario.flight), layout.places, layout.places)
    return legs_s, np.maximum(layout.cycles_s(), site.scene.dwell_s)

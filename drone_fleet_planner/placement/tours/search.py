"""Choosing between hovering and touring, and how many tours, for each kind of request."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.geometry import Floats, Point, Pose
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.tours import tour_paths
from drone_fleet_planner.placement.engine import Run
from drone_fleet_planner.placement.params import QUICK_EFFORT
from drone_fleet_planner.placement.tours.annealing import crossing_s, see_most, shorten_laps
from drone_fleet_planner.placement.tours.layout import TourLayout, times_s
from drone_fleet_planner.placement.tours.routing import Orders, laps_s, share_stations
from drone_fleet_planner.placement.views.goals import Goal, ShareSeen
from drone_fleet_planner.placement.views.layout import Arrangement, ViewLayout
from drone_fleet_planner.placement.views.search import ViewSearch
from drone_fleet_planner.placement.views.site import ViewSite
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.records.tour import Tour

Completion = Callable[[Plan], Plan]
"""Adds the relays, legs and lanes with which a plan would be flown."""

_ROUGH_EFFORT = 0.02
_SURELY_TOURS = 5
_MAYBE_TOURS = 1.5
"""Revisit times, in crossing times, from which tours are sure to help, and may."""
_HOVERING_OVER_ROUGH = 0.6
"""A full search may need as few as this share of a rough one's stations."""
_FIRST_GAIN, _LATER_GAIN = 1.25, 1.05
"""How far over the revisit time a lap may be for annealing to be worth a try: the first, and later ones."""
_COUNTING_EFFORT = 0.2


@dataclass(frozen=True, eq=False)
class Candidate:
    """Stations, numbered tour by tour, and what it takes to fly them."""

    arrangement: Arrangement
    tours: tuple[Tour, ...]
    drones: int
    """Relays included."""
    revisit_s: float


def stations_of(arrangement: Arrangement) -> tuple[Station, ...]:
    return tuple(
        Station(index, Pose._make((*point, views[0].heading_deg)), views=views)
        for index, (point, views) in enumerate(
            zip(arrangement.points.tolist(), arrangement.views, strict=True)
        )
    )


class TourSearch:
    """Finds stations for drones that may tour. `best` meets the request, or is None until something does."""

    def __init__(
        self,
        site: ViewSite,
        random: np.random.Generator,
        run: Run,
        effort: float,
        launch_point: Point | None = None,
        complete: Completion | None = None,
    ) -> None:
        self._site, self._random, self._run, self._effort = site, random, run, effort
        self._launch_point, self._complete = launch_point, complete
        self._limit_s, self._drones = site.scenario.coverage.revisit_s, site.scenario.placement.drones
        self._airspace = Airspace(site.ground, site.scenario.flight, site.airspace.roof)
        self.hovering = ViewSearch(site, random, run, effort)
        self.touring: Candidate | None = None
        """The best with tours, for as long as it beats hovering."""
        self._seeing_most: Candidate | None = None

    @property
    def best(self) -> Arrangement | None:
        return self.touring.arrangement if self.touring else self.hovering.best

    @property
    def drones(self) -> int:
        """The camera drones of `best`."""
        tours = self.touring.tours if self.touring else ()
        return len(self.best or ()) - sum(len(tour.stations) - 1 for tour in tours)

    @property
    def lacks_drones(self) -> bool:
        """Whether `best` only sees as much as it can with all the drones. Other tours go wherever needed."""
        is_partial = self.touring is self._seeing_most if self.touring else not self.hovering.is_proved
        return is_partial and self.drones >= (self._drones or math.inf)

    def run(self) -> None:
        crossings = self._limit_s / crossing_s(self._site)
        if not self._site.scenario.placement.tours or not self._limit_s:
            self.hovering.run()
        elif self._drones is None and crossings < _MAYBE_TOURS and self._effort <= QUICK_EFFORT:
            self.hovering.run()  # a quick plan has stations close enough to tour, but a better one saves more
        elif self._drones is None:
            self._find_fewest(crossings >= _SURELY_TOURS)
        elif math.isinf(self._limit_s):
            self._revisit_soonest(self._drones)
        else:
            self.hovering.run()
            if self.hovering.best and not self.hovering.is_proved and crossings >= _MAYBE_TOURS:
                self._see_most(self._drones)

    def _revisit_soonest(self, drones: int) -> None:
        start = self._rough_start()
        if start.best is None:
            return
        if drones >= _HOVERING_OVER_ROUGH * len(start.best):
            self.hovering.run()
        layout, goal = start.hand_over()
        if self.hovering.is_proved and self.hovering.best:
            hovering_s = self._candidate(self.hovering.best, []).revisit_s
            if hovering_s > _MAYBE_TOURS * crossing_s(self._site):
                found = self._toured(layout, goal, drones)
                self.touring = found if found.revisit_s < hovering_s else None
        else:
            self._toured(layout, goal, drones)

    def _find_fewest(self, surely_tours: bool) -> None:
        start = self._rough_start() if surely_tours else self.hovering
        if not surely_tours:
            start.run()
        if start.best is None:
            return
        stations, (layout, goal) = len(start.best), start.hand_over()
        too_few, enough, gain = 0, stations, _FIRST_GAIN
        while too_few + 1 < enough:
            count = self._fewest_tours(layout, range(too_few + 1, enough), gain * self._limit_s)
            if count == enough:
                break
            if self._toured(layout, goal, count).revisit_s <= self._limit_s:
                enough = count
            else:
                too_few = count
            gain = _LATER_GAIN
        if surely_tours and (not self.touring or self.touring.drones >= int(_HOVERING_OVER_ROUGH * stations)):
            self.hovering.run()
        if self.touring and self.hovering.best:
            hovering = self._candidate(self.hovering.best, [])
            self.touring = self.touring if self.touring.drones < hovering.drones else None

    def _see_most(self, drones: int) -> None:
        """If the tours nearly meet the goal, they may be enough to prove it."""
        assert self.hovering.best is not None
        layout = ViewLayout(self._site, self._random, self._run)
        share = ShareSeen(layout, math.inf)
        layout.restore(self.hovering.best)
        hovering_share, tours = share.proved(), TourLayout(layout, drones, self._random)

        def candidate() -> Candidate:
            return self._candidate(layout.arrangement(), tours.orders)

        report = partial(self._run.report, f"Lengthening {_tours(drones)}")
        if not see_most(tours, lambda: candidate().revisit_s, self._limit_s, self._effort, report):
            return
        if share.proved() > hovering_share:
            self.touring = self._seeing_most = candidate()
        wanted = min(share.share_in_view, self._site.scenario.coverage.goal)
        if share.estimate >= self._site.params.worth_completing * wanted:
            most, self.touring = self.touring, None
            try:
                self._toured(*self._rough_start().hand_over(), drones)
            finally:
                self.touring = self.touring or most

    def _rough_start(self) -> ViewSearch:
        start = ViewSearch(
            self._site, self._random, self._run, min(_ROUGH_EFFORT, self._effort), is_rough=True
        )
        start.run()
        return start

    def _fewest_tours(self, layout: ViewLayout, counts: range, limit_s: float) -> int:
        """The first of the counts for which routing alone gives short enough laps, or the end of them."""
        legs_s, visits_s = times_s(layout)

        def is_enough(count: int) -> bool:
            orders = share_stations(legs_s, visits_s, count, effort=_COUNTING_EFFORT)
            return bool(laps_s(legs_s, visits_s, orders).max() <= limit_s)

        return counts.start + bisect_left(counts, True, key=is_enough)

    def _toured(self, layout: ViewLayout, goal: Goal, count: int) -> Candidate:
        """The layout, which meets the goal, improved for so many tours. It meets the goal afterwards too."""
        tours = TourLayout(layout, count, self._random)
        first = self._keep(self._candidate(layout.arrangement(), tours.orders))
        if shorten_laps(tours, goal, self._effort, partial(self._run.report, f"Shortening {_tours(count)}")):
            found = self._keep(self._candidate(layout.arrangement(), tours.orders))
            if found.revisit_s <= first.revisit_s:
                return found
        layout.restore(first.arrangement)
        return first

    def _keep(self, found: Candidate) -> Candidate:
        def merit(candidate: Candidate) -> tuple[int, float]:
            return candidate.drones if self._drones is None else 0, candidate.revisit_s

        if found.revisit_s <= self._limit_s and (not self.touring or merit(found) < merit(self.touring)):
            self.touring = found
        return found

    def _candidate(self, arrangement: Arrangement, orders: Orders) -> Candidate:
        """Timed on the paths that would really be flown. Where there are none, the time is infinite."""
        if orders:
            orders = [self._from_nearest(order, arrangement.points) for order in orders]
            arrangement = arrangement.in_order([station for order in orders for station in order])
        ends = accumulate(map(len, orders), initial=0)
        tours = tuple(Tour(tuple(range(first, end))) for first, end in pairwise(ends) if end - first > 1)
        site = self._site
        plan = Plan(
            site.scenario, stations_of(arrangement), site.ground, launch_point=self._launch_point, tours=tours
        )
        for complete in filter(None, (self._complete, self._with_legs)):
            try:
                flown = complete(plan)
            except InfeasibleError:
                continue
            return Candidate(arrangement, flown.tours, len(flown.assignments), flown.revisit_s)
        return Candidate(arrangement, tours, len(plan.assignments), math.inf)

    def _with_legs(self, plan: Plan) -> Plan:
        points, orders = [s.pose.point for s in plan.stations], [tour.stations for tour in plan.assignments]
        return replace(plan, tours=tour_paths(self._airspace, None, points, orders)[0])

    def _from_nearest(self, order: list[int], points: Floats) -> list[int]:
        """The same tour, begun at the station that is nearest to the launch point."""
        first = int(np.argmin(np.hypot(*(points[order] - (self._launch_point or (0, 0, 0)))[:, :2].T)))
        return order[first:] + order[:first]


def _tours(count: int) -> str:
    return "the tour" if count == 1 else f"{count} tours"

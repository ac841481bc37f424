"""The engine for cameras that tilt or sweep, whether their drones hover or tour."""

import math

import numpy as np

from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.placement.engine import Best, Run
from drone_fleet_planner.placement.params import QUICK_EFFORT
from drone_fleet_planner.placement.results import Solution
from drone_fleet_planner.placement.tours.search import Completion, TourSearch, stations_of
from drone_fleet_planner.placement.views.site import ViewSite


class TourEngine:
    """A full search may have nothing to show until late, so a quick one stands in for it after a stop."""

    def __init__(
        self, site: ViewSite, run: Run, launch_point: Point | None, complete: Completion | None
    ) -> None:
        self._site, self._run, self._launch_point, self._complete = site, run, launch_point, complete
        self._searches: list[TourSearch] = []

    def search(self) -> None:
        effort = self._site.scenario.placement.effort
        if self._run.stop.is_timed and effort > QUICK_EFFORT:
            self._search(QUICK_EFFORT)
        self._search(effort)
        # A deadline that was never reached must not change the plan.
        del self._searches[:-1]

    def wrap_up(self) -> None:
        if self.best() is None:
            self._run.begin_last_step("Completing a quick plan (Ctrl-C again gives up)")
            self._search(QUICK_EFFORT)

    def _search(self, effort: float) -> None:
        random = np.random.default_rng(self._site.scenario.placement.seed)
        self._searches.append(
            TourSearch(self._site, random, self._run, effort, self._launch_point, self._complete)
        )
        self._searches[-1].run()

    @property
    def _leader(self) -> TourSearch | None:
        return min((search for search in self._searches if search.best is not None), key=_rank, default=None)

    def best(self) -> Best | None:
        return Best(*_rank(search)[1:]) if (search := self._leader) else None

    def solution(self) -> Solution:
        search = self._leader
        if search is None or (found := search.best) is None:
            return Solution(np.empty((0, 5)), (), 0, lacks_drones=False)
        tours = search.touring.tours if search.touring else ()
        stations = stations_of(found if tours else found.in_order(self._site.in_rows(found.points).tolist()))
        poses, views = tuple(s.pose for s in stations), tuple(s.views for s in stations)
        return Solution(found.poses, poses, search.drones, search.lacks_drones, views=views, tours=tours)

    def lower_bound(self, solution: Solution, share: float) -> int:
        """From the furthest that a view reaches, so it is seldom near the truth."""
        reach_m = self._site.rule.stretch * self._site.rule.reach_m
        return (
            1 if solution.tours else math.ceil(share * self._site.ground.area.area / (math.pi * reach_m**2))
        )


def _rank(search: TourSearch) -> tuple[bool, int, float]:
    """Whether it falls short of the goal, its camera drones, and its revisit time if they tour."""
    if search.touring:
        return False, search.drones, search.touring.revisit_s
    return not search.hovering.is_proved, search.drones, 0.0

"""Running the search for views and tours so that a deadline or Ctrl-C still leaves a plan."""

import math

import numpy as np

from drone_fleet_planner.base.findings import Finding
from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.placement.best_so_far import (
    INTERRUPTED,
    OUT_OF_TIME,
    BestSoFar,
    OutOfTimeError,
    described,
)
from drone_fleet_planner.placement.tours.search import Completion, TourSearch
from drone_fleet_planner.placement.views.places import HURRIED_EFFORT
from drone_fleet_planner.placement.views.site import ViewSite

_HURRYING = "Completing a quick plan (Ctrl-C again gives up)"


def search_views(
    site: ViewSite, report: BestSoFar, launch_point: Point | None, complete: Completion | None
) -> tuple[TourSearch, Finding | None]:
    """The search with the best plan, and why it was cut short if it was."""
    searches: list[TourSearch] = []

    def run(effort: float, progress: Progress) -> None:
        random = np.random.default_rng(site.scenario.placement.seed)
        searches.append(TourSearch(site, random, progress, effort, launch_point, complete))
        searches[-1].run()

    def best() -> TourSearch | None:
        return min((search for search in searches if search.best is not None), key=_rank, default=None)

    report.describe = lambda: described(*_rank(search)[1:]) if (search := best()) else None
    effort = site.scenario.placement.effort
    try:
        # A full search may have nothing to show until late, so a deadline gets a quick one first.
        if report.has_deadline and effort > HURRIED_EFFORT:
            run(HURRIED_EFFORT, report)
        run(effort, report)
        return searches[-1], None
    except OutOfTimeError:
        cut_short = OUT_OF_TIME
    except KeyboardInterrupt:
        cut_short, report.stop_share = INTERRUPTED, math.inf
        if best() is None:
            run(HURRIED_EFFORT, lambda _, share: report(_HURRYING, share))
    return best() or searches[-1], cut_short


def _rank(search: TourSearch) -> tuple[bool, int, float]:
    """Whether it falls short of the goal, its camera drones, and its revisit time if they tour."""
    if search.touring:
        return False, search.drones, search.touring.revisit_s
    return not search.hovering.is_proved, search.drones, 0.0

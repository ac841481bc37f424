"""The search for the fewest stations with views, and then for their shortest cycles."""

import math
from functools import partial

import numpy as np

from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.camera.faces import half_angles
from drone_fleet_planner.placement.fleet_size import refuse_if_too_many
from drone_fleet_planner.placement.views.districts import choose_places
from drone_fleet_planner.placement.views.gaps import Gaps
from drone_fleet_planner.placement.views.goals import AllSeen, Goal, ShareSeen
from drone_fleet_planner.placement.views.layout import Arrangement, ViewLayout
from drone_fleet_planner.placement.views.places import HURRIED_EFFORT
from drone_fleet_planner.placement.views.site import ViewSite

_GLANCE = 8
"""Visits to each station: enough where there are stations to spare."""
_PATIENCE = 150
"""The same where there are none."""
_LEAST_PATIENCE = 30
_LARGE_FLEET = 20
"""Larger fleets get fewer visits to each station, so that they still finish."""
_VAST_FLEET = 80
"""From this size on, each gets only the least visits times the effort, and fleets are tried in steps."""
_VAST_STEP = 0.025
_ATTEMPTS = 2
_VIEW_REHEAT = 0.3
_FIRST_CUT = 0.15
_LEAST_CUT_S = 2.0
_LET_OUT = 0.05
"""Cuts and steps back are shares of the first cycle that was proved."""
_GREEDY_OVER_FINAL = 1.6
_STATIONS_TO_A_STEP = 25
_NEARLY_ALL = 0.9995
"""A goal above this share of what is in view is pursued as full coverage."""
WORTH_COMPLETING = 0.985
_WIDEST_ALL_ROUND = 1.0
"""A lens whose corners are further off its axis than this tangent sees much more than a sphere holds."""


class ViewSearch:
    """Finds stations for cameras that tilt or sweep. `best` meets the request, or is None until one does."""

    def __init__(
        self,
        site: ViewSite,
        random: np.random.Generator,
        progress: Progress,
        effort: float,
        is_rough: bool = False,
    ) -> None:
        """A rough search stops at the first layout that meets `coverage.goal`, whatever its size."""
        self._is_rough, self._drones = is_rough, None if is_rough else site.scenario.placement.drones
        self._site, self._random, self._progress, self._effort = site, random, progress, effort
        self._layout = ViewLayout(site, random)
        self._kept = self._layout.arrangement()
        self._is_proving, self._share_done = False, 0.0
        self.best: Arrangement | None = None

    def run(self) -> None:
        scenario, self._layout.all_round = self._site.scenario, _can_look_all_round(self._site)
        drones, goal = self._drones, scenario.coverage.goal
        self._progress("Finding a first layout", 0.0)
        share = ShareSeen(self._layout, goal if drones is None else math.inf)
        if not share.share_in_view:
            return
        if drones is not None:
            self._see_most(share, drones)
        elif goal < _NEARLY_ALL * share.share_in_view:
            self._see_share(share)
        else:
            self._see_all()
        if self._is_proving and not self._is_rough:
            self._shorten_cycles(drones or len(self._layout))

    @property
    def is_proved(self) -> bool:
        """Whether `best` is known to meet `coverage.goal`, and does not merely see as much as it can."""
        return self._is_proving and self.best is not None

    def hand_over(self) -> tuple[ViewLayout, Goal]:
        """The layout at `best`, and the goal that it was proved for, for another search to go on with."""
        assert self.best is not None
        self._layout.longest_cycle_s = self._site.scenario.coverage.revisit_s
        self._layout.restore(self.best)
        return self._layout, self._goal

    def _see_share(self, goal: ShareSeen) -> None:
        self._start_greedily(goal)
        goal.fit_targets()
        self._reduce_roughly()
        goal.demand_proof()
        if self._layout.all_round and self._effort > HURRIED_EFFORT:
            self._grow()
            near_miss = self._shrink(_ATTEMPTS)
            if near_miss and len(near_miss) < _VAST_FLEET and self._is_enough_with_views(near_miss):
                self._shrink(attempts=1)
                return
        self._prove_views(attempts=1 if self._layout.all_round else _ATTEMPTS)

    def _is_enough_with_views(self, places: Arrangement) -> bool:
        """A frame's corners reach further than looking all around allows for, which may save a station."""
        layout = self._layout
        layout.restore(places)
        layout.choose_views()
        self._is_proving = any(self._pursue(2 * self._patience, reheat=1.0) for _ in range(_ATTEMPTS))
        if self._is_proving:
            self._keep()
        else:
            layout.restore(self._kept)
        return self._is_proving

    def _see_all(self) -> None:
        layout, site = self._layout, self._site
        gaps, least = Gaps(site, self._random), 1
        if layout.all_round:
            found, hard_spots = choose_places(site, gaps, self._random, self._progress, self._effort)
            self._goal: Goal = AllSeen(layout, gaps, hard_spots)
            layout.restore(Arrangement.at(site, found))
            least = len(found)
        else:
            self._start_greedily(AllSeen(layout, gaps, site.spot_targets(np.empty((0, 2)))))
            self._reduce_roughly()
        self._goal.demand_proof()
        self._prove_views(_ATTEMPTS, least)

    def _see_most(self, goal: ShareSeen, drones: int) -> None:
        """If they nearly see everything, they may be enough to prove it."""
        layout, self._goal = self._layout, goal
        while len(layout) < drones and layout.unseen and layout.add_station():
            self._progress("Finding a first layout", 0.0)
        self._pursue(2 * self._patience, reheat=1.0)
        was_all_round = layout.all_round
        if was_all_round:
            layout.choose_views()
        goal.demand_proof()
        self._pursue(2 * self._patience, reheat=1.0)
        self.best = most = layout.arrangement()
        if goal.estimate >= WORTH_COMPLETING * goal.share_in_view:
            self._layout = ViewLayout(self._site, self._random)
            self._layout.all_round = was_all_round
            self._see_all()
            if len(self._kept) > drones:
                self.best, self._is_proving = most, False

    def _start_greedily(self, goal: Goal) -> None:
        self._goal = goal
        while not goal.is_near() and self._layout.add_station():
            self._progress("Finding a first layout", 0.0)
            refuse_if_too_many(len(self._layout) / _GREEDY_OVER_FINAL, self._site)

    def _reduce_roughly(self) -> None:
        self._grow(_GLANCE)
        if self._effort > HURRIED_EFFORT:
            self._shrink(attempts=1)

    def _prove_views(self, attempts: int, least: int = 1) -> None:
        layout, self._is_proving = self._layout, True
        if layout.all_round:
            layout.choose_views()
            # The places were hard to find, so turning the views comes before moving them.
            layout.anneal(self._patience / 2, reheat=_VIEW_REHEAT, longest_stride=0)
            if self._pursue(self._patience, longest_stride=0) or self._pursue(
                self._patience, longest_stride=2
            ):
                self._keep()
            else:
                self._grow(longest_stride=2)
        else:
            self._grow()
        if not self._is_rough:
            self._shrink(attempts, least)

    @property
    def _patience(self) -> float:
        size = max(len(self._layout), 1)
        share = min(_LARGE_FLEET / size, 1) ** 0.5 if size < _VAST_FLEET else _LEAST_PATIENCE / _PATIENCE
        return max(_PATIENCE * self._effort * share, _LEAST_PATIENCE)

    def _pursue(
        self,
        visits: float,
        reheat: float = 0.0,
        longest_stride: int = 16,
        step: str = "",
        proves: bool = True,
    ) -> bool:
        size = len(self._layout)
        # The steps to come are not known, so each takes a part of what is left.
        self._share_done += (1 - self._share_done) * 0.1 * min(visits / self._patience, 1)
        step = step or f"Trying {size} station{'s' * (size != 1)}"
        self._layout.check_in = partial(self._progress, step, self._share_done)
        self._layout.check_in()
        return self._goal.pursue(visits, reheat, longest_stride, proves)

    def _keep(self) -> None:
        self._kept = self._layout.arrangement()
        if self._is_proving and len(self._kept) <= (self._drones or math.inf):
            self.best = self._kept

    def _grow(self, visits: float | None = None, longest_stride: int = 16) -> None:
        """Add stations until the goal is met, or none helps."""
        layout = self._layout
        while not self._pursue(visits or self._patience, longest_stride=longest_stride):
            if layout.unseen and not self._add_stations(1 + len(layout) // (2 * _STATIONS_TO_A_STEP)):
                self._goal.give_up_the_rest()
            refuse_if_too_many(len(layout) / _GREEDY_OVER_FINAL, self._site)
        self._keep()

    def _add_stations(self, most: int) -> int:
        return sum(bool(self._layout.unseen) and self._layout.add_station() for _ in range(most))

    def _shrink(self, attempts: int, least: int = 1) -> Arrangement | None:
        """Take stations away for as long as the rest can make up for them. Returns the try that failed."""
        layout, failures, is_easy = self._layout, 0, not self._is_proving
        least_step = max(int(_VAST_STEP * len(layout)), 1)
        step = max(1 + is_easy * len(layout) // _STATIONS_TO_A_STEP, least_step)
        while len(self._kept) > least and failures < attempts:
            if len(layout) == len(self._kept):
                for _ in range(min(step, len(layout) - least)):
                    layout.remove_least_useful()
            is_easy = is_easy and self._pursue(_GLANCE)
            if is_easy or self._pursue(self._patience, reheat=1.0 if least == 1 else 0.0):
                self._keep()
                failures = 0
            elif step // 2 >= least_step:
                step //= 2
                layout.restore(self._kept)
            else:
                failures += 1
        failed = layout.arrangement() if failures else None
        layout.restore(self._kept)
        return failed

    def _shorten_cycles(self, most_stations: int) -> None:
        """Cut the limit on every cycle while the targets stay seen, then let it out until that is proved."""
        layout = self._layout
        proved_s, shortest = max(layout.cycles_s(), default=0.0), self._kept
        limit_s, cut_s = proved_s, max(_FIRST_CUT * proved_s, _LEAST_CUT_S)
        # The proof nearly always takes a step back, so a cut finer than that step would be wasted.
        step_s = max(_LET_OUT * proved_s, _LEAST_CUT_S)
        while limit_s and cut_s >= step_s:
            if self._fit_cycles(max(limit_s - cut_s, 0.0), most_stations, proves=False):
                shortest, limit_s = layout.arrangement(), max(layout.cycles_s())
            else:
                layout.restore(shortest)
                cut_s /= 2
        while limit_s < proved_s:
            if self._fit_cycles(limit_s, most_stations, proves=True):
                self._keep()
                return
            limit_s += step_s

    def _fit_cycles(self, limit_s: float, most_stations: int, proves: bool) -> bool:
        """Whether the goal can be met with no longer cycle. Stations that are to spare join in."""
        layout, step = self._layout, f"Trying cycles of {limit_s:.0f} s"
        layout.shorten_cycles(limit_s)
        reheat = 0.0 if proves else _VIEW_REHEAT
        is_met = self._pursue(self._patience, reheat, longest_stride=0, step=step, proves=proves)
        while not is_met and self._add_stations(math.ceil((most_stations - len(layout)) / 4)):
            is_met = self._pursue(self._patience, reheat, step=step, proves=proves)
        return is_met


def _can_look_all_round(site: ViewSite) -> bool:
    """Whether a cycle has time for a ring and a half of views, so that places can be chosen first."""
    camera, rule = site.scenario.camera, site.rule
    ring_s = math.pi / half_angles(rule)[0] * camera.dwell_s + 360 / camera.turn_deg_s
    is_free = camera.tilts and site.heading is None and rule.tan_corner <= _WIDEST_ALL_ROUND
    return is_free and site.scenario.coverage.revisit_s >= 1.5 * ring_s

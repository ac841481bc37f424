"""The fewest stations with views, and then their shortest cycles.

Stations come from `places`, or are added greedily. The fleet grows and shrinks on its targets alone, which is
quick, and then once more with every success proved.
"""

import math

import numpy as np

from drone_fleet_planner.base.findings import counted
from drone_fleet_planner.camera.faces import half_angles
from drone_fleet_planner.placement.engine import Run
from drone_fleet_planner.placement.params import QUICK_EFFORT
from drone_fleet_planner.placement.search import grow, shrink, solve
from drone_fleet_planner.placement.views.districts import choose_places
from drone_fleet_planner.placement.views.gaps import ViewGaps
from drone_fleet_planner.placement.views.goals import AllSeen, Goal, ShareSeen
from drone_fleet_planner.placement.views.layout import LONGEST_STRIDE, Arrangement, ViewLayout
from drone_fleet_planner.placement.views.site import ViewSite

_WIDEST_ALL_ROUND = 1.0
"""The tangent of a frame's half diagonal. Wider frames reach far beyond what `sweep_clearance` assumes."""


class ViewSearch:
    """A `Search` for cameras that tilt or sweep. `best` meets the request, or is None until one does."""

    def __init__(
        self, site: ViewSite, random: np.random.Generator, run: Run, effort: float, is_rough: bool = False
    ) -> None:
        """A rough search stops at the first layout that meets `coverage.goal`, whatever its size."""
        self._is_rough, self._drones = is_rough, None if is_rough else site.scenario.placement.drones
        self._site, self._random, self._run, self._effort = site, random, run, effort
        self._params, self._layout = site.params.views, self._new_layout()
        self._kept = self._layout.arrangement()
        """The smallest layout that has met the goal, if only on its targets."""
        self._is_proving = False
        """Whether stations have their views, and a layout that meets the goal is proved to."""
        self._share_done = 0.0
        self.best: Arrangement | None = None
        self.is_proved = False
        """Whether `best` is known to meet `coverage.goal`, and does not merely see as much as it can."""

    def _new_layout(self) -> ViewLayout:
        layout = ViewLayout(self._site, self._random, self._run)
        layout.all_round = _can_look_all_round(self._site)
        return layout

    def run(self) -> None:
        self._run.report("Finding a first layout")
        self._share = ShareSeen(self._layout, math.inf if self._drones else self._site.scenario.coverage.goal)
        self._goal: Goal = self._share
        if self.share_in_view:
            solve(self, self._site, self._drones, self._params.nearly_all)
        if self.is_proved and not self._is_rough:
            self._shorten_cycles(self._drones or len(self._layout))

    @property
    def share_in_view(self) -> float:
        return self._share.share_in_view

    def hand_over(self) -> tuple[ViewLayout, Goal]:
        """Give the tour search the layout at `best`, and the goal that it is proved to meet."""
        assert self.best is not None
        self._layout.longest_cycle_s = self._site.scenario.coverage.revisit_s
        self._layout.restore(self.best)
        return self._layout, self._goal

    def see_share(self) -> None:
        self._start_greedily()
        self._share.fit_targets()
        self._reduce_roughly()
        self._share.demand_proof()
        if self._layout.all_round and self._effort > QUICK_EFFORT:
            self._grow()
            too_few = self._shrink(self._params.attempts)
            if too_few and len(too_few) < self._params.vast_fleet and self._is_enough_with_views(too_few):
                self._shrink(attempts=1)
                return
        self._prove_views(attempts=1 if self._layout.all_round else self._params.attempts)

    def _is_enough_with_views(self, places: Arrangement) -> bool:
        """Whether places that just failed will do with real views, whose corners reach a little further."""
        layout = self._layout
        layout.restore(places)
        layout.choose_views()
        self._is_proving = any(
            self._pursue(2 * self._patience, reheat=1.0) for _ in range(self._params.attempts)
        )
        if self._is_proving:
            self._keep()
        else:
            layout.restore(self._kept)
        return self._is_proving

    def see_all(self) -> None:
        layout, site = self._layout, self._site
        gaps, least = ViewGaps(site, self._random), 1
        if layout.all_round:
            found, hard_spots = choose_places(site, gaps, self._random, self._run, self._effort)
            self._goal = AllSeen(layout, gaps, hard_spots)
            layout.restore(Arrangement.at(site, found))
            least = len(found)
        else:
            self._goal = AllSeen(layout, gaps, site.spot_targets(np.empty((0, 2))))
            self._start_greedily()
            self._reduce_roughly()
        self._goal.demand_proof()
        self._prove_views(self._params.attempts, least)

    def see_most(self, drones: int) -> float:
        layout = self._layout
        while len(layout) < drones and layout.unseen and layout.add_station():
            self._run.checkpoint()
        self._pursue(2 * self._patience, reheat=1.0)
        if layout.all_round:
            layout.choose_views()
        self._share.demand_proof()
        self._pursue(2 * self._patience, reheat=1.0)
        self.best = layout.arrangement()
        return self._share.estimate

    def see_all_with(self, drones: int) -> None:
        self._layout = self._new_layout()
        self.see_all()

    def _start_greedily(self) -> None:
        self._run.report("Finding a first layout")
        grow(self._site, self._final_size, self._goal.is_near, lambda: bool(self._add_stations(1)))

    def _final_size(self) -> float:
        return len(self._layout) / self._params.greedy_over_final

    def _reduce_roughly(self) -> None:
        self._grow(self._params.brief_updates)
        if self._effort > QUICK_EFFORT:
            self._shrink(attempts=1)

    def _prove_views(self, attempts: int, least: int = 1) -> None:
        layout, self._is_proving = self._layout, True
        if layout.all_round:
            layout.choose_views()
            # The places were hard to find, so turning the views comes before moving them.
            layout.anneal(self._patience / 2, reheat=self._params.view_reheat, longest_stride=0)
            if any(self._pursue(self._patience, longest_stride=stride) for stride in (0, 2)):
                self._keep()
            else:
                self._grow(longest_stride=2)
        else:
            self._grow()
        if not self._is_rough:
            self._shrink(attempts, least)

    @property
    def _patience(self) -> float:
        """The updates of each station in one attempt."""
        params, size = self._params, max(len(self._layout), 1)
        share = min(params.large_fleet / size, 1) ** 0.5
        if size >= params.vast_fleet:
            share = params.least_patience / params.patience
        return max(params.patience * self._effort * share, params.least_patience)

    def _pursue(
        self,
        updates: float,
        reheat: float = 0.0,
        longest_stride: int = LONGEST_STRIDE,
        step: str = "",
        proves: bool = True,
    ) -> bool:
        # The steps to come are not known, so each takes a part of what is left.
        self._share_done += (1 - self._share_done) * 0.1 * min(updates / self._patience, 1)
        self._run.checkpoint(step or f"Trying {counted(len(self._layout), 'station')}", self._share_done)
        return self._goal.pursue(updates, reheat, longest_stride, proves)

    def _keep(self) -> None:
        self._kept = self._layout.arrangement()
        if self._is_proving and len(self._kept) <= (self._drones or math.inf):
            self.best, self.is_proved = self._kept, True

    def _grow(self, updates: float | None = None, longest_stride: int = LONGEST_STRIDE) -> None:
        layout = self._layout

        def attempt() -> bool:
            return self._pursue(updates or self._patience, longest_stride=longest_stride)

        def add() -> bool:
            most = 1 + len(layout) // self._params.stations_per_addition
            if layout.unseen and not self._add_stations(most):
                self._goal.give_up_the_rest()
            return True

        grow(self._site, self._final_size, attempt, add)
        self._keep()

    def _add_stations(self, most: int) -> int:
        self._run.checkpoint()
        return sum(bool(self._layout.unseen) and self._layout.add_station() for _ in range(most))

    def _shrink(self, attempts: int, least: int = 1) -> Arrangement | None:
        """Take stations away while the goal can be met. Returns the last attempt, if it failed."""
        layout, params, is_easy = self._layout, self._params, not self._is_proving

        def attempt(count: int) -> bool:
            nonlocal is_easy
            if len(layout) != count:  # a second attempt at one size goes on from the first
                if len(layout) != len(self._kept):
                    layout.restore(self._kept)
                while len(layout) > count:
                    layout.remove_least_useful()
            is_easy = is_easy and self._pursue(params.brief_updates)
            if is_met := is_easy or self._pursue(self._patience, reheat=1.0 if least == 1 else 0.0):
                self._keep()
            return is_met

        least_step = max(int(params.least_removed_share * len(layout)), 1)
        step = max(1 + is_easy * len(layout) // params.stations_per_removal, least_step)
        has_failed = shrink(
            lambda: len(self._kept), attempt, attempts, least=least, step=step, least_step=least_step
        )
        failed = layout.arrangement() if has_failed else None
        layout.restore(self._kept)
        return failed

    def _shorten_cycles(self, most_stations: int) -> None:
        """Lower the limit on cycles while the targets stay seen, then raise it until the proof passes too."""
        layout, params = self._layout, self._params
        proved_s, shortest = max(layout.cycles_s(), default=0.0), self._kept
        limit_s, cut_s = proved_s, max(params.first_cut * proved_s, params.least_cut_s)
        # The proof nearly always takes a step back, so a cut finer than that step would be wasted.
        step_s = max(params.step_back * proved_s, params.least_cut_s)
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
        """Whether the goal can be met with no longer cycle. Unused drones are added if they help."""
        layout, step = self._layout, f"Trying cycles of {limit_s:.0f} s"
        layout.shorten_cycles(limit_s)
        reheat = 0.0 if proves else self._params.view_reheat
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

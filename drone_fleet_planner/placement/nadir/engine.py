"""The engine for straight-down cameras: which search serves each goal, and how its result is finished."""

import math
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.camera.frustum import pose_tuple
from drone_fleet_planner.placement.engine import Best, Run
from drone_fleet_planner.placement.nadir.bound import area_bound, dual_bound
from drone_fleet_planner.placement.nadir.full import FullSearch
from drone_fleet_planner.placement.nadir.leftovers import with_leftovers
from drone_fleet_planner.placement.nadir.partial import PartialSearch
from drone_fleet_planner.placement.nadir.polish import Cost, polish
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.params import QUICK_EFFORT
from drone_fleet_planner.placement.results import Solution
from drone_fleet_planner.placement.search import solve
from drone_fleet_planner.placement.spots import even_spots


class NadirEngine:
    """An `Engine`, and the `Search` that it solves."""

    def __init__(self, site: NadirSite, run: Run, cost: Cost) -> None:
        self._site, self._run, self._cost = site, run, cost
        self._drones, self._goal = site.scenario.placement.drones, site.scenario.coverage.goal
        self._random = np.random.default_rng(site.scenario.placement.seed)
        self._full: FullSearch | None = None
        self._partial: PartialSearch | None = None

    def search(self) -> None:
        solve(self, self._site, self._drones, self._site.params.nadir.nearly_all)
        placement, full = self._site.scenario.placement, self._full
        if not full or placement.objective == "none" or placement.effort <= QUICK_EFFORT:
            return
        if full.best is not None and len(full.best) and len(full.cover.fit.samples):
            for cheaper in polish(full.cover, full.best, full.specks_m2, self._cost, self._run):
                full.best, full.specks_m2 = cheaper

    @cached_property
    def share_in_view(self) -> float:
        return float(self._site.in_view(even_spots(self._site.ground, self._site.footprint_m / 10)).mean())

    def see_all(self) -> None:
        self._full = FullSearch(self._site, self._random, self._run)
        self._full.find_fewest(max(area_bound(self._site, min(self._goal, self.share_in_view)), 1))

    def see_share(self) -> None:
        self._partial = PartialSearch(self._site, self._random, self._run)
        self._partial.run()

    def see_most(self, drones: int) -> float:
        self.see_share()
        return self._partial.best_share if self._partial else 0.0

    def see_all_with(self, drones: int) -> None:
        self._full = FullSearch(self._site, self._random, self._run)
        self._full.fit_into(_filled_up(self._site, self._poses, drones))

    def wrap_up(self) -> None:
        if self._full and self.best():
            self._run.begin_last_step("Completing the plan (Ctrl-C again keeps the last complete one)")
            self._full.wrap_up()

    @property
    def _poses(self) -> Floats:
        found = [search.best for search in (self._full, self._partial) if search and search.best is not None]
        return found[0] if found else np.empty((0, 4))

    def best(self) -> Best | None:
        poses, partial = self._poses, self._partial
        share = partial.best_share if partial and poses is partial.best else 1.0
        return Best(len(poses), share=share) if len(poses) else None

    def solution(self) -> Solution:
        site, specks_m2 = self._site, self._full.specks_m2 if self._full else 0.0
        rows = self._ordered(self._poses if self._drones else with_leftovers(site, self._poses, specks_m2))
        # A free heading is given as the least of those that frame the same ground.
        period_deg = 360 if site.heading is not None else math.degrees(site.rule.heading_period)
        poses = tuple(pose._replace(heading_deg=pose.heading_deg % period_deg) for pose in pose_tuple(rows))
        return Solution(rows, poses, len(poses), len(poses) >= (self._drones or math.inf), specks_m2)

    def _ordered(self, poses: Floats) -> Floats:
        return poses[self._site.in_rows(poses)]

    def lower_bound(self, solution: Solution, share: float) -> int:
        bound = max(area_bound(self._site, share), 1)
        # Where only a part is asked for, other ground of the same size might do as well.
        is_any_part = share < 1 and (self._drones is not None or self._goal < 1)
        if bound >= solution.drones or is_any_part or self._run.was_hurried:
            return bound
        self._run.report("Bounding the fleet's size", 0.5)
        return max(bound, dual_bound(self._site, solution.cameras))


def _filled_up(site: NadirSite, poses: Floats, count: int) -> Floats:
    """With more stations, each as far as can be from the rest, up to `count` or until there is no room."""
    candidates = site.viewpoints(even_spots(site.ground, min(site.airspace.spacing_m, site.footprint_m / 10)))
    candidates = candidates[np.isfinite(candidates[:, 0])]
    gaps_m = cKDTree(poses[:, :3]).query(candidates[:, :3])[0]
    while len(poses) < count and gaps_m.max(initial=0) > site.limits.spacing_m:
        poses = np.vstack([poses, candidates[np.argmax(gaps_m)]])
        gaps_m = np.minimum(gaps_m, np.linalg.norm(candidates[:, :3] - poses[-1, :3], axis=1))
    return poses

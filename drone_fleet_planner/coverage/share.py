"""A quick measure of how much of the area some poses see, for use during a mission."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.geometry import Pose, ViewPose
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.coverage.scatter import scatter
from drone_fleet_planner.coverage.visibility import Viewer
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground

_POINTS = 20_000
_REMEMBERED_POSES = 4096


class CoverageMeter:
    """Counts evenly spread points that views see, with no margins. It is good to about 0.1 % of the area.

    Unknown ground inside the area counts as unseen. Safe to share between threads.
    """

    def __init__(self, ground: Ground, scenario: Scenario) -> None:
        self._viewer = Viewer(ground, scenario, few_rays=ground.heights_m.size > 10 * _POINTS)
        self._reach_m = SightRule.exact(scenario).reach_m
        self._x, self._y = scatter(ground.area, _POINTS)
        self.points_seen = lru_cache(_REMEMBERED_POSES)(self._look)
        """The indices of the points that one view sees, out of `point_count`."""
        self.point_count = len(self._x)

    def share(self, poses: Iterable[Pose | ViewPose]) -> float:
        seen = np.zeros(len(self._x), dtype=bool)
        for pose in poses:
            seen[self.points_seen(pose)] = True
        return int(np.count_nonzero(seen)) / len(seen)

    def _look(self, pose: Pose | ViewPose) -> NDArray[np.intp]:
        x, y = self._x, self._y
        near = np.flatnonzero((np.abs(x - pose.x) <= self._reach_m) & (np.abs(y - pose.y) <= self._reach_m))
        return near[self._viewer.sees(pose, x[near], y[near])]

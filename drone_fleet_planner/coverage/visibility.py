"""What one pose sees, under the plain rule: no margins."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from drone_fleet_planner.coverage.compiled import in_slices
from drone_fleet_planner.coverage.rays import see_nodes, see_points
from drone_fleet_planner.coverage.rule import SightRule, pose_array
from drone_fleet_planner.coverage.surface import build_surface
from drone_fleet_planner.geometry import Bools, Pose
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground


class Viewer:
    """Exact answers for the bilinear ground. Safe to share between threads.

    Unknown ground is never seen and blocks every ray that passes over it. A camera off the grid sees
    nothing. `few_rays` skips the set-up that makes each ray cheap, for callers with fewer rays than the
    grid has cells.
    """

    def __init__(self, ground: Ground, scenario: Scenario, few_rays: bool = False) -> None:
        self._rule = SightRule.plain(scenario)
        self._surface = build_surface(ground, self._rule, bound_horizons=not few_rays)

    def sees(self, pose: Pose, x: ArrayLike, y: ArrayLike) -> Bools:
        """Whether the pose sees the ground at each (x, y). The result has their broadcast shape."""
        east, north = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        seen = np.zeros(east.size, dtype=bool)
        see_points(self._surface, self._rule, pose_array([pose])[0], east.flatten(), north.flatten(), seen)
        return seen.reshape(east.shape)

    def footprint(self, pose: Pose) -> Bools:
        """Which of the ground's samples the pose sees, shaped like `Ground.heights_m`."""
        return self.footprints([pose])[0]

    def footprints(self, poses: Sequence[Pose]) -> Bools:
        """The footprint of each pose, worked out on all cores."""
        rows, seen = pose_array(poses), np.zeros((len(poses), *self._surface.heights.shape), dtype=bool)
        in_slices(lambda part: see_nodes(self._surface, self._rule, rows[part], seen[part]), len(rows), 16)
        return seen

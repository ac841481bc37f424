"""What one pose sees, exactly, with no margins."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from drone_fleet_planner.base.compiled import in_slices
from drone_fleet_planner.base.geometry import Bools, Floats, Pose, ViewPose
from drone_fleet_planner.camera.frustum import SightRule, view_array
from drone_fleet_planner.coverage.cameras import U, V, camera_rows
from drone_fleet_planner.coverage.framed_nodes import tile_ranges
from drone_fleet_planner.coverage.rays import see_points
from drone_fleet_planner.coverage.shadows import scratch_for, see_nodes
from drone_fleet_planner.coverage.surface import build_sight_grid
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.georeference import apply_affine
from drone_fleet_planner.terrain.ground import Ground

_LEAST_SLICE = 32


class Viewer:
    """Says exactly what a view sees of the bilinear ground. A `Pose` looks straight down. Thread-safe.

    Unknown ground is never seen and blocks every ray that passes over it. A camera off the grid sees
    nothing. `few_rays` skips the set-up that makes each ray cheap, for callers with fewer rays than the
    grid has cells.
    """

    def __init__(self, ground: Ground, scenario: Scenario, few_rays: bool = False) -> None:
        self._ground, self._rule = ground, SightRule.exact(scenario)
        self._surface = build_sight_grid(ground, self._rule, bound_horizons=not few_rays)

    def sees(self, pose: Pose | ViewPose, x: ArrayLike, y: ArrayLike) -> Bools:
        """Whether the pose sees the ground at each (x, y). The result has their broadcast shape."""
        east, north = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        seen = np.zeros(east.size, dtype=bool)
        camera = camera_rows(self._rule, self._surface.to_grid, view_array([pose]))[0]
        see_points(self._surface, self._rule, camera, east.flatten(), north.flatten(), seen)
        return seen.reshape(east.shape)

    def footprint(self, pose: Pose | ViewPose) -> Bools:
        """Which of the ground's samples the pose sees, shaped like `Ground.heights_m`."""
        return self.footprints([pose])[0]

    def footprints(self, poses: Sequence[Pose | ViewPose]) -> Bools:
        """The footprint of each pose, worked out on all cores."""
        surface, tiles, rule, cameras = self._surface, self._tiles, self._rule, view_array(poses)
        seen = np.zeros((len(cameras), *surface.heights.shape), dtype=bool)
        cameras[:, U], cameras[:, V] = apply_affine(surface.to_grid, cameras[:, 0], cameras[:, 1])

        def mark(part: slice) -> None:
            scratch = scratch_for(surface, rule.reach_m / min(self._ground.cell_m))
            see_nodes(surface, tiles, rule, cameras[part], scratch, seen[part])

        in_slices(mark, len(cameras), _LEAST_SLICE)
        return seen

    @cached_property
    def _tiles(self) -> Floats:
        return tile_ranges(self._surface.heights)

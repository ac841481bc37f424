"""What one pose sees, exactly, with no margins."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from drone_fleet_planner.camera.frustum import SightRule, view_array
from drone_fleet_planner.compiled import in_slices
from drone_fleet_planner.coverage.cameras import camera_rows
from drone_fleet_planner.coverage.rays import see_points
from drone_fleet_planner.coverage.shadows import scratch_for, see_nodes
from drone_fleet_planner.coverage.surface import build_sight_grid
from drone_fleet_planner.geometry import Bools, Floats, Pose, ViewPose
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.georeference import apply_affine
from drone_fleet_planner.terrain.ground import Ground

_LEAST_SLICE = 32
_CORNER_SIGNS = ((-1, -1), (1, -1), (1, 1), (-1, 1))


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
        surface, rule, rows = self._surface, self._rule, view_array(poses)
        seen = np.zeros((len(rows), *surface.heights.shape), dtype=bool)
        cameras, corners = camera_rows(rule, surface.to_grid, rows), self._far_corners(rows)

        def mark(part: slice) -> None:
            scratch = scratch_for(surface, rule.reach_m / min(self._ground.cell_m))
            see_nodes(surface, rule, cameras[part], corners[part], scratch, seen[part])

        in_slices(mark, len(rows), _LEAST_SLICE)
        return seen

    def _far_corners(self, rows: Floats) -> Floats:
        """[view, corner, u or v], in order around each frame."""
        x, y, _, heading, pitch = rows.T[:, :, None]
        across_m, along_m = np.multiply(_CORNER_SIGNS, self._rule.half_frame_m(self._rule.max_depth_m)).T
        ahead_m = self._rule.max_depth_m * np.cos(pitch) - along_m * np.sin(pitch)
        sin, cos = np.sin(heading), np.cos(heading)
        east, north = ahead_m * sin + across_m * cos, ahead_m * cos - across_m * sin
        return np.stack(apply_affine(self._surface.to_grid, x + east, y + north), axis=-1)

"""Where a station may hover."""

import threading
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.coverage.patches import outline_of_cells, unknown_cells
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.terrain.ceilings import roof_at, roof_of, too_low_to_fly
from drone_fleet_planner.terrain.ground import Ground

INSIDE_LIMITS_M = 0.5
"""Stations stay this far inside every limit, so that a path can end on them."""
_MOST_EDGE_POINTS = 200_000
_MOST_DEPTH_NODES = 60_000
_PREPARED = threading.Lock()


def lie_in(region: BaseGeometry, xy: Floats) -> Bools:
    """For any thread. Shapely releases the GIL, and the prepared geometries of GEOS are not thread-safe."""
    with _PREPARED:
        return shapely.intersects_xy(region, xy[:, 0], xy[:, 1])


class HoverSpace:
    """Where stations may be: over known ground, inside the height band, under the ceilings and in no zone."""

    def __init__(
        self,
        ground: Ground,
        flight: FlightSettings,
        from_no_fly_m: float,
        from_unknown_m: float,
        step_m: float,
        within: BaseGeometry | None,
        whole: Ground,
    ) -> None:
        """`whole` is the ground that `ground` was cut from. Paths keep under its roof, so stations must."""
        known = ground.outline - outline_of_cells(ground, unknown_cells(ground))
        # A buffer's arcs are chords, which cut the corner by up to 2 %.
        barred = ground.no_fly.buffer(1.02 * from_no_fly_m, quad_segs=4)
        self.region: BaseGeometry = known.buffer(-1.02 * from_unknown_m, quad_segs=4) - barred
        self.roof = roof_of(whole)
        if not (too_low := too_low_to_fly(whole, flight.min_agl_m)).is_empty:
            self.region -= too_low
        if within is not None:
            self.region &= within
        shapely.prepare(self.region)
        ceiling_m = flight.max_agl_m or 1e6
        inset_m = min(INSIDE_LIMITS_M, (ceiling_m - flight.min_agl_m) / 4)
        self.floor_m, self.ceiling_m = flight.min_agl_m + inset_m, ceiling_m - inset_m
        self.spacing_m = flight.least_station_distance_m + INSIDE_LIMITS_M
        self._ground, self._step_m = ground, step_m

    def holds(self, xy: Floats) -> Bools:
        return lie_in(self.region, xy)

    def nearest(self, xy: Floats, within_m: float = np.inf) -> Floats:
        """Each point itself if a station may be over it, or else about the nearest such point.

        Where that is more than `within_m` away, it is NaN.
        """
        moved, outside = xy[:, :2].copy(), ~self.holds(xy)
        if outside.any():
            distances_m, rows = self._edge.query(moved[outside], distance_upper_bound=within_m)
            is_near = np.isfinite(distances_m)
            moved[outside] = np.where(is_near[:, None], self._edge.data[rows * is_near], np.nan)
        return moved

    def altitudes(self, xy: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest allowed at each point."""
        ground_m = self._ground.height_at(xy[:, 0], xy[:, 1])
        roof_m = roof_at(self.roof, xy[:, 0], xy[:, 1]) - INSIDE_LIMITS_M
        return ground_m + self.floor_m, np.minimum(ground_m + self.ceiling_m, roof_m)

    def settle(self, poses: Floats) -> Floats:
        """The poses, each moved into the airspace if it is outside."""
        xy = self.nearest(poses)
        return np.column_stack([xy, np.clip(poses[:, 2], *self.altitudes(xy)), poses[:, 3]])

    def allowed(self, poses: Floats) -> Floats:
        """The poses, settled, less those that crowd an earlier one."""
        poses = self.settle(poses)
        return poses[~self.crowded(poses)]

    def allows(self, poses: Floats) -> bool:
        return np.array_equal(self.allowed(poses), poses)

    def crowded(self, poses: Floats) -> Bools:
        """Which poses are too near to an earlier one."""
        pairs = cKDTree(poses[:, :3]).query_pairs(self.spacing_m, output_type="ndarray")
        return np.isin(np.arange(len(poses)), pairs[:, 1])

    def has_room(self, candidates: Floats, poses: Floats) -> Bools:
        """Which candidates are far enough from all the poses."""
        if not len(poses):
            return np.ones(len(candidates), dtype=bool)
        return cKDTree(poses[:, :3]).query(candidates[:, :3])[0] > self.spacing_m

    def depth_grid(self) -> tuple[Floats, float, float, float]:
        """The distance inside the region, negative outside; then that grid's west, south and cell size."""
        west, south, east, north = self._ground.outline.bounds
        cell_m = max(4 * self._step_m, np.sqrt((east - west) * (north - south) / _MOST_DEPTH_NODES))
        west, south = west - cell_m, south - cell_m
        x, y = np.meshgrid(
            np.arange(west, east + 2 * cell_m, cell_m), np.arange(south, north + 2 * cell_m, cell_m)
        )
        xy = np.column_stack([x.ravel(), y.ravel()])
        inside, depth = self.holds(xy), np.empty(len(xy))
        depth[inside] = np.minimum(
            self._edge.query(xy[inside], distance_upper_bound=2 * cell_m)[0], 2 * cell_m
        )
        depth[~inside] = -self._edge.query(xy[~inside], eps=0.05)[0]
        return depth.reshape(x.shape), float(west), float(south), float(cell_m)

    @cached_property
    def _edge(self) -> cKDTree:
        step_m = max(self._step_m, self.region.length / _MOST_EDGE_POINTS)
        return cKDTree(shapely.get_coordinates(shapely.segmentize(self.region.boundary, step_m)))

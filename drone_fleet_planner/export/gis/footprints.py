"""The ground that a station really sees: its camera's frame, less what is hidden, blurred or unknown."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.geometry import STRAIGHT_DOWN_DEG, Bools, Floats, Pose, ViewPose
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.coverage.visibility import Viewer
from drone_fleet_planner.records.plan import Plan, UnseenGround
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.georeference import apply_affine
from drone_fleet_planner.terrain.ground import Ground

ALL_SEEN = 0.9999
EDGE_HALVINGS = 4
"""Outlines lie within 1/32 of a sample step of the true edge, where they cross a line of samples."""


def polygons_of(geometry: BaseGeometry) -> Iterator[Polygon]:
    for part in getattr(geometry, "geoms", ()):
        yield from polygons_of(part)
    if isinstance(geometry, Polygon) and not geometry.is_empty:
        yield geometry


def view_footprints(plan: Plan, samples: int = 240) -> tuple[tuple[MultiPolygon, ...], ...]:
    """For each station, the ground that each of its views sees, in the order taken."""
    if plan.ground is None:
        return tuple(tuple(MultiPolygon() for _ in station.view_poses) for station in plan.stations)
    tracer = FootprintTracer(plan.ground, plan.scenario, samples)
    return tuple(tuple(map(tracer.seen_ground, station.view_poses)) for station in plan.stations)


def joined(footprints: Sequence[MultiPolygon]) -> MultiPolygon:
    if len(footprints) == 1:
        return footprints[0]
    return MultiPolygon(list(polygons_of(shapely.union_all(footprints))))


def unseen_ground(plan: Plan, footprints: Sequence[BaseGeometry]) -> tuple[UnseenGround, ...]:
    """What the planner left unseen. Stations chosen elsewhere come with no such list, so theirs is traced."""
    if plan.unseen or plan.ground is None or plan.coverage_share is None or plan.coverage_share > ALL_SEEN:
        return plan.unseen
    outline = plan.ground.area.difference(shapely.union_all(footprints))
    return (UnseenGround("in no camera's view", (1 - plan.coverage_share) * plan.ground.area.area, outline),)


class FootprintTracer:
    """Outlines what poses see. A shadow narrower than the frame's width over `samples` may be missed."""

    def __init__(self, ground: Ground, scenario: Scenario, samples: int = 240) -> None:
        self._viewer = Viewer(ground, scenario)
        self._rule = SightRule.exact(scenario)
        self._lowest_m = float(np.nanmin(ground.heights_m))
        self._samples, self._outline = samples, ground.outline

    def seen_ground(self, pose: Pose | ViewPose) -> MultiPolygon:
        bounds = self._rule.bounding_footprint(pose, self._lowest_m)
        if len(bounds) >= 3 and ViewPose(*pose).pitch_deg != STRAIGHT_DOWN_DEG:
            # A tilted frame may reach far past the ground, where samples would be wasted.
            bounds = shapely.get_coordinates(shapely.multipoints(bounds).convex_hull & self._outline)
        if len(bounds) < 3:
            return MultiPolygon()
        # Samples line up with the nose, so that the frame's straight edges stay straight.
        sin, cos = math.sin(math.radians(pose.heading_deg)), math.cos(math.radians(pose.heading_deg))
        axes = np.array([[cos, sin], [-sin, cos]])
        first, last = (bounds @ axes).min(axis=0), (bounds @ axes).max(axis=0)
        step_m = max(float((last - first).max()), 1e-6) / self._samples
        # The outermost samples lie outside the frame, so that every outline closes.
        columns, rows = np.ceil((last - first) / step_m).astype(int) + 3
        x, y = axes @ ((first + last) / 2 - step_m * np.array([columns - 1, rows - 1]) / 2)
        to_map = (step_m * cos, step_m * sin, x, -step_m * sin, step_m * cos, y)

        def sees(column: Floats, row: Floats) -> Bools:
            return self._viewer.sees(pose, *apply_affine(to_map, column, row))

        row, column = np.indices((rows, columns), dtype=float)
        seen = sees(column.ravel(), row.ravel()).reshape(row.shape)
        if not seen.any():
            return MultiPolygon()
        points, offsets = _rings(seen)
        points = np.column_stack(apply_affine(to_map, *_onto_edge(points, seen, sees).T))
        (outline,) = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, points, offsets)
        return MultiPolygon(list(polygons_of(shapely.make_valid(outline.simplify(step_m / 12)))))


def _rings(seen: Bools) -> tuple[Floats, list[NDArray[np.int64]]]:
    """Marching squares: (column, row) midway between seen and unseen samples, as Shapely's ragged array."""
    tracer = contour_generator(z=seen.astype(float), fill_type="ChunkCombinedOffsetOffset")
    (points,), (rings,), (polygons,) = tracer.filled(0.5, 2.0)  # type: ignore
    return np.asarray(points), [np.array(own, np.int64) for own in (rings, polygons, (0, len(polygons) - 1))]  # type: ignore


def _onto_edge(points: Floats, seen: Bools, sees: Callable[[Floats, Floats], Bools]) -> Floats:
    """Slide each midpoint to where sight really ends between its two samples."""
    first, second = np.floor(points), np.ceil(points)
    first_seen = seen[first[:, 1].astype(int), first[:, 0].astype(int)]
    for _ in range(EDGE_HALVINGS):
        middle = (first + second) / 2
        like_first = (sees(middle[:, 0], middle[:, 1]) == first_seen)[:, None]
        first, second = np.where(like_first, middle, first), np.where(like_first, second, middle)
    return np.asarray((first + second) / 2)

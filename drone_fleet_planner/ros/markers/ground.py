"""The terrain in RViz, and what is drawn on it: the area, what each drone sees, and what none can."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from visualization_msgs.msg import Marker

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.export.gis.footprints import FootprintTracer, joined, polygons_of
from drone_fleet_planner.export.gis.shading import cropped, resampled, terrain_colours
from drone_fleet_planner.fleet.protocol.ledger import NOBODY, MissionStation
from drone_fleet_planner.fleet.protocol.messages import Heartbeat
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.markers.shapes import (
    RED,
    WHITE,
    Colour,
    lines,
    marker,
    rgba,
    scene_bounds,
    scene_size_m,
    station_colour,
)

SAMPLES = 100
"""Along the longer side. That is a message of 2.4 MB."""
SEEN_ALPHA, SWEPT_ALPHA, TAKEN_ALPHA = 0.28, 0.08, 0.45

Look = tuple[MissionStation, int]
"""A station, and the index of one of its views."""


def watched_stations(reports: Iterable[Heartbeat]) -> tuple[MissionStation, ...]:
    """The stations that are held by a drone whose camera obeys."""
    return tuple(
        report.station for report in reports if report.station.id != NOBODY and not report.camera_fault
    )


def looks_now(reports: Iterable[Heartbeat]) -> tuple[Look, ...]:
    """The views that sweeping cameras are on. One that is turning, or at fault, is on none."""
    return tuple(
        (report.station, report.view)
        for report in reports
        if report.station.sweeps and not report.camera_fault and 0 <= report.view < len(report.station.views)
    )


class GroundMarkers:
    """Builds the RViz markers of a plan's terrain and coverage."""

    def __init__(self, plan: Plan) -> None:
        assert plan.ground is not None
        self._plan, self._ground = plan, plan.ground
        self._shown = resampled(cropped(plan.ground, scene_bounds(plan)), SAMPLES)
        self._unit_m = scene_size_m(plan) / 100
        self._tracer = FootprintTracer(plan.ground, plan.scenario, samples=80)
        rows, columns = self._shown.heights_m.shape
        corner = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].ravel()
        faces = (corner[:, None, None] + np.array([[0, 1, columns + 1], [0, columns + 1, columns]])).reshape(
            -1, 3
        )
        vertices = np.stack([*self._shown.node_xy(), self._shown.heights_m], axis=-1).reshape(-1, 3)
        self._faces = faces[np.isfinite(vertices[faces, 2]).all(axis=1)]
        self._triangles = vertices[self._faces]
        self._tree = shapely.STRtree(shapely.polygons(self._triangles[:, :, :2]))
        self._footprint = lru_cache(maxsize=2 * len(plan.stations))(self._trace_footprint)
        for_each_view = lru_cache(maxsize=2 * len(plan.view_poses))
        self._seen_ground = for_each_view(self._tracer.seen_ground)
        self._look = for_each_view(self._trace_look)

    def terrain(self) -> list[Marker]:
        """Vertex colours turn RViz's lighting off, so the hillshade is baked in."""
        surface = marker(
            "terrain", 0, Marker.TRIANGLE_LIST, WHITE, 1.0, points=self._triangles.reshape(-1, 3)
        )
        colours = [rgba(colour) for colour in terrain_colours(self._shown).reshape(-1, 3) / 255]
        surface.colors = [colours[vertex] for vertex in self._faces.ravel()]
        return [surface]

    def coverage(self, stations: Iterable[MissionStation]) -> list[Marker]:
        drawn = self._outline("area", 0, WHITE, self._ground.area)
        drawn += self._patch("no_fly", 0, RED, self._ground.no_fly, 0.15)
        for number, ceiling in enumerate(self._ground.ceilings):
            drawn += self._patch("ceiling", number, RED, ceiling.outline, 0.05, edge_alpha=0.5)
        drawn += self._patch("unseen", 0, RED, shapely.union_all([u.outline for u in self._plan.unseen]), 0.8)
        cameras = {station.id: station for station in stations if not station.is_relay}
        for station in cameras.values():
            drawn += self._footprint(station)
        return drawn

    def looks(self, looks: Iterable[Look]) -> list[Marker]:
        by_station = {station.id: (station, view) for station, view in looks}
        return [drawn for look in by_station.values() for drawn in self._look(*look)]

    def _trace_footprint(self, station: MissionStation) -> list[Marker]:
        """A sweep's ground is faint, so that the view being taken stands out."""
        shape = joined([self._seen_ground(view) for view in station.view_poses])
        alpha, edge_alpha = (SWEPT_ALPHA, 0.3) if station.sweeps else (SEEN_ALPHA, 1.0)
        return self._patch("seen", station.id, self._colour(station), shape, alpha, edge_alpha)

    def _trace_look(self, station: MissionStation, view: int) -> list[Marker]:
        shape = self._seen_ground(station.view_poses[view])
        return self._patch("view", station.id, self._colour(station), shape, TAKEN_ALPHA, lift=0.14)

    def _colour(self, station: MissionStation) -> Colour:
        return station_colour(station.planned, self._plan.tours)

    def _patch(
        self,
        name: str,
        number: int,
        colour: Colour,
        shape: BaseGeometry,
        alpha: float,
        edge_alpha: float = 1.0,
        lift: float = 0.06,
    ) -> list[Marker]:
        # Patches that overlap are lifted by different amounts, or they would flicker.
        points = self._draped(shape) + np.array([0, 0, self._unit_m * (lift + 0.01 * (number % 7))])
        if not len(points):
            return []
        fill = marker(name, number, Marker.TRIANGLE_LIST, colour, 1.0, alpha=alpha, points=points)
        return [fill, *self._outline(f"{name}_edge", number, colour, shape, edge_alpha)]

    def _draped(self, shape: BaseGeometry) -> Floats:
        """The corners of the shown terrain's triangles, cut to a shape."""
        whole = self._tree.query(shape, predicate="contains")
        parts = [self._triangles[whole].reshape(-1, 3)]
        cut = np.setdiff1d(self._tree.query(shape, predicate="intersects"), whole)
        for index, pieces in zip(cut, shapely.intersection(self._tree.geometries[cut], shape), strict=True):
            corners = self._triangles[index]
            plane = np.linalg.solve(np.column_stack([corners[:, :2], np.ones(3)]), corners[:, 2])
            for piece in polygons_of(pieces):
                # A piece is smaller than a triangle of the terrain, so its hull is near enough.
                ring = np.array(piece.convex_hull.exterior.coords)[:0:-1]
                fan = ring[[corner for k in range(1, len(ring) - 1) for corner in (0, k, k + 1)]]
                parts.append(np.column_stack([fan, fan @ plane[:2] + plane[2]]))
        return np.concatenate(parts)

    def _outline(
        self, name: str, number: int, colour: Colour, shape: BaseGeometry, alpha: float = 1.0
    ) -> list[Marker]:
        paths = []
        for polygon in polygons_of(shape.intersection(self._shown.outline.buffer(-0.01))):
            for ring in (polygon.exterior, *polygon.interiors):
                x, y = np.array(shapely.segmentize(ring, self._unit_m).coords).T
                points = np.column_stack([x, y, self._shown.height_at(x, y) + 0.2 * self._unit_m])
                paths.append(points[np.isfinite(points[:, 2])].tolist())
        return lines(name, number, colour, 0.14 * self._unit_m, paths, alpha)

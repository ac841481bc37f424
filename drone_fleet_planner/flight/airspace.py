"""Where a drone may be, and routes that keep clear of ground, zones and the tubes of other drones."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from drone_fleet_planner.base.compiled import cached
from drone_fleet_planner.base.geometry import Bools, Floats, Path3D, Point
from drone_fleet_planner.flight.detours import Detours
from drone_fleet_planner.flight.legs import Rules, flattened, headroom_m, track_is_open
from drone_fleet_planner.flight.obstacles import TOLERANCE_M, X0, X1, Y0, Y1, file_obstacles, least_gaps_m
from drone_fleet_planner.flight.pace import pace_of
from drone_fleet_planner.flight.router import NO_WALLS, find_route
from drone_fleet_planner.flight.tubes import BERTH_OFFSET, ZONE_SPARE_M, border_segments, path_segments
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.terrain.ceilings import roof_at, roof_of
from drone_fleet_planner.terrain.clearance import (
    BilinearGround,
    as_point,
    ground_height,
    point_at,
    surface_of,
)
from drone_fleet_planner.terrain.ground import Ground

HEIGHT_SPARE_M = 1.0
ZONE_SLACK_M = 1e-4
"""Zones are shrunk by this, so that a point on a border counts as outside."""
COLUMN_SEPARATIONS = 9
BERTH_BEARINGS = (0, 180, 90, 270, 30, 210, 120, 300, 60, 240, 150, 330)
BERTH_RISES = (0.0, 0.5, -0.5, 1.0, -1.0)


class Airspace:
    """The fixed rules of flight over one piece of ground. No answer depends on an earlier call."""

    def __init__(
        self, ground: Ground | None, flight: FlightSettings, roof: BilinearGround | None = None
    ) -> None:
        """Where `ground` is cut from another, `roof` is that one's, so that the two allow the same."""
        self.ground = ground
        self.flight = flight
        self._surface = surface_of(ground)
        self._roof = roof_of(ground) if roof is None else roof
        zones = shapely.Polygon() if ground is None else ground.no_fly
        inner = zones.buffer(-ZONE_SLACK_M, join_style="mitre")
        self._zone_rooms_m = (max(float(flight.separation_m), ZONE_SPARE_M), ZONE_SPARE_M)
        self._zones, self._near_zones = (
            file_obstacles(border_segments(inner, room_m), ZONE_SLACK_M / 2) for room_m in self._zone_rooms_m
        )
        self._low_m, self._high_m = float(flight.min_agl_m), float(flight.max_agl_m or math.inf)
        self._spare_m = min(HEIGHT_SPARE_M, (self._high_m - self._low_m) / 8)

    def allows(self, point: Point) -> bool:
        """Whether a drone may hover here: in the band, under the ceilings, over known ground, in no zone."""
        return bool(self.allows_each([point])[0])

    def allows_each(self, points: ArrayLike) -> Bools:
        """`allows` for each row of x, y and z."""
        rows = np.array(points, dtype=float).reshape(-1, 3)
        if self.ground is None:
            return np.asarray(np.isfinite(rows).all(axis=1))
        low_m, high_m = self._low_m - TOLERANCE_M, self._high_m + TOLERANCE_M
        return _allowed(self._surface, self._roof, self._zones.segments, rows, low_m, high_m)

    def highest_m(self, x: Floats, y: Floats) -> Floats:
        """The greatest altitude that is allowed over each point of the ground."""
        assert self.ground is not None
        return np.minimum(self.ground.height_at(x, y) + self._high_m, roof_at(self._roof, x, y))

    def is_clear(self, path: Path3D, reserved: Sequence[Path3D]) -> bool:
        """Whether `path` keeps the separation from all of `reserved`. One point is a hovering drone."""
        return self._keeps_apart(path, path_segments(reserved, self.flight.separation_m))

    def route(
        self, start: Point, goal: Point, reserved: Sequence[Path3D], quick: bool = False
    ) -> Path3D | None:
        """A short safe path between two points in the air, or None if none is found.

        `quick` spends some milliseconds more on making it quick to fly.
        """
        start, goal = as_point(start), as_point(goal)
        floor_m = min(start[2], goal[2]) - BERTH_OFFSET * self.flight.separation_m
        return self._route(start, goal, path_segments(reserved, self.flight.separation_m), floor_m, quick)

    def lane(self, pad: Point, goal: Point, reserved: Sequence[Path3D]) -> Path3D | None:
        """A route from the ground whose first leg is vertical. `reserved` omits the pad's own column."""
        pad, goal = as_point(pad), as_point(goal)
        aloft = self.above(pad)
        segments = path_segments(reserved, self.flight.separation_m)
        if not self._keeps_apart((pad, aloft), segments):
            return None
        onward = self._route(aloft, goal, segments, min(aloft[2], goal[2]))
        if onward is None:
            return None
        climbs_on = len(onward) > 1 and onward[1][:2] == pad[:2]
        return (pad, *onward[climbs_on:])

    def above(self, pad: Point) -> Point:
        """The lowest point over a pad at which a lane turns."""
        return (pad[0], pad[1], max(self._ground_m(pad) + self._low_m + self._spare_m, pad[2]))

    def pad_column(self, pad: Point) -> Path3D:
        """The stretch to keep reserved over a pad: tall enough that lanes cannot shut all its ways out."""
        pad = as_point(pad)
        height_m = self._low_m + max(COLUMN_SEPARATIONS * self.flight.separation_m, self._spare_m)
        return (pad, (pad[0], pad[1], max(self._ground_m(pad) + min(height_m, self._high_m), pad[2])))

    def berths(self, station: Point) -> list[Point]:
        """Where a second drone may wait beside a station, those nearest to its own height first."""
        separation_m = self.flight.separation_m
        bearings = np.tile(np.radians(BERTH_BEARINGS), len(BERTH_RISES))
        x = station[0] + BERTH_OFFSET * separation_m * np.sin(bearings)
        y = station[1] + BERTH_OFFSET * separation_m * np.cos(bearings)
        z = station[2] + separation_m * np.repeat(BERTH_RISES, len(BERTH_BEARINGS))
        if self.ground is not None:
            # On a slope the band may miss all those heights, so the other berths move into it.
            raised = slice(len(BERTH_BEARINGS), None)
            ground_m = self.ground.height_at(x[raised], y[raised])
            z[raised] = np.clip(z[raised], ground_m + self._low_m, self.highest_m(x[raised], y[raised]))
        points = np.column_stack([x, y, z])[np.argsort(np.abs(z - station[2]).round(6), kind="stable")]
        return list(dict.fromkeys(map(as_point, points[self.allows_each(points)])))

    def _ground_m(self, pad: Point) -> float:
        height_m = ground_height(self._surface, float(pad[0]), float(pad[1]))
        return pad[2] if self.ground is None or math.isnan(height_m) else height_m

    def _keeps_apart(self, path: Path3D, segments: Floats) -> bool:
        points = np.array(path, dtype=float).reshape(-1, 3)
        legs = np.hstack([points[:-1], points[1:]] if len(points) > 1 else [points, points])
        return bool((least_gaps_m(legs, segments) >= self.flight.separation_m - TOLERANCE_M).all())

    def _route(
        self, start: Point, goal: Point, segments: Floats, floor_m: float, quick: bool = False
    ) -> Path3D | None:
        """`floor_m` is the lowest altitude where there is no ground."""
        if not self.allows_each([start, goal]).all():
            return None
        if not (self._keeps_apart((start,), segments) and self._keeps_apart((goal,), segments)):
            return None
        tubes = file_obstacles(segments, self.flight.separation_m)
        low_m, high_m = (floor_m, math.inf) if self.ground is None else (self._low_m, self._high_m)
        rules = Rules(
            surface=self._surface,
            zones=self._zones,
            tubes=tubes,
            low_m=low_m,
            high_m=high_m,
            roomy=True,
            ends=(start, goal),
            roof=self._roof,
        )
        spare_m = 0.0 if self.ground is None else self._spare_m
        finest_m = min(0.4 * self.flight.separation_m, 10.0)
        pace = pace_of(self.flight) if quick else None
        if track_is_open(rules):
            return find_route(rules, (flattened(start), flattened(goal)), NO_WALLS, spare_m, finest_m, pace)
        if track := self._wide_detours.track(start, goal, squeeze=False):
            return find_route(rules, track, self._wide_detours.walls, spare_m, finest_m, pace)
        track = self._near_detours.track(start, goal, squeeze=True)
        near = rules._replace(zones=self._near_zones)
        return track and find_route(near, track, self._near_detours.walls, spare_m, finest_m, pace)

    @cached_property
    def _wide_detours(self) -> Detours:
        assert self.ground is not None
        return Detours(self.ground, 1.2 * self._zone_rooms_m[0])

    @cached_property
    def _near_detours(self) -> Detours:
        assert self.ground is not None
        return Detours(self.ground, 1.5 * self._zone_rooms_m[1])


@cached(nogil=True)
def _allowed(
    surface: BilinearGround,
    roof: BilinearGround,
    borders: Floats,
    points: Floats,
    low_m: float,
    high_m: float,
) -> Bools:
    """Zones are tested here by counting crossings, since threads cannot share a prepared Shapely polygon."""
    allowed = np.empty(len(points), np.bool_)
    for row in range(len(points)):
        x, y, z = point_at(points, row)
        crossings = 0
        for edge in range(len(borders)):
            x0, y0, x1, y1 = borders[edge, X0], borders[edge, Y0], borders[edge, X1], borders[edge, Y1]
            if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
                crossings += 1
        ground_m = ground_height(surface, x, y)
        height_m, top_m = z - ground_m, min(high_m, headroom_m(roof, x, y, ground_m) + TOLERANCE_M / 2)
        allowed[row] = low_m <= height_m <= top_m and math.isfinite(height_m) and crossings % 2 == 0
    return allowed

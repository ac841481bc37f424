"""Where a live PX4 drone may be sent: inside the fleet's geofence, and only where its own Return is safe.

The coordinator routes paths as it goes, and may send any drone to any station from that drone's own pad.
"""

import math
from functools import cached_property

import numpy as np
import shapely

from drone_fleet_planner.base.geometry import Floats, Path3D, Point
from drone_fleet_planner.flight.geofence import (
    Geofence,
    fenced_zones,
    fleet_boundary,
    geofence_around,
    track_of,
)
from drone_fleet_planner.flight.returns import TRACK_ERROR_M, crosses_zone, extremes_under, highest_ground_m
from drone_fleet_planner.flight.tubes import BERTH_OFFSET
from drone_fleet_planner.records.plan import Plan

_DETOUR_SEPARATIONS = 4
"""How far beyond the planned paths a route may swing, to pass other drones."""


class FlightBounds:
    """The limits of one plan's live flights. A `home` is a pad, at the lowest altitude that it may have."""

    def __init__(self, plan: Plan) -> None:
        assert plan.ground is not None
        self._plan, self._ground, self._flight = plan, plan.ground, plan.scenario.flight
        self.paths = (*plan.lanes, *(leg for tour in plan.tours for leg in tour.legs))
        self._corners = np.array([point[:2] for path in self.paths for point in path], dtype=float)

    @cached_property
    def fence(self) -> Geofence:
        """Raises InfeasibleError where the zones have too many corners."""
        zones = fenced_zones(self._ground, self.paths, self._ground.area)
        return geofence_around(self.paths, fleet_boundary(self._ground.area, self.paths), zones)

    def least_return_height_m(self, home: Point) -> float:
        """For the planned paths and, in a fleet, for straight flights between any of them."""
        if self._plan.drone_count == 1:
            return self._height_m(highest_ground_m(self._ground, home, self.paths), home)
        return self._height_over_m(self._corners, home, BERTH_OFFSET)

    def ample_return_height_m(self, home: Point) -> float:
        """With detours too and, in a fleet, the whole area, where drones move to cover for a lost one."""
        corners = self._corners
        if self._plan.drone_count > 1:
            corners = np.vstack([corners, shapely.get_coordinates(self._ground.area.convex_hull)])
        return self._height_over_m(corners, home, _DETOUR_SEPARATIONS)

    def reach_m(self, home: Point) -> tuple[float, float]:
        """How far from home, and how far above it, the planned paths and berths go."""
        berth_m = BERTH_OFFSET * self._flight.separation_m
        top_m = max(point[2] for path in self.paths for point in path)
        return float(np.hypot(*(self._corners - home[:2]).T).max()) + berth_m, top_m + berth_m - home[2]

    def objection(self, path: Path3D, home: Point, return_height_m: float) -> str:
        """Why a drone whose RTL_RETURN_ALT is `return_height_m` must not fly this path. Empty if it may."""
        track, fence = track_of(path), self.fence
        if not fence.inclusion.covers(track) or any(zone.intersects(track) for zone in fence.exclusions):
            return "its path crosses the geofence"
        needed_m = self._height_m(highest_ground_m(self._ground, home, (path,)), home)
        if not return_height_m >= needed_m:
            return (
                f"a Return from its path needs an RTL_RETURN_ALT of {math.ceil(needed_m)}, "
                f"not {return_height_m:g}"
            )
        if self._plan.scenario.px4.failsafe == "return" and crosses_zone(
            self._ground, home, (path,), return_height_m
        ):
            return "a Return from its path would cross a no-fly zone. Set px4.failsafe to land"
        return ""

    def _height_over_m(self, corners: Floats, home: Point, separations: float) -> float:
        hull = shapely.get_coordinates(shapely.MultiPoint(np.vstack([corners, home[:2]])).convex_hull)
        margin_m = TRACK_ERROR_M + separations * self._flight.separation_m
        return self._height_m(float(extremes_under(self._ground, hull[None], margin_m)[1][0]), home)

    def _height_m(self, ground_m: float, home: Point) -> float:
        return ground_m + self._flight.min_agl_m - home[2]

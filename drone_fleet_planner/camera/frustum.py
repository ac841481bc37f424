"""The frustum: the convex piece of space that a camera has in its frame, and sharp enough.

A point that is `ahead`, `across` and `up` from a camera of some pitch lies at a *depth* of
`ahead * cos(pitch) + up * sin(pitch)`. The frustum has its apex at the camera, four sides set by the field of
view, and a far face at the greatest sharp depth. This module has its sizes; `faces` tests points against it.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.geometry import STRAIGHT_DOWN_DEG, Floats, Point, Pose, ViewPose
from drone_fleet_planner.scenario.model import Scenario

ROUNDING_M = 0.02
"""Allows for positions and altitudes that are rounded on their way through files and autopilots."""
STRAIGHT_DOWN = math.radians(STRAIGHT_DOWN_DEG)


class SightRule(NamedTuple):
    """The frustum, the gimbal's range, and the errors of pose under which a point must stay in view.

    Angles are in radians. Every field is a float, so that kernels can take it.
    """

    tan_across: float
    tan_along: float
    max_depth_m: float
    target_height_m: float
    min_pitch: float = STRAIGHT_DOWN
    max_pitch: float = STRAIGHT_DOWN
    sin_grazing: float = 0.0
    side_error_m: float = 0.0
    height_error_m: float = 0.0
    skew: float = 0.0
    """The share of an offset along one level axis that may turn up on the other."""
    stretch: float = 1.0
    """The factor by which a true offset may exceed the one in `map`."""
    pitch_error: float = 0.0

    @classmethod
    def exact(cls, scenario: Scenario) -> "SightRule":
        """With no margins."""
        camera, coverage = scenario.camera, scenario.coverage
        return cls(
            tan_across=camera.tan_across,
            tan_along=camera.tan_along,
            max_depth_m=camera.max_height_m,
            target_height_m=float(coverage.target_height_m),
            min_pitch=math.radians(camera.min_pitch_deg),
            max_pitch=math.radians(camera.max_pitch_deg),
            sin_grazing=math.sin(math.radians(coverage.min_grazing_deg)),
        )

    @classmethod
    def with_margins(cls, scenario: Scenario, distortion: float) -> "SightRule":
        coverage = scenario.coverage
        return cls.exact(scenario)._replace(
            side_error_m=coverage.position_margin_m + ROUNDING_M,
            height_error_m=coverage.height_margin_m + ROUNDING_M,
            skew=math.sin(math.radians(coverage.heading_margin_deg)) + distortion,
            stretch=1.0 + distortion,
            pitch_error=math.radians(coverage.pitch_margin_deg) if scenario.camera.tilts else 0.0,
        )

    @property
    def tilts(self) -> bool:
        return self.max_pitch > STRAIGHT_DOWN

    @property
    def heading_period(self) -> float:
        """The least turn that changes nothing: only a straight-down frame is the same after a half turn."""
        return 2 * math.pi if self.tilts else math.pi

    @property
    def tan_corner(self) -> float:
        return math.hypot(self.tan_across, self.tan_along)

    @property
    def corner_bearing(self) -> float:
        """From the nose to a corner of the straight-down frame."""
        return math.atan2(self.tan_across, self.tan_along)

    @property
    def range_m(self) -> float:
        """Nothing further than this above or below a station is in any view that it can take."""
        return self.reach_m if self.tilts else self.max_depth_m

    @property
    def reach_m(self) -> float:
        """Nothing further than this from a station, measured level, is in any view that it can take."""
        return self.max_depth_m * (math.hypot(1, self.tan_corner) if self.tilts else self.tan_corner)

    def half_frame_m(self, depth_m: float) -> tuple[float, float]:
        """Half the frame's long side and half its short side, at a depth."""
        return depth_m * self.tan_across, depth_m * self.tan_along

    def frame_m2(self, depth_m: float) -> float:
        return 4 * math.prod(self.half_frame_m(depth_m))

    def widened(self, factor: float) -> "SightRule":
        return self._replace(tan_across=self.tan_across * factor, tan_along=self.tan_along * factor)

    def without_frame(self) -> "SightRule":
        """Everything below a straight-down camera is in this frame, so only the ground hides a point."""
        return self._replace(tan_across=1e6, tan_along=1e6, max_depth_m=math.inf)

    def best_height_m(self, ceiling_m: float | None) -> float:
        """The height above level ground from which a camera sees the most."""
        sharp_m = self.max_depth_m * (math.sin(math.pi / 6) if self.tilts else 1)
        return min(sharp_m, ceiling_m or math.inf)

    def sight_radius_m(self, height_m: float) -> float:
        """About how far over level ground a camera sees from this height, turning and tilting as it can."""
        if not self.tilts:
            return height_m * self.tan_corner
        shallowest = max(math.asin(self.sin_grazing), -self.max_pitch - math.atan(self.tan_along), 1e-6)
        return min(height_m / math.tan(shallowest), math.sqrt(max(self.max_depth_m**2 - height_m**2, 0)))

    def corners(self, view: Pose | ViewPose, depth_m: float) -> tuple[Point, ...]:
        """The frame's corners at a depth, in order around it."""
        x, y, z, heading, pitch = view_array([view])[0].tolist()
        nose = np.array([math.sin(heading), math.cos(heading), 0.0])
        right, zenith = np.array([nose[1], -nose[0], 0.0]), np.array([0.0, 0.0, 1.0])
        sin, cos = math.sin(pitch), math.cos(pitch)
        middle, top = (x, y, z) + depth_m * (cos * nose + sin * zenith), cos * zenith - sin * nose
        across_m, along_m = self.half_frame_m(depth_m)
        corners = (middle + a * across_m * right + b * along_m * top for a, b in _CORNER_SIGNS)
        return tuple((float(east), float(north), float(up)) for east, north, up in corners)

    def bounding_footprint(self, view: Pose | ViewPose, lowest_m: float = -math.inf) -> Floats:
        """Rows of x and y whose convex hull holds all that a view frames at or above an altitude."""
        apex, far = np.array(view.point, dtype=float), np.array(self.corners(view, self.max_depth_m))
        edges = [(apex, corner) for corner in far] + [(far[k - 1], far[k]) for k in range(4)]
        points = [point for point in (apex, *far) if point[2] >= lowest_m]
        for start, end in edges:
            if (start[2] < lowest_m) != (end[2] < lowest_m):
                points.append(start + (end - start) * (lowest_m - start[2]) / (end[2] - start[2]))
        return np.array(points).reshape(-1, 3)[:, :2]


_CORNER_SIGNS = ((-1, -1), (1, -1), (1, 1), (-1, 1))


def footprint_width_m(scenario: Scenario, headroom_m: float = math.inf) -> float:
    """The length that sets every other: how much level ground one station sees across.

    That is the short side of the largest footprint or, for a camera that tilts, its radius of sight.
    """
    rule = SightRule.exact(scenario)
    height_m = rule.best_height_m(min(scenario.flight.max_agl_m or math.inf, headroom_m))
    return rule.sight_radius_m(height_m) if rule.tilts else 2 * rule.half_frame_m(height_m)[1]


def pose_array(poses: Iterable[Pose]) -> Floats:
    """Straight-down poses as kernels take them: rows of x, y, z and heading in radians."""
    return view_array(poses)[:, :4].copy()


def pose_tuple(rows: Floats) -> tuple[Pose, ...]:
    return tuple(Pose(x, y, z, round(math.degrees(heading), 9) % 360) for x, y, z, heading in rows.tolist())


def view_array(views: Iterable[Pose | ViewPose]) -> Floats:
    """Rows of x, y, z, heading and pitch in radians. A `Pose` looks straight down."""
    rows = np.array([ViewPose(*view) for view in views], dtype=float).reshape(-1, 5)
    rows[:, 3:] = np.radians(rows[:, 3:])
    return rows

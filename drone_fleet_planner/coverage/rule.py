"""The camera's part of the coverage rule: what is in the frame, and sharp enough."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.coverage.compiled import inlined
from drone_fleet_planner.geometry import Floats, Pose
from drone_fleet_planner.scenario.model import Scenario

ROUNDING_M = 0.02
"""Allows for positions and altitudes that are rounded on their way through files and autopilots."""


class SightRule(NamedTuple):
    """The camera, and the errors of pose under which a point must stay in view."""

    tan_across: float
    tan_along: float
    max_height_m: float
    target_height_m: float
    side_error_m: float = 0.0
    height_error_m: float = 0.0
    skew: float = 0.0
    """The share of an offset along one image axis that may turn up on the other."""
    stretch: float = 1.0
    """The factor by which a true offset may exceed the one in `map`."""

    @classmethod
    def plain(cls, scenario: Scenario) -> "SightRule":
        camera, target_height_m = scenario.camera, float(scenario.coverage.target_height_m)
        return cls(camera.tan_across, camera.tan_along, camera.max_height_m, target_height_m)

    @classmethod
    def with_margins(cls, scenario: Scenario, distortion: float) -> "SightRule":
        coverage = scenario.coverage
        return cls.plain(scenario)._replace(
            side_error_m=coverage.position_margin_m + ROUNDING_M,
            height_error_m=coverage.height_margin_m + ROUNDING_M,
            skew=math.sin(math.radians(coverage.heading_margin_deg)) + distortion,
            stretch=1.0 + distortion,
        )

    @property
    def tan_corner(self) -> float:
        return math.hypot(self.tan_across, self.tan_along)

    @property
    def reach_m(self) -> float:
        """Nothing further than this from a station, measured level, is in its frame."""
        return self.max_height_m * self.tan_corner


def pose_array(poses: Iterable[Pose]) -> Floats:
    """The form that kernels take: one row of x, y, z and heading in radians for each pose."""
    rows = np.array([tuple(pose) for pose in poses], dtype=float).reshape(-1, 4)
    rows[:, 3] = np.radians(rows[:, 3])
    return rows


def pose_tuple(rows: Floats) -> tuple[Pose, ...]:
    return tuple(Pose(x, y, z, round(math.degrees(heading), 9) % 360) for x, y, z, heading in rows.tolist())


@inlined
def in_frame(rule: SightRule, east: float, north: float, height: float, sin: float, cos: float) -> bool:
    """Whether a point this far from a camera, and `height` below it, is imaged. The region is convex."""
    across, along = abs(east * cos - north * sin), abs(east * sin + north * cos)
    least = height - rule.height_error_m
    return (
        (least > 0)
        & (height + rule.height_error_m <= rule.max_height_m)
        & (across * rule.stretch + along * rule.skew + rule.side_error_m <= least * rule.tan_across)
        & (along * rule.stretch + across * rule.skew + rule.side_error_m <= least * rule.tan_along)
    )

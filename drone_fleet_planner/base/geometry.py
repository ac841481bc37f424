"""Points, poses and paths in the `map` frame: metres east, north and above sea level."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Integers = NDArray[np.int32]
Point = tuple[float, float, float]
Path3D = tuple[Point, ...]
"""Straight legs between consecutive points."""


class Pose(NamedTuple):
    """A hover pose. The heading is the nose's bearing, clockwise from true north."""

    x: float
    y: float
    z: float
    heading_deg: float = 0.0

    @property
    def point(self) -> Point:
        return (self.x, self.y, self.z)


STRAIGHT_DOWN_DEG = -90.0


class View(NamedTuple):
    """Where a camera points. Pitch is 0 when level and -90 straight down, and there is no roll."""

    heading_deg: float
    pitch_deg: float = STRAIGHT_DOWN_DEG


class ViewPose(NamedTuple):
    """A view and the place that it is taken from."""

    x: float
    y: float
    z: float
    heading_deg: float = 0.0
    pitch_deg: float = STRAIGHT_DOWN_DEG

    @property
    def point(self) -> Point:
        return (self.x, self.y, self.z)


def view_poses(pose: Pose, views: tuple[View, ...]) -> tuple[ViewPose, ...]:
    """A station's views. With none listed, its camera looks straight down at the pose's heading."""
    return tuple(ViewPose(*pose.point, *view) for view in views or (View(pose.heading_deg),))


def path_length_m(path: Path3D) -> float:
    return sum(math.dist(start, end) for start, end in pairwise(path))


def remainder_of(path: Path3D, position: Point) -> Path3D:
    """What is left of a path for someone who is at `position`, somewhere along it."""
    detours_m = [
        math.dist(start, position) + math.dist(position, end) - math.dist(start, end)
        for start, end in pairwise(path)
    ]
    leg = detours_m.index(min(detours_m)) if detours_m else -1
    return (position, *path[leg + 1 :])

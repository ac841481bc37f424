"""Points, poses and paths in the `map` frame: metres east, north and above sea level."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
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


def path_length_m(path: Path3D) -> float:
    return sum(math.dist(start, end) for start, end in pairwise(path))

"""The places that a station may take: a fine lattice, so that what each one sees can be remembered."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import inlined
from drone_fleet_planner.base.geometry import Floats

NOWHERE = -1
X, Y, GROUND, U, V, TOP = range(6)
"""The fields of a column of the lattice."""

Rng = NDArray[np.uint64]
"""The state of a stream of random numbers."""


class Lattice(NamedTuple):
    """A place is numbered `(level * rows + row) * columns + column`."""

    columns: Floats
    """[row, column, field]. GROUND is NaN where no station may be. TOP is the greatest altitude."""
    heights_m: Floats
    """Above the ground, for each level. A ceiling brings down the levels that would be above it."""
    west: float
    south: float
    step_m: float


def points_of(lattice: Lattice, places: NDArray[np.int64]) -> Floats:
    """Rows of x, y and z."""
    nodes = lattice.columns.reshape(-1, lattice.columns.shape[2])
    levels, columns = np.divmod(places, len(nodes))
    z = np.minimum(nodes[columns, GROUND] + lattice.heights_m[levels], nodes[columns, TOP])
    return np.column_stack([nodes[columns, X], nodes[columns, Y], z])


def coarse_places(lattice: Lattice, stride: int) -> NDArray[np.int64]:
    """The allowed places on every `stride`-th row and column. Neighbours take the levels in turn."""
    row, column = np.nonzero(np.isfinite(lattice.columns[::stride, ::stride, GROUND]))
    levels = (row + 3 * column) % len(lattice.heights_m)
    return np.ravel_multi_index((levels, stride * row, stride * column), _shape(lattice))


def places_beside(lattice: Lattice, places: NDArray[np.int64], stride: int) -> NDArray[np.int64]:
    """The allowed places one stride or one level from these."""
    steps = np.argwhere(np.ones((3, 3, 3))) - 1
    indices = np.transpose(np.unravel_index(places, _shape(lattice)))[:, None] + steps * (1, stride, stride)
    level, row, column = np.clip(indices.reshape(-1, 3), 0, np.subtract(_shape(lattice), 1)).T
    found = np.array(np.ravel_multi_index((level, row, column), _shape(lattice)))
    return found[np.isfinite(lattice.columns[row, column, GROUND])]


def _shape(lattice: Lattice) -> tuple[int, ...]:
    return (len(lattice.heights_m), *lattice.columns.shape[:2])


def nearest_place(lattice: Lattice, point: Floats) -> int:
    flat = lattice.columns.reshape(-1, lattice.columns.shape[2])
    column = int(np.nanargmin(np.hypot(flat[:, X] - point[0], flat[:, Y] - point[1]) + 0 * flat[:, GROUND]))
    return int(np.argmin(np.abs(flat[column, GROUND] + lattice.heights_m - point[2]))) * len(flat) + column


@inlined
def _indices(lattice: Lattice, place: int) -> tuple[int, int, int]:
    rows, columns = lattice.columns.shape[0], lattice.columns.shape[1]
    return place // (rows * columns), place // columns % rows, place % columns


@inlined
def point_at(lattice: Lattice, place: int) -> tuple[float, float, float]:
    level, row, column = _indices(lattice, place)
    node = lattice.columns[row, column]
    return node[X], node[Y], min(node[GROUND] + lattice.heights_m[level], node[TOP])


@inlined
def eye_at(lattice: Lattice, place: int) -> tuple[float, float, float]:
    """The same point as u, v and altitude."""
    level, row, column = _indices(lattice, place)
    node = lattice.columns[row, column]
    return node[U], node[V], min(node[GROUND] + lattice.heights_m[level], node[TOP])


@inlined
def place_near(lattice: Lattice, x: float, y: float, level: int, stride: int) -> int:
    """The nearest place on every `stride`-th row and column, or NOWHERE if it is not allowed.

    Long moves keep to a coarse stride, so that they come back to places whose sight is already known.
    """
    rows, columns = lattice.columns.shape[0], lattice.columns.shape[1]
    row = min(max(int((y - lattice.south) / lattice.step_m / stride + 0.5) * stride, 0), rows - 1)
    column = min(max(int((x - lattice.west) / lattice.step_m / stride + 0.5) * stride, 0), columns - 1)
    is_allowed = not math.isnan(lattice.columns[row, column, GROUND])
    return (level * rows + row) * columns + column if is_allowed else NOWHERE


@inlined
def level_of(lattice: Lattice, place: int) -> int:
    return _indices(lattice, place)[0]


@inlined
def place_around(lattice: Lattice, x: float, y: float, radius_m: float, stride: int, rng: Rng) -> int:
    """A random place within a radius of a point, at any level, or NOWHERE."""
    bearing, distance_m = 2 * math.pi * uniform(rng), radius_m * uniform(rng) ** 0.7
    level = int(uniform(rng) * len(lattice.heights_m))
    return place_near(
        lattice, x + distance_m * math.sin(bearing), y + distance_m * math.cos(bearing), level, stride
    )


@inlined
def uniform(rng: Rng) -> float:
    """From 0 to 1, by a linear congruence. NumPy's generators need the allocator, which kernels lack."""
    rng[0] = rng[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(rng[0] >> np.uint64(11)) / 2.0**53


@inlined
def centred(rng: Rng) -> float:
    """From -1 to 1, and most often near 0."""
    return uniform(rng) - uniform(rng)

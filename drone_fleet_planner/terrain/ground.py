"""The ground: the bilinear surface through a grid of height samples."""

from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.base.plain_numbers import finite, finite_each, float_array
from drone_fleet_planner.terrain.georeference import Affine, Georeference, apply_affine, invert_affine


class Reference(Enum):
    """What a height counts from."""

    AGL = "AGL"
    AMSL = "AMSL"


@dataclass(frozen=True)
class Ceiling:
    """A height that no drone may be above, over part of the ground: the floor of a zone, for one."""

    outline: BaseGeometry
    height_m: float
    reference: Reference = Reference.AGL

    @property
    def in_words(self) -> str:
        return (
            f"{self.height_m:,.0f} m above {'the ground' if self.reference is Reference.AGL else 'sea level'}"
        )

    def altitude_m(self, ground_m: Floats) -> Floats:
        """Above sea level, over ground of these heights."""
        return self.height_m + (ground_m if self.reference is Reference.AGL else np.zeros_like(ground_m))


@dataclass(frozen=True, eq=False)
class Ground:
    """Known ground and the part of it to watch, in the `map` frame (true east, true north, metres).

    The grid may be turned or sheared against `map`: a UTM grid is turned by its meridian convergence.
    """

    heights_m: Floats
    """Indexed [row, column], C-contiguous. Rows run roughly north. NaN where the ground is unknown."""
    grid_to_map: Affine
    """Takes (column, row) to (x, y)."""
    area: BaseGeometry
    """What to watch: polygons inside the grid's outline."""
    no_fly: BaseGeometry = field(default_factory=Polygon)
    georeference: Georeference | None = None
    distortion: float = 0.0
    """The greatest error of a short horizontal offset in `map`, as a share of its length."""
    name: str = ""
    notes: tuple[str, ...] = ()
    """What the reader assumed or repaired, for the user."""
    ceilings: tuple[Ceiling, ...] = ()
    credit: str = ""
    """What the elevation data's licence asks to be shown with it."""

    def __post_init__(self) -> None:
        heights = np.ascontiguousarray(float_array(self.heights_m, "The ground's heights", allow_nan=True))
        if heights.ndim != 2:
            raise InputError("The ground's heights must be a table, with a row for each line of samples.")
        object.__setattr__(self, "heights_m", heights)
        object.__setattr__(self, "grid_to_map", finite_each(self.grid_to_map, "grid_to_map", tuple("abcdef")))

    @classmethod
    def from_heights(cls, heights_m: ArrayLike, cell_m: float, name: str = "") -> "Ground":
        """A square-celled grid whose first row is its south edge and whose area is all of it."""
        if (cell_m := finite(cell_m, "cell_m")) <= 0:
            raise InputError(f"cell_m must be more than 0, not {cell_m:g}.")
        ground = cls(cast(Floats, heights_m), (cell_m, 0.0, 0.0, 0.0, cell_m, 0.0), Polygon(), name=name)
        return replace(ground, area=ground.outline)

    @cached_property
    def map_to_grid(self) -> Affine:
        return invert_affine(self.grid_to_map)

    @cached_property
    def outline(self) -> Polygon:
        return grid_outline(self.heights_m.shape, self.grid_to_map)

    @property
    def cell_m(self) -> tuple[float, float]:
        """The distance between columns and between rows."""
        a, b, _, d, e, _ = self.grid_to_map
        return float(np.hypot(a, d)), float(np.hypot(b, e))

    def node_xy(self) -> tuple[Floats, Floats]:
        """Where each sample is, shaped like `heights_m`."""
        rows, columns = np.indices(self.heights_m.shape)
        return apply_affine(self.grid_to_map, columns, rows)

    def height_at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The ground's height; NaN off the grid and in cells with an unknown corner."""
        column, row = apply_affine(self.map_to_grid, x, y)
        last_row, last_column = (size - 1 for size in self.heights_m.shape)
        slack = 1e-6
        inside = (column >= -slack) & (column <= last_column + slack)
        inside &= (row >= -slack) & (row <= last_row + slack)
        column, row = np.where(inside, column, 0.0), np.where(inside, row, 0.0)
        i = np.clip(row.astype(int), 0, last_row - 1)
        j = np.clip(column.astype(int), 0, last_column - 1)
        u, v, z = column - j, row - i, self.heights_m
        south = z[i, j] * (1 - u) + z[i, j + 1] * u
        north = z[i + 1, j] * (1 - u) + z[i + 1, j + 1] * u
        return np.where(inside, south * (1 - v) + north * v, np.nan)


def grid_outline(shape: tuple[int, ...], grid_to_map: Affine) -> Polygon:
    """The parallelogram through a grid's outermost samples."""
    last_row, last_column = shape[0] - 1, shape[1] - 1
    x, y = apply_affine(grid_to_map, [0, last_column, last_column, 0], [0, 0, last_row, last_row])
    return Polygon(np.column_stack([x, y]))

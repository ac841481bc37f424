"""A grid of heights as a file has it, read only where it is needed."""

from collections.abc import Callable
from dataclasses import dataclass

from pyproj import CRS
from shapely import Polygon

from drone_fleet_planner.geometry import Floats
from drone_fleet_planner.terrain.georeference import IDENTITY, Affine
from drone_fleet_planner.terrain.ground import grid_outline


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    format: str
    shape: tuple[int, int]
    grid_to_crs: Affine
    """Takes (column, row) to the sample itself, not its pixel's corner. In metres where there is no CRS."""
    crs: CRS | None
    read: Callable[[slice, slice], Floats]
    """The heights of some rows and columns in metres, in a new array, with NaN where the file has none."""
    z_unit: str = "m"
    """What the file's heights are in, and how that is known."""
    file_to_crs: Affine = IDENTITY
    """Where there is no CRS: from the file's own coordinates, in which areas are drawn, to metres."""
    notes: tuple[str, ...] = ()

    @property
    def outline(self) -> Polygon:
        return grid_outline(self.shape, self.grid_to_crs)


def array_reader(heights_m: Floats) -> Callable[[slice, slice], Floats]:
    return lambda rows, columns: heights_m[rows, columns].astype(float)

"""A grid of heights as a file has it, read only where it is needed."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np
from pyproj import CRS
from shapely import Polygon

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.site import TerrainSettings
from drone_fleet_planner.terrain.georeference import IDENTITY, Affine
from drone_fleet_planner.terrain.ground import grid_outline

Reader = Callable[[slice, slice], Floats]
"""Takes rows and columns, both within the grid, and gives a new array with NaN where nothing is known."""


@dataclass(frozen=True, eq=False)
class Source:
    """A terrain that has been opened: its grid, its CRS, and a function that reads part of it."""

    name: str
    format: str
    shape: tuple[int, int]
    grid_to_crs: Affine
    """Takes (column, row) to the sample itself, not its pixel's corner. In metres where there is no CRS."""
    crs: CRS | None
    read: Reader
    """Heights in metres."""
    z_unit: str = "m"
    """What the file's heights are in, and how that is known."""
    file_to_crs: Affine = IDENTITY
    """Where there is no CRS: from the file's own coordinates, in which areas are drawn, to metres."""
    z_datum: str = "sea level (assumed; terrain.z_datum changes it)"
    """What the file's heights count from, and how that is known."""
    assumed: frozenset[str] = frozenset()
    """Of `z_unit` and `z_datum`, those that nothing stated."""
    converted: frozenset[str] = frozenset()
    """Of the same, those that were other than metres and sea level."""
    credit: str = ""

    @property
    def outline(self) -> Polygon:
        return grid_outline(self.shape, self.grid_to_crs)


@dataclass(frozen=True)
class Reading:
    """What every reader needs: the settings, a holder for open files, and a place to tell the user things."""

    settings: TerrainSettings = field(default_factory=TerrainSettings)
    resources: ExitStack = field(default_factory=ExitStack)
    notes: list[str] = field(default_factory=list)
    _topics: set[str] = field(default_factory=set)

    def note(self, text: str, topic: str = "") -> None:
        """Each note is given once, and of those on one topic only the first."""
        if (topic or text) not in self._topics:
            self._topics.add(topic or text)
            self.notes.append(text)


def array_reader(values: Floats) -> Reader:
    def read(rows: slice, columns: slice) -> Floats:
        with np.errstate(invalid="ignore"):  # Some programs write signalling NaNs.
            return np.array(values[rows, columns], dtype=float)

    return read

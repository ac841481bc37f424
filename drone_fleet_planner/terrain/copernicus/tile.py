"""The tiles of one degree, and the parts in which each is fetched and kept."""

import math
from itertools import product
from typing import NamedTuple

from shapely import Polygon

from drone_fleet_planner.terrain.georeference import Affine
from drone_fleet_planner.terrain.resampling import Window, turned_near, window_under

Part = tuple[int, int]
"""The first row and column of a rectangle of whole GeoTIFF blocks."""


class Tile(NamedTuple):
    """A square degree, by its south-west corner."""

    south: int
    west: int

    @property
    def label(self) -> str:
        return f"{'NS'[self.south < 0]}{abs(self.south):02} {'EW'[self.west < 0]}{abs(self.west):03}"

    @property
    def name(self) -> str:
        return f"Copernicus_DSM_COG_10_{self.label.replace(' ', '_00_')}_00_DEM"


def tiles_under(region: Polygon) -> list[Tile]:
    """Those nearest the equator first, since they have the most columns."""
    west, south, east, north = map(math.floor, region.bounds)
    corners = product(range(max(south, -90), min(north, 89) + 1), range(west, east + 1))
    return sorted(
        (Tile(lat, (lon + 180) % 360 - 180) for lat, lon in corners), key=lambda t: abs(t.south + 0.5)
    )


class Grid(NamedTuple):
    """Where a tile's samples are, as its own header says."""

    shape: tuple[int, int]
    part_shape: tuple[int, int]
    to_degrees: Affine

    def window(self, region: Polygon) -> Window:
        return window_under(turned_near(region, self.to_degrees[2]), self.to_degrees, self.shape)

    def parts(self, region: Polygon) -> list[Part]:
        (rows, columns), (height, width) = self.window(region), self.part_shape
        return list(product(starts(rows, height), starts(columns, width)))

    def extent(self, part: Part) -> Window:
        (top, left), (height, width) = part, self.part_shape
        return slice(top, min(top + height, self.shape[0])), slice(left, min(left + width, self.shape[1]))


def starts(window: slice, side: int) -> range:
    """Where each of the blocks under a window starts."""
    return range(window.start // side * side, window.stop, side)

"""One tile on a server: its grid, and the blocks in which a cloud-optimised GeoTIFF stores its heights."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import DatasetReader
from rasterio.windows import Window
from shapely import Polygon, box

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.copernicus.download import DownloadError, Patience, RemoteFile
from drone_fleet_planner.terrain.georeference import Affine, invert_affine, nearest_turn, translation
from drone_fleet_planner.terrain.ground import grid_outline
from drone_fleet_planner.terrain.limits import MAX_SAMPLES
from drone_fleet_planner.terrain.readers.gdal_access import GDAL_ERRORS, offline_gdal, samples_to_crs
from drone_fleet_planner.terrain.readers.heights import HIGHEST_GROUND_M, LOWEST_LAND_M
from drone_fleet_planner.terrain.resampling import index_range, under_affine

Part = tuple[int, int]
"""The first row and column of one of the rectangles in which a tile is fetched and kept."""
_HEADER_BYTES = 1 << 15
_LEAST_PART_SIDE = 256
_GAP_BYTES = 64
"""Blocks this near to each other in the file are fetched in one request."""
_RIM_DEG = 0.1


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

    def turned(self, region: Polygon) -> Polygon:
        """The region with its longitudes on this tile's side of the 180th meridian."""
        middle = region.centroid.x
        return under_affine(region, translation(float(nearest_turn(middle, self.west)) - middle, 0))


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

    def window(self, region: Polygon) -> tuple[slice, slice]:
        left, top, right, bottom = under_affine(region, invert_affine(self.to_degrees)).bounds
        return index_range(top, bottom, self.shape[0] - 1), index_range(left, right, self.shape[1] - 1)

    def parts(self, region: Polygon) -> list[Part]:
        (rows, columns), (height, width) = self.window(region), self.part_shape
        return list(product(_starts(rows, height), _starts(columns, width)))

    def extent(self, part: Part) -> tuple[slice, slice]:
        (top, left), (height, width) = part, self.part_shape
        return slice(top, min(top + height, self.shape[0])), slice(left, min(left + width, self.shape[1]))


class RemoteTile:
    """GDAL decodes a local copy that holds only what has been fetched. It never sees the address."""

    def __init__(self, tile: Tile, mirror: str, scratch: Path, patience: Patience) -> None:
        self._tile = tile
        self._file = RemoteFile(f"{mirror}/{tile.name}/{tile.name}.tif", scratch / f"{tile.name}.tif")
        self._file.fetch(0, _HEADER_BYTES, patience, lambda share: None)
        try:
            self.grid = self._grid()
        except DownloadError:
            with self._file.path.open("rb") as copy:
                if copy.read(2) not in (b"II", b"MM"):
                    raise
            # Unless it is cloud-optimised, a TIFF may have its header anywhere.
            self._file.fetch(0, self._file.size, patience, lambda share: None)
            self.grid = self._grid()

    def read(
        self, parts: Sequence[Part], patience: Patience, arrived: Callable[[float], None]
    ) -> list[Floats]:
        """Heights in metres, with NaN for what is no ground."""
        spans = self._spans(parts)
        total, done = sum(stop - start for start, stop in spans), 0
        for start, stop in spans:

            def report(share: float, done: int = done, size: int = stop - start) -> None:
                arrived((done + share * size) / total)

            self._file.fetch(start, stop, patience, report)
            done += stop - start
        with self._opened() as dataset, np.errstate(invalid="ignore"):
            heights = []
            for part in parts:
                stored = dataset.read(1, window=Window.from_slices(*self.grid.extent(part)), masked=True)
                metres = stored.astype(float).filled(np.nan) * dataset.scales[0] + dataset.offsets[0]
                heights.append(
                    np.where((metres > LOWEST_LAND_M) & (metres < HIGHEST_GROUND_M), metres, np.nan)
                )
        return heights

    def _grid(self) -> Grid:
        with self._opened() as dataset:
            to_degrees, shape, block = samples_to_crs(dataset), dataset.shape, dataset.block_shapes[0]
            is_sound = dataset.count == 1 and dataset.crs and dataset.crs.is_geographic
        south, west = self._tile
        own_square = box(west - _RIM_DEG, south - _RIM_DEG, west + 1 + _RIM_DEG, south + 1 + _RIM_DEG)
        is_sound = is_sound and min(shape) > 1 and max(math.prod(shape), math.prod(block)) <= MAX_SAMPLES
        is_sound = is_sound and all(abs(term) < 200 for term in to_degrees)
        if not (
            is_sound and (outline := grid_outline(shape, to_degrees)).area > 0 and own_square.covers(outline)
        ):
            raise DownloadError("sent a GeoTIFF that is not a grid of heights for that place")
        height, width = (side * math.ceil(_LEAST_PART_SIDE / side) for side in block)
        return Grid(shape, (height, width), to_degrees)

    def _spans(self, parts: Sequence[Part]) -> list[tuple[int, int]]:
        blocks = []
        with self._opened() as dataset:
            height, width = dataset.block_shapes[0]
            for rows, columns in map(self.grid.extent, parts):
                for top, left in product(_starts(rows, height), _starts(columns, width)):
                    start, size = (
                        int(
                            dataset.get_tag_item(f"BLOCK_{what}_{left // width}_{top // height}", "TIFF", 1)
                            or 0
                        )
                        for what in ("OFFSET", "SIZE")
                    )
                    # GDAL would read a block that is not there as ground at 0 m.
                    if not (start and size):
                        raise DownloadError("sent a GeoTIFF in which some of the heights are left out")
                    blocks.append((start, start + size))
        spans: list[tuple[int, int]] = []
        for start, stop in sorted(blocks):
            is_next = spans and start <= spans[-1][1] + _GAP_BYTES
            spans.append((spans.pop()[0] if is_next else start, stop))
        return spans

    @contextmanager
    def _opened(self) -> Iterator[DatasetReader]:
        """Afresh each time, since GDAL keeps what it has read, zeros included."""
        try:
            with offline_gdal(), warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                with DatasetReader(str(self._file.path), driver=["GTiff"], sharing=False) as dataset:
                    yield dataset
        except GDAL_ERRORS as error:
            raise DownloadError(
                "sent something that is not a whole GeoTIFF, perhaps a sign-in page"
            ) from error


def _starts(window: slice, side: int) -> range:
    return range(window.start // side * side, window.stop, side)

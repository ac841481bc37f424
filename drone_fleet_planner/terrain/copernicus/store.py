"""The heights of a region: from the cache where it has them, and otherwise from the server."""

from contextlib import suppress
from functools import partial

import numpy as np
from pyproj import CRS
from shapely import Polygon

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.terrain.copernicus.cache import TileCache
from drone_fleet_planner.terrain.copernicus.download import Patience, download
from drone_fleet_planner.terrain.copernicus.server import DownloadError, MissingTileError
from drone_fleet_planner.terrain.copernicus.tile import Grid, Part, Tile, tiles_under
from drone_fleet_planner.terrain.georeference import WGS84, compose, translation
from drone_fleet_planner.terrain.source import Source, array_reader

TRIES = 3
BRIEF_TIMEOUT_S = 5.0
"""For what a plan can do without, so that it is not held up at a scene with no network."""


class TileStore:
    def __init__(self, mirror: str, timeout_s: float, cache: TileCache, progress: Progress) -> None:
        self._mirror, self._cache, self._progress = mirror, cache, progress
        self._patient, self._brief = Patience(timeout_s, TRIES), Patience(min(timeout_s, BRIEF_TIMEOUT_S), 1)
        self._is_unreachable = False
        self.has_downloaded = False

    def windows(self, region: Polygon) -> dict[Tile, Source | None]:
        """Each tile's part of the region; None for a tile that the server does not have."""
        windows, tiles = {}, tiles_under(region)
        for number, tile in enumerate(tiles, 1):
            step = f"Downloading the terrain, tile {number} of {len(tiles)}"
            try:
                is_missing = self._is_still_missing(tile, step)
                grid = None if is_missing else self._stocked(tile, region, self._patient, step)
            except DownloadError as error:
                raise InfeasibleError(
                    f"The Copernicus tile {tile.label} is needed, and that part is not in the cache. "
                    f"The server, {self._mirror}, {error}.",
                    "Try again with a connection, name another server with <terrain.mirror>, or give "
                    "<terrain.source=FILE>.",
                    Kind.DOWNLOAD_FAILED,
                    tile=tile.label,
                    server=self._mirror,
                ) from error
            windows[tile] = self._window(tile, grid, region) if grid else None
        return windows

    def stock(self, region: Polygon) -> bool:
        """Fetch what the cache lacks of the region, and say whether it has all of it now."""
        if self._is_unreachable:
            return False
        patience = self._patient if self.has_downloaded else self._brief
        with suppress(DownloadError):
            for tile in tiles_under(region):
                if not self._cache.is_missing(tile):
                    self._stocked(tile, region, patience, "Downloading the terrain around the area")
            return True
        return False

    def _is_still_missing(self, tile: Tile, step: str) -> bool:
        """Tiles are added now and then, and a wrong mirror lacks them all, so the server is asked again."""
        if self._cache.is_missing(tile) and not self._is_unreachable:
            try:
                grid, _ = download(
                    self._mirror, tile, lambda _: [], self._brief, partial(self._progress, step)
                )
                self._cache.keep_grid(tile, grid)
            except DownloadError as error:
                self._is_unreachable = not isinstance(error, MissingTileError)
        return self._cache.is_missing(tile)

    def _stocked(self, tile: Tile, region: Polygon, patience: Patience, step: str) -> Grid | None:
        """The tile's grid, once the cache has all its parts under the region."""

        def lacking(grid: Grid) -> list[Part]:
            return [part for part in grid.parts(region) if self._cache.heights(tile, grid, part) is None]

        if (grid := self._cache.grid(tile)) and not lacking(grid):
            return grid
        try:
            grid, fetched = download(self._mirror, tile, lacking, patience, partial(self._progress, step))
        except MissingTileError:
            if grid:
                raise
        else:
            self.has_downloaded = True
            for part, heights_m in fetched.items():
                self._cache.keep_heights(tile, grid, part, heights_m)
        self._cache.keep_grid(tile, grid)
        return grid

    def _window(self, tile: Tile, grid: Grid, region: Polygon) -> Source:
        parts, (rows, columns) = grid.parts(region), grid.window(region)
        tops, lefts = (sorted({part[axis] for part in parts}) for axis in (0, 1))
        whole = np.block([[self._cache.heights(tile, grid, (top, left)) for left in lefts] for top in tops])
        heights_m = whole[
            rows.start - tops[0] : rows.stop - tops[0], columns.start - lefts[0] : columns.stop - lefts[0]
        ]
        return Source(
            name=tile.label,
            format="GeoTIFF",
            shape=(heights_m.shape[0], heights_m.shape[1]),
            grid_to_crs=compose(grid.to_degrees, translation(columns.start, rows.start)),
            crs=CRS(WGS84),
            read=array_reader(heights_m),
        )

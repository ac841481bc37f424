"""Parts of one tile from a web server. GDAL's /vsicurl/ asks for the byte ranges, and retries each."""

import math
import ssl
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from itertools import count, product
from threading import Thread
from typing import NamedTuple

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import DatasetReader
from rasterio.windows import Window
from shapely import box

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.copernicus.server import (
    DownloadError,
    MissingTileError,
    PassingError,
    is_local,
    offer_at,
)
from drone_fleet_planner.terrain.copernicus.tile import Grid, Part, Tile, starts
from drone_fleet_planner.terrain.ground import grid_outline
from drone_fleet_planner.terrain.limits import MAX_SAMPLES
from drone_fleet_planner.terrain.readers.gdal_access import GDAL_ERRORS, offline_gdal, samples_to_crs
from drone_fleet_planner.terrain.readers.heights import HIGHEST_GROUND_M, LOWEST_LAND_M

RETRY_PAUSE_S = 1.0
_SLOWEST_BYTES_PER_S = 2000
_LEAST_PART_SIDE = 256
_RIM_DEG = 0.1


class Patience(NamedTuple):
    timeout_s: float
    tries: int


def download(
    mirror: str,
    tile: Tile,
    wanted: Callable[[Grid], list[Part]],
    patience: Patience,
    progress: Callable[[float], None],
) -> tuple[Grid, dict[Part, Floats]]:
    """The tile's grid, and the heights of the parts that are `wanted` of it."""
    job = _Download(f"{mirror}/{tile.name}/{tile.name}.tif", tile, wanted, patience)
    # On a thread, since GDAL heeds no Ctrl-C while it waits for a server.
    Thread(target=job.run, daemon=True).start()
    try:
        progress(0.0)
        while not wait([job.grid], timeout=0.1).done:
            progress(job.share_done)
    finally:
        job.is_abandoned = True
    grid = job.grid.result()
    progress(1.0)
    return grid, job.heights_m


class _Download:
    def __init__(
        self, address: str, tile: Tile, wanted: Callable[[Grid], list[Part]], patience: Patience
    ) -> None:
        self._address, self._tile, self._wanted, self._patience = address, tile, wanted, patience
        self._versions: set[object] = set()
        self.grid: Future[Grid] = Future()
        self.heights_m: dict[Part, Floats] = {}
        self.share_done, self.is_abandoned = 0.0, False

    def run(self) -> None:
        """GDAL does not retry a transfer that is cut off, so this does, and keeps the parts that came."""
        for tries in count(1):
            try:
                grid = self._read(self._name_for_gdal())
                self._name_for_gdal()  # The file must still be the same one.
                return self.grid.set_result(grid)
            except Exception as error:
                if not isinstance(error, PassingError) or tries == self._patience.tries or self.is_abandoned:
                    return self.grid.set_exception(error)
            time.sleep(RETRY_PAUSE_S * tries)

    def _name_for_gdal(self) -> str:
        """Refuses a file that has been replaced or removed since the first call."""
        try:
            offer = offer_at(self._address, self._patience.timeout_s)
        except MissingTileError as error:
            if self._versions:
                raise DownloadError("removed the file while it was being read") from error
            raise
        self._versions.add(offer.version)
        if len(self._versions) > 1:
            raise DownloadError("changed the file while it was being read, or sent a sign-in page")
        return f"/vsicurl{'' if offer.takes_ranges else '_streaming'}/{self._address}"

    def _read(self, name: str) -> Grid:
        try:
            with offline_gdal(), self._network(name), warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                with DatasetReader(name, driver=["GTiff"], sharing=False) as dataset:
                    grid = _grid_of(dataset, self._tile)
                    for part in (parts := self._wanted(grid)):
                        if part not in self.heights_m and not self.is_abandoned:
                            self.heights_m[part] = _heights_m(dataset, *grid.extent(part))
                            self.share_done = len(self.heights_m) / len(parts)
        except GDAL_ERRORS as error:
            raise PassingError(
                "did not send a whole GeoTIFF: it broke off, or sent a sign-in page"
            ) from error
        return grid

    def _network(self, name: str) -> rasterio.Env:
        timeout_s = math.ceil(self._patience.timeout_s)
        # The system's certificates, not rasterio's own, include those of an office's proxy.
        certificates = ssl.get_default_verify_paths().cafile
        return rasterio.Env(
            CPL_VSIL_CURL_ALLOWED_FILENAME=name,
            CPL_VSIL_CURL_NON_CACHED="/vsicurl/",
            GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR",
            GDAL_HTTP_MULTIRANGE="SERIAL",  # Ranges that are fetched side by side are not retried.
            GDAL_HTTP_MAX_RETRY=1,
            GDAL_HTTP_RETRY_DELAY=RETRY_PAUSE_S,
            GDAL_HTTP_CONNECTTIMEOUT=timeout_s,
            GDAL_HTTP_LOW_SPEED_TIME=timeout_s,
            GDAL_HTTP_LOW_SPEED_LIMIT=_SLOWEST_BYTES_PER_S,
            GDAL_HTTP_NETRC="NO",
            VSI_CACHE="streaming" in name,  # Otherwise each step back in a stream starts it again.
            **({"GDAL_HTTP_PROXY": ""} if is_local(self._address) else {}),
            **({"GDAL_CURL_CA_BUNDLE": certificates} if certificates else {}),
        )


def _grid_of(dataset: DatasetReader, tile: Tile) -> Grid:
    to_degrees, shape, block = samples_to_crs(dataset), dataset.shape, dataset.block_shapes[0]
    own_square = box(tile.west, tile.south, tile.west + 1, tile.south + 1).buffer(_RIM_DEG)
    if not (
        dataset.count == 1
        and dataset.crs
        and dataset.crs.is_geographic
        and min(shape) > 1
        and max(math.prod(shape), math.prod(block)) <= MAX_SAMPLES
        and all(abs(term) < 200 for term in to_degrees)
        and (outline := grid_outline(shape, to_degrees)).area > 0
        and own_square.covers(outline)
    ):
        # A header that is cut off looks like a wrong one, so it is worth another try.
        raise PassingError("sent a GeoTIFF that is not a grid of heights for that place")
    height, width = (side * math.ceil(_LEAST_PART_SIDE / side) for side in block)
    return Grid(shape, (height, width), to_degrees)


def _heights_m(dataset: DatasetReader, rows: slice, columns: slice) -> Floats:
    """With NaN for what is no ground."""
    stored = dataset.read(1, window=Window.from_slices(rows, columns), masked=True)
    height, width = dataset.block_shapes[0]
    for top, left in product(starts(rows, height), starts(columns, width)):
        # This raises for a block that the file leaves out, which GDAL reads as ground at 0 m.
        dataset.block_size(1, top // height, left // width)
    with np.errstate(invalid="ignore"):
        metres = stored.astype(float).filled(np.nan) * dataset.scales[0] + dataset.offsets[0]
    return np.where((metres > LOWEST_LAND_M) & (metres < HIGHEST_GROUND_M), metres, np.nan)

"""What has been downloaded, kept on disk so that the same ground can be planned again with no network."""

import hashlib
import io
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from drone_fleet_planner.base.files import replacing
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.copernicus.tile import Grid, Part, Tile
from drone_fleet_planner.terrain.readers.archives import DAMAGE


class TileCache:
    """Nothing is written before `commit`. Each file has a checksum, and a damaged one counts as absent."""

    def __init__(self, root: Path, mirror: str) -> None:
        # One server's heights must never stand in for another's.
        self.folder = root / f"copernicus-{_digest(mirror)}"
        self._pending: dict[Path, Floats] = {}

    def is_missing(self, tile: Tile) -> bool:
        """Whether the server last said that it has no such tile."""
        numbers = self._load(self._path(tile, "grid"))
        return numbers is not None and not numbers.size

    def grid(self, tile: Tile) -> Grid | None:
        numbers = self._load(self._path(tile, "grid"))
        if numbers is None or numbers.shape != (10,):
            return None
        rows, columns, height, width, a, b, c, d, e, f = numbers.tolist()
        return Grid((int(rows), int(columns)), (int(height), int(width)), (a, b, c, d, e, f))

    def heights(self, tile: Tile, grid: Grid, part: Part) -> Floats | None:
        return self._load(self._part_path(tile, grid, part))

    def keep_grid(self, tile: Tile, grid: Grid | None) -> None:
        """None records that the tile is missing."""
        self._pending[self._path(tile, "grid")] = np.concatenate(grid, dtype=float) if grid else np.empty(0)

    def keep_heights(self, tile: Tile, grid: Grid, part: Part, heights_m: Floats) -> None:
        self._pending[self._part_path(tile, grid, part)] = heights_m.astype("f4")

    def commit(self) -> None:
        for path, values in self._pending.items():
            packed = io.BytesIO()
            np.savez_compressed(packed, values=values)
            with replacing(path) as scratch:
                scratch.write_bytes(packed.getbuffer())
        self._pending.clear()

    def _path(self, tile: Tile, name: str) -> Path:
        return self.folder / tile.name / f"{name}.npz"

    def _part_path(self, tile: Tile, grid: Grid, part: Part) -> Path:
        """Named after the grid too, in case the tile is published again on another."""
        return self._path(tile, f"{part[0]}_{part[1]}-{_digest(repr(np.concatenate(grid).tolist()))}")

    def _load(self, path: Path) -> Floats | None:
        if path in self._pending:
            return self._pending[path]
        with suppress(*DAMAGE, KeyError), zipfile.ZipFile(path) as archive:
            # Unpacked whole first, which is when the checksum is tested.
            return np.asarray(np.load(io.BytesIO(archive.read("values.npy")), allow_pickle=False))
        return None


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]

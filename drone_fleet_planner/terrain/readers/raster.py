"""Elevation files and heightmap images that GDAL reads, and NumPy arrays."""

import re
import zipfile
from pathlib import Path
from tokenize import TokenError

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import DatasetReader
from rasterio.windows import Window

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.refusals import ambiguous, bad_file
from drone_fleet_planner.scenario.text import reason, require_size
from drone_fleet_planner.terrain.georeference import Affine, apply_affine, invert_affine
from drone_fleet_planner.terrain.limits import MAX_UNPACKED_BYTES
from drone_fleet_planner.terrain.readers.archives import DAMAGE
from drone_fleet_planner.terrain.readers.gdal_access import (
    GDAL_ERRORS,
    is_virtual,
    offline_gdal,
    open_dataset,
    samples_to_crs,
)
from drone_fleet_planner.terrain.readers.grid_file import GridFile
from drone_fleet_planner.terrain.readers.raster_statements import raster_statements
from drone_fleet_planner.terrain.readers.sidecars import world_file
from drone_fleet_planner.terrain.readers.statements import Statement
from drone_fleet_planner.terrain.readers.virtual import spelled_out
from drone_fleet_planner.terrain.source import Reading, array_reader

_IMAGE_DRIVERS = ("PNG", "JPEG", "BMP", "GIF", "WEBP", "PNM", "TGA")
_FORMAT_NAMES = {"GTiff": "GeoTIFF", "SRTMHGT": "SRTM tile", "USGSDEM": "USGS DEM", "VRT": "virtual raster"}
_HEIGHT_NAMES = re.compile(r"z|band1|dem|dsm|dtm|elev\w*|heights?(_m)?|topo\w*|alt(itude)?", re.IGNORECASE)
_COLOUR_TOLERANCE = 2
_PROBE = 1024


def open_raster(path: Path, reading: Reading) -> GridFile:
    reading.resources.enter_context(offline_gdal())
    try:
        readable, behind = spelled_out(path, reading) if is_virtual(path) else (path, [])
        dataset = reading.resources.enter_context(open_dataset(readable))
        if not dataset.count:
            parts = {name.rpartition(":")[2].strip('/"'): name for name in dataset.subdatasets}
            part = parts[_height_layer(path, list(parts))]
            dataset = reading.resources.enter_context(open_dataset(path, part))
        return _described(path, dataset, raster_statements(path, dataset, reading) + behind, reading)
    except GDAL_ERRORS as error:
        raise _damaged(path, error) from error


def _described(path: Path, dataset: DatasetReader, statements: list[Statement], reading: Reading) -> GridFile:
    is_coloured = _has_three_colours(dataset) or dataset.colorinterp[0] == ColorInterp.palette
    if "complex" in dataset.dtypes[0]:
        raise bad_file(path, f"{path} holds complex numbers, not heights.", "Name an elevation file.")
    if dataset.count > 1 and not is_coloured and dataset.colorinterp[1] != ColorInterp.alpha:
        reading.note(f"The terrain has {dataset.count} bands: the first was taken for the heights.")
    is_image = is_coloured or dataset.driver in _IMAGE_DRIVERS
    if dataset.dtypes[0] == "uint8" and not is_image and dataset.scales[0] == 1 and dataset.crs:
        reading.note("The terrain holds 8-bit values. Check that they are heights, not a shaded picture.")

    def read(rows: slice, columns: slice) -> Floats:
        try:
            return _first_band(path, dataset, Window.from_slices(rows, columns))
        except GDAL_ERRORS as error:
            raise _damaged(path, error) from error

    if is_coloured:
        # Colour is refused here, before any advice that suits only shades of grey.
        read(*(slice(max(size - _PROBE, 0) // 2, min((size + _PROBE) // 2, size)) for size in dataset.shape))
    return GridFile(
        path=path,
        format=_FORMAT_NAMES.get(dataset.driver, dataset.driver),
        shape=dataset.shape,
        read=read,
        grid_to_file=_grid_to_file(path, dataset),
        statements=statements,
        scale=dataset.scales[0],
        offset=dataset.offsets[0],
        declares_voids=MaskFlags.all_valid not in dataset.mask_flag_enums[0],
        is_image=is_image,
    )


def _has_three_colours(dataset: DatasetReader) -> bool:
    is_unlabelled = dataset.count in (3, 4) and dataset.dtypes[0] == "uint8"
    return is_unlabelled or (dataset.count >= 3 and dataset.colorinterp[0] == ColorInterp.red)


def _grid_to_file(path: Path, dataset: DatasetReader) -> Affine | None:
    own = None if dataset.transform.is_identity else samples_to_crs(dataset)
    if world := world_file(path):
        file, placed = world
        if (
            own
            and not dataset.transform.is_degenerate
            and file.name not in (Path(name).name for name in dataset.files)
        ):
            corners = ([0, dataset.width, 0], [0, 0, dataset.height])
            on_own = apply_affine(invert_affine(own), *apply_affine(placed, *corners))
            if not np.allclose(on_own, corners, rtol=0, atol=1.5):
                raise ambiguous(
                    path,
                    f"{path} and {file.name} put the ground in different places.",
                    f"Remove {file.name} if it is out of date; if it is right, export the raster again.",
                )
            return own
        return placed
    if own:
        return own
    if dataset.gcps[0]:
        raise bad_file(
            path, f"{path} is placed by control points only.", "Warp it to a grid first, with gdalwarp."
        )
    return None


def _first_band(path: Path, dataset: DatasetReader, window: Window) -> Floats:
    with np.errstate(invalid="ignore"):
        values = np.asarray(dataset.read(1, window=window), dtype=float)
    colours = None
    if dataset.colorinterp[0] == ColorInterp.palette:
        palette = dataset.colormap(1)
        table = np.array([palette.get(index, (0, 0, 0))[:3] for index in range(int(values.max()) + 1)], float)
        colours = np.moveaxis(table[values.astype(int)], -1, 0)
    elif _has_three_colours(dataset):
        colours = dataset.read((1, 2, 3), window=window).astype(float)
    if colours is not None:
        if np.ptp(colours, axis=0).max() > _COLOUR_TOLERANCE:
            raise _coloured(path, colours[0])
        values = colours[0]
    if MaskFlags.all_valid not in dataset.mask_flag_enums[0]:
        values[dataset.read_masks(1, window=window) == 0] = np.nan
    return values


def _coloured(path: Path, red: Floats) -> InputError:
    """Red steps once in 6,554 m of Terrain-RGB, and once in 256 m of Terrarium, where sea level is 128."""
    is_packed = red.max() <= 2 or (red.min() >= 126 and red.max() <= 163)
    cause = "It is probably" if is_packed else "It may be a map, or"
    return bad_file(
        path,
        f"{path} is a colour picture, not a grid of heights. {cause} a web map's Terrain-RGB or Terrarium "
        "tile, which packs heights into colours.",
        "Download the elevations as a GeoTIFF of one band, or give <terrain.source=copernicus> with "
        "<area.file>.",
    )


def _damaged(path: Path, error: BaseException) -> InputError:
    return bad_file(
        path, f"{path} is cut short or damaged: {reason(error.__cause__ or error)}.", "Download it again."
    )


def _height_layer(path: Path, names: list[str]) -> str:
    likely = names if len(names) == 1 else [name for name in names if _HEIGHT_NAMES.fullmatch(name)]
    if len(likely) != 1:
        listed = ", ".join(names[:8]) or "none"
        raise ambiguous(
            path, f"{path} has no one layer of heights (its layers: {listed}).", "Save that layer alone."
        )
    return likely[0]


def open_array(path: Path, reading: Reading) -> GridFile:
    """A `.npy`, mapped so that only the window is read, or the heights in a `.npz`."""
    try:
        if zipfile.is_zipfile(path):
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
                size = sum(member.file_size for member in arrays.zip.infolist())
                require_size(f"Unpacked, {path}", "array", size, MAX_UNPACKED_BYTES)
                values = np.asarray(arrays[_height_layer(path, list(arrays))])
        else:
            values = np.load(path, mmap_mode="r", allow_pickle=False)
    except (*DAMAGE, SyntaxError, TypeError, TokenError, MemoryError, OverflowError) as error:
        raise bad_file(
            path, f"{path} is not a whole array of numbers.", "Save it again with numpy.save."
        ) from error
    values = np.squeeze(values)
    if values.ndim != 2 or values.dtype.kind not in "iuf":
        raise bad_file(
            path, f"{path} holds {values.dtype} in the shape {values.shape}, not a 2D grid of heights."
        )
    reading.note("The array's first row was taken for its north edge.")
    return GridFile(path, "NumPy array", (values.shape[0], values.shape[1]), array_reader(values))

"""From the terrain settings to one `Source`, whatever the files are."""

import glob
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.fields import BUILTIN_TERRAINS, COPERNICUS, NAMED_TERRAINS
from drone_fleet_planner.scenario.refusals import ambiguous, bad_file
from drone_fleet_planner.scenario.site import ELLIPSOID, TerrainSettings
from drone_fleet_planner.scenario.text import read_bytes, suggestion
from drone_fleet_planner.terrain.frame import local_crs
from drone_fleet_planner.terrain.georeference import compose, translation
from drone_fleet_planner.terrain.limits import MAX_TILES
from drone_fleet_planner.terrain.readers.archives import ARCHIVES, files_in
from drone_fleet_planner.terrain.readers.ascii_grid import open_ascii_grid
from drone_fleet_planner.terrain.readers.builtin import open_builtin
from drone_fleet_planner.terrain.readers.gdal_access import refuse_remote
from drone_fleet_planner.terrain.readers.grid_file import GridFile, source_from
from drone_fleet_planner.terrain.readers.raster import open_array, open_raster
from drone_fleet_planner.terrain.readers.tiles import joined
from drone_fleet_planner.terrain.readers.xyz import open_xyz
from drone_fleet_planner.terrain.source import Reading, Source

MESHES = (".stl", ".obj", ".ply", ".glb", ".gltf", ".dae", ".off")
_TEXTS = (".xyz", ".csv", ".tsv", ".txt", ".asc")
_BY_PRODUCT = r"[_.-](num|msk|stk|hem|wbm|edm|flm|hillshade|browse|thumb|preview)\."
_ELEVATIONS = re.compile(r"(.+[_.-])(dem|dsm|dtm|elev|elevation)", re.IGNORECASE)
_LAYER = r"(?i)((dem|dsm|dtm)_([0-9]+m_)?)?[a-z]{3,}(_masked)?"
_KINDS = (
    rf"^(?!.*{_BY_PRODUCT}).*(\.(tiff?|hgt|dt[0-2]|dem|asc|img|bil|flt|nc|grd|bt|ter|sdat|xyz)|^hdr\.adf|catd\.ddf)$",
    rf"({'|'.join(map(re.escape, MESHES))})$",
    r"\.(vrt|jp2|gpkg|npy|npz)$",
    r"\.(png|pgm|bmp)$",
    r"\.(csv|tsv|txt)$",
)
"""What counts as terrain in a folder or an archive. Downloads come with previews, masks and read-mes."""
_HIGHEST_ORIGIN_DEG = 89


@contextmanager
def opened_terrain(
    settings: TerrainSettings, open_source: Callable[[Reading], Source] | None = None
) -> Iterator[tuple[Source, Reading]]:
    """The source can be read inside the block, and reading it may add notes.

    `open_source` is for a terrain that is not made of the files that the settings name.
    """
    if not settings.source:
        raise InputError(
            "No terrain is named.",
            f"Give <terrain.source={COPERNICUS}> to download it for your area, <terrain.source=FILE>, or "
            f"one of {', '.join(BUILTIN_TERRAINS)}.",
        )
    reading = Reading(settings)
    if settings.z_offset_m:
        reading.note(f"Every height was moved by {settings.z_offset_m:+g} m, as terrain.z_offset_m says.")
    if settings.floor_m is not None:
        reading.note(f"Any ground below {settings.floor_m:g} m was raised to that, as terrain.floor_m says.")
    with reading.resources:
        source = open_source(reading) if open_source else joined(_tiles(reading), reading)
        yield _adjusted(_anchored(source, settings), settings), reading


def _tiles(reading: Reading) -> list[Source]:
    names = reading.settings.source
    if len(names) == 1 and names[0] in BUILTIN_TERRAINS:
        refuse_file_settings(names[0], reading.settings)
        return [open_builtin(names[0])]
    groups = [
        _without_companions(files_in(path, _KINDS, "terrain file", reading.resources), reading)
        for name in names
        for path in _paths(name)
    ]
    count = len({file for group in groups for file in group})
    if count > MAX_TILES:
        raise InputError(
            f"That is {count:,} tiles, and the limit is {MAX_TILES}.",
            "Name those that are needed.",
            Kind.PAST_LIMIT,
        )
    if count > 1 and reading.settings.size_m:
        raise InputError(f"terrain.size_m is for one file, not {count}.", "Name one.")
    tiles: dict[Path, Source] = {}
    for group in groups:
        tiles.update({file: _open_file(file, reading) for file in group if file not in tiles})
        _refuse_layers({file: tiles[file] for file in group})
    if count == 1 and (download := Path(names[0])).suffix.lower() in ARCHIVES:
        return [replace(tile, name=download.name.partition(".")[0]) for tile in tiles.values()]
    return list(tiles.values())


def _without_companions(files: list[Path], reading: Reading) -> list[Path]:
    """Beside `NAME_dem.tif`, a download has layers such as `NAME_count.tif` and `NAME_dem_shade.tif`."""
    elevations = {file: named for file in files if (named := _ELEVATIONS.fullmatch(file.stem))}
    stems = {named[1] for named in elevations.values()}
    layers = [
        file
        for file in files
        if file not in elevations
        and any(file.stem.startswith(stem) and re.fullmatch(_LAYER, file.stem[len(stem) :]) for stem in stems)
    ]
    if layers:
        names = ", ".join(file.name for file in layers[:4]) + " and others" * (len(layers) > 4)
        reading.note(f"By their names these are not elevations, and were passed over: {names}.")
    return [file for file in files if file not in layers]


def refuse_file_settings(name: str, settings: TerrainSettings) -> None:
    is_converted = settings.z_unit not in (None, "m") or settings.z_datum == ELLIPSOID
    if is_converted or settings.crs or settings.xy_unit or settings.size_m:
        raise InputError(f"The CRS, units, datum and size of {name} are known.", "Remove those settings.")


def _paths(name: str) -> list[Path]:
    """Patterns are expanded here, since a scenario file has no shell to do it."""
    refuse_remote(name, "The terrain")
    expanded = os.path.expanduser(name)
    if os.path.lexists(expanded):
        return [Path(expanded)]
    if re.search(r"[*?]", expanded) and (matches := sorted(glob.glob(expanded.replace("[", "[[]")))):
        return [Path(match) for match in matches]
    if name in NAMED_TERRAINS:
        raise InputError(f"{name} is no file, and cannot be joined to other tiles.", "Name one terrain.")
    if not Path(name).suffix and (hint := suggestion(Path(name).name, NAMED_TERRAINS)):
        raise InputError(
            f"There is no terrain file at {name}, and none is built in by that name.",
            hint,
            Kind.BAD_FILE,
        )
    return [Path(expanded)]


def _open_file(path: Path, reading: Reading) -> Source:
    if path.suffix.lower() in MESHES:
        # trimesh and Numba take a second to import.
        from drone_fleet_planner.terrain.readers.mesh import open_mesh

        return open_mesh(path, reading)
    return source_from(_open_grid(path, reading), reading)


def _open_grid(path: Path, reading: Reading) -> GridFile:
    suffix = path.suffix.lower()
    if suffix in (".geojson", ".kml", ".shp"):
        raise bad_file(
            path,
            f"{path} holds shapes, not heights.",
            "Give it with <area.file>, and elevations with <terrain.source>.",
        )
    if suffix in (".npy", ".npz"):
        return open_array(path, reading)
    if grid := open_ascii_grid(path, reading):
        return grid
    is_other_grid = re.match(rb"\s*(north:|DSAA)", read_bytes(path, "terrain file", first=64))
    return open_xyz(path, reading) if suffix in _TEXTS and not is_other_grid else open_raster(path, reading)


def _refuse_layers(tiles: dict[Path, Source]) -> None:
    """Two files of one download that cover the same ground are two versions of it, not two tiles."""
    first_with: dict[object, Path] = {}
    for file, tile in tiles.items():
        if (other := first_with.setdefault((tile.shape, tile.grid_to_crs), file)) != file:
            raise ambiguous(
                file, f"{other} and {file} cover the same ground.", "Name the one with the elevations."
            )


def _anchored(source: Source, settings: TerrainSettings) -> Source:
    """With no CRS, metres count from the south-west corner, which `terrain.origin` may put on the Earth."""
    if source.crs is not None:
        if settings.origin:
            raise InputError(
                f"terrain.origin is for terrain with no CRS, but {source.name} has one.", "Remove it."
            )
        return source
    if settings.origin and abs(settings.origin[0]) > _HIGHEST_ORIGIN_DEG:
        raise InputError(
            f"terrain.origin is a latitude up to {_HIGHEST_ORIGIN_DEG}°, then a longitude.",
            "Are the two swapped?",
        )
    west, south, _, _ = source.outline.bounds
    return replace(
        source,
        grid_to_crs=compose(translation(-west, -south), source.grid_to_crs),
        file_to_crs=compose(translation(-west, -south), source.file_to_crs),
        crs=local_crs(*settings.origin) if settings.origin else None,
    )


def _adjusted(source: Source, settings: TerrainSettings) -> Source:
    def read(rows: slice, columns: slice) -> Floats:
        heights = source.read(rows, columns) + settings.z_offset_m
        return heights if settings.floor_m is None else np.maximum(heights, settings.floor_m)

    return replace(source, read=read)

"""Settings that say which ground to watch."""

from dataclasses import dataclass
from pathlib import Path

from drone_fleet_planner.scenario.fields import COPERNICUS, setting

METRES_IN = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937, "dm": 0.1, "cm": 0.01, "mm": 0.001, "km": 1000.0}
SEA_LEVEL, ELLIPSOID = "sea-level", "ellipsoid"


@dataclass(frozen=True)
class TerrainSettings:
    """The elevation data, and what its files leave unsaid."""

    source: tuple[str, ...] = setting(
        (),
        "An elevation file, tiles or their folder, a mesh, a built-in name, or copernicus to download.",
        is_path=True,
    )
    crs: str | None = setting(None, "The file's CRS, such as EPSG:4326, where it has none or a wrong one.")
    z_unit: str | None = setting(None, "The unit of the file's heights.", choices=tuple(METRES_IN))
    z_offset_m: float = setting(0.0, "Added to every height, to count it from sea level.", -20_000, 20_000)
    nodata: float | None = setting(None, "A value that marks unknown ground, where the file does not say.")
    xy_unit: str | None = setting(
        None, "The unit across a mesh or grid that has no CRS.", choices=tuple(METRES_IN)
    )
    size_m: tuple[float, ...] = setting(
        (), "Width, height and relief of a heightmap image, a NumPy array or a model mesh.", 0.001, 1e6
    )
    origin: tuple[float, ...] = setting(
        (), "The place of the south-west corner of a terrain that has no CRS.", -180, 180, is_place=True
    )
    up_axis: str | None = setting(None, "Which axis of a mesh points up.", choices=("z", "y"))
    cell_m: float | None = setting(
        None, "Resample the ground to this spacing. Default: the file's own samples.", 0.01, 10_000
    )
    fill_voids_m: float | None = setting(
        None,
        "Fill voids that lie wholly this near to known ground. Default: 100 m or 10 samples, if that is "
        "less.",
        0,
        1000,
    )
    guess_voids: bool = setting(True, "Take flat pits at or below 0 with sheer walls for unknown ground.")
    floor_m: float | None = setting(
        None,
        "Raise lower ground to this height: the water's surface, where the file has the sea floor.",
        -20_000,
        9000,
    )
    z_datum: str | None = setting(None, "What the file's heights count from.", choices=(SEA_LEVEL, ELLIPSOID))
    mirror: str | None = setting(
        None,
        "The web address of a copy of the Copernicus tiles. Default: DRONE_FLEET_MIRROR, or the public one.",
    )
    cache: str | None = setting(
        None, "The folder that keeps downloaded terrain. Default: ~/.cache/drone_fleet_planner.", is_path=True
    )
    timeout_s: float = setting(20.0, "How long a silent tile server is waited for, on each try.", 0.1, 600)


def names_copernicus(source: str, folder: Path = Path()) -> bool:
    """Unless `folder` has a folder of tiles by that name: what people already have is not downloaded."""
    if source.lower() != COPERNICUS:
        return False
    tiles = (file for file in (folder / source).rglob("*.*") if file.name != "coverage.tif")
    return not any(file.suffix.lower() in (".tif", ".tiff", ".dt2", ".tar", ".zip") for file in tiles)


@dataclass(frozen=True)
class AreaSettings:
    """The area to watch, and the no-fly zones."""

    file: str | None = setting(None, "Polygons to watch. Default: the whole terrain.", is_path=True)
    no_fly: tuple[str, ...] = setting((), "Files of polygons that no drone may be over.", is_path=True)
    crs: str | None = setting(None, "The CRS of area and no-fly files that do not name their own.")
    centre: tuple[float, ...] = setting(
        (), "The place of a rectangular area's centre (x and y with no georeference).", is_place=True
    )
    size_m: tuple[float, ...] = setting((), "That rectangle's side, or its width and height.", 1, 1e6)
    no_fly_radius_m: float | None = setting(
        None, "Keep this far from the points and lines in no-fly files. Default: refuse them.", 1, 10_000
    )

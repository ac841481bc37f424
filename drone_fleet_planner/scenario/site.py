"""Settings that say which ground to watch."""

from dataclasses import dataclass

from drone_fleet_planner.scenario.fields import setting


@dataclass(frozen=True)
class TerrainSettings:
    source: tuple[str, ...] = setting(
        (), "An elevation file, several tiles, a mesh, or a built-in name.", is_path=True
    )
    crs: str | None = setting(None, "The file's CRS, such as EPSG:4326, where it has none or a wrong one.")
    z_unit: str | None = setting(None, "The unit of the file's heights.", choices=("m", "ft", "us-ft"))


@dataclass(frozen=True)
class AreaSettings:
    file: str | None = setting(None, "Polygons to watch. Default: the whole terrain.", is_path=True)
    no_fly: tuple[str, ...] = setting((), "Files of polygons that no drone may be over.", is_path=True)
    centre: tuple[float, ...] = setting(
        (), "Latitude and longitude of a rectangular area's centre (x and y with no georeference)."
    )
    size_m: tuple[float, ...] = setting((), "That rectangle's side, or its width and height.", 1, 1e6)

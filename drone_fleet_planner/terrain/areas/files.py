"""Finding the shapes in an area file, a folder or an archive, whatever its format."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import unquote

import shapely

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.text import decode, parse_json, read_bytes, shown
from drone_fleet_planner.terrain.areas.companions import is_companion, is_litter, is_paperwork
from drone_fleet_planner.terrain.areas.gis_tables import (
    GEOPACKAGE_START,
    SHAPEFILE_START,
    read_geopackage,
    read_shapefile,
)
from drone_fleet_planner.terrain.areas.gpx import read_gpx
from drone_fleet_planner.terrain.areas.json_features import read_features
from drone_fleet_planner.terrain.areas.kml import KML_ROOTS, read_kml
from drone_fleet_planner.terrain.areas.layers import unreadable
from drone_fleet_planner.terrain.areas.qgc_plan import is_qgc_plan, read_qgc_plan
from drone_fleet_planner.terrain.areas.shapes import Shapes, UnknownFormatError
from drone_fleet_planner.terrain.areas.xml_tree import parse_xml
from drone_fleet_planner.terrain.limits import MAX_AREA_BYTES, MAX_AREA_VERTICES
from drone_fleet_planner.terrain.readers.archives import every_file_in
from drone_fleet_planner.terrain.readers.gdal_access import refuse_remote

AREA_SUFFIXES = (".geojson", ".json", ".kml", ".kmz", ".gpx", ".plan", ".shp")
"""Of files that hold nothing else. A GeoPackage or an archive may as well hold terrain."""
FORMATS = (
    "GeoJSON, KML, KMZ, GPX, a Shapefile, a GeoPackage, Esri JSON, ED-318, ED-269 or a QGroundControl plan"
)
_SURELY_SHAPES = (".shp", ".gpkg", ".kml", ".geojson", ".gpx", ".plan")
_SHAPES_OR_METADATA = (".json", ".xml")
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj")
_MAYBE_SHAPES = (".txt", "")


def read_shapes(name: str) -> list[Shapes]:
    """One `Shapes` for each layer, since each may have its own CRS."""
    refuse_remote(name, "The area file")
    path = Path(os.path.expanduser(name))
    if path.suffix.lower() in _SHAPEFILE_PARTS:
        path = path.with_suffix(".shp" if path.suffix.islower() else ".SHP")
    with ExitStack() as resources:
        files = every_file_in(path, "area file", resources)
        return _layers(path, []) if files is None else _layers_of_all(path, files)


def _layers_of_all(folder: Path, files: Mapping[Path, PurePath]) -> list[Shapes]:
    """A file that gives no layer is listed as unread, unless it is known to hold no zone."""
    files = {file: name for file, name in files.items() if not is_litter(name)}
    read = [file for file in files if file.suffix.lower() in _SURELY_SHAPES + _SHAPES_OR_METADATA]
    layers: list[Shapes] = []
    rest = {}
    for file, name in files.items():
        found = []
        if file.suffix.lower() in _SURELY_SHAPES + _SHAPES_OR_METADATA:
            found = _layers(file, read, may_be_metadata=file.suffix.lower() in _SHAPES_OR_METADATA)
        elif file.suffix.lower() in _MAYBE_SHAPES:
            with suppress(InputError):
                found = _layers(file, read)
        layers += found
        if not found:
            rest[file] = name
        if found and sum(layer.vertices for layer in layers) > MAX_AREA_VERTICES:
            raise InputError(
                f"{folder} has more vertices than the limit of {MAX_AREA_VERTICES:,}. Cut it down."
            )
    if not layers:
        held = ", ".join(file.name for file in list(files)[:6]) or "nothing"
        raise InputError(
            f"{folder} holds no file that is {FORMATS} (it holds {held}). Convert it to GeoJSON."
        )
    shapefiles = {str(name).lower()[:-4] for name in files.values() if name.suffix.lower() == ".shp"}
    icons = {icon for layer in layers for icon in layer.icons}
    for file, name in rest.items():
        if is_companion(name, shapefiles, icons):
            continue
        if is_paperwork(file):
            layers[0].zone_notes.add(f"the file {shown(name.as_posix())} was taken to hold no zone")
        else:
            layers[0].unread.append(f"the file {name.as_posix()!r}")
    return layers


def _layers(path: Path, read: Sequence[Path], may_be_metadata: bool = False) -> list[Shapes]:
    """`read` are the files that are being read with it, to which it may link."""
    try:
        layers = _by_content(path, read_bytes(path, "area file", MAX_AREA_BYTES))
    except (ValueError, shapely.errors.ShapelyError) as error:
        if may_be_metadata and isinstance(error, UnknownFormatError):
            return []
        raise unreadable(path, error) from error
    for layer in layers:
        for link in layer.links:
            target = os.path.normpath(path.parent / unquote(link).replace("\\", "/"))
            if not any(target == os.path.normpath(file) for file in read if file != path):
                layer.unread.append(f"a network link to {shown(link)}")
    return layers


def _by_content(path: Path, data: bytes) -> list[Shapes]:
    """The content tells the format, since .json, .xml and .txt are all used."""
    if data.startswith(GEOPACKAGE_START):
        return read_geopackage(path)
    if data.startswith(SHAPEFILE_START):
        return [read_shapefile(path, data)]
    text = decode(data, f"The area file {path}")
    if text.lstrip().startswith(("{", "[", "/")):
        root = parse_json(text, _in_lower_case)
        return [read_qgc_plan(root) if is_qgc_plan(root) else read_features(root)]
    if text.lstrip().startswith("<"):
        element = parse_xml(text)
        if element.tag == "gpx":
            return [read_gpx(element)]
        if element.tag in KML_ROOTS:
            return [read_kml(element)]
        is_spatial = any(inner.tag in ("poslist", "pos", "coordinates") for inner in element.iter())
        if is_spatial and "metadata" not in element.tag:
            raise ValueError("it is GML or AIXM, which must be converted to GeoJSON")
    raise UnknownFormatError(f"it is not {FORMATS}")


def _in_lower_case(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Where a key stands twice, as after pasting two files together, JSON's readers keep only the last."""
    members: dict[str, Any] = {}
    spellings = set()
    for key, value in pairs:
        first = members.setdefault(key.strip().lower(), value)
        if first is not value and first != value and (key in spellings or isinstance(value, dict | list)):
            raise ValueError(f"it has the key {shown(key)} twice in one place")
        spellings.add(key)
    return members

"""Finding the shapes in an area file, a folder or an archive, whatever its format."""

import os
import re
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from pathlib import Path, PurePath
from urllib.parse import unquote

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.refusals import bad_file
from drone_fleet_planner.scenario.text import decode, read_bytes, read_text, shown
from drone_fleet_planner.terrain.areas import gis_tables
from drone_fleet_planner.terrain.areas.json_features import parse_in_lower_case, read_features
from drone_fleet_planner.terrain.areas.qgc_plan import is_qgc_plan, read_qgc_plan
from drone_fleet_planner.terrain.areas.shapes import Shapes, explaining, require_few_vertices
from drone_fleet_planner.terrain.areas.xml_formats import read_xml
from drone_fleet_planner.terrain.limits import MAX_AREA_BYTES
from drone_fleet_planner.terrain.readers.archives import every_file_in
from drone_fleet_planner.terrain.readers.gdal_access import refuse_remote

AREA_SUFFIXES = (".geojson", ".json", ".kml", ".kmz", ".gpx", ".plan", ".shp")
"""Of files that hold nothing else. A GeoPackage or an archive may as well hold terrain."""
_FORMATS = (
    "GeoJSON, KML, KMZ, GPX, a Shapefile, a GeoPackage, Esri JSON, ED-318, ED-269 or a QGroundControl plan"
)
_SURELY_SHAPES = (".shp", ".gpkg", ".kml", ".geojson", ".gpx", ".plan")
_SHAPES_OR_METADATA = (".json", ".xml")
_SHAPES_OR_ANYTHING = (".txt", "")
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj")
_LITTER = re.compile(
    r"(?s)(\._|\.#|~\$).*|(eh)?thumbs\.db|desktop\.ini|icon\r|.*zone\.identifier|\.~lock\..*"
    r"|.*\.(lock|sw[op]|gpkg-(shm|wal))"
)
_STYLES_AND_INDEXES = re.compile(
    r".*\.(qml|qmd|sld|lyrx?|xs[dl]|xslt|css|cpg|cst|qpj|qix|fix|[sf]b[nx]|ai[nh]|atx|[im]xs|idx|md5|sha256"
    r"|(shp|aux)\.xml)"
)
_PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".svg", ".ico", ".webp")
_PAPERS = re.compile(
    r"(.*[ ._-])?(read[ _-]?me|licen[cs]e|copying|copyright|changelog|metadata|disclaimer)"
    r"(\.(txt|md|rst|rtf|html?|pdf|docx?))?|(.*\.)?version(\.txt)?"
)
_METADATA_ROOT = re.compile(r"\s*(<[?!][^>]*>\s*)*<[\w:]*metadata\b")
_SIGN_OF_A_PLACE = re.compile(
    r"[0-9]\.[0-9]{3}(?![0-9]*z)|[0-9]{6}|[0-9] ?°|[0-9] ?[nsew]\b"
    r"|[\"<:\s](geo)?(lat|lon|lng|coord|geom|poly|radius|mgrs)|\"x\"|<x>|\sx="
)


def read_shapes(name: str) -> list[Shapes]:
    """One `Shapes` for each layer, since each may have its own CRS."""
    refuse_remote(name, "The area file")
    path = Path(os.path.expanduser(name))
    if path.suffix.lower() in _SHAPEFILE_PARTS:
        path = path.with_suffix(".shp" if path.suffix.islower() else ".SHP")
    with ExitStack() as resources:
        files = every_file_in(path, "area file", resources)
        return _read_file(path) if files is None else _read_folder(path, files)


def _read_file(path: Path, linkable: Collection[str] = (), may_be_other: bool = False) -> list[Shapes]:
    """The content tells the format. `linkable` are the files that are being read with this one."""
    data = read_bytes(path, "area file", MAX_AREA_BYTES)
    with explaining(path):
        if data.startswith(gis_tables.GEOPACKAGE_START):
            return gis_tables.read_geopackage(path)
        if data.startswith(gis_tables.SHAPEFILE_START):
            return [gis_tables.read_shapefile(path, data)]
        text, shapes = decode(data, f"The area file {path}"), None
        if text.lstrip().startswith(("{", "[", "/")):
            root = parse_in_lower_case(text)
            shapes = read_qgc_plan(root) if is_qgc_plan(root) else read_features(root)
        elif text.lstrip().startswith("<"):
            shapes = read_xml(text)
        if shapes is None:
            if may_be_other:
                return []
            raise ValueError(f"it is not {_FORMATS}")
    for link in shapes.links:
        target = os.path.normpath(path.parent / unquote(link).replace("\\", "/"))
        if target not in linkable or target == os.path.normpath(path):
            shapes.unread.append(f"a network link to {shown(link)}")
    return [shapes]


def _read_folder(folder: Path, files: Mapping[Path, PurePath]) -> list[Shapes]:
    """A file that gives no layer is listed as unread, unless it is known to hold no zone."""
    files = {file: name for file, name in files.items() if not _LITTER.fullmatch(name.name.lower())}
    known = _SURELY_SHAPES + _SHAPES_OR_METADATA
    linkable = {os.path.normpath(file) for file in files if file.suffix.lower() in known}
    layers: list[Shapes] = []
    read: set[Path] = set()
    for file in [file for file in files if file.suffix.lower() in known + _SHAPES_OR_ANYTHING]:
        try:
            found = _read_file(file, linkable, may_be_other=file.suffix.lower() not in _SURELY_SHAPES)
        except InputError:
            if file.suffix.lower() in known:
                raise
        else:
            layers += found
            read |= {file} if found else set()
        with explaining(folder):
            require_few_vertices(sum(layer.vertices for layer in layers))
    if not layers:
        held = ", ".join(file.name for file in list(files)[:6]) or "nothing"
        cause = f"{folder} holds no file that is {_FORMATS} (it holds {held})."
        raise bad_file(folder, cause, "Convert it to GeoJSON.")
    shapefiles = {str(name).lower()[:-4] for name in files.values() if name.suffix.lower() == ".shp"}
    icons = {icon for layer in layers for icon in layer.icons}
    for file, name in files.items():
        if file in read or _is_companion(PurePath(str(name).lower()), shapefiles, icons):
            continue
        if _is_paperwork(file):
            layers[0].zone_notes.add(f"the file {shown(name.as_posix())} was taken to hold no zone")
        else:
            layers[0].unread.append(f"the file {name.as_posix()!r}")
    return layers


def _is_companion(name: PurePath, shapefiles: Collection[str], icons: Collection[str]) -> bool:
    """`name` is from the top of the folder. `shapefiles` have no suffix, and all are in lower case."""
    # Programs keep their own state in hidden folders, and in files such as .DS_Store.
    if any(part.startswith(".") for part in (name.parent.parts if name.suffix else name.parts)):
        return True
    if name.suffix in _SHAPEFILE_PARTS:
        return str(name.with_suffix("")) in shapefiles
    if name.suffix in _PICTURES:
        return name.name in icons or any(parent.suffix == ".kmz" for parent in name.parents)
    return bool(_STYLES_AND_INDEXES.fullmatch(name.name))


def _is_paperwork(path: Path) -> bool:
    """A read-me, a licence, or metadata: JSON or XML that says it is, or has no sign of a place in it."""
    if path.suffix.lower() not in _SHAPES_OR_METADATA:
        return bool(_PAPERS.fullmatch(path.name.lower()))
    text = read_text(path, "area file", MAX_AREA_BYTES).lower()
    return bool(_METADATA_ROOT.match(text)) or not _SIGN_OF_A_PLACE.search(text)

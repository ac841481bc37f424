"""Opening rasters with GDAL in such a way that a file cannot send it to the network."""

import os
import re
import warnings
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.refusals import bad_file, past_limit
from drone_fleet_planner.scenario.text import MEGABYTE, read_bytes, read_text, reason, require_file, shown
from drone_fleet_planner.terrain.georeference import Affine, compose, translation
from drone_fleet_planner.terrain.limits import MAX_FILE_NESTING, MAX_TILES, MAX_XML_NESTING
from drone_fleet_planner.terrain.readers.coordinates import beside

try:
    from rasterio._err import CPLE_BaseError
except ImportError:  # It is private, but some of GDAL's errors come through as it.
    CPLE_BaseError = RasterioError

GDAL_ERRORS = (RasterioError, CPLE_BaseError, ValueError, OSError)
_FETCHING_DRIVERS = re.compile(
    "DAAS|DERIVED|EEDAI?|GDALG|GTI|HTTP|JPIPKAK|KMLSUPEROVERLAY|MAP|MRF|NGW|OGCAPI|PLMOSAIC|PLSCENES|"
    "PostGISRaster|PRF|STACIT|STACTA|TIL|WCS|WMS|WMTS"
)
"""Services, and formats that only list other datasets, which may be services."""
_FILE_TAGS = ("sourcefilename", "sourcedataset", "dempath")
_REMOTE = re.compile(r"^\s*(/vsi\w+[/?]|[a-z][a-z0-9+]+:/)", re.IGNORECASE)


def offline_gdal() -> rasterio.Env:
    """No address matches the one allowed name, which turns off /vsicurl/ and the cloud stores built on it."""
    # GDAL has a PROJ of its own, which would download datum grids for a warped VRT.
    os.environ["PROJ_NETWORK"] = "OFF"
    return rasterio.Env(
        CPL_VSIL_CURL_ALLOWED_FILENAME="none",
        GDAL_VRT_ENABLE_PYTHON="NO",
        GDAL_ERROR_ON_LIBJPEG_WARNING="YES",
        # Without this, GDAL drops the vertical CRS of a GeoTIFF 1.0.
        GTIFF_REPORT_COMPD_CS="YES",
        # Not Esri's XML, which we read ourselves: GDAL's complaints about a legacy code page break rasterio.
        GDAL_GEOREF_SOURCES="PAM,INTERNAL,TABFILE,WORLDFILE",
    )


def refuse_remote(name: str, subject: str) -> None:
    if _REMOTE.match(name):
        raise InputError(
            f"{subject} is an address, {shown(name)}, and nothing is fetched from a network.",
            "Download the file and name the copy.",
        )


def open_dataset(path: Path, part: str | None = None, depth: int = 0) -> DatasetReader:
    """Open a local raster, or the `part` of it that GDAL has named. Call it inside `offline_gdal`."""
    _check_depth(path, depth)
    if is_virtual(path):
        for tile in sorted(
            {Path(element.text or "") for element in _file_names(parsed_virtual(path, depth))}
        ):
            open_dataset(tile, depth=depth + 1).close()
    # GDAL opens a mask or overviews beside a raster with any driver at all.
    for suffix in (".msk", ".ovr"):
        if companion := beside(path, path.suffix + suffix):
            open_dataset(companion, depth=depth + 1).close()
    try:
        with offline_gdal() as gdal, warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            drivers = [name for name in gdal.drivers() if not _FETCHING_DRIVERS.fullmatch(name)]
            dataset = DatasetReader(part or str(path.absolute()), driver=drivers)
            elsewhere = dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS")
    except GDAL_ERRORS as error:
        raise _unreadable(path, error) from error
    if elsewhere and depth:  # only a VRT that shrinks its tile reads overviews
        dataset.close()
        raise bad_file(
            path, f"{path} takes overviews from elsewhere, and nothing is fetched.", "Name it directly."
        )
    return dataset


def samples_to_crs(dataset: DatasetReader) -> Affine:
    """GDAL gives pixel corners, for files whose samples are points too."""
    t = dataset.transform
    return compose((t.a, t.b, t.c, t.d, t.e, t.f), translation(0.5, 0.5))


def _check_depth(path: Path, depth: int) -> None:
    if depth > MAX_FILE_NESTING:
        raise past_limit(
            path, f"{path} is nested in more than {MAX_FILE_NESTING} other rasters.", "Name the tiles."
        )


def _unreadable(path: Path, error: Exception) -> InputError:
    start = read_bytes(path, "terrain file", first=2048)
    if re.search(rb"<html|<!doctype html", start, re.IGNORECASE):
        cause, cure = "It is a web page, perhaps a sign-in page.", "Download the file again."
    elif re.search(rb"<GDAL_WMT?S|<WCS_GDAL", start, re.IGNORECASE):
        cause = "It describes a web service, and nothing is fetched from a network."
        cure = "Download the elevations."
    elif path.suffix.lower() == ".hgt":
        cause, cure = "An SRTM tile is placed by its name, such as N27E086.hgt, and must be whole.", ""
    elif start.startswith(b"LASF"):
        cause, cure = "It is a point cloud.", "Make a grid of it first, with PDAL or QGIS."
    else:
        cause = f"GDAL says: {reason(error)}."
        cure = (
            "Give an elevation file, such as GeoTIFF, .hgt, DTED, .dem, .asc or XYZ, a heightmap or a mesh; "
            "if it is one, download it again."
        )
    return bad_file(path, f"Cannot read {path} as terrain. {cause}", cure)


def is_virtual(path: Path) -> bool:
    start = read_bytes(path, "terrain file", first=2048)
    return b"<vrtdataset" in start.replace(b"\x00", b"").lower()


def parsed_virtual(path: Path, depth: int) -> Element:
    """With whole paths for its tiles, which must be files on this machine."""
    _check_depth(path, depth)
    text = read_text(path, "virtual raster", 10 * MEGABYTE)
    try:
        if "<!" in re.sub(r"(?s)<!--.*?(-->|$)", "", text):
            raise ValueError("it declares entities or raw text")
        root = ElementTree.fromstring(text.strip())
        _check_nesting(root)
    except (ElementTree.ParseError, ValueError) as error:
        raise bad_file(
            path, f"{path} is not a plain virtual raster: {reason(error)}.", "Name its tiles."
        ) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        for name, value in {**element.attrib, element.tag: element.text or ""}.items():
            if name.lower() != "mdi":
                refuse_remote(value, f"A source in {path}")
        if any(name.lower() in _FILE_TAGS for name in element.attrib):
            raise bad_file(path, f"{path} names a file in an attribute, not an element.", "Name its tiles.")
    names = _file_names(root)
    for element in names:
        flags = [element.attrib.pop(key) for key in list(element.attrib) if key.lower() == "relativetovrt"]
        folder = path.parent if set(flags) - {"0"} else Path()
        element.text = str((folder / (element.text or "").strip()).absolute())
    if len(tiles := {element.text or "" for element in names}) > MAX_TILES:
        raise past_limit(
            path, f"{path} lists {len(tiles):,} tiles, and the limit is {MAX_TILES}.", "Name those needed."
        )
    for tile in sorted(tiles):
        require_file(Path(tile), f"tile of {path.name}")
    return root


def tag_of(element: Element) -> str:
    return element.tag.lower()


def _file_names(root: Element) -> list[Element]:
    return [element for element in root.iter() if tag_of(element) in _FILE_TAGS]


def _check_nesting(root: Element) -> None:
    level = [root]
    for _ in range(MAX_XML_NESTING):
        level = [child for element in level for child in element]
    if level:
        raise ValueError(f"it nests more than {MAX_XML_NESTING} deep")

"""Shapefiles and GeoPackages. Functions raise ValueError with what is wrong."""

import io
import logging
import re
import sqlite3
import struct
import warnings
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry import mapping

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.text import read_bytes, reason
from drone_fleet_planner.terrain.areas.attributes import attributes_of
from drone_fleet_planner.terrain.areas.json_features import add_object
from drone_fleet_planner.terrain.areas.shapes import Holes, Shapes
from drone_fleet_planner.terrain.limits import MAX_AREA_BYTES
from drone_fleet_planner.terrain.readers.coordinates import parse_crs, sidecar_crs

SHAPEFILE_START, GEOPACKAGE_START = b"\x00\x00\x27\x0a", b"SQLite format 3"
_POLYLINES, _POLYGONS, _MULTIPATCH = (3, 13, 23), (5, 15, 25), 31
_HEADER_BYTES, _LEAST_WKB_BYTES = 8, 5
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


def read_shapefile(path: Path, data: bytes) -> Shapes:
    """Only the .shp is needed. The .prj gives the CRS, and the .dbf any floors and radii."""
    try:
        import shapefile
    except ImportError as error:
        raise InputError(
            f"Reading {path} needs the Python package pyshp. Install it, or use GeoJSON."
        ) from error

    _check_records(data)
    logging.getLogger("shapefile").addHandler(logging.NullHandler())
    dbf = next(
        (file for file in path.parent.iterdir() if file.name.lower() == f"{path.stem}.dbf".lower()), None
    )
    table = {"dbf": io.BytesIO(read_bytes(dbf, "attribute table", MAX_AREA_BYTES))} if dbf else {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with shapefile.Reader(shp=io.BytesIO(data), encodingErrors="replace", **table) as reader:
                records = {record.oid: record.as_dict() for record in reader.iterRecords()} if table else {}
                rows = reader.numRecords
            with shapefile.Reader(shp=io.BytesIO(data)) as reader:
                found = list(reader.iterShapes())
    except Exception as error:  # pyshp raises whatever a damaged file leads it to.
        raise ValueError(f"it or its .dbf is damaged ({reason(error)})") from error
    if table and rows != len(found):
        raise ValueError(f"it has {len(found):,} shapes, but its .dbf lists {rows:,}")
    shapes = Shapes("Shapefile", sidecar_crs(path, "area.crs"))
    for index, shape in enumerate(found):
        _add_record(shapes, shape, records.get(index, {}))
    return shapes


def _add_record(shapes: Shapes, shape: Any, record: dict[str, Any]) -> None:
    """Rings are taken as they stand, since pyshp's grouping of them can turn an outline into a hole."""
    if not shape or not shape.points:
        shapes.empty += 1
        return
    attributes, points = attributes_of(record), list(shape.points)
    parts = [points[start:end] for start, end in pairwise([0, *shape.parts[1:], len(points)])]
    if shape.shapeType in _POLYGONS:
        shapes.add_polygon(parts, attributes, Holes.WOUND_THE_OTHER_WAY)
    elif shape.shapeType == _MULTIPATCH:
        shapes.unread.append("a 3D multipatch")
    else:
        for line in parts if shape.shapeType in _POLYLINES else [[point] for point in points]:
            shapes.add_line(line, attributes)


def _check_records(data: bytes) -> None:
    """A file cut between two records would lose a zone in silence, and a wrong length can loop for ever."""
    end = 100
    while end + 8 <= len(data):
        end += 8 + 2 * struct.unpack_from(">I", data, end + 4)[0]
    if end != len(data) or 2 * struct.unpack_from(">I", data, 24)[0] != end:
        raise ValueError("it is cut short or damaged")


def read_geopackage(path: Path) -> list[Shapes]:
    """Read with sqlite3, since pyogrio or Fiona would bring a second copy of GDAL for these two queries."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            tables = {
                name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            }
            if "gpkg_geometry_columns" not in tables:
                return []
            layers = database.execute(
                "SELECT table_name, column_name, srs_id, organization, organization_coordsys_id, definition "
                "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
            ).fetchall()
            return [_geopackage_layer(path, database, *layer) for layer in layers]
    except sqlite3.Error as error:
        raise ValueError(reason(error)) from error


def _geopackage_layer(
    path: Path,
    database: sqlite3.Connection,
    table: str,
    column: str,
    srs: int,
    issuer: str,
    code: int,
    wkt: str,
) -> Shapes:
    named = f"EPSG:{code}" if str(issuer).upper() == "EPSG" else str(wkt)
    is_undefined = srs in (-1, 0) or re.match(r'undefined|LOCAL_CS\["Undefined', named)
    shapes = Shapes("GeoPackage", None if is_undefined else parse_crs(named, f"The CRS of {path}"))
    quoted_column, quoted_table = ('"' + str(name).replace('"', '""') + '"' for name in (column, table))
    rows = database.execute(f"SELECT {quoted_column}, * FROM {quoted_table}")
    titles = [title for title, *_ in rows.description[1:]]
    for blob, *values in rows:
        if blob is None:
            shapes.empty += 1
        else:
            add_object(shapes, mapping(_geopackage_geometry(blob)), (dict(zip(titles, values, strict=True)),))
    return shapes


def _geopackage_geometry(blob: Any) -> Any:
    """Eight bytes of header, an envelope whose size is coded in the flags, and well-known binary."""
    has_header = (
        isinstance(blob, bytes) and len(blob) >= _HEADER_BYTES + _LEAST_WKB_BYTES and blob[:2] == b"GP"
    )
    if not has_header or (envelope := blob[3] >> 1 & 7) >= len(_ENVELOPE_BYTES):
        raise ValueError("a geometry is damaged")
    try:
        return shapely.from_wkb(blob[_HEADER_BYTES + _ENVELOPE_BYTES[envelope] :])
    except NotImplementedError as error:
        raise ValueError("it has curves, which must be exported as straight segments") from error

"""Shapefiles and GeoPackages, read by GDAL through pyogrio. Raises ValueError with what is wrong."""

import re
import sqlite3
import struct
import tempfile
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.scenario.text import read_bytes, reason
from drone_fleet_planner.terrain.areas.attributes import Attributes, attributes_of
from drone_fleet_planner.terrain.areas.shapes import Holes, Shapes, require_few_vertices
from drone_fleet_planner.terrain.limits import MAX_AREA_BYTES, MAX_AREA_VERTICES
from drone_fleet_planner.terrain.readers.coordinates import beside, parse_crs, sidecar_crs

SHAPEFILE_START, GEOPACKAGE_START = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
_MULTIPATCH, _END_OF_FIELDS = 31, 0x0D
_GDAL_OPTIONS = {
    "SHAPE_RESTORE_SHX": True,
    "OGR_ARC_STEPSIZE": 1,  # In degrees. A chord then cuts 0.5 m off a curve whose radius is 13 km.
    "SPATIALITE_LOAD": False,  # A GeoPackage's view could call its functions, and some open an address.
}
_OPEN_RINGS = "raise" if shapely.__version__.startswith("2.0.") else "fix"
"""For a Shapefile, whose writers often leave a ring open. In a GeoPackage, an open ring is a damaged one."""


class _Layer(NamedTuple):
    crs: str | None
    rows: list[tuple[int, BaseGeometry | None, dict[str, Any]]]
    """Each one's number, geometry and attributes."""


def read_shapefile(path: Path, data: bytes) -> Shapes:
    shapes, is_blank = Shapes("Shapefile", sidecar_crs(path, "area.crs")), _blank_records(data)
    if data[32] == _MULTIPATCH:
        shapes.unread.append("a 3D multipatch")
        return shapes
    dbf = beside(path, ".dbf")
    table = read_bytes(dbf, "attribute table", MAX_AREA_BYTES) if dbf else b""
    # GDAL picks its driver by the name, so it gets a copy that can only be a Shapefile.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "copy.shp").write_bytes(data)
        Path(folder, "copy.dbf").write_bytes(_in_full(table))
        rows = _read(f"{folder}/copy.shp", open_rings=_OPEN_RINGS).rows
    # GDAL makes do with a table that is damaged, or is another file's.
    if dbf and (count := int.from_bytes(table[4:8], "little")) != len(is_blank):
        raise ValueError(f"it has {len(is_blank):,} shapes, but its .dbf lists {count:,}")
    if int.from_bytes(table[8:10], "little") > 64 and not all(row for *_, row in rows):
        raise ValueError("its .dbf is damaged")
    shapes.lacks_table = not dbf
    for number, geometry, row in rows:
        attributes = attributes_of({title: _dbf_value(text) for title, text in row.items()})
        _add(shapes, geometry, is_blank[number], attributes, Holes.WOUND_THE_OTHER_WAY)
    return shapes


def _blank_records(data: bytes) -> list[bool]:
    """Which records hold no corner. GDAL reads a damaged one, or one that is cut off, as blank too."""
    is_blank, end = [], 100
    while end + 12 <= len(data):
        size = 2 * struct.unpack_from(">I", data, end + 4)[0]
        is_blank.append(not any(data[end + 8 : end + 12]) or size in (40, 44))
        end += 8 + size
    if end != len(data) or 2 * struct.unpack_from(">I", data, 24)[0] != end:
        raise ValueError("it is cut short or damaged")
    return is_blank


def _in_full(table: bytes) -> bytes:
    """The .dbf with every field marked as text, and no row marked as deleted.

    GDAL reads a number `0,5` as 0 and a blank as false, and one stray `*` would make it drop a zone.
    """
    marked, (first_row, row_bytes) = bytearray(table), struct.unpack_from("<HH", table.ljust(12), 8)
    flags = slice(first_row, None, row_bytes or 1)
    marked[flags] = marked[flags].replace(b"*", b" ")
    for field in range(32, min(first_row, len(table)) - 32, 32):
        if table[field] == _END_OF_FIELDS:
            break
        marked[field + 11] = ord("C")
    return bytes(marked)


def _dbf_value(text: str | None) -> str | float | None:
    """A blank is written as stars or a question mark, and a fraction is padded with zeros."""
    if not text or not text.strip("*?"):
        return None
    return float(text) if re.fullmatch(r"-?[0-9]*\.[0-9]+([eE][+-]?[0-9]+)?", text) else text


def read_geopackage(path: Path) -> list[Shapes]:
    # The prefix keeps out GDAL's other drivers, of which SQLite's would follow a table onto the network.
    name = 'GPKG:"{}"'.format(str(path.absolute()).replace("\\", "\\\\").replace('"', '\\"'))
    layers = []
    for table, outline, titles in _feature_tables(path):
        # Without SQL, pyogrio stops at the file's own count of rows, and reads `2 km` in a number field as 2.
        columns = [outline, f'{outline} IS NULL AS "#"', *(f"CAST({one} AS TEXT) AS {one}" for one in titles)]
        query = f"SELECT {', '.join(columns)} FROM {table} LIMIT {MAX_AREA_VERTICES + 1}"
        crs, rows = _read(name, sql=query)
        require_few_vertices(len(rows))  # A view may have no end.
        declared = crs and '["Undefined' not in crs[:30] and parse_crs(crs, f"The CRS of {path}", path)
        layers.append(Shapes("GeoPackage", declared or None))
        for _, geometry, row in rows:
            _add(layers[-1], geometry, row.pop("#"), attributes_of(row), Holes.ALL)
    return layers


def _feature_tables(path: Path) -> list[tuple[str, str, list[str]]]:
    """The quoted names of each table, its geometry column and its other columns.

    Plain SQLite is asked, because it refuses a view that calls one of GDAL's functions. Some of those use
    the network: ST_Transform downloads datum grids, and pyogrio has no way to turn that off.
    """

    def titles(table: str) -> list[str]:
        columns = database.execute(f"SELECT * FROM {table} LIMIT 0").description
        return [_quoted(title) for title, *_ in columns]

    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            query = "SELECT lower(name) FROM sqlite_master WHERE name LIKE 'gpkg%' AND name = tbl_name"
            # GDAL reads these as it opens the file, so they are put to the same test.
            own = {name: titles(_quoted(name)) for (name,) in database.execute(query)}
            if "gpkg_geometry_columns" not in own:
                return []
            query = "SELECT table_name, column_name FROM gpkg_geometry_columns"
            listed = [map(_quoted, row) for row in database.execute(query)]
            return [
                (table, outline, [title for title in titles(table) if title.lower() != outline.lower()])
                for table, outline in listed
            ]
    except sqlite3.Error as error:
        raise ValueError(f"it is damaged ({reason(error)})") from error


def _quoted(title: object) -> str:
    return '"' + str(title).replace('"', '""') + '"'


def _read(name: str, sql: str | None = None, open_rings: str = "raise") -> _Layer:
    import pyogrio.raw

    before = {key: pyogrio.get_gdal_config_option(key) for key in _GDAL_OPTIONS}
    pyogrio.set_gdal_config_options(_GDAL_OPTIONS)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            meta, numbers, outlines, columns = pyogrio.raw.read(
                name, sql=sql, force_2d=True, return_fids=True, encoding="ISO-8859-1"
            )
            outlines = [None] * len(numbers) if outlines is None else outlines
            geometries = shapely.from_wkb(outlines, on_invalid=open_rings)
    except Exception as error:  # pyogrio's errors have no common base.
        raise ValueError(f"it is damaged ({reason(error)})") from error
    finally:
        pyogrio.set_gdal_config_options(before)
    titles = list(map(_as_utf8, meta["fields"]))
    rows = [
        (number, geometry, dict(zip(titles, map(_as_utf8, values), strict=True)))
        for number, geometry, *values in zip(numbers, geometries, *columns, strict=True)
    ]
    return _Layer(meta["crs"], rows)


def _as_utf8(value: Any) -> Any:
    """pyogrio fails on a picture, or on a letter that is cut in two, so it is asked for the bare bytes."""
    return value.encode("latin-1").decode(errors="replace") if isinstance(value, str) else value


def _add(
    shapes: Shapes, geometry: BaseGeometry | None, is_blank: bool, attributes: Attributes, holes: Holes
) -> None:
    if geometry is None and not is_blank:
        raise ValueError("a geometry is damaged")
    if geometry is None or geometry.is_empty:
        shapes.empty += 1
        return
    kind = geometry.geom_type
    # A Shapefile's rings are sorted afresh, since GDAL can take an outline for a hole.
    if kind == "Polygon" or (kind == "MultiPolygon" and holes is Holes.WOUND_THE_OTHER_WAY):
        rings = shapely.get_rings(shapely.get_parts(geometry))
        shapes.add_polygon([shapely.get_coordinates(ring).tolist() for ring in rings], attributes, holes)
    elif kind in ("Point", "LineString"):
        shapes.add_line(shapely.get_coordinates(geometry).tolist(), attributes)
    else:
        for part in geometry.geoms:
            _add(shapes, part, False, attributes, holes)

"""Shapefiles and GeoPackages, above all where GDAL by itself would lose a zone in silence."""

import math
import shutil
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
import rasterio.shutil
import shapefile
import shapely
from pyproj import Transformer
from support.area_files import ASIDE, BIG, MIDDLE, PROBES, SMALL, banned, geopackage, holds
from support.terrain_files import LAT, LON, UTM, finding, load, refusal, said

from drone_fleet_planner.base.findings import Kind

BOTH = [False, False, True, True]
TWO = [shapely.Polygon(SMALL).wkb, shapely.Polygon(ASIDE).wkb]
to_utm = Transformer.from_crs(4326, UTM, always_xy=True).transform


def write_shapefile(path, *records):
    with shapefile.Writer(str(path)) as writer:
        writer.field("FLOOR", "C")
        for rings, floor in records:
            writer.poly(rings) if rings else writer.null()
            writer.record(floor)
    return path


@pytest.fixture
def two(tmp_path):
    return write_shapefile(tmp_path / "a!b.shp", ([SMALL], "SFC"), ([], ""), ([ASIDE], "SFC"))


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


def test_a_shapefile_wound_either_way_with_its_floors(terrain, tmp_path):
    path = write_shapefile(tmp_path / "a.shp", ([BIG, MIDDLE[::-1], ASIDE], "SFC"), ([SMALL], "90 m AGL"))
    ground = load(terrain, {"area.no_fly": path})
    assert holds(ground, ground.no_fly, *PROBES) == [True, False, False, True]
    assert [ceiling.height_m for ceiling in ground.ceilings] == [90]
    write_shapefile(tmp_path / "b.shp", ([BIG], "")).with_suffix(".dbf").replace(tmp_path / "a.dbf")
    assert "its .dbf lists 1" in refusal(terrain, {"area.no_fly": path})


def test_a_shapefile_needs_no_index_but_zones_need_their_table(terrain, two):
    two.with_suffix(".shx").unlink()
    assert banned(terrain, two, *PROBES) == BOTH and not two.with_suffix(".shx").exists()
    two.with_suffix(".dbf").unlink()
    found = finding(terrain, {"area.no_fly": two})
    assert "no .dbf" in found.cause and (found.kind, found.facts) == (Kind.BAD_FILE, {"path": str(two)})
    ground = load(terrain, {"area.file": two})
    assert holds(ground, ground.area, *PROBES) == BOTH and said(ground, "no .dbf")


def test_a_damaged_record_is_told_from_an_empty_one(terrain, two):
    assert said(load(terrain, {"area.no_fly": two}), "empty shapes were skipped (1)")
    overwrite(two, 144, b"\xff\xff")  # the count of its rings
    assert "damaged" in refusal(terrain, {"area.no_fly": two})


@pytest.mark.parametrize("kept_bytes", [20, -20])
def test_a_table_that_is_cut_short(terrain, two, kept_bytes):
    table = two.with_suffix(".dbf")
    table.write_bytes(table.read_bytes()[:kept_bytes])
    assert "damaged" in refusal(terrain, {"area.no_fly": two})


def test_a_row_marked_as_deleted_is_kept_and_a_letter_cut_in_two_does_no_harm(terrain, two):
    table = two.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b" SFC", b"*SFC", 1).replace(b" SFC ", b" SFC\xc3"))
    assert banned(terrain, two, *PROBES) == BOTH


def write_one_field(path, title, kind, text):
    with shapefile.Writer(str(path)) as writer:
        writer.field(title, "C", 20)
        writer.poly([SMALL])
        writer.record(text.rjust(20))
    overwrite(path.with_suffix(".dbf"), 32 + 11, kind.encode())
    return path


@pytest.mark.parametrize(
    ("title", "text"), [("buffer_km", "0,15"), ("buffer_m", "1.5e+02"), ("buffer", "0.15 km")]
)
def test_a_shapefiles_number_is_read_as_it_is_written(terrain, tmp_path, title, text):
    path = write_one_field(tmp_path / "a.shp", title, "N", text)
    assert banned(terrain, path, *PROBES) == [False, True, True, False]


@pytest.mark.parametrize(
    ("title", "kind", "text"),
    [
        ("inclusion", "L", "?"),
        ("floor", "N", "*" * 20),
        ("surveyed", "D", "20201399"),
        ("width", "F", "2.00000000000e+00"),
    ],
)
def test_a_blank_or_idle_field_of_a_shapefile_changes_nothing(terrain, tmp_path, title, kind, text):
    path = write_one_field(tmp_path / "a.shp", title, kind, text)
    ground = load(terrain, {"area.file": path})
    assert holds(ground, ground.area, *PROBES) == [False, False, True, False] and ground.no_fly.is_empty
    assert not said(load(terrain, {"area.no_fly": path}), "not understood")


def test_a_geopackage_with_a_picture_and_names_in_any_letters(terrain, tmp_path):
    edit = """
        ALTER TABLE зоны ADD photo BLOB; ALTER TABLE зоны ADD Höhe TEXT;
        UPDATE зоны SET photo = x'ffd8ffe000', Höhe = CAST(x'48f6' AS TEXT)
    """
    assert banned(terrain, geopackage(tmp_path / "a.gpkg", TWO, layer="зоны", then=edit), *PROBES) == BOTH


def test_a_geopackage_with_floors_and_radii(terrain, tmp_path):
    shapes = shapely.to_wkb([shapely.Polygon([to_utm(*at) for at in ASIDE]), shapely.Point(to_utm(LON, LAT))])
    floors = np.array(["400 ft AGL", None], dtype=object)
    path = geopackage(tmp_path / "a.gpkg", shapes, UTM, floor=floors, radius_m=[math.nan, 350.0])
    ground = load(terrain, {"area.no_fly": path})
    assert holds(ground, ground.no_fly, *PROBES) == [False, True, True, False]
    assert [ceiling.height_m for ceiling in ground.ceilings] == [pytest.approx(121.92)]


def test_every_layer_and_row_of_a_geopackage_is_read_under_any_name(terrain, tmp_path):
    geopackage(path := tmp_path / "a.gpkg", TWO[:1], layer='the "first"')
    geopackage(path, [None, TWO[1]], then="UPDATE gpkg_ogr_contents SET feature_count = 1")
    assert banned(terrain, shutil.move(path, tmp_path / 'a!b:"c".txt'), *PROBES) == BOTH


def test_a_geopackage_that_a_gis_holds_open(terrain, tmp_path):
    with closing(sqlite3.connect(path := geopackage(tmp_path / "a.gpkg", [TWO[0], None]))) as database:
        database.execute("PRAGMA journal_mode = WAL")
        with database:
            database.execute("UPDATE zones SET geom = ? WHERE geom IS NULL", [b"GP\0\1\xe6\x10\0\0" + TWO[1]])
        assert banned(terrain, path, *PROBES) == BOTH


@pytest.mark.parametrize(
    "edit", ["UPDATE zones SET geom = substr(geom, 1, 60) WHERE fid = 2", "DELETE FROM gpkg_contents"]
)
def test_a_damaged_geopackage(terrain, tmp_path, edit):
    assert "damaged" in refusal(terrain, {"area.no_fly": geopackage(tmp_path / "a.gpkg", TWO, then=edit)})


def test_a_geopackages_open_ring_is_a_damaged_one(terrain, tmp_path):
    moved = TWO[1][:-16] + struct.pack("<2d", LON, LAT)
    path = geopackage(
        tmp_path / "a.gpkg", [None], then=f"UPDATE zones SET geom = x'47500001e6100000{moved.hex()}'"
    )
    assert "damaged" in refusal(terrain, {"area.no_fly": path})


def test_a_view_with_no_end_meets_the_limit(terrain, tmp_path, monkeypatch):
    for module in ("shapes", "gis_tables"):
        monkeypatch.setattr(f"drone_fleet_planner.terrain.areas.{module}.MAX_AREA_VERTICES", 60)
    edit = """
        DROP TABLE zones; CREATE VIEW zones AS
        WITH RECURSIVE n(fid) AS (SELECT 1 UNION ALL SELECT fid + 1 FROM n) SELECT fid, NULL AS geom FROM n
    """
    path = geopackage(tmp_path / "a.gpkg", TWO, then=edit)
    assert finding(terrain, {"area.no_fly": path}).kind is Kind.PAST_LIMIT


def test_a_unit_in_a_field_for_numbers_is_kept(terrain, tmp_path):
    path = geopackage(tmp_path / "a.gpkg", TWO[:1], buffer=[0.0], then="UPDATE zones SET buffer = '0.15 km'")
    assert banned(terrain, path, *PROBES) == [False, True, True, False]


def test_a_geopackage_of_rasters_has_no_polygon(terrain, tmp_path):
    rasterio.shutil.copy(terrain, tmp_path / "a.gpkg", driver="GPKG")
    assert "has no polygon" in refusal(terrain, {"area.file": tmp_path / "a.gpkg"})


def test_a_curve_is_followed(terrain, tmp_path):
    x, y = to_utm(LON, LAT)
    circle = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, x - 400, y, x + 400, y, x - 400, y)
    ground = load(terrain, {"area.no_fly": geopackage(tmp_path / "a.gpkg", [circle], UTM)})
    assert ground.no_fly.area == pytest.approx(math.pi * 400**2, rel=0.001)

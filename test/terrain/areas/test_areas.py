import json
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapefile
import shapely
from pyproj import CRS, Transformer
from support.landscapes import FIXED_CAMERA
from support.terrain_files import (
    LAT,
    LON,
    UTM,
    assert_is_the_hillside,
    finding,
    grid_in,
    lat_lon,
    load,
    refusal,
    ring,
    said,
    write_geojson,
    write_hillside,
    write_raster,
)

from drone_fleet_planner.base.findings import Kind

POLYGONS = [[ring(-600, -400, 200, 400), ring(-400, -200, -200, 0)], [ring(400, 300, 600, 500)]]
IN_MAP = shapely.box(0, 0, 800, 800) - shapely.box(200, 200, 400, 400) | shapely.box(1000, 700, 1200, 900)


@pytest.fixture(scope="module")
def terrain(tmp_path_factory):
    return write_hillside(tmp_path_factory.mktemp("terrain"))


def projected(crs):
    to_crs = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return [[[to_crs.transform(*point) for point in points] for points in rings] for rings in POLYGONS]


def kml(comma=","):
    def boundary(side, points):
        text = "\n  ".join(comma.join(map(str, (*point, 950))) for point in points)
        return (
            f"<{side}BoundaryIs><LinearRing><coordinates>{text}</coordinates></LinearRing></{side}BoundaryIs>"
        )

    polygons = "".join(
        f"<Polygon>{boundary('outer', outline)}{''.join(boundary('inner', hole) for hole in holes)}</Polygon>"
        for outline, *holes in POLYGONS
    )
    placemark = f"<name>Nord & süd</name><gx:a/><MultiGeometry>{polygons}</MultiGeometry>"
    return f'<?xml version="1.0"?><kml><Placemark>{placemark}</Placemark></kml>'


def write_shapefile(path, crs):
    with shapefile.Writer(str(path)) as writer:
        writer.field("name", "C")
        for outline, *holes in projected(crs):
            writer.polyz([[(*point, 5) for point in points] for points in (outline[::-1], *holes)])
            writer.record("a")
    path.with_suffix(".prj").write_text(CRS(crs).to_wkt("WKT1_ESRI"))
    return path


def assert_is_the_area(ground):
    assert ground.area.symmetric_difference(IN_MAP).area < 0.001 * IN_MAP.area
    assert ground.georeference.to_map(LAT, LON) == pytest.approx((600, 400), abs=0.3)


def test_geojson(terrain, tmp_path):
    path = tmp_path / "a.geojson"
    assert_is_the_area(load(terrain, {"area.file": write_geojson(path, *POLYGONS)}))
    high_and_open = [[[[*point, 950] for point in points[:-1]] for points in rings] for rings in POLYGONS]
    path.write_bytes(json.dumps({"type": "MultiPolygon", "coordinates": high_and_open}).encode("utf-16"))
    assert_is_the_area(load(terrain, {"area.file": path}))


def test_geojson_in_other_crss(terrain, tmp_path):
    path, named = tmp_path / "a.json", {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    assert_is_the_area(load(terrain, {"area.file": write_geojson(path, *projected(3857), crs=named)}))
    assert "area.crs" in refusal(terrain, {"area.file": write_geojson(path, *projected(3857))})
    assert_is_the_area(load(terrain, {"area.file": path, "area.crs": "EPSG:3857"}))
    ground = load(terrain, {"area.file": write_geojson(path, *projected(UTM))})
    assert_is_the_area(ground)
    assert said(ground, "the terrain's")


def test_kml_and_kmz(terrain, tmp_path):
    (tmp_path / "a.kml").write_bytes(kml(", ").encode("cp1252"))
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", kml())
    for name in ("a.kml", "a.kmz"):
        assert_is_the_area(load(terrain, {"area.file": tmp_path / name}))


def test_shapefiles(terrain, tmp_path):
    path = write_shapefile(tmp_path / "a.shp", 2927)
    with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
        for part in tmp_path.glob("a.*"):
            archive.write(part, part.name)
    for name in ("a.shp", "a.dbf", "z.zip"):
        assert_is_the_area(load(terrain, {"area.file": tmp_path / name}))
    path.write_bytes(path.read_bytes()[:-8])
    assert "cut short" in refusal(terrain, {"area.file": path})


@pytest.mark.parametrize(("driver", "name"), [("GPKG", "a b.gpkg"), ("ESRI Shapefile", "a.shp")])
def test_files_that_gdal_wrote(terrain, tmp_path, driver, name):
    shapes = shapely.force_3d([shapely.Polygon(outline, holes) for outline, *holes in projected(26710)], 9)
    pyogrio.raw.write(
        str(tmp_path / name),
        shapely.to_wkb(shapes),
        [],
        [],
        driver=driver,
        geometry_type="Polygon Z",
        crs="EPSG:26710",
    )
    assert_is_the_area(load(terrain, {"area.file": tmp_path / name}))


def test_a_centre_and_a_size_with_a_margin_and_the_launch_point(terrain):
    settings = {"area.centre": (LAT, LON), "area.size_m": (400, 200), "camera.px_per_m": 10, **FIXED_CAMERA}
    ground = load(terrain, settings)
    assert ground.area.symmetric_difference(shapely.box(0, 0, 400, 200)).area < 0.01
    assert_is_the_hillside(ground, reach_m=200)
    assert 192 < ground.outline.exterior.distance(ground.area) < 260
    launch = tuple(map(float, lat_lon(900, -900)))
    wider = load(terrain, {**settings, "launch.point": launch})
    assert np.isfinite(wider.height_at(*wider.georeference.to_map(*launch)))


def test_swapped_coordinates_are_named(terrain, tmp_path):
    swapped = write_geojson(tmp_path / "a.geojson", [[point[::-1] for point in ring(0, 0, 300, 300)]])
    for settings in (
        {"area.file": swapped},
        {"area.no_fly": swapped},
        {"area.centre": (LON, LAT), "area.size_m": 500},
        {"launch.point": (LON, LAT)},
    ):
        assert "latitude and longitude swapped" in refusal(terrain, settings)


def test_swapped_coordinates_that_are_a_place_too(tmp_path):
    terrain = write_raster(tmp_path / "a.tif", *grid_in("EPSG:32632", centre=(46.5, 8.0)), "EPSG:32632")
    swapped = write_geojson(tmp_path / "a.geojson", [[[46.5, 8], [46.505, 8], [46.5, 8.005]]])
    assert "swapped" in refusal(terrain, {"area.file": swapped})


def test_off_the_terrain(terrain, tmp_path):
    away = write_geojson(tmp_path / "a.geojson", [ring(9000, 0, 9500, 500)])
    for settings in (
        {"area.file": away},
        {"area.centre": (10, 10), "area.size_m": 500},
        {"launch.point": (10, 10)},
    ):
        assert "off the terrain, which spans latitude 46.189" in refusal(terrain, settings)
    assert said(load(terrain, {"area.no_fly": away}), "all off the terrain")
    half = load(terrain, {"area.file": write_geojson(tmp_path / "b.geojson", [ring(0, -100, 2400, 100)])})
    assert half.area.area == pytest.approx(1200 * 200, rel=0.01) and said(half, "50.0% of the area is off")


def test_no_fly_zones_of_any_size_are_joined(terrain, tmp_path):
    small = write_geojson(tmp_path / "a.geojson", [ring(0, 0, 100, 100)])
    vast = write_geojson(tmp_path / "b.geojson", [[[-180, -90], [180, -90], [180, LAT], [-180, LAT]]])
    ground = load(terrain, {"area.no_fly": [small, vast]})
    x, y = ground.georeference.to_map(*lat_lon([50, 1000, -50, 1000], [50, -2, 50, 2]))
    assert shapely.contains_xy(ground.no_fly, x, y).tolist() == [True, True, False, False]


def test_an_area_across_the_180th_meridian(tmp_path):
    terrain = write_raster(tmp_path / "a.tif", *grid_in("EPSG:32760", centre=(-16.8, 180.0)), "EPSG:32760")
    corners = [[179.995, -16.8], [-179.995, -16.8], [-179.995, -16.795], [179.995, -16.795]]
    ground = load(terrain, {"area.file": write_geojson(tmp_path / "a.geojson", [corners])})
    assert ground.area.area == pytest.approx(1066 * 553.3, rel=0.002)


def test_drawings_are_repaired_and_closed_paths_count(terrain, tmp_path):
    a, b, c, d, _ = ring(0, 0, 400, 400)
    bow_tie = load(terrain, {"area.file": write_geojson(tmp_path / "a.geojson", [[a, c, b, d, a]])})
    assert bow_tie.area.area == pytest.approx(80_000, rel=0.001) and said(bow_tie, "repaired")
    path = tmp_path / "b.geojson"
    path.write_text(json.dumps({"type": "LineString", "coordinates": [a, b, c, d, a]}))
    assert load(terrain, {"area.file": path}).area.area == pytest.approx(160_000, rel=0.001)
    path.write_text(json.dumps({"type": "LineString", "coordinates": [a, b, c, d]}))
    assert "no polygon" in refusal(terrain, {"area.file": path})


def test_terrain_with_no_georeference_keeps_its_own_frame(tmp_path):
    square = write_geojson(tmp_path / "a.geojson", [[[1000, 1200], [2000, 1200], [2000, 1700], [1000, 1700]]])
    for settings in ({"area.file": square}, {"area.centre": (1500, 1450), "area.size_m": (1000, 500)}):
        ground = load("mountain", settings)
        assert ground.area.bounds == (1000, 1200, 2000, 1700) and ground.height_at(1500, 1600) == 900
    in_degrees = write_geojson(tmp_path / "b.geojson", [[[8, 46], [8.01, 46], [8, 46.01]]])
    assert "no georeference" in refusal("mountain", {"area.no_fly": in_degrees})
    bare = write_raster(tmp_path / "a.tif", *grid_in(), None)
    drawn_over_it = write_geojson(tmp_path / "c.geojson", *projected(UTM))
    assert load(bare, {"area.file": drawn_over_it}).area.area == pytest.approx(IN_MAP.area, rel=0.002)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[" * 100_000, "nests"),
        ("<kml>" + "<Folder>" * 100_000, "nests"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "entities"),
        ('{"type": "Polygon", "coordinates": [[[0, 0], [1, NaN], [1, 1]]]}', "not finite"),
        ("<kml><Polygon><coordinates>8,5,46,2 8,6,46,2</coordinates></Polygon></kml>", "decimal mark"),
        ("x,y\n1,2\n", "not GeoJSON, KML"),
        (
            json.dumps(
                {"type": "Polygon", "coordinates": np.random.default_rng(0).random((1, 5000, 2)).tolist()}
            ),
            "out of order",
        ),
    ],
    ids=range(7),
)
def test_bad_files(terrain, tmp_path, text, words):
    (tmp_path / "a.txt").write_text(text)
    assert words in refusal(terrain, {"area.file": tmp_path / "a.txt"})


def test_too_many_vertices(terrain, tmp_path, monkeypatch):
    monkeypatch.setattr("drone_fleet_planner.terrain.areas.shapes.MAX_AREA_VERTICES", 12)
    found = finding(terrain, {"area.file": write_geojson(tmp_path / "a.geojson", *POLYGONS)})
    assert "limit of 12" in found.cause and found.kind is Kind.PAST_LIMIT

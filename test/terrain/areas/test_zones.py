"""A no-fly file is read whole or refused. Places are in metres east and north of the hillside's centre."""

import json
import math

import numpy as np
import pytest
import shapely
from pyproj import Transformer
from support.area_files import (
    ASIDE,
    BIG,
    BOTH_ZONES,
    CENTRE,
    MIDDLE,
    PROBES,
    RADIUS_M,
    SMALL,
    SQUARE,
    banned,
    collection,
    ed269,
    esri,
    feature,
    gpx,
    holds,
    kml,
    kml_points,
    kml_polygon,
    line,
    places,
    point,
    polygon,
    qgc,
    zipped,
)
from support.terrain_files import (
    GEOD,
    LAT,
    LON,
    UTM,
    grid_in,
    lat_lon,
    load,
    refusal,
    ring,
    said,
    write_raster,
)

from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.areas.attributes import attributes_of
from drone_fleet_planner.terrain.areas.description import area_in_degrees, describe_area, describe_zones
from drone_fleet_planner.terrain.areas.floors import NOT_UNDERSTOOD, Datum
from drone_fleet_planner.terrain.geoid import geoid_height_m


@pytest.mark.parametrize("name", BOTH_ZONES)
def test_each_format_gives_the_same_zones_in_any_encoding_and_case(terrain, write, name):
    text = BOTH_ZONES[name]
    ground = load(terrain, {"area.no_fly": write(text, name)})
    assert (
        ground.no_fly.area == pytest.approx(400**2 + math.pi * RADIUS_M**2, rel=0.003) and not ground.ceilings
    )
    for radius_m, is_inside in ((RADIUS_M - 0.1, True), (RADIUS_M + 1, False)):
        lon, lat, _ = GEOD.fwd(*np.repeat([CENTRE], 360, axis=0).T, np.arange(360.0), np.full(360, radius_m))
        assert (shapely.contains_xy(ground.no_fly, *ground.georeference.to_map(lat, lon)) == is_inside).all()
    shouted = text.upper().replace("FALSE", "false").replace("NULL", "null").replace("\n", "\r\n")
    assert load(terrain, {"area.no_fly": write(shouted.encode("utf-16"))}).no_fly.equals(ground.no_fly)


@pytest.mark.parametrize(
    "text",
    [
        ed269(polygon(SQUARE)),
        esri(
            {"rings": [[Transformer.from_crs(4326, 3857, always_xy=True).transform(*at) for at in SQUARE]]},
            wkid=102100,
        ),
        qgc([(SQUARE, True)]),
        json.dumps({"fileType": "Plan", "geoFence": {"version": 1, "polygon": [at[::-1] for at in SQUARE]}}),
        gpx(SQUARE),
        gpx(more="<rte>" + "".join(f'<rtept lat="{lat}" lon="{lon}"/>' for lon, lat in SQUARE) + "</rte>"),
        collection(
            {"type": "Feature"},
            feature(None),
            feature(polygon()),
            feature(polygon([])),
            feature(polygon(SQUARE)),
        ),
        kml(kml_polygon([]), "<name>Nothing</name>", kml_polygon(SQUARE)),
    ],
    ids=range(8),
)
def test_each_format_gives_an_area(terrain, write, text):
    ground = load(terrain, {"area.file": write(text)})
    assert ground.area.area == pytest.approx(400**2, rel=0.001) and holds(ground, ground.area, -400, -200)


def test_empty_shapes_are_skipped_with_a_note(terrain, write):
    path = write(collection(feature(None), feature(polygon([])), feature(polygon(SQUARE))))
    for key in ("area.file", "area.no_fly"):
        assert said(load(terrain, {key: path}), "empty shapes were skipped (2)")
    assert "no polygon" in refusal(terrain, {"area.no_fly": write(collection(feature(None)))})


def test_polygons_win_over_closed_lines_in_an_area_but_not_in_zones(terrain, write):
    path = write(collection(feature(polygon(SMALL)), feature(line(BIG))))
    ground = load(terrain, {"area.file": path})
    assert ground.area.area == pytest.approx(400**2, rel=0.001) and said(ground, "closed lines were left out")
    assert banned(terrain, path, *PROBES) == [True, True, True, False]


def test_a_fence_means_what_it_means_to_an_autopilot(terrain, write):
    path = write(qgc([(BIG, True), (ring(-900, -900, 400, 900), True), (SMALL, False)]))
    assert banned(terrain, path, *PROBES) == [True, False, True, True]
    ground = load(terrain, {"area.file": write(qgc([(BIG, True), (SMALL, False)]))})
    assert holds(ground, ground.area, *PROBES) == [True, True, False, False]
    assert holds(ground, ground.no_fly, *PROBES) == [False, False, True, False]


NEARLY_CLOSED = [*BIG[:-1], places((-600, -560))[0]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (collection(feature(polygon(BIG, MIDDLE))), "1000"),
        (collection(feature(polygon(MIDDLE[::-1], BIG))), "1000"),
        (collection(feature(polygon(BIG, MIDDLE, SMALL, ASIDE))), "1011"),
        (collection(feature(polygon(BIG, BIG[::-1]))), "1110"),
        (collection(feature(polygon(BIG, ring(250, -100, 900, 100)))), "1111"),
        (collection(feature(polygon(BIG + MIDDLE))), "1110"),
        (collection(feature(polygon(BIG, MIDDLE)), feature(polygon(SMALL))), "1010"),
        (collection(feature(line(NEARLY_CLOSED))), "1110"),
        (collection(feature(line(BIG[:3])), feature(line(BIG[2:][::-1]))), "1110"),
        (
            collection(
                feature(polygon(places((0, 300), (500, 300), (500, -100), (500, 300), (500, 500), (0, 500))))
            ),
            "1000",
        ),
        (collection(feature(polygon(BIG)), feature(point(), name="A label")), "1110"),
        (esri({"rings": [BIG[::-1], MIDDLE, ASIDE]}), "1001"),
        (esri({"rings": [BIG[::-1], MIDDLE[::-1]]}), "1110"),
        (kml(kml_polygon(BIG, f"<outerBoundaryIs>{kml_points(MIDDLE)}</outerBoundaryIs>")), "1110"),
        (
            kml("<gx:Track>" + "".join(f"<gx:coord>{x} {y} 9</gx:coord>" for x, y in BIG) + "</gx:Track>"),
            "1110",
        ),
        (gpx(SMALL, ASIDE), "0011"),
        (gpx(SMALL, ASIDE).replace(".", ","), "0011"),
        (kml(kml_polygon(SMALL) + kml_polygon(ASIDE)), "0011"),
    ],
    ids=range(18),
)
def test_rings_however_they_are_drawn(terrain, write, text, expected):
    assert banned(terrain, write(text), *PROBES) == [digit == "1" for digit in expected]


def test_all_of_an_archive_is_read(terrain, tmp_path):
    link = "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink></Document>"
    inner = zipped(
        tmp_path / "b.kmz", doc_kml=kml().replace("</Document>", link), more_kml=kml(kml_polygon(ASIDE))
    )
    members = {"a_kml": kml(kml_polygon(SMALL)), "b_kmz": inner.read_bytes(), "about_json": '{"by": "us"}'}
    members["c_json"] = ed269(polygon(BIG, MIDDLE))
    assert banned(terrain, zipped(tmp_path / "a.zip", **members), *PROBES) == [True, False, True, True]
    assert "'d.gml'" in refusal(terrain, {"area.no_fly": zipped(tmp_path / "a.zip", **members, d_gml="<a/>")})


GOOD = feature(polygon(SQUARE))
IN_UTM = [Transformer.from_crs(4326, UTM, always_xy=True).transform(*at) for at in ASIDE]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (collection(GOOD, feature(point(), name="Mast")), "a point named 'Mast'"),
        (collection(GOOD, feature(line(BIG[:4]))), "an open line"),
        (collection(GOOD, feature(polygon(BIG[:2]))), "an open line"),
        (collection(GOOD, feature(point(), radius=3)), "known unit"),
        (collection(GOOD, feature(point(), radius=300, unit="yd")), "known unit"),
        (collection(GOOD, feature(point(extent={"subType": "Circle", "radius": -1}))), "for its radius"),
        (collection(feature(polygon(BIG), floor="100 m AGL"), feature(point())), "a point"),
        (collection(GOOD, {"type": "Feature", "geom": polygon(BIG)}), "not in its geometry"),
        (collection(GOOD, feature(polygon([at[::-1] for at in ASIDE]))), "swapped"),
        (collection(GOOD, feature(polygon(IN_UTM))), "shapes in longitude and latitude"),
        (collection(GOOD, crs={"properties": {"name": UTM}}), "shapes in longitude and latitude"),
        (collection(GOOD, feature(polygon(IN_UTM, crs={"properties": {"name": UTM}}))), "more than one CRS"),
        (collection(GOOD, exceededTransferLimit=True), "incomplete"),
        (collection(GOOD, properties={"exceededTransferLimit": True}), "incomplete"),
        (collection(GOOD, numberMatched=2, numberReturned=1), "incomplete"),
        (collection(GOOD, links=[{"rel": "next", "href": "page2"}]), "incomplete"),
        (collection(GOOD)[:-1] + ', "features": []}', "'features' twice"),
        (esri({"rings": [SQUARE]}, exceededTransferLimit=True), "incomplete"),
        (esri({"rings": [SQUARE]}, {"curveRings": [[CENTRE, {"c": [CENTRE, CENTRE]}]]}), "curves"),
        ('{"error": {"code": 499, "message": "Token Required"}}', "error message"),
        (kml(kml_polygon(SQUARE), "<address>1 Main St</address>"), "an address"),
        (kml(kml_polygon(SQUARE)).replace("</Document>", "<GroundOverlay/></Document>"), "a picture"),
        (
            kml(kml_polygon(SQUARE)).replace(
                "<Document>", "<Document><NetworkLink><href>b.kml</href></NetworkLink>"
            ),
            "link",
        ),
        (f"<wfs:FeatureCollection>{kml_polygon(SQUARE)}</wfs:FeatureCollection>", "GML"),
        (gpx(SQUARE, BIG[:3]), "an open line"),
        (collection(GOOD, {**feature(polygon(BIG)), "features": []}), "both a geometry and features"),
        (qgc([(SQUARE, "no")]), "true or false"),
    ],
    ids=range(27),
)
def test_what_would_lose_part_of_a_zone_is_refused(terrain, write, text, words):
    assert words in refusal(terrain, {"area.no_fly": write(text)})


def test_a_download_that_says_it_is_whole_is_read(terrain, write):
    text = collection(
        GOOD, numberMatched=1, totalFeatures="unknown", exceededTransferLimit=False, layers=["zones"]
    )
    assert banned(terrain, write(text), -400, -200)


def test_points_and_lines_are_widened_when_asked(terrain, write):
    path = write(collection(feature(point()), feature(line(places((-900, -500), (0, -500), (0, -900))))))
    probes = ([300, 300, -450, -450, 49, -45], [249, 252, -451, -448, -700, -700])
    assert banned(terrain, path, *probes, **{"area.no_fly_radius_m": 50}) == [
        True,
        False,
        True,
        False,
        True,
        True,
    ]


def test_a_circle_whose_centre_is_far_off_the_terrain(terrain, write):
    path = write(collection(feature(point(places((0, 30 * 1852))[0]), radius="30 NM")))
    assert banned(terrain, path, [0, 0, 900], [1, -5, 15]) == [True, False, True]


def test_circles_count_against_the_limit(terrain, write, monkeypatch):
    monkeypatch.setattr("drone_fleet_planner.terrain.areas.shapes.MAX_AREA_VERTICES", 60)
    for name, text in BOTH_ZONES.items():
        assert "limit of 60" in refusal(terrain, {"area.no_fly": write(text, name)})


def open_aip(value, unit, datum):
    return {"value": value, "unit": unit, "referenceDatum": datum}


def test_an_open_aip_floor_in_its_geojson_and_its_plain_json(terrain, write):
    limits = {"type": 7, "lowerLimit": open_aip(5500, 1, 1), "upperLimit": open_aip(100, 6, 2)}
    for text in (
        collection(feature(polygon(BIG), **limits)),
        json.dumps([{**limits, "geometry": polygon(BIG)}]),
    ):
        ground = load(terrain, {"area.no_fly": write(text)})
        (ceiling,) = ground.ceilings
        assert (ceiling.height_m, ceiling.reference.value) == (pytest.approx(1676.4), "AMSL")
        assert ground.no_fly.is_empty


@pytest.mark.parametrize(
    ("table", "height_m", "datum"),
    [
        ({"lowerLimit": "500", "uomDimensions": "FT", "lowerVerticalReference": "AMSL"}, 152.4, Datum.SEA),
        (
            {"LOWER_VAL": 700, "LOWER_UOM": "FT", "LOWER_CODE": "SFC", "UPPER_VAL": -9998},
            213.36,
            Datum.GROUND,
        ),
        ({"LOWER_VAL": 180, "LOWER_UOM": "FL", "LOWER_CODE": "STD"}, 5486.4, Datum.PRESSURE),
        ({"lower": "FL65"}, 1981.2, Datum.PRESSURE),
        ({"Floor": "1,200 ft MSL"}, 365.76, Datum.SEA),
        ({"floor": "300m WGS-84"}, 300, Datum.ELLIPSOID),
        ({"Floor": "Surface", "Ceiling": "400' AGL"}, 0, Datum.GROUND),
        ({"CEILING": 400, "UNIT": "Feet"}, 121.92, Datum.GROUND),
        ({"CEILING": "200", "APT1_FAAID": "TYS"}, 60.96, Datum.GROUND),
        ({"CEILING": 0, "UNIT": "Feet"}, 0, Datum.GROUND),
        ({"lowerLimit": open_aip(5500, 1, 1), "upperLimit": open_aip(100, 6, 2)}, 1676.4, Datum.SEA),
        ({"lowerLimit": open_aip(300, 0, 0)}, 300, Datum.GROUND),
        ({"lowerLimit": open_aip(65, 6, 2)}, 1981.2, Datum.PRESSURE),
        ({"lowerLimit": open_aip(0, 1, 0)}, 0, Datum.GROUND),
        ({"lowerCeiling": open_aip(1000, "FT", "MSL")}, 304.8, Datum.SEA),
        ({"floor": 400, "floor_unit": "ft", "floor_datum": "AGL"}, 121.92, Datum.GROUND),
        ({"name": "Flower show", "upperLimit": 120, "floor": None}, 0, Datum.GROUND),
    ],
)
def test_floors_as_they_are_published(table, height_m, datum):
    assert attributes_of(table).floor == (pytest.approx(height_m), datum)


@pytest.mark.parametrize(
    "table",
    [
        {"floor": 120},
        {"floor": "120 m"},
        {"floor": "120 AGL"},
        {"floor": "1,500 m AGL"},
        {"floor": "-50 m AGL"},
        {"floor": "500 ft AGL or 2000 ft MSL"},
        {"floor": "500 ft AGL by NOTAM"},
        {"floor": "500 m AGL", "unit": "ft"},
        {"floor": "500 ft AGL", "lower": "SFC"},
        {"floor": "500 ft AGL", "ceiling": "100 ft AGL"},
        {"lower": "FL6500"},
        {"lowerLimit": {"value": 500, "unit": 2, "referenceDatum": 0}},
        {"lowerLimit": {"value": 500, "unit": 1}},
        {"lowerLimit": {"value": 65, "unit": 6, "referenceDatum": 0}},
        {"lowerLimit": open_aip(2500, 1, 1), "lowerLimitMin": open_aip(1000, 1, 0)},
        {"lowerLimit": open_aip(2500, 1, 1), "upperLimit": open_aip(500, 0, 1)},
        {"floor": "500 m AGL", "floor_unit": "ft"},
        {"floor": "500 m AGL", "floor_datum": "AMSL"},
        {"ceiling": 400},
        {"ceiling": 120, "unit": "m"},
        {"ceiling": 2000, "unit": "Feet"},
        {"min_altitude": 50},
    ],
)
def test_a_limit_in_doubt_is_not_trusted(table):
    assert attributes_of(table).floor == NOT_UNDERSTOOD


def with_floor(lower, reference, uom="m", outline=BIG):
    return feature(polygon(outline, layer={"lower": lower, "lowerReference": reference, "uom": uom}))


def test_floors_become_ceilings_in_the_ground_s_own_heights(terrain, write):
    layers = {
        "type": "GeometryCollection",
        "geometries": [with_floor(400, "AGL", "ft")["geometry"], polygon(SMALL)],
    }
    text = collection(
        feature(layers),
        with_floor(1500, "AMSL"),
        with_floor(1600, "WGS84"),
        feature(polygon(BIG), floor="FL100"),
    )
    ground = load(terrain, {"area.no_fly": write(text)})
    above_geoid_m = 1600 - float(geoid_height_m(LAT, LON))
    found = sorted((ceiling.height_m, ceiling.reference.value) for ceiling in ground.ceilings)
    expected = [(121.92, "AGL"), (1500, "AMSL"), (above_geoid_m, "AMSL"), (0.88 * 3048 - 600, "AMSL")]
    assert found == [(pytest.approx(height_m, abs=0.3), reference) for height_m, reference in expected]
    assert above_geoid_m > 1610 and holds(ground, ground.no_fly, *PROBES) == [False, False, True, False]
    assert all(holds(ground, ceiling.outline, *PROBES) == [True] * 3 + [False] for ceiling in ground.ceilings)


def test_an_faa_grid(terrain, write):
    cells = [(ring(400 * k - 600, -200, 400 * k - 200, 200), feet) for k, feet in enumerate((0, 50, 400))]
    path = write(collection(*(feature(polygon(cell), CEILING=feet, UNIT="Feet") for cell, feet in cells)))
    ground = load(terrain, {"area.no_fly": path})
    assert ground.no_fly.area == pytest.approx(800 * 400, rel=0.001) and said(ground, "no room under it")
    assert said(ground, "122 m above the ground. A PX4 geofence has no floors")
    assert [(holds(ground, own.outline, 400, 0), round(own.height_m, 2)) for own in ground.ceilings] == [
        (True, 121.92)
    ]
    assert len(load(terrain, {"area.no_fly": path, "flight.min_agl_m": 10}).ceilings) == 2


def test_a_floor_above_sea_level_is_a_ban_where_the_ground_rises_to_it(terrain, write):
    ground = load(terrain, {"area.no_fly": write(collection(with_floor(950, "AMSL")))})
    east, north = np.random.default_rng(0).uniform(-599, 599, (2, 2000))
    room_m = 950 - ground.height_at(*ground.georeference.to_map(*lat_lon(east, north)))
    is_banned = np.array(holds(ground, ground.no_fly, east, north))
    assert is_banned[room_m < 34].all() and not is_banned[room_m > 70].any() and 0.1 < is_banned.mean() < 0.9


def test_a_floor_that_cannot_be_placed_bans_the_column_and_says_so(terrain, write, tmp_path):
    aloft = kml(kml_polygon(BIG, "<altitudeMode>absolute</altitudeMode>"))
    for text in (collection(with_floor(500, "QFE")), aloft):
        ground = load(terrain, {"area.no_fly": write(text)})
        assert holds(ground, ground.no_fly, 0, 0) and not ground.ceilings and said(ground, "not understood")
    np.save(tmp_path / "a.npy", np.zeros((9, 9)))
    path = write(collection(with_floor(900, "AMSL")))
    model = {"size_m": 2000, "origin": tuple(map(float, lat_lon(-1000, -1000)))}
    ground = load(tmp_path / "a.npy", {"area.no_fly": path}, **model)
    assert holds(ground, ground.no_fly, 0, 0) and said(ground, "terrain.z_offset_m")
    assert load(tmp_path / "a.npy", {"area.no_fly": path}, z_offset_m=700, **model).ceilings


WEST, EAST = (
    [[179.995, -16.805], [180, -16.805], [180, -16.795], [179.995, -16.795]],
    [[-180, -16.805], [-179.995, -16.805], [-179.995, -16.795], [-180, -16.795]],
)


@pytest.mark.parametrize(
    "text",
    [
        kml(kml_polygon([WEST[0], [179.999, -16.805], EAST[1], EAST[2], [-179.999, -16.795], WEST[3]])),
        collection(feature(polygon(WEST)), feature(polygon(EAST))),
        collection(feature(polygon([WEST[0], WEST[1], EAST[0], EAST[1], EAST[2], WEST[3]]))),
        gpx([WEST[0], EAST[1], EAST[2], WEST[3], WEST[0]]),
    ],
    ids=range(4),
)
def test_across_the_180th_meridian(tmp_path, write, text):
    path, scenario = str(write(text)), load_scenario()
    for describe in (describe_area, describe_zones):
        assert dict(describe(path, scenario))["Size"].startswith("1.07 × 1.11 km")
    assert area_in_degrees(path, scenario.area).area == pytest.approx(1e-4)
    grid = grid_in("EPSG:32760", (100, -100), (25, 25), centre=(-16.8, 180.0))
    ground = load(write_raster(tmp_path / "a.tif", *grid, "EPSG:32760"), {"area.no_fly": path})
    assert ground.no_fly.area == pytest.approx(1066 * 1106.6, rel=0.002)

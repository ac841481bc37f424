"""GDAL reads each file back, and its places are compared in UTM, which the product never computed."""

import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS, Transformer
from support import landscapes
from support.sample_plans import (
    HOSTILE,
    UTM_EPSG,
    bare_plan,
    ridge_plan,
    sweep_plan,
    tour_plan,
    unplaced_plan,
    utm_of,
)

from benchmarks.reference import brute_force, brute_force_views
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.export.geojson import write_geojson
from drone_fleet_planner.export.geotiff import NO_DATA, write_geotiff
from drone_fleet_planner.export.kml import write_kml
from drone_fleet_planner.export.spreadsheet import write_csv
from drone_fleet_planner.planning.planner import plan_from_stations
from drone_fleet_planner.records.station_csv import read_station_list, read_stations
from drone_fleet_planner.terrain.georeference import Georeference

TO_UTM = Transformer.from_crs(4326, UTM_EPSG, always_xy=True)


def moved(shape, move):
    def move_points(points):
        return np.column_stack([*move(points[:, 0], points[:, 1]), points[:, 2:]])

    return shapely.transform(shape, move_points, include_z=shape.has_z)


def read_with_gdal(path, **options):
    """Each feature's shape in UTM, by name."""
    pyogrio = pytest.importorskip("pyogrio", reason="pyogrio, which brings GDAL's vector drivers, is absent")
    shapes = {}
    for layer, _ in pyogrio.list_layers(path):
        meta, _, geometries, columns = pyogrio.raw.read(path, layer=layer, **options)
        fields = [field.lower() for field in meta["fields"]]
        names = columns[fields.index("name" if "name" in fields else "id")]
        for name, shape in zip(names, shapely.from_wkb(geometries), strict=True):
            shapes[name] = moved(shape, TO_UTM.transform)
    return shapes


@pytest.mark.parametrize("write", [write_geojson, write_kml])
def test_gdal_finds_everything_in_its_place(tmp_path, write):
    plan = ridge_plan()
    shapes = read_with_gdal(write(plan, tmp_path))
    expected = {
        "Area to watch": plan.ground.area,
        "No-fly zone": plan.ground.no_fly,
        "Unseen ground": plan.unseen[0].outline,
        "Launch point": shapely.Point(plan.launch_point),
        "Link between station 1 and station 2": shapely.LineString(plan.positions[1:3]),
        **{f"Station {s.id}": shapely.Point(s.pose.point) for s in plan.stations},
        **{f"Lane to station {i}": shapely.LineString(lane) for i, lane in enumerate(plan.lanes)},
    }
    for name, shape in expected.items():
        assert shapes[name].hausdorff_distance(moved(shape, utm_of)) < 0.01, name
        if shape.has_z and write is write_kml:
            assert np.array(shapes[name].coords)[:, 2] == pytest.approx(
                np.array(shape.coords)[:, 2], abs=0.01
            )
    x, y = landscapes.random_points(plan.ground.area, 3000)
    truth = brute_force.sees(plan.ground, plan.scenario, plan.stations[1].pose, x, y)
    assert (shapely.contains_xy(shapes["Seen from station 1"], *utm_of(x, y)) != truth).sum() <= 3
    assert "Seen from station 3" not in shapes


def test_geojson_keeps_to_its_standard(tmp_path):
    features = {
        f["properties"]["name"]: f
        for f in json.loads(write_geojson(ridge_plan(), tmp_path).read_text())["features"]
    }
    (area,) = shapely.geometry.shape(features["Area to watch"]["geometry"]).geoms
    assert (area.exterior.is_ccw, area.interiors[0].is_ccw) == (True, False)
    assert len(features["Station 1"]["geometry"]["coordinates"]) == 2
    facts = features["Station 1"]["properties"]
    assert (facts["kind"], facts["role"], facts["heading_deg"], facts["alt_amsl_m"]) == (
        "station",
        "camera",
        285,
        1060,
    )
    assert features["Lane to station 1"]["properties"]["vertex_alt_amsl_m"][-1] == 1060


def test_shapes_stay_whole_across_the_180th_meridian(tmp_path):
    crs = CRS.from_proj4("+proj=aeqd +lat_0=-16.8 +lon_0=179.995 +datum=WGS84").to_wkt()
    ground = replace(ridge_plan().ground, georeference=Georeference(crs, (1, 0, 0, 0, 1, 0)))
    west, _, east, _ = shapely.from_geojson(
        write_geojson(replace(ridge_plan(), ground=ground), tmp_path).read_text()
    ).bounds
    assert east - west < 0.02


def test_users_text_stays_text_in_kml(tmp_path):
    plan = replace(ridge_plan(), scenario=replace(ridge_plan().scenario, name=HOSTILE))
    root = ElementTree.parse(write_kml(plan, tmp_path)).getroot()
    assert root.findtext("{*}Document/{*}name") == HOSTILE.replace("\x07", "\ufffd")
    assert {mode.text for mode in root.findall(".//{*}altitudeMode")} == {"absolute"}


def test_gdal_places_the_csv(tmp_path):
    shapes = read_with_gdal(write_csv(ridge_plan(), tmp_path), X_POSSIBLE_NAMES="lon", Y_POSSIBLE_NAMES="lat")
    for station in ridge_plan().stations:
        assert shapes[str(station.id)].coords[0] == pytest.approx(utm_of(*station.pose[:2]), abs=0.01)


@pytest.mark.parametrize(
    ("make_plan", "empty"),
    [(ridge_plan, []), (unplaced_plan, ["lat", "lon"]), (bare_plan, ["lat", "lon", "alt_agl_m"])],
)
def test_csv_always_works_and_reads_back(tmp_path, make_plan, empty):
    path = write_csv(make_plan(), tmp_path)
    row = next(csv.DictReader(path.read_text().splitlines()))
    assert ",".join(list(row)[:10]) == "id,x,y,z,heading_deg,lat,lon,alt_amsl_m,alt_agl_m,role"
    assert [key for key in list(row)[:10] if not row[key]] == empty
    assert read_stations(path) == make_plan().stations


def test_the_geotiff_counts_the_cameras_that_brute_force_does(tmp_path):
    plan = ridge_plan()
    x, y = landscapes.random_points(plan.ground.area.buffer(-5), 3000)
    truth = sum(brute_force.sees(plan.ground, plan.scenario, pose, x, y) for pose in plan.camera_poses)
    with rasterio.open(write_geotiff(plan, tmp_path)) as raster:
        assert (raster.crs.to_epsg(), raster.nodata, raster.transform.b) == (UTM_EPSG, NO_DATA, 0)
        counts = raster.read(1)[rasterio.transform.rowcol(raster.transform, *utm_of(x, y))]
        assert next(raster.sample([utm_of(650, 150)])) == [NO_DATA], "the hole in the area"
    assert set(truth) == {0, 1, 2}
    assert (counts != truth).mean() < 0.006


def seen_in(plan, station, views, x, y):
    return brute_force_views.sees(plan.ground, plan.scenario, station.pose.point, views, x, y)


@pytest.mark.parametrize("write", [write_geojson, write_kml])
def test_each_view_has_the_ground_that_brute_force_finds(tmp_path, write):
    plan = sweep_plan()
    shapes = read_with_gdal(write(plan, tmp_path))
    x, y = landscapes.random_points(plan.ground.area, 2000)
    for station in plan.stations[:2]:
        named = {f"Station {station.id}, view {order}": [view] for order, view in enumerate(station.views)}
        for name, views in {**named, f"Seen from station {station.id}": station.views}.items():
            truth = seen_in(plan, station, views, x, y)
            assert truth.sum() > 50
            assert (shapely.contains_xy(shapes[name], *utm_of(x, y)) != truth).sum() <= 5, name
    assert "Station 2, view 0" not in shapes


def test_views_carry_their_order_and_aim_even_if_they_see_only_sky(tmp_path):
    first = sweep_plan().stations[0]
    plan = replace(sweep_plan(), stations=(replace(first, views=(View(-30, -40), View(60, 30))),), lanes=())
    features = json.loads(write_geojson(plan, tmp_path).read_text())["features"]
    views = [feature for feature in features if feature["properties"]["kind"] == "view"]
    keys = ("station", "view", "heading_deg", "pitch_deg")
    assert [[view["properties"][key] for key in keys] for view in views] == [[0, 0, 330, -40], [0, 1, 60, 30]]
    assert [view["geometry"] is None for view in views] == [False, True]
    assert (features[-1]["properties"]["views"], features[-1]["properties"]["cycle_s"]) == (2, 2 * (3 + 3))
    assert "Station 0, view 1" in write_kml(plan, tmp_path).read_text()


def test_views_survive_the_csv(tmp_path):
    assert read_stations(write_csv(sweep_plan(), tmp_path)) == sweep_plan().stations


def test_the_geotiff_counts_a_camera_once_however_many_of_its_views_see_a_cell(tmp_path):
    sweep, stare = sweep_plan().stations[:2]
    sweep = replace(sweep, views=(View(110, -30), View(120, -25), View(210, -35)))
    plan = replace(sweep_plan(), stations=(sweep, stare))
    x, y = landscapes.random_points(plan.ground.area.buffer(-5), 2000)
    truth = sum(seen_in(plan, station, station.views, x, y) for station in plan.stations)
    with rasterio.open(write_geotiff(plan, tmp_path)) as raster:
        counts = raster.read(1)[rasterio.transform.rowcol(raster.transform, *utm_of(x, y))]
    assert set(truth) == set(counts) == {0, 1, 2}
    assert (counts != truth).mean() < 0.01


@pytest.mark.parametrize("write", [write_geojson, write_kml])
def test_tours_and_their_legs_run_the_way_that_they_are_flown(tmp_path, write):
    legs = tour_plan().tours[0].legs
    shapes = read_with_gdal(write(tour_plan(), tmp_path))
    expected = {"Leg from station 0 to 2": legs[0], "Leg from station 1 to 0": legs[2]}
    expected["Tour of drone 0"] = (*legs[0], *legs[1][1:], *legs[2][1:])
    for name, path in expected.items():
        wanted = shapely.get_coordinates(moved(shapely.LineString(path), utm_of))
        assert shapely.get_coordinates(shapes[name]) == pytest.approx(wanted, abs=0.01)
    assert "Tour of drone 1" in shapes and "Tour of drone 2" not in shapes


def test_geojson_gives_each_stations_drone_order_and_lap(tmp_path):
    features = json.loads(write_geojson(tour_plan(), tmp_path).read_text())["features"]
    facts = {feature["properties"]["name"]: feature["properties"] for feature in features}
    stops = [(facts[f"Station {k}"]["drone"], facts[f"Station {k}"]["tour_order"]) for k in range(7)]
    assert stops == [(0, 0), (0, 2), (0, 1), (1, 1), (1, 0), (2, None), (3, None)]
    flying_s = facts["Leg from station 4 to 3"]["time_s"] + facts["Leg from station 3 to 4"]["time_s"]
    lap_s = flying_s + facts["Station 3"]["cycle_s"] + facts["Station 4"]["cycle_s"]
    assert facts["Tour of drone 1"]["lap_s"] == facts["Station 3"]["lap_s"] == pytest.approx(lap_s, abs=0.2)
    assert (facts["Tour of drone 1"]["stations"], facts["Lane to station 3"]["drone"]) == ("4 3", 1)


@pytest.mark.slow
def test_tours_survive_the_csv(tmp_path):
    plan = tour_plan()
    stations, tours = read_station_list(write_csv(plan, tmp_path))
    assert (stations, tours) == (plan.stations, ((0, 2, 1), (4, 3)))
    again = plan_from_stations(stations[::-1], plan.scenario, plan.ground, tours)
    orders = {tuple(again.stations[k].pose for k in tour.stations) for tour in again.tours if tour.legs}
    assert orders == {tuple(stations[k].pose for k in tour) for tour in tours}
    with pytest.raises(InputError, match="Station 6 is on a tour twice, or is not a camera"):
        plan_from_stations(stations, plan.scenario, plan.ground, [(0, 6)])

"""Every statement of a unit, a datum or a CRS counts, wherever it stands, and two that disagree ask."""

import numpy as np
import pytest
import rasterio
from pyproj import CRS
from support.terrain_files import (
    LAT,
    LON,
    UTM,
    ascii_grid,
    assert_is_the_hillside,
    grid_in,
    lat_lon_of,
    load,
    refusal,
    said,
    shifted,
    write_hillside,
    write_raster,
)

from drone_fleet_planner.terrain.geoid import geoid_height_m

FEET_ACROSS = "EPSG:2927"
DEGREES = (0.00025, -0.0002)
SPELLINGS = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "capitals": lambda text: text.upper().replace("\n", "\r").encode("utf-16"),
}


def in_feet(folder, crs=UTM, **properties):
    heights, transform = grid_in()
    return write_raster(folder / "a.tif", heights / 0.3048, transform, crs, **properties)


def above_ellipsoid(path, crs=UTM, step=(20, -20), centre=(LAT, LON), **properties):
    heights, transform = grid_in(crs, step, centre=centre)
    geoid_m = geoid_height_m(*lat_lon_of(transform, heights.shape, crs))
    return write_raster(path, heights + geoid_m, transform, crs, **properties)


def tagged(path, band=0, **tags):
    with rasterio.open(path, "r+") as file:
        file.update_tags(band, **tags)
    return path


def with_world_file(folder, crs, step, z_unit_m=1.0, spell=str.encode, names=("a.tfw", "a.prj")):
    heights, t = grid_in(crs, step)
    (folder / names[0]).write_bytes(
        spell("\n".join(map(str, (t.a, 0, 0, t.e, t.c + t.a / 2, t.f + t.e / 2))))
    )
    (folder / names[1]).write_bytes(spell(CRS(crs).to_wkt("WKT1_ESRI")))
    return write_raster(folder / "a.tif", heights / z_unit_m, None, None)


def test_a_band_and_a_crs_that_disagree_ask(tmp_path):
    path = write_raster(tmp_path / "a.tif", *grid_in(), "EPSG:32610+5703", units=["US survey foot"])
    assert "metres by its CRS, but in feet by its band" in refusal(path)
    assert_is_the_hillside(load(path, z_unit="m"))


def test_the_two_feet_do_not_disagree(tmp_path):
    assert_is_the_hillside(load(in_feet(tmp_path, "EPSG:32610+6360", units=["ft"])))


def test_whatever_is_not_plain_metres_is_among_the_notes(tmp_path):
    assert said(load(in_feet(tmp_path, units=["ft"])), "often wrong")
    assert said(load(in_feet(tmp_path), z_unit="ft"), "converted from ft")
    assert said(load(write_hillside(tmp_path), z_offset_m=-3), "moved by -3 m")
    assert said(load(write_raster(tmp_path / "b.tif", *grid_in(), offsets=[5])), "× 1 + 5")
    assert load(write_raster(tmp_path / "c.tif", *grid_in(), "EPSG:32610+5773", units=["m"])).notes == ()


@pytest.mark.parametrize(
    ("band", "tags"),
    [(0, {"VERTICAL_UNITS": "Feet"}), (0, {"zUnit": "ftUS"}), (1, {"long_name": "Height (ft NAVD88)"})],
)
def test_a_unit_in_the_metadata(tmp_path, band, tags):
    assert_is_the_hillside(load(tagged(in_feet(tmp_path), band, **tags)))


def test_a_unit_in_the_name_of_the_band_is_not_the_size_of_its_cells(tmp_path):
    assert_is_the_hillside(load(in_feet(tmp_path, descriptions=["Elevation, 20 m grid, in feet"])))
    assert_is_the_hillside(load(write_raster(tmp_path / "b.tif", *grid_in(), descriptions=["DEM 3ft"])))


def test_the_vertical_crs_of_an_old_geotiff(tmp_path):
    heights, transform = grid_in()
    layout = ("GTiff", 121, 121, 1, "EPSG:32610+6360", transform, "float32")
    with rasterio.open(tmp_path / "a.tif", "w", *layout, GEOTIFF_VERSION="1.0") as file:
        file.write(heights / 0.3048, 1)
    assert_is_the_hillside(load(tmp_path / "a.tif"))


def test_a_crs_from_the_settings_keeps_what_the_file_says_of_heights(tmp_path):
    heights, corner = grid_in()
    (tmp_path / "a.asc").write_text(ascii_grid(heights / 0.3048, corner.c, corner.f - 121 * 20, 20))
    (tmp_path / "a.prj").write_text(CRS("EPSG:32611+6360").to_wkt("WKT1_ESRI"))
    assert_is_the_hillside(load(tmp_path / "a.asc", crs=UTM))


def test_depths_count_downwards_whoever_gives_their_unit(tmp_path):
    heights, transform = grid_in()
    path = write_raster(tmp_path / "a.tif", -heights, transform, "EPSG:32610+5715")
    assert_is_the_hillside(load(path))
    assert_is_the_hillside(load(path, z_unit="m"))


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("names", [("a.tfw", "a.prj"), ("A.TFW", "A.Prj"), ("a.wld", "a.tif.prj")])
def test_a_world_file_and_a_prj_place_a_bare_tiff(tmp_path, spelling, names):
    path = with_world_file(tmp_path, FEET_ACROSS, (60, -60), 0.3048, SPELLINGS[spelling], names)
    assert "terrain.z_unit=us-ft" in refusal(path)
    assert_is_the_hillside(load(path, z_unit="ft"))


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.hdr", "byteorder I\nunits meters\nzunits feet\n"),
        ("a.tif.xml", "<metadata>\n<altdatum>NAVD 88</altdatum>\n<altunits>feet</altunits></metadata>"),
        ("a.prj", "Projection UTM\nZone 10\nDatum WGS84\nUnits METERS\nZunits FEET\nParameters\n"),
    ],
)
def test_a_unit_in_a_sidecar(tmp_path, spelling, name, text):
    (tmp_path / name).write_bytes(SPELLINGS[spelling](text))
    assert_is_the_hillside(load(in_feet(tmp_path)))
    assert name in refusal(in_feet(tmp_path, units=["m"]))


def test_a_crs_in_esris_metadata(tmp_path):
    (tmp_path / "a.xml").write_bytes(
        '<metadata é><identCode Sync="TRUE" code="32610"/></metadata>'.encode("cp1252")
    )
    assert_is_the_hillside(load(write_raster(tmp_path / "a.tif", *grid_in(), None)))


def test_a_prj_or_a_world_file_that_contradicts_the_raster(tmp_path):
    with_world_file(tmp_path, UTM, (20, -20))
    path = write_hillside(tmp_path, "b.tif").replace(tmp_path / "a.tif")
    (tmp_path / "a.prj").write_text(CRS("EPSG:26910").to_wkt("WKT1_ESRI"))  # NAD83, a metre away
    assert_is_the_hillside(load(path))
    (tmp_path / "a.prj").write_text(CRS("EPSG:32611").to_wkt("WKT1_ESRI"))
    assert "zone 11N (EPSG:32611) by a.prj" in refusal(path)
    assert_is_the_hillside(load(path, crs=UTM))
    (tmp_path / "a.tfw").write_text("20\n0\n0\n-20\n500000\n5000000\n")
    assert "different places" in refusal(path, crs=UTM)


def test_gdals_own_sidecar_does_not_overrule_the_raster_in_silence(tmp_path):
    path, aux = in_feet(tmp_path), tmp_path / "a.tif.aux.xml"
    aux.write_text('<PAMDataset><PAMRasterBand band="1"><UnitType>ft</UnitType></PAMRasterBand></PAMDataset>')
    assert_is_the_hillside(load(path))
    aux.write_text(aux.read_text()[:-9])
    assert "cut short" in refusal(path)
    aux.write_text("<PAMDataset><SRS>EPSG:32611</SRS></PAMDataset>")
    assert "by its CRS in a.tif.aux.xml" in refusal(path)


@pytest.mark.parametrize("settings", [{}, {"z_unit": "m"}, {"z_datum": "ellipsoid"}, {"cell_m": 25}])
@pytest.mark.parametrize("units", [None, "metre"])
def test_heights_above_the_ellipsoid_are_converted(tmp_path, units, settings):
    ground = load(above_ellipsoid(tmp_path / "a.tif", "EPSG:4979", DEGREES, units=[units]), **settings)
    assert_is_the_hillside(ground, tolerance_m=0.8)
    assert said(ground, "converted to sea level")


def test_the_conversion_has_the_sign_and_size_that_nga_publishes(tmp_path):
    centre, published_m = (46.8743190, 102.4487290), -43.575
    transform = grid_in("EPSG:4326", DEGREES, (5, 5), centre=centre)[1]
    ground = load(write_raster(tmp_path / "a.tif", np.full((5, 5), 1000.0), transform, "EPSG:4979"))
    assert ground.heights_m == pytest.approx(1000 - published_m, abs=0.1)


def test_the_ellipsoid_named_elsewhere_than_in_the_crs(tmp_path):
    assert_is_the_hillside(load(above_ellipsoid(tmp_path / "a.tif"), z_datum="ellipsoid"))
    assert_is_the_hillside(load(tagged(tmp_path / "a.tif", VERTICAL_DATUM="WGS84 ellipsoid")))
    path = above_ellipsoid(tmp_path / "b.tif")
    (tmp_path / "b.prj").write_text(
        CRS(UTM).to_wkt("WKT1_ESRI") + ',VERTCS["WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,'
        '298.257223563]],PARAMETER["Vertical_Shift",0.0],PARAMETER["Direction",1.0],UNIT["Meter",1.0]]'
    )
    assert_is_the_hillside(load(path))
    assert "from sea level by its metadata" in refusal(tagged(path, vertical_datum="EGM2008"))


def test_an_offset_to_sea_level_is_not_added_to_the_geoid(tmp_path):
    path = above_ellipsoid(tmp_path / "a.tif", "EPSG:4979", DEGREES)
    assert_is_the_hillside(load(path, z_offset_m=-geoid_height_m(LAT, LON).item()))
    assert "terrain.z_datum" in refusal(path, z_offset_m=2)


@pytest.mark.parametrize(("crs", "centre"), [("EPSG:3413", (70.0, -45.0)), ("EPSG:3031", (-72.0, 0.0))])
def test_polar_products_ask_unless_their_name_settles_it(tmp_path, crs, centre):
    path = above_ellipsoid(tmp_path / "a.tif", crs, centre=centre)
    assert "terrain.z_datum=ellipsoid" in refusal(path)
    assert_is_the_hillside(load(path, z_datum="ellipsoid"), centre=centre)
    assert_is_the_hillside(load(path.rename(tmp_path / "15_38_32m_v4.1_dem.tif")), centre=centre)


def test_a_name_that_hints_at_the_ellipsoid_asks(tmp_path):
    path = write_hillside(tmp_path, "TDM1_DEM__30_N46W123_DEM.tif")
    assert "By its name" in refusal(path)
    assert_is_the_hillside(load(path, z_datum="sea-level"))


def test_an_ellipsoid_with_no_place_is_refused(tmp_path):
    path = write_raster(tmp_path / "a.tif", *grid_in(), None)
    assert "sea level cannot be found" in refusal(path, z_datum="ellipsoid")
    lowered = load(path).heights_m - load(path, z_datum="ellipsoid", origin=(LAT, LON)).heights_m
    assert lowered == pytest.approx(geoid_height_m(LAT, LON).item())


def test_a_tile_that_says_nothing_beside_one_in_feet_asks(tmp_path):
    heights, transform = grid_in()
    west = write_raster(tmp_path / "w.tif", heights[:, :60] / 0.3048, transform, units=["ft"])
    east = write_raster(tmp_path / "e.tif", heights[:, 60:] / 0.3048, shifted(transform, 60, 0))
    assert "terrain.z_unit" in refusal([west, east])
    assert_is_the_hillside(load([west, east], z_unit="ft"))
    write_raster(east, heights[:, 60:], shifted(transform, 60, 0), units=["m"])
    assert_is_the_hillside(load([west, east]))

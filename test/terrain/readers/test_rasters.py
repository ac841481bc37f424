import numpy as np
import pytest
import rasterio.shutil
from PIL import Image
from rasterio.transform import Affine
from support.terrain_files import (
    GEOD,
    LAT,
    LON,
    UTM,
    assert_is_the_hillside,
    finding,
    grid_in,
    load,
    refusal,
    said,
    write_hillside,
    write_raster,
)

from drone_fleet_planner.base.findings import Kind

DEGREES = (0.00025, -0.0002)


@pytest.mark.parametrize(
    ("crs", "step", "turn_deg"),
    [
        (UTM, (20, -20), 0),
        (UTM, (20, 20), 0),
        (UTM, (-20, -20), 0),
        (UTM, (15, -25), 0),
        (UTM, (20, -20), 30),
        (UTM, (20, -20), 100),
        ("EPSG:32611", (20, -20), 0),
        ("EPSG:26710", (20, -20), 0),
        ("EPSG:3857", (30, -30), 0),
        ("EPSG:5070", (20, -20), 0),
        ("EPSG:6933", (25, -20), 0),
        ("EPSG:4326", DEGREES, 0),
        ("EPSG:4267", DEGREES, 0),
    ],
)
def test_any_grid_becomes_true_ground_and_keeps_its_samples(tmp_path, crs, step, turn_deg):
    heights, transform = grid_in(crs, step, turn_deg=turn_deg)
    ground = load(write_raster(tmp_path / "a.tif", heights, transform, crs))
    assert_is_the_hillside(ground)
    assert np.array_equal(np.sort(ground.heights_m, axis=None), np.sort(heights.astype("f4"), axis=None))
    assert ground.area.symmetric_difference(ground.outline).area < 0.01
    assert ground.area.bounds[:2] == pytest.approx((0, 0), abs=1e-6)


@pytest.mark.parametrize(("crs", "step"), [(UTM, (200, -200)), ("EPSG:4326", (0.002, -0.002))])
def test_the_stated_distortion_is_the_one_that_geodesics_show(tmp_path, crs, step):
    ground = load(
        write_raster(tmp_path / "a.tif", np.full((101, 101), 5.0), grid_in(crs, step, (101, 101))[1], crs)
    )
    errors = []
    for x, y in ground.outline.exterior.coords:
        for turn in np.linspace(0, np.pi, 12):
            lat, lon = ground.georeference.to_lat_lon([x, x + 10 * np.sin(turn)], [y, y + 10 * np.cos(turn)])
            bearing, _, metres = GEOD.inv(lon[0], lat[0], lon[1], lat[1])
            errors.append(abs(metres * np.exp(1j * np.radians(bearing)) - 10 * np.exp(1j * turn)) / 10)
    assert ground.distortion == pytest.approx(max(errors), rel=0.05)


def test_a_crs_that_bends_the_area_is_left_for_a_local_one(tmp_path):
    centre = (78.0, 15.0)
    heights, transform = grid_in("EPSG:4326", (0.001, -0.0002), (601, 81), centre=centre)
    ground = load(write_raster(tmp_path / "a.tif", heights, transform, "EPSG:4326"))
    assert said(ground, "resampled to a local one") and not said(ground, "unknown")
    assert ground.distortion < 0.002
    assert_is_the_hillside(ground, centre=centre)


@pytest.mark.parametrize(("lon", "written_as"), [(179.999, 0), (-100.0, 360)])
def test_longitudes_may_run_past_180(tmp_path, lon, written_as):
    centre = (-16.8, lon)
    heights, t = grid_in("EPSG:4326", DEGREES, centre=centre)
    path = write_raster(
        tmp_path / "a.tif", heights, Affine(t.a, 0, t.c + written_as, 0, t.e, t.f), "EPSG:4326"
    )
    ground = load(path, {"area.centre": centre, "area.size_m": 1500})
    assert_is_the_hillside(ground, centre=centre)
    assert np.abs(ground.georeference.to_lat_lon([0, 1500], [0, 0])[1]).max() <= 180


def test_an_old_datum_states_its_accuracy(tmp_path):
    assert said(load(write_raster(tmp_path / "a.tif", *grid_in("EPSG:26710"), "EPSG:26710")), "datum")
    assert load(write_hillside(tmp_path)).notes == ()


def test_feet_across_with_undeclared_heights_asks(tmp_path):
    heights, transform = grid_in("EPSG:2927", (60, -60))
    path = write_raster(tmp_path / "a.tif", heights * 3937 / 1200, transform, "EPSG:2927")
    assert "terrain.z_unit=us-ft" in refusal(path)
    assert_is_the_hillside(load(path, z_unit="us-ft"))


@pytest.mark.parametrize("unit", ["ft", "Feet", "foot", "US survey foot", "Foot_US"])
def test_heights_in_declared_feet(tmp_path, unit):
    heights, transform = grid_in()
    assert_is_the_hillside(load(write_raster(tmp_path / "a.tif", heights / 0.3048, transform, units=[unit])))


def test_a_vertical_crs_declares_the_unit(tmp_path):
    heights, transform = grid_in("EPSG:2927", (60, -60))
    assert_is_the_hillside(
        load(write_raster(tmp_path / "a.tif", heights / 0.3048, transform, "EPSG:2927+6360"))
    )


def test_heights_above_any_mountain_ask_for_their_unit(tmp_path):
    heights, transform = grid_in()
    path = write_raster(tmp_path / "a.tif", heights * 100, transform)
    assert "terrain.z_unit" in refusal(path)
    assert_is_the_hillside(load(path, z_unit="cm"))


def test_values_that_are_not_heights_are_refused(tmp_path):
    assert "degC" in refusal(write_raster(tmp_path / "a.tif", *grid_in(), units=["degC"]))


def test_scale_and_offset(tmp_path):
    heights, transform = grid_in()
    stored = np.round((heights - 500) * 10)
    assert_is_the_hillside(
        load(write_raster(tmp_path / "a.tif", stored, transform, dtype="int16", scales=[0.1], offsets=[500]))
    )


def test_an_offset_from_the_settings(tmp_path):
    heights, transform = grid_in()
    assert_is_the_hillside(load(write_raster(tmp_path / "a.tif", heights - 21, transform), z_offset_m=21))


def test_degrees_with_no_crs_are_never_metres(tmp_path):
    ground = load(write_raster(tmp_path / "a.tif", *grid_in("EPSG:4326", DEGREES), None))
    assert_is_the_hillside(ground)
    assert said(ground, "look like degrees")
    coarse = write_raster(tmp_path / "b.tif", np.ones((9, 9)), Affine(0.25, 0, 10, 0, -0.25, 50), None)
    assert "degrees or in metres" in refusal(coarse)
    assert load(coarse, xy_unit="m").area.area == pytest.approx(4)


def test_a_missing_or_wrong_crs_is_set(tmp_path):
    bare = write_raster(tmp_path / "a.tif", *grid_in(), None)
    assert load(bare).georeference is None and load(bare).area.bounds == pytest.approx((0, 0, 2400, 2400))
    assert_is_the_hillside(load(bare, crs=UTM))
    assert "not a known CRS" in refusal(bare, crs="UTM ten")
    wrong = write_raster(tmp_path / "b.tif", *grid_in(), "EPSG:4326")
    assert "terrain.crs" in refusal(wrong)
    assert_is_the_hillside(load(wrong, crs=UTM))
    assert "look like degrees" in refusal(
        write_raster(tmp_path / "c.tif", *grid_in("EPSG:4326", DEGREES), UTM)
    )


@pytest.mark.parametrize(
    ("driver", "name"),
    [
        ("HFA", "a.img"),
        ("EHdr", "a.bil"),
        ("GSAG", "a.grd"),
        ("netCDF", "a.nc"),
        ("AAIGrid", "a.asc"),
        ("XYZ", "a.xyz"),
        ("GPKG", "a.gpkg"),
        ("VRT", "a.vrt"),
    ],
)
def test_other_formats_as_gdal_writes_them(tmp_path, driver, name):
    rasterio.shutil.copy(write_hillside(tmp_path), tmp_path / name, driver=driver)
    assert_is_the_hillside(load(tmp_path / name, crs=UTM if driver == "XYZ" else None))


def test_a_whole_srtm_tile_needs_an_area(tmp_path):
    row, column = np.indices((1201, 1201))
    path = tmp_path / "N46W123.hgt"
    (1000 + row + column).astype(">i2").tofile(path)
    found = finding(path)
    assert found.kind is Kind.PAST_LIMIT and "area.file" in found.settings
    assert "about 7,0" in found.cause and "76.8 × 111.2 km" in found.cause
    ground = load(path, {"area.centre": (LAT, LON), "area.size_m": 2000})
    assert ground.height_at(1000, 1000) == pytest.approx(1000 + (47 - LAT) * 1200 + (LON + 123) * 1200)
    assert ground.heights_m.size < 5000
    assert "placed by its name" in refusal(path.rename(tmp_path / "tile.hgt"))


def vast_raster(path):
    """Ten billion samples, of which none is stored."""
    options = {"tiled": True, "sparse_ok": True, "blockxsize": 1024, "blockysize": 1024}
    with rasterio.open(
        path, "w", "GTiff", 100_000, 100_000, 1, UTM, Affine(1, 0, 5e5, 0, -1, 5.15e6), "int16", **options
    ):
        return path


def test_only_the_window_of_a_vast_file_is_read(tmp_path):
    path = vast_raster(tmp_path / "a.tif")
    assert "area.file" in finding(path).settings
    small_camera = {"camera.px_per_m": 40, "area.centre": (LAT, LON)}
    assert load(path, {**small_camera, "area.size_m": 200}).heights_m.size < 500**2
    assert "terrain.cell_m=4" in refusal(path, {"area.centre": (LAT, LON), "area.size_m": 9000})


def test_coarser_cells_state_their_error(tmp_path):
    heights, transform = grid_in()
    heights[61, 61] += 25
    ground = load(write_raster(tmp_path / "a.tif", heights, transform), cell_m=40)
    assert ground.heights_m == pytest.approx(heights[::-2, ::2], abs=1e-3)
    assert any("resampled to 40 m" in note and "up to 25." in note for note in ground.notes)


@pytest.mark.parametrize(("dtype", "white"), [("uint8", 255), ("uint16", 65535)])
def test_a_heightmap_takes_a_size(tmp_path, dtype, white):
    shades = np.zeros((5, 9), dtype)
    shades[0, -1] = white
    Image.fromarray(shades).save(path := tmp_path / "a.png")
    assert "terrain.size_m=WIDTH,HEIGHT,RELIEF" in refusal(path)
    assert "RELIEF" in refusal(path, size_m=(800, 200))
    ground = load(path, size_m=(800, 200, 50), origin=(LAT, LON))
    assert ground.area.bounds == pytest.approx((0, 0, 800, 200), abs=0.1)
    assert ground.heights_m[-1, -1] == pytest.approx(50) and ground.heights_m.sum() == pytest.approx(50)
    assert ground.georeference.to_lat_lon(0, 0) == pytest.approx((LAT, LON), abs=1e-6)


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "P"])
def test_grey_in_a_colour_format_is_read_and_colour_is_not(tmp_path, mode):
    grey = Image.fromarray(np.array([[0, 51], [102, 255]], "uint8"))
    grey.convert(mode).save(tmp_path / "a.png")
    assert load(tmp_path / "a.png", size_m=(10, 10, 5)).heights_m == pytest.approx(np.array([[2, 5], [0, 1]]))
    Image.new("RGB", (4, 4), (0, 153, 51)).convert(mode).save(tmp_path / "b.png")
    assert "colour picture" in refusal(tmp_path / "b.png", size_m=(10, 10, 5))


@pytest.mark.parametrize("photometric", ["RGB", "MINISBLACK"])
@pytest.mark.parametrize(("base_m", "per_metre"), [(-10_000, 10), (-32_768, 256)])
def test_heights_packed_into_colours_are_named(tmp_path, base_m, per_metre, photometric):
    heights, transform = grid_in()
    packed = ((heights - base_m) * per_metre).astype(int)
    layout = ("GTiff", 121, 121, 3, UTM, transform, "uint8")
    with rasterio.open(tmp_path / "a.tif", "w", *layout, photometric=photometric) as file:
        file.write(np.array([packed >> 16, packed >> 8 & 255, packed & 255], "uint8"))
    assert "probably a web map's Terrain-RGB" in refusal(tmp_path / "a.tif")


def test_a_numpy_array_takes_a_size(tmp_path):
    heights = np.array([[30.0, 40, 50], [0, 10, 20]])
    np.save(tmp_path / "a.npy", heights)
    np.savez(tmp_path / "a.npz", elevation=heights, slope=heights * 0)
    assert "terrain.size_m" in refusal(tmp_path / "a.npy")
    for name in ("a.npy", "a.npz"):
        ground = load(tmp_path / name, size_m=200)
        assert ground.area.bounds == (0, 0, 200, 100) and np.array_equal(ground.heights_m, heights[::-1])
    np.save(tmp_path / "b.npy", np.array([[{}, {}], [{}, {}]]))
    assert "array of numbers" in refusal(tmp_path / "b.npy", size_m=200)


def test_wrong_files_are_named_for_what_they_are(tmp_path):
    whole = write_hillside(tmp_path).read_bytes()
    for content, words in [
        (whole[: len(whole) // 2], "again"),
        (b"", "is empty"),
        (b"<html>Sign in", "web page"),
    ]:
        (tmp_path / "a.tif").write_bytes(content)
        assert words in refusal(tmp_path / "a.tif")
    assert "Did you mean hillside.tif?" in refusal(tmp_path / "hilside.tif")
    assert "Did you mean mountain?" in refusal("montain")
    assert "terrain.source" in finding(()).settings


def test_built_in_terrains():
    mountain, valley, peaks = map(load, ("mountain", "valley", "complex"))
    assert mountain.area.bounds == (0, 0, 3000, 3000) and mountain.georeference is None
    assert mountain.height_at(1500, 1600) == 900 and valley.height_at(1500, 1400) == 400
    assert peaks.height_at(1500, 1500) == pytest.approx(550 + 30 * 8 / 3 / np.e)
    jacksboro = load("jacksboro")
    assert jacksboro.georeference.to_lat_lon(0, 0) == pytest.approx((36.446667, -84.413333), abs=1e-6)
    assert jacksboro.heights_m[-1, 0] == 483

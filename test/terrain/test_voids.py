import numpy as np
import pytest
from rasterio.warp import Resampling, reproject
from support.terrain_files import (
    LAT,
    LON,
    UTM,
    assert_is_the_hillside,
    grid_in,
    lat_lon,
    load,
    refusal,
    said,
    true_height,
    write_raster,
)

from drone_fleet_planner.terrain.voids import fill_small_voids

MARKERS = [np.nan, -9999, -32768, float(np.finfo("f4").min), 32767, 9999, -999, -500, -1, 0, np.inf]


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("marker", MARKERS)
def test_small_voids_are_filled_and_large_ones_stay_unknown(tmp_path, marker, declared):
    heights, transform = grid_in()
    heights[40:43, 40:43] = heights[2:17, 2:17] = marker
    ground = load(write_raster(tmp_path / "a.tif", heights, transform, nodata=marker if declared else None))
    assert_is_the_hillside(ground)
    assert np.isnan(ground.heights_m).sum() == 15 * 15
    assert ground.area.area == pytest.approx(ground.outline.area)
    assert said(ground, "(9 samples)") and said(ground, f"unknown in {16**2 / 120**2:.1%}")


def test_a_collar_of_zeros_is_unknown_but_a_sea_is_ground(tmp_path):
    heights, transform = grid_in()
    collar = write_raster(tmp_path / "a.tif", np.where(np.arange(121) < 20, 0, heights), transform)
    assert np.isnan(load(collar).heights_m[:, :20]).all()
    assert (load(collar, guess_voids=False).heights_m[:, :20] == 0).all()
    coast = load(write_raster(tmp_path / "b.tif", np.maximum(heights - 800, 0), transform))
    assert coast.heights_m.min() == 0 and coast.notes == ()


@pytest.mark.parametrize("nodata", [None, -9999])
def test_zeros_where_a_merged_file_lacks_a_tile_are_unknown_even_beside_low_ground(tmp_path, nodata):
    heights, transform = grid_in()
    low = heights / 80
    low[60:, 60:] = 0
    path = write_raster(tmp_path / "a.tif", low, transform, nodata=nodata)
    assert np.isnan(load(path).heights_m).sum() == 61 * 61
    short_sighted = {"camera.px_per_m": 30, "area.size_m": 200}
    at_its_corner = load(path, {**short_sighted, "area.centre": (LAT, LON)})
    assert np.nanmin(at_its_corner.heights_m) > 5 and said(at_its_corner, "missing tile")
    within = {**short_sighted, "area.centre": (LAT - 0.008, LON + 0.012)}
    assert "terrain.floor_m=0" in refusal(path, within)
    assert not load(path, within, floor_m=0).heights_m.any()
    shore = write_raster(tmp_path / "b.tif", np.maximum(grid_in()[0][:, ::-1] - 850, 0), transform)
    assert said(load(shore, within), "for the sea")


def test_a_floor_at_zero_with_a_block_on_it_is_ground(tmp_path):
    heights = np.zeros((121, 121))
    heights[50:60, 50:60] = 200
    assert load(write_raster(tmp_path / "a.tif", heights, grid_in()[1])).heights_m.min() == 0


def test_a_marker_blended_into_the_ground_leaves_no_pit(tmp_path):
    heights, transform = grid_in()
    heights[39:44, 39:44] = -4000
    heights[40:43, 40:43] = -9999
    assert_is_the_hillside(load(write_raster(tmp_path / "a.tif", heights, transform)), tolerance_m=2)


def resampled_with_a_void(path, marker, method, step_m, dtype="float32"):
    """As gdalwarp leaves a file that does not declare its voids. The void is west of 400 m west."""
    heights, transform = grid_in(step=(30, -30), shape=(101, 101))
    heights[30:70, 10:37] = marker
    shape = (2400 // step_m + 1,) * 2
    there, turned = grid_in(step=(step_m, -step_m), shape=shape, turn_deg=2)
    there = there.astype(dtype)
    reproject(
        heights.astype(dtype),
        there,
        src_transform=transform,
        src_crs=UTM,
        dst_transform=turned,
        dst_crs=UTM,
        resampling=Resampling[method],
    )
    return write_raster(path, there, turned, dtype=dtype)


def worst_error_m(ground):
    lat, lon = ground.georeference.to_lat_lon(*np.broadcast_arrays(*ground.node_xy()))
    return np.nanmax(np.abs(ground.heights_m - true_height(lat, lon)))


@pytest.mark.parametrize("step_m", [8, 20, 30, 50])
@pytest.mark.parametrize("method", ["bilinear", "cubic", "lanczos"])
@pytest.mark.parametrize(
    ("marker", "dtype"), [(-32768, "float32"), (-32768, "int16"), (-9999, "float32"), (32767, "float32")]
)
def test_the_ringing_round_a_resampled_marker_is_void(tmp_path, marker, dtype, method, step_m):
    ground = load(resampled_with_a_void(tmp_path / "a.tif", marker, method, step_m, dtype), fill_voids_m=0)
    assert worst_error_m(ground) < 3 and np.isnan(ground.heights_m).mean() < 0.35


def test_a_kernel_that_does_not_ring_costs_little_ground(tmp_path):
    ground = load(resampled_with_a_void(tmp_path / "a.tif", -32768, "bilinear", 30), fill_voids_m=0)
    assert np.isnan(ground.heights_m).sum() <= (40 + 4) * (27 + 3)


def test_ringing_is_void_where_the_marker_is_outside_the_window(tmp_path):
    path = resampled_with_a_void(tmp_path / "a.tif", -32768, "cubic", 8)
    for east_m in range(-330, -200, 10):
        centre = tuple(map(float, lat_lon(east_m, 0)))
        settings = {"area.centre": centre, "area.size_m": 100, "camera.px_per_m": 30}
        assert worst_error_m(load(path, settings, fill_voids_m=0)) < 3


def test_a_marker_from_the_settings(tmp_path):
    heights, transform = grid_in()
    heights[40, 40] = 1234.56
    assert_is_the_hillside(load(write_raster(tmp_path / "a.tif", heights, transform), nodata=1234.56))


def test_the_sea_floor_is_not_ground(tmp_path):
    heights, transform = grid_in()
    path = write_raster(tmp_path / "a.tif", (heights - 900) * 5, transform)
    assert "terrain.floor_m=0" in refusal(path)
    assert load(path, floor_m=0).heights_m == pytest.approx(np.maximum(heights - 900, 0)[::-1] * 5, abs=1e-3)


def test_only_sea_and_only_void(tmp_path):
    heights, transform = grid_in()
    assert said(load(write_raster(tmp_path / "a.tif", heights * 0, transform)), "the sea")
    heights[30:90, 30:90] = np.nan
    path = write_raster(tmp_path / "b.tif", heights, transform)
    assert "all void" in refusal(path, {"area.centre": (LAT, LON), "area.size_m": 500})


def test_filling_carries_a_slope_through_and_obeys_its_reach():
    row, column = np.indices((40, 40))
    plane = 100 + 3.0 * row - 2.0 * column
    void = np.random.default_rng(1).random(plane.shape) < 0.3
    void[[0, -1]] = void[:, [0, -1]] = False
    heights = np.where(void, np.nan, plane)
    assert fill_small_voids(heights, (10, 30), reach_m=0) == 0
    assert fill_small_voids(heights, (10, 30)) == void.sum()
    assert heights == pytest.approx(plane)


def test_a_long_void_at_the_edge_is_not_guessed_at():
    heights = np.ones((20, 20))
    heights[0], heights[-1, -1] = np.nan, np.nan
    assert fill_small_voids(heights, (10, 10)) == 1
    assert np.isnan(heights[0]).all()

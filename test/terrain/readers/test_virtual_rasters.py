"""A VRT gives the ground that its tiles would give if they were named directly."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT
from support.terrain_files import (
    LAT,
    LON,
    assert_is_the_hillside,
    grid_in,
    load,
    refusal,
    said,
    shifted,
    write_mosaic,
    write_raster,
)

HEIGHTS, CORNER = grid_in()
NO_GUESSES = {"guess_voids": False, "fill_voids_m": 0}


def halves(folder, values=HEIGHTS, west=None, east=None, **both):
    return [
        write_raster(
            folder / name, values[:, part], shifted(CORNER, part.start, 0), **{**both, **(own or {})}
        )
        for name, part, own in (("w.tif", slice(0, 60), west), ("e.tif", slice(60, 121), east))
    ]


def warped(tile):
    with (
        rasterio.open(tile) as file,
        WarpedVRT(file, crs="EPSG:5070", resampling=Resampling.bilinear) as view,
    ):
        rasterio.shutil.copy(view, tile.with_suffix(".vrt"), driver="VRT")
    return tile.with_suffix(".vrt")


@pytest.mark.parametrize("kind", ["Float32", "Int16"])
@pytest.mark.parametrize("more", ["", "<NoDataValue>-9999</NoDataValue><HideNoDataValue>1</HideNoDataValue>"])
def test_where_no_tile_lies_is_void_and_a_tiles_own_zeros_are_not(tmp_path, kind, more):
    west, _ = halves(tmp_path, np.maximum(np.round(HEIGHTS - 800), 0))
    mosaic = write_mosaic(tmp_path / "m.vrt", [west], kind=kind, more=more)
    for path in (mosaic, write_mosaic(tmp_path / "outer.vrt", [mosaic])):
        heights = load(path, **NO_GUESSES).heights_m
        assert np.isnan(heights[:, 60:]).all() and heights[:, :60].min() == 0


@pytest.mark.parametrize("nodata", [0, 777])
def test_the_voids_of_a_tile_stay_void_and_do_not_cover_other_tiles(tmp_path, nodata):
    holed = HEIGHTS.copy()
    holed[10:20, 50:70] = nodata
    west, _ = halves(tmp_path)
    over = write_raster(tmp_path / "over.tif", holed, CORNER, nodata=nodata)
    through_vrt = load(write_mosaic(tmp_path / "m.vrt", [west, over]), **NO_GUESSES).heights_m
    assert np.isnan(through_vrt).sum() == 100
    assert np.array_equal(through_vrt, load([west, over], **NO_GUESSES).heights_m, equal_nan=True)


def test_the_corners_of_a_warped_raster_are_void(tmp_path):
    ground = load(warped(write_raster(tmp_path / "a.tif", HEIGHTS, CORNER)), **NO_GUESSES)
    assert np.isnan(ground.heights_m[0, 0]) and np.nanmin(ground.heights_m) > 600
    assert_is_the_hillside(ground, tolerance_m=1.5)


def test_the_unit_and_the_scale_of_the_tiles(tmp_path):
    in_feet = load(write_mosaic(tmp_path / "m.vrt", halves(tmp_path, HEIGHTS / 0.3048, units=["ft"])))
    assert_is_the_hillside(in_feet)
    assert said(in_feet, "feet")
    tiles = halves(tmp_path, (HEIGHTS - 500) * 10, dtype="int16", scales=[0.1], offsets=[500])
    for more in ("", "<Offset>500</Offset><Scale>0.1</Scale>"):
        assert_is_the_hillside(load(write_mosaic(tmp_path / "m.vrt", tiles, more=more)))
    assert "differently" in refusal(write_mosaic(tmp_path / "m.vrt", tiles, more="<Scale>2</Scale>"))


def test_the_datum_of_the_tiles(tmp_path):
    tiles = halves(tmp_path, units=["metres above the ellipsoid"])
    through_vrt = load(write_mosaic(tmp_path / "m.vrt", tiles))
    assert through_vrt.heights_m == pytest.approx(load(tiles).heights_m, abs=0.01)
    assert said(through_vrt, "converted to sea level")


@pytest.mark.parametrize(
    ("west", "east", "more", "words"),
    [
        ({"units": ["ft"]}, {"units": ["m"]}, "", "feet by its tile w.tif, but in metres by its tile e.tif"),
        ({"units": ["ft"]}, {}, "", "e.tif, which does not say"),
        ({"units": ["ft"]}, {"units": ["ft"]}, "<UnitType>m</UnitType>", "metres by its band"),
        ({}, {"crs": "EPSG:32611"}, "", "terrain.crs"),
    ],
)
def test_tiles_that_disagree_ask(tmp_path, west, east, more, words):
    assert words in refusal(
        write_mosaic(tmp_path / "m.vrt", halves(tmp_path, HEIGHTS, west, east), more=more)
    )


def test_feet_that_the_vrt_has_converted_are_not_converted_again(tmp_path):
    path = write_mosaic(tmp_path / "m.vrt", halves(tmp_path, HEIGHTS / 0.3048, units=["ft"]))
    text = path.read_text().replace("</SimpleSource>", "<ScaleRatio>0.3048</ScaleRatio></SimpleSource>")
    path.write_text(text.replace("SimpleSource", "ComplexSource"))
    assert "which rescales it" in refusal(path)
    assert_is_the_hillside(load(path, z_unit="m"))


def test_feet_across_behind_a_warp_still_ask(tmp_path):
    tile = write_raster(tmp_path / "a.tif", *grid_in("EPSG:2927", (60, -60)), "EPSG:2927")
    assert "terrain.z_unit=us-ft" in refusal(warped(tile))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_encodings_and_a_window(tmp_path, encoding):
    path = write_mosaic(tmp_path / "côte.vrt", halves(tmp_path))
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert_is_the_hillside(load(path, {"area.centre": (LAT, LON), "area.size_m": 1500}))


def test_the_limit_on_tiles_counts_those_of_inner_rasters(tmp_path, monkeypatch):
    monkeypatch.setattr("drone_fleet_planner.terrain.readers.virtual.MAX_TILES", 2)
    inner = [write_mosaic(tile.with_suffix(".vrt"), [tile]) for tile in halves(tmp_path)]
    assert "more than 2 tiles" in refusal(write_mosaic(tmp_path / "m.vrt", inner))

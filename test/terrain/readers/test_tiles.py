import gzip
import tarfile
import tempfile
import zipfile

import numpy as np
import pytest
from support.terrain_files import (
    LAT,
    LON,
    assert_is_the_hillside,
    finding,
    grid_in,
    lat_lon,
    load,
    refusal,
    said,
    shifted,
    write_hillside,
    write_raster,
)

from drone_fleet_planner.base.findings import Kind


def quarters(folder, overlap=0):
    heights, transform = grid_in()
    folder.mkdir(exist_ok=True)
    return [
        write_raster(
            folder / f"t{row}_{column}.tif",
            heights[row : 60 + overlap + 2 * row, column : 60 + overlap + 2 * column],
            shifted(transform, column, row),
        )
        for row in (60, 0)
        for column in (0, 60)
    ]


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("overlap", [0, 1, 6])
def test_tiles_give_the_same_ground_as_one_file(tmp_path, overlap):
    whole, tiles = load(write_hillside(tmp_path)), quarters(tmp_path / "tiles", overlap)
    archive = zipped(tmp_path / "tiles.zip", {f"x/{tile.name}": tile.read_bytes() for tile in tiles})
    for source in (tiles, tmp_path / "tiles", tmp_path / "tiles" / "t*.tif", archive):
        ground = load(source)
        assert np.array_equal(ground.heights_m, whole.heights_m)
        assert ground.grid_to_map == pytest.approx(whole.grid_to_map, abs=1e-5)


def test_a_missing_tile_is_unknown_ground(tmp_path):
    ground = load(quarters(tmp_path)[:3])
    assert np.isnan(ground.heights_m).sum() == 60 * 61 and said(ground, "unknown in 25")


def test_tiles_in_different_crss(tmp_path):
    heights, transform = grid_in()
    west = write_raster(tmp_path / "w.tif", heights[:, :62], transform)
    heights, transform = grid_in("EPSG:4326", (0.0004, -0.0003))
    east = write_raster(tmp_path / "e.tif", heights[:, 59:], shifted(transform, 59, 0), "EPSG:4326")
    ground = load([east, west], {"area.centre": (LAT, LON), "area.size_m": 1500})
    assert_is_the_hillside(ground, tolerance_m=1)
    assert said(ground, "different grids") and not said(ground, "unknown")


def test_tiles_that_contradict_each_other_are_refused(tmp_path):
    heights, transform = grid_in()
    metres = write_raster(tmp_path / "m.tif", heights[:, :61], transform)
    feet = write_raster(tmp_path / "f.tif", heights[:, 60:] / 0.3048, shifted(transform, 60, 0))
    assert "where they overlap" in refusal([metres, feet])
    assert "no CRS" in refusal([metres, write_raster(tmp_path / "b.tif", heights, transform, None)])


def test_tiles_far_apart_are_not_joined_in_memory(tmp_path):
    far = tuple(map(float, lat_lon(200_000, 200_000)))
    tiles = [write_hillside(tmp_path), write_raster(tmp_path / "far.tif", *grid_in(centre=far))]
    assert "area.file" in finding(tiles).settings
    assert_is_the_hillside(load(tiles, {"area.centre": (LAT, LON), "area.size_m": 1500}))


def test_downloads_are_unpacked_and_leave_nothing_behind(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    path = write_hillside(tmp_path, "côte nord.tif")
    content = path.read_bytes()
    extras = {"readme.txt": "1 2 3", "a_num.tif": "x", "__MACOSX/._a.tif": "x", "preview.png": "x"}
    plain = zipped(tmp_path / "a.zip", {"../a_dem.tif": content, **extras})
    nested = zipped(tmp_path / "b.zip", {"inner.zip": plain.read_bytes()})
    (tmp_path / "c.tif.gz").write_bytes(gzip.compress(content))
    with tarfile.open(tmp_path / "d.tar.gz", "w:gz") as archive:
        archive.add(path, path.name)
    for source in (path, plain, nested, tmp_path / "c.tif.gz", tmp_path / "d.tar.gz"):
        assert_is_the_hillside(load(source))
    assert not list(scratch.iterdir())


def test_the_other_layers_of_a_download_are_passed_over(tmp_path):
    content = write_hillside(tmp_path).read_bytes()
    other = write_raster(tmp_path / "o.tif", np.ones((121, 121)), grid_in()[1], units=["days"]).read_bytes()
    layers = dict.fromkeys(("t_count.tif", "t_maxdate.tif", "t_dem_10m_shade.tif"), other)
    ground = load(zipped(tmp_path / "a.zip", {**layers, "t_dem.tif": content}))
    assert_is_the_hillside(ground)
    assert said(ground, "t_count.tif")


def test_unclear_archives_are_refused_by_their_own_names(tmp_path, monkeypatch):
    content, path = write_hillside(tmp_path).read_bytes(), tmp_path / "a.zip"
    assert "holds notes.doc" in refusal(zipped(path, {"notes.doc": "x"}))
    found = finding(zipped(path, {"dsm.tif": content, "dtm.tif": content}))
    assert f"{path}/dsm.tif and {path}/dtm.tif" in found.cause
    assert (found.kind, found.facts) == (Kind.AMBIGUOUS, {"path": f"{path}/dtm.tif"})
    zipped(path, {"a.tif": content})
    for _ in range(3):
        zipped(path, {"inner.zip": path.read_bytes()})
    assert "nested in more than" in refusal(path)
    monkeypatch.setattr("drone_fleet_planner.terrain.readers.archives.MAX_UNPACKED_BYTES", 1000)
    (tmp_path / "b.tif.gz").write_bytes(gzip.compress(content))
    assert "limit" in refusal(zipped(path, {"a.tif": content})) and "limit" in refusal(tmp_path / "b.tif.gz")

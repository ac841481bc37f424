"""Every download here is from a server of the test's own, on the loopback."""

import random
import signal
import subprocess
import sys
import threading
from functools import cache

import numpy as np
import pytest
from pyproj import Transformer
from support.terrain_files import lat_lon, load, refusal, said, write_geojson
from support.tile_server import land, serving, tile_bytes, tile_path

from drone_fleet_planner.base.errors import INTERRUPTED, FleetError, InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.copernicus.opening import PUBLIC_SERVER, server_address
from drone_fleet_planner.terrain.loading import load_ground

SEAM = (36.6, -84.0)
WEST, EAST = tile_path(36, -85), tile_path(36, -84)
tile = cache(tile_bytes)


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr("drone_fleet_planner.terrain.copernicus.download.RETRY_PAUSE_S", 0.01)
    with serving({WEST: tile(36, -85), EAST: tile(36, -84)}) as running:
        yield running


@pytest.fixture
def settings(server, tmp_path):
    own = {"terrain.mirror": server.address, "terrain.cache": tmp_path / "cache"}
    return {**own, "area.centre": SEAM, "area.size_m": 2000}


def failure(settings, **terrain):
    with pytest.raises(InfeasibleError) as caught:
        load("copernicus", settings, **terrain)
    assert caught.value.finding.kind is Kind.DOWNLOAD_FAILED
    return str(caught.value)


def cached(tmp_path):
    return sorted(path for path in tmp_path.glob("cache/**/*") if path.is_file())


def assert_is_the_land(ground, tolerance_m=0.001):
    heights = land(*ground.georeference.to_lat_lon(*ground.node_xy()))
    assert np.abs(ground.heights_m - heights).max() < tolerance_m
    assert ground.outline.contains(ground.area.buffer(300)) and not said(ground, "off the terrain")


def test_no_test_can_reach_the_public_server(monkeypatch):
    settings = load_scenario(overrides={"terrain.source": "copernicus"}).terrain
    assert server_address(settings).startswith("http://127.0.0.1:")
    monkeypatch.delenv("DRONE_FLEET_MIRROR")
    assert server_address(settings) == PUBLIC_SERVER


def test_an_area_across_two_tiles_takes_only_its_own_blocks(server, settings):
    server.files = {tile_path(36, west): tile(36, west, 1200, 1200) for west in (-85, -84)}
    steps = []
    scenario = load_scenario(overrides={"terrain.source": "Copernicus", **settings})
    ground = load_ground(scenario, lambda step, share: steps.append((step, share)))
    assert_is_the_land(ground)
    assert ground.area.area == pytest.approx(4e6) and "Airbus" in ground.credit
    assert {path for path, _ in server.requests} == {WEST, EAST}
    assert server.bytes_sent < 0.2 * sum(map(len, server.files.values()))
    assert ("Downloading the terrain, tile 2 of 2", 1.0) in steps


@pytest.mark.parametrize(
    ("centre", "tiles", "tolerance_m"),
    [
        ((0.0, 0.0), [(0, 0), (0, -1), (-1, 0), (-1, -1)], 0.001),
        ((-16.8, 179.999), [(-17, 179), (-17, -180)], 0.001),
        ((-16.8, -179.999), [(-17, 179), (-17, -180)], 0.001),
        ((50.0, 7.5), [(49, 7), (50, 7, 600, 400)], 0.1),
    ],
)
def test_the_equator_the_antimeridian_and_a_change_of_spacing(server, settings, centre, tiles, tolerance_m):
    server.files = {tile_path(*corner[:2]): tile(*corner) for corner in tiles}
    assert_is_the_land(load("copernicus", {**settings, "area.centre": centre}), tolerance_m)


def test_an_area_file_in_any_crs_and_a_distant_launch_point(settings, tmp_path):
    lat, lon = lat_lon([-900, 900, 0, -900], [0, 0, 800, 0], SEAM)
    in_utm = np.column_stack(Transformer.from_crs("EPSG:4326", "EPSG:32616").transform(lat, lon)).tolist()
    area = {"area.file": write_geojson(tmp_path / "a.geojson", [in_utm]), "area.crs": "EPSG:32616"}
    del settings["area.centre"], settings["area.size_m"]
    ground = load("copernicus", {**settings, **area, "launch.point": (36.65, -84.05)})
    assert_is_the_land(ground)
    assert ground.area.area == pytest.approx(720_000, rel=1e-3)
    assert ground.height_at(*ground.georeference.to_map(36.65, -84.05)) == pytest.approx(
        land(36.65, -84.05), abs=0.1
    )


def test_the_cache_serves_the_same_ground_and_small_changes_offline(server, settings):
    # Blocks meet at 36.573° N, just beyond what this area needs.
    settings["area.centre"] = (36.595, -84.0)
    first = load("copernicus", settings)
    asked = len(server.requests)
    load("copernicus", settings)
    assert len(server.requests) == asked
    server.go_away()
    again = load("copernicus", settings)
    assert np.array_equal(again.heights_m, first.heights_m) and again.notes == first.notes
    assert_is_the_land(load("copernicus", {**settings, "launch.point": (36.565, -84.01)}))
    assert "could not be reached" in failure({**settings, "area.centre": (36.1, -84.5)})


def test_one_servers_heights_do_not_stand_in_for_anothers(server, settings):
    load("copernicus", settings)
    assert "has no Copernicus tile" in refusal(
        "copernicus", {**settings, "terrain.mirror": f"{server.address}/b"}
    )


def test_a_missing_tile_is_unknown_ground_until_the_server_has_it(server, settings):
    del server.files[EAST]
    ground = load("copernicus", settings)
    x, y = ground.georeference.to_map(36.6, [-84.005, -83.995])
    assert np.isnan(ground.height_at(x, y)).tolist() == [False, True]
    assert ground.area.area == pytest.approx(4e6) and said(ground, "no Copernicus tile for N36 W084")
    server.fault = lambda path, first: 503
    assert load("copernicus", settings).notes == ground.notes
    server.fault, server.files[EAST] = lambda path, first: None, tile(36, -84)
    assert_is_the_land(load("copernicus", settings))


def test_the_sea_under_a_cliff_is_ground_and_a_marker_is_not(server, settings):
    for value, expected in ((0, 0), (-32767, np.nan)):
        server.files[EAST] = tile_bytes(36, -84, 100, 600, lambda lat, lon, z=value: 0 * lat * lon + z)
        ground = load("copernicus", {**settings, "terrain.cache": settings["terrain.cache"] / str(value)})
        assert ground.heights_m[:, -1] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("fault", "from_byte", "words"),
    [
        (403, 0, "answered 403"),
        (500, 0, "answered 500"),
        (429, 0, "answered 429"),
        ("cut", 0, "broke off"),
        (b"<html>Sign in</html>", 0, "sign-in page"),
        pytest.param("silent", 0, "silent for 1 s", marks=pytest.mark.slow),
        pytest.param("trickle", 0, "broke off", marks=pytest.mark.slow),
        (404, 1, "The server"),
        (500, 1, "The server"),
        ("cut", 1, "broke off"),
        (b"<html>Sign in</html>", 1, "sign-in page"),
    ],
)
def test_a_failure_is_no_missing_tile_and_leaves_nothing(server, settings, tmp_path, fault, from_byte, words):
    has_begun = threading.Event()

    def from_then_on(path, first):
        if path == EAST and first >= from_byte:
            has_begun.set()
        return fault if path == EAST and has_begun.is_set() else None

    server.fault, settings["area.centre"] = from_then_on, (36.1, -84.0)
    if fault in ("silent", "trickle"):
        # The time-out is short, so it must not meet a server that is only busy.
        settings |= {"area.centre": (36.6, -83.5), "terrain.timeout_s": 1}
    assert words in failure(settings) and not cached(tmp_path)
    server.fault = lambda path, first: None
    assert_is_the_land(load("copernicus", {**settings, "terrain.timeout_s": 20}))


@pytest.mark.parametrize(
    ("takes_ranges", "faults"),
    [
        (True, [503, None, 429, None, 500]),
        (True, [None, "cut", "cut", "cut", "cut", "cut"]),
        (False, [503]),
    ],
)
def test_passing_faults_are_ridden_out(server, settings, takes_ranges, faults):
    faults = iter(faults)
    server.fault, server.takes_ranges = lambda path, first: next(faults, None), takes_ranges
    assert_is_the_land(load("copernicus", settings))


@pytest.mark.parametrize(("status", "tries"), [(403, 1), (503, 3)])
def test_only_a_passing_fault_is_tried_again(server, settings, status, tries):
    server.fault = lambda path, first: status
    assert f"answered {status}" in failure(settings) and len(server.requests) == tries


def test_a_tile_that_changes_under_way_is_not_pieced_together(server, settings, tmp_path):
    server.fault = lambda path, first: setattr(server, "version", "2") if first else None
    assert "changed the file" in failure({**settings, "area.centre": (36.1, -84.0)}) and not cached(tmp_path)


@pytest.mark.parametrize("takes_ranges", [True, False])
def test_a_tile_past_the_limit_is_not_read(server, settings, monkeypatch, takes_ranges):
    monkeypatch.setattr("drone_fleet_planner.terrain.copernicus.server.MAX_DOWNLOADED_TILE_BYTES", 100_000)
    server.takes_ranges = takes_ranges
    assert "that a tile may be" in failure(settings) and len(server.requests) == 1


def test_a_redirect_is_followed_only_on_the_same_server(server, settings):
    with serving(server.files) as other:
        server.fault = lambda path, first: {"Location": other.address.removesuffix("/tiles") + path}
        assert "points to another" in failure(settings) and not other.requests
    server.files |= {f"/moved{path}": content for path, content in server.files.items()}
    server.fault = lambda path, first: None if "moved" in path else {"Location": f"/moved{path}"}
    assert_is_the_land(load("copernicus", settings))


def test_a_proxy_is_used_except_for_this_computer(server, settings, monkeypatch):
    """curl takes any name under localhost for the loopback, while we take it for another computer."""
    elsewhere = f"http://tiles.localhost:{server.server_port}"
    with serving({elsewhere + path: content for path, content in server.files.items()}) as proxy:
        monkeypatch.setenv("http_proxy", proxy.address.removesuffix("/tiles"))
        monkeypatch.delenv("no_proxy", raising=False)
        monkeypatch.delenv("NO_PROXY", raising=False)
        assert_is_the_land(load("copernicus", {**settings, "terrain.mirror": f"{elsewhere}/tiles"}))
        assert not server.requests
        proxy.requests.clear()
        assert_is_the_land(load("copernicus", settings))
        assert not proxy.requests


@pytest.mark.slow
def test_ctrl_c_does_not_wait_for_a_silent_server(server, settings, tmp_path):
    is_waiting = threading.Event()
    server.fault = lambda path, first: (is_waiting.set() or "silent") if first else None
    settings |= {"area.centre": "36.6,-84.0", "terrain.timeout_s": 600}
    flags = [f"--set={key}={value}" for key, value in settings.items()]
    with subprocess.Popen(
        [sys.executable, "-m", "drone_fleet_planner", "info", "copernicus", *flags]
    ) as info:
        try:
            assert is_waiting.wait(60)
            info.send_signal(signal.SIGINT)
            assert info.wait(60) == INTERRUPTED and not cached(tmp_path)
        finally:
            info.kill()


def test_a_mirror_may_hold_ordinary_geotiffs(server, settings):
    server.files = {
        tile_path(36, west): tile_bytes(36, west, layout={"driver": "GTiff"}) for west in (-85, -84)
    }
    assert_is_the_land(load("copernicus", settings))


def test_a_tile_of_another_place_or_with_blocks_left_out_is_refused(server, settings):
    server.files[EAST] = server.files[WEST]
    assert "for that place" in failure(settings)
    sparse = {"driver": "GTiff", "tiled": True, "sparse_ok": True}
    server.files[EAST] = tile_bytes(36, -84, heights=lambda lat, lon: 0 * (lat - lon), layout=sparse)
    assert "whole GeoTIFF" in failure(settings)


def test_losing_only_the_ground_around_the_area_is_a_note(server, settings):
    server.fault = lambda path, first: 500 if path == EAST else None
    assert said(load("copernicus", {**settings, "area.centre": (36.6, -84.035)}), "around the area")


def test_a_cache_that_cannot_be_written_is_a_note(settings, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert said(load("copernicus", settings), "cannot be planned again offline")


@pytest.mark.slow
def test_garbled_tiles_and_cache_files_never_crash_or_change_the_ground(server, settings, tmp_path):
    settings["area.centre"], chance = (36.9, -83.9), random.Random(0)
    sound = load("copernicus", settings).heights_m

    def garbled(data, within):
        at = chance.randrange(min(within, len(data)))
        return (
            data[:at]
            if chance.random() < 0.2
            else data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]
        )

    for path in cached(tmp_path) * 6:
        path.write_bytes(garbled(path.read_bytes(), chance.choice([100, 10**6])))
        assert np.array_equal(load("copernicus", settings).heights_m, sound)
    refused = 0
    for seed in range(30):
        server.files[EAST] = garbled(tile(36, -84), chance.choice([300, 1000, 20_000]))
        try:
            load("copernicus", {**settings, "terrain.cache": tmp_path / str(seed)})
        except FleetError:
            refused += 1
    assert refused > 5


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"area.centre": (), "area.size_m": ()}, "Add area.file=FILE"),
        ({"area.centre": (-122.2, 46.2)}, "latitude first"),
        ({"area.centre": (89.5, 0)}, "only up to latitude"),
        ({"area.size_m": 90_000}, "the limit is 1,000"),
        ({"area.size_m": (200_000, 100)}, "150 km a side"),
        ({"launch.point": SEAM[::-1]}, "swapped"),
        ({"launch.point": (36.6, 84.0)}, "their signs"),
        ({"terrain.z_unit": "ft"}, "Remove"),
        ({"terrain.mirror": "file:///tiles"}, "plain web address"),
        ({"terrain.source": ["copernicus", "jacksboro"]}, "cannot be joined"),
    ],
)
def test_a_wrong_request_is_refused_before_any_download(server, settings, change, words):
    assert words in refusal("copernicus", {**settings, **change})
    assert not server.requests


def test_a_folder_of_tiles_by_that_name_is_read_as_it_always_was(server, settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "copernicus").mkdir()
    for path, content in server.files.items():
        (tmp_path / "copernicus" / path.rpartition("/")[2]).write_bytes(content)
    ground = load("copernicus", settings)
    assert_is_the_land(ground)
    assert not server.requests and "Airbus" in ground.credit

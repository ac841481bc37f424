"""From an area alone to a plan and its exports, with tiles from a server of the test's own."""

import json

import pytest
from support.terrain_files import lat_lon, write_geojson
from support.tile_server import land, serving, tile_bytes, tile_path

from drone_fleet_planner.cli.export import FORMATS
from drone_fleet_planner.cli.main import main
from drone_fleet_planner.records.station_csv import read_stations

NOTICE = "produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH"


@pytest.mark.slow
def test_an_area_across_two_tiles_is_planned_and_again_with_the_server_gone(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lat, lon = lat_lon([-400, 400, 400, -400, -400], [-200, -200, 200, 200, -200], (36.6, -84.0))
    write_geojson(tmp_path / "area.geojson", [list(zip(lon, lat, strict=True))])
    with serving({tile_path(36, west): tile_bytes(36, west) for west in (-85, -84)}) as server:
        settings = [f"--set=terrain.mirror={server.address}", "--set=terrain.cache=kept", "--effort=0.02"]
        assert main(["init", "job/s.yaml", "--terrain=copernicus", "--area=area.geojson", *settings]) == 0
        assert main(["plan", "job/s.yaml", "--out", "online"]) == 0
        assert NOTICE in capsys.readouterr().out
        server.go_away()
        assert main(["plan", "job/s.yaml", "--out", "offline"]) == 0
        assert main(["info", "copernicus", "area.geojson", *settings]) == 0
    online, offline = (
        json.loads((tmp_path / name / "plan.json").read_bytes()) for name in ("online", "offline")
    )
    assert online == offline and online["coverage_share"] == 1
    for station in online["stations"]:
        ground_m = station["alt_amsl_m"] - station["alt_agl_m"]
        assert ground_m == pytest.approx(land(station["lat"], station["lon"]), abs=0.1)

    formats = [name for name in FORMATS if name != "dji"]  # the plan is for no DJI aircraft
    assert main(["export", "offline", "--out", "exports", *(f"--format={name}" for name in formats)]) == 0
    # A Gazebo world's other files only point to its mesh, or colour it.
    exported = [
        file for file in (tmp_path / "exports").iterdir() if file.suffix not in (".sdf", ".mtl", ".jpg")
    ]
    assert len(exported) >= len(formats)
    for file in (*exported, tmp_path / "offline" / "plan.json", tmp_path / "offline" / "report.html"):
        assert NOTICE in file.read_bytes().decode(errors="replace").replace("\\u00a9", "©"), file.name
    assert len(read_stations(tmp_path / "exports" / "stations.csv")) == len(online["stations"])

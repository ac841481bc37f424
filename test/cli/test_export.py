import re
from dataclasses import replace

import pytest
import shapely
from support.sample_plans import bare_plan, for_aircraft, owning_up, ridge_plan, tour_plan, unplaced_plan
from support.wpml_reader import Kmz

from drone_fleet_planner.cli.main import main
from drone_fleet_planner.records.plan_file import save_plan

PLACED_FORMATS = {
    "geojson": ["plan.geojson"],
    "kml": ["plan.kml"],
    "geotiff": ["coverage.tif"],
    "qgc": [f"drone_{drone}.plan" for drone in range(4)] + ["pilots.html"],
    "gazebo": ["ridge.sdf", "ridge_terrain.jpg", "ridge_terrain.mtl", "ridge_terrain.obj"],
}


def export(plan, folder, *words):
    return main(
        ["export", str(save_plan(owning_up(plan), folder / "plan")), "--out", str(folder / "out"), *words]
    )


def written(folder):
    return sorted(path.name for path in folder.glob("out/*"))


@pytest.mark.parametrize(("name", "files"), [*PLACED_FORMATS.items(), ("csv", ["stations.csv"])])
def test_each_format_writes_its_files_and_repeats_the_plans_warnings(tmp_path, capsys, name, files):
    plan = replace(ridge_plan(), ground=replace(ridge_plan().ground, no_fly=shapely.Polygon()))
    assert export(plan, tmp_path, "--format", name) == 0
    assert written(tmp_path) == files
    said = capsys.readouterr()
    assert str(tmp_path / "out" / files[0]) in said.out
    assert [line for line in said.err.splitlines() if "Return" not in line] == ["Warning   Mind the mast."]


@pytest.mark.parametrize("make_plan", [unplaced_plan, bare_plan])
@pytest.mark.parametrize("name", PLACED_FORMATS)
def test_without_a_georeference_only_csv_works_and_the_cure_is_named(tmp_path, capsys, make_plan, name):
    assert export(make_plan(), tmp_path, "--format", "csv", "--format", name) == 1
    assert "terrain.crs" in capsys.readouterr().err and not written(tmp_path)
    assert export(make_plan(), tmp_path, "--format", "csv") == 0
    assert written(tmp_path) == ["stations.csv"]


@pytest.mark.parametrize("name", [*PLACED_FORMATS, "csv"])
def test_a_file_in_the_folders_place_is_bad_input(tmp_path, capsys, name):
    (tmp_path / "out").write_text("mine")
    assert export(ridge_plan(), tmp_path, "--format", name) == 2
    assert "Cannot write" in capsys.readouterr().err
    assert (tmp_path / "out").read_text() == "mine"


def test_a_route_that_skirts_a_zone_is_pointed_out(tmp_path, capsys):
    ground = replace(ridge_plan().ground, no_fly=shapely.box(1253, 500, 1400, 600))
    assert export(replace(ridge_plan(), ground=ground), tmp_path, "--format", "qgc") == 0
    assert "In drone_1.plan the route skirts a no-fly zone" in capsys.readouterr().err


def test_pilots_are_told_where_the_next_battery_begins_and_can_have_that_mission(tmp_path, capsys):
    assert export(tour_plan(), tmp_path, "--format", "qgc") == 0
    advice = re.search(
        r"Drone 0's next battery should begin at (station \d).* (--flights) (\d)", capsys.readouterr().out
    )
    assert export(tour_plan(), tmp_path, "--format", "qgc", *advice.groups()[1:]) == 0
    assert re.search(rf"drone_0_battery_2.plan: \d+ laps of .*, from {advice[1]} ", capsys.readouterr().out)
    assert export(tour_plan(), tmp_path, "--format", "qgc", "--flights", "0") == 2
    assert "--flights takes a number from 1" in capsys.readouterr().err


def test_dji_pilots_get_a_file_each_their_values_and_the_truth_about_testing(tmp_path, capsys):
    assert export(for_aircraft(tour_plan()), tmp_path, "--format", "dji") == 0
    assert written(tmp_path) == [f"drone-{drone}.kmz" for drone in range(3)] + ["pilots.html"]
    said = capsys.readouterr()
    assert "relays get no mission" in said.err
    assert "No file from this program has been imported into DJI Pilot 2 or flown" in said.out
    stated_m = [float(text) for text in re.findall(r"RTH Altitude: (\d+) m", said.out)]
    assert stated_m == [Kmz(tmp_path / f"out/drone-{k}.kmz").config["globalRTHHeight"] for k in range(3)]


def test_dji_is_refused_for_another_aircraft_and_beside_px4_missions(tmp_path, capsys):
    assert export(ridge_plan(), tmp_path, "--format", "dji") == 1
    assert "--aircraft mavic-3t" in capsys.readouterr().err
    assert export(for_aircraft(ridge_plan()), tmp_path, "--format", "dji", "--format", "qgc") == 2
    assert "two folders" in capsys.readouterr().err and not written(tmp_path)

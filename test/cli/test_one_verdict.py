"""`plan`, `verify`, `export` and `run` agree on whether a plan may be flown."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from support.flight_rules import heights_above
from support.landscapes import flat
from support.px4_site import row_plan
from support.terrain_files import LAT, LON, grid_in, write_raster

import drone_fleet_planner as dfp
from drone_fleet_planner.app.request import Request
from drone_fleet_planner.app.sources import verified_plan_for
from drone_fleet_planner.cli.main import main
from drone_fleet_planner.export import dji
from drone_fleet_planner.export.qgc import missions as qgc
from drone_fleet_planner.vehicles.real_flight import check_real_flight

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[1] / "records"


def command(*words):
    return main(list(map(str, words)))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The flags for a terrain file and an area of about 900 by 800 m."""
    folder = tmp_path_factory.mktemp("site")
    area = folder / "area.geojson"
    area.write_text(shapely.to_geojson(shapely.box(LON - 0.006, LAT - 0.0036, LON + 0.006, LAT + 0.0036)))
    return ["--terrain", write_raster(folder / "dem.tif", *grid_in(shape=(91, 101))), "--area", area]


@pytest.fixture(scope="module")
def mavic(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mavic")
    assert command("plan", *site, "--aircraft", "mavic-3t", "--effort", 0.1, "--out", folder) == 0
    return folder


def edited(folder, copy, edit):
    path = Path(shutil.copytree(folder, copy)) / "plan.json"
    record = json.loads(path.read_text("utf-8"))
    edit(record)
    path.write_text(json.dumps(record))
    return copy


def assert_refused_by_all(folder, settings, cause, tmp_path, capsys):
    flags = [f"--set={key}={value}" for key, value in settings.items()]
    capsys.readouterr()
    assert command("verify", folder, *flags) == 1
    assert cause in capsys.readouterr().out
    for name in ("dji", "qgc"):
        assert command("export", folder, *flags, "--format", name, "--out", tmp_path / "missions") == 1
        assert cause in capsys.readouterr().err
    assert not (tmp_path / "missions").exists()
    with pytest.raises(dfp.InfeasibleError, match=cause):
        verified_plan_for(Request(str(folder), overrides=settings), lambda *_: None)


def test_a_terrain_and_an_area_alone_give_a_plan_under_120_m_that_verifies_and_exports(site, tmp_path):
    assert command("plan", *site, "--out", tmp_path / "plan") == 0
    assert command("verify", tmp_path / "plan") == 0
    assert command("export", tmp_path / "plan", "--format", "qgc", "--out", tmp_path / "missions") == 0
    plan = dfp.load_plan(tmp_path / "plan")
    assert plan.coverage_share == 1 and 0 < plan.revisit_s <= 60
    assert max(heights_above(plan.ground, lane, 2).max() for lane in plan.lanes) <= 120.01
    assert len(list(tmp_path.glob("missions/*.plan"))) == plan.drone_count


def test_one_drone_comes_round_to_all_the_ground_as_often_as_it_can(site, tmp_path):
    thermal = ["--aircraft", "mavic-3t", "--camera", "thermal", "--effort", 0.02]
    assert command("plan", *site, *thermal, "--drones", 1, "--out", tmp_path) == 0
    plan = dfp.load_plan(tmp_path)
    assert plan.coverage_share > 0.99 and len(plan.tours) == 1


def test_a_plan_whose_stations_are_beyond_a_battery_fails_everywhere(site, tmp_path, capsys):
    weak = ["--aircraft", "mavic-3t", "--set", "battery.capacity_j=5000", "--effort", 0.1]
    assert command("plan", *site, *weak, "--out", tmp_path / "plan") == 1
    assert "too far to reach" in capsys.readouterr().err
    assert "cannot be flown" in (tmp_path / "plan" / "report.html").read_text("utf-8")
    assert_refused_by_all(tmp_path / "plan", {}, "too far to reach", tmp_path, capsys)
    assert command("simulate", tmp_path / "plan", "--out", tmp_path / "flown") == 1
    mended = ["--set", "battery.capacity_j=277200", "--format", "dji", "--out", tmp_path / "missions"]
    capsys.readouterr()
    assert command("export", tmp_path / "plan", *mended) == 0
    assert "cannot be flown" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"camera.sensor": "thermal"}, "of the area is seen"),
        ({"camera.task": "recognise-person"}, "of the area is seen"),
        ({"battery.reserve_share": 0}, "battery.reserve_share"),
        ({"battery.reserve_share": 0.05}, "battery.reserve_share"),
        ({"flight.max_agl_m": 35}, "flight.max_agl_m is 35"),
        ({"coverage.revisit_s": 5}, "coverage.revisit_s is 5"),
    ],
)
def test_settings_that_a_plan_was_not_made_for_fail_everywhere(mavic, settings, cause, tmp_path, capsys):
    assert_refused_by_all(mavic, settings, cause, tmp_path, capsys)
    plan = dfp.load_plan(mavic)
    for writer in (dji, qgc):
        with pytest.raises(dfp.InfeasibleError):
            writer.write_missions(
                replace(plan, scenario=dfp.with_overrides(plan.scenario, settings)), tmp_path / "missions"
            )
    assert not (tmp_path / "missions").exists()


def test_plan_fails_with_no_reserve(site, tmp_path, capsys):
    assert command("plan", *site, "--set=battery.reserve_share=0", "--effort", 0.01, "--out", tmp_path) == 1
    assert "battery.reserve_share" in capsys.readouterr().err


def test_a_lane_through_the_ground_fails_everywhere(mavic, tmp_path, capsys):
    def bury(record):
        points = record["lanes"][0]["points"]
        points.insert(-1, [points[-1][0] + 20, points[-1][1], points[-1][2] - 200])

    folder = edited(mavic, tmp_path / "plan", bury)
    assert_refused_by_all(folder, {}, "flight.min_agl_m", tmp_path, capsys)


def test_a_station_that_was_nudged_gets_a_new_lane_and_passes_everywhere(mavic, tmp_path):
    def nudge(record):
        record["stations"][0]["x"] += 0.5
        record["scenario"]["coverage"]["goal"] = 0.9
        record["scenario"]["flight"]["max_agl_m"] = 125

    folder = edited(mavic, tmp_path / "plan", nudge)
    assert command("verify", folder) == 0
    assert command("export", folder, "--format", "dji", "--out", tmp_path / "missions") == 0


def test_maps_of_a_plan_that_fails_are_written_with_its_status(mavic, tmp_path):
    assert command("export", mavic, "--camera", "thermal", "--format", "kml", "--out", tmp_path) == 1
    assert (tmp_path / "plan.kml").is_file()


def test_a_plan_with_no_ceiling_gets_no_mission_until_one_is_stated(site, tmp_path, capsys):
    folder, missions = tmp_path / "plan", ["--format", "qgc", "--out", tmp_path / "missions"]
    assert command("plan", *site, "--set", "flight.max_agl_m=null", "--effort", 0.02, "--out", folder) == 0
    assert command("verify", folder) == 0
    assert command("export", folder, *missions) == 1
    assert "no ceiling" in capsys.readouterr().err and not (tmp_path / "missions").exists()
    with pytest.raises(dfp.InfeasibleError, match="no ceiling"):
        qgc.write_missions(dfp.load_plan(folder), tmp_path / "missions")
    assert command("export", folder, "--set", "flight.max_agl_m=1200", *missions) == 0


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"flight.max_agl_m": None}, "no ceiling"), ({"battery.reserve_share": 0}, "battery.reserve_share")],
)
def test_no_real_vehicle_flies_without_a_ceiling_and_a_reserve(settings, cause):
    plan = row_plan()
    check_real_flight(plan)
    with pytest.raises(dfp.InfeasibleError, match=cause):
        check_real_flight(replace(plan, scenario=dfp.with_overrides(plan.scenario, settings)))


def test_stations_of_ones_own_claim_what_is_proved_with_the_margins():
    overrides = {"coverage.position_margin_m": 50, "coverage.goal": 0.1}
    stations = [dfp.Station(0, dfp.Pose(1000, 1000, 400))]
    plan = dfp.plan_from_stations(stations, dfp.load_scenario(overrides=overrides), flat(2000, 2000))
    width_m = 2 * 300 * np.tan(np.radians(60))
    assert plan.coverage_share == pytest.approx((width_m - 100) * (width_m * 9 / 16 - 100) / 4e6, rel=0.02)
    verdict = dfp.verify_plan(plan)
    assert verdict.passed and verdict.coverage_share == plan.coverage_share


def test_leave_to_arm_is_neither_stored_nor_read(tmp_path):
    path = dfp.save_plan(row_plan(allow_arming=True), tmp_path)
    record = json.loads(path.read_text("utf-8"))
    assert record["scenario"]["px4"]["allow_arming"] is False
    record["scenario"]["px4"]["allow_arming"] = True
    path.write_text(json.dumps(record))
    with pytest.raises(dfp.InputError, match="allow_arming"):
        check_real_flight(dfp.load_plan(tmp_path))


@pytest.mark.parametrize("name", ["", "plan.json"])
def test_a_stored_plan_is_planned_again_without_its_terrain_file(mavic, name, tmp_path):
    def lose_the_files(record):
        record["scenario"]["terrain"]["source"], record["scenario"]["area"]["file"] = ["gone.tif"], "gone.kml"

    folder = edited(mavic, tmp_path / "plan", lose_the_files)
    assert command("plan", folder / name, "--out", tmp_path / "same") == 0
    assert dfp.load_plan(tmp_path / "same").stations == dfp.load_plan(mavic).stations
    assert command("plan", folder / name, "--drones", 1, "--task", "recognise-vehicle", "--out", folder) == 0
    again = dfp.load_plan(folder)
    assert (again.camera_drones, again.coverage_share, again.scenario.aircraft) == (1, 1, "mavic-3t")


@pytest.mark.parametrize("line", ["plan", "verify", "export --format dji"])
def test_a_stored_plan_never_seems_to_read_a_file_of_the_same_name_again(mavic, line, tmp_path, capsys):
    name, *words = line.split()
    same = f"--set=area.file={dfp.load_plan(mavic).scenario.area.file}"
    assert command(name, mavic, *words, same, *["--out", tmp_path] * (name != "verify")) == 2
    assert "area.file is built into the plan's ground" in capsys.readouterr().err


def test_planning_again_says_when_it_changes_the_revisit_time(mavic, tmp_path, capsys):
    assert command("plan", mavic, "--drones", 1, "--out", tmp_path) == 0
    assert "--revisit 60 keeps" in capsys.readouterr().out


def test_a_higher_ceiling_fails_no_plan():
    asked = {"terrain.source": "jacksboro", "area.centre": (36.59, -84.25), "area.size_m": 1000}
    asked |= {"aircraft": "mavic-3t", "placement.drones": 2, "coverage.revisit_s": "least"}
    for seed in range(4):
        search = {"placement.effort": 0.1, "placement.seed": seed}
        plan = dfp.plan_fleet(dfp.load_scenario(overrides={**asked, **search}))
        higher = replace(plan, scenario=dfp.with_overrides(plan.scenario, {"flight.max_agl_m": 1000}))
        assert dfp.verify_plan(higher).failures == ()


@pytest.mark.parametrize(
    ("name", "lifetime_s", "covered_s"),
    [
        ("format_1", 1738, 1311),
        ("format_2", 1020, 1012),
        ("format_2_tours", 751, 459),
        ("format_3", 1812, 16),
    ],
)
def test_stored_plans_simulate_as_they_did_in_the_release_that_reads_them_all(
    name, lifetime_s, covered_s, tmp_path
):
    assert command("simulate", STORED / name, "--out", tmp_path) == 0
    mission = dfp.load_mission(tmp_path)
    assert (mission.lifetime_s, mission.covered_s) == pytest.approx((lifetime_s, covered_s), abs=1)


def test_a_trailhead_too_far_from_the_area_is_refused_by_plan_and_verify(reference_data, tmp_path):
    words = ["--terrain", reference_data / "terrain/formats/bigtujunga.tif", "--aircraft", "mavic-3t"]
    for setting in ("area.centre=34.30,-118.15", "area.size_m=2000", "launch.point=34.30,-118.23"):
        words += ["--set", setting]
    assert command("plan", *words, "--drones", 3, "--effort", 0.02, "--out", tmp_path) == 1
    assert command("verify", tmp_path) == 1

"""One folder holds one job, whatever else is sent there before it or at the same time."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support.sample_plans import ridge_plan

from drone_fleet_planner import load_mission, load_plan, save_plan
from drone_fleet_planner.cli import simulate as simulate_command
from drone_fleet_planner.cli.main import main
from drone_fleet_planner.export.geojson import write_geojson
from drone_fleet_planner.export.spreadsheet import write_csv

BRIEFLY = ("--hours", "0.002")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("one.csv").write_text("x,y,z\n100,100,500\n")
    for height_m in (100, 200):
        np.save(f"{height_m}.npy", np.full((11, 11), float(height_m)))


def site(height_m):
    return ["--terrain", f"{height_m}.npy", "--set", "terrain.size_m=300", "--profile", "paper"]


def simulate(height_m=100, out="job"):
    return main(["simulate", "--stations", "one.csv", *site(height_m), *BRIEFLY, "--out", out])


def plan(height_m=200):
    return main(["plan", *site(height_m), "--effort", "0.01", "--out", "job"])


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*") if path.is_file()}


def test_a_new_plan_moves_the_earlier_job_aside_whole_and_says_so(capsys):
    simulate()
    before = files("job")
    Path("job/notes.txt").write_text("mine")
    capsys.readouterr()
    assert plan() == 0
    ground = json.loads(Path("job/plan.json").read_text())["ground"]["file"]
    assert set(files("job")) == {"plan.json", ground, "report.html", "notes.txt"}
    assert files("job/earlier/1") == before
    assert str(Path("job/earlier/1")) in capsys.readouterr().out

    assert simulate() == 0
    assert files("job/earlier/1") == before
    assert load_plan("job/earlier/2").ground.heights_m.max() == 200


def test_an_interrupted_mission_leaves_no_older_record_beside_its_plan(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    simulate(100)
    monkeypatch.setattr(simulate_command, "simulate", interrupt)
    assert simulate(200) == 130
    assert load_plan("job").ground.heights_m.max() == 200
    assert not {"mission.json", "report.html"} & set(files("job"))
    assert load_mission("job/earlier/1").drones


def test_flying_a_plan_again_in_its_own_folder_keeps_the_first_record():
    simulate()
    before = files("job")
    assert main(["simulate", "job", "--hours", "0.004", "--out", "job"]) == 0
    assert files("job/earlier/1") == before
    assert files("job")["plan.json"] == before["plan.json"]
    assert load_mission("job").lifetime_s > load_mission("job/earlier/1").lifetime_s


def test_a_users_own_files_are_never_lost():
    Path("job").mkdir()
    for name in ("plan.json", "report.html"):
        Path("job", name).write_text("mine")
    assert simulate(100) == 0
    assert files("job/earlier/1") == {"plan.json": b"mine", "report.html": b"mine"}
    shutil.copy("job/plan.json", "job/favourite.json")
    assert simulate(200) == 0
    assert load_plan("job/favourite.json").ground.heights_m.max() == 100


def test_exports_go_with_their_plan_but_a_station_list_stays():
    save_plan(ridge_plan(), "job")
    write_geojson(ridge_plan(), "job")
    before = files("job")
    write_csv(ridge_plan(), "job")
    assert simulate() == 0
    assert files("job/earlier/1") == before
    assert "plan.geojson" not in files("job") and "stations.csv" in files("job")


def test_a_refused_request_changes_nothing():
    simulate()
    before = files("job")
    assert simulate(300) == simulate(300, out="new/job") == 2
    assert files("job") == before and not Path("job/earlier").exists() and not Path("new").exists()


@pytest.mark.slow
def test_a_shorter_tradeoff_leaves_no_row_of_a_longer_one():
    gimbal = ["--set", "camera.max_pitch_deg=30", "--set", "flight.max_agl_m=120", "--effort", "0.01"]
    pads = ["--set", "launch.from_ground=true", "--set", "radio.rate_bps=1e4"]
    words = [*site(100), "--set", "camera.fov_deg=60", *gimbal, *pads, *BRIEFLY]
    for drones in ("2", "1"):
        main(["tradeoff", *words, "--drones", drones, "--out", "job"])
    assert [row.name for row in Path("job").glob("drones_*")] == ["drones_1"]
    assert load_plan("job/earlier/1/drones_2").stations and "tradeoff.csv" in files("job/earlier/1")


@pytest.mark.slow
def test_a_folder_in_use_is_refused_until_its_command_has_ended_even_by_a_kill(capsys):
    stalled = (
        "import sys, time; from drone_fleet_planner.cli import main, simulate; "
        "simulate.simulate = lambda *_: time.sleep(600); main.main(sys.argv[1:])"
    )
    words = ["--stations", "one.csv", *site(100), "--out", "job"]
    with subprocess.Popen([sys.executable, "-c", stalled, "simulate", *words]) as first:
        try:
            while not Path("job/plan.json").exists():
                assert first.poll() is None
                time.sleep(0.05)
            before = files("job")
            for command in ("plan", "simulate", "size", "tradeoff"):
                assert main([command, *site(200), "--effort", "0.01", "--out", "job"]) == 1
                assert "Give --out another folder" in capsys.readouterr().err
            assert files("job") == before
        finally:
            first.kill()
    assert simulate(200) == 0

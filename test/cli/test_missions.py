import json

import numpy as np
import pytest
import shapely

import drone_fleet_planner as dfp
from drone_fleet_planner.cli.main import main

STATIONS = "x,y,z\n0,0,1000\n600,0,1000\n1200,0,1000\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def hill(tmp_path):
    x, y = np.meshgrid(*[np.linspace(-1, 1, 41)] * 2)
    np.save(tmp_path / "hill.npy", 300 + 150 * np.exp(-4 * (x**2 + y**2)))
    return ["--terrain", "hill.npy", "--set", "terrain.size_m=1500", "--effort", "0.1"]


def read(path):
    with open(path, encoding="utf-8") as file:
        return json.load(file)


def test_a_terrain_is_planned_verified_and_flown_from_its_folder(hill, tmp_path, capsys):
    assert main(["plan", *hill, "--out", "plan"]) == 0
    said = capsys.readouterr().out
    assert "100.000% of 2.25 km²" in said and "more than 120 m above the ground" not in said
    (tmp_path / "hill.npy").unlink()
    assert main(["verify", "plan"]) == 0
    assert main(["simulate", "plan", "--out", "flown"]) == 0
    mission, plan = read("flown/mission.json"), read("plan/plan.json")
    assert len(mission["drones"]) == len(plan["stations"]) >= plan["lower_bound"]
    assert 0 < mission["covered_s"] < mission["lifetime_s"] < mission["limit_s"]
    assert "Landed" in capsys.readouterr().out
    assert (tmp_path / "flown" / "report.html").stat().st_size > 10_000


def test_a_runs_flags_do_not_change_the_plan_that_it_read(hill, tmp_path):
    main(["plan", *hill, "--out", "plan"])
    before = (tmp_path / "plan" / "plan.json").read_bytes()
    assert main(["simulate", "plan", "--switching", "off", "--hours", "0.05", "--out", "plan"]) == 0
    assert (tmp_path / "plan" / "plan.json").read_bytes() == before
    assert read("plan/mission.json")["switching"] == "off"


def test_an_edited_plan_is_measured_again_before_it_is_flown(hill, tmp_path, capsys):
    main(["plan", *hill, "--out", "plan"])
    plan = read("plan/plan.json")
    del plan["stations"][0]
    (tmp_path / "plan" / "plan.json").write_text(json.dumps(plan))
    capsys.readouterr()
    assert main(["simulate", "plan", "--hours", "0.02", "--out", "flown"]) == 0
    assert read("flown/plan.json")["coverage_share"] < 0.99
    assert "100.000%" not in capsys.readouterr().out


def test_stations_under_the_ground_are_named(hill, tmp_path, capsys):
    (tmp_path / "low.csv").write_text("x,y,z\n500,500,100\n900,900,100\n")
    assert main(["simulate", "--stations", "low.csv", *hill]) == 1
    assert "below the ground" in capsys.readouterr().err
    assert main(["simulate", "--stations", "low.csv", *hill, "--profile", "paper"]) == 0
    assert "below the ground" in capsys.readouterr().out


def test_exported_stations_are_not_read_against_another_area(capsys):
    site = ["--terrain", "jacksboro", "--set", "area.centre=36.6,-84.25", "--effort", "0.02"]
    main(["plan", *site, "--set", "area.size_m=600", "--out", "plan"])
    main(["export", "plan", "--format", "csv", "--out", "list"])
    again = ["simulate", "--stations", "list/stations.csv", *site, "--hours", "0.01"]
    assert main([*again, "--set", "area.size_m=600"]) == 0
    assert main([*again, "--set", "area.size_m=1600"]) == 2
    assert "from lat and lon" in capsys.readouterr().err


def test_an_area_that_may_not_be_overflown_is_watched_from_sky_that_can_be_reached(hill, tmp_path):
    ring = shapely.box(450, 450, 1050, 1050) - shapely.box(690, 690, 810, 810)
    (tmp_path / "fire.geojson").write_text(shapely.to_geojson(ring))
    assert main(["plan", *hill, "--area", "fire.geojson", "--no-fly", "fire.geojson", "--out", "plan"]) == 0
    plan = dfp.load_plan("plan")
    assert (
        plan.lanes
        and not shapely.contains_xy(shapely.box(450, 450, 1050, 1050), *plan.positions[:, :2].T).any()
    )


@pytest.mark.slow
def test_size_answers_with_a_plan_that_holds_the_watch(hill, capsys):
    assert main(["size", *hill, "--hours", "0.6", "--out", "sized"]) == 0
    assert "batteries watch this for 0.6 h with no gap" in capsys.readouterr().out
    mission = dfp.simulate(dfp.load_plan("sized"))
    assert mission.gap_s == 0 and mission.covered_s >= 0.6 * 3600


def test_a_short_radio_range_brings_relays(hill):
    far = ["--set", "radio.range_m=450", "--set", "launch.point=20,20"]
    assert main(["simulate", *hill, *far, "--hours", "0.05", "--out", "flown"]) == 0
    mission = read("flown/mission.json")
    assert "relay" in {station["role"] for station in read("flown/plan.json")["stations"]}
    assert mission["delivered_bits"] > 3 * mission["dropped_bits"]


def test_bare_stations_are_flown_into_the_default_folder(tmp_path, capsys):
    (tmp_path / "line.csv").write_text(STATIONS)
    assert main(["simulate", "--stations", "line.csv", "--instant-swaps"]) == 0
    mission = read("out/simulate/mission.json")
    assert mission["lifetime_s"] > 0.97 * mission["limit_s"] and mission["swaps"]
    assert f"Swaps     {len(mission['swaps'])}, predicted to gain" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (["simulate"], "Say what to fly"),
        (["simulate", "nowhere"], "There is no nowhere"),
        (["simulate", "--stations", "line.csv", "--out", "line.csv/below"], "writable folder"),
        (["simulate", "--stations", "line.csv", "--spares", "2"], "launch point"),
        (
            ["simulate", "--stations", "line.csv", "--set", "battery.charge_shares=1,1,1,1"],
            "4 batteries for 3",
        ),
        (["size", "--stations", "line.csv"], "--hours 3"),
        (["size", "--stations", "line.csv", "--hours", "1"], "--profile field"),
        (["plan"], "--terrain"),
        (["simulate", "line.csv"], "--stations line.csv"),
    ],
)
def test_bad_requests_name_their_cure(words, cure, tmp_path, capsys):
    (tmp_path / "line.csv").write_text(STATIONS)
    assert main(words) == 2
    assert cure in capsys.readouterr().err
    assert not list(tmp_path.rglob("mission.json"))


def test_every_public_name_can_be_imported():
    assert all(getattr(dfp, name).__name__ == name for name in dfp.__all__)
    with pytest.raises(AttributeError):
        dfp.nothing  # noqa: B018

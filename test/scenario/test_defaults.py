"""What a scenario holds where the user has said nothing, or has said one thing twice."""

import math
from pathlib import Path

import pytest

from drone_fleet_planner import InputError, load_plan, load_scenario, with_overrides
from drone_fleet_planner.cli.main import main

STORED = Path(__file__).parents[1] / "records"
SITE = {"terrain.source": "dem.tif"}


def test_real_ground_gets_an_ordinary_gimbal_drone_under_120_m():
    scenario = load_scenario(overrides=SITE)
    camera, coverage = scenario.camera, scenario.coverage
    assert (camera.width_px, camera.fov_deg, camera.px_per_m, camera.max_pitch_deg) == (3840, 70, 2.5, 30)
    assert (scenario.flight.max_agl_m, coverage.min_grazing_deg, coverage.revisit_s) == (120, 10, 60)


@pytest.mark.parametrize(
    ("settings", "profile"),
    [
        ({}, "paper"),
        ({"terrain.source": "valley", "area.file": "a.kml"}, "paper"),
        ({"terrain.source": "jacksboro"}, "field"),
        ({"area.file": "a.kml"}, "field"),
        ({"area.centre": (36, -84), "area.size_m": 900}, "field"),
    ],
)
def test_only_the_papers_terrains_and_bare_station_lists_get_the_papers_drones(settings, profile):
    assert load_scenario(overrides=settings).profile == profile


@pytest.mark.parametrize(
    ("settings", "revisit_s"),
    [
        ({"aircraft": "mavic-3t"}, 60),
        ({"aircraft": "mavic-3t", "profile": "paper"}, 60),
        ({"aircraft": "mavic-3t", "placement.drones": 2}, math.inf),
        ({"placement.drones": 2}, math.inf),
        ({"placement.drones": 2, "coverage.revisit_s": 60}, 60),
        ({"placement.drones": 2, "coverage.revisit_s": 0}, 0),
        ({"placement.drones": 2, "camera.max_pitch_deg": -90}, 0),
        ({"placement.method": "paper"}, 0),
        ({"camera.dwell_s": 70}, 0),
        ({"profile": "paper", "placement.drones": 2, "camera.max_pitch_deg": 30}, 0),
    ],
)
def test_the_revisit_time_suits_the_camera_and_the_fleet(settings, revisit_s):
    assert load_scenario(overrides={**SITE, **settings}).coverage.revisit_s == revisit_s


def test_changing_a_scenario_keeps_its_revisit_time():
    asked = load_scenario(overrides={**SITE, "coverage.revisit_s": 60})
    for more in ({}, {"camera.task": "detect-person"}):
        assert with_overrides(asked, {"placement.drones": 2, **more}).coverage.revisit_s == 60


def test_a_plan_of_format_1_keeps_its_fixed_camera_until_it_is_given_an_aircraft():
    stored = load_plan(STORED / "format_1").scenario
    assert (stored.camera.fov_deg, stored.camera.tilts) == (110, False)
    assert (stored.coverage.min_grazing_deg, stored.coverage.revisit_s) == (0, 0)
    assert with_overrides(stored, {"camera.task": "detect-person"}).camera.fov_deg == 110
    real = with_overrides(stored, {"aircraft": "mavic-3t"})
    assert real.camera == load_scenario(overrides={"aircraft": "mavic-3t"}).camera


def test_a_scenario_of_format_1_opens_whole():
    scenario = load_scenario(STORED / "scenario_1.yaml")
    assert (scenario.profile, scenario.terrain.source) == ("field", ("jacksboro",))
    assert (scenario.area.centre, scenario.area.size_m) == ((36.6, -84.25), (900,))
    assert scenario.flight.speed_m_s == 9


def test_a_stored_plan_with_no_ceiling_gets_that_of_an_aircraft():
    stored = load_plan(STORED / "format_3").scenario
    assert stored.flight.max_agl_m is None
    assert with_overrides(stored, {"aircraft": "x500"}).flight.max_agl_m == 120


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("plan --aircraft x500 --aircraft mavic-3t", "--aircraft"),
        ("plan --area a.kml --area b.kml", "--area"),
        ("plan --out a --out b", "--out"),
        ("simulate --hours 1 --hours 2", "--hours"),
        ("run --backend px4 --backend simulated", "--backend"),
        ("plan --set flight.max_agl_m=90 --set Flight.Max-AGL-m=400", "flight.max_agl_m"),
        ("plan --aircraft x500 --set aircraft=mavic-3t", "aircraft"),
        ("plan --no-fly a.kml --set area.no_fly=b.kml", "area.no_fly"),
        ("plan --profile paper --set profile=field", "profile"),
        ("simulate --hours 1 --set mission.duration_s=60", "mission.duration_s"),
    ],
)
def test_two_values_for_one_thing_are_refused(line, named, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(line.split()) == 2
    assert f"{named} is given twice" in capsys.readouterr().err


def test_one_value_may_be_given_twice(tmp_path):
    twice = ["--drones", "2", "--drones", "2", "--set", "placement.drones=2.0"]
    assert main(["init", str(tmp_path / "s.yaml"), *twice]) == 0
    scenario = load_scenario(tmp_path / "s.yaml")
    assert (scenario.placement.drones, scenario.coverage.revisit_s) == (2, math.inf)


def test_python_refuses_two_values_too():
    with pytest.raises(InputError, match="given twice"):
        load_scenario(overrides={"flight.max_agl_m": 90, "flight": {"max_agl_m": 400}})


def test_another_no_fly_file_is_added_to_those_of_the_scenario(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text("area:\n  no_fly: [airport.kml]")
    both = load_scenario(path, overrides={"area.no_fly": ["fire.kml"]}).area.no_fly
    assert both == (str(tmp_path / "airport.kml"), "fire.kml")
    assert load_scenario(path, overrides={"area.no_fly": "null"}).area.no_fly == ()

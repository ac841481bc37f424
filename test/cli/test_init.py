import re

import pytest
from support.terrain_files import write_hillside

from drone_fleet_planner.cli.main import main
from drone_fleet_planner.scenario.keys import KEYS
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.loading import load_ground


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_scenario_works_as_written_and_with_every_key_in_force(tmp_path):
    assert main(["init"]) == 0
    path = tmp_path / "scenario.yaml"
    scenario, text = load_scenario(path), path.read_text()
    assert load_ground(scenario).area.area == pytest.approx(4e6)
    assert all(key.rule.doc in text for key in KEYS.values())
    uncommented, count = re.subn(r"(?m)^( *)#(?=\w+:)", r"\1", text)
    path.write_text(uncommented)
    assert count == len(KEYS) - 4 and load_scenario(path) == scenario


def test_flags_are_written_and_paths_still_lead_to_their_files(tmp_path):
    write_hillside(tmp_path, "côte #1.tif")
    assert main(["init", "--out", "site", "--terrain", "côte #1.tif", "--set", "flight.max_agl_m=120"]) == 0
    scenario = load_scenario("site/scenario.yaml")
    assert (scenario.profile, scenario.flight.max_agl_m, load_ground(scenario).name) == (
        "field",
        120,
        "côte #1",
    )


def test_a_file_is_replaced_only_on_request(tmp_path, capsys):
    (tmp_path / "mine.yaml").write_text("name: mine")
    assert main(["init", "mine.yaml"]) == 2
    assert "--force" in capsys.readouterr().err and load_scenario("mine.yaml").name == "mine"
    assert main(["init", "mine.yaml", "--force"]) == 0
    assert load_scenario("mine.yaml").name == ""

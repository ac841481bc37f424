"""The examples of the Python API. The others need a fleet that is flying, and test/ros/ runs them."""

import re
import runpy
from pathlib import Path

import pytest
from support.wpml_reader import Kmz

import drone_fleet_planner as dfp

pytestmark = pytest.mark.slow


@pytest.fixture
def printed_by(tmp_path, monkeypatch, capsys):
    def run(name):
        monkeypatch.setattr("sys.argv", [name, str(tmp_path)])
        runpy.run_path(str(Path(__file__).parents[1] / "examples" / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_the_planned_watch_sees_everything_and_is_stored(printed_by, tmp_path):
    assert int(re.search(r"drones see 100% for (\d+) min", printed_by("plan_example.py"))[1]) >= 5
    assert dfp.load_plan(tmp_path).coverage_share == 1 and (tmp_path / "report.html").is_file()


def test_each_of_two_dji_pilots_gets_a_route_and_a_sheet(printed_by, tmp_path):
    assert "see 100% of the area" in printed_by("dji_example.py")
    assert [len(Kmz(path).flown()) > 2 for path in tmp_path.glob("*.kmz")] == [True, True]
    assert (tmp_path / "report.html").read_text("utf-8").count('<article class="sheet">') == 2


def test_a_second_station_sees_behind_the_ridge(printed_by):
    one, two = map(float, re.findall(r"stations, ([\d.]+)% of the ground", printed_by("stations_example.py")))
    assert 45 < one < 55 and two == 100

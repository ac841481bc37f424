"""What is out of reach with no relays, against sampled lines of sight."""

import json
import math
import re
from dataclasses import replace

import pytest
from support.flight_rules import heights_above, samples
from support.sample_plans import owning_up, tour_plan

from drone_fleet_planner.cli.main import main
from drone_fleet_planner.records.plan_file import save_plan
from drone_fleet_planner.report import write_report
from drone_fleet_planner.scenario.loading import with_overrides


@pytest.mark.slow
def test_with_no_relays_the_stations_and_legs_out_of_reach_are_marked(tmp_path, capsys):
    plan = tour_plan()
    scenario = with_overrides(plan.scenario, {"radio.relays": False})
    plan = replace(plan, scenario=scenario, stations=plan.stations[:6], lanes=plan.lanes[:6])
    plan = replace(plan, return_heights_m=plan.return_heights_m[:6])

    def is_heard(point):
        line = (tuple(point), plan.ground_station)
        return math.dist(*line) <= 900 and heights_above(plan.ground, line, 2).min() > 0

    assert [station.id for station in plan.stations if not is_heard(station.pose.point)] == [3, 4]
    assert all(is_heard(point) for leg in plan.tours[0].legs for point in samples(leg, 20))

    formats = ("--format", "geojson", "--format", "qgc")
    assert main(["export", str(save_plan(owning_up(plan), tmp_path)), *formats, "--out", str(tmp_path)]) == 0
    assert "cannot reach stations 3, 4; part of legs 4-3, 3-4" in capsys.readouterr().err
    facts = [f["properties"] for f in json.loads((tmp_path / "plan.geojson").read_text())["features"]]
    assert {f["name"] for f in facts if f["kind"] in ("station", "leg") and f["out_of_reach"]} == {
        *("Station 3", "Station 4", "Leg from station 4 to 3", "Leg from station 3 to 4")
    }
    page = write_report(plan, None, tmp_path).read_text("utf-8")
    pins = page.split('<g class="pin ')[1:]
    assert [station for station, pin in enumerate(pins) if 'class="unheard"' in pin] == [3, 4]
    assert re.findall(r'class="unheard-leg c\d" data-tour="(\d)"', page) == ["1"]
    assert "cannot reach stations 3, 4" in page and page.count("<td>out of reach</td>") == 2

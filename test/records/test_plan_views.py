"""Views in plan.json: format 2, and edits by hand."""

import json
from pathlib import Path

import pytest
import shapely
from support.landscapes import flat, gimbal_settings

import drone_fleet_planner as dfp
from drone_fleet_planner.cli.main import main

VIEWS = (dfp.View(0.0, -45.0), dfp.View(180.0, -45.0), dfp.View(90.0, -90.0))
CYCLE_S = 3 * 3 + (180 + 90 + 90) / 30


def sweep_plan():
    area = shapely.box(280, 400, 320, 440) | shapely.box(280, 160, 320, 200)
    station = dfp.Station(0, dfp.Pose(300.0, 300.0, 215.0), views=VIEWS)
    scenario = gimbal_settings(coverage__revisit_s=30)
    return dfp.Plan(scenario, (station,), flat(600, 600, area=area), coverage_share=1.0, lower_bound=1)


def edited(tmp_path, change):
    path = dfp.save_plan(sweep_plan(), tmp_path)
    record = json.loads(path.read_text("utf-8"))
    change(record["stations"][0]["views"])
    path.write_text(json.dumps(record), "utf-8")
    return dfp.load_plan(path)


def test_views_and_the_revisit_time_are_stored(tmp_path):
    record = json.loads(dfp.save_plan(sweep_plan(), tmp_path).read_text("utf-8"))
    assert record["revisit_s"] == CYCLE_S
    assert record["stations"][0]["views"][1] == {"heading_deg": 180, "pitch_deg": -45}


def test_format_2_keeps_opening():
    plan = dfp.load_plan(Path(__file__).parent / "format_2")
    assert (plan.stations, plan.coverage_share, plan.revisit_s) == (sweep_plan().stations, 1, CYCLE_S)
    assert (plan.scenario.camera.max_pitch_deg, plan.scenario.coverage.revisit_s) == (30, 30)
    assert dfp.verify_plan(plan).passed


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda views: views.pop(1), "50.0000% of the area is seen"),
        (lambda views: views[2].update(pitch_deg=50), "a view at pitch 50"),
        (lambda views: views.extend(views), "takes 42.0 s over its 6 views"),
    ],
)
def test_edited_views_lose_the_claim_and_are_checked_as_they_stand(tmp_path, change, words):
    plan = edited(tmp_path, change)
    assert plan.coverage_share is None and "edited" in plan.warnings[0]
    assert words in " ".join(dfp.verify_plan(plan).failures)
    assert main(["verify", str(tmp_path)]) == 1


def test_a_view_that_the_gimbal_cannot_take_is_not_flown(tmp_path):
    with pytest.raises(dfp.InfeasibleError, match=r"camera\.max_pitch_deg"):
        dfp.simulate(edited(tmp_path, lambda views: views[0].update(pitch_deg=50)))


@pytest.mark.parametrize(
    "view", [{"heading_deg": "north"}, {"pitch_deg": -45}, {"heading_deg": 0, "pitch_deg": 400}, 7]
)
def test_a_damaged_view_is_named(tmp_path, view):
    with pytest.raises(dfp.InputError, match=r"stations\[0\]\.views\[3\]"):
        edited(tmp_path, lambda views: views.append(view))

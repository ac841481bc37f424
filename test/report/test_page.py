import re
from dataclasses import replace

import numpy as np
import pytest
from support.sample_plans import (
    bare_plan,
    ridge_plan,
    swap_mission,
    sweep_mission,
    sweep_plan,
    tour_plan,
    unplaced_plan,
)

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import path_length_m
from drone_fleet_planner.report import write_report
from drone_fleet_planner.scenario.loading import with_overrides


def visible_text(plan, mission, folder):
    page = write_report(plan, mission, folder).read_text("utf-8")
    body = page[page.index("<body") : page.index("<script")]
    return " ".join(re.sub("<[^>]*>", " ", body).split())


def test_the_answer_comes_first_and_needs_no_script(tmp_path):
    text = visible_text(ridge_plan(), swap_mission(ridge_plan()), tmp_path)
    top = text[: text.index("Map")]
    assert "4 drones see 87.65 % of 1.6 km² in a watch of 15 min." in top
    assert "3 cameras, 1 relay" in top
    assert "8.3 min at the planned coverage, reached after 1.7 min" in top
    assert "2 warnings Mind the mast. A drone was lost." in top
    assert "Drones 0 and 1 swap stations 0 and 1: completed" in text
    assert "behind the ridge 20,000 m²" in text
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_a_warning_has_its_kind_and_a_cure_apart_that_is_spelled_as_flags(tmp_path):
    finding = Finding(Kind.AIRSPACE, "It is high.", "Give <flight.max_agl_m=100> or <placement.drones=3>.")
    page = write_report(replace(bare_plan(), findings=(finding,)), None, tmp_path).read_text("utf-8")
    cure = '<span class="cure">Give --set flight.max_agl_m=100 or --drones 3.</span>'
    assert f'<li data-kind="airspace">It is high. {cure}</li>' in page


def test_the_station_table_has_what_the_plan_knows(tmp_path):
    agl_m = 1050 - float(ridge_plan().ground.height_at(400, 850))
    assert f"0 camera 34.298045 -118.190853 1,050 {agl_m:.0f} 30°" in visible_text(
        ridge_plan(), None, tmp_path
    )
    assert f"0 camera 400 850 1,050 {agl_m:.0f} 30°" in visible_text(unplaced_plan(), None, tmp_path)
    text = visible_text(bare_plan(), None, tmp_path)
    assert "0 camera 400 850 1,050 30°" in text
    assert "3 drones hold 3 stations." in text


def test_a_sweep_gives_its_aircraft_revisit_time_and_views(tmp_path):
    plan = replace(sweep_plan(), scenario=replace(sweep_plan().scenario, aircraft="mavic-3t"))
    text = visible_text(plan, sweep_mission(plan), tmp_path)
    # Four dwells of 3 s, and four quarter turns at 30 degrees a second.
    assert "4 Mavic 3T drones see 87.65 % of 1.6 km² every 24 s in a watch of 10 min." in text
    assert "In flight, some ground waited 100 s." in text
    assert "Revisit time 24 s 6 views, 1 to 4 to a camera. Longest wait in flight: 100 s" in text
    assert "Fresh share The share of the area seen within the last 30 s. The longest wait" in text
    assert "1,050 278 4 24 s" in text
    assert "0 1 120° \u221225° 6.0" in text
    assert "Pitch \u221290° to 30°" in text
    assert "meets the ground at 10° or more" in text


def test_a_touring_plan_counts_drones_and_says_that_relays_come_on_top(tmp_path):
    settings = {"placement.drones": 3, "relief.spares": 2, "wind.speed_m_s": 4, "wind.from_deg": 250}
    plan = replace(tour_plan(), scenario=with_overrides(tour_plan().scenario, settings))
    text, tour = visible_text(plan, None, tmp_path), plan.tours[0]
    lap_s, length_km = np.ceil(plan.lap_s(tour)), sum(map(path_length_m, tour.legs)) / 1000
    assert f"6 drones see 87.65 % of 1.6 km² every {lap_s:.0f} s." in text
    assert "That includes 1 radio relay and 2 spares, on top of the 3 asked for." in text
    assert "3 cameras, 1 relay, 2 spares; 6 stations" in text
    assert f"0 {lap_s:.0f} s {length_km:.1f} km 0 → 2 → 1" in text
    assert "Wind A steady 4 m/s from 250°" in text
    assert "unlimited" not in text
    calm = visible_text(tour_plan(), None, tmp_path)
    assert "Wind Still air" in calm and "on top of" not in calm


def test_tilted_stares_give_their_pitch_and_no_revisit_time(tmp_path):
    sweep, *others = sweep_plan().stations
    plan = replace(sweep_plan(), stations=(replace(sweep, views=sweep.views[1:2]), *others))
    text = visible_text(plan, None, tmp_path)
    assert "4 drones see 87.65 % of 1.6 km²." in text
    assert "Views 3 Each camera holds one, at a pitch of \u221290° to \u221225°" in text
    assert "1,050 278 120° \u221225°" in text
    assert "Revisit" not in text


def test_a_lone_station_and_a_mission_that_never_began(tmp_path):
    plan = replace(bare_plan(), stations=bare_plan().stations[:1])
    mission = replace(swap_mission(bare_plan()), lifetime_s=0.0, drones=(), swaps=(), events=(), coverage=())
    assert "1 drone holds 1 station." in visible_text(plan, None, tmp_path)
    assert "watch of 0 s" in visible_text(plan, mission, tmp_path)


def test_an_unwritable_folder_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write"):
        write_report(bare_plan(), None, tmp_path / "file")

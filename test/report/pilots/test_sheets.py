import html
import re
from dataclasses import replace

import pytest
from support.sample_plans import (
    for_aircraft,
    ridge_plan,
    sweep_plan,
    tour_plan,
    unplaced_plan,
    write_dji,
)
from support.wpml_reader import Kmz, replay

from drone_fleet_planner.report import wording, write_report
from drone_fleet_planner.scenario.grids import grid_reference

# From GeoTrans, through the Python package mgrs 1.6.
GRID_REFERENCES = [
    (38.8895, -77.0353, "18S UJ 23478 06483"),
    (34.3, -118.15, "11S LT 94172 96018"),
    (-33.8568, 151.2153, "56H LH 34900 52288"),
    (-0.001, -78.45, "17M QV 83845 99889"),
    (60.39, 5.32, "32V KN 97230 00510"),
    (78.22, 15.65, "33X WG 14813 83004"),
    (21.3, -157.85, "4Q FJ 19283 55784"),
    (-16.8, 179.99, "60K ZG 18722 40164"),
]


def sheets_card(plan, folder):
    page = write_report(plan, None, folder).read_text("utf-8")
    return page.partition('id="pilots"')[2].partition("</main>")[0]


def sheet_texts(plan, folder):
    sheets = re.findall("(?s)<article.*?</article>", sheets_card(plan, folder))
    return [html.unescape(" ".join(re.sub("<[^>]*>", " ", sheet).split())) for sheet in sheets]


@pytest.mark.parametrize(("lat", "lon", "reference"), GRID_REFERENCES)
def test_grid_references_are_those_of_another_program(lat, lon, reference):
    assert grid_reference(lat, lon) == reference


def test_spoken_forms_carry_when_they_round_and_the_poles_have_no_grid():
    assert wording.degrees_and_minutes(-33.9999999, 7.05) == "34° 00.000′ S, 7° 03.000′ E"
    assert wording.minutes_and_seconds(3716) == "62 min 00 s"
    assert wording.metres_and_feet(120) == "120 m (394 ft)"
    assert grid_reference(85, 0) == ""


def test_a_dji_sheet_agrees_with_its_mission_file(tmp_path):
    plan = for_aircraft(tour_plan(), battery__capacity_j=120_000)
    texts = sheet_texts(plan, tmp_path)
    for drone, (text, path) in enumerate(zip(texts, write_dji(plan, tmp_path), strict=True)):
        kmz = Kmz(path)
        route, heights_m = kmz.flown(), [waypoint.height_m for waypoint in kmz.flown()]
        lat_minutes, lon_minutes = map(
            float, re.search(r"own pad.*?34° (\S+)′ N, 118° (\S+)′ W", text).groups()
        )
        assert (34 + lat_minutes / 60, -118 - lon_minutes / 60) == pytest.approx(route[0][:2], abs=1e-5)
        assert f"between {min(heights_m):.0f} and {max(heights_m):.0f} m above the pad" in text
        assert path.name in text
        assert f"RTH Altitude {kmz.config['globalRTHHeight']:.0f} m" in text and "RTL_" not in text
        limit_m = int(re.search(r"Max Altitude, at least (\d+) m", text)[1])
        assert 0 < limit_m - max(*heights_m, kmz.config["globalRTHHeight"]) < 10
        lands = kmz.config["executeRCLostAction"] == "landing"
        assert ("Never press Return" in text) == ("(Smart) RTH Off" in text) == lands
        launch_s, arrival_s, turn_s, landed_s = (
            60 * int(m) + int(s) for m, s in re.findall(r"(\d+) min (\d+) s", text)
        )
        assert 30 * drone == launch_s < arrival_s < turn_s < landed_s
        assert 0.7 < replay(route)[1] / (landed_s - launch_s) < 1
        assert all(25 < int(share) < 75 for share in re.findall(r"\d{5} \d+ \d+ (\d+) %", text))
    assert len(texts) == 3 and "Never press Return" in texts[0]


@pytest.mark.parametrize(("sensor", "choice"), [("wide", "Wide at 1×"), ("thermal", "IR at 2×")])
def test_a_dji_sheet_names_a_zoom_that_the_camera_has_and_the_lenses_to_record(sensor, choice, tmp_path):
    plan = for_aircraft(tour_plan())
    camera = replace(plan.scenario.camera, sensor=sensor)
    text = sheet_texts(replace(plan, scenario=replace(plan.scenario, camera=camera)), tmp_path)[0]
    assert re.findall(r"\w+ at \d+×", text) == [choice] and "Record visible and IR" in text


@pytest.mark.parametrize(
    ("make_plan", "action", "ending"),
    [(tour_plan, "landing", "lands where it is"), (sweep_plan, "goBack", "returns by itself")],
)
def test_a_dji_sheet_says_what_follows_if_a_route_with_no_link_is_stopped(
    make_plan, action, ending, tmp_path
):
    plan = for_aircraft(make_plan(), radio__range_m=300)
    config = Kmz(write_dji(plan, tmp_path)[0]).config
    assert (config["exitOnRCLost"], config["executeRCLostAction"]) == ("goContinue", action)
    assert f"if an obstacle or a flight limit stops it, it {ending}" in sheet_texts(plan, tmp_path)[0]


def test_another_aircraft_gets_px4s_values_and_its_relay_a_sheet(tmp_path):
    plan = tour_plan()
    texts = sheet_texts(plan, tmp_path)
    for text, tour in zip(texts, plan.assignments, strict=True):
        assert f"RTL_RETURN_ALT {plan.return_heights_m[tour.stations[0]]:g} " in text and "RTH" not in text
    assert "COM_LOW_BAT_ACT 2" in texts[0] and "drone_3.plan" in texts[3]
    assert "v1.18 has no COM_IMB_PROP_ACT" in texts[0]


def test_the_report_says_why_there_are_no_sheets(tmp_path, monkeypatch):
    refused = sheets_card(for_aircraft(ridge_plan(), "mini-4-pro"), tmp_path)
    assert 'data-kind="autopilot"' in refused and "flown with DJI Fly" in refused
    assert "plan again with --aircraft mavic-3t" in refused
    assert sheets_card(unplaced_plan(), tmp_path) == ""
    monkeypatch.setattr("drone_fleet_planner.report.pilots.sheets.MOST_IN_A_REPORT", 3)
    assert "export writes these, as pilots.html" in sheets_card(ridge_plan(), tmp_path)

"""Every output gives each drone a return height, and a Return at that height is flown here by sampling."""

import csv
import json
import re
from dataclasses import replace
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import shapely
from support.flight_rules import heights_above, samples
from support.sample_plans import bare_plan, owning_up, tour_plan, write_qgc

from drone_fleet_planner.cli.main import main
from drone_fleet_planner.export.geojson import write_geojson
from drone_fleet_planner.export.geotiff import write_geotiff
from drone_fleet_planner.export.kml import write_kml
from drone_fleet_planner.export.spreadsheet import write_csv
from drone_fleet_planner.records.plan_file import save_plan
from drone_fleet_planner.report import write_report

KEYS = ("return_height_m", "return_hazards", "failsafe")


def from_csv(plan, folder):
    rows = csv.DictReader(write_csv(plan, folder).read_text().splitlines())
    return list({row["drone"]: row for row in rows}.values())


def from_geojson(plan, folder):
    features = json.loads(write_geojson(plan, folder).read_text())["features"]
    return [feature["properties"] for feature in features if feature["properties"]["kind"] == "pad"]


def from_kml(plan, folder):
    marks = ElementTree.parse(write_kml(plan, folder)).iterfind(".//{*}Placemark")
    pads = (mark for mark in marks if mark.findtext("{*}name").startswith("Pad"))
    return [
        {data.get("name"): data.findtext("{*}value") for data in pad.iterfind(".//{*}Data")} for pad in pads
    ]


def from_geotiff(plan, folder):
    with rasterio.open(write_geotiff(plan, folder)) as raster:
        return [{key: raster.tags().get(f"drone_{drone}_{key}", "") for key in KEYS} for drone in range(4)]


def from_missions(plan, folder):
    return [json.loads(path.read_text())["droneFleetPlanner"] for path in write_qgc(plan, folder)]


def from_report(plan, folder):
    card = write_report(plan, None, folder).read_text("utf-8").split('id="returns"')[1].split("</table>")[0]
    rows = re.findall(r"<tr[^>]*><td>\d+</td>" + "<td>(.*?)</td>" * 3, card)
    return [dict(zip(KEYS, (height, hazards, action), strict=True)) for height, action, hazards in rows]


@cache
def sampled_returns():
    """For each drone, the least height that clears the ground by 30 m, and whether it crosses the zone."""
    plan, found = tour_plan(), []
    for tour in plan.assignments:
        paths, pad = [*tour.legs, *(plan.lanes[k] for k in tour.stations)], plan.lanes[tour.stations[0]][0]
        lines = [((x, y, pad[2]), pad) for path in paths for x, y, _ in samples(path, 25)]
        least_m = 30 - min(heights_above(plan.ground, line, 4).min() for line in lines)
        found.append(
            (least_m, shapely.intersects(shapely.linestrings(np.array(lines)), plan.ground.no_fly).any())
        )
    return found


@pytest.mark.slow
@pytest.mark.parametrize("read", [from_csv, from_geojson, from_kml, from_geotiff, from_missions, from_report])
def test_the_height_clears_the_ground_and_a_crossed_zone_is_named(tmp_path, read):
    stored_with_none = replace(tour_plan(), return_heights_m=(), findings=())
    for facts, (least_m, crosses) in zip(read(stored_with_none, tmp_path), sampled_returns(), strict=True):
        # The height also clears the ground under a berth, and the relay's is over the steep ridge.
        assert least_m <= float(facts["return_height_m"]) < least_m + 45
        assert ("no-fly zone" in facts["return_hazards"]) == crosses
        assert facts["failsafe"] == ("land" if crosses else "return")
    assert {crosses for _, crosses in sampled_returns()} == {False, True}


def test_pilots_are_told_the_values_to_set(tmp_path, capsys):
    stored = save_plan(replace(owning_up(tour_plan()), return_heights_m=(), findings=()), tmp_path / "plan")
    assert main(["export", str(stored), "--format", "qgc", "--out", str(tmp_path)]) == 0
    said = capsys.readouterr()
    height_m = json.loads((tmp_path / "drone_1.plan").read_text())["droneFleetPlanner"]["return_height_m"]
    assert f"On drone 1, set RTL_RETURN_ALT={height_m:g}. Its Return crosses a no-fly zone" in said.out
    assert re.search("On drones 0, 1, 3, also set RTL_TYPE=0 .*NAV_RCL_ACT=3", said.out)
    assert re.search("On drone 2, also set RTL_TYPE=0 .*NAV_RCL_ACT=2", said.out)
    assert "would cross a no-fly zone" in said.err


def test_drones_that_start_aloft_have_no_return_height(tmp_path):
    assert "return" not in write_csv(bare_plan(), tmp_path).read_text()
    assert 'id="returns"' not in write_report(bare_plan(), None, tmp_path).read_text("utf-8")

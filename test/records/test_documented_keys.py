"""The manual's own tables of keys, properties and columns, against files that are really written."""

import csv
import json
import math
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
import shapely
from support.sample_plans import ridge_plan, swap_mission, tour_plan
from support.touring_fleets import touring_plan

from drone_fleet_planner import load_plan, save_mission, save_plan, simulate
from drone_fleet_planner.export.geojson import write_geojson
from drone_fleet_planner.export.spreadsheet import write_csv
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.terrain.ground import Ceiling, Reference

DOCS = Path(__file__).parents[2] / "docs"
NOT_KEYS = {"camera", "relay", "map", "AGL", "AMSL", "completed", "undone", "unfinished"}
"""The values, and the frame, that the manual also sets as code."""
DESCRIBED_ELSEWHERE = {"scenario", "digests", "outline", "area", "no_fly", "facts"}
"""The settings, checksums, GeoJSON geometries, and facts, which differ from one finding to the next."""


def section(page, title):
    return re.search(rf"^#+ {title}\n(.*?)(?=^#|\Z)", (DOCS / page).read_text("utf-8"), re.M | re.S)[1]


def rows(text):
    return [line.strip("|").split("|") for line in text.splitlines() if line.startswith("| `")]


def names(text):
    return [name for name in re.findall(r"`([\w.]+)(?:\[\])?`", text) if name not in NOT_KEYS]


def documented(title):
    """For each key in a table, the paths at which its row allows it to be."""
    for keys, meaning in rows(section("files.md", title)):
        first, *others = names(keys.replace("[]", ""))
        yield {first}
        yield from ({first[: first.rfind(".") + 1] + name} for name in others)
        parent = first[: first.rfind(".") + 1]
        yield from ({f"{first}.{name}", parent + name} for name in names(meaning))


def paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    inner = (paths(item, f"{prefix}{key}.") for key, item in value.items() if key not in DESCRIBED_ELSEWHERE)
    return {prefix + key for key in value}.union(*inner)


def read(path):
    return json.loads(Path(path).read_text("utf-8"))


def check_both_ways(title, records):
    written, promised = paths(records), list(documented(title))
    assert [places for places in promised if not places & written] == []
    listed = set().union(*promised)
    assert written - listed - {path.rpartition(".")[0] for path in listed} == set()


@pytest.fixture(scope="module")
def plans():
    """Between them they have one of everything."""
    plan = tour_plan()
    ceiling = Ceiling(shapely.box(0, 0, 100, 100), 3000.0, Reference.AMSL)
    roofed = replace(plan, ground=replace(plan.ground, ceilings=(ceiling,), credit="A credit."))
    unrelayed = with_overrides(plan.scenario, {"radio.relays": False})
    return [ridge_plan(), roofed, replace(plan, scenario=unrelayed)]


def test_plan_json_has_the_keys_of_its_table_and_no_others(plans, tmp_path):
    records = [read(save_plan(plan, tmp_path)) for plan in plans]
    check_both_ways("plan.json", records)


def test_mission_json_has_the_keys_of_its_table_and_no_others(tmp_path):
    missions = (simulate(touring_plan(mission__duration_s=30)), swap_mission(ridge_plan()))
    check_both_ways("mission.json", [read(save_mission(mission, tmp_path)) for mission in missions])


def test_a_tours_points_and_cycle_are_its_closed_path_and_its_lap(tmp_path):
    plan = touring_plan(flight__speed_m_s=10, flight__climb_m_s=10, flight__descent_m_s=10, flight__stop_s=0)
    record = read(save_plan(plan, tmp_path))
    # Each view takes 3 s, and a station with several turns once round in 12 s.
    for tour, visits_s in zip(record["tours"], (9 * 3 + 3 * 12, 10 * 3 + 3 * 12), strict=True):
        stations = [[record["stations"][k][axis] for axis in "xyz"] for k in tour["stations"]]
        assert [point for point in tour["points"] if point in stations] == [*stations, stations[0]]
        length_m = sum(math.dist(*step) for step in pairwise(tour["points"]))
        assert tour["cycle_s"] == pytest.approx(length_m / 10 + visits_s)
    assert record["revisit_s"] == max(tour["cycle_s"] for tour in record["tours"])


def test_a_tour_whose_legs_are_not_found_yet_claims_no_path_and_no_lap(tmp_path):
    plan = touring_plan()
    bare = replace(plan, tours=tuple(replace(tour, legs=()) for tour in plan.tours))
    assert {(len(t["points"]), t["cycle_s"]) for t in read(save_plan(bare, tmp_path))["tours"]} == {(0, None)}


def test_each_camera_drone_of_a_touring_plan_has_an_entry(tmp_path):
    plan = tour_plan()
    *_, alone = tours = read(save_plan(plan, tmp_path))["tours"]
    assert [tour["stations"] for tour in tours] == [[0, 2, 1], [4, 3], [5]]
    assert alone["points"] == [list(plan.stations[5].pose.point)] and alone["cycle_s"] > 0
    assert load_plan(tmp_path).tours == plan.tours


def test_geojson_has_the_properties_of_its_table(plans, tmp_path):
    written = {}
    for plan in plans:
        write_geojson(plan, tmp_path)
        for feature in read(tmp_path / "plan.geojson")["features"]:
            written.setdefault(feature["properties"]["kind"], set()).update(feature["properties"])
    text = section("files.md", "GeoJSON and KML")
    promised = {names(kind)[0]: {"name", *names(listed)} for kind, _, listed in rows(text)[1:]}
    facts = [names(row[0])[0] for row in rows(section("pilots.md", "Return heights and failsafes"))[:4]]
    promised["pad"].update(facts)
    promised["lane"].update(facts[:3])
    for kind in ("station", "leg", "lane"):
        promised[kind].add("out_of_reach")
    for kind in ("tour", "leg", "lane", "link"):
        promised[kind].add("vertex_alt_amsl_m")
    assert written.keys() == promised.keys()
    assert {kind: keys - written[kind] for kind, keys in promised.items() if keys - written[kind]} == {}


def test_the_csv_has_the_columns_of_its_section(plans, tmp_path):
    write_csv(plans[1], tmp_path)
    with (tmp_path / "stations.csv").open(encoding="utf-8") as file:
        columns = next(csv.reader(file))
    facts = [names(row[0])[0] for row in rows(section("pilots.md", "Return heights and failsafes"))[:3]]
    assert set(columns) == {*names(section("files.md", "CSV")), *facts, "terrain_credit"} - {"stations.csv"}

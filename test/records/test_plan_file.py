import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.stored_records import small_plan
from support.sweeping_fleets import sweeping_plan

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.planning.preparation import ready_to_fly
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.plan_file import load_plan, save_plan
from drone_fleet_planner.records.serialization import fields_of
from drone_fleet_planner.records.stored_findings import findings_in


def assert_same(loaded, plan):
    assert {**fields_of(loaded), "ground": 0} == {**fields_of(plan), "ground": 0}
    assert {**fields_of(loaded.ground), "heights_m": 0} == {**fields_of(plan.ground), "heights_m": 0}
    assert np.array_equal(loaded.ground.heights_m, plan.ground.heights_m, equal_nan=True)


def edited(folder, change):
    path = save_plan(small_plan(), folder)
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))
    return path


@pytest.mark.parametrize("base_m", [100.0, 100.1])
def test_a_copied_folder_gives_the_same_plan(tmp_path, base_m):
    save_plan(small_plan(base_m), tmp_path / "here")
    shutil.move(tmp_path / "here", tmp_path / "là bas")
    assert_same(load_plan(tmp_path / "là bas"), small_plan(base_m))


def test_the_contract(tmp_path):
    record = json.loads(save_plan(small_plan(), tmp_path).read_text(), parse_constant=pytest.fail)
    assert (record["format_version"], record["coverage_share"], record["lower_bound"]) == (3, 0.9375, 1)
    place = {
        "x": 0,
        "y": 0,
        "z": 400,
        "heading_deg": 30,
        "lat": 46,
        "lon": 8,
        "alt_amsl_m": 400,
        "alt_agl_m": 300,
    }
    assert record["stations"][0] == pytest.approx({"id": 0, "role": "camera", **place})


def test_bare_stations(tmp_path):
    plan = Plan(small_plan().scenario, small_plan().stations)
    station = json.loads(save_plan(plan, tmp_path).read_text())["stations"][0]
    assert (station["lat"], station["lon"], station["alt_agl_m"]) == (None, None, None)
    assert fields_of(load_plan(tmp_path)) == fields_of(plan)


def test_the_same_plan_gives_the_same_bytes(tmp_path):
    first = save_plan(small_plan(), tmp_path / "a")
    assert save_plan(load_plan(first), tmp_path / "b").read_bytes() == first.read_bytes()


def test_hand_edits_count(tmp_path):
    plan = small_plan()
    moved = load_plan(edited(tmp_path, lambda record: record["stations"][1].update(z=150)))
    assert moved.stations[1].pose.z == 150 and moved.findings_of(Kind.EDITED)
    fewer = load_plan(edited(tmp_path, lambda record: record["stations"].pop(0)))
    assert fewer.stations == tuple(replace(station, id=station.id - 1) for station in plan.stations[1:])
    assert fewer.lanes == plan.lanes[1:]
    more = load_plan(edited(tmp_path, lambda record: record["stations"].append({"x": 1, "y": 2, "z": 300})))
    assert more.stations[2].pose == (1, 2, 300, 0) and more.stations[3].is_relay and more.lanes == ()
    respelled = load_plan(edited(tmp_path, lambda record: record["stations"][0].update(z=400, remark="mine")))
    assert_same(respelled, plan)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda record: record.update(format_version=4), "Upgrade"),
        (lambda record: record.pop("format_version"), "not a plan"),
        (lambda record: record.pop("stations"), "stations must be a list"),
        (
            lambda record: record["stations"][1].update(x=float("nan")),
            "stations[1].x must be a finite number",
        ),
        (lambda record: record["stations"][1].update(lat=46.5), "change x, y and z"),
        (lambda record: record["scenario"]["camera"].update(fov_deg=0), "camera.fov_deg must be"),
        (lambda record: record["ground"].update(sha256="0"), "checksums differ"),
        (lambda record: record["ground"].update(file="../a.npz"), "ground.file"),
        (lambda record: record["ground"].update(file="ground-000000000000.npz"), "whole folder"),
        (lambda record: record["ground"].update(grid_to_map=[0] * 6), "grid_to_map"),
        (lambda record: record["ground"]["georeference"].update(crs_wkt="?"), "georeference"),
    ],
)
def test_damage_is_named(tmp_path, change, words):
    with pytest.raises(InputError) as caught:
        load_plan(edited(tmp_path, change))
    assert words in str(caught.value)


def test_a_failed_save_leaves_the_old_plan_whole(tmp_path, monkeypatch):
    save_plan(small_plan(), tmp_path)
    before, write_bytes = sorted(tmp_path.iterdir()), Path.write_bytes

    def fill_the_disk(path, data):
        if path.name.endswith("plan.json"):
            write_bytes(path, data[:100])
            raise OSError(28, "No space left on device")
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(InputError, match="No space"):
        save_plan(small_plan(base_m=50.0), tmp_path)
    assert_same(load_plan(tmp_path), small_plan())
    assert sorted(tmp_path.iterdir()) == before


def test_old_ground_goes_once_no_plan_needs_it(tmp_path):
    shutil.copy(save_plan(small_plan(10.0), tmp_path), tmp_path / "kept.json")
    save_plan(small_plan(20.0), tmp_path)
    save_plan(small_plan(30.0), tmp_path)
    assert len(list(tmp_path.glob("*.npz"))) == 2
    assert_same(load_plan(tmp_path / "kept.json"), small_plan(10.0))


def test_format_1_keeps_opening():
    plan, made = load_plan(Path(__file__).parent / "format_1"), small_plan()
    assert (plan.stations, plan.lanes, plan.unseen, plan.warnings) == (
        made.stations,
        made.lanes,
        made.unseen,
        made.warnings,
    )
    assert (plan.title, plan.scenario.flight.max_agl_m, plan.ground.height_at(200, 100)) == (
        "Crête <1>",
        400,
        112,
    )
    assert plan.ground.georeference.to_lat_lon(0, 0) == pytest.approx((46, 8))


def test_findings_are_stored_whole_and_a_later_releases_kind_is_a_note(tmp_path):
    finding = Finding(Kind.RETURN, "High.", "Lower <flight.max_agl_m>.", {"drones": (0, 2), "agl_m": 1.5})
    path = save_plan(replace(small_plan(), findings=(finding,)), tmp_path)
    assert load_plan(path).findings == (finding,)
    assert json.loads(path.read_bytes())["warnings"] == ["High. Lower flight.max_agl_m."]
    path.write_bytes(path.read_bytes().replace(b'"kind": "return"', b'"kind": "icing"'))
    assert load_plan(path).findings == (replace(finding, kind=Kind.NOTE),)


def test_an_old_plans_warnings_of_returns_are_not_given_twice_when_it_is_flown():
    stored = load_plan(Path(__file__).parent / "format_3")
    stale = "An autopilot's own straight Return may pass near another drone: drone 99."
    findings = findings_in({"warnings": [stale, "A note."]})
    warnings = ready_to_fly(replace(stored, findings=findings)).warnings
    assert "A note." in warnings and stale not in warnings


def test_an_old_plans_other_warnings_are_not_given_twice_either():
    plan = ready_to_fly(sweeping_plan(coverage__revisit_s=25, flight__min_agl_m=105))
    assert plan.findings_of(Kind.REVISIT) and plan.findings_of(Kind.AIRSPACE)
    stored = replace(plan, findings=findings_in({"warnings": list(plan.warnings)}))
    assert ready_to_fly(stored).warnings == plan.warnings

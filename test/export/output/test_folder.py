"""What an export leaves in its folder."""

import json
import os
import zipfile
from dataclasses import replace

import pytest
from support.sample_plans import for_aircraft, owning_up, ridge_plan, tour_plan

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.cli.main import main
from drone_fleet_planner.export import dji
from drone_fleet_planner.export.gazebo.world import write_world
from drone_fleet_planner.export.geojson import write_geojson
from drone_fleet_planner.export.geotiff import write_geotiff
from drone_fleet_planner.export.kml import write_kml
from drone_fleet_planner.export.qgc import missions as qgc
from drone_fleet_planner.export.spreadsheet import write_csv
from drone_fleet_planner.records.plan_file import save_plan

WRITERS = pytest.mark.parametrize("writer", [dji, qgc], ids=["dji", "qgc"])
GIS_WRITERS = {
    "plan.geojson": write_geojson,
    "plan.kml": write_kml,
    "coverage.tif": write_geotiff,
    "stations.csv": write_csv,
}


def fleet():
    return owning_up(for_aircraft(tour_plan(), flight__max_agl_m=400))


def lone():
    plan = for_aircraft(ridge_plan(), flight__max_agl_m=400)
    return owning_up(replace(plan, stations=plan.stations[:1], lanes=plan.lanes[:1]))


def named(plan, title):
    return replace(plan, scenario=replace(plan.scenario, name=title))


def held(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def export(tmp_path_factory):
    def run(plan, folder, *formats):
        stored = save_plan(plan, tmp_path_factory.mktemp("plan"))
        return main(["export", str(stored), "--out", str(folder), *(f"--format={name}" for name in formats)])

    return run


@WRITERS
@pytest.mark.parametrize("earlier", [dji, qgc], ids=["after dji", "after qgc"])
def test_the_missions_of_a_larger_fleet_with_more_batteries_are_removed(earlier, writer, tmp_path, caplog):
    before = earlier.write_missions(fleet(), tmp_path, flights=2)
    (path,) = writer.write_missions(lone(), tmp_path)
    assert len(before) > 4 and list(tmp_path.iterdir()) == [path]
    removal = caplog.records[-1].msg
    assert removal.kind == Kind.FILES_REMOVED and before[-1].name in removal.cause


@WRITERS
def test_fewer_batteries_of_the_same_plan_leave_no_more_and_no_old_sheet(writer, export, tmp_path):
    assert export(fleet(), tmp_path, "dji") == 0
    writer.write_missions(fleet(), tmp_path, flights=3)
    paths = writer.write_missions(fleet(), tmp_path)
    assert set(tmp_path.iterdir()) == set(paths)


def test_missions_that_name_no_plan_are_removed_under_their_old_names(export, tmp_path):
    for name in ("drone_0.kmz", "drone_5_battery_2.kmz"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part in ("template.kml", "waylines.wpml"):
                archive.writestr(zipfile.ZipInfo(f"wpmz/{part}"), "<wpml:fileSuffix>drone0</wpml:fileSuffix>")
    (tmp_path / "drone_9.plan").write_text(json.dumps({"groundStation": "drone_fleet_planner"}, indent=2))
    assert export(lone(), tmp_path, "dji") == 0
    assert sorted(held(tmp_path)) == ["drone-0.kmz", "pilots.html"]


@WRITERS
@pytest.mark.parametrize(
    "name", ["drone_0.plan", "drone-7.kmz", "drone_0 (1).KMZ", "Drone 2 new.plan", "pilots.html"]
)
def test_a_file_of_the_users_that_looks_like_a_mission_is_named_and_kept(writer, name, tmp_path):
    qgc.write_missions(fleet(), tmp_path)
    (tmp_path / name).write_text('{"groundStation": "QGroundControl"}')
    before = held(tmp_path)
    with pytest.raises(InputError, match="Move") as refusal:
        writer.write_missions(lone(), tmp_path)
    assert refusal.value.finding.facts == {"path": str(tmp_path / name)}
    assert name in str(refusal.value) and held(tmp_path) == before


def test_a_route_that_another_program_packed_again_is_not_ours(tmp_path):
    (path,) = dji.write_missions(lone(), tmp_path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    with pytest.raises(InputError, match=path.name):
        dji.write_missions(lone(), tmp_path)


def test_the_users_other_files_and_copies_stay(tmp_path):
    (path,) = qgc.write_missions(lone(), tmp_path)
    own = {"area.kmz": b"area", "yesterday.plan": path.read_bytes(), "plan.kml": b"<kml/>", "a.sdf": b"world"}
    for name, content in own.items():
        (tmp_path / name).write_bytes(content)
    dji.write_missions(fleet(), tmp_path)
    assert own.items() <= held(tmp_path).items() and "drone_0.plan" not in held(tmp_path)


@pytest.mark.parametrize(("name", "write"), [*GIS_WRITERS.items(), ("ridge_terrain.jpg", write_world)])
def test_no_format_overwrites_a_file_of_the_users_but_each_replaces_its_own(name, write, tmp_path):
    (tmp_path / name).write_text("x,y,z\n")
    with pytest.raises(InputError, match=name):
        write(lone(), tmp_path)
    assert held(tmp_path) == {name: b"x,y,z\n"}
    (tmp_path / name).unlink()
    write(fleet(), tmp_path)
    before = held(tmp_path)
    write(lone(), tmp_path)
    assert held(tmp_path).keys() == before.keys() and held(tmp_path) != before


def test_a_world_replaces_one_of_another_name(tmp_path):
    write_world(named(lone(), "monday"), tmp_path)
    write_world(named(lone(), "tuesday"), tmp_path)
    assert len(held(tmp_path)) == 4 and all(name.startswith("tuesday") for name in held(tmp_path))


def test_formats_of_one_plan_gather_and_those_of_another_plan_go(export, tmp_path):
    assert export(lone(), tmp_path, "dji", "gazebo") == 0
    assert export(lone(), tmp_path, "kml", "geojson", "geotiff", "csv") == 0
    assert export(lone(), tmp_path, "csv") == 0
    assert len(held(tmp_path)) == 10
    write_csv(fleet(), tmp_path)
    assert list(held(tmp_path)) == ["stations.csv"]


def test_a_refusal_of_one_format_leaves_the_folder_as_it_was(export, tmp_path, capsys):
    assert export(lone(), tmp_path, "dji", "csv") == 0
    before = held(tmp_path)
    capsys.readouterr()
    assert export(for_aircraft(fleet(), "x500"), tmp_path, "csv", "kml", "dji") == 1
    assert not capsys.readouterr().out
    with pytest.raises(InfeasibleError):
        qgc.write_missions(for_aircraft(fleet(), battery__capacity_j=5000), tmp_path)
    assert held(tmp_path) == before


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("is_new", [False, True])
def test_a_failure_half_way_leaves_the_folder_as_it_was(failure, is_new, tmp_path, monkeypatch):
    qgc.write_missions(fleet(), tmp_path, flights=2)
    before, move, failures = held(tmp_path), os.replace, [failure]
    folder = tmp_path / "new" / "deeper" if is_new else tmp_path

    def move_or_fail(source, target):
        if target == folder / "drone_2.plan" and failures:
            raise failures.pop()
        move(source, target)

    monkeypatch.setattr(os, "replace", move_or_fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        qgc.write_missions(owning_up(ridge_plan()), folder)
    assert held(tmp_path) == before

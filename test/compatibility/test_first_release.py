"""Programs written against the first release keep working. first_release.json lists what it offered.

That file is a record: add to the product freely, but never edit the record to make a test pass.
"""

import json
from pathlib import Path

import pytest
from support import public_surface as now
from support.landscapes import FIXED_CAMERA

import drone_fleet_planner as dfp

THEN = json.loads(Path(__file__).with_name("first_release.json").read_text("utf-8"))
# PX4 was measured to stray further than the old margin. CHANGELOG.md has the other two.
CORRECTED_IN_FIELD = {"coverage.heading_margin_deg": 4, "camera.fov_deg": 70, "flight.max_agl_m": 120}


@pytest.mark.parametrize("path", THEN["callables"])
def test_each_documented_import_works_with_the_same_arguments(path):
    found, then = now.find(path), THEN["callables"][path]
    assert callable(found)
    if then is None:  # the manual named it, but did not give its arguments
        return
    arguments = now.arguments_of(found)
    positional = [name for name in then if not name.startswith("*")]
    assert [name.rstrip("=") for name in arguments[: len(positional)]] == [n.rstrip("=") for n in positional]
    assert {name for name in then if name.endswith("=")} <= set(arguments)
    assert all(name.endswith("=") for name in arguments if name not in then)


def test_a_pose_unpacks_to_four_values():
    x, y, z, heading_deg = dfp.Pose(1, 2, 3)
    assert (x, y, z, heading_deg) == (1, 2, 3, 0)


def test_every_flag_takes_what_it_took():
    flags = now.flags()
    assert [flag for flag in THEN["flags"] if flag not in flags] == []
    for flag, choices in THEN["flags"].items():
        assert not flags[flag] or (choices and set(choices) <= set(flags[flag])), flag


@pytest.mark.parametrize("name", THEN["scenario_keys"])
def test_each_scenario_key_takes_what_it_took_and_means_the_same(name):
    then, key = THEN["scenario_keys"][name], json.loads(json.dumps(now.scenario_keys()[name]))
    assert key["kind"] == then["kind"]
    assert key["low"] is None or key["low"] <= then["low"]
    assert key["high"] is None or key["high"] >= then["high"]
    assert set(then["choices"]) <= set(key["choices"])
    assert (key["paper"], key["field"]) == (then["paper"], CORRECTED_IN_FIELD.get(name, then["field"]))


def test_a_straight_down_plan_is_still_written_as_the_first_release_reads_it(tmp_path):
    stations = (dfp.Station(0, dfp.Pose(0.0, 0.0, 100.0)),)
    stored = json.loads(
        dfp.save_plan(
            dfp.Plan(dfp.load_scenario(profile="field", overrides=FIXED_CAMERA), stations), tmp_path
        ).read_text()
    )
    sections = {
        name: part if isinstance(part, dict) else {"": part} for name, part in stored["scenario"].items()
    }
    keys = {f"{name}.{key}".rstrip(".") for name, part in sections.items() for key in part}
    assert (stored["format_version"], keys) == (1, set(THEN["scenario_keys"]))


@pytest.mark.parametrize("name", THEN["interfaces"])
def test_each_message_and_service_keeps_its_fields_in_order(name):
    then = THEN["interfaces"][name]
    assert [line for line in now.interface_lines()[name] if line in then] == then

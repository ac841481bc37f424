import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.stored_records import small_mission, small_plan

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.records.mission_file import load_mission, save_mission
from drone_fleet_planner.records.plan_file import save_plan


def test_a_mission_comes_back_and_follows_the_contract(tmp_path):
    record = json.loads(save_mission(small_mission(), tmp_path).read_text())
    assert load_mission(tmp_path) == small_mission()
    figures = [record[key] for key in ("format_version", "lifetime_s", "limit_s", "covered_s", "utilisation")]
    assert figures == [1, 60, 75, 55.5, 0.8]
    assert (record["swaps"][0]["time_s"], record["swaps"][0]["drones"]) == (20, [0, 1])
    assert (record["drones"][0]["id"], record["drones"][0]["energy_left_j"]) == (0, 150)


def test_the_json_is_strict(tmp_path):
    path = save_mission(replace(small_mission(), limit_s=math.inf, batteries_used=np.int64(2)), tmp_path)
    assert json.loads(path.read_text(), parse_constant=pytest.fail)["limit_s"] is None
    assert math.isnan(load_mission(path).limit_s) and load_mission(path).batteries_used == 2


def test_other_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="no mission at"):
        load_mission(tmp_path)
    with pytest.raises(InputError, match="not a mission: lifetime_s is missing"):
        load_mission(save_plan(small_plan(), tmp_path))
    path = save_mission(small_mission(), tmp_path)
    text = path.read_text()
    for content, words in [
        (text[:200], "damaged"),
        (text.replace('"format_version": 1', '"format_version": 2'), "Upgrade"),
        (text.replace("[-1, 0]", "[0]"), "differ in length"),
    ]:
        path.write_text(content)
        with pytest.raises(InputError, match=words):
            load_mission(path)


def test_format_1_keeps_opening():
    assert load_mission(Path(__file__).parent / "format_1") == small_mission()

import csv
import math

import numpy as np
import pytest
from matplotlib.image import imread

import drone_fleet_planner as dfp
from drone_fleet_planner.cli.main import main


@pytest.fixture
def valley(tmp_path):
    """A strip of 3 km that no two places see."""
    np.save(tmp_path / "valley.npy", np.full((11, 101), 200.0))
    terrain = ["--terrain", str(tmp_path / "valley.npy"), "--set", "terrain.size_m=3000,300"]
    return [
        "tradeoff",
        *terrain,
        "--aircraft",
        "mavic-3t",
        "--effort",
        "0.05",
        "--out",
        str(tmp_path / "out"),
    ]


@pytest.mark.slow
def test_each_row_has_a_plan_that_keeps_the_watch_on_its_batteries(valley, tmp_path, capsys):
    assert main([*valley, "--drones", "2", "--hours", "0.7", "--set", "radio.relays=false"]) == 0
    with open(tmp_path / "out" / "tradeoff.csv", encoding="utf-8") as file:
        one, two = rows = [{key: float(text) for key, text in row.items()} for row in csv.DictReader(file)]
    assert two["revisit_s"] < 0.6 * one["revisit_s"]
    printed = capsys.readouterr().out.splitlines()
    for drones, row in enumerate(rows, 1):
        assert row["drones"] == drones and row["coverage_share"] == 1
        # 42 minutes outlast one battery of 38 and not two, and the change makes some ground wait.
        assert row["batteries"] == 2 * drones
        assert row["longest_wait_s"] > row["revisit_s"]
        assert f"{row['revisit_s']:.0f} s" in printed[drones]
        plan = dfp.load_plan(tmp_path / "out" / f"drones_{drones}")
        assert plan.camera_drones == drones and math.ceil(plan.revisit_s) == row["revisit_s"]
    assert dfp.simulate(plan).lifetime_s > 0.7 * 3600
    assert imread(tmp_path / "out" / "tradeoff.png").std() > 0


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (["--revisit", "60"], "Leave --revisit out"),
        (["--set", "placement.tours=false"], "Leave placement.tours true"),
        (["--set", "launch.from_ground=false"], "launch.from_ground=true"),
    ],
)
def test_a_request_that_leaves_nothing_to_compare_is_refused(valley, tmp_path, capsys, words, cure):
    assert main([*valley, *words]) == 2
    assert cure in capsys.readouterr().err and not (tmp_path / "out").exists()

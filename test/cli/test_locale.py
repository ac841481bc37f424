"""Commands on a computer whose locale knows only ASCII."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support.sample_plans import owning_up, ridge_plan

from drone_fleet_planner import save_plan

pytestmark = pytest.mark.slow

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
SITE = ("--terrain", "crête.npy", "--set", "terrain.size_m=300", "--profile", "paper", "--effort", "0.01")


def typed(folder, environment, *words):
    np.save(folder / "crête.npy", np.full((11, 11), 100.0))
    command = [sys.executable, "-m", "drone_fleet_planner", *words]
    done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout.decode("ascii")


def check_the_files(folder):
    assert "<title>crête" in (folder / "report.html").read_text("utf-8")
    assert json.loads((folder / "plan.json").read_text("utf-8"))["ground"]["name"] == "crête"


@pytest.mark.parametrize("locale", [ASCII, {"PYTHONIOENCODING": "ascii"}], ids=["locale", "output"])
def test_commands_print_what_they_can_and_write_utf_8(tmp_path, locale):
    environment = {**os.environ, **locale}
    assert "0.09 km" in typed(tmp_path, environment, "plan", *SITE, "--out", "été")
    check_the_files(tmp_path / "été")
    assert "0.09 km" in typed(tmp_path, environment, "simulate", "été", "--hours", "0.002", "--out", "flown")
    check_the_files(tmp_path / "flown")


def test_so_does_an_export(tmp_path):
    save_plan(owning_up(ridge_plan()), tmp_path)
    typed(tmp_path, {**os.environ, **ASCII}, "export", ".", "--set=name=crête", "--format=kml", "--out=maps")
    assert "crête" in (tmp_path / "maps" / "plan.kml").read_text("utf-8")


def test_so_do_the_processes_of_a_run(tmp_path):
    from support.ros_fleet import PATIENCE_S, environment_for, own_domain

    typed(tmp_path, {**os.environ, **ASCII}, "plan", *SITE, "--out", "plan")
    words = (
        "plan",
        "--hours",
        "0.002",
        "--processes",
        "1",
        "--start-wait",
        str(PATIENCE_S),
        "--out",
        "flown",
    )
    with own_domain() as domain:
        assert "0.09 km" in typed(tmp_path, {**environment_for(domain), **ASCII}, "run", *words)
    check_the_files(tmp_path / "flown")


def test_a_name_that_the_locale_cannot_pass_to_ros_is_refused_with_the_cure(tmp_path):
    command = [sys.executable, "-m", "drone_fleet_planner.ros", "monitor", "--ros-args", "-p", "out:=été"]
    done = subprocess.run(
        command, env={**os.environ, **ASCII}, cwd=tmp_path, capture_output=True, timeout=600
    )
    assert done.returncode == 2 and b"PYTHONUTF8=1" in done.stderr

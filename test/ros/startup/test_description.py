import argparse
import math
import shutil

import pytest

from drone_fleet_planner.app.request import scenario_for
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.cli.main import main
from drone_fleet_planner.ros import interfaces
from drone_fleet_planner.ros.signals import CRASHED
from drone_fleet_planner.ros.startup import discovery as reach
from drone_fleet_planner.ros.startup.description import add_fleet_arguments, fleet_processes
from drone_fleet_planner.ros.startup.parameters import PlannerParameters


def described(*words):
    parser = argparse.ArgumentParser()
    add_fleet_arguments(parser)
    return {process.name: process for process in fleet_processes(parser.parse_args(words))}


@pytest.mark.parametrize("count", [1, 3, 7])
def test_every_drone_of_any_fleet_has_exactly_one_process(count):
    shares = [p.parameters for p in described("--processes", str(count)).values() if p.role == "drones"]
    assert sorted(drone for p in shares for drone in range(p.drone, 20, p.stride)) == list(range(20))


def test_the_processes_share_a_mission_id_that_the_next_run_does_not():
    first, second = ({p.parameters.mission_id for p in described().values()} for _ in range(2))
    assert len(first) == len(second) == 1
    assert first != second


def test_flags_reach_the_planner_as_settings():
    planner = described("--terrain", "a, b.tif", "--terrain", "c.tif", "--hours", "2", "--instant-swaps")[
        "planner"
    ]
    assert planner.parameters.terrain == ("a, b.tif", "c.tif")
    assert set(planner.parameters.set) == {"mission.duration_s=7200.0", "mission.instant_swaps=True"}


def test_the_aircraft_reaches_the_planner_by_flags_or_by_its_own_parameters():
    flags = ["--aircraft", "Mavic 3T", "--camera", "thermal", "--task", "detect-person", "--revisit", "60"]
    named = PlannerParameters(aircraft="mavic-3t", camera="thermal", task="detect-person", revisit_s=60.0)
    scenario = scenario_for(named.request())
    assert scenario == scenario_for(described(*flags)["planner"].parameters.request())
    assert (scenario.camera.width_px, scenario.camera.px_per_m, scenario.coverage.revisit_s) == (640, 2.7, 60)


@pytest.mark.parametrize(("given", "revisit_s"), [({}, 60), ({"revisit_s": 0.0}, 0)])
def test_a_revisit_time_of_zero_is_not_taken_for_none(given, revisit_s):
    request = PlannerParameters(profile="field", **given).request()
    assert scenario_for(request).coverage.revisit_s == revisit_s


def test_a_parameter_that_disagrees_with_set_is_refused():
    with pytest.raises(InputError, match="given twice"):
        PlannerParameters(set=("coverage.revisit_s=30",), revisit_s=0.0).request()


def test_the_least_revisit_time_reaches_the_planner():
    by_flag = described("--revisit", "least", "--drones", "2")["planner"].parameters
    for parameters in (by_flag, PlannerParameters(revisit_s=math.inf, set=("placement.drones=2",))):
        assert scenario_for(parameters.request()).coverage.revisit_s == math.inf


@pytest.mark.parametrize("name", ["planner", "monitor"])
def test_no_death_on_the_ground_ends_real_vehicles_processes_but_a_refusal_does(name):
    process = described("--backend", "px4")[name]
    assert [process.ends_all(status) for status in (-9, CRASHED, 0, 2)] == [False, False, True, True]
    assert [process.ends_all(status, restarts=1) for status in (0, 1)] == [True, False]


@pytest.mark.parametrize(
    ("words", "cure"), [("status --wait 0", "--wait must be"), ("recall --wait nan", "--wait must be")]
)
def test_an_operators_command_checks_its_wait(words, cure, capsys):
    assert main(words.split()) == 2
    assert cure in capsys.readouterr().err


def test_simulated_autopilots_imply_the_px4_backend():
    processes = described("--px4-sitl", "PX4", "--processes", "1")
    assert processes["planner"].parameters.backend == processes["drones_0"].parameters.backend == "px4"
    assert processes["drones_0"].respawn and processes["drones_0"].parameters.sitl
    assert processes["autopilots"].flies_real_vehicles
    assert processes["autopilots"].parameters.folder == "PX4"


@pytest.mark.parametrize(
    ("variable", "value"), [("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp"), (reach.PROFILE, "mine.xml")]
)
def test_the_users_own_dds_is_left_alone_but_for_its_range(variable, value, monkeypatch):
    monkeypatch.setenv(variable, value)
    monkeypatch.setenv(reach.RANGE, "SUBNET")
    monkeypatch.setenv("ROS_STATIC_PEERS", "another-host")
    assert reach.network_environment(False) == {reach.RANGE: "LOCALHOST", "ROS_STATIC_PEERS": ""}
    assert reach.network_environment(True) == {reach.RANGE: "SUBNET"}


@pytest.mark.parametrize(
    ("words", "status", "cure"),
    [
        ("--speed 0", 2, "Keep --speed from"),
        ("--speed nan", 2, "Keep --speed from"),
        ("--backend px4 --speed 4", 2, "real time"),
        ("--processes 100", 2, "Keep --processes from"),
        ("--start-wait -1", 2, "Give --start-wait a number"),
        ("--backend topics --speed 4", 2, "--clock outside"),
        ("--clock outside --speed 4", 2, "sets the pace"),
        ("--namespace 1st", 2, "Begin with a letter"),
        ("--gazebo", 2, "--px4-sitl FOLDER"),
        ("--set speed", 2, "KEY=VALUE"),
        ("--set radio.rate=1", 2, "radio.rate_bps"),
        ("--aircraft mavic3t", 2, "Did you mean mavic-3t?"),
        ("--rviz", 1, "ros-jazzy-rviz2"),
    ],
)
def test_what_cannot_be_started_is_refused_at_once(words, status, cure, monkeypatch, capsys):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert main(["run", *words.split()]) == status
    assert cure in capsys.readouterr().err


def test_without_ros_run_names_simulate(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(interfaces, "find_spec", lambda name: None)
    assert main(["run", "--out", str(tmp_path)]) == 1
    assert "drone-fleet simulate" in capsys.readouterr().err


def test_missing_build_tools_are_named_before_anything_is_built(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(interfaces, "find_spec", lambda name: name == "rclpy" or None)
    monkeypatch.setattr(shutil, "which", lambda name: name if name == "make" else None)
    monkeypatch.setenv("DRONE_FLEET_CACHE", str(tmp_path / "cache"))
    assert main(["run", "--out", str(tmp_path)]) == 1
    assert "a C++ compiler and CMake" in capsys.readouterr().err
    assert not (tmp_path / "cache").exists()

"""The launch files, under the real `ros2` command."""

import os
import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from support.ros_fleet import (
    PATIENCE_S,
    environment_for,
    own_domain,
    processes_in,
    running,
    stations_file,
    wait_for,
)

from drone_fleet_planner.records.mission_file import load_mission


def is_installed():
    asking = ["ros2", "pkg", "prefix", "drone_fleet_planner"]
    return shutil.which("ros2") and subprocess.run(asking, capture_output=True).returncode == 0


pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not is_installed(),
        reason="needs the `ros2` command, which the wheels lack, and a colcon build: run `colcon test`",
    ),
]


@pytest.fixture
def environment(tmp_path):
    with own_domain() as domain:
        before = processes_in(domain)
        yield {**environment_for(domain), "ROS_LOG_DIR": str(tmp_path / "logs")}
        wait_for(lambda: set(processes_in(domain)) <= set(before), "every process to end")


def launch(file, *arguments):
    return ["ros2", "launch", "drone_fleet_planner", file, *arguments]


def ros2(environment, *words):
    done = subprocess.run(
        ["ros2", *words], env=environment, capture_output=True, text=True, timeout=PATIENCE_S
    )
    return done.stdout + done.stderr


def test_a_fleet_and_a_lone_drone_are_launched_watched_and_recalled(tmp_path, environment):
    settings = "set:=radio.rate_bps=1e4 battery.capacity_j=1e6"
    stations = stations_file(tmp_path, [(0, 0, 100)])
    fleet = launch(
        "fleet.launch.py",
        f"stations:={stations}",
        settings,
        "processes:=0",
        f"out:={tmp_path}",
        "start_wait:=100",
    )
    drone = launch("drone.launch.py", "drone:=0", f"memory:={tmp_path}")
    with (
        running(fleet, tmp_path / "fleet.log", environment) as ground,
        running(drone, tmp_path / "drone.log", environment) as aboard,
    ):
        wait_for(lambda: "is the coordinator" in (tmp_path / "fleet.log").read_text(), "the start")
        battery = ("/drone_0/battery", "sensor_msgs/msg/BatteryState")
        assert "percentage: 0.9" in ros2(environment, "topic", "echo", "--no-daemon", "--once", *battery)
        recall = ("/fleet/recall", "drone_fleet_planner/srv/Recall", "{all: true}")
        assert "The watch is ending" in ros2(environment, "service", "call", *recall)
        assert ground.wait(PATIENCE_S) == 0
        aboard.send_signal(signal.SIGINT)
        aboard.wait(PATIENCE_S)
    assert load_mission(tmp_path).lifetime_s > 0
    assert "Traceback" not in (tmp_path / "fleet.log").read_text() + (tmp_path / "drone.log").read_text()


PARENT = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import PushRosNamespace, SetParameter
from launch_ros.substitutions import FindPackageShare


def fleet(**arguments):
    file = PathJoinSubstitution([FindPackageShare("drone_fleet_planner"), "launch", "fleet.launch.py"])
    return IncludeLaunchDescription(file, launch_arguments={"processes": "1", **arguments}.items())


def generate_launch_description():
    return LaunchDescription([
        SetParameter("use_sim_time", True),
        GroupAction([PushRosNamespace("north"), fleet(params_file="fleet.yaml")]),
        GroupAction([fleet(params_file="fleet.yaml", namespace="south")]),
        ExecuteProcess(cmd=["sleep", "1000"], name="bystander"),
    ])
"""
PARAMETERS = """
/**/planner:
  ros__parameters:
    stations: stations.csv
    speed: 5
    start_wait_s: 150
    set: [radio.rate_bps=1e4, mission.switching=off, mission.duration_s=120]
"""


def test_two_fleets_in_a_parent_launch_outlive_a_monitor_and_end_only_themselves(tmp_path, environment):
    stations_file(tmp_path, [(0, 0, 100), (150, 0, 100), (0, 150, 100)])
    (tmp_path / "parent.launch.py").write_text(PARENT)
    (tmp_path / "fleet.yaml").write_text(PARAMETERS)
    log, outs = tmp_path / "log", [tmp_path / "out" / "run" / name for name in ("north", "south")]

    def started(*words):
        commands = {}
        for pid in processes_in(environment["ROS_DOMAIN_ID"]):
            with suppress(OSError):
                commands[pid] = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
        return [pid for pid, command in commands.items() if set(words) <= set(command)]

    with running(["ros2", "launch", "parent.launch.py"], log, environment, cwd=tmp_path) as parent:
        wait_for((outs[0] / "mission.json").exists, "the record")
        os.kill(*started("monitor", "__ns:=/north"), signal.SIGKILL)
        wait_for(lambda: all((out / "report.html").exists() for out in outs), "the end of both missions")
        wait_for(lambda: not started("--ros-args"), "the fleets' processes to end")
        assert parent.poll() is None and started("sleep")
        parent.send_signal(signal.SIGINT)
        parent.wait(PATIENCE_S)
    for mission in map(load_mission, outs):
        assert mission.lifetime_s == pytest.approx(120, abs=2)
        assert mission.delivered_bits == pytest.approx(3 * 1e4 * 120, rel=0.03)
    assert log.read_text().count("at up to 5 times real time") == 2
    assert "The monitor is restarted" in log.read_text() and "Traceback" not in log.read_text()


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (("fleet.launch.py", "rviz:=maybe"), "true or false"),
        (("fleet.launch.py", "terrain:=nowhere.tif"), "nowhere.tif"),
        (("gazebo.launch.py",), "px4_sitl:=FOLDER"),
        (("drone.launch.py",), "drone:=3"),
    ],
)
def test_a_launch_that_cannot_work_ends_and_says_why(words, cure, environment, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    output = ros2(environment, *launch(*words)[1:])
    assert cure in output and "Traceback" not in output

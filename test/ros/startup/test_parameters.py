"""Parameters and parameter files as rclpy reads them."""

import argparse
import math
import re
import subprocess
import sys
from dataclasses import fields, replace

import pytest
from support.ros_fleet import environment_for, own_domain

from drone_fleet_planner.app.request import scenario_for
from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.ros.resources import resource_folder
from drone_fleet_planner.ros.startup.description import (
    add_drone_arguments,
    add_fleet_arguments,
    drone_processes,
    fleet_processes,
)
from drone_fleet_planner.ros.startup.discovery import network_environment
from drone_fleet_planner.ros.startup.given_parameters import node_arguments
from drone_fleet_planner.ros.startup.parameters import ROLES, PlannerParameters

SHIPPED = resource_folder() / "config" / "fleet.params.yaml"


def described(*words, add=add_fleet_arguments, describe=fleet_processes):
    parser = argparse.ArgumentParser(prog="run")
    add(parser)
    return {process.name: process for process in describe(parser.parse_args(list(map(str, words))))}


def file_of(folder, **sections):
    """`planner="speed: 5"` stands for that line under `/**/planner`, and `all` for `/**`."""
    names = {name: "/**" if name == "all" else f"/**/{name}" for name in sections}
    path = folder / "params.yaml"
    path.write_text("".join(f"{names[k]}:\n  ros__parameters: {{{text}}}\n" for k, text in sections.items()))
    return path


@pytest.fixture(autouse=True)
def on_the_loopback(monkeypatch):
    """The first node of this process fixes its DDS profile, for the tests that follow too."""
    for name, value in network_environment(False).items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def planner_from(capsys):
    """The parameters that differ from their defaults, and the warnings."""

    def read(*words, namespace="/"):
        words = ["--ros-args", "-r", f"__ns:={namespace}", *map(str, words)]
        given, defaults = vars(node_arguments("planner", words).parameters), vars(PlannerParameters())
        return {k: v for k, v in given.items() if v != defaults[k]}, capsys.readouterr().err.splitlines()

    return read


def test_the_shipped_file_has_the_defaults_and_names_every_parameter(capsys):
    for role in ("planner", "monitor", "drones"):
        words = ["--ros-args", "-r", "__ns:=/north", "--params-file", str(SHIPPED)]
        assert node_arguments(role, words)[:3] == ("/north", "", ROLES[role]())
        assert not capsys.readouterr().err
        names = {field.name for field in fields(ROLES[role])} - {"mission_id", "use_sim_time"}
        assert names <= set(re.findall(r"(\w+):", SHIPPED.read_text()))


@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ("speed:=5", 5.0),
        ("speed:=5e-1", 0.5),
        ("planner:start_wait_s:=45", 45.0),
        ("revisit_s:=.inf", math.inf),
        ("out:='007'", "007"),
        ("terrain:=a b.tif", ("a b.tif",)),
        ("terrain:=[a.tif, 'b, c.tif']", ("a.tif", "b, c.tif")),
        ("lockstep:=False", False),
        ('use_sim_time:="True"', True),
    ],
)
def test_a_value_takes_its_parameters_type(rule, value, planner_from):
    values, unused = planner_from("-p", rule)
    assert [(found, type(found)) for found in values.values()] == [(value, type(value))] and not unused


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (["-p", "speed:=fast"], "not a number"),
        (["-p", "speed:=[1, 2]"], "one value"),
        (["-p", "backend:=PX4"], "simulated, px4, topics"),
        (["-p", "no_fli:=zones.kml"], "Did you mean no_fly?"),
        (["-p", "planner:stay:=true"], "has no parameter 'stay'"),
        (["-p", "speed=5"], "NAME:=VALUE"),
        (["--params-file", "nowhere.yaml"], "nowhere.yaml"),
        (["--", "--speed", "5"], "--ros-args -p NAME:=VALUE"),
        (["-p", "out:=007"], "quotes"),
        (["-r", "__ns:=north"], "__ns:=/north"),
        (["-p", "use_sim_time:=5"], "true or false"),
        (["-p"], "NAME:=VALUE"),
        (["--params-file"], "parameter file"),
    ],
)
def test_a_wrong_parameter_is_refused_with_the_cure(words, cure, planner_from):
    with pytest.raises(InputError, match=re.escape(cure)):
        planner_from(*words)


@pytest.mark.parametrize(
    ("node", "is_used"),
    [
        ("/north/fleet/planner", True),
        ("planner", True),
        ("/north/**", True),
        ("/*/fleet/planner", True),
        ("/fleet/planner", False),
        ("/south/**", False),
        ("/**/planer", False),
    ],
)
def test_a_section_is_used_or_else_warned_of(node, is_used, tmp_path, planner_from):
    (tmp_path / "p.yaml").write_text(f"{node}:\n  ros__parameters:\n    speed: 5\n")
    values, unused = planner_from("--params-file", tmp_path / "p.yaml", namespace="/north")
    assert (values, len(unused)) == (({"speed": 5.0}, 0) if is_used else ({}, 1))


def test_a_wrong_domain_is_refused_by_name(planner_from, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "north")
    with pytest.raises(InputError, match="ROS_DOMAIN_ID"):
        planner_from()
    with pytest.raises(InfeasibleError, match=r"parameters: ROS cannot start: .*ROS_DOMAIN_ID"):
        described("--params-file", SHIPPED)


def test_a_parents_parameter_for_every_node_is_named_and_does_no_harm(planner_from):
    values, (sentence,) = planner_from("-p", "robot_name:=rover", "-p", "use_sim_time:=True")
    assert values == {"use_sim_time": True} and "robot_name" in sentence


def test_another_nodes_parameter_may_be_nan(tmp_path, planner_from):
    values, (sentence,) = planner_from("--params-file", file_of(tmp_path, all="gain: .nan"))
    assert not values and "gain" in sentence


def test_a_later_rule_beats_a_files_section_and_an_empty_list_is_one(tmp_path, planner_from):
    path = file_of(tmp_path, all="speed: 1", planner="speed: 2, no_fly: []")
    assert planner_from("--params-file", path) == ({"speed": 2}, [])
    assert planner_from("--params-file", path, "-p", "speed:=3") == ({"speed": 3}, [])


def test_a_misspelt_section_is_named_beside_one_that_is_used(tmp_path, planner_from):
    values, (sentence,) = planner_from("--params-file", file_of(tmp_path, all="out: a", planer="speed: 5"))
    assert values == {"out": "a"} and "Write /**/planner." in sentence


@pytest.mark.parametrize(("node", "words"), [("radio_3", []), ("mine", ["-r", "__node:=mine"])])
def test_a_section_may_have_the_name_that_the_node_shows(node, words, tmp_path):
    words = ["--ros-args", *words, "--params-file", str(file_of(tmp_path, **{node: "drone: 3"}))]
    assert node_arguments("drones", words).parameters.drone == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_may_be_saved_as_on_windows(encoding, tmp_path, planner_from):
    (tmp_path / "p.yaml").write_bytes("planner:\r\n  ros__parameters:\r\n    out: côte\r\n".encode(encoding))
    assert planner_from("--params-file", tmp_path / "p.yaml") == ({"out": "côte"}, [])


@pytest.mark.parametrize("text", ["speed: 5", "planner:\n  ros_parameters:\n    speed: 5", "a: [", "- 1"])
def test_a_file_that_is_not_a_parameter_file_is_refused(text, tmp_path):
    (path := tmp_path / "p.yaml").write_text(text)
    with pytest.raises(InputError) as refusal:
        described("--params-file", path)
    assert (refusal.value.finding.kind, refusal.value.finding.facts) == (Kind.BAD_FILE, {"path": str(path)})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cure"),
    [("--ros-args --speed 5", "ROS cannot start"), ("--ros-args -p sped:=5", "Did you mean speed?")],
)
def test_a_node_refuses_with_the_cure_and_no_traceback(words, cure, tmp_path):
    command = [sys.executable, "-m", "drone_fleet_planner.ros", "planner", *words.split()]
    with own_domain() as domain:
        done = subprocess.run(
            command, env=environment_for(domain), cwd=tmp_path, capture_output=True, text=True, timeout=300
        )
    assert done.returncode == 2 and cure in done.stderr and "Traceback" not in done.stderr


def test_a_no_fly_flag_adds_to_the_files_zones(tmp_path):
    path = file_of(tmp_path, planner="no_fly: [airport.kml]")
    planner = described("--params-file", path, "--no-fly", "fire.kml")["planner"]
    assert planner.parameters.no_fly == ("airport.kml", "fire.kml")


def test_each_process_reads_back_what_it_was_described_with():
    words = (
        "--namespace",
        "team/north",
        "--terrain",
        "1 of: 'é' #2.tif",
        "--speed",
        "1e-4",
        "--use-sim-time",
    )
    for process in described(*words, "--revisit", "least", "--processes", 2).values():
        arguments = node_arguments(process.role, ["--ros-args", *process.ros_arguments])
        assert arguments[:3] == ("/team/north", "", process.parameters)


def test_a_flag_beats_the_file_and_the_file_beats_the_default(tmp_path):
    text = "aircraft: mavic-3t, task: detect-person, revisit_s: .inf, speed: 5, set: [placement.drones=2]"
    words = ("--params-file", file_of(tmp_path, planner=text, monitor="out: there"), "--revisit", 60)
    processes = described(*words)
    planner = processes["planner"].parameters
    expected = PlannerParameters(aircraft="mavic-3t", task="detect-person", revisit_s=60.0)
    assert scenario_for(planner.request()) == scenario_for(
        replace(expected, set=("placement.drones=2",)).request()
    )
    assert (planner.speed, planner.out, processes["drones_0"].parameters.memory) == (
        5,
        "there",
        "there/memory",
    )


def test_a_backend_from_a_file_is_stopped_as_real_vehicles_are(tmp_path):
    file = file_of(tmp_path, drone="backend: topics, drone: 3")
    assert all(process.flies_real_vehicles for process in described("--params-file", file).values())
    assert not described("--params-file", file, "--backend", "simulated")["drones_0"].flies_real_vehicles
    lone = described("--params-file", file, add=add_drone_arguments, describe=drone_processes)
    assert lone["drone_3"].flies_real_vehicles
    with pytest.raises(InputError, match="whole fleet"):
        described("--params-file", file_of(tmp_path, drone="backend: px4", planner="backend: simulated"))


def test_two_namespaces_do_not_share_the_default_folder():
    outs = [described("--namespace", name)["monitor"].parameters.out for name in ("", "north", "/south/")]
    assert outs == ["out/run", "out/run/north", "out/run/south"]


def test_a_monitor_that_dies_is_restarted_but_not_for_ever():
    monitor = described()["monitor"]
    cases = ((-9, 0), (0, 0), (2, 0), (-9, 5))
    assert [monitor.restarts_after(*case) for case in cases] == [True, False, False, False]


@pytest.mark.parametrize(
    ("library", "start", "cure"),
    [
        (
            "numba",
            "from drone_fleet_planner.cli.main import main; sys.exit(main(['plan']))",
            "python3 -m venv",
        ),
        (
            "yaml",
            "from drone_fleet_planner.ros.__main__ import main; main('planner')",
            "apt install python3-yaml",
        ),
    ],
)
def test_a_missing_library_gets_its_cure_and_no_traceback(library, start, cure):
    hidden = f"import sys; sys.modules[{library!r}] = None; {start}"
    done = subprocess.run([sys.executable, "-c", hidden], capture_output=True, text=True, timeout=120)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert f"{library} is missing" in done.stderr and cure in done.stderr

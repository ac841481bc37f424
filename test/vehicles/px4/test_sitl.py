"""The description of SITL processes. test/system starts them, where there is a PX4 to start."""

import math
import os
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from pyproj import Geod
from support.px4_site import GROUND_M, LAT, LON, pads_of, row_plan, three_drone_plan

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.export.gazebo.world import write_world
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.ros.backends import BACKENDS, SimulatorSetup
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.vehicles.px4.sitl import sitl_processes

BIN = "build/px4_sitl_default/bin"
MODEL = "Tools/simulation/gz/models/x500"
ONE_PAD = pads_of(row_plan())


@pytest.fixture
def px4(tmp_path, monkeypatch):
    """The files that are looked for, all empty."""
    folder = tmp_path / "PX4"
    for name in (BIN, MODEL, "gazebo"):
        (folder / name).mkdir(parents=True)
    for name in (f"{BIN}/px4", f"{BIN}/px4-gz_bridge", "gazebo/gz"):
        (folder / name).touch(mode=0o755)
    (folder / "gazebo/gz").write_text("#!/bin/sh\necho 8.9.0\n")
    monkeypatch.setenv("PATH", str(folder / "gazebo"))
    return folder


def home_of(process):
    lat, lon, altitude_m = (float(process.environment[f"PX4_HOME_{key}"]) for key in ("LAT", "LON", "ALT"))
    bearing_deg, _, distance_m = Geod(ellps="WGS84").inv(LON, LAT, lon, lat)
    bearing = math.radians(bearing_deg)
    return (distance_m * math.sin(bearing), distance_m * math.cos(bearing), altitude_m)


def test_each_instance_stands_on_its_pad_with_its_id_and_a_fresh_folder(px4, tmp_path):
    plan, saved = row_plan(3, system_ids=[1, 12, 5]), tmp_path / "work/px4_1/parameters.bson"
    saved.parent.mkdir(parents=True)
    saved.touch()
    processes = sitl_processes(plan, pads_of(plan), px4, tmp_path / "work")
    assert [process.command[process.command.index("-i") + 1] for process in processes] == ["0", "11", "4"]
    for process, lane in zip(processes, plan.lanes, strict=True):
        assert process.command[0] == str(px4 / BIN / "px4")
        assert math.dist(home_of(process), lane[0]) < 0.02
        assert [file.name for file in process.folder.iterdir()] == ["start.sh"]
    assert len({process.folder for process in processes}) == 3


def test_spares_get_pads_of_their_own(px4, tmp_path):
    plan = three_drone_plan()
    plan = replace(plan, scenario=with_overrides(plan.scenario, {"relief.spares": 2}))
    pads = list(map(MissionContext(plan).first_position, range(5)))
    homes = [home_of(process) for process in sitl_processes(plan, pads, px4, tmp_path)]
    assert min(math.dist(a, b) for i, a in enumerate(homes) for b in homes[:i]) >= 10


def test_speeds_and_battery_follow_the_scenario(px4, tmp_path):
    (process,) = sitl_processes(row_plan(), ONE_PAD, px4, tmp_path, speed=2.5)
    environment = process.environment
    assert (environment["PX4_PARAM_MPC_Z_V_AUTO_UP"], environment["PX4_PARAM_MPC_Z_V_AUTO_DN"]) == ("4", "3")
    assert float(environment["PX4_PARAM_SIM_BAT_DRAIN"]) == pytest.approx(38 * 60, rel=0.05)
    assert (environment["PX4_PARAM_SIM_BAT_MIN_PCT"], environment["PX4_SIM_SPEED_FACTOR"]) == ("0", "2.5")


@pytest.mark.parametrize(("gimbal", "mode"), [("auto", "4"), ("none", None)])
def test_the_gimbal_is_enabled_unless_there_is_to_be_none(px4, tmp_path, gimbal, mode):
    (process,) = sitl_processes(row_plan(gimbal=gimbal), ONE_PAD, px4, tmp_path)
    assert process.environment.get("PX4_PARAM_MNT_MODE_IN") == mode


def test_later_versions_get_their_own_names_for_the_gimbals_travel_and_for_no_logs(px4, tmp_path):
    (process,) = sitl_processes(row_plan(), ONE_PAD, px4, tmp_path)
    names = ("MNT_RANGE_PITCH", "MNT_MIN_PITCH", "MNT_MAX_PITCH", "SDLOG_MODE", "SDLOG_BACKEND")
    assert [process.environment.get(f"PX4_PARAM_{name}") for name in names] == ["180", "-90", "90", "-1", "0"]


def test_a_fast_simulation_with_a_huge_battery_keeps_to_px4s_ranges(px4, tmp_path):
    plan = replace(row_plan(), scenario=with_overrides(row_plan().scenario, {"battery.capacity_j": 1e9}))
    (process,) = sitl_processes(plan, ONE_PAD, px4, tmp_path, speed=50)
    assert process.environment["PX4_PARAM_SIM_BAT_DRAIN"] == "86400"
    assert "param set COM_DL_LOSS_T 300\n" in (process.folder / "start.sh").read_text()


def test_gazebo_serves_the_exported_world_and_vehicles_spawn_over_its_pads(px4, tmp_path):
    plan = three_drone_plan()
    context = MissionContext(plan)
    gazebo, *autopilots = BACKENDS["px4"].simulators(SimulatorSetup(context, px4, tmp_path, True, 1.0))
    (file,) = tmp_path.glob("gazebo/*.sdf")
    assert gazebo.command[1] == "sim" and gazebo.command[-1] == str(file)
    assert str(file.parent) in gazebo.environment["GZ_SIM_RESOURCE_PATH"].split(os.pathsep)
    name = ElementTree.parse(file).find("world").get("name")
    assert len(autopilots) == 3
    for drone, process in enumerate(autopilots):
        environment = process.environment
        assert (environment["PX4_GZ_WORLD"], environment["PX4_GZ_STANDALONE"]) == (name, "1")
        east, north, up = (
            a - b for a, b in zip(context.first_position(drone), plan.launch_point, strict=True)
        )
        spawn = tuple(map(float, environment["PX4_GZ_MODEL_POSE"].split(",")))
        assert math.dist(spawn, (east, north, up + 0.5)) < 0.1


@pytest.mark.parametrize(
    ("missing", "cure"),
    [
        (f"{BIN}/px4", "make px4_sitl"),
        ("gazebo/gz", "gz-harmonic"),
        (MODEL, "git submodule update"),
        (f"{BIN}/px4-gz_bridge", "built before Gazebo"),
    ],
)
def test_says_what_to_install(px4, tmp_path, missing, cure):
    plan = row_plan()
    world = write_world(plan, tmp_path / "world")
    (px4 / missing).rename(tmp_path / "elsewhere")
    with pytest.raises((InputError, InfeasibleError), match=cure):
        sitl_processes(plan, ONE_PAD, px4, tmp_path, gazebo_world=world)


def test_what_sitl_cannot_do_is_refused(px4, tmp_path):
    with pytest.raises(InfeasibleError, match="flat ground"):
        sitl_processes(row_plan(), [(0.0, 0.0, GROUND_M + 40)], px4, tmp_path)
    with pytest.raises(InputError, match="spaces"):
        sitl_processes(row_plan(), ONE_PAD, px4, tmp_path / "my runs")
    with pytest.raises(InputError, match=r"px4\.urls"):
        sitl_processes(row_plan(urls=["serial:///dev/ttyACM0"]), ONE_PAD, px4, tmp_path)


def set_after_start_up(process):
    script = process.command[process.command.index("-s") + 1]
    lines = (process.folder / script).read_text().splitlines()[1:]
    return {name: float(value) for _, _, name, value in map(str.split, lines)}


def test_failsafes_are_set_for_the_plan_unless_hardware_defaults_are_asked_for(px4, tmp_path):
    (usual,) = sitl_processes(row_plan(), ONE_PAD, px4, tmp_path / "usual")
    (bare,) = sitl_processes(row_plan(sitl_as_hardware=True), ONE_PAD, px4, tmp_path / "bare")
    assert {"NAV_DLL_ACT": 2, "COM_LOW_BAT_ACT": 3, "RTL_RETURN_ALT": 35}.items() <= set_after_start_up(
        usual
    ).items()
    assert {"NAV_DLL_ACT": 0, "COM_LOW_BAT_ACT": 0}.items() <= set_after_start_up(bare).items()
    assert not [
        name for name in (*bare.environment, *set_after_start_up(bare)) if "MPC_" in name or "RTL_" in name
    ]


def test_gazebo_takes_its_speed_from_the_world_and_not_from_px4(px4, tmp_path):
    world = write_world(row_plan(), tmp_path / "world", speed=3)
    assert ElementTree.parse(world.file).findtext("world/physics/real_time_factor") == "3"
    for process in sitl_processes(row_plan(), ONE_PAD, px4, tmp_path, gazebo_world=world, speed=3):
        assert "PX4_SIM_SPEED_FACTOR" not in process.environment


@pytest.mark.parametrize("status", [0, 255])
def test_a_gz_with_no_simulator_is_named(px4, tmp_path, status):
    (px4 / "gazebo/gz").write_text(f"#!/bin/sh\necho The gz command provides an interface\nexit {status}\n")
    world = write_world(row_plan(), tmp_path / "world")
    with pytest.raises(InfeasibleError, match="has no `gz sim`"):
        sitl_processes(row_plan(), ONE_PAD, px4, tmp_path, gazebo_world=world)

"""The processes that simulate a fleet's autopilots, from the user's own PX4 folder."""

import math
import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.energy.power import holding_power_w
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.vehicles.interface import Program
from drone_fleet_planner.vehicles.mavlink.messages import Fix
from drone_fleet_planner.vehicles.px4.address import address_of
from drone_fleet_planner.vehicles.px4.limits import within_range
from drone_fleet_planner.vehicles.px4.parameters import (
    LINK_LOSS_S,
    live_parameters,
    speed_parameters,
    yaw_rate_parameters,
)
from drone_fleet_planner.vehicles.px4.pilot import TAKE_OFF_HEIGHT_M
from drone_fleet_planner.vehicles.px4.plans import georeference_of

Environment = dict[str, str]

_BUILD = Path("build/px4_sitl_default")
_GAZEBO_MODELS = Path("Tools/simulation/gz/models")
_SIH_DRAG_N_S_M = 0.2
"""SIH's own drag of 1 N per m/s holds its quadcopter under 10 m/s."""
_SIH_YAW_RATE_GAIN = 4
"""At PX4's default of 1, SIH's quadcopter overshoots each turn by 20° and takes 3 s to settle."""
_GIMBAL_PARAMETERS = {"MNT_MODE_IN": 4.0, "MNT_MODE_OUT": 0.0}
"""MAVLink in and servos out, as no MAVLink gimbal is simulated."""
_GIMBAL_TRAVEL = {"MNT_RANGE_PITCH": 180.0, "MNT_MIN_PITCH": -90.0, "MNT_MAX_PITCH": 90.0}
"""The default ends 45° down. v1.18 has only the last two, and PX4's script skips a name that it lacks."""
_NO_FLIGHT_LOGS = {"SDLOG_MODE": -1.0, "SDLOG_BACKEND": 0.0}
"""They would fill the disk over a long watch. From v1.17 only the second turns them off."""
_HARDWARE_DEFAULTS = {"COM_LOW_BAT_ACT": 0, "COM_RC_IN_MODE": 3, "COM_RC_LOSS_T": 0.5, "NAV_DLL_ACT": 0}
"""The failsafes that SITL's start-up scripts change."""
_GAZEBO_ANSWER_S = 30


class GazeboWorld(NamedTuple):
    name: str
    file: Path
    spawn_poses: Sequence[Point]
    """For each pad, in the world's own frame."""


def sitl_processes(
    plan: Plan,
    pads: Sequence[Point],
    px4_folder: Path,
    work_folder: Path,
    *,
    gazebo_world: GazeboWorld | None = None,
    speed: float = 1.0,
) -> tuple[Program, ...]:
    """One PX4 on each pad, in order of drone id: on SIH, or in a world that the first process serves.

    `speed` is SIH's. A world has its own, which `write_world` sets.
    """
    georeference = georeference_of(plan)
    px4_folder, work_folder = px4_folder.expanduser().resolve(), work_folder.resolve()
    _check_setup(plan, px4_folder, work_folder)
    if (world := gazebo_world) is None:
        _check_above_pads(plan, pads)
    processes = [_gazebo(world, px4_folder, work_folder)] if world else []
    for drone_id, pad in enumerate(pads):
        simulator = (
            _in_gazebo(world, drone_id, px4_folder) if world else _on_sih(Fix.from_map(pad, georeference))
        )
        environment = simulator | _parameters(plan, pad)
        # Gazebo takes its speed from the world. PX4's script would send it a request that zeroes gravity.
        if speed != 1 and world is None:
            environment["PX4_SIM_SPEED_FACTOR"] = f"{speed:g}"
        instance = address_of(drone_id, plan.scenario.px4).system_id - 1
        build, folder = px4_folder / _BUILD, work_folder / f"px4_{drone_id}"
        _start_afresh(folder)
        script = _write_start_up(plan, pad, folder, speed)
        words = (build / "bin/px4", "-d", "-i", instance, "-w", folder, "-s", script, build / "etc")
        command = tuple(map(str, words))
        processes.append(Program(folder.name, command, environment, folder))
    return tuple(processes)


def _check_setup(plan: Plan, px4_folder: Path, work_folder: Path) -> None:
    if not (px4_folder / _BUILD / "bin/px4").is_file():
        raise InputError(
            f"{px4_folder} holds no {_BUILD}/bin/px4.",
            "Name a clone of PX4-Autopilot v1.16 (https://github.com/PX4/PX4-Autopilot) in which "
            "`make px4_sitl` has been run.",
            Kind.MISSING_SOFTWARE,
            path=str(px4_folder),
        )
    if plan.scenario.px4.urls:
        raise InputError(
            "Simulated autopilots use PX4's own ports.", "Remove <px4.urls> to have them started."
        )
    if any(character.isspace() for character in str(work_folder)):
        raise InputError(
            f"PX4's start-up script fails in a path with spaces, such as {work_folder}.",
            "Choose another folder for the run.",
            path=str(work_folder),
        )


def _check_above_pads(plan: Plan, pads: Sequence[Point]) -> None:
    """SIH's ground is level with the pad, and any drone may be sent along any lane."""
    lowest_m = min((point[2] for lane in plan.lanes for point in lane[1:]), default=math.inf)
    floor_m = max(pad[2] for pad in pads)
    if lowest_m < floor_m + TAKE_OFF_HEIGHT_M:
        raise InfeasibleError(
            f"PX4's own simulator has flat ground at a pad's altitude, up to {floor_m:.0f} m, and this plan "
            f"flies as low as {lowest_m:.0f} m.",
            "Move <launch.point> to lower ground, or fly in Gazebo.",
            Kind.LAUNCH,
        )


def _start_afresh(folder: Path) -> None:
    """PX4 would load the parameters that an earlier run saved here."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("parameters.bson", "parameters_backup.bson"):
        (folder / name).unlink(missing_ok=True)


def _write_start_up(plan: Plan, pad: Point, folder: Path, speed: float) -> Path:
    """PX4's own script, and then the failsafes. Set before it, some would be overwritten by its defaults."""
    values: dict[str, float] = dict(_HARDWARE_DEFAULTS)
    if not plan.scenario.px4.sitl_as_hardware:
        set_before = _parameters(plan, pad)
        values = {n: v for n, v in live_parameters(plan, pad).items() if f"PX4_PARAM_{n}" not in set_before}
    # The nodes keep to the wall clock, however fast the simulation runs.
    values["COM_DL_LOSS_T"] = round(within_range("COM_DL_LOSS_T", LINK_LOSS_S * max(speed, 1)))
    lines = [". etc/init.d-posix/rcS", *(f"param set {name} {value:g}" for name, value in values.items())]
    script = folder / "start.sh"
    script.write_text("\n".join(lines) + "\n")
    return script


def _on_sih(pad: Fix) -> Environment:
    return {
        "PX4_SIMULATOR": "sihsim",
        "PX4_SIM_MODEL": "sihsim_quadx",
        "PX4_HOME_LAT": f"{pad.lat:.7f}",
        "PX4_HOME_LON": f"{pad.lon:.7f}",
        "PX4_HOME_ALT": f"{pad.alt_amsl_m:.2f}",
        "PX4_PARAM_SIH_KDV": f"{_SIH_DRAG_N_S_M}",
        "PX4_PARAM_MC_YAWRATE_K": f"{_SIH_YAW_RATE_GAIN}",
    }


def _parameters(plan: Plan, pad: Point) -> Environment:
    """The scenario's speeds, a gimbal, and a battery that lasts as long as the scenario's does in a hover."""
    scenario = plan.scenario
    hover_s = scenario.battery.capacity_j / holding_power_w(scenario, pad[2])
    values = {
        "SIM_BAT_DRAIN": within_range("SIM_BAT_DRAIN", hover_s),
        "SIM_BAT_MIN_PCT": 0,
        **_NO_FLIGHT_LOGS,
    }
    if not scenario.px4.sitl_as_hardware:
        values |= speed_parameters(scenario.flight)
        values |= yaw_rate_parameters(scenario.camera) if plan.revisit_s else {}
    if scenario.px4.gimbal != "none":
        values |= _GIMBAL_PARAMETERS | _GIMBAL_TRAVEL
    return {f"PX4_PARAM_{name}": f"{value:g}" for name, value in values.items()}


def _gazebo(world: GazeboWorld, px4_folder: Path, work_folder: Path) -> Program:
    program, file = _find_gazebo(px4_folder), world.file.resolve()
    plugins = px4_folder / _BUILD / "src/modules/simulation/gz_plugins"
    environment = {
        **_gazebo_transport(),
        **_search_path("GZ_SIM_RESOURCE_PATH", file.parent, px4_folder / _GAZEBO_MODELS),
        **_search_path("GZ_SIM_SYSTEM_PLUGIN_PATH", plugins),
        "GZ_SIM_SERVER_CONFIG_PATH": str(px4_folder / "src/modules/simulation/gz_bridge/server.config"),
    }
    has_screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    server_only = () if has_screen and not os.environ.get("HEADLESS") else ("-s",)
    work_folder.mkdir(parents=True, exist_ok=True)
    return Program("gazebo", (program, "sim", "-r", *server_only, str(file)), environment, work_folder)


def _find_gazebo(px4_folder: Path) -> str:
    without = "or leave Gazebo out to fly on PX4's own simulator."
    if (program := shutil.which("gz")) is None:
        cause = "Gazebo's `gz` command was not found."
        cure = f"Install Gazebo Harmonic (the package gz-harmonic), as Tools/setup/ubuntu.sh does, {without}"
    elif not _has_simulator(program):
        cause = f"{program} has no `gz sim`: it belongs to Gazebo Classic, or to Gazebo's libraries alone."
        cure = f"Install the package gz-harmonic, {without}"
    elif not (px4_folder / _GAZEBO_MODELS / "x500").is_dir():
        cause = f"{px4_folder} has no Gazebo models."
        cure = "Run `git submodule update --init --recursive` there."
    elif not (px4_folder / _BUILD / "bin/px4-gz_bridge").exists():
        cause = "PX4 was built before Gazebo was installed."
        cure = f"Run `make clean px4_sitl` in {px4_folder}."
    else:
        return program
    raise InfeasibleError(cause, cure, Kind.MISSING_SOFTWARE)


def _has_simulator(program: str) -> bool:
    """Asked as PX4 asks. Without the simulator, `gz` prints its help, and may still exit with 0."""
    try:
        answer = subprocess.run(
            [program, "sim", "--versions"], capture_output=True, timeout=_GAZEBO_ANSWER_S, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return answer.returncode == 0 and answer.stdout.strip()[:1].isdigit()


def _in_gazebo(world: GazeboWorld, drone_id: int, px4_folder: Path) -> Environment:
    return {
        **_gazebo_transport(),
        "PX4_SIM_MODEL": "gz_x500",
        "PX4_GZ_STANDALONE": "1",
        "PX4_GZ_WORLD": world.name,
        "PX4_GZ_MODELS": str(px4_folder / _GAZEBO_MODELS),
        "PX4_GZ_MODEL_POSE": ",".join(f"{metres:.2f}" for metres in world.spawn_poses[drone_id]),
    }


def _gazebo_transport() -> Environment:
    return {"GZ_IP": os.environ.get("GZ_IP", "127.0.0.1")}


def _search_path(variable: str, *folders: Path) -> Environment:
    entries = [*map(str, folders), os.environ.get(variable, "")]
    return {variable: os.pathsep.join(filter(None, entries))}

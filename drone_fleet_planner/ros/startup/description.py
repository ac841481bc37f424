"""The processes of a fleet: the one description that `drone-fleet run` and the launch files start."""

import argparse
import json
import math
import os
import secrets
import shutil
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from drone_fleet_planner.app.flags import add_out_argument, add_source_arguments, request_from
from drone_fleet_planner.errors import InfeasibleError, InputError
from drone_fleet_planner.ros.signals import CRASHED
from drone_fleet_planner.ros.startup.discovery import network_environment
from drone_fleet_planner.ros.startup.parameters import (
    BACKENDS,
    ROLES,
    AutopilotsParameters,
    DronesParameters,
    MonitorParameters,
    PlannerParameters,
    RvizParameters,
)
from drone_fleet_planner.scenario.keys import find_key
from drone_fleet_planner.scenario.values import checked

RESPAWN_DELAY_S = 1.0
SLOWEST, FASTEST = 0.0001, 1_000_000
"""Mission seconds to a real second."""
MOST_PROCESSES = 24
"""Discovery on the loopback is partial past about 32 processes, and tools need room too."""


@dataclass(frozen=True)
class Process:
    """One process of the fleet: its ROS parameters, and what happens when it ends."""

    name: str
    parameters: Any
    essential: bool = False
    respawn: bool = False
    environment: dict[str, str] = field(default_factory=dict)
    """To be added to the starter's own."""

    def ends_all(self, status: int) -> bool:
        """Whether the others should stop too. A fleet outlives a killed planner, and a real one any death."""
        if self.flies_real_vehicles:
            return self.essential and 0 <= status != CRASHED
        return self.essential and (status >= 0 or self.role != "planner")

    @property
    def flies_real_vehicles(self) -> bool:
        """Simulated autopilots count, so that a rehearsal ends as a flight would."""
        return self.role == "autopilots" or getattr(self.parameters, "backend", "") == "px4"

    @property
    def role(self) -> str:
        return next(role for role, kind in ROLES.items() if isinstance(self.parameters, kind))

    @property
    def ros_arguments(self) -> list[str]:
        """JSON is YAML that keeps a string a string, whatever it looks like."""
        given = asdict(self.parameters)
        changed = {
            name: value for name, value in given.items() if value != getattr(type(self.parameters), name)
        }
        pairs = [f"{name}:={json.dumps(value, ensure_ascii=False)}" for name, value in changed.items()]
        return [word for pair in pairs for word in ("-p", pair)]


def add_fleet_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    add_out_argument(parser)
    add = parser.add_argument
    add(
        "--speed",
        type=float,
        metavar="X",
        help="mission seconds to a real second; a busy machine gives fewer",
    )
    add("--backend", choices=BACKENDS, default="simulated", help="what flies (default: simulated)")
    add(
        "--px4-sitl",
        metavar="FOLDER",
        help="start a simulated PX4 for each drone from this PX4-Autopilot build",
    )
    add("--gazebo", action="store_true", help="with --px4-sitl: fly in Gazebo, over the plan's terrain")
    add("--rviz", action="store_true", help="show the fleet in RViz 2")
    add("--stay", action="store_true", help="keep the nodes up after the mission, until Ctrl-C")
    add("--network", action="store_true", help="talk to other computers, not just over the loopback")
    add(
        "--processes", type=int, metavar="N", help="share the drones among N processes; 0: they are elsewhere"
    )
    add("--start-wait", type=float, default=30.0, metavar="S", help="seconds to wait for absent drones (30)")


def fleet_processes(arguments: argparse.Namespace) -> list[Process]:
    """The fleet's size is not known until it is planned, so each drones process takes every Nth drone."""
    _check(arguments)
    mission_id, out = secrets.token_hex(4), str(Path(arguments.out).expanduser())
    backend = "px4" if arguments.px4_sitl else arguments.backend
    count = min(max(os.cpu_count() or 2, 2), 4) if arguments.processes is None else arguments.processes
    overrides = dict(request_from(arguments).overrides)
    for key, value in overrides.items():
        checked(find_key(key), value)  # Now, rather than after building the interfaces.
    lists = {key: tuple(overrides.pop(key)) for key in list(overrides) if isinstance(overrides[key], list)}
    planner = PlannerParameters(
        mission_id=mission_id,
        source=arguments.source or "",
        stations=arguments.stations or "",
        terrain=lists.get("terrain.source", ()),
        no_fly=lists.get("area.no_fly", ()),
        profile=arguments.profile or "",
        set=tuple(f"{key}={value}" for key, value in overrides.items()),
        out=out,
        backend=backend,
        speed=arguments.speed or 0.0,
        lockstep=not arguments.network,
        start_wait_s=arguments.start_wait,
    )
    processes = [
        Process("planner", planner, essential=True),
        Process(
            "monitor",
            MonitorParameters(mission_id, out, arguments.stay or arguments.rviz, backend),
            essential=True,
        ),
        *(
            # An autopilot left with no node would hover until its own failsafe.
            Process(
                f"drones_{first}",
                DronesParameters(
                    mission_id,
                    drone=first,
                    stride=count,
                    backend=backend,
                    memory=f"{out}/memory",
                    sitl=bool(arguments.px4_sitl),
                ),
                respawn=backend == "px4",
            )
            for first in range(count)
        ),
    ]
    if arguments.px4_sitl:
        autopilots = AutopilotsParameters(
            mission_id,
            px4_folder=arguments.px4_sitl,
            gazebo=arguments.gazebo,
            out=out,
            speed=arguments.speed or 1.0,
        )
        processes.append(Process("autopilots", autopilots, essential=True))
    if arguments.rviz:
        processes.append(Process("rviz", RvizParameters(mission_id, out)))
    environment = network_environment(arguments.network)
    return [replace(process, environment=environment) for process in processes]


def add_drone_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--drone", type=int, help="this drone's id, from 0")
    add("--backend", choices=BACKENDS, default="simulated", help="what flies")
    add("--memory", default="~/.local/state/drone_fleet_planner", help="where its state outlives a restart")
    add("--network", action="store_true", help="talk to other computers, not just over the loopback")


def drone_processes(arguments: argparse.Namespace) -> list[Process]:
    """What runs on one drone's own computer. The plan and all its settings come from the planner."""
    if arguments.drone is None or arguments.drone < 0:
        raise InputError("Give this drone's id, counting from 0, such as drone:=3.")
    memory = str(Path(arguments.memory).expanduser())
    parameters = DronesParameters(drone=arguments.drone, backend=arguments.backend, memory=memory)
    return [
        Process(
            f"drone_{arguments.drone}",
            parameters,
            respawn=True,
            environment=network_environment(arguments.network),
        )
    ]


def _check(arguments: argparse.Namespace) -> None:
    if arguments.speed is not None and not SLOWEST <= arguments.speed <= FASTEST:
        raise InputError(f"--speed must be from {SLOWEST} to {FASTEST}, not {arguments.speed:g}.")
    if arguments.backend == "px4" and not arguments.px4_sitl and arguments.speed not in (None, 1):
        raise InputError("Autopilots fly in real time. Leave out --speed, or simulate them with --px4-sitl.")
    if arguments.processes is not None and not 0 <= arguments.processes <= MOST_PROCESSES:
        raise InputError(f"--processes must be from 0 to {MOST_PROCESSES}. One process can host many drones.")
    if not 0 <= arguments.start_wait < math.inf:
        raise InputError("--start-wait must be a number of seconds, 0 or more.")
    if arguments.gazebo and not arguments.px4_sitl:
        raise InputError(
            "Gazebo needs PX4: name a clone of PX4-Autopilot, built with `make px4_sitl`, "
            "by --px4-sitl FOLDER (px4_sitl:=FOLDER)."
        )
    if arguments.rviz and shutil.which("rviz2") is None:
        raise InfeasibleError(
            "rviz2 was not found. It comes with an official ROS 2 (`sudo apt install ros-jazzy-rviz2`), not "
            "with the pip wheels. Without it, open the report.html that every run writes."
        )

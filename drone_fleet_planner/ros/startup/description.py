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
from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.ros.backends import (
    BACKENDS,
    DEFAULT_BACKEND,
    add_simulator_arguments,
    chosen_backend,
    is_real,
)
from drone_fleet_planner.ros.findings import warn
from drone_fleet_planner.ros.namespace import checked_namespace
from drone_fleet_planner.ros.signals import CRASHED
from drone_fleet_planner.ros.startup.discovery import network_environment
from drone_fleet_planner.ros.startup.given_parameters import parameter_values
from drone_fleet_planner.ros.startup.overrides import FILE, overrides_from_a_child
from drone_fleet_planner.ros.startup.parameters import (
    CLOCKS,
    ROLES,
    AutopilotsParameters,
    DronesParameters,
    MonitorParameters,
    PlannerParameters,
    RvizParameters,
)
from drone_fleet_planner.scenario.keys import find_key
from drone_fleet_planner.scenario.loading import joined_zones
from drone_fleet_planner.scenario.values import checked

RESPAWN_DELAY_S = 1.0
SLOWEST, FASTEST = 0.0001, 1_000_000
"""Mission seconds to a real second."""
MOST_PROCESSES = 24
"""Discovery on the loopback is partial past about 32 processes, and tools need room too."""
MONITOR_RESTARTS = 5
"""A monitor that dies of its own record would otherwise be started for ever."""
_FLAG_OF_PARAMETER = {
    **{name: name for name in ("source", "stations", "profile", "out", "backend", "speed", "clock")},
    **{name: name for name in ("use_sim_time", "stay", "gazebo", "mission_id")},
    "start_wait_s": "start_wait",
}
"""These hold for the whole fleet, whichever node a parameter file gives them to."""
_DRONE_MEMORY = "~/.local/state/drone_fleet_planner"


@dataclass(frozen=True)
class Process:
    """One process of the fleet: its ROS parameters, and what happens when it ends."""

    name: str
    parameters: Any
    essential: bool = False
    respawn: bool = False
    environment: dict[str, str] = field(default_factory=dict)
    """To be added to the starter's own."""
    namespace: str = ""

    def restarts_after(self, status: int, restarts: int) -> bool:
        """`restarts` counts those so far."""
        has_died = status < 0 or status == CRASHED
        return self.respawn or (self.role == "monitor" and has_died and restarts < MONITOR_RESTARTS)

    def ends_all(self, status: int, restarts: int = 0) -> bool:
        """Whether the others should stop too. A fleet outlives a killed planner, and a real one any death."""
        if self.flies_real_vehicles:
            # A refusal before the start ends the run, but a restart that fails is one more death.
            return self.essential and (status == 0 if restarts else 0 <= status != CRASHED)
        return self.essential and (status >= 0 or self.role != "planner")

    @property
    def flies_real_vehicles(self) -> bool:
        """Simulated autopilots count, so that a rehearsal ends as a flight would."""
        return is_real(getattr(self.parameters, "backend", ""))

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
        placed = ["-r", f"__ns:={self.namespace}"] * bool(self.namespace)
        return placed + [word for pair in pairs for word in ("-p", pair)]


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
    add_simulator_arguments(parser)
    add("--rviz", action="store_true", help="show the fleet in RViz 2")
    add("--stay", action="store_true", help="keep the nodes up after the mission, until Ctrl-C")
    add(
        "--processes", type=int, metavar="N", help="share the drones among N processes; 0: they are elsewhere"
    )
    add("--start-wait", type=float, metavar="S", help="seconds to wait for absent drones (default: 30)")
    add(
        "--clock",
        choices=CLOCKS,
        help="keep our own time, or wait for an outside /clock such as Gazebo's (default: auto)",
    )
    add(
        "--use-sim-time",
        action="store_true",
        help="simulated drones follow an outside /clock, if one is published when the mission starts",
    )
    _add_shared_arguments(parser)
    # What is not given must be told from a default, which a parameter file may change.
    parser.set_defaults(default_out=parser.get_default("out"), out=None, mission_id=None)


def _add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--backend", choices=tuple(BACKENDS), help=f"what flies (default: {DEFAULT_BACKEND})")
    add("--network", action="store_true", help="talk to other computers, not just over the loopback")
    add("--namespace", default="", metavar="NAME", help="put every name and frame of the fleet under this")
    add("--params-file", type=Path, metavar="FILE", help="ROS parameters, as in config/fleet.params.yaml")
    # The rules by which a parent launch file sets parameters for all its nodes.
    parser.set_defaults(inherited=())


def fleet_processes(arguments: argparse.Namespace) -> list[Process]:
    """The fleet's size is not known until it is planned, so each drones process takes every Nth drone."""
    namespace = checked_namespace(arguments.namespace)
    in_files = _parameters_in_files(arguments, list(ROLES), namespace)
    arguments = _with_defaults_from(in_files, arguments)
    _check(arguments)
    backend, simulators = chosen_backend(arguments)
    mission_id = arguments.mission_id or secrets.token_hex(4)
    out = str(Path(arguments.out or f"{arguments.default_out}{namespace}").expanduser())
    count = min(max(os.cpu_count() or 2, 2), 4) if arguments.processes is None else arguments.processes
    if in_files["drones"].keys() & {"drone", "stride"}:
        cause = "The parameters drone and stride are not used here."
        warn(Finding(Kind.BAD_REQUEST, cause, "Share out the drones with <processes=N>."))

    planner = _planner_parameters(arguments, PlannerParameters(**in_files["planner"]))
    monitor = MonitorParameters(mission_id, out, arguments.stay or arguments.rviz, backend)
    drones = DronesParameters(
        mission_id,
        stride=count,
        backend=backend,
        memory=in_files["drones"].get("memory", f"{out}/memory"),
        sitl=bool(simulators) or in_files["drones"].get("sitl", False),
    )
    processes = [
        Process("planner", replace(planner, mission_id=mission_id, out=out, backend=backend), essential=True),
        Process("monitor", monitor, essential=True),
        # An autopilot left with no node would hover until its own failsafe.
        *(Process(f"drones_{n}", replace(drones, drone=n), respawn=is_real(backend)) for n in range(count)),
    ]
    if simulators:
        speed = arguments.speed or 1.0
        autopilots = AutopilotsParameters(mission_id, backend, simulators, arguments.gazebo, out, speed)
        processes.append(Process("autopilots", autopilots, essential=True))
    if arguments.rviz:
        processes.append(Process("rviz", RvizParameters(mission_id, out)))
    environment = network_environment(arguments.network)
    return [replace(process, environment=environment, namespace=namespace) for process in processes]


def _planner_parameters(arguments: argparse.Namespace, filed: PlannerParameters) -> PlannerParameters:
    """The flags, over what the parameter files give."""
    in_file, flagged = filed.request().overrides, request_from(arguments).overrides
    overrides = {**in_file, **flagged, **joined_zones(in_file, flagged)}
    if overrides.get("coverage.revisit_s") == math.inf:
        overrides["coverage.revisit_s"] = "least"
    for key, value in overrides.items():
        checked(find_key(key), value)  # Now, rather than after building the interfaces.
    lists = {k: tuple(overrides.pop(k)) for k in list(overrides) if isinstance(overrides[k], list | tuple)}
    return PlannerParameters(
        source=arguments.source or "",
        stations=arguments.stations or "",
        terrain=lists.get("terrain.source", ()),
        no_fly=lists.get("area.no_fly", ()),
        profile=arguments.profile or "",
        set=tuple(f"{key}={value}" for key, value in overrides.items()),
        speed=arguments.speed or 0.0,
        lockstep=filed.lockstep and not arguments.network,
        start_wait_s=filed.start_wait_s if arguments.start_wait is None else arguments.start_wait,
        clock=arguments.clock or "auto",
        use_sim_time=arguments.use_sim_time,
    )


def add_drone_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--drone", type=int, help="this drone's id, from 0")
    add("--memory", help=f"where its state outlives a restart (default: {_DRONE_MEMORY})")
    _add_shared_arguments(parser)


def drone_processes(arguments: argparse.Namespace) -> list[Process]:
    """What runs on one drone's own computer. The plan and all its settings come from the planner."""
    namespace = checked_namespace(arguments.namespace)
    flags = {name: getattr(arguments, name) for name in ("drone", "backend", "memory")}
    values = {"memory": _DRONE_MEMORY} | _parameters_in_files(arguments, ["drones"], namespace)["drones"]
    values |= {name: value for name, value in flags.items() if value is not None}
    parameters = DronesParameters(**values | {"memory": str(Path(values["memory"]).expanduser())})  # type: ignore[arg-type]
    if "drone" not in values or parameters.drone < 0:
        raise InputError(
            "This drone has no id.", "Give one, counting from 0, such as <drone=3>.", key="drone"
        )
    return [
        Process(
            f"drone_{parameters.drone}",
            parameters,
            respawn=True,
            environment=network_environment(arguments.network),
            namespace=namespace,
        )
    ]


def _parameters_in_files(
    arguments: argparse.Namespace, roles: list[str], namespace: str
) -> dict[str, dict[str, Any]]:
    """By role. They are read here, since how a process is stopped depends on what it flies."""
    own = [(FILE, str(arguments.params_file))] if arguments.params_file else []
    return parameter_values(roles, [*arguments.inherited, *own], namespace, read=overrides_from_a_child)


def _with_defaults_from(
    in_files: dict[str, dict[str, Any]], arguments: argparse.Namespace
) -> argparse.Namespace:
    merged = argparse.Namespace(**vars(arguments))
    for name, flag in _FLAG_OF_PARAMETER.items():
        values = {values[name] for values in in_files.values() if name in values}
        if getattr(arguments, flag) is not None and getattr(arguments, flag) is not False:
            continue
        if len(values) > 1:
            raise InputError(
                f"The parameters give {name} as {' and as '.join(sorted(map(str, values)))}, but it holds "
                "for the whole fleet.",
                "Give it once.",
                key=name,
            )
        if values and (value := values.pop()):
            setattr(merged, flag, value)
    return merged


def _check(arguments: argparse.Namespace) -> None:
    if (speed := arguments.speed) is not None and not SLOWEST <= speed <= FASTEST:
        cure = f"Keep <speed> from {SLOWEST} to {FASTEST}."
        raise InputError(f"A speed of {speed:g} is out of range.", cure, key="speed")
    if not 0 <= (arguments.processes or 0) <= MOST_PROCESSES:
        cure = f"Keep <processes> from 0 to {MOST_PROCESSES}. One process can host many drones."
        raise InputError(f"A fleet cannot have {arguments.processes} processes.", cure, key="processes")
    if not 0 <= (arguments.start_wait or 0) < math.inf:
        cure = "Give <start_wait> a number of seconds, 0 or more."
        raise InputError(f"The start cannot wait for {arguments.start_wait:g} s.", cure, key="start_wait")
    if arguments.rviz and shutil.which("rviz2") is None:
        raise InfeasibleError(
            "rviz2 was not found.",
            "It comes with an official ROS 2 (`sudo apt install ros-jazzy-rviz2`), not with the pip wheels. "
            "Without it, open the report.html that every run writes.",
            Kind.MISSING_SOFTWARE,
        )

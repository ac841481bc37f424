"""Each process's ROS parameters, with their descriptions. Whatever starts a process fills these in."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from drone_fleet_planner.app.request import Request, parse_assignments
from drone_fleet_planner.ros.backends import BACKENDS, DEFAULT_BACKEND
from drone_fleet_planner.ros.findings import PARAMETER_OF_KEY
from drone_fleet_planner.scenario.loading import given_once

CLOCKS = ("auto", "own", "outside")
DEFAULT_OUT = "out"
UNSET = -1.0
"""For a number whose 0 has a meaning. A ROS parameter cannot be null."""


def out_folder(out: str, namespace: str) -> Path:
    """Fleets that are left to the default must not write over each other."""
    return Path(out + namespace if out == DEFAULT_OUT else out).expanduser()


def _parameter(default: Any, description: str, choices: tuple[str, ...] = ()) -> Any:
    return field(default=default, metadata={"description": description, "choices": choices})


def _backend(remark: str = "") -> Any:
    return _parameter(DEFAULT_BACKEND, f"What flies: {', '.join(BACKENDS)}.{remark}", tuple(BACKENDS))


@dataclass(frozen=True)
class _OfMission:
    mission_id: str = _parameter("", "The mission to take part in. Empty: a new one, or the first heard.")


@dataclass(frozen=True)
class PlannerParameters(_OfMission):
    """What the planner is to plan, and how the clock is to run."""

    source: str = _parameter("", "A scenario file or a plan's folder. With no source at all: the demo.")
    stations: str = _parameter("", "A CSV file of stations to fly.")
    terrain: tuple[str, ...] = _parameter((), "Elevation files or meshes, or a built-in terrain's name.")
    no_fly: tuple[str, ...] = _parameter((), "Files of polygons that no drone may be over.")
    profile: str = _parameter("", "field or paper. Empty: chosen by the terrain and the aircraft.")
    set: tuple[str, ...] = _parameter((), "Scenario settings, each as KEY=VALUE.")
    out: str = _parameter(DEFAULT_OUT, "The folder for plan.json.")
    backend: str = _backend()
    speed: float = _parameter(0.0, "Mission seconds to a real second. 0: chosen to suit the mission.")
    lockstep: bool = _parameter(True, "Whether the clock waits for every process. Not for real vehicles.")
    start_wait_s: float = _parameter(30.0, "Real seconds to wait for absent drones before starting.")
    aircraft: str = _parameter("", "A real aircraft, such as mavic-3t. Empty: as the source has it.")
    camera: str = _parameter("", "wide or thermal. Empty: as the source has it.")
    task: str = _parameter("", "What the images are for, such as detect-person. Empty: as the source has it.")
    revisit_s: float = _parameter(
        UNSET, "The longest wait between two looks at a point. .inf: the least. -1: as the source has it."
    )
    clock: str = _parameter(
        "auto", "own, or outside: somebody else's /clock. auto: as use_sim_time says.", CLOCKS
    )
    use_sim_time: bool = _parameter(False, "Simulated drones follow an outside /clock, if there is one.")

    def request(self) -> Request:
        values = {key: getattr(self, name) for key, name in PARAMETER_OF_KEY.items()}
        given = [(key, value) for key, value in values.items() if value not in ("", (), UNSET)]
        return Request(
            source=self.source or None,
            stations=self.stations or None,
            profile=self.profile or None,
            overrides=given_once([*parse_assignments(self.set).items(), *given]),
        )


@dataclass(frozen=True)
class DronesParameters(_OfMission):
    """Which drones a process hosts, and what flies them."""

    drone: int = _parameter(0, "The id of the first drone that this process hosts.")
    stride: int = _parameter(0, "It also hosts every drone this many ids further on. 0: one drone alone.")
    backend: str = _backend()
    memory: str = _parameter("out/memory", "The folder that keeps each drone's state across a restart.")
    sitl: bool = _parameter(False, "The autopilots or vehicles are simulated, so none waits for a go-ahead.")


@dataclass(frozen=True)
class MonitorParameters(_OfMission):
    """Where the monitor writes, and whether it outlives the mission."""

    out: str = _parameter(DEFAULT_OUT, "The folder for mission.json and report.html.")
    stay: bool = _parameter(False, "Keep running when the mission is over.")
    backend: str = _backend(" A signal to stop recalls real vehicles first.")


@dataclass(frozen=True)
class AutopilotsParameters(_OfMission):
    """How the simulated autopilots are started."""

    backend: str = _backend()
    folder: str = _parameter("", "The autopilot's build, such as a PX4-Autopilot after `make px4_sitl`.")
    gazebo: bool = _parameter(False, "Fly in Gazebo over the plan's terrain, not in PX4's own simulator.")
    out: str = _parameter(DEFAULT_OUT, "The folder for the world and the autopilots' logs.")
    speed: float = _parameter(1.0, "Simulated seconds to a real second.")


@dataclass(frozen=True)
class RvizParameters(_OfMission):
    """Where RViz's configuration is written."""

    out: str = _parameter(DEFAULT_OUT, "The folder for the view's file.")


ROLES: dict[str, type] = {
    "planner": PlannerParameters,
    "drones": DronesParameters,
    "monitor": MonitorParameters,
    "autopilots": AutopilotsParameters,
    "rviz": RvizParameters,
}
NODE_NAMES = {
    "planner": ("planner",),
    "drones": ("drone", "drones"),
    "monitor": ("monitor",),
    "autopilots": ("autopilots",),
    "rviz": ("rviz_starter",),
}
"""By role, the names under which a parameter file may list its parameters."""

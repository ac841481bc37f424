"""What can fly a fleet's drones. A new backend is named here alone, and has a folder in vehicles/.

The launch files read this table, so each backend's own modules are imported only when it is used.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from drone_fleet_planner.base.errors import InputError

if TYPE_CHECKING:
    from rclpy.node import Node

    from drone_fleet_planner.fleet.onboard.saved_state import SavedState
    from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
    from drone_fleet_planner.records.plan import Plan
    from drone_fleet_planner.vehicles.interface import Program, Vehicle


class VehicleSetup(NamedTuple):
    """What one drone's vehicle is made from."""

    drone: int
    context: "MissionContext"
    saved: "SavedState | None"
    is_sitl: bool
    """It is simulated, so nobody handles it."""
    node: "Node"
    now: Callable[[], tuple[float, float]]
    """The mission's time, which is negative before the start, and the stamp that goes with it."""


class SimulatorSetup(NamedTuple):
    """What a fleet's simulated autopilots are started from."""

    context: "MissionContext"
    folder: Path
    """The user's own build of the autopilot."""
    out: Path
    in_gazebo: bool
    speed: float


def _anything_goes(*_: object) -> None:
    pass


@dataclass(frozen=True)
class Backend:
    """Each check raises what would stop the fleet from flying."""

    is_real: bool
    """It may be an aircraft, or rehearses one. So it keeps real time, and lands before its nodes stop."""
    make_vehicle: Callable[[VehicleSetup], "Vehicle"]
    check_plan: Callable[["Plan"], None] = _anything_goes
    check_revision: Callable[["Plan", "Plan"], None] = _anything_goes
    """Given the plan that the fleet took off with, and the new one."""
    simulators: Callable[[SimulatorSetup], Sequence["Program"]] | None = None
    """The programs that stand in for its aircraft."""


def _simulated_vehicle(setup: VehicleSetup) -> "Vehicle":
    from drone_fleet_planner.fleet.onboard.host import simulated_vehicle

    return simulated_vehicle(setup.drone, setup.context, setup.saved)


def _px4_vehicle(setup: VehicleSetup) -> "Vehicle":
    from drone_fleet_planner.vehicles.px4.vehicle import connect_vehicle

    return connect_vehicle(setup.drone, setup.context.plan, simulated=setup.is_sitl)


def _check_px4_plan(plan: "Plan") -> None:
    from drone_fleet_planner.vehicles.px4.plans import check_can_fly

    check_can_fly(plan)


def _check_px4_revision(first: "Plan", revised: "Plan") -> None:
    from drone_fleet_planner.vehicles.px4.plans import check_can_fly_revision

    check_can_fly_revision(first, revised)


def _px4_simulators(setup: SimulatorSetup) -> Sequence["Program"]:
    from drone_fleet_planner.export.gazebo.world import write_world
    from drone_fleet_planner.vehicles.px4.sitl import GazeboWorld, sitl_processes

    context, folder, out, in_gazebo, speed = setup
    # The fullest batteries go to the costliest stations, so a drone's pad need not be that of its own number.
    pads = [context.first_position(drone) for drone in range(context.drone_count)]
    written = write_world(context.plan, out / "gazebo", pads, speed) if in_gazebo else None
    world = GazeboWorld(written.name, written.file, written.spawn_poses) if written else None
    return sitl_processes(context.plan, pads, folder, out / "px4", gazebo_world=world, speed=speed)


def _topic_vehicle(setup: VehicleSetup) -> "Vehicle":
    from drone_fleet_planner.fleet.protocol.phases import ALOFT
    from drone_fleet_planner.ros.transport.topic_vehicle import TopicVehicle
    from drone_fleet_planner.vehicles.goal_pilot import GoalPilot

    drone, context, saved, is_sitl, node, now = setup
    pad = saved.pilot.pad if saved else context.first_position(drone)
    resumes = saved is not None and saved.pilot.phase in ALOFT
    pilot = GoalPilot(context.plan, pad, resumes, is_handled=not is_sitl)
    TopicVehicle(node, drone, pilot, pad, context.plan.scenario.px4.link_timeout_s, now)
    return pilot


def _check_real_plan(plan: "Plan") -> None:
    from drone_fleet_planner.vehicles.real_flight import check_real_flight

    check_real_flight(plan)


DEFAULT_BACKEND = "simulated"
BACKENDS = {
    DEFAULT_BACKEND: Backend(is_real=False, make_vehicle=_simulated_vehicle),
    "px4": Backend(
        is_real=True,
        make_vehicle=_px4_vehicle,
        check_plan=_check_px4_plan,
        check_revision=_check_px4_revision,
        simulators=_px4_simulators,
    ),
    "topics": Backend(is_real=True, make_vehicle=_topic_vehicle, check_plan=_check_real_plan),
}


def is_real(name: str) -> bool:
    """The name may have come in a message, and be that of no backend."""
    return name in BACKENDS and BACKENDS[name].is_real


def add_simulator_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--px4-sitl",
        metavar="FOLDER",
        help="start a simulated PX4 for each drone from this PX4-Autopilot build",
    )
    add("--gazebo", action="store_true", help="with --px4-sitl: fly in Gazebo, over the plan's terrain")


def chosen_backend(flags: Namespace) -> tuple[str, str]:
    """Its name, and the folder of its simulators if any are asked for. Refuses flags that it cannot obey."""
    name, folder = flags.backend or DEFAULT_BACKEND, flags.px4_sitl or ""
    if folder and not is_real(name):
        name = "px4"
    changes_pace = flags.speed not in (None, 1)
    if name == "px4" and changes_pace and not folder:
        cure = "Leave out <speed>, or simulate them with <px4_sitl=FOLDER>."
        raise InputError("Autopilots fly in real time.", cure, key="speed")
    if name == "topics" and (changes_pace or folder):
        cure = "Leave out <speed> and <px4_sitl>. To keep to a simulator's pace, add <clock=outside>."
        raise InputError("The topics backend flies your own vehicles, which set the pace.", cure)
    if flags.clock == "outside" and (flags.speed is not None or folder):
        cure = f"Leave out <speed>{' and <px4_sitl>' * bool(folder)}."
        raise InputError("An outside clock sets the pace.", cure, key="clock")
    if flags.gazebo and not folder:
        cure = "Name a clone of PX4-Autopilot, built with `make px4_sitl`, by <px4_sitl=FOLDER>."
        raise InputError("Gazebo needs PX4.", cure, key="gazebo")
    return name, folder

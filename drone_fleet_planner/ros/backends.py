"""What can fly a fleet's drones. A new backend is one entry in `BACKENDS`, and a folder in vehicles/.

The launch files read this table, so each backend's own modules are imported only when it is used.
"""

from argparse import Namespace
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
    check_flags: Callable[[Namespace], None] = _anything_goes
    check_plan: Callable[["Plan"], None] = _anything_goes
    check_revision: Callable[["Plan", "Plan"], None] = _anything_goes
    """Given the plan that the fleet took off with, and the new one."""
    simulators: Callable[[SimulatorSetup], Sequence["Program"]] | None = None
    """The programs that stand in for its aircraft."""
    simulator_flag: str = ""
    """The flag that asks for those, by naming their folder."""

    def simulator_folder(self, flags: Namespace) -> str:
        return getattr(flags, self.simulator_flag, None) or ""


def _simulated_vehicle(setup: VehicleSetup) -> "Vehicle":
    from drone_fleet_planner.fleet.onboard.host import simulated_vehicle

    return simulated_vehicle(setup.drone, setup.context, setup.saved)


def _px4_vehicle(setup: VehicleSetup) -> "Vehicle":
    from drone_fleet_planner.vehicles.px4.vehicle import connect_vehicle

    return connect_vehicle(setup.drone, setup.context.plan, simulated=setup.is_sitl)


def _check_px4_flags(flags: Namespace) -> None:
    if flags.speed not in (None, 1) and not flags.px4_sitl:
        cure = "Leave out <speed>, or simulate them with <px4_sitl=FOLDER>."
        raise InputError("Autopilots fly in real time.", cure, key="speed")


def _check_px4_plan(plan: "Plan") -> None:
    from drone_fleet_planner.vehicles.px4.plans import check_can_fly

    check_can_fly(plan)


def _check_px4_revision(first: "Plan", revised: "Plan") -> None:
    from drone_fleet_planner.vehicles.px4.plans import check_can_fly_revision

    check_can_fly_revision(first, revised)


def _px4_simulators(setup: SimulatorSetup) -> Sequence["Program"]:
    from drone_fleet_planner.export.gazebo.world import write_world
    from drone_fleet_planner.vehicles.px4.sitl import sitl_processes

    context, folder, out, in_gazebo, speed = setup
    # The fullest batteries go to the costliest stations, so a drone's pad need not be that of its own number.
    pads = [context.first_position(drone) for drone in range(context.drone_count)]
    world = write_world(context.plan, out / "gazebo", pads, speed).file if in_gazebo else None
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


def _check_topic_flags(flags: Namespace) -> None:
    if flags.speed not in (None, 1) or flags.px4_sitl:
        raise InputError(
            "The topics backend flies your own vehicles, which set the pace.",
            "Leave out <speed> and <px4_sitl>. To keep to a simulator's pace, add <clock=outside>.",
        )


def _check_real_plan(plan: "Plan") -> None:
    from drone_fleet_planner.vehicles.real_flight import check_real_flight

    check_real_flight(plan)


DEFAULT_BACKEND = "simulated"
BACKENDS = {
    DEFAULT_BACKEND: Backend(is_real=False, make_vehicle=_simulated_vehicle),
    "px4": Backend(
        is_real=True,
        make_vehicle=_px4_vehicle,
        check_flags=_check_px4_flags,
        check_plan=_check_px4_plan,
        check_revision=_check_px4_revision,
        simulators=_px4_simulators,
        simulator_flag="px4_sitl",
    ),
    "topics": Backend(
        is_real=True, make_vehicle=_topic_vehicle, check_flags=_check_topic_flags, check_plan=_check_real_plan
    ),
}


def is_real(name: str) -> bool:
    """The name may have come in a message, and be that of no backend."""
    return name in BACKENDS and BACKENDS[name].is_real


def chosen_backend(flags: Namespace) -> str:
    """The real backend that the flags name, or else the one whose simulators they ask for."""
    name: str = flags.backend or DEFAULT_BACKEND
    implied = (other for other, backend in BACKENDS.items() if backend.simulator_folder(flags))
    return name if is_real(name) else next(implied, name)

"""A drone's state machine joined to its vehicle: the part that every driver shares."""

from collections.abc import Callable
from typing import Any

from drone_fleet_planner.energy.wind import wind_of
from drone_fleet_planner.fleet.onboard.drone import Drone, Output, initial_state
from drone_fleet_planner.fleet.onboard.saved_state import SavedState
from drone_fleet_planner.fleet.protocol.messages import Delivery, Job, Message, Notice, Outcome
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.phases import ALOFT
from drone_fleet_planner.geometry import Pose
from drone_fleet_planner.vehicles.interface import Fly, Vehicle
from drone_fleet_planner.vehicles.simulated import SimulatedVehicle

Effect = Message | Job | Delivery | Notice
"""What is left for the driver: send it, run it, hand it to the application, or log it."""


def simulated_vehicle(me: int, context: MissionContext, saved: SavedState | None = None) -> SimulatedVehicle:
    """A simulated vehicle at the drone's starting place, or where its saved state last had it."""
    saved = saved or initial_state(me, context)
    pose = Pose(*saved.charge.position, saved.pilot.post.pose.heading_deg)
    scenario, view = context.plan.scenario, next(iter(saved.pilot.post.views), None)
    return SimulatedVehicle(
        scenario.flight, pose, saved.pilot.phase in ALOFT, scenario.camera, view, wind_of(scenario)
    )


class DroneHost:
    """Runs a `Drone` on a vehicle: passes on its flight commands and saves its state. Not thread-safe.

    Call `tick` whenever `wake_s` has come, which may be at once after any other call.
    """

    def __init__(self, drone: Drone, vehicle: Vehicle, save: Callable[[SavedState], None]) -> None:
        self.drone, self.vehicle, self._save = drone, vehicle, save

    @property
    def wake_s(self) -> float:
        return min(self.drone.wake_s, self.vehicle.due_s())

    def tick(self, now_s: float) -> list[Effect]:
        return self._carry_out(self.drone.tick(now_s, self.vehicle.telemetry(now_s)), now_s)

    def receive(self, message: Message, now_s: float) -> list[Effect]:
        return self._carry_out(self.drone.receive(message, now_s), now_s)

    def finish_job(self, job: Job, result: Any, now_s: float) -> None:
        self.drone.finish_job(job, result, now_s)

    def send_payload(self, destination: int, data: bytes, now_s: float) -> tuple[Outcome, list[Effect]]:
        outcome, packets = self.drone.payloads.submit(destination, data, now_s)
        return outcome, list(packets)

    def _carry_out(self, outputs: list[Output], now_s: float) -> list[Effect]:
        effects: list[Effect] = []
        for output in outputs:
            if isinstance(output, SavedState):
                self._save(output)
            elif isinstance(output, Fly):
                self.vehicle.fly(output, now_s)
            else:
                effects.append(output)
        return effects

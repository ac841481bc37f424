"""A drone's state machine joined to its vehicle: the part that every driver shares."""

from collections.abc import Callable
from typing import Any

from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.base.findings import Finding
from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.energy.wind import wind_of
from drone_fleet_planner.fleet.onboard.drone import Drone, Effect, Output, initial_state
from drone_fleet_planner.fleet.onboard.saved_state import SavedState
from drone_fleet_planner.fleet.protocol.messages import Job, Message, Outcome
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.phases import ALOFT
from drone_fleet_planner.vehicles.interface import Fly, Vehicle
from drone_fleet_planner.vehicles.simulated import SimulatedVehicle


def simulated_vehicle(me: int, context: MissionContext, saved: SavedState | None = None) -> SimulatedVehicle:
    """A simulated vehicle at the drone's starting place, or where its saved state last had it."""
    saved = saved or initial_state(me, context)
    pose = Pose(*saved.charge.position, saved.pilot.station.pose.heading_deg)
    scenario, view = context.plan.scenario, next(iter(saved.pilot.station.views), None)
    return SimulatedVehicle(
        scenario.flight, pose, saved.pilot.phase in ALOFT, scenario.camera, view, wind_of(scenario)
    )


class DroneHost:
    """Runs a `Drone` on a vehicle: passes on its flight commands and saves its state. Not thread-safe.

    Call `tick` whenever `wake_s` has come, which may be at once after any other call. While `save` raises
    `OSError` or `FleetError`, the drone flies on but takes no part in the election.
    """

    def __init__(self, drone: Drone, vehicle: Vehicle, save: Callable[[SavedState], None]) -> None:
        self.drone, self.vehicle, self._save = drone, vehicle, save
        self._gave_up = False

    @property
    def wake_s(self) -> float:
        return min(self.drone.wake_s, self.vehicle.due_s())

    def tick(self, now_s: float) -> list[Effect]:
        effects = self._carry_out(self.drone.tick(now_s, self.vehicle.telemetry(now_s)), now_s)
        if (fault := self.drone.pilot.state.fault) and not self._gave_up:
            self._gave_up = True
            # An autopilot's own failsafe acts only once its node has let go of it.
            if give_up := getattr(self.vehicle, "give_up", None):
                give_up(fault)
        return effects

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
                effects += self._try_saving(output)
            elif isinstance(output, Fly):
                self.vehicle.fly(output, now_s)
            elif not self.drone.save_fault:
                effects.append(output)
            elif safe := self.drone.without_promises(output):
                effects.append(safe)
        return effects

    def _try_saving(self, state: SavedState) -> list[Finding]:
        try:
            self._save(state)
        except (OSError, FleetError) as error:
            return self.drone.note_unsaved(str(error) or type(error).__name__)
        self.drone.note_saved(state)
        return []

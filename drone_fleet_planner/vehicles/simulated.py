"""A point that flies straight legs at the scenario's speeds."""

import math
from bisect import bisect_right
from itertools import accumulate, pairwise

from drone_fleet_planner.energy.power import leg_time_s
from drone_fleet_planner.geometry import Pose
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.vehicles.interface import Fly, Telemetry


class SimulatedVehicle:
    def __init__(self, flight: FlightSettings, pose: Pose, airborne: bool) -> None:
        self._flight = flight
        self._at_rest = Telemetry(pose.point, pose.heading_deg, airborne)
        self._command: Fly | None = None
        self._times_s: list[float] = []

    def fly(self, command: Fly, now_s: float) -> None:
        flight = self._flight
        legs_s = [
            0.0 if command.instant or start == end else leg_time_s(flight, start, end) + flight.stop_s
            for start, end in pairwise(command.path)
        ]
        if command.land and legs_s:
            legs_s[-1] += flight.landing_s
        self._command, self._times_s = command, list(accumulate(legs_s, initial=now_s))

    def telemetry(self, now_s: float) -> Telemetry:
        command, times_s = self._command, self._times_s
        if command is None:
            return self._at_rest
        if now_s >= times_s[-1]:
            self._command = None
            self._at_rest = Telemetry(
                command.path[-1], command.heading_deg, not command.land, finished=command.number
            )
            return self._at_rest
        leg = max(bisect_right(times_s, now_s) - 1, 0)
        done = max(now_s - times_s[leg], 0.0) / (times_s[leg + 1] - times_s[leg])
        (x0, y0, z0), (x1, y1, z1) = command.path[leg : leg + 2]
        position = (x0 + (x1 - x0) * done, y0 + (y1 - y0) * done, z0 + (z1 - z0) * done)
        return Telemetry(position, command.heading_deg, True, finished=self._at_rest.finished)

    def due_s(self) -> float:
        return self._times_s[-1] if self._command else math.inf

    def close(self) -> None:
        self._command = None

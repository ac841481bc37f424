"""A point that flies straight legs at the scenario's speeds, and turns its camera through its views."""

import math
from bisect import bisect_right
from itertools import accumulate, pairwise
from typing import NamedTuple

from drone_fleet_planner.base.geometry import Point, Pose, View
from drone_fleet_planner.energy.power import leg_time_s
from drone_fleet_planner.energy.wind import CALM, Wind
from drone_fleet_planner.records.sweep import heading_change_deg, turn_s
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.scenario.survey import CameraSettings
from drone_fleet_planner.vehicles.interface import Fly, Telemetry


class _Aim(NamedTuple):
    """The camera at one moment. The last three fields are those of `Telemetry`."""

    direction: View
    view: int = -1
    looks: int = 0
    looked_s: float = 0.0


class _Sweep:
    """Several views in turn, as a function of time. The first turn is made on the way to the station."""

    def __init__(
        self, camera: CameraSettings, views: tuple[View, ...], before: _Aim, now_s: float, arrival_s: float
    ) -> None:
        first = before.looks % len(views)
        self._camera, self._views = camera, views[first:] + views[:first]
        self._before, self._begun_s = before, now_s
        self._start_s = max(arrival_s, now_s + turn_s(camera, before.direction, self._views[0]))
        steps_s = (camera.dwell_s + turn_s(camera, *pair) for pair in pairwise(self._views + self._views[:1]))
        *self._dwells_s, self._cycle_s = accumulate(steps_s, initial=0.0)

    def at(self, now_s: float) -> _Aim:
        views, before, dwell_s = self._views, self._before, self._camera.dwell_s
        if now_s < self._start_s:
            direction = self._turned(before.direction, views[0], now_s - self._begun_s)
            return _Aim(direction, -1, before.looks, before.looked_s)
        rounds, into_s = divmod(now_s - self._start_s, self._cycle_s)
        place = bisect_right(self._dwells_s, into_s) - 1
        turning_s = into_s - self._dwells_s[place] - dwell_s
        looks = int(rounds) * len(views) + place + (turning_s >= 0)
        rounds, last = divmod(looks - 1, len(views))
        ended_s = min(self._start_s + rounds * self._cycle_s + self._dwells_s[last] + dwell_s, now_s)
        direction = self._turned(views[place], views[(place + 1) % len(views)], turning_s)
        view = (before.looks + place) % len(views) if turning_s < 0 else -1
        return _Aim(direction, view, before.looks + looks, ended_s if looks else before.looked_s)

    def _turned(self, start: View, end: View, elapsed_s: float) -> View:
        if elapsed_s <= 0:
            return start
        if elapsed_s >= (whole_s := turn_s(self._camera, start, end)):
            return end
        done = elapsed_s / whole_s
        return View(
            (start.heading_deg + done * heading_change_deg(start.heading_deg, end.heading_deg)) % 360,
            start.pitch_deg + done * (end.pitch_deg - start.pitch_deg),
        )


class SimulatedVehicle:
    """Only a sweep's turns take time: any other heading or view is taken as the flight begins."""

    def __init__(
        self,
        flight: FlightSettings,
        pose: Pose,
        airborne: bool,
        camera: CameraSettings | None = None,
        view: View | None = None,
        wind: Wind = CALM,
    ) -> None:
        self._flight, self._camera, self._wind = flight, camera or CameraSettings(), wind
        self._position, self._airborne, self._finished = pose.point, airborne, -1
        self._command: Fly | None = None
        self._times_s = [-math.inf]
        self._aim: _Aim | _Sweep = _Aim(view or View(pose.heading_deg))

    def fly(self, command: Fly, now_s: float) -> None:
        flight = self._flight
        legs_s = [
            0.0
            if command.instant or start == end
            else leg_time_s(flight, start, end, self._wind) + flight.stop_s
            for start, end in pairwise(command.path)
        ]
        if command.land and legs_s:
            legs_s[-1] += flight.landing_s
        self._command, self._times_s = command, list(accumulate(legs_s, initial=now_s))
        direction = self._aim_at(now_s).direction if command.views else View(command.heading_deg)
        self._take_views(command.views, _Aim(direction), now_s)

    def telemetry(self, now_s: float) -> Telemetry:
        command = self._command
        if command and now_s >= self._times_s[-1]:
            self._position, self._airborne = command.path[-1], not command.land
            self._finished, self._command = command.number, None
            command = None
        aim = self._aim_at(now_s)
        return Telemetry(
            position=self._position_on(command, now_s) if command else self._position,
            heading_deg=aim.direction.heading_deg,
            airborne=self._airborne or command is not None,
            finished=self._finished,
            pitch_deg=aim.direction.pitch_deg,
            view=-1 if command else aim.view,
            looks=aim.looks,
            looked_s=aim.looked_s,
        )

    def due_s(self) -> float:
        return self._times_s[-1] if self._command else math.inf

    def close(self) -> None:
        self._command = None

    def _take_views(self, views: tuple[View, ...], before: _Aim, now_s: float) -> None:
        if len(views) > 1:
            self._aim = _Sweep(self._camera, views, before, now_s, self._times_s[-1])
        else:
            self._aim = _Aim(views[0], view=0) if views else before

    def _aim_at(self, now_s: float) -> _Aim:
        return self._aim.at(now_s) if isinstance(self._aim, _Sweep) else self._aim

    def _position_on(self, command: Fly, now_s: float) -> Point:
        times_s = self._times_s
        leg = max(bisect_right(times_s, now_s) - 1, 0)
        if times_s[-1] == times_s[0] or now_s <= times_s[0]:
            return command.path[0]
        done = (now_s - times_s[leg]) / (times_s[leg + 1] - times_s[leg])
        (x0, y0, z0), (x1, y1, z1) = command.path[leg : leg + 2]
        return (x0 + (x1 - x0) * done, y0 + (y1 - y0) * done, z0 + (z1 - z0) * done)

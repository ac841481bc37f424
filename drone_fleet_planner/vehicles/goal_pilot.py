"""Flying a vehicle that takes only goals and reports only its pose, with no clock or socket inside.

The goal moves along the path at the planned speed, a little ahead of the vehicle. Given a far corner, a
position controller would choose its own line and speed, and only the planned line is clear of the ground.
"""

import math
from collections import deque
from typing import NamedTuple

from drone_fleet_planner.base.geometry import STRAIGHT_DOWN_DEG, Point, Pose, View
from drone_fleet_planner.energy.power import leg_time_s
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import heading_change_deg
from drone_fleet_planner.terrain.clearance import between
from drone_fleet_planner.vehicles.interface import Fly, Telemetry
from drone_fleet_planner.vehicles.real_flight import check_real_flight, off_path_m, waypoints_of
from drone_fleet_planner.vehicles.sweep_progress import SweepProgress

LEAD_S = 1.5
"""The goal waits for a vehicle that is further behind it than this, or is off the line."""
STRAY_M = 10.0
TOUCHDOWN_M, STILL_M, STILL_S = 2.0, 0.2, 2.0
"""It has landed when it is this near the height that it stood at, and has moved this little for this long."""
_PROGRESS_M = 0.5
_FACING_DEG = 3.0
_LONGEST_STEP_S = 1.0


class Reading(NamedTuple):
    """What a vehicle reports. None stands for what it has not reported lately."""

    pose: Pose
    charge_share: float | None
    pitch_deg: float | None = None


class Goal(NamedTuple):
    """What a vehicle is told."""

    pose: Pose
    land: bool = False
    pitch_deg: float = STRAIGHT_DOWN_DEG


class GoalPilot:
    """A `Vehicle` that turns each reading into the next goal. It shares its tolerances with PX4.

    `pad` is where the vehicle stands. It `resumes` a flight if its node was restarted during one.
    """

    def __init__(self, plan: Plan, pad: Point, resumes: bool = False, is_handled: bool = True) -> None:
        check_real_flight(plan)
        self.unready = "it has not been heard"
        """Why the vehicle could not be flown now. Empty if it could."""
        self._plan, self._settings, self._pad = plan, plan.scenario.px4, pad
        self._resumes, self._is_handled = resumes, is_handled
        self._reading, self._read_s = Reading(Pose(*pad), None), -math.inf
        self._in_flight = self._is_high = False
        self._standing_m = 0.0
        """How far above the terrain it reports itself on the ground."""
        self._command: Fly | None = None
        self._finished, self._fault = -1, ""
        self._corners: deque[Point] = deque()
        self._leg, self._share = (pad, pad), 1.0
        self._is_landing = False
        self._best_m, self._stuck_s = math.inf, 0.0
        self._still: tuple[Point, float] = (pad, math.inf)
        self._sweep: SweepProgress | None = None

    def fly(self, command: Fly, now_s: float) -> None:
        self._command, self._sweep, self._is_landing = command, None, False
        self._corners = deque(waypoints_of(command))
        self._begin_leg(self._reading.pose.point, self._reading.pose.point)

    def telemetry(self, now_s: float) -> Telemetry:
        reading, sweep = self._reading, self._sweep
        is_ready = not (self.unready or self._fault)
        why = "no gimbal attitude is heard" if self._pitch_deg is None else "it does not settle on its view"
        return Telemetry(
            position=reading.pose.point,
            heading_deg=reading.pose.heading_deg,
            airborne=self._in_flight or self._is_high,
            ready=is_ready,
            finished=self._finished,
            charge_share=reading.charge_share if self._settings.battery == "telemetry" else None,
            fault=self._fault,
            pitch_deg=self._pitch_deg,
            view=sweep.view if sweep and is_ready else -1,
            looks=sweep.looks if sweep else 0,
            looked_s=sweep.looked_s if sweep else 0.0,
            camera_fault=why if sweep and sweep.overdue else "",
            measured_share=reading.charge_share,
            needs_go_ahead=self._is_handled,
        )

    def due_s(self) -> float:
        return math.inf

    def give_up(self, reason: str) -> None:
        """Send no more goals, and leave the vehicle to its pilot or its own failsafe."""
        self._fault = self._fault or reason

    def close(self) -> None:
        self.give_up("its node has stopped")

    def lose_touch(self, why: str) -> None:
        self.unready = why

    def steer(self, reading: Reading, now_s: float) -> Goal | None:
        """What to tell the vehicle now. Nothing if it has no flight to make, or is not ours."""
        step_s = min(max(now_s - self._read_s, 0.0), _LONGEST_STEP_S)
        self._reading, self._read_s, command = reading, now_s, self._command
        if self._resumes:
            self._pick_up()
        self.unready = "" if self._in_flight else self._objection()
        if self._fault or self.unready or command is None:
            return None
        if not self._in_flight:
            if command.number == self._finished:
                return None
            if command.land and math.dist(reading.pose.point, command.path[-1]) < TOUCHDOWN_M:
                self._finished = command.number
                return None
            self._in_flight, self._standing_m = True, self._height_m()
        goal = self._land(command, now_s) if self._is_landing else self._follow(command, now_s, step_s)
        if command.number != self._finished:
            self._check_progress(step_s)
        return None if self._fault else goal

    @property
    def _pitch_deg(self) -> float | None:
        """A camera that cannot tilt needs no gimbal."""
        is_fixed = self._reading.pitch_deg is None and not self._plan.scenario.camera.tilts
        return STRAIGHT_DOWN_DEG if is_fixed else self._reading.pitch_deg

    def _height_m(self) -> float:
        (x, y, z), ground = self._reading.pose.point, self._plan.ground
        return z - (float(ground.height_at(x, y)) if ground else self._pad[2])

    def _pick_up(self) -> None:
        (x, y, z), self._resumes = self._reading.pose.point, False
        self._in_flight = z > self._pad[2] + TOUCHDOWN_M or math.dist((x, y), self._pad[:2]) > STRAY_M

    def _objection(self) -> str:
        """A wrong origin or axis in the vehicle's odometry shows here, before it can do harm."""
        (x, y, z), height_m, most_m = (
            self._reading.pose.point,
            self._height_m(),
            self._settings.ground_error_m,
        )
        self._is_high = height_m > most_m
        if not (abs(height_m) <= most_m and math.dist((x, y), self._pad[:2]) <= most_m):
            pad = ", ".join(f"{metres:.0f}" for metres in self._pad)
            return (
                f"it reports ({x:.0f}, {y:.0f}, {z:.0f}), and its pad is at ({pad}). Put it there, and "
                "report east, north and height above sea level in the fleet's map"
            )
        if self._reading.charge_share is None:
            return "it reports no battery percentage from 0 to 1"
        return ""

    def _begin_leg(self, start: Point, end: Point) -> None:
        self._leg, self._share = (start, end), float(start == end)
        self._best_m, self._stuck_s = math.inf, 0.0

    def _follow(self, command: Fly, now_s: float, step_s: float) -> Goal:
        pose, arrival_m = self._reading.pose, self._settings.arrival_m
        if self._share == 1 and math.dist(pose.point, self._leg[1]) < arrival_m:
            if self._corners:
                self._begin_leg(self._leg[1], self._corners.popleft())
            else:
                self._arrive(command)
        start, end = self._leg
        off_m = off_path_m(pose.point, self._leg)
        if self._share < 1 and off_m < arrival_m:
            leg_s = leg_time_s(self._plan.scenario.flight, start, end)
            lead_m = arrival_m + LEAD_S * math.dist(start, end) / leg_s
            if math.dist(pose.point, between(start, end, self._share)) < lead_m:
                self._share = min(self._share + step_s / leg_s, 1.0)
        if off_m > STRAY_M + arrival_m:
            self.give_up(f"it is {off_m:.0f} m off its path, so it was taken over or cannot follow its goals")
        if self._sweep:
            pitch_deg = self._pitch_deg
            self._sweep.observe(now_s, None if pitch_deg is None else View(pose.heading_deg, pitch_deg))
        view = self._view(command)
        return Goal(Pose(*between(start, end, self._share), view.heading_deg), pitch_deg=view.pitch_deg)

    def _view(self, command: Fly) -> View:
        return self._sweep.target if self._sweep else next(iter(command.views), View(command.heading_deg))

    def _arrive(self, command: Fly) -> None:
        turn_deg = heading_change_deg(self._reading.pose.heading_deg, self._view(command).heading_deg)
        if command.land:
            self._is_landing, self._still = True, (self._reading.pose.point, self._read_s)
            self._begin_leg(self._leg[1], command.path[-1])
        elif command.number != self._finished and abs(turn_deg) < _FACING_DEG:
            self._finished, settings = command.number, self._settings
            if command.views:
                tolerance = View(settings.heading_error_deg, settings.pitch_error_deg)
                self._sweep = SweepProgress(command.views, self._plan.scenario.camera, tolerance)

    def _land(self, command: Fly, now_s: float) -> Goal | None:
        point = self._reading.pose.point
        if math.dist(point, self._still[0]) > STILL_M:
            self._still = point, now_s
        if now_s - self._still[1] >= STILL_S and self._height_m() < self._standing_m + TOUCHDOWN_M:
            self._finished, self._in_flight, self._pad = command.number, False, point
            return None
        return Goal(Pose(*command.path[-1], command.heading_deg), land=True)

    def _check_progress(self, step_s: float) -> None:
        """Wind and the vehicle's own limits set the pace, so it has for as long as it gets nearer."""
        left_m = math.dist(self._reading.pose.point, self._leg[1])
        if left_m < self._best_m - _PROGRESS_M:
            self._best_m, self._stuck_s = left_m, 0.0
        self._stuck_s += step_s
        if self._stuck_s > self._settings.step_timeout_s:
            aim = "land" if self._is_landing else "reach its goal and face as told"
            self.give_up(f"it did not {aim} in time")

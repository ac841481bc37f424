"""Flying one PX4 autopilot by what it reports, with no thread or socket inside.

Each routine is a generator that is resumed once for every heartbeat, and yields what to send. Every PX4
flight command also changes the flight mode, so one is sent only on a heartbeat that shows we still
have control.
"""

import logging
import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.energy.power import leg_time_s
from drone_fleet_planner.energy.wind import Wind, wind_of
from drone_fleet_planner.records.sweep import heading_change_deg
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.mavlink import messages
from drone_fleet_planner.vehicles.mavlink.altitude import PadDatum
from drone_fleet_planner.vehicles.mavlink.messages import OutgoingMessage
from drone_fleet_planner.vehicles.px4.bounds import FlightBounds
from drone_fleet_planner.vehicles.px4.control import ControlLostError, Successor
from drone_fleet_planner.vehicles.px4.modes import HOLD, LAND, TAKE_OFF, Px4State, hold_at
from drone_fleet_planner.vehicles.px4.parameters import RETURN_HEIGHT
from drone_fleet_planner.vehicles.px4.readiness import Readiness
from drone_fleet_planner.vehicles.real_flight import waypoints_of

Routine = Iterator[OutgoingMessage | None]

TAKE_OFF_HEIGHT_M = 3.0
_STILL_M_S = 0.7
_HEADING_TOLERANCE_DEG = 3.0
_SAME_TARGET_M = 0.3
_REMEMBERED_TARGETS = 4
"""Telemetry lags, so a target that we gave a few commands ago is still ours."""
_PROGRESS_M = 0.5
_REPEAT_BEATS = 2
_REPEAT_TURN_S = 1.5
_LEAST_GROUND_SPEED_M_S = 0.5
_LONGEST_COUNTED_BEAT_S = 3.0
"""A step's time-out leaves out the time in which the vehicle was not heard."""
_log = logging.getLogger(__name__)


class Px4Pilot:
    """Turns `Fly` commands into PX4's: arm, take off, reposition and land."""

    def __init__(
        self,
        scenario: Scenario,
        datum: PadDatum,
        bounds: FlightBounds,
        check: Callable[[Point], "Future[str]"],
    ) -> None:
        self.command: Fly | None = None
        """Set from outside. It replaces the last at once, or after a take-off or touchdown under way."""
        self.finished = -1
        self.view_heading_deg: float | None = None
        """Set from outside: where to face while holding the end of a finished command."""
        self.unready = "not heard"
        """Why the vehicle could not be flown now. Empty if it could."""
        self.in_flight = False
        """From arming, or from finding it holding in the air, until it is disarmed on the ground."""
        self._settings, self._flight = scenario.px4, scenario.flight
        self._wind, self._datum, self._bounds = wind_of(scenario), datum, bounds
        self._new_readiness = lambda: Readiness(datum, scenario.px4.ground_error_m, check)
        self._readiness = self._new_readiness()
        self._last_before_silence: Px4State | None = None
        self._report = Px4State()
        self._modes: set[str] = set()
        self._must_be_armed = False
        self._our_targets: deque[Point] = deque(maxlen=_REMEMBERED_TARGETS)
        self._target_is_ours = False
        self._seen_disarmed = False
        self._sent_heading_deg, self._heading_sent_s = 0.0, 0.0
        self._routine = self._serve()

    def on_heartbeat(self, report: Px4State) -> OutgoingMessage | None:
        """What to send now, if anything. Raises ControlLostError."""
        self._report = report
        self._check_control()
        if before := self._last_before_silence:
            if self._target_is_ours and report.targets == before.targets:
                return None
            self._last_before_silence, self.unready = None, ""
        return next(self._routine)

    def on_silence(self, report: Px4State) -> None:
        """A flight goes on if the vehicle is heard again in our mode and on our target.

        On the ground, silence may be a change of battery: start again from the checks.
        """
        self.unready = "not heard"
        if self.in_flight:
            self._last_before_silence = report
        else:
            self._readiness, self._routine = self._new_readiness(), self._serve()

    @property
    def waiting_command(self) -> Fly | None:
        command = self.command
        return command if command and command.number != self.finished else None

    @property
    def _position(self) -> Point:
        assert self._report.fix is not None
        return self._datum.in_map(self._report.fix)

    def _check_control(self) -> None:
        report = self._report
        if report.armed and report.failsafe:
            raise ControlLostError(f"failsafe, in {report.mode} mode{self._report.last_warning}")
        if report.armed and self.in_flight and report.mode not in self._modes:
            raise ControlLostError(f"taken over: switched to {report.mode} mode", Successor.PILOT)
        if self._must_be_armed and not report.armed:
            raise ControlLostError(f"disarmed unexpectedly{self._report.last_warning}")
        if self._target_is_ours and not any(map(self._is_target, self._our_targets)):
            raise ControlLostError(
                "taken over: paused or sent elsewhere by another ground station", Successor.GROUND_STATION
            )

    def _is_target(self, point: Point) -> bool:
        target = self._report.target
        return target is not None and math.dist(self._datum.in_map(target), point) < _SAME_TARGET_M

    def _serve(self) -> Routine:
        if not self._seen_disarmed:
            yield from self._pick_up()
        while True:
            if not self.in_flight:
                yield from self._stand_by()
            if command := self.waiting_command:
                yield from self._carry_out(command)
            yield self._turn_to_view()

    def _turn_to_view(self) -> OutgoingMessage | None:
        """A turn has no time-out: one that never comes is the camera's fault, and the drone is still ours."""
        heading_deg, report = self.view_heading_deg, self._report
        if heading_deg is None or self.waiting_command or not self._target_is_ours:
            return None
        if heading_deg == self._sent_heading_deg and (
            abs(heading_change_deg(report.heading_deg, heading_deg)) <= self._settings.heading_error_deg
            or abs(report.clock_s - self._heading_sent_s) < _REPEAT_TURN_S
        ):
            return None
        self._sent_heading_deg, self._heading_sent_s = heading_deg, report.clock_s
        held = self._datum.fix_of(self._our_targets[-1])
        return hold_at(held, self._flight.speed_m_s, heading_deg)

    def _pick_up(self) -> Routine:
        """An armed vehicle may be ours from before a restart. A take-off or landing ends first."""
        while self._report.armed:
            report = self._report
            if report.mode not in (HOLD, TAKE_OFF, LAND):
                raise ControlLostError(f"taken over: found armed in {report.mode} mode", Successor.PILOT)
            is_holding = report.mode == HOLD and report.on_ground is False and report.fix
            if is_holding and report.target and report.home and RETURN_HEIGHT in report.parameters:
                if math.isnan(self._datum.error_m(report.home)):
                    raise ControlLostError("found flying from a home that is off the plan's terrain")
                # PX4's home is what it read on the pad.
                self._datum.measure(report.home)
                self.in_flight = self._must_be_armed = self._target_is_ours = True
                self._our_targets.append(self._datum.in_map(report.target))
                self._modes, self.unready = {HOLD}, ""
                return
            self.unready = "armed, and not yet holding or landed"
            yield messages.read_parameter(RETURN_HEIGHT)

    def _stand_by(self) -> Routine:
        """Until there is a command and the vehicle is fit to fly it."""
        self._seen_disarmed = True
        while True:
            if self._report.armed:
                raise ControlLostError("taken over: armed by someone else", Successor.PILOT)
            may_arm = self._readiness.may_arm(self._report, self.waiting_command is not None)
            self.unready = self._readiness.unready
            if may_arm:
                return
            yield None

    def _check_path(self, path: Path3D) -> None:
        """A refusal in the air leaves the vehicle to its failsafe, so a Return from here must be safe."""
        here, home = self._position, self._datum.home
        height_m = self._report.parameters.get(RETURN_HEIGHT, math.nan)
        if objection := self._bounds.objection((here, *(path[1:] or path)), home, height_m):
            if not self.in_flight or not self._bounds.objection((here,), home, height_m):
                raise ControlLostError(f"refused a flight: {objection}")
            cause = f"Flying on, since a Return from here is unsafe too: {objection}."
            _log.error(Finding(Kind.RETURN, cause, "Recall the drone."))

    def _carry_out(self, command: Fly) -> Routine:
        if (
            not self.in_flight
            and command.land
            and math.dist(self._position, command.path[-1]) < TAKE_OFF_HEIGHT_M
        ):
            self.finished = command.number
            return
        self._check_path(command.path)
        if not self.in_flight:
            yield from self._arm()
            yield from self._take_off()
        goals = waypoints_of(command)
        for count, goal in enumerate(goals, start=1):
            if self.command is command:
                yield from self._go_to(goal, command, settle=count == len(goals))
        if self.command is not command:
            return
        if command.land:
            yield from self._land()
        self.finished = command.number

    def _arm(self) -> Routine:
        if not self._settings.allow_arming:
            raise ControlLostError("arming is not allowed: set px4.allow_arming to true")
        self.in_flight, self._modes = True, {self._report.mode, HOLD}
        refusals = self._report.arming_refusals

        def armed() -> bool:
            if not self._report.armed and self._report.arming_refusals > refusals:
                raise ControlLostError(f"arming refused{self._report.last_warning}")
            return self._report.armed

        yield from self._insist(messages.arm(), armed, "arm")
        self._must_be_armed = True

    def _take_off(self) -> Routine:
        top_m = self._position[2] + TAKE_OFF_HEIGHT_M
        self._modes.add(TAKE_OFF)
        yield from self._insist(
            messages.take_off(top_m + self._datum.offset_m),
            lambda: self._report.mode == TAKE_OFF or not self._report.on_ground,
            "start its take-off",
        )
        self._modes = {TAKE_OFF, HOLD}

        def left_m() -> float:
            return top_m - self._position[2]

        yield from self._watch(
            lambda: self._report.mode == HOLD and left_m() < TAKE_OFF_HEIGHT_M / 2, left_m, "take off"
        )
        self._modes = {HOLD}

    def _go_to(self, goal: Point, command: Fly, settle: bool) -> Routine:
        heading_deg = command.views[0].heading_deg if command.views else command.heading_deg

        def distance_m() -> float:
            return math.dist(self._position, goal)

        def facing() -> bool:
            turn_deg = heading_change_deg(self._report.heading_deg, heading_deg)
            return command.land or abs(turn_deg) < _HEADING_TOLERANCE_DEG

        def arrived() -> bool:
            settled = facing() and self._report.speed_m_s < _STILL_M_S
            return distance_m() < self._settings.arrival_m and (settled or not settle)

        speed_m_s = _ground_speed_m_s(self._position, goal, self._flight, self._wind)
        order = hold_at(self._datum.fix_of(goal), speed_m_s, heading_deg)
        self._sent_heading_deg = heading_deg
        self._our_targets.append(goal)
        # An unchanged target cannot show that a new heading got through; only the turn can.
        taken = facing if self._is_target(goal) else lambda: self._is_target(goal)
        yield from self._insist(order, taken, "accept a waypoint")
        self._target_is_ours = True
        yield from self._watch(
            lambda: arrived() or self.command is not command, distance_m, "reach a waypoint"
        )

    def _land(self) -> Routine:
        self._modes, self._target_is_ours = {HOLD, LAND}, False
        yield from self._insist(messages.land(), lambda: self._report.mode == LAND, "start its landing")
        self._modes, self._must_be_armed = {LAND}, False
        yield from self._watch(lambda: bool(self._report.on_ground), lambda: self._position[2], "land")
        yield from self._insist(messages.disarm(), lambda: not self._report.armed, "disarm")
        self.in_flight = False

    def _insist(self, message: OutgoingMessage, done: Callable[[], bool], aim: str) -> Routine:
        """Repeat a command until telemetry shows its effect. An acknowledgement shows nothing."""
        for beat, _ in enumerate(self._watch(done, lambda: 0.0, aim)):
            yield message if beat % _REPEAT_BEATS == 0 else None

    def _watch(self, done: Callable[[], bool], left_m: Callable[[], float], aim: str) -> Routine:
        """Wait for as long as the vehicle makes progress, since wind and its own limits set the pace."""
        least_m, idle_s = left_m(), 0.0
        while not done():
            if left_m() < least_m - _PROGRESS_M:
                least_m, idle_s = left_m(), 0.0
            if idle_s > self._settings.step_timeout_s:
                raise ControlLostError(f"did not {aim} in time{self._report.last_warning}")
            before_s = self._report.clock_s
            yield None
            idle_s += min(abs(self._report.clock_s - before_s), _LONGEST_COUNTED_BEAT_S)


def _ground_speed_m_s(start: Point, end: Point, flight: FlightSettings, wind: Wind) -> float:
    """The horizontal speed that keeps a leg within the cruise speed, the vertical rates and the airspeed."""
    speed_m_s = math.dist(start[:2], end[:2]) / max(leg_time_s(flight, start, end, wind), 1e-9)
    return max(speed_m_s, min(_LEAST_GROUND_SPEED_M_S, flight.speed_m_s))

"""A vehicle that is a PX4 autopilot, real or simulated."""

import logging
import math
import threading
import time
from dataclasses import replace

from drone_fleet_planner.errors import InputError
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.vehicles.interface import Fly, Telemetry
from drone_fleet_planner.vehicles.px4_address import address_of
from drone_fleet_planner.vehicles.px4_camera import Px4Camera, check_gimbal_setting
from drone_fleet_planner.vehicles.px4_link import MavlinkConnection, require_mavsdk
from drone_fleet_planner.vehicles.px4_messages import (
    AutopilotState,
    Fields,
    read_parameter,
    request_heartbeat,
)
from drone_fleet_planner.vehicles.px4_parameters import speed_parameters, yaw_rate_parameters
from drone_fleet_planner.vehicles.px4_pilot import (
    ControlLostError,
    Px4Pilot,
)
from drone_fleet_planner.vehicles.px4_video import VideoSwitch

_TICK_S = 0.05
_HEARTBEAT_PATIENCE = 3
"""Heartbeats are rarer than positions, so a lossy link may drop them for this many times as long."""
_PARAMETER_REQUESTS = 5
_NEAR_ENOUGH_SHARE = 0.99
_LONGEST_COUNTED_STALL_S = 5 * _TICK_S
_SLOW = (
    "%s: %s is %.3g m/s but the plan counts on %.3g, so flights will take more time and "
    "energy than planned. Raise it, or lower the scenario's flight speeds."
)
_SLOW_TO_TURN = (
    "%s: %s is %.3g°/s but the plan's sweeps need %.3g, so ground will wait longer than "
    "planned. Raise it, or lower camera.turn_deg_s and plan again."
)
_log = logging.getLogger(__name__)


def connect_vehicle(drone_id: int, plan: Plan) -> "Px4Vehicle":
    """Start connecting to a drone's autopilot, and return at once."""
    check_can_fly(plan)
    return Px4Vehicle(drone_id, plan)


def check_can_fly(plan: Plan) -> None:
    """Raise what would stop every drone of this plan from flying on PX4."""
    georeference_of(plan)
    scenario = plan.scenario
    if not plan.lanes:
        raise InputError("This plan's drones start in the air. Plan again with --profile field to fly PX4.")
    if scenario.mission.instant_swaps:
        raise InputError("An autopilot cannot swap in no time. Leave out --instant-swaps to fly PX4.")
    check_gimbal_setting(plan)
    address_of(len(plan.stations) + scenario.relief.spares - 1, scenario.px4)
    if not scenario.px4.allow_arming:
        raise InputError("Flying PX4 arms the motors. If that is safe, add --set px4.allow_arming=true.")
    require_mavsdk()


def georeference_of(plan: Plan) -> Georeference:
    if plan.ground is None or plan.ground.georeference is None:
        raise InputError(
            "PX4 flies to latitudes and longitudes, and this plan has none. "
            "Plan on georeferenced terrain, such as a GeoTIFF."
        )
    return plan.ground.georeference


class Px4Vehicle:
    """A `Vehicle` flown by PX4. Its own thread flies by the autopilot's clock."""

    def __init__(self, drone_id: int, plan: Plan) -> None:
        self._georeference = georeference_of(plan)
        assert plan.ground is not None
        self._settings = plan.scenario.px4
        self._address = address_of(drone_id, self._settings)
        self._name = f"PX4 system {self._address.system_id} on {self._address.url}"
        self._position_until_heard = plan.launch_point or (0.0, 0.0, 0.0)
        self._unchecked_speeds = speed_parameters(plan.scenario.flight)
        self._unchecked_yaw_rates = yaw_rate_parameters(plan.scenario.camera) if plan.revisit_s else {}
        self._parameter_requests = 0
        self._pilot = Px4Pilot(plan.scenario, plan.ground, self._georeference)
        self._camera = Px4Camera(plan.scenario)
        self._video = VideoSwitch(self._name) if self._settings.record_video else None
        self._last_look: tuple[float, float] | None = None
        """When the last dwell ended, by the autopilot's clock and by the caller's."""
        self._link = MavlinkConnection(self._address, self._on_message)
        self._report = AutopilotState()
        self._report_lock = threading.Lock()
        """Guards the report and the camera, which MAVSDK's thread updates."""
        self._news = threading.Event()
        """Set by a heartbeat, and by the end of a dwell."""
        self._view_is_due = False
        self._fault = ""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"px4-{drone_id}", daemon=True)
        self._thread.start()

    def fly(self, command: Fly, now_s: float) -> None:
        with self._report_lock:
            self._pilot.command = command
            self._follow_command()

    def telemetry(self, now_s: float) -> Telemetry:
        # Read first, so that the report is never older than the arrival or readiness that it goes with.
        finished, unready, fault = self._pilot.finished, self._pilot.unready, self._fault
        with self._report_lock:
            report, sweep = replace(self._report), self._camera.sweep
            direction, camera_fault = self._camera.direction(report), self._camera.fault
            view, looks, looked_s = (sweep.view, sweep.looks, sweep.looked_s) if sweep else (-1, 0, 0.0)
        return Telemetry(
            position=report.fix.in_map(self._georeference) if report.fix else self._position_until_heard,
            heading_deg=report.heading_deg,
            airborne=report.on_ground is False,
            ready=not unready and not fault,
            finished=finished,
            charge_share=report.charge_share if self._settings.battery == "telemetry" else None,
            fault=fault,
            pitch_deg=direction.pitch_deg if direction else None,
            view=-1 if fault else view,
            looks=looks,
            looked_s=self._in_callers_time(looked_s, now_s - report.clock_s) if looks else 0.0,
            camera_fault=camera_fault and f"{self._name}: {camera_fault}",
        )

    def due_s(self) -> float:
        return math.inf

    def close(self) -> None:
        """Leave the vehicle as it is: in the air, it finishes its leg and holds."""
        self._closing.set()
        self._thread.join()

    def _on_message(self, name: str, fields: Fields) -> None:
        with self._report_lock:
            self._report.update(name, fields)
            if name == "GLOBAL_POSITION_INT" and not self._fault and self._camera.on_position(self._report):
                self._view_is_due = True
                self._news.set()
        if name == "HEARTBEAT":
            self._news.set()

    def _in_callers_time(self, looked_s: float, offset_s: float) -> float:
        """Converted once for each look, so that its time does not wander as the two clocks do."""
        if self._last_look is None or self._last_look[0] != looked_s:
            self._last_look = (looked_s, looked_s + offset_s)
        return self._last_look[1]

    def _follow_command(self) -> None:
        pilot = self._pilot
        self._camera.follow(pilot.command if pilot.in_flight else None, pilot.waiting_command is None)

    def _snapshot(self) -> AutopilotState:
        with self._report_lock:
            return replace(self._report)

    def _run(self) -> None:
        try:
            self._keep_control()
        except (ControlLostError, ConnectionError) as error:
            self._fault = f"{self._name}: {error}"
        except Exception as error:
            # A thread that died unseen would leave the fleet counting on this drone.
            self._fault = f"{self._name}: {error!r}"
            _log.exception("%s stopped", self._name)
        # The link stays open, so that the fleet still learns where a lost drone is.
        self._closing.wait()
        self._link.close()

    def _keep_control(self) -> None:
        no_fix, no_heartbeat, unready = _Stopwatch(), _Stopwatch(), _Stopwatch()
        fixes, heartbeats, was_ready = 0, 0, False
        while not self._closing.is_set():
            self._link.connect()
            self._news.wait(_TICK_S)
            self._news.clear()
            report = self._snapshot()
            beat, heartbeats = report.heartbeats != heartbeats, report.heartbeats
            silence_s = max(
                no_fix.run_if(report.fixes == fixes and bool(fixes)),
                no_heartbeat.run_if(not beat) / _HEARTBEAT_PATIENCE,
            )
            fixes = report.fixes
            if silence_s > self._settings.link_timeout_s:
                self._pilot.on_silence()
            elif beat:
                self._answer_heartbeat(report)
            elif self._view_is_due:
                # A turn waits for a heartbeat, as every flight command does, and the next may be 1 s away.
                self._view_is_due = False
                self._link.send(request_heartbeat())
            was_ready = was_ready or not self._pilot.unready
            needed = not was_ready or self._pilot.waiting_command is not None
            if unready.run_if(needed and bool(self._pilot.unready)) > self._settings.connect_wait_s:
                raise ControlLostError(self._why_unready(report))

    def _answer_heartbeat(self, report: AutopilotState) -> None:
        pilot = self._pilot
        with self._report_lock:
            sweep, self._view_is_due = self._camera.sweep, False
            pilot.view_heading_deg = sweep.target.heading_deg if sweep else None
            outgoing = [pilot.on_heartbeat(report)]
            self._follow_command()
            outgoing += self._camera.on_heartbeat(report)
            if self._video and pilot.in_flight and pilot.command:
                outgoing += self._video.on_heartbeat(report, pilot.command, pilot.waiting_command is None)
        for message in filter(None, outgoing):
            self._link.send(message)
        self._check_limits(report)

    def _check_limits(self, report: AutopilotState) -> None:
        """The aircraft's limits are its owner's to set, so they are read and never written."""
        self._parameter_requests += 1
        for unchecked, warning in (
            (self._unchecked_speeds, _SLOW),
            (self._unchecked_yaw_rates, _SLOW_TO_TURN),
        ):
            for name in list(unchecked):
                limit = report.parameters.get(name)
                if limit is None:
                    if self._parameter_requests <= _PARAMETER_REQUESTS:
                        self._link.send(read_parameter(name))
                elif limit < _NEAR_ENOUGH_SHARE * (planned := unchecked.pop(name)):
                    _log.warning(warning, self._name, name, limit, planned)

    def _why_unready(self, report: AutopilotState) -> str:
        reason = f"not ready after {self._settings.connect_wait_s:g} s: {self._pilot.unready}"
        if report.heartbeats:
            return reason
        others = ", ".join(map(str, self._link.others_heard()))
        hint = (
            f"Heard only system {others}: check px4.system_ids" if others else "Check its power and px4.urls"
        )
        return f"{reason}. {hint}"


class _Stopwatch:
    """How long something has held. A stall of our own process, in which nothing is heard, counts little."""

    def __init__(self) -> None:
        self._held_s, self._last_s = 0.0, time.monotonic()

    def run_if(self, holds: bool) -> float:
        now_s = time.monotonic()
        self._held_s = self._held_s + min(now_s - self._last_s, _LONGEST_COUNTED_STALL_S) if holds else 0.0
        self._last_s = now_s
        return self._held_s

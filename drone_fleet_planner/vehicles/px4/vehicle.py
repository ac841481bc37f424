"""A vehicle that is a PX4 autopilot, real or simulated."""

import logging
import math
import threading
import time
from dataclasses import replace

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.vehicles.interface import Fly, Telemetry
from drone_fleet_planner.vehicles.mavlink.altitude import PadDatum
from drone_fleet_planner.vehicles.mavlink.link import MavlinkConnection
from drone_fleet_planner.vehicles.mavlink.messages import Fields, ground_station_heartbeat, request_heartbeat
from drone_fleet_planner.vehicles.mavlink.video import VideoSwitch
from drone_fleet_planner.vehicles.px4.address import address_of
from drone_fleet_planner.vehicles.px4.bounds import FlightBounds
from drone_fleet_planner.vehicles.px4.camera import Px4Camera
from drone_fleet_planner.vehicles.px4.control import ControlLostError, Release, Successor
from drone_fleet_planner.vehicles.px4.modes import Px4State
from drone_fleet_planner.vehicles.px4.pilot import Px4Pilot
from drone_fleet_planner.vehicles.px4.plans import check_settings, georeference_of
from drone_fleet_planner.vehicles.px4.preflight import Preflight

_TICK_S = 0.05
_HEARTBEAT_PATIENCE = 3
"""Heartbeats are rarer than positions, so a lossy link may drop them for this many times as long."""
_TIMEOUTS_UNTIL_LOST = 6
_BLIND_COPIES = 3
_SILENT_WAIT_SHARE = 0.25
"""Of `px4.connect_wait_s`. After it the operator is told what is wrong, while there is time to mend it."""
_LONGEST_COUNTED_STALL_S = 5 * _TICK_S
_log = logging.getLogger(__name__)


def connect_vehicle(drone_id: int, plan: Plan, simulated: bool = False) -> "Px4Vehicle":
    """Start connecting to a drone's autopilot, and return at once. `simulated` is for our own SITL."""
    check_settings(plan)
    return Px4Vehicle(drone_id, plan, simulated)


class _LinkLostError(ControlLostError):
    pass


class Px4Vehicle:
    """A `Vehicle` flown by PX4. Its own thread flies by the autopilot's clock."""

    def __init__(self, drone_id: int, plan: Plan, simulated: bool = False) -> None:
        georeference = georeference_of(plan)
        assert plan.ground is not None
        self._settings = plan.scenario.px4
        self._is_handled = not simulated or self._settings.sitl_as_hardware
        self._address = address_of(drone_id, self._settings)
        self._name = f"PX4 system {self._address.system_id} on {self._address.url}"
        self._position_until_heard = plan.launch_point or (0.0, 0.0, 0.0)
        self._link = MavlinkConnection(self._address, self._on_message)
        self._datum = PadDatum(self._name, plan.ground, georeference, plan.scenario.flight.min_agl_m)
        bounds = FlightBounds(plan)
        self._preflight = Preflight(self._name, plan, bounds, self._link.store, simulated)
        self._pilot = Px4Pilot(plan.scenario, self._datum, bounds, self._preflight.start)
        self._camera = Px4Camera(plan.scenario)
        self._video = VideoSwitch(self._name, "MAV_n_FORWARD") if self._settings.record_video else None
        self._last_look: tuple[float, float] | None = None
        """When the last dwell ended, by the autopilot's clock and by the caller's."""
        self._report = Px4State()
        self._report_lock = threading.Lock()
        """Guards the report and the camera, which MAVSDK's thread updates."""
        self._news = threading.Event()
        """Set by a heartbeat, and by the end of a dwell."""
        self._view_is_due = False
        self._fault = self._reason_to_give_up = self._said = ""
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
            position=self._datum.in_map(report.fix) if report.fix else self._position_until_heard,
            heading_deg=report.heading_deg,
            airborne=report.on_ground is False,
            ready=not unready and not fault,
            finished=finished,
            charge_share=report.charge_share if self._settings.battery == "telemetry" else None,
            fault=fault,
            pitch_deg=direction.pitch_deg if direction else None,
            view=-1 if fault or unready else view,
            looks=looks,
            looked_s=self._in_callers_time(looked_s, now_s - report.clock_s) if looks else 0.0,
            camera_fault=camera_fault and f"{self._name}: {camera_fault}",
            measured_share=report.measured_share,
            needs_go_ahead=self._is_handled,
        )

    def due_s(self) -> float:
        return math.inf

    def give_up(self, reason: str) -> None:
        """Command the vehicle no more, and leave it to its failsafe."""
        self._reason_to_give_up = reason

    def close(self) -> None:
        """Fall silent. A vehicle in the air flies on until its data link failsafe acts."""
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

    def _snapshot(self) -> Px4State:
        with self._report_lock:
            return replace(self._report)

    def _next_report(self) -> Px4State:
        self._news.wait(_TICK_S)
        self._news.clear()
        return self._snapshot()

    def _run(self) -> None:
        try:
            self._keep_control()
        except Exception as error:
            # Whatever the error, a thread that died unseen would leave the fleet counting on this drone.
            is_foreseen = isinstance(error, ControlLostError | ConnectionError)
            self._fault = f"{self._name}: {error if is_foreseen else repr(error)}"
            if not is_foreseen:
                _log.exception(Finding(Kind.DRONE_LOST, f"{self._name} stopped."))
            self._release(error)
        finally:
            self._preflight.close()
            self._link.close()

    def _release(self, cause: Exception) -> None:
        """The link stays open, so that the fleet still learns where a lost drone is."""
        successor = cause.successor if isinstance(cause, ControlLostError) else Successor.NOBODY
        release, heartbeats = Release(successor, self._settings.failsafe), self._snapshot().heartbeats
        if isinstance(cause, _LinkLostError) and self._link.is_shared:
            # If it still hears us, the other drones' heartbeats have kept its failsafe from doing the same.
            for _ in range(_BLIND_COPIES):
                self._link.send(release.way_down)
                self._closing.wait(_TICK_S)
        while not self._closing.is_set():
            report = self._next_report()
            beat, heartbeats = report.heartbeats != heartbeats, report.heartbeats
            if beat and (message := release.on_heartbeat(report)):
                self._link.send(message)

    def _keep_control(self) -> None:
        no_fix, no_heartbeat, unready = _Stopwatch(), _Stopwatch(), _Stopwatch()
        pilot, last, was_ready, was_silent = self._pilot, Px4State(), False, False
        while not self._closing.is_set():
            self._link.connect()
            report = self._next_report()
            if self._reason_to_give_up:
                raise ControlLostError(self._reason_to_give_up)
            beat = report.heartbeats != last.heartbeats
            silence_s = max(
                no_fix.run_if(report.fixes == last.fixes and bool(last.fixes)),
                no_heartbeat.run_if(not beat and bool(last.heartbeats)) / _HEARTBEAT_PATIENCE,
            )
            is_silent = silence_s > self._settings.link_timeout_s
            if not was_silent and (is_silent or report.restarts != last.restarts):
                self._on_silence(report)
            elif beat and not is_silent:
                self._answer_heartbeat(report)
            elif self._view_is_due:
                # A turn waits for a heartbeat, as every flight command does, and the next may be 1 s away.
                self._view_is_due = False
                self._link.send(request_heartbeat())
            last, was_silent, was_ready = report, is_silent, was_ready or not pilot.unready
            if pilot.in_flight and silence_s > _TIMEOUTS_UNTIL_LOST * self._settings.link_timeout_s:
                raise _LinkLostError("link lost")
            needed = not pilot.in_flight and (not was_ready or pilot.waiting_command is not None)
            self._wait_for_readiness(unready.run_if(needed and bool(pilot.unready)), report)

    def _wait_for_readiness(self, waited_s: float, report: Px4State) -> None:
        longest_s = self._settings.connect_wait_s
        if waited_s > longest_s:
            raise ControlLostError(f"not ready after {longest_s:g} s: {self._why_unready(report)}")
        if waited_s > _SILENT_WAIT_SHARE * longest_s and self._pilot.unready != self._said:
            self._said = self._pilot.unready
            cause = f"{self._name} is not ready yet: {self._why_unready(report)}."
            _log.warning(Finding(Kind.AUTOPILOT, cause))

    def _on_silence(self, report: Px4State) -> None:
        command = self._pilot.waiting_command
        if self._is_handled and command and not command.land and report.on_ground:
            raise ControlLostError(
                "switched off or out of touch just before its take-off, so it is not armed"
            )
        self._pilot.on_silence(report)
        if not self._pilot.in_flight:
            with self._report_lock:
                self._report.forget_health()

    def _answer_heartbeat(self, report: Px4State) -> None:
        """Our heartbeats only answer the autopilot's, so its failsafe acts whichever way the link fails."""
        pilot = self._pilot
        with self._report_lock:
            sweep, self._view_is_due = self._camera.sweep, False
            pilot.view_heading_deg = sweep.target.heading_deg if sweep else None
            outgoing = [pilot.on_heartbeat(report), ground_station_heartbeat()]
            self._follow_command()
            outgoing += self._camera.on_heartbeat(report)
            if self._video and pilot.in_flight and pilot.command:
                outgoing += self._video.on_heartbeat(report, pilot.command, pilot.waiting_command is None)
        for message in filter(None, outgoing):
            self._link.send(message)

    def _why_unready(self, report: Px4State) -> str:
        reason = self._pilot.unready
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

"""PX4 SITL set up as aircraft in a field: hardware defaults, a power switch, and a radio that can fail.

`drone-fleet run` is not told that these are simulated, so it treats them as it would real ones.
"""

import argparse
import math
import os
import select
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from pymavlink.dialects.v20 import common as mav

from benchmarks.px4_operator import Operator, operated_run
from benchmarks.px4_processes import PATIENCE_S, px4_shell, running, wait_until
from benchmarks.px4_truth import MESSAGE_ID, Truth
from benchmarks.px4_upload import mavsdk_system, start_mission
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.plan_file import load_plan, save_plan
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.vehicles.mavlink.messages import RETURN, AutopilotState
from drone_fleet_planner.vehicles.px4.parameters import recommended_parameters
from drone_fleet_planner.vehicles.px4.sitl import SitlProcess, sitl_processes

ROS_DOMAIN = 72
POSITION_ERROR_M = 3.0
_OVER_THE_PAD_M = 10.0
_LOOPBACK = "127.0.0.1"
_AUTOPILOT_PORT, _RADIO_PORT, _TRUTH_LINK_PORT = 14580, 14540, 19450
GROUND_PORT = 14640
"""Drone i is heard on this port plus i."""
_OVERHEARD = (mav.MAVLINK_MSG_ID_HEARTBEAT, mav.MAVLINK_MSG_ID_SYS_STATUS)


class Radio:
    """Carries one autopilot's MAVLink, and overhears its mode and battery even while it is cut."""

    def __init__(self, drone: int) -> None:
        self.works, self.has_sticks, self.state = True, False, AutopilotState()
        self.returns_s: list[float] = []
        """When each Return began, by `time.monotonic`."""
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind((_LOOPBACK, _RADIO_PORT + drone))
        self._air, self._ground = (_LOOPBACK, _AUTOPILOT_PORT + drone), (_LOOPBACK, GROUND_PORT + drone)
        self._codec = mav.MAVLink(None, srcSystem=250)
        self._sticks = self._codec.manual_control_encode(drone + 1, 0, 0, 500, 0, 0).pack(self._codec)

    def carry(self) -> None:
        packet, sender = self.socket.recvfrom(2048)
        is_down = sender == self._air
        if is_down and int.from_bytes(packet[MESSAGE_ID], "little") in _OVERHEARD:
            message = self._codec.decode(bytearray(packet))
            if message.get_srcComponent() == mav.MAV_COMP_ID_AUTOPILOT1:
                mode = self.state.mode
                self.state.update(message.get_type(), message.to_dict())
                if self.state.mode == RETURN != mode:
                    self.returns_s.append(time.monotonic())
        if is_down and self.has_sticks:
            self.socket.sendto(self._sticks, self._air)
        if self.works:
            self.socket.sendto(packet, self._ground if is_down else self._air)


class Field:
    """One autopilot on each of a plan's pads. Times are by the simulators' own clocks."""

    def __init__(
        self, stack: ExitStack, plan: Plan, px4_folder: Path, reads_high_m: Mapping[int, float]
    ) -> None:
        assert plan.ground is not None and plan.ground.georeference is not None
        self.plan, self.ground, self.drones = plan, plan.ground, range(plan.drone_count)
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.pads = [MissionContext(plan).first_position(drone) for drone in self.drones]
        self._px4_folder = px4_folder
        self._errors_m = [reads_high_m.get(drone, 0.0) for drone in self.drones]
        save_plan(plan, self.folder / "plan")
        self.radios = [Radio(drone) for drone in self.drones]
        stack.enter_context(_carrying(self.radios))
        self._truth = stack.enter_context(Truth(len(self.pads), plan.ground.georeference))
        bare = replace(plan, scenario=with_overrides(plan.scenario, {"px4.sitl_as_hardware": True}))
        read = [(x, y, z + error_m) for (x, y, z), error_m in zip(self.pads, self._errors_m, strict=True)]
        self._processes = sitl_processes(bare, read, px4_folder, self.folder / "px4")
        self._power = [stack.enter_context(ExitStack()) for _ in self.drones]
        for drone in self.drones:
            _fit_telemetry_radio(self._processes[drone], drone)
            self.switch_on(drone)
        wait_until(lambda: all(radio.state.heartbeats for radio in self.radios) and all(self._truth.tracks))

    def switch_on(self, drone: int) -> None:
        self._power[drone].enter_context(running([self._processes[drone]]))

    def switch_off(self, drone: int) -> None:
        self._power[drone].close()

    def shell(self, drone: int, *words: object) -> str:
        return px4_shell(self._px4_folder, drone, *map(str, words))

    def run_words(self, *settings: str) -> list[object]:
        urls = ", ".join(f"'udpin://{_LOOPBACK}:{GROUND_PORT + drone}'" for drone in self.drones)
        words = [self.folder / "plan", "--backend", "px4", "--processes", 1]
        words += ["--switching", "off", "--out", self.folder / "out"]
        for setting in ("px4.allow_arming=true", f"px4.urls=[{urls}]", *settings):
            words += ["--set", setting]
        return words

    def run(self, *settings: str) -> AbstractContextManager[Operator]:
        return operated_run(self.run_words("px4.write_parameters=true", *settings), ROS_DOMAIN, PATIENCE_S)

    def set_exported_parameters(self, drone: int) -> None:
        wait_until(lambda: self.radios[drone].state.can_arm)
        for name, value in recommended_parameters(self.plan, drone).items():
            self.shell(drone, "param", "set", name, f"{value:g}")

    def start_exported(self, drone: int, path: Path) -> None:
        with mavsdk_system(GROUND_PORT + drone) as system:
            start_mission(system, path)
        wait_until(lambda: self.is_armed(drone))

    def clock_s(self, drone: int = 0) -> float:
        return self._truth.tracks[drone][-1].clock_s

    def position(self, drone: int) -> Floats:
        return np.subtract(self._truth.tracks[drone][-1].position, (0, 0, self._errors_m[drone]))

    def track(self, drone: int, since_s: float = 0.0) -> Floats:
        """Rows of time and true x, y and z."""
        samples = self._truth.tracks[drone]
        rows = np.array([(sample.clock_s, *sample.position) for sample in samples])
        return rows[rows[:, 0] >= since_s] - (0, 0, 0, self._errors_m[drone])

    def last_return(self, drone: int) -> Floats:
        """The track since the last Return began."""
        began_s = self.radios[drone].returns_s[-1]
        return self.track(drone, next(s.clock_s for s in self._truth.tracks[drone] if s.time_s >= began_s))

    def off_pad_m(self, drone: int) -> float:
        return math.dist(self.position(drone)[:2], self.pads[drone][:2])

    def least_clearance_m(self, drone: int, track: Floats) -> float:
        """SIH's ground is flat, so this is against the plan's terrain. The landing is left out."""
        _, x, y, z = track[np.hypot(*(track[:, 1:3] - self.pads[drone][:2]).T) > _OVER_THE_PAD_M].T
        return float(np.min(z - self.ground.height_at(x, y)))

    def check_return(self, drone: int, start: str, since_s: float) -> None:
        """Of a drone that has landed, and whose failure was at `since_s`."""
        track = self.last_return(drone)
        least_m, off_pad_m = self.least_clearance_m(drone, track), self.off_pad_m(drone)
        out_m = math.dist(track[0, 1:3], self.pads[drone][:2])
        expect(
            least_m >= self.plan.scenario.flight.min_agl_m - POSITION_ERROR_M
            and off_pad_m < POSITION_ERROR_M,
            f"Drone {drone}'s Return from {start}, {out_m:.0f} m out, "
            f"began after {track[0, 0] - since_s:.0f} s, cleared the terrain by {least_m:.1f} m "
            f"and ended {off_pad_m:.1f} m from its pad.",
        )

    @property
    def pace(self) -> float:
        """Simulated time as a share of real time. A busy machine holds it under 1."""
        first, *_, last = self._truth.tracks[0]
        return (last.clock_s - first.clock_s) / (last.time_s - first.time_s)

    def all_are_down(self) -> bool:
        return not any(map(self.is_armed, self.drones))

    @property
    def least_separation_m(self) -> float:
        return self._truth.least_separation_m

    def is_armed(self, drone: int) -> bool:
        return self.radios[drone].state.armed

    def after(self, seconds: float, drone: int = 0) -> Callable[[], bool]:
        until_s = self.clock_s(drone) + seconds
        return lambda: self.clock_s(drone) >= until_s


Flight = Callable[[Field], None]


def fly_named(
    description: str,
    flights: Sequence[Flight],
    reads_high_m: Mapping[Flight, Mapping[int, float]] | None = None,
) -> None:
    """Fly those that the command line names, each on freshly started autopilots."""
    by_name = {flight.__name__: flight for flight in flights}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("plan")
    parser.add_argument("px4_folder", type=Path)
    parser.add_argument("flights", nargs="*", default=by_name, help=f"any of {', '.join(by_name)}")
    arguments = parser.parse_args()
    plan = load_plan(arguments.plan)
    for flight in [by_name[name] for name in arguments.flights]:
        print(f"\n## {flight.__name__}: {flight.__doc__}\n")
        with ExitStack() as stack:
            flight(Field(stack, plan, arguments.px4_folder, (reads_high_m or {}).get(flight, {})))


def typed(*words: object) -> tuple[int, str]:
    """The exit status and the output of a `drone-fleet` command, which are printed too."""
    command = [sys.executable, "-m", "drone_fleet_planner", *map(str, words)]
    done = subprocess.run(
        command,
        env=os.environ | {"ROS_DOMAIN_ID": str(ROS_DOMAIN)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=PATIENCE_S,
        check=False,
    )
    print(f"$ drone-fleet {words[0]}\n{done.stdout}[exit status {done.returncode}]")
    return done.returncode, done.stdout


def expect(holds: object, claim: str) -> None:
    if not holds:
        raise AssertionError(f"Not so: {claim}")
    print(f"* {claim}")


def _fit_telemetry_radio(process: SitlProcess, drone: int) -> None:
    """One link, with a telemetry radio's messages and rates, replaces SITL's four fast ones."""
    truth = _TRUTH_LINK_PORT + drone
    lines = (
        *(f"mavlink stop -u {port + drone}" for port in (_AUTOPILOT_PORT, 18570, 14280, 13030)),
        f"mavlink start -u {_AUTOPILOT_PORT + drone} -o {_RADIO_PORT + drone} -r 5760",
        f"mavlink stream -u {truth} -s HIL_ACTUATOR_CONTROLS -r 20",
        f"mavlink stream -u {truth} -s HIL_STATE_QUATERNION -r 10",
    )
    with (process.folder / "start.sh").open("a") as script:
        script.writelines(f"{line}\n" for line in lines)


@contextmanager
def _carrying(radios: Sequence[Radio]) -> Iterator[None]:
    stopping, by_socket = threading.Event(), {radio.socket: radio for radio in radios}

    def carry() -> None:
        while not stopping.is_set():
            for ready in select.select(list(by_socket), [], [], 0.1)[0]:
                by_socket[ready].carry()

    thread = threading.Thread(target=carry, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
        for radio in radios:
            radio.socket.close()

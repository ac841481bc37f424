"""PX4 SITL set up as aircraft in a field: hardware defaults, a power switch, and a radio that can fail.

`drone-fleet run` is not told that these are simulated, so it treats them as it would real ones.
"""

import select
import socket
import threading
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from support.px4_sitl import FLIGHT_PATIENCE_S, LINK_PORT, POSITION_ERROR_M, TRUTH_LINK_PORT, SitlFleet

# isort: split
from pymavlink.dialects.v20 import common as mav
from support.px4_site import mission_advice, wait_until
from support.px4_truth import MESSAGE_ID
from support.px4_upload import mavsdk_system, start_mission
from support.real_runs import Site

from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.vehicles.px4.modes import RETURN, Px4State

_OVER_THE_PAD_M = 10.0
_LOOPBACK = "127.0.0.1"
_RADIO_PORT, _GROUND_PORT = 14540, 14640
"""Drone i's autopilot sends to the first plus i, and its radio passes that on to the second plus i."""
_OVERHEARD = (mav.MAVLINK_MSG_ID_HEARTBEAT, mav.MAVLINK_MSG_ID_SYS_STATUS)


class Radio:
    """Carries one autopilot's MAVLink, and overhears its mode and battery even while it is cut."""

    def __init__(self, drone):
        self.works, self.has_sticks, self.state = True, False, Px4State()
        self.returns_s = []
        """When each Return began, by `time.monotonic`."""
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind((_LOOPBACK, _RADIO_PORT + drone))
        self._air, self._ground = (_LOOPBACK, LINK_PORT + drone), (_LOOPBACK, _GROUND_PORT + drone)
        self._codec = mav.MAVLink(None, srcSystem=250)
        self._sticks = self._codec.manual_control_encode(drone + 1, 0, 0, 500, 0, 0).pack(self._codec)

    def carry(self):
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


class Field(SitlFleet):
    """The autopilots, switched on, and the `site` from which `drone-fleet run` flies them."""

    def __init__(self, stack, plan, folder, reads_high_m=()):
        bare = replace(plan, scenario=with_overrides(plan.scenario, {"px4.sitl_as_hardware": True}))
        pads = list(map(MissionContext(plan).first_position, range(plan.drone_count)))
        super().__init__(stack, bare, folder, pads, speed=1, reads_high_m=reads_high_m)
        self.plan, self.folder, self.radios = plan, folder, [Radio(drone) for drone in self.drones]
        stack.enter_context(_carrying(self.radios))
        for drone in self.drones:
            _fit_telemetry_radio(self.programs[drone], drone)
            self.switch_on(drone)
        wait_until(lambda: all(radio.state.heartbeats for radio in self.radios) and all(self.truth.tracks))
        urls = ", ".join(f"'udpin://{_LOOPBACK}:{_GROUND_PORT + drone}'" for drone in self.drones)
        flags = ("--switching", "off", "--set", f"px4.urls=[{urls}]")
        self.site = Site(stack, folder, plan, flags, FLIGHT_PATIENCE_S)

    def run(self, *settings):
        """Start `drone-fleet run`, with leave to write the parameters."""
        return self.site.start(*(f"--set={setting}" for setting in ("px4.write_parameters=true", *settings)))

    def set_exported_parameters(self, drone):
        wait_until(lambda: self.radios[drone].state.can_arm)
        for name, value in mission_advice(self.plan, drone).items():
            self.shell(drone, "param", "set", name, f"{value:g}")

    def start_exported(self, drone, path):
        with mavsdk_system(_GROUND_PORT + drone) as system:
            start_mission(system, path)
        wait_until(lambda: self.is_armed(drone))

    def is_armed(self, drone):
        return self.radios[drone].state.armed

    def wait_for_the_landings(self):
        wait_until(lambda: not any(map(self.is_armed, self.drones)), FLIGHT_PATIENCE_S)

    def last_return(self, drone):
        """The track since the last Return began."""
        began_s = self.radios[drone].returns_s[-1]
        return self.track(drone, next(s.clock_s for s in self.truth.tracks[drone] if s.time_s >= began_s))

    def least_clearance_m(self, drone, track):
        """SIH's ground is flat, so this is against the plan's terrain. The landing is left out."""
        _, x, y, z = track[np.hypot(*(track[:, 1:3] - self.pads[drone][:2]).T) > _OVER_THE_PAD_M].T
        return float(np.min(z - self.plan.ground.height_at(x, y)))

    def assert_returned_safely(self, drone, since_s):
        """Of a drone that has landed, and whose failure was at `since_s`."""
        track = self.last_return(drone)
        least_m, off_pad_m = self.least_clearance_m(drone, track), self.off_pad_m(drone)
        figures = (
            f"Drone {drone}'s Return began after {track[0, 0] - since_s:.0f} s, cleared the terrain by "
            f"{least_m:.1f} m and ended {off_pad_m:.1f} m from its pad."
        )
        print(figures)
        assert least_m >= self.plan.scenario.flight.min_agl_m - POSITION_ERROR_M, figures
        assert off_pad_m < POSITION_ERROR_M, figures


def _fit_telemetry_radio(program, drone):
    """One link, with a telemetry radio's messages and rates, replaces SITL's four fast ones."""
    truth = TRUTH_LINK_PORT + drone
    lines = (
        *(f"mavlink stop -u {port + drone}" for port in (LINK_PORT, 18570, 14280, 13030)),
        f"mavlink start -u {LINK_PORT + drone} -o {_RADIO_PORT + drone} -r 5760",
        f"mavlink stream -u {truth} -s HIL_ACTUATOR_CONTROLS -r 20",
        f"mavlink stream -u {truth} -s HIL_STATE_QUATERNION -r 10",
    )
    with (program.folder / "start.sh").open("a") as script:
        script.writelines(f"{line}\n" for line in lines)


@contextmanager
def _carrying(radios):
    stopping, by_socket = threading.Event(), {radio.socket: radio for radio in radios}

    def carry():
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

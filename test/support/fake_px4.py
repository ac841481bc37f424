"""A multicopter that speaks MAVLink over loopback UDP as PX4 v1.16 does, traps included.

- Take-off and reposition commands are acknowledged while disarmed, and move nothing.
- A reposition needs param2 = 1, takes its yaw in radians and its altitude above sea level, and switches
  to Hold from any mode, a pilot's included.
- It disarms 10 s after arming with no take-off, and 2 s after touching down.
- It sends to a set port until someone writes to it, and from then on only to that first writer.
- It has PX4's hardware defaults, and acts on NAV_DLL_ACT when no ground station's heartbeat is heard.
- Its Return climbs to RTL_RETURN_ALT and flies straight home. The parameters are in px4_store.py.
- It has a gimbal and a camera: see px4_payload.py.
"""

import math
import os
import random
import socket
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import replace

from pymavlink.dialects.v20 import common as mav
from support.px4_payload import VIDEO_COMMANDS, FakeCamera, FakeGimbal
from support.px4_site import pads_of
from support.px4_store import FakeStore

from drone_fleet_planner.scenario.loading import with_overrides

POSITION, TAKEOFF, HOLD, RETURN, LAND = 3 << 16, *((4 << 16) | (sub << 24) for sub in (2, 3, 5, 6))
ALTITUDE_CRUISE = 11 << 16
STEP_S = 0.25
HEARTBEAT_TIMEOUT_S = 2.5
LONGEST_REST_S = 0.05
NO_COORDINATE = 2**31 - 1
GIMBAL_COMMANDS = (mav.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE, mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW)


class FakePx4:
    def __init__(self, system_id, pad, georeference, remote_port, local_port=0):
        self.system_id, self.pad, self.georeference = system_id, pad, georeference
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", local_port))
        self.socket.setblocking(False)
        self.partner, self.partner_is_fixed = ("127.0.0.1", remote_port), False
        self.codec = mav.MAVLink(self, system_id, mav.MAV_COMP_ID_AUTOPILOT1)
        self.codec.robust_parsing = True
        self.gimbal, self._gimbal_codec = FakeGimbal(), mav.MAVLink(self, system_id, mav.MAV_COMP_ID_GIMBAL)
        self.camera, self._camera_codec = FakeCamera(), mav.MAVLink(self, system_id, mav.MAV_COMP_ID_CAMERA)
        self.lock = threading.RLock()

        self.clock_s, self.position, self.velocity, self.heading_deg = 0.0, pad, (0.0, 0.0, 0.0), 0.0
        self.mode, self.armed, self.disarm_at_s = HOLD, False, math.inf
        self.target, self.target_heading_deg, self.ground_speed_m_s = None, 0.0, 5.0
        self.store = FakeStore(self.codec)
        self.parameters = self.store.parameters
        self.ground_station_heard_s = -math.inf
        self.link_patience = 1.0
        """Multiplies COM_DL_LOSS_T, as SITL does when it runs fast."""
        self._return_legs, self._return_at_s = [], math.inf
        self.battery_percent = 100

        # Failures to inject.
        self.healthy = True
        self.refuses_arming = False
        self.in_failsafe = False
        self.link_is_up = True
        self.is_heard = True
        self.altitude_error_m = 0.0
        self.has_position = True
        self.is_stuck = False
        self.ignored_commands = set()
        self.loss_share = 0.0
        self.drops_first_copy = False

        self.commands = []
        """Every command that arrived for the aircraft, its gimbal or its camera."""
        self.track = []
        """(time, position, velocity) at every step."""
        self.aims = []
        """(time, heading, gimbal pitch) at every step."""
        self._random, self._last_copy = random.Random(system_id), None
        self._last_mode, self._warnings = self.mode, 0

    @property
    def airborne(self):
        return self.position[2] > self.pad[2] + 1e-6

    def awaits_an_answer(self):
        """Whether the next heartbeat is due, and the last is unanswered though the one before was not."""
        with self.lock:
            if (self.clock_s + STEP_S) % 1 or self.loss_share:
                return False
            self._receive()
            return 0 <= math.floor(self.clock_s) - self.ground_station_heard_s < 1

    def take_over(self, mode=POSITION):
        """A pilot moves the sticks."""
        with self.lock:
            self.mode, self.target = mode, None

    def start_failsafe(self, mode=RETURN):
        with self.lock:
            self.in_failsafe, self.mode, self.target = True, mode, self.position
            self._warn("Failsafe activated")

    def switch_off(self):
        self.link_is_up = False

    def switch_on(self):
        with self.lock:
            self.clock_s, self.link_is_up, self.ground_station_heard_s = 0.0, True, -math.inf
            self._disarm()

    def step(self):
        with self.lock:
            self.clock_s += STEP_S
            self._watch_data_link()
            self._move()
            if self.armed and not self.airborne and self.clock_s >= self.disarm_at_s:
                self._disarm()
            self.track.append((self.clock_s, self.position, self.velocity))
            if self.gimbal:
                self._move_gimbal()
            self._receive()
            self._report()

    def write(self, packet):
        if self.link_is_up and self.is_heard and self._random.random() >= self.loss_share:
            self.socket.sendto(packet, self.partner)

    @property
    def _misses_ground_station(self):
        allowed_s = self.parameters["COM_DL_LOSS_T"] * self.link_patience + HEARTBEAT_TIMEOUT_S
        return self.parameters["NAV_DLL_ACT"] and self.clock_s - self.ground_station_heard_s > allowed_s

    def _watch_data_link(self):
        if self.airborne and self._misses_ground_station and not self.in_failsafe and self.mode != LAND:
            self.in_failsafe, self._return_at_s = True, self.clock_s + self.parameters["COM_FAIL_ACT_T"]
        if self.clock_s >= self._return_at_s:
            self._return_at_s = math.inf
            (self._start_return if self.parameters["NAV_DLL_ACT"] == 2 else self._start_landing)()

    def _start_return(self):
        top_m = max(self.position[2], self.pad[2] + self.parameters["RTL_RETURN_ALT"])
        self.mode, self.target = RETURN, (*self.position[:2], top_m)
        self._return_legs = [(*self.pad[:2], top_m), self.pad]
        self.ground_speed_m_s = self.parameters["MPC_XY_CRUISE"]

    def _start_landing(self):
        self.mode, self.target = LAND, (*self.position[:2], self.pad[2])

    def _receive(self):
        with suppress(BlockingIOError):
            while True:
                packet, sender = self.socket.recvfrom(2048)
                if not self.partner_is_fixed:
                    self.partner, self.partner_is_fixed = sender, True
                if self.link_is_up and self._random.random() >= self.loss_share:
                    for message in self.codec.parse_buffer(packet) or ():
                        if message.get_type() == "HEARTBEAT" and message.type == mav.MAV_TYPE_GCS:
                            self.ground_station_heard_s = self.clock_s
                        elif getattr(message, "target_system", None) == self.system_id:
                            self._handle(message)

    def _handle(self, message):
        kind = message.get_type()
        if kind.startswith(("PARAM_", "MISSION_")):
            self.store.handle(message)
        elif kind == "COMMAND_LONG":
            self._handle_long_command(message)
        elif kind == "COMMAND_INT":
            self.commands.append(message)
            copy, self._last_copy = self._last_copy, str(message)
            if self.drops_first_copy and copy != self._last_copy:
                return
            ignored = message.command in self.ignored_commands
            self.codec.command_ack_send(message.command, 0 if ignored else self._obey(message))

    def _handle_long_command(self, message):
        command, codec, result = message.command, self.codec, mav.MAV_RESULT_ACCEPTED
        if command in GIMBAL_COMMANDS:
            self.commands.append(message)
            result = self.gimbal.obey(message, (self.system_id, 1)) if self.gimbal else None
        elif command in VIDEO_COMMANDS:
            self.commands.append(message)
            is_for_camera = message.target_component == mav.MAV_COMP_ID_CAMERA
            codec, result = self._camera_codec, self.camera.obey(message) if is_for_camera else None
        elif (command, message.param1) == (mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_HEARTBEAT):
            self._send_heartbeat()
        elif command == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
            if self.gimbal and message.param1 == mav.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS:
                self.gimbal.interval_s = message.param2 / 1e6
        else:
            result = mav.MAV_RESULT_UNSUPPORTED
        if result is not None:
            codec.command_ack_send(command, result, 0, 0, message.get_srcSystem(), message.get_srcComponent())

    def _move_gimbal(self):
        if self.mode in (LAND, RETURN) and self.mode != self._last_mode:
            self.gimbal.level()
        self._last_mode = self.mode
        self.gimbal.move(STEP_S)
        self.aims.append((self.clock_s, self.heading_deg, self.gimbal.pitch_deg))

    def _obey(self, command):
        if command.command == mav.MAV_CMD_COMPONENT_ARM_DISARM:
            return self._arm() if command.param1 == 1 else self._disarm()
        if command.command == mav.MAV_CMD_NAV_TAKEOFF:
            height_m = self.position[2] + 2.5 if math.isnan(command.z) else command.z - self.altitude_error_m
            self.mode, self.target = TAKEOFF, (*self._place(command), height_m)
        elif command.command == mav.MAV_CMD_NAV_LAND:
            self._start_landing()
        elif command.command == mav.MAV_CMD_NAV_RETURN_TO_LAUNCH:
            self._start_return()
        elif command.command == mav.MAV_CMD_DO_REPOSITION and command.param2 == 1:
            self.mode = HOLD
            if self.armed:
                self.target = (*self._place(command), command.z - self.altitude_error_m)
                self.ground_speed_m_s = command.param1 if command.param1 > 0 else 5.0
                self.target_heading_deg = math.degrees(command.param4)
        else:
            return mav.MAV_RESULT_UNSUPPORTED
        return mav.MAV_RESULT_ACCEPTED

    def _place(self, command):
        if command.x == command.y == NO_COORDINATE:
            return self.position[:2]
        return map(float, self.georeference.to_map(command.x / 1e7, command.y / 1e7))

    def _arm(self):
        if self.refuses_arming or not self.healthy or self._misses_ground_station:
            self._warn("Arming denied: Resolve system health failures first\t")
            return mav.MAV_RESULT_TEMPORARILY_REJECTED
        if not self.armed:
            self.armed, self.disarm_at_s = True, self.clock_s + 10
        return mav.MAV_RESULT_ACCEPTED

    def _disarm(self):
        if self.airborne:
            return mav.MAV_RESULT_TEMPORARILY_REJECTED
        self.armed, self.in_failsafe, self.mode, self.target = False, False, HOLD, None
        return mav.MAV_RESULT_ACCEPTED

    def _move(self):
        self.velocity = (0.0, 0.0, 0.0)
        if not self.armed or self.target is None or self.is_stuck:
            return
        offset = [goal - at for goal, at in zip(self.target, self.position, strict=True)]
        across_m_s = min(self.ground_speed_m_s, self.parameters["MPC_XY_VEL_MAX"])
        vertical_m_s = self.parameters["MPC_Z_V_AUTO_UP" if offset[2] > 0 else "MPC_Z_V_AUTO_DN"]
        needed_s = max(math.hypot(*offset[:2]) / across_m_s, abs(offset[2]) / vertical_m_s, STEP_S)
        self.velocity = tuple(part / needed_s for part in offset)
        self.position = tuple(at + v * STEP_S for at, v in zip(self.position, self.velocity, strict=True))
        turn_deg = math.remainder(self.target_heading_deg - self.heading_deg, 360)
        self.heading_deg = (self.heading_deg + max(-45 * STEP_S, min(45 * STEP_S, turn_deg))) % 360
        if self.mode == TAKEOFF and needed_s == STEP_S:
            self.mode = HOLD
        if self.mode == RETURN and needed_s == STEP_S and self._return_legs:
            self.target = self._return_legs.pop(0)
        if self.airborne:
            self.disarm_at_s = self.clock_s + 2

    def _report(self):
        millis = round(self.clock_s * 1000)
        if self.gimbal:
            self.gimbal.report(self.codec, self._gimbal_codec, self.clock_s, self.heading_deg)
        if self.has_position:
            east, north, up = (round(part * 100) for part in self.velocity)
            altitude_mm, heading = self._millimetres(self.position), round(self.heading_deg * 100) % 36000
            lat, lon = self._lat_lon(self.position)
            self.codec.global_position_int_send(millis, lat, lon, altitude_mm, 0, north, east, -up, heading)
        if self.clock_s % 1:
            return
        if self.target:
            place = (*self._lat_lon(self.target), self.target[2] + self.altitude_error_m)
            self.codec.position_target_global_int_send(millis, mav.MAV_FRAME_GLOBAL_INT, 0, *place, *[0] * 8)
        landed = mav.MAV_LANDED_STATE_IN_AIR if self.airborne else mav.MAV_LANDED_STATE_ON_GROUND
        self.codec.extended_sys_state_send(0, landed)
        if self.armed and self.clock_s % 2 == 0:
            home = (*self._lat_lon(self.pad), self._millimetres(self.pad))
            self.codec.home_position_send(*home, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)
        health = mav.MAV_SYS_STATUS_PREARM_CHECK if self.healthy and not self._misses_ground_station else 0
        self.codec.sys_status_send(0, 0, health, 0, 16200, -1, self.battery_percent, *[0] * 6)
        self._send_heartbeat()

    def _send_heartbeat(self):
        flags = mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | (mav.MAV_MODE_FLAG_SAFETY_ARMED if self.armed else 0)
        state = mav.MAV_STATE_CRITICAL if self.in_failsafe else mav.MAV_STATE_ACTIVE
        state = state if self.armed else mav.MAV_STATE_STANDBY
        self.codec.heartbeat_send(mav.MAV_TYPE_QUADROTOR, mav.MAV_AUTOPILOT_PX4, flags, self.mode, state)

    def _millimetres(self, point):
        return round((point[2] + self.altitude_error_m) * 1000)

    def _lat_lon(self, point):
        return (round(float(degrees) * 1e7) for degrees in self.georeference.to_lat_lon(*point[:2]))

    def _warn(self, text):
        for chunk, start in enumerate(range(0, len(text), 50)):
            part = text.encode()[start : start + 50]
            self.codec.statustext_send(mav.MAV_SEVERITY_CRITICAL, part, self._warnings, chunk)
        self._warnings += 1


class Airfield:
    """Steps its vehicles together, at up to `speed` times real time.

    Their time stands still for up to `patience_s` when a heartbeat goes unanswered. Otherwise a moment's
    delay on a busy machine would be many seconds to them.
    """

    def __init__(self, vehicles, speed, patience_s=0.2):
        self.vehicles, self.speed, self._patience_s = vehicles, speed, patience_s
        for vehicle in vehicles:
            vehicle.link_patience = max(speed / 2, 1)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        for vehicle in self.vehicles:
            vehicle.socket.close()

    def _run(self):
        while not self._stopping.is_set():
            started_s = time.monotonic()
            for vehicle in self.vehicles:
                vehicle.step()
            spent_s = time.monotonic() - started_s
            # A busy machine must have time to answer, above all in the 10 s between arming and take-off.
            idling = any(vehicle.armed and not vehicle.airborne for vehicle in self.vehicles)
            speed = min(self.speed, 10) if idling else self.speed
            time.sleep(max(STEP_S / speed - spent_s, min(spent_s, LONGEST_REST_S)))
            deadline_s = time.monotonic() + self._patience_s
            while sum(vehicle.awaits_an_answer() for vehicle in self.vehicles):
                if self._stopping.wait(0.002) or time.monotonic() > deadline_s:
                    break


def free_ports(offsets):
    """A port p such that the UDP ports p + offset are all free.

    Each of four test workers has its own range, between PX4's usual ports and those of the tests' DDS.
    """
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    first = 15_000 + 1800 * (worker % 4)
    while True:
        base = first + random.SystemRandom().randrange(750)
        with suppress(OSError):
            for offset in offsets:
                with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", base + offset))
            return base


@contextmanager
def autopilots_for(plan, speed=40, **options):
    """One test vehicle on each pad, each on a free port. Yields them and the plan that finds them."""
    ports = range(len(plan.assignments))
    base = free_ports(ports)
    georeference = plan.ground.georeference
    vehicles = [FakePx4(index + 1, pads_of(plan)[index], georeference, base + index) for index in ports]
    urls = [f"udpin://127.0.0.1:{base + index}" for index in ports]
    with Airfield(vehicles, speed, **options):
        yield vehicles, replace(plan, scenario=with_overrides(plan.scenario, {"px4.urls": urls}))

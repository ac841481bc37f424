"""Autopilots for a whole plan, either test vehicles or real PX4 SITL, behind one interface."""

import math
import os
import time
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path

import pytest
from support.fake_px4 import autopilots_for
from support.px4_site import pads_of

from benchmarks.px4_processes import px4_shell, running
from benchmarks.px4_truth import Truth
from drone_fleet_planner.vehicles.px4.sitl import sitl_processes

SITL_SPEED = 2.0


class FakeFleet:
    position_error_m = 0.1
    heading_error_deg = 0.1

    def __init__(self, autopilots, plan):
        self.autopilots, self.plan = autopilots, plan

    def clock_s(self):
        return self.autopilots[0].clock_s

    def pose(self, drone):
        return self.autopilots[drone].position, self.autopilots[drone].heading_deg

    def least_separation_m(self):
        moments = zip(*(autopilot.track for autopilot in self.autopilots), strict=False)
        return min(math.dist(a[1], b[1]) for moment in moments for a, b in combinations(moment, 2))

    def refuse_arming(self, drone):
        self.autopilots[drone].refuses_arming = True

    def lose_link(self, drone):
        self.autopilots[drone].link_is_up = False

    def start_failsafe(self, drone):
        self.autopilots[drone].start_failsafe()

    def take_over(self, drone):
        self.autopilots[drone].take_over()

    def lose_gimbal(self, drone):
        self.autopilots[drone].gimbal.is_silent = True


class SitlFleet:
    position_error_m = 3.0
    heading_error_deg = 10.0

    def __init__(self, px4_folder, truth, plan):
        self._px4_folder, self._truth, self.plan = px4_folder, truth, plan

    def clock_s(self):
        return time.monotonic() * SITL_SPEED

    def pose(self, drone):
        sample = self._truth.tracks[drone][-1]
        return sample.position, sample.heading_deg

    def least_separation_m(self):
        return self._truth.least_separation_m

    def refuse_arming(self, drone):
        """An authoriser that never answers: the preflight checks still pass."""
        self._shell(drone, "param", "set", "COM_ARM_AUTH_REQ", "1")

    def lose_link(self, drone):
        self._shell(drone, "mavlink", "stop", "-u", str(14580 + drone))

    def start_failsafe(self, drone):
        self._shell(drone, "sensor_gps_sim", "stop")

    def take_over(self, drone):
        self._shell(drone, "commander", "mode", "auto:land")

    def lose_gimbal(self, drone):
        self._shell(drone, "gimbal", "stop")

    def _shell(self, drone, module, *words):
        px4_shell(self._px4_folder, drone, module, *words)


@contextmanager
def fake_fleet(plan, **options):
    with autopilots_for(plan, **options) as (autopilots, addressed):
        yield FakeFleet(autopilots, addressed)


def px4_folder_or_skip():
    if not os.environ.get("DRONE_FLEET_PX4"):
        pytest.skip("no real PX4: set DRONE_FLEET_PX4 to a PX4-Autopilot folder built with `make px4_sitl`")
    return Path(os.environ["DRONE_FLEET_PX4"])


@contextmanager
def sitl_fleet(plan, work_folder):
    px4_folder = px4_folder_or_skip()
    processes = sitl_processes(plan, pads_of(plan), px4_folder, work_folder, speed=SITL_SPEED)
    with Truth(len(processes), plan.ground.georeference) as truth, running(processes):
        yield SitlFleet(px4_folder, truth, plan)

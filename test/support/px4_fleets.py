"""Test vehicles for a whole plan, behind the interface that `SitlFleet` gives real PX4s."""

import math
from contextlib import contextmanager
from itertools import combinations

from support.fake_px4 import autopilots_for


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


@contextmanager
def fake_fleet(plan, **options):
    with autopilots_for(plan, **options) as (autopilots, addressed):
        yield FakeFleet(autopilots, addressed)

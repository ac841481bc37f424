"""Flying by goals, on a vehicle that has no idea of a straight line."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.px4_site import distance_to_path_m, row_plan

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.energy.power import path_time_s
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.vehicles.goal_pilot import GoalPilot, Reading
from drone_fleet_planner.vehicles.interface import Fly

PLAN = row_plan()
LANE = PLAN.lanes[0]
PAD, STEP_S = LANE[0], 0.1
OUT, HOME = Fly(1, LANE, 90.0), Fly(2, LANE[::-1], 90.0, land=True)


class Flight:
    """Each axis closes on the goal by itself, up to its own speed, as a position controller's do."""

    def __init__(self, plan=PLAN, start=PAD, most_m_s=(20, 20, 8), **options):
        self.pilot, self.point, self.most_m_s = GoalPilot(plan, PAD, **options), np.array(start), most_m_s
        self.heading_deg, self.pitch_deg, self.charge, self.floor_m = 0.0, None, 0.9, start[2]
        self.now_s, self.track, self.goal = 0.0, [], None
        self.step()

    @property
    def telemetry(self):
        return self.pilot.telemetry(self.now_s)

    def step(self):
        self.now_s += STEP_S
        reading = Reading(Pose(*self.point.tolist(), self.heading_deg), self.charge, self.pitch_deg)
        if goal := self.pilot.steer(reading, self.now_s):
            aim = (*goal.pose[:2], self.floor_m) if goal.land else goal.pose.point
            most = np.array(self.most_m_s)
            self.point = self.point + STEP_S * np.clip(np.subtract(aim, self.point), -most, most)
            self.heading_deg = goal.pose.heading_deg
        self.goal = goal
        self.track.append(self.point)

    def run(self, duration_s, until=lambda: False):
        end_s = self.now_s + duration_s
        while self.now_s < end_s and not until():
            self.step()

    def fly(self, command):
        self.pilot.fly(command, self.now_s)
        self.run(400, lambda: self.telemetry.finished == command.number or self.telemetry.fault)
        return self.telemetry


@pytest.mark.parametrize("most_m_s", [(20, 20, 8), (20, 20, 0.5)], ids=["quick", "slow to climb"])
def test_it_keeps_to_the_path_at_no_more_than_the_planned_speed_and_lands(most_m_s):
    flight = Flight(most_m_s=most_m_s)
    assert flight.goal is None and not flight.telemetry.airborne
    assert flight.fly(OUT)[:5] == (pytest.approx(LANE[-1], abs=1.5), 90, True, True, 1)
    assert flight.now_s > path_time_s(PLAN.scenario.flight, LANE)
    landed = flight.fly(HOME)
    assert (landed.finished, landed.airborne, landed.fault) == (2, False, "")
    assert math.dist(landed.position, PAD) < 0.5
    # Given only the corners, the slow one would be 16 m under its path.
    assert max(distance_to_path_m(point, LANE) for point in flight.track) < 4.5
    flight.run(5)
    assert flight.goal is None


@pytest.mark.parametrize(
    ("start", "charge", "why", "airborne"),
    [
        ((0.0, 0.0, 0.0), 0.9, "its pad is at (100, 100, 700)", False),
        ((150.0, 100.0, 700.0), 0.9, "its pad is at", False),
        ((100.0, 100.0, 735.0), 0.9, "above sea level", True),
        (PAD, None, "battery", False),
    ],
)
def test_a_vehicle_that_is_not_on_its_pad_with_a_battery_gets_no_goal(start, charge, why, airborne):
    flight = Flight(start=start)
    flight.charge = charge
    flight.pilot.fly(OUT, 0.0)
    flight.run(5)
    assert why in flight.pilot.unready and flight.goal is None
    assert (flight.telemetry.ready, flight.telemetry.airborne) == (False, airborne)


def test_a_vehicle_that_is_taken_over_gets_no_more_goals():
    flight = Flight()
    flight.fly(OUT)
    flight.point += (15, 0, 0)
    flight.run(5)
    assert "off its path" in flight.telemetry.fault and flight.goal is None


def test_a_vehicle_that_hovers_when_told_to_land_is_not_taken_for_landed():
    flight = Flight()
    flight.fly(OUT)
    flight.floor_m += 5
    telemetry = flight.fly(HOME)
    assert "did not land" in telemetry.fault and telemetry.airborne


def test_a_restarted_node_takes_up_a_vehicle_in_the_air():
    flight = Flight(start=LANE[-1], resumes=True)
    flight.floor_m = PAD[2]
    assert flight.telemetry.ready and flight.telemetry.airborne
    assert flight.fly(HOME).finished == 2


def test_looks_are_counted_only_from_a_gimbal_that_is_heard():
    plan = replace(PLAN, scenario=with_overrides(PLAN.scenario, {"camera.max_pitch_deg": 30}))
    flight = Flight(plan)
    flight.fly(replace(OUT, views=(View(90, -30), View(200, -50))))
    flight.run(15)
    assert flight.telemetry.looks == 0 and "no gimbal" in flight.telemetry.camera_fault
    for looks, view in enumerate((View(90, -30), View(200, -50)), start=1):
        flight.step()
        assert View(flight.goal.pose.heading_deg, flight.goal.pitch_deg) == view
        flight.pitch_deg = view.pitch_deg
        flight.run(20, lambda looks=looks: flight.telemetry.looks == looks)
    assert (flight.telemetry.looks, flight.telemetry.camera_fault) == (2, "")


def test_nothing_is_flown_unless_arming_is_allowed():
    with pytest.raises(InputError, match="allow_arming"):
        GoalPilot(row_plan(allow_arming=False), PAD)

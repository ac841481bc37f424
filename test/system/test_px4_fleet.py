"""Three drones' state machines flying over MAVLink: test vehicles, and real PX4 where there is one."""

import math
from contextlib import closing

import pytest

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")

from support.faulty_simulation import ScriptedSimulation
from support.px4_fleets import fake_fleet
from support.px4_site import sweeping_plan, three_drone_plan, wait_for_telemetry, wait_until
from support.px4_sitl import sitl_fleet

from drone_fleet_planner.fleet.protocol.messages import Answer, Phase
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.vehicles.px4.vehicle import connect_vehicle

pytestmark = pytest.mark.slow

LONGEST_STEP_S = 600
"""By the autopilots' clock."""
LONGEST_STALL_S = 5


class Flight:
    """The fleet's state machines, kept in step with the autopilots' clock."""

    def __init__(self, fleet, stack):
        self.fleet, self.plan = fleet, fleet.plan
        self.simulation = simulation = ScriptedSimulation(MissionContext(self.plan))
        simulation.vehicles = [stack.enter_context(closing(connect_vehicle(i, self.plan))) for i in range(3)]
        for drone, vehicle in enumerate(simulation.vehicles):
            wait_for_telemetry(vehicle, lambda telemetry: telemetry.ready)
            simulation.start(drone)
        self._start_s = fleet.clock_s()

    def run_until(self, condition):
        simulation, deadline_s = self.simulation, self.simulation.now_s + LONGEST_STEP_S

        def met():
            # A stall of this process, as when Numba compiles, must not use up the step's time.
            self._start_s = max(self._start_s, self.fleet.clock_s() - simulation.now_s - LONGEST_STALL_S)
            simulation.advance(until_s=self.fleet.clock_s() - self._start_s)
            if condition():
                return True
            assert simulation.now_s < deadline_s and not simulation.recorder.finished, self.record().events

        wait_until(met, timeout_s=600)

    def record(self):
        return self.simulation.recorder.mission(self.simulation.now_s)

    def all_are(self, phase, drones=range(3)):
        return all(self.simulation.hosts[drone].drone.pilot.state.phase == phase for drone in drones)

    def swap_is_accepted(self, first, second):
        coordinators = [host.drone.coordinator for host in self.simulation.hosts.values()]
        outcomes = [one.request_swap(first, second, self.simulation.now_s) for one in coordinators]
        return Answer.ACCEPTED in [outcome.answer for outcome in outcomes]

    def assert_holds(self, drone, station):
        pose, fleet = self.plan.stations[station].pose, self.fleet
        position, heading_deg = fleet.pose(drone)
        assert math.dist(position, pose.point) < self.plan.scenario.px4.arrival_m + fleet.position_error_m
        assert abs(math.remainder(heading_deg - pose.heading_deg, 360)) < 3 + fleet.heading_error_deg

    def land(self, drones):
        self.simulation.recall_all()
        self.run_until(lambda: self.simulation.recorder.finished)
        for drone in drones:
            assert (
                math.dist(self.fleet.pose(drone)[0], self.plan.lanes[drone][0]) < self.fleet.position_error_m
            )
        return self.record()


@pytest.fixture
def make_plan():
    return three_drone_plan


@pytest.fixture(params=["test-vehicle", "real-px4"])
def flight(request, stack, tmp_path, make_plan):
    is_real = request.param == "real-px4"
    fleet = sitl_fleet(make_plan(), tmp_path) if is_real else fake_fleet(make_plan(link_timeout_s=1))
    return Flight(stack.enter_context(fleet), stack)


def test_three_drones_launch_swap_and_land(flight):
    flight.run_until(lambda: flight.all_are(Phase.HOLDING))
    for drone in range(3):
        flight.assert_holds(drone, station=drone)

    flight.run_until(lambda: flight.swap_is_accepted(0, 2))
    flight.run_until(lambda: [swap.outcome for swap in flight.record().swaps] == ["completed"])
    for drone, station in enumerate((2, 1, 0)):
        flight.assert_holds(drone, station)

    mission = flight.land(range(3))
    assert [(drone.landed, drone.lost) for drone in mission.drones] == [(True, False)] * 3
    assert flight.fleet.least_separation_m() > flight.plan.scenario.flight.separation_m


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        ("refuse_arming", "arming refused"),
        ("lose_link", "link lost"),
        ("start_failsafe", "failsafe"),
        ("take_over", "taken over"),
    ],
)
def test_a_failure_loses_one_drone_and_the_others_come_home(flight, failure, cause):
    if failure != "refuse_arming":
        flight.run_until(lambda: flight.all_are(Phase.HOLDING))
    getattr(flight.fleet, failure)(1)
    flight.run_until(lambda: flight.all_are(Phase.FAULT, [1]) and flight.all_are(Phase.HOLDING, [0, 2]))

    mission = flight.land([0, 2])
    assert [drone.lost for drone in mission.drones] == [False, True, False]
    assert mission.drones[0].landed and mission.drones[2].landed
    losses = [event for event in mission.events if event.kind == "lost"]
    assert {loss.drone for loss in losses} == {1} and cause in losses[-1].text


@pytest.mark.parametrize("make_plan", [sweeping_plan])
def test_sweeps_are_counted_and_the_ground_of_a_dead_gimbal_is_not(flight):
    def share():
        return flight.record().coverage[-1][1]

    def let_pass(seconds):
        until_s = flight.simulation.now_s + seconds
        flight.run_until(lambda: flight.simulation.now_s > until_s)

    context = MissionContext(flight.plan)
    planned, without = context.share_seen(context.stations), context.share_seen(context.stations[::2])
    assert without < 0.9 * planned
    flight.run_until(lambda: flight.all_are(Phase.HOLDING))
    let_pass(60)
    # A busy machine can make a turn late, and the ground of that view overdue for a moment.
    flight.run_until(lambda: share() == pytest.approx(planned, rel=0.02))

    flight.fleet.lose_gimbal(1)
    let_pass(60)
    assert share() < 1.02 * without
    flight.run_until(lambda: share() == pytest.approx(without, rel=0.02))
    mission = flight.land(range(3))
    (fault,) = [event for event in mission.events if event.kind == "camera" and "stopped" in event.text]
    assert fault.drone == 1
    assert [(drone.landed, drone.lost) for drone in mission.drones] == [(True, False)] * 3

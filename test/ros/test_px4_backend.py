"""`drone-fleet run --backend px4`: the ROS nodes, in their own processes, flying the test vehicles."""

import math

import pytest
from support.real_runs import site_for  # isort: split

from support.px4_site import three_drone_plan

from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.records.mission_file import load_mission

pytestmark = pytest.mark.slow


def test_the_nodes_launch_swap_lose_a_drone_to_its_pilot_and_land(tmp_path):
    plan = three_drone_plan()
    with site_for(tmp_path, plan) as site:
        fleet = site.fleet
        site.start(processes=2)
        site.wait_for_phase(Phase.HOLDING, range(3))
        site.swap(0, 2)
        for drone, station in enumerate((2, 1, 0)):
            assert math.dist(fleet.pose(drone)[0], plan.stations[station].pose.point) < 0.1
        fleet.take_over(1)
        site.wait_for_phase(Phase.FAULT, [1])
        assert site.end_the_watch() == 0

    mission = load_mission(site.out)
    assert [(swap.drones, swap.outcome) for swap in mission.swaps] == [((0, 2), "completed")]
    assert [(drone.landed, drone.lost) for drone in mission.drones] == [
        (True, False),
        (False, True),
        (True, False),
    ]
    assert [autopilot.armed for autopilot in fleet.autopilots] == [False, True, False]
    assert fleet.least_separation_m() > plan.scenario.flight.separation_m

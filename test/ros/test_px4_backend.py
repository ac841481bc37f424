"""`drone-fleet run --backend px4`: the ROS nodes, in their own processes, flying the test vehicles."""

import math

import pytest

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")
pytest.importorskip("rclpy")

from support.px4_site import three_drone_plan
from support.real_runs import patient_fleet
from support.ros_fleet import PATIENCE_S, own_domain
from support.sample_plans import owning_up

from benchmarks.px4_operator import operated_run
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.plan_file import save_plan

pytestmark = pytest.mark.slow


def test_the_nodes_launch_swap_lose_a_drone_to_its_pilot_and_land(tmp_path):
    plan = three_drone_plan()
    with patient_fleet(plan) as fleet, own_domain() as domain:
        save_plan(owning_up(fleet.plan), tmp_path / "plan")
        arguments = [
            tmp_path / "plan",
            "--backend",
            "px4",
            "--set=px4.allow_arming=true",
            "--out",
            tmp_path / "out",
        ]
        with operated_run(arguments, domain, PATIENCE_S) as operator:
            operator.wait_for(Phase.HOLDING, range(3))
            operator.swap(0, 2)
            for drone, station in enumerate((2, 1, 0)):
                assert math.dist(fleet.pose(drone)[0], plan.stations[station].pose.point) < 0.1
            fleet.take_over(1)
            operator.wait_for(Phase.FAULT, [1])
            assert operator.end_the_watch() == 0

    mission = load_mission(tmp_path / "out")
    assert [(swap.drones, swap.outcome) for swap in mission.swaps] == [((0, 2), "completed")]
    assert [(drone.landed, drone.lost) for drone in mission.drones] == [
        (True, False),
        (False, True),
        (True, False),
    ]
    assert [autopilot.armed for autopilot in fleet.autopilots] == [False, True, False]
    assert fleet.least_separation_m() > plan.scenario.flight.separation_m

"""Drones that fly tours, in real processes."""

from itertools import groupby

import pytest
from support.ros_fleet import flying, wait_for  # isort: split

from support.sample_plans import owning_up
from support.touring_fleets import SPOTS, touring_plan

from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.plan_file import load_plan, save_plan
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.simulation.run import simulate

pytestmark = pytest.mark.slow


def visits(mission):
    """For each drone, the stations that it stopped at, in order."""
    return [[id for id, _ in groupby(drone.track.station) if id >= 0] for drone in mission.drones]


def test_a_tour_with_a_relief_is_flown_as_in_simulate(tmp_path):
    settings = {"relief__spares": 1, "mission__duration_s": 124, "battery__capacity_j": 1e4}
    save_plan(owning_up(touring_plan(orders=((0, 1, 2),), spots=SPOTS[:3], **settings)), tmp_path)
    plan = load_plan(tmp_path)
    with flying(tmp_path, tmp_path, "--processes", "2", "--revisit", "least") as fleet:
        status = fleet.observer.listen(names.STATUS)
        fleet.observer.run_until(lambda: fleet.observer.time_s > 60)
        wait_for(lambda: status and status[-1].time_s > 60, "the status")
        assert fleet.finish() == 0
    flown, simulated = load_mission(fleet.out), simulate(plan)
    assert all(len(stops) > 3 for stops in visits(flown)), "each of the two flies more than a lap"
    assert visits(flown) == visits(simulated)
    assert flown.longest_wait_s == pytest.approx(simulated.longest_wait_s, rel=0.05)
    assert [d.flight_j for d in flown.drones] == pytest.approx(
        [d.flight_j for d in simulated.drones], rel=0.03
    )
    assert all(drone.landed for drone in flown.drones)
    assert status[-1].revisit_s == pytest.approx(plan.revisit_s)

"""Nodes that restart from a state saved long ago, as after a full disk. Real nodes restart by themselves."""

from dataclasses import replace

import pytest
from support.faulty_simulation import ScriptedSimulation
from support.fleets import holding, pilot_state, wait_for
from support.touring_fleets import touring_plan

from drone_fleet_planner.fleet.onboard.stale_state import misplacement
from drone_fleet_planner.fleet.protocol.ledger import Order, Task
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.vehicles.interface import Telemetry


@pytest.fixture(scope="module")
def context():
    return MissionContext(touring_plan([(0, 1, 2)], spots=((150, 200), (400, 150), (300, 400))))


@pytest.mark.parametrize(
    ("saved_at", "restarted_at", "fault"),
    [(None, 1, "on its pad"), (0, 2, "m from where"), (1, 1, "lost its saved state")],
    ids=["saved on the pad", "saved two stations back", "saved a lap ago"],
)
def test_the_vehicle_is_left_to_its_failsafe_and_is_sent_nowhere(context, saved_at, restarted_at, fault):
    simulation, commands, reasons = ScriptedSimulation(context), [], []
    wait_for(
        simulation,
        lambda: holding(simulation).get(0) == saved_at and pilot_state(simulation, 0).phase != Phase.STARTING,
    )
    old = simulation.saved_states[0]
    wait_for(simulation, lambda: pilot_state(simulation, 0).phase == Phase.FLYING)
    wait_for(simulation, lambda: holding(simulation) == {0: restarted_at})
    simulation.advance(until_s=simulation.now_s + 1)
    vehicle, place = simulation.vehicles[0], context.stations[restarted_at].pose.point
    vehicle.fly, vehicle.give_up = lambda command, now_s: commands.append(command), reasons.append
    simulation.saved_states[0] = replace(old, ledger=simulation.saved_states[0].ledger)
    simulation.start(0)
    simulation.advance(until_s=simulation.now_s + 40)
    assert len(reasons) == 1 and fault in reasons[0]
    assert {point for command in commands for point in command.path} <= {place}


@pytest.mark.parametrize(
    ("position", "fault"),
    [((50, 20, 100), ""), ((110, 70, 90), ""), ((50, 50, 100), "50 m"), ((-24, 0, 132), "40 m")],
)
def test_a_flying_vehicle_may_be_anywhere_near_its_route(position, fault):
    route = ((0.0, 0.0, 100.0), (100.0, 0.0, 100.0), (100.0, 0.0, 100.0), (100.0, 200.0, 100.0))
    found = misplacement(
        Phase.FLYING, Order(1, 0, 0, Task.TAKE, route=route), Telemetry(position, airborne=True)
    )
    assert fault in found and bool(found) == bool(fault)

"""Batteries that the model does not know, links that drop, and people who handle the aircraft."""

import math

import pytest
from support.fleets import QUIET, context_at, coordinators, holding, pilot_state, wait_for
from support.landscapes import flat
from support.real_vehicles import RealFleet

from drone_fleet_planner.energy.gauge import DrainMeter
from drone_fleet_planner.fleet.onboard.drone import Drone
from drone_fleet_planner.fleet.onboard.host import DroneHost
from drone_fleet_planner.fleet.protocol.messages import Answer, Phase

RESERVE_SHARE = 0.15


def fleet(distance_m=400, count=1, options=None, factors=(), **overrides):
    ground = flat(distance_m + 300, 600)
    points = [(100 + distance_m, 200 + 100 * k, float(ground.height_at(100, 100)) + 80) for k in range(count)]
    settings = {"launch__point": (100, 300), "battery__capacity_j": 120_000, **QUIET, **overrides}
    return RealFleet(context_at(points, ground, "field", **settings), 0, factors, **(options or {}))


def wait_for_phase(simulation, drone, phase):
    wait_for(simulation, lambda: pilot_state(simulation, drone).phase == phase, 1000)


def kinds(mission):
    return [event.kind for event in mission.events]


@pytest.mark.parametrize("factor", [1.0, 1.37, 4.0])
def test_the_drain_is_measured_through_readings_in_whole_per_cents(factor):
    meter, spent = DrainMeter(), [step / 5000 for step in range(1000)]
    found = [meter.factor(round(0.9 - factor * share, 2), share) for share in spent]
    assert list(filter(None, found))[-1] == pytest.approx(factor, rel=0.01)


@pytest.mark.parametrize("keeps_accounts", [False, True], ids=["model", "telemetry"])
@pytest.mark.parametrize("factor", [1.3, 2.5])
def test_a_battery_that_drains_fast_lands_above_its_reserve_and_is_warned_of(factor, keeps_accounts):
    simulation = fleet(900, factors=[factor], options={"keeps_accounts": keeps_accounts})
    mission = simulation.run()
    assert mission.drones[0].landed
    assert RESERVE_SHARE < simulation.vehicles[0].lowest_share < RESERVE_SHARE + 0.06
    assert kinds(mission).count("weak battery") == 1
    assert any("battery of drone 0 reads" in warning for warning in mission.warnings)


@pytest.mark.parametrize("keeps_accounts", [False, True], ids=["model", "telemetry"])
def test_a_battery_that_reads_better_than_the_model_is_not_believed(keeps_accounts):
    honest, flattering = (
        fleet(factors=[f], options={"keeps_accounts": keeps_accounts}).run() for f in (1, 0.3)
    )
    assert flattering.lifetime_s == pytest.approx(honest.lifetime_s, rel=0.03)
    assert "weak battery" not in kinds(honest) + kinds(flattering)


def test_a_drone_turns_round_on_its_way_out():
    simulation = fleet(1800, factors=[4.0])
    mission = simulation.run()
    assert mission.drones[0].landed and 600 < max(mission.drones[0].track.x) < 1500
    assert simulation.vehicles[0].lowest_share > RESERVE_SHARE


def test_a_battery_that_reads_low_is_not_launched():
    simulation = fleet(1500)
    simulation.vehicles[0].share = 0.34
    mission = simulation.run()
    assert "launch" not in kinds(mission) and "weak battery" in kinds(mission)


def test_a_spare_goes_in_place_of_a_drone_that_reads_low():
    simulation = fleet(relief__spares=1)
    simulation.vehicles[0].share = 0.2
    wait_for(simulation, lambda: holding(simulation))
    assert holding(simulation) == {1: 0}


def test_a_weak_battery_is_relieved_in_time():
    simulation = fleet(factors=[2.0, 2.0], relief__spares=1, relief__batteries=9, mission__duration_s=1000)
    mission = simulation.run()
    assert kinds(mission).count("relief") >= 2 and mission.gap_s == 0
    assert min(vehicle.lowest_share for vehicle in simulation.vehicles) > RESERVE_SHARE


@pytest.mark.parametrize("out_s", [7, 60])
def test_a_vehicle_that_comes_back_carries_on(out_s):
    simulation = fleet()
    wait_for_phase(simulation, 0, Phase.HOLDING)
    simulation.vehicles[0].in_touch = False
    simulation.advance(until_s=simulation.now_s + out_s)
    assert simulation.recorder.coverage_share() == 0 and bool(simulation.recorder.lost) == (out_s > 21)
    simulation.vehicles[0].in_touch = True
    simulation.advance(until_s=simulation.now_s + 30)
    assert holding(simulation) == {0: 0} and simulation.recorder.coverage_share() > 0
    assert not simulation.recorder.lost and not simulation.recorder.ledger.ended


def test_a_vehicle_that_stays_out_of_touch_is_covered_for():
    simulation = fleet(relief__spares=1)
    wait_for_phase(simulation, 0, Phase.HOLDING)
    simulation.vehicles[0].in_touch = False
    wait_for_phase(simulation, 1, Phase.HOLDING)
    here, there = (vehicle.telemetry(simulation.now_s).position for vehicle in simulation.vehicles)
    assert 10 <= math.dist(here, there) < 30


def test_a_recall_is_not_reported_until_it_can_be_obeyed():
    simulation = fleet(count=2)
    wait_for(simulation, lambda: len(holding(simulation)) == 2)
    simulation.vehicles[1].in_touch = False
    simulation.advance(until_s=simulation.now_s + 3)
    outcome = simulation.hosts[1].drone.recall(simulation.now_s)
    assert outcome.answer == Answer.BUSY and "NOT recalled" in outcome.text
    assert "NOT recalled: 1." in coordinators(simulation)[0].coordinator.recall_all(simulation.now_s).text
    simulation.advance(until_s=simulation.now_s + 5)
    assert pilot_state(simulation, 1).phase == Phase.HOLDING
    simulation.vehicles[1].in_touch = True
    wait_for_phase(simulation, 1, Phase.GROUNDED)


def test_a_recall_of_a_vehicle_that_was_taken_over_is_refused():
    simulation = fleet()
    wait_for_phase(simulation, 0, Phase.HOLDING)
    host = simulation.hosts[0]
    host.drone.tick(simulation.now_s, host.vehicle.telemetry(simulation.now_s)._replace(fault="taken over"))
    outcome = host.drone.recall(simulation.now_s)
    assert outcome.answer == Answer.REFUSED and "taken over" in outcome.text


def test_a_node_that_lost_its_saved_state_lets_go_of_its_vehicle():
    simulation, reasons = fleet(count=2), []
    wait_for(simulation, lambda: len(holding(simulation)) == 2)
    simulation.vehicles[1].give_up = reasons.append
    del simulation.saved_states[1]
    simulation.start(1)
    simulation.advance(until_s=simulation.now_s + 30)
    assert reasons == ["its node has lost its saved state of this mission"]


def go_ahead(simulation, drone=0):
    simulation.advance(until_s=simulation.now_s + 3)
    return simulation.hosts[drone].drone.give_go_ahead(simulation.now_s)


def test_a_battery_change_ends_only_on_a_go_ahead_with_a_charged_battery():
    simulation = fleet(options={"needs_go_ahead": True}, relief__batteries=1, battery__capacity_j=50_000)
    vehicle, history = simulation.vehicles[0], simulation.recorder.histories[0]
    wait_for_phase(simulation, 0, Phase.HOMING)
    assert "not waiting" in go_ahead(simulation).text
    wait_for_phase(simulation, 0, Phase.CHANGING_BATTERY)
    outcome = go_ahead(simulation)
    assert outcome.answer == Answer.REFUSED and f"reads {vehicle.share:.0%}" in outcome.text
    vehicle.in_touch, vehicle.share = False, 0.97
    simulation.advance(until_s=simulation.now_s + 100)
    assert "not ready" in go_ahead(simulation).text
    vehicle.in_touch = True
    simulation.advance(until_s=simulation.now_s + 300)
    assert history.last.phase == Phase.CHANGING_BATTERY and history.last.awaits_go_ahead
    assert go_ahead(simulation).answer == Answer.ACCEPTED
    wait_for_phase(simulation, 0, Phase.HOLDING)
    assert not history.last.awaits_go_ahead and "lost" not in kinds(simulation.run(until_s=0))


def test_a_spare_that_was_switched_off_waits_for_a_go_ahead():
    simulation = fleet(options={"needs_go_ahead": True}, relief__spares=1)
    wait_for_phase(simulation, 0, Phase.HOLDING)
    simulation.vehicles[1].in_touch = False
    simulation.advance(until_s=simulation.now_s + 5)
    simulation.vehicles[1].in_touch = True
    simulation.hosts[0].drone.recall(simulation.now_s)
    simulation.advance(until_s=simulation.now_s + 200)
    assert pilot_state(simulation, 1).phase == Phase.GROUNDED
    assert go_ahead(simulation, 1).answer == Answer.ACCEPTED
    wait_for_phase(simulation, 1, Phase.HOLDING)


def test_a_vehicle_that_landed_while_its_node_was_down_waits_for_a_go_ahead():
    simulation = fleet(options={"needs_go_ahead": True})
    wait_for_phase(simulation, 0, Phase.HOMING)
    saved = simulation.saved_states[0]
    vehicle = simulation.vehicles[0]
    host = DroneHost(Drone(0, simulation.context, vehicle.due_s(), saved), vehicle, lambda state: None)
    host.tick(vehicle.due_s())
    assert host.drone.pilot.state.phase == Phase.GROUNDED and host.drone.pilot.awaits_go_ahead


def test_a_landing_below_the_reserve_is_warned_of_though_a_later_battery_was_sound():
    simulation = fleet(relief__batteries=1, battery__capacity_j=50_000)
    wait_for_phase(simulation, 0, Phase.HOMING)
    simulation.vehicles[0].share -= 0.1
    mission = simulation.run()
    assert kinds(mission).count("landed") == 2 and mission.drones[0].energy_left_j > RESERVE_SHARE * 50_000
    assert "Drone 0 went below its reserve." in mission.warnings


def test_a_vehicle_that_has_landed_takes_off_again_only_on_a_go_ahead():
    simulation = fleet(options={"needs_go_ahead": True}, relief__spares=1, mission__duration_s=700)
    wait_for_phase(simulation, 0, Phase.HOMING)
    wait_for_phase(simulation, 0, Phase.GROUNDED)
    simulation.hosts[1].drone.recall(simulation.now_s)
    simulation.advance(until_s=simulation.now_s + 100)
    assert pilot_state(simulation, 0).phase == pilot_state(simulation, 1).phase == Phase.GROUNDED
    assert [history.last.awaits_go_ahead for history in simulation.recorder.histories] == [True, False]
    assert go_ahead(simulation).answer == Answer.ACCEPTED
    wait_for_phase(simulation, 0, Phase.HOLDING)

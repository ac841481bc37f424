from functools import cache, partial

import pytest
from support.fault_trials import run_fault_trial
from support.fleets import (
    aloft,
    ask_for_swap,
    coordinators,
    holding,
    launched,
    pilot_state,
    wait_for,
)
from support.invariants import InvariantError

from drone_fleet_planner.energy.battery import Battery
from drone_fleet_planner.energy.power import trip_along
from drone_fleet_planner.fleet.coordinator.drone_status import DroneStatus
from drone_fleet_planner.fleet.coordinator.ledger_builder import LedgerBuilder
from drone_fleet_planner.fleet.coordinator.paths import PathFinder
from drone_fleet_planner.fleet.onboard.pilot import Pilot
from drone_fleet_planner.fleet.protocol.election import Election
from drone_fleet_planner.fleet.protocol.ledger import SwapStage, Task
from drone_fleet_planner.fleet.protocol.messages import Answer, Phase
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.scenario.loading import with_overrides

CASES = ("pairs", "wind", "weak", "disk full")


@pytest.mark.parametrize("first_seed", range(0, 144, 72))
@pytest.mark.slow
def test_the_invariants_hold_through_seeded_faults(first_seed):
    tallies = [run_fault_trial(seed) for seed in range(first_seed, first_seed + 72)]
    for happening in ("swaps completed", "swaps undone", "lost", "rejoined", "relief", *CASES):
        assert sum(tally[happening] for tally in tallies), f"no trial had {happening}"


@pytest.mark.slow
def test_they_hold_for_touring_fleets():
    tallies = [run_fault_trial(seed, touring=True) for seed in range(84)]
    for happening in ("legs", "revisit", "lost", "rejoined", "relief", "battery", "brought home", *CASES):
        assert sum(tally[happening] for tally in tallies), f"no trial had {happening}"


def test_with_no_pads_a_second_drone_at_a_station_takes_the_empty_tour():
    """In this trial a drone rejoins while two others are bound for one station."""
    tally = run_fault_trial(2162, touring=True)
    assert tally["rejoined"] and not tally["landed"]


def test_the_watch_waits_for_a_vehicle_that_is_out_of_touch_on_its_pad():
    """In this trial the only other drone is silent at the same time."""
    assert run_fault_trial(9796, touring=True)["legs"] > 6


@pytest.mark.slow
def test_they_hold_for_sweeping_fleets_too():
    tallies = [run_fault_trial(seed, sweeping=True) for seed in range(36)]
    for happening in ("swaps completed", "swaps undone", "lost", "rejoined", "relief"):
        assert sum(tally[happening] for tally in tallies), f"no trial had {happening}"


def test_no_swap_enters_a_station_whose_relieved_holder_has_not_left():
    simulation = launched(3, relief__spares=3, relief__batteries=3, battery__capacity_j=90_000)
    wait_for(
        simulation,
        lambda: any(pilot_state(simulation, drone).phase == Phase.FLYING for drone in (3, 4, 5)),
        400,
    )
    fresh = next(drone for drone in (3, 4, 5) if pilot_state(simulation, drone).phase == Phase.FLYING)
    tired = pilot_state(simulation, fresh).order.station.planned
    simulation.link_faults.deaf = frozenset({tired})
    wait_for(simulation, lambda: fresh in holding(simulation))
    simulation.advance(until_s=simulation.now_s + 1)
    others = set(holding(simulation)) - {fresh, tired}
    assert tired in holding(simulation) and others
    assert {ask_for_swap(simulation, fresh, other)[0].answer for other in others} == {Answer.BUSY}


def any_minority_rules(monkeypatch):
    monkeypatch.setattr(Election, "_is_majority", lambda self, drones: True)


def silence_is_death(monkeypatch):
    for name in ("reserved", "claims"):
        real = getattr(DroneStatus, name).fget
        forgetful = property(lambda self, real=real: type(real(self))() if self.lost else real(self))
        monkeypatch.setattr(DroneStatus, name, forgetful)


def nobody_waits_for_a_confirmation(monkeypatch):
    monkeypatch.setattr(LedgerBuilder, "_reserved_against", lambda self, drone, target: [])


def orders_are_not_used_up(monkeypatch):
    real = Pilot.steer

    def steer(self, now_s, telemetry, ledger):
        order = ledger.order_for(self._me)
        if (
            order
            and order.task == Task.ENTER
            and self.state.station == order.station
            and self.state.step == order.for_step + 1
        ):
            return self._take(order, ledger, now_s)
        return real(self, now_s, telemetry, ledger)

    monkeypatch.setattr(Pilot, "steer", steer)


@pytest.mark.parametrize(
    "sabotage",
    [any_minority_rules, silence_is_death, nobody_waits_for_a_confirmation, orders_are_not_used_up],
)
def test_the_checker_catches_a_protocol_broken_on_purpose(monkeypatch, sabotage):
    sabotage(monkeypatch)
    with pytest.raises(InvariantError, match=r"both|too close|apart|two coordinators|twice"):
        for seed in range(300):
            run_fault_trial(seed)


def the_reading_is_ignored(monkeypatch):
    monkeypatch.setattr(Battery, "read", lambda self, share, airborne: None)


def the_wind_is_ignored(monkeypatch):
    @cache
    def calm(context):
        return cache(partial(trip_along, with_overrides(context.plan.scenario, {"wind.speed_m_s": 0})))

    monkeypatch.setattr(MissionContext, "trip", lambda self, *paths: calm(self)(sum(paths, ())))


def legs_sag(monkeypatch):
    def route(self, start, goal, reserved):
        return start, (*start[:2], start[2] - 80), goal

    monkeypatch.setattr(PathFinder, "route", route)


def nobody_goes_home(monkeypatch):
    monkeypatch.setattr(Pilot, "_must_go_home", lambda self, now_s, ledger: False)


@pytest.mark.parametrize(
    ("sabotage", "complaint"),
    [
        (nobody_waits_for_a_confirmation, "too close|apart"),
        (the_reading_is_ignored, "below its reserve"),
        (legs_sag, "above the ground"),
        (nobody_goes_home, "has not landed"),
        (the_wind_is_ignored, "below its reserve"),
    ],
)
@pytest.mark.slow
def test_it_catches_a_touring_fleet_that_is_broken_on_purpose(monkeypatch, sabotage, complaint):
    sabotage(monkeypatch)
    with pytest.raises(InvariantError, match=complaint):
        for seed in range(300):
            run_fault_trial(seed, touring=True)


@pytest.mark.parametrize("down_s", [None, 3, 40])
@pytest.mark.parametrize("victim", [0, 1, 2], ids=["coordinator", "first", "second"])
@pytest.mark.slow
def test_a_crash_at_any_step_of_a_swap_completes_or_undoes_it(victim, down_s):
    outcomes = set()
    for step in range(1, 13):
        simulation = aloft(4, step, battery__charge_shares=(1, 0.9, 0.9, 0.9))
        before = holding(simulation)
        assert ask_for_swap(simulation, 1, 2)[0].answer == Answer.ACCEPTED
        simulation.crash_at_step(victim, step, down_s)
        simulation.advance(until_s=simulation.now_s + 60)
        simulation.call_off_crashes()
        simulation.advance(until_s=simulation.now_s + 110)
        after, swaps = holding(simulation), coordinators(simulation)[0].election.binding.swaps
        assert set(after) == set(simulation.hosts) and len(set(after.values())) == len(after)
        assert len(swaps) <= 1 and not any(swap.under_way for swap in swaps)
        completed = any(swap.stage == SwapStage.COMPLETED for swap in swaps)
        expected = {**before, 1: before[2], 2: before[1]} if completed else before
        assert after == {drone: expected[drone] for drone in after}
        outcomes.add(completed)
    assert True in outcomes and (False in outcomes or victim == 0 or down_s == 3)

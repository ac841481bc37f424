import math
from dataclasses import replace

import pytest
import shapely
from support.fleets import (
    ask_for_swap,
    briefing_at,
    coordinators,
    duty,
    over,
    scattered,
    scenario_of,
    wait_for,
)
from support.landscapes import flat, hills
from support.ordeals import run_ordeal

from drone_fleet_planner.fleet import draft, standing
from drone_fleet_planner.fleet.briefing import Briefing
from drone_fleet_planner.fleet.election import Election
from drone_fleet_planner.fleet.faults import FaultySimulation, Weather
from drone_fleet_planner.fleet.ledger import SwapStage, Task
from drone_fleet_planner.fleet.messages import Answer, Handover, Phase, SwapRequest
from drone_fleet_planner.fleet.promises import BrokenPromiseError
from drone_fleet_planner.planning import plan_fleet, replan

QUIET = {"radio__rate_bps": 1e4, "mission__switching": "off", "protocol__heartbeat_s": 2}


def aloft(count=5, seed=0, weather=None, **overrides):
    simulation = FaultySimulation(briefing_at(scattered(1, count, 600), **QUIET, **overrides), seed, weather)
    wait_for(simulation, lambda: any(drone.election.settled for drone in coordinators(simulation)))
    return simulation


def launched(count=4, **overrides):
    ground = hills(3, nodes=31, relief_m=100)
    simulation = FaultySimulation(
        briefing_at(over(ground, 3, count), ground, "field", **QUIET, **overrides), 0
    )
    wait_for(simulation, lambda: len(holding(simulation)) == count)
    return simulation


def holding(simulation):
    """Planned station by drone, for the drones whose nodes run."""
    posts = {drone: duty(simulation, drone).post for drone in simulation.hosts}
    return {drone: post.planned for drone, post in posts.items() if post.id >= 0}


@pytest.mark.parametrize("first_seed", range(0, 300, 60))
def test_the_promises_hold_through_seeded_ordeals(first_seed):
    tallies = [run_ordeal(seed) for seed in range(first_seed, first_seed + 60)]
    for happening in ("swaps completed", "swaps undone", "lost", "rejoined", "relief"):
        assert sum(tally[happening] for tally in tallies), f"no ordeal had {happening}"


def any_minority_rules(monkeypatch):
    monkeypatch.setattr(Election, "_is_majority", lambda self, drones: True)


def silence_is_death(monkeypatch):
    for name in ("reserved", "claims"):
        real = getattr(standing.Standing, name).fget
        forgetful = property(lambda self, real=real: type(real(self))() if self.lost else real(self))
        monkeypatch.setattr(standing.Standing, name, forgetful)


def nobody_waits_for_a_confirmation(monkeypatch):
    monkeypatch.setattr(draft.Draft, "_reserved_against", lambda self, drone, target: [])


@pytest.mark.parametrize("sabotage", [any_minority_rules, silence_is_death, nobody_waits_for_a_confirmation])
def test_the_referee_catches_a_protocol_broken_on_purpose(monkeypatch, sabotage):
    sabotage(monkeypatch)
    with pytest.raises(BrokenPromiseError, match=r"both|too close|apart|two coordinators"):
        for seed in range(300):
            run_ordeal(seed)


@pytest.mark.parametrize("down_s", [None, 3, 40])
@pytest.mark.parametrize("victim", [0, 1, 2], ids=["coordinator", "first", "second"])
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


def test_the_fullest_drone_leads_and_hands_over_as_it_drains():
    simulation = aloft(battery__charge_shares=(0.7, 0.8, 1, 0.9, 0.6))
    assert [drone.id for drone in coordinators(simulation)] == [2]
    simulation.hosts[2].drone.battery.charge.energy_j *= 0.5
    wait_for(simulation, lambda: [drone.id for drone in coordinators(simulation)] == [3], beats=20)


def test_a_dead_coordinator_is_replaced_and_routed_round_within_a_few_heartbeats():
    simulation = aloft()
    dead = coordinators(simulation)[0].id
    simulation.crash(dead, None)
    wait_for(simulation, lambda: coordinators(simulation), beats=6)
    hosts = simulation.hosts.values()
    wait_for(simulation, lambda: all(dead not in host.drone.relay.routes.next_hop for host in hosts), beats=1)
    wait_for(simulation, lambda: simulation.recorder.lost == {dead}, beats=10)
    assert simulation.recorder.coverage_share() == 0.8


def test_a_fleet_keeps_a_coordinator_while_it_loses_most_of_its_drones_one_by_one():
    simulation = aloft(6)
    for _ in range(4):
        simulation.crash(coordinators(simulation)[0].id, None)
        simulation.advance(until_s=simulation.now_s + 40)
        assert len(coordinators(simulation)) == 1


def test_a_partition_heals_to_one_coordinator_and_the_deposed_one_is_refused():
    simulation = aloft()
    old = coordinators(simulation)[0]
    term, ledger = old.election.term, old.election.stored
    simulation.weather.cut_off = frozenset({old.id})
    wait_for(simulation, lambda: any(drone is not old for drone in coordinators(simulation)), beats=8)
    other = simulation.hosts[(old.id + 2) % 5].drone
    now_s, stored = simulation.now_s, other.election.stored
    assert other.receive(SwapRequest(old.id, other.id, term, 0), now_s)[0].answer == Answer.DEPOSED
    assert other.receive(Handover(old.id, other.id, term), now_s)[0].answer == Answer.DEPOSED
    other.receive(replace(ledger, version=ledger.version._replace(serial=99), end_s=1.0), now_s)
    assert other.election.stored is stored and other.rejected_messages >= 3
    simulation.weather.cut_off = frozenset()
    simulation.advance(until_s=simulation.now_s + 20)
    assert len(coordinators(simulation)) == 1
    assert len({host.drone.election.binding.version for host in simulation.hosts.values()}) == 1


def test_a_busy_drone_is_asked_again_until_it_is_free():
    simulation = aloft()
    simulation.hosts[2].drone.set_busy(True, simulation.now_s)
    ask_for_swap(simulation, 1, 2)
    simulation.advance(until_s=simulation.now_s + 30)
    assert simulation.recorder.ledger.swaps == ()
    simulation.hosts[2].drone.set_busy(False, simulation.now_s)
    wait_for(simulation, lambda: simulation.recorder.ledger.swaps, beats=2)


def test_a_swap_asked_for_twice_over_repeating_links_is_made_once():
    simulation = aloft(weather=Weather(loss=0.2, duplication=1, delay_beats=1))
    before = holding(simulation)
    for _ in range(2):
        ask_for_swap(simulation, 1, 2)
    simulation.advance(until_s=simulation.now_s + 200)
    assert holding(simulation) == {**before, 1: before[2], 2: before[1]}
    assert len(simulation.recorder.ledger.swaps) == 1


def test_a_drone_cut_off_holds_its_station_and_goes_home_on_its_own_reserve():
    simulation = launched(battery__capacity_j=150_000, relief__spares=2)
    post = duty(simulation, 1).post
    simulation.weather.cut_off = frozenset({1})
    wait_for(simulation, lambda: holding(simulation).get(4) == post.planned)
    cover = duty(simulation, 4).post
    assert duty(simulation, 1).post == post and cover.id != post.id
    assert 10 <= math.dist(cover.pose.point, post.pose.point) < 30
    wait_for(simulation, lambda: duty(simulation, 1).phase == Phase.GROUNDED, beats=600)
    assert 0.15 <= simulation.hosts[1].drone.battery.charge.energy_j / 150_000 < 0.2


def test_a_restarted_node_rejoins_with_its_true_battery_and_station():
    steady, crashed = launched(), launched()
    crashed.crash(2, 60)
    for simulation in (steady, crashed):
        simulation.advance(until_s=simulation.now_s + 61)
    assert duty(crashed, 2).post.planned == duty(steady, 2).post.planned
    energies_j = [simulation.hosts[2].drone.battery.charge.energy_j for simulation in (steady, crashed)]
    assert energies_j[1] == pytest.approx(energies_j[0], abs=300)
    wait_for(crashed, lambda: crashed.recorder.coverage_share() == steady.recorder.coverage_share())
    assert [event.kind for event in crashed.recorder.events if event.drone == 2][-2:] == ["lost", "rejoined"]


def test_an_absent_drone_is_named_and_does_not_block_the_start():
    ground = flat(900, 900)
    simulation = FaultySimulation(briefing_at(over(ground, 0, 4), ground, "field", **QUIET), 0)
    simulation.stop(2)
    wait_for(simulation, lambda: len(holding(simulation)) == 3)
    assert "not ready: 2" in simulation.notices[0]
    assert [event.drone for event in simulation.recorder.events if event.kind == "missing"] == [2]
    simulation.start(2)
    wait_for(simulation, lambda: len(holding(simulation)) == 4)


def test_one_recalled_drone_lands_and_a_spare_takes_its_station():
    simulation = launched(relief__spares=1)
    station = holding(simulation)[0]
    assert simulation.hosts[0].drone.recall(simulation.now_s).answer == Answer.ACCEPTED
    wait_for(
        simulation,
        lambda: holding(simulation).get(4) == station and duty(simulation, 0).phase == Phase.GROUNDED,
    )
    assert not simulation.recorder.ledger.ended


@pytest.fixture(scope="module")
def planned():
    ground = hills(5, nodes=41, relief_m=100)
    return plan_fleet(scenario_of("field", camera__px_per_m=5, placement__effort=0.1, **QUIET), ground=ground)


def on_station(plan):
    simulation = FaultySimulation(Briefing(plan), 0)
    wait_for(simulation, lambda: simulation.recorder.coverage_share() == 1)
    wait_for(simulation, lambda: len(holding(simulation)) == len(plan.stations))
    return simulation


def test_survivors_move_to_recover_coverage(planned):
    simulation = on_station(planned)
    posts, share_seen = simulation.briefing.posts, simulation.briefing.share_seen
    unmoved, lost = min((share_seen(posts[:i] + posts[i + 1 :]), i) for i in range(len(posts)))
    simulation.crash(lost, None)
    wait_for(simulation, lambda: lost in simulation.recorder.lost)
    wait_for(simulation, lambda: simulation.recorder.coverage_share() > unmoved + 0.02)


def test_a_replan_moves_the_fleet_to_the_new_area_and_sends_the_rest_home(planned):
    simulation = on_station(planned)
    smaller = replan(planned, shapely.box(600, 600, 1200, 1200))
    assert len(smaller.stations) < len(planned.stations)
    simulation.recorder.adopt_plan(smaller, simulation.now_s)
    for host in simulation.hosts.values():
        host.drone.coordinator.adopt_plan(smaller, 1)

    def phases():
        return [duty(simulation, drone).phase for drone in simulation.hosts]

    wait_for(
        simulation, lambda: phases().count(Phase.GROUNDED) == len(planned.stations) - len(smaller.stations)
    )
    wait_for(simulation, lambda: simulation.recorder.coverage_share() == 1 and Phase.FLYING not in phases())
    assert all(duty(simulation, drone).order.task != Task.CROSS for drone in simulation.hosts)

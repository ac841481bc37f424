import math
from dataclasses import replace

import pytest
import shapely
from support.faulty_simulation import FaultySimulation, LinkFaults
from support.fleets import (
    QUIET,
    aloft,
    ask_for_swap,
    context_at,
    coordinators,
    holding,
    launched,
    over,
    pilot_state,
    plan_at,
    scenario_of,
    wait_for,
)
from support.landscapes import flat, hills

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.fleet.coordinator import ledger_builder as builder
from drone_fleet_planner.fleet.protocol.ledger import Task
from drone_fleet_planner.fleet.protocol.messages import Answer, Handover, Phase, SwapRequest
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.planning.planner import plan_fleet, replan
from drone_fleet_planner.simulation.event_loop import Simulation
from drone_fleet_planner.vehicles.simulated import SimulatedVehicle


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
    forwarders = [host.drone.forwarder for host in simulation.hosts.values()]
    wait_for(simulation, lambda: all(dead not in each.routes.next_hop for each in forwarders), beats=1)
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
    simulation.link_faults.cut_off = frozenset({old.id})
    wait_for(simulation, lambda: any(drone is not old for drone in coordinators(simulation)), beats=8)
    other = simulation.hosts[(old.id + 2) % 5].drone
    now_s, stored = simulation.now_s, other.election.stored
    assert other.receive(SwapRequest(old.id, other.id, term, 0), now_s)[0].answer == Answer.DEPOSED
    assert other.receive(Handover(old.id, other.id, term), now_s)[0].answer == Answer.DEPOSED
    other.receive(replace(ledger, version=ledger.version._replace(serial=99), end_s=1.0), now_s)
    assert other.election.stored is stored and other.rejected_messages >= 3
    simulation.link_faults.cut_off = frozenset()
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
    simulation = aloft(link_faults=LinkFaults(loss=0.2, duplication=1, delay_beats=1))
    before = holding(simulation)
    for _ in range(2):
        ask_for_swap(simulation, 1, 2)
    simulation.advance(until_s=simulation.now_s + 200)
    assert holding(simulation) == {**before, 1: before[2], 2: before[1]}
    assert len(simulation.recorder.ledger.swaps) == 1


def test_a_drone_cut_off_holds_its_station_and_goes_home_on_its_own_reserve():
    simulation = launched(battery__capacity_j=150_000, relief__spares=2)
    station = pilot_state(simulation, 1).station
    simulation.link_faults.cut_off = frozenset({1})
    wait_for(simulation, lambda: holding(simulation).get(4) == station.planned)
    cover = pilot_state(simulation, 4).station
    assert pilot_state(simulation, 1).station == station and cover.id != station.id
    assert 10 <= math.dist(cover.pose.point, station.pose.point) < 30
    wait_for(simulation, lambda: pilot_state(simulation, 1).phase == Phase.GROUNDED, beats=600)
    assert 0.15 <= simulation.hosts[1].drone.battery.charge.energy_j / 150_000 < 0.2


def test_a_restarted_node_rejoins_with_its_true_battery_and_station():
    steady, crashed = launched(), launched()
    crashed.crash(2, 60)
    for simulation in (steady, crashed):
        simulation.advance(until_s=simulation.now_s + 61)
    assert pilot_state(crashed, 2).station.planned == pilot_state(steady, 2).station.planned
    energies_j = [simulation.hosts[2].drone.battery.charge.energy_j for simulation in (steady, crashed)]
    assert energies_j[1] == pytest.approx(energies_j[0], abs=300)
    wait_for(crashed, lambda: crashed.recorder.coverage_share() == steady.recorder.coverage_share())
    kinds = [event.kind for event in crashed.recorder.events if event.drone == 2]
    assert [kind for kind in kinds if kind != "coordinator"][-2:] == ["lost", "rejoined"]


def test_an_absent_drone_is_named_and_does_not_block_the_start():
    ground = flat(900, 900)
    simulation = FaultySimulation(context_at(over(ground, 0, 4), ground, "field", **QUIET), 0)
    simulation.stop(2)
    wait_for(simulation, lambda: len(holding(simulation)) == 3)
    assert "not ready: 2" in simulation.notices[0].cause
    assert [event.drone for event in simulation.recorder.events if event.kind == "missing"] == [2]
    simulation.start(2)
    wait_for(simulation, lambda: len(holding(simulation)) == 4)


def test_one_recalled_drone_lands_and_a_spare_takes_its_station():
    simulation = launched(relief__spares=1)
    station = holding(simulation)[0]
    assert simulation.hosts[0].drone.recall(simulation.now_s).answer == Answer.ACCEPTED
    wait_for(
        simulation,
        lambda: holding(simulation).get(4) == station and pilot_state(simulation, 0).phase == Phase.GROUNDED,
    )
    assert not simulation.recorder.ledger.ended


def test_a_node_that_lost_its_saved_state_stays_on_the_ground():
    simulation = launched(relief__spares=1)
    simulation.hosts[1].drone.recall(simulation.now_s)
    wait_for(simulation, lambda: pilot_state(simulation, 1).phase == Phase.GROUNDED)
    del simulation.saved_states[1]
    simulation.start(1)
    simulation.advance(until_s=simulation.now_s + 100)
    assert not simulation.vehicles[1].telemetry(simulation.now_s).airborne
    assert "lost its saved state" in simulation.run(until_s=0).warnings[0]


def test_a_vehicle_found_already_flying_is_kept_clear_of():
    ground = flat(900, 900)
    context = context_at(over(ground, 0, 3), ground, "field", relief__spares=1, **QUIET)
    simulation = FaultySimulation(context, 0)
    simulation.vehicles[3] = SimulatedVehicle(context.plan.scenario.flight, context.stations[0].pose, True)
    simulation.start(3)
    wait_for(simulation, lambda: len(holding(simulation)) == 3)
    assert simulation.recorder.lost == {3}
    assert math.dist(pilot_state(simulation, 0).station.pose.point, context.stations[0].pose.point) >= 10


def test_a_drone_that_is_heard_but_hears_nothing_is_covered_for():
    simulation = launched(relief__spares=1)
    ask_for_swap(simulation, 1, 2)
    wait_for(simulation, lambda: pilot_state(simulation, 2).phase == Phase.FLYING)
    simulation.link_faults.deaf = frozenset({2})
    wait_for(simulation, lambda: len(set(holding(simulation).values())) == 4)
    assert simulation.recorder.ledger.lost == (2,) and 2 not in holding(simulation)


def test_a_node_that_was_down_while_its_drone_landed_pays_only_for_the_flight():
    energies_j = []
    for down_s in (0, 1000):
        simulation = launched(3)
        simulation.hosts[1].drone.recall(simulation.now_s)
        simulation.advance(until_s=simulation.now_s + 4)
        simulation.crash(1, down_s)
        simulation.advance(until_s=simulation.now_s + 1004)
        energies_j.append(simulation.hosts[1].drone.battery.charge.energy_j)
    assert energies_j[1] == pytest.approx(energies_j[0], rel=0.005)


def test_a_recall_during_a_battery_change_does_not_end_the_watch():
    simulation = launched(
        battery__capacity_j=90_000, battery__charge_shares=(1, 1, 1, 0.6), relief__batteries=30
    )
    wait_for(simulation, lambda: len(holding(simulation)) == 3)
    simulation.hosts[min(holding(simulation))].drone.recall(simulation.now_s)
    simulation.advance(until_s=simulation.now_s + 600)
    assert not simulation.recorder.ledger.ended


def test_a_recall_that_never_bound_is_forgotten_with_the_office():
    simulation = aloft()
    old = coordinators(simulation)[0]
    simulation.link_faults.cut_off = frozenset({old.id})
    old.coordinator.recall_all(simulation.now_s)
    simulation.advance(until_s=simulation.now_s + 16)
    simulation.link_faults.cut_off = frozenset()
    old.battery.charge.energy_j *= 1.2
    simulation.advance(until_s=simulation.now_s + 60)
    assert coordinators(simulation) == [old] and not simulation.recorder.ledger.ended


def test_a_failed_job_is_reported_and_tried_again():
    class Failing(Simulation):
        failures = 2

        def _work(self, drone, job):
            self.failures -= 1
            self.hosts[drone].finish_job(
                job, job.work() if self.failures < 0 else RuntimeError("no"), self.now_s
            )

    ground = flat(900, 900)
    simulation = Failing(context_at(over(ground, 0, 3), ground, "field", **QUIET))
    wait_for(simulation, lambda: len(holding(simulation)) == 3)
    assert sum("could not" in notice.cause for notice in simulation.notices) == 2


def test_the_record_stays_open_while_silent_drones_may_still_be_flying():
    simulation = launched(3)
    simulation.recorder.hear = lambda report, now_s: None
    simulation.advance(until_s=simulation.now_s + 600)
    assert simulation.recorder.lost == {0, 1, 2} and not simulation.recorder.finished


def test_a_fleet_that_cannot_be_sent_anywhere_gives_up_and_says_why(monkeypatch):
    ground = flat(900, 900)
    context = context_at(over(ground, 0, 3), ground, "field", **QUIET)
    monkeypatch.setattr(builder.LedgerBuilder, "_can_afford", lambda *_: False)
    simulation = Simulation(context)
    assert simulation.run(until_s=100).end_reason == "no drone could be sent to any station"
    assert "too little energy" in simulation.notices[0].cause


def test_a_replan_out_of_reach_is_refused():
    settings = {"launch__point": (100, 100), "battery__capacity_j": 120_000, "radio__range_m": 1e5}
    plan = plan_at(
        [(300, 300, 200), (500, 300, 200)],
        flat(6000, 600),
        "field",
        battery__charge_shares=(1, 0.9),
        placement__effort=0.05,
        **settings,
    )
    assert len(replan(plan, shapely.box(100, 100, 300, 300)).stations) == 1
    with pytest.raises(InfeasibleError, match="too far"):
        replan(plan, shapely.box(5700, 200, 5900, 400))


@pytest.fixture(scope="module")
def planned():
    ground = hills(5, nodes=41, relief_m=100)
    return plan_fleet(scenario_of("field", camera__px_per_m=5, placement__effort=0.1, **QUIET), ground=ground)


def on_station(plan):
    simulation = FaultySimulation(MissionContext(plan), 0)
    wait_for(simulation, lambda: simulation.recorder.coverage_share() == 1)
    wait_for(simulation, lambda: len(holding(simulation)) == len(plan.stations))
    return simulation


def test_survivors_move_to_recover_coverage(planned):
    simulation = on_station(planned)
    stations, share_seen = simulation.context.stations, simulation.context.share_seen
    unmoved, lost = min((share_seen(stations[:i] + stations[i + 1 :]), i) for i in range(len(stations)))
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
        return [pilot_state(simulation, drone).phase for drone in simulation.hosts]

    wait_for(
        simulation, lambda: phases().count(Phase.GROUNDED) == len(planned.stations) - len(smaller.stations)
    )
    wait_for(simulation, lambda: simulation.recorder.coverage_share() == 1 and Phase.FLYING not in phases())
    assert all(pilot_state(simulation, drone).order.task != Task.CROSS for drone in simulation.hosts)

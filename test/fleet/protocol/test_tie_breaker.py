from dataclasses import replace

import pytest
from support.faulty_simulation import FaultySimulation
from support.fleets import QUIET, aloft, context_at, coordinators, holding, launched, over, wait_for
from support.landscapes import flat

from drone_fleet_planner.base.findings import Finding
from drone_fleet_planner.fleet.onboard.saved_state import VoterStore
from drone_fleet_planner.fleet.protocol.ledger import Version
from drone_fleet_planner.fleet.protocol.messages import Role, Vote
from drone_fleet_planner.fleet.protocol.tie_breaker import TieBreaker

GROUND = 2


def on_pads(count, **overrides):
    ground = flat(900, 900)
    return FaultySimulation(context_at(over(ground, 0, count), ground, "field", **QUIET, **overrides), 0)


def leaders(simulation):
    return [drone.id for drone in coordinators(simulation) if drone.election.settled]


def pause(simulation, seconds):
    simulation.advance(until_s=simulation.now_s + seconds)


@pytest.mark.parametrize("absent", [0, 1])
def test_two_drones_start_with_one_absent(absent):
    simulation = on_pads(2)
    simulation.stop(absent)
    wait_for(simulation, lambda: len(holding(simulation)) == 1)
    assert leaders(simulation) == [1 - absent]
    simulation.start(absent)
    wait_for(simulation, lambda: len(holding(simulation)) == 2)


def test_the_spare_of_a_fleet_of_two_covers_for_a_dead_coordinator():
    simulation = launched(1, relief__spares=1, battery__charge_shares=(1, 0.7))
    assert leaders(simulation) == [0] and holding(simulation) == {0: 0}
    simulation.crash(0, None)
    wait_for(simulation, lambda: holding(simulation) == {1: 0})


def test_with_no_ground_station_two_drones_need_each_other():
    for simulation in (aloft(2), launched(2)):
        simulation.crash_tie_breaker(None)
        pause(simulation, 30)
        (leader,) = leaders(simulation)
        simulation.crash(leader, None)
        pause(simulation, 60)
        assert not coordinators(simulation)


def test_a_fleet_of_one_flies_its_watch():
    mission = on_pads(1, mission__duration_s=60).run()
    assert mission.end_reason == "the watch lasted as long as asked" and mission.drones[0].landed


def test_the_ground_votes_only_while_the_drones_are_two_and_voters_change_one_at_a_time():
    simulation, lists = launched(3), [{0, 1, 2}]

    def has_voters(*wanted):
        if (voters := set(simulation.recorder.ledger.voters)) != lists[-1]:
            lists.append(voters)
        return voters == set(wanted)

    simulation.crash(2, None)
    wait_for(simulation, lambda: has_voters(0, 1, 3))
    simulation.crash(leaders(simulation)[0], 60)
    pause(simulation, 30)
    assert len(leaders(simulation)) == 1
    pause(simulation, 60)
    simulation.start(2)
    wait_for(simulation, lambda: has_voters(0, 1, 2))
    assert lists == [{0, 1, 2}, {0, 1}, {0, 1, 3}, {0, 1, 2, 3}, {0, 1, 2}]


def test_a_drone_that_missed_the_last_ledger_gets_it_from_the_ground():
    simulation = launched(2)
    (leader,) = leaders(simulation)
    simulation.crash(1 - leader, None)
    wait_for(simulation, lambda: simulation.recorder.ledger.lost == (1 - leader,))
    last = simulation.recorder.ledger.version
    simulation.crash(leader, None)
    simulation.start(1 - leader)
    wait_for(simulation, lambda: leaders(simulation) == [1 - leader], 20)
    assert simulation.hosts[1 - leader].drone.election.binding.version.serial > last.serial


def test_drones_that_hear_only_the_ground_do_not_depose_each_other(monkeypatch):
    simulation = launched(2)
    (leader,), transmit = coordinators(simulation), simulation._transmit
    term = leader.election.term
    monkeypatch.setattr(
        simulation, "_transmit", lambda a, b, message: GROUND in (a, b) and transmit(a, b, message)
    )
    pause(simulation, 120)
    assert coordinators(simulation) == [leader] and leader.election.term == term


@pytest.fixture(scope="module")
def pair():
    """A context, and a heartbeat with which either drone stands in term 5."""
    simulation = on_pads(2)
    simulation.advance(until_s=1)
    reports = [history.last for history in simulation.recorder.histories]
    return simulation.context, [r._replace(time_s=100.0, term=5, role=Role.CANDIDATE) for r in reports]


def votes(answers):
    return [(answer.term, answer.voted_for) for answer in answers if isinstance(answer, Vote)]


def test_it_votes_once_a_term_across_a_restart(pair, tmp_path):
    context, (first, second) = pair
    store = VoterStore(tmp_path, durable=True)
    assert votes(TieBreaker(context, 0, store.load(), store.save).receive(first, 100)) == [(5, 0)]
    restarted = TieBreaker(context, 100, store.load(), store.save)
    assert votes(restarted.receive(second, 101)) == [(5, 0)]
    assert votes(restarted.receive(second._replace(term=6), 102)) == [(6, 1)]


def test_without_its_saved_vote_it_waits_for_every_drone_and_for_a_new_term(pair, tmp_path):
    context, (first, second) = pair
    (tmp_path / "ground_station.json").write_text('{"term": ')
    store = VoterStore(tmp_path)
    voter = TieBreaker(context, 99, store.load(), store.save)
    assert voter.receive(second, 100) == voter.receive(first._replace(time_s=98.0), 100) == []
    assert voter.receive(replace(context.first_ledger, version=Version(5, 1)), 100) == []
    assert votes(voter.receive(first._replace(stored=Version(5, 2)), 100)) == [(5, GROUND)]
    assert votes(voter.receive(second._replace(term=6, stored=Version(5, 1)), 102)) == [(5, GROUND)]
    assert votes(voter.receive(second._replace(term=6, stored=Version(5, 2)), 104)) == [(6, 1)]


def test_it_says_nothing_that_it_could_not_save(pair):
    context, (first, _) = pair
    faults = [OSError("No space left on device")] * 2

    def save(state):
        if faults:
            raise faults.pop()

    voter = TieBreaker(context, 0, None, save)
    assert [type(answer) for answer in voter.receive(first, 100)] == [Finding]
    assert voter.receive(first, 102) == []
    assert votes(voter.receive(first, 104)) == [(5, 0)]

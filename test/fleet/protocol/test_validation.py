import math
from dataclasses import replace

import numpy as np
import pytest
from support.faulty_simulation import ScriptedSimulation
from support.fleets import context_at, coordinators, wait_for

from benchmarks.reference.random_fleets import scattered
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.fleet.onboard.saved_state import StateStore
from drone_fleet_planner.fleet.protocol.messages import Payload, SwapRequest, Traffic
from drone_fleet_planner.fleet.protocol.validation import is_sound


@pytest.fixture
def simulation():
    simulation = ScriptedSimulation(context_at(scattered(0, 3)))
    wait_for(simulation, lambda: coordinators(simulation))
    return simulation


def test_real_messages_pass_and_damaged_ones_do_not(simulation):
    drone = simulation.hosts[0].drone
    report, ledger, routes = drone.peers.reports[1], drone.election.stored, drone.forwarder.routes
    traffic, payload = Traffic(0, 1, 5, (2,), (8.0,), (1,)), Payload(1, 2, 5, 0.0, (0,), b"")
    assert all(is_sound(message, 3) for message in (report, ledger, routes, traffic, payload))
    damaged = [
        report._replace(sender=3),
        report._replace(energy_j=math.nan),
        report._replace(energy_j=-1.0),
        report._replace(position=(0.0, math.inf, 0.0)),
        report._replace(term=2**40),
        traffic._replace(bits=(math.inf,)),
        traffic._replace(destinations=(2, 1)),
        traffic._replace(destinations=(9,)),
        payload._replace(path=()),
        payload._replace(data=bytes(2_000_000)),
        SwapRequest(-1, 0, 1, 1),
        replace(ledger, voters=()),
        replace(ledger, orders=(replace(ledger.orders[0], route=()),)),
        replace(ledger, orders=(replace(ledger.orders[0], home=((math.nan, 0.0, 0.0),)),)),
        replace(routes, next_hop=routes.next_hop + 9),
        replace(routes, share=np.full(len(routes.share), math.nan)),
    ]
    assert [message for message in damaged if is_sound(message, 3)] == []


def test_an_old_heartbeat_is_counted_and_changes_nothing(simulation):
    drone = simulation.hosts[0].drone
    old = drone.peers.reports[1]
    simulation.advance(until_s=simulation.now_s + 3 * simulation.context.beat_s)
    rejected, energy_j = drone.rejected_messages, drone.peers.reports[1].energy_j
    drone.receive(old, simulation.now_s)
    assert drone.rejected_messages == rejected + 1
    assert drone.peers.reports[1].energy_j == energy_j < old.energy_j


def test_saved_state_survives_the_disk_and_damage_is_explained(simulation, tmp_path):
    store = StateStore(tmp_path, 1, durable=True)
    assert store.load() is None
    store.save(simulation.saved_states[1])
    assert StateStore(tmp_path, 1).load() == simulation.saved_states[1]
    (tmp_path / "drone_1.json").write_text('{"boots": ')
    with pytest.raises(InputError, match="damaged"):
        store.load()

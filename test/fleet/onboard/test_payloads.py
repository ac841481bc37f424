import pytest
from support.faulty_simulation import FaultySimulation, LinkFaults
from support.fleets import context_at, coordinators, wait_for

from drone_fleet_planner.fleet.protocol.messages import Answer, Payload, Traffic

LINE = [(400 * k, 0, 1000) for k in range(4)]
GROUND = 4


def chain(link_faults=None, **overrides):
    settings = {"radio__rate_bps": 0, "mission__switching": "off", "protocol__heartbeat_s": 2, **overrides}
    simulation = FaultySimulation(
        context_at(LINE, radio__traffic="ground", launch__point=(-400, 0), **settings), 0, link_faults
    )
    wait_for(simulation, lambda: coordinators(simulation))
    return simulation


def send(simulation, source, destination, data):
    outcome, effects = simulation.hosts[source].send_payload(destination, data, simulation.now_s)
    simulation.post(source, effects)
    return outcome.answer


def test_a_payload_takes_the_planned_hops_and_each_pays():
    simulation = chain()
    send(simulation, 3, GROUND, b"x" * 1000)
    simulation.advance(until_s=simulation.now_s + 10)
    [(receiver, payload)] = simulation.deliveries
    assert (receiver, payload.path, payload.data) == (GROUND, (3, 2, 1, 0), b"x" * 1000)
    radio_j = [simulation.hosts[drone].drone.battery.charge.radio_j for drone in (3, 2)]
    send_j = 8000 * (50e-9 + 100e-12 * 400**2)
    assert radio_j == pytest.approx([send_j, send_j + 8000 * 50e-9])


def test_payloads_arrive_once_over_lossy_repeating_links():
    simulation = chain(LinkFaults(loss=0.2, duplication=0.5, delay_beats=0.5))
    for number in range(100):
        assert send(simulation, 0, 3, bytes([number])) == Answer.ACCEPTED
    simulation.advance(until_s=simulation.now_s + 70)
    assert sorted(payload.data[0] for _, payload in simulation.deliveries) == list(range(100))


def test_a_restarted_receiver_does_not_deliver_again():
    simulation = chain()
    send(simulation, 0, 1, b"once")
    wait_for(simulation, lambda: simulation.deliveries)
    simulation.crash(1, 1)
    simulation.advance(until_s=simulation.now_s + 2)
    assert simulation.hosts[1].receive(simulation.deliveries[0][1], simulation.now_s) == []


def test_the_queue_is_bounded_and_drops_are_counted():
    simulation = chain(protocol__queue_packets=5)
    simulation.crash(3, None)
    assert [send(simulation, 0, 3, b"") for _ in range(8)] == [Answer.ACCEPTED] * 5 + [Answer.BUSY] * 3
    assert send(simulation, 0, 0, b"") == send(simulation, 0, 9, b"") == Answer.REFUSED
    simulation.advance(until_s=simulation.now_s + 70)
    assert simulation.hosts[0].drone.payloads.dropped == 10 and not simulation.deliveries


def test_nothing_can_loop():
    simulation = chain()
    drone, now_s = simulation.hosts[1].drone, simulation.now_s
    assert drone.receive(Payload(1, 3, 7, now_s, (2, 0), b""), now_s) == []
    assert drone.receive(Payload(1, 3, 7, now_s, (0,), b""), now_s)[0].receiver == 2
    drone.receive(Traffic(0, 1, 1, (3,), (500.0,), (9,)), now_s)
    assert (drone.payloads.dropped, drone.forwarder.dropped_bits) == (1, 500)

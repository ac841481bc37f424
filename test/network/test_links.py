import numpy as np
import pytest
from support.flight_rules import heights_above
from support.landscapes import flat, hills, with_void

from benchmarks.reference.random_fleets import scattered_stations
from drone_fleet_planner.network.links import build_network, send_j_per_bit
from drone_fleet_planner.scenario.aircraft import FlightSettings, RadioSettings

ROW = np.array([(0, 0, 200), (100, 0, 200), (200, 0, 200), (900, 0, 200)], dtype=float)


def test_a_bit_costs_what_equation_10_says():
    assert send_j_per_bit(RadioSettings(), 1000.0) == pytest.approx(50e-9 + 100e-6)


def test_sources_split_their_rate_and_demand_with_no_path_is_left_out():
    network = build_network(
        RadioSettings(rate_bps=60, range_m=100), ROW, [True, False, True, True], None, None
    )
    assert np.argwhere(np.triu(network.linked)).tolist() == [[0, 1], [1, 2]]
    assert np.argwhere(network.demand_bps).tolist() == [[0, 2], [2, 0]]
    assert network.demand_bps[0, 2] == 30


def test_ground_traffic_goes_to_the_last_node():
    radio = RadioSettings(rate_bps=60, range_m=150, traffic="ground")
    network = build_network(radio, ROW, [True, False, True, True], None, (0, 0, 100))
    assert network.demand_bps[:, 4].tolist() == [60, 0, 60, 0, 0]
    assert network.demand_bps.sum() == 120
    assert not build_network(radio, ROW, [True] * 4, None, None).demand_bps.any()


def test_under_all_to_all_the_ground_station_is_reached_but_joins_nobody():
    network = build_network(RadioSettings(range_m=400), ROW, [True] * 4, None, (550, 0, 200))
    assert network.reachable[:4, 4].all() and network.reachable[4, :4].all()
    assert not network.reachable[2, 3] and not network.demand_bps[:, 3:].any()


def test_blocked_links_are_those_that_dense_sampling_finds():
    ground = hills(4, nodes=31, cliff_m=150)
    points = scattered_stations(ground, FlightSettings(max_agl_m=120), 16, np.random.default_rng(0))
    linked = build_network(RadioSettings(terrain_blocks=True), points, [True] * 16, ground, None).linked
    clear = [[a != b and heights_above(ground, (a, b)).min() > 0 for b in points] for a in points]
    assert linked.tolist() == clear and 0.2 < linked.mean() < 0.8


@pytest.mark.parametrize("terrain_blocks", [False, True])
def test_unknown_ground_blocks(terrain_blocks):
    ground = with_void(flat(1000, 100), 0, 10)
    network = build_network(RadioSettings(terrain_blocks=terrain_blocks), ROW, [True] * 4, ground, None)
    assert network.linked[0, 2] and network.linked[2, 3] != terrain_blocks

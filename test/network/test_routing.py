import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

from benchmarks.reference.plain_routing import assert_sound, lifetime_s
from benchmarks.reference.random_fleets import random_network
from drone_fleet_planner.network.balanced import balanced_routing
from drone_fleet_planner.network.flows import routing_from_flows
from drone_fleet_planner.network.links import build_network
from drone_fleet_planner.network.routing import min_energy_routing, shares_power_w
from drone_fleet_planner.scenario.aircraft import RadioSettings


def in_a_row(*x, station=None, **radio):
    positions = np.array([(east, 0.0, 0.0) for east in x]).reshape(-1, 3)
    return build_network(
        RadioSettings(rate_bps=2.0, **radio), positions, np.ones(len(x), bool), None, station
    )


def hops(routing):
    return {(node, goal): hop for node, goal, hop, _ in zip(*routing.shares, strict=True)}


def test_the_table_holds_next_hops_not_last_hops():
    table = hops(min_energy_routing(in_a_row(0, 500, 1000, 1500)))
    assert (table[0, 3], table[1, 3], table[3, 0]) == (1, 2, 2)


def test_three_in_a_row_cost_what_the_equations_say():
    send, receive = 50e-9 + 100e-12 * 500**2, 50e-9
    end_w = 2 * (send + receive)
    assert min_energy_routing(in_a_row(0, 500, 1000)).power_w == pytest.approx([end_w, 2 * end_w, end_w])


@pytest.mark.parametrize("seed", range(6))
def test_total_power_is_that_of_the_shortest_paths(seed):
    network = random_network(seed, 14, relays=seed % 3, range_m=(None, 1100)[seed % 2])
    routing = min_energy_routing(network)
    assert_sound(network, routing)
    cost = floyd_warshall(1e6 * (network.send_j_per_bit + network.receive_j_per_bit)) / 1e6
    talking = network.demand_bps > 0
    assert routing.power_w.sum() == pytest.approx(cost[talking] @ network.demand_bps[talking])
    assert shares_power_w(network, routing.shares) == pytest.approx(routing.power_w)


def test_the_ground_station_relays_only_as_a_last_resort():
    network = in_a_row(-100, 100, 390, station=(0, 0, 0), traffic="ground", range_m=300)
    assert hops(min_energy_routing(network))[0, 2] == 1
    network = in_a_row(-200, 200, 390, station=(0, 0, 0), traffic="ground", range_m=300)
    assert hops(min_energy_routing(network))[0, 2] == 3
    assert_sound(network, min_energy_routing(network))


@pytest.mark.parametrize("x", [(), (0,), (0, 0, 0), (0, 5000)])
def test_fleets_that_spend_nothing_on_traffic(x):
    network = in_a_row(*x, range_m=100, electronics_j_per_bit=0.0)
    routing = balanced_routing(network, np.ones(len(x)), np.ones(len(x)))
    assert_sound(network, routing)
    assert shares_power_w(network, routing.shares).tolist() == [0] * len(x)


def test_an_old_table_pays_the_new_distances_and_stops_at_broken_links():
    routing = min_energy_routing(in_a_row(0, 500, 1000, electronics_j_per_bit=0.0))
    assert shares_power_w(
        in_a_row(0, 1000, 2000, electronics_j_per_bit=0.0), routing.shares
    ) == pytest.approx(4 * routing.power_w)
    split = in_a_row(0, 500, 5000, electronics_j_per_bit=0.0, range_m=600)
    assert shares_power_w(split, routing.shares) == pytest.approx([25e-6, 25e-6, 0])


@pytest.mark.parametrize("seed", range(10))
def test_any_tangle_of_flows_becomes_a_table_with_no_loop(seed):
    network, random = random_network(seed, 9), np.random.default_rng(seed)
    flows = [
        (goal, random.random((9, 9)) * (random.random((9, 9)) < 0.3) * network.linked) for goal in range(9)
    ]
    assert_sound(network, routing_from_flows(network, flows, min_energy_routing(network)))


@pytest.mark.parametrize(
    ("name", "rate_bps", "least_energy_s", "balanced_s"),
    [
        ("mountain", 49.8e6, 3.384, 5.620),
        ("valley", 49.8e6, 1.733, 3.723),
        ("complex", 49.8e6, 2.266, 4.102),
        ("mountain", 498e3, 254.7, 363.6),
        ("valley", 498e3, 148.4, 273.4),
        ("complex", 498e3, 185.7, 293.3),
    ],
)
def test_the_papers_fleets_last_as_the_reference_says(
    reference_data, name, rate_bps, least_energy_s, balanced_s
):
    positions = np.loadtxt(reference_data / "stations" / f"{name}.csv", delimiter=",", skiprows=1)
    count = len(positions)
    network = build_network(RadioSettings(rate_bps=rate_bps), positions, np.ones(count, bool), None, None)
    batteries = np.full(count, 34_632.0), np.full(count, 33.97)
    assert lifetime_s(min_energy_routing(network), *batteries) == pytest.approx(least_energy_s, rel=1e-3)
    assert lifetime_s(balanced_routing(network, *batteries), *batteries) == pytest.approx(
        balanced_s, rel=1e-3
    )

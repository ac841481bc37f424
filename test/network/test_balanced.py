import numpy as np
import pytest

from benchmarks.reference.plain_routing import assert_sound, least_radio_power_w, lifetime_s, plain_lp
from benchmarks.reference.random_fleets import random_network
from drone_fleet_planner.network import balanced
from drone_fleet_planner.network.balanced import balanced_routing
from drone_fleet_planner.network.routing import min_energy_routing
from drone_fleet_planner.network.tree_mixing import mixed_flows

FLEETS = [
    {},
    {"relays": 2, "rate_bps": 49.8e6},
    {"range_m": 1300},
    {"rate_bps": 5e4},
    {"traffic": "ground"},
    {"traffic": "ground", "relays": 3, "range_m": 1400},
]


def batteries(seed, count):
    random = np.random.default_rng(seed)
    return random.uniform(15e3, 35e3, count), random.uniform(30, 36, count)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fleet", FLEETS)
def test_small_fleets_last_longest_and_then_waste_least(fleet, seed):
    network, state = random_network(seed, 9, **fleet), batteries(seed, 9)
    routing = balanced_routing(network, *state)
    assert_sound(network, routing)
    lasts_s = lifetime_s(routing, *state)
    assert lasts_s == pytest.approx(plain_lp(network, *state), rel=1.1e-3)
    least_w = least_radio_power_w(network, *state, lasts_s * (1 - 1e-9))
    assert routing.power_w.sum() == pytest.approx(least_w, rel=1e-3)


@pytest.mark.parametrize("fleet", FLEETS[:4])
def test_mixed_trees_come_within_one_percent_and_their_bound_is_true(fleet, monkeypatch):
    monkeypatch.setattr(balanced, "LARGEST_EXACT", 0)
    network, (usable_j, other_w) = random_network(7, 15, **fleet), batteries(7, 15)
    best_s = plain_lp(network, usable_j, other_w)
    routing = balanced_routing(network, usable_j, other_w)
    assert_sound(network, routing)
    assert lifetime_s(routing, usable_j, other_w) >= 0.99 * best_s
    destinations = np.flatnonzero(network.demand_bps.any(axis=0))
    _, bound = mixed_flows(network, destinations, usable_j / (2 * best_s), other_w)
    assert 1.98 <= bound <= 2 + 1e-6


@pytest.mark.parametrize("count", [8, 24])
@pytest.mark.parametrize("left_j", [0.0, -5.0, 1e-9, 3.0])
def test_a_drone_that_is_nearly_empty_relays_nothing(left_j, count):
    network, (usable_j, other_w) = random_network(1, count, mast=True), batteries(1, count)
    busiest = min_energy_routing(network).power_w.argmax()
    usable_j[busiest] = left_j
    routing = balanced_routing(network, usable_j, other_w)
    assert_sound(network, routing)
    own_w = 498e3 * (network.send_j_per_bit[busiest, :count].min() + network.receive_j_per_bit)
    assert routing.power_w[busiest] + other_w[busiest] == pytest.approx(own_w + other_w[busiest], rel=0.01)


def test_all_batteries_empty_still_gives_a_table():
    network = random_network(2, 6)
    assert_sound(network, balanced_routing(network, np.zeros(6), np.zeros(6)))


def test_nothing_is_solved_where_hovering_dwarfs_the_radio(monkeypatch):
    monkeypatch.delattr(balanced, "optimal_flows")
    network = random_network(3, 10, traffic="ground", amplifier_j_per_bit_m2=5e-14)
    routing = balanced_routing(network, *batteries(3, 10))
    assert routing.power_w == pytest.approx(min_energy_routing(network).power_w)


def test_trees_are_mixed_if_the_solver_gives_up(monkeypatch):
    monkeypatch.setattr(balanced, "optimal_flows", lambda *_: None)
    network, state = random_network(4, 9, traffic="ground"), batteries(4, 9)
    assert lifetime_s(balanced_routing(network, *state), *state) >= 0.99 * plain_lp(network, *state)

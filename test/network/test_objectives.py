import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr
from support.landscapes import flat, settings

from drone_fleet_planner.energy.power import holding_power_w, path_energy_j, reserve_j
from drone_fleet_planner.network.balanced import balanced_routing
from drone_fleet_planner.network.links import build_network
from drone_fleet_planner.network.objectives import placement_cost
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.ground import Ground

LAUNCH = (1500.0, 1200.0, 100.0)


def layouts(count):
    """A three by three fleet with each station moved as far as coverage might let it."""
    lattice = np.array([(x, y, 550.0) for x in (500, 1500, 2500) for y in (500, 1500, 2500)])
    return lattice + np.random.default_rng(0).uniform(-1, 1, (count, 9, 3)) * (250, 250, 100)


def true_lifetime_s(scenario, positions):
    """On station, with the LP's routing and straight lanes."""
    usable_j = np.full(9, scenario.battery.capacity_j - reserve_j(scenario))
    if scenario.launch.from_ground:
        lanes = [(LAUNCH, (*LAUNCH[:2], 130.0), tuple(position)) for position in positions]
        usable_j -= [path_energy_j(scenario, lane) + path_energy_j(scenario, lane[::-1]) for lane in lanes]
    holding_w = np.array([holding_power_w(scenario, z) for z in positions[:, 2]])
    network = build_network(scenario.radio, positions, np.ones(9, bool), None, (*LAUNCH[:2], 103.0))
    return (usable_j / (holding_w + balanced_routing(network, usable_j, holding_w).power_w)).min()


def test_none_has_no_cost():
    assert placement_cost(settings(placement__objective="none"), None, None) is None


def test_radio_is_the_summed_cost_of_the_cheapest_paths():
    cost = placement_cost(settings(placement__objective="radio"), None, None)
    for positions in layouts(3):
        nanojoules = floyd_warshall(100 + 0.1 * cdist(positions, positions, "sqeuclidean"))
        assert cost(positions) == pytest.approx(1e-9 * nanojoules.sum())


@pytest.mark.parametrize(("profile", "agreement", "error"), [("field", 0.9, 0.02), ("paper", 0.7, 0.25)])
def test_lifetime_ranks_layouts_as_the_mission_would(profile, agreement, error):
    scenario = load_scenario(profile=profile)
    cost = placement_cost(scenario, flat(3000, 3000), LAUNCH)
    estimated = [-cost(positions) for positions in layouts(30)]
    true = [true_lifetime_s(scenario, positions) for positions in layouts(30)]
    assert spearmanr(estimated, true)[0] > agreement
    assert estimated == pytest.approx(true, rel=error)


@pytest.mark.parametrize("objective", ["radio", "lifetime"])
def test_a_layout_that_needs_a_relay_costs_more(objective):
    heights = np.zeros((3, 21))
    heights[:, 10] = 300
    scenario = settings(placement__objective=objective, radio__terrain_blocks=True)
    cost = placement_cost(scenario, Ground.from_heights(heights, 50), None)
    assert cost(np.array([(0, 50, 299), (1000, 50, 299)])) > cost(np.array([(0, 50, 301), (1000, 50, 301)]))


@pytest.mark.parametrize("objective", ["radio", "lifetime"])
def test_a_lone_station_has_a_cost(objective):
    assert np.isfinite(placement_cost(settings(placement__objective=objective), None, None)(np.zeros((1, 3))))

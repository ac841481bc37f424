import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from drone_fleet_planner.placement.nadir.polish import path_costs


def test_path_costs_are_those_of_dijkstra():
    positions = np.random.default_rng(0).uniform(0, 3000, (25, 3))
    assert np.allclose(path_costs(positions), dijkstra(cdist(positions, positions) ** 2))

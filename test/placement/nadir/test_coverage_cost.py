import numpy as np
import pytest
from support.landscapes import hills, settings

from drone_fleet_planner.placement.nadir.coverage_cost import (
    BLOCK,
    MOST_NEAR,
    POSE_COLUMNS,
    CostRule,
    total_cost,
)
from drone_fleet_planner.placement.nadir.samples import samples_at
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.spots import even_spots


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_of_the_total_matches_finite_differences(seed):
    site = NadirSite(hills(seed), settings(coverage__position_margin_m=10, coverage__heading_margin_deg=2))
    blocks = samples_at(site, even_spots(site.ground, 40)).blocks(cap=200.0**2)
    cost_rule, size = CostRule(site.rule, 5.0, 200.0), len(blocks.values)

    def total(pose):
        gradient, costs = np.zeros((1, 4)), np.empty((size, BLOCK), np.float32)
        work, poses = np.empty((MOST_NEAR + 2, BLOCK), np.float32), np.resize(pose, (1, POSE_COLUMNS))
        return total_cost(blocks, np.ones(size, bool), cost_rule, poses, gradient, costs, work), gradient[0]

    pose = np.array([600, 1000, float(site.ground.height_at(600, 1000)) + 200 + 150 * seed, 0.4 + seed])
    steps = np.diag([0.25, 0.25, 0.25, 5e-4])
    differences = [(total(pose + step)[0] - total(pose - step)[0]) / (2 * step.max()) for step in steps]
    scale = steps.max(axis=1)
    largest = np.abs(differences * scale).max()
    assert total(pose)[1] * scale == pytest.approx(differences * scale, abs=0.02 * largest)

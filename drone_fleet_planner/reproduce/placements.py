"""The paper's experiments on planning: its method, random placements and our search, on one terrain."""

import numpy as np

from drone_fleet_planner.network.objectives import placement_cost
from drone_fleet_planner.placement.place import Placement, place_stations
from drone_fleet_planner.reproduce.missions import fleet_power_w
from drone_fleet_planner.reproduce.results import TerrainResult
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.loading import load_ground

RANDOM_PLACEMENTS = 10


def plan_terrain(name: str, scenario: Scenario) -> TerrainResult:
    ground = load_ground(scenario)
    paper = place_stations(ground, with_overrides(scenario, {"placement.method": "paper"}))
    searched = place_stations(ground, scenario, cost=placement_cost(scenario, ground, None))
    assert paper.division is not None
    sub_areas, random = paper.division.sub_areas, np.random.default_rng(scenario.placement.seed)
    layouts = [
        np.array([random.choice(part.feasible) for part in sub_areas]) for _ in range(RANDOM_PLACEMENTS)
    ]
    random_powers_w = tuple(fleet_power_w(scenario, layout) for layout in layouts)

    def power_w(placement: Placement) -> float:
        return fleet_power_w(scenario, np.array([pose.point for pose in placement.poses]))

    return TerrainResult(
        name=name,
        scenario=scenario,
        ground=ground,
        mesh=paper.division.mesh,
        sub_areas=tuple(part.outline for part in sub_areas),
        poses=paper.poses,
        power_w=power_w(paper),
        best_random=layouts[int(np.argmin(random_powers_w))],
        random_powers_w=random_powers_w,
        searched_poses=searched.poses,
        searched_power_w=power_w(searched),
    )

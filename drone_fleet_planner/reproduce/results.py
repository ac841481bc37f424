"""What the experiments find, for the figures and tables to show."""

from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.geometry import Floats, Pose
from drone_fleet_planner.records.mission import Mission
from drone_fleet_planner.reproduce.missions import Policy
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.terrain.simplify import SimplifiedMesh


@dataclass(frozen=True, eq=False)
class TerrainResult:
    """Planning on one of our terrains."""

    name: str
    scenario: Scenario
    ground: Ground
    mesh: SimplifiedMesh
    sub_areas: tuple[BaseGeometry, ...]
    poses: tuple[Pose, ...]
    """By the paper's method: one for each sub-area."""
    power_w: float
    best_random: Floats
    """Of the random feasible placements over the same sub-areas, the one that draws least."""
    random_powers_w: tuple[float, ...]
    searched_poses: tuple[Pose, ...]
    searched_power_w: float


@dataclass(frozen=True, eq=False)
class Results:
    """The outcome of all the experiments."""

    terrains: tuple[TerrainResult, ...]
    missions: dict[str, dict[Policy, Mission]]
    """The paper's own fleets, by terrain name."""
    rates_bps: tuple[float, ...]
    gains: dict[Policy, list[float]]
    """On the first terrain, at each rate."""

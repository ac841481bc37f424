"""Lowering a cost such as radio energy by projected gradient descent, once the number of stations is fixed.

The projection is a descent of the coverage penalty, which takes stations back to where they see every sample.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.distance import cdist

from drone_fleet_planner.base.compiled import in_parallel
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.engine import Run
from drone_fleet_planner.placement.nadir.cover import Cover
from drone_fleet_planner.placement.nadir.fit import Layout
from drone_fleet_planner.placement.nadir.site import NadirSite

Cost = Callable[[Floats], float]
"""Takes one row of x, y and z for each station. Lower is better."""


def path_costs(positions: Floats) -> Floats:
    """The least sum of squared link lengths between every two stations."""
    costs = cdist(positions, positions, "sqeuclidean")
    for via in costs:  # Floyd and Warshall's method. SciPy's spends far longer on checking a small graph.
        np.minimum(costs, via[:, None] + via, out=costs)
    return costs


def summed_path_cost(positions: Floats) -> float:
    """The paper's objective (Eq. 23, 24)."""
    return float(path_costs(positions).sum())


def polish(
    cover: Cover, poses: Floats, specks_m2: float, cost: Cost, run: Run
) -> Iterator[tuple[Floats, float]]:
    """Yield ever cheaper proved layouts, each with the area of its specks."""
    site, params = cover.site, cover.site.params.polish
    effort = min(max(site.scenario.placement.effort, params.least_effort), 100)
    rounds = math.ceil(params.rounds * effort**0.4 * min(150 / len(poses), 1))
    least, step_m = cost(poses[:, :3]), params.first_step_footprints * site.footprint_m
    specks = cover.accept(poses) if specks_m2 else np.empty((0, 3))
    most_m2 = min(site.tolerance_m2, params.speck_growth * specks_m2)
    for done in range(rounds):
        run.checkpoint("Moving stations to save energy", done / rounds)
        layout, step_m = _slide(cover, cover.fit.measure(poses), least, cost, step_m)
        layout, is_proved = cover.prove(layout)
        specks_m2 = site.certifier.unproved_m2(layout.poses, specks).sum()
        if is_proved and specks_m2 <= most_m2 and (price := cost(layout.poses[:, :3])) < least:
            poses, least = layout.poses, price
            yield poses, specks_m2
        else:
            step_m /= 2


def _slide(cover: Cover, layout: Layout, price: float, cost: Cost, step_m: float) -> tuple[Layout, float]:
    """Projected gradient steps, each the better of a long and a short one."""
    footprint_m, params = cover.site.footprint_m, cover.site.params.polish
    longest_m = 2 * params.first_step_footprints * footprint_m
    for _ in range(params.slides):
        downhill = _downhill(layout.poses[:, :3], cost, price, cover.site)
        starts = [layout.poses + length_m * downhill for length_m in (step_m, step_m / 4)]
        long, short = in_parallel(cover.fit.relax, starts)
        for moved in (long, short):
            if moved.is_complete and (new_price := cost(moved.poses[:, :3])) < price:
                layout, price = moved, new_price
        step_m *= 1.4 if layout is long else 0.6 if layout is short else 0.3
        step_m = min(max(step_m, params.nudge_footprints * footprint_m), longest_m)
    return layout, step_m


def _downhill(positions: Floats, cost: Cost, price: float, site: NadirSite) -> Floats:
    """A change of poses that lowers the cost, about a metre long for a typical station."""
    params = site.params.polish
    nudge_m = params.nudge_footprints * site.footprint_m
    if len(positions) <= params.most_to_differentiate:
        nudges = nudge_m * np.eye(positions.size).reshape(-1, *positions.shape)
        gains = np.reshape([price - cost(positions + nudge) for nudge in nudges], positions.shape)
    else:
        nearest = np.argsort(cdist(positions, positions), axis=1)[:, 1 : params.neighbours + 1]
        to_middle = positions.mean(axis=0) - positions
        gains = positions[nearest].mean(axis=1) - positions + to_middle / math.sqrt(len(positions))
    gains = np.nan_to_num(gains, posinf=0, neginf=0)
    lengths = np.linalg.norm(gains, axis=1, keepdims=True)
    return np.column_stack([gains / (np.maximum(lengths, lengths.mean()) + 1e-300), np.zeros(len(gains))])

"""Greedy set cover of the ground that only poses at the very limits of the frame and the airspace see."""

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.site import MOST_STATIONS, Site


def with_leftovers(site: Site, poses: Floats, specks_m2: float) -> Floats:
    """With more stations, for as long as each sees enough to be worth a drone.

    At the edge of what can be seen, every point needs a pose of its own, so seeing it all would never end.
    """
    certifier, params, goal = site.certifier, site.params.leftovers, site.scenario.coverage.goal
    unseen_m2 = certifier.unseen_m2(poses)
    rows = np.flatnonzero(unseen_m2)
    spots = certifier.to_map(certifier.misses(poses, certifier.patches.squares[rows]).spots)
    in_view = site.in_view(spots, at_any_cost=True)
    rows, spots = rows[in_view], spots[in_view]
    if unseen_m2[rows].sum() <= specks_m2 * 1.001:
        return poses
    least_m2 = params.worth_of_area * site.ground.area.area
    while len(rows) and certifier.share(unseen_m2) < goal and len(poses) < MOST_STATIONS:
        pose, gain_m2 = _best_addition(site, poses, rows, spots, unseen_m2[rows])
        of_rest_m2 = max(params.worth_of_rest * unseen_m2[rows].sum(), least_m2)
        if gain_m2 < min(params.worth_footprints * site.footprint_m**2, of_rest_m2, 0.5 * unseen_m2.sum()):
            break
        poses = np.vstack([poses, pose])
        unseen_m2[rows] = certifier.unseen_m2(poses, rows)
        rows, spots = rows[unseen_m2[rows] > 0], spots[unseen_m2[rows] > 0]
    return poses


def _best_addition(
    site: Site, poses: Floats, rows: np.ndarray, spots: Floats, unseen_m2: Floats
) -> tuple[Floats, float]:
    totals, count = np.cumsum(unseen_m2), site.params.leftovers.candidates
    picks = np.unique(np.searchsorted(totals, (np.arange(count) + 0.5) / count * totals[-1]))
    candidates = site.viewpoints(spots[picks], at_any_cost=True)
    candidates = candidates[np.isfinite(candidates[:, 0])]
    best, best_gain_m2 = np.empty((0, 4)), 0.0
    for pose in candidates[site.airspace.has_room(candidates, poses)]:
        near = np.flatnonzero(np.hypot(*(spots - pose[:2]).T) < site.rule.reach_m)
        stride = 1 + len(near) // site.params.leftovers.most_patches
        near = near[::stride]
        left_m2 = site.certifier.unseen_m2(np.vstack([pose, poses]), rows[near])
        gain_m2 = stride * float((unseen_m2[near] - left_m2).sum())
        if gain_m2 > best_gain_m2:
            best, best_gain_m2 = pose, gain_m2
    return best, best_gain_m2

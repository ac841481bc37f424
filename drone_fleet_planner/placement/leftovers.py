"""The ground that a search leaves unseen: seeing what is still worth a drone, and explaining the rest."""

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.coverage.causes import (
    CROWDED,
    FRINGE,
    GRAZED,
    HIDDEN,
    NO_FLY,
    PAST_GOAL,
    SPECKS,
    TOO_FEW,
    UNKNOWN,
)
from drone_fleet_planner.coverage.patches import (
    outline_of_cells,
    outline_of_squares,
    polygons_of,
    unknown_cells,
)
from drone_fleet_planner.placement.site import MOST_STATIONS, Site
from drone_fleet_planner.records.plan import UnseenGround

_CANDIDATES = 24
_MOST_PATCHES = 5000
_WORTH_FOOTPRINTS = 0.05
_WORTH_OF_REST = 0.25
_LEAST_WORTH_OF_AREA = 2e-5


def with_leftovers(site: Site, poses: Floats, specks_m2: float) -> Floats:
    """Add stations at the limits of the rule and the airspace, for as long as each sees enough to be worth
    it.

    At the edge of what can be seen, every point needs a pose of its own, so seeing it all would never end.
    """
    certifier = site.certifier
    unseen_m2 = certifier.unseen_m2(poses)
    rows = np.flatnonzero(unseen_m2)
    spots = certifier.to_map(certifier.misses(poses, certifier.patches.squares[rows]).spots)
    in_view = site.in_view(spots, at_any_cost=True)
    rows, spots = rows[in_view], spots[in_view]
    if unseen_m2[rows].sum() <= specks_m2 * 1.001:
        return poses
    while (
        len(rows) and certifier.share(unseen_m2) < site.scenario.coverage.goal and len(poses) < MOST_STATIONS
    ):
        pose, gain_m2 = _best_addition(site, poses, rows, spots, unseen_m2[rows])
        of_rest_m2 = max(_WORTH_OF_REST * unseen_m2[rows].sum(), _LEAST_WORTH_OF_AREA * site.ground.area.area)
        if gain_m2 < min(_WORTH_FOOTPRINTS * site.footprint_m**2, of_rest_m2, 0.5 * unseen_m2.sum()):
            break
        poses = np.vstack([poses, pose])
        unseen_m2[rows] = certifier.unseen_m2(poses, rows)
        rows, spots = rows[unseen_m2[rows] > 0], spots[unseen_m2[rows] > 0]
    return poses


def _best_addition(
    site: Site, poses: Floats, rows: np.ndarray, spots: Floats, unseen_m2: Floats
) -> tuple[Floats, float]:
    totals = np.cumsum(unseen_m2)
    picks = np.unique(np.searchsorted(totals, (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES * totals[-1]))
    candidates = site.viewpoints(spots[picks], at_any_cost=True)
    candidates = candidates[np.isfinite(candidates[:, 0])]
    best, best_gain_m2 = np.empty((0, 4)), 0.0
    for pose in candidates[site.airspace.has_room(candidates, poses)]:
        near = np.flatnonzero(np.hypot(*(spots - pose[:2]).T) < site.rule.reach_m)
        stride = 1 + len(near) // _MOST_PATCHES
        near = near[::stride]
        left_m2 = site.certifier.unseen_m2(np.vstack([pose, poses]), rows[near])
        gain_m2 = stride * float((unseen_m2[near] - left_m2).sum())
        if gain_m2 > best_gain_m2:
            best, best_gain_m2 = pose, gain_m2
    return best, best_gain_m2


def explain_unseen(
    site: Site, poses: Floats, unseen_m2: Floats, specks_m2: float, lacks_drones: bool
) -> tuple[UnseenGround, ...]:
    """Everything that is not proved to be seen, by cause. Outlines are whole cells, so they err large.

    `lacks_drones` says that the search stopped for want of another drone.
    """
    certifier, ground = site.certifier, site.ground
    found = []
    if not certifier.is_all_known:
        outline = polygons_of(outline_of_cells(ground, unknown_cells(ground)) & ground.area)
        found.append(
            UnseenGround(UNKNOWN, float(ground.area.area - certifier.patches.area_m2.sum()), outline)
        )
    rows = np.flatnonzero(unseen_m2)
    squares = certifier.patches.squares[rows]
    spots = certifier.to_map(certifier.misses(poses, squares, measure=False).spots)
    causes = _causes(site, poses, spots, certifier.share(unseen_m2), lacks_drones)
    is_near = np.isin(causes, (CROWDED, FRINGE))
    if 0 < unseen_m2[rows[is_near]].sum() <= specks_m2 * 1.001:
        causes[is_near] = SPECKS
    for cause in np.unique(causes):
        chosen = causes == cause
        area_m2 = float(unseen_m2[rows[chosen]].sum())
        found.append(UnseenGround(str(cause), area_m2, outline_of_squares(ground, squares[chosen])))
    return tuple(sorted(found, key=lambda unseen: -unseen.area_m2))


def _causes(site: Site, poses: Floats, spots: Floats, share: float, lacks_drones: bool) -> np.ndarray:
    scenario = site.scenario
    viewpoints = site.rough_viewpoints(spots, at_any_cost=True)
    in_view = np.isfinite(viewpoints[:, 0])
    causes = np.where(site.is_in_no_fly(spots), NO_FLY, GRAZED if site.rule.sin_grazing else HIDDEN).astype(
        object
    )
    is_met, is_open = share >= scenario.coverage.goal, site.airspace.holds(spots[in_view])
    is_open[~is_open] = site.in_view(spots[in_view][~is_open])
    is_crowded = is_open & ~site.airspace.has_room(viewpoints[in_view], poses)
    # Only one pose is tried for each spot, so it takes most of them to show that no room is left.
    is_full = is_crowded.sum() > is_open.sum() / 2
    # For the least revisit time, the goal and not the fleet limits what is seen.
    if lacks_drones and not (is_met and np.isinf(scenario.coverage.revisit_s)):
        causes[in_view] = np.where(is_crowded & is_full, CROWDED, TOO_FEW)
    elif is_met:
        causes[in_view] = PAST_GOAL
    else:
        causes[in_view] = np.where(is_open if is_full else is_crowded, CROWDED, FRINGE)
    return causes

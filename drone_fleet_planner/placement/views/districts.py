"""Choosing places for a large area one district at a time, so that the work grows only as the area does.

Each district takes over the places just across its borders with earlier ones, and chooses them again. So
a border wastes few places.
"""

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.engine import Run
from drone_fleet_planner.placement.refusals import refuse_if_too_many
from drone_fleet_planner.placement.views.gaps import ViewGaps
from drone_fleet_planner.placement.views.lattice import points_of
from drone_fleet_planner.placement.views.places import PlaceSearch
from drone_fleet_planner.placement.views.site import ViewSite


def choose_places(
    site: ViewSite, gaps: ViewGaps, random: np.random.Generator, run: Run, effort: float
) -> tuple[NDArray[np.int64], Floats]:
    """Places that see everything if each could look all around, and the targets that were hard to see."""
    params = site.params.set_cover
    side_m = params.district_footprints * site.footprint_m
    origin, far = np.reshape(site.ground.area.bounds, (2, 2))
    counts = np.maximum(np.round((far - origin) / side_m), 1).astype(int)
    size, middles = (far - origin) / counts, gaps.middles
    column, row = np.clip((middles - origin) // size, 0, counts - 1).astype(int).T
    district_of = row * counts[0] + column
    districts = np.unique(district_of)
    if len(districts) < params.least_districts:
        search = PlaceSearch(site, gaps, random, run, effort)
        return search.run(), search.targets
    places, targets, taken_over_m = np.empty(0, np.int64), [], params.overlap_footprints * site.footprint_m
    for done, district in enumerate(districts):
        run.report(f"Choosing places in district {done + 1} of {len(districts)}", done / len(districts))
        middle = origin + size * (np.array([district % counts[0], district // counts[0]]) + 0.5)
        points = points_of(site.scene.lattice, places)
        is_kept = _distance_m(points, middle, size) > taken_over_m
        is_near = _distance_m(middles, middle, size) <= taken_over_m + site.rule.reach_m
        left = gaps.left_by(points[is_kept], among=is_near & (district_of <= district))
        search = PlaceSearch(site, left, random, run, params.district_effort * effort, others=points[is_kept])
        places = np.concatenate([places[is_kept], search.run()])
        targets.append(search.targets)
        refuse_if_too_many(len(places), site)
    return places, np.concatenate(targets)


def _distance_m(points: Floats, middle: Floats, size: Floats) -> Floats:
    """From a district, measured level."""
    return np.linalg.norm(np.maximum(np.abs(points[:, :2] - middle) - size / 2, 0), axis=1)

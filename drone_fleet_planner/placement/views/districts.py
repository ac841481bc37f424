"""Choosing places for a large area one district at a time, so that the work grows only as the area does.

Each district takes over the places just across its borders with earlier ones, and chooses them again. So
a border wastes few places.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.placement.fleet_size import refuse_if_too_many
from drone_fleet_planner.placement.views.gaps import Gaps
from drone_fleet_planner.placement.views.lattice import points_of
from drone_fleet_planner.placement.views.places import PlaceSearch
from drone_fleet_planner.placement.views.site import ViewSite

_SIDE_FOOTPRINTS = 3.7
_LEAST_SPLIT = 3
"""An area that would make fewer districts than this is searched whole."""
_TAKEN_OVER_FOOTPRINTS = 0.8
_DISTRICT_EFFORT = 0.5
"""Some of a district's places will be chosen again, so it is worth less effort than a whole area."""


def choose_places(
    site: ViewSite, gaps: Gaps, random: np.random.Generator, progress: Progress, effort: float
) -> tuple[NDArray[np.int64], Floats]:
    """Places that see everything if each could look all around, and the targets that were hard to see."""
    origin, far = np.reshape(site.ground.area.bounds, (2, 2))
    counts = np.maximum(np.round((far - origin) / (_SIDE_FOOTPRINTS * site.footprint_m)), 1).astype(int)
    size, middles = (far - origin) / counts, gaps.middles
    column, row = np.clip((middles - origin) // size, 0, counts - 1).astype(int).T
    district_of = row * counts[0] + column
    districts = np.unique(district_of)
    if len(districts) < _LEAST_SPLIT:
        search = PlaceSearch(site, gaps, random, progress, effort)
        return search.run(), search.targets
    places, targets, taken_over_m = np.empty(0, np.int64), [], _TAKEN_OVER_FOOTPRINTS * site.footprint_m
    for done, district in enumerate(districts):
        middle = origin + size * (np.array([district % counts[0], district // counts[0]]) + 0.5)
        points = points_of(site.scene.lattice, places)
        is_kept = _distance_m(points, middle, size) > taken_over_m
        is_near = _distance_m(middles, middle, size) <= taken_over_m + site.rule.reach_m
        left = gaps.left_by(points[is_kept], among=is_near & (district_of <= district))
        report = partial(_report, progress, done, len(districts))
        search = PlaceSearch(site, left, random, report, _DISTRICT_EFFORT * effort, others=points[is_kept])
        places = np.concatenate([places[is_kept], search.run()])
        targets.append(search.targets)
        refuse_if_too_many(len(places), site)
    return places, np.concatenate(targets)


def _distance_m(points: Floats, middle: Floats, size: Floats) -> Floats:
    """From a district, measured level."""
    return np.linalg.norm(np.maximum(np.abs(points[:, :2] - middle) - size / 2, 0), axis=1)


def _report(progress: Progress, done: int, count: int, step: str, share: float) -> None:
    progress(f"Choosing places in district {done + 1} of {count}", done / count)

"""Choosing the fewest places that see all the ground, for sweeps that have time to look all around.

This is a set cover that grows as it is solved. Its rows are the spots that proofs have found missed, and its
columns a coarse lattice of places, made finer wherever a station has stood.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import cKDTree

from drone_fleet_planner.base.compiled import in_parallel
from drone_fleet_planner.base.geometry import Floats, Integers
from drone_fleet_planner.base.progress import Progress
from drone_fleet_planner.placement.fleet_size import refuse_if_too_many
from drone_fleet_planner.placement.views.gaps import Gaps
from drone_fleet_planner.placement.views.lattice import NOWHERE, coarse_places, places_beside, points_of
from drone_fleet_planner.placement.views.set_cover import (
    EMPTY,
    Attempt,
    Incidence,
    incidence_of,
    swap_until_covered,
    with_rows,
)
from drone_fleet_planner.placement.views.sight import mark_all_round
from drone_fleet_planner.placement.views.site import ViewSite

HURRIED_EFFORT = 0.01
"""At this effort or less, an early complete plan matters more than a small one."""
_STRIDE = 6
"""Between the first places on offer. A wider one begins to cost drones, and a narrower one only time."""
_RUNS = 2
_FIRST_RUN_STEPS, _RUN_STEPS = 10, 300
"""Swaps for each station in one run. The first is short, to find out whether the count is hopeless."""
_NEAR_MISS = 3
"""A long run that always left more rows than this uncovered is not worth another."""
_HOPELESS = 10
"""A short one must leave this many times more."""
_REFINED_TO_A_STATION = 3
_APART_FOOTPRINTS = 0.12
_FIRST_STEPS = 200
_LAST_STEPS = 2000
"""Swaps for each station before one more is added; and then in each try for one fewer."""
_TRIES = 2
_CHECK, _HURRIED_CHECK = 0.7, 3
"""A usual proof counts as so many swaps for each station."""
_STATIONS_TO_A_SPECK = 20
"""A layout that misses only one spot, and one more for so many stations, is completed as it stands."""
_FEW_PLACES = 10
_BATCH = 64
_FIRST_ROWS, _ROWS_TO_A_STATION = 30, 3
"""One proof adds no more rows than this, since most would never bind."""
_STATIONS_TO_A_STEP, _STATIONS_TO_A_HURRIED_STEP = 40, 6
_BESIDE_FOOTPRINTS = 0.5
"""In a district, the first places on offer are this near to its ground, or to the sky nearest to that."""


class PlaceSearch:
    """Finds places that see everything if each could look in every direction. `targets` are its rows."""

    def __init__(
        self,
        site: ViewSite,
        gaps: Gaps,
        random: np.random.Generator,
        progress: Progress,
        effort: float,
        others: Floats | None = None,
    ) -> None:
        """`others` are the points of stations that see the rest of the area, and stay where they are."""
        self._site, self._gaps, self._progress, self._effort = site, gaps, progress, effort
        self._random, self._recent = random, np.empty(0, np.intp)
        self.targets = site.spot_targets(np.empty((0, 2)))
        self._others = np.empty((0, 3)) if others is None else others
        self._places = self._with_room(coarse_places(site.scene.lattice, _STRIDE))
        if others is not None:
            beside = cKDTree(site.airspace.nearest(gaps.middles))
            xy, most_m = (
                points_of(site.scene.lattice, self._places)[:, :2],
                _BESIDE_FOOTPRINTS * site.footprint_m,
            )
            self._places = self._places[np.isfinite(beside.query(xy, distance_upper_bound=most_m)[0])]
        self._points = points_of(site.scene.lattice, self._places)
        self._matrix = sparse.csc_matrix((0, len(self._places)), dtype=bool)
        self._listed: Incidence | None = None
        self._weights = np.zeros(0, np.int32)
        self._chosen = np.full(1, EMPTY, np.int32)
        self._closest: tuple[float, Integers] = (math.inf, self._chosen)
        """The fewest spots that a proof has found missed, and the choice that missed them."""

    @property
    def _latest(self) -> NDArray[np.int64]:
        return self._places[self._chosen[self._chosen != EMPTY]]

    @property
    def _is_out_of_room(self) -> bool:
        """Whether the spacing has kept several added stations from taking any place."""
        return int(np.count_nonzero(self._chosen == EMPTY)) > 2 + len(self._chosen) // _STATIONS_TO_A_STEP

    @property
    def _is_hurried(self) -> bool:
        return self._effort <= HURRIED_EFFORT

    def run(self) -> NDArray[np.int64]:
        """Too few places fail quickly and teach the hardest spots, so the count is found from below."""
        stations_to_a_step = _STATIONS_TO_A_HURRIED_STEP if self._is_hurried else _STATIONS_TO_A_STEP
        while not self._cover(_FIRST_STEPS * min(self._effort, 1) ** 0.5):
            if self._is_out_of_room:
                return self._latest
            if self._closest[0] <= 1 + len(self._chosen) // _STATIONS_TO_A_SPECK:
                self._complete(self._closest[1])
                break
            self._add_stations(1 + len(self._chosen) // stations_to_a_step)
        return self._latest if self._is_hurried or self._is_out_of_room else self._fewest()

    def _complete(self, chosen: Integers) -> None:
        """On rough ground each swap that closes a speck may open another. An added station opens none."""
        self._chosen = chosen
        self._add_stations(1)
        while not self._cover(0) and not self._is_out_of_room:
            self._add_stations(1)

    def _add_stations(self, count: int) -> None:
        """They are given places by the next swaps."""
        refuse_if_too_many(len(self._chosen), self._site)
        self._refine(_STRIDE // 2, len(self._chosen))
        self._chosen = np.concatenate([self._chosen, np.full(count, EMPTY, np.int32)])

    def _fewest(self) -> NDArray[np.int64]:
        """From a complete choice, one place fewer at a time."""
        best, failures = self._latest, 0
        while len(best) > 1 and failures < _TRIES:
            self._chosen = self._chosen[self._chosen != EMPTY][: len(best) - 1]
            for stride in (2, 1):
                self._refine(stride, _REFINED_TO_A_STATION * len(best))
            self._weights[:] = 1
            if self._cover(_LAST_STEPS * self._effort):
                best, failures = self._latest, 0
            else:
                failures += 1
        return best

    def _cover(self, steps_a_station: float) -> bool:
        """With no steps to spare, it only fills an empty place."""
        steps = max(math.ceil(steps_a_station * len(self._chosen)), 1)
        run_steps = _FIRST_RUN_STEPS * len(self._chosen)
        while steps > 0:
            self._progress(f"Choosing {len(self._chosen)} places", 0.0)
            attempt = self._swap(min(steps, run_steps))
            is_long = attempt.steps >= _RUN_STEPS * len(self._chosen)
            steps, run_steps = steps - attempt.steps, _RUN_STEPS * len(self._chosen)
            if attempt.uncovered > _NEAR_MISS * (1 if is_long else _HOPELESS):
                return False
            if attempt.uncovered:
                continue
            poses = points_of(self._site.scene.lattice, self._latest)
            # The longer a whole proof takes, the fewer spots are worth going on with.
            enough = max(int(len(poses) / 2 / self._gaps.effort**0.5), 1)
            spots = self._gaps.find(np.concatenate([poses, self._others]), _APART_FOOTPRINTS, enough)
            if not len(spots):
                return True
            if len(spots) < min(enough, self._closest[0]):
                self._closest = len(spots), self._chosen[self._chosen != EMPTY]
            self._add_rows(spots[: _FIRST_ROWS + _ROWS_TO_A_STATION * len(poses)])
            check = max(_CHECK * self._gaps.effort, _HURRIED_CHECK * self._is_hurried)
            steps -= math.ceil(check * len(self._chosen))
        return False

    def _swap(self, steps: int) -> Attempt:
        """The best of a few runs side by side. Their number is fixed, so that cores change nothing."""
        incidence = self._incidence()
        attempts = in_parallel(
            lambda seed: swap_until_covered(incidence, self._chosen, self._weights, steps, seed),
            self._random.integers(2**62, size=_RUNS).tolist(),
        )
        best = min(attempts, key=lambda attempt: (attempt.uncovered, attempt.steps))
        self._chosen, self._weights, self._recent = best.chosen, best.weights, best.recent
        return best

    def _incidence(self) -> Incidence:
        if self._listed is None:
            order, spacing_m = np.argsort(self._places), self._site.scene.spacing_m
            self._listed = incidence_of(self._matrix, order, self._points, spacing_m)
        return self._listed

    def _add_rows(self, spots: Floats) -> None:
        targets = self._site.spot_targets(spots, self._site.certifier.leaf_half)
        rows = self._sight(targets, self._places)
        self._matrix = sparse.vstack([self._matrix, rows.tocsc()], format="csc")
        self._listed = self._listed and with_rows(self._listed, self._matrix, rows)
        self.targets = np.concatenate([self.targets, targets])
        self._weights = np.concatenate([self._weights, np.ones(len(targets), np.int32)])
        self._add_columns(self._site.places_seeing(targets[np.diff(rows.indptr) < _FEW_PLACES]))

    def _refine(self, stride: int, count: int) -> None:
        """Around the chosen places, and some that were chosen lately."""
        places = np.concatenate([self._latest, self._places[self._recent[:count]]])
        self._add_columns(places_beside(self._site.scene.lattice, places, stride))

    def _add_columns(self, places: NDArray[np.int64]) -> None:
        places = self._with_room(np.setdiff1d(places[places != NOWHERE], self._places))
        if len(places):
            columns = self._sight(self.targets, places).tocsc()
            self._matrix, self._listed = sparse.hstack([self._matrix, columns], format="csc"), None
            self._places = np.concatenate([self._places, places])
            self._points = np.concatenate([self._points, points_of(self._site.scene.lattice, places)])

    def _with_room(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        return places[self._site.airspace.has_room(points_of(self._site.scene.lattice, places), self._others)]

    def _sight(self, targets: Floats, places: NDArray[np.int64]) -> sparse.csr_matrix:
        scene = self._site.scene

        def rows(part: Floats) -> sparse.csr_matrix:
            marks = np.empty((len(part), len(places)), bool)
            mark_all_round(scene, part, places, marks)
            return sparse.csr_matrix(marks)

        parts = np.array_split(targets, 2 + len(targets) // _BATCH)
        return sparse.vstack(in_parallel(rows, parts), format="csr")

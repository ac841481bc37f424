"""Choosing the fewest places that see all the ground, for sweeps that have time to look all around.

This is a set cover with row and column generation. Its rows are the spots that proofs have found missed, and
its columns a coarse lattice of places, made finer wherever a station has stood.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import cKDTree

from drone_fleet_planner.base.compiled import in_parallel
from drone_fleet_planner.base.findings import counted
from drone_fleet_planner.base.geometry import Floats, Integers
from drone_fleet_planner.placement.engine import Run
from drone_fleet_planner.placement.params import QUICK_EFFORT
from drone_fleet_planner.placement.search import grow, shrink
from drone_fleet_planner.placement.views.gaps import ViewGaps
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

_RUNS = 2
"""How many local searches run side by side. Fixed, so that the number of cores changes nothing."""
_ROWS_PER_TASK = 64


class PlaceSearch:
    """Finds places that see everything if each could look in every direction. `targets` are its rows."""

    def __init__(
        self,
        site: ViewSite,
        gaps: ViewGaps,
        random: np.random.Generator,
        run: Run,
        effort: float,
        others: Floats | None = None,
    ) -> None:
        """`others` are the points of stations that see the rest of the area, and stay where they are."""
        self._site, self._gaps, self._run, self._effort = site, gaps, run, effort
        self._params, self._is_quick = site.params.set_cover, effort <= QUICK_EFFORT
        self._is_district = others is not None
        self._random, self._recent = random, np.empty(0, np.intp)
        self.targets = site.spot_targets(np.empty((0, 2)))
        self._others = np.empty((0, 3)) if others is None else others
        self._places = self._with_room(coarse_places(site.scene.lattice, self._params.stride))
        if others is not None:
            beside = cKDTree(site.airspace.nearest(gaps.middles))
            xy, most_m = self._points(self._places)[:, :2], self._params.beside_footprints * site.footprint_m
            self._places = self._places[np.isfinite(beside.query(xy, distance_upper_bound=most_m)[0])]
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
        empty = int(np.count_nonzero(self._chosen == EMPTY))
        return empty > 2 + len(self._chosen) // self._params.stations_per_addition

    def run(self) -> NDArray[np.int64]:
        """Too few places fail quickly and teach the hardest spots, so the count is found from below."""
        params, swaps = self._params, self._params.growing_steps * min(self._effort, 1) ** 0.5
        per_addition = params.quick_stations_per_addition if self._is_quick else params.stations_per_addition

        def add() -> bool:
            nonlocal swaps
            size = len(self._chosen)
            if self._is_out_of_room:
                return False
            # On rough ground each swap that closes a speck may open another. An added station opens none.
            if swaps and self._closest[0] <= 1 + size // params.stations_per_speck:
                self._chosen, swaps = self._closest[1], 0
            self._refine(params.stride // 2, len(self._chosen))
            added = np.full(1 + size // per_addition if swaps else 1, EMPTY, np.int32)
            self._chosen = np.concatenate([self._chosen, added])  # the next swaps give them places
            return True

        grow(self._site, lambda: len(self._chosen), lambda: self._cover(swaps), add)
        return self._latest if self._is_quick or self._is_out_of_room else self._fewest()

    def _fewest(self) -> NDArray[np.int64]:
        params, best = self._params, self._latest

        def attempt(count: int) -> bool:
            nonlocal best
            self._chosen = self._chosen[self._chosen != EMPTY][:count]
            for stride in (2, 1):
                self._refine(stride, params.refined_per_station * len(best))
            self._weights[:] = 1
            if is_covered := self._cover(params.shrinking_steps * self._effort):
                best = self._latest
            return is_covered

        shrink(lambda: len(best), attempt, params.attempts)
        return best

    def _cover(self, steps_per_station: float) -> bool:
        """Whether swaps lead to places that pass the proof. With no steps, it only fills an empty place."""
        params, steps = self._params, max(math.ceil(steps_per_station * len(self._chosen)), 1)
        run_steps = params.first_run_steps * len(self._chosen)
        while steps > 0:
            step = f"Choosing {counted(len(self._chosen), 'place')}"
            self._run.checkpoint("" if self._is_district else step)
            attempt = self._swap(min(steps, run_steps))
            is_long = attempt.steps >= params.run_steps * len(self._chosen)
            steps, run_steps = steps - attempt.steps, params.run_steps * len(self._chosen)
            if attempt.uncovered > (params.near_rows if is_long else params.hopeless_rows):
                return False
            if attempt.uncovered:
                continue
            poses = self._points(self._latest)
            # The longer a whole proof takes, the fewer spots are worth going on with.
            enough = max(int(len(poses) / 2 / self._gaps.effort**0.5), 1)
            spots = self._gaps.find(np.concatenate([poses, self._others]), params.row_footprints, enough)
            if not len(spots):
                return True
            if len(spots) < min(enough, self._closest[0]):
                self._closest = len(spots), self._chosen[self._chosen != EMPTY]
            self._add_rows(spots[: params.first_rows + params.rows_per_station * len(poses)])
            check = max(params.proof_steps * self._gaps.effort, params.quick_proof_steps * self._is_quick)
            steps -= math.ceil(check * len(self._chosen))
        return False

    def _swap(self, steps: int) -> Attempt:
        """Go on from the best of a few runs."""
        if self._listed is None:
            order, spacing_m = np.argsort(self._places), self._site.scene.spacing_m
            self._listed = incidence_of(self._matrix, order, self._points(self._places), spacing_m)
        incidence = self._listed
        attempts = in_parallel(
            lambda seed: swap_until_covered(incidence, self._chosen, self._weights, steps, seed),
            self._random.integers(2**62, size=_RUNS).tolist(),
        )
        best = min(attempts, key=lambda attempt: (attempt.uncovered, attempt.steps))
        self._chosen, self._weights, self._recent = best.chosen, best.weights, best.recent
        return best

    def _points(self, places: NDArray[np.int64]) -> Floats:
        return points_of(self._site.scene.lattice, places)

    def _add_rows(self, spots: Floats) -> None:
        targets = self._site.spot_targets(spots, self._site.certifier.leaf_half)
        rows = self._sight(targets, self._places)
        self._matrix = sparse.vstack([self._matrix, rows.tocsc()], format="csc")
        self._listed = self._listed and with_rows(self._listed, self._matrix, rows)
        self.targets = np.concatenate([self.targets, targets])
        self._weights = np.concatenate([self._weights, np.ones(len(targets), np.int32)])
        self._add_columns(self._site.places_seeing(targets[np.diff(rows.indptr) < self._params.few_places]))

    def _refine(self, stride: int, count: int) -> None:
        """Add columns one stride from the chosen places, and from `count` that were chosen lately."""
        places = np.concatenate([self._latest, self._places[self._recent[:count]]])
        self._add_columns(places_beside(self._site.scene.lattice, places, stride))

    def _add_columns(self, places: NDArray[np.int64]) -> None:
        places = self._with_room(np.setdiff1d(places[places != NOWHERE], self._places))
        if len(places):
            columns = self._sight(self.targets, places).tocsc()
            self._matrix, self._listed = sparse.hstack([self._matrix, columns], format="csc"), None
            self._places = np.concatenate([self._places, places])

    def _with_room(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        return places[self._site.airspace.has_room(self._points(places), self._others)]

    def _sight(self, targets: Floats, places: NDArray[np.int64]) -> sparse.csr_matrix:
        scene = self._site.scene

        def rows(part: Floats) -> sparse.csr_matrix:
            marks = np.empty((len(part), len(places)), bool)
            mark_all_round(scene, part, places, marks)
            return sparse.csr_matrix(marks)

        parts = np.array_split(targets, 2 + len(targets) // _ROWS_PER_TASK)
        return sparse.vstack(in_parallel(rows, parts), format="csr")

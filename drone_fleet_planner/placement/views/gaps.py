"""Asking the proof what some poses miss, so that the search can learn it."""

import numpy as np

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.coverage.witnesses import Witnesses
from drone_fleet_planner.placement.samples import thinned
from drone_fleet_planner.placement.views.site import ViewSite

_FIRST_PATCHES = 3000
_TIER_RATIO = 5
_USUAL_CELLS = 70
"""To a footprint."""
_CORNERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


class Gaps:
    """Keeps the patches that must be seen: all, less those found to be in sight of no place."""

    def __init__(self, site: ViewSite, random: np.random.Generator, required: Floats | None = None) -> None:
        self._site, self._random = site, random
        self._proof = Witnesses(
            site.certifier, site.certifier.patches.squares if required is None else required
        )
        self._is_hard = np.zeros(len(self._required), bool)
        """Whether a look at every patch has found this one missed. Most later misses are among these."""
        self.effort = max(site.footprint_m / max(site.ground.cell_m) / _USUAL_CELLS, 1)
        """How many usual proofs one of these counts as. A fine grid has more specks, and takes longer."""

    @property
    def _required(self) -> Floats:
        return self._proof.squares

    @property
    def middles(self) -> Floats:
        """The x and y of each patch that must be seen."""
        return self._site.certifier.to_map(self._required)

    def left_by(self, poses: Floats, among: Bools) -> "Gaps":
        """Only those of the marked patches that the poses miss."""
        squares = self._required[among]
        return Gaps(
            self._site, self._random, squares[self._site.certifier.misses(poses, squares, False).shares > 0]
        )

    def find(self, poses: Floats, apart_footprints: float, enough: int) -> Floats:
        """Spots that the poses miss, no two in one square. No spots means that all is proved.

        The hard patches and a sparse choice of others come first. While they give `enough` spots, the
        rest are not looked at.
        """
        stride = len(self._required) // _FIRST_PATCHES
        while True:
            is_asked = self._is_hard.copy()
            is_asked[self._random.integers(stride | 1) :: stride | 1] = True
            rows, spots = self._missed(poses, np.flatnonzero(is_asked))
            spots = spots[thinned(spots, apart_footprints * self._site.footprint_m)]
            if stride <= 1:
                self._is_hard[rows] = True
            if stride <= 1 or len(spots) >= enough:
                return spots
            stride = stride // _TIER_RATIO if stride >= _TIER_RATIO**2 else 1

    def waive(self, poses: Floats) -> None:
        """Stop asking for what these poses miss."""
        self._drop(self._proof.missed(poses, np.arange(len(self._required)))[0])

    def _drop(self, rows: Indices) -> None:
        self._proof.drop(rows)
        self._is_hard = np.delete(self._is_hard, rows)

    def _missed(self, poses: Floats, rows: Indices) -> tuple[Indices, Floats]:
        """Those of some patches that are missed though some place sees them, and spots in those."""
        rows, spots = self._proof.missed(poses, rows)
        order = self._random.permutation(len(rows))
        rows, spots = rows[order], self._site.certifier.to_map(spots[order])
        in_view = self._site.in_view(spots)
        dropped, rows = np.sort(rows[~in_view]), rows[in_view]
        corners = self._missed_corners(poses, self._required[rows])
        self._drop(dropped)
        return rows - np.searchsorted(dropped, rows), np.concatenate([corners, spots[in_view]])

    def _missed_corners(self, poses: Floats, squares: Floats) -> Floats:
        """A patch is steepest at a corner, so a corner that is missed asks more than any spot within.

        It is tested as the smallest piece there, as its target will be, or a layout might see the target and
        learn nothing.
        """
        certifier = self._site.certifier
        squares, leaf_half = squares[:_FIRST_PATCHES], certifier.leaf_half
        corners = (squares[:, None, :2] + (squares[:, None, 2:] - leaf_half) * _CORNERS).reshape(-1, 2)
        pieces = self._random.permutation(np.column_stack([corners, np.full(len(corners), leaf_half)]))
        spots = certifier.to_map(pieces[certifier.misses(poses, pieces, False).shares > 0])
        return spots[self._site.in_view(spots)]

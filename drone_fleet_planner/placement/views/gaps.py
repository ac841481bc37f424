"""Asking the proof what views miss, in a way that suits layouts that change little between proofs."""

import numpy as np

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.coverage.witnesses import Witnesses
from drone_fleet_planner.placement.gaps import Gaps
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.spots import thinned

_CORNERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


class ViewGaps(Gaps):
    """Proves again only the patches whose views have changed, starting with the *hard* ones missed before."""

    def __init__(self, site: Site, random: np.random.Generator, required: Floats | None = None) -> None:
        super().__init__(site, random, required)
        self._params, self._witnesses = site.params.targets, Witnesses(site.certifier, len(self.required))
        self._is_hard = np.zeros(len(self.required), bool)
        """Whether a look at every patch has found this one missed. Most later misses are among these."""
        self.effort = max(site.footprint_m / max(site.ground.cell_m) / self._params.usual_cells, 1)
        """How many usual proofs one of these counts as. A fine grid has more specks, and takes longer."""

    def left_by(self, poses: Floats, among: Bools) -> "ViewGaps":
        """Only those of the marked patches that the poses miss."""
        squares = self.required[among]
        return ViewGaps(self._site, self._random, squares[self._site.certifier.is_missed(poses, squares)])

    def find(self, poses: Floats, apart_footprints: float, enough: int) -> Floats:
        """Spots that the poses miss, no two in one square. No spots means that all is proved.

        The hard patches and a sparse choice of others come first. While they give `enough` spots, the
        rest are not looked at.
        """
        stride, growth = len(self.required) // self._params.first_patches, self._params.patch_growth
        while True:
            is_asked = self._is_hard.copy()
            is_asked[self._random.integers(stride | 1) :: stride | 1] = True
            rows, spots = self.missed(poses, np.flatnonzero(is_asked))
            spots = np.concatenate([self._missed_corners(poses, self.required[rows]), spots])
            spots = spots[thinned(spots, apart_footprints * self._site.footprint_m)]
            if stride <= 1:
                self._is_hard[rows] = True
            if stride <= 1 or len(spots) >= enough:
                return spots
            stride = stride // growth if stride >= growth**2 else 1

    def drop(self, rows: Indices) -> None:
        super().drop(rows)
        self._witnesses.drop(rows)
        self._is_hard = np.delete(self._is_hard, rows)

    def _unproved(self, poses: Floats, rows: Indices, is_rough: bool) -> tuple[Indices, Floats]:
        """Remembering makes the real proof quick, so there is no rough one."""
        return self._witnesses.missed(poses, self.required, rows)

    def _missed_corners(self, poses: Floats, squares: Floats) -> Floats:
        """The corners that are missed. A patch is steepest at a corner, so these make the best targets.

        Each is tested just as its target will be, as the proof's smallest piece. Otherwise the layout might
        already see the new target, and learn nothing from it.
        """
        certifier = self._site.certifier
        squares, leaf_half = squares[: self._params.first_patches], certifier.leaf_half
        corners = (squares[:, None, :2] + (squares[:, None, 2:] - leaf_half) * _CORNERS).reshape(-1, 2)
        pieces = self._random.permutation(np.column_stack([corners, np.full(len(corners), leaf_half)]))
        spots = certifier.to_map(pieces[certifier.is_missed(poses, pieces)])
        return spots[self._site.in_view(spots)]

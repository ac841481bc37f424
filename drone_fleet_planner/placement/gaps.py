"""The separation step of constraint generation: asking the proof what some poses miss."""

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.placement.site import Site


class Gaps:
    """Keeps the patches that must be seen: all, less those that turn out not to be in view, or are waived."""

    def __init__(self, site: Site, random: np.random.Generator, required: Floats | None = None) -> None:
        self._site, self._random = site, random
        self.required = site.certifier.patches.squares if required is None else required

    @property
    def middles(self) -> Floats:
        """The x and y of each patch that must be seen."""
        return self._site.certifier.to_map(self.required)

    def missed(self, poses: Floats, rows: Indices, is_rough: bool = False) -> tuple[Indices, Floats]:
        """Those of some patches that are missed, in random order, and the x and y of a missed spot in each.

        A rough check looks only at one random point of each patch, and so proves nothing.
        """
        rows, spots = self._unproved(poses, rows, is_rough)
        order = self._random.permutation(len(rows))
        rows, spots = rows[order], self._site.certifier.to_map(spots[order])
        in_view = self._site.in_view(spots)
        dropped, rows = np.sort(rows[~in_view]), rows[in_view]
        if len(dropped):
            self.drop(dropped)
        return rows - np.searchsorted(dropped, rows), spots[in_view]

    def waive(self, poses: Floats) -> Floats:
        """Stop asking for the patches that these poses miss, and return them."""
        rows = self._unproved(poses, np.arange(len(self.required)), False)[0]
        waived = self.required[rows]
        self.drop(rows)
        return waived

    def drop(self, rows: Indices) -> None:
        """The patches after these move up."""
        self.required = np.delete(self.required, rows, axis=0)

    def branch(self, random: np.random.Generator) -> "Gaps":
        return Gaps(self._site, random, self.required)

    def _unproved(self, poses: Floats, rows: Indices, is_rough: bool) -> tuple[Indices, Floats]:
        squares = self.required.take(rows, axis=0)
        if is_rough:
            squares = squares @ np.array([[1, 0, 0], [0, 1, 0], [*self._random.uniform(-1, 1, 2), 0]])
        misses = self._site.certifier.misses(poses, squares, measure=False)
        missed = np.flatnonzero(misses.shares)
        return rows[missed], misses.spots[missed]

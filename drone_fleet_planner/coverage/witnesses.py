"""Proving the same patches again and again, for layouts that have most of their poses in common."""

import numpy as np

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.coverage.certificate import NO_WITNESS, TOO_MANY_WITNESSES, Certifier
from drone_fleet_planner.coverage.patches import Indices

_UNPROVED = TOO_MANY_WITNESSES


class Witnesses:
    """Remembers the poses that each patch's proof rests on. The proof stands while all of them are there."""

    def __init__(self, certifier: Certifier, patches: int, slots: int = 4) -> None:
        """A proof that rests on more than `slots` poses (1, 2, 4 or 8) is not remembered."""
        self._certifier, self._slots = certifier, slots
        self._numbers: dict[bytes, int] = {}
        self._rests_on = np.full((patches, slots), _UNPROVED, np.int32)

    def missed(self, poses: Floats, squares: Floats, rows: Indices) -> tuple[Indices, Floats]:
        """Those of some rows of `squares` that are not proved to be seen, and a place (u, v) in each."""
        numbers = [self._numbers.setdefault(pose.tobytes(), len(self._numbers)) for pose in poses]
        # The two marks are negative, and so index the last two entries of these.
        numbered = np.array([*numbers, _UNPROVED, NO_WITNESS], np.int32)
        is_gone = np.ones(len(self._numbers) + 2, bool)
        is_gone[numbers] = is_gone[NO_WITNESS] = False
        rows = rows[_any_in_row(is_gone.take(self._rests_on.take(rows, axis=0)))]
        found = np.full((len(rows), self._slots), NO_WITNESS, np.int32)
        misses = self._certifier.misses(poses, squares.take(rows, axis=0), False, found)
        is_missed = misses.shares > 0
        found[is_missed] = _UNPROVED
        self._rests_on[rows] = numbered.take(found)
        return rows[is_missed], misses.spots[is_missed]

    def drop(self, rows: Indices) -> None:
        """The patches after these move up."""
        self._rests_on = np.delete(self._rests_on, rows, axis=0)


def _any_in_row(marks: Bools) -> Bools:
    """NumPy is slow to reduce so short an axis."""
    return marks.view(f"u{marks.shape[1]}")[:, 0] != 0

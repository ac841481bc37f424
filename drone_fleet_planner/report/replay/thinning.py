"""Dropping the samples of a track that straight lines would stand in for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.geometry import Floats


def needed_samples(time_s: Floats, values: Floats, state: NDArray[Any]) -> NDArray[np.intp]:
    """Samples that keep every change of state, and whose straight lines pass within 1 of every value."""
    kept = np.zeros(len(time_s), dtype=bool)
    kept[[0, -1]] = True
    kept[1:] |= state[1:] != state[:-1]
    while True:
        knots = np.flatnonzero(kept)
        piece = np.cumsum(kept) - 1
        before, after = knots[piece], knots[np.minimum(piece + 1, len(knots) - 1)]
        share = (time_s - time_s[before]) / np.maximum(time_s[after] - time_s[before], 1e-12)
        line = values[before] + share[:, None] * (values[after] - values[before])
        error = np.abs(values - line).max(axis=1)
        worst = (error > 1) & (error == np.maximum.reduceat(error, knots)[piece])
        if not worst.any():
            return knots
        kept |= worst

"""Filling the voids that are too small to hide a hill."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.terrain.readers.heights import NEIGHBOURS

DEFAULT_REACH_M = 100.0
DEFAULT_REACH_SAMPLES = 10
_MOST_SAMPLES_AT_AN_EDGE = 9


def fill_small_voids(heights_m: Floats, cell_m: tuple[float, float], reach_m: float | None = None) -> int:
    """Fill, in place, each void that lies wholly within `reach_m` of known ground. Counts the samples.

    A void at the grid's edge may be the rim of a large one, so it is filled only if it is a few samples.
    """
    void = np.isnan(heights_m)
    if not void.any() or void.all():
        return 0
    if reach_m is None:
        reach_m = min(DEFAULT_REACH_M, DEFAULT_REACH_SAMPLES * min(cell_m))
    labels, count = ndimage.label(void, NEIGHBOURS)
    is_large = np.zeros(count + 1, dtype=bool)
    is_large[labels[ndimage.distance_transform_edt(void, sampling=cell_m[::-1]) > reach_m * 1.01]] = True
    at_edge = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    is_large[at_edge] |= np.bincount(labels.ravel())[at_edge] > _MOST_SAMPLES_AT_AN_EDGE
    small = void & ~is_large[labels]
    if small.any():
        heights_m[small] = _smoothest(heights_m, small, cell_m)
    return int(small.sum())


def _smoothest(heights_m: Floats, unknown: Bools, cell_m: tuple[float, float]) -> Floats:
    """Laplace's equation: slopes carry on through a void, which gets no pit or peak of its own."""
    width = heights_m.shape[1]
    places = np.flatnonzero(unknown)
    rows, columns = np.divmod(places, width)
    count = len(places)
    diagonal, known_sum = np.zeros(count), np.zeros(count)
    links = sparse.csr_matrix((count, count))
    for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        weight = (min(cell_m) / cell_m[down != 0]) ** 2
        i, j = rows + down, columns + across
        inside = np.flatnonzero((i >= 0) & (i < len(heights_m)) & (j >= 0) & (j < width))
        i, j = i[inside], j[inside]
        diagonal[inside] += weight
        known_sum[inside] += weight * np.nan_to_num(heights_m[i, j])
        linked = unknown[i, j]
        pairs = (inside[linked], np.searchsorted(places, (i * width + j)[linked]))
        links += sparse.csr_matrix((np.full(linked.sum(), weight), pairs), shape=(count, count))
    return np.atleast_1d(spsolve((sparse.diags(diagonal) - links).tocsc(), known_sum))

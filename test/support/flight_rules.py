"""The rules of flight checked by dense sampling, sharing no code with the planner's geometry."""

from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

SLACK_M = 1e-3


def samples(path, step_m=0.5):
    points = np.array(path, dtype=float)
    legs = [np.linspace(a, b, int(np.linalg.norm(b - a) / step_m) + 2) for a, b in pairwise(points)]
    return np.vstack([points, *legs])


def heights_above(ground, path, step_m=0.5):
    x, y, z = samples(path, step_m).T
    return z - ground.height_at(x, y)


def least_gap_m(path, others):
    """Never under the true gap, and over it by millimetres at gaps of some metres."""
    rest = np.vstack([samples(other) for other in others])
    return KDTree(rest, balanced_tree=False).query(samples(path), distance_upper_bound=100)[0].min()


def assert_flyable(ground, flight, path, reserved=(), from_pad=False):
    if from_pad:
        assert path[0][:2] == path[1][:2] and path[1][2] > path[0][2]
    heights = heights_above(ground, path[1:] if from_pad else path)
    assert heights.min() >= flight.min_agl_m - SLACK_M
    assert heights.max() <= (flight.max_agl_m or np.inf) + SLACK_M
    x, y, _ = samples(path).T
    assert not shapely.contains_xy(ground.no_fly.buffer(-SLACK_M), x, y).any()
    assert_under_ceilings(ground, samples(path))
    if len(reserved):
        assert least_gap_m(path, reserved) >= flight.separation_m - SLACK_M


def assert_under_ceilings(ground, points):
    x, y, z = np.transpose(points)
    for ceiling in ground.ceilings:
        heights = z - ground.height_at(x, y) * (ceiling.reference.value == "AGL")
        assert not (shapely.intersects_xy(ceiling.outline, x, y) & (heights > ceiling.height_m)).any()

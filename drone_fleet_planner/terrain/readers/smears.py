"""How far a void's marker has spread through a grid that was resampled as if the marker were ground."""

import numpy as np
from scipy import ndimage

from drone_fleet_planner.base.geometry import Bools, Floats

_KERNEL_REACH = 3
"""In the samples that were resampled: that of Lanczos, the widest kernel in use."""
_GREATEST_ENLARGEMENT = 10
_LEAST_RINGING_M = 1.0


def smeared(marked: Bools, wild: Bools, heights: Floats) -> Bools:
    """`wild` are the samples that no land could have, among them those `marked`.

    A bilinear kernel only blends the rim. Cubic and Lanczos kernels also ring, which leaves hills and pits
    that could pass for ground. So where the rim is far rougher than the ground beyond, all that a kernel
    could reach is void.
    """
    reach = round(_KERNEL_REACH * _enlargement(marked, wild, heights))
    blended = ndimage.binary_dilation(marked, np.ones((3, 3)), reach, wild)
    rim, reached, beyond = (_grown(blended, samples) for samples in (1, reach, 2 * reach + 1))
    inner_m = _roughness_m(np.where(beyond & ~rim, heights, np.nan))
    outer_m = _roughness_m(np.where(beyond & ~reached, heights, np.nan))
    return reached if inner_m > 2 * outer_m + _LEAST_RINGING_M else rim


def _enlargement(marked: Bools, wild: Bools, heights: Floats) -> float:
    """The drop into the void took one sample before, so its steepest step shows how many it takes now."""
    near = _grown(ndimage.binary_propagation(marked, np.ones((3, 3)), wild), 1)
    slope = np.where(near, heights, np.nan)
    steepest = max(_largest(np.diff(slope, axis=axis)) for axis in (0, 1))
    drop = float(np.nanmax(slope) - np.nanmin(slope))
    return float(np.clip(drop / max(steepest, 1.0), 1, _GREATEST_ENLARGEMENT))


def _grown(samples: Bools, by: int) -> Bools:
    return np.asarray(ndimage.maximum_filter(samples, 2 * by + 1))


def _roughness_m(heights: Floats) -> float:
    return max(_largest(np.diff(heights, 2, axis)) for axis in (0, 1))


def _largest(values: Floats) -> float:
    return float(np.fmax.reduce(np.abs(values), None, initial=0.0))

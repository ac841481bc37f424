"""Numbers as callers write them, whole, from NumPy or in lists, as the plain floats that kernels need."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import Floats


def finite(value: Any, name: str) -> float:
    if type(value) is float and math.isfinite(value):
        return value
    try:
        number = math.nan if isinstance(value, str | bytes) or np.ndim(value) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {value!s:.60}.")
    return number


def whole(value: Any, name: str) -> int:
    if not finite(value, name).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(value)


def finite_each(values: Any, name: str, parts: tuple[str, ...], optional: int = 0) -> tuple[float, ...]:
    """One number for each of `parts`, of which the last `optional` may be left out."""
    count = len(values) if isinstance(values, Sequence) or np.ndim(values) else 0
    if not len(parts) - optional <= count <= len(parts):
        raise InputError(f"{name} must list {', '.join(parts)}, not {values!s:.60}.")
    return tuple(finite(value, f"{name}: {part}") for part, value in zip(parts, values, strict=False))


def float_array(values: Any, name: str, allow_nan: bool = False) -> Floats:
    try:
        array: Floats = np.ma.filled(np.asanyarray(values, dtype=np.float64), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be numbers, in rows of equal length.") from error
    if np.isinf(array).any() or (not allow_nan and np.isnan(array).any()):
        raise InputError(f"{name} must be finite numbers{', or NaN where unknown' * allow_nan}.")
    return np.asarray(array)

"""Shapes as short SVG path data."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.export.gis.footprints import polygons_of


def ring_path(geometry: BaseGeometry, tolerance_m: float) -> str:
    polygons = polygons_of(geometry.simplify(tolerance_m))
    rings = (ring.coords for polygon in polygons for ring in (polygon.exterior, *polygon.interiors))
    return line_path(rings, tolerance_m, "z")


def line_path(lines: Iterable[ArrayLike], tolerance_m: float, ending: str = "") -> str:
    """Steps between rounded points, which take half the room of the points themselves."""
    steps_a_metre = 1 if tolerance_m >= 1 else 10
    parts = []
    for line in lines:
        points = np.rint(np.asarray(line)[:, :2] * steps_a_metre).astype(int)
        steps = np.diff(points, axis=0, prepend=0).ravel() / steps_a_metre
        x, y, *rest = (f"{step:.10g}" for step in steps.tolist())
        parts.append(f"M{x} {y}l{' '.join(rest) or '0 0'}{ending}".replace(" -", "-"))
    return "".join(parts)

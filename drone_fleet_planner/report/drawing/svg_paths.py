"""Shapes and contour lines as short SVG path data."""

from collections.abc import Iterable

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.export.gis.footprints import polygons_of
from drone_fleet_planner.export.gis.shading import resampled
from drone_fleet_planner.report import wording
from drone_fleet_planner.terrain.ground import Ground

CONTOUR_SAMPLES = 200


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


def contour_interval_m(ground: Ground, least_count: int = 6) -> float:
    relief_m = float(np.nanmax(ground.heights_m) - np.nanmin(ground.heights_m))
    return wording.round_step(max(relief_m / least_count, 1.0))


def contour_path(ground: Ground, step: float) -> str:
    coarse = resampled(ground, CONTOUR_SAMPLES)
    tracer = contour_generator(
        *coarse.node_xy(), np.ma.masked_invalid(coarse.heights_m), line_type="Separate"
    )
    levels = np.arange(np.nanmin(ground.heights_m) // step + 1, np.nanmax(ground.heights_m) / step) * step
    lines = [shapely.LineString(line) for level in levels for line in tracer.lines(level)]
    tolerance_m = coarse.cell_m[0] / 8
    return line_path((line.simplify(tolerance_m).coords for line in lines), tolerance_m)

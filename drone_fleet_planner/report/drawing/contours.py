"""Contour lines of the ground."""

import numpy as np
import shapely
from contourpy import contour_generator

from drone_fleet_planner.export.gis.shading import resampled
from drone_fleet_planner.report import wording
from drone_fleet_planner.report.drawing.svg_paths import line_path
from drone_fleet_planner.terrain.ground import Ground

CONTOUR_SAMPLES = 200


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

"""What is understood of a terrain, whatever its size, as labelled lines."""

import math

import numpy as np

from drone_fleet_planner.camera.estimates import fleet_estimate
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.areas.description import Lines, centre_line, size_in_words
from drone_fleet_planner.terrain.areas.projection import extent_in_words
from drone_fleet_planner.terrain.frame import cell_size_m
from drone_fleet_planner.terrain.readers.coordinates import crs_title
from drone_fleet_planner.terrain.resampling import SAMPLES_AT_ONCE
from drone_fleet_planner.terrain.source import Source

_MOST_BLOCKS = 36


def describe_terrain(source: Source, scenario: Scenario) -> Lines:
    (rows, columns), (across_m, down_m) = source.shape, cell_size_m(source)
    width_m, height_m = (columns - 1) * across_m, (rows - 1) * down_m
    heights, voids = _heights_and_voids(source)
    lines = [
        ("Terrain", f"{source.name} ({source.format})"),
        ("Size", size_in_words(width_m, height_m)),
        ("Samples", f"{columns} × {rows}"),
        ("Cell", f"{across_m:.4g} × {down_m:.4g} m"),
        ("CRS", _crs_in_words(source, scenario)),
        ("Spans", extent_in_words(source)),
        *centre_line(source.outline.centroid, source.crs),
        ("Heights", heights),
        ("Height unit", source.z_unit),
        ("Datum", source.z_datum),
        ("Voids", voids),
        ("Fleet", f"for all of it, {fleet_estimate(width_m * height_m, scenario)}"),
    ]
    return lines + [("Credit", source.credit)] * bool(source.credit)


def _heights_and_voids(source: Source) -> tuple[str, str]:
    """In words. Of every sample or, in a vast file, of blocks spread evenly over it."""
    rows, columns = source.shape
    width = min(columns, math.isqrt(SAMPLES_AT_ONCE) * 4)
    height = SAMPLES_AT_ONCE // width
    down, across = math.ceil(rows / height), math.ceil(columns / width)
    lowest, highest, voids, samples = math.inf, -math.inf, 0, 0
    for block in sorted({round(place) for place in np.linspace(0, down * across - 1, _MOST_BLOCKS).tolist()}):
        top, left = block // across * height, block % across * width
        heights = source.read(slice(top, min(top + height, rows)), slice(left, min(left + width, columns)))
        known = heights[~np.isnan(heights)]
        lowest, highest = float(known.min(initial=lowest)), float(known.max(initial=highest))
        voids, samples = voids + heights.size - known.size, samples + heights.size
    part = "" if samples == rows * columns else f", in the {samples / (rows * columns):.1%} looked at"
    return (
        f"{lowest:.0f} to {highest:.0f} m{part}" if voids < samples else "none",
        f"{voids:,} samples ({voids / samples:.1%}){part}" if voids else f"none{part}",
    )


def _crs_in_words(source: Source, scenario: Scenario) -> str:
    if source.crs is None:
        return "none: local metres"
    return "local metres, placed by terrain.origin" if scenario.terrain.origin else crs_title(source.crs)

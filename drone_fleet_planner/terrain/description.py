"""What is understood of a terrain or an area file, whatever its size, as labelled lines."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from drone_fleet_planner.camera.estimates import fleet_estimate
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.areas.files import read_area_file
from drone_fleet_planner.terrain.areas.projection import bounds_in_words, extent_in_words, notes_on
from drone_fleet_planner.terrain.areas.shapes import Shapes, polygons_in
from drone_fleet_planner.terrain.frame import cell_size_m, frame_at
from drone_fleet_planner.terrain.georeference import WGS84, invert_affine
from drone_fleet_planner.terrain.readers.coordinates import (
    crs_title,
    fits_degrees,
    horizontal,
    is_on_earth,
    parse_crs,
)
from drone_fleet_planner.terrain.readers.opening import opened_terrain
from drone_fleet_planner.terrain.resampling import SAMPLES_AT_ONCE, moved, mover, under_affine
from drone_fleet_planner.terrain.source import Source

Lines = list[tuple[str, str]]
_MOST_BLOCKS = 36


class HeightSurvey(NamedTuple):
    """The range of a terrain's heights, and the number of its voids."""

    lowest_m: float
    highest_m: float
    voids: int
    samples: int
    """How many were looked at."""


def describe_terrain(scenario: Scenario) -> Lines:
    with opened_terrain(scenario.terrain) as (source, reading):
        (rows, columns), (across_m, down_m) = source.shape, cell_size_m(source)
        width_m, height_m = (columns - 1) * across_m, (rows - 1) * down_m
        survey = survey_heights(source)
        part = (
            ""
            if survey.samples == rows * columns
            else f", in the {survey.samples / (rows * columns):.1%} looked at"
        )
        has_heights = survey.voids < survey.samples
        lines = [
            ("Terrain", f"{source.name} ({source.format})"),
            ("Size", _size_in_words(width_m, height_m)),
            ("Samples", f"{columns} × {rows}"),
            ("Cell", f"{across_m:.4g} × {down_m:.4g} m"),
            ("CRS", _crs_in_words(source, scenario)),
            ("Spans", extent_in_words(source)),
            *_centre(source.outline.centroid, source.crs),
            (
                "Heights",
                f"{survey.lowest_m:.0f} to {survey.highest_m:.0f} m{part}" if has_heights else "none",
            ),
            ("Height unit", source.z_unit),
            ("Datum", source.z_datum),
            (
                "Voids",
                f"{survey.voids:,} samples ({survey.voids / survey.samples:.1%}){part}"
                if survey.voids
                else f"none{part}",
            ),
            ("Fleet", f"for all of it, {fleet_estimate(width_m * height_m, scenario)}"),
        ]
        return lines + [("Note", note) for note in reading.notes]


def survey_heights(source: Source) -> HeightSurvey:
    """Of every sample or, in a vast file, of blocks spread evenly over it."""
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
    return HeightSurvey(lowest, highest, voids, samples)


def describe_area(name: str, scenario: Scenario) -> Lines:
    layers = read_area_file(name)
    lines = [line for layer in layers if layer.polygons for line in _layer_lines(name, layer, scenario)]
    return lines + [("Note", note) for note in notes_on(name, layers)]


def _layer_lines(name: str, layer: Shapes, scenario: Scenario) -> Lines:
    shape = shapely.union_all(layer.polygons)
    parts = polygons_in(shape)
    lines = [
        ("Area", f"{name} ({layer.format})"),
        ("Polygons", f"{len(parts)}, with {sum(len(part.interiors) for part in parts)} holes"),
    ]
    crs = layer.crs or (parse_crs(scenario.area.crs, "area.crs") if scenario.area.crs else CRS(WGS84))
    west, south, east, north = shape.bounds
    if not is_on_earth(crs) or (crs.is_geographic and not fits_degrees(shape.bounds)):
        may_be_swapped = fits_degrees((south, west, north, east))
        return [
            *lines,
            (
                "CRS",
                "unknown: latitude and longitude look swapped" if may_be_swapped else "unknown; set area.crs",
            ),
            ("Spans", f"x {west:.10g} to {east:.10g} and y {south:.10g} to {north:.10g}"),
        ]
    crs = horizontal(crs)
    in_metres = under_affine(
        shape, invert_affine(frame_at(crs, *shape.envelope.centroid.coords[0]).map_to_crs)
    )
    west, south, east, north = in_metres.bounds
    return [
        *lines,
        ("Size", f"{_size_in_words(east - west, north - south)}; {in_metres.area / 1e6:,.4g} km² inside"),
        ("CRS", crs_title(crs)),
        ("Spans", bounds_in_words(moved(shape, mover(crs, CRS(WGS84))))),
        *_centre(shape.envelope.centroid, crs),
        ("Fleet", fleet_estimate(in_metres.area, scenario)),
    ]


def _size_in_words(width_m: float, height_m: float) -> str:
    digits = 3 if max(width_m, height_m) < 1000 else 2
    return f"{width_m / 1000:.{digits}f} × {height_m / 1000:.{digits}f} km"


def _crs_in_words(source: Source, scenario: Scenario) -> str:
    if source.crs is None:
        return "none: local metres"
    return "local metres, placed by terrain.origin" if scenario.terrain.origin else crs_title(source.crs)


def _centre(point: shapely.Point, crs: CRS | None) -> Lines:
    """In the form that `area.centre` takes."""
    if crs is None:
        return [("Centre", f"{point.x:.0f}, {point.y:.0f}")]
    in_degrees = moved(point, mover(crs, CRS(WGS84)))
    return [("Centre", f"{in_degrees.y:.5f}, {in_degrees.x:.5f}")]

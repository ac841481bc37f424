"""Fitting the `map` frame to a CRS, and measuring how true it is."""

import math
from contextlib import suppress

import numpy as np
from pyproj import CRS, Geod
from pyproj.exceptions import ProjError
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.georeference import (
    IDENTITY,
    WGS84,
    Georeference,
    compose,
    invert_affine,
    offline_transformer,
    translation,
)
from drone_fleet_planner.terrain.source import Source

_ELLIPSOID = Geod(ellps="WGS84")
_STEP_M = 1.0
_STEP_DEG = 1e-5


def frame_at(crs: CRS, east: float, north: float) -> Georeference:
    """The frame with its origin at a point of the CRS, where its axes are exactly true east and north."""
    unfitted = Georeference(crs.to_wkt(), IDENTITY)
    (a, b), (d, e) = _true_metres_per_unit(unfitted, east, north, _STEP_DEG if crs.is_geographic else _STEP_M)
    map_to_crs = compose(translation(east, north), invert_affine((a, b, 0.0, d, e, 0.0)))
    return Georeference(unfitted.crs_wkt, map_to_crs)


def cell_size_m(source: Source) -> tuple[float, float]:
    """The true distance between columns and between rows, at the middle of the grid."""
    grid_to_map = source.grid_to_crs
    if source.crs is not None:
        frame = frame_at(source.crs, *source.outline.centroid.coords[0])
        grid_to_map = compose(invert_affine(frame.map_to_crs), grid_to_map)
    a, b, _, d, e, _ = grid_to_map
    return math.hypot(a, d), math.hypot(b, e)


def moved_to(frame: Georeference, x: float, y: float) -> Georeference:
    """The same axes, with the origin at (x, y)."""
    return Georeference(frame.crs_wkt, compose(frame.map_to_crs, translation(x, y)))


def distortion_over(frame: Georeference, region: BaseGeometry) -> float:
    """The greatest error of a short offset, in length and bearing together, as a share of its length.

    The error grows steadily away from where the frame was fitted, so the bounds' rim holds the greatest.
    """
    west, south, east, north = region.bounds
    return max(
        float(np.linalg.norm(np.array(_true_metres_per_unit(frame, x, y, _STEP_M)) - np.eye(2), 2))
        for x in np.linspace(west, east, 3)
        for y in np.linspace(south, north, 3)
    )


def datum_error_m(crs: CRS, east: float, north: float) -> float:
    """The stated accuracy of the shift to WGS 84 at a point; infinite where PROJ knows of none."""
    transformer = offline_transformer(crs, WGS84)
    transformer.transform(east, north)
    with suppress(ProjError, NotImplementedError):
        transformer = transformer.get_last_used_operation()
    # Datums on the modern ellipsoid are within a few metres of WGS 84, named or not.
    is_modern = crs.ellipsoid is not None and crs.ellipsoid.semi_major_metre == _ELLIPSOID.a
    if "ballpark" in transformer.description.lower() and not is_modern:
        return math.inf
    return max(float(transformer.accuracy), 0.0)


def local_crs(lat: float, lon: float) -> CRS:
    """A transverse Mercator whose origin is the given point, where its scale is true."""
    return CRS.from_proj4(f"+proj=tmerc +lat_0={lat!r} +lon_0={lon!r} +k=1 +datum=WGS84 +units=m +no_defs")


def _true_metres_per_unit(frame: Georeference, x: float, y: float, step: float) -> list[list[float]]:
    """How far east (first row) and north (second) a unit along each of the frame's axes goes."""
    try:
        lat, lon = frame.to_lat_lon([x, x + step, x, x - step, x], [y, y, y + step, y, y - step])
    except ProjError:
        lat = lon = np.full(5, np.nan)
    bearing_deg, _, metres = _ELLIPSOID.inv(np.full(4, lon[0]), np.full(4, lat[0]), lon[1:], lat[1:])
    offsets: Floats = metres * np.array([np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))])
    if not np.isfinite(offsets).all() or abs(np.linalg.det(offsets[:, :2])) < 1e-9:
        raise InputError(
            f"The terrain's coordinates are not a place on the Earth in {CRS(frame.crs_wkt).name}.",
            "Set <terrain.crs> to its true CRS.",
            Kind.OFF_TERRAIN,
        )
    return list(((offsets[:, :2] - offsets[:, 2:]) / (2 * step)).tolist())

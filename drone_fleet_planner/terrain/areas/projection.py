"""Putting areas, no-fly zones and points onto the terrain, in the coordinates of its source."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError
from shapely import Point, Polygon
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.scenario.places import LatLon
from drone_fleet_planner.scenario.refusals import ambiguous, bad_file, off_terrain
from drone_fleet_planner.scenario.site import AreaSettings
from drone_fleet_planner.terrain.areas.files import read_shapes
from drone_fleet_planner.terrain.areas.layers import Layer, choose_area
from drone_fleet_planner.terrain.areas.shapes import Shapes, polygons_in, tidy
from drone_fleet_planner.terrain.frame import frame_at
from drone_fleet_planner.terrain.georeference import WGS84, nearest_turn, translation
from drone_fleet_planner.terrain.readers.coordinates import (
    crs_title,
    fits_degrees,
    horizontal,
    is_on_earth,
    parse_crs,
)
from drone_fleet_planner.terrain.resampling import moved, mover, under_affine
from drone_fleet_planner.terrain.source import Reading, Source

_EDGE_PIECES = 32
_NOTABLE_SHARE_OFF = 0.001
_SURELY_SWAPPED_DEG = 10
"""Where latitude and longitude differ by less, a sound file may have a shape at the mirrored place."""
_PLACE_THE_TERRAIN = "Place the terrain with <terrain.crs> or <terrain.origin>"


def area_on(source: Source, settings: AreaSettings, reading: Reading) -> BaseGeometry:
    """What to watch, cut to the terrain."""
    if settings.file:
        wanted, share_near = _area_file_on(source, settings.file, settings, reading)
        subject = f"The area in {settings.file}"
    elif settings.centre:
        wanted, share_near, subject = _rectangle(source, settings), 1.0, "The area"
    else:
        return source.outline
    area = tidy(wanted.intersection(source.outline))
    if area.is_empty:
        cause = f"{subject} is off the terrain, which spans {extent_in_words(source)}."
        cure = "Check its coordinates, or give the terrain that it lies on."
        raise InputError(cause, cure, Kind.OFF_TERRAIN, key="area.file" if settings.file else "area.centre")
    if (share_off := 1 - share_near * area.area / wanted.area) > _NOTABLE_SHARE_OFF:
        reading.note(
            f"{share_off:.1%} of the area is off the terrain, and is not watched. Add the tiles beside it."
        )
    return area


def point_on(source: Source, given: Sequence[float], key: str) -> Point:
    """A latitude and a longitude or, with no CRS, metres from the south-west corner."""
    if source.crs is None and isinstance(given, LatLon):
        cause = f"{key} is a place on the Earth, but the terrain has no georeference."
        raise InputError(
            cause, f"{_PLACE_THE_TERRAIN}, or give x and y in metres.", Kind.OFF_TERRAIN, key=key
        )
    if source.crs is None:
        point, swapped = Point(*given), None
    else:
        move = mover(CRS(WGS84), source.crs, source.grid_to_crs[2])
        point, swapped = (
            moved(Point(lon, lat), move) if abs(lat) <= 90 and abs(lon) <= 360 else None
            for lat, lon in (given, given[::-1])
        )
    if point is not None and _reaches(source, point):
        return point
    subject = f"{key} ({given[0]:.10g}, {given[1]:.10g})"
    if swapped is not None and _reaches(source, swapped):
        raise InputError(
            f"{subject} has latitude and longitude swapped.", "Give the latitude first.", key=key
        )
    cause = f"{subject} is off the terrain, which spans {extent_in_words(source)}."
    other_cure = "" if source.crs else ", or place the terrain with <terrain.crs> or <terrain.origin>"
    raise InputError(cause, f"Give a point within that{other_cure}.", Kind.OFF_TERRAIN, key=key)


def extent_in_words(source: Source) -> str:
    if source.crs is None:
        _, _, east, north = source.outline.bounds
        return f"x 0 to {east:,.0f} m and y 0 to {north:,.0f} m from its south-west corner"
    return bounds_in_words(_outline_in(source, CRS(WGS84)))


def bounds_in_words(in_degrees: BaseGeometry) -> str:
    west, south, east, north = in_degrees.bounds
    west, east = nearest_turn([west, east], 0.0)
    return f"latitude {south:.5f} to {north:.5f} and longitude {west:.5f} to {east:.5f}"


def _reaches(source: Source, point: BaseGeometry) -> bool:
    outline = source.outline
    return bool(np.isfinite(point.bounds).all() and outline.distance(point) <= 1e-9 * outline.length)


def _rectangle(source: Source, settings: AreaSettings) -> BaseGeometry:
    centre = point_on(source, settings.centre, "area.centre")
    width, height = settings.size_m[0], settings.size_m[-1]
    to_crs = (
        frame_at(source.crs, centre.x, centre.y).map_to_crs if source.crs else translation(centre.x, centre.y)
    )
    return under_affine(shapely.box(-width / 2, -height / 2, width / 2, height / 2), to_crs)


def _area_file_on(
    source: Source, name: str, settings: AreaSettings, reading: Reading
) -> tuple[BaseGeometry, float]:
    """What the file has on and around the terrain, and the share of all its area that this is."""
    area, notes = choose_area(name, layers_for(source, name, settings, reading))
    for note in notes:
        reading.note(note)
    found, shares = [], []
    for layer, polygons in area.items():
        placer = Placer(source, layer.crs, name)
        near = placer.near(polygons)
        found.append(placer.placed(near))
        shares.append(near.area / shapely.union_all(polygons).area)
    return tidy(shapely.union_all(found)), float(np.mean(shares))


def layers_for(source: Source, name: str, settings: AreaSettings, reading: Reading) -> list[Layer]:
    """The file's layers, each in the CRS that it names or that suits the terrain."""
    unit_m = math.hypot(source.file_to_crs[0], source.file_to_crs[3])
    layers = []
    for shapes in read_shapes(name):
        declared, crs = declared_crs(shapes, settings), None
        if shapes.found and source.crs is None:
            _refuse_degrees(name, shapes.bounds, declared, unit_m)
        elif shapes.found:
            crs = _crs_for(source, name, shapes.bounds, declared, reading)
        layers.append(Layer(name, shapes, crs, unit_m))
    return layers


def declared_crs(shapes: Shapes, settings: AreaSettings) -> CRS | None:
    """The horizontal CRS that the file or `area.crs` names, if that is one of the Earth."""
    crs = shapes.crs or (parse_crs(settings.crs, "area.crs") if settings.crs else None)
    return horizontal(crs) if crs is not None and is_on_earth(crs) else None


def all_fit_degrees(bounds: Floats) -> bool:
    return all(fits_degrees(tuple(row)) for row in bounds.tolist())


def _refuse_degrees(name: str, bounds: Floats, declared: CRS | None, unit_m: float) -> None:
    """With no georeference, polygons are in the terrain file's own coordinates, as a GIS shows them."""
    greatest_m2 = float(np.prod(bounds[:, 2:] - bounds[:, :2], axis=1).max()) * unit_m**2
    if all_fit_degrees(bounds) and (greatest_m2 < 1 or (declared is not None and declared.is_geographic)):
        cause = f"{name} is in latitude and longitude, but the terrain has no georeference."
        cure = f"{_PLACE_THE_TERRAIN}, or draw the polygons in the terrain's own coordinates."
        raise off_terrain(name, cause, cure)


def _crs_for(source: Source, name: str, bounds: Floats, declared: CRS | None, reading: Reading) -> CRS:
    """Refuses a file in which any shape would be lost because it is not in the CRS of the rest."""
    assert source.crs is not None
    crs = declared or CRS(WGS84)
    placer = Placer(source, crs, name)
    is_on, is_mirrored = placer.meets(bounds), placer.meets(bounds[:, [1, 0, 3, 2]])
    is_surely = crs.is_geographic & (np.abs(bounds[:, 0] - bounds[:, 1]) > _SURELY_SWAPPED_DEG)
    if (is_mirrored & ~is_on & (is_surely | ~is_on.any())).any():
        order = "latitude and longitude" if crs.is_geographic else "northing and easting"
        raise bad_file(
            name, f"{name} has {order} swapped.", "In an area file, longitude or easting comes first."
        )
    if crs.is_geographic and not all_fit_degrees(bounds):
        crs = source.crs
        if declared is not None or crs.is_geographic or not Placer(source, crs, name).meets(bounds).any():
            cause = f"The coordinates in {name} are not longitudes and latitudes, and it names no other CRS."
            cure = "Set <area.crs>, such as EPSG:32611, or export it in WGS 84."
            raise ambiguous(name, cause, cure)
        reading.note(f"{name} names no CRS and is not in degrees: taken as {crs_title(crs)}, the terrain's.")
    is_small = (bounds[:, 2:] - bounds[:, :2]).max(axis=1) < 1
    if not crs.is_geographic and (is_small & Placer(source, CRS(WGS84), name).meets(bounds)).any():
        cause = f"{name} is taken to be in {crs_title(crs)}, but has shapes in longitude and latitude."
        raise ambiguous(name, cause, "Export all of it in one CRS, and check <area.crs>.")
    return crs


class Placer:
    """Takes polygons from a layer's CRS to the terrain's. With no CRS, they are in the terrain file's own."""

    def __init__(self, source: Source, crs: CRS | None, name: str) -> None:
        self._source, self._crs, self._name = source, crs, name
        try:
            self._outline = source.outline if crs is None else _outline_in(source, crs)
            self._move = mover(crs, source.crs, source.outline.centroid.x)
        except ProjError as error:
            raise self._unrelated() from error
        self._turns = (0, 360, -360) if crs is not None and crs.is_geographic else (0,)

    def meets(self, bounds: Floats) -> Bools:
        """Which rows of west, south, east and north reach the terrain's own bounds."""
        west, south, east, north = self._outline.bounds
        across = np.any(
            [(bounds[:, 0] + turn <= east) & (bounds[:, 2] + turn >= west) for turn in self._turns], axis=0
        )
        return np.asarray(across & (bounds[:, 1] <= north) & (bounds[:, 3] >= south))

    def near(self, shapes: Sequence[BaseGeometry]) -> BaseGeometry:
        """Cut before they are transformed: far from a projection's home its coordinates are nonsense."""
        if self._crs is None:
            return tidy(shapely.union_all(shapes))
        if self._outline.is_empty:
            return Polygon()
        window, pieces = self._outline.envelope.buffer(self._outline.length / 100, join_style="mitre"), []
        for turn in self._turns:
            there = under_affine(window, translation(-turn, 0))
            cut = shapely.intersection(np.asarray(shapes)[shapely.intersects(there, shapes)], there)
            pieces += [
                under_affine(part, translation(turn, 0)) for piece in cut for part in polygons_in(piece)
            ]
        return tidy(shapely.union_all(shapely.make_valid(pieces))) if pieces else Polygon()

    def placed(self, near: BaseGeometry) -> BaseGeometry:
        if self._crs is None:
            return under_affine(near, self._source.file_to_crs)
        there = moved(near, self._move, pieces=1 if self._crs == self._source.crs else _EDGE_PIECES)
        if not np.isfinite(shapely.get_coordinates(there)).all():
            raise self._unrelated()
        return tidy(there)

    def _unrelated(self) -> InputError:
        cause = f"The CRS of {self._name} cannot be related to the terrain's."
        return bad_file(self._name, cause, "Export it in WGS 84.")


def _outline_in(source: Source, crs: CRS) -> BaseGeometry:
    """Empty where the terrain has no place in the CRS."""
    middle = moved(source.outline.centroid, mover(source.crs, crs))
    if not np.isfinite(middle.bounds).all():
        return Polygon()
    corners = shapely.get_coordinates(shapely.segmentize(source.outline, source.outline.length / 64))
    rim = moved(shapely.multipoints(corners), mover(source.crs, crs, middle.x))
    return rim.convex_hull if np.isfinite(shapely.get_coordinates(rim)).all() else Polygon()

"""From rings, lines and radii to polygons that leave nothing out. Raises ValueError with what is wrong."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import CRS, Geod
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.terrain.areas.shapes import CIRCLE_VERTICES, ContentError, Holes, tidy
from drone_fleet_planner.terrain.georeference import WGS84
from drone_fleet_planner.terrain.resampling import mover

CLOSING_SHARE = 0.1
"""A line is a loop if the gap between its ends is no more than this share of its length."""
GREATEST_RADIUS_M = 1_000_000.0
_MOST_WINDING = 30
"""Repairing an outline that is this much longer than the box around it would take minutes."""
_SPIKE_WIDTH_SHARE = 1e-4
_CIRCLE_ERROR_M = 0.5
_CIRCLE_SIDES = (16, 360)
_ELLIPSOID = Geod(ellps="WGS84")


def unwrapped(rings: Sequence[Floats], is_closed: bool) -> list[Floats]:
    """Longitudes with whole turns added, so that a shape across the 180th meridian is in one piece."""
    if np.ptp(np.concatenate(rings)[:, 0]) <= 180:
        return list(rings)
    turned: list[Floats] = []
    for ring in rings:
        steps = np.diff(ring[:, 0], append=ring[0, 0] if is_closed else ring[-1, 0])
        crosses = np.abs(steps) > 180
        turns = np.where(crosses, -np.sign(steps), 0)
        # A ring round a pole, or from rim to rim of a map of the world, means what it says.
        if is_closed and (turns.sum() or (np.abs(steps[crosses]) == 360).all()):
            turns[:] = 0
        longitudes = ring[:, 0] + 360 * np.concatenate([[0], np.cumsum(turns[:-1])])
        if turned:
            longitudes += 360 * round((_middle(turned[0][:, 0]) - _middle(longitudes)) / 360)
        turned.append(np.column_stack([longitudes, ring[:, 1]]))
    return turned


def _middle(values: Floats) -> float:
    return float(values.min() + values.max()) / 2


def is_loop(points: Floats) -> bool:
    """People trace an area with a path tool or a GPS, and seldom end just where they began."""
    return len(points) >= 4 and math.dist(points[0], points[-1]) <= CLOSING_SHARE * LineString(points).length


def line_through(points: Floats) -> BaseGeometry:
    return LineString(points) if np.ptp(points, axis=0).any() else shapely.Point(points[0])


def enclosed(ring: Floats) -> tuple[BaseGeometry, bool]:
    """All that a ring goes round, also where it crosses itself or goes round twice, and whether it does."""
    if len(ring) < 3 or not np.ptp(ring, axis=0).all():
        return Polygon(), False
    polygon = Polygon(np.vstack([ring, ring[:1]]))
    if polygon.is_valid:
        return polygon, False
    if polygon.length > _MOST_WINDING * polygon.envelope.length:
        raise ValueError("a polygon crosses itself all over, as if its corners were out of order")
    edges = shapely.get_parts(shapely.union_all(LineString(polygon.exterior.coords)))
    return tidy(shapely.union_all(shapely.get_parts(shapely.polygonize(edges)))), True


def spikes_of(ring: Floats, inside: BaseGeometry) -> BaseGeometry:
    """Where a ring goes out and back along one line, which encloses nothing, as thin strips."""
    line = LineString(np.vstack([ring, ring[:1]]))
    width = _SPIKE_WIDTH_SHARE * line.length
    return line.difference(inside.buffer(width / 100)).buffer(width, quad_segs=1)


def nested(rings: Sequence[Floats], insides: Sequence[BaseGeometry], holes: Holes) -> BaseGeometry:
    """The polygon of some rings, in whatever order. Only a ring that lies wholly inside another is a hole."""
    if len(rings) == 1:
        return insides[0]
    areas, tree = shapely.area(insides), shapely.STRtree(insides)
    holes_in: dict[int, list[BaseGeometry]] = {}  # by each ring that is an outline
    for index in np.argsort(-areas, kind="stable"):
        around = [
            at for at in tree.query(insides[index], "covered_by") if areas[at] > areas[index] * (1 + 1e-9)
        ]
        parent = min(around, key=lambda at: areas[at], default=-1)
        if parent in holes_in and (
            holes is Holes.ALL or _is_clockwise(rings[index]) != _is_clockwise(rings[parent])
        ):
            holes_in[parent].append(insides[index])
        else:
            holes_in[index] = []
    return shapely.union_all(
        [insides[at] - shapely.union_all(cut or [Polygon()]) for at, cut in holes_in.items()]
    )


def _is_clockwise(ring: Floats) -> bool:
    x, y = (ring - ring[0]).T
    return bool(x[:-1] @ y[1:] < x[1:] @ y[:-1])


class Circles:
    """Draws true circles in a CRS or, with none, in coordinates whose unit is `unit_m`."""

    def __init__(self, crs: CRS | None, unit_m: float) -> None:
        self._crs, self._unit_m = crs, unit_m
        self._movers = None if crs is None else (mover(crs, CRS(WGS84)), mover(CRS(WGS84), crs))

    def around(self, points: Floats, radius_m: float) -> BaseGeometry:
        """All within the radius of a point or a line. The sides lie outside the circle, never inside it."""
        if radius_m > GREATEST_RADIUS_M:
            raise ContentError(
                f"a radius is over the limit of {GREATEST_RADIUS_M / 1000:,.0f} km", Kind.PAST_LIMIT
            )
        wanted = math.pi * math.sqrt(radius_m / (2 * _CIRCLE_ERROR_M))
        sides = CIRCLE_VERTICES if len(points) > 1 else 4 * math.ceil(np.clip(wanted, *_CIRCLE_SIDES) / 4)
        rims = self._rims(points, np.arange(sides) * 360 / sides, radius_m / math.cos(math.pi / sides))
        if len(points) == 1:
            return tidy(Polygon(rims[0]))
        return shapely.union_all(shapely.convex_hull(shapely.linestrings(np.hstack([rims[:-1], rims[1:]]))))

    def _rims(self, centres: Floats, bearings_deg: Floats, radius_m: float) -> Floats:
        """Indexed [centre, bearing, axis]."""
        x, y, bearings = np.broadcast_arrays(centres[:, :1], centres[:, 1:], bearings_deg)
        if self._crs is None or self._movers is None:
            radius, angles = radius_m / self._unit_m, np.radians(bearings)
            return np.stack([x + radius * np.sin(angles), y + radius * np.cos(angles)], axis=-1)
        to_degrees, back = self._movers
        lon, lat, _ = _ELLIPSOID.fwd(*to_degrees(x, y), bearings.copy(), np.full(x.shape, radius_m))
        east, north = back(lon, lat)
        if self._crs.is_geographic:
            east = x + (east - x + 180) % 360 - 180
        if not np.isfinite([east, north]).all() or (self._crs.is_geographic and np.abs(east - x).max() > 90):
            raise ValueError("a circle's centre is not a place on the Earth, or the circle goes round a pole")
        return np.stack([east, north], axis=-1)

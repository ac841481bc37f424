"""A geofence that PX4 can hold: simple polygons, and few corners."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Path3D
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.terrain.ground import Ground

MOST_CORNERS = 64
"""PX4 refuses a fence with more, counted over all its polygons."""
MOST_BOUNDARY_CORNERS = 12
MARGIN_M = 100.0
KEPT_GAP_SHARE = 0.6
"""Of the gap between a lane and the zones, what a coarsened zone leaves."""
TIGHT_M = 5.0
"""A drone that passes a fence closer than this may cross it through positioning error alone."""
SWING_M = 50.0
"""How far outside its planned paths a drone may fly, to a berth or round another drone."""
GROWTHS_M = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0)


@dataclass(frozen=True)
class Geofence:
    inclusion: Polygon
    exclusions: tuple[Polygon, ...]
    """Together they cover every no-fly zone inside the inclusion."""


def crosses_the_180th_meridian(boundary: Polygon, georeference: Georeference) -> bool:
    """PX4 compares longitudes as plain numbers, so it takes such a fence inside out."""
    _, lon = georeference.to_lat_lon(*boundary.exterior.xy)
    return bool(lon.max() - lon.min() > 180)


def fleet_boundary(area: BaseGeometry, lanes: tuple[Path3D, ...]) -> Polygon:
    """One convex polygon, since PX4 keeps a vehicle inside all inclusions at once."""
    hull = shapely.GeometryCollection([area, *map(shapely.MultiPoint, lanes)]).convex_hull
    hull = shapely.force_2d(hull)
    boundary = _grown(hull, MARGIN_M / 4).buffer(MARGIN_M, join_style="mitre")
    if _corners(boundary) > MOST_BOUNDARY_CORNERS:
        boundary = hull.buffer(MARGIN_M).minimum_rotated_rectangle
    return boundary


def fenced_zones(ground: Ground, paths: Sequence[Path3D], area: BaseGeometry | None = None) -> BaseGeometry:
    """What a fence shuts out. It has no floors, so a zone with one is shut out from the ground up.

    The exception is a zone that a drone may pass under: among these paths, on a Return, or over `area`.
    """
    if not ground.ceilings:
        return ground.no_fly
    flown = shapely.GeometryCollection([*map(track_of, paths), *filter(None, [area])]).convex_hull
    outlines = shapely.get_parts([ceiling.outline for ceiling in ground.ceilings])
    return shapely.union_all([ground.no_fly, *outlines[shapely.distance(outlines, flown) > SWING_M]])


def geofence_for(lane: Path3D, boundary: Polygon, no_fly: BaseGeometry) -> Geofence:
    """Zones with too many corners are drawn coarser: never smaller, and never over the lane."""
    return geofence_around((lane,), boundary, no_fly)


def geofence_around(paths: Sequence[Path3D], boundary: Polygon, no_fly: BaseGeometry) -> Geofence:
    """As `geofence_for`, for a drone that may fly any of these paths."""
    zones = shapely.MultiPolygon(_polygons(no_fly.intersection(boundary.buffer(1, join_style="mitre"))))
    if zones.is_empty:
        return Geofence(boundary, ())
    track = shapely.GeometryCollection([track_of(path) for path in paths])
    corridor = track.buffer(
        KEPT_GAP_SHARE * track.distance(zones), cap_style="square", join_style="mitre", mitre_limit=1.1
    )
    for growth_m in GROWTHS_M:
        exclusions = tuple(_without_holes(_grown(zones, growth_m).difference(corridor)))
        if sum(map(_corners, (boundary, *exclusions))) <= MOST_CORNERS:
            return Geofence(boundary, exclusions)
    raise InfeasibleError(
        f"The no-fly zones do not fit in the {MOST_CORNERS} corners that a PX4 geofence holds.",
        "Merge or simplify them, or watch a smaller area, and plan again.",
        Kind.AUTOPILOT,
    )


def tight_lanes(lanes: tuple[Path3D, ...], no_fly: BaseGeometry) -> list[int]:
    """The lanes that their fence may come within `TIGHT_M` of."""
    gaps_m = (track_of(lane).distance(no_fly) for lane in lanes)
    return [lane for lane, gap_m in enumerate(gaps_m) if KEPT_GAP_SHARE * gap_m < TIGHT_M]


def track_of(lane: Path3D) -> BaseGeometry:
    """The lane from above, less its vertical legs, whose zero length upsets older GEOS."""
    places = [place for place, _ in groupby(point[:2] for point in lane)]
    return shapely.LineString(places) if len(places) > 1 else shapely.Point(places[0])


def _corners(polygon: Polygon) -> int:
    return len(polygon.exterior.coords) - 1


def _grown(shape: BaseGeometry, growth_m: float) -> BaseGeometry:
    """A simpler shape that contains `shape`."""
    if not growth_m:
        return shape
    return shape.buffer(growth_m, join_style="mitre").simplify(0.9 * growth_m).union(shape).simplify(1e-6)


def _without_holes(shape: BaseGeometry) -> Iterator[Polygon]:
    """A polygon with a hole is cut in two through that hole."""
    for polygon in _polygons(shape):
        if not polygon.interiors:
            yield polygon
            continue
        west, south, east, north = polygon.bounds
        cut = Polygon(polygon.interiors[0]).centroid.x
        for half in (shapely.box(west, south, cut, north), shapely.box(cut, south, east, north)):
            yield from _without_holes(polygon.intersection(half))


def _polygons(shape: BaseGeometry) -> list[Polygon]:
    """Without the stray lines and points that an intersection can leave."""
    return [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area > 0]

"""Which part of the Earth a scenario needs, worked out before there is any terrain to put it on."""

import shapely
from pyproj import CRS
from shapely import Point, Polygon
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.areas.description import area_in_degrees
from drone_fleet_planner.terrain.frame import frame_at
from drone_fleet_planner.terrain.georeference import WGS84, Affine, invert_affine, nearest_turn
from drone_fleet_planner.terrain.limits import MAX_DOWNLOADED_SIDE_M, require_plannable
from drone_fleet_planner.terrain.resampling import under_affine

_HIGHEST_LATITUDE_DEG = 88
_SLACK_M = 150.0
"""A few cells, so that the margin's outermost ones are whole."""


def needed_region(scenario: Scenario) -> Polygon:
    """A box in degrees around the area, the launch point and all the ground that drones may fly over."""
    area = _area(scenario)
    to_metres = invert_affine(_metres_to_degrees(area.envelope.centroid))
    require_plannable(under_affine(area, to_metres), scenario)
    site = shapely.GeometryCollection([area, *_launch_point(scenario, area, to_metres)])
    region = widened(site, SightRule.exact(scenario).reach_m + _SLACK_M)
    west, south, east, north = under_affine(region, to_metres).bounds
    if max(east - west, north - south) > MAX_DOWNLOADED_SIDE_M:
        raise InputError(
            f"With the launch point and the camera's reach, the area spans {(east - west) / 1000:,.0f} × "
            f"{(north - south) / 1000:,.0f} km, and at most {MAX_DOWNLOADED_SIDE_M / 1000:.0f} km a side are "
            "downloaded.",
            "Choose a smaller area.",
            Kind.PAST_LIMIT,
            limit_m=MAX_DOWNLOADED_SIDE_M,
        )
    return region


def widened(region: BaseGeometry, margin_m: float) -> Polygon:
    west, south, east, north = region.bounds
    # Degrees of longitude are shortest at the edge nearest the pole.
    across, _, _, _, up, _ = _metres_to_degrees(Point(west, max(south, north, key=abs)))
    return shapely.box(
        west - across * margin_m, south - up * margin_m, east + across * margin_m, north + up * margin_m
    )


def _area(scenario: Scenario) -> BaseGeometry:
    settings = scenario.area
    if settings.file:
        return area_in_degrees(settings.file, settings)
    if not settings.centre:
        raise InputError(
            "The Copernicus terrain is downloaded for an area, and none is given.",
            "Add <area.file=FILE>, or <area.centre=LAT,LON> <area.size_m=2000>.",
            key="area.file",
        )
    (lat, lon), width, height = settings.centre, settings.size_m[0], settings.size_m[-1]
    if abs(lat) > 90 or abs(lon) > 360:
        raise InputError(
            f"area.centre ({lat:.10g}, {lon:.10g}) is no place on the Earth.",
            "Give the latitude first.",
            key="area.centre",
        )
    rectangle = shapely.box(-width / 2, -height / 2, width / 2, height / 2)
    return under_affine(rectangle, _metres_to_degrees(Point(lon, lat)))


def _launch_point(scenario: Scenario, area: BaseGeometry, to_metres: Affine) -> list[Point]:
    """Nothing is downloaded for one that is mistyped."""
    if not (given := scenario.launch.point):
        return []
    as_given, swapped = (Point(nearest_turn(lon, area.centroid.x), lat) for lat, lon in (given, given[::-1]))
    away_m, if_swapped_m = (
        under_affine(point, to_metres).distance(under_affine(area, to_metres))
        for point in (as_given, swapped)
    )
    if away_m <= MAX_DOWNLOADED_SIDE_M / 2:
        return [as_given]
    subject = f"launch.point ({given[0]:.10g}, {given[1]:.10g})"
    if if_swapped_m <= MAX_DOWNLOADED_SIDE_M / 2:
        raise InputError(
            f"{subject} has latitude and longitude swapped.", "Give the latitude first.", key="launch.point"
        )
    raise InputError(
        f"{subject} is more than {MAX_DOWNLOADED_SIDE_M / 2000:.0f} km from the area.",
        "Check their signs.",
        Kind.OFF_TERRAIN,
        key="launch.point",
    )


def _metres_to_degrees(origin: Point) -> Affine:
    if abs(origin.y) > _HIGHEST_LATITUDE_DEG:
        raise InputError(
            f"Terrain is downloaded only up to latitude {_HIGHEST_LATITUDE_DEG}°, and the area reaches "
            f"{origin.y:.1f}°.",
            "Check that latitude and longitude are not swapped, or give <terrain.source=FILE>.",
            Kind.PAST_LIMIT,
        )
    return frame_at(CRS(WGS84), origin.x, origin.y).map_to_crs

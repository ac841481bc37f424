"""Where the crew, the ground station and the pads are."""

import math

import numpy as np
import shapely

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Bools, Floats, Point
from drone_fleet_planner.flight.detours import open_sky
from drone_fleet_planner.flight.tubes import ZONE_SPARE_M
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.clearance import as_point
from drone_fleet_planner.terrain.ground import Ground

GENTLE_SLOPE = math.tan(math.radians(10))
SITE_RADIUS_M = 60.0
CANDIDATES_ACROSS = 64
AREA_SAMPLES_ACROSS = 16


def choose_launch_point(ground: Ground, scenario: Scenario) -> Point:
    """`launch.point` on the ground; by default, a gentle dry spot from which the area is quickly reached."""
    if scenario.launch.point:
        return _given_launch_point(ground, scenario.launch.point)
    targets = _area_samples(ground)
    sites = _candidate_sites(ground)
    if not len(sites):
        raise InfeasibleError(
            "There is no known ground outside the no-fly zones to launch from.",
            "Use a larger terrain or smaller zones, or set <launch.from_ground=false>.",
            Kind.LAUNCH,
        )
    flight = scenario.flight
    offset = targets[None] - sites[:, None]
    rise_m = offset[..., 2] + min(scenario.camera.max_height_m, flight.max_agl_m or math.inf)
    slowest_m_s = min(flight.climb_m_s or math.inf, flight.descent_m_s or math.inf, flight.speed_m_s)
    run_m = np.hypot(offset[..., 0], offset[..., 1])
    time_s = np.maximum(np.hypot(run_m, rise_m) / flight.speed_m_s, np.abs(rise_m) / slowest_m_s)
    # The farthest station ends the watch, and the typical one sets what it costs.
    cost = (time_s.max(axis=1) + time_s.mean(axis=1)) * _site_penalty(ground, sites)
    return _best_connected(ground, sites[np.argsort(cost, kind="stable")], targets)


def slope_at(ground: Ground, x: Floats, y: Floats) -> Floats:
    """Rise over run across a pad's few metres; NaN on or beside unknown ground."""
    step_m = 2.0
    east = ground.height_at(x + step_m, y) - ground.height_at(x - step_m, y)
    north = ground.height_at(x, y + step_m) - ground.height_at(x, y - step_m)
    return np.hypot(east, north) / (2 * step_m) + 0 * ground.height_at(x, y)


def looks_wet(ground: Ground, x: Floats, y: Floats) -> Bools:
    """Elevation files draw seas and lakes dead level, which land seldom is."""
    step_m, here = max(ground.cell_m), ground.height_at(x, y)
    around = [ground.height_at(x + east * step_m, y + north * step_m) for east, north in _compass()]
    return np.asarray(~(np.abs(np.array(around) - here) > 1e-6).any(axis=0))


def outside_zones(ground: Ground, x: Floats, y: Floats, margin_m: float) -> Bools:
    return np.asarray(~shapely.intersects_xy(ground.no_fly.buffer(margin_m), x, y))


def _compass() -> Floats:
    angles = np.radians(np.arange(0, 360, 45))
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _given_launch_point(ground: Ground, point: tuple[float, ...]) -> Point:
    names = "latitude and longitude" if ground.georeference else "x and y in metres"
    if len(point) != 2 or not all(map(math.isfinite, point)):
        raise InputError(
            f"launch.point needs two numbers, {names}, but it is {list(point)}.", key="launch.point"
        )
    first, second = point
    said = f"launch.point [{first:.10g}, {second:.10g}]"
    x, y = _to_map(ground, first, second)
    if not _on_terrain(ground, x, y):
        if ground.georeference and _on_terrain(ground, *_to_map(ground, second, first)):
            raise InputError(
                f"{said} has latitude and longitude swapped.",
                f"Write [{second:.10g}, {first:.10g}].",
                Kind.OFF_TERRAIN,
                key="launch.point",
            )
        raise InputError(
            f"{said} is off the terrain, which spans {_extent(ground)}.",
            f"Give {names} within that, "
            "use a terrain and area that reach the launch point, or leave it out to have one chosen.",
            Kind.OFF_TERRAIN,
            key="launch.point",
        )
    z = float(ground.height_at(x, y))
    if math.isnan(z):
        raise InputError(
            f"{said} is on a void in the terrain.",
            "Move it onto known ground.",
            Kind.OFF_TERRAIN,
            key="launch.point",
        )
    if shapely.contains_xy(ground.no_fly, x, y):
        raise InputError(
            f"{said} is inside a no-fly zone.", "Move it outside.", Kind.LAUNCH, key="launch.point"
        )
    return (x, y, z)


def _to_map(ground: Ground, first: float, second: float) -> tuple[float, float]:
    if ground.georeference is None:
        return float(first), float(second)
    if abs(first) > 90 or abs(second) > 360:
        return math.nan, math.nan
    with np.errstate(invalid="ignore"):  # a point far outside the CRS projects to infinity
        x, y = ground.georeference.to_map(first, second)
    return float(x), float(y)


def _on_terrain(ground: Ground, x: float, y: float) -> bool:
    return math.isfinite(x + y) and bool(shapely.intersects_xy(ground.outline, x, y))


def _extent(ground: Ground) -> str:
    x, y = shapely.get_coordinates(ground.outline).T
    if ground.georeference is None:
        return f"x {x.min():.0f} to {x.max():.0f} and y {y.min():.0f} to {y.max():.0f}"
    lat, lon = ground.georeference.to_lat_lon(x, y)
    return f"latitude {lat.min():.4f} to {lat.max():.4f} and longitude {lon.min():.4f} to {lon.max():.4f}"


def _lattice(ground: Ground, bounds: tuple[float, ...], across: int) -> Floats:
    """Points on known ground, at the centres of a lattice over (west, south, east, north)."""
    shares = (np.arange(across) + 0.5) / across
    west, south, east, north = bounds
    x, y = np.meshgrid(west + shares * (east - west), south + shares * (north - south))
    points = np.column_stack([x.ravel(), y.ravel(), ground.height_at(x, y).ravel()])
    return points[np.isfinite(points[:, 2])]


def _area_samples(ground: Ground) -> Floats:
    """Ground points that stand for the area, with one in each of its parts however small."""
    points = _lattice(ground, ground.area.bounds, AREA_SAMPLES_ACROSS)
    points = points[shapely.intersects_xy(ground.area, points[:, 0], points[:, 1])]
    x, y = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(ground.area)[:100])).T
    z = ground.height_at(x, y)
    return np.vstack(
        [points, np.column_stack([x, y, np.where(np.isnan(z), np.nanmean(ground.heights_m), z)])]
    )


def _candidate_sites(ground: Ground) -> Floats:
    near = _lattice(ground, ground.area.bounds, CANDIDATES_ACROSS)
    sites = np.vstack([near, _lattice(ground, ground.outline.bounds, CANDIDATES_ACROSS // 2)])
    return sites[outside_zones(ground, sites[:, 0], sites[:, 1], ZONE_SPARE_M)]


def _site_penalty(ground: Ground, sites: Floats) -> Floats:
    """A factor on flight time for steep, wet or cramped surroundings."""
    offsets = np.vstack([[0, 0], _compass() * SITE_RADIUS_M / 2, _compass() * SITE_RADIUS_M])
    x, y = sites[:, :1] + offsets[:, 0], sites[:, 1:2] + offsets[:, 1]
    slope = slope_at(ground, x, y)
    cramped = np.isnan(slope) | ~outside_zones(ground, x, y, ZONE_SPARE_M)
    steepness = np.maximum(np.nan_to_num(slope) / GENTLE_SLOPE - 0.5, 0)
    wet = looks_wet(ground, x, y) & ~cramped
    return 1 + 0.2 * steepness[:, 0] + (0.6 * steepness + 2 * cramped + 10 * wet).mean(axis=1)


def _best_connected(ground: Ground, ranked: Floats, targets: Floats) -> Point:
    """The first site in the piece of open sky, between zones and voids, that holds most of the area."""
    pieces = shapely.get_parts(open_sky(ground))
    served = [shapely.intersects_xy(piece, targets[:, 0], targets[:, 1]).sum() for piece in pieces]
    # Where the area is itself a no-fly zone, no piece holds much of it, and the largest serves best.
    shares = np.round(np.divide(served, len(targets)), 1)
    for index in np.lexsort((shapely.area(pieces), shares))[::-1]:
        inside = shapely.intersects_xy(pieces[index], ranked[:, 0], ranked[:, 1])
        if inside.any():
            return as_point(ranked[inside][0])
    return as_point(ranked[0])

"""Pads around the launch point."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from scipy.spatial import KDTree

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Floats, Path3D, Point
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.launch_point import GENTLE_SLOPE, looks_wet, outside_zones, slope_at
from drone_fleet_planner.flight.obstacles import least_gaps_m
from drone_fleet_planner.flight.tubes import BERTH_ROOM, path_segments
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.terrain.clearance import as_point
from drone_fleet_planner.terrain.ground import Ground

PAD_SPACING = 3.0
"""In separations, at the centre: a lane fits between two columns with room to spare."""
SPOTS_PER_PAD = 8
MOST_CUT_OFF = 100


def spare_pads(
    ground: Ground | None, flight: FlightSettings, launch_point: Point, lanes: Sequence[Path3D], count: int
) -> tuple[Point, ...]:
    """`count` more pads, whose columns are clear of `lanes` and of the berths at their ends."""
    taken = [lane[0] for lane in lanes]
    return free_pads(Airspace(ground, flight), launch_point, count, lanes, taken)


def free_pads(
    airspace: Airspace,
    launch_point: Point,
    count: int,
    reserved: Sequence[Path3D],
    taken: Sequence[Point] = (),
    extra: int = 0,
) -> tuple[Point, ...]:
    """The best `count` pads away from `reserved` paths and `taken` pads, and `extra` more if they fit."""
    if count + extra <= 0:
        return ()
    spacing_m = PAD_SPACING * airspace.flight.separation_m
    spots = _ranked_spots(airspace, launch_point, SPOTS_PER_PAD * (count + extra + len(taken)) + 100)
    if len(taken) and len(spots):
        spots = spots[KDTree(np.array(taken)[:, :2]).query(spots[:, :2])[0] >= 0.9 * spacing_m]
    pads = tuple(islice(_usable(airspace, launch_point, spots, reserved), count + extra))
    if len(pads) < count:
        raise InfeasibleError(
            f"There is room for only {len(pads)} of {count} pads, {spacing_m:g} m apart, around the launch "
            f"point at x {launch_point[0]:.0f} m, y {launch_point[1]:.0f} m.",
            "Move <launch.point> to open ground, use a larger terrain, or lower <flight.separation_m>.",
            Kind.LAUNCH,
        )
    return pads


def _usable(
    airspace: Airspace, launch_point: Point, spots: Floats, reserved: Sequence[Path3D]
) -> Iterator[Point]:
    """The spots whose columns are clear, and that no zone or void cuts off from the launch point."""
    separation_m = airspace.flight.separation_m
    segments = path_segments(reserved, separation_m)
    stations = path_segments([path[-1:] for path in reserved], separation_m)
    cut_off = 0
    for pad in map(as_point, spots):
        column = np.array(airspace.pad_column(pad)).reshape(1, 6)
        if least_gaps_m(column, segments)[0] < separation_m:
            continue
        if least_gaps_m(column, stations)[0] < (BERTH_ROOM + 1) * separation_m:
            continue
        if airspace.route(airspace.above(launch_point), airspace.above(pad), ()):
            yield pad
        elif (cut_off := cut_off + 1) > MOST_CUT_OFF:
            return


def _ranked_spots(airspace: Airspace, launch_point: Point, count: int) -> Floats:
    """Places for pads, near and gentle ones first. The launch point itself is left to the crew and mast."""
    offsets = _rings(airspace.flight, count)
    x, y = (offsets + launch_point[:2]).T
    ground = airspace.ground
    if ground is None:
        return np.column_stack([x, y, np.full(len(x), launch_point[2])])
    cost = np.hypot(*offsets.T) * (1 + np.maximum(slope_at(ground, x, y) / GENTLE_SLOPE - 1, 0))
    if not looks_wet(ground, np.array(launch_point[0]), np.array(launch_point[1])):
        cost *= np.where(looks_wet(ground, x, y), 10, 1)
    usable = np.isfinite(cost) & outside_zones(ground, x, y, airspace.flight.separation_m)
    spots = np.column_stack([x, y, ground.height_at(x, y)])[usable]
    return spots[np.argsort(cost[usable].round(6), kind="stable")]


def _rings(flight: FlightSettings, count: int) -> Floats:
    """At least `count` offsets on rings. Outer rings are sparser, since the inner pads' lanes cross them."""
    separation_m = flight.separation_m
    layers = min(((flight.max_agl_m or math.inf) - flight.min_agl_m) / separation_m + 1, 10)
    rings: list[Floats] = []
    radius_m = 0.0
    while sum(map(len, rings)) < count:
        spacing_m = PAD_SPACING * separation_m + 0.3 * radius_m / layers
        radius_m += spacing_m
        angles = np.linspace(0, 2 * np.pi, int(np.pi / np.arcsin(spacing_m / 2 / radius_m) + 1e-9), False)
        rings.append(radius_m * np.column_stack([np.cos(angles), np.sin(angles)]))
    return np.vstack(rings)

"""Building RViz markers."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from drone_fleet_planner.base.geometry import Point, Pose
from drone_fleet_planner.fleet.protocol.ledger import MissionTour
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.ros.conversions.geometry import NO_OFFSET, header, pose_to_ros
from drone_fleet_planner.ros.conversions.protocol import path_to_ros

Colour = tuple[float, float, float]
Bounds = tuple[float, float, float, float]

WHITE: Colour = (1.0, 1.0, 1.0)
INK: Colour = (0.06, 0.08, 0.16)
RED: Colour = (0.9, 0.1, 0.1)
# Red, orange and yellow are kept for warnings, flight paths and the coordinator.
_STATION_COLOURS: tuple[Colour, ...] = (
    (0.12, 0.47, 0.95),
    (0.05, 0.68, 0.35),
    (0.65, 0.30, 0.90),
    (0.00, 0.72, 0.80),
    (0.92, 0.35, 0.70),
    (0.48, 0.72, 0.05),
    (0.35, 0.33, 0.88),
)


def station_colour(planned: int, tours: Sequence[Tour | MissionTour] = ()) -> Colour:
    """The stations of a tour share one. Those that have a drone to themselves take the colours left."""
    toured = (number for number, tour in enumerate(tours) if planned in tour.stations)
    alone = planned + sum(1 - sum(station < planned for station in tour.stations) for tour in tours)
    return _STATION_COLOURS[next(toured, alone) % len(_STATION_COLOURS)]


def scene_bounds(plan: Plan) -> Bounds:
    """West, south, east and north of the area, the stations and the launch point, with a margin."""
    places = [station.pose[:2] for station in plan.stations] + [lane[0][:2] for lane in plan.lanes]
    places += [point[:2] for tour in plan.tours for leg in tour.legs for point in leg]
    if plan.ground is not None:
        places += [plan.ground.area.bounds[:2], plan.ground.area.bounds[2:]]
    xs, ys = zip(*places, strict=True)
    margin_m = 0.08 * max(max(xs) - min(xs), max(ys) - min(ys), 100.0)
    return min(xs) - margin_m, min(ys) - margin_m, max(xs) + margin_m, max(ys) + margin_m


def scene_size_m(plan: Plan) -> float:
    west, south, east, north = scene_bounds(plan)
    return max(east - west, north - south)


def scene_centre(plan: Plan) -> Pose:
    """Midway between the stations and the ground under them."""
    west, south, east, north = scene_bounds(plan)
    x, y, z = plan.positions.T
    under = np.fmin(plan.ground.height_at(x, y), z) if plan.ground else z
    return NO_OFFSET._replace(x=(west + east) / 2, y=(south + north) / 2, z=float(np.mean(z + under)) / 2)


def marker(
    name: str,
    number: int,
    kind: int,
    colour: Colour,
    size_m: float | Point,
    *,
    alpha: float = 1.0,
    points: Iterable[Iterable[float]] = (),
    at: Pose = NO_OFFSET,
    text: str = "",
) -> Marker:
    """Its stamp is zero, which RViz takes as "the latest", whichever clock it is on."""
    x, y, z = map(float, size_m if isinstance(size_m, tuple) else (size_m,) * 3)
    # RViz warns of any scale that a kind of marker does not use.
    if kind == Marker.LINE_LIST:
        y = z = 0.0
    elif kind == Marker.TEXT_VIEW_FACING:
        x = y = 0.0
    return Marker(
        header=header(0.0),
        ns=name,
        id=number,
        type=kind,
        pose=pose_to_ros(at),
        scale=Vector3(x=x, y=y, z=z),
        color=rgba(colour, alpha),
        points=path_to_ros(points),
        text=text,
    )


def lines(
    name: str,
    number: int,
    colour: Colour,
    width_m: float,
    paths: Iterable[Iterable[Point]],
    alpha: float = 1.0,
) -> list[Marker]:
    """One marker for all the paths, or none if there is nothing to draw."""
    ends = [end for path in paths for leg in pairwise(path) for end in leg]
    return [marker(name, number, Marker.LINE_LIST, colour, width_m, alpha=alpha, points=ends)] if ends else []


def rgba(colour: Iterable[float], alpha: float = 1.0) -> ColorRGBA:
    red, green, blue = colour
    return ColorRGBA(r=float(red), g=float(green), b=float(blue), a=float(alpha))

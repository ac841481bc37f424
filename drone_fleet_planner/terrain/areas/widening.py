"""How far a zone reaches beyond what is drawn, by its attributes and by `area.no_fly_radius_m`."""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.scenario.refusals import ambiguous, refusal
from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.areas.fences import Fence
from drone_fleet_planner.terrain.areas.layers import Layer
from drone_fleet_planner.terrain.areas.outlines import Circles, is_loop
from drone_fleet_planner.terrain.areas.shapes import (
    CIRCLE_VERTICES,
    Shape,
    explaining,
    require_few_vertices,
)
from drone_fleet_planner.terrain.areas.sizes import Measure, Size

_OWN_RADIUS = (0.7, 1.1)
"""An outline's radius describes it if it is this share of the way from its middle to its furthest corner."""
_ROUNDNESS = 0.9
_LEAST_CIRCLE_CORNERS = 8


def margins(name: str, layer: Layer, radius_m: float) -> list[tuple[Shape, BaseGeometry]]:
    """Each shape that grows, and the band along its outline by which it does."""
    with explaining(name):
        grown = [(shape, by_m) for shape in layer.traces if (by_m := _reach_m(name, layer, shape, radius_m))]
        corners = sum(len(ring) for shape, _ in grown for ring in shape.rings)
        require_few_vertices(CIRCLE_VERTICES * corners, "widened, it")
        return [
            (shape, shapely.union_all([layer.circles.around(line, by_m) for line in _lines(shape)]))
            for shape, by_m in grown
        ]


def _lines(shape: Shape) -> Iterator[Floats]:
    for ring in shape.rings:
        is_closed = shape.is_polygon or is_loop(ring)
        yield np.vstack([ring, ring[:1]]) if is_closed and (ring[0] != ring[-1]).any() else ring


def _reach_m(name: str, layer: Layer, shape: Shape, radius_m: float) -> float:
    """0 where the shape's part is as large already."""
    attributes = shape.attributes
    if doubt := attributes.doubt:
        raise refusal(
            doubt.kind, name, f"In {name}, at {in_words(shape)}, {doubt.cause}", doubt.cure, **doubt.facts
        )
    if attributes.fence is Fence.SURVEY:
        return 0.0
    sizes = [size for size in attributes.sizes if _counts(size, shape, layer.circles)]
    drawn_m = 0.0 if shape.is_polygon else attributes.radius_m

    def largest_m(measure: Measure) -> float:
        return max((size.metres for size in sizes if size.measure is measure), default=0.0)

    own_m = max(drawn_m, largest_m(Measure.RADIUS), largest_m(Measure.HALF_WIDTH)) + largest_m(Measure.BUFFER)
    for size in sizes:
        if doubt_and_cure := _doubt(size, shape, own_m, drawn_m, radius_m):
            cause, cure = doubt_and_cure
            raise ambiguous(name, f"In {name}, {shown(size.field)} {cause}", cure, field=size.field)
    reach_m = own_m if shape.is_polygon or attributes.fence.keeps_in else max(own_m, radius_m)
    return reach_m if reach_m > drawn_m else 0.0


def _doubt(size: Size, shape: Shape, own_m: float, drawn_m: float, radius_m: float) -> tuple[str, str] | None:
    """Why the size cannot be passed over or used, and the cure."""
    if size.measure.is_doubtful:
        # A circle has said how large it is, and the setting answers for a size that is not given.
        is_answered = size.metres <= radius_m or (radius_m and math.isnan(size.metres))
        if own_m or (is_answered and not shape.is_polygon):
            return None
        cause = f"may be a distance to keep from {in_words(shape)}."
        if shape.is_polygon:
            return cause, "If it is, give it as buffer_m. If not, or if the outline allows for it, delete it."
        return cause, "Give that as radius_m, or set <area.no_fly_radius_m> to at least as much."
    if math.isnan(size.metres):
        cure = "Give it with its unit, such as '450 m' or '0.5 NM', or delete it."
        return f"of {in_words(shape)} is not a length with a known unit.", cure
    if shape.attributes.fence.keeps_in and size.metres != drawn_m:
        cure = "Delete it, and draw the fence where drones must stop."
        return "could move an inclusion fence in or out.", cure
    return None


def _counts(size: Size, shape: Shape, circles: Circles) -> bool:
    """Not where it only describes what is drawn."""
    ring = shape.rings[0]
    if size.measure is Measure.UNKNOWN:
        return not shape.is_polygon and len(ring) == 1
    if shape.is_polygon and (size.measure is Measure.HALF_WIDTH or shape.attributes.is_buffered):
        return False
    if size.measure is Measure.RADIUS and (shape.is_polygon or is_loop(ring)):
        distances_m = _distances_from_middle_m(ring, circles)
        if math.isnan(size.metres):
            return len(ring) < _LEAST_CIRCLE_CORNERS or distances_m.min() < _ROUNDNESS * distances_m.max()
        return not _OWN_RADIUS[0] * distances_m.max() <= size.metres <= _OWN_RADIUS[1] * distances_m.max()
    return True


def _distances_from_middle_m(ring: Floats, circles: Circles) -> Floats:
    middle = (ring.min(axis=0) + ring.max(axis=0)) / 2
    metre = (np.array(circles.around(middle[None], 100.0).bounds[2:]) - middle) / 100
    return np.asarray(np.hypot(*((ring - middle) / metre).T))


def in_words(shape: Shape) -> str:
    points = shape.rings[0]
    called = f" named {shown(shape.attributes.name)}" if shape.attributes.name else ""
    if shape.is_polygon or is_loop(points):
        what = f"an outline{called} through"
    else:
        what = f"an open line{called} from" if np.ptp(points, axis=0).any() else f"a point{called} at"
    return f"{what} {points[0, 0]:.8g}, {points[0, 1]:.8g}"

"""A file's shapes as sound geometry, and the area that they amount to."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import shapely
from pyproj import CRS
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.text import reason
from drone_fleet_planner.terrain.areas.attributes import Attributes
from drone_fleet_planner.terrain.areas.fences import Fence
from drone_fleet_planner.terrain.areas.outlines import (
    Circles,
    enclosed,
    is_loop,
    line_through,
    nested,
    spikes_of,
    unwrapped,
)
from drone_fleet_planner.terrain.areas.shapes import Holes, Shape, Shapes, polygons_in


class Drawn(Enum):
    """What a part was drawn as."""

    POLYGON = auto()
    """Or a circle."""
    LOOP = auto()
    SPIKE = auto()
    MARK = auto()
    """A point or an open line, which encloses nothing."""


class Part(NamedTuple):
    geometry: BaseGeometry
    drawn: Drawn
    attributes: Attributes

    @property
    def fence(self) -> Fence:
        return self.attributes.fence


@dataclass
class Layer:
    """Shapes made into sound geometry, in the coordinates of `crs`."""

    shapes: Shapes
    crs: CRS | None
    circles: Circles
    parts: list[Part] = field(default_factory=list)
    traces: list[Shape] = field(default_factory=list)
    """The outlines, lines and points that the parts were made from."""
    repaired: int = 0
    polygons: list[Polygon] = field(default_factory=list)
    """The area that it gives, once `choose_area` has seen all the file's layers."""

    @property
    def format(self) -> str:
        return self.shapes.format

    def fences(self, fence: Fence) -> list[BaseGeometry]:
        closed = (Drawn.POLYGON, Drawn.LOOP)
        return [part.geometry for part in self.parts if part.fence is fence and part.drawn in closed]


def layer_of(name: str, shapes: Shapes, crs: CRS | None, unit_m: float = 1.0) -> Layer:
    """With no CRS, a unit of the coordinates is `unit_m` long."""
    layer, open_lines = Layer(shapes, crs, Circles(crs, unit_m)), defaultdict(list)
    try:
        for shape in shapes.found:
            if crs is not None and crs.is_geographic:
                shape = shape._replace(rings=unwrapped(shape.rings, shape.holes is not None))
            layer.traces.append(shape)
            if shape.holes is not None:
                _add_rings(layer, shape, Drawn.POLYGON)
            elif shape.attributes.radius_m > 0:
                around = layer.circles.around(shape.rings[0], shape.attributes.radius_m)
                layer.parts.append(Part(around, Drawn.POLYGON, shape.attributes))
                if is_loop(shape.rings[0]):
                    _add_rings(layer, shape, Drawn.POLYGON)
            elif is_loop(shape.rings[0]):
                _add_rings(layer, shape, Drawn.LOOP)
            else:
                open_lines[shape.attributes.floor, shape.attributes.fence].append(shape)
        for lines in open_lines.values():
            _add_open_lines(layer, lines)
    except (ValueError, shapely.errors.ShapelyError) as error:
        raise unreadable(name, error) from error
    return layer


def unreadable(name: object, error: Exception) -> InputError:
    return InputError(f"Cannot read the area in {name}: {reason(error)}. Correct it, or export it again.")


def _add_rings(layer: Layer, shape: Shape, drawn: Drawn) -> None:
    rings, insides = [], []
    for ring in shape.rings:
        inside, is_repaired = enclosed(ring)
        if inside.is_empty:
            layer.parts.append(Part(line_through(ring), Drawn.MARK, shape.attributes))
            if shape.holes is not None:
                layer.traces.append(Shape([ring], shape.attributes._replace(radius_m=0.0)))
            continue
        rings.append(ring)
        insides.append(inside)
        layer.repaired += is_repaired
        if is_repaired and not (spikes := spikes_of(ring, inside)).is_empty:
            layer.parts.append(Part(spikes, Drawn.SPIKE, shape.attributes))
    if rings:
        whole = nested(rings, insides, shape.holes or Holes.ALL)
        layer.parts.append(Part(whole, drawn, shape.attributes))


def _add_open_lines(layer: Layer, shapes: Sequence[Shape]) -> None:
    """Lines that meet end to end may close a loop together."""
    marks = [Part(line_through(shape.rings[0]), Drawn.MARK, shape.attributes) for shape in shapes]
    lines = [mark.geometry for mark in marks if mark.geometry.length]
    chains = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines))) if len(lines) > 1 else []
    loops = [chain for chain in chains if is_loop(shapely.get_coordinates(chain))]
    shared = Attributes(floor=shapes[0].attributes.floor, fence=shapes[0].attributes.fence)
    for loop in loops:
        _add_rings(layer, Shape([shapely.get_coordinates(loop)], shared), Drawn.LOOP)
    used = shapely.STRtree(loops)
    layer.parts += [
        mark for mark in marks if not (mark.geometry.length and used.query(mark.geometry, "covered_by").size)
    ]


def choose_area(name: str, layers: Sequence[Layer]) -> list[str]:
    """Set each layer's `polygons`, and return the notes. Loops count only in a file with no polygon."""
    fences = {part.fence for layer in layers for part in layer.parts}
    has_survey = Fence.SURVEY in fences

    def offered(layer: Layer) -> list[Part]:
        """A fence round a survey is only its limit."""
        parts = (part for part in layer.parts if part.fence is not Fence.EXCLUSION)
        return [part for part in parts if not (has_survey and part.fence.keeps_in)]

    counts = Counter(part.drawn for layer in layers for part in offered(layer))
    wanted = Drawn.POLYGON if counts[Drawn.POLYGON] else Drawn.LOOP
    for layer in layers:
        chosen = [part.geometry for part in offered(layer) if part.drawn is wanted]
        if chosen and (excluded := layer.fences(Fence.EXCLUSION)):
            chosen = [shapely.union_all(chosen).difference(shapely.union_all(excluded))]
        layer.polygons = polygons_in(shapely.GeometryCollection(chosen))
    left_out = counts[Drawn.MARK] + sum(len(layer.shapes.unread) for layer in layers)
    if not (filled := sum(bool(layer.polygons) for layer in layers)):
        if Fence.EXCLUSION in fences:
            raise InputError(
                f"All that {name} marks is no-fly. Give it as --no-fly, and draw the area apart."
            )
        others = " It has only points, open lines or links." if left_out else ""
        raise InputError(
            f"{name} has no polygon.{others} Draw the area as a closed polygon and save it again."
        )
    said = {
        "points, open lines, links or files that give no outline were left out": left_out,
        "closed lines were left out, since it has polygons": counts[Drawn.LOOP] * (wanted is Drawn.POLYGON),
        "lines that end where they began, or nearly, were taken as the area": counts[Drawn.LOOP]
        * (wanted is Drawn.LOOP),
    }
    notes = counted_notes(name, layers, said)
    if filled > 1:
        notes.append(f"{name} has {filled} layers of polygons, and all were used.")
    if any(layer.fences(Fence.EXCLUSION) for layer in layers):
        notes.append(f"The exclusion fences in {name} are no-fly zones, and are not watched.")
    if has_survey:
        notes.append(f"The survey patterns in {name} are the area.")
    if Fence.INCLUSION in fences:
        role = "is not watched beyond the surveys" if has_survey else "is the area"
        notes.append(
            f"The inclusion fence in {name} {role}. To keep drones inside it, give it as --no-fly too."
        )
    return notes


def counted_notes(name: str, layers: Sequence[Layer], counts: dict[str, int]) -> list[str]:
    counts = {
        **counts,
        "empty shapes were skipped": sum(layer.shapes.empty for layer in layers),
        "outlines that cross themselves were repaired, keeping all that they go round": sum(
            layer.repaired for layer in layers
        ),
    }
    return [f"In {name}, {what} ({count})." for what, count in counts.items() if count]

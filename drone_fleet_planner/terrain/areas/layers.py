"""A file's shapes as sound geometry, and the area that they amount to."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import shapely
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.scenario.refusals import bad_file, bad_request
from drone_fleet_planner.terrain.areas import outlines
from drone_fleet_planner.terrain.areas.attributes import Attributes
from drone_fleet_planner.terrain.areas.fences import Fence
from drone_fleet_planner.terrain.areas.outlines import Circles, is_loop
from drone_fleet_planner.terrain.areas.shapes import Holes, Shape, Shapes, explaining, polygons_in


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


class Layer:
    """Shapes as sound geometry, in the coordinates of `crs`. With none, a unit of them is `unit_m` long."""

    def __init__(self, name: str, shapes: Shapes, crs: CRS | None, unit_m: float = 1.0) -> None:
        self.shapes, self.crs, self.unit_m, self.circles = shapes, crs, unit_m, Circles(crs, unit_m)
        self.parts: list[Part] = []
        self.traces: list[Shape] = []
        """The outlines, lines and points that the parts were made from."""
        self.repaired = 0
        open_lines = defaultdict(list)
        with explaining(name):
            for shape in shapes.found:
                if crs is not None and crs.is_geographic:
                    shape = shape._replace(rings=outlines.unwrapped(shape.rings, shape.is_polygon))
                self.traces.append(shape)
                attributes = shape.attributes
                has_radius = not shape.is_polygon and attributes.radius_m > 0
                if has_radius:
                    around = self.circles.around(shape.rings[0], attributes.radius_m)
                    self.parts.append(Part(around, Drawn.POLYGON, attributes))
                if shape.is_polygon or is_loop(shape.rings[0]):
                    self._add_rings(shape, Drawn.POLYGON if shape.is_polygon or has_radius else Drawn.LOOP)
                elif not has_radius:
                    mark = Part(outlines.line_through(shape.rings[0]), Drawn.MARK, attributes)
                    open_lines[Attributes(floor=attributes.floor, fence=attributes.fence)].append(mark)
            for shared, marks in open_lines.items():
                self._add_open_lines(marks, shared)

    def fences(self, fence: Fence) -> list[BaseGeometry]:
        closed = (Drawn.POLYGON, Drawn.LOOP)
        return [part.geometry for part in self.parts if part.fence is fence and part.drawn in closed]

    def _add_rings(self, shape: Shape, drawn: Drawn) -> None:
        rings, insides = [], []
        for ring in shape.rings:
            inside, is_repaired = outlines.enclosed(ring)
            if inside.is_empty:
                self.parts.append(Part(outlines.line_through(ring), Drawn.MARK, shape.attributes))
                if shape.is_polygon:
                    self.traces.append(Shape([ring], shape.attributes._replace(radius_m=0.0)))
                continue
            rings.append(ring)
            insides.append(inside)
            self.repaired += is_repaired
            if is_repaired and not (spikes := outlines.spikes_of(ring, inside)).is_empty:
                self.parts.append(Part(spikes, Drawn.SPIKE, shape.attributes))
        if rings:
            whole = outlines.nested(rings, insides, shape.holes or Holes.ALL)
            self.parts.append(Part(whole, drawn, shape.attributes))

    def _add_open_lines(self, marks: Sequence[Part], shared: Attributes) -> None:
        """Lines that meet end to end may close a loop together."""
        lines = [mark.geometry for mark in marks if mark.geometry.length]
        chains = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines))) if lines[1:] else []
        loops = [chain for chain in chains if is_loop(shapely.get_coordinates(chain))]
        for loop in loops:
            self._add_rings(Shape([shapely.get_coordinates(loop)], shared), Drawn.LOOP)
        used = shapely.STRtree(loops)
        for mark in marks:
            if not (mark.geometry.length and used.query(mark.geometry, "covered_by").size):
                self.parts.append(mark)


def choose_area(name: str, layers: Sequence[Layer]) -> tuple[dict[Layer, list[BaseGeometry]], list[str]]:
    """The polygons of each layer that has any, and the notes. Loops count only in a file with no polygon."""
    fences = {part.fence for layer in layers for part in layer.parts}
    has_survey = Fence.SURVEY in fences

    def offered(layer: Layer) -> list[Part]:
        """A fence round a survey is only its limit."""
        parts = (part for part in layer.parts if part.fence is not Fence.EXCLUSION)
        return [part for part in parts if not (has_survey and part.fence.keeps_in)]

    counts = Counter(part.drawn for layer in layers for part in offered(layer))
    wanted, area = Drawn.POLYGON if counts[Drawn.POLYGON] else Drawn.LOOP, {}
    for layer in layers:
        chosen = [part.geometry for part in offered(layer) if part.drawn is wanted]
        if chosen and (excluded := layer.fences(Fence.EXCLUSION)):
            chosen = [shapely.union_all(chosen).difference(shapely.union_all(excluded))]
        if polygons := polygons_in(shapely.GeometryCollection(chosen)):
            area[layer] = polygons
    left_out = counts[Drawn.MARK] + sum(len(layer.shapes.unread) for layer in layers)
    if not area and Fence.EXCLUSION in fences:
        cure = "Give it as <area.no_fly>, and draw the area apart."
        raise bad_request(name, f"All that {name} marks is no-fly.", cure)
    if not area:
        cause = f"{name} has no polygon." + " It has only points, open lines or links." * bool(left_out)
        raise bad_file(name, cause, "Draw the area as a closed polygon and save it again.")
    loops = (
        "lines that end where they began, or nearly, were taken as the area"
        if wanted is Drawn.LOOP
        else "closed lines were left out, since it has polygons"
    )
    said = {
        "points, open lines, links or files that give no outline were left out": left_out,
        loops: counts[Drawn.LOOP],
        "Shapefiles with no .dbf were read without their attributes": sum(
            layer.shapes.lacks_table for layer in layers
        ),
    }
    notes = counted_notes(name, layers, said)
    if len(area) > 1:
        notes.append(f"{name} has {len(area)} layers of polygons, and all were used.")
    if any(layer.fences(Fence.EXCLUSION) for layer in layers):
        notes.append(f"The exclusion fences in {name} are no-fly zones, and are not watched.")
    if has_survey:
        notes.append(f"The survey patterns in {name} are the area.")
    if Fence.INCLUSION in fences:
        role = "is not watched beyond the surveys" if has_survey else "is the area"
        notes.append(
            f"The inclusion fence in {name} {role}. To keep drones inside it, give it as a no-fly file too."
        )
    return area, notes


def counted_notes(name: str, layers: Sequence[Layer], counts: dict[str, int]) -> list[str]:
    repaired = sum(layer.repaired for layer in layers)
    counts = counts | {
        "empty shapes were skipped": sum(layer.shapes.empty for layer in layers),
        "outlines that cross themselves were repaired, keeping all that they go round": repaired,
    }
    return [f"In {name}, {what} ({count})." for what, count in counts.items() if count]

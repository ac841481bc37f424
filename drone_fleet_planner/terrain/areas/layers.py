"""What the shapes of a file amount to: as an area to watch, and as no-fly zones."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import shapely
from pyproj import CRS
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.errors import InputError
from drone_fleet_planner.geometry import Floats
from drone_fleet_planner.scenario.text import reason, shown
from drone_fleet_planner.terrain.areas.attributes import Attributes, Floor
from drone_fleet_planner.terrain.areas.outlines import (
    Circles,
    enclosed,
    is_loop,
    line_through,
    nested,
    spikes_of,
    unwrapped,
)
from drone_fleet_planner.terrain.areas.shapes import CIRCLE_VERTICES, Fence, Holes, Shape, Shapes, polygons_in
from drone_fleet_planner.terrain.limits import MAX_AREA_VERTICES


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
    fence: Fence = Fence.NONE


@dataclass
class Layer:
    """Shapes made into sound geometry, in the coordinates of `crs`."""

    shapes: Shapes
    crs: CRS | None
    circles: Circles
    parts: list[Part] = field(default_factory=list)
    repaired: int = 0
    polygons: list[Polygon] = field(default_factory=list)
    """The area that it gives, once `choose_area` has seen all the file's layers."""

    @property
    def format(self) -> str:
        return self.shapes.format

    def fences(self, fence: Fence) -> list[BaseGeometry]:
        return [part.geometry for part in self.parts if part.fence is fence and part.drawn is Drawn.POLYGON]


def layer_of(name: str, shapes: Shapes, crs: CRS | None, unit_m: float = 1.0) -> Layer:
    """With no CRS, a unit of the coordinates is `unit_m` long."""
    layer, open_lines = Layer(shapes, crs, Circles(crs, unit_m)), defaultdict(list)
    try:
        for shape in shapes.found:
            if crs is not None and crs.is_geographic:
                shape = shape._replace(rings=unwrapped(shape.rings, shape.holes is not None))
            if shape.holes is not None:
                _add_rings(layer, shape, Drawn.POLYGON)
            elif shape.attributes.radius_m > 0:
                around = layer.circles.around(shape.rings[0], shape.attributes.radius_m)
                layer.parts.append(Part(around, Drawn.POLYGON, shape.attributes, shape.fence))
                if is_loop(shape.rings[0]):
                    _add_rings(layer, shape, Drawn.POLYGON)
            elif is_loop(shape.rings[0]):
                _add_rings(layer, shape, Drawn.LOOP)
            else:
                open_lines[shape.attributes.floor].append(shape)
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
            layer.parts.append(Part(line_through(ring), Drawn.MARK, shape.attributes, shape.fence))
            continue
        rings.append(ring)
        insides.append(inside)
        layer.repaired += is_repaired
        if is_repaired and not (spikes := spikes_of(ring, inside)).is_empty:
            layer.parts.append(Part(spikes, Drawn.SPIKE, shape.attributes, shape.fence))
    if rings:
        whole = nested(rings, insides, shape.holes or Holes.ALL)
        layer.parts.append(Part(whole, drawn, shape.attributes, shape.fence))


def _add_open_lines(layer: Layer, shapes: Sequence[Shape]) -> None:
    """Lines that meet end to end may close a loop together."""
    marks = [
        Part(line_through(shape.rings[0]), Drawn.MARK, shape.attributes, shape.fence) for shape in shapes
    ]
    lines = [mark.geometry for mark in marks if mark.geometry.length]
    chains = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines))) if len(lines) > 1 else []
    loops = [chain for chain in chains if is_loop(shapely.get_coordinates(chain))]
    for loop in loops:
        _add_rings(
            layer,
            Shape([shapely.get_coordinates(loop)], Attributes(floor=shapes[0].attributes.floor)),
            Drawn.LOOP,
        )
    used = shapely.STRtree(loops)
    layer.parts += [
        mark for mark in marks if not (mark.geometry.length and used.query(mark.geometry, "covered_by").size)
    ]


def choose_area(name: str, layers: Sequence[Layer]) -> list[str]:
    """Set each layer's `polygons`, and return the notes. Loops count only in a file with no polygon."""
    counts = Counter(
        part.drawn for layer in layers for part in layer.parts if part.fence is not Fence.EXCLUSION
    )
    wanted = Drawn.POLYGON if counts[Drawn.POLYGON] else Drawn.LOOP
    for layer in layers:
        chosen = [
            part.geometry
            for part in layer.parts
            if part.drawn is wanted and part.fence is not Fence.EXCLUSION
        ]
        if chosen and (excluded := layer.fences(Fence.EXCLUSION)):
            chosen = [shapely.union_all(chosen).difference(shapely.union_all(excluded))]
        layer.polygons = polygons_in(shapely.GeometryCollection(chosen))
    left_out = counts[Drawn.MARK] + sum(len(layer.shapes.unread) for layer in layers)
    if not (filled := sum(bool(layer.polygons) for layer in layers)):
        others = " It has only points, open lines or links." if left_out else ""
        raise InputError(
            f"{name} has no polygon.{others} Draw the area as a closed polygon and save it again."
        )
    said = {
        "points, open lines or links, which enclose nothing, were left out": left_out,
        "closed lines were left out, since it has polygons": counts[Drawn.LOOP] * (wanted is Drawn.POLYGON),
        "lines that end where they began, or nearly, were taken as the area": counts[Drawn.LOOP]
        * (wanted is Drawn.LOOP),
    }
    notes = _counted(name, layers, said)
    if filled > 1:
        notes.append(f"{name} has {filled} layers of polygons, and all were used.")
    if any(layer.fences(Fence.EXCLUSION) for layer in layers):
        notes.append(f"The exclusion fences in {name} are no-fly zones, and are not watched.")
    if any(layer.fences(Fence.INCLUSION) for layer in layers):
        notes.append(
            f"The inclusion fence in {name} is the area. To keep drones inside it, give it as --no-fly too."
        )
    return notes


def _counted(name: str, layers: Sequence[Layer], counts: dict[str, int]) -> list[str]:
    counts = {
        **counts,
        "empty shapes were skipped": sum(layer.shapes.empty for layer in layers),
        "outlines that cross themselves were repaired, keeping all that they go round": sum(
            layer.repaired for layer in layers
        ),
    }
    return [f"In {name}, {what} ({count})." for what, count in counts.items() if count]


class ZoneLayer(NamedTuple):
    """The zones of one layer, in the coordinates of its CRS."""

    layer: Layer
    by_floor: dict[Floor, list[BaseGeometry]]
    inclusions: list[BaseGeometry]
    """All that is outside any of these is a zone."""


def choose_zones(
    name: str, layers: Sequence[Layer], radius_m: float | None
) -> tuple[list[ZoneLayer], list[str]]:
    """Every shape becomes a zone, or the file is refused. Points and open lines get `radius_m`."""
    if unread := [what for layer in layers for what in layer.shapes.unread]:
        raise InputError(
            f"{name} has {unread[0]}, which may stand for a zone but cannot be read as one. Save the zones "
            "themselves as polygons in one file, with nothing else in it."
        )
    found, widened, labels = [], 0, 0
    for layer in layers:
        by_floor: dict[Floor, list[BaseGeometry]] = defaultdict(list)
        for part in layer.parts:
            if part.drawn is not Drawn.MARK and part.fence is not Fence.INCLUSION:
                by_floor[part.attributes.floor].append(part.geometry)
        marks = [part for part in layer.parts if part.drawn is Drawn.MARK]
        bare = list(_bare_marks(name, layer, marks, radius_m))
        labels += len(marks) - len(bare)
        for mark, zone in zip(bare, _widened(name, layer, bare, radius_m), strict=True):
            by_floor[mark.attributes.floor].append(zone)
            widened += 1
        found.append(ZoneLayer(layer, dict(by_floor), layer.fences(Fence.INCLUSION)))
    if not any(zones.by_floor or zones.inclusions for zones in found):
        raise InputError(f"{name} has no polygon. Draw each zone as a closed polygon and save it again.")
    parts = [part for layer in layers for part in layer.parts]
    said = {
        "lines that end where they began, or nearly, were taken as zones": sum(
            part.drawn is Drawn.LOOP for part in parts
        ),
        f"points and open lines were widened into zones by {radius_m or 0:g} m": widened,
        "points and lines that lie inside its zones were taken as labels": labels,
        "all that is outside the inclusion fences is a no-fly zone": sum(
            len(zones.inclusions) for zones in found
        ),
        "the cells of an FAA grid are ceilings, though flying under one still needs an authorisation": sum(
            part.attributes.is_faa_cell for part in parts
        ),
    }
    own = sorted({note for layer in layers for note in layer.shapes.zone_notes})
    return found, _counted(name, layers, said) + [f"In {name}, {note}." for note in own]


def _bare_marks(name: str, layer: Layer, marks: Sequence[Part], radius_m: float | None) -> Iterator[Part]:
    """Those that need a radius. With none to give, one inside a zone that is as low bans nothing more."""
    zones = [
        part for part in layer.parts if part.drawn is not Drawn.MARK and part.fence is not Fence.INCLUSION
    ]
    tree = shapely.STRtree([zone.geometry for zone in zones] if marks else [])
    for mark in marks:
        if math.isnan(mark.attributes.radius_m):
            raise InputError(
                f"In {name}, the radius of {_in_words(mark)} is not a length with a known unit. Give it as "
                "radius_m, or with its unit, such as '0.5 NM'."
            )
        if mark.fence is Fence.INCLUSION:
            raise InputError(f"In {name}, an inclusion fence encloses nothing. Draw it again, or delete it.")
        floors = (zones[index].attributes.floor for index in tree.query(mark.geometry, "covered_by"))
        if radius_m or not any(not floor.height_m or floor == mark.attributes.floor for floor in floors):
            yield mark


def _widened(name: str, layer: Layer, marks: Sequence[Part], radius_m: float | None) -> list[BaseGeometry]:
    if not marks:
        return []
    if not radius_m:
        more = f", and {len(marks) - 1:,} more like it" if len(marks) > 1 else ""
        raise InputError(
            f"{name} has {_in_words(marks[0])}, which encloses nothing{more}. No part of a no-fly file is "
            "left out. Draw it as a polygon or delete it, or set area.no_fly_radius_m to keep that far from "
            "every point and line."
        )
    points: list[Floats] = [shapely.get_coordinates(mark.geometry) for mark in marks]
    try:
        if CIRCLE_VERTICES * sum(map(len, points)) > MAX_AREA_VERTICES:
            raise ValueError(f"widened, it has more vertices than the limit of {MAX_AREA_VERTICES:,}")
        return [layer.circles.around(line, radius_m) for line in points]
    except (ValueError, shapely.errors.ShapelyError) as error:
        raise unreadable(name, error) from error


def _in_words(mark: Part) -> str:
    x, y = shapely.get_coordinates(mark.geometry)[0]
    called = f" named {shown(mark.attributes.name)}" if mark.attributes.name else ""
    return (
        f"{f'an open line{called} from' if mark.geometry.length else f'a point{called} at'} {x:.8g}, {y:.8g}"
    )

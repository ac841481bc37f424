"""The layers of a no-fly file as zones: all of it, or a refusal."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.errors import InputError
from drone_fleet_planner.geometry import Floats
from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.areas.attributes import Floor
from drone_fleet_planner.terrain.areas.layers import Drawn, Layer, Part, counted_notes, unreadable
from drone_fleet_planner.terrain.areas.shapes import CIRCLE_VERTICES, Fence
from drone_fleet_planner.terrain.limits import MAX_AREA_VERTICES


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
    return found, counted_notes(name, layers, said) + [f"In {name}, {note}." for note in own]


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

"""The layers of a no-fly file as zones: all of it, or a refusal."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.scenario.refusals import ambiguous, bad_file, bad_request, refusal
from drone_fleet_planner.terrain.areas.fences import Fence
from drone_fleet_planner.terrain.areas.floors import Floor
from drone_fleet_planner.terrain.areas.layers import Drawn, Layer, Part, counted_notes
from drone_fleet_planner.terrain.areas.shapes import Shape, Shapes
from drone_fleet_planner.terrain.areas.widening import in_words, margins


class ZoneLayer(NamedTuple):
    """The zones of one layer, in the coordinates of its CRS."""

    layer: Layer
    by_floor: dict[Floor, list[BaseGeometry]]
    inclusions: list[BaseGeometry]
    """All that is outside any of these is a zone."""


def choose_zones(name: str, layers: Sequence[Layer], radius_m: float) -> tuple[list[ZoneLayer], list[str]]:
    """Every shape becomes a zone, or the file is refused. Points and lines get at least `radius_m`."""
    _refuse_unread(name, layers)
    found, widened, labels = [], 0, 0
    for layer in layers:
        grown = margins(name, layer, radius_m)
        zones = [part for part in layer.parts if part.drawn is not Drawn.MARK and part.fence.bans_inside]
        zones += [Part(margin, Drawn.POLYGON, shape.attributes) for shape, margin in grown]
        widened += len(grown)
        labels += _count_labels(name, layer, zones, radius_m)
        by_floor: dict[Floor, list[BaseGeometry]] = defaultdict(list)
        for zone in zones:
            by_floor[zone.attributes.floor].append(zone.geometry)
        if (inclusions := _inclusions(name, layer)) or by_floor:
            found.append(ZoneLayer(layer, by_floor, inclusions))
    if not found:
        raise bad_file(
            name, f"{name} has no polygon.", "Draw each zone as a closed polygon and save it again."
        )
    parts = [part for layer in layers for part in layer.parts]
    loops = sum(part.drawn is Drawn.LOOP for part in parts)
    fences = sum(len(zones.inclusions) for zones in found)
    cells = sum(part.attributes.is_faa_cell for part in parts)
    least = f", or by {radius_m:g} m for a point or a line if that is more" if radius_m else ""
    said = {
        "lines that end where they began, or nearly, were taken as zones": loops,
        f"shapes were widened by their radius, buffer or width{least}": widened,
        "points and lines that lie inside its zones were taken as labels": labels,
        "all that is outside the inclusion fences is a no-fly zone": fences,
        "survey patterns were not taken as zones": sum(part.fence is Fence.SURVEY for part in parts),
        "the cells of an FAA grid are ceilings, though flying under one still needs an authorisation": cells,
    }
    own = sorted({words for layer in layers for words in layer.shapes.zone_notes})
    return found, counted_notes(name, layers, said) + [f"In {name}, {words}." for words in own]


def binding_fences(name: str, layers: Sequence[Layer]) -> list[Layer]:
    """What of an area file limits flight too: its exclusions, and DJI's flight areas."""
    binding, fences = (Fence.EXCLUSION, Fence.FLIGHT_AREA), []
    for layer in (layer for layer in layers if any(part.fence in binding for part in layer.parts)):
        found = [one for one in layer.shapes.found if one.attributes.fence in binding or one.attributes.doubt]
        fences.append(Layer(name, Shapes(layer.shapes.format, found=found), layer.crs, layer.unit_m))
        fences[-1].repaired = 0  # The area's own notes say so.
    return fences


def no_overlap(count: int, names: Sequence[str]) -> InputError:
    cause = (
        f"The {count} inclusion fences in {' and '.join(names)} do not overlap. An autopilot keeps a "
        "drone inside all of them at once, so there is nowhere to fly."
    )
    return refusal(Kind.AIRSPACE, names[0], cause, "Keep one, or draw one fence round them all.")


def _refuse_unread(name: str, layers: Sequence[Layer]) -> None:
    if unread := [what for layer in layers for what in layer.shapes.unread]:
        named = ", ".join(unread[:3])
        more = f", and {len(unread) - 3:,} more" if len(unread) > 3 else ""
        cause = f"{name} has {named}{more}, which may stand for a zone but cannot be read as one."
        cure = "Convert such zones to polygons in GeoJSON or KML, and take out whatever is not a zone."
        raise bad_file(name, cause, cure)
    if any(layer.shapes.lacks_table for layer in layers):
        cause = f"A Shapefile of {name} has no .dbf, which holds any floors, radii and buffers of its zones."
        raise bad_file(name, cause, "Put the .dbf beside the .shp, or export the layer again.")
    if any({part.fence for part in layer.parts} == {Fence.SURVEY} for layer in layers):
        cure = "Give that as <area.file>, or draw the zones as exclusion fences."
        raise bad_request(name, f"{name} has a plan with a survey but no geofence.", cure)


def _inclusions(name: str, layer: Layer) -> list[BaseGeometry]:
    inclusions = layer.fences(Fence.INCLUSION)
    if flight_areas := layer.fences(Fence.FLIGHT_AREA):
        inclusions.append(shapely.union_all(flight_areas))
    if len(inclusions) > 1 and not shapely.intersection_all(inclusions).area:
        raise no_overlap(len(inclusions), [name])
    return inclusions


def _count_labels(name: str, layer: Layer, zones: Sequence[Part], radius_m: float) -> int:
    """A point or a line with no size bans nothing more inside a zone that is as low. Others are refused."""
    marks = [part for part in layer.parts if part.drawn is Drawn.MARK and part.fence is not Fence.SURVEY]
    if any(mark.fence.keeps_in for mark in marks):
        raise bad_file(
            name, f"In {name}, an inclusion fence encloses nothing.", "Draw it again, or delete it."
        )
    bare = [] if radius_m else marks
    tree = shapely.STRtree([zone.geometry for zone in zones] if bare else [])
    lost = []
    for mark in bare:
        floors = (zones[index].attributes.floor for index in tree.query(mark.geometry, "covered_by"))
        if not any(not floor.height_m or floor == mark.attributes.floor for floor in floors):
            lost.append(Shape([shapely.get_coordinates(mark.geometry)], mark.attributes))
    if lost:
        more = f", and {len(lost) - 1:,} more like it" if len(lost) > 1 else ""
        raise ambiguous(
            name,
            f"{name} has {in_words(lost[0])}, which encloses nothing{more}. No part of a no-fly file is "
            "left out.",
            "Draw it as a polygon or delete it, or set <area.no_fly_radius_m> to keep that far from every "
            "point and line.",
        )
    return sum(all(size.measure.is_doubtful for size in mark.attributes.sizes) for mark in bare)

"""What is understood of an area or a no-fly file with no terrain at hand, as labelled lines."""

from collections.abc import Sequence

import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.camera.estimates import fleet_estimate
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.scenario.refusals import ambiguous, bad_file
from drone_fleet_planner.scenario.site import AreaSettings
from drone_fleet_planner.terrain.areas.fences import Fence
from drone_fleet_planner.terrain.areas.files import read_shapes
from drone_fleet_planner.terrain.areas.floors import FROM_THE_GROUND, Floor
from drone_fleet_planner.terrain.areas.layers import Layer, choose_area
from drone_fleet_planner.terrain.areas.projection import all_fit_degrees, bounds_in_words, declared_crs
from drone_fleet_planner.terrain.areas.shapes import polygons_in, tidy
from drone_fleet_planner.terrain.areas.zone_layers import choose_zones
from drone_fleet_planner.terrain.frame import frame_at
from drone_fleet_planner.terrain.georeference import WGS84, invert_affine
from drone_fleet_planner.terrain.readers.coordinates import crs_title, fits_degrees
from drone_fleet_planner.terrain.resampling import moved, mover, turned_near, under_affine

Lines = list[tuple[str, str]]
_FLOORS_NAMED = 12
_SWAPPED = "unknown: latitude and longitude look swapped"


def area_in_degrees(name: str, settings: AreaSettings) -> BaseGeometry:
    """In WGS 84, longitude first. Across the 180th meridian, longitudes run on past it."""
    parts = []
    for layer, polygons in choose_area(name, _layers(name, settings))[0].items():
        shape = _in_one_piece(polygons, layer.crs)
        if layer.crs is None:
            cure = "Put longitude first." if _looks_swapped(shape) else "Set <area.crs>."
            why = _SWAPPED if _looks_swapped(shape) else "unknown"
            raise ambiguous(name, f"{name} has no place on the Earth. Its CRS is {why}.", cure)
        parts += polygons_in(_in_degrees(shape, layer.crs, name))
    return _in_one_piece(parts, CRS(WGS84))


def describe_area(name: str, scenario: Scenario) -> Lines:
    """A file that has floors is likely to be meant for zones, so those are shown too."""
    layers = _layers(name, scenario.area)
    if {part.fence for layer in layers for part in layer.parts} == {Fence.EXCLUSION}:
        return describe_zones(name, scenario)
    (area, notes), lines = choose_area(name, layers), []
    for layer, polygons in area.items():
        extent, area_m2 = _extent(name, polygons, layer.crs)
        lines += [("Area", f"{name} ({layer.shapes.format})"), *extent]
        lines += [("Fleet", fleet_estimate(area_m2, scenario))] if area_m2 else []
        floors = {part.attributes.floor for part in layer.parts}
        lines += _floor_lines(floors, "As zones") if floors != {FROM_THE_GROUND} else []
    return lines + [("Note", note) for note in notes]


def describe_zones(name: str, scenario: Scenario) -> Lines:
    found, notes = choose_zones(name, _layers(name, scenario.area), scenario.area.no_fly_radius_m or 0.0)
    lines: Lines = []
    for layer, by_floor, inclusions in found:
        shapes = [shape for group in by_floor.values() for shape in group] or inclusions
        lines += [("No-fly", f"{name} ({layer.shapes.format})"), *_extent(name, shapes, layer.crs)[0]]
        lines += _floor_lines(set(by_floor), "Banned") if by_floor else []
    return lines + [("Note", note) for note in notes]


def _floor_lines(floors: set[Floor], label: str) -> Lines:
    ordered = sorted(floors, key=lambda floor: (floor.height_m, floor.datum.value))
    more = f"; and {len(ordered) - _FLOORS_NAMED} more" if len(ordered) > _FLOORS_NAMED else ""
    return [(label, "; ".join(floor.in_words for floor in ordered[:_FLOORS_NAMED]) + more)]


def _layers(name: str, settings: AreaSettings) -> list[Layer]:
    """A layer has no CRS if it names none and is not in degrees."""
    layers = []
    for shapes in read_shapes(name):
        crs = declared_crs(shapes, settings) or CRS(WGS84)
        is_placed = not crs.is_geographic or all_fit_degrees(shapes.bounds)
        layers.append(Layer(name, shapes, crs if is_placed else None))
    return layers


def _in_one_piece(shapes: Sequence[BaseGeometry], crs: CRS | None) -> BaseGeometry:
    """GeoJSON cuts a shape at the 180th meridian, and leaves its halves a whole turn apart."""
    whole = tidy(shapely.union_all(shapes))
    if crs is None or not crs.is_geographic or whole.bounds[2] - whole.bounds[0] <= 180:
        return whole
    parts = polygons_in(whole)
    turned = [turned_near(part, parts[0].centroid.x) for part in parts]
    return tidy(shapely.union_all(shapely.make_valid(turned)))


def _in_degrees(shape: BaseGeometry, crs: CRS, name: str) -> BaseGeometry:
    try:
        middle = moved(shape.centroid, mover(crs, CRS(WGS84)))
        in_degrees = moved(shape, mover(crs, CRS(WGS84), middle.x))
    except (ProjError, shapely.errors.ShapelyError):
        in_degrees = shapely.Polygon()
    if not fits_degrees(in_degrees.bounds):
        cause = f"The coordinates in {name} are no place on the Earth in {crs_title(crs)}."
        raise bad_file(name, cause, "Export it in WGS 84.")
    return in_degrees


def _looks_swapped(shape: BaseGeometry) -> bool:
    west, south, east, north = shape.bounds
    return fits_degrees((south, west, north, east))


def _extent(name: str, shapes: Sequence[BaseGeometry], crs: CRS | None) -> tuple[Lines, float]:
    """With the area in m², which is 0 where there is no CRS."""
    shape = _in_one_piece(shapes, crs)
    parts = polygons_in(shape)
    lines = [("Polygons", f"{len(parts)}, with {sum(len(part.interiors) for part in parts)} holes")]
    if crs is None:
        west, south, east, north = shape.bounds
        spans = f"x {west:.10g} to {east:.10g} and y {south:.10g} to {north:.10g}"
        why = _SWAPPED if _looks_swapped(shape) else "unknown; set area.crs"
        return [*lines, ("CRS", why), ("Spans", spans)], 0.0
    spans, middle = bounds_in_words(_in_degrees(shape, crs, name)), shape.envelope.centroid
    in_metres = under_affine(shape, invert_affine(frame_at(crs, middle.x, middle.y).map_to_crs))
    west, south, east, north = in_metres.bounds
    size = f"{size_in_words(east - west, north - south)}; {in_metres.area / 1e6:,.4g} km² inside"
    lines += [("Size", size), ("CRS", crs_title(crs)), ("Spans", spans), *centre_line(middle, crs)]
    return lines, in_metres.area


def size_in_words(width_m: float, height_m: float) -> str:
    digits = 3 if max(width_m, height_m) < 1000 else 2
    return f"{width_m / 1000:.{digits}f} × {height_m / 1000:.{digits}f} km"


def centre_line(point: shapely.Point, crs: CRS | None) -> Lines:
    """In the form that `area.centre` takes."""
    if crs is None:
        return [("Centre", f"{point.x:.0f}, {point.y:.0f}")]
    in_degrees = moved(point, mover(crs, CRS(WGS84)))
    return [("Centre", f"{in_degrees.y:.5f}, {in_degrees.x:.5f}")]

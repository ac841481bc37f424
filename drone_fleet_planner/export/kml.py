"""A plan as KML 2.2, whose absolute altitudes are above sea level as ours are."""

from pathlib import Path
from xml.etree.ElementTree import Element

from shapely import MultiPolygon, Point
from shapely.geometry.base import BaseGeometry

from drone_fleet_planner.export.gis.features import Feature, plan_features
from drone_fleet_planner.export.output.folder import Destination, exporting
from drone_fleet_planner.export.output.markup import add, add_each, xml_text
from drone_fleet_planner.records.plan import Plan

# For each kind: its folder, and its line and fill colours as alpha, blue, green, red.
LAYERS = {
    "station": ("Stations", "ffe9b456", "00000000"),
    "launch": ("Launch point", "ff42e4f0", "00000000"),
    "pad": ("Pads and return heights", "ffffffff", "00000000"),
    "tour": ("Tours", "ffb27200", "00000000"),
    "leg": ("Legs of tours", "ff42e4f0", "00000000"),
    "lane": ("Lanes", "ffffffff", "00000000"),
    "link": ("Radio links", "ff009fe6", "00000000"),
    "area": ("Area", "ffffffff", "00000000"),
    "footprint": ("Ground seen", "ffe9b456", "40b27200"),
    "view": ("Views", "ff42e4f0", "4042e4f0"),
    "unseen": ("Unseen ground", "ff005ed5", "b0005ed5"),
    "no_fly": ("No-fly zones", "ffa779cc", "706e1a5b"),
    "ceiling": ("Zones with a floor", "ffa779cc", "286e1a5b"),
}
TOUR_COLOURS = ("ffb27200", "ff009fe6", "ff648a00", "ffa779cc", "ffe9b456", "ffa03b5e")
"""Taken by the drones in turn."""
START_HIDDEN = ("view", "leg")
"""All at once they would bury the map, so each is there to be ticked."""


def write_kml(plan: Plan, folder: Destination) -> Path:
    features = plan_features(plan, "KML")
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    add(document, "name", plan.title)
    if plan.credit:
        add(document, "description", plan.credit)
    for name, feature in {_style_name(feature): feature for feature in features}.items():
        (_, line, fill), width = LAYERS[feature.kind], 2
        if feature.kind == "tour":
            line, width = TOUR_COLOURS[feature.properties["drone"] % len(TOUR_COLOURS)], 4
        style = add(document, "Style", id=name)
        add(style, "IconStyle/color", line)
        add_each(add(style, "LineStyle"), color=line, width=width)
        add(style, "PolyStyle/color", fill)
    for kind, (name, _, _) in LAYERS.items():
        if members := [feature for feature in features if feature.kind == kind]:
            layer = add(document, "Folder")
            add(layer, "name", name)
            for feature in members:
                _add_placemark(layer, feature)
    with exporting(plan, folder) as export:
        return export.add("plan.kml", xml_text(root, export.stamp))


def _style_name(feature: Feature) -> str:
    return f"tour_{feature.properties['drone']}" if feature.kind == "tour" else feature.kind


def _add_placemark(layer: Element, feature: Feature) -> None:
    placemark = add(layer, "Placemark")
    add(placemark, "name", feature.name)
    if feature.kind in START_HIDDEN:
        add(placemark, "visibility", 0)
    add(placemark, "styleUrl", f"#{_style_name(feature)}")
    facts = add(placemark, "ExtendedData")
    for key, value in feature.properties.items():
        if value is not None:
            add(add(facts, "Data", name=key), "value", value)
    shape = feature.geometry
    if shape.is_empty:
        return
    if isinstance(shape, MultiPolygon):
        _add_polygons(add(placemark, "MultiGeometry"), shape)
    else:
        element = add(placemark, shape.geom_type)
        add_each(element, extrude=int(isinstance(shape, Point)), altitudeMode="absolute")
        add(element, "coordinates", _coordinates(shape))


def _add_polygons(parent: Element, shape: MultiPolygon) -> None:
    for polygon in shape.geoms:
        element = add(parent, "Polygon")
        add(element, "tessellate", 1)
        add(element, "outerBoundaryIs/LinearRing/coordinates", _coordinates(polygon.exterior))
        for hole in polygon.interiors:
            add(element, "innerBoundaryIs/LinearRing/coordinates", _coordinates(hole))


def _coordinates(shape: BaseGeometry) -> str:
    return " ".join(",".join(f"{value:.8f}".rstrip("0").rstrip(".") for value in at) for at in shape.coords)

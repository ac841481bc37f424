"""The shapes of a KML file. Functions raise ValueError with what is wrong."""

import re
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from pyproj import CRS

from drone_fleet_planner.scenario.text import parse_number, shown
from drone_fleet_planner.terrain.areas.attributes import (
    FROM_THE_GROUND,
    NOT_UNDERSTOOD,
    Attributes,
    attributes_of,
)
from drone_fleet_planner.terrain.areas.shapes import Ring, Shapes
from drone_fleet_planner.terrain.areas.xml_tree import LINE, text_of
from drone_fleet_planner.terrain.georeference import WGS84

KML_ROOTS = ("kml", "document", "folder", "placemark", "multigeometry", "polygon")
_UNREAD = {"groundoverlay": "a picture laid on the ground", "model": "a 3D model"}


def read_kml(root: Element) -> Shapes:
    shapes = Shapes("KML", CRS(WGS84))
    _add(shapes, root, Attributes())
    for element in (element for element in root.iter() if element.tag in ("href", "description", "text")):
        shown_files = [text_of(element), *re.findall(r"""src=["']([^"']+)""", text_of(element))]
        shapes.icons |= {re.split(r"[\\/]", unquote(address))[-1].lower() for address in shown_files}
    return shapes


def _add(shapes: Shapes, element: Element, attributes: Attributes) -> None:
    if element.tag == "placemark":
        _add_placemark(shapes, element)
    elif element.tag in ("polygon", "linearring"):
        _add_polygon(shapes, element, attributes)
    elif element.tag == "coordinates":
        shapes.add_line(_points(element), attributes)
    elif element.tag == "track":
        fixes = [_point(text_of(fix).replace(" ", ","), fix) for fix in element.iter("coord") if text_of(fix)]
        shapes.add_line(fixes, attributes)
    elif element.tag == "networklink":
        shapes.links.append(text_of(element.find(".//href")))
    elif element.tag in _UNREAD:
        shapes.unread.append(f"{_UNREAD[element.tag]} (line {element.get(LINE)})")
    else:
        for inner in element:
            _add(shapes, inner, attributes)


def _add_placemark(shapes: Shapes, placemark: Element) -> None:
    attributes = attributes_of(_table(placemark), {"name": text_of(placemark.find("name"))})
    before = (len(shapes.found), shapes.empty, len(shapes.unread))
    for inner in placemark:
        _add(shapes, inner, attributes)
    if before != (len(shapes.found), shapes.empty, len(shapes.unread)):
        return
    if text_of(placemark.find("address")):
        shapes.unread.append(f"an address with no coordinates (line {placemark.get(LINE)})")
    else:
        shapes.empty += 1


def _table(placemark: Element) -> dict[str, str]:
    table = {"description": placemark.findtext("description", "")}
    table |= {data.tag: text_of(data) for data in placemark.iterfind("extendeddata/*") if not len(data)}
    table |= {data.get("name", ""): text_of(data.find("value")) for data in placemark.iter("data")}
    return table | {data.get("name", ""): text_of(data) for data in placemark.iter("simpledata")}


def _add_polygon(shapes: Shapes, polygon: Element, attributes: Attributes) -> None:
    inner = [ring for boundary in polygon.iter("innerboundaryis") for ring in boundary.iter("coordinates")]
    known = set(inner)
    outlines = [_points(ring) for ring in polygon.iter("coordinates") if ring not in known]
    if not (outlines or inner) and any(text_of(ring) for ring in polygon.iter("poslist")):
        raise ValueError(f"near line {polygon.get(LINE)}, a polygon is written as GML")
    is_aloft = text_of(polygon.find("altitudemode")).lower() in ("absolute", "relativetoground")
    if is_aloft and text_of(polygon.find("extrude")) != "1" and attributes.floor == FROM_THE_GROUND:
        attributes = attributes._replace(floor=NOT_UNDERSTOOD)  # it may be a zone's floor, or its top
    # A second outline inside the first is not a hole in it.
    shapes.add_polygon([*outlines[:1], *map(_points, inner)], attributes)
    for outline in outlines[1:]:
        shapes.add_polygon([outline], attributes)


def _points(coordinates: Element) -> Ring:
    return [_point(word, coordinates) for word in re.sub(r" ?, ?", ",", text_of(coordinates)).split()]


def _point(word: str, element: Element) -> list[float]:
    try:
        point = [parse_number(number, ".") for number in word.rstrip(",").split(",")]
    except ValueError:
        point = []
    if len(point) not in (2, 3):
        raise ValueError(
            f"near line {element.get(LINE)}, {shown(word)} is not longitude,latitude with a point as the "
            "decimal mark"
        )
    return point

"""KML and GPX. Raises ValueError with what is wrong.

GDAL's readers of these lose zones in silence: they keep one geometry of a placemark, drop attributes that
have no schema and Garmin's alarm circles, and read `46,5` as 46. So this walks the XML itself.
"""

import re
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
from pyproj import CRS

from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.scenario.text import parse_number, shown
from drone_fleet_planner.terrain.areas.attributes import Attributes, attributes_of
from drone_fleet_planner.terrain.areas.floors import FROM_THE_GROUND, NOT_UNDERSTOOD
from drone_fleet_planner.terrain.areas.outlines import is_loop, unwrapped
from drone_fleet_planner.terrain.areas.shapes import ContentError, Shapes
from drone_fleet_planner.terrain.georeference import WGS84
from drone_fleet_planner.terrain.limits import MAX_XML_NESTING

_LINE = "#line"
"""The attribute that holds an element's line number."""
_KML_ROOTS = ("kml", "document", "folder", "placemark", "multigeometry", "polygon")
_KML_UNREAD = {"groundoverlay": "a picture laid on the ground", "model": "a 3D model"}


def read_xml(text: str) -> Shapes | None:
    """None for XML that holds no map."""
    root = _parse(text)
    if root.tag == "gpx":
        return _read_gpx(root)
    if root.tag in _KML_ROOTS:
        return _read_kml(root)
    is_spatial = any(inner.tag in ("poslist", "pos", "coordinates") for inner in root.iter())
    if is_spatial and "metadata" not in root.tag:
        raise ValueError("it is GML or AIXM, which must be converted to GeoJSON")
    return None


def _parse(text: str) -> Element:
    """Names are in lower case and have no prefix, since many programs use ones that they never declare."""
    if "<!ENTITY" in text:
        raise ValueError("it declares XML entities, which a map has no use for")
    # The text is decoded already, and a bare & in a name is no reason to refuse the coordinates.
    text = re.sub(r"(?i)^(\s*)<\?xml[^>]*>", r"\1", text).replace("&nbsp;", " ")
    text = re.sub(r"&(?!#[0-9]+;|#x[0-9a-fA-F]+;|(amp|lt|gt|quot|apos);)", "&amp;", text)
    parser, builder, open_tags = expat.ParserCreate(), TreeBuilder(), []

    def start(name: str, attributes: dict[str, str]) -> None:
        open_tags.append(name.rpartition(":")[2].lower())
        if len(open_tags) > MAX_XML_NESTING:
            raise ContentError(f"it nests more than {MAX_XML_NESTING} deep", Kind.PAST_LIMIT)
        named = {key.lower(): value for key, value in attributes.items()}
        builder.start(open_tags[-1], {**named, _LINE: str(parser.CurrentLineNumber)})

    parser.StartElementHandler, parser.CharacterDataHandler = start, builder.data
    parser.EndElementHandler = lambda _: builder.end(open_tags.pop())
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        what = f"line {error.lineno} is not XML ({expat.ErrorString(error.code)})"
        raise ContentError(what, line=error.lineno) from error
    return builder.close()


def _text(element: Element | None) -> str:
    return "" if element is None else " ".join(" ".join(element.itertext()).split())


def _wrong_at(element: Element, what: str) -> ContentError:
    return ContentError(f"near line {element.get(_LINE)}, {what}", line=int(element.attrib[_LINE]))


def _read_kml(root: Element) -> Shapes:
    shapes = Shapes("KML", CRS(WGS84))
    _add_kml(shapes, root, Attributes())
    for text in (_text(element) for element in root.iter() if element.tag in ("href", "description", "text")):
        addresses = [text, *re.findall(r"""src=["']([^"']+)""", text)]
        shapes.icons |= {re.split(r"[\\/]", unquote(address))[-1].lower() for address in addresses}
    return shapes


def _add_kml(shapes: Shapes, element: Element, attributes: Attributes) -> None:
    if element.tag == "placemark":
        _add_placemark(shapes, element)
    elif element.tag in ("polygon", "linearring"):
        _add_polygon(shapes, element, attributes)
    elif element.tag == "coordinates":
        shapes.add_line(_corners(element), attributes)
    elif element.tag == "track":
        fixes = [_corner(_text(fix).replace(" ", ","), fix) for fix in element.iter("coord") if _text(fix)]
        shapes.add_line(fixes, attributes)
    elif element.tag == "networklink":
        shapes.links.append(_text(element.find(".//href")))
    elif element.tag in _KML_UNREAD:
        shapes.unread.append(f"{_KML_UNREAD[element.tag]} (line {element.get(_LINE)})")
    else:
        for inner in element:
            _add_kml(shapes, inner, attributes)


def _add_placemark(shapes: Shapes, placemark: Element) -> None:
    table = {"description": placemark.findtext("description", "")}
    table |= {data.tag: _text(data) for data in placemark.iterfind("extendeddata/*") if not len(data)}
    table |= {data.get("name", ""): _text(data.find("value")) for data in placemark.iter("data")}
    table |= {data.get("name", ""): _text(data) for data in placemark.iter("simpledata")}
    attributes = attributes_of(table, {"name": _text(placemark.find("name"))})
    before = (len(shapes.found), shapes.empty, len(shapes.unread))
    for inner in placemark:
        _add_kml(shapes, inner, attributes)
    if before != (len(shapes.found), shapes.empty, len(shapes.unread)):
        return
    if _text(placemark.find("address")):
        shapes.unread.append(f"an address with no coordinates (line {placemark.get(_LINE)})")
    else:
        shapes.empty += 1


def _add_polygon(shapes: Shapes, polygon: Element, attributes: Attributes) -> None:
    holes = {
        ring: _corners(ring) for side in polygon.iter("innerboundaryis") for ring in side.iter("coordinates")
    }
    outlines = [_corners(ring) for ring in polygon.iter("coordinates") if ring not in holes]
    if not (outlines or holes) and any(_text(ring) for ring in polygon.iter("poslist")):
        raise _wrong_at(polygon, "a polygon is written as GML")
    is_aloft = _text(polygon.find("altitudemode")).lower() in ("absolute", "relativetoground")
    if is_aloft and _text(polygon.find("extrude")) != "1" and attributes.floor == FROM_THE_GROUND:
        attributes = attributes._replace(floor=NOT_UNDERSTOOD)  # it may be a zone's floor, or its top
    # A second outline inside the first is not a hole in it.
    shapes.add_polygon([*outlines[:1], *holes.values()], attributes)
    for outline in outlines[1:]:
        shapes.add_polygon([outline], attributes)


def _corners(coordinates: Element) -> list[list[float]]:
    return [_corner(word, coordinates) for word in re.sub(r" ?, ?", ",", _text(coordinates)).split()]


def _corner(word: str, element: Element) -> list[float]:
    try:
        point = [parse_number(number, ".") for number in word.rstrip(",").split(",")]
    except ValueError:
        point = []
    if len(point) not in (2, 3):
        raise _wrong_at(element, f"{shown(word)} is not longitude,latitude with a point as the decimal mark")
    return point


def _read_gpx(root: Element) -> Shapes:
    shapes = Shapes("GPX", CRS(WGS84))
    for element in (element for element in root.iter() if element.tag in ("wpt", "rte", "trk")):
        table = {leaf.tag: _text(leaf) for leaf in element.iterfind("extensions//*") if not len(leaf)}
        # A width is that of the pen, and a proximity is Garmin's alarm circle, in metres.
        table = {key: value for key, value in table.items() if key not in ("width", "proximity")}
        remarks = {tag: element.findtext(tag) for tag in ("cmt", "desc")}
        attributes = attributes_of(remarks, table, {"name": _text(element.find("name"))})
        if element.tag == "wpt":
            radius_m = max(
                [attributes.radius_m, *(_number(_text(at), at) for at in element.iter("proximity"))]
            )
            shapes.add_line([_place(element)], attributes._replace(radius_m=radius_m))
        elif element.tag == "rte":
            # Between a route's own points, Garmin's programs list the bends of the road as `rpt`.
            shapes.add_line([_place(at) for at in element.iter() if at.tag in ("rtept", "rpt")], attributes)
        else:
            for line in _track_lines(element):
                shapes.add_line(line, attributes)
    return shapes


def _track_lines(track: Element) -> list[list[tuple[float, float]]]:
    """A receiver starts a new segment whenever it loses its fix, so those that are no loops are joined."""
    loops, rest = [], []
    for parent in track.iter():
        points = [_place(point) for point in parent.findall("trkpt")]
        if points and is_loop(unwrapped([np.array(points)], False)[0]):
            loops.append(points)
        else:
            rest += points
    return [*loops, rest] if rest or not loops else loops


def _place(point: Element) -> tuple[float, float]:
    return _number(point.get("lon", ""), point), _number(point.get("lat", ""), point)


def _number(text: str, element: Element) -> float:
    try:
        return parse_number(text.replace(",", "."), ".")
    except ValueError as error:
        raise _wrong_at(element, f"{shown(text)} {error}") from error

"""The tracks, routes and waypoints of a GPX file."""

from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS

from drone_fleet_planner.scenario.text import parse_number, shown
from drone_fleet_planner.terrain.areas.attributes import Attributes, attributes_of
from drone_fleet_planner.terrain.areas.outlines import is_loop, unwrapped
from drone_fleet_planner.terrain.areas.shapes import Shapes
from drone_fleet_planner.terrain.areas.xml_tree import LINE, text_of
from drone_fleet_planner.terrain.georeference import WGS84


def read_gpx(root: Element) -> Shapes:
    """Raises ValueError with what is wrong."""
    shapes = Shapes("GPX", CRS(WGS84))
    for element in (element for element in root.iter() if element.tag in ("wpt", "rte", "trk")):
        attributes = _attributes(element)
        if element.tag == "wpt":
            # Garmin's alarm circle round a waypoint, in metres.
            radius_m = (
                _number(text_of(alarm), alarm) if (alarm := element.find(".//proximity")) is not None else 0.0
            )
            shapes.add_line(
                [_place(element)], attributes._replace(radius_m=max(radius_m, attributes.radius_m))
            )
        elif element.tag == "rte":
            # Between a route's own points, Garmin's programs list the bends of the road as `rpt`.
            shapes.add_line([_place(at) for at in element.iter() if at.tag in ("rtept", "rpt")], attributes)
        else:
            for line in _lines(element):
                shapes.add_line(line, attributes)
    return shapes


def _attributes(element: Element) -> Attributes:
    """Among the extensions, a width is that of the pen, and a proximity has no unit to say it is metres."""
    table = {leaf.tag: text_of(leaf) for leaf in element.iterfind("extensions//*") if not len(leaf)}
    table = {key: value for key, value in table.items() if key not in ("width", "proximity")}
    remarks = {tag: element.findtext(tag) for tag in ("cmt", "desc")}
    return attributes_of(remarks, table, {"name": text_of(element.find("name"))})


def _lines(track: Element) -> list[list[tuple[float, float]]]:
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
        raise ValueError(f"near line {element.get(LINE)}, {shown(text)} {error}") from error

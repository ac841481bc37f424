"""GeoJSON, the geozones of ED-318 and ED-269, and Esri JSON: all are features that hold geometries.

GDAL reads neither geozones nor the signs that a download is incomplete. Raises ValueError with what is wrong.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from pyproj import CRS

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.text import parse_json, shown
from drone_fleet_planner.terrain.areas.attributes import attributes_of
from drone_fleet_planner.terrain.areas.shapes import Holes, Shapes, keyed, listed
from drone_fleet_planner.terrain.georeference import WGS84
from drone_fleet_planner.terrain.readers.coordinates import parse_crs

Sources = tuple[Mapping[str, Any], ...]
"""The sets of attributes that apply to an object, from the outermost in."""
_LISTS = ("features", "geometries", "uaszonelist")
_GEOMETRIES = ("point", "multipoint", "linestring", "multilinestring", "polygon", "multipolygon", "circle")
_ESRI_GEOMETRIES = ("rings", "paths", "points", "x", "xmin", "curverings", "curvepaths")
_SPATIAL = {*_LISTS, "layers", "geometry", "coordinates", "rings", "paths", "xmin", "arcs"}
_PLACING = ("geometry", "coordinates", "center", "extent", "bbox", "crs")
_STRUCTURE = (*_PLACING, "properties", "attributes", "layer")
_TOTALS = ("numbermatched", "numberreturned", "totalfeatures", "totalcount")
_ALWAYS_IN_FORCE = "every geozone is taken as a ban that is in force, whatever its kind, conditions and times"
_RADIUS_IN_METRES = "radii are taken in metres, the larger reading, though the heights are in feet"


def parse_in_lower_case(text: str) -> Any:
    """Refuses a key that stands twice, as after pasting two files together: JSON keeps only the last."""

    def members_of(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        spellings = set()
        for key, value in pairs:
            first = members.setdefault(key.strip().lower(), value)
            if first is not value and first != value and (key in spellings or isinstance(value, dict | list)):
                raise ValueError(f"it has the key {shown(key)} twice in one place")
            spellings.add(key)
        return members

    return parse_json(text, members_of)


def read_features(root: Any) -> Shapes | None:
    """Takes keys in lower case. None for JSON that holds no map."""
    shapes, items = Shapes("GeoJSON"), root if isinstance(root, list) else [root]
    if isinstance(root, dict) and "error" in root:
        raise ValueError("it is a server's error message, saved in place of the download")
    if not any(isinstance(item, dict) and item.keys() & _SPATIAL for item in items):
        return None
    for item in items:
        _add_object(shapes, item)
    return shapes


def _add_object(shapes: Shapes, item: Any, sources: Sources = ()) -> None:
    kind = str(keyed(item).get("type")).strip().lower()
    _take_crs(shapes, item)
    if isinstance(item.get("layer"), dict):
        _mark_geozones(shapes, "ED-318")
        sources = (*sources, {"uom": "m", **item["layer"]})
    lists = [key for key in _LISTS if key in item]
    if "layers" in item and not lists and "type" not in item and "geometry" not in item:
        lists = ["layers"]  # an ArcGIS server's answer for several layers at once
    if lists and (kind in _GEOMETRIES or item.get("geometry")):
        raise ValueError(f"an object has both a geometry and {lists[0]}")
    if kind in _GEOMETRIES:
        _add_geometry(shapes, kind, item, sources)
    elif lists:
        _refuse_incomplete(item, len(listed(item[lists[0]])))
        for inner in (inner for key in lists for inner in listed(item[key])):
            _add_object(shapes, inner, sources)
    elif "featureset" in item:
        _add_object(shapes, item["featureset"], sources)
    elif "horizontalprojection" in item:
        _add_volume(shapes, item, sources)
    elif kind == "feature" or "geometry" in item or "attributes" in item:
        _add_feature(shapes, item, sources)
    elif any(key in item for key in _ESRI_GEOMETRIES):
        _add_esri_geometry(shapes, item, sources)
    elif "type" in item:
        raise ValueError(f"{shown(item['type'])} is not a GeoJSON type, or lacks its members")
    else:
        raise ValueError("it has an object with no type and no geometry")


def _take_crs(shapes: Shapes, item: dict[str, Any]) -> None:
    """The `crs` member left GeoJSON in 2016, but GIS programs still write it."""
    if (reference := item.get("spatialreference")) is not None:
        code = keyed(reference).get("latestwkid") or reference.get("wkid")
        shapes.format, crs = "Esri JSON", _parsed(str(code or reference.get("wkt")), bool(code))
    elif (member := item.get("crs")) is not None:
        details = member.get("properties") if isinstance(member, dict) else None
        name = details.get("name") or details.get("code") if isinstance(details, dict) else member
        if not isinstance(name, str | int):
            raise ValueError("its crs has no name such as EPSG:32611")
        crs = _parsed(str(name))
    else:
        return
    before = shapes.crs or (CRS(WGS84) if shapes.found else crs)
    if not crs.equals(before, ignore_axis_order=True):
        raise ValueError("its shapes are in more than one CRS")
    shapes.crs = before


@lru_cache(maxsize=8)
def _parsed(name: str, is_esri_code: bool = False) -> CRS:
    for spelling in (f"EPSG:{name}", f"ESRI:{name}") if is_esri_code else (name,):
        with suppress(InputError):
            return parse_crs(spelling, "It")
    raise ValueError(f"its CRS, {shown(name)}, is not a known one such as EPSG:4326")


def _refuse_incomplete(item: dict[str, Any], count: int) -> None:
    """Map servers hand out one page at a time, and say so in these ways."""
    told = {**(item["properties"] if isinstance(item.get("properties"), dict) else {}), **item}
    links = item["links"] if isinstance(item.get("links"), list) else []
    relations = [str(link.get("rel")).lower() for link in links if isinstance(link, dict)]
    totals = [told[key] for key in _TOTALS if isinstance(told.get(key), int | float)]
    is_cut = str(told.get("exceededtransferlimit")).lower() in ("true", "1")
    # Some servers link to a next page even after the last feature.
    has_next = told.get("numbermatched") != count and "next" in relations
    if is_cut or has_next or any(total > count for total in totals):
        raise ValueError(
            f"the download says that it is incomplete, and stops at feature {count:,}; a smaller region may "
            "come whole"
        )
    if "transform" in item and "geometrytype" in item:
        raise ValueError("its coordinates are quantized for drawing")


def _add_feature(shapes: Shapes, item: dict[str, Any], sources: Sources) -> None:
    tables = [item[key] for key in ("properties", "attributes") if isinstance(item.get(key), dict)]
    sources = (*sources, _own_members(item), *tables)
    if geometry := item.get("geometry"):
        for inner in geometry if isinstance(geometry, list) else [geometry]:
            _add_object(shapes, inner, sources)
    elif _holds_coordinates(item):
        shapes.unread.append("a feature whose coordinates are not in its geometry")
    else:
        shapes.empty += 1


def _own_members(item: dict[str, Any]) -> dict[str, Any]:
    """DJI, openAIP and ED-269 put attributes beside the geometry, and not under `properties`."""
    members = {key: value for key, value in item.items() if key not in _STRUCTURE}
    if str(members.get("type")).lower() in ("feature", *_GEOMETRIES):
        del members["type"]
    return members


def _holds_coordinates(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(_holds_coordinates, value))
    return isinstance(value, dict) and any(
        (inner and key in ("coordinates", "rings", "center")) or _holds_coordinates(inner)
        for key, inner in value.items()
    )


def _add_geometry(shapes: Shapes, kind: str, item: dict[str, Any], sources: Sources) -> None:
    if "coordinates" not in item and "center" not in item:
        raise ValueError(f"a {kind} has no coordinates")
    coordinates = listed(item.get("center", item.get("coordinates")) or [])
    if not coordinates:
        shapes.empty += 1
        return
    extent = item.get("extent") if kind.endswith("point") and isinstance(item.get("extent"), dict) else None
    members = _own_members(item)
    if extent or kind == "circle" or "radius" in item:
        members.pop("radius", None)
        members["radius_m"] = radius_in_metres((extent or item).get("radius"))
    attributes = attributes_of(*sources, members)
    for part in coordinates if kind.startswith("multi") else [coordinates]:
        if kind.endswith("polygon"):
            shapes.add_polygon(part, attributes)
        else:
            shapes.add_line(part if kind.endswith("string") else [part], attributes)


def radius_in_metres(given: Any) -> float:
    radius_m = attributes_of({"radius_m": given}).radius_m
    if not radius_m > 0:
        raise ValueError(f"a circle has {shown(given)} for its radius")
    return radius_m


def _mark_geozones(shapes: Shapes, standard: str) -> None:
    shapes.format = f"{standard} geozones"
    shapes.zone_notes.add(_ALWAYS_IN_FORCE)


def _add_volume(shapes: Shapes, volume: dict[str, Any], sources: Sources) -> None:
    _mark_geozones(shapes, "ED-269")
    outline = keyed(volume["horizontalprojection"])
    # Programs that read ED-269 disagree on whether this unit holds for the radius.
    if "radius" in outline and str(volume.get("uomdimensions")).lower() == "ft":
        shapes.zone_notes.add(_RADIUS_IN_METRES)
    _add_object(shapes, outline, (*sources, volume))


def _add_esri_geometry(shapes: Shapes, item: dict[str, Any], sources: Sources) -> None:
    shapes.format, attributes = "Esri JSON", attributes_of(*sources)
    if "curverings" in item or "curvepaths" in item:
        raise ValueError("it has curves, which must be exported as straight segments")
    if "rings" in item:
        shapes.add_polygon(item["rings"], attributes, Holes.WOUND_THE_OTHER_WAY)
    elif "xmin" in item:
        west, south, east, north = (item.get(key) for key in ("xmin", "ymin", "xmax", "ymax"))
        corners = [(west, south), (east, south), (east, north), (west, north)]
        shapes.add_polygon([] if west in (None, "NaN") else [corners], attributes)
    elif "x" in item:
        shapes.add_line([] if item["x"] in (None, "NaN") else [(item["x"], item.get("y"))], attributes)
    else:
        lines = listed(item["paths"]) if "paths" in item else [[point] for point in listed(item["points"])]
        for line in lines or [[]]:
            shapes.add_line(line, attributes)

"""The geofence and surveys of a QGroundControl `.plan`. Keys are in lower case, and latitude is first."""

from typing import Any

from pyproj import CRS

from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.areas.attributes import Attributes
from drone_fleet_planner.terrain.areas.fences import Fence
from drone_fleet_planner.terrain.areas.json_features import radius_in_metres
from drone_fleet_planner.terrain.areas.shapes import Shapes, keyed, listed
from drone_fleet_planner.terrain.georeference import WGS84

_FENCE_COMMANDS = (5001, 5002, 5003, 5004)


def is_qgc_plan(root: Any) -> bool:
    return isinstance(root, dict) and ("geofence" in root or str(root.get("filetype")).lower() == "plan")


def read_qgc_plan(root: dict[str, Any]) -> Shapes:
    """Raises ValueError with what is wrong."""
    shapes, fence = Shapes("QGroundControl plan", CRS(WGS84)), keyed(root.get("geofence", {}))
    # The format's first version has one polygon, to stay inside.
    first_version = [{"inclusion": True, "polygon": fence["polygon"]}] if fence.get("polygon") else []
    for item in map(keyed, (*first_version, *listed(fence.get("polygons", [])))):
        corners = [_east_first(corner) for corner in listed(item.get("polygon"))]
        shapes.add_polygon([corners], Attributes(fence=_kind(item)))
    for item in map(keyed, listed(fence.get("circles", []))):
        circle = keyed(item.get("circle"))
        attributes = Attributes(radius_m=radius_in_metres(circle.get("radius")), fence=_kind(item))
        shapes.add_line([_east_first(circle.get("center"))], attributes)
    for item in map(keyed, listed(keyed(root.get("mission") or {}).get("items", []))):
        _add_mission_item(shapes, item)
    return shapes


def _add_mission_item(shapes: Shapes, item: dict[str, Any]) -> None:
    """A survey or a structure scan has a polygon, and a corridor scan has a line and a width."""
    if item.get("polygon"):
        shapes.add_polygon([list(map(_east_first, listed(item["polygon"])))], Attributes(fence=Fence.SURVEY))
    elif item.get("polyline"):
        corridor = Attributes(radius_m=radius_in_metres(item.get("corridorwidth")) / 2, fence=Fence.SURVEY)
        shapes.add_line(list(map(_east_first, listed(item["polyline"]))), corridor)
    elif item.get("command") in _FENCE_COMMANDS:
        shapes.unread.append("a fence among its mission items")


def _east_first(point: Any) -> Any:
    return listed(point)[:2][::-1]


def _kind(item: dict[str, Any]) -> Fence:
    if not isinstance(is_inclusion := item.get("inclusion"), bool):
        raise ValueError(f"a fence has {shown(is_inclusion)} for its inclusion, which must be true or false")
    return Fence.INCLUSION if is_inclusion else Fence.EXCLUSION

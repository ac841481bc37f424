"""The geofence of a QGroundControl `.plan`. Keys arrive in lower case, and latitude comes first."""

from typing import Any

from pyproj import CRS

from drone_fleet_planner.scenario.text import shown
from drone_fleet_planner.terrain.areas.attributes import Attributes
from drone_fleet_planner.terrain.areas.json_features import radius_in_metres
from drone_fleet_planner.terrain.areas.shapes import Fence, Shapes, keyed, listed
from drone_fleet_planner.terrain.georeference import WGS84


def is_qgc_plan(root: Any) -> bool:
    return isinstance(root, dict) and ("geofence" in root or str(root.get("filetype")).lower() == "plan")


def read_fence(root: dict[str, Any]) -> Shapes:
    """Raises ValueError with what is wrong."""
    shapes, fence = Shapes("QGroundControl fence", CRS(WGS84)), keyed(root.get("geofence", {}))
    # The format's first version has one polygon, to stay inside.
    first_version = [{"inclusion": True, "polygon": fence["polygon"]}] if fence.get("polygon") else []
    for item in map(keyed, (*first_version, *listed(fence.get("polygons", [])))):
        corners = [_east_first(corner) for corner in listed(item.get("polygon"))]
        shapes.add_polygon([corners], Attributes(), fence=_kind(item))
    for item in map(keyed, listed(fence.get("circles", []))):
        circle = keyed(item.get("circle"))
        attributes = Attributes(radius_m=radius_in_metres(circle.get("radius")))
        shapes.add_line([_east_first(circle.get("center"))], attributes, _kind(item))
    return shapes


def _east_first(point: Any) -> Any:
    return listed(point)[:2][::-1]


def _kind(item: dict[str, Any]) -> Fence:
    if not isinstance(is_inclusion := item.get("inclusion"), bool):
        raise ValueError(f"a fence has {shown(is_inclusion)} for its inclusion, which must be true or false")
    return Fence.INCLUSION if is_inclusion else Fence.EXCLUSION

"""A plan as GeoJSON (RFC 7946)."""

import json
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry import mapping

from drone_fleet_planner.export.gis.features import Feature, plan_features
from drone_fleet_planner.export.output.folder import Destination, exporting
from drone_fleet_planner.records.plan import Plan


def write_geojson(plan: Plan, folder: Destination) -> Path:
    features = [_feature(feature) for feature in plan_features(plan, "GeoJSON")]
    collection = {"type": "FeatureCollection", "name": plan.title, "features": features}
    if plan.credit:
        collection["attribution"] = plan.credit
    with exporting(plan, folder) as export:
        collection["generator"] = export.stamp
        return export.add("plan.geojson", json.dumps(collection, allow_nan=False) + "\n")


def _feature(feature: Feature) -> dict[str, Any]:
    """A third coordinate would mean height above the ellipsoid, so altitudes go in the properties."""
    properties = {"kind": feature.kind, "name": feature.name, **feature.properties}
    if isinstance(feature.geometry, shapely.LineString):
        properties["vertex_alt_amsl_m"] = [z for _, _, z in feature.geometry.coords]
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": None if feature.geometry.is_empty else mapping(shapely.force_2d(feature.geometry)),
    }

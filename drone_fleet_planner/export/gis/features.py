"""A plan as named shapes in longitude and latitude, for the GIS formats."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from shapely import LineString, MultiPolygon, Point
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from drone_fleet_planner.base.geometry import Floats, path_length_m
from drone_fleet_planner.energy.power import trip_along
from drone_fleet_planner.export.gis.footprints import joined, polygons_of, unseen_ground, view_footprints
from drone_fleet_planner.export.gis.links import planned_links
from drone_fleet_planner.export.missions.failsafes import assignments_text, plan_failsafes
from drone_fleet_planner.export.places import placed_ground, rounded_view, station_rows, tour_stops
from drone_fleet_planner.network.touring import OutOfReach, out_of_reach
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import cycle_s
from drone_fleet_planner.terrain.ground import Ground

LONGEST_EDGE_M = 500.0
"""A straight edge in `map` is curved in degrees; pieces this short stray by under a centimetre or so."""


@dataclass(frozen=True)
class Feature:
    kind: str
    name: str
    geometry: BaseGeometry
    """Points and lines carry altitudes above sea level. Polygons lie on the ground."""
    properties: dict[str, Any] = field(default_factory=dict)


def plan_features(plan: Plan, product: str) -> list[Feature]:
    """In drawing order, lowest first. `product` names the format in the error for an unplaced plan."""
    ground, georeference = placed_ground(plan, product)
    middle_lon = float(georeference.to_lat_lon(*ground.area.centroid.coords[0])[1])

    def to_degrees(points: Floats) -> Floats:
        lat, lon = georeference.to_lat_lon(points[:, 0], points[:, 1])
        # Keeps a shape in one piece where it crosses the 180th meridian.
        lon = middle_lon + (lon - middle_lon + 180) % 360 - 180
        return np.column_stack([lon.round(8), lat.round(8), points[:, 2:].round(2)])

    return [
        replace(found, geometry=shapely.transform(found.geometry, to_degrees, include_z=found.geometry.has_z))
        for found in (*_ground_features(plan, ground), *_air_features(plan))
        # A view is flown even if it sees no ground, so it is listed.
        if found.kind == "view" or not found.geometry.is_empty
    ]


def _ground_features(plan: Plan, ground: Ground) -> Iterator[Feature]:
    yield _patch("area", "Area to watch", ground.area, coverage_share=plan.coverage_share)
    by_view = view_footprints(plan)
    footprints = [joined(shapes) for shapes in by_view]
    for station, footprint in enumerate(footprints):
        yield _patch("footprint", f"Seen from station {station}", footprint, station=station)
    for taker, shapes in zip(plan.stations, by_view, strict=True):
        for order, (view, shape) in enumerate(zip(taker.views, shapes, strict=False)):
            facts = {"station": taker.id, "view": order, **rounded_view(view)._asdict()}
            yield _patch("view", f"Station {taker.id}, view {order}", shape, **facts)
    for part in unseen_ground(plan, footprints):
        yield _patch(
            "unseen", "Unseen ground", part.outline, cause=part.cause, area_m2=round(part.area_m2, 1)
        )
    yield _patch("no_fly", "No-fly zone", ground.no_fly)
    for ceiling in ground.ceilings:
        # In this form the feature reads back as a zone with a floor.
        floor = f"{math.floor(100 * ceiling.height_m) / 100:.2f} m {ceiling.reference.value}"
        yield _patch("ceiling", f"No flight over {ceiling.in_words}", ceiling.outline, floor=floor)


def _patch(kind: str, name: str, shape: BaseGeometry, **properties: Any) -> Feature:
    polygons = [orient(polygon.segmentize(LONGEST_EDGE_M)) for polygon in polygons_of(shape)]
    return Feature(kind, name, MultiPolygon(polygons), {"area_m2": round(shape.area, 1), **properties})


def _air_features(plan: Plan) -> Iterator[Feature]:
    stops, failsafes, unheard = tour_stops(plan), plan_failsafes(plan), out_of_reach(plan)
    for station, lane in enumerate(plan.lanes):
        facts: dict[str, Any] = {"station": station, "length_m": round(path_length_m(lane), 1)}
        facts |= {"drone": stops[station].drone} if plan.tours else {}
        facts |= failsafes[stops[station].drone].facts if failsafes else {}
        facts |= _reach(plan, station in unheard.lanes)
        yield Feature("lane", f"Lane to station {station}", LineString(lane), facts)
    for link in planned_links(plan):
        first, second = ("the ground station" if end is None else f"station {end}" for end in link.ends)
        facts = {"rate_bps": round(link.rate_bps), "length_m": round(path_length_m(link.path), 1)}
        yield Feature("link", f"Link between {first} and {second}", LineString(link.path), facts)
    yield from _tour_features(plan, unheard)
    for failsafe in failsafes:
        facts = {"drone": failsafe.drone, "alt_amsl_m": round(failsafe.pad[2], 2), **failsafe.facts}
        facts["px4_parameters"] = assignments_text(failsafe.px4_parameters)
        yield Feature("pad", f"Pad of drone {failsafe.drone}", Point(failsafe.pad), facts)
    if plan.launch_point:
        facts = {"alt_amsl_m": round(plan.launch_point[2], 2)}
        yield Feature("launch", "Launch point", Point(plan.launch_point), facts)
    for row in station_rows(plan):
        wanted = {key: getattr(row, key) for key in ("role", "heading_deg", "alt_amsl_m", "alt_agl_m")}
        if views := plan.stations[row.id].views:
            wanted |= {"views": len(views), "cycle_s": round(cycle_s(plan.scenario.camera, views), 1)}
        if plan.tours:
            wanted |= {key: getattr(stops[row.id], key) for key in ("drone", "tour_order", "lap_s")}
        wanted |= _reach(plan, row.id in unheard.stations)
        place = Point(plan.stations[row.id].pose.point)
        yield Feature("station", f"Station {row.id}", place, {"station": row.id, **wanted})


def _reach(plan: Plan, is_unheard: bool) -> dict[str, bool]:
    """Only a plan that may have no relays says."""
    return {} if plan.scenario.radio.relays else {"out_of_reach": is_unheard}


def _tour_features(plan: Plan, unheard: OutOfReach) -> Iterator[Feature]:
    """Each tour as one closed line, and leg by leg. Lines run the way that they are flown."""
    for drone, tour in enumerate(plan.assignments):
        if not tour.legs:
            continue
        path = (tour.legs[0][0], *(point for leg in tour.legs for point in leg[1:]))
        facts: dict[str, Any] = {"drone": drone, "stations": " ".join(map(str, tour.stations))}
        facts |= {"length_m": round(path_length_m(path), 1), "lap_s": round(plan.lap_s(tour), 1)}
        yield Feature("tour", f"Tour of drone {drone}", LineString(path), facts)
        for order, leg in enumerate(tour.legs):
            start, end = tour.stations[order], tour.stations[(order + 1) % len(tour.stations)]
            facts = {"drone": drone, "tour_order": order, "from_station": start, "to_station": end}
            facts["length_m"] = round(path_length_m(leg), 1)
            facts["time_s"] = round(trip_along(plan.scenario, leg).time_s, 1)
            facts |= _reach(plan, (start, end) in unheard.legs)
            yield Feature("leg", f"Leg from station {start} to {end}", LineString(leg), facts)

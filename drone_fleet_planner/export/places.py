"""Where a plan's stations and paths are, in the terms that every format uses."""

import math
from itertools import zip_longest
from typing import NamedTuple

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Path3D, View, path_length_m
from drone_fleet_planner.network.touring import OutOfReach
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.terrain.ground import Ground


class StationRow(NamedTuple):
    """What is unknown without a ground or a georeference is None."""

    id: int
    x: float
    y: float
    z: float
    heading_deg: float
    lat: float | None
    lon: float | None
    alt_amsl_m: float
    alt_agl_m: float | None
    role: str


def station_rows(plan: Plan) -> list[StationRow]:
    return [_row(station, plan.ground) for station in plan.stations]


def _row(station: Station, ground: Ground | None) -> StationRow:
    pose = station.pose
    lat = lon = agl_m = None
    if ground and ground.georeference:
        lat, lon = (round(float(angle), 8) for angle in ground.georeference.to_lat_lon(pose.x, pose.y))
    if ground and math.isfinite(below_m := float(ground.height_at(pose.x, pose.y))):
        agl_m = round(pose.z - below_m, 3)
    x, y, z, heading_deg = (round(float(value), 3) for value in pose)
    role = "relay" if station.is_relay else "camera"
    return StationRow(station.id, x, y, z, heading_deg % 360, lat, lon, z, agl_m, role)


class TourStop(NamedTuple):
    """A station's part in a touring plan. One that has a drone to itself has no order and no leg."""

    drone: int
    tour_order: int | None
    leg_m: float | None
    """To the next station."""
    lap_s: float


def tour_stops(plan: Plan) -> list[TourStop]:
    """For each station."""
    stops = {}
    for drone, tour in enumerate(plan.assignments):
        lap_s = round(plan.lap_s(tour), 1)
        for order, (station, leg) in enumerate(zip_longest(tour.stations, tour.legs)):
            leg_m = round(path_length_m(leg), 1) if leg else None
            stops[station] = TourStop(drone, order if len(tour.stations) > 1 else None, leg_m, lap_s)
    return [stops[station.id] for station in plan.stations]


def rounded_view(view: View) -> View:
    return View(round(float(view.heading_deg) % 360, 3) % 360, round(float(view.pitch_deg), 3))


def placed_ground(plan: Plan, product: str) -> tuple[Ground, Georeference]:
    """The plan's ground and its place on Earth, without which `product` cannot be written."""
    if plan.ground is None or plan.ground.georeference is None:
        lack = "has no terrain" if plan.ground is None else "is on terrain with no georeference"
        raise InfeasibleError(
            f"{product} needs latitudes and longitudes, but this plan {lack}.",
            "Plan again, on an elevation file that has a CRS or with <terrain.crs=EPSG:CODE>. "
            "The csv format works for every plan.",
            Kind.OFF_TERRAIN,
        )
    return plan.ground, plan.ground.georeference


def all_paths(plan: Plan) -> tuple[Path3D, ...]:
    """The lanes, and the legs of the tours."""
    return (*plan.lanes, *(leg for tour in plan.tours for leg in tour.legs))


def unheard_places(unheard: OutOfReach) -> str:
    """As the end of a sentence. Empty if all are in reach."""
    named = (
        ("station", [str(station) for station in unheard.stations]),
        ("part of leg", [f"{start}-{end}" for start, end in unheard.legs]),
        ("part of the lane to station", [str(station) for station in unheard.lanes]),
    )
    return "; ".join(f"{kind}{'s' * (len(ids) > 1)} {', '.join(ids)}" for kind, ids in named if ids)

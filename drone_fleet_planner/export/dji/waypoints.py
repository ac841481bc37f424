"""A sortie as a list of waypoints. WPML cannot repeat anything, so every lap and sweep is written out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice, pairwise
from typing import NamedTuple

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.export.dji.timing import Look, stare_looks, sweep_looks
from drone_fleet_planner.export.missions.sorties import Sortie, station_views
from drone_fleet_planner.export.places import all_paths
from drone_fleet_planner.planning.verification import path_failures
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.terrain.clearance import between

LOOKS_AT_A_WAYPOINT = 5
"""Each is three actions. WPML states no limit, but DJI's earlier mission format allows 15."""
STEP_M = 1.0
"""Further looks are taken at a second waypoint, at most this far back along the way to the station."""
SHORTEST_LEG_M = 1.2
"""DJI refuses waypoints within 0.5 m of each other, and the step may halve a leg."""
MOST_WAYPOINTS = 65_535


class Waypoint(NamedTuple):
    point: Point
    looks: Sequence[Look] = ()


def with_spaced_corners(plan: Plan) -> Plan:
    """The plan without the corners that are too close to another, checked again by the rules of flight."""
    lanes = tuple(_from_above_the_pad(_spaced(lane)) for lane in plan.lanes)
    tours = tuple(replace(tour, legs=tuple(map(_spaced, tour.legs))) for tour in plan.tours)
    plan = replace(plan, lanes=lanes, tours=tours)
    is_crowded = any(math.dist(*leg) < SHORTEST_LEG_M for path in all_paths(plan) for leg in pairwise(path))
    if fault := "Two of them cannot be parted." if is_crowded else next(path_failures(plan), None):
        raise InfeasibleError(
            f"A DJI route needs its corners {SHORTEST_LEG_M:g} m apart, and this plan's are closer. {fault}",
            "Plan again with another <placement.seed>.",
            Kind.PATH,
        )
    return plan


def route_of(plan: Plan, sortie: Sortie) -> list[Waypoint]:
    """From straight above the pad, and back to there."""
    ways = (plan.lanes[sortie.stations[0]][1:], *islice(cycle(sortie.tour.legs), sortie.visits - 1))
    route = [Waypoint(ways[0][0])]
    for station, way in zip(sortie.stations, ways, strict=True):
        route += [*map(Waypoint, way[1:-1]), *_visit(way, _looks(plan, sortie, station))]
    route += map(Waypoint, plan.lanes[sortie.stations[-1]][-2:0:-1])
    if len(route) > MOST_WAYPOINTS:
        raise InfeasibleError(
            f"Drone {sortie.drone} needs {len(route):,} waypoints, and a DJI route holds {MOST_WAYPOINTS:,}.",
            "Shorten the flight with <mission.duration_s=SECONDS>.",
            Kind.AUTOPILOT,
            drones=(sortie.drone,),
        )
    return route


def _spaced(path: Path3D) -> Path3D:
    kept = [path[0]]
    for corner in path[1:-1]:
        if min(math.dist(corner, kept[-1]), math.dist(corner, path[-1])) >= SHORTEST_LEG_M:
            kept.append(corner)
    return (*kept, path[-1])


def _from_above_the_pad(lane: Path3D) -> Path3D:
    """A station straight above its pad needs a waypoint below it, since a route has at least two."""
    return lane if len(lane) > 2 else (lane[0], between(lane[0], lane[1], 0.5), lane[1])


def _looks(plan: Plan, sortie: Sortie, station: int) -> list[Look]:
    views = station_views(plan.stations[station])
    if not sortie.lap_s:
        return stare_looks(views[0], sortie.watch_s)
    rounds = 1 if sortie.tour.legs else int(sortie.watch_s / sortie.lap_s)
    return sweep_looks(plan.scenario.camera, views) * rounds


def _visit(way: Path3D, looks: Sequence[Look]) -> Iterator[Waypoint]:
    """Its waypoints alternate between the station and a step short of it, and end on the station."""
    corner, station = way[-2:]
    places = (station, between(station, corner, min(STEP_M / math.dist(station, corner), 0.5)))
    starts = range(0, len(looks), LOOKS_AT_A_WAYPOINT)
    for count, start in enumerate(starts, start=1):
        yield Waypoint(places[(len(starts) - count) % 2], looks[start : start + LOOKS_AT_A_WAYPOINT])

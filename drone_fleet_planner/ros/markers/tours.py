"""Tours in RViz: their legs, their direction and their stations, as the ledger has them now."""

import math
from itertools import pairwise

from visualization_msgs.msg import Marker

from drone_fleet_planner.base.geometry import Path3D
from drone_fleet_planner.fleet.protocol.ledger import Ledger
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.ros.markers.shapes import lines, marker, station_colour
from drone_fleet_planner.terrain.clearance import between

UNPLANNED_ALPHA = 0.35


def tour_markers(plan: Plan, ledger: Ledger, unit_m: float) -> list[Marker]:
    """Survivors who share the stations route new legs as they go, so those are only faint straight lines."""
    points = {station.planned: station.pose.point for station in ledger.stations}
    planned = {
        ends: leg
        for tour in plan.tours
        for ends, leg in zip(pairwise(tour.stations + tour.stations[:1]), tour.legs, strict=False)
        if (leg[0], leg[-1]) == tuple(map(points.get, ends))
    }
    drawn = []
    for number, tour in enumerate(ledger.tours):
        if not (order := [station for station in tour.stations if station in points]):
            continue
        colour, steps = station_colour(order[0], ledger.tours), list(pairwise(order + order[:1]))
        legs = [planned[ends] for ends in steps if ends in planned]
        others = [(points[start], points[end]) for start, end in steps if (start, end) not in planned]
        arrows = [arrow for leg in (*legs, *others) for arrow in _arrow(leg, 1.3 * unit_m)]
        stops = [points[station] for station in order]
        drawn += lines("tour", number, colour, 0.2 * unit_m, legs)
        drawn += lines("tour_unplanned", number, colour, 0.2 * unit_m, others, UNPLANNED_ALPHA)
        drawn += lines("tour_arrows", number, colour, 0.2 * unit_m, arrows)
        drawn.append(marker("tour_stations", number, Marker.SPHERE_LIST, colour, 0.9 * unit_m, points=stops))
    return drawn


def _arrow(leg: Path3D, size_m: float) -> list[Path3D]:
    """A level arrowhead on the longest stretch of a leg, if there is room."""
    start, end = max(pairwise(leg), key=lambda stretch: math.dist(stretch[0][:2], stretch[1][:2]))
    if (length_m := math.dist(start[:2], end[:2])) < 3 * size_m:
        return []
    tip, (x, y, z) = between(start, end, 0.6), between(start, end, 0.6 - size_m / length_m)
    across_x, across_y = 0.6 * (tip[1] - y), -0.6 * (tip[0] - x)
    return [((x + across_x, y + across_y, z), tip, (x - across_x, y - across_y, z))]

"""The tours and their arrows, as both the map and the 3D view draw them."""

import math
from collections.abc import Iterator
from itertools import pairwise

from drone_fleet_planner.base.geometry import Path3D, Point, path_length_m
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.report.scene import Scene
from drone_fleet_planner.terrain.clearance import between

ARROW_SHARE = 0.6
"""How far along a leg its arrow is. Past the middle, the two arrows of a tour there and back stand apart."""
SHORT_LEG_SHARE = 0.08
"""Of the map's width."""


def flown_tours(scene: Scene) -> Iterator[tuple[int, Tour, int]]:
    """The drone, tour and colour of each that has legs."""
    for drone, tour in enumerate(scene.plan.assignments):
        if tour.legs:
            yield drone, tour, scene.colours[tour.stations[0]]


def arrows_of(scene: Scene, tour: Tour) -> list[tuple[Point, Point]]:
    """On a short leg, an arrow would only crowd the stations' marks."""
    least_m = min(scene.width_m * SHORT_LEG_SHARE, max(map(path_length_m, tour.legs)))
    return [_arrow_on(leg) for leg in tour.legs if path_length_m(leg) >= least_m]


def _arrow_on(leg: Path3D) -> tuple[Point, Point]:
    """Where a leg's arrow stands, and the next corner, at which it points."""
    left_m = ARROW_SHARE * sum(math.dist(start[:2], end[:2]) for start, end in pairwise(leg))
    for start, end in pairwise(leg):
        if left_m < (length_m := math.dist(start[:2], end[:2])):
            return between(start, end, left_m / length_m), end
        left_m -= length_m
    return leg[0], leg[-1]


def unheard_legs(scene: Scene, tour: Tour) -> list[bool]:
    """For each leg, whether some of it is out of the launch point's radio reach."""
    return [ends in scene.unheard.legs for ends in pairwise(tour.stations + tour.stations[:1])]

"""Links that still hold while drones wait on berths beside their stations."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from drone_fleet_planner.base.compiled import cached, subroutine
from drone_fleet_planner.base.geometry import Bools, Floats, Point
from drone_fleet_planner.flight.legs import distance_m
from drone_fleet_planner.network.links import in_sight
from drone_fleet_planner.network.trees import Ints
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.clearance import (
    BilinearGround,
    as_point,
    ground_height,
    point_at,
    surface_of,
)
from drone_fleet_planner.terrain.ground import Ground

SIDEWAYS = tuple((math.sin(turn * math.pi / 6), math.cos(turn * math.pi / 6)) for turn in range(12))
"""The bearings of the berths."""


class LinkLimits(NamedTuple):
    """What a link must satisfy to be firm, as compiled code takes it."""

    surface: BilinearGround
    reach_m: float
    sway_m: float
    mast: Point
    """The one antenna that never moves."""


class FirmLinks:
    """Tests which links keep their range and line of sight when either end moves to a berth."""

    def __init__(self, ground: Ground | None, scenario: Scenario, mast: Point | None, sway_m: float) -> None:
        self.reach_m = (scenario.radio.range_m or math.inf) - 2 * sway_m
        surface = surface_of(ground if scenario.radio.terrain_blocks else None)
        self._limits = LinkLimits(surface, self.reach_m, sway_m, as_point(mast or (math.nan,) * 3))

    def between(self, first: Floats, second: Floats) -> Bools:
        return _between(self._limits, first, second)

    def first_heard(self, listeners: Floats, speakers: Floats, least_m: float) -> Ints:
        """For each listener, a speaker at least `least_m` away to which it has a firm link, or -1."""
        return _first_heard(self._limits, listeners, speakers, float(least_m))

    def islands(self, nodes: Floats) -> Ints:
        """A label for each node, from 0: the same for those that firm links join."""
        return connected_components(self.between(nodes, nodes), directed=False)[1]


@subroutine
def _is_firm(limits: LinkLimits, first: Point, second: Point) -> bool:
    surface = limits.surface
    if distance_m(first, second) > limits.reach_m:
        return False
    if surface.heights_m.size == 0:
        return True
    if not in_sight(surface, first, second):
        return False
    for east, north in SIDEWAYS:
        first_moved = _on_berth(limits, first, east, north)
        second_moved = _on_berth(limits, second, east, north)
        for start, end in ((first_moved, second_moved), (first_moved, second), (first, second_moved)):
            if not in_sight(surface, start, end):
                return False
    return True


@subroutine
def _on_berth(limits: LinkLimits, point: Point, east: float, north: float) -> Point:
    """The mast stays put, and no drone waits inside a cliff or over unknown ground."""
    x, y, z = point[0] + limits.sway_m * east, point[1] + limits.sway_m * north, point[2]
    return (x, y, z) if point != limits.mast and ground_height(limits.surface, x, y) < z else point


@cached(nogil=True)
def _between(limits: LinkLimits, first: Floats, second: Floats) -> Bools:
    linked = np.empty((len(first), len(second)), np.bool_)
    for i in range(len(first)):
        for j in range(len(second)):
            linked[i, j] = _is_firm(limits, point_at(first, i), point_at(second, j))
    return linked


@cached(nogil=True)
def _first_heard(limits: LinkLimits, listeners: Floats, speakers: Floats, least_m: float) -> Ints:
    heard = np.full(len(listeners), -1)
    for i in range(len(listeners)):
        for j in range(len(speakers)):
            listener, speaker = point_at(listeners, i), point_at(speakers, j)
            if least_m <= distance_m(listener, speaker) <= limits.reach_m and _is_firm(
                limits, listener, speaker
            ):
                heard[i] = j
                break
    return heard

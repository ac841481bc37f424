"""The order and the length of a sweep, for kernels."""

import math

from drone_fleet_planner.base.compiled import helper, inlined
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.placement.views.sight import Scene
from drone_fleet_planner.placement.views.state import HEADING, PITCH


@inlined
def _turn_s(scene: Scene, start: Floats, end: Floats) -> float:
    turn = abs(start[HEADING] - end[HEADING])
    return max(min(turn, 2 * math.pi - turn), abs(start[PITCH] - end[PITCH])) / scene.turn_rate


@helper
def cycle_of(scene: Scene, views: Floats) -> float:
    """As `records.sweep.cycle_s`, but a lone view counts its dwell."""
    total = 0.0
    for view in range(len(views)):
        total += scene.dwell_s + _turn_s(scene, views[view - 1], views[view])
    return total


@helper
def cheapest_slot(scene: Scene, views: Floats, view: Floats) -> tuple[int, float]:
    """Where in the order one more view goes, and the cycle then."""
    best, least = 0, math.inf
    for slot in range(len(views)):
        before, after = views[slot - 1], views[slot]
        detour = _turn_s(scene, before, view) + _turn_s(scene, view, after) - _turn_s(scene, before, after)
        if detour < least:
            best, least = slot, detour
    return best, cycle_of(scene, views) + scene.dwell_s + least if len(views) else 0.0

"""The weight of the targets at stake that a station would see. Frames are tested first, and rays last."""

import numpy as np

from drone_fleet_planner.camera.faces import frame_clearance, sweep_band, sweep_clearance
from drone_fleet_planner.compiled import helper, vectorised
from drone_fleet_planner.coverage.cameras import aim_of
from drone_fleet_planner.geometry import Bools, Floats
from drone_fleet_planner.placement.views.lattice import (
    point_at,
)
from drone_fleet_planner.placement.views.sight import (
    HIDDEN,
    PAD,
    UNKNOWN,
    X,
    Y,
    Z,
    row_for,
    sight_of,
)
from drone_fleet_planner.placement.views.state import (
    WEIGHT,
    Visit,
)


@helper
def score_of(visit: Visit, place: int, views: Floats, size: int, least: float) -> float:
    """The weight at stake that some views see from a place. It is exact only if it is over `least`."""
    mark_framed(visit, place, views, size, visit.scratch.framed, False)
    return weigh_framed(visit, place, size, least)


@vectorised
def mark_framed(visit: Visit, place: int, views: Floats, size: int, marks: Bools, keeps: bool) -> None:
    """Mark the targets at stake that some views frame, and if `keeps`, those that were marked."""
    rule, values = visit.scene.rule, visit.scratch.values
    x, y, z = point_at(visit.scene.lattice, place)
    xs, ys, zs, pads, marks = (
        values[X, :size],
        values[Y, :size],
        values[Z, :size],
        values[PAD, :size],
        marks[:size],
    )
    for k in range(len(marks)):
        marks[k] &= keeps
    if visit.moves.all_round:
        band = sweep_band(rule)
        for k in range(len(marks)):
            marks[k] = sweep_clearance(rule, band, xs[k] - x, ys[k] - y, zs[k] - z) >= pads[k]
    for view in range(len(views)):
        aim = aim_of(views[view])
        for k in range(len(marks)):
            marks[k] |= frame_clearance(rule, aim, xs[k] - x, ys[k] - y, zs[k] - z) >= pads[k]


@helper
def weigh_framed(visit: Visit, place: int, size: int, least: float) -> float:
    """The weight of the framed targets that are in sight. Rays stop once it cannot be over `least`."""
    scratch, states = visit.scratch, visit.cache.states[row_for(visit.cache, place)]
    slots, framed, weights = scratch.slots, scratch.framed, scratch.values[WEIGHT]
    most, unknown = 0.0, 0
    for k in range(size):
        state = states[np.uint32(slots[k])]
        most += weights[k] * (framed[k] & (state != HIDDEN))
        unknown += framed[k] & (state == UNKNOWN)
    for k in range(size if unknown else 0):
        if most <= least:
            break
        if (
            framed[k]
            and states[slots[k]] == UNKNOWN
            and not sight_of(visit.scene, visit.credits.targets[scratch.rows[k]], states, place, slots[k])
        ):
            most -= weights[k]
    return most

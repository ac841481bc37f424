"""The weight of the targets at stake that a station would see. Frames are tested first, and rays last."""

import numpy as np

from drone_fleet_planner.base.compiled import helper, vectorised
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.camera.faces import frame_clearance, sweep_band, sweep_clearance
from drone_fleet_planner.coverage.cameras import aim_of
from drone_fleet_planner.placement.views.lattice import point_at
from drone_fleet_planner.placement.views.sight import HIDDEN, INSET, UNKNOWN, X, Y, Z, row_for, sight_of
from drone_fleet_planner.placement.views.state import WEIGHT, Counts, Work

ANEW, MORE, FEWER = np.arange(3, dtype=np.int16)
"""What `count_frames` does with the counts that it is given."""


@helper
def score_of(work: Work, place: int, views: Floats, size: int, least: float) -> float:
    """The weight at stake that some views see from a place. It is exact only if it is over `least`."""
    count_frames(work, place, views, work.scratch.frames[:size], ANEW)
    return weigh_framed(work, place, work.scratch.frames[:size], least)


@vectorised
def count_frames(work: Work, place: int, views: Floats, counts: Counts, change: np.int16) -> None:
    """For each of the first targets at stake, count the views that frame it."""
    rule, values, size = work.scene.rule, work.scratch.values, len(counts)
    x, y, z = point_at(work.scene.lattice, place)
    xs, ys, zs, insets = values[X, :size], values[Y, :size], values[Z, :size], values[INSET, :size]
    for k in range(size if change == ANEW else 0):
        counts[k] = 0
    if work.moves.all_round:
        band = sweep_band(rule)
        for k in range(size):
            counts[k] = sweep_clearance(rule, band, xs[k] - x, ys[k] - y, zs[k] - z) >= insets[k]
    step = np.int16(-1 if change == FEWER else 1)
    for view in range(len(views)):
        aim = aim_of(views[view])
        for k in range(size):
            counts[k] += step * (frame_clearance(rule, aim, xs[k] - x, ys[k] - y, zs[k] - z) >= insets[k])


@helper
def weigh_framed(work: Work, place: int, counts: Counts, least: float) -> float:
    """The weight of the framed targets that are in sight. Rays stop once it cannot be over `least`."""
    scratch, states = work.scratch, work.cache.states[row_for(work.cache, place)]
    slots, weights, size = scratch.slots, scratch.values[WEIGHT], len(counts)
    most, unknown = 0.0, 0
    for k in range(size):
        state = states[np.uint32(slots[k])]
        most += weights[k] * ((counts[k] > 0) & (state != HIDDEN))
        unknown += (counts[k] > 0) & (state == UNKNOWN)
    for k in range(size if unknown else 0):
        if most <= least:
            break
        if (
            counts[k] > 0
            and states[slots[k]] == UNKNOWN
            and not sight_of(work.scene, work.credits.targets[scratch.rows[k]], states, place, slots[k])
        ):
            most -= weights[k]
    return most


@helper
def bring_unframed_forward(work: Work, place: int, size: int) -> int:
    """Put first the targets at stake that another view could gain, in the order they had, and count them."""
    scratch, states, count = work.scratch, work.cache.states[row_for(work.cache, place)], 0
    rows, slots, frames, values = scratch.rows, scratch.slots, scratch.own_frames, scratch.values
    for k in range(size):
        if (frames[k] <= 0) & (states[np.uint32(slots[k])] != HIDDEN):
            rows[count], rows[k] = rows[k], rows[count]
            slots[count], slots[k] = slots[k], slots[count]
            frames[count], frames[k] = frames[k], frames[count]
            for field in range(WEIGHT + 1):
                values[field, count], values[field, k] = values[field, k], values[field, count]
            count += 1
    return count

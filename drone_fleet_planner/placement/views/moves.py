"""The moves that a visit tries: a fresh start elsewhere, a shift, and a turn of one view."""

import math

from drone_fleet_planner.base.compiled import helper, inlined
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.camera.faces import half_angles
from drone_fleet_planner.placement.views.cycles import cheapest_slot, cycle_of
from drone_fleet_planner.placement.views.lattice import (
    NOWHERE,
    Dice,
    centred,
    level_of,
    place_around,
    place_near,
    point_at,
    uniform,
)
from drone_fleet_planner.placement.views.scoring import (
    ANEW,
    FEWER,
    MORE,
    bring_unframed_forward,
    count_frames,
    score_of,
    weigh_framed,
)
from drone_fleet_planner.placement.views.sight import (
    X,
    Y,
    Z,
    aimed,
    is_in_reach,
    row_for,
    sight_of,
)
from drone_fleet_planner.placement.views.state import (
    HEADING,
    NOBODY,
    PITCH,
    WEIGHT,
    Moves,
    Visit,
    copy_views,
    set_view,
)
from drone_fleet_planner.placement.views.travel import charged_s, price_of, shift_cost

_NO_VIEW = -1
_STARTS = 12
_TRIALS_OF_A_VIEW = 8
_STRIDES = (1, 1, 2, 2, 4, 4, 8, 16)
_JUMP_STRIDE = 4
_TURNS = (0.008, 0.5)
"""The least and greatest size of a turn, in radians."""
_SECOND_WEIGHT = 0.1
"""What a second of cycle is worth while annealing, as a share of the heat."""
_TURN_SHARES = (0.1, 0.5)
"""Of the moves, those that turn a view: for a station with one view, and with several."""
_TURNING_SHIFTS = 0.7
_NEW_VIEWS = 0.3
_FRESH_AIMS = 0.1
"""The shares of shifts that also turn, of turns that add a view, and of trials that aim anew."""
_TYPICAL_RANGE = 0.3
"""How far away a view's ground mostly is, as a share of `Scene.jump_m`."""
_STEEP_COSINE = 0.3
"""A steep view's heading may change more, since that moves its frame less; but only up to this."""


@inlined
def allowed_loss(moves: Moves, dice: Dice) -> float:
    return moves.heat * math.log(1 - uniform(dice)) + 1e-9


@helper
def start_near(visit: Visit, station: int, gap: int, size: int) -> float:
    """Move to the best of a few places that see the gap, aimed at it. Minus infinity if none does."""
    scene, stations, scratch, targets = visit.scene, visit.stations, visit.scratch, visit.credits.targets
    best, starts, trial = -math.inf, 0, scratch.spare_views[2, : int(not visit.moves.all_round)]
    for attempt in range(40 * _STARTS):
        stride = _JUMP_STRIDE if attempt < 8 * _STARTS else 1
        place = place_around(
            scene.lattice, targets[gap, X], targets[gap, Y], scene.jump_m, stride, scratch.dice
        )
        if place == NOWHERE or not _has_room(visit, station, place):
            continue
        x, y, _ = point_at(scene.lattice, place)
        if not is_in_reach(scene, targets[gap, X] - x, targets[gap, Y] - y):
            continue
        states = visit.cache.states[row_for(visit.cache, place)]
        if not sight_of(scene, targets[gap], states, place, visit.credits.slots[gap]):
            continue
        if len(trial):
            _aim_near(visit, place, (targets[gap, X], targets[gap, Y], targets[gap, Z]), trial[0])
        found = score_of(visit, place, trial, size, best)
        if found > best:
            best, stations.places[station], stations.view_counts[station] = found, place, len(trial)
            copy_views(trial, stations.views[station])
        starts += 1
        if starts == _STARTS:
            break
    return best


@helper
def climb(visit: Visit, station: int, size: int, score: float) -> float:
    """Try moves of the station and turns of its views, and keep those that lose little or nothing."""
    stations, moves, dice = visit.stations, visit.moves, visit.scratch.dice
    trials, stake, counted_at = 0, 0.0, NOWHERE
    for k in range(size):
        stake += visit.scratch.values[WEIGHT, k]
    while trials < moves.trials and (score < stake - 1e-9 or moves.growth == 0 or visit.travel.saves_time):
        count = stations.view_counts[station]
        if not moves.all_round and (
            moves.longest_stride == 0 or uniform(dice) < _TURN_SHARES[int(count != 1)]
        ):
            if counted_at != stations.places[station]:
                counted_at, views = stations.places[station], stations.views[station, :count]
                count_frames(visit, counted_at, views, visit.scratch.own_frames[:size], ANEW)
            score = _turn_one_view(visit, station, size, score)
            trials += _TRIALS_OF_A_VIEW
        else:
            score = _shift(visit, station, size, score)
            counted_at = counted_at if counted_at == stations.places[station] else NOWHERE
            trials += max(count // 2, 1)
    return score


@helper
def _shift(visit: Visit, station: int, size: int, score: float) -> float:
    """One trial of a nearby place. A lone view may turn as well, so as to stay on the same ground."""
    scene, stations, dice = visit.scene, visit.stations, visit.scratch.dice
    lattice, old = scene.lattice, stations.places[station]
    x, y, _ = point_at(lattice, old)
    stride = min(_STRIDES[int(uniform(dice) * len(_STRIDES))], visit.moves.longest_stride)
    level = min(max(level_of(lattice, old) + round(1.4 * centred(dice)), 0), len(lattice.heights_m) - 1)
    length_m = 2.5 * stride * lattice.step_m
    place = place_near(lattice, x + length_m * centred(dice), y + length_m * centred(dice), level, stride)
    if place in (NOWHERE, old) or not _has_room(visit, station, place):
        return score
    trial = views = stations.views[station, : stations.view_counts[station]]
    if len(views) == 1 and uniform(dice) < _TURNING_SHIFTS:
        trial = visit.scratch.spare_views[2, :1]
        new_x, new_y, _ = point_at(lattice, place)
        heading, pitch = views[0, HEADING], views[0, PITCH]
        across_m = (x - new_x) * math.cos(heading) - (y - new_y) * math.sin(heading)
        turn = uniform(dice) * across_m / (_TYPICAL_RANGE * scene.jump_m) + 0.01 * stride * centred(dice)
        set_view(scene, trial[0], heading + turn, pitch + 0.02 * stride * centred(dice))
    least = score + allowed_loss(visit.moves, dice)
    least += shift_cost(lattice, visit.travel, stations.places, station, place)
    found = score_of(visit, place, trial, size, least)
    if found <= least:
        return score
    stations.places[station] = place
    copy_views(trial, views)
    return found


@helper
def _turn_one_view(visit: Visit, station: int, size: int, score: float) -> float:
    """Several trials of one view, of one more, or of one fewer. Each takes the best place in the order."""
    scene, stations, scratch = visit.scene, visit.stations, visit.scratch
    place, views, count, dice = (
        stations.places[station],
        stations.views[station],
        stations.view_counts[station],
        scratch.dice,
    )
    can_add = (
        count + 1 < len(views)
        and cycle_of(scene, views[:count]) + scene.dwell_s <= visit.moves.longest_cycle_s
    )
    is_new = count == 0 or (can_add and uniform(dice) < _NEW_VIEWS)
    best, trial = scratch.spare_views[1, 0], scratch.spare_views[2, :1]
    slot, cycle_s, own_frames = _NO_VIEW, cycle_of(scene, views[:count]), scratch.own_frames[:size]
    price = price_of(visit.travel, station) or _SECOND_WEIGHT * visit.moves.heat
    if not is_new:
        slot = int(uniform(dice) * count)
        copy_views(views[slot : slot + 1], scratch.spare_views[1])
        copy_views(views[slot + 1 : count], views[slot:])
        count -= 1
        count_frames(visit, place, scratch.spare_views[1, :1], own_frames, FEWER)
    by_others = score if is_new else weigh_framed(visit, place, own_frames, -math.inf)
    unframed = bring_unframed_forward(visit, place, size)
    if slot != _NO_VIEW and count and price > 0:
        shorter_s = cycle_of(scene, views[:count])
        if by_others > score + price * charged_s(visit.travel, shorter_s - cycle_s):
            score, slot, cycle_s, stations.view_counts[station] = by_others, _NO_VIEW, shorter_s, count
    for _ in range(_TRIALS_OF_A_VIEW):
        if slot == _NO_VIEW or uniform(dice) < _FRESH_AIMS:
            missed = _pick_unframed(visit, place, unframed)
            if missed == NOBODY:
                continue
            _aim_near(
                visit,
                place,
                (scratch.values[X, missed], scratch.values[Y, missed], scratch.values[Z, missed]),
                trial[0],
            )
        else:
            turn = _TURNS[0] * (_TURNS[1] / _TURNS[0]) ** uniform(dice)
            heading = best[HEADING] + turn * centred(dice) / max(math.cos(best[PITCH]), _STEEP_COSINE)
            set_view(scene, trial[0], heading, best[PITCH] + turn * centred(dice))
        new_slot, new_cycle_s = cheapest_slot(scene, views[:count], trial[0])
        if new_cycle_s > visit.moves.longest_cycle_s:
            continue
        least = score + price * charged_s(visit.travel, new_cycle_s - cycle_s)
        least += 1e-9 if slot == _NO_VIEW else allowed_loss(visit.moves, dice)
        found = by_others + score_of(visit, place, trial, unframed, least - by_others)
        if found > least:
            score, slot, cycle_s = found, new_slot, new_cycle_s
            copy_views(trial, scratch.spare_views[1])
    if slot != _NO_VIEW:
        for later in range(count, slot, -1):
            copy_views(views[later - 1 : later], views[later:])
        copy_views(scratch.spare_views[1, :1], views[slot:])
        stations.view_counts[station] = count + 1
        count_frames(visit, place, scratch.spare_views[1, :1], own_frames, MORE)
    return score


@helper
def _pick_unframed(visit: Visit, place: int, size: int) -> int:
    """A random one of the first targets at stake that is in sight."""
    scratch, states = visit.scratch, visit.cache.states[row_for(visit.cache, place)]
    first, (x, y, _) = int(uniform(scratch.dice) ** 2 * size), point_at(visit.scene.lattice, place)
    for step in range(size):
        k = (first + step) % size
        if is_in_reach(visit.scene, scratch.values[X, k] - x, scratch.values[Y, k] - y) and sight_of(
            visit.scene, visit.credits.targets[scratch.rows[k]], states, place, scratch.slots[k]
        ):
            return k
    return NOBODY


@helper
def _aim_near(visit: Visit, place: int, point: tuple[float, float, float], view: Floats) -> None:
    """A view that has the point somewhere in its frame, more or less."""
    scene, dice = visit.scene, visit.scratch.dice
    x, y, z = point_at(scene.lattice, place)
    heading, pitch = aimed(scene, point[0] - x, point[1] - y, point[2] - z)
    across, along = half_angles(scene.rule)
    turn = across * centred(dice) / max(math.cos(pitch), _STEEP_COSINE)
    set_view(scene, view, heading + turn, pitch + along * (centred(dice) - 0.3))


@helper
def _has_room(visit: Visit, station: int, place: int) -> bool:
    lattice, places = visit.scene.lattice, visit.stations.places
    x, y, z = point_at(lattice, place)
    for other in range(len(places)):
        if other != station and places[other] != NOWHERE:
            other_x, other_y, other_z = point_at(lattice, places[other])
            if (x - other_x) ** 2 + (y - other_y) ** 2 + (z - other_z) ** 2 <= visit.scene.spacing_m**2:
                return False
    return True

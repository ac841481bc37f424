"""The neighbourhood of the local search: a jump to unseen ground, a shift, and a turn of one view."""

import math
from typing import NamedTuple

from drone_fleet_planner.base.compiled import helper, inlined
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.camera.faces import half_angles
from drone_fleet_planner.placement.views.lattice import (
    NOWHERE,
    Rng,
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
from drone_fleet_planner.placement.views.sight import Scene, X, Y, Z, aimed, is_in_reach, row_for, sight_of
from drone_fleet_planner.placement.views.state import (
    HEADING,
    NOBODY,
    PITCH,
    WEIGHT,
    Moves,
    Work,
    copy_views,
    set_view,
)
from drone_fleet_planner.placement.views.travel import charged_s, price_of, shift_cost

_NO_VIEW = -1


class _Tuning(NamedTuple):
    """Numba compiles these in as constants."""

    jump_places: int = 12  # a jump takes the best of this many places
    jump_stride: int = 4  # in steps of the lattice
    shift_strides: tuple[int, ...] = (1, 1, 2, 2, 4, 4, 8, 16)
    turn_shares: tuple[float, float] = (0.1, 0.5)  # of the moves, for a station with one view, and several
    turns: tuple[float, float] = (0.008, 0.5)  # the least and greatest, in radians
    view_trials: int = 8  # of one view in a row
    turning_shifts: float = 0.7  # the share of shifts that also turn a lone view
    new_views: float = 0.3  # the share of turns that add a view
    fresh_aims: float = 0.1  # the share of a view's trials that aim at an unseen target
    second_price: float = 0.1  # what one more second of cycle costs, as a share of the temperature
    typical_range: float = 0.3  # how far away a view's ground mostly is, as a share of `Scene.jump_m`
    steep_cosine: float = 0.3  # turns of heading are divided by the pitch's cosine, or at least this


_TUNING = _Tuning()


@inlined
def allowed_loss(moves: Moves, rng: Rng) -> float:
    """The Metropolis rule, as the least gain that a move must make. It is negative while annealing."""
    return moves.temperature * math.log(1 - uniform(rng)) + 1e-9


@helper
def start_near(work: Work, station: int, gap: int, size: int) -> float:
    """Move to the best of a few places that see the gap, aimed at it. Minus infinity if none does."""
    scene, stations, scratch, targets = work.scene, work.stations, work.scratch, work.credits.targets
    best, starts, trial = -math.inf, 0, scratch.spare_views[2, : int(not work.moves.all_round)]
    point = targets[gap, X], targets[gap, Y], targets[gap, Z]
    for attempt in range(40 * _TUNING.jump_places):
        stride = _TUNING.jump_stride if attempt < 8 * _TUNING.jump_places else 1
        place = place_around(scene.lattice, point[X], point[Y], scene.jump_m, stride, scratch.rng)
        if place == NOWHERE or not _has_room(work, station, place):
            continue
        x, y, _ = point_at(scene.lattice, place)
        if not is_in_reach(scene, point[X] - x, point[Y] - y):
            continue
        states = work.cache.states[row_for(work.cache, place)]
        if not sight_of(scene, targets[gap], states, place, work.credits.slots[gap]):
            continue
        if len(trial):
            _aim_near(work, place, point, trial[0])
        found = score_of(work, place, trial, size, best)
        if found > best:
            best, stations.places[station], stations.view_counts[station] = found, place, len(trial)
            copy_views(trial, stations.views[station])
        starts += 1
        if starts == _TUNING.jump_places:
            break
    return best


@helper
def climb(work: Work, station: int, size: int, score: float) -> float:
    """Try moves of the station and turns of its views, and keep those that lose little or nothing."""
    stations, moves, rng = work.stations, work.moves, work.scratch.rng
    trials, stake, counted_at = 0, 0.0, NOWHERE
    for k in range(size):
        stake += work.scratch.values[WEIGHT, k]
    while trials < moves.trials and (score < stake - 1e-9 or moves.growth == 0 or work.travel.saves_time):
        count = stations.view_counts[station]
        if not moves.all_round and (
            moves.longest_stride == 0 or uniform(rng) < _TUNING.turn_shares[int(count != 1)]
        ):
            if counted_at != stations.places[station]:
                counted_at, views = stations.places[station], stations.views[station, :count]
                count_frames(work, counted_at, views, work.scratch.own_frames[:size], ANEW)
            score = _turn_one_view(work, station, size, score)
            trials += _TUNING.view_trials
        else:
            score = _shift(work, station, size, score)
            counted_at = counted_at if counted_at == stations.places[station] else NOWHERE
            trials += max(count // 2, 1)
    return score


@helper
def _shift(work: Work, station: int, size: int, score: float) -> float:
    """One trial of a nearby place. A lone view may turn as well, so as to stay on the same ground."""
    scene, stations, rng = work.scene, work.stations, work.scratch.rng
    lattice, old = scene.lattice, stations.places[station]
    x, y, _ = point_at(lattice, old)
    strides = _TUNING.shift_strides
    stride = min(strides[int(uniform(rng) * len(strides))], work.moves.longest_stride)
    level = min(max(level_of(lattice, old) + round(1.4 * centred(rng)), 0), len(lattice.heights_m) - 1)
    length_m = 2.5 * stride * lattice.step_m
    place = place_near(lattice, x + length_m * centred(rng), y + length_m * centred(rng), level, stride)
    if place in (NOWHERE, old) or not _has_room(work, station, place):
        return score
    trial = views = stations.views[station, : stations.view_counts[station]]
    if len(views) == 1 and uniform(rng) < _TUNING.turning_shifts:
        trial = work.scratch.spare_views[2, :1]
        new_x, new_y, _ = point_at(lattice, place)
        heading, pitch = views[0, HEADING], views[0, PITCH]
        across_m = (x - new_x) * math.cos(heading) - (y - new_y) * math.sin(heading)
        turn = uniform(rng) * across_m / (_TUNING.typical_range * scene.jump_m) + 0.01 * stride * centred(rng)
        set_view(scene, trial[0], heading + turn, pitch + 0.02 * stride * centred(rng))
    least = score + allowed_loss(work.moves, rng)
    least += shift_cost(lattice, work.travel, stations.places, station, place)
    found = score_of(work, place, trial, size, least)
    if found <= least:
        return score
    stations.places[station] = place
    copy_views(trial, views)
    return found


@helper
def _turn_one_view(work: Work, station: int, size: int, score: float) -> float:
    """Try to turn, add or drop one view. It goes wherever in the sweep it adds the least time."""
    scene, stations, scratch = work.scene, work.stations, work.scratch
    place, views, count = stations.places[station], stations.views[station], stations.view_counts[station]
    rng, cycle_s = scratch.rng, _cycle_s(scene, views[:count])
    can_add = count + 1 < len(views) and cycle_s + scene.dwell_s <= work.moves.longest_cycle_s
    is_new = count == 0 or (can_add and uniform(rng) < _TUNING.new_views)
    best, trial = scratch.spare_views[1, 0], scratch.spare_views[2, :1]
    slot, own_frames = _NO_VIEW, scratch.own_frames[:size]
    price = price_of(work.travel, station) or _TUNING.second_price * work.moves.temperature
    if not is_new:
        slot = int(uniform(rng) * count)
        copy_views(views[slot : slot + 1], scratch.spare_views[1])
        copy_views(views[slot + 1 : count], views[slot:])
        count -= 1
        count_frames(work, place, scratch.spare_views[1, :1], own_frames, FEWER)
    by_others = score if is_new else weigh_framed(work, place, own_frames, -math.inf)
    unframed = bring_unframed_forward(work, place, size)
    if slot != _NO_VIEW and count and price > 0:
        shorter_s = _cycle_s(scene, views[:count])
        if by_others > score + price * charged_s(work.travel, shorter_s - cycle_s):
            score, slot, cycle_s, stations.view_counts[station] = by_others, _NO_VIEW, shorter_s, count
    for _ in range(_TUNING.view_trials):
        if slot == _NO_VIEW or uniform(rng) < _TUNING.fresh_aims:
            missed = _pick_unframed(work, place, unframed)
            if missed == NOBODY:
                continue
            point = scratch.values[X, missed], scratch.values[Y, missed], scratch.values[Z, missed]
            _aim_near(work, place, point, trial[0])
        else:
            turn = _TUNING.turns[0] * (_TUNING.turns[1] / _TUNING.turns[0]) ** uniform(rng)
            heading = best[HEADING] + turn * centred(rng) / max(math.cos(best[PITCH]), _TUNING.steep_cosine)
            set_view(scene, trial[0], heading, best[PITCH] + turn * centred(rng))
        new_slot, new_cycle_s = _cheapest_slot(scene, views[:count], trial[0])
        if new_cycle_s > work.moves.longest_cycle_s:
            continue
        least = score + price * charged_s(work.travel, new_cycle_s - cycle_s)
        least += 1e-9 if slot == _NO_VIEW else allowed_loss(work.moves, rng)
        found = by_others + score_of(work, place, trial, unframed, least - by_others)
        if found > least:
            score, slot, cycle_s = found, new_slot, new_cycle_s
            copy_views(trial, scratch.spare_views[1])
    if slot != _NO_VIEW:
        for later in range(count, slot, -1):
            copy_views(views[later - 1 : later], views[later:])
        copy_views(scratch.spare_views[1, :1], views[slot:])
        stations.view_counts[station] = count + 1
        count_frames(work, place, scratch.spare_views[1, :1], own_frames, MORE)
    return score


@helper
def _pick_unframed(work: Work, place: int, size: int) -> int:
    """A random one of the first `size` targets at stake that is in sight of the place, or NOBODY."""
    scratch, states = work.scratch, work.cache.states[row_for(work.cache, place)]
    first, (x, y, _) = int(uniform(scratch.rng) ** 2 * size), point_at(work.scene.lattice, place)
    for step in range(size):
        k = (first + step) % size
        if is_in_reach(work.scene, scratch.values[X, k] - x, scratch.values[Y, k] - y) and sight_of(
            work.scene, work.credits.targets[scratch.rows[k]], states, place, scratch.slots[k]
        ):
            return k
    return NOBODY


@helper
def _aim_near(work: Work, place: int, point: tuple[float, float, float], view: Floats) -> None:
    """A view that has the point somewhere in its frame, more or less."""
    scene, rng = work.scene, work.scratch.rng
    x, y, z = point_at(scene.lattice, place)
    heading, pitch = aimed(scene, point[0] - x, point[1] - y, point[2] - z)
    across, along = half_angles(scene.rule)
    turn = across * centred(rng) / max(math.cos(pitch), _TUNING.steep_cosine)
    set_view(scene, view, heading + turn, pitch + along * (centred(rng) - 0.3))


@helper
def _has_room(work: Work, station: int, place: int) -> bool:
    lattice, places = work.scene.lattice, work.stations.places
    x, y, z = point_at(lattice, place)
    for other in range(len(places)):
        if other != station and places[other] != NOWHERE:
            other_x, other_y, other_z = point_at(lattice, places[other])
            if (x - other_x) ** 2 + (y - other_y) ** 2 + (z - other_z) ** 2 <= work.scene.spacing_m**2:
                return False
    return True


@inlined
def _turn_s(scene: Scene, start: Floats, end: Floats) -> float:
    turn = abs(start[HEADING] - end[HEADING])
    return max(min(turn, 2 * math.pi - turn), abs(start[PITCH] - end[PITCH])) / scene.turn_rate


@helper
def _cycle_s(scene: Scene, views: Floats) -> float:
    """As `records.sweep.cycle_s`, but a lone view counts its dwell."""
    total = 0.0
    for view in range(len(views)):
        total += scene.dwell_s + _turn_s(scene, views[view - 1], views[view])
    return total


@helper
def _cheapest_slot(scene: Scene, views: Floats, view: Floats) -> tuple[int, float]:
    """Where in the order one more view goes, and the cycle then."""
    best, least = 0, math.inf
    for slot in range(len(views)):
        before, after = views[slot - 1], views[slot]
        detour = _turn_s(scene, before, view) + _turn_s(scene, view, after) - _turn_s(scene, before, after)
        if detour < least:
            best, least = slot, detour
    return best, _cycle_s(scene, views) + scene.dwell_s + least if len(views) else 0.0

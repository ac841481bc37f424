"""Local search over places and views, one station at a time (block coordinate ascent).

Each target is credited to one station that sees it, or to none. An *update* of a station first hands its
targets to any others that see them too. What is left, with the unseen targets nearby, is *at stake*: all that
the station's moves can change. Many moves are then tried on those few.

Two standard ways out of a local optimum are on offer: simulated annealing (`Moves.temperature`), and weights
that grow on unseen targets (`Moves.growth`), as in the breakout method for constraint satisfaction.
"""

import math

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import helper, inlined, kernel
from drone_fleet_planner.camera.faces import frame_clearance, is_between_sides, sweep_band, sweep_clearance
from drone_fleet_planner.coverage.cameras import aim_of
from drone_fleet_planner.placement.views.lattice import NOWHERE, point_at, uniform
from drone_fleet_planner.placement.views.moves import allowed_loss, climb, start_near
from drone_fleet_planner.placement.views.scoring import score_of
from drone_fleet_planner.placement.views.sight import (
    HIDDEN,
    INSET,
    Scene,
    SightCache,
    X,
    Y,
    Z,
    is_in_reach,
    row_for,
    sight_of,
)
from drone_fleet_planner.placement.views.state import (
    NOBODY,
    WEIGHT,
    Credits,
    Moves,
    Scratch,
    Stations,
    Work,
    copy_views,
)
from drone_fleet_planner.placement.views.travel import Travel

_BLOCK = 64
_MANY_VIEWS = 5


@kernel
def run_updates(
    scene: Scene,
    cache: SightCache,
    stations: Stations,
    credits: Credits,
    moves: Moves,
    scratch: Scratch,
    travel: Travel,
) -> int:
    """Returns the updates made. With `moves.growth` they end once all is seen, unless they shorten tours."""
    work, rng = Work(scene, cache, stations, credits, moves, scratch, travel), scratch.rng
    for done in range(moves.updates):
        unseen = _list_owned(credits.owners, NOBODY, scratch.rows, 0)
        gap = scratch.rows[int(uniform(rng) * unseen)] if unseen else NOBODY
        for target in scratch.rows[: unseen if moves.growth else 0]:
            credits.weights[target] += moves.growth * math.sqrt(credits.weights[target])
        if gap == NOBODY and moves.growth > 0 and not travel.saves_time:
            return done
        jumps = gap != NOBODY and uniform(rng) < moves.jump_share
        station = moves.station if moves.station != NOBODY else _pick_station(work, gap, jumps)
        _update(work, station, gap if jumps else NOBODY, unseen)
    return moves.updates


@helper
def _list_owned(owners: NDArray[np.int32], station: int, rows: NDArray[np.int32], size: int) -> int:
    """Add a station's targets to a list of this size. Most blocks have none, which SIMD finds at once."""
    owner, whole = np.int32(station), len(owners) - len(owners) % _BLOCK
    for first in range(0, len(owners), _BLOCK):
        has_some = first == whole
        if not has_some:
            for k in range(_BLOCK):
                has_some |= owners[np.uint64(first + k)] == owner
        for target in range(first, min(first + _BLOCK, len(owners)) if has_some else first):
            if owners[target] == owner:
                rows[size] = target
                size += 1
    return size


@helper
def _pick_station(work: Work, gap: int, jumps: bool) -> int:
    """A random station. Jumps favour those of little worth, and growing weights those near the gap."""
    stations, rng = work.stations, work.scratch.rng
    best, least = 0, math.inf
    # A tour gains from an update of any station, gap or no gap.
    is_near_gap = (
        work.moves.growth > 0 and gap != NOBODY and (not work.travel.saves_time or uniform(rng) < 0.5)
    )
    for station in range(len(stations.places)):
        key = uniform(rng)
        if jumps:
            key = (stations.worth[station] + 1) * (0.3 + key)
        elif is_near_gap:
            x, y, _ = point_at(work.scene.lattice, stations.places[station])
            squared = (x - work.credits.targets[gap, X]) ** 2 + (y - work.credits.targets[gap, Y]) ** 2
            key = -math.log(1 - key) * (1 + (4 * squared / work.scene.jump_m**2) ** 2)
        if key < least:
            best, least = station, key
    return best


@inlined
def _update(work: Work, station: int, gap: int, unseen: int) -> None:
    """With a gap, the station starts afresh near it, and goes back if that ends worse."""
    stations, scratch, moves = work.stations, work.scratch, work.moves
    views, place, count = stations.views[station], stations.places[station], stations.view_counts[station]
    size = _gather(work, station, gap, unseen)
    before = score = score_of(work, place, views[:count], size, -math.inf) if place != NOWHERE else -math.inf
    if gap != NOBODY:
        copy_views(views[:count], scratch.spare_views[0])
        score = start_near(work, station, gap, size)
    if score > -math.inf:
        score = climb(work, station, size, score)
    if gap != NOBODY and not score > before + allowed_loss(moves, scratch.rng):
        stations.places[station], stations.view_counts[station] = place, count
        copy_views(scratch.spare_views[0, :count], views)
    if stations.places[station] != NOWHERE:
        _credit(work, station, size)


@helper
def _gather(work: Work, station: int, gap: int, unseen: int) -> int:
    """List the targets at stake in the scratch, and count them. It starts with all the `unseen` ones."""
    scene, stations, rows = work.scene, work.stations, work.scratch.rows
    targets, owners = work.credits.targets, work.credits.owners
    x, y = (
        (targets[gap, X], targets[gap, Y])
        if gap != NOBODY
        else point_at(scene.lattice, stations.places[station])[:2]
    )
    near_m, size = scene.reach_m * (1.2 if gap == NOBODY else 2.0), 0
    for target in rows[:unseen]:
        if (targets[target, X] - x) ** 2 + (targets[target, Y] - y) ** 2 < near_m**2:
            rows[size] = target
            size += 1
    size = _list_owned(owners, station, rows, size)
    west, east, south, north = math.inf, -math.inf, math.inf, -math.inf
    for target in rows[:size]:
        owners[target] = NOBODY
        west, east = min(west, targets[target, X]), max(east, targets[target, X])
        south, north = min(south, targets[target, Y]), max(north, targets[target, Y])
    for other in range(len(stations.places)):
        if other != station and stations.places[other] != NOWHERE:
            x, y, _ = point_at(scene.lattice, stations.places[other])
            if is_in_reach(scene, max(west - x, x - east, 0.0), max(south - y, y - north, 0.0)):
                size = _hand_over(work, other, size)
    values = work.scratch.values
    for k in range(size):
        for field in range(WEIGHT):
            values[field, k] = targets[rows[k], field]
        values[WEIGHT, k] = work.credits.weights[rows[k]]
        work.scratch.slots[k] = work.credits.slots[rows[k]]
    return size


@helper
def _hand_over(work: Work, station: int, size: int) -> int:
    """Credit a station with the listed targets that it sees, and take them off the list."""
    scene, rows, targets = work.scene, work.scratch.rows, work.credits.targets
    place, views = work.stations.places[station], work.stations.views[station]
    x, y, z = point_at(scene.lattice, place)
    states, band, kept = work.cache.states[row_for(work.cache, place)], sweep_band(scene.rule), 0
    # A ray is remembered and a frame is not, so with many frames it pays to follow the ray first.
    has_many_views = work.stations.view_counts[station] >= _MANY_VIEWS
    for k in range(size):
        target, is_framed = rows[k], False
        slot = work.credits.slots[target]
        east, north, up = targets[target, X] - x, targets[target, Y] - y, targets[target, Z] - z
        if (
            states[slot] != HIDDEN
            and is_in_reach(scene, east, north)
            and (not has_many_views or sight_of(scene, targets[target], states, place, slot))
        ):
            if work.moves.all_round:
                is_framed = sweep_clearance(scene.rule, band, east, north, up) >= targets[target, INSET]
            for view in range(work.stations.view_counts[station]):
                aim = aim_of(views[view])
                if is_between_sides(aim, east, north, up):
                    is_framed = frame_clearance(scene.rule, aim, east, north, up) >= targets[target, INSET]
                    if is_framed:
                        break
        if is_framed and sight_of(scene, targets[target], states, place, slot):
            work.credits.owners[target] = station
        else:
            rows[kept] = target
            kept += 1
    return kept


@helper
def _credit(work: Work, station: int, size: int) -> None:
    stations, scratch = work.stations, work.scratch
    place = stations.places[station]
    stations.worth[station] = score_of(
        work, place, stations.views[station, : stations.view_counts[station]], size, -math.inf
    )
    states = work.cache.states[row_for(work.cache, place)]
    for k in range(size):
        if scratch.frames[k] > 0 and states[scratch.slots[k]] != HIDDEN:
            work.credits.owners[scratch.rows[k]] = station

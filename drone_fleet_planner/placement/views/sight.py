"""Which targets are in sight from which places. Rays are followed only when asked for, and remembered."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import helper, inlined, kernel
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.camera.faces import aim_at, frame_clearance, sweep_band, sweep_clearance
from drone_fleet_planner.camera.frustum import STRAIGHT_DOWN, SightRule
from drone_fleet_planner.coverage.beams import is_in_sight
from drone_fleet_planner.coverage.surface import SightGrid
from drone_fleet_planner.placement.views.lattice import NOWHERE, Lattice, Rng, eye_at, place_around, point_at

X, Y, Z, INSET, U, V, HALF = range(7)
"""The columns of a target: its middle, how far inside a frame that must be, and its `beams.Patch`."""
UNKNOWN, HIDDEN, IN_SIGHT = range(3)
_CACHE_BYTES = 300_000_000
_LEAST_ROWS = 64
_TILES_PER_REACH = 4


class Scene(NamedTuple):
    """What stays the same throughout a search."""

    surface: SightGrid
    rule: SightRule
    lattice: Lattice
    heading: float
    """The one heading that every view must have, or NaN."""
    reach_m: float
    jump_m: float
    """How far from some unseen ground a station starts afresh."""
    spacing_m: float
    dwell_s: float
    turn_rate: float
    """Radians a second."""


class SightCache(NamedTuple):
    """A row for each of the places asked about lately. The oldest row is the next to be reused."""

    states: NDArray[np.uint8]
    """[row, slot], where `slots_of` gives each target its slot."""
    row_of: NDArray[np.int32]
    place_of: NDArray[np.int64]
    rows_taken: NDArray[np.int64]


def slots_of(scene: Scene, targets: Floats) -> NDArray[np.int32]:
    """Each target's column in the cache. Those too far apart for any place to see both share one.

    So a large area needs no longer rows. Adding targets at the end leaves the others' slots as they were.
    """
    period = 2 * _TILES_PER_REACH + 2
    column, row = np.floor(targets[:, :2] * (_TILES_PER_REACH / scene.reach_m)).astype(np.int64).T
    tiles = row * 2**31 + column
    order = np.argsort(tiles, kind="stable")
    ranks = np.empty(len(targets), np.int64)
    ranks[order] = np.arange(len(targets)) - np.searchsorted(tiles[order], tiles[order])
    keys = (ranks * period + row % period) * period + column % period
    _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first)).astype(np.int32)[groups]


def empty_cache(lattice: Lattice, slots: int) -> SightCache:
    places = lattice.columns[..., 0].size * len(lattice.heights_m)
    rows = min(max(_CACHE_BYTES // slots, _LEAST_ROWS), places)
    return SightCache(
        states=np.empty((rows, slots), np.uint8),
        row_of=np.full(places, NOWHERE, np.int32),
        place_of=np.full(rows, NOWHERE),
        rows_taken=np.zeros(1, np.int64),
    )


@helper
def row_for(cache: SightCache, place: int) -> int:
    """The row of `states` for a place. It is good until the next call."""
    if cache.row_of[place] == NOWHERE:
        row = cache.rows_taken[0] % len(cache.place_of)
        if cache.place_of[row] != NOWHERE:
            cache.row_of[cache.place_of[row]] = NOWHERE
        cache.row_of[place], cache.place_of[row] = row, place
        cache.rows_taken[0] += 1
        states = cache.states[row]
        for slot in range(len(states)):
            states[slot] = UNKNOWN
    return cache.row_of[place]


@inlined
def sight_of(scene: Scene, target: Floats, states: NDArray[np.uint8], place: int, slot: int) -> bool:
    """Whether the place has a line of sight. The target must be in reach, or its slot may be another's."""
    if states[slot] == UNKNOWN:
        states[slot] = IN_SIGHT if _has_sight(scene, eye_at(scene.lattice, place), target) else HIDDEN
    return states[slot] == IN_SIGHT


@inlined
def _has_sight(scene: Scene, eye: tuple[float, float, float], target: Floats) -> bool:
    return is_in_sight(scene.surface, scene.rule, eye, (target[U], target[V], target[HALF]))


@inlined
def is_in_reach(scene: Scene, east: float, north: float) -> bool:
    return east * east + north * north < scene.reach_m**2


@helper
def aimed(scene: Scene, east: float, north: float, up: float) -> tuple[float, float]:
    """The allowed heading and pitch that point most nearly at an offset."""
    heading = scene.heading
    if math.isnan(heading):  # a camera that cannot tilt reaches furthest along its frame's long side
        heading = math.atan2(east, north) + (0.0 if scene.rule.max_pitch > STRAIGHT_DOWN else math.pi / 2)
    ahead = east * math.sin(heading) + north * math.cos(heading)
    return heading, within_gimbal(scene.rule, math.atan2(up, ahead))


@inlined
def within_gimbal(rule: SightRule, pitch: float) -> float:
    """Past straight down is the same as a half turn, so no view goes there."""
    return min(max(pitch, rule.min_pitch, STRAIGHT_DOWN), rule.max_pitch)


@kernel
def find_viewpoints(
    scene: Scene, targets: Floats, needed: NDArray[np.int64], tries: int, rng: Rng, found: NDArray[np.int64]
) -> None:
    """For each target a place that sees it, or NOWHERE unless `needed` of the places tried do."""
    for k in range(len(targets)):
        x, y, z, hits = targets[k, X], targets[k, Y], targets[k, Z], 0
        rng[0], found[k] = 0, NOWHERE  # the same places around every target
        for attempt in range(tries):
            radius_m = scene.reach_m * min(attempt / 40, 1.0)
            place = place_around(scene.lattice, x, y, radius_m, 1, rng)
            if place == NOWHERE:
                continue
            from_x, from_y, from_z = point_at(scene.lattice, place)
            east, north, up = x - from_x, y - from_y, z - from_z
            heading, pitch = aimed(scene, east, north, up)
            inside_m = frame_clearance(scene.rule, aim_at(scene.rule, heading, pitch), east, north, up)
            if inside_m >= targets[k, INSET] and _has_sight(scene, eye_at(scene.lattice, place), targets[k]):
                hits += 1
                if hits >= needed[k]:
                    found[k] = place
                    break


@kernel
def mark_all_round(
    scene: Scene, targets: Floats, places: NDArray[np.int64], marks: NDArray[np.bool_]
) -> None:
    """Mark [target, place] where a sweep from that place could see that target."""
    band = sweep_band(scene.rule)
    for column in range(len(places)):
        (x, y, z), eye = point_at(scene.lattice, places[column]), eye_at(scene.lattice, places[column])
        for k in range(len(targets)):
            target = targets[k]
            inside_m = sweep_clearance(scene.rule, band, target[X] - x, target[Y] - y, target[Z] - z)
            marks[k, column] = inside_m >= target[INSET] and _has_sight(scene, eye, target)

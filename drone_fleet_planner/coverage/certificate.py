"""Proving that poses see continuous ground: each patch is quartered until one pose sees each piece whole."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.camera.frustum import SightRule, footprint_width_m
from drone_fleet_planner.compiled import helper, in_slices, inlined, kernel
from drone_fleet_planner.coverage.beams import Patch, sees_patch
from drone_fleet_planner.coverage.cameras import U, V, camera_rows
from drone_fleet_planner.coverage.patches import Indices, cropped, refined, split_area
from drone_fleet_planner.coverage.surface import SightGrid, build_sight_grid
from drone_fleet_planner.geometry import Bools, Floats
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ceilings import usual_headroom_m
from drone_fleet_planner.terrain.georeference import apply_affine
from drone_fleet_planner.terrain.ground import Ground

_CELLS_TO_A_FOOTPRINT = 16
_LEAVES_TO_A_FOOTPRINT = 12_000
_DEEPEST = 12
_RUN = 32
"""Consecutive patches share one shortlist of cameras."""
_HOLE_LEAVES = 8
"""The edge of a hole is traced only to this many of the smallest pieces."""
_LEAST_SLICE = 4096


@dataclass(frozen=True, eq=False)
class Misses:
    """What the proof could not show to be seen."""

    shares: Floats
    """For each patch, the share that is not proved to be seen."""
    spots: Floats
    """For each patch with such a share, a place (u, v) in it."""


class Certifier:
    """Proves which ground some poses see, for every point and every pose error within the margins.

    Poses are rows as `cameras.camera_rows` takes them.
    """

    def __init__(self, ground: Ground, scenario: Scenario) -> None:
        self.rule = SightRule.with_margins(scenario, ground.distortion)
        self.footprint_m = footprint_width_m(
            scenario, max(usual_headroom_m(ground), scenario.flight.min_agl_m)
        )
        beyond_m = self.rule.reach_m + self.rule.side_error_m + 2 * scenario.flight.separation_m
        self.ground = refined(cropped(ground, beyond_m), self.footprint_m / _CELLS_TO_A_FOOTPRINT)
        self.surface = build_sight_grid(self.ground, self.rule)
        self.patches = split_area(self.ground)
        leaf_cells = self.footprint_m / _LEAVES_TO_A_FOOTPRINT / max(self.ground.cell_m)
        self.leaf_half = 0.5 ** float(np.clip(np.ceil(-np.log2(leaf_cells)), 4, _DEEPEST))

    def misses(self, poses: Floats, squares: Floats, measure: bool = True) -> Misses:
        """Without `measure`, a patch is given up at its first unproved piece, and its share is then 1."""
        misses = Misses(np.zeros(len(squares)), np.zeros((len(squares), 2)))
        cameras = self.cameras(poses)
        reach = self.rule.reach_m * float(
            np.linalg.norm(np.reshape(self.ground.map_to_grid, (2, 3))[:, :2], 2)
        )

        def check(part: slice) -> None:
            scratch = (np.empty(len(poses), np.int64), np.empty((3 * _DEEPEST + 4, 3)))
            view = (self.surface, self.rule, cameras, reach, self.leaf_half, measure)
            _check_patches(*view, squares[part], misses.shares[part], misses.spots[part], *scratch)

        in_slices(check, len(squares), _LEAST_SLICE)
        return misses

    def each_sees(self, poses: Floats, xy: Floats, rule: SightRule) -> Bools:
        """Whether each pose sees the smallest piece of ground at the spot in the same row."""
        leaf = 2 * self.leaf_half
        spots = np.column_stack(apply_affine(self.ground.map_to_grid, xy[:, 0], xy[:, 1]))
        last = np.array(self.ground.heights_m.shape[::-1]) - 1 - leaf
        spots = np.floor(np.clip(spots, 0, last) / leaf) * leaf + self.leaf_half
        seen = np.zeros(len(poses), dtype=bool)
        _check_pairs(self.surface, rule, self.cameras(poses), spots, self.leaf_half, seen)
        return seen

    def unseen_m2(self, poses: Floats, rows: Indices | slice = slice(None)) -> Floats:
        """How much of each patch's area is not proved to be seen."""
        squares = self.patches.squares[rows]
        a, b, _, d, e, _ = self.ground.grid_to_map
        square_m2 = 4 * squares[:, 2] ** 2 * abs(a * e - b * d)
        return np.minimum(self.misses(poses, squares).shares * square_m2, self.patches.area_m2[rows])

    def share(self, unseen_m2: Floats) -> float:
        """The share of the whole area that is proved to be seen. Unknown ground counts as unseen."""
        share = float(self.patches.area_m2.sum() - unseen_m2.sum()) / self.ground.area.area
        return 1.0 if self.is_all_known and not unseen_m2.any() else min(max(share, 0.0), 1 - 1e-12)

    @property
    def is_all_known(self) -> bool:
        return bool(self.patches.area_m2.sum() >= self.ground.area.area * (1 - 1e-7))

    def cameras(self, poses: Floats) -> Floats:
        return camera_rows(self.rule, self.ground.map_to_grid, poses)

    def to_map(self, spots: Floats) -> Floats:
        """Rows that start with u and v, as rows of x and y."""
        return np.column_stack(apply_affine(self.ground.grid_to_map, spots[:, 0], spots[:, 1]))


@kernel
def _check_pairs(
    surface: SightGrid, rule: SightRule, cameras: Floats, spots: Floats, half: float, seen: Bools
) -> None:
    for k in range(len(cameras)):
        seen[k] = sees_patch(surface, rule, cameras[k], (spots[k, 0], spots[k, 1], half))


@kernel
def _check_patches(
    surface: SightGrid,
    rule: SightRule,
    cameras: Floats,
    reach: float,
    leaf_half: float,
    measure: bool,
    squares: Floats,
    shares: Floats,
    spots: Floats,
    shortlist: NDArray[np.int64],
    stack: Floats,
) -> None:
    for first in range(0, len(squares), _RUN):
        end = min(first + _RUN, len(squares))
        near = shortlist[: _shortlist(cameras, squares[first:end], reach + 1, shortlist)]
        for k in range(first, end):
            stack[0, 0], stack[0, 1], stack[0, 2] = squares[k, 0], squares[k, 1], squares[k, 2]
            waiting = 1
            while waiting:
                waiting -= 1
                u, v, half = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
                if _is_seen(surface, rule, cameras, near, (u, v, half)):
                    continue
                is_hole = not _is_seen(surface, rule, cameras, near, (u, v, 0.0))
                if is_hole and measure and half > _HOLE_LEAVES * leaf_half:
                    for corner in range(4):
                        is_hole &= not _is_seen(
                            surface, rule, cameras, near, _quarter(u, v, half, corner, 0.0)
                        )
                if is_hole or half <= leaf_half:
                    shares[k] += (half / squares[k, 2]) ** 2 if measure else 1.0
                    spots[k, 0], spots[k, 1] = u, v
                    waiting *= measure
                    continue
                for corner in range(4):
                    piece = _quarter(u, v, half, corner, half / 2)
                    stack[waiting, 0], stack[waiting, 1], stack[waiting, 2] = piece
                    waiting += 1


@inlined
def _quarter(u: float, v: float, half: float, corner: int, new_half: float) -> Patch:
    """The square of `new_half` that fits into one corner of a patch."""
    offset = half - new_half
    return u + (offset if corner & 1 else -offset), v + (offset if corner & 2 else -offset), new_half


@helper
def _shortlist(cameras: Floats, squares: Floats, reach: float, shortlist: NDArray[np.int64]) -> int:
    west, east, south, north = np.inf, -np.inf, np.inf, -np.inf
    for k in range(len(squares)):
        west, east = min(west, squares[k, 0]), max(east, squares[k, 0])
        south, north = min(south, squares[k, 1]), max(north, squares[k, 1])
    count = 0
    for camera in range(len(cameras)):
        u, v = cameras[camera, U], cameras[camera, V]
        if west - reach <= u <= east + reach and south - reach <= v <= north + reach:
            shortlist[count] = camera
            count += 1
    return count


@helper
def _is_seen(
    surface: SightGrid, rule: SightRule, cameras: Floats, near: NDArray[np.int64], patch: Patch
) -> bool:
    """The camera that succeeds moves to the front of `near`, since it is likely to see the next patch too."""
    for place in range(len(near)):
        k = near[place]
        if sees_patch(surface, rule, cameras[k], patch):
            near[place], near[0] = near[0], k
            return True
    return False

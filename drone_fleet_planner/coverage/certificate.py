"""Proving that poses see continuous ground, by quadtree subdivision.

Each patch is quartered until one pose sees each piece whole. The smallest piece is a *leaf*.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import helper, in_slices, inlined, kernel
from drone_fleet_planner.base.geometry import Bools, Floats, Integers
from drone_fleet_planner.camera.frustum import SightRule, footprint_width_m
from drone_fleet_planner.coverage.beams import Patch, sees_patch
from drone_fleet_planner.coverage.blocks import (
    BlockBounds,
    block_row,
    bound_blocks,
    may_frame_block,
    sees_block,
)
from drone_fleet_planner.coverage.cameras import U, V, camera_rows
from drone_fleet_planner.coverage.patches import Indices, cropped, in_block_order, refined, split_area
from drone_fleet_planner.coverage.surface import SightGrid, build_sight_grid, cell_of
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ceilings import usual_headroom_m
from drone_fleet_planner.terrain.georeference import apply_affine
from drone_fleet_planner.terrain.ground import Ground

_CELLS_PER_FOOTPRINT = 16
_BLOCKS_PER_FOOTPRINT = 6
_MOST_PATCHES = 250_000
"""On a grid of more cells, patches are blocks."""
_LEAVES_PER_FOOTPRINT = 12_000
_DEEPEST = 12
_RUN = 32
"""Consecutive patches share one shortlist of the cameras in reach."""
_HOLE_LEAVES = 8
"""The edge of a hole is traced only to this many of the smallest pieces."""
_OFF_THE_EDGE = 1e-7
"""A block's middle is a corner of four cells. A spot this far inside one stays there when it is rounded."""
_LEAST_SLICE = 4096
_UNTRIED, _NOT_SEEN = -1, -2
"""Any other verdict on a block is the camera that sees it."""
NO_WITNESS, TOO_MANY_WITNESSES = -1, -2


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
        self.ground = refined(cropped(ground, beyond_m), self.footprint_m / _CELLS_PER_FOOTPRINT)
        self.surface = build_sight_grid(self.ground, self.rule)
        footprint_cells = self.footprint_m / max(self.ground.cell_m)
        self._levels = _level_within(footprint_cells / _BLOCKS_PER_FOOTPRINT)
        crowding = math.sqrt(self.ground.area.area / math.prod(self.ground.cell_m) / _MOST_PATCHES)
        patch_cells = min(2 * crowding, footprint_cells / _CELLS_PER_FOOTPRINT)
        self._patch_level = _level_within(patch_cells)
        if scenario.placement.method == "paper":  # it divides the area cell by cell
            self.patches = split_area(self.ground)
        else:
            self.patches = in_block_order(split_area(self.ground, self._patch_level), self._levels)
        leaf_cells = footprint_cells / _LEAVES_PER_FOOTPRINT
        self.leaf_half = 0.5 ** float(np.clip(np.ceil(-np.log2(leaf_cells)), 4, _DEEPEST))

    @cached_property
    def _bounds(self) -> BlockBounds:
        return bound_blocks(self.surface, self._levels)

    def misses(
        self, poses: Floats, squares: Floats, measure: bool = True, witnesses: Integers | None = None
    ) -> Misses:
        """Without `measure`, a patch is given up at its first unproved piece, and its share is then 1.

        `witnesses` has a row of NO_WITNESS for each patch. It gets the poses that the patch's proof rests on,
        and ends in TOO_MANY_WITNESSES if they do not fit.
        """
        noted = np.empty((len(squares), 0), np.int32) if witnesses is None else witnesses
        misses = Misses(np.zeros(len(squares)), np.zeros((len(squares), 2)))
        cells_per_m = float(np.linalg.norm(np.reshape(self.ground.map_to_grid, (2, 3))[:, :2], 2))
        cameras, reach = self._cameras(poses), self.rule.reach_m * cells_per_m

        # Threads share the verdicts on blocks. Whether a block is seen does not depend on which comes first.
        verdicts = np.full(len(self._bounds.ranges), _UNTRIED, np.int32)

        def check(part: slice) -> None:
            scratch = np.empty(len(poses), np.int64), np.empty((3 * (_DEEPEST + self._levels) + 4, 3))
            view = (self.surface, self._bounds, self.rule, cameras, reach, self.leaf_half, measure)
            results = (misses.shares[part], misses.spots[part], noted[part])
            _check_patches(*view, squares[part], *results, verdicts, *scratch)

        in_slices(check, len(squares), max(_LEAST_SLICE >> 2 * self._patch_level, _RUN))
        return misses

    def is_missed(self, poses: Floats, squares: Floats) -> Bools:
        """Which patches are not proved to be seen whole."""
        return self.misses(poses, squares, measure=False).shares > 0

    def each_sees(self, poses: Floats, xy: Floats, rule: SightRule) -> Bools:
        """Whether each pose sees the smallest piece of ground at the spot in the same row."""
        leaf = 2 * self.leaf_half
        last = np.array(self.ground.heights_m.shape[::-1]) - 1 - leaf
        spots = np.floor(np.clip(self.to_grid(xy), 0, last) / leaf) * leaf + self.leaf_half
        seen = np.zeros(len(poses), dtype=bool)
        _check_pairs(self.surface, rule, self._cameras(poses), spots, self.leaf_half, seen)
        return seen

    def unproved_m2(self, poses: Floats, squares: Floats) -> Floats:
        """How much of each square is not proved to be seen, inside the area or not."""
        a, b, _, d, e, _ = self.ground.grid_to_map
        return self.misses(poses, squares).shares * (4 * squares[:, 2] ** 2 * abs(a * e - b * d))

    def unseen_m2(self, poses: Floats, rows: Indices | slice = slice(None)) -> Floats:
        """The same for the area's own patches, and at most as much of the area as each holds."""
        return np.minimum(self.unproved_m2(poses, self.patches.squares[rows]), self.patches.area_m2[rows])

    def proved_share(self, poses: Floats) -> float:
        return self.share(self.unseen_m2(poses))

    def share(self, unseen_m2: Floats) -> float:
        """The share of the whole area that is proved to be seen. Unknown ground counts as unseen."""
        share = float(self.patches.area_m2.sum() - unseen_m2.sum()) / self.ground.area.area
        return 1.0 if self.is_all_known and not unseen_m2.any() else min(max(share, 0.0), 1 - 1e-12)

    @property
    def is_all_known(self) -> bool:
        return bool(self.patches.area_m2.sum() >= self.ground.area.area * (1 - 1e-7))

    def _cameras(self, poses: Floats) -> Floats:
        return camera_rows(self.rule, self.ground.map_to_grid, poses)

    def to_grid(self, xy: Floats) -> Floats:
        """Rows that start with x and y, as rows of u and v."""
        return np.column_stack(apply_affine(self.ground.map_to_grid, xy[:, 0], xy[:, 1]))

    def to_map(self, spots: Floats) -> Floats:
        """Rows that start with u and v, as rows of x and y."""
        return np.column_stack(apply_affine(self.ground.grid_to_map, spots[:, 0], spots[:, 1]))


def _level_within(cells: float) -> int:
    """The level of the largest block whose side is no more than this."""
    return int(math.log2(max(cells, 1)))


@kernel
def _check_pairs(
    surface: SightGrid, rule: SightRule, cameras: Floats, spots: Floats, half: float, seen: Bools
) -> None:
    for k in range(len(cameras)):
        seen[k] = sees_patch(surface, rule, cameras[k], (spots[k, 0], spots[k, 1], half))


@kernel
def _check_patches(
    surface: SightGrid,
    bounds: BlockBounds,
    rule: SightRule,
    cameras: Floats,
    reach: float,
    leaf_half: float,
    measure: bool,
    squares: Floats,
    shares: Floats,
    spots: Floats,
    witnesses: Integers,
    verdicts: Integers,
    shortlist: NDArray[np.int64],
    stack: Floats,
) -> None:
    top = len(bounds.starts) - 1
    for first in range(0, len(squares), _RUN):
        end = min(first + _RUN, len(squares))
        near = in_reach = shortlist[: _shortlist(cameras, squares[first:end], reach, shortlist)]
        narrowed_for = -1
        for k in range(first, end):
            stack[0, 0], stack[0, 1], stack[0, 2] = squares[k, 0], squares[k, 1], squares[k, 2]
            waiting, (i, j) = 1, cell_of(surface.heights, squares[k, 0], squares[k, 1])
            # One camera may see some larger block that holds the patch. Each block is tried once.
            for level in range(top, 0, -1):
                half, row = float(1 << (level - 1)), block_row(surface, bounds, level, i, j)
                block = ((j >> level << level) + half, (i >> level << level) + half, half)
                is_larger = half > squares[k, 2]
                if level == top and row != narrowed_for and not (is_larger and verdicts[row] >= 0):
                    near = in_reach[: _narrow(surface, bounds, rule, cameras, in_reach, block)]
                    narrowed_for = row
                if is_larger and verdicts[row] == _UNTRIED:
                    is_seen = _is_seen(surface, bounds, rule, cameras, near, block)
                    verdicts[row] = near[0] if is_seen else _NOT_SEEN
                if is_larger and verdicts[row] >= 0:
                    _note_witness(witnesses[k], verdicts[row])
                    waiting = 0
                    break
            while waiting:
                waiting -= 1
                u, v, half = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
                if _is_seen(surface, bounds, rule, cameras, near, (u, v, half)):
                    _note_witness(witnesses[k], near[0])
                    continue
                is_hole = not _is_seen(surface, bounds, rule, cameras, near, (u, v, 0.0))
                # The test of a point may fail although the leaf there is proved. The searches test leaves,
                # so they could learn nothing from such a miss.
                if is_hole and half > leaf_half:
                    piece = (u + leaf_half, v + leaf_half, leaf_half)
                    is_hole = not _is_seen(surface, bounds, rule, cameras, near, piece)
                if not is_hole:
                    _note_witness(witnesses[k], near[0])
                if is_hole and measure and half > 0.5:
                    for camera in near:
                        is_hole &= not may_frame_block(surface, bounds, rule, cameras[camera], (u, v, half))
                elif is_hole and measure and half > _HOLE_LEAVES * leaf_half:
                    for corner in range(4):
                        point = _quarter(u, v, half, corner, 0.0)
                        is_hole &= not _is_seen(surface, bounds, rule, cameras, near, point)
                if is_hole or half <= leaf_half:
                    shares[k] += (half / squares[k, 2]) ** 2 if measure else 1.0
                    spots[k, 0], spots[k, 1] = u + _OFF_THE_EDGE, v + _OFF_THE_EDGE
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
        u, v, half = squares[k, 0], squares[k, 1], squares[k, 2]
        west, east = min(west, u - half), max(east, u + half)
        south, north = min(south, v - half), max(north, v + half)
    count = 0
    for camera in range(len(cameras)):
        u, v = cameras[camera, U], cameras[camera, V]
        if west - reach <= u <= east + reach and south - reach <= v <= north + reach:
            shortlist[count] = camera
            count += 1
    return count


@helper
def _narrow(
    surface: SightGrid,
    bounds: BlockBounds,
    rule: SightRule,
    cameras: Floats,
    listed: NDArray[np.int64],
    block: Patch,
) -> int:
    """Bring to the front the listed cameras that may frame some of a block, and count them."""
    count = 0
    for place in range(len(listed)):
        if may_frame_block(surface, bounds, rule, cameras[listed[place]], block):
            listed[place], listed[count] = listed[count], listed[place]
            count += 1
    return count


@inlined
def _note_witness(witnesses: Integers, camera: int) -> None:
    for slot in range(len(witnesses)):
        if witnesses[slot] == NO_WITNESS or witnesses[slot] == camera:
            witnesses[slot] = camera
            return
    if len(witnesses):
        witnesses[-1] = TOO_MANY_WITNESSES


@helper
def _is_seen(
    surface: SightGrid,
    bounds: BlockBounds,
    rule: SightRule,
    cameras: Floats,
    near: NDArray[np.int64],
    patch: Patch,
) -> bool:
    """The camera that succeeds moves to the front of `near`, since it is likely to see the next patch too."""
    for place in range(len(near)):
        k = near[place]
        if patch[2] > 0.5:
            is_seen = sees_block(surface, bounds, rule, cameras[k], patch)
        else:
            is_seen = sees_patch(surface, rule, cameras[k], patch)
        if is_seen:
            near[place], near[0] = near[0], k
            return True
    return False

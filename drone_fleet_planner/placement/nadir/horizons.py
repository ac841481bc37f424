"""Horizon maps: a smooth estimate of what hides each sample, corrected by the proof where it matters."""

import math

import numpy as np
from scipy.spatial import cKDTree

from drone_fleet_planner.base.compiled import in_slices, inlined, kernel
from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.camera.faces import is_framed_below
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.coverage.surface import SightGrid, Singles, ground_at, is_on_grid, transform
from drone_fleet_planner.placement.nadir.coverage_cost import BEARINGS
from drone_fleet_planner.placement.nadir.site import NadirSite

_VOID_WALL = 1e3
"""The steepest horizon, which unknown ground gets."""


def traced(site: NadirSite, targets: Floats, viewpoints: Floats) -> Singles:
    """Each target's horizon. It is lowered where it would hide the viewpoint, which is proved to see it."""
    params = site.params.horizons
    rise_m = min(params.rise_depths * site.rule.max_depth_m, params.rise_ceilings * site.airspace.ceiling_m)
    found = np.zeros((len(targets), BEARINGS + 1), np.float32)

    def trace(part: slice) -> None:
        _trace(site.certifier.surface, targets[part], 1 / site.rule.tan_corner, rise_m, found[part])

    in_slices(trace, len(targets), least=256)
    if site.rule.sin_grazing:
        found[:, :BEARINGS] = np.maximum(found[:, :BEARINGS], _grazing_horizons(site, targets))
    rows, (first, _, rise) = np.arange(len(targets)), _sight_lines(site.rule, viewpoints[:, :3] - targets)
    for bearing in (first, (first + 1) % BEARINGS):
        found[rows, bearing] = np.minimum(found[rows, bearing], params.clear_share * rise)
    found[:, BEARINGS] = found[:, 0]
    return found


def _grazing_horizons(site: NadirSite, targets: Floats) -> Floats:
    """The grazing limit hides a target just as a horizon at that angle over its tangent plane would."""
    step_m, (x, y) = min(site.ground.cell_m) / 100, targets[:, :2].T
    slope_east, slope_north = (
        np.nan_to_num(site.ground.height_at(x + dx, y + dy) - site.ground.height_at(x - dx, y - dy))[:, None]
        / (2 * step_m)
        for dx, dy in ((step_m, 0), (0, step_m))
    )
    east, north = np.transpose([_direction(k) for k in range(BEARINGS)])
    length = np.hypot(east, north)
    slope = (slope_east * east + slope_north * north) / length
    sine = site.rule.sin_grazing * np.sqrt((1 + slope_east**2 + slope_north**2) / (1 + slope**2))
    elevation = np.arctan(slope) + np.arcsin(np.minimum(sine, 1))
    return length * np.tan(np.minimum(elevation, math.atan(_VOID_WALL)))


def calibrated(site: NadirSite, targets: Floats, horizons: Singles, poses: Floats) -> Singles:
    """The horizons, moved to agree with the proof in the direction of each pose that frames their target."""
    rows, cameras = _framing(site, targets, poses)
    offsets = cameras[:, :3] - targets[rows]
    first, onward, rise = _sight_lines(site.rule, offsets)

    def toward_poses(values: Singles) -> Floats:
        return values[rows, first] * (1 - onward) + values[rows, (first + 1) % BEARINGS] * onward

    guess = toward_poses(horizons)
    unframed, doubt = site.rule.without_frame(), site.params.horizons.exact_within
    low, high = np.full(len(rows), -doubt), np.full(len(rows), doubt)

    def is_seen_from(pairs: Indices, shares: Floats) -> Bools:
        raised = cameras[pairs] + np.outer(offsets[pairs, 2] * shares, [0, 0, 1, 0])
        return site.certifier.each_sees(raised, targets[rows[pairs]], unframed)

    # Most pairs are far from the horizon, which one look shows.
    is_clear = is_seen_from(np.arange(len(rows)), low)
    doubtful = np.flatnonzero(~is_clear)
    high[is_clear] = -doubt
    for _ in range(site.params.horizons.halvings if len(doubtful) else 0):
        middle = (low[doubtful] + high[doubtful]) / 2
        is_seen = is_seen_from(doubtful, middle)
        high[doubtful[is_seen]], low[doubtful[~is_seen]] = middle[is_seen], middle[~is_seen]
    truth = rise * (1 + high)
    truth = np.where(low == -doubt, np.minimum(guess, truth), truth)
    truth = np.where(high == doubt, np.maximum(guess, truth), truth)
    # Two poses may share a bearing and disagree. The hidden one must win, or a miss would cost nothing.
    lowered = horizons - _largest_changes(horizons, rows, first, guess - truth)
    lacking = np.where(is_clear, 0.0, truth - toward_poses(lowered))
    return lowered + _largest_changes(horizons, rows, first, lacking)


def _largest_changes(horizons: Singles, rows: Indices, first: Indices, changes: Floats) -> Singles:
    """For each bearing, the most that a pose on either side of it asks for, and at least 0."""
    largest, asking = np.zeros_like(horizons), np.flatnonzero(changes > 0)
    for bearing in (first[asking], (first[asking] + 1) % BEARINGS):
        np.maximum.at(largest, (rows[asking], bearing), changes[asking].astype(np.float32))
    largest[:, BEARINGS] = largest[:, 0]
    return largest


def steepest_by_quadrant(horizons: Singles) -> Singles:
    lateral = np.arange(BEARINGS) % 8 / 4 - 1
    slopes = 1.01 * horizons[:, :BEARINGS] / np.hypot(1, lateral)
    quadrants = (4 + 8 * np.arange(4)[:, None] + np.arange(9)) % BEARINGS
    return slopes[:, quadrants].max(axis=2).astype(np.float32)


def _framing(site: NadirSite, targets: Floats, poses: Floats) -> tuple[Indices, Floats]:
    """Each pair of a target and a pose that frames it, or nearly does."""
    rule = site.rule
    near = cKDTree(targets[:, :2]).sparse_distance_matrix(
        cKDTree(poses[:, :2]), rule.reach_m, output_type="ndarray"
    )
    rows, cameras = near["i"], poses[near["j"]]
    east, north, height = (cameras[:, :3] - targets[rows]).T
    wide = rule._replace(stretch=0.98, max_depth_m=1.02 * rule.max_depth_m)
    is_framed = is_framed_below(wide, east, north, height, np.sin(cameras[:, 3]), np.cos(cameras[:, 3]))
    return rows[is_framed], cameras[is_framed]


def _sight_lines(rule: SightRule, offsets: Floats) -> tuple[Indices, Floats, Floats]:
    """For each offset: the stored bearing just before it, its share of the way to the next, and its rise."""
    east, north, height = (offsets + np.array([1e-9, 0, 0])).T
    major = np.maximum(np.abs(east), np.abs(north))
    sides = [east >= major, north >= major, east <= -major]
    around = np.select(sides, [major + north, 3 * major - east, 5 * major - north], 7 * major + east)
    place = around / major * BEARINGS / 8
    first = np.minimum(place.astype(np.intp), BEARINGS - 1)
    return first, place - first, (height - rule.height_error_m) / (major + rule.side_error_m)


@inlined
def _direction(bearing: int) -> tuple[float, float]:
    """East and north, with the larger of the two at 1."""
    lateral, side = (bearing % 8) / 4 - 1, bearing // 8
    east, north = (1.0, lateral) if side % 2 == 0 else (-lateral, 1.0)
    return (east, north) if side < 2 else (-east, -north)


@kernel
def _trace(surface: SightGrid, targets: Floats, least_slope: float, rise_m: float, found: Singles) -> None:
    """Sample the horizon of each target at even steps of `bearing`, as far as `rise_m` above it."""
    heights = surface.heights
    for k in range(BEARINGS):
        east, north = _direction(k)
        du = surface.to_grid[0] * east + surface.to_grid[1] * north
        dv = surface.to_grid[3] * east + surface.to_grid[4] * north
        cell_m, floor = 1 / max(abs(du), abs(dv)), least_slope * math.sqrt(east * east + north * north)
        for n in range(len(targets)):
            u, v = transform(surface.to_grid, targets[n, 0], targets[n, 1])
            horizon, run = 0.0, 0.002 * cell_m
            while run * max(horizon, floor) < rise_m and is_on_grid(heights, u + run * du, v + run * dv):
                rise = ground_at(heights, u + run * du, v + run * dv)[0] - targets[n, 2]
                horizon = max(horizon, min(rise_m / run, _VOID_WALL) if np.isnan(rise) else rise / run)
                run += max(0.4 * cell_m, 0.12 * run)
            found[n, k] = horizon
            found[n, BEARINGS] = found[n, 0]

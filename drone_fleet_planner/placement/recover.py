"""Closing the gap that a lost drone leaves."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.geometry import Floats, Pose
from drone_fleet_planner.camera.frustum import pose_array, pose_tuple
from drone_fleet_planner.coverage.share import CoverageMeter
from drone_fleet_planner.placement.fit import Fit
from drone_fleet_planner.placement.partial import area_fit
from drone_fleet_planner.placement.site import Site
from drone_fleet_planner.placement.views.recover import recover_views
from drone_fleet_planner.placement.views.site import ViewSite
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground

_MOST_MOVING = 12
_SPACINGS_FOOTPRINTS = (0.15, 0.07)
_STEPS = 60
_FURTHEST_FOOTPRINTS = 0.6
_LEAST_GAIN_FOOTPRINTS = 0.005


def recover_stations(ground: Ground, scenario: Scenario, stations: Sequence[Station]) -> tuple[Station, ...]:
    """The same camera stations in the same order, moved and aimed to see more. They never see less."""
    if any(station.views for station in stations):
        try:
            return recover_views(ViewSite(ground, scenario), stations)
        except InfeasibleError:
            return tuple(stations)
    poses = recover_coverage(ground, scenario, [station.pose for station in stations])
    return tuple(replace(station, pose=pose) for station, pose in zip(stations, poses, strict=True))


def recover_coverage(
    ground: Ground, scenario: Scenario, poses: Sequence[Pose], movable: Iterable[int] | None = None
) -> tuple[Pose, ...]:
    """The same stations in the same order, with those around the largest gaps moved to see more.

    Only indices in `movable` may move, each by at most 0.6 of a footprint's short side, and only to allowed
    poses. They never see less than before, and the same input gives the same answer.
    """
    free = np.arange(len(poses)) if movable is None else np.unique(np.fromiter(movable, np.intp))
    if not len(free):
        return tuple(poses)
    try:
        site = Site(ground, scenario)
    except InfeasibleError:
        return tuple(poses)
    start = moved = pose_array(poses)
    for stage, spacing in enumerate(_SPACINGS_FOOTPRINTS):
        fit = area_fit(site, spacing)[0]
        free = free if stage else _nearest_to_gaps(fit, start, free)
        moved = fit.relax_some(moved, free, _STEPS).poses
    proposed = pose_tuple(_within_limits(site, start, moved, free))
    return _worthwhile(site, CoverageMeter(ground, scenario), poses, {int(k): proposed[k] for k in free})


def _nearest_to_gaps(fit: Fit, poses: Floats, free: np.ndarray) -> np.ndarray:
    layout = fit.measure(poses)
    gaps = fit.samples.targets[layout.rows, :2]
    nearness = np.exp(-np.linalg.norm(poses[free, None, :2] - gaps, axis=2) / fit.site.footprint_m)
    return np.sort(free[np.argsort(-(nearness * layout.costs**2).sum(axis=1), kind="stable")[:_MOST_MOVING]])


def _within_limits(site: Site, start: Floats, moved: Floats, free: np.ndarray) -> Floats:
    distance_m = np.linalg.norm(moved[:, :3] - start[:, :3], axis=1, keepdims=True)
    furthest_m = _FURTHEST_FOOTPRINTS * site.footprint_m
    moved = start + (moved - start) * furthest_m / np.maximum(distance_m, furthest_m)
    moved[free] = site.airspace.settle(moved[free])
    return moved


def _worthwhile(
    site: Site, meter: CoverageMeter, poses: Sequence[Pose], moves: dict[int, Pose]
) -> tuple[Pose, ...]:
    """The poses after the moves, less those that gain next to nothing or crowd another station."""

    def applied(chosen: dict[int, Pose]) -> tuple[Pose, ...]:
        return tuple(chosen.get(index, pose) for index, pose in enumerate(poses))

    def crowding(chosen: dict[int, Pose]) -> list[int]:
        rows = pose_array(applied(chosen))
        return [k for k in chosen if not site.airspace.has_room(rows[[k]], np.delete(rows, k, axis=0))[0]]

    least_gain = _LEAST_GAIN_FOOTPRINTS * min(site.footprint_m**2 / site.ground.area.area, 1)
    for index in list(moves):
        without = {k: pose for k, pose in moves.items() if k != index}
        if meter.share(applied(moves)) - meter.share(applied(without)) < least_gain:
            moves = without
    while crowded := crowding(moves):
        del moves[crowded[0]]
    return applied(moves if meter.share(applied(moves)) > meter.share(poses) else {})

"""Moves that close a gap among straight-down stations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drone_fleet_planner.camera.frustum import pose_array, pose_tuple
from drone_fleet_planner.placement.nadir.partial import area_fit
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.spots import nearest_to
from drone_fleet_planner.records.plan import Station


def propose(site: NadirSite, stations: Sequence[Station]) -> dict[int, Station]:
    """The stations nearest to the gaps descend, on coarse samples and then on finer ones."""
    params = site.params.recovery
    fits = [area_fit(site, spacing)[0] for spacing in params.nadir_spacings]
    start = moved = pose_array(station.pose for station in stations)
    layout = fits[0].measure(start)
    nearest = nearest_to(fits[0].samples.targets[layout.rows], layout.costs**2, start, site.footprint_m)
    moving = np.sort(nearest[: params.nadir_moving])
    for fit in fits:
        moved = fit.relax_some(moved, moving, steps=60).poses
    shifts, furthest_m = (moved - start)[moving], params.furthest_footprints * site.footprint_m
    lengths_m = np.linalg.norm(shifts[:, :3], axis=1, keepdims=True)
    poses = site.airspace.settle(start[moving] + shifts * furthest_m / np.maximum(lengths_m, furthest_m))
    return {
        k: replace(stations[k], pose=pose) for k, pose in zip(moving.tolist(), pose_tuple(poses), strict=True)
    }

"""Closing the gap that a lost drone leaves, for stations with views."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.coverage.share import CoverageMeter
from drone_fleet_planner.placement.views.lattice import nearest_place
from drone_fleet_planner.placement.views.layout import Arrangement, ViewLayout
from drone_fleet_planner.placement.views.site import ViewSite
from drone_fleet_planner.records.plan import Station

_MOST_MOVING = 6
_ROUNDS = 12
_LONGEST_STRIDE = 4
_FURTHEST_FOOTPRINTS = 0.6


def recover_views(site: ViewSite, stations: Sequence[Station]) -> tuple[Station, ...]:
    """The stations nearest the gaps turn, take more views and move a little. The rest stay as they are."""
    points = np.array([station.pose.point for station in stations], dtype=float)
    places = np.array([nearest_place(site.scene.lattice, point) for point in points])
    angles = tuple(np.radians([view[3:] for view in station.view_poses]) for station in stations)
    layout = ViewLayout(site, np.random.default_rng(0), least_views=max(map(len, angles)))
    layout.use_targets(site.even_targets()[0])
    layout.restore(replace(Arrangement.at(site, places), angles=angles))
    distances_m = np.linalg.norm(points[:, None, :2] - layout.targets[layout.is_unseen, :2], axis=2)
    moving = np.argsort(-np.exp(-2 * distances_m / site.footprint_m).sum(axis=1), kind="stable")[
        :_MOST_MOVING
    ]
    found = start = layout.arrangement()
    for _ in range(_ROUNDS if layout.unseen else 0):
        for index in moving:
            layout.improve(1, longest_stride=_LONGEST_STRIDE, station=index)
            latest = layout.arrangement()
            if np.linalg.norm(latest.points[index] - points[index]) > _FURTHEST_FOOTPRINTS * site.footprint_m:
                layout.restore(found)
            else:
                found = latest
    moved = list(stations)
    for index in moving:
        views = found.views[index]
        is_changed = views != start.views[index] or found.places[index] != places[index]
        others = np.array([station.pose.point for k, station in enumerate(moved) if k != index])
        if is_changed and site.airspace.has_room(found.points[[index]], others)[0]:
            pose = Pose(*found.points[index].tolist(), views[0].heading_deg)  # type: ignore[call-arg]
            moved[index] = replace(stations[index], pose=pose, views=views)
    meter = CoverageMeter(site.ground, site.scenario)
    before, after = (
        meter.share(view for one in fleet for view in one.view_poses) for fleet in (stations, moved)
    )
    return tuple(moved if after > before else stations)

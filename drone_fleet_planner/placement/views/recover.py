"""Moves that close a gap among stations with views."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.placement.spots import nearest_to
from drone_fleet_planner.placement.views.lattice import nearest_place
from drone_fleet_planner.placement.views.layout import Arrangement, ViewLayout
from drone_fleet_planner.placement.views.site import ViewSite
from drone_fleet_planner.records.plan import Station


def propose(site: ViewSite, stations: Sequence[Station]) -> dict[int, Station]:
    """The stations nearest to the gaps turn, take more views and move a little."""
    params = site.params.recovery
    points = np.array([station.pose.point for station in stations], dtype=float)
    places = np.array([nearest_place(site.scene.lattice, point) for point in points])
    angles = tuple(np.radians([view[3:] for view in station.view_poses]) for station in stations)
    layout = ViewLayout(site, np.random.default_rng(0), least_views=max(map(len, angles)))
    layout.use_targets(site.even_targets()[0])
    layout.restore(Arrangement.at(site, places, angles))
    gaps = layout.targets[layout.is_unseen]
    nearest = nearest_to(gaps, np.ones(len(gaps)), points, site.footprint_m / 2)
    moving = nearest[: params.views_moving].tolist()
    found = start = layout.arrangement()
    furthest_m = params.furthest_footprints * site.footprint_m
    for _ in range(params.views_updates if layout.unseen else 0):
        for index in moving:
            layout.improve(1, longest_stride=4, station=index)
            latest = layout.arrangement()
            if np.linalg.norm(latest.points[index] - points[index]) > furthest_m:
                layout.restore(found)
            else:
                found = latest
    views, old_views, new_points = found.views, start.views, found.points.tolist()
    return {
        k: replace(stations[k], pose=Pose._make((*new_points[k], views[k][0].heading_deg)), views=views[k])
        for k in moving
        if views[k] != old_views[k] or found.places[k] != places[k]
    }

"""Adding stations over the worst gaps of a layout, and dropping the least useful ones."""

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.placement.nadir.fit import Fit, Layout
from drone_fleet_planner.placement.spots import square_of

_GAP_FOOTPRINTS = 0.5
"""The unseen samples in a square of this side count as one gap."""
_APART_FOOTPRINTS = 1.5
"""Stations that are added or dropped together are this far apart, so that each has its own effect."""


def worst_gaps(fit: Fit, layout: Layout, most: int) -> Indices:
    """Unseen samples whose viewpoints have room for a station: the worst of each gap, worst gap first."""
    site, samples = fit.site, fit.samples
    usable = (layout.costs > fit.tolerance) & site.airspace.has_room(
        samples.viewpoints[layout.rows], layout.poses
    )
    rows, costs = layout.rows[usable], layout.costs[usable]
    gap = np.unique(
        square_of(samples.targets[rows], _GAP_FOOTPRINTS * site.footprint_m), return_inverse=True
    )[1]
    order = np.lexsort((-costs, -np.bincount(gap, costs)[gap]))
    rows = rows[order[np.sort(np.unique(gap[order], return_index=True)[1])]]
    apart_m = max(_APART_FOOTPRINTS * site.footprint_m, site.airspace.spacing_m)
    chosen: list[int] = []
    while len(rows) and len(chosen) < most:
        chosen.append(rows[0])
        offsets = samples.viewpoints[rows, :2] - samples.viewpoints[rows[0], :2]
        rows = rows[np.hypot(*offsets.T) > apart_m]
    return np.array(chosen, dtype=np.intp)


def grown(fit: Fit, layout: Layout, gaps: Indices) -> Layout:
    return fit.relax(np.concatenate([layout.poses, fit.samples.viewpoints[gaps]]))


def unrelaxed(fit: Fit) -> Layout:
    """Stations at the viewpoints of gaps for as long as there is room. It breaks no limit."""
    layout = fit.measure(np.empty((0, 4)))
    for _ in range(10):
        gaps = worst_gaps(fit, layout, len(fit.samples))
        layout = fit.measure(np.concatenate([layout.poses, fit.samples.viewpoints[gaps]]))
    return layout


def pruned(fit: Fit, layout: Layout, price: float) -> Layout:
    """Without the stations whose loss raises the total by less than their price, up to an eighth at once."""
    while len(layout.poses) > 1:
        poses, dropped = layout.poses, []
        order = np.argsort(fit.worth(poses), kind="stable")[: 1 + len(poses) // 8]
        while len(order):
            dropped.append(order[0])
            order = order[
                np.hypot(*(poses[order, :2] - poses[order[0], :2]).T)
                > _APART_FOOTPRINTS * fit.site.footprint_m
            ]
        fewer = fit.relax(np.delete(poses, dropped, axis=0), steps=40)
        if fewer.total > layout.total + price * len(dropped):
            break
        layout = fewer
    return layout


def shrunk(fit: Fit, poses: Floats) -> Layout:
    """Without the least useful station."""
    return fit.relax(np.delete(poses, np.argmin(fit.worth(poses)), axis=0))

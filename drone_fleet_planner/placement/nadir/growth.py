"""Adding stations over the worst gaps of a layout, and dropping the least useful ones."""

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.coverage.patches import Indices
from drone_fleet_planner.placement.nadir.fit import Fit, Layout
from drone_fleet_planner.placement.spots import square_of


def worst_gaps(fit: Fit, layout: Layout, most: int) -> Indices:
    """Unseen samples whose viewpoints have room for a station: the worst of each gap, worst gap first."""
    site, samples, params = fit.site, fit.samples, fit.site.params.nadir
    has_room = site.airspace.has_room(samples.viewpoints[layout.rows], layout.poses)
    usable = has_room & (layout.costs > fit.tolerance)
    rows, costs = layout.rows[usable], layout.costs[usable]
    squares = square_of(samples.targets[rows], params.gap_footprints * site.footprint_m)
    gap = np.unique(squares, return_inverse=True)[1]
    order = np.lexsort((-costs, -np.bincount(gap, costs)[gap]))
    rows = rows[order[np.sort(np.unique(gap[order], return_index=True)[1])]]
    apart_m = max(params.apart_footprints * site.footprint_m, site.airspace.spacing_m)
    return _spaced(samples.viewpoints, rows, apart_m, most)


def _spaced(points: Floats, rows: Indices, apart_m: float, most: int) -> Indices:
    """The first `most` of some rows, skipping each whose point is within `apart_m` of one already chosen."""
    chosen: list[int] = []
    while len(rows) and len(chosen) < most:
        chosen.append(rows[0])
        rows = rows[np.hypot(*(points[rows, :2] - points[rows[0], :2]).T) > apart_m]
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
        poses, apart_m = layout.poses, fit.site.params.nadir.apart_footprints * fit.site.footprint_m
        order = np.argsort(fit.worth(poses), kind="stable")[: 1 + len(poses) // 8]
        dropped = _spaced(poses, order, apart_m, len(order))
        fewer = fit.relax(np.delete(poses, dropped, axis=0), steps=40)
        if fewer.total > layout.total + price * len(dropped):
            break
        layout = fewer
    return layout


def shrunk(fit: Fit, poses: Floats) -> Layout:
    """Without the least useful station."""
    return fit.relax(np.delete(poses, np.argmin(fit.worth(poses)), axis=0))

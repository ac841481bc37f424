"""The places worth trying for a relay."""

import math

import numpy as np
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.detours import open_sky
from drone_fleet_planner.network.firm_links import FirmLinks

LEAST_SPOTS = 1500
SPOTS_PER_TERMINAL = 30
LONGEST_CHAINS = 3
"""How many lengths of chain, from the shortest possible, to lay along each gap."""


def relay_sites(
    airspace: Airspace, links: FirmLinks, terminals: Floats, cameras: int, density: int
) -> Floats:
    """Allowed positions, clear of the first `cameras` terminals: chains across the gaps, then a lattice."""
    spacing_m = airspace.flight.least_station_distance_m
    lattice = _lattice(airspace, terminals, links.reach_m, density)
    overhead = terminals + np.array([0.0, 0.0, spacing_m])
    spots = np.vstack([_chains(links, terminals), overhead, lattice])
    sites = spots if airspace.ground is None else _at_allowed_heights(airspace, terminals, spots)
    sites = sites[airspace.allows_each(sites)]
    if airspace.ground is not None:  # a pocket of sky that holds no terminal cannot be flown into
        pieces = shapely.get_parts(open_sky(airspace.ground))
        held = pieces[shapely.distance(pieces, shapely.multipoints(terminals[:, :2])) < 0.01]
        sites = sites[shapely.intersects_xy(shapely.union_all(held), sites[:, 0], sites[:, 1])]
    return sites[KDTree(terminals[:cameras]).query(sites)[0] >= spacing_m]


def _chains(links: FirmLinks, terminals: Floats) -> Floats:
    """Even steps along the shortest lines that would join the islands; a lattice misses the tight fits."""
    labels = links.islands(terminals)
    gaps_m = np.where(labels[:, None] == labels, 1e-6, cdist(terminals, terminals) + 1e-3)
    points = [np.empty((0, 3))]
    for first, second in zip(*minimum_spanning_tree(gaps_m).nonzero(), strict=True):
        if labels[first] != labels[second]:
            fewest = max(math.ceil(gaps_m[first, second] / links.reach_m), 2)
            for hops in range(fewest, fewest + LONGEST_CHAINS):
                points.append(np.linspace(terminals[first], terminals[second], hops + 1)[1:-1])
    return np.vstack(points)


def _lattice(airspace: Airspace, terminals: Floats, reach_m: float, density: int) -> Floats:
    """Spots over the terminals and some way round them, at the height of those nearby."""
    low, high = terminals[:, :2].min(axis=0), terminals[:, :2].max(axis=0)
    margin_m = max(min(reach_m, math.dist(low, high)) / 2, airspace.flight.least_station_distance_m)
    margin_m *= density  # a second, denser try also looks further for a way round
    low, high = low - margin_m, high + margin_m
    if airspace.ground is not None:
        bounds = np.reshape(airspace.ground.outline.bounds, (2, 2))
        low, high = np.clip(low, *bounds), np.clip(high, *bounds)
    count = density * max(LEAST_SPOTS, min(SPOTS_PER_TERMINAL * len(terminals), 3 * LEAST_SPOTS))
    step_m = max(math.sqrt(np.prod(high - low) / count), 1.0)
    x, y = np.meshgrid(*(np.arange(a + step_m / 2, b, step_m) for a, b in zip(low, high, strict=True)))
    flat = np.column_stack([x.ravel(), y.ravel()])
    weights = 1 / (cdist(flat, terminals[:, :2], "sqeuclidean") + 1)
    z = weights @ terminals[:, 2] / weights.sum(axis=1)
    return np.column_stack([flat, z])


def _at_allowed_heights(airspace: Airspace, terminals: Floats, spots: Floats) -> Floats:
    """Each spot moved into the height band, and again as high as is useful, where sight lines are best."""
    assert airspace.ground is not None
    flight = airspace.flight
    ground_m = airspace.ground.height_at(spots[:, 0], spots[:, 1])
    ceiling_m = flight.max_agl_m or math.inf
    spare_m = min(1.0, (ceiling_m - flight.min_agl_m) / 2)
    floor, roof = ground_m + flight.min_agl_m + spare_m, airspace.highest_m(*spots[:, :2].T) - spare_m
    summit_m = np.nanmax(np.append(ground_m, terminals[:, 2]))
    heights = [summit_m + 4 * flight.min_agl_m] if flight.max_agl_m is None else [math.inf]
    if flight.max_agl_m is None:  # a station behind a steep wall is seen only from well above
        heights.append(summit_m + np.ptp(np.append(ground_m[np.isfinite(ground_m)], summit_m)))
    layers = [np.column_stack([spots[:, :2], np.clip(z, floor, roof)]) for z in (spots[:, 2], *heights)]
    sites = np.vstack(layers)
    return sites[np.sort(np.unique(sites, axis=0, return_index=True)[1])]

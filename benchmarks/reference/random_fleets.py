"""Seeded random fleets."""

import math

import numpy as np
import shapely

from drone_fleet_planner.network.links import build_network
from drone_fleet_planner.scenario.aircraft import RadioSettings


def random_network(seed, drones, relays=0, mast=False, **radio):
    """Drones about 950 m apart, as in the paper. The last `relays` of them source nothing."""
    side_m = 950 * drones**0.5
    positions = np.random.default_rng(seed).uniform((0, 0, 900), (side_m, side_m, 1200), (drones, 3))
    station = (side_m / 3, side_m / 2, 500.0) if mast or radio.get("traffic") == "ground" else None
    settings = RadioSettings(**{"rate_bps": 498e3, **radio})
    return build_network(settings, positions, np.arange(drones) < drones - relays, None, station)


def scattered(seed, count, side_m=2500, spacing_m=120):
    """Random points, well apart, between 950 and 1,150 m up."""
    random, points = np.random.default_rng(seed), []
    while len(points) < count:
        point = (*random.uniform(0, side_m, 2), random.uniform(950, 1150))
        if all(math.dist(point[:2], other[:2]) > spacing_m for other in points):
            points.append(point)
    return points


def aloft(ground, x, y, agl_m):
    return (float(x), float(y), float(ground.height_at(x, y)) + agl_m)


def scattered_stations(ground, flight, count, random, heights_m=None):
    """Allowed points at the least station distance or more, at the very limits of the band by default."""
    heights_m = heights_m or (flight.min_agl_m, flight.max_agl_m or 400)
    west, south, east, north = ground.outline.bounds
    stations = []
    while len(stations) < count:
        x, y = random.uniform((west, south), (east, north))
        point = aloft(ground, x, y, float(random.choice(heights_m)))
        apart = all(
            np.linalg.norm(np.subtract(point, s)) >= flight.least_station_distance_m for s in stations
        )
        if apart and np.isfinite(point[2]) and not shapely.intersects_xy(ground.no_fly, x, y):
            stations.append(point)
    return stations

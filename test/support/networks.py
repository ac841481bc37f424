"""Made-up fleets for the routing tests."""

import numpy as np

from drone_fleet_planner.network.links import build_network
from drone_fleet_planner.scenario.aircraft import RadioSettings


def random_network(seed, drones, relays=0, mast=False, **radio):
    """Drones about 950 m apart, as in the paper. The last `relays` of them source nothing."""
    side_m = 950 * drones**0.5
    positions = np.random.default_rng(seed).uniform((0, 0, 900), (side_m, side_m, 1200), (drones, 3))
    station = (side_m / 3, side_m / 2, 500.0) if mast or radio.get("traffic") == "ground" else None
    settings = RadioSettings(**{"rate_bps": 498e3, **radio})
    return build_network(settings, positions, np.arange(drones) < drones - relays, None, station)


def lifetime_s(routing, usable_j, other_power_w):
    return (usable_j / (routing.power_w + other_power_w)).min()

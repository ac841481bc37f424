"""Maximum-lifetime routing, which puts off the first empty battery for as long as possible."""

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.base.plain_numbers import float_array
from drone_fleet_planner.network.flow_lp import optimal_flows
from drone_fleet_planner.network.flows import routing_from_flows
from drone_fleet_planner.network.links import Network
from drone_fleet_planner.network.routing import Routing, min_energy_routing
from drone_fleet_planner.network.tree_mixing import mixed_flows
from drone_fleet_planner.network.trees import Ints, cheapest_trees, graph_of

CLOSE_ENOUGH = 1e-3
EMPTY_SHARE = 1e-6
"""An empty battery counts as this share of the fullest, so that its drone is spared all it can be."""
LARGEST_EXACT = 4000
"""Destinations times links, past which the linear programme is slower than mixing trees."""


def balanced_routing(network: Network, usable_j: Floats, other_power_w: Floats) -> Routing:
    """Split traffic to maximise the time until a drone has spent its `usable_j`, then to waste least.

    `other_power_w` is what each drone draws apart from traffic.
    """
    usable_j, other_power_w = float_array(usable_j, "usable_j"), float_array(other_power_w, "other_power_w")
    least = min_energy_routing(network)
    if not least.power_w.any():
        return least
    usable_j = np.maximum(usable_j, EMPTY_SHARE * max(usable_j.max(), 1.0))
    destinations = np.flatnonzero(network.demand_bps.any(axis=0))
    drain = (least.power_w + other_power_w) / usable_j
    least_drain = max(
        (least.power_w + other_power_w).sum() / usable_j.sum(),
        _unavoidable_drain(network, destinations, int(drain.argmax()), usable_j, other_power_w),
    )
    if drain.max() <= least_drain * (1 + CLOSE_ENOUGH):
        return least

    budget_w = usable_j * least_drain
    exact = None
    if len(destinations) == 1 or len(destinations) * network.linked.sum() <= LARGEST_EXACT:
        exact = optimal_flows(network, destinations, budget_w, other_power_w, least.power_w.sum())
    flows = exact or mixed_flows(network, destinations, budget_w, other_power_w)[0]
    balanced = routing_from_flows(network, flows, least)
    return balanced if ((balanced.power_w + other_power_w) / usable_j).max() < drain.max() else least


def _unavoidable_drain(
    network: Network, destinations: Ints, drone: int, usable_j: Floats, other_power_w: Floats
) -> float:
    """The share of its battery that a drone spends each second when all the routing spares it alone."""
    prices = np.full(network.node_count, 1e-12)
    prices[drone] = 1.0
    _, power_w = cheapest_trees(graph_of(network), prices, destinations)
    return float((power_w[:, drone].sum() + other_power_w[drone]) / usable_j[drone])

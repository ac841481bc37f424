"""Routing tables, the least-energy one (Algorithm 4), and what a table costs each drone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.network.links import Network
from drone_fleet_planner.network.trees import Ints, cheapest_trees, graph_of


class Shares(NamedTuple):
    """Columns of a table: `node` sends `share` of what it has for `destination` to `next_hop`."""

    node: Ints
    destination: Ints
    next_hop: Ints
    share: Floats


@dataclass(frozen=True, eq=False)
class Routing:
    """A routing table, and the power that it costs each drone."""

    shares: Shares
    """Rows for every pair that a path joins. A pair's shares sum to 1, and no destination has a loop."""
    power_w: Floats
    """What the traffic costs each drone."""


def min_energy_routing(network: Network) -> Routing:
    """Every bit takes the path on which it costs the fleet least."""
    graph, everyone = graph_of(network), np.arange(network.node_count)
    # Drones that can reach each other in the air do not depend on the ground station to do so.
    aloft = graph._replace(forwards=everyone < network.drone_count)
    next_hop, power_w = cheapest_trees(aloft, np.ones(network.node_count), everyone)
    if network.forwards[network.drone_count :].any():
        through_ground, _ = cheapest_trees(graph, np.ones(network.node_count), everyone)
        next_hop = np.where(next_hop < 0, through_ground, next_hop)
    node, destination = np.nonzero(next_hop.T >= 0)
    shares = Shares(node, destination, next_hop[destination, node], np.ones(len(node)))
    return Routing(shares, power_w.sum(axis=0)[: network.drone_count])


def shares_power_w(network: Network, shares: Shares) -> Floats:
    """Each drone's traffic power when a table is used on `network`, which has the same nodes."""
    flow_bps = carried_bps(network, shares)
    send_j = np.where(flow_bps > 0, network.send_j_per_bit[shares.node, shares.next_hop], 0.0)
    sending_w = np.bincount(shares.node, flow_bps * send_j, network.node_count)
    receiving_w = np.bincount(shares.next_hop, flow_bps * network.receive_j_per_bit, network.node_count)
    return (sending_w + receiving_w).astype(float)[: network.drone_count]


def carried_bps(network: Network, shares: Shares) -> Floats:
    """The traffic on each row of the table. What comes to a link that `network` lacks goes no further."""
    count = network.node_count
    here, there = shares.node * count + shares.destination, shares.next_hop * count + shares.destination
    share = shares.share * network.linked[shares.node, shares.next_hop]
    total = np.zeros(len(share))
    waiting: Floats = network.demand_bps.ravel()
    for _ in range(count):
        hop = waiting[here] * share
        if not hop.any():
            break
        total += hop
        waiting = np.bincount(there, hop, count * count).astype(float)
    return total

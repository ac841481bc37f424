"""The cheapest way to one destination from everywhere, when each node's energy has a price."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.compiled import cached
from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.network.links import Network

Ints = NDArray[np.int64]


class Graph(NamedTuple):
    """A network as compiled code takes it. Both matrices are indexed by the receiving end first."""

    send_to: Floats
    receive_j_per_bit: float
    demand_to: Floats
    forwards: Bools


def graph_of(network: Network) -> Graph:
    return Graph(
        np.ascontiguousarray(network.send_j_per_bit.T),
        network.receive_j_per_bit,
        np.ascontiguousarray(network.demand_bps.T),
        network.forwards,
    )


@cached(nogil=True)
def cheapest_tree(graph: Graph, prices: Floats, destination: int, next_hop: Ints, power_w: Floats) -> float:
    """Dijkstra's algorithm. Returns the price of all the traffic to `destination`.

    Fills in each node's next hop (-1 for none) and the power that this traffic costs it.
    Not SciPy's: compiled loops call this thousands of times for one table, each time with new prices.
    """
    send_to, receive, demand_to, forwards = graph
    count = len(prices)
    cost = np.full(count, math.inf)
    order = np.arange(count)  # settled nodes first, nearest first
    next_hop[:] = -1
    cost[destination] = 0.0
    settled, nearest = 0, destination
    while nearest >= 0:
        node = order[nearest]
        order[nearest], order[settled] = order[settled], node
        settled += 1
        arrival = cost[node] + prices[node] * receive if forwards[node] or node == destination else math.inf
        nearest, least = -1, math.inf
        for place in range(settled, count):
            sender = order[place]
            offer = arrival + prices[sender] * send_to[node, sender]
            if offer < cost[sender]:
                cost[sender], next_hop[sender] = offer, node
            if cost[sender] < least:
                nearest, least = place, cost[sender]
    carried_bps = demand_to[destination].copy()
    power_w[:] = 0.0
    price = 0.0
    for place in range(settled - 1, 0, -1):
        sender = order[place]
        receiver = next_hop[sender]
        carried_bps[receiver] += carried_bps[sender]
        power_w[sender] += carried_bps[sender] * send_to[receiver, sender]
        power_w[receiver] += carried_bps[sender] * receive
        price += demand_to[destination, sender] * cost[sender]
    return price


@cached(nogil=True)
def cheapest_trees(graph: Graph, prices: Floats, destinations: Ints) -> tuple[Ints, Floats]:
    """Next hops and powers, each indexed [place in `destinations`, node]."""
    next_hop = np.empty((len(destinations), len(prices)), np.int64)
    power_w = np.empty((len(destinations), len(prices)))
    for place, destination in enumerate(destinations):
        cheapest_tree(graph, prices, destination, next_hop[place], power_w[place])
    return next_hop, power_w

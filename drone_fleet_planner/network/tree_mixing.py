"""Pairwise Frank-Wolfe for the longest-lifetime flows of a large fleet, as a mix of shortest-path trees.

The greatest load is smoothed into a sum of exponentials, whose gradient is a price on each drone's
energy. Destinations take turns to find their cheapest tree at those prices and to shift traffic to it
from their dearest. Any prices also prove a bound, which says when to stop.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.compiled import cached, subroutine
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.network.links import Network
from drone_fleet_planner.network.trees import Graph, Ints, cheapest_tree, cheapest_trees, graph_of

GOOD_GAP = 0.005
WORK_LIMIT = 4e8
"""Links looked at before settling for the best mix so far. Counting work, not time, keeps it repeatable."""
MOST_ROUNDS = 600
ROUNDS_PER_CHECK = 4
SHIFTS_PER_TURN = 4
FLOOR_PRICE = 1e-3
"""The share of all prices that is spread evenly, so that drones with energy to spare do not waste it."""


class Mix(NamedTuple):
    """The routing trees in use, indexed [place in the destinations, tree] and then by node."""

    weight: Floats
    next_hop: Ints
    load: Floats
    """The tree's power over each drone's budget."""


def mixed_flows(
    network: Network, destinations: Ints, budget_w: Floats, other_power_w: Floats
) -> tuple[Iterator[tuple[int, Floats]], float]:
    """Flows that keep the greatest ratio of power to budget low, and a ratio that no flows get under."""
    graph, nodes = graph_of(network), network.node_count
    per_watt, fixed = np.zeros(nodes), np.zeros(nodes)
    per_watt[: network.drone_count] = 1 / budget_w
    fixed[: network.drone_count] = other_power_w / budget_w
    mix = _least_energy_mix(graph, destinations, per_watt)
    load = fixed + mix.load[:, 0].sum(axis=0)
    floor = np.full(nodes, FLOOR_PRICE / budget_w.sum())
    rounds = int(np.clip(WORK_LIMIT / (len(destinations) * nodes**2), 3 * ROUNDS_PER_CHECK, MOST_ROUNDS))
    bound, sharpness = 1.0, 4 / max(load.max() - 1, GOOD_GAP)
    for _ in range(rounds // ROUNDS_PER_CHECK):
        mean_urgency = np.zeros(nodes)
        for _ in range(ROUNDS_PER_CHECK):
            mean_urgency += _take_turns(graph, destinations, mix, load, per_watt, floor, sharpness)
        mean_urgency /= mean_urgency.sum()
        _, power_w = cheapest_trees(graph, mean_urgency * per_watt + 1e-9 * floor, destinations)
        proven = float(mean_urgency @ (fixed + power_w.sum(axis=0) * per_watt))
        bound = max(bound, proven)
        if load.max() <= bound * (1 + GOOD_GAP):
            break
        smoothed = mean_urgency @ load
        if load.max() - smoothed > smoothed - proven:  # smoothing, not convergence, is most of the gap
            sharpness *= 1.5
    flows = (
        (int(destination), _tree_flows(graph.demand_to[destination], mix.weight[place], mix.next_hop[place]))
        for place, destination in enumerate(destinations)
    )
    return flows, bound


def _least_energy_mix(graph: Graph, destinations: Ints, per_watt: Floats) -> Mix:
    trees = int(np.clip(4e6 / (len(destinations) * len(per_watt)), 8, 64))
    shape = (len(destinations), trees, len(per_watt))
    mix = Mix(np.zeros(shape[:2]), np.zeros(shape, np.int64), np.zeros(shape))
    next_hop, power_w = cheapest_trees(graph, np.ones(len(per_watt)), destinations)
    mix.weight[:, 0], mix.next_hop[:, 0], mix.load[:, 0] = 1.0, next_hop, power_w * per_watt
    return mix


@cached(nogil=True)
def _take_turns(
    graph: Graph,
    destinations: Ints,
    mix: Mix,
    load: Floats,
    per_watt: Floats,
    floor: Floats,
    sharpness: float,
) -> Floats:
    """Give each destination one turn, updating `mix` and `load`. Returns the summed urgencies."""
    nodes = len(load)
    urgency, prices, summed = np.empty(nodes), np.empty(nodes), np.zeros(nodes)
    power_w = np.empty(nodes)
    for place, destination in enumerate(destinations):
        weight, loads = mix.weight[place], mix.load[place]
        free = _free_slot(weight, loads, load)
        _soft_maximum(load, sharpness, urgency)
        for node in range(nodes):
            summed[node] += urgency[node]
            prices[node] = urgency[node] * per_watt[node] + floor[node]
        cheapest_tree(graph, prices, destination, mix.next_hop[place, free], power_w)
        for node in range(nodes):
            loads[free, node] = power_w[node] * per_watt[node]
        for _ in range(SHIFTS_PER_TURN):
            for node in range(nodes):
                prices[node] = urgency[node] + (floor[node] / per_watt[node] if per_watt[node] else 0.0)
            _shift(weight, loads, free, load, urgency, prices, sharpness)
            _soft_maximum(load, sharpness, urgency)
    return summed


@subroutine
def _soft_maximum(load: Floats, sharpness: float, urgency: Floats) -> None:
    greatest, total = load.max(), 0.0
    for node in range(len(load)):
        urgency[node] = math.exp(sharpness * (load[node] - greatest))
        total += urgency[node]
    for node in range(len(load)):
        urgency[node] /= total


@subroutine
def _free_slot(weight: Floats, loads: Floats, load: Floats) -> int:
    """An unused tree; if there is none, the least used, once its traffic is spread over the others."""
    slot = int(weight.argmin())
    freed = weight[slot]
    if freed > 0:
        for tree in range(len(weight)):
            change = -freed if tree == slot else weight[tree] * freed / (1 - freed)
            weight[tree] += change
            for node in range(len(load)):
                load[node] += change * loads[tree, node]
    return slot


@subroutine
def _shift(
    weight: Floats, loads: Floats, fresh: int, load: Floats, urgency: Floats, prices: Floats, sharpness: float
) -> None:
    """Move traffic from the dearest tree in use to the cheapest, by a damped Newton step."""
    cheapest, dearest, least, most = fresh, fresh, math.inf, -math.inf
    for tree in range(len(weight)):
        if weight[tree] > 0 or tree == fresh:
            price = 0.0
            for node in range(len(load)):
                price += prices[node] * loads[tree, node]
            if price < least:
                cheapest, least = tree, price
            if price > most and weight[tree] > 0:
                dearest, most = tree, price
    if most <= least:
        return
    curvature, step, greatest = 1e-300, weight[dearest], load.max()
    for node in range(len(load)):
        change = loads[cheapest, node] - loads[dearest, node]
        curvature += sharpness * urgency[node] * change**2
        if change > 0:  # the quadratic model holds only until this drone's urgency has grown
            step = min(step, (1 / sharpness + (greatest - load[node]) / 2) / change)
    step = min(step, (most - least) / curvature)
    weight[cheapest] += step
    weight[dearest] -= step
    for node in range(len(load)):
        load[node] += step * (loads[cheapest, node] - loads[dearest, node])


@cached(nogil=True)
def _tree_flows(demand_bps: Floats, weight: Floats, next_hop: Ints) -> Floats:
    flow = np.zeros((len(demand_bps), len(demand_bps)))
    for tree in range(len(weight)):
        if weight[tree] > 0:
            for source in range(len(demand_bps)):
                node = source
                while next_hop[tree, node] >= 0:
                    flow[node, next_hop[tree, node]] += weight[tree] * demand_bps[source]
                    node = next_hop[tree, node]
    return flow

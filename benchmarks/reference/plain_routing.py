"""Routing worked out the plain way, to hold the real thing to."""

from graphlib import TopologicalSorter

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import block_diag, coo_array, hstack


def plain_lp(network, usable_j, other_power_w, time_limit_s=None):
    """The longest lifetime, by the textbook LP: a flow on every link for every destination."""
    result = _solve(network, usable_j, other_power_w, None, time_limit_s)
    return usable_j.mean() / result.x[-1] if result.success else None


def least_radio_power_w(network, usable_j, other_power_w, lifetime_s):
    """The least total traffic power with which the fleet lasts `lifetime_s`."""
    return _solve(network, usable_j, other_power_w, usable_j.mean() / lifetime_s, None).fun


def _solve(network, usable_j, other_power_w, greatest_drain_w, time_limit_s):
    nodes, drones, unit_bps = network.node_count, network.drone_count, network.demand_bps.max()
    sender, receiver = np.nonzero(network.linked[:drones])
    link = np.arange(len(sender))
    ends = (np.concatenate([sender, receiver]), np.tile(link, 2))
    balance = coo_array((np.repeat([1.0, -1.0], len(link)), ends), (nodes, len(link))).tocsr()
    costs = [network.send_j_per_bit[sender, receiver], np.full(len(link), network.receive_j_per_bit)]
    power = coo_array((unit_bps * np.concatenate(costs), ends), (nodes, len(link))).tocsr()[:drones]
    destinations = np.flatnonzero(network.demand_bps.any(axis=0))
    others = [np.delete(np.arange(nodes), destination) for destination in destinations]
    conservation = block_diag([balance[rows] for rows in others])
    powers = hstack([power] * len(destinations))
    return linprog(
        np.append(np.zeros(powers.shape[1]), 1)
        if greatest_drain_w is None
        else np.append(np.ones(drones) @ powers, 0),
        A_ub=hstack([powers, coo_array(-usable_j[:, None] / usable_j.mean())]),
        b_ub=-other_power_w,
        A_eq=hstack([conservation, coo_array((conservation.shape[0], 1))]),
        b_eq=np.concatenate([network.demand_bps[o, d] for o, d in zip(others, destinations, strict=True)])
        / unit_bps,
        bounds=np.column_stack(
            [
                np.zeros(powers.shape[1] + 1),
                np.append(np.full(powers.shape[1], np.inf), greatest_drain_w or np.inf),
            ]
        ),
        options={"time_limit": time_limit_s} if time_limit_s else {},
    )


def assert_sound(network, routing):
    """Every reachable pair has a way, with no loop, and walking the table costs what the routing says."""
    table = {}
    for node, destination, next_hop, share in zip(*routing.shares, strict=True):
        assert share > 0 and network.linked[node, next_hop]
        assert next_hop == destination or network.forwards[next_hop]
        table.setdefault(destination, {}).setdefault(node, {})[next_hop] = share
    pairs = {(node, destination) for destination, rows in table.items() for node in rows}
    assert pairs == set(zip(*np.nonzero(network.reachable), strict=True))
    power_w = np.zeros(network.node_count)
    for destination, rows in table.items():
        waiting = network.demand_bps[:, destination].copy()
        for node in reversed(list(TopologicalSorter(rows).static_order())):
            assert node == destination or abs(sum(rows[node].values()) - 1) < 1e-9
            for next_hop, share in rows.get(node, {}).items():
                waiting[next_hop] += waiting[node] * share
                power_w[node] += waiting[node] * share * network.send_j_per_bit[node, next_hop]
                power_w[next_hop] += waiting[node] * share * network.receive_j_per_bit
    np.testing.assert_allclose(routing.power_w, power_w[: network.drone_count], rtol=1e-9, atol=1e-12)


def lifetime_s(routing, usable_j, other_power_w):
    return (usable_j / (routing.power_w + other_power_w)).min()

"""The longest-lifetime flows, exactly: a linear programme with a variable for each destination and link."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.network.links import Network
from drone_fleet_planner.network.trees import Ints

LIFETIME_WEIGHT = 1e4
"""Doubling the radio's energy is worth one part in this many of lifetime, so energy only breaks ties."""


def optimal_flows(
    network: Network, destinations: Ints, budget_w: Floats, other_power_w: Floats, least_radio_w: float
) -> list[tuple[int, Floats]] | None:
    """Minimise the greatest ratio of a drone's power to its budget. None if the solver gives up."""
    nodes, drones = network.node_count, network.drone_count
    goal, sender, receiver = _useful_links(network, destinations)
    variable, ratio = np.arange(len(goal)), len(goal)
    unit_bps = network.demand_bps.max()

    onward = receiver != destinations[goal]
    rows = np.concatenate([goal * nodes + sender, (goal * nodes + receiver)[onward]])
    signs = np.concatenate([np.ones(len(goal)), -np.ones(onward.sum())])
    conservation = coo_array(
        (signs, (rows, np.concatenate([variable, variable[onward]]))), (len(destinations) * nodes, ratio + 1)
    )

    aloft = receiver < drones
    send_w = unit_bps * network.send_j_per_bit[sender, receiver]
    receive_w = unit_bps * network.receive_j_per_bit * aloft
    loads = [send_w / budget_w[sender], receive_w[aloft] / budget_w[receiver[aloft]], -np.ones(drones)]
    rows = np.concatenate([sender, receiver[aloft], np.arange(drones)])
    columns = np.concatenate([variable, variable[aloft], np.full(drones, ratio)])
    result = linprog(
        np.append((send_w + receive_w) / least_radio_w, LIFETIME_WEIGHT),
        A_ub=coo_array((np.concatenate(loads), (rows, columns)), (drones, ratio + 1)),
        b_ub=-other_power_w / budget_w,
        A_eq=conservation,
        b_eq=network.demand_bps.T[destinations].ravel() / unit_bps,
        method="highs-ds",
        options={"presolve": False},
    )
    if not result.success:
        return None
    flows = np.zeros((len(destinations), nodes, nodes))
    flows[goal, sender, receiver] = result.x[:ratio]
    return list(zip(destinations.tolist(), flows, strict=True))


def _useful_links(network: Network, destinations: Ints) -> tuple[Ints, ...]:
    """(place in `destinations`, sender, receiver) of each variable.

    A hop that costs its sender more than sending straight to the destination helps nobody.
    """
    send = network.send_j_per_bit
    nodes = np.arange(network.node_count)
    is_goal = nodes == destinations[:, None]
    is_drone = nodes < network.drone_count
    relays = (send[None] < send.T[destinations][:, :, None]) & is_drone
    useful = network.linked & is_drone[:, None] & (relays | is_goal[:, None, :])
    return np.nonzero(useful & network.reachable.T[destinations][:, :, None])

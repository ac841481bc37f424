"""Radio networks as networkx graphs, and the stations that hold one together."""

import math
from typing import TYPE_CHECKING

import numpy as np

from drone_fleet_planner.network.links import Network
from drone_fleet_planner.network.routing import carried_bps, min_energy_routing
from drone_fleet_planner.network.touring import plan_network
from drone_fleet_planner.records.plan import Plan

# networkx is imported on first use: it takes 0.2 s, and most runs never need it.
if TYPE_CHECKING:
    import networkx as nx

GROUND_STATION = "ground"


def radio_network(plan: Plan) -> "nx.Graph":
    """The plan's radio links, with every station held and traffic on least-energy routes.

    Nodes are station ids, and "ground" if there is a ground station. Each has `role` (camera, relay or
    ground), `x_m`, `y_m`, `alt_amsl_m` and `forwards`; a station also has `radio_power_w`. Each edge has
    `distance_m`, `send_j_per_bit`, `receive_j_per_bit` and `rate_bps`, both directions together.
    """
    import networkx as nx

    network = plan_network(plan)
    routing = min_energy_routing(network)
    rate_bps = np.zeros((network.node_count, network.node_count))
    np.add.at(rate_bps, (routing.shares.node, routing.shares.next_hop), carried_bps(network, routing.shares))

    graph = nx.Graph(name=plan.title)
    for station, power_w in zip(plan.stations, routing.power_w.tolist(), strict=True):
        graph.add_node(station.id, role="relay" if station.is_relay else "camera", radio_power_w=power_w)
    places = plan.positions.tolist()
    if plan.ground_station is not None:
        graph.add_node(GROUND_STATION, role="ground")
        places.append([float(part) for part in plan.ground_station])
    names = list(graph)
    for name, (x, y, z), forwards in zip(names, places, network.forwards.tolist(), strict=True):
        graph.add_node(name, x_m=x, y_m=y, alt_amsl_m=z, forwards=forwards)
    for a, b in np.argwhere(np.triu(network.linked)).tolist():
        graph.add_edge(
            names[a],
            names[b],
            distance_m=math.dist(places[a], places[b]),
            send_j_per_bit=float(network.send_j_per_bit[a, b]),
            receive_j_per_bit=network.receive_j_per_bit,
            rate_bps=float(rate_bps[a, b] + rate_bps[b, a]),
        )
    return graph


def critical_drones(network: Network) -> list[int]:
    """The drones without which some two of the other nodes could not reach each other."""
    import networkx as nx

    linked, drones = network.linked, set(range(network.drone_count))
    forwarders = nx.Graph()
    forwarders.add_nodes_from(np.flatnonzero(network.forwards).tolist())
    forwarders.add_edges_from(
        np.argwhere(np.triu(linked & np.outer(network.forwards, network.forwards))).tolist()
    )
    islands = nx.number_connected_components(forwarders)
    if islands == 1:
        critical = set(nx.articulation_points(forwarders))
    else:  # already split, and whole only without a lone drone that is the one other island
        critical = drones - set(nx.isolates(forwarders) if islands == 2 else ())
    for listener in np.flatnonzero(~network.forwards):
        neighbours = set(np.flatnonzero(linked[listener]).tolist())
        critical |= {drone for drone in drones if neighbours <= {drone}}
    return sorted(critical & drones)

"""The radio links that carry a plan's traffic, on least-energy routes. Toured stations relay nothing."""

from dataclasses import dataclass

import numpy as np

from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.network.routing import carried_bps, min_energy_routing
from drone_fleet_planner.network.touring import plan_network
from drone_fleet_planner.records.plan import Plan


@dataclass(frozen=True)
class TrafficLink:
    """A radio link that carries traffic, as maps draw it."""

    ends: tuple[int | None, int | None]
    """Station ids. None is the ground station."""
    path: tuple[Point, Point]
    rate_bps: float
    """Both directions together, while there is a drone at each end."""


def planned_links(plan: Plan) -> tuple[TrafficLink, ...]:
    network = plan_network(plan)
    shares = min_energy_routing(network).shares
    rate_bps = np.zeros((network.node_count, network.node_count))
    np.add.at(rate_bps, (shares.node, shares.next_hop), carried_bps(network, shares))
    for tour in plan.tours:
        # The network has the mean over a lap.
        rate_bps[list(tour.stations)] *= len(tour.stations)
    rate_bps = np.triu(rate_bps + rate_bps.T)
    ids = [*(station.id for station in plan.stations), None]
    places = [station.pose.point for station in plan.stations]
    places += [plan.ground_station] if plan.ground_station else []
    return tuple(
        TrafficLink((ids[i], ids[j]), (places[i], places[j]), float(rate_bps[i, j]))
        for i, j in np.argwhere(rate_bps)
    )

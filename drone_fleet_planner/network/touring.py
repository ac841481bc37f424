"""The radio links of a whole plan, whose toured stations are mostly empty and so cannot relay."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from drone_fleet_planner.base.geometry import Path3D
from drone_fleet_planner.network.firm_links import FirmLinks
from drone_fleet_planner.network.links import Network, build_network
from drone_fleet_planner.records.plan import Plan

SAMPLE_M = 10.0
"""Between the points of a path whose link is tested."""


def plan_network(plan: Plan) -> Network:
    """A node for each station. The stations of a tour share their drone's traffic, and have no links."""
    sources = np.array([not station.is_relay for station in plan.stations], dtype=bool)
    radio = plan.scenario.radio
    network = build_network(radio, plan.positions, sources, plan.ground, plan.ground_station, plan.toured)
    send_j_per_bit, demand_bps = network.send_j_per_bit.copy(), network.demand_bps.copy()
    for tour in plan.tours:
        own = np.ix_(tour.stations, tour.stations)
        send_j_per_bit[own], demand_bps[own] = np.inf, 0.0
        demand_bps[list(tour.stations)] /= len(tour.stations)
    return replace(network, send_j_per_bit=send_j_per_bit, demand_bps=demand_bps)


def cut_off_stations(plan: Plan) -> tuple[list[int], int | None]:
    """The stations that no chain of links joins to the rest, and the station that stands for the rest.

    That is None where traffic goes to the ground station.
    """
    count, network = len(plan.stations), plan_network(plan)
    joined = network.reachable
    if plan.scenario.radio.traffic == "ground" and plan.ground_station is not None:
        return np.flatnonzero(~joined[:count, count]).tolist(), None
    joined = joined[:count, :count] | np.eye(count, dtype=bool)
    for tour in plan.tours:
        joined[np.ix_(tour.stations, tour.stations)] = True
    hub = int(np.argmax(joined.sum(axis=0)))
    # Two toured stations may each reach the hub and still not reach each other.
    hub = int(np.argmin(joined.sum(axis=0))) if joined[:, hub].all() else hub
    return np.flatnonzero(~joined[:, hub]).tolist(), hub


@dataclass(frozen=True)
class OutOfReach:
    """Where a drone has no direct link to the launch point."""

    stations: tuple[int, ...] = ()
    legs: tuple[tuple[int, int], ...] = ()
    """The stations at the ends of each leg that is out of reach in some part."""
    lanes: tuple[int, ...] = ()
    """The stations whose lanes are."""

    def on(self, stations: Collection[int]) -> "OutOfReach":
        """The part that concerns the drone that serves these stations."""
        return OutOfReach(
            tuple(station for station in self.stations if station in stations),
            tuple(leg for leg in self.legs if leg[0] in stations),
            tuple(station for station in self.lanes if station in stations),
        )


def out_of_reach(plan: Plan) -> OutOfReach:
    """For a plan with `radio.relays: false`, whose pilots each need their own link. Otherwise nothing."""
    mast = plan.ground_station
    if plan.scenario.radio.relays or mast is None:
        return OutOfReach()
    links = FirmLinks(plan.ground, plan.scenario, mast, sway_m=0.0)

    def is_heard(path: Path3D) -> bool:
        parts = [np.linspace(a, b, 2 + int(math.dist(a, b) / SAMPLE_M)) for a, b in pairwise(path)]
        return bool(
            links.between(np.vstack([path, *parts], dtype=float), np.array([mast], dtype=float)).all()
        )

    return OutOfReach(
        stations=tuple(station.id for station in plan.stations if not is_heard((station.pose.point,))),
        legs=tuple(
            ends
            for tour in plan.tours
            for ends, leg in zip(pairwise(tour.stations + tour.stations[:1]), tour.legs, strict=False)
            if not is_heard(leg)
        ),
        lanes=tuple(station for station, lane in enumerate(plan.lanes) if not is_heard(lane[1:])),
    )

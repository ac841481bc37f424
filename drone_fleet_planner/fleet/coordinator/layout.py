"""Keeping the ledger's stations in step with the drones that there are to hold them."""

import math
from functools import lru_cache

import numpy as np

from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.energy.power import Trip
from drone_fleet_planner.fleet.coordinator.ledger_builder import LedgerBuilder
from drone_fleet_planner.fleet.coordinator.tour_sharing import fit_tours
from drone_fleet_planner.fleet.protocol.ledger import NOBODY, MissionStation
from drone_fleet_planner.fleet.protocol.mission_context import DETOUR_ALLOWANCE
from drone_fleet_planner.placement.recover import recover_stations
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground

# The share of the area that survivors must gain for a move to be worth its flights.
LEAST_COVERAGE_GAIN = 0.005


def fit_layout(builder: LedgerBuilder, able: int, plan_revision: int) -> None:
    """One station for each able drone, up to the plan's number. Survivors move to see what they can."""
    planned, present = builder.context.stations, builder.ledger.stations
    count = min(able, len(planned))
    if any(swap.under_way for swap in builder.ledger.swaps):
        return
    if builder.context.has_tours:
        fit_tours(builder, able, plan_revision)
        return
    is_revised = plan_revision > builder.ledger.plan_revision
    if count == len(present) and not is_revised:
        return
    wanted = list(present if count < len(present) and not is_revised else planned)
    if count < len(wanted):
        wanted = _spread(builder, _without_empty_stations(builder, wanted, count))
    builder.adopt_stations(wanted)
    builder.amend(tours=(), revisit_s=0.0, plan_revision=max(plan_revision, builder.ledger.plan_revision))


def _without_empty_stations(
    builder: LedgerBuilder, stations: list[MissionStation], count: int
) -> list[MissionStation]:
    """Drop empty camera stations first. An empty relay station takes the place of the nearest camera."""
    kept_ids = {drone.station for drone in builder.drones if not drone.lost} - {NOBODY}
    kept = {station.planned for station in builder.ledger.stations if station.id in kept_ids}
    empty_relays = [station for station in stations if station.is_relay and station.planned not in kept]
    stations = list(stations)
    while len(stations) > count:
        cameras = [station for station in stations if not station.is_relay]
        empty = [station for station in cameras if station.planned not in kept]
        if len(cameras) == 1:
            stations.remove(next(station for station in reversed(stations) if station.is_relay))
        elif empty or not empty_relays:
            stations.remove((empty or cameras)[-1])
        else:
            relay = empty_relays.pop().pose.point
            stations.remove(min(cameras, key=lambda station: math.dist(station.pose.point, relay)))
    return stations


def _spread(builder: LedgerBuilder, stations: list[MissionStation]) -> list[MissionStation]:
    """Move and aim cameras to see more, unless that gains little or breaks a radio link that was needed."""
    context, ground = builder.context, builder.context.plan.ground
    if ground is None:
        return stations
    cameras = [index for index, station in enumerate(stations) if not station.is_relay]
    watching = [stations[index] for index in cameras]
    survivors = tuple(Station(k, each.pose, views=each.views) for k, each in enumerate(watching))
    moved = list(stations)
    for index, better in zip(cameras, _recovered(ground, builder.scenario, survivors), strict=True):
        if _is_affordable(builder, stations[index], better.pose):
            moved[index] = stations[index]._replace(pose=better.pose, views=better.views)
    gain = context.share_seen(moved) - context.share_seen(stations)
    if gain > LEAST_COVERAGE_GAIN and _linked_pairs(builder, moved) >= _linked_pairs(builder, stations):
        return moved
    return stations


def _is_affordable(builder: LedgerBuilder, station: MissionStation, pose: Pose) -> bool:
    """Whether the station's holder, and any fresh drone after it, could fly to the new pose and home."""
    context, launch_point = builder.context, builder.context.plan.launch_point
    way_home = (pose.point, launch_point) if context.has_pads and launch_point else ()
    flights = [((*way_home[::-1], *way_home[1:]), builder.scenario.battery.capacity_j)]
    for holder in builder.assignees().get(station.id, ()):
        flights.append(((station.pose.point, pose.point, *way_home[1:]), holder.energy_j(builder.now_s)))
    return all(
        context.needed_j(Trip(*(DETOUR_ALLOWANCE * part for part in context.trip(path))), 0.0) < energy_j
        for path, energy_j in flights
    )


@lru_cache(maxsize=256)
def _recovered(ground: Ground, scenario: Scenario, stations: tuple[Station, ...]) -> tuple[Station, ...]:
    """Remembered, since a drone at the edge of its range is lost and found again and again."""
    return recover_stations(ground, scenario, stations)


def _linked_pairs(builder: LedgerBuilder, stations: list[MissionStation]) -> int:
    """How many ordered pairs of nodes can reach each other."""
    positions = np.array([station.pose.point for station in stations])
    return int(builder.context.network(positions, [True] * len(stations)).reachable.sum())

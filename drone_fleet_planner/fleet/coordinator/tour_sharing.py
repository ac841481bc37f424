"""Fitting a touring plan to the drones that there are. With too few, they share all of its ground."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.geometry import Bools
from drone_fleet_planner.fleet.coordinator.ledger_builder import LedgerBuilder
from drone_fleet_planner.fleet.coordinator.paths import path_finder
from drone_fleet_planner.fleet.protocol.ledger import MissionStation, MissionTour
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.placement.tours.routing import share_stations
from drone_fleet_planner.records.sweep import cycle_s
from drone_fleet_planner.records.tour import visit_s


class Layout(NamedTuple):
    """The plan's stations that are kept, and the tours among them."""

    stations: tuple[MissionStation, ...]
    tours: tuple[tuple[int, ...], ...]
    revisit_s: float = 0.0
    """0 for the plan's own layout."""


def fit_tours(builder: LedgerBuilder, able: int, plan_revision: int) -> None:
    ledger, context = builder.ledger, builder.context
    layout = layout_for(context, min(able, len(context.plan.assignments)))
    is_revised = plan_revision > ledger.plan_revision
    flown = {} if is_revised else {tour.stations: tour for tour in ledger.tours}
    builder.adopt_stations(layout.stations)
    builder.amend(
        tours=tuple(flown.get(stations) or MissionTour(stations) for stations in layout.tours),
        revisit_s=layout.revisit_s,
        plan_revision=plan_revision,
    )


@lru_cache(maxsize=256)
def layout_for(context: MissionContext, count: int) -> Layout:
    """Relays stay, and so do lone stations that others need for a link, for as long as one drone can tour."""
    plan, stations = context.plan, context.stations
    if count >= len(plan.assignments):
        return Layout(stations, tuple(tour.stations for tour in plan.assignments if len(tour.stations) > 1))
    staying = _link_stations(context)[: count - 1]
    cameras = [station for station in stations if not station.is_relay and station not in staying]
    points, camera = [station.pose.point for station in cameras], plan.scenario.camera
    orders = share_stations(
        [[context.trip((start, end)).time_s if start != end else 0.0 for end in points] for start in points],
        [visit_s(camera, station.views) for station in cameras],
        count - len(staying),
    )
    tours = [[cameras[index] for index in order] for order in orders]
    return Layout(
        stations=tuple(station for station in stations if not station.is_relay or station in staying),
        tours=tuple(tuple(station.planned for station in tour) for tour in tours if len(tour) > 1),
        revisit_s=max(_lap_s(context, tour) for tour in (*tours, *([station] for station in staying))),
    )


def _lap_s(context: MissionContext, tour: Sequence[MissionStation]) -> float:
    """As `Plan.lap_s`, by the paths that will be flown."""
    camera = context.plan.scenario.camera
    if len(tour) == 1:
        return cycle_s(camera, tour[0].views)
    legs = [path_finder(context).likely_leg(start, end) for start, end in pairwise((*tour, tour[0]))]
    return context.trip(*legs).time_s + sum(visit_s(camera, station.views) for station in tour)


def _link_stations(context: MissionContext) -> list[MissionStation]:
    """The relays, and then the lone camera stations without which some station would lose the ground."""
    stations = context.stations
    relays = [station for station in stations if station.is_relay]
    if context.plan.ground_station is None:
        return relays
    linked = context.network(context.plan.positions, [True] * len(stations)).linked
    fixed = {tour.stations[0] for tour in context.plan.assignments if len(tour.stations) == 1}
    in_reach = _count_in_reach(linked, fixed)
    for station in stations:
        if not station.is_relay and _count_in_reach(linked, fixed - {station.id}) == in_reach:
            fixed.discard(station.id)
    return relays + [station for station in stations if station.id in fixed and not station.is_relay]


def _count_in_reach(linked: Bools, fixed: set[int]) -> int:
    """How many stations reach the ground station, which is the last node, through the fixed ones."""
    reached = linked[-1].copy()
    for _ in fixed:
        reached |= linked[[station for station in fixed if reached[station]]].any(axis=0)
    return int(np.count_nonzero(reached[:-1]))

"""The next ledger while it is being written. Every flight order is made here, clear of all reservations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from drone_fleet_planner.base.geometry import Path3D, Point, Pose
from drone_fleet_planner.fleet.coordinator.drone_status import DroneStatus
from drone_fleet_planner.fleet.coordinator.paths import path_finder
from drone_fleet_planner.fleet.protocol.ledger import NOBODY, Ledger, MissionStation, MissionTour, Order, Task
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.planning.budget import TRIP_ALLOWANCE

# A search that fails is slow, and the next berth is unlikely to do better.
PLACES_TRIED = 4
# The coordinator decides again after this long if nothing happens, and sooner if an order could not be made.
REVIEW_BEATS, RETRY_BEATS = 15, 5
# An order's number has the term above this many bits of serial, so it is never used twice.
SERIAL_BITS = 32
TOO_LITTLE_ENERGY = "too little energy"


@dataclass(frozen=True)
class FleetSnapshot:
    """The coordinator's knowledge at one moment. It never changes, so it can be worked on elsewhere."""

    now_s: float
    coordinator: int
    ledger: Ledger
    reports: Mapping[int, Heartbeat]
    heard: frozenset[int]
    lost: frozenset[int]
    """By the failure detector. A drone that reports a fault is lost too."""

    def statuses(self, drone_count: int) -> list[DroneStatus]:
        orders = {order.drone: order for order in self.ledger.orders}
        statuses = []
        for drone in range(drone_count):
            report = self.reports.get(drone)
            lost = drone in self.lost or (report is not None and report.phase == Phase.FAULT)
            statuses.append(DroneStatus(drone, report, orders.get(drone), drone in self.heard, lost))
        return statuses


class LedgerBuilder:
    """The next ledger during one decision, with the methods that amend it and make safe orders."""

    def __init__(self, context: MissionContext, snapshot: FleetSnapshot) -> None:
        self.context, self.scenario = context, context.plan.scenario
        self.now_s, self.coordinator, self.ledger = snapshot.now_s, snapshot.coordinator, snapshot.ledger
        self.drones = snapshot.statuses(context.drone_count)
        self.paths = path_finder(context)
        self.notices: list[str] = []
        self.obstacle = ""
        """Why the last flight order could not be made."""
        self.review_s = self.now_s + REVIEW_BEATS * context.beat_s
        term, serial = snapshot.ledger.version
        self._order_number = (term << SERIAL_BITS) + serial + 1

    def amend(self, **changes: Any) -> None:
        if any(getattr(self.ledger, name) != value for name, value in changes.items()):
            self.ledger = replace(self.ledger, **changes)

    def review_by(self, time_s: float) -> None:
        self.review_s = min(self.review_s, time_s)

    def station(self, station_id: int) -> MissionStation | None:
        return next((station for station in self.ledger.stations if station.id == station_id), None)

    def planned_station(self, planned: int) -> MissionStation:
        """The station that now stands for one that a tour names."""
        return next(station for station in self.ledger.stations if station.planned == planned)

    def fixed_stations(self) -> list[MissionStation]:
        """Those that are on no tour, and so have a drone to themselves."""
        toured = {station for tour in self.ledger.tours for station in tour.stations}
        return [station for station in self.ledger.stations if station.planned not in toured]

    def drones_wanted(self) -> int:
        return len(self.fixed_stations()) + len(self.ledger.tours)

    def is_touring(self, drone: DroneStatus) -> bool:
        return any(drone.drone in tour.drones for tour in self.ledger.tours)

    def rest_of_visit_s(self, drone: DroneStatus) -> float:
        """Roughly how long a drone that is at a toured station will stay before it takes an order."""
        report = drone.report
        if report is None or report.phase != Phase.HOLDING or not self.ledger.tour_of(report.station):
            return 0.0
        share = report.views_to_go / len(report.station.views) if report.station.sweeps else 1.0
        return share * self.context.round_s(report.station)

    def amend_tour(self, index: int, tour: MissionTour) -> None:
        self.amend(tours=(*self.ledger.tours[:index], tour, *self.ledger.tours[index + 1 :]))

    def adopt_stations(self, wanted: Sequence[MissionStation]) -> None:
        """Those that the ledger has already keep their ids."""
        unchanged = {station.without_id: station for station in self.ledger.stations}
        self.amend(
            stations=tuple(unchanged.get(each.without_id) or self.new_station(each) for each in wanted)
        )

    def new_station(self, like: MissionStation) -> MissionStation:
        self.amend(next_station_id=self.ledger.next_station_id + 1)
        return like._replace(id=self.ledger.next_station_id - 1)

    def assignees(self) -> dict[int, list[DroneStatus]]:
        """For each fixed station, the drones that hold it or are bound for it, the lost ones apart."""
        assignees: dict[int, list[DroneStatus]] = {station.id: [] for station in self.fixed_stations()}
        for drone in self.drones:
            if not drone.lost and drone.station in assignees:
                assignees[drone.station].append(drone)
        return assignees

    def claimed(self, apart_from: int = NOBODY) -> frozenset[int]:
        """The stations that some drone may be holding or flying to, whatever it has been told since."""
        return frozenset().union(*(drone.claims for drone in self.drones if drone.drone != apart_from))

    def give(self, order: Order) -> None:
        self.drones[order.drone] = replace(self.drones[order.drone], order=order)
        self.amend(orders=tuple(drone.order for drone in self.drones if drone.order))

    def tell(self, drone: DroneStatus, task: Task) -> None:
        """Order it home, or to change its battery. Neither needs new airspace."""
        self.give(self._order_in_place(drone, task))

    def shift(self, drone: DroneStatus, station: MissionStation, instant: bool = False) -> bool:
        """Move it from a berth onto its station once that is free, unless the plan's margin covers both."""
        if self.context.is_within_margin(drone.home[0], station):
            return False
        if order := self.flight_order(drone, Task.SHIFT, station, [station.pose.point], instant):
            self.give(order)
        return order is not None

    def flight_order(
        self,
        drone: DroneStatus,
        task: Task,
        station: MissionStation,
        places: Sequence[Point] | None = None,
        instant: bool = False,
    ) -> Order | None:
        """An order to the first of `places` that can be reached, and left again, safely and affordably.

        By default those are the station itself and then the berths beside it.
        """
        if task in (Task.TAKE, Task.ENTER) and station.id in self.claimed(drone.drone):
            self.obstacle = "its last holder has not confirmed leaving"
            return None
        airspace = self.context.airspace
        reserved = self._reserved_against(drone, station)
        order = self._order_in_place(drone, task)
        self.obstacle = "no path is clear of the other drones and their pads"
        places = places or [station.pose.point, *airspace.berths(station.pose.point)]
        clear = (place for place in places if self.paths.is_clear((place,), tuple(reserved)))
        for place in islice(clear, PLACES_TRIED):
            route, home = self._paths(drone, station, place, reserved, instant)
            if route and home:
                if not self._can_afford(drone, station, route, home):
                    self.obstacle = TOO_LITTLE_ENERGY
                    return None
                held = station._replace(pose=Pose(*place, station.pose.heading_deg))
                if task == Task.CROSS:
                    held = held._replace(id=NOBODY, planned=NOBODY, views=())
                return replace(order, station=held, route=route, home=home, instant=instant)
        return None

    def send(self, drone: DroneStatus, task: Task, station: MissionStation) -> bool:
        instant = self.scenario.mission.instant_swaps and drone.task == Task.CROSS
        order = self.flight_order(drone, task, station, instant=instant)
        if order:
            self.give(order)
        else:
            self.note_obstacle(drone, station)
        return order is not None

    def note_obstacle(self, drone: DroneStatus, station: MissionStation) -> None:
        self.notices.append(f"Drone {drone.drone} cannot go to station {station.planned}: {self.obstacle}.")
        self.review_by(self.now_s + RETRY_BEATS * self.context.beat_s)

    def _order_in_place(self, drone: DroneStatus, task: Task) -> Order:
        report, home = drone.report, drone.home if drone.phase == Phase.HOLDING else ()
        assert report is not None
        number, held = self._order_number, report.station.id
        return Order(number, drone.drone, report.step, task, from_station=held, home=home, fallback=home)

    def _reserved_against(self, drone: DroneStatus, target: MissionStation) -> list[Path3D]:
        context = self.context
        reserved: list[Path3D] = []
        for other in self.drones:
            if other.drone != drone.drone:
                reserved += other.reserved
                if context.has_pads:
                    pad = other.report.pad if other.report else context.first_position(other.drone)
                    reserved.append(context.airspace.pad_column(pad))
        # Empty stations stay free too, apart from those at this flight's own two ends, and on its own tour.
        tour = self.ledger.tour_of(target)
        ends = [target.pose.point, *drone.home[:1]] if drone.phase == Phase.HOLDING else [target.pose.point]
        room_m = 2 * self.scenario.flight.separation_m
        for station in self.ledger.stations:
            is_own = tour is not None and station.planned in tour.stations
            if not is_own and all(math.dist(station.pose.point, end) > room_m for end in ends):
                reserved.append((station.pose.point,))
        return reserved

    def _paths(
        self, drone: DroneStatus, station: MissionStation, place: Point, reserved: list[Path3D], instant: bool
    ) -> tuple[Path3D | None, Path3D | None]:
        assert drone.report is not None
        pad = drone.report.pad
        if drone.phase == Phase.GROUNDED:
            lane = self.paths.lane(station, pad, place, reserved, launch=True)
            return lane, lane[::-1] if lane else None
        start = drone.home[0]
        route = (place,) if instant or start == place else self.paths.route(start, place, reserved)
        if route is None or not self.context.has_pads:
            return route, (place,)
        if lane := self.paths.lane(station, pad, place, reserved, launch=False):
            return route, lane[::-1]
        return route, None if instant else route[::-1] + drone.home[1:]

    def _can_afford(self, drone: DroneStatus, station: MissionStation, route: Path3D, home: Path3D) -> bool:
        context, trip = self.context, self.context.trip(route, home)
        if self.ledger.tour_of(station):
            trip = context.with_visit(trip, station, self.rest_of_visit_s(drone))
        needed_j = context.needed_j(trip, 0.0)
        if not context.has_pads:
            needed_j += TRIP_ALLOWANCE * context.trip(route).energy_j
        return drone.energy_j(self.now_s) > needed_j

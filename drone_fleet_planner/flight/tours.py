"""Legs and lanes for touring drones. All that one drone may fly keeps clear of all that another may."""

from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.lanes import FRESH_STARTS, MORE_ROOM, refuse_if_hopeless, station_name
from drone_fleet_planner.flight.pads import free_pads
from drone_fleet_planner.records.tour import Tour

Order = Sequence[int]
"""One drone's stations, in the order flown."""


def tour_paths(
    airspace: Airspace, launch_point: Point | None, stations: Sequence[Point], orders: Sequence[Order]
) -> tuple[tuple[Tour, ...], tuple[Path3D, ...]]:
    """The tours of two or more stations, and for every station a lane from the pad of its drone.

    Legs are flown on every lap and lanes once a battery, so the legs are found first. With no launch point
    there are no lanes.
    """
    pads, kept_free = ((), ()) if launch_point is None else _pads(airspace, launch_point, stations, orders)
    drones, lanes_first = list(range(len(orders))), False
    for attempt in range(2 * FRESH_STARTS):
        paths = _Paths(airspace, stations, orders, pads, kept_free)
        steps = (paths.add_lanes, paths.add_legs) if lanes_first else (paths.add_legs, paths.add_lanes)
        stuck = next((drone for step in steps for drone in drones if not step(drone)), None)
        if stuck is None:
            tours = (
                Tour(tuple(order), tuple(legs))
                for order, legs in zip(orders, paths.legs, strict=True)
                if legs
            )
            return tuple(tours), tuple(paths.lanes[station] for station in sorted(paths.lanes))
        if pads:
            refuse_if_hopeless(airspace, pads[stuck], stations, paths.unreached)
        drones.insert(0, drones.pop(drones.index(stuck)))
        kept_free, lanes_first = kept_free[: len(kept_free) // 2], attempt % 2 == 0
    raise InfeasibleError(
        f"No way to {station_name(stations, paths.unreached)} keeps {airspace.flight.separation_m:g} m from "
        "the other drones' tours and lanes, and out of the no-fly zones.",
        MORE_ROOM,
        Kind.PATH,
        station=int(paths.unreached),
    )


def _pads(
    airspace: Airspace, launch_point: Point, stations: Sequence[Point], orders: Sequence[Order]
) -> tuple[tuple[Point, ...], tuple[Point, ...]]:
    """Each drone's pad, on the side of its stations, and as many more that are left free for spares."""
    count = len(orders)
    pads = free_pads(airspace, launch_point, count, [(station,) for station in stations], extra=count)
    centres = np.array([np.mean([stations[station] for station in order], axis=0) for order in orders])
    _, chosen = linear_sum_assignment(cdist(centres[:, :2], np.array(pads[:count])[:, :2], "sqeuclidean"))
    return tuple(pads[index] for index in chosen), pads[count:]


class _Paths:
    """The legs and lanes that have been found so far."""

    def __init__(
        self,
        airspace: Airspace,
        stations: Sequence[Point],
        orders: Sequence[Order],
        pads: Sequence[Point],
        kept_free: Sequence[Point],
    ) -> None:
        self._airspace, self._stations, self._orders, self._pads = airspace, stations, orders, pads
        self._columns = [airspace.pad_column(pad) for pad in (*pads, *kept_free)]
        self.legs: list[list[Path3D]] = [[] for _ in orders]
        self.lanes: dict[int, Path3D] = {}
        self.unreached = 0
        """The station to which no way was found, after a step has failed."""

    def add_legs(self, drone: int) -> bool:
        order, reserved = self._orders[drone], self._reserved_against(drone)
        for start, end in pairwise((*order, order[0])) if len(order) > 1 else ():
            leg = self._airspace.route(self._stations[start], self._stations[end], reserved, quick=True)
            if leg is None:
                self.unreached = end
                return False
            self.legs[drone].append(leg)
        return True

    def add_lanes(self, drone: int) -> bool:
        reserved = self._reserved_against(drone)
        for station in self._orders[drone] if self._pads else ():
            lane = self._airspace.lane(self._pads[drone], self._stations[station], reserved)
            if lane is None:
                self.unreached = station
                return False
            self.lanes[station] = lane
        return True

    def _reserved_against(self, drone: int) -> list[Path3D]:
        others = [other for other in range(len(self._orders)) if other != drone]
        stations = chain.from_iterable(self._orders[other] for other in others)
        return [
            *(column for owner, column in enumerate(self._columns) if owner != drone),
            *chain.from_iterable(self.legs[other] for other in others),
            *(self.lanes.get(station, (self._stations[station],)) for station in stations),
        ]

"""Choosing a route or a lane that is clear of the reservations. In a touring plan it also spares the legs."""

import math
from collections.abc import Sequence
from functools import lru_cache

from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.fleet.protocol.ledger import MissionStation
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext

# A real vehicle sits a little off its planned pad, and still takes the planned lane.
PAD_TOLERANCE_M = 2.0
# Within this many separations of a station, a place is that station or one of its berths.
NEAR_SEPARATIONS = 2


class PathFinder:
    """Its usual paths depend on the plan alone, so they are remembered. Each is checked before it is used."""

    def __init__(self, context: MissionContext) -> None:
        self._context, self._airspace = context, context.airspace
        self._legs = {(leg[0], leg[-1]): leg for tour in context.plan.tours for leg in tour.legs}
        self.is_clear = lru_cache(maxsize=2048)(self._airspace.is_clear)
        self._usual_route = lru_cache(maxsize=1024)(self._find_usual_route)
        self._clear_of = lru_cache(maxsize=1024)(self._find_clear_of)
        self._usual_lane = lru_cache(maxsize=1024)(self._find_usual_lane)

    def route(self, start: Point, goal: Point, reserved: Sequence[Path3D]) -> Path3D | None:
        if self._context.has_tours:
            usual = self._usual_route(start, goal)
            if usual and self.is_clear(usual, tuple(reserved)):
                return usual
            spared = self._spared_by_route(start, goal)
            if path := self._airspace.route(start, goal, [*reserved, *spared], quick=True):
                return path
        return self._airspace.route(start, goal, reserved)

    def lane(
        self, station: MissionStation, pad: Point, place: Point, reserved: Sequence[Path3D], launch: bool
    ) -> Path3D | None:
        """From the pad to a place at or beside the station."""
        has_tours = self._context.has_tours
        planned = self._planned_lane(station, pad, place) if launch or has_tours else None
        if planned and self.is_clear(planned, tuple(reserved)):
            return planned
        if has_tours:
            usual = self._usual_lane(pad, place)
            if usual and self.is_clear(usual, tuple(reserved)):
                return usual
            if path := self._airspace.lane(pad, place, [*reserved, *self._spared_by_lane(pad, place)]):
                return path
        return self._airspace.lane(pad, place, reserved)

    def likely_leg(self, start: MissionStation, end: MissionStation) -> Path3D:
        """For estimates only: the path that is flown when no drone is in the way."""
        ends = (start.pose.point, end.pose.point)
        return self._usual_route(*ends) or ends

    def likely_lane(self, station: MissionStation, pad: Point) -> Path3D:
        """Likewise."""
        place = station.pose.point
        return self._planned_lane(station, pad, place) or self._usual_lane(pad, place) or (pad, place)

    def _planned_lane(self, station: MissionStation, pad: Point, place: Point) -> Path3D | None:
        lanes = self._context.plan.lanes
        if station.planned >= len(lanes):
            return None
        lane = lanes[station.planned]
        if lane[-1] != place or math.dist((*lane[0][:2], pad[2]), pad) > PAD_TOLERANCE_M:
            return None
        return ((*lane[0][:2], pad[2]), *lane[1:]) if lane[1][2] > pad[2] else None

    def _find_usual_route(self, start: Point, goal: Point) -> Path3D | None:
        return self._legs.get((start, goal)) or self._airspace.route(
            start, goal, [*self._columns(), *self._spared_by_route(start, goal)], quick=True
        )

    def _find_usual_lane(self, pad: Point, place: Point) -> Path3D | None:
        columns = self._columns()
        if columns:
            columns.remove(min(columns, key=lambda column: math.dist(column[0], pad)))
        return self._airspace.lane(pad, place, [*columns, *self._spared_by_lane(pad, place)])

    def _columns(self) -> list[Path3D]:
        context = self._context
        drones = range(context.drone_count if context.has_pads else 0)
        return [self._airspace.pad_column(context.first_position(drone)) for drone in drones]

    def _spared_by_route(self, start: Point, goal: Point) -> list[Path3D]:
        """The legs of every tour but those that it leaves or joins."""
        plan = self._context.plan
        near_m = NEAR_SEPARATIONS * plan.scenario.flight.separation_m
        own = {
            leg
            for tour in plan.tours
            if any(math.dist(leg[0], end) <= near_m for leg in tour.legs for end in (start, goal))
            for leg in tour.legs
        }
        return [path for path in self._spared((start,), (goal,)) if path not in own]

    def _spared_by_lane(self, pad: Point, place: Point) -> list[Path3D]:
        """A lane stays reserved through a whole visit, and a relief's must let the tired drone fly on."""
        return self._spared((pad, self._airspace.above(pad)), (place,))

    def _spared(self, start: Path3D, end: Path3D) -> list[Path3D]:
        """The legs and stations that a path between these ends could avoid."""
        return sorted(self._clear_of(start) & self._clear_of(end))

    def _find_clear_of(self, end: Path3D) -> frozenset[Path3D]:
        paths = (*self._legs.values(), *((station.pose.point,) for station in self._context.stations))
        return frozenset(path for path in paths if self._airspace.is_clear(path, (end,)))


@lru_cache(maxsize=64)
def path_finder(context: MissionContext) -> PathFinder:
    return PathFinder(context)

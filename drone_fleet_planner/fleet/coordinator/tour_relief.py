"""Relief on a tour: the spare flies to a station that lies ahead, and is there when that is due."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from drone_fleet_planner.base.geometry import Point
from drone_fleet_planner.energy.power import Trip
from drone_fleet_planner.energy.relief import Need
from drone_fleet_planner.fleet.coordinator.drone_status import DroneStatus
from drone_fleet_planner.fleet.coordinator.ledger_builder import LedgerBuilder
from drone_fleet_planner.fleet.coordinator.paths import path_finder
from drone_fleet_planner.fleet.coordinator.touring import send_to, time_to_arrive_s
from drone_fleet_planner.fleet.protocol.ledger import MissionStation, MissionTour
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.fleet.protocol.mission_context import DETOUR_ALLOWANCE, MissionContext
from drone_fleet_planner.planning.budget import TRIP_ALLOWANCE
from drone_fleet_planner.records.sweep import CYCLE_ALLOWANCE

# A drone that stops one station short of its relief doubles that station's wait, so this much is held back.
HELD_BACK_SHARE = 0.01
# A drone that can make more visits than this needs no relief yet.
LONGEST_FORECAST = 300
ROUNDING_S = 1e-6


class Visit(NamedTuple):
    """A station that lies ahead, when it is due, and when a spare must take off to be there by then."""

    station: int
    due_s: float
    launch_s: float


class _Step(NamedTuple):
    """From one station to the end of the visit to the next."""

    station: int
    leg_s: float
    visit_s: float
    energy_j: float
    needed_j: float
    lead_s: float


@lru_cache(maxsize=1024)
def _steps(context: MissionContext, tour: tuple[int, ...], pad: Point, spare_pad: Point) -> dict[int, _Step]:
    """By the station that each starts from."""
    paths, steps = path_finder(context), {}
    held_back_j = HELD_BACK_SHARE * context.plan.scenario.battery.capacity_j
    for start, end in pairwise(context.stations[station] for station in (*tour, tour[0])):
        leg, visit = context.trip(paths.likely_leg(start, end)), context.visit(end)
        home = context.trip(paths.likely_lane(end, pad)[::-1])
        radio_w = float(context.station_power_w[end.id] - context.holding_w[end.id])
        energy_j = leg.energy_j + visit.energy_j + radio_w * (leg.time_s + visit.time_s)
        whole = Trip(leg.time_s + visit.time_s + home.time_s, energy_j + DETOUR_ALLOWANCE * home.energy_j)
        steps[start.id] = _Step(
            station=end.id,
            leg_s=leg.time_s,
            visit_s=context.round_s(end),
            energy_j=energy_j,
            needed_j=context.needed_j(whole, radio_w) + held_back_j,
            lead_s=CYCLE_ALLOWANCE * context.trip(paths.likely_lane(end, spare_pad)).time_s,
        )
    return steps


class TourForecast:
    """The visits that lie ahead of a tour's newest drone, up to the first that it cannot afford."""

    def __init__(self, builder: LedgerBuilder, tour: MissionTour, spare: DroneStatus, slack_s: float) -> None:
        self.drone = builder.drones[tour.drones[-1]]
        self._builder, self._tour, self._slack_s = builder, tour, slack_s
        assert spare.report is not None
        self._spare_pad = spare.report.pad
        self._visits = self._forecast()

    @property
    def need(self) -> Need | None:
        """In the terms of a station's relief, so that one schedule serves tours and stations alike."""
        if not self._visits:
            return None
        context, last = self._builder.context, self._visits[-1]
        planned = last.station
        # A spare that is wrongly thought able to last to the end is sent early, and must be relieved in turn.
        steps = _steps(context, self._tour.stations, self._spare_pad, self._spare_pad).values()
        last_step_j = max(step.needed_j for step in steps) - context.reserve_j
        return Need(
            leave_s=last.due_s,
            station=self._builder.planned_station(self._tour.stations[0]).id,
            out_s=context.trips_out[planned].time_s,
            lead_s=last.due_s - max(visit.launch_s for visit in self._visits),
            home_s=max(context.trips_home[station].time_s for station in self._tour.stations)
            + self._builder.scenario.flight.landing_s,
            round_trip_j=TRIP_ALLOWANCE * context.trips_out[planned].energy_j + last_step_j,
            power_w=sum(step.energy_j for step in steps) / sum(step.leg_s + step.visit_s for step in steps),
        )

    def send(self, spare: DroneStatus) -> bool:
        """To the first station that it can reach in time, or else to the one where it is least late."""
        builder, visits = self._builder, self._visits
        latest = max(visits, key=lambda visit: visit.launch_s)
        if latest.launch_s > builder.now_s + ROUNDING_S and not self._may_come_early(spare):
            builder.review_by(latest.launch_s)
            return False
        visit = next((visit for visit in visits if visit.launch_s >= builder.now_s), latest)
        # Where the flight out outlasts a lap, the tired drone needs that station once more.
        beside = visits.index(visit) >= len(self._tour.stations) - 1
        return send_to(builder, spare, builder.planned_station(visit.station), beside)

    def _may_come_early(self, spare: DroneStatus) -> bool:
        """To stagger the fleet: but only a fresher drone, and for one that has the tour to itself."""
        drone, now_s = self.drone, self._builder.now_s
        has_begun = drone.phase == Phase.HOLDING or bool(drone.order and drone.order.fallback)
        return has_begun and len(self._tour.drones) == 1 and spare.energy_j(now_s) > drone.energy_j(now_s)

    def _forecast(self) -> list[Visit]:
        builder, drone, context = self._builder, self.drone, self._builder.context
        if drone.report is None or drone.order is None:
            return []
        here = builder.planned_station(
            (drone.order.station if drone.task is not None else drone.report.station).planned
        )
        busy_s = builder.rest_of_visit_s(drone) + time_to_arrive_s(builder, drone)
        if drone.phase != Phase.HOLDING:
            busy_s += context.round_s(here)
        time_s, energy_j = builder.now_s + busy_s, drone.energy_j(builder.now_s) - self._busy_j(here, busy_s)
        steps = _steps(context, self._tour.stations, drone.report.pad, self._spare_pad)
        station = here.planned
        visits: list[Visit] = []
        while len(visits) < LONGEST_FORECAST:
            step = steps[station]
            station, time_s = step.station, time_s + step.leg_s
            visits.append(Visit(station, time_s, time_s - step.lead_s - self._slack_s))
            if energy_j <= step.needed_j:
                return visits
            time_s, energy_j = time_s + step.visit_s, energy_j - step.energy_j
        return []

    def _busy_j(self, here: MissionStation, busy_s: float) -> float:
        """What it spends until the end of the visit that it has been ordered to make."""
        context, order = self._builder.context, self.drone.order
        flight = context.trip(order.route) if order else Trip(0.0, 0.0)
        flying_w = flight.energy_j / flight.time_s if flight.time_s else 0.0
        return TRIP_ALLOWANCE * busy_s * max(flying_w, float(context.station_power_w[here.planned]))

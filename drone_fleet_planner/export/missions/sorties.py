"""What each battery's flight can do when an autopilot flies it alone. No file format is known here."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Path3D, View
from drone_fleet_planner.energy.power import Trip, holding_power_w, reserve_j, trip_along
from drone_fleet_planner.network.routing import min_energy_routing
from drone_fleet_planner.network.touring import plan_network
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.scenario.aircraft import JOULES_A_WH, FlightSettings


@dataclass(frozen=True)
class Pace:
    """How quickly one make of autopilot flies a mission."""

    autopilot: str
    """Its name, for messages."""
    flight: FlightSettings
    """Its speeds, and the time that it loses at each waypoint and in taking off and landing."""
    round_s: Callable[[Sequence[View]], float]
    """Its time for taking each of a station's views once."""
    visit_s: float = 0.0
    """What it loses besides at each station of a tour."""


@dataclass(frozen=True)
class Sortie:
    """One battery's flight: out by a lane, along the tour, and home by the lane of the last station."""

    drone: int
    battery: int
    """Counted from 0 for each drone."""
    tour: Tour
    """The drone's tour, turned so that it starts where this flight does."""
    visits: int
    """How many times it stops at a station: 1 where the tour has only one."""
    watch_s: float
    """From reaching the first station until leaving the last."""
    lap_s: float
    """One round of the tour or the sweep at this pace; 0 for a single view."""
    flight: Trip
    """From take-off to landing."""
    out_s: float
    """From take-off until reaching the first station."""
    homes_j: tuple[float, ...]
    """For each station of `tour`, the energy to fly home by its lane and land."""

    @property
    def name(self) -> str:
        return f"drone {self.drone}{f' battery {self.battery + 1}' if self.battery else ''}"

    @property
    def stations(self) -> tuple[int, ...]:
        """Every visit, in order."""
        order = self.tour.stations
        return tuple(order[visit % len(order)] for visit in range(self.visits))

    @property
    def next_station(self) -> int:
        """The one that has waited longest at the end, where the next battery's flight should begin."""
        return self.tour.stations[self.visits % len(self.tour.stations)]

    def route(self, lanes: Sequence[Path3D]) -> Path3D:
        """Everywhere that it flies, from pad to pad, less the whole laps that repeat the first."""
        legs, steps = self.tour.legs, self.visits - 1
        flown = (*legs * (steps >= len(legs)), *legs[: steps % len(self.tour.stations)])
        home = lanes[self.stations[-1]][::-1]
        return (*lanes[self.tour.stations[0]], *chain.from_iterable(path[1:] for path in (*flown, home)))


def plan_sorties(plan: Plan, pace: Pace, flights: int = 1) -> tuple[Sortie, ...]:
    """For a plan with lanes, by drone and then by battery. Each lands with its reserve, in the plan's wind.

    A touring drone has `flights` of them, or as many more as complete a lap; each carries on from the last.
    Raises `InfeasibleError` if some station is beyond a battery's reach.
    """
    plan = replace(plan, scenario=replace(plan.scenario, flight=pace.flight))
    # A plan whose drones start aloft is a study of the radio model, and its traffic is not meant to be flown.
    radios_w = _radio_powers_w(plan) if plan.scenario.launch.from_ground else [0.0] * len(plan.assignments)
    drones = (_Drone(plan, pace, drone, radio_w) for drone, radio_w in enumerate(radios_w))
    return tuple(sortie for drone in drones for sortie in drone.sorties(flights))


def station_views(station: Station) -> tuple[View, ...]:
    """A station that lists none has one, straight down. A relay has none."""
    return tuple(View(view.heading_deg, view.pitch_deg) for view in station.view_poses)


def _radio_powers_w(plan: Plan) -> list[float]:
    """What each drone's traffic draws, at the costliest of its stations."""
    power_w = min_energy_routing(plan_network(plan)).power_w
    return [float(power_w[list(tour.stations)].max()) * len(tour.stations) for tour in plan.assignments]


def _total(*trips: Trip) -> Trip:
    return Trip(sum(trip.time_s for trip in trips), sum(trip.energy_j for trip in trips))


class _Drone:
    """The costs of one drone's lanes, legs and visits, and the sorties that they add up to."""

    def __init__(self, plan: Plan, pace: Pace, drone: int, radio_w: float) -> None:
        self._plan, self._scenario, self._pace = plan, plan.scenario, pace
        self._drone, self._tour, self._radio_w = drone, plan.assignments[drone], radio_w

    def sorties(self, flights: int) -> Iterator[Sortie]:
        count = len(self._tour.stations)
        if count == 1:
            yield self._hold()
            return
        battery = visited = 0
        while battery < flights or visited < count:
            sortie = self._laps(battery, visited % count)
            yield sortie
            battery, visited = battery + 1, visited + sortie.visits

    def _hold(self) -> Sortie:
        (station,) = self._tour.stations
        views = station_views(self._plan.stations[station])
        cycle_s = self._pace.round_s(views) if len(views) > 1 else 0.0
        least_s = max(math.ceil(cycle_s), 1)
        out, home = self._out(station), self._home(station)
        travel = _total(out, home)
        self._require(0, station, _total(travel, self._stay(station, least_s)))
        most_s = (self._usable_j(0) - travel.energy_j) / self._stay(station, 1.0).energy_j
        hold_s = math.floor(min(most_s, max(self._scenario.mission.duration_s or math.inf, least_s)))
        flight = _total(travel, self._stay(station, hold_s))
        return Sortie(self._drone, 0, self._tour, 1, hold_s, cycle_s, flight, out.time_s, (home.energy_j,))

    def _laps(self, battery: int, start: int) -> Sortie:
        """It goes on to a station only if it can also come home from there."""
        stations, legs = self._tour.stations, self._tour.legs
        tour, count = Tour(stations[start:] + stations[:start], legs[start:] + legs[:start]), len(stations)
        visits = [self._visit(station) for station in tour.stations]
        steps = [_total(self._leg(leg), visits[(k + 1) % count]) for k, leg in enumerate(tour.legs)]
        homes = [self._home(station) for station in tour.stations]
        out, watch, made = self._out(tour.stations[0]), visits[0], 1
        self._require(battery, tour.stations[0], _total(out, watch, homes[0]))
        usable_j, duration_s = self._usable_j(battery), self._scenario.mission.duration_s or math.inf
        while True:
            longer = _total(watch, steps[(made - 1) % count])
            is_over = made >= count and longer.time_s > duration_s
            if is_over or _total(out, longer, homes[made % count]).energy_j > usable_j:
                break
            watch, made = longer, made + 1
        flight = _total(out, watch, homes[(made - 1) % count])
        lap_s, homes_j = _total(*steps).time_s, tuple(home.energy_j for home in homes)
        return Sortie(self._drone, battery, tour, made, watch.time_s, lap_s, flight, out.time_s, homes_j)

    def _out(self, station: int) -> Trip:
        return trip_along(self._scenario, self._plan.lanes[station])

    def _home(self, station: int) -> Trip:
        lane, landing_s = self._plan.lanes[station], self._scenario.flight.landing_s
        landing = Trip(landing_s, landing_s * holding_power_w(self._scenario, lane[-1][2]))
        return _total(trip_along(self._scenario, lane[::-1]), landing)

    def _leg(self, leg: Path3D) -> Trip:
        time_s, energy_j = trip_along(self._scenario, leg)
        return Trip(time_s, energy_j + time_s * self._radio_w)

    def _visit(self, station: int) -> Trip:
        views = station_views(self._plan.stations[station])
        return self._stay(station, self._pace.round_s(views) + self._pace.visit_s)

    def _stay(self, station: int, time_s: float) -> Trip:
        holding_w = holding_power_w(self._scenario, self._plan.stations[station].pose.z)
        return Trip(time_s, time_s * (holding_w + self._radio_w))

    def _usable_j(self, battery: int) -> float:
        """Only a drone's first battery can be part charged."""
        shares = self._scenario.battery.charge_shares
        share = shares[self._drone] if not battery and self._drone < len(shares) else 1.0
        return share * self._scenario.battery.capacity_j - reserve_j(self._scenario)

    def _require(self, battery: int, station: int, least: Trip) -> None:
        if least.energy_j <= (usable_j := self._usable_j(battery)):
            return
        wind_m_s = self._scenario.wind.speed_m_s
        wind = f" and in a wind of {wind_m_s:g} m/s" if wind_m_s else ""
        raise InfeasibleError(
            f"At {self._pace.autopilot}'s default speeds{wind}, drone {self._drone} needs "
            f"{least.energy_j / JOULES_A_WH:.1f} Wh to reach station {station}, take its views once and come "
            f"home, and has {max(usable_j, 0) / JOULES_A_WH:.1f} Wh above its reserve.",
            "Move <launch.point> nearer, lower <flight.max_agl_m> and plan again, or give a larger "
            "<battery.capacity_j>.",
            Kind.BATTERY,
            drones=(self._drone,),
            station=station,
        )

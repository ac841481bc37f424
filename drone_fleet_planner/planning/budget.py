"""What a plan costs in energy, how long its batteries can last, and whether each station is within reach."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import Protocol

import numpy as np

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Floats, Path3D, Pose, View
from drone_fleet_planner.energy.power import Trip, holding_power_w, reserve_j, trip_along
from drone_fleet_planner.network.links import Network, build_network
from drone_fleet_planner.network.routing import min_energy_routing
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.records.sweep import CYCLE_ALLOWANCE
from drone_fleet_planner.records.tour import visit_s

LONGEST_BEAT_S = 2.0
BEATS_IN_A_WATCH = 150
MOST_BEATS = 1_000_000
# A drone turns for home with this much more than the model says that the flight takes.
TRIP_ALLOWANCE = 1.05
# Allowed for the election and the first orders, before anyone takes off.
START_UP_BEATS = 3


class Viewpoint(Protocol):
    """A station of a plan, or of a mission."""

    @property
    def pose(self) -> Pose: ...

    @property
    def views(self) -> tuple[View, ...]: ...


class EnergyBudget:
    """The energy figures of one plan.

    The heartbeat's period is among them, since a drone looks at its battery only once a beat.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        scenario = plan.scenario
        self._one_trip = lru_cache(maxsize=4096)(partial(trip_along, scenario))
        self.has_pads = bool(plan.lanes)
        self.drone_count = plan.drone_count
        self.has_relief = bool(scenario.relief.spares or scenario.relief.batteries)
        self._check_settings()
        self.reserve_j = reserve_j(scenario)
        shares = scenario.battery.charge_shares + (1.0,) * self.drone_count
        self.start_energy_j = tuple(scenario.battery.capacity_j * s for s in shares[: self.drone_count])
        self._survey_stations()
        self.first_drones = self._fullest_to_costliest()
        """For each of the plan's assignments, the drone that takes it first."""
        self.limit_s = self._limit_s()
        self.beat_s = scenario.protocol.heartbeat_s or min(LONGEST_BEAT_S, self.limit_s / BEATS_IN_A_WATCH)
        self.lost_s = (scenario.protocol.lost_beats + 0.5) * self.beat_s
        flying_out_s = max(trip.time_s for trip in self.trips_out)
        launch_s = flying_out_s + START_UP_BEATS * self.beat_s + plan.revisit_s if self.has_pads else 0.0
        self.duration_s = launch_s + (scenario.mission.duration_s or math.inf)
        """When the watch is called off. Its length counts from when all should be on station."""

    def failures(self) -> Iterator[Finding]:
        """What stops the batteries from flying the plan."""
        scenario = self.plan.scenario
        for station, index in sorted(self._assignment_of.items()):
            drone = self.first_drones[index]
            needed_j, energy_j = self.sortie_j(station), self.start_energy_j[drone]
            if station != self._first_stations[index].id:
                # A later battery may take the rest of a tour.
                has_fresh = scenario.relief.batteries or not self.has_pads
                energy_j = scenario.battery.capacity_j if has_fresh else max(self.start_energy_j)
            if energy_j > needed_j:
                continue
            if self.has_pads:
                yield Finding(
                    Kind.BATTERY,
                    f"Station {station} is too far to reach and return from: that takes "
                    f"{needed_j / 3600:.1f} Wh with the reserve, and its drone has {energy_j / 3600:.1f} Wh.",
                    "Move <launch.point> nearer, watch a smaller area, or raise <battery.capacity_j>.",
                    {"station": station, "needed_j": float(needed_j), "energy_j": energy_j},
                )
            else:
                yield Finding(
                    Kind.BATTERY,
                    f"Drone {drone} starts at or under its reserve.",
                    "Raise its <battery.charge_shares> entry or lower <battery.reserve_share>.",
                    {"drone": drone},
                )
        if min(self.limit_s, self.duration_s) > MOST_BEATS * self.beat_s:
            yield Finding(
                Kind.PAST_LIMIT,
                f"This watch would last over {MOST_BEATS:,} heartbeats.",
                "Give it an end with <mission.duration_s=SECONDS>, or check <battery.capacity_j> and "
                "<protocol.heartbeat_s>.",
            )

    def trip(self, *paths: Path3D) -> Trip:
        legs = [self._one_trip(path) for path in paths]
        return Trip(sum(leg.time_s for leg in legs), sum(leg.energy_j for leg in legs))

    def needed_j(self, trip: Trip, radio_w: float) -> float:
        """The least energy with which to start a trip that ends on the pad."""
        if not self.has_pads:
            return self.reserve_j
        mean_w = trip.energy_j / trip.time_s if trip.time_s else 0.0
        # The battery is looked at once a beat, and traffic may go on until the routes are mended.
        slack_s = 2 * self.beat_s + self.plan.scenario.flight.landing_s
        slack_j = slack_s * mean_w + 2 * self.beat_s * radio_w + radio_w * min(trip.time_s, self.lost_s)
        return self.reserve_j + TRIP_ALLOWANCE * trip.energy_j + slack_j

    def visit(self, station: Viewpoint) -> Trip:
        """Enough for a real aircraft to take each of a toured station's views once, apart from traffic."""
        time_s = CYCLE_ALLOWANCE * visit_s(self.plan.scenario.camera, station.views)
        return Trip(time_s, time_s * holding_power_w(self.plan.scenario, station.pose.z))

    def with_visit(self, trip: Trip, station: Viewpoint, waiting_s: float = 0.0) -> Trip:
        """A flight with a visit on the way, and perhaps a wait before it."""
        time_s, energy_j = self.visit(station)
        return Trip(trip.time_s + time_s + waiting_s, trip.energy_j + energy_j * (1 + waiting_s / time_s))

    def sortie_j(self, station: int) -> float:
        """The least energy with which to reach one of the plan's stations and come back."""
        out = self.trips_out[station]
        if len(self.plan.assignments[self._assignment_of[station]].stations) > 1:
            out = self.with_visit(out, self.plan.stations[station])
        home_j = self.needed_j(self.trips_home[station], float(self._radio_w[station]))
        return TRIP_ALLOWANCE * out.energy_j + home_j

    def network(self, positions: Floats, sources: Sequence[bool]) -> Network:
        plan = self.plan
        return build_network(
            plan.scenario.radio, positions, np.array(sources), plan.ground, plan.ground_station
        )

    def _survey_stations(self) -> None:
        plan, scenario = self.plan, self.plan.scenario
        self.has_tours = bool(plan.tours)
        self._assignment_of = {s: index for index, tour in enumerate(plan.assignments) for s in tour.stations}
        self._first_stations = tuple(plan.stations[tour.stations[0]] for tour in plan.assignments)
        self._network = self._network_at(self._first_stations)
        self._least_energy = min_energy_routing(self._network)
        self.holding_w = np.array([holding_power_w(scenario, station.pose.z) for station in plan.stations])
        self._radio_w = self._greatest_radio_w()
        self.station_power_w: Floats = self.holding_w + self._radio_w
        lanes = plan.lanes or ((),) * len(plan.stations)
        self.trips_out = tuple(self.trip(lane) for lane in lanes)
        self.trips_home = tuple(self.trip(lane[::-1]) for lane in lanes)

    def _network_at(self, stations: Sequence[Station]) -> Network:
        positions = np.array([station.pose.point for station in stations], dtype=float)
        return self.network(positions, [not station.is_relay for station in stations])

    def _greatest_radio_w(self) -> Floats:
        """What traffic costs at each station, as the drones go round their tours in step."""
        assignments, radio_w = self.plan.assignments, np.zeros(len(self.plan.stations))
        for step in range(max(len(tour.stations) for tour in assignments)):
            held = [tour.stations[step % len(tour.stations)] for tour in assignments]
            stations = [self.plan.stations[station] for station in held]
            routing = min_energy_routing(self._network_at(stations)) if step else self._least_energy
            radio_w[held] = np.maximum(radio_w[held], routing.power_w)
        return radio_w

    def station_cost_j(self, station: int) -> float:
        """Roughly what one battery's turn at a station takes, for ranking the stations."""
        turn_s = self.plan.scenario.battery.capacity_j / float(np.mean(self.station_power_w))
        out, home = self.trips_out[station], self.trips_home[station]
        return float(out.energy_j + home.energy_j + self.station_power_w[station] * (turn_s - out.time_s))

    def _fullest_to_costliest(self) -> tuple[int, ...]:
        stations = range(len(self._first_stations))
        if len(set(self.start_energy_j)) == 1:
            return tuple(stations)
        fullest = sorted(range(self.drone_count), key=lambda drone: -self.start_energy_j[drone])
        costliest = sorted(stations, key=lambda index: -self.station_cost_j(self._first_stations[index].id))
        return tuple(drone for _, drone in sorted(zip(costliest, fullest, strict=False)))

    def _limit_s(self) -> float:
        """Eq. 26, less the straight flights out and home, plus the time for which batteries may rest."""
        scenario = self.plan.scenario
        batteries_j = self.start_energy_j + (scenario.battery.capacity_j,) * scenario.relief.batteries
        usable_j = sum(max(energy_j - self.reserve_j, 0.0) for energy_j in batteries_j)
        lanes, served = self.plan.lanes, [list(tour.stations) for tour in self.plan.assignments]
        flights_j = [
            min(self.trip((lanes[s][0], lanes[s][-1], lanes[s][0])).energy_j for s in stations)
            for stations in (served if lanes else ())
        ]
        # The radio's load moves about on a tour, so only what is sure to be drawn is counted.
        power_w = self.holding_w if self.has_tours else self.station_power_w
        launch_s = max(trip.time_s for trip in self.trips_out)
        watch_j = max(usable_j - sum(flights_j), 0.0)
        changing_s = scenario.relief.batteries * scenario.relief.battery_change_s / len(served)
        fleet_w = float(np.sum([power_w[stations].min() for stations in served]))
        return launch_s + watch_j / fleet_w + changing_s

    def _check_settings(self) -> None:
        shares = self.plan.scenario.battery.charge_shares
        if self.has_relief and not self.has_pads:
            raise InputError(
                "Spare drones and batteries need a launch point, and this plan's drones start aloft.",
                "Plan again with <profile=field> or <launch.from_ground=true>.",
            )
        if len(shares) > self.drone_count:
            raise InputError(
                f"battery.charge_shares lists {len(shares)} batteries for {self.drone_count} drones.",
                "Shorten the list, or add the others with <relief.spares>.",
                key="battery.charge_shares",
            )

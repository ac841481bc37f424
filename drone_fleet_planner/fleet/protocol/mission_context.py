"""What every node works out alike from the plan before the mission starts."""

import math
from collections.abc import Sequence
from copy import copy
from functools import cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.geometry import Floats, Path3D, Point
from drone_fleet_planner.coverage.share import CoverageMeter
from drone_fleet_planner.energy.power import Trip, holding_power_w, reserve_j, trip_along
from drone_fleet_planner.fleet.protocol.ledger import (
    Ledger,
    MissionStation,
    MissionTour,
    Order,
    Task,
    Version,
)
from drone_fleet_planner.fleet.protocol.messages import Routes
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.pads import free_pads
from drone_fleet_planner.network.balanced import balanced_routing
from drone_fleet_planner.network.links import Network, build_network
from drone_fleet_planner.network.routing import Routing, min_energy_routing
from drone_fleet_planner.records.mission import fresh_for_s
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.sweep import CYCLE_ALLOWANCE, cycle_s, turn_s
from drone_fleet_planner.records.tour import visit_s

LONGEST_BEAT_S = 2.0
BEATS_IN_A_WATCH = 150
# A drone turns for home with this much more than the model says that the flight takes.
TRIP_ALLOWANCE = 1.05
# A path that is yet to be found must go round the others, so it is allowed this much longer.
DETOUR_ALLOWANCE = 1.25
WORTHWHILE_SHARE = 0.05
MOST_BEATS = 1_000_000
# Relayed bits wait at most the lifetime limit over this, so that little traffic is in the air at the end.
RELAY_HOLDS_IN_A_WATCH = 1500
# Allowed for the election and the first orders, before anyone takes off.
START_UP_BEATS = 3
# This long before the end of a period, its traffic has been relayed.
QUIET_BEATS = 0.05
NEARLY_FULL_SHARE = 0.99
# With no terrain, each camera station stands for this many points, shared among its views.
POINTS_IN_A_STATION = 360


class MissionContext:
    """The stations, timings and energy figures that every node derives alike from the plan.

    Raises `InfeasibleError` for a station that its drone could not reach and return from.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        scenario = plan.scenario
        self._one_trip = lru_cache(maxsize=4096)(partial(trip_along, scenario))
        self.has_pads = bool(plan.lanes)
        self.drone_count = plan.drone_count
        self.has_tie_breaker = plan.ground_station is not None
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
        self.silence_s = (scenario.protocol.silence_beats + 0.5) * self.beat_s
        self.lost_s = (scenario.protocol.lost_beats + 0.5) * self.beat_s
        self.start_wait_s = scenario.protocol.start_wait_beats * self.beat_s
        self.relay_hold_s = min(self.beat_s, self.limit_s / RELAY_HOLDS_IN_A_WATCH)
        launch_s = (
            max(trip.time_s for trip in self.trips_out) + START_UP_BEATS * self.beat_s + plan.revisit_s
            if self.has_pads
            else 0.0
        )
        self.duration_s = launch_s + (scenario.mission.duration_s or math.inf)
        """When the watch is called off. Its length counts from when all should be on station."""
        self.first_sortie_j = {
            drone: self.sortie_j(station.id)
            for drone, station in zip(self.first_drones, self._first_stations, strict=True)
        }
        """By drone, the least energy for the station that it takes first."""
        self._check_reach()
        if min(self.limit_s, self.duration_s) > MOST_BEATS * self.beat_s:
            raise InfeasibleError(
                f"This watch would last over {MOST_BEATS:,} heartbeats. Give it an end with --hours, "
                "or check battery.capacity_j and protocol.heartbeat_s."
            )

    def _survey_stations(self) -> None:
        plan, scenario = self.plan, self.plan.scenario
        self.stations = tuple(MissionStation(s.id, s.id, s.pose, s.is_relay, s.views) for s in plan.stations)
        self.has_tours = bool(plan.tours)
        self.sweeps = self.has_tours or any(station.sweeps for station in self.stations)
        self._assignment_of = {s: index for index, tour in enumerate(plan.assignments) for s in tour.stations}
        self._first_stations = tuple(self.stations[tour.stations[0]] for tour in plan.assignments)
        self.fresh_s = fresh_for_s(plan)
        """For how long a look of a sweep keeps its ground fresh."""
        self._network = self._network_at(self._first_stations)
        self._least_energy = min_energy_routing(self._network)
        self.holding_w = np.array([holding_power_w(scenario, station.pose.z) for station in self.stations])
        self._radio_w = self._greatest_radio_w()
        self.station_power_w: Floats = self.holding_w + self._radio_w
        lanes = plan.lanes or ((),) * len(self.stations)
        self.trips_out = tuple(self.trip(lane) for lane in lanes)
        self.trips_home = tuple(self.trip(lane[::-1]) for lane in lanes)

    def _network_at(self, stations: Sequence[MissionStation]) -> Network:
        positions = np.array([station.pose.point for station in stations], dtype=float)
        return self.network(positions, [not station.is_relay for station in stations])

    def _greatest_radio_w(self) -> Floats:
        """What traffic costs at each station, as the drones go round their tours in step."""
        assignments, radio_w = self.plan.assignments, np.zeros(len(self.stations))
        for step in range(max(len(tour.stations) for tour in assignments)):
            held = [tour.stations[step % len(tour.stations)] for tour in assignments]
            stations = [self.stations[station] for station in held]
            routing = min_energy_routing(self._network_at(stations)) if step else self._least_energy
            radio_w[held] = np.maximum(radio_w[held], routing.power_w)
        return radio_w

    def revised(self, plan: Plan) -> "MissionContext":
        """The same fleet, pads and timing, for new stations over the same ground."""
        revised = copy(self)
        revised.plan, revised._first_positions = plan, self._first_positions
        revised._survey_stations()
        for outdated in ("meter", "worthwhile_j"):
            vars(revised).pop(outdated, None)
        return revised

    @property
    def plans_swaps(self) -> bool:
        """Relief and tours already even out the batteries."""
        return not (self.has_relief or self.has_tours)

    def planned_drone(self, station: MissionStation) -> int | None:
        """The drone whose pad the station's planned lane starts from."""
        index = self._assignment_of.get(station.id, len(self.first_drones))
        return self.first_drones[index] if index < len(self.first_drones) else None

    @cached_property
    def worthwhile_j(self) -> float:
        """The least energy with which a used battery flies again."""
        longest_j = max(self.sortie_j(station.id) for station in self.stations)
        capacity_j = self.plan.scenario.battery.capacity_j
        return min(longest_j + WORTHWHILE_SHARE * capacity_j, max(longest_j, NEARLY_FULL_SHARE * capacity_j))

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

    def cycle_s(self, station: MissionStation) -> float:
        """Enough time for a real aircraft to go once round the station's views; 0 unless it sweeps."""
        return CYCLE_ALLOWANCE * cycle_s(self.plan.scenario.camera, station.views)

    def round_s(self, station: MissionStation) -> float:
        """From the start of the first dwell to the end of the last, which is when a touring drone leaves."""
        camera = self.plan.scenario.camera
        turns_s = sum(turn_s(camera, *pair) for pair in pairwise(station.views))
        return max(len(station.views), 1) * camera.dwell_s + turns_s

    def visit(self, station: MissionStation) -> Trip:
        """Enough for a real aircraft to take each of a toured station's views once, apart from traffic."""
        time_s = CYCLE_ALLOWANCE * visit_s(self.plan.scenario.camera, station.views)
        return Trip(time_s, time_s * holding_power_w(self.plan.scenario, station.pose.z))

    def with_visit(self, trip: Trip, station: MissionStation, waiting_s: float = 0.0) -> Trip:
        """A flight with a visit on the way, and perhaps a wait before it."""
        time_s, energy_j = self.visit(station)
        return Trip(trip.time_s + time_s + waiting_s, trip.energy_j + energy_j * (1 + waiting_s / time_s))

    def is_within_margin(self, place: Point, station: MissionStation) -> bool:
        """Whether the plan's position margin lets a drone at `place` stand for one on the station."""
        (x, y, z), pose = place, station.pose
        margin_m = self.plan.scenario.coverage.position_margin_m
        return z == pose.z and math.hypot(x - pose.x, y - pose.y) <= margin_m

    def quiet_moment_s(self, time_s: float) -> float:
        """The nearest moment that is late in a period, when the period's traffic has been relayed."""
        return (round(time_s / self.beat_s) - QUIET_BEATS) * self.beat_s

    def sortie_j(self, station: int) -> float:
        """The least energy with which to reach one of the plan's stations and come back."""
        out = self.trips_out[station]
        if len(self.plan.assignments[self._assignment_of[station]].stations) > 1:
            out = self.with_visit(out, self.stations[station])
        return TRIP_ALLOWANCE * out.energy_j + self.needed_j(
            self.trips_home[station], float(self._radio_w[station])
        )

    def network(self, positions: Floats, sources: Sequence[bool]) -> Network:
        plan = self.plan
        return build_network(
            plan.scenario.radio, positions, np.array(sources), plan.ground, plan.ground_station
        )

    def routes(
        self,
        routing: Routing,
        members: Sequence[int],
        sources: Sequence[int],
        version: Version,
        time_s: float,
        balanced: bool,
    ) -> Routes:
        """A routing between `members`, with its nodes renamed to their addresses."""
        address = np.array([*members, self.drone_count], dtype=np.int64)
        node, destination, next_hop, share = routing.shares
        return Routes(
            version=version,
            time_s=time_s,
            members=tuple(members),
            sources=tuple(sources),
            balanced=balanced,
            node=address[node],
            destination=address[destination],
            next_hop=address[next_hop],
            share=share,
        )

    def first_position(self, node: int) -> Point:
        return self._first_positions[node]

    @cached_property
    def airspace(self) -> Airspace:
        return Airspace(self.plan.ground, self.plan.scenario.flight)

    @cached_property
    def meter(self) -> CoverageMeter | None:
        return CoverageMeter(self.plan.ground, self.plan.scenario) if self.plan.ground else None

    def share_seen(self, stations: Sequence[MissionStation]) -> float:
        """The share of the area seen from these stations; with no terrain, the share of stations held."""
        cameras = [station for station in stations if not station.is_relay]
        if self.meter is None:
            return len({station.planned for station in cameras}) / len(self.plan.camera_poses)
        return float(self.meter.share(view for station in cameras for view in station.view_poses))

    @property
    def point_count(self) -> int:
        return self.meter.point_count if self.meter else POINTS_IN_A_STATION * len(self.plan.camera_poses)

    def points_seen(self, station: MissionStation, view: int) -> NDArray[np.intp]:
        """The indices, out of `point_count`, of the sample points that one of a station's views sees."""
        if self.meter:
            return self.meter.points_seen(station.view_pose(view))
        first = POINTS_IN_A_STATION * sum(not other.is_relay for other in self.stations[: station.planned])
        return np.arange(first + view, first + POINTS_IN_A_STATION, len(station.view_poses))

    @cached_property
    def first_ledger(self) -> Ledger:
        """Where drones start aloft, it already has each on its station."""
        orders = tuple(
            Order(
                number=0,
                drone=drone,
                for_step=0,
                task=Task.TAKE,
                post=station,
                route=(station.pose.point,),
                home=(station.pose.point,),
            )
            for drone, station in zip(self.first_drones, self._first_stations, strict=True)
            if not self.has_pads
        )
        voters, batteries = tuple(range(self.drone_count)), self.plan.scenario.relief.batteries
        if self.has_tie_breaker and self.drone_count == 2:
            voters += (self.drone_count,)
        return Ledger(
            version=Version(0, 0),
            voters=voters,
            stations=self.stations,
            next_station_id=len(self.stations),
            orders=orders,
            batteries_left=batteries,
            tours=tuple(
                MissionTour(tour.stations)
                if self.has_pads
                else MissionTour(tour.stations, (drone,), tour.stations[:1])
                for drone, tour in zip(self.first_drones, self.plan.assignments, strict=True)
                if len(tour.stations) > 1
            ),
        )

    @cached_property
    def first_routes(self) -> Routes:
        if self.has_pads:
            return Routes.empty(Version(0, 0), 0.0)
        routing, balanced = self._least_energy, self.plan.scenario.mission.routing == "balanced"
        if balanced:
            usable_j = np.array(self.start_energy_j)[list(self.first_drones)] - self.reserve_j
            routing = balanced_routing(
                self._network, usable_j, self.holding_w[[s.id for s in self._first_stations]]
            )
        sources = [
            drone
            for drone, station in zip(self.first_drones, self._first_stations, strict=True)
            if not station.is_relay
        ]
        return self.routes(routing, self.first_drones, sources, Version(0, 0), 0.0, balanced)

    @cached_property
    def _first_positions(self) -> dict[int, Point]:
        plan = self.plan
        places = [plan.lanes[s.id][0] if plan.lanes else s.pose.point for s in self._first_stations]
        positions = dict(zip(self.first_drones, places, strict=True))
        if spares := [drone for drone in range(self.drone_count) if drone not in positions]:
            assert plan.launch_point is not None
            paths = [*plan.lanes, *(leg for tour in plan.tours for leg in tour.legs)]
            pads = free_pads(self.airspace, plan.launch_point, len(spares), paths, places)
            positions.update(zip(spares, pads, strict=True))
        positions[self.drone_count] = plan.ground_station or (0.0, 0.0, 0.0)
        return positions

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
        return (
            launch_s + watch_j / float(np.sum([power_w[stations].min() for stations in served])) + changing_s
        )

    def _check_settings(self) -> None:
        scenario = self.plan.scenario
        if self.has_relief and not self.has_pads:
            raise InputError(
                "Spare drones and batteries need a launch point, and this plan's drones start aloft. "
                "Plan again with --profile field or --set launch.from_ground=true."
            )
        if len(scenario.battery.charge_shares) > self.drone_count:
            raise InputError(
                f"battery.charge_shares lists {len(scenario.battery.charge_shares)} batteries for "
                f"{self.drone_count} drones. Shorten the list, or add the others with --spares."
            )

    def _check_reach(self) -> None:
        for station, index in sorted(self._assignment_of.items()):
            drone = self.first_drones[index]
            needed_j, energy_j = self.sortie_j(station), self.start_energy_j[drone]
            if station != self._first_stations[index].id:
                # A later battery may take the rest of a tour.
                has_fresh = self.plan.scenario.relief.batteries or not self.has_pads
                energy_j = self.plan.scenario.battery.capacity_j if has_fresh else max(self.start_energy_j)
            if energy_j > needed_j:
                continue
            if not self.has_pads:
                raise InfeasibleError(
                    f"Drone {drone} starts at or under its reserve. Raise its battery.charge_shares entry "
                    "or lower battery.reserve_share."
                )
            raise InfeasibleError(
                f"Station {station} is too far to reach and return from: that takes "
                f"{needed_j / 3600:.1f} Wh with the reserve, and its drone has {energy_j / 3600:.1f} Wh. "
                "Move launch.point nearer, watch a smaller --area, or raise battery.capacity_j."
            )

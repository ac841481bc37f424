"""Whether a swap schedule pays for the fleet as it now stands, with the real radio network."""

import math
from itertools import pairwise

import numpy as np

from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.energy.annealing import SwapProblem
from drone_fleet_planner.energy.power import Trip, holding_power_w
from drone_fleet_planner.energy.switching_optimal import Exchange, candidate_schedules
from drone_fleet_planner.fleet.coordinator.drone_status import DroneStatus
from drone_fleet_planner.fleet.coordinator.ledger_builder import LedgerBuilder
from drone_fleet_planner.fleet.protocol.ledger import PlannedSwap
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.flight.tubes import BERTH_OFFSET
from drone_fleet_planner.network.balanced import balanced_routing
from drone_fleet_planner.network.graph import critical_drones
from drone_fleet_planner.network.routing import min_energy_routing

# No swap is made for a smaller share of the watch than this: the model is not that exact.
LEAST_GAIN_SHARE = 0.002
FORECASTS = 6
LARGE_FLEET = 30
# The network is routed at this many moments of each swap, its ends included.
MOMENTS_IN_A_SWAP = 4


def _swap_flight(context: MissionContext, start: Point, end: Point) -> Trip:
    """One drone's flight in a swap, by way of the berth, without its traffic (Eq. 5 and 28)."""
    scenario = context.plan.scenario
    if scenario.mission.instant_swaps:
        return Trip(0.0, 0.0)
    beside = (end[0] + BERTH_OFFSET * scenario.flight.separation_m, end[1], end[2])
    straight, step_in = context.trip((start, end)), context.trip((beside, end))
    time_s = straight.time_s + step_in.time_s
    return Trip(time_s, straight.energy_j + step_in.energy_j + scenario.airframe.swap_power_w * time_s)


def swap_cost_j(context: MissionContext, first: Point, second: Point) -> float:
    """Both flights of a swap between two places."""
    return _swap_flight(context, first, second).energy_j + _swap_flight(context, second, first).energy_j


class SwapForecast:
    """Finds swap schedules for the present fleet, and predicts the covered time of each."""

    def __init__(self, builder: LedgerBuilder, holders: list[DroneStatus]) -> None:
        """`holders` has the drone on each of the ledger's stations, in order."""
        self._builder, self._context = builder, builder.context
        context, self._stations = builder.context, list(builder.ledger.stations)
        self._positions = np.array([station.pose.point for station in self._stations])
        self._sources = np.array([not station.is_relay for station in self._stations])
        self._holding_w = np.array(
            [holding_power_w(builder.scenario, station.pose.z) for station in self._stations]
        )
        self._network = context.network(self._positions, self._sources.tolist())
        self._radio_w = min_energy_routing(self._network).power_w
        self._energy_j = np.array([drone.energy_j(builder.now_s) for drone in holders])
        self._home_j = np.array([context.home_j(drone.home) for drone in holders])
        self._horizon_s = context.duration_s - builder.now_s

    def best_schedule(self) -> tuple[PlannedSwap, ...]:
        """Empty unless swapping clearly beats staying put."""
        limit_s = float((self._energy_j - self._home_j).sum() / (self._holding_w + self._radio_w).sum())
        least_gain_s = LEAST_GAIN_SHARE * (self._builder.now_s + limit_s)
        staying_s = min(self._time_left_s(self._energy_j), self._horizon_s)
        if len(self._stations) < 2 or min(limit_s, self._horizon_s) - staying_s <= least_gain_s:
            return ()
        problem = self._problem(least_gain_s / 4)
        candidates = [
            candidate.exchanges
            for candidate in candidate_schedules(problem)
            if problem.limit_s - _loss_s(problem, candidate.exchanges) > staying_s + least_gain_s
        ][: 1 if len(self._stations) > LARGE_FLEET else FORECASTS]
        forecasts = [(self._forecast_s(problem, exchanges), exchanges) for exchanges in candidates]
        covered_s, exchanges = max(forecasts, default=(0.0, ()))
        # The present schedule stays unless clearly beaten, so that a hair's difference changes nothing.
        if (present := self._present_schedule()) and (
            present_s := self._forecast_s(problem, present)
        ) > covered_s - least_gain_s:
            covered_s, exchanges = present_s, present
        if covered_s - staying_s <= least_gain_s:
            return ()
        now_s, stations = self._builder.now_s, self._stations
        return tuple(
            PlannedSwap(now_s + time_s, (stations[a].id, stations[b].id), covered_s - staying_s)
            for time_s, a, b in exchanges
        )

    def _present_schedule(self) -> tuple[Exchange, ...]:
        """What is left of the last schedule, which a fresh search does not always match."""
        index = {station.id: place for place, station in enumerate(self._stations)}
        schedule, now_s = self._builder.ledger.schedule, self._builder.now_s
        if any(
            swap.time_s < now_s - self._context.beat_s or set(swap.stations) - set(index) for swap in schedule
        ):
            return ()
        return tuple(Exchange(max(time_s - now_s, 0.0), index[a], index[b]) for time_s, (a, b), _ in schedule)

    def _time_left_s(self, energy_j: Floats) -> float:
        """With everyone staying put, under the mission's routing."""
        usable_j, radio_w = energy_j - self._home_j, self._radio_w
        if usable_j.min() > 0 and self._builder.scenario.mission.routing == "balanced":
            radio_w = balanced_routing(self._network, usable_j, self._holding_w).power_w
        return float(np.min(usable_j / (self._holding_w + radio_w)))

    def _problem(self, least_loss_s: float) -> SwapProblem:
        points = [station.pose.point for station in self._stations]
        trips = np.array([[_swap_flight(self._context, start, end) for end in points] for start in points])
        one_way_s, own_j = np.moveaxis(trips, -1, 0)
        flight_s = np.maximum(one_way_s, one_way_s.T)
        radio_w = (self._radio_w[:, None] + self._radio_w[None, :]) / 2
        flight_j = own_j + (flight_s - one_way_s) * self._holding_w + flight_s * radio_w
        weights = self._weights()
        stale_s = self._stale_s(flight_s)
        loss_s = weights[:, None] * stale_s + weights[None, :] * stale_s.T + least_loss_s
        if flight_s.any():
            pinned = self._pinned()
            loss_s[pinned, :] = loss_s[:, pinned] = math.inf
        np.fill_diagonal(loss_s, math.inf)
        power_w = self._holding_w + self._radio_w
        return SwapProblem(
            usable_j=self._energy_j,
            power_w=power_w,
            home_j=self._home_j,
            flight_s=flight_s,
            flight_j=flight_j,
            loss_s=loss_s,
            step_s=self._context.beat_s,
            horizon_s=self._horizon_s,
        )

    def _stale_s(self, flight_s: Floats) -> Floats:
        """For how long each row's station loses its ground. A view waits for the flight and about a cycle."""
        context = self._context
        if not context.sweeps:
            return flight_s
        cycles_s = np.array([context.cycle_s(station) for station in self._stations])
        return np.maximum(flight_s + cycles_s[:, None] - context.fresh_s, 0.0)

    def _weights(self) -> Floats:
        """The share of what the fleet sees that goes unseen while each station is empty."""
        stations, share_seen = self._stations, self._context.share_seen
        whole = share_seen(stations) or 1.0
        return np.array(
            [1 - share_seen(stations[:i] + stations[i + 1 :]) / whole for i in range(len(stations))]
        )

    def _pinned(self) -> list[int]:
        """Stations that the network would split without."""
        radio = self._builder.scenario.radio
        return [] if radio.range_m is None and not radio.terrain_blocks else critical_drones(self._network)

    def _forecast_s(self, problem: SwapProblem, exchanges: tuple[Exchange, ...]) -> float:
        """Covered time, with least-energy routing over the moving drones until the last swap is done."""
        energy_j, power_w = self._energy_j.copy(), problem.power_w
        ends_s = [time_s + problem.flight_s[a, b] for time_s, a, b in exchanges]
        moments_s = {0.0} | {
            float(moment_s)
            for (time_s, _, _), end_s in zip(exchanges, ends_s, strict=True)
            for moment_s in np.linspace(time_s, end_s, MOMENTS_IN_A_SWAP)
        }
        done: set[int] = set()
        for start_s, stop_s in pairwise([*sorted(moments_s), math.inf]):
            for index, (_, a, b) in enumerate(exchanges):
                if index not in done and ends_s[index] <= start_s + 1e-9:
                    energy_j[[a, b]] = energy_j[[b, a]]
                    done.add(index)
            if stop_s == math.inf:
                break
            moving = [e for i, e in enumerate(exchanges) if i not in done and e.time_s <= start_s]
            power_w = self._power_w(problem, moving, (start_s + stop_s) / 2) if moving else problem.power_w
            energy_j -= power_w * (stop_s - start_s)
            if np.any(energy_j <= self._home_j.min()):
                return 0.0
        return min(max(ends_s) + self._time_left_s(energy_j), self._horizon_s) - _loss_s(problem, exchanges)

    def _power_w(self, problem: SwapProblem, moving: list[Exchange], time_s: float) -> Floats:
        positions, flying_w = self._positions.copy(), self._holding_w.copy()
        for start_s, a, b in moving:
            flight_s = problem.flight_s[a, b]
            for old, new in ((a, b), (b, a)):
                positions[old] += (
                    (self._positions[new] - self._positions[old]) * (time_s - start_s) / flight_s
                )
                flying_w[old] = problem.flight_j[old, new] / flight_s - self._radio_w[[a, b]].mean()
        network = self._context.network(positions, self._sources.tolist())
        return flying_w + min_energy_routing(network).power_w


def _loss_s(problem: SwapProblem, exchanges: tuple[Exchange, ...]) -> float:
    return float(sum(problem.loss_s[a, b] for _, a, b in exchanges))

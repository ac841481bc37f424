"""What placement minimises once the number of stations is fixed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from drone_fleet_planner.base.compiled import cached, subroutine
from drone_fleet_planner.base.geometry import Floats, Point
from drone_fleet_planner.energy.power import GRAVITY_M_S2, holding_power_w, reserve_j
from drone_fleet_planner.flight.legs import distance_m
from drone_fleet_planner.network.links import in_sight
from drone_fleet_planner.network.trees import Graph, cheapest_trees
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.clearance import BilinearGround, point_at, surface_of
from drone_fleet_planner.terrain.ground import Ground

ALTITUDES_M = np.linspace(-1000.0, 11_000.0, 121)
SHARPNESS = 200.0
"""Of the smooth minimum: a station that lasts 0.5 % longer than the worst counts a third as much."""
MISSING_LINK_COST = 0.02
"""The share by which a layout is worse for each relay that it seems to need."""


class RadioConstants(NamedTuple):
    """The radio's settings, as compiled code takes them."""

    electronics_j_per_bit: float
    amplifier_j_per_bit_m2: float
    range_m: float
    rate_bps: float


def placement_cost(
    scenario: Scenario, ground: Ground | None, launch_point: Point | None
) -> Callable[[Floats], float] | None:
    """The cost of a layout, given as rows of x, y and z, by `placement.objective`. Lower is better."""
    if scenario.placement.objective == "none":
        return None
    layouts = LayoutCosts(scenario, ground, launch_point)
    return layouts.path_cost if scenario.placement.objective == "radio" else layouts.lifetime_cost


class LayoutCosts:
    """Quick estimates of a mission from its stations alone, with straight flights and no relays yet."""

    def __init__(self, scenario: Scenario, ground: Ground | None, launch_point: Point | None) -> None:
        radio = scenario.radio
        self._scenario = scenario
        self._launch_point = launch_point if scenario.launch.from_ground else None
        self._radio = RadioConstants(
            float(radio.electronics_j_per_bit),
            float(radio.amplifier_j_per_bit_m2),
            float(radio.range_m or math.inf),
            float(radio.rate_bps),
        )
        self._mast = np.empty((0, 3))
        if radio.traffic == "ground" and launch_point is not None:
            self._mast = np.array([launch_point], dtype=float) + np.array([0.0, 0.0, radio.mast_m])
        self._surface = surface_of(ground if radio.terrain_blocks else None)
        self._holding_w = np.array([holding_power_w(scenario, altitude) for altitude in ALTITUDES_M])

    def path_cost(self, positions: Floats) -> float:
        """Eq. 22: the energy of a bit on its cheapest path, summed over the pairs that talk, in J."""
        stations = _rows(positions)
        pairs_each = 1.0 if len(self._mast) else len(stations) - 1.0
        power_w, _, missing = self._traffic(stations, self._radio._replace(rate_bps=pairs_each))
        return float(power_w.sum()) * (1 + MISSING_LINK_COST * missing)

    def lifetime_cost(self, positions: Floats) -> float:
        """Minus the time on station, in seconds, until the first drone must leave."""
        scenario, stations = self._scenario, _rows(positions)
        radio_w, own_w, missing = self._traffic(stations, self._radio)
        holding_w = np.interp(stations[:, 2], ALTITUDES_M, self._holding_w)
        battery_j = scenario.battery.capacity_j - reserve_j(scenario)
        usable_j = battery_j - self._round_trip_j(stations)
        total_w = holding_w.sum() + radio_w.sum()
        pooled_s = usable_j.sum() / total_w
        if scenario.mission.routing == "min-energy" and scenario.mission.switching == "off":
            lifetime_s = usable_j / (holding_w + radio_w)
        else:  # relaying is shared out, up to the fleet's pooled energy, but a drone's own traffic is not
            lifetime_s = np.append(usable_j / (holding_w + own_w), pooled_s)
        scale_s = battery_j * len(stations) / total_w / SHARPNESS
        least_s = lifetime_s.min()
        smooth_s = least_s - scale_s * math.log(np.exp((least_s - lifetime_s) / scale_s).mean())
        return float(abs(smooth_s) * (1 - (1 + MISSING_LINK_COST) ** -missing) - smooth_s)

    def _traffic(self, stations: Floats, radio: RadioConstants) -> tuple[Floats, Floats, int]:
        nodes = np.concatenate([stations, self._mast])
        return _traffic(nodes, len(stations), radio, self._surface)

    def _round_trip_j(self, stations: Floats) -> Floats:
        if self._launch_point is None:
            return np.zeros(len(stations))
        flight, airframe = self._scenario.flight, self._scenario.airframe
        offset = stations - self._launch_point
        rise_m = offset[:, 2] - flight.min_agl_m
        length_m = np.sqrt(offset[:, 0] ** 2 + offset[:, 1] ** 2 + rise_m**2)
        time_s = np.zeros(len(stations))
        for rate_m_s in (flight.climb_m_s or flight.speed_m_s, flight.descent_m_s or flight.speed_m_s):
            time_s += np.maximum(length_m / flight.speed_m_s, np.abs(rise_m) / rate_m_s)
            time_s += flight.min_agl_m / rate_m_s
        holding_w = np.interp(stations[:, 2] - offset[:, 2] / 2, ALTITUDES_M, self._holding_w)
        motion_j = 2 * (length_m + flight.min_agl_m) * airframe.motion_power_w / airframe.top_speed_m_s
        climb_j_per_m = airframe.mass_kg * GRAVITY_M_S2 / (airframe.climb_efficiency or math.inf)
        return holding_w * time_s + motion_j + climb_j_per_m * (np.abs(rise_m) + flight.min_agl_m)


def _rows(positions: Floats) -> Floats:
    return np.ascontiguousarray(np.asarray(positions, dtype=float)[:, :3])


@cached(nogil=True)
def _traffic(
    nodes: Floats, stations: int, radio: RadioConstants, surface: BilinearGround
) -> tuple[Floats, Floats, int]:
    """Each station's power under least-energy routing, the least that its own traffic can cost it, and how
    many links the network lacks to be whole.

    Traffic may cross a missing link, as it will through a relay, so that cutting a station off never pays.
    """
    count = len(nodes)
    send_to, own_w = np.empty((count, count)), np.full(count, math.inf if count > 1 else 0.0)
    receive_j = radio.electronics_j_per_bit if count == stations else 0.0
    for i in range(count):
        for j in range(count):
            squared_m2 = distance_m(point_at(nodes, i), point_at(nodes, j)) ** 2
            send_to[i, j] = radio.electronics_j_per_bit + radio.amplifier_j_per_bit_m2 * squared_m2
            if i != j:
                own_w[i] = min(own_w[i], radio.rate_bps * (send_to[i, j] + receive_j))
    missing = _missing_links(nodes, radio.range_m, surface)
    first = stations if count > stations else 0
    demand_to = np.zeros((count, count))
    for destination in range(first, count):
        for source in range(stations):
            demand_to[destination, source] = radio.rate_bps / max(count - first - 1, 1)
    graph = Graph(send_to, radio.electronics_j_per_bit, demand_to, np.ones(count, np.bool_))
    _, power_w = cheapest_trees(graph, np.ones(count), np.arange(first, count))
    # Numba takes seconds to compile `sum` along an axis.
    total_w = np.zeros(stations)
    for tree in range(len(power_w)):
        for station in range(stations):
            total_w[station] += power_w[tree, station]
    return total_w, own_w[:stations], missing


@subroutine
def _missing_links(nodes: Floats, range_m: float, surface: BilinearGround) -> int:
    """One less than the number of islands. A flood tests few sight lines: about one for each node.

    A library would need every sight line first, and placement calls this for each layout that it tries.
    """
    count = len(nodes)
    order = np.arange(count)  # flooded nodes first
    flooded, islands = 0, 0
    for place in range(count):
        if place == flooded:
            flooded, islands = flooded + 1, islands + 1
        here = point_at(nodes, order[place])
        for later in range(flooded, count):
            other = order[later]
            there = point_at(nodes, other)
            if distance_m(here, there) <= range_m and (
                surface.heights_m.size == 0 or in_sight(surface, here, there)
            ):
                order[later], order[flooded] = order[flooded], other
                flooded += 1
    return islands - 1

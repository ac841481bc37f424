"""Who can hear whom, what a bit costs, and who sends how much to whom."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.spatial.distance import cdist

from drone_fleet_planner.base.compiled import cached
from drone_fleet_planner.base.geometry import Bools, Floats, Point
from drone_fleet_planner.base.plain_numbers import float_array
from drone_fleet_planner.scenario.aircraft import RadioSettings
from drone_fleet_planner.terrain.clearance import BilinearGround, agl_range, point_at, surface_of
from drone_fleet_planner.terrain.ground import Ground

GRAZING_M = 1e-6
Distance = TypeVar("Distance", float, Floats)


@dataclass(frozen=True, eq=False)
class Network:
    """The links, their costs and the traffic demand between a set of nodes.

    Nodes 0 to `drone_count` - 1 are drones. A ground station, if there is one, is the last node.
    """

    drone_count: int
    send_j_per_bit: Floats
    """[sender, receiver]; infinite where there is no link, and from a node to itself."""
    receive_j_per_bit: float
    demand_bps: Floats
    """[source, destination]; zero where there is no path."""
    forwards: Bools
    """Which nodes pass on the traffic of others."""

    @property
    def node_count(self) -> int:
        return len(self.forwards)

    @property
    def linked(self) -> Bools:
        return np.isfinite(self.send_j_per_bit)

    @property
    def reachable(self) -> Bools:
        """[source, destination]: whether a path of one hop or more joins two different nodes."""
        return _reachable(self.linked, self.forwards)


def send_j_per_bit(radio: RadioSettings, distance_m: Distance) -> Distance:
    """Eq. 10."""
    return radio.electronics_j_per_bit + radio.amplifier_j_per_bit_m2 * distance_m**2


def build_network(
    radio: RadioSettings,
    positions: Floats,
    sources: Bools,
    ground: Ground | None = None,
    ground_station: Point | None = None,
    end_nodes: Sequence[int] = (),
) -> Network:
    """The network of drones at `positions`. Those marked in `sources` send `rate_bps`; the rest only relay.

    Traffic to the ground with no `ground_station` has nowhere to go, and is left out. `end_nodes` pass on
    nobody's traffic.
    """
    drones = np.array(float_array(positions, "positions")).reshape(-1, 3)
    nodes = (
        drones
        if ground_station is None
        else np.vstack([drones, float_array(ground_station, "ground_station")])
    )
    distance_m = cdist(nodes, nodes)
    linked = distance_m <= (radio.range_m or np.inf)
    np.fill_diagonal(linked, False)
    if radio.terrain_blocks and ground is not None:
        _drop_blocked(surface_of(ground), nodes, linked)
    forwards = (np.arange(len(nodes)) < len(drones)) | (radio.traffic == "ground")
    forwards[list(end_nodes)] = False
    demand_bps = offered_bps(radio, np.asarray(sources, dtype=bool), len(nodes))
    return Network(
        drone_count=len(drones),
        send_j_per_bit=np.where(linked, send_j_per_bit(radio, distance_m), np.inf),
        receive_j_per_bit=float(radio.electronics_j_per_bit),
        demand_bps=demand_bps * _reachable(linked, forwards),
        forwards=forwards,
    )


def offered_bps(radio: RadioSettings, sources: Bools, node_count: int) -> Floats:
    """[source, destination]: the traffic pattern, whether or not there is a path."""
    demand = np.zeros((node_count, node_count))
    senders = np.flatnonzero(sources)
    if radio.traffic == "ground":
        demand[senders, len(sources) :] = radio.rate_bps
    elif len(senders) > 1:
        demand[np.ix_(senders, senders)] = radio.rate_bps / (len(senders) - 1)
        np.fill_diagonal(demand, 0.0)
    return demand


@cached(nogil=True)
def in_sight(surface: BilinearGround, first: Point, second: Point) -> bool:
    """Whether the line between two antennas stays above known ground."""
    lowest_m, _, _, _ = agl_range(surface, first, second)
    return lowest_m >= -GRAZING_M


@cached(nogil=True)
def _drop_blocked(surface: BilinearGround, nodes: Floats, linked: Bools) -> None:
    for i in range(len(nodes)):
        for j in range(i):
            if linked[i, j] and not in_sight(surface, point_at(nodes, i), point_at(nodes, j)):
                linked[i, j] = linked[j, i] = False


@cached(nogil=True)
def _reachable(linked: Bools, forwards: Bools) -> Bools:
    """Warshall's closure, through forwarding nodes only.

    Not networkx: every routing and forecast runs this, and building its graph costs more than all the rest.
    """
    reach = linked.copy()
    count = len(reach)
    for via in range(count):
        for source in range(count):
            if forwards[via] and reach[source, via]:
                for destination in range(count):
                    reach[source, destination] |= reach[via, destination]
    for node in range(count):
        reach[node, node] = False
    return reach

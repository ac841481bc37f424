"""Relay drones for a network that range or terrain has split."""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from drone_fleet_planner.errors import InfeasibleError
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.clearance import as_point
from drone_fleet_planner.geometry import Bools, Floats, Point
from drone_fleet_planner.network.firm_links import FirmLinks
from drone_fleet_planner.network.relay_sites import relay_sites
from drone_fleet_planner.network.trees import Ints
from drone_fleet_planner.scenario.model import Scenario
from drone_fleet_planner.terrain.ground import Ground

MOST_RELAYS = 500
SITE_COUNTS = (1500, 6000)
"""How many sites to consider: the second only where the first connects nothing."""
GREEDY_STARTS = 4


def add_relays(
    ground: Ground | None, scenario: Scenario, camera_positions: Floats, ground_station: Point | None
) -> tuple[Point, ...]:
    """The fewest relays found that join all the cameras, and the ground station if traffic goes there.

    Every link that is relied on still holds with its drones on berths beside their stations.
    """
    cameras = np.array(camera_positions, dtype=float).reshape(-1, 3)
    mast = ground_station if scenario.radio.traffic == "ground" else None
    terminals = cameras if mast is None else np.vstack([cameras, mast])
    links = FirmLinks(ground, scenario, mast)
    if len(terminals) < 2 or links.islands(terminals).max() == 0:
        return ()
    _refuse_hopeless_range(scenario, terminals, links)
    for count in SITE_COUNTS:
        sites = relay_sites(Airspace(ground, scenario.flight), links, terminals, len(cameras), count)
        joiner = Joiner(links, terminals, sites, scenario.flight.least_station_distance_m)
        attempts = [joiner.join(start) for start in range(GREEDY_STARTS)]
        whole = [relays for relays in attempts if joiner.is_whole(relays)]
        if whole:
            best = min(map(joiner.thin, whole), key=len)
            return tuple(as_point(joiner.nodes[relay]) for relay in joiner.settle(best))
    raise InfeasibleError(_why_split(links, terminals, joiner.nodes[attempts[0]], len(cameras)))


class Joiner:
    """A Steiner tree with few added nodes, on a graph of terminals (first) and candidate sites."""

    def __init__(self, links: FirmLinks, terminals: Floats, sites: Floats, spacing_m: float) -> None:
        self.nodes = np.vstack([terminals, sites])
        self._terminals = list(range(len(terminals)))
        self._links = links
        self._spacing_m = spacing_m
        self._rows: dict[int, Ints] = {}

    def is_whole(self, relays: list[int]) -> bool:
        return len(self._islands(relays)) == 1

    def join(self, start: int) -> list[int]:
        """Add, again and again, the star of chains that joins the most islands for each relay.

        `start` picks among equally good stars, since which is best shows only later.
        """
        relays: list[int] = []
        while len(islands := self._islands(relays)) > 1 and len(relays) <= MOST_RELAYS:
            free = self._free(relays)
            hops, parents = self._spread(islands, free)
            nearest = np.sort(hops, axis=0)
            joined = np.arange(1, len(islands))[:, None]
            price = (np.cumsum(nearest - 1, axis=0)[1:] + 1) / joined
            price = np.where(free, price, np.inf) - 1e-6 * joined
            if not np.isfinite(price.min()):
                break
            ties = np.argwhere(price == price.min())
            extra, hub = ties[len(ties) * start // GREEDY_STARTS]
            relays.append(int(hub))
            for island in np.argsort(hops[:, hub], kind="stable")[: extra + 2]:
                node = hub
                for _ in range(int(hops[island, hub]) - 1):
                    node = parents[island, node]
                    if self._free(relays)[node]:  # a clash leaves a gap for a later round to close
                        relays.append(int(node))
        return relays

    def thin(self, relays: list[int]) -> list[int]:
        """Drop relays that are not needed, and put one in the place of two wherever one will do."""
        for first in relays:
            rest = [relay for relay in relays if relay != first]
            if self.is_whole(rest):
                return self.thin(rest)
        for place, first in enumerate(relays):
            for second in relays[:place]:
                if math.dist(self.nodes[first], self.nodes[second]) <= 2 * self._links.reach_m:
                    rest = [relay for relay in relays if relay not in (first, second)]
                    if len(bridges := self._bridges(rest)):
                        return self.thin([*rest, int(bridges[0])])
        return relays

    def settle(self, relays: list[int]) -> list[int]:
        """Move each relay to the site, of those that do its job, where its links are shortest."""
        relays = list(relays)
        for place in [*range(len(relays))] * 2:
            rest = relays[:place] + relays[place + 1 :]
            bridges = self._bridges(rest)
            cost = sum(
                cdist(self.nodes[bridges], self.nodes[island], "sqeuclidean").min(axis=1)
                for island in self._islands(rest)
            )
            relays[place] = int(bridges[np.argmin(cost)])
        return relays

    def _neighbours(self, node: int) -> Ints:
        if node not in self._rows:
            self._rows[node] = np.flatnonzero(self._links.between(self.nodes[[node]], self.nodes)[0])
        return self._rows[node]

    def _islands(self, relays: list[int]) -> list[Ints]:
        members = np.array(self._terminals + relays)
        linked = np.zeros((len(members), len(self.nodes)), dtype=bool)
        for row, member in enumerate(members):
            linked[row, self._neighbours(member)] = True
        count, labels = connected_components(linked[:, members], directed=False)
        return [members[labels == label] for label in range(count)]

    def _free(self, relays: list[int]) -> Bools:
        free = (cdist(self.nodes, self.nodes[relays]) >= self._spacing_m).all(axis=1)
        free[self._terminals] = False
        return free

    def _bridges(self, relays: list[int]) -> Ints:
        """The sites at which one more relay would make the network whole."""
        usable = self._free(relays)
        for island in self._islands(relays):
            heard = np.zeros(len(self.nodes), dtype=bool)
            for member in island:
                heard[self._neighbours(member)] = True
            usable &= heard
        return np.flatnonzero(usable)

    def _spread(self, islands: list[Ints], free: Bools) -> tuple[Floats, Ints]:
        """Hops from each island to each site, and the node before it, as deep as the best star can need."""
        hops = np.full((len(islands), len(self.nodes)), np.inf)
        parents = np.zeros(hops.shape, dtype=int)
        fronts = list(islands)
        depth = 0
        while any(map(len, fronts)) and not (np.isfinite(hops).sum(axis=0) > 1).any():
            depth += 1
            for island, front in enumerate(fronts):
                unseen = np.flatnonzero(free & np.isinf(hops[island]))
                if depth == 1:
                    heard = np.full(len(self.nodes), -1)
                    for member in front:
                        heard[self._neighbours(member)] = member
                    parent = heard[unseen]
                else:
                    found = self._links.first_heard(self.nodes[unseen], self.nodes[front], self._spacing_m)
                    parent = np.append(front, -1)[found]
                fronts[island] = unseen[parent >= 0]
                hops[island, fronts[island]] = depth
                parents[island, fronts[island]] = parent[parent >= 0]
        return hops, parents


def _refuse_hopeless_range(scenario: Scenario, terminals: Floats, links: FirmLinks) -> None:
    spacing_m = scenario.flight.least_station_distance_m
    longest_m = cdist(terminals, terminals).max()
    if links.reach_m < spacing_m or longest_m > MOST_RELAYS * links.reach_m:
        raise InfeasibleError(
            f"A radio range of {scenario.radio.range_m:g} m is too short for relays {spacing_m:g} m or more "
            f"apart to join stations up to {longest_m:.0f} m apart. Raise radio.range_m."
        )


def _why_split(links: FirmLinks, terminals: Floats, relays: Floats, cameras: int) -> str:
    labels = links.islands(np.vstack([terminals, relays]))[: len(terminals)]
    cut_off = int(np.flatnonzero(labels != np.bincount(labels).argmax())[-1])
    name = f"station {cut_off}" if cut_off < cameras else "the ground station"
    x, y, _ = terminals[cut_off]
    return (
        f"No chain of relays at allowed positions joins {name} (x {x:.0f} m, y {y:.0f} m) to the rest. Raise "
        "radio.range_m, radio.mast_m or flight.max_agl_m, move launch.point, or make the area smaller."
    )

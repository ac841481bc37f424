"""A greedy node-weighted Steiner tree: few relay sites that join a network's islands.

Not networkx's Steiner tree, which needs every link first: here each costs sight lines, so few are tested.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from drone_fleet_planner.base.geometry import Bools, Floats
from drone_fleet_planner.network.firm_links import FirmLinks
from drone_fleet_planner.network.trees import Ints

MOST_RELAYS = 500


class Joiner:
    """A Steiner tree with few added nodes, on a graph of terminals (first) and candidate sites."""

    def __init__(
        self, links: FirmLinks, terminals: Floats, sites: Floats, spacing_m: float, end_nodes: Sequence[int]
    ) -> None:
        """The terminals listed in `end_nodes` need a link, but join no others."""
        self._end_nodes = np.array(end_nodes, dtype=int)
        self.nodes = np.vstack([terminals, sites])
        self._terminals = list(range(len(terminals)))
        self._links = links
        self._spacing_m = spacing_m
        self._rows: dict[int, Ints] = {}

    def is_whole(self, relays: list[int]) -> bool:
        return len(self._islands(relays)) == 1

    def join(self, start: float) -> list[int]:
        """Add, again and again, the star of chains that joins the most islands for each relay.

        `start`, from 0 to 1, picks among equally good stars, since which is best shows only later.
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
            extra, hub = ties[int(len(ties) * start)]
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
        members = np.array(
            [node for node in self._terminals + relays if node not in self._end_nodes], dtype=int
        )
        linked = np.zeros((len(members), len(self.nodes)), dtype=bool)
        for row, member in enumerate(members):
            linked[row, self._neighbours(member)] = True
        count, labels = connected_components(linked[:, members], directed=False)
        unheard = self._end_nodes[~linked[:, self._end_nodes].any(axis=0)]
        return [*(members[labels == label] for label in range(count)), *unheard[:, None]]

    def cut_off(self, relays: list[int]) -> int:
        """A terminal outside the island that holds the most of them."""
        held = ([node for node in island if node in self._terminals] for island in self._islands(relays))
        return int(max(node for island in sorted(held, key=len, reverse=True)[1:] for node in island))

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

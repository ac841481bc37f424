"""From flows on links to a routing table with no loops."""

from collections.abc import Iterable

import numpy as np

from drone_fleet_planner.base.compiled import cached
from drone_fleet_planner.base.geometry import Floats
from drone_fleet_planner.network.links import Network
from drone_fleet_planner.network.routing import Routing, Shares, shares_power_w

NEGLIGIBLE_SHARE = 1e-9
UNSEEN, ON_PATH, FINISHED = 0, 1, 2


def routing_from_flows(network: Network, flows: Iterable[tuple[int, Floats]], idle: Routing) -> Routing:
    """The table that carries `flows`: for each destination, a [sender, receiver] matrix.

    Pairs with no flow keep their rows of `idle`. That makes no loop, since traffic that meets a flow
    stays on it.
    """
    parts = []
    has_flow = np.zeros((network.node_count, network.node_count), dtype=bool)
    for destination, flow in flows:
        flow = np.where(flow > NEGLIGIBLE_SHARE * flow.max(), flow, 0.0)
        _cancel_cycles(flow, destination)
        node, next_hop = np.nonzero(flow)
        share = flow[node, next_hop] / flow.sum(axis=1)[node]
        parts.append(Shares(node, np.full(len(node), destination), next_hop, share))
        has_flow[node, destination] = True
    kept = ~has_flow[idle.shares.node, idle.shares.destination]
    unsorted = Shares(
        *(np.concatenate([old[kept], *new]) for old, *new in zip(idle.shares, *parts, strict=True))
    )
    order = np.lexsort((unsorted.next_hop, unsorted.destination, unsorted.node))
    shares = Shares._make(column[order] for column in unsorted)
    return Routing(shares, shares_power_w(network, shares))


@cached(nogil=True)
def _cancel_cycles(flow: Floats, destination: int) -> None:
    """Cancel loops, which spares every node on them, and drop flows that rounding left with no way on.

    Not networkx, which is 20 times slower: this runs for each destination of each table in flight.
    """
    count = len(flow)
    state = np.zeros(count, np.int64)
    arrives = np.zeros(count, np.bool_)
    flow[destination] = 0.0
    arrives[destination] = True
    path, tried = np.empty(count + 1, np.int64), np.zeros(count, np.int64)
    for root in range(count):
        depth, path[0] = 0, root
        while state[root] != FINISHED:
            node = path[depth]
            state[node] = ON_PATH
            receiver = tried[node]
            if receiver == count:
                state[node] = FINISHED
                depth -= 1
            elif flow[node, receiver] == 0 or state[receiver] == FINISHED:
                if not arrives[receiver]:
                    flow[node, receiver] = 0.0
                arrives[node] |= flow[node, receiver] > 0
                tried[node] += 1
            elif state[receiver] == UNSEEN:
                depth += 1
                path[depth] = receiver
            else:
                path[depth + 1] = receiver
                first, least = depth, flow[node, receiver]
                while path[first] != receiver:
                    first -= 1
                    least = min(least, flow[path[first], path[first + 1]])
                for place in range(first, depth + 1):
                    flow[path[place], path[place + 1]] -= least
                    state[path[place]] = UNSEEN
                depth = first

"""Balanced routing beside the plain linear programme: python -m benchmarks.routing

Fleets are random, about 950 m apart as in the paper, with its radio at 498 kbit/s and unequal batteries.
Where the plain programme does not finish, the lifetime is set against a proven upper bound instead.
"""

import argparse

import numpy as np

from benchmarks.common import cpu_timed
from benchmarks.reference.plain_routing import lifetime_s, plain_lp
from benchmarks.reference.random_fleets import random_network
from drone_fleet_planner.network.balanced import balanced_routing
from drone_fleet_planner.network.routing import min_energy_routing
from drone_fleet_planner.network.tree_mixing import mixed_flows

HEADER = """\
| Traffic | Drones | Balanced, ms | Plain LP, ms | Lifetime over least-energy routing's | Share of the best |
|---|---|---|---|---|---|"""


def timed(function, *arguments):
    result, seconds = cpu_timed(function, *arguments)
    return result, 1000 * seconds


def measure(traffic: str, drones: int, limit_s: float) -> str:
    network = random_network(0, drones, traffic=traffic)
    usable_j, other_w = np.random.default_rng(0).uniform(0.6, 1, drones) * 34_632, np.full(drones, 33.97)
    routing, ours_ms = timed(balanced_routing, network, usable_j, other_w)
    if ours_ms < 200:
        ours_ms = min(timed(balanced_routing, network, usable_j, other_w)[1] for _ in range(5))
    ours_s, least = lifetime_s(routing, usable_j, other_w), min_energy_routing(network)
    best_s, plain_ms = timed(plain_lp, network, usable_j, other_w, limit_s)
    if plain_ms < 200:
        plain_ms = min(timed(plain_lp, network, usable_j, other_w, limit_s)[1] for _ in range(5))
    plain, against = f"{plain_ms:,.0f}", "LP"
    if best_s is None:
        pooled_s = usable_j.sum() / (least.power_w + other_w).sum()
        destinations = np.flatnonzero(network.demand_bps.any(axis=0))
        best_s = pooled_s / mixed_flows(network, destinations, usable_j / pooled_s, other_w)[1]
        plain, against = f"stopped after {plain}", "bound"
    gain = ours_s / lifetime_s(least, usable_j, other_w)
    share = f"{100 * ours_s / best_s:.2f} % of the {against}"
    return f"| {traffic} | {drones} | {ours_ms:,.0f} | {plain} | {gain:.2f} | {share} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drones", type=int, nargs="+", default=[10, 30, 100])
    parser.add_argument("--limit", type=float, default=60.0, help="seconds allowed to the plain programme")
    arguments = parser.parse_args()
    for drones in (5, 18):  # compile both methods, or load the compiled code
        measure("all-to-all", drones, 0.1)
    print(HEADER)
    for traffic in ("all-to-all", "ground"):
        for drones in arguments.drones:
            print(measure(traffic, drones, arguments.limit), flush=True)


if __name__ == "__main__":
    main()

"""Our sharing of stations among tours beside OR-Tools: python -m benchmarks.tour_routing

It needs `pip install ortools`. The stations are random, on a 3 km square of rough ground.
"""

import time

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2
from scipy.spatial.distance import cdist

from benchmarks.common import print_header, print_row
from drone_fleet_planner.placement.tours.routing import laps_s, share_stations

CASES = ((30, 1), (30, 3), (60, 3), (60, 6))
SEEDS = 3
SOLVER_S = 5
TICKS_IN_A_SECOND = 10


def stations(size, seed):
    """The time of each leg, with climbs slower than level flight, and of each visit."""
    random = np.random.default_rng(seed)
    points = random.uniform(0, (3000, 3000, 300), (size, 3))
    rise_m = points[:, 2] - points[:, 2, None]
    leg_s = np.max([cdist(points, points) / 12, rise_m / 4, -rise_m / 3], axis=0) + 5
    return leg_s * (1 - np.eye(size)), random.uniform(3, 45, size)


def solver_orders(leg_s, visit_s, count):
    """OR-Tools needs a depot for each tour. A closed tour may start anywhere, so stations far apart serve."""
    depots = [int(np.argmax(leg_s.sum(axis=0)))]
    while len(depots) < count:
        depots.append(int(np.argmax(leg_s[depots].min(axis=0))))
    model = pywrapcp.RoutingModel(nodes := pywrapcp.RoutingIndexManager(len(leg_s), count, depots, depots))
    ticks = model.RegisterTransitMatrix((TICKS_IN_A_SECOND * (leg_s + visit_s)).round().astype(int).tolist())
    model.SetArcCostEvaluatorOfAllVehicles(ticks)
    model.AddDimension(ticks, 0, 10**7, True, "lap")
    model.GetDimensionOrDie("lap").SetGlobalSpanCostCoefficient(10)
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.seconds = SOLVER_S
    solution, orders = model.SolveWithParameters(search), [[] for _ in depots]
    for tour, order in enumerate(orders):
        index = model.Start(tour)
        while not model.IsEnd(index):
            order.append(nodes.IndexToNode(index))
            index = solution.Value(model.NextVar(index))
    return orders


def main():
    share_stations(*stations(5, 0), 2)  # compile before timing
    print_header("Stations", "Tours", "Our longest lap", "Our time", f"OR-Tools, in {SOLVER_S} s")
    for size, count in CASES:
        cases, start = [stations(size, seed) for seed in range(SEEDS)], time.process_time()
        ours_s = np.mean([laps_s(*case, share_stations(*case, count)).max() for case in cases])
        seconds = (time.process_time() - start) / SEEDS
        theirs_s = np.mean([laps_s(*case, solver_orders(*case, count)).max() for case in cases])
        print_row(size, count, f"{ours_s:,.0f} s", f"{seconds:.2f} s", f"{theirs_s:,.0f} s")


if __name__ == "__main__":
    main()

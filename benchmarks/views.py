"""Plans for cameras that sweep or stare: python -m benchmarks.views [--bound] [TERRAIN ...]

The terrains are in the folder named by DRONE_FLEET_DATA.
"""

import sys

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.common import BENCH, print_header, print_row, require_terrains
from benchmarks.reference import brute_force_views
from drone_fleet_planner import load_ground, load_scenario
from drone_fleet_planner.camera.frustum import SightRule
from drone_fleet_planner.placement.engine import Run
from drone_fleet_planner.placement.place import place_stations
from drone_fleet_planner.placement.views.gaps import ViewGaps
from drone_fleet_planner.placement.views.lattice import coarse_places
from drone_fleet_planner.placement.views.places import PlaceSearch
from drone_fleet_planner.placement.views.sight import mark_all_round
from drone_fleet_planner.placement.views.site import ViewSite
from drone_fleet_planner.records.sweep import cycle_s

TERRAINS = ("mountain", "tujunga_3km", "sthelens_3km")
REQUESTS = {
    "Sweep, all": {"coverage.revisit_s": 60},
    "Sweep, 99 %": {"coverage.revisit_s": 60, "coverage.goal": 0.99},
    "Stare, 99 %": {"coverage.revisit_s": 0, "coverage.goal": 0.99},
}
CHECKED_POINTS = 200_000
PRICING_ROUNDS = 6


def problem(name, overrides):
    settings = {"terrain.source": str(BENCH / f"{name}.tif"), **overrides}
    scenario = load_scenario(profile="field", overrides=settings)
    return load_ground(scenario), scenario


def checked_share(name, ground, scenario, poses, views):
    """By brute force, from the file itself and the stations' latitudes, longitudes and altitudes."""
    x, y, z, _ = np.transpose(poses)
    stations = zip(*ground.georeference.to_lat_lon(x, y), z, views, strict=True)
    return brute_force_views.share_seen_in_file(
        BENCH / f"{name}.tif", stations, scenario, CHECKED_POINTS, steps=150
    )


def plans(names):
    print_header("Terrain", "Request", "Drones", "Views", "Longest cycle", "Proved", "Brute force")
    for name in names:
        for label, overrides in REQUESTS.items():
            ground, scenario = problem(name, overrides)
            placement = place_stations(ground, scenario)
            shares = (
                placement.coverage_share,
                checked_share(name, ground, scenario, placement.poses, placement.views),
            )
            longest_s = max(cycle_s(scenario.camera, views) for views in placement.views)
            counts = len(placement.poses), sum(map(len, placement.views))
            cells = *counts, f"{longest_s:.0f} s", *(f"{100 * share:.5g} %" for share in shares)
            print_row(name, label, *cells)


def lattice_bound(name):
    """The fewest places of the planner's lattice that could see everything, whatever their views.

    Hard spots get weights from a linear programme. No place sees more than the greatest load, so the fleet is
    at least the weights' sum over that load. Every place may look anywhere, as far as a frame's corner.
    """
    scenario = problem(name, {})[1]
    rule, camera = SightRule.exact(scenario), scenario.camera
    anywhere = {
        "camera.px_per_m": camera.px_per_m * rule.max_depth_m / rule.reach_m,
        "camera.max_pitch_deg": 90,
    }
    site, random = ViewSite(*problem(name, anywhere)), np.random.default_rng(0)
    search = PlaceSearch(site, ViewGaps(site, random), random, Run(), effort=0.1)
    search.run()
    everywhere, places = (coarse_places(site.scene.lattice, stride) for stride in (1, 4))

    def sight(targets, places):
        marks = np.empty((len(targets), len(places)), bool)
        mark_all_round(site.scene, targets, places, marks)
        return sparse.csr_matrix(marks).astype(float)

    matrix, best = sight(search.targets, places), 0.0
    hard = np.diff(matrix.indptr) < 0.12 * len(places)
    targets, matrix = search.targets[hard], matrix[hard]
    for _ in range(PRICING_ROUNDS):
        solved = linprog(np.ones(matrix.shape[1]), -matrix, -np.ones(len(targets)), method="highs-ipm")
        weights = -solved.ineqlin.marginals
        loads = sight(targets[weights > 1e-9], everywhere).T @ weights[weights > 1e-9]
        best = max(best, weights.sum() / loads.max())
        heavy = random.permutation(np.flatnonzero(loads > 1.001))[:1500]
        matrix = sparse.hstack([matrix, sight(targets, everywhere[heavy])], format="csr")
    return best


def main():
    require_terrains()
    names = [word for word in sys.argv[1:] if word != "--bound"] or TERRAINS
    if "--bound" not in sys.argv:
        return plans(names)
    print_header("Terrain", "Fewest places of the lattice")
    for name in names:
        print_row(name, f"{lattice_bound(name):.1f}")


if __name__ == "__main__":
    main()

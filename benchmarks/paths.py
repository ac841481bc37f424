"""Lanes for a long watch with relief, as the sky fills up: python -m benchmarks.paths

Stations are scattered over a benchmark terrain, with twice as many drones, each on a pad of its own.
Every lane is checked, and timed beside the same request with nothing reserved.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.common import BENCH, cpu_timed, require_terrains
from benchmarks.reference.random_fleets import scattered_stations
from benchmarks.reference.relief_traffic import ReliefTraffic
from drone_fleet_planner.energy.power import path_time_s
from drone_fleet_planner.flight.checks import path_faults
from drone_fleet_planner.flight.launch_point import choose_launch_point
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.loading import load_ground

CASES = (
    ("tujunga_3km", 10, None),
    ("tujunga_3km", 20, 120),
    ("sthelens_3km", 100, 120),
    ("sthelens_3km", 200, 120),
    ("tujunga_10km", 200, 120),
    ("sthelens_3km", 40, 70),
    ("sthelens_3km", 40, 50),
)
HEADER = """\
| Terrain | Stations | Ceiling, m | Farthest pad, m | Launch lanes, s | Lanes found \
| Median, ms | 99th percentile, ms | Empty sky, ms | Flight time over empty sky's |
|---|---|---|---|---|---|---|---|---|---|"""


def measure(terrain: Path, count: int, ceiling_m: float | None, reliefs: int) -> str:
    ground = load_ground(load_scenario(profile="paper", overrides={"terrain.source": str(terrain)}))
    scenario = load_scenario(profile="field", overrides={"flight.max_agl_m": ceiling_m})
    flight, random = scenario.flight, np.random.default_rng(0)
    stations = scattered_stations(ground, flight, count, random, (ceiling_m or 450,))
    launch = choose_launch_point(ground, scenario)
    traffic, launch_s = cpu_timed(ReliefTraffic, ground, flight, launch, stations)
    airspace, crowded_s, empty_s, ratios = traffic.airspace, [], [], []
    for station in traffic.turns(random, reliefs):
        pad, place, reserved = traffic.request(station)
        lane, seconds = cpu_timed(airspace.lane, pad, place, reserved) if place else (None, 0.0)
        if lane is None:
            traffic.waiting.rotate(-1)
            continue
        if path_faults(ground, flight, [lane]) or not airspace.is_clear(lane, reserved):
            raise SystemExit(f"An unsafe lane on {terrain.stem}: {lane}")
        free, free_s = cpu_timed(airspace.lane, pad, place, [])
        crowded_s.append(seconds)
        empty_s.append(free_s)
        ratios.append(path_time_s(flight, lane) / path_time_s(flight, free))
        traffic.relieve(station, lane)
    farthest_m = np.hypot(*(np.array(list(traffic.columns)) - launch)[:, :2].T).max()
    median_ms, slow_ms = 1000 * np.percentile(crowded_s, [50, 99])
    return (
        f"| {terrain.stem} | {count} | {ceiling_m or 'none'} | {farthest_m:.0f} | {launch_s:.2f} "
        f"| {len(ratios)} of {reliefs} | {median_ms:.1f} | {slow_ms:.0f} | {1000 * np.median(empty_s):.1f} "
        f"| {np.mean(ratios):.2f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reliefs", type=int, default=500, help="lanes to ask for in each case")
    reliefs = parser.parse_args().reliefs
    require_terrains()
    measure(BENCH / "tujunga_3km.tif", 20, 120, 20)  # compile, or load the compiled code
    print(HEADER)
    for name, count, ceiling_m in CASES:
        print(measure(BENCH / f"{name}.tif", count, ceiling_m, reliefs), flush=True)


if __name__ == "__main__":
    main()

"""When swapping and relief help, beside the paper's switching and none: python -m benchmarks.endurance"""

import time
from dataclasses import replace

import numpy as np

import drone_fleet_planner as dfp
from benchmarks.common import BENCH, DATA, FIXED_CAMERA, print_header, print_row, require_terrains
from benchmarks.reference.random_fleets import scattered
from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.records.station_csv import read_stations
from drone_fleet_planner.simulation.run import fly

POLICIES = ("off", "paper", "optimal")
RANDOM_FLEETS = 30


def changed(plan: dfp.Plan, settings: dict) -> dfp.Plan:
    return replace(plan, scenario=dfp.with_overrides(plan.scenario, settings))


def published_fleets() -> None:
    print_header("Stations", "Swaps", "Routing", *POLICIES)
    for name in ("mountain", "valley", "complex"):
        plan = dfp.plan_from_stations(read_stations(DATA / "stations" / f"{name}.csv"), dfp.load_scenario())
        for label, swaps in (
            ("instant", {"mission.instant_swaps": True}),
            ("flown", {"radio.rate_bps": 498e3}),
        ):
            for routing in ("min-energy", "balanced"):
                settings = {**swaps, "mission.routing": routing}
                missions = [
                    dfp.simulate(changed(plan, {**settings, "mission.switching": p})) for p in POLICIES
                ]
                print_row(
                    name,
                    label,
                    routing,
                    *(f"{m.covered_s / m.limit_s:.1%} ({len(m.swaps)})" for m in missions),
                )


def random_fleets() -> None:
    print_header("Routing", "Fleets", "paper", "optimal", "optimal below a baseline", "Baseline kept")
    for routing in ("min-energy", "balanced"):
        rows = []
        for seed in range(RANDOM_FLEETS):
            random = np.random.default_rng(seed)
            count = int(random.integers(3, 13))
            stations = [Station(k, Pose(*map(float, xyz))) for k, xyz in enumerate(scattered(seed, count))]
            settings = {
                "radio.rate_bps": 10 ** random.uniform(4.5, 6),
                "battery.charge_shares": random.uniform(0.7, 1, count).tolist(),
                "mission.routing": routing,
            }
            plan = dfp.plan_from_stations(stations, dfp.load_scenario(profile="paper", overrides=settings))
            covered_s = [dfp.simulate(changed(plan, {"mission.switching": p})).covered_s for p in POLICIES]
            rows.append([*covered_s, fly(MissionContext(plan)).covered_s])
        off, paper, optimal, forecast_alone = np.array(rows).T
        gains = [
            f"{np.median(g):+.1%} ({g.min():+.1%} to {g.max():+.1%})"
            for g in (paper / off - 1, optimal / off - 1)
        ]
        print_row(
            routing, len(rows), *gains, sum(optimal < np.maximum(off, paper)), sum(forecast_alone < optimal)
        )


def field_mission() -> None:
    terrain = BENCH / "tujunga_3km.tif"
    plan = dfp.plan_fleet(dfp.load_scenario(overrides={"terrain.source": str(terrain), **FIXED_CAMERA}))
    dfp.simulate(plan)
    print_header(
        "Mission", "Drones", "Batteries", "Lifetime, s", "Covered, s", "Gap, s", "Swaps", "Simulated in, s"
    )
    trials = {f"switching {policy}": changed(plan, {"mission.switching": policy}) for policy in POLICIES}
    trials["relief for 3 h"] = dfp.size_fleet(plan, 3).plan
    for label, trial in trials.items():
        started = time.perf_counter()
        mission = dfp.simulate(trial)
        times_s = (f"{time_s:,.0f}" for time_s in (mission.lifetime_s, mission.covered_s, mission.gap_s))
        batteries = len(mission.drones) + trial.scenario.relief.batteries
        print_row(
            label,
            len(mission.drones),
            batteries,
            *times_s,
            len(mission.swaps),
            f"{time.perf_counter() - started:.1f}",
        )


if __name__ == "__main__":
    require_terrains()
    published_fleets()
    field_mission()
    random_fleets()

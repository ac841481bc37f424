"""Fly a plan on PX4 SITL through `drone-fleet run`: launch, hold, swap, hold, land. Print the true errors.

python -m benchmarks.px4_flight PLAN PX4_FOLDER
"""

import argparse
import math
import tempfile
import time
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from benchmarks.px4_operator import Heard, Operator, operated_run
from benchmarks.px4_truth import Sample, Truth
from drone_fleet_planner.base.geometry import Path3D
from drone_fleet_planner.energy.power import path_time_s
from drone_fleet_planner.fleet.protocol.ledger import Order
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.plan import Plan
from drone_fleet_planner.records.plan_file import load_plan

ROS_DOMAIN = 71


class Spell(NamedTuple):
    """One drone's flight or hold, from one change of phase to the next."""

    report: Heartbeat
    duration_s: float
    samples: list[Sample]


def spells_of(heard: Sequence[Heard], track: Sequence[Sample]) -> Iterator[Spell]:
    starts = [next(run) for _, run in groupby(heard, lambda one: (one.report.phase, one.report.step))]
    for start, end in pairwise(starts):
        samples = [sample for sample in track if start.wall_s <= sample.time_s < end.wall_s]
        yield Spell(start.report, end.report.time_s - start.report.time_s, samples)


def distances_m(samples: Sequence[Sample], path: Path3D) -> list[float]:
    """To the nearest of the path's points, set 5 cm apart."""
    points = [np.linspace(start, end, 2 + int(math.dist(start, end) / 0.05)) for start, end in pairwise(path)]
    return list(KDTree(np.vstack(points)).query([sample.position for sample in samples])[0])


def measure(plan: Plan, operator: Operator, truth: Truth) -> dict[str, list[float]]:
    figures: dict[str, list[float]] = {}

    def note(name: str, *values: float) -> None:
        figures.setdefault(name, []).extend(values)

    for drone, track in enumerate(truth.tracks):
        order: Order | None = None
        for report, duration_s, samples in spells_of(operator.heard[drone], track):
            if report.phase == Phase.HOLDING:
                pose = report.station.pose
                note("Holding: horizontal error, m", *(math.dist(s.position[:2], pose[:2]) for s in samples))
                note("Holding: vertical error, m", *(s.position[2] - pose.z for s in samples))
                turns = (math.remainder(s.heading_deg - pose.heading_deg, 360) for s in samples)
                if not report.station.views:
                    note("Holding: heading error, degrees", *turns)
            elif report.phase in (Phase.FLYING, Phase.HOMING):
                order = operator.orders[drone, report.order_number] if report.phase == Phase.FLYING else order
                assert order is not None
                path: Path3D = order.route if report.phase == Phase.FLYING else order.home
                note("Flying: distance from the path, m", *distances_m(samples, path))
                extra_s = duration_s - path_time_s(plan.scenario.flight, path)
                kind = "ending in a landing" if report.phase == Phase.HOMING else "ending in a hold"
                note(f"Flight {kind}: time beyond the model's, s", extra_s)
                print(f"drone {drone}: {len(path) - 1} legs {kind}, {duration_s:.0f} s, {extra_s:+.0f} s")
        note("Landing: distance from the pad, m", math.dist(track[0].position[:2], track[-1].position[:2]))
    return figures


def fly(operator: Operator, drones: range, hold_s: float) -> int:
    def hold() -> None:
        operator.wait_for(Phase.HOLDING, drones)
        until_s = time.monotonic() + hold_s
        operator.wait_until(lambda: time.monotonic() > until_s)

    hold()
    operator.swap(drones[0], drones[-1])
    hold()
    return operator.end_the_watch()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan")
    parser.add_argument("px4_folder")
    parser.add_argument("--speed", type=float, default=1.0, help="times real time")
    parser.add_argument("--hold", type=float, default=30.0, help="seconds to hold, before and after the swap")
    arguments = parser.parse_args()
    plan = load_plan(arguments.plan)
    assert plan.ground is not None and plan.ground.georeference is not None
    drones = range(len(plan.stations))
    with tempfile.TemporaryDirectory() as out, Truth(len(drones), plan.ground.georeference) as truth:
        flags = [arguments.plan, "--backend", "px4", "--px4-sitl", arguments.px4_folder, "--out", out]
        flags += ["--speed", arguments.speed, "--switching", "off", "--set", "px4.allow_arming=true"]
        with operated_run(flags, ROS_DOMAIN, patience_s=900) as operator:
            status = fly(operator, drones, arguments.hold / arguments.speed)
        mission = load_mission(out)
    figures = measure(plan, operator, truth)
    landed, swaps = sum(drone.landed for drone in mission.drones), [swap.outcome for swap in mission.swaps]
    print(f"\nExit status {status}; {landed} of {len(drones)} landed; swaps: {', '.join(swaps)}\n")
    print("| | RMS | Greatest |\n|---|---|---|")
    for name, values in sorted(figures.items()):
        print(f"| {name} | {np.sqrt(np.mean(np.square(values))):.2f} | {np.max(np.abs(values)):.2f} |")
    print(
        f"\nLeast separation {truth.least_separation_m:.1f} m; planned {plan.scenario.flight.separation_m:g}"
    )


if __name__ == "__main__":
    main()

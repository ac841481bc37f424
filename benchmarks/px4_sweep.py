"""Sweep a station's views on PX4 SITL at several sites. Print the true errors over the dwells.

python -m benchmarks.px4_sweep PX4_FOLDER
"""

import argparse
import math
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from benchmarks.px4_processes import px4_shell, running
from benchmarks.px4_truth import Sample, Truth
from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.records.sweep import heading_change_deg
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.georeference import IDENTITY, Georeference
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.vehicles.interface import Fly, Telemetry
from drone_fleet_planner.vehicles.px4.sitl import sitl_processes
from drone_fleet_planner.vehicles.px4.vehicle import connect_vehicle

PITCHES_DEG = (-15.0, -30.0, -60.0, -90.0, -45.0, -20.0, -75.0, -35.0)
GROUND_M = 300.0
TRUTH_LINK_PORT = 19450


class Site(NamedTuple):
    name: str
    lat: float
    lon: float
    first_heading_deg: float


SITES = (
    Site("Tennessee", 36.6, -84.25, 20.0),
    Site("California", 34.3, -118.2, 130.0),
    Site("Switzerland", 47.4, 8.55, 250.0),
    Site("Kenya", -1.3, 36.8, 325.0),
)


class Moment(NamedTuple):
    truth: Sample
    telemetry: Telemetry


def sweep_plan(site: Site) -> Plan:
    """One station 40 m up and 60 m north of its pad, with eight views 45° apart."""
    overrides = {"px4.allow_arming": True}
    crs = CRS.from_proj4(f"+proj=aeqd +lat_0={site.lat} +lon_0={site.lon} +datum=WGS84")
    ground = Ground.from_heights(np.full((16, 16), GROUND_M), 20.0, site.name)
    lane = ((100.0, 100.0, GROUND_M), (100.0, 100.0, GROUND_M + 30), (100.0, 160.0, GROUND_M + 40))
    views = tuple(View((site.first_heading_deg + 45 * k) % 360, pitch) for k, pitch in enumerate(PITCHES_DEG))
    return Plan(
        load_scenario(profile="field", overrides=overrides),
        (Station(0, Pose(*lane[-1], site.first_heading_deg), views=views),),
        replace(ground, georeference=Georeference(crs.to_wkt(), IDENTITY)),
        launch_point=lane[0],
        lanes=(lane,),
    )


def fly_sweep(
    plan: Plan, px4_folder: Path, cycles: int, speed: float, parameters: Mapping[str, str]
) -> list[Moment]:
    """Boot PX4, fly to the station as soon as it is ready, and record from there to the last dwell's end."""
    assert plan.ground is not None and plan.ground.georeference is not None
    (station,), (lane,) = plan.stations, plan.lanes
    with tempfile.TemporaryDirectory() as work, Truth(1, plan.ground.georeference) as truth:
        (px4,) = sitl_processes(plan, [lane[0]], px4_folder, Path(work), speed=speed)
        px4.environment.update({f"PX4_PARAM_{name}": value for name, value in parameters.items()})
        with running([px4]), closing(connect_vehicle(0, plan)) as vehicle:

            def record_until(is_done: Callable[[Telemetry], bool]) -> list[Moment]:
                moments: list[Moment] = []
                while not moments or not is_done(moments[-1].telemetry):
                    time.sleep(0.04 / speed)
                    sample = truth.tracks[0][-1] if truth.tracks[0] else None
                    telemetry = vehicle.telemetry(sample.clock_s if sample else 0.0)
                    if telemetry.fault or telemetry.camera_fault:
                        raise RuntimeError(telemetry.fault or telemetry.camera_fault)
                    if sample and not (moments and moments[-1].truth is sample):
                        moments.append(Moment(sample, telemetry))
                return moments

            record_until(lambda telemetry: telemetry.ready)
            px4_shell(
                px4_folder, 0, "mavlink", "stream", "-u", str(TRUTH_LINK_PORT), "-s", "ATTITUDE", "-r", "25"
            )
            vehicle.fly(Fly(1, lane, station.pose.heading_deg, views=station.views), 0.0)
            record_until(lambda telemetry: telemetry.finished == 1)
            return record_until(lambda telemetry: telemetry.looks > cycles * len(station.views))


def errors(station: Station, dwell_s: float, moments: list[Moment]) -> dict[str, list[float]]:
    """Over the dwells that the vehicle counted."""
    ends_s = {telemetry.looks: telemetry.looked_s for _, telemetry in moments}
    figures: dict[str, list[float]] = {}
    for truth, telemetry in moments:
        if telemetry.view < 0 or truth.estimate is None or telemetry.pitch_deg is None:
            continue
        if truth.clock_s < ends_s.get(telemetry.looks + 1, math.inf) - dwell_s:
            continue
        view, (roll_deg, pitch_deg, heading_deg) = station.views[telemetry.view], truth.estimate
        row = {
            "Heading: true less commanded, °": heading_change_deg(view.heading_deg, truth.heading_deg),
            "The estimator's part: true less estimated, °": heading_change_deg(
                heading_deg, truth.heading_deg
            ),
            "The controller's part: estimated less commanded, °": heading_change_deg(
                view.heading_deg, telemetry.heading_deg
            ),
            "Gimbal pitch: reported less commanded, °": telemetry.pitch_deg - view.pitch_deg,
            "Airframe pitch: true, °": truth.pitch_deg,
            "Airframe pitch: true less estimated, °": truth.pitch_deg - pitch_deg,
            "Airframe roll: true less estimated, °": truth.roll_deg - roll_deg,
            "Horizontal position, m": math.dist(truth.position[:2], station.pose[:2]),
            "Vertical position, m": truth.position[2] - station.pose.z,
        }
        for name, value in row.items():
            figures.setdefault(name, []).append(value)
    return figures


def cycle_times_s(station: Station, moments: list[Moment]) -> list[float]:
    """From the end of one dwell on the first view to the end of the next."""
    ends_s = {telemetry.looks: telemetry.looked_s for _, telemetry in moments}
    return list(np.diff([ends_s[look] for look in range(1, max(ends_s) + 1, len(station.views))]))


def summary(values: list[float]) -> str:
    sizes = np.abs(values)
    return f"{np.sqrt(np.mean(sizes**2)):.2f} | {np.percentile(sizes, 95):.2f} | {sizes.max():.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("px4_folder", type=Path)
    parser.add_argument("--speed", type=float, default=2.0, help="times real time")
    parser.add_argument("--cycles", type=int, default=3)
    parser.add_argument("--boots", type=int, default=12, help="flights, at each of the sites in turn")
    parser.add_argument("--param", action="append", default=[], metavar="NAME=VALUE", help="of PX4")
    arguments = parser.parse_args()
    parameters = dict(text.split("=") for text in arguments.param)
    pooled: dict[str, list[float]] = {}
    print("| Site | Heading: mean, ° | RMS | 95 % | Worst | Cycles, s | Planned, s |\n" + "|---" * 7 + "|")
    for site in islice(cycle(SITES), arguments.boots):
        plan = sweep_plan(site)
        moments = fly_sweep(plan, arguments.px4_folder, arguments.cycles, arguments.speed, parameters)
        figures = errors(plan.stations[0], plan.scenario.camera.dwell_s, moments)
        for name, values in figures.items():
            pooled.setdefault(name, []).extend(values)
        heading = next(iter(figures.values()))
        cycles = ", ".join(f"{cycle_s:.1f}" for cycle_s in cycle_times_s(plan.stations[0], moments))
        row = f"{site.name} | {np.mean(heading):+.2f} | {summary(heading)} | {cycles} | {plan.revisit_s:.1f}"
        print(f"| {row} |", flush=True)
    print("\n| Over the dwells | RMS | 95 % | Worst |\n|---|---|---|---|")
    for name, values in pooled.items():
        print(f"| {name} | {summary(values)} |")


if __name__ == "__main__":
    main()

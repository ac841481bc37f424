"""A small plan and mission with one of everything that the exports and the report can show."""

from dataclasses import replace
from functools import cache

import numpy as np
import shapely
from pyproj import CRS
from support.landscapes import FIXED_CAMERA

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.export import dji
from drone_fleet_planner.export.qgc import missions as qgc
from drone_fleet_planner.flight.lanes import launch_lanes
from drone_fleet_planner.planning.preparation import with_lanes
from drone_fleet_planner.planning.verification import proved_share
from drone_fleet_planner.records.mission import DroneRecord, Event, Mission, Swap, Track
from drone_fleet_planner.records.plan import Plan, Station, UnseenGround
from drone_fleet_planner.records.tour import Tour
from drone_fleet_planner.scenario.loading import load_scenario, with_overrides
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.terrain.ground import Ground, grid_outline

UTM_EPSG, UTM_ORIGIN = 32611, (390_000.0, 3_795_000.0)
TURN = np.radians(0.672)
"""The meridian convergence there, by which the UTM grid is turned against `map`."""
HOSTILE = '</script><img src=x onerror="alert(1)"> & =SUM(A1) $title ]]> \x07 São'


def utm_of(x, y):
    cos, sin = np.cos(TURN), np.sin(TURN)
    return UTM_ORIGIN[0] + cos * x + sin * y, UTM_ORIGIN[1] - sin * x + cos * y


def ridge_ground():
    """1,600 m by 1,200 m in UTM. A slope with a steep ridge and a knoll, and no symmetry to hide a flip."""
    north, east = np.indices((61, 81)) * 20.0
    heights = 700 + 0.06 * east + 0.02 * north + 150 * np.exp(-(((east - 900 - 0.1 * north) / 50) ** 2))
    heights += 60 * np.exp(-((east - 300) ** 2 + (north - 900) ** 2) / 150**2)
    cos, sin = float(np.cos(TURN)), float(np.sin(TURN))
    affine = (20 * cos, -20 * sin, 0.0, 20 * sin, 20 * cos, 0.0)
    to_utm = (cos, sin, UTM_ORIGIN[0], -sin, cos, UTM_ORIGIN[1])
    return Ground(
        heights,
        affine,
        grid_outline(heights.shape, affine).buffer(-60).difference(shapely.box(600, 100, 700, 200)),
        no_fly=shapely.Point(620, 480).buffer(70, 4),
        georeference=Georeference(CRS.from_epsg(UTM_EPSG).to_wkt(), to_utm),
        name="ridge",
    )


@cache
def ridge_plan():
    ground = ridge_ground()
    scenario = load_scenario(profile="field", overrides={**FIXED_CAMERA, "radio.range_m": 800})
    poses = [Pose(400, 850, 1050, 30), Pose(1250, 550, 1060, 285), Pose(780, 300, 1000, 90)]
    stations = (*map(Station, range(3), poses), Station(3, Pose(700, 750, 950), is_relay=True))
    launch_point = (250.0, 300.0, float(ground.height_at(250, 300)))
    lanes = launch_lanes(ground, scenario.flight, launch_point, [s.pose.point for s in stations])
    unseen = (UnseenGround("behind the ridge", 20_000.0, shapely.box(1100, 1000, 1300, 1100)),)
    return Plan(
        scenario,
        stations,
        ground,
        0.87659,
        2,
        unseen,
        launch_point,
        lanes,
        (Finding(Kind.NOTE, "Mind the mast."),),
    )


@cache
def sweep_plan():
    """On the ridge: a sweep of four views, a tilted stare, a camera straight down, and a relay."""
    plan = ridge_plan()
    gimbal = {"camera.fov_deg": 70, "camera.max_pitch_deg": 30, "coverage.min_grazing_deg": 10}
    views = [(View(30, -40), View(120, -25), View(210, -35.5), View(300, -90)), (View(285, -30),), (), ()]
    stations = tuple(replace(station, views=own) for station, own in zip(plan.stations, views, strict=True))
    scenario = with_overrides(plan.scenario, {**gimbal, "coverage.revisit_s": 30})
    return replace(plan, scenario=scenario, stations=stations)


@cache
def tour_plan():
    """On the ridge: drone 0 tours stations 0, 2 and 1 round the zone, drone 1 tours 4 and 3, drone 2 sweeps
    at 5, and drone 3 is a relay."""
    plan, sweep = sweep_plan(), sweep_plan().stations[0].views
    spots = [(450, 520), (800, 440), (600, 200), (1150, 950), (1350, 600), (300, 950), (965, 700)]
    views = [sweep, sweep[1:2], (), sweep[:2], sweep[1:], sweep[:3], ()]
    stations = tuple(
        Station(k, Pose(x, y, round(float(plan.ground.height_at(x, y))) + 110, heading_deg), k == 6, own)
        for k, ((x, y), own) in enumerate(zip(spots, views, strict=True))
        for heading_deg in [own[0].heading_deg if own else 0.0]
    )
    scenario = with_overrides(plan.scenario, {"coverage.revisit_s": "least", "radio.range_m": 900})
    tours = (Tour((0, 2, 1)), Tour((4, 3)))
    return with_lanes(replace(plan, scenario=scenario, stations=stations, lanes=(), tours=tours))


def for_aircraft(plan, aircraft="mavic-3t", **overrides):
    """Only the name changes, so that the stations and lanes still suit. `a__b` sets the key `a.b`."""
    scenario = with_overrides(
        plan.scenario, {key.replace("__", "."): value for key, value in overrides.items()}
    )
    return replace(plan, scenario=replace(scenario, aircraft=aircraft))


def owning_up(plan):
    """Stations placed by hand see little. This plan says just how little, so its coverage passes."""
    if plan.ground is None:
        return plan
    share, area = proved_share(plan), plan.ground.area
    rest = UnseenGround("no station looks there", (1 - share) * area.area, area)
    return replace(plan, coverage_share=share, unseen=(rest,))


def write_qgc(plan, *arguments, **named):
    return qgc.write_missions(owning_up(plan), *arguments, **named)


def write_dji(plan, *arguments, **named):
    return dji.write_missions(owning_up(plan), *arguments, **named)


def unplaced_plan():
    plan = ridge_plan()
    return replace(plan, ground=replace(plan.ground, georeference=None))


def bare_plan():
    return Plan(load_scenario(profile="paper"), ridge_plan().stations[:3])


def swap_mission(plan):
    """All arrive at 100 s. Drones 0 and 1 swap from 400 s to 500 s, drone 2 is lost at 700 s, and it ends."""
    capacity_j = plan.scenario.battery.capacity_j
    places = [station.pose.point for station in plan.stations]
    drones = []
    for drone, place in enumerate(places):
        pad, later = plan.lanes[drone][0] if plan.lanes else place, {0: 1, 1: 0}.get(drone, drone)
        rows = [(0, pad, -1), (100, place, drone), (400, place, -1 if drone < 2 else drone)]
        rows += [(500, places[later], later), (700 if drone == 2 else 1000, places[later], later)]
        time_s, points, held = zip(*rows, strict=True)
        energy_j = tuple(capacity_j * (1 - time * (6 + drone) / 10_000) for time in time_s)
        track = Track(time_s, *zip(*points, strict=True), energy_j, held)
        spent_j = capacity_j - energy_j[-1]
        drones.append(DroneRecord(drone, capacity_j, energy_j[-1], 0, spent_j, 0, False, drone == 2, track))
    return Mission(
        *(900.0, 1100.0, 640.0, 0.7, "a battery ran low", "balanced", "optimal"),
        swaps=(Swap(400.0, (0, 1), (0, 1), 500.0, "completed", 30.0),),
        drones=tuple(drones),
        events=(Event(0.0, "launch", 0, "Drone 0 takes off."), Event(700.0, "lost", 2, "Drone 2 is silent.")),
        coverage=((0.0, 0.0), (100.0, 0.8765), (400.0, 0.25), (500.0, 0.8765), (700.0, 0.6)),
        findings=(Finding(Kind.NOTE, "Mind the mast."), Finding(Kind.DRONE_LOST, "A drone was lost.")),
    )


def sweep_mission(plan):
    """For 600 s each drone holds its station. Drone 0 holds each view for 3 s and turns for 3 s.

    Drone 1's camera is at fault from 200 s to 300 s.
    """
    drones, capacity_j = [], plan.scenario.battery.capacity_j
    time_s = tuple(map(float, range(0, 601, 3)))
    for station in plan.stations:
        views = station.views or (View(station.pose.heading_deg),)
        aims = [views[step // 2 % len(views)] for step in range(len(time_s))]
        rows = [
            (t, *station.pose.point, capacity_j, station.id, *aim)
            for t, aim in zip(time_s, aims, strict=True)
        ]
        track = Track(*zip(*rows, strict=True))
        drones.append(DroneRecord(station.id, capacity_j, capacity_j, 0, 0, 0, False, False, track))
    return replace(
        swap_mission(plan),
        lifetime_s=600.0,
        swaps=(),
        drones=tuple(drones),
        events=(
            Event(200.0, "camera", 1, "Drone 1's gimbal is stuck."),
            Event(300.0, "camera", 1, "It moves."),
        ),
        coverage=((0.0, 0.0), (21.0, 0.8765), (200.0, 0.5), (300.0, 0.8765)),
        longest_wait_s=100.0,
    )

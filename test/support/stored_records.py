"""A small plan and mission with every kind of field filled in."""

import numpy as np
import shapely
from support.landscapes import FIXED_CAMERA

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.records.mission import DroneRecord, Event, Mission, Swap, Track
from drone_fleet_planner.records.plan import Plan, Station, UnseenGround
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.frame import local_crs
from drone_fleet_planner.terrain.georeference import IDENTITY, Georeference
from drone_fleet_planner.terrain.ground import Ground


def small_plan(base_m=100.0):
    heights = base_m + np.add.outer(np.arange(5) * 10.0, np.arange(5))
    heights[4, 4] = np.nan
    ground = Ground(
        heights,
        (100.0, 0.0, 0.0, 0.0, 100.0, 0.0),
        shapely.box(0, 0, 400, 400) - shapely.box(10, 10, 20, 20),
        shapely.box(0, 300, 50, 400),
        Georeference(local_crs(46.0, 8.0).to_wkt(), IDENTITY),
        1e-5,
        "slope",
        ("A note.",),
    )
    poses = (Pose(0.0, 0.0, 400.0, 30.0), Pose(200.0, 100.0, 412.0), Pose(300.0, 100 / 3, 300.0))
    return Plan(
        load_scenario(
            profile="field", overrides={**FIXED_CAMERA, "name": "Crête <1>", "flight.max_agl_m": 400}
        ),
        tuple(Station(index, pose, is_relay=index == 2) for index, pose in enumerate(poses)),
        ground,
        coverage_share=0.9375,
        lower_bound=1,
        unseen=(UnseenGround("void", 1e4, shapely.box(300, 300, 400, 400)),),
        launch_point=(100.0, 100.0, 111.0),
        lanes=tuple(((100.0, 100.0 + 20 * index, 111.0), pose.point) for index, pose in enumerate(poses)),
        findings=(Finding(Kind.NOTE, "A warning."),),
    )


def small_mission():
    track = Track(
        time_s=(0.0, 60.0), x=(0.0, 1.0), y=(0.0, 2.0), z=(0.0, 3.0), energy_j=(900.0, 150.0), station=(-1, 0)
    )
    drone = DroneRecord(
        id=0,
        energy_start_j=900.0,
        energy_left_j=150.0,
        energy_added_j=0.0,
        flight_j=700.0,
        radio_j=50.0,
        landed=True,
        lost=False,
        track=track,
    )
    return Mission(
        lifetime_s=60.0,
        limit_s=75.0,
        covered_s=55.5,
        utilisation=0.8,
        end_reason="battery",
        routing="balanced",
        switching="optimal",
        swaps=(
            Swap(
                time_s=20.0,
                drones=(0, 1),
                stations=(0, 1),
                end_s=25.0,
                outcome="completed",
                predicted_gain_s=4.0,
            ),
        ),
        drones=(drone,),
        events=(Event(time_s=60.0, kind="end", drone=None, text="Ended."),),
        coverage=((0.0, 0.0), (4.5, 1.0)),
    )

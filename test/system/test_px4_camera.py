"""A real PX4 on its own simulator sweeps, judged by the simulator's ground truth."""

import math
from collections import defaultdict
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from pyproj import CRS
from support.px4_sitl import FLIGHT_PATIENCE_S, TRUTH_LINK_PORT, print_errors, sitl_fleet

# isort: split
from support.px4_payload import VIDEO_COMMANDS, camera_on_sitl
from support.px4_site import fly_through, row_plan, wait_for_telemetry, wait_until

from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.records.sweep import heading_change_deg
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.georeference import IDENTITY, Georeference
from drone_fleet_planner.terrain.ground import Ground
from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.px4.vehicle import connect_vehicle

pytestmark = pytest.mark.slow

PITCHES_DEG = (-15.0, -30.0, -60.0, -90.0, -45.0, -20.0, -75.0, -35.0)
GROUND_M, CYCLES = 300.0, 3
SITES = {
    "Tennessee": (36.6, -84.25, 20.0),
    "California": (34.3, -118.2, 130.0),
    "Switzerland": (47.4, 8.55, 250.0),
    "Kenya": (-1.3, 36.8, 325.0),
}
"""Latitude, longitude and first heading. Their magnetic fields differ."""


def sweep_plan(lat, lon, first_heading_deg):
    """One station 40 m up and 60 m north of its pad, with eight views 45° apart."""
    crs = CRS.from_proj4(f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84")
    ground = Ground.from_heights(np.full((16, 16), GROUND_M), 20.0, "level")
    lane = ((100.0, 100.0, GROUND_M), (100.0, 100.0, GROUND_M + 30), (100.0, 160.0, GROUND_M + 40))
    views = tuple(View((first_heading_deg + 45 * k) % 360, pitch) for k, pitch in enumerate(PITCHES_DEG))
    return Plan(
        load_scenario(profile="field", overrides={"px4.allow_arming": True}),
        (Station(0, Pose(*lane[-1], first_heading_deg), views=views),),
        replace(ground, georeference=Georeference(crs.to_wkt(), IDENTITY)),
        launch_point=lane[0],
        lanes=(lane,),
    )


def fly_sweep(plan, folder):
    """Pairs of the truth and the telemetry, from the arrival to the last dwell's end."""
    (station,), (lane,), moments = plan.stations, plan.lanes, []
    with sitl_fleet(plan, folder) as fleet, closing(connect_vehicle(0, plan)) as vehicle:

        def has_swept():
            truth = fleet.truth.tracks[0][-1]
            now = vehicle.telemetry(truth.clock_s)
            assert not (now.fault or now.camera_fault)
            if now.finished == 1 and not (moments and moments[-1][0] is truth):
                moments.append((truth, now))
            return now.looks > CYCLES * len(station.views)

        wait_for_telemetry(vehicle, lambda now: now.ready and fleet.truth.tracks[0])
        fleet.shell(0, "mavlink", "stream", "-u", TRUTH_LINK_PORT, "-s", "ATTITUDE", "-r", 25)
        vehicle.fly(Fly(1, lane, station.pose.heading_deg, views=station.views), 0.0)
        wait_until(has_swept, FLIGHT_PATIENCE_S)
    return moments


def dwell_errors(station, dwell_s, moments):
    """Over the dwells that the vehicle counted."""
    ends_s, figures = {now.looks: now.looked_s for _, now in moments}, defaultdict(list)
    for truth, now in moments:
        if now.view < 0 or truth.estimate is None or now.pitch_deg is None:
            continue
        if truth.clock_s < ends_s.get(now.looks + 1, math.inf) - dwell_s:
            continue
        view, (roll_deg, pitch_deg, heading_deg) = station.views[now.view], truth.estimate
        row = {
            "Heading: true less commanded, °": heading_change_deg(view.heading_deg, truth.heading_deg),
            "Heading: true less estimated, °": heading_change_deg(heading_deg, truth.heading_deg),
            "Heading: estimated less commanded, °": heading_change_deg(view.heading_deg, now.heading_deg),
            "Gimbal pitch: reported less commanded, °": now.pitch_deg - view.pitch_deg,
            "Airframe pitch: true, °": truth.pitch_deg,
            "Airframe pitch: true less estimated, °": truth.pitch_deg - pitch_deg,
            "Airframe roll: true less estimated, °": truth.roll_deg - roll_deg,
            "Horizontal position, m": math.dist(truth.position[:2], station.pose[:2]),
            "Vertical position, m": truth.position[2] - station.pose.z,
        }
        for name, value in row.items():
            figures[name].append(value)
    return figures


@pytest.mark.parametrize("site", SITES)
def test_the_aircraft_truly_faces_each_view_and_keeps_to_the_planned_cycle(site, tmp_path):
    plan = sweep_plan(*SITES[site])
    (station,), moments = plan.stations, fly_sweep(plan, tmp_path)
    ends_s = {now.looks: now.looked_s for _, now in moments}
    cycles_s = np.diff([ends_s[look] for look in range(1, max(ends_s) + 1, len(station.views))])
    print_errors(dwell_errors(station, plan.scenario.camera.dwell_s, moments))
    print(f"Cycles of {cycles_s.round(1)} s; the plan has {plan.revisit_s:.1f} s.")
    for index, view in enumerate(station.views):
        on_view = [(truth, now) for truth, now in moments if now.view == index]
        assert max(abs(heading_change_deg(view.heading_deg, truth.heading_deg)) for truth, _ in on_view) < 10
        assert [now.pitch_deg for _, now in on_view] == pytest.approx([view.pitch_deg] * len(on_view), abs=1)
    assert np.mean(cycles_s) == pytest.approx(plan.revisit_s, rel=0.2)


def test_two_sorties_aim_and_record_and_a_gimbal_taken_away_is_reported(tmp_path):
    plan = row_plan(record_video=True)
    lane = plan.lanes[0][:2]
    down, home = Fly(1, lane, views=(View(90.0),)), Fly(2, lane[::-1], land=True)
    with (
        camera_on_sitl() as video,
        sitl_fleet(plan, tmp_path) as fleet,
        closing(connect_vehicle(0, plan)) as vehicle,
    ):

        def wait_for(condition):
            return wait_for_telemetry(vehicle, condition)

        fly_through(vehicle, down)
        assert wait_for(lambda now: now.looks).pitch_deg == pytest.approx(-90, abs=0.1)
        assert fly_through(vehicle, home).pitch_deg == pytest.approx(0, abs=0.1)
        assert list(dict.fromkeys(video)) == list(VIDEO_COMMANDS)

        fly_through(vehicle, replace(down, number=3))
        assert wait_for(lambda now: now.looks).pitch_deg == pytest.approx(-90, abs=0.1)
        fleet.shell(0, "gimbal", "primary-control", "255", "190")
        fleet.shell(0, "gimbal", "test", "pitch", "-10")
        wait_for(lambda now: "denies our gimbal commands" in now.camera_fault)
        fleet.shell(0, "gimbal", "primary-control", "0", "0")
        wait_for(lambda now: not now.camera_fault and now.view == 0)
        fleet.shell(0, "gimbal", "stop")
        assert wait_for(lambda now: "stopped reporting" in now.camera_fault).ready


def test_with_no_gimbal_a_downward_camera_is_taken_as_fixed(tmp_path):
    plan = row_plan()
    with sitl_fleet(row_plan(gimbal="none"), tmp_path), closing(connect_vehicle(0, plan)) as vehicle:
        fly_through(vehicle, Fly(1, plan.lanes[0][:2], views=(View(90.0),)))
        now = wait_for_telemetry(vehicle, lambda now: now.looks >= 4 or now.camera_fault)
    assert (now.camera_fault, now.pitch_deg) == ("", -90)

"""A real PX4 on its own simulator sweeps, judged by the simulator's ground truth."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")

from support.px4_fleets import SITL_SPEED, px4_folder_or_skip, sitl_fleet
from support.px4_payload import VIDEO_COMMANDS, camera_on_sitl
from support.px4_site import fly_through, row_plan, wait_for_telemetry

from benchmarks.px4_processes import px4_shell
from benchmarks.px4_sweep import SITES, cycle_times_s, fly_sweep, sweep_plan
from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.vehicles.interface import Fly
from drone_fleet_planner.vehicles.px4.vehicle import connect_vehicle

pytestmark = pytest.mark.slow

PATIENCE_S = 180


def test_the_aircraft_truly_faces_each_view_and_keeps_to_the_planned_cycle():
    plan = sweep_plan(SITES[0])
    (station,) = plan.stations
    moments = fly_sweep(plan, px4_folder_or_skip(), 2, SITL_SPEED, {})
    for index, view in enumerate(station.views):
        on_view = [moment for moment in moments if moment.telemetry.view == index]
        errors_deg = [(truth.heading_deg - view.heading_deg + 180) % 360 - 180 for truth, _ in on_view]
        assert np.abs(errors_deg).max() < 10
        assert [now.pitch_deg for _, now in on_view] == pytest.approx([view.pitch_deg] * len(on_view), abs=1)
    assert np.mean(cycle_times_s(station, moments)) == pytest.approx(plan.revisit_s, rel=0.2)


def test_two_sorties_aim_and_record_and_a_gimbal_taken_away_is_reported(tmp_path):
    plan, px4_folder = row_plan(record_video=True), px4_folder_or_skip()
    lane = plan.lanes[0][:2]
    down, home = Fly(1, lane, views=(View(90.0),)), Fly(2, lane[::-1], land=True)
    with camera_on_sitl() as video, sitl_fleet(plan, tmp_path), closing(connect_vehicle(0, plan)) as vehicle:

        def wait_for(condition):
            return wait_for_telemetry(vehicle, condition, PATIENCE_S)

        fly_through(vehicle, down, PATIENCE_S)
        assert wait_for(lambda now: now.looks).pitch_deg == pytest.approx(-90, abs=0.1)
        assert fly_through(vehicle, home, PATIENCE_S).pitch_deg == pytest.approx(0, abs=0.1)
        assert list(dict.fromkeys(video)) == list(VIDEO_COMMANDS)

        fly_through(vehicle, replace(down, number=3), PATIENCE_S)
        assert wait_for(lambda now: now.looks).pitch_deg == pytest.approx(-90, abs=0.1)
        px4_shell(px4_folder, 0, "gimbal", "primary-control", "255", "190")
        px4_shell(px4_folder, 0, "gimbal", "test", "pitch", "-10")
        wait_for(lambda now: "denies our gimbal commands" in now.camera_fault)
        px4_shell(px4_folder, 0, "gimbal", "primary-control", "0", "0")
        wait_for(lambda now: not now.camera_fault and now.view == 0)
        px4_shell(px4_folder, 0, "gimbal", "stop")
        assert wait_for(lambda now: "stopped reporting" in now.camera_fault).ready


def test_with_no_gimbal_a_downward_camera_is_taken_as_fixed(tmp_path):
    plan = row_plan()
    with sitl_fleet(row_plan(gimbal="none"), tmp_path), closing(connect_vehicle(0, plan)) as vehicle:
        fly_through(vehicle, Fly(1, plan.lanes[0][:2], views=(View(90.0),)), PATIENCE_S)
        now = wait_for_telemetry(vehicle, lambda now: now.looks >= 4 or now.camera_fault, PATIENCE_S)
    assert (now.camera_fault, now.pitch_deg) == ("", -90)

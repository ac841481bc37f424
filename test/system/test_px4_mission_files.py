"""A real PX4, on its own simulator and at its default speeds, takes a `.plan` file and flies it."""

import json
from contextlib import ExitStack
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
import shapely
from support.px4_site import distance_to_path_m, row_plan, wait_until
from support.px4_sitl import LINK_PORT, SitlFleet
from support.px4_upload import mavsdk_system, start_mission
from support.sample_plans import ridge_plan, write_qgc

from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.export.missions.sorties import plan_sorties
from drone_fleet_planner.export.qgc.timing import px4_pace
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.vehicles.mavlink.messages import GimbalAttitude

HOLD_S, SPEED = 20, 3
GIMBAL_ATTITUDE = "GIMBAL_DEVICE_ATTITUDE_STATUS"

pytestmark = pytest.mark.slow


def fly(fleet, system, path):
    """Rows of time, latitude, longitude, altitude, heading and gimbal pitch, until PX4 disarms."""
    from mavsdk.plugins import mavlink_direct, telemetry

    state = telemetry.Telemetry(system)
    start_mission(system, path)
    rows, gimbal_deg, direct = [], [0.0], mavlink_direct.MavlinkDirect(system)
    fleet.shell(0, "mavlink", "stream", "-u", LINK_PORT, "-s", GIMBAL_ATTITUDE, "-r", "10")

    def note_gimbal(message, _):
        gimbal_deg.append(GimbalAttitude.from_fields(json.loads(message.fields_json), 0.0).pitch_deg)

    direct.subscribe_message(GIMBAL_ATTITUDE, note_gimbal)

    def record(position, _):
        attitude, place = state.attitude_euler(), (position.latitude_deg, position.longitude_deg)
        angles_deg = (attitude.yaw_deg, gimbal_deg[-1])
        rows.append((attitude.timestamp_us / 1e6, *place, position.absolute_altitude_m, *angles_deg))

    state.subscribe_position(record)
    wait_until(state.in_air, 60)
    wait_until(lambda: not state.armed(), 900)
    return np.array(rows)


def fly_on_default_px4(plan, drone, folder):
    with ExitStack() as stack:
        fleet = SitlFleet(stack, plan, folder, [plan.lanes[drone][0]], SPEED)
        environment = fleet.programs[0].environment
        for name in [name for name in environment if "PARAM_MPC" in name]:
            del environment[name]
        fleet.switch_on(0)
        with mavsdk_system(14540) as system:
            return fly(fleet, system, write_qgc(plan, folder)[drone])


def test_px4_flies_the_lane_holds_and_lands_in_about_the_time_allowed(tmp_path):
    base = ridge_plan()
    # Five round zones need coarsening, so the fence comes close to PX4's limit.
    zones = shapely.MultiPoint([(200 + 280 * i, 1100) for i in range(5)]).buffer(70).union(base.ground.no_fly)
    scenario = with_overrides(base.scenario, {"mission.duration_s": HOLD_S})
    plan = replace(base, scenario=scenario, ground=replace(base.ground, no_fly=zones))
    lane, pose = plan.lanes[1], plan.stations[1].pose
    time_s, lat, lon, z, heading_deg, pitch_deg = fly_on_default_px4(plan, 1, tmp_path).T

    track = np.column_stack([*plan.ground.georeference.to_map(lat, lon), z])
    off_lane_m = max(distance_to_path_m(point, lane) for point in track[::5])
    is_holding = np.linalg.norm(track - pose.point, axis=1) < 3
    is_holding &= np.abs((heading_deg - pose.heading_deg + 180) % 360 - 180) < 5
    is_holding &= np.abs(pitch_deg + 90) < 1
    off_pad_m = np.hypot(*(track[-1] - lane[0])[:2])
    travel_s = np.ptp(time_s) - HOLD_S
    allowed_s = plan_sorties(plan, px4_pace(scenario))[1].flight.time_s - HOLD_S
    print(
        f"off lane {off_lane_m:.1f} m, off pad {off_pad_m:.1f} m, travel {travel_s:.0f} of {allowed_s:.0f} s"
    )
    assert off_lane_m < scenario.flight.separation_m / 2
    assert np.ptp(time_s[is_holding]) == pytest.approx(HOLD_S, abs=5)
    assert off_pad_m < 2
    # The same file takes some seconds more or less from one flight to the next.
    assert travel_s == pytest.approx(allowed_s, rel=0.05)


def test_px4_sweeps_and_records_for_the_hold_time(tmp_path):
    from support.px4_payload import VIDEO_COMMANDS, camera_on_sitl

    views = (View(20.0, -15.0), View(50.0, -90.0), View(140.0, -40.0), View(300.0, -60.0))
    plan = row_plan(record_video=True)
    cycle_s = px4_pace(plan.scenario).round_s(views)
    scenario = with_overrides(
        plan.scenario,
        {"mission.duration_s": 3.5 * cycle_s, "camera.max_pitch_deg": 30, "coverage.revisit_s": 60},
    )
    plan = replace(plan, scenario=scenario, stations=(replace(plan.stations[0], views=views),))
    with camera_on_sitl() as video:
        rows = fly_on_default_px4(plan, 0, tmp_path)

    def view_of(row):
        for view in views:
            if abs((row[4] - view.heading_deg + 180) % 360 - 180) < 3 and abs(row[5] - view.pitch_deg) < 1:
                return view

    spells = [(view, [row[0] for row in spell]) for view, spell in groupby(rows, view_of) if view]
    dwells = [(view, times_s) for view, times_s in spells if np.ptp(times_s) >= scenario.camera.dwell_s]
    cycles_s = np.diff([times_s[-1] for _, times_s in dwells[1::4]])
    print(f"dwells {[round(np.ptp(times_s), 1) for _, times_s in dwells]}")
    print(f"cycles {cycles_s.round(1)}, {cycle_s:.1f} s allowed, {plan.revisit_s:.1f} s planned")
    assert [view for view, _ in dwells] == list(views) * 3
    assert max(cycles_s) <= cycle_s
    assert list(dict.fromkeys(video)) == list(VIDEO_COMMANDS)

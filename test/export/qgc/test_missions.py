import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from support.mission_files import parsed_by_mavsdk
from support.sample_plans import ridge_plan, write_qgc

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.flight.checks import path_faults
from drone_fleet_planner.flight.geofence import MOST_CORNERS, fleet_boundary, geofence_for
from drone_fleet_planner.scenario.loading import with_overrides

WAYPOINT, LAND, TAKEOFF, CHANGE_SPEED = 16, 21, 22, 178
JUMP, AIM_GIMBAL, CONFIGURE_GIMBAL, START_VIDEO, STOP_VIDEO = 177, 1000, 1001, 2500, 2501
VIEWS = (View(350.0, -20.0), View(20.0, -90.0), View(170.0, -45.0))


def changed(**overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return replace(ridge_plan(), scenario=with_overrides(ridge_plan().scenario, overrides))


def in_map(lat, lon):
    return tuple(map(float, ridge_plan().ground.georeference.to_map(lat, lon)))


def flown(path):
    """The points that a mission file flies through, from its home, and its one hold."""
    mission = json.loads(path.read_text())["mission"]
    items = [item["params"] for item in mission["items"] if item["command"] in (WAYPOINT, LAND, TAKEOFF)]
    places = [mission["plannedHomePosition"], *(parameters[4:] for parameters in items)]
    (hold_s,) = (parameters[0] for parameters in items if parameters[0])
    return [(*in_map(lat, lon), alt) for lat, lon, alt in places], hold_s


def test_mavsdk_parses_the_route_the_hold_and_the_fence(tmp_path):
    mavlink = pytest.importorskip("pymavlink.dialects.v20.common", reason="pymavlink is not installed")
    plan = ridge_plan()
    imports = parsed_by_mavsdk(write_qgc(plan, tmp_path))

    for station, lane, imported in zip(plan.stations, plan.lanes, imports, strict=True):
        items = [item for item in imported.mission_items if item.frame != mavlink.MAV_FRAME_MISSION]
        assert {item.frame for item in items} == {mavlink.MAV_FRAME_GLOBAL}
        assert (items[0].command, items[-1].command) == (
            mavlink.MAV_CMD_NAV_TAKEOFF,
            mavlink.MAV_CMD_NAV_LAND,
        )
        places = [(*in_map(item.x / 1e7, item.y / 1e7), item.z) for item in items]
        assert np.array(places) == pytest.approx(np.array(lane[1:] + lane[-2::-1]), abs=0.02)
        (hold,) = (item for item in items if item.param1)
        assert hold is items[len(lane) - 2]
        assert hold.param4 == station.pose.heading_deg

        def fence(command, corners=imported.geofence_items):
            return shapely.Polygon([in_map(c.x / 1e7, c.y / 1e7) for c in corners if c.command == command])

        inclusion = fence(mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION)
        assert inclusion.buffer(-90).contains(shapely.LineString(lane).union(plan.ground.area))
        assert (
            fence(mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION).hausdorff_distance(plan.ground.no_fly)
            < 0.02
        )


def test_the_hold_spends_the_battery_down_to_a_little_over_its_reserve(tmp_path):
    plan = changed(airframe__air_density_kg_m3=1.1, battery__charge_shares=[1.0, 0.6])
    hover_w = math.sqrt((0.9 * 9.8) ** 3 / (2 * math.pi * 0.12**2 * 4 * 1.1)) / 0.35 + 6 + 2
    for charge, path in zip((1.0, 0.6, 1.0, 1.0), write_qgc(plan, tmp_path), strict=True):
        points, hold_s = flown(path)
        spent_j = hover_w * hold_s
        for start, end in pairwise(points):
            length_m, rise_m = math.dist(start, end), end[2] - start[2]
            spent_j += hover_w * max(length_m / 12, rise_m / 3, -rise_m / 1.5)
            spent_j += 30 * length_m / 20 + 0.9 * 9.8 * max(rise_m, 0) / 0.5
        assert 0.16 < charge - spent_j / 277_200 < 0.21


def sweeping(**overrides):
    plan = changed(**{"camera__max_pitch_deg": 30, "coverage__revisit_s": "least", **overrides})
    return replace(plan, stations=(replace(plan.stations[0], views=VIEWS), *plan.stations[1:]))


def holds(path, jumps_by_index=False):
    """Step through a mission as PX4 does. Each hold's time, heading, pitch and whether it is recorded."""
    items = json.loads(path.read_text())["mission"]["items"]
    ids = [item["doJumpId"] for item in items]
    index, jumps, has_control, pitch_deg, records, held = 0, 0, False, None, False, []
    while index < len(items):
        command, parameters = items[index]["command"], items[index]["params"]
        index += 1
        has_control = has_control or (command == CONFIGURE_GIMBAL and parameters[:2] == [-2, -2])
        records = command == START_VIDEO or (records and command != STOP_VIDEO)
        if command == AIM_GIMBAL and has_control:
            pitch_deg = parameters[0]
        elif command == WAYPOINT and parameters[0]:
            held.append((parameters[0], parameters[3], pitch_deg, records))
        elif command == JUMP and jumps < parameters[1]:
            index, jumps = parameters[0] if jumps_by_index else ids.index(parameters[0]), jumps + 1
    assert not records
    return held


@pytest.mark.parametrize("jumps_by_index", [False, True], ids=["QGroundControl", "MAVSDK"])
def test_a_sweep_repeats_its_views_for_the_hold_time(tmp_path, jumps_by_index):
    plan = sweeping(mission__duration_s=300, px4__record_video=True)
    held = holds(write_qgc(plan, tmp_path)[0], jumps_by_index)
    cycles = len(held) // 3
    assert [hold[1:] for hold in held] == [(*view, True) for view in VIEWS] * cycles
    # The larger change of each turn at 30 degrees a second, and a dwell of 3 s.
    planned_s = [180 / 30 + 3, 70 / 30 + 3, 150 / 30 + 3]
    assert [hold[0] for hold in held] == pytest.approx(planned_s * cycles, abs=0.01)
    assert 300 - 2 * sum(planned_s) < cycles * sum(planned_s) <= 300


@pytest.mark.parametrize("gimbal", ["auto", "none"])
def test_every_speed_item_keeps_the_speed_that_the_flight_is_timed_at(tmp_path, gimbal):
    """PX4 takes a speed that is not positive as an order to fly at MPC_XY_CRUISE."""
    plan = changed(px4__gimbal=gimbal, flight__speed_m_s=9, coverage__revisit_s=30)
    station = replace(plan.stations[0], views=(View(0), View(90)))
    path = write_qgc(replace(plan, stations=(station, *plan.stations[1:])), tmp_path)[0]
    items = json.loads(path.read_text())["mission"]["items"]
    assert any(item["command"] == JUMP for item in items)
    assert {item["params"][1] for item in items if item["command"] == CHANGE_SPEED} == {9}


def test_a_climb_slower_than_px4_can_be_set_to_is_timed_as_it_is_flown(tmp_path):
    def hold_s(climb_m_s):
        plan = changed(flight__climb_m_s=climb_m_s, battery__capacity_j=1e6)
        return flown(write_qgc(plan, tmp_path)[0])[1]

    assert hold_s(0.3) == hold_s(0.5) < hold_s(0.6)


def test_a_sweep_waits_for_px4_where_the_plan_turns_faster(tmp_path, caplog):
    held = holds(write_qgc(sweeping(camera__turn_deg_s=90, mission__duration_s=5), tmp_path)[0])
    assert len(held) == 3 and "against the plan's 13 s" in caplog.text
    assert all(hold[0] > turn_deg / 45 + 3 for hold, turn_deg in zip(held, (180, 30, 150), strict=True))


@pytest.mark.parametrize(("gimbal", "pitch_deg"), [("auto", -90), ("none", None)])
def test_a_camera_is_aimed_straight_down_and_a_relay_is_not(tmp_path, gimbal, pitch_deg):
    plan = changed(px4__gimbal=gimbal, px4__record_video=True)
    for station, path in zip(plan.stations, write_qgc(plan, tmp_path), strict=True):
        expected = (None, False) if station.is_relay else (pitch_deg, True)
        assert [hold[1:] for hold in holds(path)] == [(station.pose.heading_deg, *expected)]
    assert {station.is_relay for station in plan.stations} == {False, True}


def test_sweeps_that_cannot_be_flown_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"px4\.gimbal is none"):
        write_qgc(sweeping(px4__gimbal="none"), tmp_path)
    with pytest.raises(InfeasibleError, match=r"drone 0 needs .* take its views once"):
        write_qgc(sweeping(camera__dwell_s=600), tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_set_duration_shortens_the_hold(tmp_path):
    assert flown(write_qgc(changed(mission__duration_s=300), tmp_path)[0])[1] == 300


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"battery__charge_shares": [1, 1, 0.2]}, "Station 3 is too far .* its drone has 15.4 Wh"),
        ({"flight__max_agl_m": 120}, "above the ground; flight.max_agl_m is 120"),
    ],
)
def test_nothing_is_written_if_one_mission_cannot_be_flown(tmp_path, overrides, message):
    with pytest.raises(InfeasibleError, match=message):
        write_qgc(changed(**overrides), tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("has_stale_lanes", [False, True])
def test_lanes_are_made_where_none_reach_the_stations(tmp_path, has_stale_lanes):
    plan = ridge_plan()
    plan = replace(plan, stations=(replace(plan.stations[0], pose=Pose(300, 1000, 990)), *plan.stations[1:]))
    if not has_stale_lanes:
        plan = replace(plan, lanes=(), launch_point=None)
    routes = [flown(path)[0] for path in write_qgc(plan, tmp_path)]
    assert path_faults(plan.ground, plan.scenario.flight, routes) == []
    assert np.array([route[len(route) // 2] for route in routes]) == pytest.approx(plan.positions, abs=0.01)


def assert_fence_is_sound(lane, area, zones):
    fence = geofence_for(lane, fleet_boundary(area, (lane,)), zones)
    polygons = (fence.inclusion, *fence.exclusions)
    assert all(polygon.is_valid and not polygon.interiors for polygon in polygons)
    assert sum(len(polygon.exterior.coords) - 1 for polygon in polygons) <= MOST_CORNERS
    excluded, track = shapely.union_all(fence.exclusions), shapely.LineString(lane)
    assert zones.intersection(fence.inclusion).difference(excluded).area < 1e-3
    assert excluded.distance(track) >= 0.5 * zones.distance(track)
    assert fence.inclusion.contains(area)
    return excluded


@pytest.mark.parametrize("seed", range(10))
def test_round_zones_are_coarsened_to_fit_px4_but_never_shrunk(seed):
    random = np.random.default_rng(seed)
    lane = ((0, 0, 0), (0, 0, 30), (*random.uniform(0, 3000, 2), 99), (*random.uniform(0, 3000, 2), 99))
    discs = [shapely.Point(random.uniform(0, 3000, 2)).buffer(random.uniform(50, 400)) for _ in range(5)]
    zones = shapely.union_all(discs).difference(shapely.LineString(lane).buffer(5))
    excluded = assert_fence_is_sound(lane, shapely.Point(1500, 1500).buffer(1600), zones)
    assert excluded.area < 1.8 * zones.area


def test_a_drone_may_fly_in_the_hole_of_a_zone():
    ring = shapely.box(-500, -500, 500, 500).difference(shapely.box(-200, -200, 200, 200))
    assert assert_fence_is_sound(((0, 0, 0), (0, 0, 30), (90, 0, 50)), ring.envelope, ring).equals(ring)


def test_too_many_zones_are_refused():
    zones = shapely.MultiPoint([(2000 * i, 2000) for i in range(30)]).buffer(50)
    lane = ((0, 0, 0), (0, 0, 30), (90, 0, 50))
    with pytest.raises(InfeasibleError, match="64 corners"):
        geofence_for(lane, fleet_boundary(zones, (lane,)), zones)

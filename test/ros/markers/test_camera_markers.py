"""What RViz is told of cameras that tilt and sweep, against the brute-force rule."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from support import (
    landscapes,
    ros_fleet,  # noqa: F401  # isort: split
)
from support.sample_plans import sweep_plan

from benchmarks.reference import brute_force_views
from drone_fleet_planner.fleet.protocol.ledger import NO_STATION, Version
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase, Tally
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.ros.markers.drones import DroneMarkers
from drone_fleet_planner.ros.markers.ground import GroundMarkers, looks_now, watched_stations
from drone_fleet_planner.terrain.ground import Ceiling


@pytest.fixture(scope="module")
def context():
    return MissionContext(sweep_plan())


def report(station, **changes):
    unused = dict.fromkeys(set(Heartbeat._fields) - set(Heartbeat._field_defaults), 0)
    state = {"sender": station.id, "station": station, "position": station.pose.point, "phase": Phase.FLYING}
    return Heartbeat(**{**unused, **state, "stored": Version(0, 0), "tally": Tally(), **changes})


def points_of(marker):
    return np.array([(point.x, point.y, point.z) for point in marker.points])


def named(markers, name):
    return [marker for marker in markers if marker.ns == name]


def drawn(context, heartbeat):
    return DroneMarkers(context).draw({0: heartbeat}, context.first_ledger, {}, -1, set())


def test_the_frustum_follows_the_reported_heading_and_pitch(context):
    station, camera = context.stations[0], context.plan.scenario.camera
    (frustum,) = named(drawn(context, report(station, heading_deg=77.0, pitch_deg=-21.0)), "camera")
    corners = points_of(frustum)[1:8:2] - station.pose.point
    middle = corners.mean(axis=0)
    for share, is_inside in ((0.99, True), (1.01, False)):
        probes = middle + share * (corners - middle)
        assert list(brute_force_views.in_picture(camera, 77, -21, probes)) == [is_inside] * 4
    assert not named(drawn(context, report(station)), "camera"), "its pitch is not known"


def test_the_view_being_taken_stands_out_from_the_rest_of_the_sweep(context):
    plan, station = context.plan, context.stations[0]
    ground, reports = GroundMarkers(plan), [report(station, view=1)]
    (taken,) = named(ground.looks(looks_now(reports)), "view")
    (swept,) = named(ground.coverage(watched_stations(reports)), "seen")
    assert taken.color.a > 3 * swept.color.a
    x, y = landscapes.random_points(plan.ground.area, 1500)
    for patch, views in ((taken, station.views[1:2]), (swept, station.views)):
        shape = shapely.union_all(shapely.polygons(points_of(patch)[:, :2].reshape(-1, 3, 2)))
        truth = brute_force_views.sees(plan.ground, plan.scenario, station.pose.point, views, x, y)
        assert (shapely.contains_xy(shape, x, y) != truth).sum() < 0.05 * truth.sum()


def test_no_view_is_taken_in_a_turn_on_the_way_or_in_a_stare(context):
    sweep, stare = context.stations[:2]
    reports = [report(sweep, view=-1), report(NO_STATION, view=0), report(stare, view=0)]
    assert looks_now(reports) == ()
    assert watched_stations(reports) == (sweep, stare)


def test_a_faulty_camera_is_red_and_its_ground_is_not_shown(context):
    faulty = report(context.stations[0], view=1, pitch_deg=0.0, camera_fault="the gimbal does not move")
    assert (watched_stations([faulty]), looks_now([faulty])) == ((), ())
    (frustum,), (label,) = (named(drawn(context, faulty), name) for name in ("camera", "battery"))
    assert frustum.color.r > 0.8 > 0.2 > frustum.color.b
    assert "camera-fault" in label.text


def test_a_zone_with_a_floor_is_drawn_where_it_lies():
    plan = sweep_plan()
    outline = plan.ground.area.centroid.buffer(100, quad_segs=1)
    plan = replace(plan, ground=replace(plan.ground, ceilings=(Ceiling(outline, 900.0),)))
    (fill,) = named(GroundMarkers(plan).coverage(()), "ceiling")
    drawn_outline = shapely.MultiPoint(points_of(fill)[:, :2]).convex_hull
    assert drawn_outline.symmetric_difference(outline).area < 0.05 * outline.area

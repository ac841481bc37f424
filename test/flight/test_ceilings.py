"""Zones with a floor, against dense samples of everything that is planned or flown."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from support.faulty_simulation import ScriptedSimulation
from support.fleets import ask_for_swap, plan_at
from support.flight_rules import assert_flyable, assert_under_ceilings, samples
from support.landscapes import flat, gimbal_settings, hills, settings, skewed
from support.sample_plans import write_qgc

from benchmarks.reference.random_fleets import aloft
from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.export.gis.features import plan_features
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.flight.airspace import Airspace
from drone_fleet_planner.flight.checks import path_faults
from drone_fleet_planner.flight.returns import drone_returns
from drone_fleet_planner.placement.recover import recover_stations
from drone_fleet_planner.planning.planner import plan_fleet
from drone_fleet_planner.planning.verification import verify_plan
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.records.plan_file import load_plan, save_plan
from drone_fleet_planner.report import write_report
from drone_fleet_planner.scenario.aircraft import FlightSettings
from drone_fleet_planner.scenario.loading import with_overrides
from drone_fleet_planner.terrain.ceilings import too_low_to_fly
from drone_fleet_planner.terrain.frame import frame_at, local_crs
from drone_fleet_planner.terrain.ground import Ceiling, Reference
from drone_fleet_planner.vehicles.px4.bounds import FlightBounds

PLACE = frame_at(local_crs(46.2, -122.19), 0, 0)
ACROSS = shapely.box(400, -100, 600, 1100)


def with_ceilings(ground, *ceilings):
    """As they are when read from a file: banned where they leave no room."""
    ground = replace(ground, ceilings=ceilings)
    return replace(ground, no_fly=too_low_to_fly(ground, 30))


def roofed_hills(seed):
    """A low strip across all the ground, a disc at a height above sea level, and a sliver between samples."""
    ground = hills(seed, nodes=31, relief_m=120, cliff_m=30)
    disc = shapely.Point(680, 500).buffer(150)
    return with_ceilings(
        ground,
        Ceiling(shapely.LineString([(250, -100), (400, 1000)]).buffer(70), 55.0),
        Ceiling(disc, float(ground.height_at(680, 500)) + 60, Reference.AMSL),
        Ceiling(shapely.box(100, 200, 101, 700), 45.0),
    )


def all_points(plan):
    airspace = Airspace(plan.ground, plan.scenario.flight)
    berths = [berth for station in plan.stations for berth in airspace.berths(station.pose.point)]
    paths = [*plan.lanes, *(leg for tour in plan.tours for leg in tour.legs)]
    return np.vstack([plan.positions, berths, *map(samples, paths)])


@pytest.mark.parametrize(("seed", "max_agl_m"), [(0, 120), (1, None), (2, 120), (3, None)])
def test_routes_pass_under_ceilings(seed, max_agl_m):
    ground, flight = roofed_hills(seed), FlightSettings(max_agl_m=max_agl_m)
    airspace, random = Airspace(ground, flight), np.random.default_rng(seed)
    spots = [
        aloft(ground, *random.uniform(20, 880, 2), random.uniform(31, max_agl_m or 300)) for _ in range(150)
    ]
    allowed = [spot for spot in spots if airspace.allows(spot)][:40]
    assert_under_ceilings(ground, allowed + [berth for spot in allowed for berth in airspace.berths(spot)])
    crossings = 0
    for index, (start, goal) in enumerate(zip(allowed[::2], allowed[1::2], strict=True)):
        # Another drone hovers in the way, low enough to be under any ceiling.
        other = [(aloft(ground, *np.add(start, goal)[:2] / 2, 40),)] if index % 2 else []
        path = airspace.route(start, goal, other, quick=index % 3 == 0)
        assert_flyable(ground, flight, path, other)
        assert not path_faults(ground, flight, [path])
        crossings += ground.ceilings[0].outline.crosses(shapely.LineString(path))
    assert crossings >= 4


def test_a_ceiling_on_a_turned_grid_binds_there_and_nowhere_else():
    ground = skewed(hills(5, nodes=31, relief_m=80))
    disc = ground.outline.centroid.buffer(120)
    ground = replace(ground, ceilings=(Ceiling(disc, 60.0),))
    x, y = (np.random.default_rng(0).uniform(-250, 250, (4000, 2)) + disc.centroid.coords[0]).T
    airspace, gaps_m = Airspace(ground, FlightSettings()), shapely.distance(disc, shapely.points(x, y))
    is_allowed = airspace.allows_each(np.column_stack([x, y, ground.height_at(x, y) + 61]))
    assert not is_allowed[gaps_m < 10].any() and is_allowed[gaps_m > 10 + 2 * 50].all()
    assert airspace.allows_each(np.column_stack([x, y, ground.height_at(x, y) + 58.9])).all()


def test_the_check_of_paths_agrees_with_dense_samples():
    ground, random, broken = roofed_hills(0), np.random.default_rng(0), 0
    ground = replace(ground, no_fly=shapely.Polygon())
    for _ in range(150):
        path = [aloft(ground, *random.uniform(20, 880, 2), random.uniform(10, 90)) for _ in range(2)]
        is_flagged = any("ceiling" in fault for fault in path_faults(ground, FlightSettings(), [path]))
        broken += is_flagged
        if is_flagged:
            with pytest.raises(AssertionError):
                assert_under_ceilings(ground, samples(path, 0.05))
        else:
            assert_under_ceilings(ground, samples(path, 0.05) - (0, 0, 0.011))
    assert 20 < broken < 130


def plan_under(height_m, *ceilings, ground=None, **overrides):
    """One station, on the far side of a ceiling from its pad."""
    ground = replace(
        ground or flat(1000, 1000), ceilings=(Ceiling(ACROSS, 60.0), *ceilings), georeference=PLACE
    )
    return plan_at(
        [(850, 500, 100 + height_m)], ground, "field", launch__point=PLACE.to_lat_lon(100, 500), **overrides
    )


def test_a_station_above_a_floor_fails_and_is_not_flown():
    plan = plan_under(50)
    moved = replace(plan, stations=(Station(0, Pose(500, 500, 161)),))
    assert any("zone that starts 60 m above the ground" in text for text in verify_plan(moved).failures)
    straight = replace(plan, lanes=((plan.lanes[0][0], (*plan.lanes[0][0][:2], 200), plan.lanes[0][-1]),))
    assert any("breaks a ceiling of 60 m" in text for text in verify_plan(straight).failures)
    with pytest.raises(InfeasibleError, match="no-fly zone that starts"):
        plan_at([(500, 500, 161)], plan.ground, "field")


def test_a_return_that_would_be_above_a_floor_is_replaced_by_a_landing():
    low, high = plan_under(45), plan_under(100)
    assert not drone_returns(low)[0].crosses_zone and drone_returns(high)[0].crosses_zone
    assert any("must land instead" in warning for warning in high.warnings)
    pad, lane = low.lanes[0][0], low.lanes[0]
    assert not FlightBounds(low).objection(lane, pad, 40)
    assert "would cross a no-fly zone" in FlightBounds(low).objection(lane, pad, 61)
    # To clear a ridge at the pad's side, a Return is too high over the low ground under the ceiling.
    ridge = flat(1000, 1000)
    ridge.heights_m[:, 5] += 40
    assert drone_returns(plan_under(45, ground=ridge))[0].crosses_zone


def test_the_fence_shuts_out_a_ceiling_unless_the_drone_passes_under_it(tmp_path):
    aside = shapely.box(400, 850, 700, 950)
    plan = plan_under(45, Ceiling(aside, 90.0))
    (path,) = write_qgc(plan, tmp_path)
    fences = json.loads(path.read_text())["geoFence"]["polygons"]
    (exclusion,) = (
        np.column_stack(PLACE.to_map(*np.transpose(f["polygon"]))) for f in fences if not f["inclusion"]
    )
    assert shapely.Polygon(exclusion).symmetric_difference(aside).area < 20


def test_a_fence_across_the_180th_meridian_is_warned_of(tmp_path, caplog):
    for lon, crosses in ((179.995, True), (179.9, False)):
        caplog.clear()
        ground = flat(1000, 1000, georeference=frame_at(local_crs(-16.8, lon), 0, 0))
        write_qgc(plan_at([(850, 500, 150)], ground, "field"), tmp_path)
        assert ("180th meridian" in caplog.text) == crosses


def test_ceilings_are_stored_in_a_format_that_older_releases_refuse(tmp_path):
    plan = plan_under(45, Ceiling(shapely.box(0, 0, 50, 50), 900.0, Reference.AMSL))
    assert json.loads(save_plan(plan, tmp_path).read_text())["format_version"] == 3
    assert load_plan(tmp_path).ground.ceilings == plan.ground.ceilings
    floors = [found.properties["floor"] for found in plan_features(plan, "KML") if found.kind == "ceiling"]
    assert floors == ["60.00 m AGL", "900.00 m AMSL"]


def test_format_3_keeps_opening():
    plan = load_plan(Path(__file__).parents[1] / "records" / "format_3")
    assert plan.ground.ceilings == (Ceiling(ACROSS, 60.0),) and plan.stations[0].pose.point == (850, 500, 145)
    assert len(plan.lanes) == 1 and not any("edited" in warning for warning in plan.warnings)


@pytest.mark.slow
def test_the_report_draws_ceilings(tmp_path):
    page = write_report(plan_under(45), None, tmp_path).read_text("utf-8")
    assert "No flight over 60 m above the ground" in page and "Zone with a floor" in page


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        settings(camera__px_per_m=5, placement__drones=6, radio__range_m=330, radio__traffic="ground"),
        settings(camera__px_per_m=5, placement__method="paper", flight__max_agl_m=300, coverage__goal=0.5),
        gimbal_settings(placement__drones=3, coverage__revisit_s=30),
        gimbal_settings(
            camera__px_per_m=10, placement__drones=2, coverage__revisit_s=400, placement__tours=True
        ),
    ],
    ids=["down with relays", "paper", "sweeps", "tours"],
)
def test_whole_plans_keep_under_ceilings(scenario):
    ground = roofed_hills(1)
    plan = plan_fleet(
        with_overrides(
            scenario, {"placement.effort": 0.02, "launch.from_ground": True, "battery.capacity_j": 3e5}
        ),
        ground=ground,
    )
    assert len(plan.lanes) == len(plan.stations) and verify_plan(plan).passed
    points = all_points(plan)
    assert_under_ceilings(ground, points)
    x, y, z = points.T
    assert (
        shapely.contains_xy(ground.ceilings[0].outline, x, y).any()
        and (z - ground.height_at(x, y)).max() > 70
    )


@pytest.mark.slow
def test_a_fleet_swaps_and_relieves_under_ceilings():
    ground = roofed_hills(1)
    points = [
        aloft(ground, *spot) for spot in ((180, 800, 110), (320, 450, 50), (560, 150, 110), (560, 820, 110))
    ]
    relief = {"relief__spares": 1, "battery__capacity_j": 90_000, "flight__max_agl_m": 120}
    simulation, flown = ScriptedSimulation(MissionContext(plan_at(points, ground, "field", **relief))), []
    simulation.at(130, lambda: ask_for_swap(simulation, 0, 2))
    while not simulation.recorder.finished:
        simulation.advance(until_s=simulation.now_s + 0.4)
        flown += [vehicle.telemetry(simulation.now_s).position for vehicle in simulation.vehicles]
    assert "completed" in [swap.outcome for swap in simulation.run().swaps]
    assert_under_ceilings(ground, flown)


@pytest.mark.slow
def test_a_station_that_moves_to_cover_for_a_loss_stays_under_a_ceiling():
    ground, scenario = flat(1000, 1000), settings(placement__effort=0.02)
    survivor = [Station(0, Pose(60, 60, 400))]
    (free,) = recover_stations(ground, scenario, survivor)
    where_it_went = shapely.Point(free.pose.point[:2]).buffer(60)
    roofed = replace(ground, ceilings=(Ceiling(where_it_went, 100.0),))
    assert free.pose.z > 200 and Airspace(roofed, scenario.flight).allows(survivor[0].pose.point)
    (held,) = recover_stations(roofed, scenario, survivor)
    assert held.pose != survivor[0].pose and Airspace(roofed, scenario.flight).allows(held.pose.point)
    assert_under_ceilings(roofed, [held.pose.point])


@pytest.mark.slow
def test_the_ground_under_a_ceiling_is_all_seen_though_each_station_sees_little():
    ground = flat(800, 800, area=shapely.box(250, 250, 550, 550))
    ground = replace(ground, ceilings=(Ceiling(ground.outline, 100.0),))
    plan = plan_fleet(settings(placement__effort=0.02), ground=ground)
    assert plan.coverage_share > 0.999 and plan.positions[:, 2].max() < 200

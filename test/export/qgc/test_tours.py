"""Touring missions, stepped through item by item and costed with none of the planner's code."""

import json
import math
from dataclasses import replace
from itertools import combinations, cycle, groupby, islice, pairwise
from typing import NamedTuple

import numpy as np
import pytest
import shapely
from support.flight_rules import assert_flyable, least_gap_m
from support.mission_files import parsed_by_mavsdk
from support.sample_plans import tour_plan, write_qgc

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import View
from drone_fleet_planner.export.qgc.missions import plan_missions
from drone_fleet_planner.scenario.loading import with_overrides

WAYPOINT, LAND, TAKEOFF, JUMP, LAND_START, AIM_GIMBAL, CONFIGURE_GIMBAL = 16, 21, 22, 177, 189, 1000, 1001
START_VIDEO, STOP_VIDEO = 2500, 2501
ORDERS = {0: (0, 2, 1), 1: (4, 3)}
CAPACITY_J, RESERVE = 277_200, 0.15


class Stop(NamedTuple):
    point: tuple
    hold_s: float = 0.0
    view: tuple = ()
    records: bool = False


def changed(**overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    overrides = {"airframe.air_density_kg_m3": 1.1, **overrides}
    return replace(tour_plan(), scenario=with_overrides(tour_plan().scenario, overrides))


def write_sorties(plan, folder, flights=1):
    """What each file flies."""
    paths, sorties = write_qgc(plan, folder, flights), plan_missions(plan, flights).sorties
    return dict(zip(paths, sorties, strict=True))


def in_map(lat, lon, alt):
    return (*map(float, tour_plan().ground.georeference.to_map(lat, lon)), alt)


def replay(items, jump_base):
    """`items` are commands with their seven parameters. The first is number `jump_base`."""
    index, jumps, has_gimbal, pitch_deg, records, stops = 0, 0, False, None, False, []
    while index < len(items):
        command, parameters = items[index]
        index += 1
        has_gimbal = has_gimbal or command == CONFIGURE_GIMBAL
        records = command == START_VIDEO or (records and command != STOP_VIDEO)
        if command == AIM_GIMBAL and has_gimbal:
            pitch_deg = parameters[0]
        elif command in (TAKEOFF, WAYPOINT, LAND):
            stops.append(Stop(in_map(*parameters[4:]), parameters[0], (parameters[3], pitch_deg), records))
        elif command == JUMP and jumps < parameters[1]:
            index, jumps = int(parameters[0]) - jump_base, jumps + 1
    return stops


def flown(path):
    mission = json.loads(path.read_text())["mission"]
    items = [(item["command"], item["params"]) for item in mission["items"]]
    return [Stop(in_map(*mission["plannedHomePosition"])), *replay(items, jump_base=1)]


def station_at(point):
    (station,) = (s.id for s in tour_plan().stations if math.dist(s.pose.point, point) < 0.05)
    return station


def visits(stops):
    """Each station held in turn, with its views."""
    held = groupby((stop for stop in stops if stop.hold_s), key=lambda stop: station_at(stop.point))
    return [(station, [stop.view for stop in own]) for station, own in held]


def stations_flown(path):
    return [station for station, _ in visits(flown(path))]


def spent_j(stops, wind=(0.0, 0.0)):
    """The field profile at PX4's default speeds, with 6 s lost at each stop and 20 s in landing."""
    hover_w = math.sqrt((0.9 * 9.8) ** 3 / (2 * math.pi * 0.12**2 * 4 * 1.1)) / 0.35 + 6 + 2
    air, in_wind_w = np.array([*wind, 0.0]), hover_w + 30 * math.hypot(*wind) / 20
    total_j = in_wind_w * (20 + sum(stop.hold_s for stop in stops))
    for start, end in pairwise(np.array([stop.point for stop in stops])):
        if not (length_m := np.linalg.norm(end - start)):
            continue
        rise_m = end[2] - start[2]
        time_s = max(length_m / 12, rise_m / 3, -rise_m / 1.5)
        while np.linalg.norm((end - start) / time_s - air) > 20:
            time_s *= 1.0005
        total_j += hover_w * time_s + 30 * np.linalg.norm(end - start - air * time_s) / 20 + 6 * in_wind_w
        total_j += 0.9 * 9.8 * max(rise_m, 0) / 0.5
    return total_j


def round_and_round(order, count):
    return list(islice(cycle(order), count))


@pytest.mark.parametrize("gimbal", ["auto", "none"])
def test_each_drone_has_one_file_and_repeats_its_tour_with_every_view(tmp_path, gimbal):
    plan = changed(px4__record_video=True, px4__gimbal=gimbal)
    if gimbal == "none":
        fixed = [replace(s, views=tuple(View(v.heading_deg) for v in s.views)) for s in plan.stations]
        plan = replace(plan, stations=tuple(fixed))
        plan = replace(plan, scenario=with_overrides(plan.scenario, {"camera.max_pitch_deg": -90}))
    paths = write_qgc(plan, tmp_path)
    assert [path.name for path in paths] == [f"drone_{drone}.plan" for drone in range(4)]
    for drone, order in ORDERS.items():
        stops = flown(paths[drone])
        made = visits(stops)
        assert len(made) > 3 * len(order)
        assert [station for station, _ in made] == round_and_round(order, len(made))
        for station, views in made:
            wanted = plan.stations[station].views or [View(0.0)]
            assert views == [(heading, None if gimbal == "none" else pitch) for heading, pitch in wanted]
        assert all(stop.records and stop.hold_s > 3 for stop in stops if stop.hold_s)
        assert not stops[-1].records
    assert [stations_flown(path) for path in paths[2:]] == [[5], [6]]
    commands = [item["command"] for item in json.loads(paths[0].read_text())["mission"]["items"]]
    assert (commands.count(JUMP), commands.count(LAND_START)) == (1, 0)


@pytest.mark.slow
def test_routes_keep_clear_of_the_ground_the_zone_and_each_other_inside_their_fences(tmp_path):
    plan, routes = changed(battery__capacity_j=120_000), []
    for path, sortie in write_sorties(plan, tmp_path, flights=3).items():
        route = [point for point, _ in groupby(stop.point for stop in flown(path))]
        assert route[0] == route[-1] and route[-2][:2] == route[-1][:2]
        # Files round places to a centimetre.
        flight = replace(plan.scenario.flight, min_agl_m=29.98)
        assert_flyable(plan.ground, flight, route[:-1], from_pad=True)
        for polygon in json.loads(path.read_text())["geoFence"]["polygons"]:
            shape = shapely.Polygon([in_map(*corner, 0) for corner in polygon["polygon"]])
            track = shapely.LineString(route)
            assert shape.contains(track) if polygon["inclusion"] else shape.disjoint(track)
        routes.append((sortie.drone, route))
    assert len({tuple(route) for drone, route in routes if drone == 0}) > 1
    for (one, first), (other, second) in combinations(routes, 2):
        assert one == other or least_gap_m(first, [second]) > 9.98


@pytest.mark.parametrize(
    ("speed_m_s", "from_deg", "wind"), [(0, 0, (0, 0)), (10, 270, (10, 0)), (9, 0, (0, -9))]
)
def test_it_lands_above_its_reserve_and_could_not_afford_one_more_visit(tmp_path, speed_m_s, from_deg, wind):
    settings = {"wind__speed_m_s": speed_m_s, "wind__from_deg": from_deg, "radio__rate_bps": 0}
    paths = write_qgc(changed(**settings, battery__charge_shares=[0.7]), tmp_path)
    for charge, path in zip((0.7, 1, 1, 1), paths, strict=True):
        assert charge - spent_j(flown(path), wind) / CAPACITY_J > RESERVE
    count = len(stations_flown(paths[0]))
    for more in range(1, 20):
        charge = 0.7 + 0.01 * more
        path = write_qgc(changed(**settings, battery__charge_shares=[charge]), tmp_path / "more")[0]
        if len(stations_flown(path)) > count:
            break
    assert len(stations_flown(path)) == count + 1
    # The planner also allows 0.3 s for each view's items.
    assert 0.7 - spent_j(flown(path), wind) / CAPACITY_J < RESERVE + 0.005


def test_a_lap_that_outlasts_a_battery_is_carried_on_by_the_next(tmp_path):
    capacity_j = 65_000
    plan = changed(battery__capacity_j=capacity_j, camera__dwell_s=30, radio__rate_bps=0)
    plan = replace(plan, stations=plan.stations[:3], lanes=plan.lanes[:3], tours=plan.tours[:1])
    sorties = write_sorties(plan, tmp_path)
    assert [path.name for path in sorties] == ["drone_0.plan", "drone_0_battery_2.plan"]
    first, second = map(stations_flown, sorties)
    assert len(first) < 3 <= len(first + second)
    after = first + second + [list(sorties.values())[-1].next_station]
    assert after == round_and_round(ORDERS[0], len(after))
    assert all(spent_j(flown(path)) < (1 - RESERVE) * capacity_j for path in sorties)


def test_more_flights_carry_on_in_turn_with_full_batteries(tmp_path):
    paths = write_qgc(changed(battery__charge_shares=[0.5]), tmp_path, flights=4)
    flights = [stations_flown(path) for path in paths if path.name.startswith("drone_0")]
    assert (len(paths), len(flights)) == (2 * 4 + 2, 4)
    in_all = [station for flight in flights for station in flight]
    assert in_all == round_and_round(ORDERS[0], len(in_all))
    assert len(flights[1]) > 2 * len(flights[0])


@pytest.mark.parametrize("laps", [0.1, 2.5])
def test_a_set_duration_ends_the_tour_early_but_not_before_one_lap(tmp_path, laps):
    lap_s = next(iter(write_sorties(changed(), tmp_path).values())).lap_s
    path = write_qgc(changed(mission__duration_s=laps * lap_s), tmp_path)[0]
    assert len(stations_flown(path)) in ((3,) if laps < 1 else (7, 8))


def test_a_station_beyond_one_battery_is_named_and_nothing_is_written(tmp_path):
    with pytest.raises(
        InfeasibleError, match=r"wind of 5 m/s, drone 1 needs .* Wh to reach station 4"
    ) as refusal:
        write_qgc(changed(battery__capacity_j=62_000, wind__speed_m_s=5), tmp_path)
    finding = refusal.value.finding
    assert (finding.kind, finding.facts) == (Kind.BATTERY, {"drones": (1,), "station": 4})
    assert not list(tmp_path.iterdir())


def test_a_slower_lap_and_a_mission_too_long_for_many_boards_are_pointed_out(tmp_path, caplog):
    plan = changed(camera__dwell_s=0.5)
    many = replace(plan.stations[0], views=tuple(View(heading, -40) for heading in range(30, 160)))
    write_qgc(replace(plan, stations=(many, *plan.stations[1:])), tmp_path)
    slow, long, *others = (record.msg for record in caplog.records)
    assert slow.kind == Kind.REVISIT and "s for a lap, against the plan's" in slow.cause
    assert (long.kind, long.facts) == (Kind.AUTOPILOT, {"path": str(tmp_path / "drone_0.plan")})
    assert Kind.AUTOPILOT not in {finding.kind for finding in others}


@pytest.mark.slow
def test_mavsdk_reads_the_same_laps(tmp_path):
    paths = write_qgc(changed(), tmp_path)[:2]
    for path, imported in zip(paths, parsed_by_mavsdk(paths), strict=True):
        items = [
            (i.command, [i.param1, i.param2, i.param3, i.param4, i.x / 1e7, i.y / 1e7, i.z])
            for i in imported.mission_items
        ]
        stops, wanted = replay(items, jump_base=0), flown(path)[1:]
        assert np.array([(*s.point, s.hold_s) for s in stops]) == pytest.approx(
            np.array([(*s.point, s.hold_s) for s in wanted]), abs=0.02
        )
        assert visits(stops) == visits(wanted)

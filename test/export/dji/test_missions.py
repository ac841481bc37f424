"""DJI missions, read back by a reader of their own and replayed against the ground."""

import math
import os
import re
from dataclasses import replace
from itertools import combinations, cycle, groupby, islice, pairwise
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import CRS
from support.flight_rules import assert_flyable, heights_above, least_gap_m, samples
from support.landscapes import FIXED_CAMERA
from support.sample_plans import HOSTILE, for_aircraft, ridge_plan, sweep_plan, tour_plan, write_dji
from support.wpml_reader import Kmz, flying_s, leg, replay

from benchmarks.reference import brute_force_views
from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.export.dji.timing import ACCELERATION_M_S2
from drone_fleet_planner.records.plan import Plan, Station
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.georeference import Georeference
from drone_fleet_planner.terrain.ground import Ground

STOPS = "toPointAndStopWithDiscontinuityCurvature"
PAD = (300.0, 300.0, 100.0)
ABOVE_PAD = (300.0, 300.0, 135.0)


class Flight:
    """One file, in the plan's frame. The aircraft knows only the height of the ground that it starts from."""

    def __init__(self, plan, path):
        self.kmz, self.drone, self._ground = Kmz(path), int(re.search(r"\d+", path.stem)[0]), plan.ground
        self.route = self.kmz.flown()
        x, y = map(float, plan.ground.georeference.to_map(self.route[0].lat, self.route[0].lon))
        self.pad = (x, y, float(plan.ground.height_at(x, y)))
        self.path = [self.pad, *map(self.point, self.route)]
        self.hovers, self.time_s = replay(self.route)

    def point(self, waypoint):
        x, y = map(float, self._ground.georeference.to_map(waypoint.lat, waypoint.lon))
        return (x, y, self.pad[2] + waypoint.height_m)


def flights_of(plan, folder, flights=1):
    return [Flight(plan, path) for path in write_dji(plan, folder, flights)]


@pytest.fixture(scope="module", params=[tour_plan, sweep_plan])
def exported(request, tmp_path_factory):
    plan = for_aircraft(request.param(), battery__capacity_j=150_000, airframe__air_density_kg_m3=1.1)
    return plan, flights_of(plan, tmp_path_factory.mktemp("dji"), flights=2)


def one_lane(*corners, heights=None, origin=(500_000, 4_000_000), epsg=32611, views=(), **overrides):
    """A single drone over a plain at 100 m, whose lane is given from above its pad to its station."""
    ground = Ground.from_heights(np.full((61, 61), 100.0) if heights is None else heights, 10.0)
    placed = Georeference(CRS.from_epsg(epsg).to_wkt(), (1, 0, origin[0], 0, 1, origin[1]))
    plan = Plan(
        load_scenario(profile="field", overrides={**FIXED_CAMERA, "coverage.revisit_s": "least"}),
        (Station(0, Pose(*corners[-1]), views=views),),
        replace(ground, georeference=placed),
        launch_point=(270.0, 300.0, 100.0),
        lanes=((PAD, *corners),),
    )
    return for_aircraft(plan, **{"mission__duration_s": 400, **overrides})


def test_every_route_clears_the_ground_the_zone_and_the_other_drones(exported):
    plan, flights = exported
    assert {flight.drone for flight in flights} == {0, 1, 2}
    # A file rounds heights to a centimetre.
    rules = replace(plan.scenario.flight, min_agl_m=plan.scenario.flight.min_agl_m - 0.01)
    for flight in flights:
        pad = plan.lanes[plan.assignments[flight.drone].stations[0]][0]
        assert flight.pad == pytest.approx(pad, abs=0.01)
        assert flight.path[-1] == flight.path[1]
        assert_flyable(plan.ground, rules, flight.path, from_pad=True)
    for one, other in combinations(flights, 2):
        assert one.drone == other.drone or least_gap_m(one.path, [other.path]) > rules.separation_m - 0.02
    assert len({round(flight.pad[2], 1) for flight in flights}) > 1


def test_the_template_gives_the_route_that_is_flown(exported):
    def plain(route):
        return [
            (*w[:-1], [(name, [c.text for c in values.children]) for name, values in w.actions])
            for w in route
        ]

    for flight in exported[1]:
        assert plain(flight.kmz.rebuilt()) == plain(flight.route)
        configs = (flight.kmz.template.one("missionConfig"), flight.kmz.config)
        assert len({tuple((child.name, child.text) for child in config.children) for config in configs}) == 1


def test_every_value_is_within_what_an_aircraft_takes(exported):
    for flight in exported[1]:
        config, route = flight.kmz.config, flight.route
        assert (config["flyToWaylineMode"], config["finishAction"]) == ("safely", "goHome")
        assert config["takeOffSecurityHeight"] == route[0].height_m >= 30
        assert {waypoint.turn_mode for waypoint in route} == {STOPS}
        assert max(len(waypoint.actions) for waypoint in route) <= 15
        for start, end in pairwise(route):
            length_m = leg(start, end)[1]
            assert length_m > 0.5 and 1 <= start.speed_m_s <= 12
            assert -3.15 < start.speed_m_s * (end.height_m - start.height_m) / length_m < 4.15
        turns = [values for waypoint in route for name, values in waypoint.actions if name == "rotateYaw"]
        assert turns and all(-180 <= values["aircraftHeading"] <= 180 for values in turns)
        assert all(1 <= hover.time_s <= 30 for hover in flight.hovers)
        groups = [
            g["actionGroupId"] for m in flight.kmz.folder.all("Placemark") for g in m.all("actionGroup")
        ]
        assert groups == list(range(len(groups)))


def test_each_view_is_recorded_in_its_turn_and_the_next_battery_carries_on(exported):
    plan, flights = exported
    for drone, own in groupby(flights, key=lambda flight: flight.drone):
        taken = [(flight.point(hover.waypoint), hover) for flight in own for hover in flight.hovers]
        lap = [
            view for station in plan.assignments[drone].stations for view in plan.stations[station].view_poses
        ]
        assert len(taken) > 2 * len(lap)
        for (point, hover), view in zip(taken, cycle(lap)):
            assert math.dist(point, (view.x, view.y, view.z)) < 1.02
            assert (hover.heading_deg, hover.pitch_deg) == pytest.approx((view.heading_deg, view.pitch_deg))
            assert hover.is_recorded
        assert all(hover.time_s >= 3 for _, hover in islice(taken, len(taken) - 1))


def test_the_hovers_see_the_ground_that_the_plan_sees(exported):
    plan, flights = exported
    x, y = np.random.default_rng(0).uniform((100, 100), (1450, 1100), (300, 2)).T
    looks = {(f.point(h.waypoint), View(h.heading_deg, h.pitch_deg)) for f in flights for h in f.hovers}
    flown = np.any(
        [brute_force_views.sees(plan.ground, plan.scenario, p, [v], x, y, 60) for p, v in looks], 0
    )
    planned = np.any(
        [
            brute_force_views.sees(
                plan.ground, plan.scenario, v[:3], [View(v.heading_deg, v.pitch_deg)], x, y, 60
            )
            for v in plan.view_poses
        ],
        0,
    )
    assert 0.2 < planned.mean() < 0.95
    assert flown[planned].all() and flown.sum() <= planned.sum() + 3


def test_a_flight_uses_most_of_its_battery_and_lands_with_a_quarter(exported):
    # Momentum theory for 0.9 kg on four rotors of 12 cm, with the computer and the radio.
    hover_w = math.sqrt((0.9 * 9.8) ** 3 / (2 * 4 * math.pi * 0.12**2 * 1.1)) / 0.35 + 8
    for flight in exported[1]:
        path = [*flight.path, flight.pad]
        time_s = flight.time_s + flight.route[0].height_m * (1 / 4 + 1 / 3) + 20
        moving_j = sum(
            30 / 20 * math.dist(a, b) + 0.9 * 9.8 * max(b[2] - a[2], 0) / 0.5 for a, b in pairwise(path)
        )
        assert 0.55 < (hover_w * time_s + moving_j) / 150_000 < 0.75
        assert time_s < flight.kmz.folder["duration"]


def test_a_straight_return_from_anywhere_clears_the_ground(exported):
    plan, flights = exported
    for flight in flights:
        return_m = flight.pad[2] + flight.kmz.config["globalRTHHeight"]
        crosses_zone = False
        for x, y, z in samples(flight.path[1:], 150):
            way = [(x, y, max(z, return_m)), (*flight.pad[:2], max(z, return_m))]
            assert heights_above(plan.ground, way, 5).min() >= 30
            crosses_zone |= shapely.LineString(way).intersects(plan.ground.no_fly)
        if crosses_zone:
            actions = flight.kmz.config["exitOnRCLost"], flight.kmz.config["executeRCLostAction"]
            assert actions == ("goContinue", "landing")
    # Only a tour goes behind the zone.
    assert any(flight.kmz.config["executeRCLostAction"] == "landing" for flight in flights) == bool(
        plan.tours
    )


def pillar():
    """The pad is on a pillar 60 m high."""
    heights = np.full((61, 61), 40.0)
    heights[30, 30] = 100
    return heights


@pytest.mark.parametrize(
    ("plan", "actions"),
    [
        (one_lane(ABOVE_PAD, (500, 300, 200)), ("executeLostAction", "goBack")),
        (one_lane(ABOVE_PAD, (500, 300, 200), radio__range_m=150), ("goContinue", "goBack")),
        (
            one_lane(ABOVE_PAD, (400, 300, 135), (400, 400, 80), heights=pillar()),
            ("executeLostAction", "goBack"),
        ),
        (one_lane(ABOVE_PAD, (330, 300, 135), (335, 300, 105), heights=pillar()), ("goContinue", "landing")),
    ],
    ids=["clear", "out of reach", "low and far", "low and too near to climb"],
)
def test_a_lost_link_starts_a_return_only_where_that_is_clear_and_unforeseen(plan, actions, tmp_path):
    plan = replace(
        plan,
        scenario=replace(
            plan.scenario, radio=replace(plan.scenario.radio, terrain_blocks=False, relays=False)
        ),
    )
    (flight,) = flights_of(plan, tmp_path)
    assert (flight.kmz.config["exitOnRCLost"], flight.kmz.config["executeRCLostAction"]) == actions
    assert flight.path[-2] == pytest.approx(plan.lanes[0][2], abs=0.01)


def test_no_return_height_is_below_the_least_that_pilot_2_takes(tmp_path):
    (flight,) = flights_of(one_lane((300, 300, 108), (400, 300, 110), flight__min_agl_m=5), tmp_path)
    assert flight.kmz.config["globalRTHHeight"] == 20


def test_a_station_straight_above_its_pad_stares_from_its_own_column(tmp_path):
    (flight,) = flights_of(one_lane((300, 300, 200)), tmp_path)
    assert [waypoint.height_m for waypoint in flight.route] == [50, 100, 99, 100, 50]
    assert {waypoint.heading_mode for waypoint in flight.route} == {"fixed"}
    assert 360 < sum(hover.time_s for hover in flight.hovers) <= 400


def test_a_long_dwell_is_whole_and_a_fast_plan_is_slowed(tmp_path):
    settings = {"camera__max_pitch_deg": 0, "camera__dwell_s": 70, "flight__speed_m_s": 19}
    plan = one_lane(ABOVE_PAD, (550, 300, 140), views=(View(350, -20), View(190, -40)), **settings)
    (flight,) = flights_of(plan, tmp_path)
    dwells_s = [sum(h.time_s for h in own) for _, own in groupby(flight.hovers, key=lambda h: h.heading_deg)]
    assert len(dwells_s) == 4 and min(dwells_s) >= 70 and max(h.time_s for h in flight.hovers) <= 30
    assert max(waypoint.speed_m_s for waypoint in flight.route) == 15


def test_corners_that_are_too_close_are_dropped_unless_that_breaks_a_rule(tmp_path):
    plan = one_lane(ABOVE_PAD, (400, 300, 135), (400, 300.4, 135), (400, 400, 135), (400, 400.3, 135))
    (flight,) = flights_of(plan, tmp_path / "open")
    assert min(leg(*ends)[1] for ends in pairwise(flight.route)) > 0.5
    plan = one_lane(ABOVE_PAD, (400, 300, 135), (400.4, 300, 135), (400.4, 400, 135))
    walled = replace(plan, ground=replace(plan.ground, no_fly=shapely.box(350, 300.1, 400.3, 390)))
    with pytest.raises(InfeasibleError, match="enters a no-fly zone"):
        write_dji(walled, tmp_path / "walled")


@pytest.mark.parametrize(
    ("aircraft", "codes"),
    [("mavic-3t", (77, 1, 67)), ("matrice-30t", (67, 1, 53)), ("matrice-4t", (99, 1, 89))],
)
def test_each_aircraft_is_named_by_its_codes(aircraft, codes, tmp_path, caplog):
    plan = for_aircraft(one_lane(ABOVE_PAD, (500, 300, 200)), aircraft)
    (flight,) = flights_of(replace(plan, ground=replace(plan.ground, credit=HOSTILE)), tmp_path)
    names = ("droneInfo/droneEnumValue", "droneInfo/droneSubEnumValue", "payloadInfo/payloadEnumValue")
    assert tuple(flight.kmz.config[name] for name in names) == codes
    assert "</script><img" in flight.kmz.template["author"]
    assert ("other people's files" in caplog.text) == (aircraft == "matrice-4t")


@pytest.mark.parametrize(
    ("aircraft", "stored", "in_actions"),
    [
        ("mavic-3t", "visable,ir", []),
        ("matrice-30t", "wide,ir", ["wide,ir"]),
        ("matrice-4t", "visable,ir", ["visable,ir"]),
    ],
)
def test_both_cameras_are_recorded_under_the_names_that_the_aircraft_knows(
    aircraft, stored, in_actions, tmp_path
):
    (flight,) = flights_of(for_aircraft(one_lane(ABOVE_PAD, (500, 300, 200)), aircraft), tmp_path)
    assert flight.kmz.template["Folder/payloadParam/imageFormat"] == stored
    for _, values in (flight.route[0].actions[0], flight.route[-1].actions[-1]):
        assert [lenses.text for lenses in values.all("payloadLensIndex")] == in_actions


@pytest.mark.parametrize(("aircraft", "pans"), [("mavic-3t", 0), ("matrice-30t", 1), ("matrice-4t", 0)])
def test_a_gimbal_that_pans_is_turned_to_each_heading(aircraft, pans, tmp_path):
    views = (View(350, -20), View(100, -40))
    plan = one_lane(ABOVE_PAD, (550, 300, 140), views=views, camera__max_pitch_deg=0)
    (flight,) = flights_of(for_aircraft(plan, aircraft), tmp_path)
    aims = [
        values for waypoint in flight.route for name, values in waypoint.actions if name == "gimbalRotate"
    ]
    assert {(aim["gimbalHeadingYawBase"], aim["gimbalYawRotateEnable"]) for aim in aims} == {("north", pans)}
    assert [aim["gimbalYawRotateAngle"] for aim in aims] == [-10 * pans, 100 * pans] * (len(aims) // 2)


def test_a_route_is_named_without_the_characters_that_dji_refuses(tmp_path):
    names = [path.name for path in write_dji(for_aircraft(tour_plan()), tmp_path, flights=2)]
    assert names[:2] == ["drone-0.kmz", "drone-0-battery-2.kmz"]
    assert not set("".join(name.removesuffix(".kmz") for name in names)) & set('<>:"/|?*._\\')


def cliff():
    heights = np.full((61, 61), 100.0)
    heights[:, 50:] = 600
    return heights


def lifted(plan):
    return replace(plan, lanes=(((300, 300, 108), *plan.lanes[0][1:]),))


@pytest.mark.parametrize(
    ("plan", "cause", "kind"),
    [
        (for_aircraft(one_lane(ABOVE_PAD), None), "no named aircraft.*aircraft=mavic-3t", Kind.AUTOPILOT),
        (for_aircraft(one_lane(ABOVE_PAD), "x500"), "x500, which DJI Pilot 2 does not know", Kind.AUTOPILOT),
        (for_aircraft(one_lane(ABOVE_PAD), "mini-4-pro"), "DJI Fly", Kind.AUTOPILOT),
        (
            one_lane(ABOVE_PAD, views=(View(0, -100),), camera__min_pitch_deg=-120),
            "from -90° to 35°",
            Kind.CAMERA,
        ),
        (
            one_lane((300, 300, 700), (550, 300, 700), heights=cliff()),
            "return height of 532 m",
            Kind.AUTOPILOT,
        ),
        (one_lane((300, 300, 1700), flight__max_agl_m=2000), "height limit of 1605 m", Kind.AUTOPILOT),
        (one_lane(ABOVE_PAD, battery__capacity_j=5000), "battery.capacity_j", Kind.CANNOT_FLY),
        (one_lane(ABOVE_PAD, origin=(833_700, 10_000), epsg=32660), "180th meridian", Kind.AUTOPILOT),
        (lifted(one_lane(ABOVE_PAD)), "does not start on the ground", Kind.LAUNCH),
    ],
)
def test_what_cannot_be_flown_safely_is_refused_and_nothing_is_written(plan, cause, kind, tmp_path):
    with pytest.raises(InfeasibleError, match=cause) as refusal:
        write_dji(plan, tmp_path)
    assert refusal.value.finding.kind == kind
    assert not list(tmp_path.iterdir())


def test_a_route_with_too_many_waypoints_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("drone_fleet_planner.export.dji.waypoints.MOST_WAYPOINTS", 4)
    with pytest.raises(InfeasibleError, match="needs 5 waypoints"):
        write_dji(one_lane((300, 300, 200)), tmp_path)


@pytest.fixture
def sample():
    def read(name):
        path = Path(os.environ.get("DRONE_FLEET_DJI_SAMPLES", "absent")) / name
        if not path.is_file():
            pytest.skip(
                f"DRONE_FLEET_DJI_SAMPLES names no folder with {name}; docs/results.md says where it is"
            )
        return Kmz(path)

    return read


@pytest.mark.parametrize("name", ["waypoint_v3_test_file.kmz", "waypoint.kmz"])
def test_the_reader_finds_in_djis_own_files_the_lengths_that_they_state(sample, name):
    kmz = sample(name)
    assert sum(leg(*ends)[1] for ends in pairwise(kmz.flown())) == pytest.approx(
        kmz.folder["distance"], rel=0.005
    )
    assert np.allclose([w[:4] for w in kmz.rebuilt()], [w[:4] for w in kmz.flown()], rtol=1e-9)


def test_the_acceleration_gives_the_duration_of_djis_own_mission(sample):
    kmz = sample("waypoint_v3_test_file.kmz")
    time_s = sum(flying_s(*ends, ACCELERATION_M_S2) for ends in pairwise(kmz.flown()))
    assert time_s == pytest.approx(kmz.folder["duration"], rel=0.01)


def test_every_element_stands_where_djis_own_files_have_it(sample, tmp_path):
    theirs = [sample("waypoint_v3_test_file.kmz"), sample("waypoint.kmz")]
    ours = Kmz(write_dji(for_aircraft(ridge_plan(), mission__duration_s=60), tmp_path)[0])
    only_in_the_reference = {"aircraftPathMode", "hoverTime", "imageFormat", "payloadLensIndex"}
    for part in ("template", "executable"):
        known = set().union(*(getattr(kmz, part).paths() for kmz in theirs))
        assert {path.split("/")[-1] for path in getattr(ours, part).paths() - known} <= only_in_the_reference

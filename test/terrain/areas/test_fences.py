"""Shapes to stay inside, to stay out of and to survey."""

import json
import math

import pytest
from support.area_files import (
    ASIDE,
    BIG,
    MIDDLE,
    PROBES,
    SMALL,
    banned,
    collection,
    feature,
    holds,
    line,
    places,
    point,
    polygon,
    qgc,
)
from support.terrain_files import finding, load, refusal, ring

from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.areas.description import describe_area


def dji(kind, geometry, **properties):
    return {**feature(geometry, **{"radius": 0, "enable": True, **properties}), "geofence_type": kind}


NFZ = dji("nfz", point(places((0, 0))[0]), subType="Circle", radius=400)


@pytest.mark.parametrize("is_no_fly_too", [False, True])
def test_a_dji_flight_area(terrain, write, is_no_fly_too):
    path = write(collection(dji("dfence", polygon(BIG)), NFZ))
    ground = load(terrain, {"area.file": path, "area.no_fly": [path] * is_no_fly_too})
    assert ground.area.area == pytest.approx(1200**2 - math.pi * 400**2, rel=0.002)
    assert holds(ground, ground.no_fly, *PROBES) == [False, True, True, True]


def test_any_of_several_dji_flight_areas_may_be_flown_in(terrain, write):
    path = write(collection(dji("dfence", polygon(SMALL)), dji("dfence", polygon(ASIDE))))
    assert banned(terrain, path, *PROBES) == [True, True, False, False]


@pytest.mark.parametrize(
    ("inside", "outside"),
    [
        ({"inclusion": True}, {"inclusion": False}),
        ({"IS_INCLUSION": 1}, {"exclusion": "yes"}),
        ({"type": "Inclusion zone"}, {"type": "exclusion"}),
        ({"fence_type": "keep-in"}, {"kind": "no_fly"}),
    ],
    ids=str,
)
@pytest.mark.parametrize("drawn", [polygon, line])
def test_fences_by_their_attributes(terrain, write, inside, outside, drawn):
    path = write(collection(feature(drawn(BIG), **inside), feature(drawn(SMALL), buffer_m=150, **outside)))
    assert banned(terrain, path, *PROBES) == [False, True, True, True]
    ground = load(terrain, {"area.file": path})
    assert holds(ground, ground.no_fly, *PROBES) == [False, True, True, False]


@pytest.mark.parametrize(
    ("shape", "field"),
    [
        (dji("noland", polygon(SMALL)), "geofence_type"),
        (dji("dfence", polygon(BIG), enable=False), "enable"),
        (feature(polygon(BIG), inclusion="partly"), "inclusion"),
        (feature(polygon(BIG), inclusion=True, type="exclusion"), "type"),
        (feature(polygon(BIG), inclusion=True, max_altitude=60), "max_altitude"),
        (feature(polygon(BIG), inclusion=True, buffer_m=60), "buffer_m"),
    ],
    ids=range(6),
)
def test_a_fence_in_doubt_is_refused_by_name(terrain, write, shape, field):
    path = write(collection(NFZ, shape))
    found = finding(terrain, {"area.no_fly": path})
    assert f"'{field}'" in found.cause and found.kind is Kind.AMBIGUOUS and found.facts["path"] == str(path)


def test_inclusions_that_leave_nowhere_to_fly_are_named(terrain, write):
    both = write(qgc([(SMALL, True), (ASIDE, True)]))
    assert "2 inclusion fences in" in (message := refusal(terrain, {"area.no_fly": both}))
    assert "do not overlap" in message
    apart = [write(qgc([(corners, True)]), name) for corners, name in ((SMALL, "a.plan"), (ASIDE, "b.plan"))]
    assert "b.plan do not overlap" in refusal(terrain, {"area.no_fly": apart})
    away = write(qgc([(ring(9000, 0, 9500, 500), True)]))
    assert "is off the terrain" in refusal(terrain, {"area.no_fly": away})


def test_a_file_of_exclusions_is_no_area_but_is_described(terrain, write):
    path = write(collection(NFZ))
    assert "area.no_fly" in finding(terrain, {"area.file": path}).settings
    assert dict(describe_area(str(path), load_scenario()))["Banned"] == "from the ground up"


def mission(item, *fences):
    return json.dumps({**json.loads(qgc(fences)), "mission": {"items": [{"command": 22}, item]}})


SURVEY = {"type": "ComplexItem", "complexItemType": "survey", "polygon": [at[::-1] for at in MIDDLE[:-1]]}


def test_a_survey_is_the_area_and_never_a_zone(terrain, write):
    path = write(mission(SURVEY))
    assert load(terrain, {"area.file": path}).area.area == pytest.approx(800**2, rel=0.001)
    assert "no geofence" in refusal(terrain, {"area.no_fly": path})
    path = write(mission(SURVEY, (BIG, True), (SMALL, False)))
    ground = load(terrain, {"area.file": path, "area.no_fly": path})
    assert ground.area.area == pytest.approx(800**2 - 400**2, rel=0.001)
    assert holds(ground, ground.no_fly, *PROBES) == [False, False, True, True]


def test_a_corridor_scan_is_an_area(terrain, write):
    points = [at[::-1] for at in places((-500, 0), (500, 0))]
    path = write(mission({"complexItemType": "CorridorScan", "CorridorWidth": 40, "polyline": points}))
    area_m2 = 1000 * 40 + math.pi * 20**2
    assert load(terrain, {"area.file": path}).area.area == pytest.approx(area_m2, rel=0.01)

"""Ordinary files that were once misread, from the reference data. All lie round one centre."""

import math

import numpy as np
import pytest
import shapely
from support.terrain_files import lat_lon, load, refusal


@pytest.fixture
def case(reference_data, monkeypatch):
    def enter(name):
        if not (reference_data / "inputs" / name).is_dir():
            pytest.skip(f"the reference data has no inputs/{name}")
        monkeypatch.chdir(reference_data / "inputs" / name)

    return enter


def with_zones(name, radius_m=None):
    return {"area.file": "area.geojson", "area.no_fly": name, "area.no_fly_radius_m": radius_m}


def test_a_tfr_beside_a_kml(case):
    case("nofly-folder-drops-files")
    assert "detail_0_0001.xml" in refusal("jacksboro", with_zones("zones"))


@pytest.mark.parametrize("no_fly", [[], ["geofence.json"]])
def test_a_dji_flight_area(case, no_fly):
    case("dji-flight-area")
    ground = load("jacksboro", {"area.file": "geofence.json", "area.no_fly": no_fly})
    assert ground.area.area == pytest.approx(0.497e6, abs=1000)
    x, y = ground.georeference.to_map(*lat_lon([0, 399, 402, 498, 502], 0, (36.59, -84.25)))
    assert shapely.contains_xy(ground.no_fly, x, y).tolist() == [True, True, False, False, True]


def test_a_cable_drawn_up_and_back(case):
    case("nofly-radius-lost-on-loop")
    assert load("jacksboro", with_zones("cables.kml", 150)).no_fly.area == pytest.approx(0.504e6, rel=0.002)


def test_a_point_with_a_buffer(case):
    case("nofly-point-buffer")
    ground = load("jacksboro", with_zones("zones.geojson"))
    assert ground.no_fly.area == pytest.approx(math.pi * 450**2, rel=0.002)


def test_an_open_aip_floor(case):
    case("openaip-floor")
    ground = load("jacksboro", with_zones("airspace.geojson"))
    assert [ceiling.height_m for ceiling in ground.ceilings] == [pytest.approx(1676.4)]
    assert ground.no_fly.is_empty


def test_a_resampled_void_marker(case):
    case("resampled-void-marker")
    heights_m = load("dem.tif").heights_m
    assert (np.nanmin(heights_m), np.nanmax(heights_m)) == pytest.approx((485, 635), abs=1)


def test_a_survey(case):
    case("qgc-survey-polygon")
    assert load("jacksboro", {"area.file": "survey.plan"}).area.area == pytest.approx(1e6, abs=500)


def test_two_inclusions(case):
    case("fence-two-inclusions")
    assert "do not overlap" in refusal("jacksboro", {"area.file": "fence.plan", "area.no_fly": "fence.plan"})

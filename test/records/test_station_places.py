from dataclasses import replace

import pytest
from support.landscapes import flat

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.records.station_csv import read_station_list
from drone_fleet_planner.terrain.frame import frame_at, local_crs, moved_to

GROUND = replace(flat(1000, 1000), georeference=moved_to(frame_at(local_crs(36.6, -84.25), 0, 0), -300, -400))


def read(tmp_path, text, ground=GROUND):
    (tmp_path / "s.csv").write_text(text, "utf-8")
    return read_station_list(tmp_path / "s.csv", ground=ground).stations


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,alt_agl_m\n36.6,-84.25,80",
        "Latitude;Longitude;Alt AMSL (m)\n36,6;-84,25;180",
        "lon,lat,z\n84°15'00\"W,36°36'00\"N,180",
        "id,USNG,alt_agl_m,alt_amsl_m\n1,16S GF 45987 54021,80,180",
        "lat,lon,z\n3.66000E+01,-8.42500E+01,1.80000E+02",
        "lat;lon;z\n3,66000E+01;-8,42500E+01;1,80000E+02",
        "place,z\n3.66e1 -8.425e1,180",
        'place,z\n"36.6N, 84.25W",180',
        "x,y,z,lat,lon,alt_agl_m\n300,400,180,36.6N,84.25W,5",
    ],
)
def test_a_station_by_its_place(tmp_path, text):
    (station,) = read(tmp_path, text)
    assert station.pose.point == pytest.approx((300, 400, 180), abs=1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lat,lon,alt\n36.6,-84.25,80", "must name its datum"),
        ("lat,lon,z\n-84.25,36.6,180", "latitude comes first"),
        ("lat,lon,z\n36.6N,84.25N,180", "line 2 .* 36.6N 84.25W"),
        ("place,z\nthe barn,180", "'the barn', .* Write a place as"),
        ("lat,lon,alt_agl_m,alt_amsl_m\n36.6,-84.25,80,150", "30 m apart"),
        ("lat,lon,mgrs,z\n36.601,-84.25,16SGF4598754021,180", "two places"),
    ],
)
def test_a_place_in_doubt_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_places_need_a_terrain(tmp_path):
    with pytest.raises(InputError) as caught:
        read(tmp_path, "lat,lon,z\n36.6,-84.25,180", None)
    found = caught.value.finding
    assert (found.kind, found.settings) == (Kind.OFF_TERRAIN, {"terrain.source": None})
    assert found.facts == {"path": str(tmp_path / "s.csv"), "line": 2}

"""A radius, a buffer or a width makes a zone larger, or the file is refused. Areas are from closed forms."""

import math

import numpy as np
import pytest
from support.area_files import (
    BIG,
    SMALL,
    collection,
    feature,
    gpx,
    kml,
    kml_points,
    kml_polygon,
    line,
    places,
    point,
    polygon,
)
from support.terrain_files import finding, load, refusal, ring

MIDDLE_POINT = places((0, 0))[0]
HUT = ring(-50, -50, 50, 50)
CABLE = places((-500, 0), (500, 0))
ROUND = places(*((300 * math.sin(a), 300 * math.cos(a)) for a in np.linspace(0, 2 * math.pi, 65)))


def widened_m2(width_m, height_m, by_m):
    """The area within `by_m` of a rectangle."""
    return pytest.approx(width_m * height_m + 2 * by_m * (width_m + height_m) + math.pi * by_m**2, rel=0.01)


@pytest.fixture
def banned_m2(terrain, write):
    def area(text, radius_m=None):
        return load(terrain, {"area.no_fly": write(text), "area.no_fly_radius_m": radius_m}).no_fly.area

    return area


@pytest.mark.parametrize(
    "table",
    [
        {"Bufferzone": "450 m"},
        {"buffer_m": 450},
        {"Buffer area": "４５０ m."},
        {"buffer": 0.45, "distance_unit": "km"},
        {"BUFF_DIST": 450},
        {"buffer": 0.45, "buffer_units": "km"},
        {"buffer": {"value": 0.243, "unit": "NM"}},
        {"rules": {"standoff_ft": 1476}},
        {"safety_radius_m": 450},
        {"diameter": "900 m"},
        {"radius_m": 400, "buffer": "50 m"},
        {"inner_radius_m": 100, "outer_radius_m": 450},
    ],
    ids=str,
)
def test_a_point_with_a_size_is_no_label(banned_m2, table):
    text = collection(feature(polygon(HUT), Bufferzone=None), feature(point(MIDDLE_POINT), **table))
    assert banned_m2(text) == widened_m2(0, 0, 450)


@pytest.mark.parametrize(
    "text",
    [
        collection(feature(polygon(SMALL), buffer="100 m")),
        collection(feature(polygon(SMALL[:-1]), radius_m=100)),
        collection(feature(line(SMALL), setback_m=100)),
        collection(feature(line(SMALL[:3]), width_m=200), feature(line(SMALL[2:]), width_m=200)),
        collection({**feature(polygon(SMALL)), "buffer_m": 100}),
        collection(feature(polygon(SMALL, buffer_m=100))),
        kml(kml_polygon(SMALL) + "<ExtendedData><my:buffer>100 m</my:buffer></ExtendedData>"),
        kml(
            "<description><![CDATA[<table><tr><td>Buffer (m)</td>\n<td>100</td></tr></table>]]></description>"
            + kml_polygon(SMALL)
        ),
        kml("<description><![CDATA[Owner: us<br>Buffer: 100 m]]></description>" + kml_polygon(SMALL)),
        gpx(SMALL).replace("<trk>", "<trk><desc>buffer = 100 m</desc>"),
    ],
    ids=range(10),
)
def test_an_outline_with_a_buffer_grows(banned_m2, text):
    assert banned_m2(text) == widened_m2(400, 400, 100)


@pytest.mark.parametrize("table", [{"width": "200 m"}, {"corridor_width_m": 200}, {"half_width_m": 100}])
def test_a_line_with_a_width_is_a_corridor(banned_m2, table):
    assert banned_m2(collection(feature(line(CABLE), **table))) == widened_m2(1000, 0, 100)


def test_a_polygon_that_encloses_nothing_keeps_its_radius(banned_m2):
    text = collection(feature(polygon(HUT)), feature(polygon(CABLE), radius_m=100))
    assert banned_m2(text) == widened_m2(1000, 0, 100)


def test_the_setting_holds_for_every_line_and_point(banned_m2):
    up_and_back = places((-500, -4), (0, -4), (500, -4), (500, 4), (0, 4), (-500, 4))
    for lines in ([up_and_back], [up_and_back[:4], up_and_back[3:]]):
        text = kml(*(f"<LineString>{kml_points(points)}</LineString>" for points in lines))
        assert banned_m2(text, 150) == widened_m2(1000, 8, 150)
    assert banned_m2(collection(feature(polygon(CABLE))), 150) == widened_m2(1000, 0, 150)
    assert banned_m2(collection(feature(line(CABLE), width="3 m")), 150) == widened_m2(1000, 0, 150)
    assert banned_m2(collection(feature(line(CABLE), buffer="200 m")), 150) == widened_m2(1000, 0, 200)
    assert banned_m2(collection(feature(polygon(SMALL))), 150) == widened_m2(400, 400, 0)


@pytest.mark.parametrize(
    ("shape", "field"),
    [
        (feature(polygon(SMALL), buffer=3), "buffer"),
        (feature(polygon(SMALL), buffer="2 furlongs"), "buffer"),
        (feature(polygon(SMALL), buffer_yd=300), "buffer_yd"),
        (feature(polygon(SMALL), buffer="half a mile"), "buffer"),
        (feature(polygon(SMALL), rules={"buffer": 3}), "rules.buffer"),
        (feature(line(SMALL), radius=3), "radius"),
        (feature(line(CABLE), width=30), "width"),
        (feature(point(), schutzabstand="450 m"), "schutzabstand"),
        (feature(point(), range=450), "range"),
        (feature(point(), description="Helipad. Keep a radius of 0.5 NM."), "description"),
    ],
    ids=range(10),
)
@pytest.mark.parametrize("radius_m", [None, 20])
def test_a_size_in_doubt_is_refused_by_name(terrain, write, shape, field, radius_m):
    path = write(collection(feature(polygon(BIG)), shape))
    found = finding(terrain, {"area.no_fly": path, "area.no_fly_radius_m": radius_m})
    assert f"'{field}'" in found.cause and found.facts == {"path": str(path), "field": field}


@pytest.mark.parametrize("shape", [polygon(HUT), line(CABLE)], ids=["polygon", "line"])
@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("safety_distance", "450 m"),
        ("min_distance_m", 450),
        ("abstand", "450 m"),
        ("description", "Keep a buffer of 450 m from this site"),
    ],
)
def test_a_distance_to_keep_is_never_passed_over(terrain, write, shape, field, value):
    zones = write(collection(feature(shape, **{field: value})))
    assert f"'{field}' may be a distance" in refusal(
        terrain, {"area.no_fly": zones, "area.no_fly_radius_m": 50}
    )


def test_what_only_describes_a_shape_changes_nothing(banned_m2):
    for shapes in (
        [feature(polygon(SMALL), width="400 m", radius=0, buffer="none", Bufferzone="yes", buffer_id=7)],
        [feature(polygon(SMALL), BUFF_DIST=100, ORIG_FID=1)],
        [feature(polygon(SMALL), clearance_phone=5550100, description="Clearance: call 121.5")],
        [feature(line(SMALL), width=2, style={"radius": 6}, **{"stroke-width": 14})],
        [feature(polygon(SMALL)), feature(point(MIDDLE_POINT), height="90 m", name="Mast, 90 m")],
    ):
        assert banned_m2(collection(*shapes)) == widened_m2(400, 400, 0)
    for radius in ("300 m", 0.3):
        assert banned_m2(collection(feature(polygon(ROUND), radius=radius))) == widened_m2(0, 0, 300)


def test_a_buffer_does_not_change_an_area(terrain, write):
    text = collection(feature(polygon(SMALL), buffer=3), feature(line(CABLE), width_m=200))
    assert load(terrain, {"area.file": write(text)}).area.area == widened_m2(400, 400, 0)

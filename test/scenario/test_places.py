import pytest
from pyproj import Geod
from support.fleets import plan_at
from support.terrain_files import refusal

from drone_fleet_planner.app.request import parse_assignments, split_assignments
from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.scenario.grids import grid_reference
from drone_fleet_planner.scenario.loading import load_scenario


def metres_off(text, lat, lon):
    found = load_scenario(overrides={"launch.point": text}).launch.point
    return Geod(ellps="WGS84").inv(found[1], found[0], lon, lat)[2]


@pytest.mark.parametrize(
    "text",
    [
        "36.6N 84.25W",
        "36.6° n, 84.25° w",
        "N36.6 W84.25",
        "84.25W 36.6N",
        "36,6N 84,25W",
        "36.6N84.25W",
        "36.6°, -84.25°",
        "36.6° −84.25°",
        "36°36'00\"N 84°15'00\"W",
        "36° 36′ 00″ N, 84° 15′ 00″ W",
        "36º36’00’’N 84º15’00’’W",
        "36°36' -84°15'",
        "N 36 36.000 W 084 15.000",
        "N36°36.000' W84°15.000'",
        "36 36.0, -84 15.0",
        "36:36:00 N 084:15:00 W",
        "36-36-00.0N / 084-15-00.0W",
        "363600N 0841500W",
        "3636N08415W",
        "(36.6N, 84.25W)",
        "36°36’00”N 84°15’00”W",
        ["36.6N", "84.25W"],
        "3.66E+01, -8.425E+01",
        "3.66E+01N 8.425E+01W",
        "3.66e1°, -8425e-2°",
        "3,66E+01; -84°15'",
        ["3.66E+01N", "84.25W"],
    ],
    ids=str,
)
def test_degrees(text):
    assert metres_off(text, 36.6, -84.25) < 0.01


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850", "cp932", "gbk", "euc_kr"])
def test_a_degree_sign_in_any_code_page(tmp_path, encoding):
    (tmp_path / "s.yaml").write_bytes("launch.point: 36°36'N 84°15'W".encode(encoding))
    assert load_scenario(tmp_path / "s.yaml").launch.point == pytest.approx((36.6, -84.25))


@pytest.mark.parametrize("text", ["N46.5E8", "8E46.5N", "8E46°30'N", "4.65E+01N 8E+00E", "46.5°,8E+00"])
def test_an_exponent_is_told_from_the_east(text):
    assert metres_off(text, 46.5, 8) < 0.01


def test_a_sign_holds_for_the_minutes_and_seconds_too():
    assert metres_off("-0°30'36\", -0°06'", -0.51, -0.1) < 0.01


# The references were converted with GEOTRANS, through the package `mgrs`.
@pytest.mark.parametrize(
    ("text", "lat", "lon"),
    [
        ("16S GF 45987 54021", 36.6, -84.25),
        ("usng 16sgf4598754021", 36.6, -84.25),
        ("56H LH 34900 52288", -33.8568, 151.2153),
        ("32VKN9723000510", 60.39, 5.32),
        ("33X WG 14813 83004", 78.22, 15.65),
        ("17M QV 78276 99988", -0.0001, -78.5),
        ("16S 745987 4054021", 36.6, -84.25),
        ("UTM zone 16N 0745987mE, 4054021mN", 36.6, -84.25),
        ("16S 7.45987E+05 4.054021E+06", 36.6, -84.25),
        ("56H 334900E 6252288N", -33.8568, 151.2153),
        ("56S 334900 6252288", -33.8568, 151.2153),
        ("54S 510089 9800248", -1.807211, 141.090712),
        ("19 south 372300 4108226", -53.16, -70.91),
    ],
)
def test_grids(text, lat, lon):
    assert metres_off(text, lat, lon) < 1.5


@pytest.mark.parametrize(
    ("lat", "lon", "reference"),
    [
        (45, 5.99999, "31T GK 36445 87329"),  # either side of a zone's edge
        (45, 6.00001, "32T KQ 63554 87329"),
        (39.99999, -84.25, "16S GK 34755 31378"),  # of a band's
        (40.00001, -84.25, "16T GK 34754 31381"),
        (-16.8, 179.99999, "60K ZG 19787 40148"),  # and of the date line
        (-16.8, -179.99999, "1K AB 80212 40148"),
        (60, 2.99999, "31V DG 99999 51411"),  # Norway
        (60, 3.00001, "32V JM 65640 66593"),
        (64.00001, 5, "31W EL 97812 98549"),
        (79, 8.99999, "31X FH 27589 76538"),  # Svalbard
        (79, 9.00001, "33X UH 72410 76538"),
        (80, 21.00001, "35X LJ 83885 87578"),
        (80, 33.00001, "37X CJ 83885 87578"),
        (83.99, -30, "26X MU 64947 27890"),  # the ends of the grid
        (-79.99, 166, "58C ES 19403 19363"),
    ],
)
def test_grid_references_agree_with_geotrans_both_ways(lat, lon, reference):
    assert grid_reference(lat, lon) == reference
    assert metres_off(reference, lat, lon) < 0.75


def test_a_short_grid_reference_is_the_middle_of_its_square():
    assert (
        metres_off(
            "16S GF 459 540", *load_scenario(overrides={"launch.point": "16S 745950 4054050"}).launch.point
        )
        < 0.01
    )


@pytest.mark.parametrize(
    "text",
    [
        "Knoxville",
        "36.6N",
        "36.6N 84.25N",
        "36.6N -84.25W",
        "36.6 84.25W",
        "96.6N 84.25W",
        "36°60'N 84°15'W",
        "36.5°30'N 84°15'W",
        "36.6N 84.25O",
        "36 36 84 15",
        "3.66E+02N 84.25W",
        "16 745987 4054021",
        "16T 745987 4054021",
        "16S 4054021 745987",
        "16N 500000 9900000",
        "61S 745987 4054021",
        "16S GF 45987 5402",
        "16S JF 45987 54021",
        "16S GR 45987 54021",
        "GF 45987 54021",
    ],
)
def test_anything_else_is_refused_with_an_example(text):
    with pytest.raises(InputError, match=r"launch\.point: .* 36\.6N 84\.25W"):
        load_scenario(overrides={"launch.point": text})


def test_in_a_scenario_file(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "terrain:\n  origin: 36°36'00\"N 84°15'00\"W\narea:\n  centre: [36°36'N, 84°15'W]\n  size_m: 100\n",
        "utf-8",
    )
    scenario = load_scenario(tmp_path / "s.yaml")
    assert scenario.terrain.origin == scenario.area.centre == (36.6, -84.25)
    (tmp_path / "s.yaml").write_text(
        "terrain:\n  origin: [3.66E+01, -8.425E+01]\nlaunch:\n  point: 3.66E+01 N, 8.425E+01 W\n"
    )
    scenario = load_scenario(tmp_path / "s.yaml")
    assert scenario.terrain.origin == scenario.launch.point == (36.6, -84.25)


@pytest.mark.parametrize(
    "place", ["36.6N 84.25W", "'36.6N 84.25W'", "36°36'00\"N 84°15'00\"W", "\"36°36'N 84°15'W\""]
)
def test_in_one_launch_argument_with_other_settings(place):
    given = parse_assignments(split_assignments(f"name='a b' area.centre={place} area.size_m=100"))
    scenario = load_scenario(overrides=given)
    assert (scenario.name, scenario.area.centre, scenario.area.size_m) == ("a b", (36.6, -84.25), (100,))


def test_a_place_on_the_earth_is_never_taken_for_x_and_y():
    assert "no georeference" in refusal("mountain", {"area.centre": "46.5N 8.25E", "area.size_m": 50})
    with pytest.raises(InputError) as caught:
        plan_at([(0, 0, 100)], profile="field", launch__point="46.5N 8.25E")
    assert "terrain.source" in caught.value.finding.settings

import numpy as np
import pytest
from pyproj import CRS
from support.terrain_files import (
    LAT,
    LON,
    UTM,
    ascii_grid,
    assert_is_the_hillside,
    grid_in,
    lat_lon_of,
    load,
    refusal,
    said,
)

HEIGHTS = np.array([[1200.5, 1201, 1202.25, 1203], [1204, 1205, 1206, 1207.5], [1208, 1209, 1210, 1211]])
GRID = ascii_grid(HEIGHTS, cell=12.5)
POINTS = [(500_000.5 + 12.5 * j, 4e6 - 12.5 * i, HEIGHTS[i, j]) for i in range(3) for j in range(4)]


def xyz(pattern="{0} {1} {2}", points=POINTS):
    return "".join(pattern.format(*point) + "\n" for point in points)


SPELLINGS = {
    "plain.asc": GRID.encode(),
    "windows.asc": GRID.upper().replace("\n", "\r\n").encode("utf-8-sig"),
    "wide.txt": GRID.encode("utf-16"),
    "commas.asc": GRID.replace(".", ",").replace(" ", "\t").encode(),
    "wrapped.asc": GRID.replace(".00 ", "\n").replace("llcorner", "llcenter").rstrip().encode(),
    "plain.xyz": xyz().encode(),
    "shuffled.xyz": xyz(points=POINTS[1::2] + POINTS[::2]).encode("utf-16"),
    "sheet.csv": ("Survey 2024\n\nX;Y;Z\n" + xyz("{0};{1};{2}").replace(".", ",") + ";;\n").encode(
        "utf-8-sig"
    ),
    "named.csv": ('id,"Elevation (m)",Northing,Easting\n' + xyz('7,"{2}",{1},{0}')).encode(),
    "grouped.tsv": xyz("{0:,}\t{1:,}\t{2:,}").encode(),
    "quoted.csv": xyz('"{0:,}","{1:,}","{2:,}"').encode(),
    "remarks.xyz": ("# x, y, z\n" + xyz("{0} {1} {2} # checked").replace(".", ",")).encode(),
    "notes.csv": ("x,y,z,note\n" + xyz('{0},{1},{2},"peg #3"') + "# the end\n").encode(),
    "points.asc": ("# made by hand\n" + xyz("{0}, {1}, {2}")).encode(),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_ground(tmp_path, name):
    (tmp_path / name).write_bytes(SPELLINGS[name])
    ground = load(tmp_path / name)
    assert np.array_equal(ground.heights_m, HEIGHTS[::-1])
    assert ground.grid_to_map == pytest.approx((12.5, 0, 0, 0, 12.5, 0))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.asc", GRID.replace("1205.00", "12O5"), "Row 2"),
        ("a.asc", GRID.replace("1205.00 ", ""), "has 11 values"),
        ("a.asc", GRID + "7\n", "has 13 values"),
        ("a.asc", GRID.replace("cellsize 12.5\n", ""), "no cellsize"),
        ("a.asc", GRID.replace("nrows 3", "nrows 3000000000"), "too short"),
        ("a.xyz", xyz().replace("1205.0", "high"), "line 6"),
        ("a.xyz", xyz().replace(" 1205.0", ""), "line 6"),
        ("a.csv", "x,y,z,note\n" + xyz("{0},{1},{2},a").replace("1208.0,", '1208.0,"'), "line 10"),
        ("a.xyz", xyz() + "500000.5 4000000 7\n", "two heights"),
        ("a.xyz", xyz(points=np.random.default_rng(0).random((50, 3)) * 1000), "regular grid"),
        ("a.xyz", xyz("{0:.0f}\t{1:.0f}\t{2:,.0f}"), "could be"),
        ("a.csv", "x,y,z\n" + xyz("{0},{1},{2}").replace(".", ","), "semicolons"),
    ],
)
def test_damage_is_named(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    assert words in refusal(tmp_path / name)


@pytest.mark.parametrize(
    ("prj", "unit_m"),
    [
        (CRS(UTM).to_wkt("WKT1_ESRI"), 1),
        (
            "Projection UTM\nZone 10\nDatum WGS84\nSpheroid WGS84\nUnits METERS\nZunits FEET\nParameters\n",
            0.3048,
        ),
    ],
)
def test_a_window_of_a_grid_with_a_prj(tmp_path, monkeypatch, prj, unit_m):
    monkeypatch.setattr("drone_fleet_planner.terrain.readers.ascii_grid._CHUNK_CHARACTERS", 997)
    heights, corner = grid_in()
    (tmp_path / "a.asc").write_text(ascii_grid(heights / unit_m, corner.c, corner.f - 121 * 20, 20))
    (tmp_path / "a.prj").write_text(prj)
    ground = load(tmp_path / "a.asc", {"area.centre": (LAT, LON), "area.size_m": 1000, "camera.px_per_m": 10})
    assert_is_the_hillside(ground, reach_m=500)
    assert max(ground.heights_m.shape) < 90


def test_rounded_degrees_under_a_header_with_the_latitude_first(tmp_path):
    heights, corner = grid_in("EPSG:4326", (1 / 3600, -1 / 3600), (81, 81))
    row, column = np.indices(heights.shape) + 0.5
    points = np.stack([corner.f - row / 3600, corner.c + column / 3600, heights / 0.3048], axis=-1).reshape(
        -1, 3
    )
    (tmp_path / "a.csv").write_text("lat,lon,elevation_ft\n" + xyz("{0:.6f},{1:.6f},{2:.1f}", points))
    assert_is_the_hillside(load(tmp_path / "a.csv"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.asc", ascii_grid(HEIGHTS, more="NODATA_value 1205\n")),
        ("a.asc", GRID.replace("1205.00", "nan")),
        ("a.xyz", xyz(points=POINTS[:5] + POINTS[6:])),
        ("a.csv", xyz("{0},{1},{2}").replace("1205.0", "")),
    ],
)
def test_voids(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert np.argwhere(np.isnan(load(tmp_path / name, fill_voids_m=0).heights_m)).tolist() == [[1, 1]]


def table(header, *columns):
    return (
        header
        + "\n"
        + xyz(",".join(f"{{{index}}}" for index in range(len(columns))), zip(*columns, strict=True))
    )


@pytest.mark.parametrize(
    "spell",
    [
        str.encode,
        lambda text: text.upper().replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("cp1252"),
    ],
)
@pytest.mark.parametrize(
    ("header", "z_unit_m"),
    [
        ("lat,lon,ele", 1),
        ("Latitude (°N),Longitude (°E),SRTM", 1),
        ("gps_lat,gps_lng,Altitude [ft MSL]", 0.3048),
        ("X (lat),Y (lon),Z", 1),
        ("Breite,Länge,Höhe", 1),
        ("latitude,longitude,topo\ndegrees_north,degrees_east,feet", 0.3048),
        ("# Vertical units: US survey feet\nPOINT_Y,POINT_X,POINT_Z", 0.3048),
    ],
)
def test_titles_say_which_column_is_which(tmp_path, header, z_unit_m, spell):
    heights, corner = grid_in("EPSG:4326", (0.0004, -0.0003), (31, 31))
    lat, lon = lat_lon_of(corner, heights.shape, "EPSG:4326")
    (tmp_path / "a.csv").write_bytes(
        spell(table(header, lat.flat, lon.flat, heights.flat / np.array(z_unit_m)))
    )
    assert_is_the_hillside(load(tmp_path / "a.csv"), reach_m=400, tolerance_m=1)


@pytest.mark.parametrize(
    "header",
    ["Easting (ft),Northing (ft),Elevation (ft)", "x_ft y_ft z_ft", "E [US ft]\tN [US ft]\tH [US ft]"],
)
def test_titles_give_the_unit_across(tmp_path, header):
    (tmp_path / "a.csv").write_text(f"{header}\n{xyz()}")
    ground = load(tmp_path / "a.csv")
    assert ground.cell_m == pytest.approx((3.81, 3.81), rel=1e-5)
    assert ground.heights_m == pytest.approx(HEIGHTS[::-1] * 0.3048, rel=1e-5)


def test_a_unit_in_a_title_that_the_crs_contradicts(tmp_path):
    heights, corner = grid_in(shape=(31, 31))
    row, column = np.indices(heights.shape).reshape(2, -1) + 0.5
    x_ft, y_ft = (corner.c + 20 * column) / 0.3048, (corner.f - 20 * row) / 0.3048
    (tmp_path / "a.csv").write_text(table(f"# {UTM}\nx (ft),y (ft),z (m)", x_ft, y_ft, heights.flat))
    assert "ft by its header" in refusal(tmp_path / "a.csv")
    assert_is_the_hillside(load(tmp_path / "a.csv", xy_unit="ft"), reach_m=250)


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("x (ft),y (ft),z", "terrain.z_unit=ft"),
        ("x (ft),y (m),z (m)", "ft by its header and in m"),
        ("x,y,z (fathoms)", "fathoms"),
        ("x,y,depth", "depths"),
        ("lon,lat,z", "which column is which"),
        ("northing,other,z", "not all known"),
    ],
)
def test_titles_that_leave_a_doubt_ask(tmp_path, header, words):
    (tmp_path / "a.csv").write_text(f"{header}\n{xyz('{0},{1},{2}')}")
    assert words in refusal(tmp_path / "a.csv")


def test_titles_that_say_nothing_are_noted(tmp_path):
    (tmp_path / "a.csv").write_text(f"V1,V2,V3\n{xyz('{0},{1},{2}')}")
    assert said(load(tmp_path / "a.csv"), "taken as x (east)")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_units_in_the_header_of_an_ascii_grid(tmp_path, line_end):
    text = "# xy units: feet\n" + ascii_grid(HEIGHTS, more="ZUNITS cm\n")
    (tmp_path / "a.asc").write_bytes(text.replace("\n", line_end).encode())
    ground = load(tmp_path / "a.asc")
    assert ground.cell_m == pytest.approx((3.048, 3.048)) and ground.heights_m.max() == pytest.approx(12.11)

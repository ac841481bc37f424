import pytest
from support.stored_records import small_plan

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.base.geometry import Pose, View
from drone_fleet_planner.export.spreadsheet import write_csv
from drone_fleet_planner.records.plan import Station
from drone_fleet_planner.records.station_csv import MAX_STATIONS, read_station_list, read_stations

CLEAN = "x,y,z\n698.5,-448,1245\n2174,515.25,1134\n"
SPELLINGS = {
    "clean": CLEAN.encode(),
    "mark": CLEAN.upper().replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "german": ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("2174", "2.174")).encode(),
    "title": f"Relevé 2024,,\n,,\n{CLEAN},,\n# done\n".encode("cp1252"),
    "units": CLEAN.replace("x,y,z", "X (m), Y [m], z_m\nm,m,m").encode(),
    "quoted": b'"z","note","x","y"\n"1,245","a, b","698.5","-448"\n"1,134","","2,174","515.25"',
    "no header": CLEAN[6:].replace(",", "   ").encode(),
    "spaces and commas": CLEAN.replace(",", " ").replace(".", ",").encode(),
    "long note": b'x,y,z,note\n698.5,-448,1245,"two\nlines"\n2174,515.25,1134\n',
    "ids": b"id,x,y,z\n10,2174,515.25,1134\n9,698.5,-448,1245\n",
}


def read(folder, content):
    (folder / "s.csv").write_bytes(content)
    return read_stations(folder / "s.csv")


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_stations(tmp_path, spelling):
    expected = (Station(0, Pose(698.5, -448, 1245)), Station(1, Pose(2174, 515.25, 1134)))
    assert read(tmp_path, SPELLINGS[spelling]) == expected


def test_our_own_export_reads_back(tmp_path):
    plan = small_plan()
    write_csv(plan, tmp_path)
    for found, station in zip(read_stations(tmp_path / "stations.csv"), plan.stations, strict=True):
        assert (found.id, found.is_relay) == (station.id, station.is_relay)
        assert found.pose == pytest.approx(station.pose, abs=0.01)


def test_headings_and_roles(tmp_path):
    stations = read(
        tmp_path, b"id,x,y,z,heading_deg,lat,role\nA,1.125,2,3,,,Relay\nB,4,5,6,-90,46.1,camera\n"
    )
    assert stations == (Station(0, Pose(4, 5, 6, 270)), Station(1, Pose(1.125, 2, 3), is_relay=True))


@pytest.mark.parametrize(
    "text",
    [
        "x,y,z,heading,pitch\n1,2,3,90,-30.5\n4,5,6,10,\n1,2,3,-90,-60",
        "id;x;y;z;Heading (deg);Pitch (°);View\n8;4;5;6;10;;\n7;1;2;3;270°;-60°;2\n7;1;2;3;90;-30,5;1",
    ],
)
def test_rows_of_one_place_are_its_views(tmp_path, text):
    sweep = Station(0, Pose(1, 2, 3, 90), views=(View(90, -30.5), View(270, -60)))
    assert read(tmp_path, text.encode()) == (sweep, Station(1, Pose(4, 5, 6, 10)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y\n1,2", "x, y and z"),
        ("x,y,z (ft)\n1,2,3", "give metres"),
        ("north,east,up\n1,2,3", "x, y and z"),
        ('x,y,z,note\n1,2,3,"ridge\n4,5,6,hut\n', "line 2 is not CSV: a quote is never closed"),
        ("x,y,z\n", "no stations"),
        ("x,y,z\n1,2,3\n1,2", "line 3 has no z"),
        ("x,y,z\n1,2,nan", "line 2: z 'nan' is not a number"),
        ("x,y,z\n1,2,3\n#DIV/0!,2,3", "line 3: x"),
        ("x,y,z\n1,5,2,5,3", "decimal mark"),
        ("x;y;z\n1;2;1,245", "could be 1.245 or 1245"),
        ("x;y;z\n1;2;1.245", "or 1245"),
        ("x,y,z\n1,2,3\n1,2,3", "lines 2 and 3 have the same place"),
        ("id,x,y,z\n1,1,2,3\n1,4,5,6", "the same id"),
        ("id,x,y,z\n1,1,2,3\nTotal,4,5,6", "summary"),
        ("x,y,z,heading,pitch\n1,2,3,0,down", "line 2: pitch_deg 'down' is not a number"),
        ("x,y,z,heading,pitch\n1,2,3,0,270", "-90 straight down"),
        ("x,y,z,pitch\n1,2,3,-30", "line 2 has no heading_deg"),
        ("x,y,z,heading,pitch (rad)\n1,2,3,0,-0.5", "'pitch (rad)', which is not read"),
        ("x,y,z,heading,pitch\n1,2,3,0,-30\n1,2,3,90,", "give each a pitch_deg"),
        ("x,y,z,heading,pitch\n1,2,3,0,-30\n1,2,3,360,-30", "lines 2 and 3 have the same place and view"),
        ("x,y,z,heading,pitch,role\n1,2,3,0,-30,relay", "relay, which takes no views"),
        ("id,x,y,z,heading,pitch\n1,1,2,3,0,-30\n2,1,2,3,90,-30", "different ids"),
        ("id,x,y,z,heading,pitch\n1,1,2,3,0,-30\n1,1,2,4,90,-30", "same id but different places"),
        ("view,x,y,z,heading,pitch\n1,1,2,3,0,-30\n1,1,2,3,90,-30", "same place and view number"),
        ("view,x,y,z,heading,pitch\n1,1,2,3,0,-30\n,1,2,3,90,-30", "Number all of its views"),
        ("view,x,y,z,heading,pitch\n1,1,2,3,0,", "a view with no pitch_deg"),
        ("PK\x03\x04", "workbook"),
        pytest.param("x,y,z\n" + "".join(f"{n},0,0\n" for n in range(MAX_STATIONS + 1)), "limit", id="many"),
    ],
)
def test_mistakes_are_named(tmp_path, text, words):
    with pytest.raises(InputError) as caught:
        read(tmp_path, text.encode())
    assert words in str(caught.value)


TOURS = "id,x,y,z,role,Drone,Tour order,pitch_deg,heading_deg\n"


def test_tours_follow_their_order_and_the_new_ids(tmp_path):
    rows = ["9,0,0,90,,Ann,5,-30,0", "9,0,0,90,,,,-30,90", "1,0,99,90,relay,C", "2,99,0,90,,Ann,7"]
    rows += ["3,99,99,90,,Ann,1", "4,200,0,90,,Bob,0", "5,300,0,90,,Ann"]
    (tmp_path / "s.csv").write_text(TOURS + "\n".join(rows))
    assert read_station_list(tmp_path / "s.csv").tours == ((1, 4, 0),)
    (tmp_path / "s.csv").write_text("x,y,z,drone\n0,0,90,Mavic\n99,0,90,Mavic\n")
    assert read_station_list(tmp_path / "s.csv").tours == ()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0,0,90,,A,1\n1,99,0,90,,A,1", "lines 2 and 3 have the same drone and tour_order"),
        ("0,0,0,90,,,1", "line 2 has a tour_order but no drone"),
        ("0,0,0,90,relay,A,1", "relay, which cannot tour"),
        ("0,0,0,90,,A,first", "line 2: tour_order"),
        ("0,0,0,90,,A,1,-30,0\n0,0,0,90,,B,1,-30,90", "visited once in a lap"),
    ],
)
def test_tours_that_make_no_sense_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, (TOURS + rows).encode())

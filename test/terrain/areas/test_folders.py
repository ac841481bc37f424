"""Every file in a folder or an archive of zones is read, or refused by name."""

import tarfile
import zipfile

import pytest
import shapefile
from support.area_files import (
    ASIDE,
    PROBES,
    SMALL,
    banned,
    collection,
    feature,
    kml,
    kml_polygon,
    places,
    polygon,
    zipped,
)
from support.terrain_files import load, refusal, said

INNER, OTHER = kml(kml_polygon(SMALL)), kml(kml_polygon(ASIDE))
BOTH = [False, False, True, True]
UNREAD = {
    "tfr.xml": "<XNOTAM-Update><Avx><geoLat>46.20N</geoLat><geoLong>122.19W</geoLong></Avx></XNOTAM-Update>",
    "tak.xml": '<event><point lat="46.2" lon="-122.19"/></event>',
    "masts.json": '[{"y": 46.2013, "x": -122.1904}]',
    "shape.cot": '<event><point lat="46.2" lon="-122.19"/></event>',
    "fence.poly": "46.2 -122.19\n46.3 -122.19\n46.3 -122.18\n",
    "openair.txt": "AC P\nV X=46:12:00 N 122:11:24 W\nDC 1\n",
    "masts.csv": "lat,lon\n46.2,-122.19\n",
    "zones": "Keep off the school.",
    "map.png": "\x00PNG",
    "notam.pdf": "%PDF\x00",
    ".b.kml.icloud": "bplist\x00",
    "lost.dbf": "\x03\x00",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "zones").mkdir()
    (tmp_path / "zones/a.kml").write_text(INNER)
    return tmp_path / "zones"


@pytest.mark.parametrize("name", UNREAD)
def test_a_file_that_is_not_read_is_refused_by_name(terrain, folder, name):
    (folder / name).write_text(UNREAD[name])
    assert f"'{name}'" in refusal(terrain, {"area.no_fly": folder})
    ground = load(terrain, {"area.file": folder})
    assert ground.area.area == pytest.approx(400**2, rel=0.001) and said(ground, "left out")


def test_however_deep_it_lies(terrain, folder, tmp_path):
    inner = zipped(tmp_path / "b.kmz", doc_kml=OTHER, masts_csv=UNREAD["masts.csv"])
    (folder / "more").mkdir()
    zipped(folder / "more/c.zip", b_kmz=inner.read_bytes())
    assert "'more/c.zip/b.kmz/masts.csv'" in refusal(terrain, {"area.no_fly": folder})


def test_companions_are_passed_over(terrain, folder):
    for name, text in {
        ".DS_Store": "\x00",
        "Thumbs.db": "\x00",
        "desktop.ini": "[.ShellClassInfo]",
        "a.kml:Zone.Identifier": "[ZoneTransfer]",
        "__MACOSX/._a.kml": "\x00",
        ".git/HEAD": "ref: refs/heads/main",
        ".Spotlight-V100/store.db": "\x00",
        "a.qml": "<qgis/>",
        "README.txt": "Version 1.25, from the county.",
        "LICENSE": "CC BY 4.0",
        "about.json": '{"made": "2024-05-01", "version": "1.2"}',
        "iso.xml": "<gmd:MD_Metadata><gco:Decimal>-122.19</gco:Decimal></gmd:MD_Metadata>",
        "files/red pin.png": "\x00PNG",
        "pins.kml": "<kml><IconStyle><Icon><href>files/red%20pin.png</href></Icon></IconStyle></kml>",
    }.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    zipped(folder / "b.kmz", doc_kml=OTHER, legend_png="\x00PNG")
    assert banned(terrain, folder, *PROBES) == BOTH
    assert said(load(terrain, {"area.no_fly": folder}), "'README.txt'")


def test_a_shapefile_is_read_with_its_table_in_any_case(terrain, folder):
    with shapefile.Writer(str(folder / "b")) as writer:
        writer.field("BUFFER_M", "N")
        writer.point(*places((800, 90))[0])
        writer.record(100)
    (folder / "b.dbf").rename(folder / "B.Dbf")
    for name in ("b.cpg", "b.sbn", "b.shp.xml"):
        (folder / name).write_text("UTF-8")
    assert banned(terrain, folder, *PROBES) == BOTH


@pytest.mark.parametrize("name", ["b.txt", ".b.geojson", "b"])
def test_zones_under_an_odd_name_are_read(terrain, folder, name):
    (folder / name).write_text(collection(feature(polygon(ASIDE))))
    assert banned(terrain, folder, *PROBES) == BOTH


def test_links_are_followed_or_refused(terrain, folder, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/b.kml").write_text(OTHER)
    (folder / "linked").symlink_to(tmp_path / "elsewhere")
    (folder / "again").symlink_to(folder)
    assert banned(terrain, folder, *PROBES) == BOTH
    (folder / "gone.kml").symlink_to(tmp_path / "nothing")
    assert "gone.kml" in refusal(terrain, {"area.no_fly": folder})
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        for name in ("a.kml", "gone.kml"):
            archive.add(folder / name, name)
    assert "gone.kml" in refusal(terrain, {"area.no_fly": tmp_path / "a.tar"})


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_two_members_of_one_name_are_both_read(terrain, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("doc.kml", INNER)
        archive.writestr("doc.kml", OTHER)
    assert banned(terrain, tmp_path / "a.zip", *PROBES) == BOTH

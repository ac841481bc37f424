"""Cut and garbled files give a result or an `InputError`: nothing else, and no warning.

DRONE_FLEET_GARBLINGS sets how many are tried for each kind of file.
"""

import json
import os
import random
import re
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import shapefile
import shapely
import trimesh
from PIL import Image
from pyproj import CRS
from support.area_files import BOTH_ZONES, SQUARE, collection, feature, line, polygon
from support.landscapes import flat
from support.stored_records import small_mission, small_plan
from support.terrain_files import (
    LAT,
    LON,
    UTM,
    ascii_grid,
    grid_in,
    load,
    ring,
    write_geojson,
    write_mosaic,
    write_raster,
)

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.records.mission_file import load_mission, save_mission
from drone_fleet_planner.records.plan_file import load_plan, save_plan
from drone_fleet_planner.records.station_csv import read_station_list, read_stations
from drone_fleet_planner.scenario.loading import load_scenario
from drone_fleet_planner.terrain.frame import frame_at, local_crs

TRIES = int(os.environ.get("DRONE_FLEET_GARBLINGS", "50"))
WORDS = [
    b"",
    b"0",
    b"-1",
    b"1e308",
    b"1e-308",
    b"1e999",
    b"9" * 400,
    b"nan",
    b"null",
    b"true",
    b"[]",
    b"{}",
    b'""',
    b"[[1]]",
    b"\xff",
]
MARKS = b" \t\n\r\x00,;:.-#&*!\"'[]{}<>\\"
HEIGHTS, CORNER = grid_in(step=(200, -200), shape=(6, 7))
FLOORS = collection(
    feature(polygon(SQUARE, layer={"lower": 2900, "lowerReference": "WGS84", "uom": "ft"})),
    feature(polygon(SQUARE), CEILING=400, UNIT="Feet"),
    feature(line(SQUARE), floor="FL65"),
)
RINGS = [ring(-300, -300, 300, 300), ring(0, 0, 100, 100)]
SIDECARS = {
    "b.prj": CRS(UTM).to_wkt("WKT1_ESRI"),
    "b.tfw": f"200\n0\n0\n-200\n{CORNER.c + 100}\n{CORNER.f - 100}\n",
    "b.hdr": "units meters\nzunits feet\n",
    "b.xml": '<metadata><altdatum>ellipsoid</altdatum><altunits>feet</altunits><identCode code="32610"/>'
    "</metadata>",
    "b.tif.aux.xml": f'<PAMDataset><SRS>{UTM}</SRS><PAMRasterBand band="1"><UnitType>ft</UnitType>'
    "<Scale>2</Scale></PAMRasterBand></PAMDataset>",
}


def garbled(data, chance):
    for _ in range(chance.randint(1, 3)):
        at, way = chance.randrange(len(data) + 1), chance.randrange(7)
        words = list(re.finditer(rb'"[^"\n]*"|\[[^][]*\]|[\w.+-]+', data))
        if way == 0:
            data = data[:at]
        elif way == 1:
            data = data[:at] + data[at + chance.randint(1, 30) :]
        elif way == 2:
            data = data[:at] + data[chance.randrange(at + 1) : at] + data[at:]
        elif way == 3 or not words:
            data = data[:at] + bytes([chance.randrange(256)]) + data[at + 1 :]
        elif way == 4:
            data = data[:at] + bytes([chance.choice(MARKS)]) + data[at + 1 :]
        else:
            word = chance.choice(words)
            data = data[: word.start()] + chance.choice(WORDS) + data[word.end() :]
    return data


def write_sample(path):
    """A sound file of the kind that the name says."""
    texts = {
        **{f"z.{name}": text for name, text in BOTH_ZONES.items()},
        "z.floors.json": FLOORS,
        "p.csv": "lat,lon,mgrs,alt_agl_m\n46°12'N,122.19W,,80\n,,10T ES 62500 16500,90\n",
        "s.yaml": "name: a\nterrain:\n  source: [a, b]\narea:\n  centre: [1.5, 2]\n  size_m: 5e2\n"
        "mission: {switching: off}\n",
        "s.csv": "id;x;y;z;heading_deg;role\n0;1,5;2;3;90;camera\n1;4;5;6;0;relay\n",
        "t.asc": ascii_grid(HEIGHTS, more="NODATA_value -9999\n"),
        "t.xyz": "x y z\n" + "".join(f"{10 * j} {10 * i} {z:.1f}\n" for (i, j), z in np.ndenumerate(HEIGHTS)),
        "t.csv": "# EPSG:2927\n# vertical datum: ellipsoid\nNorthing,Easting (ft),ele\nft,ft,m\n"
        + "".join(f"{3e5 + 10 * i},{1e6 + 10 * j},{z:.1f}\n" for (i, j), z in np.ndenumerate(HEIGHTS)),
        "a.kml": "<kml><Polygon><outerBoundaryIs><LinearRing><coordinates>"
        + " ".join(f"{lon},{lat},0" for lon, lat in RINGS[0])
        + "</coordinates></LinearRing></outerBoundaryIs></Polygon></kml>",
    }
    if path.name in texts:
        path.write_text(texts[path.name])
    elif path.name in SIDECARS:
        write_raster(path.with_name("b.tif"), HEIGHTS, CORNER)
        path.write_text(SIDECARS[path.name])
    elif path.name == "plan.json":
        save_plan(small_plan(), path.parent)
        record = json.loads(path.read_text())
        path.write_text(json.dumps({**record, "scenario": {"profile": "field"}}))
    elif path.name == "mission.json":
        save_mission(small_mission(), path.parent)
    elif path.name.startswith("a."):
        write_area(path)
    else:
        write_terrain(path)


def write_area(path):
    if path.suffix == ".geojson":
        write_geojson(path, RINGS, crs={"type": "name", "properties": {"name": "EPSG:4326"}})
    elif path.suffix == ".shp":
        with shapefile.Writer(str(path)) as writer:
            writer.field("name", "C")
            writer.poly([RINGS[0][::-1], RINGS[1]])
            writer.record("a")
    else:
        shapes = shapely.to_wkb([shapely.Polygon(RINGS[0], RINGS[1:])])
        pyogrio.raw.write(str(path), shapes, [], [], driver="GPKG", geometry_type="Polygon", crs="EPSG:4326")


def write_terrain(path):
    if path.suffix == ".tif":
        write_raster(path, HEIGHTS, CORNER)
    elif path.suffix == ".vrt":
        tile = write_raster(path.with_name("b.tif"), HEIGHTS, CORNER, nodata=-9999, units=["ft"], scales=[2])
        write_mosaic(path, [tile], more="<NoDataValue>-1</NoDataValue><Scale>2</Scale>")
    elif path.suffix == ".npy":
        np.save(path, HEIGHTS.astype("f4"))
    elif path.suffix == ".png":
        Image.fromarray(HEIGHTS.astype("uint16")).save(path)
    elif path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("t.asc", ascii_grid(HEIGHTS))
    else:
        trimesh.creation.box((300, 200, 10)).export(path)


@cache
def placed_ground():
    return replace(flat(2000, 2000), georeference=frame_at(local_crs(LAT - 0.007, LON - 0.01), 0, 0))


def read(path):
    records = {
        "s.yaml": load_scenario,
        "s.csv": read_stations,
        "plan.json": load_plan,
        "mission.json": load_mission,
    }
    if path.name in records:
        return records[path.name](path)
    if path.name in SIDECARS:
        return load(path.with_name("b.tif"))
    if path.name == "p.csv":
        return read_station_list(path, ground=placed_ground())
    if key := {"a.": "area.file", "z.": "area.no_fly"}.get(path.name[:2]):
        placing = {"size_m": 2000, "origin": (LAT - 0.007, LON - 0.01), "z_offset_m": 1}
        return load(path.with_name("t.npy"), {key: path}, **placing)
    if path.suffix in (".npy", ".png"):
        return load(path, size_m=(600, 500, 50))
    return load(path, cell_m=20 if path.suffix in (".stl", ".obj", ".ply", ".glb", ".dae") else None)


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    "name",
    [
        "s.yaml",
        "s.csv",
        "plan.json",
        "mission.json",
        "a.geojson",
        "a.kml",
        "a.shp",
        "a.gpkg",
        "p.csv",
        *(pytest.param(f"z.{name}", marks=pytest.mark.slow) for name in (*BOTH_ZONES, "floors.json")),
        "t.asc",
        "t.xyz",
        "t.csv",
        "t.vrt",
        *SIDECARS,
        "t.zip",
        "t.npy",
        "t.png",
        "t.tif",
        "t.stl",
        "t.obj",
        "t.ply",
        "t.glb",
        "t.dae",
    ],
)
@pytest.mark.slow
def test_garbled_files_never_crash_a_reader(tmp_path: Path, name):
    write_sample(tmp_path / "t.npy")
    write_sample(path := tmp_path / name)
    sound, refused = path.read_bytes(), 0
    read(path)
    for seed in range(TRIES):
        path.write_bytes(garbled(sound, random.Random(seed)))
        try:
            read(path)
        except InputError:
            refused += 1
        except Exception as error:
            raise AssertionError(f"seed {seed}") from error
    assert refused > 0

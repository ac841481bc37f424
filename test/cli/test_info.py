import re
import zipfile

import numpy as np
import pytest
from support.stored_records import small_plan
from support.terrain_files import grid_in, load, ring, write_geojson, write_hillside, write_raster

from drone_fleet_planner import save_plan
from drone_fleet_planner.cli.main import main


def info(capsys, *words):
    assert main(["info", *map(str, words)]) == 0
    return dict(re.split(r": +", line, maxsplit=1) for line in capsys.readouterr().out.splitlines())


def numbers(text):
    return [float(number) for number in re.findall(r"-?[\d.]+", text.replace(",", ""))]


def test_a_terrain(tmp_path, capsys):
    heights = np.linspace(1000, 2000, 121) * np.ones((61, 1))
    heights[5, 5:8] = -9999
    path = write_raster(tmp_path / "a.tif", heights, grid_in(shape=(61, 121))[1], nodata=-9999, units=["ft"])
    lines = info(capsys, path)
    assert (lines["Size"], lines["Cell"], lines["Heights"]) == (
        "2.40 × 1.20 km",
        "20.01 × 20.01 m",
        "305 to 610 m",
    )
    assert lines["Height unit"].startswith("ft") and lines["Voids"].startswith("3 samples")
    assert "EPSG:32610" in lines["CRS"] and lines["Centre"] == "46.20000, -122.19000"


def test_a_terrain_too_large_to_plan(tmp_path, capsys):
    np.full((1201, 1201), 7, ">i2").tofile(tmp_path / "N00E006.hgt")
    lines = info(capsys, tmp_path / "N00E006.hgt")
    assert lines["Size"] == "111.32 × 110.57 km" and numbers(lines["Fleet"])[0] > 5000
    assert "refused" in lines["Plan"] and "--area" in lines["Plan"]


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("--area swapped.geojson", 2),
        ("--area a.geojson --terrain void.tif", 2),
        ("--terrain deep.tif", 2),
        ("--no-fly a.geojson --set launch.point=46.2,-122.19", 2),
        ("--set launch.point=47,-122", 2),
        ("--revisit least", 2),
        ("--set flight.min_agl_m=1200 --set flight.max_agl_m=2000", 1),
        ("--no-fly everywhere.geojson --set launch.from_ground=false --set radio.traffic=all-to-all", 1),
    ],
)
def test_it_refuses_what_plan_refuses_in_the_same_words(tmp_path, capsys, monkeypatch, words, status):
    monkeypatch.chdir(tmp_path)
    heights, transform = grid_in(step=(100, -100), shape=(21, 21))
    for name, values in (("a", heights), ("void", heights * np.nan), ("deep", heights - 2000)):
        write_raster(tmp_path / f"{name}.tif", values, transform)
    write_geojson(tmp_path / "a.geojson", [ring(-300, -300, 300, 300)])
    write_geojson(tmp_path / "swapped.geojson", [[point[::-1] for point in ring(-300, -300, 300, 300)]])
    write_geojson(tmp_path / "everywhere.geojson", [ring(-3000, -3000, 3000, 3000)])
    (tmp_path / "s.yaml").write_text("terrain: a.tif\n")
    assert main(["plan", "s.yaml", *words.split()]) == status
    refusal = capsys.readouterr().err.splitlines()[-1]
    assert main(["info", "s.yaml", *words.split()]) == status
    printed = capsys.readouterr()
    assert printed.err.splitlines()[-1] == refusal and "Heights:" in printed.out


def test_a_terrain_and_an_area_together_get_the_notes_of_a_plan(tmp_path, capsys):
    area = write_geojson(tmp_path / "a.geojson", [ring(200, 0, 2200, 1000)])
    lines = info(capsys, write_hillside(tmp_path), area)
    assert "of the area is off the terrain" in lines["Note"] and "passed" in lines["Plan"]


def test_a_vast_terrain_is_sampled(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("drone_fleet_planner.terrain.description.SAMPLES_AT_ONCE", 100)
    assert "looked at" in info(capsys, write_hillside(tmp_path))["Heights"]


def test_an_area_alone_zipped_and_in_a_scenario(tmp_path, capsys):
    path = write_geojson(tmp_path / "a.geojson", [ring(0, 0, 2000, 1000), ring(100, 100, 600, 600)])
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, path.name)
    (tmp_path / "s.yaml").write_text(f"terrain: {write_hillside(tmp_path).name}\narea: a.geojson\n")
    for name in ("a.geojson", "a.zip", "s.yaml"):
        assert info(capsys, tmp_path / name)["Size"] == "2.00 × 1.00 km; 1.75 km² inside"


def test_an_ambiguous_file_gets_its_question(tmp_path, capsys):
    path = write_raster(tmp_path / "a.tif", *grid_in("EPSG:2927"), "EPSG:2927")
    assert main(["info", str(path)]) == 2
    assert "terrain.z_unit" in capsys.readouterr().err
    assert info(capsys, path, "--set", "terrain.z_unit=m")["Height unit"].startswith("m")


REAL_FILES = {
    "bigtujunga.tif": (35.9, 19.3, 315, 2295),
    "mackay.tif": (22.1, 27.6, 1733, 3645),
    "sthelens_before.dem": (9.8, 14.0, 676, 2951),
    "mtsthelens_after.zip": (9.8, 14.0, 680, 2550),
    "sthelens_stateplane_ftUS.tif": (10.2, 14.3, 683, 2547),
    "sthelens_mesh.stl": (9.2, 13.4, 712, 2538),
    "N27E086.hgt": (99, 111, 192, 8642),
    "n00_e006_3arc_v2.dt1": (111, 111, -7, 1979),
    "saotome_4326.tif": (26.7, 26.6, 0, 1979),
    "frontrange_srtmgl3.asc": (17.0, 13.3, 1943, 3286),
    "grandcanyon_3857.tif": (31.6, 31.6, 479, 2347),
    "bijou_lidar_5m.asc": (0.52, 0.38, 1673, 1730),
    "apollo15_heightmap.png": (0.514, 0.514, 0, 49),
}
ANSWERS = {
    "sthelens_stateplane_ftUS.tif": {"terrain.z_unit": "ft"},
    "apollo15_heightmap.png": {"terrain.size_m": "514,514,49"},
}


@pytest.mark.parametrize("name", REAL_FILES)
def test_real_files_have_their_known_sizes_and_heights(reference_data, capsys, name):
    path, answers = reference_data / "terrain" / "formats" / name, ANSWERS.get(name, {})
    lines = info(capsys, path, *(f"--set={key}={value}" for key, value in answers.items()))
    assert numbers(lines["Size"]) == pytest.approx(REAL_FILES[name][:2], rel=0.01)
    assert numbers(lines["Heights"]) == pytest.approx(REAL_FILES[name][2:], abs=1)
    window = load(path, {**answers, "area.centre": lines["Centre"], "area.size_m": 2000})
    assert window.area.area == pytest.approx(min(4e6, np.prod(REAL_FILES[name][:2]) * 1e6), rel=0.01)


def test_an_aircraft_is_described_from_the_file_that_init_wrote(tmp_path, capsys):
    file = tmp_path / "watch.yaml"
    assert (
        main(["init", str(file), "--aircraft", "mavic-3t", "--task", "detect-person", "--revisit", "60"]) == 0
    )
    assert all(
        line in file.read_text("utf-8")
        for line in ("\naircraft: mavic-3t", "#max_agl_m: 120", " revisit_s: 60")
    )
    capsys.readouterr()
    lines = info(capsys, file, "--camera", "thermal")
    assert "38 min" in lines["Aircraft"] and "640 × 512" in lines["Camera"]
    assert lines["Range"].startswith(f"{320 / np.tan(np.radians(24.5)) / 2.7:.0f} m at 2.7 px/m")


def test_a_plans_folder_is_not_taken_for_a_terrain(tmp_path, capsys):
    save_plan(small_plan(), tmp_path)
    assert main(["info", str(tmp_path)]) == 2 and "is a plan's folder" in capsys.readouterr().err

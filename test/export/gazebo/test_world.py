import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from matplotlib.tri import LinearTriInterpolator, Triangulation
from pyproj import Geod, Transformer
from support import landscapes
from support.sample_plans import HOSTILE, UTM_EPSG, ridge_plan, utm_of

from drone_fleet_planner.export.gazebo.world import world_name, write_world
from drone_fleet_planner.scenario.loading import with_overrides

EARTH_RADIUS_M = 6.371e6


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    scenario = replace(with_overrides(ridge_plan().scenario, {"relief.spares": 2}), name=HOSTILE)
    return write_world(replace(ridge_plan(), scenario=scenario), tmp_path_factory.mktemp("world"))


def sdf_of(world):
    return ElementTree.parse(world.file).getroot().find("world")


def mesh_of(world):
    (uri,) = {element.text for element in sdf_of(world).findall(".//mesh/uri")}
    return trimesh.load(world.file.parent / uri, force="mesh", process=False)


def mesh_heights(world, east, north):
    mesh = mesh_of(world)
    x, y, z = mesh.vertices.T
    return LinearTriInterpolator(Triangulation(x, y, mesh.faces), z)(east, north).filled(np.nan)


def in_world(world, x, y, z):
    """From the world file's own origin, by geodesics and the drop of a sphere."""
    keys = ("latitude_deg", "longitude_deg", "elevation")
    lat_0, lon_0, z_0 = (float(sdf_of(world).findtext(f"spherical_coordinates/{key}")) for key in keys)
    lon, lat = Transformer.from_crs(UTM_EPSG, 4326, always_xy=True).transform(*utm_of(x, y))
    azimuth, _, distance = Geod(ellps="WGS84").inv(0 * lon + lon_0, 0 * lat + lat_0, lon, lat)
    distance, azimuth = distance * (1 + z / EARTH_RADIUS_M), np.radians(azimuth)
    return distance * np.sin(azimuth), distance * np.cos(azimuth), z - z_0 - distance**2 / 2 / EARTH_RADIUS_M


@pytest.mark.skipif(not shutil.which("ign"), reason="ign (ignition-tools, libsdformat-dev) is not installed")
def test_sdformat_accepts_the_world(world):
    check = subprocess.run(["ign", "sdf", "-k", world.file], capture_output=True, text=True, timeout=60)
    assert (check.returncode, check.stdout.strip()) == (0, "Valid.")
    assert "Warning" not in check.stderr


def test_the_mesh_exists_and_matches_the_terrain(world):
    ground = ridge_plan().ground
    x, y, z = (values[1:-1, 1:-1].ravel() for values in (*ground.node_xy(), ground.heights_m))
    natural = np.min([np.hypot(x - pad[0], y - pad[1]) for pad in world.pads], axis=0) > 4
    east, north, up = in_world(world, x[natural], y[natural], z[natural])
    assert np.abs(mesh_heights(world, east, north) - up).max() < world.mesh_error_m + 0.02 < 0.28


def test_the_mesh_faces_up_and_has_normals_and_its_texture(world):
    mesh = mesh_of(world)
    lines = world.file.with_name(f"{world.name}_terrain.obj").read_text().splitlines()
    normals = np.array([line.split()[1:] for line in lines if line.startswith("vn ")], dtype=float)
    assert normals.shape == mesh.vertices.shape
    assert (normals[:, 2] > 0).all() and (mesh.face_normals[:, 2] > 0).all()
    brightness = mesh.visual.to_color().vertex_colors[:, :3].mean(axis=1)
    assert np.corrcoef(brightness, normals @ (-0.5, 0.5, 0.7))[0, 1] > 0.9


def test_each_drone_spawns_over_a_level_pad_that_stands_clear_of_the_mesh(world):
    assert world.pads[:4] == tuple(lane[0] for lane in ridge_plan().lanes)
    assert len(set(world.pads)) == len(world.spawn_poses) == 6
    for number, top in enumerate(np.column_stack(in_world(world, *np.array(world.pads).T))):
        model = sdf_of(world).find(f"model[@name='pad_{number}']")
        pose, size = (np.array(model.findtext(p).split(), float) for p in ("pose", ".//collision//size"))
        assert pose == pytest.approx([*top[:2], top[2] - size[2] / 2, 0, 0, 0], abs=0.01)
        assert world.spawn_poses[number] == pytest.approx(np.add(top, (0, 0, 0.5)), abs=0.01)
        corners = top[:2] + size[:2] / 2 * [(1, 1), (1, -1), (-1, 1), (-1, -1)]
        assert top[2] - mesh_heights(world, *corners.T) == pytest.approx(0.2, abs=0.01)


def test_px4_can_use_the_world(world):
    assert sdf_of(world).get("name") == world.file.stem == world.name
    assert sdf_of(world).find(".//plugin") is None
    titles = ("São Tomé (west)", "富士", "3 km", "World")
    assert [world_name(title) for title in titles] == ["sao_tome_west", "site", "site_3_km", "site_world"]


def test_voids_are_left_open_and_given_pads_are_used(tmp_path):
    ground = landscapes.with_void(ridge_plan().ground, slice(45, 55), slice(60, 70))
    pad = (200.0, 200.0, float(ground.height_at(200, 200)))
    world = write_world(replace(ridge_plan(), ground=ground), tmp_path, pads=[pad])
    assert world.pads == (pad,)
    east, north, _ = in_world(world, np.array([1280.0, 1280]), np.array([1000.0, 700]), 800)
    assert np.isnan(mesh_heights(world, east, north)).tolist() == [True, False]

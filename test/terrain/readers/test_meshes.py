import re

import numpy as np
import pytest
import trimesh
from pyproj import Transformer
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay
from support.terrain_files import (
    LAT,
    LON,
    UTM,
    assert_is_the_hillside,
    hillside,
    lat_lon,
    load,
    refusal,
    said,
)

Y_UP = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]).T


def sheet(points):
    return trimesh.Trimesh(points, Delaunay(points[:, :2]).simplices, process=False)


def hillside_mesh():
    east, north = np.meshgrid(np.linspace(-1000, 1000, 51), np.linspace(-800, 800, 41))
    return sheet(np.stack([east, north, hillside(east, north)], axis=-1).reshape(-1, 3))


def saved(path, mesh, vertices=None):
    trimesh.Trimesh(mesh.vertices if vertices is None else vertices, mesh.faces, process=False).export(path)
    return path


def assert_is_the_mesh(ground):
    assert ground.area.bounds == pytest.approx((0, 0, 2000, 1600), abs=0.01)
    x, y = ground.node_xy()
    assert np.abs(ground.heights_m - hillside(x - 1000, y - 800)).max() < 1.5


@pytest.mark.parametrize("suffix", ["stl", "obj", "ply", "glb", "dae"])
@pytest.mark.parametrize("y_up", [False, True])
def test_formats_with_either_axis_up(tmp_path, suffix, y_up):
    mesh = hillside_mesh()
    assert_is_the_mesh(load(saved(tmp_path / f"a.{suffix}", mesh, mesh.vertices @ Y_UP if y_up else None)))


@pytest.mark.parametrize("kind", ["obj", "stl_ascii", "ply"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_text_meshes_as_editors_save_them(tmp_path, kind, encoding):
    mesh, path = hillside_mesh(), tmp_path / f"a.{kind[:3]}"
    text = (
        mesh.export(file_type=kind, encoding="ascii").decode()
        if kind == "ply"
        else mesh.export(file_type=kind)
    )
    text = text[text.index("v ") :] + "# é" if kind == "obj" else text.replace("solid", "solid é", 1)
    path.write_bytes(text.replace(" ", "\t").replace("\n", "\r\n").encode(encoding))
    assert_is_the_mesh(load(path))


@pytest.mark.parametrize(
    ("name", "options"), [("a.stl", {}), ("a.ply", {}), ("a.ply", {"encoding": "ascii"})]
)
def test_a_cut_mesh_is_refused(tmp_path, name, options):
    hillside_mesh().export(path := tmp_path / name, **options)
    path.write_bytes(path.read_bytes()[:-5000])
    assert "cut short" in refusal(path)


def test_millimetres_are_asked_about_or_declared(tmp_path):
    mesh = hillside_mesh()
    path = saved(tmp_path / "a.stl", mesh, mesh.vertices * 1000)
    assert "terrain.xy_unit" in refusal(path)
    assert_is_the_mesh(load(path, xy_unit="mm"))
    assert_is_the_mesh(load(path, size_m=2000))
    collada = saved(tmp_path / "a.dae", mesh, mesh.vertices * 1000)
    collada.write_text(collada.read_text().replace("<up_axis>", '<unit name="mm" meter="0.001"/><up_axis>'))
    assert_is_the_mesh(load(collada))


def solid_hillside():
    top = hillside_mesh()
    rim, count = top.edges[trimesh.grouping.group_rows(top.edges_sorted, require_count=1)], len(top.vertices)
    walls = [(b, a, a + count) for a, b in rim] + [(b, a + count, b + count) for a, b in rim]
    vertices = np.vstack([top.vertices, top.vertices * (1, 1, 0)])
    solid = trimesh.Trimesh(vertices, np.vstack([top.faces, top.faces[:, ::-1] + count, walls]))
    assert solid.is_watertight
    return solid


def test_a_solid_gives_its_upper_surface(tmp_path):
    assert_is_the_mesh(load(saved(tmp_path / "a.stl", solid_hillside())))


def test_the_base_of_a_printed_model_is_not_relief(tmp_path):
    ground = load(saved(tmp_path / "a.stl", solid_hillside().apply_scale(0.04)), size_m=(2000, 2000, 450))
    assert (ground.heights_m.min(), ground.heights_m.max()) == pytest.approx((0, 450), abs=1)
    assert any("base" in note for note in ground.notes)


def test_a_prj_places_a_mesh_unless_that_has_been_shifted(tmp_path):
    (tmp_path / "a.prj").write_text("EPSG:32610")
    path = saved(tmp_path / "a.obj", trimesh.creation.box((300, 200, 10)))
    assert "offset" in refusal(path)
    saved(path, trimesh.creation.box((300, 200, 10)).apply_translation((500_000, 0, 0)))
    assert load(path).georeference.to_lat_lon(150, 100) == pytest.approx((0, -123), abs=1e-5)


def test_a_scenes_parts_are_where_it_puts_them(tmp_path):
    scene = trimesh.Scene(trimesh.creation.box((1000, 10, 1000)))
    scene.add_geometry(
        trimesh.creation.box((100, 80, 100)),
        transform=trimesh.transformations.translation_matrix((200, 40, -300)),
    )
    scene.export(tmp_path / "a.glb")
    ground = load(tmp_path / "a.glb", cell_m=10)
    assert ground.height_at([700, 700], [800, 200]) == pytest.approx([80, 5])


def test_a_shape_that_does_not_show_its_up_axis_asks(tmp_path):
    path = saved(tmp_path / "a.stl", trimesh.creation.box((100, 120, 110)))
    assert "terrain.up_axis" in refusal(path)
    assert load(path, up_axis="y").area.bounds == pytest.approx((0, 0, 100, 110))


def test_georeferences(tmp_path):
    mesh = hillside_mesh()
    lat, lon = lat_lon(*mesh.vertices[:, :2].T)
    x, y = Transformer.from_crs("EPSG:4326", UTM, always_xy=True).transform(lon, lat)
    in_utm = saved(tmp_path / "a.obj", mesh, np.column_stack([x, y, mesh.vertices[:, 2]]))
    assert load(in_utm).georeference is None
    assert_is_the_hillside(load(in_utm, crs=UTM), tolerance_m=2)
    in_degrees = saved(tmp_path / "b.obj", mesh, np.column_stack([lon, lat, mesh.vertices[:, 2]]))
    assert "terrain.crs" in refusal(in_degrees)
    assert_is_the_hillside(load(in_degrees, crs="EPSG:4326"), tolerance_m=2)
    local = load(saved(tmp_path / "c.stl", mesh), origin=tuple(map(float, lat_lon(-1000, -800))))
    assert local.georeference.to_lat_lon(1000, 800) == pytest.approx((LAT, LON), abs=1e-5)


def test_ridges_are_kept_within_the_stated_error(tmp_path):
    random = np.random.default_rng(3)
    x, y = np.meshgrid(np.linspace(0, 600, 7), np.linspace(0, 600, 7))
    flat = np.column_stack([x.ravel(), y.ravel()])
    flat += random.uniform(-30, 30, flat.shape) * ((flat > 0) & (flat < 600))
    points = np.column_stack([flat, random.uniform(100, 160, len(flat))])
    ground = load(saved(tmp_path / "a.obj", sheet(points)))
    stated_m = float(re.search(r"two is ([\d.]+) m", " ".join(ground.notes))[1])
    probes = np.vstack([random.uniform(0, 600, (20_000, 2)), flat])
    found_m = np.abs(ground.height_at(*probes.T) - LinearNDInterpolator(flat, points[:, 2])(probes)).max()
    assert stated_m <= 1 and found_m <= 1.25 * stated_m


def test_a_mast_thinner_than_a_cell_is_kept_and_a_hole_is_a_void(tmp_path):
    mast = trimesh.creation.box(
        (1, 1, 100), transform=trimesh.transformations.translation_matrix((13, 13, 1100))
    )
    mesh = hillside_mesh()
    mesh.update_faces(np.hypot(*(mesh.triangles_center[:, :2] + 400).T) > 250)
    ground = load(saved(tmp_path / "a.stl", mesh + mast), cell_m=20)
    assert np.nanmax(ground.heights_m) == pytest.approx(1150)
    assert np.isnan(ground.height_at(600, 400)) and said(ground, "unknown")


def test_a_point_cloud_is_not_a_mesh(tmp_path):
    trimesh.PointCloud(hillside_mesh().vertices).export(tmp_path / "a.ply")
    assert "point cloud" in refusal(tmp_path / "a.ply")

import numpy as np
import pytest
import shapely
from matplotlib.tri import LinearTriInterpolator, Triangulation
from support.landscapes import flat, hills, skewed, with_void

from drone_fleet_planner.terrain.simplify import simplify


def test_the_stated_error_is_the_true_one():
    ground = hills(0, cliff_m=80)
    mesh = simplify(ground, max_vertices=400)
    x, y, z = mesh.vertices.T
    heights = LinearTriInterpolator(Triangulation(x, y, mesh.faces), z)(*ground.node_xy())
    assert len(mesh.vertices) == 400
    assert not heights.mask.any()
    assert np.abs(heights - ground.heights_m).max() == pytest.approx(mesh.max_error_m)


def test_it_stops_at_the_error_asked_for_and_keeps_a_lone_peak():
    ground = hills(1)
    ground.heights_m[17, 40] += 200
    mesh = simplify(ground, max_vertices=10_000, max_error_m=15)
    assert mesh.max_error_m <= 15
    assert len(mesh.vertices) < ground.heights_m.size / 5
    assert [40 * 30, 17 * 30, ground.heights_m[17, 40]] in mesh.vertices.tolist()


def test_a_plane_needs_two_triangles():
    assert len(simplify(flat(1000, 500)).faces) == 2


def test_faces_point_up_and_leave_voids_open():
    ground = skewed(with_void(hills(2), slice(20, 30), slice(0, 12)))
    mesh = simplify(ground)
    triangles = shapely.polygons(mesh.vertices[mesh.faces][:, :, :2])
    covered = shapely.union_all(triangles)
    x, y = (values[np.isnan(ground.heights_m)] for values in ground.node_xy())
    assert np.isfinite(mesh.vertices).all()
    assert shapely.is_ccw(shapely.get_exterior_ring(triangles)).all()
    assert not shapely.intersects_xy(covered, x, y).any()
    assert covered.area > 0.95 * ground.area.area

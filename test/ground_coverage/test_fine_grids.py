"""On a grid whose cells are much smaller than the margins, beams pass over whole tiles of them."""

import numpy as np
import pytest
from support.landscapes import gimbal_settings, hills, with_void

from benchmarks.reference import brute_force_views
from drone_fleet_planner.base.geometry import ViewPose
from drone_fleet_planner.camera.frustum import view_array
from drone_fleet_planner.coverage import surface
from drone_fleet_planner.coverage.certificate import Certifier


@pytest.mark.parametrize("seed", range(3))
def test_tiles_miss_no_mast_or_void_and_lose_no_ground(seed, monkeypatch):
    random, ground = np.random.default_rng(seed), hills(seed, nodes=203, cell_m=1.5, relief_m=20)
    ground.heights_m[tuple(random.integers(203, size=(2, 25)))] += random.uniform(10, 80, 25)
    ground, scenario = with_void(ground, 96, 104) if seed else ground, gimbal_settings()
    view = ViewPose(30, 30, float(ground.height_at(30, 30)) + 110, 45, -30)
    squares = np.column_stack([random.integers(202, size=(4000, 2)) + 0.5, np.full(4000, 1 / 64)])
    tiled = Certifier(ground, scenario)
    monkeypatch.setattr(surface, "_tiles", lambda *_: (0, np.empty((0, 0, 0))))
    plain = Certifier(ground, scenario)
    assert (tiled.surface.tile_level, plain.surface.tile_level) == (2, 0)
    proved, expected = (one.misses(view_array([view]), squares, False).shares == 0 for one in (tiled, plain))
    assert 0.2 < proved.mean() < 0.9 and (proved != expected).mean() < 0.002
    x, y = tiled.to_map(squares[proved][:500]).T
    assert brute_force_views.sees(ground, scenario, view.point, [view[3:]], x, y, steps=400).all()

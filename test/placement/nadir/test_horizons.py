import numpy as np
from support.landscapes import flat, settings

from benchmarks.reference import brute_force
from drone_fleet_planner.base.geometry import Pose
from drone_fleet_planner.placement.nadir.fit import Fit
from drone_fleet_planner.placement.nadir.samples import samples_at
from drone_fleet_planner.placement.nadir.site import NadirSite


def test_a_hidden_pose_stays_hidden_beside_a_clear_one_on_the_same_bearing():
    ground, scenario = flat(1000, 1000, cell_m=5), settings()
    ground.heights_m[101:103, 130] += 200  # a pillar at x = 650, from y = 505 to 510
    site, spot = NadirSite(ground, scenario), np.array([[500.0, 500.0]])
    hidden, clear = (800.0, 515.0, 400.0, 0.0), (800.0, 550.0, 400.0, 0.0)
    seen = [brute_force.sees(ground, scenario, Pose(*pose), *spot.T)[0] for pose in (hidden, clear)]
    assert seen == [False, True]
    for poses in ([hidden, clear], [clear, hidden]):
        for first_guess in (0.0, 1.02, 2.0):
            samples = samples_at(site, spot)
            samples.horizons[:] = first_guess
            samples.calibrate(site, np.arange(1), np.array(poses))
            assert Fit(site, samples, 1, site.inset_m, 100).measure(np.array([hidden])).total > 1

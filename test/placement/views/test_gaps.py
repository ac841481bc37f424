"""What the proof tells the search for views."""

import numpy as np
from support.landscapes import gimbal_settings, hills, skewed

from drone_fleet_planner.placement.params import Params, TargetParams
from drone_fleet_planner.placement.views.gaps import ViewGaps
from drone_fleet_planner.placement.views.site import ViewSite


def stations_over(site, *xy):
    return np.array([(x, y, float(site.ground.height_at(x, y)) + 110) for x, y in xy])


def test_a_missed_spot_is_still_missed_when_it_comes_back_from_the_map():
    """A block's middle is a corner of four cells, which on rough ground face different ways."""
    ground = hills(0, nodes=129, cell_m=1.5, relief_m=10)
    ground.heights_m[:] += np.random.default_rng(0).normal(0, 1, ground.heights_m.shape)
    site = ViewSite(skewed(ground), gimbal_settings())
    certifier, poses = site.certifier, stations_over(site, site.ground.area.centroid.coords[0])
    blocks = np.array([(u, v, 1.0) for u in range(1, 128, 2) for v in range(1, 128, 2)])
    misses = certifier.misses(poses, blocks, measure=False)
    spots = misses.spots[misses.shares > 0]
    assert np.count_nonzero(np.abs(spots - spots.round()).max(axis=1) < 1e-3) > 100
    targets = site.spot_targets(certifier.to_map(spots))
    assert (np.floor(targets[:, 4:6]) == np.floor(spots)).all()


def test_no_spots_means_that_all_is_proved_whatever_was_asked_before():
    params, random = Params(targets=TargetParams(first_patches=30)), np.random.default_rng(0)
    site = ViewSite(hills(1, nodes=31, relief_m=60), gimbal_settings(), params)
    asked, outcomes = ViewGaps(site, random), []
    for count in random.integers(1, 16, size=25):
        poses = stations_over(site, *random.uniform(0, 900, (count, 2)))
        outcomes.append(site.certifier.unseen_m2(poses).any())
        assert bool(len(asked.find(poses, 0.1, enough=random.integers(1, 20)))) == outcomes[-1]
    assert 3 <= sum(outcomes) <= 22


def test_the_smallest_piece_at_a_missed_spot_is_missed_too():
    """The search tests that piece, so it would learn nothing from a miss that the piece does not share."""
    site = ViewSite(hills(2, nodes=61, relief_m=300, cliff_m=40), gimbal_settings())
    certifier, random, count = site.certifier, np.random.default_rng(0), 0
    for _ in range(40):
        poses = stations_over(site, *random.uniform(0, 1800, (4, 2)))
        misses = certifier.misses(poses, certifier.patches.squares, measure=False)
        spots = certifier.to_map(misses.spots[misses.shares > 0])
        pieces = site.spot_targets(spots, certifier.leaf_half)[:, 4:].copy()
        assert certifier.misses(poses, pieces, measure=False).shares.all()
        count += len(pieces)
    assert count > 10_000

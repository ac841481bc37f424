"""Large layouts, which are improved in two halves."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support.landscapes import gimbal_settings, hills

from benchmarks.reference import brute_force_views
from drone_fleet_planner.base import compiled
from drone_fleet_planner.placement.params import Params, ViewParams
from drone_fleet_planner.placement.views.halves import cut_in_two, join
from drone_fleet_planner.placement.views.layout import ViewLayout
from drone_fleet_planner.placement.views.site import ViewSite

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site():
    return ViewSite(
        hills(0, nodes=61, relief_m=250), gimbal_settings(), Params(views=ViewParams(least_to_halve=8))
    )


def stares(site, count=12):
    layout = ViewLayout(site, np.random.default_rng(0))
    layout.use_targets(site.even_targets()[0])
    while len(layout) < count:
        layout.add_station()
    return layout


def test_halves_see_more_and_claim_only_what_brute_force_sees_on_any_number_of_cores(site, monkeypatch):
    results = []
    for cores in (1, 4):
        monkeypatch.setattr(compiled, "core_count", lambda cores=cores: cores)
        layout = stares(site)
        unseen = layout.unseen
        layout.anneal(30, reheat=1.0, longest_stride=16)
        assert layout.unseen < 0.9 * unseen
        results.append(layout.arrangement())
    assert np.array_equal(results[0].poses, results[1].poses)
    assert pdist(results[1].points).min() > site.airspace.spacing_m
    for station, own in enumerate(zip(results[1].points, results[1].views, strict=True)):
        x, y = layout.targets[layout._credits.owners == station, :2].T
        assert len(x) and brute_force_views.seen_by_any(site.ground, site.scenario, [own], x, y, 100).all()


def test_a_half_that_crowds_the_other_is_not_kept(site):
    layout = stares(site)
    stations, credits = layout._stations, layout._credits
    places, owners = stations.places.copy(), credits.owners.copy()
    first, second = cut_in_two(site.scene, stations, credits, 0.5)
    assert sorted([*first.target_rows, *second.target_rows]) == list(range(len(owners)))
    first.credits.weights[:], second.credits.weights[:] = 2, 3
    second.stations.places[0] = first.stations.places[0]
    join(site.scene, [first, second], stations, credits)
    assert np.array_equal(stations.places, places) and np.array_equal(credits.owners, owners)
    assert set(credits.weights[first.target_rows]) == {2} and set(credits.weights[second.target_rows]) == {1}

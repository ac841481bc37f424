"""The outer loops, on searches that only note what they are asked."""

from types import SimpleNamespace

import pytest
from support.landscapes import flat, settings

from drone_fleet_planner.base.errors import InfeasibleError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.placement.nadir.site import NadirSite
from drone_fleet_planner.placement.search import grow, shrink, solve


def site_for(goal=1.0):
    return NadirSite(flat(500, 500), settings(coverage__goal=goal))


@pytest.mark.parametrize(
    ("goal", "drones", "seen", "pursued"),
    [
        (1.0, None, None, ["all"]),
        (0.8, None, None, ["all"]),  # only that much is in view
        (0.7, None, None, ["share"]),
        (1.0, 3, 0.7, ["most"]),
        (1.0, 3, 0.795, ["most", "all with 3"]),
    ],
)
def test_the_goal_suits_the_request_and_what_is_in_view(goal, drones, seen, pursued):
    asked = []
    search = SimpleNamespace(
        share_in_view=0.8,
        see_all=lambda: asked.append("all"),
        see_share=lambda: asked.append("share"),
        see_most=lambda drones: asked.append("most") or seen,
        see_all_with=lambda drones: asked.append(f"all with {drones}"),
    )
    solve(search, site_for(goal), drones, nearly_all=0.995)
    assert asked == pursued


def test_growth_ends_at_the_goal_or_where_no_station_helps_and_is_refused_past_the_limit():
    site, fleet = site_for(), []

    def grown(needed, room):
        fleet.clear()
        return grow(
            site,
            fleet.__len__,
            lambda: len(fleet) >= needed,
            lambda: len(fleet) < room and not fleet.append(0),
        )

    assert grown(5, room=9) and len(fleet) == 5
    assert not grown(9, room=5) and len(fleet) == 5
    with pytest.raises(InfeasibleError) as refusal:
        grown(5000, room=5000)
    assert refusal.value.finding.kind is Kind.FLEET_SIZE


@pytest.mark.parametrize(
    ("options", "tried", "has_failed"),
    [
        ({"step": 4}, [16, 12, 14, 12, 13, 12, 12], True),
        ({"step": 4, "least_step": 4}, [16, 12, 12], True),
        ({"step": 4, "least": 15}, [16, 15], False),
        ({"is_worth_trying": lambda count: count > 17}, [19, 18], False),
    ],
)
def test_shrinking_halves_a_step_that_fails_and_then_counts_the_failures(options, tried, has_failed):
    asked = []

    def size():
        return min((count for count in asked if count >= 13), default=20)

    def attempt(count):
        asked.append(count)
        return count >= 13

    assert shrink(size, attempt, attempts=2, **options) == has_failed
    assert asked == tried

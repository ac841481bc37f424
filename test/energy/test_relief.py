import math

import pytest

from drone_fleet_planner.energy.relief import Need, Spare, last_launches, rotation_launches


def needs(count):
    return [Need(1000, station, 0, 0, 0, 0, 1) for station in range(count)]


@pytest.mark.parametrize(
    ("spares", "times_s"), [(4, [1000] * 4), (2, [700, 700, 1000, 1000]), (1, [100, 400, 700, 1000])]
)
def test_reliefs_are_brought_forward_only_when_spares_are_few(spares, times_s):
    assert [launch.time_s for launch in rotation_launches(needs(4), spares, 300)] == times_s


def test_with_free_flights_one_spare_battery_is_shared_evenly():
    # Four batteries of 1,000 s over three stations last 1,333 s, in three even steps.
    launches = last_launches(needs(3), [Spare(1000, 0, 7)], 1, 0, math.inf)
    assert [launch.time_s for launch in launches] == pytest.approx([333, 667, 1000], abs=2)
    assert [launch.drone for launch in launches] == [7, None, None]


def test_nobody_is_launched_for_a_watch_that_ends_in_time():
    assert last_launches(needs(3), [Spare(1000, 0, 7)], 1, 0, 900) == []

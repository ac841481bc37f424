"""Telling a stalled process from one that has gone."""

import pytest

from drone_fleet_planner.ros.transport.attendance import LEAST_PATIENCE_S, MOST_PATIENCE_S, Attendance


def given_up_after_s(is_running, count_publishers, first_review_s=0.0):
    """`silent` is heard once and `lively` always. The two functions are given the time."""
    wall_s = 0.0
    attendance = Attendance(lambda _: is_running(wall_s), lambda: count_publishers(wall_s), wall_s)
    attendance.hear("silent")
    for tenth in range(6000):
        wall_s = first_review_s + tenth / 10
        attendance.hear("lively")
        if gone := attendance.review(wall_s).gone:
            assert gone == ["silent"] and attendance.review(wall_s) == ([], [])
            return wall_s
    return None


def test_one_of_our_processes_is_awaited_for_as_long_as_it_exists_whatever_dds_says():
    assert given_up_after_s(lambda _: True, lambda _: 1) is None
    assert given_up_after_s(lambda wall_s: wall_s < 200, lambda _: 2) == 200


@pytest.mark.parametrize(
    ("leaves_s", "expected_s"), [(0, LEAST_PATIENCE_S), (20, 20), (999, MOST_PATIENCE_S)]
)
def test_a_users_node_is_awaited_while_dds_knows_its_publisher_within_limits(leaves_s, expected_s):
    after_s = given_up_after_s(lambda _: False, lambda wall_s: 1 + (wall_s < leaves_s))
    assert after_s == pytest.approx(expected_s, abs=0.11)


def test_the_clocks_own_stall_is_nobody_elses_silence():
    assert given_up_after_s(lambda _: False, lambda _: 0, first_review_s=100) > 100 + LEAST_PATIENCE_S - 1

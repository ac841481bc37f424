"""What is made of PX4's modes and of its warnings."""

import pytest

from drone_fleet_planner.vehicles.mavlink.messages import AutopilotState, ground_station_heartbeat
from drone_fleet_planner.vehicles.px4.control import Release, Successor

FIRST, SECOND, THIRD = "a" * 49 + " ", "b" * 50, "end"


def sent_after_giving_up(main, sub=0):
    report, mode = AutopilotState(), main << 16 | sub << 24
    report.update("HEARTBEAT", {"autopilot": 12, "base_mode": 128, "custom_mode": mode, "system_status": 4})
    return Release(Successor.NOBODY, "return").on_heartbeat(report)


@pytest.mark.parametrize("mode", [(1,), (2,), (3,), (3, 1), (3, 2), (5,), (7,), (11,), (12,)], ids=str)
def test_a_pilot_keeps_our_heartbeats_in_every_mode_of_the_sticks_and_in_one_that_is_new(mode):
    assert sent_after_giving_up(*mode) == ground_station_heartbeat()


@pytest.mark.parametrize("mode", [(0,), (4, 3), (4, 4), (4, 5), (4, 6), (4, 9), (6,), (10,)], ids=str)
def test_a_vehicle_that_flies_itself_is_left_to_its_failsafe(mode):
    assert sent_after_giving_up(*mode) is None


@pytest.mark.parametrize(
    ("chunks", "warning"),
    [
        ([(7, 0, FIRST), (7, 1, SECOND), (7, 2, THIRD)], FIRST + SECOND + THIRD),
        ([(0, 0, FIRST), (0, 1, THIRD + "\t")], FIRST + THIRD),
        ([(7, 1, THIRD), (7, 0, FIRST)], FIRST + THIRD),
        ([(7, 0, FIRST), (7, 1, THIRD), (7, 1, THIRD)], FIRST + THIRD),
        ([(7, 0, FIRST), (7, 2, THIRD)], f"{FIRST}...{THIRD}"),
        ([(7, 0, FIRST), (8, 1, THIRD)], f"...{THIRD}"),
        ([(7, 0, SECOND), (7, 1, "")], SECOND),
        ([(0, 0, FIRST), (0, 1, SECOND), (0, 0, THIRD)], THIRD),
    ],
    ids=["whole", "id 0", "overtaken", "twice", "gap", "no start", "terminated", "next with the same id"],
)
def test_the_chunks_of_a_warning_are_joined(chunks, warning):
    report = AutopilotState()
    for number, place, text in chunks:
        report.update("STATUSTEXT", {"severity": 2, "id": number, "chunk_seq": place, "text": text})
        report.update("STATUSTEXT", {"severity": 6, "id": 99, "chunk_seq": 0, "text": "Only news"})
    assert report.warning == warning

"""What is made of an autopilot's warnings."""

import pytest

from drone_fleet_planner.vehicles.mavlink.messages import AutopilotState

FIRST, SECOND, THIRD = "a" * 49 + " ", "b" * 50, "end"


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

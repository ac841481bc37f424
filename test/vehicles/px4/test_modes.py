"""What is made of PX4's flight modes."""

import pytest

from drone_fleet_planner.vehicles.mavlink.messages import ground_station_heartbeat
from drone_fleet_planner.vehicles.px4.control import Release, Successor
from drone_fleet_planner.vehicles.px4.modes import Px4State


def sent_after_giving_up(main, sub=0):
    report, mode = Px4State(), main << 16 | sub << 24
    report.update("HEARTBEAT", {"autopilot": 12, "base_mode": 128, "custom_mode": mode, "system_status": 4})
    return Release(Successor.NOBODY, "return").on_heartbeat(report)


@pytest.mark.parametrize("mode", [(1,), (2,), (3,), (3, 1), (3, 2), (5,), (7,), (11,), (12,)], ids=str)
def test_a_pilot_keeps_our_heartbeats_in_every_mode_of_the_sticks_and_in_one_that_is_new(mode):
    assert sent_after_giving_up(*mode) == ground_station_heartbeat()


@pytest.mark.parametrize("mode", [(0,), (4, 3), (4, 4), (4, 5), (4, 6), (4, 9), (6,), (10,)], ids=str)
def test_a_vehicle_that_flies_itself_is_left_to_its_failsafe(mode):
    assert sent_after_giving_up(*mode) is None

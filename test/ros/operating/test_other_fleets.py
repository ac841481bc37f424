import os
import time
from dataclasses import replace

import pytest
from support import ros_fleet  # noqa: F401  # isort: split
from support.px4_site import row_plan

from drone_fleet_planner.fleet.onboard.drone import initial_state
from drone_fleet_planner.fleet.onboard.saved_state import StateStore
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.ros.operating.other_fleets import left_aloft


@pytest.mark.slow
def test_a_drone_counts_as_left_aloft_while_its_battery_could_last_and_nothing_later_is_known(tmp_path):
    first = initial_state(0, MissionContext(row_plan()))

    def save(mission, drone, phase, age_s):
        pilot, charge = replace(first.pilot, phase=phase), replace(first.charge, energy_j=60_000.0)
        StateStore(tmp_path / mission, drone).save(replace(first, pilot=pilot, charge=charge))
        os.utime(tmp_path / mission / f"drone_{drone}.json", (time.time() - age_s,) * 2)

    save("old", 0, Phase.HOLDING, 500)
    save("old", 1, Phase.HOLDING, 700)
    save("old", 2, Phase.GROUNDED, 10)
    save("old", 3, Phase.HOMING, 100)
    save("later", 3, Phase.GROUNDED, 50)
    save("this", 4, Phase.FLYING, 0)
    (tmp_path / "old" / "drone_5.json").write_text("{")
    assert left_aloft(tmp_path, "this", hover_w=100.0) == {0}

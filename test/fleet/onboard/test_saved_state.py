"""The files in saved_state/ were written by the first release."""

import shutil
from pathlib import Path

import pytest

from drone_fleet_planner import InputError, Pose
from drone_fleet_planner.fleet.onboard.saved_state import StateStore
from drone_fleet_planner.fleet.protocol.ledger import SwapStage, Task, Version
from drone_fleet_planner.fleet.protocol.messages import Phase

THEN = Path(__file__).with_name("saved_state")


def test_they_load_and_outlive_being_saved_again(tmp_path):
    saved = StateStore(THEN, 1).load()
    assert saved.pilot.phase is Phase.HOLDING and saved.pilot.order.task is Task.ENTER
    assert saved.pilot.station.pose == Pose(10, 20, 90, 45) and saved.charge.energy_j == 5000
    assert saved.ledger.version == Version(3, 7) and saved.ledger.swaps[0].stage is SwapStage.ENTERING
    assert saved.ledger.order_for(1) == saved.pilot.order
    StateStore(tmp_path, 1).save(saved)
    assert StateStore(tmp_path, 1).load() == saved


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"duty": {"phase": 99}}'])
def test_a_damaged_one_is_refused(tmp_path, text):
    shutil.copytree(THEN, tmp_path, dirs_exist_ok=True)
    (tmp_path / "drone_1.json").write_text(text)
    with pytest.raises(InputError, match="is damaged"):
        StateStore(tmp_path, 1).load()

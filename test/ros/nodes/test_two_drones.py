"""Two drones, between which the ground station breaks the tie."""

import shutil
from contextlib import suppress

import pytest
from support.ros_fleet import flying, wait_for  # isort: split

from support.fleets import plan_at
from support.landscapes import hills
from support.sample_plans import owning_up

from drone_fleet_planner import msg
from drone_fleet_planner.fleet.onboard.saved_state import VoterStore
from drone_fleet_planner.fleet.protocol.ledger import NOBODY
from drone_fleet_planner.fleet.protocol.messages import Phase, Role
from drone_fleet_planner.records.plan_file import save_plan
from drone_fleet_planner.ros.transport import names

pytestmark = pytest.mark.slow

SETTINGS = {
    "launch__from_ground": True,
    "radio__rate_bps": 1e3,
    "radio__traffic": "ground",
    "mission__switching": "off",
    # So large that the first drone's head start is no reason to hand the lead over.
    "battery__capacity_j": 1e7,
}


def test_they_start_and_recover_with_one_absent_and_a_recall_names_it(tmp_path):
    save_plan(
        owning_up(plan_at([(200, 300, 580), (300, 380, 580)], hills(1, nodes=31, relief_m=20), **SETTINGS)),
        tmp_path,
    )
    with flying(tmp_path, tmp_path, "--processes", "2", "--start-wait", "3", absent=["drones_1"]) as fleet:
        seen, check_ins = fleet.observer, fleet.observer.listen(names.CHECK_INS)
        memory = fleet.out / "memory" / seen.mission_id

        def wait_for_processes(*processes):
            wait_for(
                lambda: set(processes) <= {c.process for c in check_ins if c.reached_s >= 0}, "check-ins"
            )

        wait_for_processes("monitor", "radio_0")
        seen.run_until(lambda: 0 in seen.reports and seen.reports[0].phase == Phase.HOLDING, "a lone launch")
        assert seen.coordinator == VoterStore(memory).load().voted_for == 0

        fleet.start("drones_1")
        wait_for_processes("radio_1")
        seen.run_until(lambda: 1 in seen.reports and seen.reports[1].phase == Phase.HOLDING, "the other")
        assert seen.coordinator == 0

        # No file can be renamed over a folder, whoever asks.
        blocked = memory / "drone_1.json"
        while not blocked.is_dir():
            blocked.unlink()
            with suppress(FileExistsError):  # The drone has saved again meanwhile.
                blocked.mkdir()
        seen.run_until(lambda: seen.reports[1].save_fault, "the failure to save")
        fleet.kill("drones_0")
        seen.run_for(30)
        report = seen.reports[1]
        assert (report.phase, report.role, report.voted_for) == (Phase.HOLDING, Role.FOLLOWER, NOBODY)
        assert "cannot save its state" in fleet.log()

        shutil.rmtree(blocked)
        seen.run_until(lambda: seen.coordinator == 1 and 0 in seen.ledger.lost, "the survivor to lead")

        # The survivor lands, and the mission ends, long before drone 0's answer is given up.
        client = names.FLEET_RECALL.client(seen.node)
        assert seen.ask(names.FLEET_RECALL, client).code == msg.Outcome.REFUSED, "the client is discovered"
        answer = client.call_async(names.FLEET_RECALL.kind.Request(all=True))
        assert fleet.finish() == 0
        wait_for(answer.done, "the answer")
        outcome = answer.result().outcome
        assert outcome.code == msg.Outcome.BUSY
        assert "Recalled drone 1." in outcome.text and "Drone 0 did NOT answer" in outcome.text

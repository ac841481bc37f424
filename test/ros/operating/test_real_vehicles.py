"""Stopping, losing and commanding a run that has real vehicles in the air."""

import math
import os
import signal
import subprocess

import pytest
from support.real_runs import site_for  # isort: split

from support.px4_site import three_drone_plan
from support.ros_fleet import PATIENCE_S, typed, wait_for

from drone_fleet_planner import msg
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.ros.nodes import health
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.scenario.loading import load_scenario

pytestmark = pytest.mark.slow

ALL = range(3)
CAPACITY_J = load_scenario(profile="field").battery.capacity_j


def is_home(autopilot):
    return not autopilot.armed and math.dist(autopilot.position, autopilot.pad) < 2


def have_covered_for(seen, lost):
    """Whether the others hold the stations that the coordinator has made for so few."""
    ledger, survivors = seen.ledger, [seen.reports[drone] for drone in ALL if drone != lost]
    return (
        ledger.lost == (lost,)
        and all(report.phase == Phase.HOLDING for report in survivors)
        and sorted(report.station.id for report in survivors) == sorted(one.id for one in ledger.stations)
    )


def steady_status(site):
    """The status, between the heartbeats before and after it. None if a drone moved meanwhile."""
    before = site.seen.reports.copy()
    status, table = site.tell("status")
    assert status == 0
    site.wait_for_beats(2)
    after = site.seen.reports.copy()
    is_steady = all(before[d].step == after[d].step and before[d].phase != Phase.FLYING for d in ALL)
    return (before, table, after) if is_steady else None


def test_a_changed_battery_waits_for_the_operator_and_ctrl_c_lands_the_fleet(tmp_path):
    relief = {"relief__batteries": 1, "relief__battery_change_s": 1, "mission__duration_s": 3000}
    with site_for(tmp_path, three_drone_plan(battery="telemetry"), **relief) as site:
        run, tired = site.start(), site.autopilots[1]
        diagnostics = site.seen.listen(names.DIAGNOSTICS)
        site.wait_for_phase(Phase.HOLDING, ALL)
        assert site.seen.ask(names.FLEET_GO_AHEAD, drones=[0]).code == msg.Outcome.REFUSED
        tired.battery_percent = 20
        wait_for(lambda: is_home(tired), "the landing")
        tired.battery_percent = 100
        advice = f"ROS_DOMAIN_ID={site.domain} drone-fleet ready 1`"
        site.wait_for_text(advice)
        wait_for(lambda: diagnostics and advice in diagnostics[-1].status[2].message, "the diagnostics")
        assert diagnostics[-1].status[0].level == diagnostics[-1].status[2].level == health.WARN
        status, table = site.tell("status")
        assert status == 0 and advice in table
        assert ["awaited" in row for row in table.splitlines()[2:5]] == [False, True, False]
        assert not tired.armed

        assert site.tell("ready", 1)[0] == 0
        site.wait_for_phase(Phase.HOLDING, ALL)
        # Under `ros2 launch`, and on a drone's own computer, Ctrl-C comes straight to the drones' process.
        tired.parameters["MPC_XY_VEL_MAX"] = 0.05
        os.kill(site.process("drones"), signal.SIGINT)
        site.wait_for_phase(Phase.HOMING, [1])
        run.send_signal(signal.SIGINT)
        site.wait_for_text("Recalled drones 0, 1, 2.")
        tired.parameters["MPC_XY_VEL_MAX"] = 12.0
        assert run.wait(PATIENCE_S) == 130
        assert all(map(is_home, site.autopilots)) and not site.processes()
    assert "Recalling the fleet, and waiting for" in site.log() and "has landed" in site.log()
    assert "WARNING" not in site.log() and "Traceback" not in site.log()
    assert all(drone.landed for drone in load_mission(site.out).drones)


def test_a_second_ctrl_c_leaves_with_a_warning_and_no_new_run_launches_beside_them(tmp_path):
    with site_for(tmp_path, three_drone_plan()) as site:
        run = site.start()
        site.wait_for_phase(Phase.HOLDING, ALL)
        status, output = typed(site.domain, "run", *site.words(processes=0))
        assert status == 1 and "still running" in output and "drone-fleet recall" in output

        site.autopilots[1].parameters["MPC_XY_VEL_MAX"] = 0.05
        run.send_signal(signal.SIGINT)
        site.wait_for_text("A second Ctrl-C")
        site.wait_for_phase(Phase.GROUNDED, [0, 2])
        # The run must have heard of these landings too, and must not take the next Ctrl-C for an echo.
        site.wait_for_beats(4)
        assert run.poll() is None
        run.send_signal(signal.SIGINT)
        assert run.wait(PATIENCE_S) == 130 and not site.processes()
        assert site.log().count("WARNING: leaving drone 1 in the air") == 1 and "failsafe" in site.log()

        # Another folder, so that only the aircraft itself can tell.
        site.autopilots[1].is_stuck, site.autopilots[1].parameters["MPC_XY_VEL_MAX"] = True, 12.0
        site.autopilots[1].start_failsafe()
        status, output = typed(site.domain, "run", *site.words(out=tmp_path / "again"))
        assert status == 1 and "drone 1 may still be in the air" in output
        assert is_home(site.autopilots[0]) and is_home(site.autopilots[2])


def test_the_drones_outlive_the_ground_and_a_recall_tells_the_truth(tmp_path):
    with site_for(tmp_path, three_drone_plan()) as site:
        run = site.start(stdout=subprocess.PIPE)
        run.stdout.close()
        site.wait_for_phase(Phase.HOLDING, ALL)
        site.autopilots[1].take_over()
        site.wait_for_phase(Phase.FAULT, [1])
        outcome = site.seen.ask(names.FLEET_RECALL, drones=[1])
        assert outcome.code == msg.Outcome.REFUSED and "taken over" in outcome.text

        aboard = site.process("drones")
        for role in ("planner", "monitor"):
            os.kill(pid := site.process(role), signal.SIGKILL)
            wait_for(lambda pid=pid: not os.path.exists(f"/proc/{pid}"), f"the run to reap the {role}")
        health, killed_s = site.seen.listen(names.STATUS), site.seen.reports[0].time_s
        wait_for(lambda: health and health[-1].time_s > killed_s + 3, "the run to start the monitor again")
        wait_for(lambda: list(health[-1].lost) == [1], "the new monitor to hear of the loss")
        assert not health[-1].finished
        wait_for(lambda: have_covered_for(site.seen, 1), "the survivors to move")
        before, table, after = wait_for(lambda: steady_status(site), "the survivors to stay")
        rows = [row.split() for row in table.splitlines()[2:]]
        assert [row[1] for row in rows] == ["holding", "fault", "holding"] and "taken over" in table
        assert [row[2] for row in rows] == [str(after[0].station.planned), "-", str(after[2].station.planned)]
        for drone, row in enumerate(rows):
            least, most = (100 * heard[drone].energy_j / CAPACITY_J for heard in (after, before))
            assert least - 1 < int(row[3].rstrip("%")) < most + 1
        assert run.poll() is None
        run.kill()
        run.wait()
        os.kill(site.process("monitor"), signal.SIGKILL)

        assert site.tell("recall", 0) == (0, "Recalled drone 0.\n")
        wait_for(lambda: is_home(site.autopilots[0]), "the landing")
        # The last drone may move again, to see what it can alone.
        site.wait_for_phase(Phase.HOLDING, [2])
        assert site.processes() == {aboard} and not site.seen.reports[2].recalled
        status, output = site.tell("recall")
        assert status == 1 and "Recalled drones 0, 2." in output and "Drone 1 is NOT recalled" in output
        wait_for(lambda: not site.processes(), "the nodes to end by themselves")
        assert is_home(site.autopilots[2])
        status, output = typed(site.domain, "status", "--wait", 0.5)
        assert status == 1 and "No fleet was heard" in output

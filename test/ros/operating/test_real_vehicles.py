"""Stopping, losing and commanding a run that has real vehicles in the air."""

import math
import os
import signal
import subprocess
import time

import pytest
from support.real_runs import site_for  # isort: split

from support.px4_site import three_drone_plan
from support.ros_fleet import PATIENCE_S, typed, wait_for

from drone_fleet_planner import msg
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.ros.nodes import health
from drone_fleet_planner.ros.signals import ECHO_S
from drone_fleet_planner.ros.transport import names

pytestmark = pytest.mark.slow

ALL = range(3)


def is_home(autopilot):
    return not autopilot.armed and math.dist(autopilot.position, autopilot.pad) < 2


def test_a_changed_battery_waits_for_the_operator_and_ctrl_c_lands_the_fleet(tmp_path):
    relief = {"relief__batteries": 1, "relief__battery_change_s": 1, "mission__duration_s": 3000}
    with site_for(tmp_path, three_drone_plan(battery="telemetry", link_timeout_s=60), **relief) as site:
        run, tired = site.start(), site.autopilots[1]
        diagnostics = site.seen.listen(names.DIAGNOSTICS)
        site.wait_for_phase(Phase.HOLDING, ALL)
        assert site.seen.call(names.FLEET_GO_AHEAD, drones=[0]).outcome.code == msg.Outcome.REFUSED
        tired.battery_percent = 20
        wait_for(lambda: is_home(tired), "the landing")
        tired.battery_percent = 100
        advice = f"ROS_DOMAIN_ID={site.domain} drone-fleet ready 1`"
        site.wait_for_text(advice)
        wait_for(lambda: diagnostics and advice in diagnostics[-1].status[2].message, "the diagnostics")
        assert diagnostics[-1].status[0].level == diagnostics[-1].status[2].level == health.WARN
        status, table = typed(site.domain, "status")
        assert status == 0 and advice in table
        assert ["awaited" in row for row in table.splitlines()[2:5]] == [False, True, False]
        assert not tired.armed

        assert typed(site.domain, "ready", 1)[0] == 0
        site.wait_for_phase(Phase.HOLDING, ALL)
        # Under `ros2 launch`, and on a drone's own computer, Ctrl-C comes straight to the drones' process.
        tired.parameters["MPC_XY_VEL_MAX"] = 0.1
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
        status, output = typed(site.domain, "run", *site.words, "--processes", 0)
        assert status == 1 and "still running" in output and "drone-fleet recall" in output

        site.autopilots[1].parameters["MPC_XY_VEL_MAX"] = 0.1
        run.send_signal(signal.SIGINT)
        site.wait_for_text("A second Ctrl-C")
        echo_over_s = time.monotonic() + ECHO_S
        site.wait_for_phase(Phase.GROUNDED, [0, 2])
        wait_for(lambda: time.monotonic() > echo_over_s, "a moment")
        assert run.poll() is None
        run.send_signal(signal.SIGINT)
        assert run.wait(PATIENCE_S) == 130 and not site.processes()
        assert site.log().count("WARNING: leaving drone 1 in the air") == 1 and "failsafe" in site.log()

        # Another folder, so that only the aircraft itself can tell.
        site.autopilots[1].parameters["MPC_XY_VEL_MAX"], site.autopilots[1].is_stuck = 12.0, True
        status, output = typed(site.domain, "run", *site.words, "--out", tmp_path / "again")
        assert status == 1 and "drone 1 may still be in the air" in output
        assert is_home(site.autopilots[0]) and is_home(site.autopilots[2])


def test_the_drones_outlive_the_ground_and_a_recall_tells_the_truth(tmp_path):
    with site_for(tmp_path, three_drone_plan()) as site:
        run = site.start(stdout=subprocess.PIPE)
        run.stdout.close()
        site.wait_for_phase(Phase.HOLDING, ALL)
        site.autopilots[1].take_over()
        site.wait_for_phase(Phase.FAULT, [1])
        outcome = site.seen.call(names.FLEET_RECALL, drones=[1]).outcome
        assert outcome.code == msg.Outcome.REFUSED and "taken over" in outcome.text

        aboard = site.process("drones")
        for role in ("planner", "monitor"):
            os.kill(pid := site.process(role), signal.SIGKILL)
            wait_for(lambda pid=pid: not os.path.exists(f"/proc/{pid}"), f"the run to reap the {role}")
        health, killed_s = site.seen.listen(names.STATUS), site.seen.reports[0].time_s
        wait_for(lambda: health and health[-1].time_s > killed_s + 3, "the run to start the monitor again")
        assert list(health[-1].lost) == [1] and not health[-1].finished
        status, table = typed(site.domain, "status")
        rows = [row.split() for row in table.splitlines()[2:]]
        assert status == 0 and [row[1] for row in rows] == ["holding", "fault", "holding"]
        assert [row[2] for row in rows] == [
            str(site.seen.reports[0].post.planned),
            "-",
            str(site.seen.reports[2].post.planned),
        ]
        assert all(90 < int(row[3].rstrip("%")) <= 100 for row in rows) and "taken over" in table
        assert run.poll() is None
        run.kill()
        run.wait()
        os.kill(site.process("monitor"), signal.SIGKILL)

        assert typed(site.domain, "recall", 0) == (0, "Recalled drone 0.\n")
        wait_for(lambda: is_home(site.autopilots[0]), "the landing")
        assert site.processes() == {aboard} and site.seen.reports[2].phase == Phase.HOLDING
        status, output = typed(site.domain, "recall")
        assert status == 1 and "Recalled drones 0, 2." in output and "Drone 1 is NOT recalled" in output
        wait_for(lambda: not site.processes(), "the nodes to end by themselves")
        assert is_home(site.autopilots[2])
        status, output = typed(site.domain, "status", "--wait", 0.5)
        assert status == 1 and "No fleet was heard" in output

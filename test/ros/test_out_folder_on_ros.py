"""A run's folder, when another job has been there or comes while it flies."""

from dataclasses import replace

import pytest
from support.ros_fleet import LINE, PATIENCE_S, flying, own_domain, stations_file, typed, wait_for

from drone_fleet_planner import load_mission, load_plan
from drone_fleet_planner.cli.main import main

pytestmark = pytest.mark.slow

QUIET = ("--profile", "paper", "--set", "radio.rate_bps=1e4", "--switching", "off")


def simulate_three(folder, out):
    words = ["--stations", str(stations_file(folder, LINE[:3])), *QUIET, "--hours", "0.002"]
    return main(["simulate", *words, "--out", str(out)])


def two_drones(folder):
    return "--stations", stations_file(folder, LINE[:2]), *QUIET, "--hours", "0.01", "--processes", "1"


def test_a_run_keeps_the_earlier_job_turns_others_away_and_lets_its_own_nodes_back(tmp_path):
    simulate_three(tmp_path, tmp_path / "out")
    with flying(tmp_path, *two_drones(tmp_path)) as fleet, own_domain() as elsewhere:
        fleet.observer.run_until(lambda: fleet.observer.time_s >= 10)
        earlier, record = fleet.out / "earlier", fleet.out / "mission.json"
        assert len(load_mission(earlier / "1").drones) == len(load_plan(earlier / "1").stations) == 3
        assert not (fleet.out / "report.html").exists()
        wait_for(record.exists, "the record")

        status, output = typed(elsewhere, "run", *two_drones(tmp_path), "--out", fleet.out)
        assert status == 1 and output.count("Give --out another folder") == 1
        fleet.kill("monitor")
        fleet.start("monitor")
        wait_for(lambda: "The monitor is restarted" in fleet.log(), "the new monitor")
        fleet.kill("planner")
        assert simulate_three(tmp_path, fleet.out) == 1
        assert fleet.finish() == 0
    assert [job.name for job in earlier.iterdir()] == ["1"]
    assert [drone.track.time_s[0] < 5 for drone in load_mission(fleet.out).drones] == [True, True]


def test_a_monitor_with_a_folder_of_its_own_puts_the_missions_plan_beside_its_record(tmp_path):
    own = tmp_path / "own"
    simulate_three(tmp_path, own)
    with flying(tmp_path, *two_drones(tmp_path), absent=["monitor"]) as fleet:
        monitor = fleet.processes["monitor"]
        fleet.processes["monitor"] = replace(monitor, parameters=replace(monitor.parameters, out=str(own)))
        fleet.start("monitor")
        assert fleet.finish() == 0
    assert len(load_plan(own).stations) == len(load_mission(own).drones) == 2
    assert len(load_mission(own / "earlier" / "1").drones) == 3


def test_a_mission_id_is_not_flown_twice_from_one_saved_state(tmp_path):
    (tmp_path / "id.yaml").write_text("/**:\n  ros__parameters:\n    mission_id: again\n")
    words = (*two_drones(tmp_path), "--speed", 1000, "--start-wait", PATIENCE_S, "--out", tmp_path / "out")
    with own_domain() as domain:
        assert typed(domain, "run", *words, "--params-file", tmp_path / "id.yaml")[0] == 0
        status, output = typed(domain, "run", *words, "--params-file", tmp_path / "id.yaml")
    assert status == 2 and "another mission_id" in output

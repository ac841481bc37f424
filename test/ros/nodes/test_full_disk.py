"""A fleet whose disk fills up in flight. The disk is a small one, which only this test's processes see."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.ros_fleet import flying, isolated  # isort: split

from support.sample_plans import owning_up
from support.touring_fleets import SPOTS, touring_plan

from drone_fleet_planner.records.mission_file import load_mission
from drone_fleet_planner.records.plan_file import load_plan, save_plan
from drone_fleet_planner.simulation.run import simulate

pytestmark = pytest.mark.slow


def test_the_tours_go_on(tmp_path):
    save_plan(
        owning_up(touring_plan(orders=((0, 1, 2),), spots=SPOTS[:4], mission__duration_s=200)), tmp_path
    )
    assert "monitor.journal" in isolated(__file__, tmp_path), "the monitor says that it cannot write"
    flown, simulated = load_mission(tmp_path), simulate(load_plan(tmp_path))
    assert flown.end_reason == simulated.end_reason and all(drone.landed for drone in flown.drones)
    assert flown.longest_wait_s == pytest.approx(simulated.longest_wait_s, rel=0.1)


def fill(filler):
    with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)), filler.open("ab", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def tell_story(folder):
    (disk := folder / "out").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "small", disk], check=True)
    with flying(folder, folder, "--processes", "1") as fleet:
        seen, filler = fleet.observer, disk / "filler"
        seen.run_until(lambda: seen.time_s >= 20)
        while seen.time_s < 180:
            # Like any program that fills a disk, this takes whatever the fleet sets free.
            fill(filler)
            seen.run_for(2)
            assert not any(report.save_fault for report in seen.reports.values())
        filler.unlink()
        assert fleet.finish() == 0
    shutil.copy(disk / "mission.json", folder)


if __name__ == "__main__":
    tell_story(Path(sys.argv[1]))

"""`drone-fleet run --backend px4` over test vehicles, and the commands that an operator types beside it."""

import os
import signal
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import pytest

pytest.importorskip("mavsdk")
pytest.importorskip("pymavlink")

from support.px4_fleets import fake_fleet
from support.ros_fleet import (
    PATIENCE_S,
    Observer,
    environment_for,
    own_domain,
    processes_in,
    run_command,
    typed,
    wait_for,
)
from support.sample_plans import owning_up

from drone_fleet_planner.records.plan_file import save_plan
from drone_fleet_planner.scenario.loading import with_overrides

# These fleets keep real time, in which a busy machine must not be taken for a lost link or a lost drone.
FORBEARING = {
    "protocol.heartbeat_s": 0.5,
    "protocol.lost_beats": 100,
    "px4.link_timeout_s": 60,
    "px4.connect_wait_s": PATIENCE_S,
}


def patient_fleet(plan, settings=()):
    """Test vehicles for nodes in other processes."""
    scenario = with_overrides(plan.scenario, FORBEARING | dict(settings))
    return fake_fleet(replace(plan, scenario=scenario), speed=20, patience_s=5)


class Site:
    """Test vehicles on their pads, a plan for them, and a ROS domain."""

    def __init__(self, stack, folder, plan, settings):
        fleet = stack.enter_context(patient_fleet(plan, settings))
        save_plan(owning_up(fleet.plan), folder / "plan")
        self.autopilots, self.out, self._log = fleet.autopilots, folder / "out", folder / "log"
        self._plan = folder / "plan"
        self.domain = stack.enter_context(own_domain())
        self.seen = Observer(self.domain, holds_clock=False)
        self._log.touch()
        self._strangers = set(processes_in(self.domain))
        stack.callback(self.seen.close)
        stack.callback(lambda: print(self.log()))
        self._runs = []
        stack.callback(self._clear_up)

    def words(self, out=None, processes=1):
        flown = [self._plan, "--backend", "px4", "--set", "px4.allow_arming=true"]
        return [*flown, "--out", out or self.out, "--processes", processes]

    def start(self, *words, **options):
        command = list(map(str, run_command(*self.words(), *words)))
        with self._log.open("a") as log:
            options = {"stdout": log, "stderr": subprocess.STDOUT, **options}
            self._runs.append(subprocess.Popen(command, env=environment_for(self.domain), **options))
        return self._runs[-1]

    def tell(self, *words):
        """A command to the fleet, which has as long as it needs to answer."""
        return typed(self.domain, *words, "--wait", PATIENCE_S)

    def processes(self):
        return set(processes_in(self.domain)) - self._strangers

    def process(self, role):
        for pid in self.processes():
            with suppress(OSError):
                if f"\0{role}\0" in Path(f"/proc/{pid}/cmdline").read_text():
                    return pid
        pytest.fail(f"no {role} process is running")

    def wait_for_phase(self, phase, drones):
        reports = self.seen.reports
        wait_for(lambda: all(d in reports and reports[d].phase == phase for d in drones), phase.name)

    def wait_for_beats(self, count):
        """Until every drone has told its state that many more times."""
        reports = self.seen.reports
        until_s = (
            max(report.time_s for report in reports.values()) + count * FORBEARING["protocol.heartbeat_s"]
        )
        wait_for(lambda: all(report.time_s >= until_s for report in reports.values()), "more heartbeats")

    def wait_for_text(self, text):
        wait_for(lambda: text in self.log(), repr(text))

    def log(self):
        return self._log.read_text()

    def _clear_up(self):
        """Real vehicles' nodes outlive whatever started them, so a failed test must end each itself."""
        for pid in self.processes():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        for run in self._runs:
            run.wait()


@contextmanager
def site_for(folder, plan, **settings):
    with ExitStack() as stack:
        yield Site(stack, folder, plan, {key.replace("__", "."): value for key, value in settings.items()})

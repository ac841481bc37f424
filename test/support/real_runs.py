"""`drone-fleet run --backend px4` and what an operator does beside it."""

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
from support.px4_site import wait_until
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

from drone_fleet_planner import msg
from drone_fleet_planner.records.plan_file import save_plan
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.scenario.loading import with_overrides

# These fleets keep real time, in which a busy machine must not be taken for a lost link or a lost drone.
FORBEARING = {
    "protocol.heartbeat_s": 0.5,
    "protocol.lost_beats": 100,
    "px4.link_timeout_s": 60,
    "px4.connect_wait_s": PATIENCE_S,
}


class Site:
    """A plan whose autopilots are waiting, and a ROS domain. `flags` go to every run."""

    def __init__(self, stack, folder, plan, flags=(), patience_s=PATIENCE_S):
        save_plan(plan, folder / "plan")
        self.out, self._log = folder / "out", folder / "log"
        self._flags, self._patience_s = flags, patience_s
        self._plan = folder / "plan"
        self.domain = stack.enter_context(own_domain())
        self.seen = Observer(self.domain, holds_clock=False)
        self._log.touch()
        self._strangers = set(processes_in(self.domain))
        stack.callback(self.seen.close)
        stack.callback(lambda: print(self.log()))
        self._runs = []
        stack.callback(self.kill_everything)

    def words(self, out=None, processes=1):
        flown = [self._plan, "--backend", "px4", "--set", "px4.allow_arming=true", *self._flags]
        return [*flown, "--out", out or self.out, "--processes", processes]

    def start(self, *words, processes=1, **options):
        command = list(map(str, run_command(*self.words(processes=processes), *words)))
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

    def wait_until(self, condition):
        """Fails at once if the last run has ended by itself."""

        def met():
            status = self._runs[-1].poll()
            if result := condition():
                return result
            assert status in (None, -signal.SIGKILL), f"the run ended with status {status}"

        return wait_until(met, self._patience_s)

    def all_are(self, phase, drones):
        reports = self.seen.reports
        return all(drone in reports and reports[drone].phase == phase for drone in drones)

    def wait_for_phase(self, phase, drones):
        self.wait_until(lambda: self.all_are(phase, drones))

    def swap(self, first, second):
        """The mission's first, to its end."""
        statuses, service = self.seen.listen(names.STATUS), names.FLEET_REQUEST_SWAP
        client = service.client(self.seen.node)
        self.wait_until(
            lambda: self.seen.ask(service, client, first=first, second=second).code == msg.Outcome.ACCEPTED
        )
        self.wait_until(lambda: statuses and statuses[-1].swaps_completed)

    def end_the_watch(self):
        """Recall everyone, and return the run's exit status."""
        client = names.FLEET_RECALL.client(self.seen.node)

        def is_ending():
            # A recall that one drone cannot obey is not accepted, and still ends the watch.
            outcome = self.seen.call(names.FLEET_RECALL, client, all=True).outcome
            return outcome.code == msg.Outcome.ACCEPTED or "The watch is ending" in outcome.text

        self.wait_until(is_ending)
        return self._runs[-1].wait(self._patience_s)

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

    def kill_everything(self):
        """As when the computer loses its power. Real vehicles' nodes would outlive the run alone."""
        for run in self._runs:
            run.kill()
        for pid in self.processes():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        for run in self._runs:
            run.wait()


@contextmanager
def site_for(folder, plan, **settings):
    """With test vehicles as its `fleet` and its `autopilots`. In a setting's name, __ stands for a dot."""
    settings = FORBEARING | {key.replace("__", "."): value for key, value in settings.items()}
    plan = replace(plan, scenario=with_overrides(plan.scenario, settings))
    with fake_fleet(plan, speed=20, patience_s=5) as fleet, ExitStack() as stack:
        site = Site(stack, folder, owning_up(fleet.plan))
        site.fleet, site.autopilots = fleet, fleet.autopilots
        yield site

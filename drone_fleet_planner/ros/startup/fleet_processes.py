"""Starting the described processes of a fleet, and starting again those that should be."""

import os
import time
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.ros.findings import STARTER, warn
from drone_fleet_planner.ros.signals import ORPHANED
from drone_fleet_planner.ros.startup.description import RESPAWN_DELAY_S, Process
from drone_fleet_planner.ros.startup.supervisor import Children, process_command


class Ending(NamedTuple):
    """A process that has ended, and its exit status."""

    process: Process
    status: int

    def __str__(self) -> str:
        how = (
            f"was killed by signal {-self.status}" if self.status < 0 else f"ended with status {self.status}"
        )
        return f"{self.process.name} process {how}"


class FleetProcesses:
    """The children of `drone-fleet run`."""

    def __init__(self, children: Children, processes: Iterable[Process]) -> None:
        self.children = children
        self._processes = {process.name: process for process in processes}
        self._restarts: Counter[str] = Counter()

    def start(self) -> None:
        for process in self._processes.values():
            self._start(process)

    def reap(self) -> list[Ending]:
        return [Ending(self._processes[name], status) for name, status in self.children.reap().items()]

    def restarts_after(self, ending: Ending) -> bool:
        return ending.process.restarts_after(ending.status, self._restarts[ending.process.name])

    def ends_all(self, ending: Ending) -> bool:
        return ending.process.ends_all(ending.status, self._restarts[ending.process.name])

    def carry_on_after(self, ending: Ending) -> None:
        restarts = self.restarts_after(ending)
        if ending.status:
            sequel = "it is started again" if restarts else "the others go on"
            warn(Finding(Kind.FLEET, f"The {ending}; {sequel}."))
        if restarts:
            self._restarts[ending.process.name] += 1
            time.sleep(RESPAWN_DELAY_S)
            self._start(ending.process)

    def _start(self, process: Process) -> None:
        command = process_command(process.role, [*process.ros_arguments, "--disable-external-lib-logs"])
        environment = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "{message}", **os.environ, **process.environment}
        self.children.start(process.name, command, when_orphaned=ORPHANED, env=environment | {STARTER: "run"})

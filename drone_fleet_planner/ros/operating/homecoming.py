"""A ground process's duty to real vehicles: when told to stop, recall them and see them land."""

import math
import time

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.protocol.messages import Answer, Phase
from drone_fleet_planner.ros.findings import say, warn
from drone_fleet_planner.ros.operating.heard import FleetListener, is_at_an_end
from drone_fleet_planner.ros.operating.requests import DroneClients, Recall
from drone_fleet_planner.ros.operating.wording import WHEN_LEFT, command, leaving, named
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.runtime import Runtime

SILENT_WAIT_S = 60.0
"""A drone that falls silent in the air is waited for this long, in which its node may be restarted."""
RECALL_EVERY_S = 3.0
REMIND_EVERY_S = 15.0


class Homecoming:
    """Every ground process has this duty, since any of the others may be dead. One of them `narrates`."""

    def __init__(self, runtime: Runtime, process: str, mission_id: str, narrates: bool = False) -> None:
        node = runtime.node(f"{process}_homecoming", names.FLEET, lean=True)
        self.fleet = FleetListener(node).fleet(mission_id)
        self._clients, self._process, self._narrates = DroneClients(node), process, narrates
        self._recall: Recall | None = None
        self._recall_due_s = self._remind_s = -math.inf
        self._started_s = math.inf
        self._answer: str | None = None

    def is_over(self) -> bool:
        fleet = self.fleet
        if not fleet.started:
            return True
        self._started_s = min(self._started_s, time.monotonic())
        if not fleet.reports:
            return time.monotonic() > self._started_s + SILENT_WAIT_S
        return is_at_an_end((r for r in fleet.reports.values() if self._is_awaited(r.sender)), fleet.ended)

    def bring_home(self) -> bool:
        awaited = [drone for drone in self.fleet.aloft if self._is_awaited(drone)]
        # A drone on its pad is recalled too, or it might take off as we go.
        if self._recall is None and (self.is_over() or (self._answer is not None and not awaited)):
            self._name_the_rest()
            return True
        if awaited and time.monotonic() >= self._remind_s:
            self._remind(awaited)
        if self._recall is None and time.monotonic() >= self._recall_due_s:
            self._recall = Recall(self._clients, self.fleet, None, advice="")
        if self._recall and (outcome := self._recall.poll()):
            if self._narrates and outcome.text != self._answer:
                say(outcome.text)
            self._recall, self._answer = None, outcome.text
            obeyed = outcome.answer == Answer.ACCEPTED
            self._recall_due_s = math.inf if obeyed else time.monotonic() + RECALL_EVERY_S
        return False

    def warn_of_leaving(self) -> None:
        if self._narrates and self.fleet.aloft:
            warn(leaving(self.fleet.aloft))

    def _is_awaited(self, drone: int) -> bool:
        return not self.fleet.is_silent(drone) or self.fleet.silent_for_s(drone) < SILENT_WAIT_S

    def _remind(self, awaited: list[int]) -> None:
        is_first, self._remind_s = self._remind_s < 0, time.monotonic() + REMIND_EVERY_S
        if is_first and self._narrates:
            say(
                f"Recalling the fleet, and waiting for {named(awaited)} to land. "
                f"A second Ctrl-C would leave them in the air. {WHEN_LEFT}"
            )
        elif is_first:
            say(f"The {self._process} process is told to stop. It recalls the fleet, and waits for it.")
        elif self._narrates:
            say(f"Waiting for {named(awaited)} to land.")

    def _name_the_rest(self) -> None:
        if not self._narrates or self._remind_s < 0:
            return
        faulted = [drone for drone, report in self.fleet.reports.items() if report.phase == Phase.FAULT]
        if silent := self.fleet.aloft:
            cause = f"WARNING: no landing was heard from {named(silent)}."
            cure = f"Try {command('recall')} again later."
            warn(Finding(Kind.DRONE_LOST, cause, cure, {"drones": tuple(silent)}))
        if faulted:
            cause = f"WARNING: we could not command {named(faulted)}."
            cure = "See that a pilot has landed each."
            warn(Finding(Kind.DRONE_LOST, cause, cure, {"drones": tuple(faulted)}))
        if not (silent or faulted):
            say("Every drone that was heard has landed.")

"""An operator's requests to the drones themselves. Nothing here blocks: poll each while its node spins."""

import math
import time
from collections.abc import Iterable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from drone_fleet_planner.fleet.protocol.ledger import NEVER, NOBODY
from drone_fleet_planner.fleet.protocol.messages import Answer, Outcome, Phase
from drone_fleet_planner.ros.operating.heard import HeardFleet
from drone_fleet_planner.ros.operating.wording import named, phase_name
from drone_fleet_planner.ros.transport import names

ANSWER_WAIT_S = 5.0
ASK_AGAIN_S = 1.0
"""Over a lossy link, a new client's first answer is often lost."""


class DroneClients:
    """One node's clients of the drones' services, each made on first use."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._clients: dict[str, Any] = {}

    def of(self, drone: int, service: names.Service) -> Any:
        service = service.under(names.drone_namespace(drone))
        if service.name not in self._clients:
            self._clients[service.name] = service.client(self._node)
        return self._clients[service.name]


class Call:
    """One request, which is sent once the service is found, and again if it does no harm to `repeat`."""

    def __init__(self, client: Any, request: Any, repeat: bool = False) -> None:
        self._client, self._request = client, request
        self._again_s, self._due_s = ASK_AGAIN_S if repeat else math.inf, -math.inf
        self._futures: list[Any] = []

    def poll(self) -> Any:
        """The response, or None so far."""
        response = next((future.result() for future in self._futures if future.done()), None)
        if response is None and time.monotonic() >= self._due_s and self._client.service_is_ready():
            self._due_s = time.monotonic() + self._again_s
            self._futures.append(self._client.call_async(self._request))
        return response

    def close(self) -> None:
        for future in self._futures:
            if not future.done():
                self._client.remove_pending_request(future)


class _Request:
    """The same service called on several drones."""

    def __init__(self, fleet: HeardFleet, calls: dict[int, Call], wait_s: float) -> None:
        self._fleet, self._calls, self._deadline_s = fleet, calls, time.monotonic() + wait_s
        self._outcome: Outcome | None = None

    def poll(self) -> Outcome | None:
        """The outcome, once every drone has answered or the time is up."""
        if self._outcome is None:
            responses = {drone: call.poll() for drone, call in self._calls.items()}
            if self._is_settled(responses) or time.monotonic() >= self._deadline_s:
                self._outcome = self._conclude(responses)
                for call in self._calls.values():
                    call.close()
        return self._outcome

    def _is_settled(self, responses: dict[int, Any]) -> bool:
        return all(responses.values())

    def _conclude(self, responses: dict[int, Any]) -> Outcome:
        raise NotImplementedError


class Recall(_Request):
    """Accepted only if each drone says yes, and its own heartbeat then shows that it obeys.

    With `drones` None, the whole fleet is recalled and the coordinator is asked to end the watch.
    `advice` ends an answer that is in doubt.
    """

    _COORDINATOR = NOBODY
    """The key of the call that ends the watch."""

    def __init__(
        self,
        clients: DroneClients,
        fleet: HeardFleet,
        drones: Iterable[int] | None,
        wait_s: float = ANSWER_WAIT_S,
        advice: str = "Ask again.",
    ) -> None:
        self._clients, self._is_of_all, self._advice = clients, drones is None, advice
        self._drones = sorted(set(range(fleet.drone_count) if drones is None else drones))
        calls = {d: Call(clients.of(d, names.RECALL), Trigger.Request(), repeat=True) for d in self._drones}
        super().__init__(fleet, calls, wait_s)

    def poll(self) -> Outcome | None:
        # A listener that is new learns who leads only as the heartbeats come in.
        coordinator = self._fleet.coordinator
        if self._is_of_all and coordinator != NOBODY and self._COORDINATOR not in self._calls:
            client = self._clients.of(coordinator, names.RECALL_ALL)
            self._calls[self._COORDINATOR] = Call(client, Trigger.Request(), repeat=True)
        return super().poll()

    def _is_settled(self, responses: dict[int, Any]) -> bool:
        if not all(responses.values()):
            return False
        fleet = self._fleet
        if self._is_of_all and fleet.started and len(fleet.reports) < fleet.drone_count:
            return False
        return all(self._obeys(drone) or not responses[drone].success for drone in self._drones)

    def _obeys(self, drone: int) -> bool:
        if (report := self._fleet.reports.get(drone)) is None:
            return not self._fleet.started
        return report.recalled and report.phase not in (Phase.HOLDING, Phase.EXHAUSTED, Phase.FAULT)

    def _conclude(self, responses: dict[int, Any]) -> Outcome:
        fleet, last_word = self._fleet, responses.get(self._COORDINATOR)
        ending = bool(last_word and last_word.success)
        obeying, refusals, doubts = [], [], []
        for drone in self._drones:
            response, report = responses[drone], fleet.reports.get(drone)
            if report and report.phase == Phase.FAULT:
                refusals.append(f"Drone {drone} is NOT recalled: it is its pilot's to land ({report.fault}).")
            elif response is None:
                last = f"it was last heard {phase_name(report.phase)}" if report else "it has not been heard"
                doubts.append(f"Drone {drone} did NOT answer, and {last}.")
            elif (
                ending and report and report.unready_s == NEVER and not (response.success or report.recalled)
            ):
                continue  # It has no pad, so the end of the watch is all that there is to a recall.
            elif not response.success:
                refusals.append(response.message)
            elif self._obeys(drone):
                obeying.append(drone)
            else:
                doubts.append(f"Drone {drone} answered, but is NOT yet seen to obey.")
        finishing = [d for d in obeying if d in fleet.reports and fleet.reports[d].phase == Phase.FLYING]
        sentences = [
            "The watch is ending." * ending,
            f"Recalled {named(obeying)}." * bool(obeying),
            *(f"Drone {drone} finishes its present flight first." for drone in finishing),
            *refusals,
            *doubts,
            self._advice * bool(doubts),
        ]
        answer = Answer.BUSY if doubts else Answer.REFUSED if refusals else Answer.ACCEPTED
        return Outcome(answer, " ".join(filter(None, sentences)))


class GoAhead(_Request):
    """Sent once only: a copy that came late could start the motors after the next battery change."""

    def __init__(
        self, clients: DroneClients, fleet: HeardFleet, drones: Iterable[int], wait_s: float = ANSWER_WAIT_S
    ) -> None:
        calls = {d: Call(clients.of(d, names.GO_AHEAD), Trigger.Request()) for d in sorted(set(drones))}
        super().__init__(fleet, calls, wait_s)

    def _conclude(self, responses: dict[int, Any]) -> Outcome:
        sentences = [
            response.message
            if response
            else f"Drone {drone} did NOT answer. It may have heard, so keep clear of it."
            for drone, response in responses.items()
        ]
        if not all(responses.values()):
            return Outcome(Answer.BUSY, " ".join(sentences))
        given = all(response.success for response in responses.values())
        return Outcome(Answer.ACCEPTED if given else Answer.REFUSED, " ".join(sentences))

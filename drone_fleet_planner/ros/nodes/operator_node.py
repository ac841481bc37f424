"""The operator's services, under names that stay the same whichever drone is the coordinator."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from rclpy.executors import SingleThreadedExecutor

from drone_fleet_planner import srv
from drone_fleet_planner.fleet.protocol.ledger import NOBODY
from drone_fleet_planner.fleet.protocol.messages import Answer, Outcome
from drone_fleet_planner.ros.conversions.protocol import outcome_to_ros
from drone_fleet_planner.ros.operating.heard import HeardFleet
from drone_fleet_planner.ros.operating.requests import ANSWER_WAIT_S, Call, DroneClients, GoAhead, Recall
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.runtime import SMALL_FLEET, Runtime

T = TypeVar("T")
DELIVERY_S = 1.0
"""Time for an answer to be sent, and sent again if the link loses it."""
NO_COORDINATOR = Outcome(Answer.BUSY, "There is no coordinator just now. Ask again in a moment.")
NO_ANSWER = Outcome(
    Answer.BUSY,
    "The coordinator did not answer, but may have heard. Look at /fleet/ledger before asking again.",
)


class OperatorNode:
    """Serves the operator's requests by passing them to the coordinator or to the drones."""

    def __init__(self, runtime: Runtime, fleet: HeardFleet, coordinator: Callable[[], int]) -> None:
        self._fleet, self._coordinator = fleet, coordinator
        self._answering, self._answered_s = threading.Event(), -math.inf
        # A service cannot wait on the executor that is running it, so its calls have another.
        caller = runtime.node("operator_calls", names.FLEET, lean=True, spun=False)
        self._clients, self._executor = DroneClients(caller), SingleThreadedExecutor()
        self._executor.add_node(caller)
        # Over a lossy link, a new client's first answer is lost unless it was discovered well before.
        for drone in range(fleet.drone_count if fleet.drone_count <= SMALL_FLEET else 0):
            for service in (names.RECALL, names.RECALL_ALL, names.REQUEST_SWAP, names.GO_AHEAD):
                self._clients.of(drone, service)
        node = runtime.node("operator", names.FLEET, lean=True, spun=False)
        for service, answer in (
            (names.FLEET_REQUEST_SWAP, self._request_swap),
            (names.FLEET_RECALL, self._recall),
            (names.FLEET_GO_AHEAD, self._go_ahead),
        ):
            service.serve(node, partial(self._serve, service, answer))
        runtime.serve_aside(node)

    @property
    def owes_an_answer(self) -> bool:
        """A recall may end the mission while its answer still waits for one drone."""
        return self._answering.is_set() or time.monotonic() < self._answered_s + DELIVERY_S

    def _serve(self, service: names.Service, answer: Callable[[Any], Outcome], request: Any) -> Any:
        self._answering.set()
        try:
            return service.kind.Response(outcome=outcome_to_ros(answer(request)))
        finally:
            self._answered_s = time.monotonic()
            self._answering.clear()

    def _request_swap(self, request: srv.RequestSwap.Request) -> Outcome:
        if (coordinator := self._coordinator()) == NOBODY:
            return NO_COORDINATOR
        call = Call(self._clients.of(coordinator, names.REQUEST_SWAP), request)
        deadline_s = time.monotonic() + ANSWER_WAIT_S

        def poll() -> Outcome | None:
            if response := call.poll():
                return Outcome(Answer(response.outcome.code), response.outcome.text)
            return NO_ANSWER if time.monotonic() > deadline_s else None

        outcome = self._wait(poll)
        call.close()
        return outcome

    def _recall(self, request: srv.Recall.Request) -> Outcome:
        if not (request.all or self._are_ours(request.drones)):
            last = self._fleet.drone_count - 1
            return Outcome(Answer.REFUSED, f"List drones from 0 to {last}, or set all to true.")
        return self._wait(Recall(self._clients, self._fleet, None if request.all else request.drones).poll)

    def _go_ahead(self, request: srv.GoAhead.Request) -> Outcome:
        if not self._are_ours(request.drones):
            return Outcome(Answer.REFUSED, f"List drones from 0 to {self._fleet.drone_count - 1}.")
        return self._wait(GoAhead(self._clients, self._fleet, request.drones).poll)

    def _are_ours(self, drones: Sequence[int]) -> bool:
        return bool(drones) and all(0 <= drone < self._fleet.drone_count for drone in drones)

    def _wait(self, poll: Callable[[], T | None]) -> T:
        while (result := poll()) is None:
            self._executor.spin_once(timeout_sec=0.02)
        return result

"""The operator's commands, which talk to the drones themselves and so need no ground process."""

import os
import time
from collections.abc import Callable, Sequence

from rclpy.node import Node

from drone_fleet_planner.base.errors import InfeasibleError, InputError
from drone_fleet_planner.base.findings import Kind
from drone_fleet_planner.fleet.protocol.messages import Outcome
from drone_fleet_planner.ros.namespace import own_namespace
from drone_fleet_planner.ros.operating.heard import FleetListener, HeardFleet
from drone_fleet_planner.ros.operating.requests import DroneClients, GoAhead, Recall
from drone_fleet_planner.ros.transport import names
from drone_fleet_planner.ros.transport.runtime import Runtime

SETTLE_S = 1.0
"""Once one process is found, the others on a good link are found within this time."""


def _elsewhere(node: Node) -> str:
    """A sentence, after a space, on the fleets in other namespaces. Empty if there are none."""
    topics, mark = (name for name, _ in node.get_topic_names_and_types()), names.CHECK_INS.name
    others = {
        name.removesuffix(mark) for name in topics if name.endswith(mark) and node.count_publishers(name)
    }
    ways = [
        f"--namespace {other[1:]}" if other else "no --namespace"
        for other in sorted(others - {own_namespace()})
    ]
    return f" There is a fleet in another namespace: give {', or '.join(ways)}." * bool(ways)


class Console:
    """Finds the fleets in this namespace. It waits up to `wait_s` for a fleet, and again for its drones."""

    def __init__(self, runtime: Runtime, wait_s: float) -> None:
        node = runtime.node(f"console_{os.getpid()}", names.FLEET, lean=True)
        self._runtime, self._wait_s = runtime, wait_s
        self._listener, self._clients = FleetListener(node), DroneClients(node)
        if not runtime.spin_until(lambda: bool(self._fleets()), wait_s):
            raise InfeasibleError(
                f"No fleet was heard in {wait_s:g} s on ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}.",
                "Use the fleet's ROS_DOMAIN_ID, and --network if it was started with that. If its nodes have "
                "ended, an aircraft that is still in the air is its pilot's to land." + _elsewhere(node),
                Kind.FLEET,
            )

    def survey(self) -> list[HeardFleet]:
        """The fleets, once every drone has been heard or the time is up."""

        def is_whole(fleet: HeardFleet) -> bool:
            return len(fleet.reports if fleet.started else fleet.waiting) >= fleet.drone_count

        settled_s = time.monotonic() + SETTLE_S
        self._runtime.spin_until(
            lambda: time.monotonic() > settled_s and all(map(is_whole, self._fleets())), self._wait_s
        )
        return self._fleets()

    def recall(self, drones: Sequence[int]) -> list[Outcome]:
        """With no drones named, all of them, of every fleet that is heard."""
        if drones:
            return [self._wait(Recall(self._clients, self._fleet_of(drones), drones, self._wait_s).poll)]
        outcomes: dict[str, Outcome] = {}
        while fleet := next((one for one in self._fleets() if one.mission_id not in outcomes), None):
            outcomes[fleet.mission_id] = self._wait(Recall(self._clients, fleet, None, self._wait_s).poll)
        return list(outcomes.values())

    def give_go_ahead(self, drones: Sequence[int]) -> Outcome:
        for drone in drones:
            if drone < self._fleets()[0].drone_count:
                self._clients.of(drone, names.GO_AHEAD)  # Early, since the request is not repeated.
        return self._wait(GoAhead(self._clients, self._fleet_of(drones), drones, self._wait_s).poll)

    def _fleets(self) -> list[HeardFleet]:
        return [fleet for fleet in self._listener.fleets.values() if fleet.drone_count]

    def _fleet_of(self, drones: Sequence[int]) -> HeardFleet:
        self._runtime.spin_until(timeout_s=SETTLE_S)
        fleet, *others = self._fleets()
        if others:
            raise InfeasibleError(
                "Several fleets share this namespace, so a drone's number does not say which is meant.",
                "Recall them all, and give each a --namespace of its own.",
                Kind.AMBIGUOUS,
            )
        if max(drones) >= fleet.drone_count:
            raise InputError(
                f"This fleet has drones 0 to {fleet.drone_count - 1}, and no drone {max(drones)}.",
                drones=(max(drones),),
            )
        return fleet

    def _wait(self, poll: Callable[[], Outcome | None]) -> Outcome:
        while (outcome := poll()) is None:
            self._runtime.spin_until(lambda: poll() is not None)
        return outcome

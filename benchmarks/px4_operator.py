"""An operator of `drone-fleet run`, who follows the fleet and calls its services over ROS 2."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from drone_fleet_planner.fleet.protocol.ledger import Order
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase
from drone_fleet_planner.ros.interfaces import load_interfaces
from drone_fleet_planner.ros.startup.description import network_environment


class Heard(NamedTuple):
    wall_s: float
    report: Heartbeat


class Operator:
    def __init__(self, run: subprocess.Popen[bytes], node: Node, patience_s: float) -> None:
        from drone_fleet_planner.ros.conversions import protocol as conversions
        from drone_fleet_planner.ros.transport import names

        self.heard: dict[int, list[Heard]] = {}
        self.orders: dict[tuple[int, int], Order] = {}
        """By drone and number."""
        self.run, self._patience_s, self._swaps = run, patience_s, 0
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._swap, self._recall = names.FLEET_REQUEST_SWAP.client(node), names.FLEET_RECALL.client(node)
        names.HEARTBEATS.subscribe(node, lambda message: self._hear(conversions.heartbeat_from_ros(message)))
        names.LEDGER.subscribe(node, lambda message: self._read(conversions.ledger_from_ros(message).orders))
        names.STATUS.subscribe(node, lambda status: setattr(self, "_swaps", status.swaps_completed))

    def wait_until(self, condition: Callable[[], bool]) -> None:
        deadline_s = time.monotonic() + self._patience_s
        while True:
            ended = self.run.poll() is not None
            if condition():
                return
            if ended or time.monotonic() > deadline_s:
                phases = {drone: heard[-1].report.phase.name for drone, heard in self.heard.items()}
                raise RuntimeError(f"The fleet got no further than {phases}; exit status {self.run.poll()}.")
            self._executor.spin_once(timeout_sec=0.05)

    def all_are(self, phase: Phase, drones: Sequence[int]) -> bool:
        return all(d in self.heard and self.heard[d][-1].report.phase == phase for d in drones)

    def wait_for(self, phase: Phase, drones: Sequence[int]) -> None:
        self.wait_until(lambda: self.all_are(phase, drones))

    def swap(self, first: int, second: int) -> None:
        swaps = self._swaps
        self._ask(self._swap, first=first, second=second)
        self.wait_until(lambda: self._swaps > swaps)

    def end_the_watch(self) -> int:
        """Recall everyone, and return the run's exit status."""
        self._ask(self._recall, "The watch is ending", all=True)
        self.wait_until(lambda: self.run.poll() is not None)
        return self.run.returncode

    def process(self, role: str) -> int:
        return next(
            pid for pid in self._children() if f"\0{role}\0" in Path(f"/proc/{pid}/cmdline").read_text()
        )

    def kill_everything(self) -> None:
        """As when the computer loses its power."""
        for pid in (self.run.pid, *self._children()):
            os.kill(pid, signal.SIGKILL)

    def _children(self) -> list[int]:
        return list(map(int, Path(f"/proc/{self.run.pid}/task/{self.run.pid}/children").read_text().split()))

    def _ask(self, client: Any, enough: str = "", **fields: Any) -> None:
        """A recall that one drone cannot obey is not accepted, so words in the answer may be `enough`."""

        def accepted() -> bool:
            answer = client.call_async(client.srv_type.Request(**fields))
            self._executor.spin_until_future_complete(answer, timeout_sec=10)
            if not answer.done():
                return False
            outcome = answer.result().outcome
            return bool(outcome.code == outcome.ACCEPTED or (enough and enough in outcome.text))

        self.wait_until(lambda: client.service_is_ready() and accepted())

    def _hear(self, report: Heartbeat) -> None:
        self.heard.setdefault(report.sender, []).append(Heard(time.monotonic(), report))

    def _read(self, orders: Sequence[Order]) -> None:
        self.orders.update(((order.drone, order.number), order) for order in orders)


@contextmanager
def operated_run(arguments: Sequence[object], domain_id: int, patience_s: float) -> Iterator[Operator]:
    """Start `drone-fleet run` on the loopback, in a ROS domain of its own."""
    load_interfaces()
    os.environ.update(network_environment(False))
    command = [sys.executable, "-m", "drone_fleet_planner", "run", *map(str, arguments)]
    context = rclpy.Context()
    rclpy.init(context=context, domain_id=domain_id)
    node = Node("flight_operator", context=context)
    with subprocess.Popen(command, env={**os.environ, "ROS_DOMAIN_ID": str(domain_id)}) as run:
        try:
            yield Operator(run, node, patience_s)
        finally:
            run.terminate()
            node.destroy_node()
            context.shutdown()

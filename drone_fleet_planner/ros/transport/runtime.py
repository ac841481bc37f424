"""The nodes, executor and threads of one process, and its shutdown."""

import math
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any, Protocol

import rclpy
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from drone_fleet_planner.base.errors import InputError
from drone_fleet_planner.ros.findings import warn_through
from drone_fleet_planner.ros.namespace import enter_namespace, own_namespace
from drone_fleet_planner.ros.signals import LONGEST_LANDING_S, StopSignals
from drone_fleet_planner.ros.transport.names import FLEET
from drone_fleet_planner.scenario.text import reason

try:
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:  # Early Jazzy has only the default executor, which is several times slower.
    Executor = SingleThreadedExecutor

SMALL_FLEET = 16
"""Beyond this many drones, endpoints are costly enough to be made only where they are needed."""
_POLL_S = 0.1


class Duty(Protocol):
    """What a process owes to real vehicles before it may stop. The first two are called again and again."""

    def is_over(self) -> bool:
        """Whether nothing is in the air, or will be."""

    def bring_home(self) -> bool:
        """Recall them. True once there is no landing left to wait for."""

    def warn_of_leaving(self) -> None: ...


class Runtime:
    """A process's nodes and executor. Callbacks run on the main thread, except under `serve_aside`."""

    def __init__(self, words: Sequence[str], namespace: str = "", node_name: str = "") -> None:
        """`words` are those of the command line, from `--ros-args` on, without the parameters."""
        enter_namespace(namespace)
        try:
            rclpy.init(args=["", *words], signal_handler_options=SignalHandlerOptions.NO)
        except Exception as error:  # Its kinds are private to rclpy.
            raise InputError(f"ROS cannot start with these arguments: {reason(error)}.") from error
        self._node_name = node_name
        self.joined_s = math.inf
        """The monotonic time of the first node, since which DDS has been discovering others."""
        # A caller that has gone, or is not yet discovered, asks again.
        warnings.filterwarnings("ignore", "failed to send response")
        self.interrupted = False
        self.duty: Duty | None = None
        """With none, a signal stops the process at once."""
        self._give_up_s = math.inf
        self._spinning = False
        self._executor = Executor()
        self._nodes: list[Node] = []
        self._closing = threading.Event()
        self._asides: list[tuple[SingleThreadedExecutor, threading.Thread]] = []
        self.signals = StopSignals(self._on_signal)

    def node(self, name: str, namespace: str, *, lean: bool = False, spun: bool = True) -> Node:
        """A lean node lacks the standard services and /rosout, whose discovery is most of a node's cost."""
        namespace = own_namespace() + namespace
        node = Node(
            name,
            # A node's own rules beat the command line's, which would give all our nodes one name and place.
            cli_args=["--ros-args", "-r", f"__node:={name}", "-r", f"__ns:={namespace}"],
            enable_rosout=not lean,
            start_parameter_services=not lean,
            parameter_overrides=[Parameter("start_type_description_service", value=not lean)],
        )
        node.add_on_set_parameters_callback(_keep_real_timers)
        self._nodes.append(node)
        self.joined_s = min(self.joined_s, time.monotonic())
        if spun:
            self._executor.add_node(node)
        return node

    def main_node(self, name: str, parameters: Any, *, spun: bool = True) -> Node:
        """The node that shows the process's parameters, read-only. A user's `__node:=` renames it alone."""
        node = self.node(self._node_name or name, FLEET, spun=spun)
        warn_through(node)
        for field in fields(parameters):
            value = getattr(parameters, field.name)
            descriptor = ParameterDescriptor(description=field.metadata["description"], read_only=True)
            if not node.has_parameter(field.name):
                # ROS cannot type an empty list, so one empty word stands for it.
                node.declare_parameter(
                    field.name, list(value or [""]) if type(value) is tuple else value, descriptor
                )
        return node

    def remove(self, node: Node) -> None:
        self._nodes.remove(node)
        if node.executor is self._executor:
            self._executor.remove_node(node)
        node.destroy_node()

    def serve_aside(self, node: Node) -> None:
        """Give a node made with `spun=False` a thread of its own, on which its services may take long."""
        executor = SingleThreadedExecutor()
        executor.add_node(node)

        def spin() -> None:
            while not self._closing.is_set():
                executor.spin_once(timeout_sec=1.0)

        thread = threading.Thread(target=spin, name=node.get_name(), daemon=True)
        self._asides.append((executor, thread))
        thread.start()

    def soon(self, action: Callable[[], None]) -> None:
        """Run something on the main thread. Any thread may call this."""
        if not self._closing.is_set():
            self._executor.create_task(action)

    def spin_until(
        self, condition: Callable[[], bool] = lambda: False, timeout_s: float = float("inf")
    ) -> bool:
        """Whether the condition came to hold. Ctrl-C raises KeyboardInterrupt, never in a callback."""
        deadline = time.monotonic() + timeout_s
        never: Future = Future()
        self._spinning = True
        try:
            while not (self._must_stop() or condition()) and time.monotonic() < deadline:
                self._executor.spin_until_future_complete(never, timeout_sec=_POLL_S)
                never = Future()
        finally:
            self._spinning = False
        if self.interrupted:
            raise KeyboardInterrupt
        return condition()

    def close(self) -> None:
        self.interrupted = True
        self._closing.set()
        for executor, thread in self._asides:
            executor.wake()
            thread.join(timeout=1.0)
        if any(thread.is_alive() for _, thread in self._asides):
            return  # A service is still at work, so its node cannot be taken down.
        self._executor.shutdown()
        for node in self._nodes:
            node.destroy_node()
        rclpy.try_shutdown()

    def _must_stop(self) -> bool:
        duty, signals = self.duty, self.signals
        if duty is None or self.interrupted:
            return self.interrupted
        if signals.leave or time.monotonic() > self._give_up_s:
            self.interrupted = True
            if not signals.warned:
                duty.warn_of_leaving()
        elif signals.stop:
            self._give_up_s = min(self._give_up_s, time.monotonic() + LONGEST_LANDING_S)
            self.interrupted = duty.bring_home()
        else:
            self.interrupted = signals.orphaned and duty.is_over()
        return self.interrupted

    def _on_signal(self) -> None:
        if self.duty is not None:
            return
        first, self.interrupted = not self.interrupted, True
        if first and not self._spinning:
            raise KeyboardInterrupt


def _keep_real_timers(parameters: list[Parameter]) -> SetParametersResult:
    """The timers that keep the mission's time cannot also wait on it."""
    if any(parameter.name == "use_sim_time" and parameter.value for parameter in parameters):
        return SetParametersResult(reason="The planner's `clock` chooses the clock, at the start.")
    return SetParametersResult(successful=True)

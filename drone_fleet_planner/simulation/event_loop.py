"""A discrete-event simulation of a whole fleet's state machines, in one process."""

import math
from collections import deque
from collections.abc import Callable

from drone_fleet_planner.base.findings import Finding
from drone_fleet_planner.fleet.onboard.drone import Drone, Effect
from drone_fleet_planner.fleet.onboard.host import DroneHost, simulated_vehicle
from drone_fleet_planner.fleet.onboard.payloads import GroundStation
from drone_fleet_planner.fleet.protocol.ledger import Ledger
from drone_fleet_planner.fleet.protocol.messages import (
    Delivery,
    Heartbeat,
    Job,
    Message,
    Payload,
    Routes,
    Traffic,
    Vote,
)
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.tie_breaker import TieBreaker
from drone_fleet_planner.fleet.recording.recorder import Recorder
from drone_fleet_planner.records.mission import Mission


def _forget(state: object) -> None:
    """No simulated node restarts, so none need save its state."""


class Simulation:
    """A fleet over perfect, instant links. The tests override its private steps to make those fail."""

    def __init__(self, context: MissionContext) -> None:
        self.context = context
        self.now_s = 0.0
        self.recorder = Recorder(context)
        self.ground = GroundStation(context)
        self.notices: list[Finding] = []
        self.vehicles = [simulated_vehicle(drone, context) for drone in range(context.drone_count)]
        self.hosts: dict[int, DroneHost] = {}
        self.tie_breaker = TieBreaker(context, 0.0, None, _forget) if context.has_tie_breaker else None
        self._effects: deque[tuple[int, Effect]] = deque()
        self._check_s = context.beat_s / 2
        for drone in range(context.drone_count):
            self.start(drone)

    def start(self, drone: int) -> None:
        self.hosts[drone] = DroneHost(Drone(drone, self.context, self.now_s), self.vehicles[drone], _forget)

    def post(self, sender: int, effects: list[Effect]) -> None:
        self._effects.extend([(sender, effect) for effect in effects])

    def run(self, until: Callable[[], bool] = lambda: False, until_s: float = math.inf) -> Mission:
        """Run until the mission is over, or a condition holds, or a time has come."""
        self.advance(until, until_s)
        return self.recorder.mission(self.now_s, self.ground.delivered_bits)

    def advance(self, until: Callable[[], bool] = lambda: False, until_s: float = math.inf) -> None:
        self._settle()
        while not self.recorder.finished and self.now_s < until_s and not until():
            self._step(until_s)

    def _step(self, until_s: float) -> None:
        """Move to the next moment at which anything happens, and see that moment through."""
        wakes_s = [host.wake_s for host in self.hosts.values()]
        self.now_s = max(self.now_s, min(until_s, self._check_s, *wakes_s))
        self._wake()
        self._settle()
        if self.now_s >= self._check_s:
            self._check_s = self.now_s + self.context.beat_s
            self._check()

    def _wake(self) -> None:
        for drone, host in list(self.hosts.items()):
            if host.wake_s <= self.now_s:
                self._tick(drone, host)

    def _check(self) -> None:
        self.recorder.check(self.now_s)

    def _tick(self, drone: int, host: DroneHost) -> None:
        self.post(drone, host.tick(self.now_s))

    def _settle(self) -> None:
        while self._effects:
            sender, effect = self._effects.popleft()
            if isinstance(effect, Job):
                self._work(sender, effect)
            elif isinstance(effect, Finding):
                self.notices.append(effect)
            elif isinstance(effect, Heartbeat):
                self.recorder.hear(effect, self.now_s)
                self._broadcast_heartbeat(effect)
                self._tell_tie_breaker(sender, effect)
            elif isinstance(effect, Ledger | Routes | Vote):
                if isinstance(effect, Ledger):
                    self.recorder.read(effect)
                    self._tell_tie_breaker(sender, effect)
                for receiver in list(self.hosts):
                    if receiver != sender:
                        self._transmit(sender, receiver, effect)
            elif not isinstance(effect, Delivery):
                self._transmit(sender, effect.receiver, effect)

    def _work(self, drone: int, job: Job) -> None:
        if host := self.hosts.get(drone):
            host.finish_job(job, job.work(), self.now_s)

    def _broadcast_heartbeat(self, report: Heartbeat) -> None:
        now_s = self.now_s
        for host in self.hosts.values():
            host.drone.hear(report, now_s)

    def _tell_tie_breaker(self, sender: int, message: Heartbeat | Ledger) -> None:
        if self.tie_breaker and sender != self.tie_breaker.address:
            self._transmit(sender, self.tie_breaker.address, message)

    def _transmit(self, sender: int, receiver: int, message: Message) -> None:
        self._deliver(receiver, message)

    def _deliver(self, receiver: int, message: Message) -> None:
        if host := self.hosts.get(receiver):
            if effects := host.receive(message, self.now_s):
                self.post(receiver, effects)
        elif receiver == self.ground.address and isinstance(message, Traffic | Payload):
            self.post(receiver, list(self.ground.receive(message, self.now_s)))
        elif receiver == self.ground.address and self.tie_breaker and isinstance(message, Heartbeat | Ledger):
            self.post(receiver, list(self.tie_breaker.receive(message, self.now_s)))

"""The simulator with timers and restarts, and then with bad links and checks of the invariants too."""

import heapq
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count

from support.invariants import InvariantChecker

from drone_fleet_planner.fleet.onboard.drone import Drone, Effect
from drone_fleet_planner.fleet.onboard.host import DroneHost
from drone_fleet_planner.fleet.onboard.saved_state import SavedState
from drone_fleet_planner.fleet.protocol.messages import Delivery, Heartbeat, Job, Message, Payload
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.tie_breaker import TieBreaker, VoterState
from drone_fleet_planner.simulation.event_loop import Simulation

STRAGGLER_FACTOR = 20
# Delays are whole slots, so that deliveries share moments and the simulation stays quick.
SLOTS_IN_A_BEAT = 8


@dataclass
class LinkFaults:
    """How often links lose, repeat and delay messages. It may be changed as the mission runs."""

    loss: float = 0.0
    duplication: float = 0.0
    delay_beats: float = 0.0
    """Each message and each job takes a random time up to this, so they also change order."""
    straggling: float = 0.0
    """The share of messages that take twenty times as long."""
    cut_off: frozenset[int] = frozenset()
    """These nodes hear each other, and nobody else. The ground station may be one."""
    deaf: frozenset[int] = frozenset()
    """These are heard, and hear nothing."""


class ScriptedSimulation(Simulation):
    """Perfect links still, but nodes save their state and may stop. `hosts` has those that are running."""

    def __init__(self, context: MissionContext) -> None:
        self.deliveries: list[tuple[int, Payload]] = []
        self.saved_states: dict[int, SavedState] = {}
        self.saved_vote: VoterState | None = None
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._serial = count()
        super().__init__(context)
        self.start_tie_breaker()

    def at(self, time_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (time_s, next(self._serial), action))

    def start(self, drone: int) -> None:
        """Start a drone's node, from its saved state if it has one."""
        machine = Drone(drone, self.context, self.now_s, self.saved_states.get(drone))
        self.hosts[drone] = DroneHost(machine, self.vehicles[drone], partial(self._save_state, drone))

    def start_tie_breaker(self) -> None:
        """Start the ground station's voter, from its saved vote if it has one."""
        if self.context.has_tie_breaker:
            self.tie_breaker = TieBreaker(self.context, self.now_s, self.saved_vote, self._save_vote)

    def stop(self, drone: int) -> None:
        """Kill a drone's node. Its vehicle carries on with the last command."""
        self.hosts.pop(drone, None)

    def recall_all(self) -> None:
        for host in self.hosts.values():
            host.drone.coordinator.recall_all(self.now_s)

    def post(self, sender: int, effects: list[Effect]) -> None:
        self.deliveries += [(sender, effect.payload) for effect in effects if isinstance(effect, Delivery)]
        super().post(sender, effects)

    def _step(self, until_s: float) -> None:
        super()._step(min(until_s, self._timers[0][0]) if self._timers else until_s)

    def _wake(self) -> None:
        while self._timers and self._timers[0][0] <= self.now_s:
            _, _, action = heapq.heappop(self._timers)
            action()
        super()._wake()

    def _save_state(self, drone: int, saved: SavedState) -> None:
        self.saved_states[drone] = saved

    def _save_vote(self, state: VoterState) -> None:
        self.saved_vote = state


class FaultySimulation(ScriptedSimulation):
    """A simulation with faulty links and crashes. Raises `InvariantError` if the protocol misbehaves."""

    def __init__(self, context: MissionContext, seed: int, link_faults: LinkFaults | None = None) -> None:
        self.link_faults = link_faults or LinkFaults()
        self.random = random.Random(seed)
        self.checker = InvariantChecker(context)
        self._crash_after: dict[int, tuple[int, float | None]] = {}
        super().__init__(context)

    def crash(self, drone: int, down_s: float | None) -> None:
        """Kill a node, and start it again after a while or never."""
        if drone in self.hosts:
            self.stop(drone)
            if down_s is not None:
                self.at(self.now_s + down_s, partial(self.start, drone))

    def crash_tie_breaker(self, down_s: float | None, forget: bool = False) -> None:
        """Kill the ground station's voter likewise. With `forget`, its saved vote is lost too."""
        if self.tie_breaker:
            self.tie_breaker, self.saved_vote = None, None if forget else self.saved_vote
            if down_s is not None:
                self.at(self.now_s + down_s, self.start_tie_breaker)

    def crash_at_step(self, drone: int, steps: int, down_s: float | None) -> None:
        """Crash a node at its `steps`-th change of state from now, with only some of its messages sent."""
        self._crash_after[drone] = (steps, down_s)

    def call_off_crashes(self) -> None:
        self._crash_after.clear()

    def _save_state(self, drone: int, saved: SavedState) -> None:
        super()._save_state(drone, saved)
        self.checker.saw_state(drone, saved)

    def _tick(self, drone: int, host: DroneHost) -> None:
        before = _progress(host)
        effects = host.tick(self.now_s)
        self.checker.saw_tick(host.drone)
        if drone in self._crash_after and _progress(host) != before:
            steps, down_s = self._crash_after.pop(drone)
            if steps > 1:
                self._crash_after[drone] = (steps - 1, down_s)
            else:
                effects = effects[: self.random.randint(0, len(effects))]
                self.crash(drone, down_s)
        self.post(drone, effects)

    def _check(self) -> None:
        super()._check()
        telemetry = [vehicle.telemetry(self.now_s) for vehicle in self.vehicles]
        self.checker.saw_positions({drone: t.position for drone, t in enumerate(telemetry) if t.airborne})

    def _work(self, drone: int, job: Job) -> None:
        self.at(self.now_s + self._delay_s(), partial(super()._work, drone, job))

    def _broadcast_heartbeat(self, report: Heartbeat) -> None:
        for receiver in self.hosts:
            if receiver != report.sender:
                self._transmit(report.sender, receiver, report)

    def _transmit(self, sender: int, receiver: int, message: Message) -> None:
        link_faults, chance = self.link_faults, self.random.random
        if (sender in link_faults.cut_off) != (
            receiver in link_faults.cut_off
        ) or chance() < link_faults.loss:
            return
        if receiver in link_faults.deaf and receiver != sender:
            return
        for _ in range(1 + (chance() < link_faults.duplication)):
            delay_s = self._delay_s() * (STRAGGLER_FACTOR if chance() < link_faults.straggling else 1)
            self.at(self.now_s + delay_s, partial(self._deliver, receiver, message))

    def _delay_s(self) -> float:
        return (
            round(self.random.random() * self.link_faults.delay_beats * SLOTS_IN_A_BEAT)
            * self.context.beat_s
            / SLOTS_IN_A_BEAT
        )


def _progress(host: DroneHost) -> tuple[object, ...]:
    state, election = host.drone.pilot.state, host.drone.election
    return (state.phase, state.step, election.term, election.stored.version, election.binding.version)

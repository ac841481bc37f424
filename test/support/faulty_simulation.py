"""The simulator over bad links and crashing nodes, with the invariants checked at each step."""

import random
from dataclasses import dataclass
from functools import partial

from support.invariants import InvariantChecker

from drone_fleet_planner.fleet.onboard.host import DroneHost
from drone_fleet_planner.fleet.onboard.saved_state import SavedState
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Job, Message
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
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


class FaultySimulation(Simulation):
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

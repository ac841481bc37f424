"""The ground station's part in the election: a third voter for two drones, which never stands itself.

Like a drone, it has no clock, thread or socket. It speaks only in answer to what it hears.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from drone_fleet_planner.base.errors import FleetError
from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.protocol.ledger import NOBODY, Ledger, Version
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Role, Vote
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext

FIRST_VERSION = Version(0, 0)


@dataclass(frozen=True)
class VoterState:
    """What the tie-breaker must not forget across a restart. It is saved before anyone is told of it."""

    term: int
    voted_for: int
    ledger: Ledger
    least: Version = FIRST_VERSION
    """It may have confirmed this ledger before it lost its state, so it votes for nobody with less."""


class TieBreaker:
    """Stores ledgers and casts votes. They count only while the ledger lists the ground as a voter.

    `now_s` is the mission time at which it starts. `save` may raise `OSError` or `FleetError`.
    """

    def __init__(
        self,
        context: MissionContext,
        now_s: float,
        saved: VoterState | None,
        save: Callable[[VoterState], None],
    ) -> None:
        self.address = context.drone_count
        self.state = self._saved = saved or VoterState(0, NOBODY, context.first_ledger)
        self._context, self._save, self._started_s = context, save, now_s
        # Starting late with nothing saved, it may have voted before. Only the drones can tell it how far.
        is_late = saved is None and now_s >= context.silence_s
        self._unheard = set(range(context.drone_count) if is_late else ())
        self._led_s = self._spoke_s = self._offered_s = -math.inf
        self._cannot_save = False

    def receive(self, message: Heartbeat | Ledger, now_s: float) -> list[Vote | Ledger | Finding]:
        """Take in a broadcast that `validation.is_sound` has passed. Broadcast each vote and ledger."""
        if not self._context.has_tie_breaker:
            return []
        if isinstance(message, Ledger):
            self._store(message)
        elif self._unheard:
            self._catch_up(message)
        elif message.role != Role.FOLLOWER:
            self._hear(message, now_s)
        return [] if self._unheard else self._answer(message, now_s)

    def _store(self, ledger: Ledger) -> None:
        if ledger.version.term >= self.state.term and ledger.version > self.state.ledger.version:
            self._enter_term(ledger.version.term)
            self.state = replace(self.state, ledger=ledger)

    def _catch_up(self, report: Heartbeat) -> None:
        """Whatever it voted for or confirmed, some drone had saved first. So it must hear them all."""
        if report.time_s >= self._started_s and not report.save_fault:
            self._unheard.discard(report.sender)
            self._enter_term(report.term)
            self.state = replace(self.state, least=max(self.state.least, report.stored))
        if not self._unheard:
            self.state = replace(self.state, voted_for=self.address)

    def _hear(self, report: Heartbeat, now_s: float) -> None:
        state = self.state
        if report.term < state.term:
            return
        if report.role == Role.COORDINATOR:
            self._enter_term(report.term)
            self._led_s = now_s
        elif (
            not self._has_coordinator(now_s)
            and (report.term > state.term or state.voted_for == NOBODY)
            and report.stored >= max(state.ledger.version, state.least)
        ):
            self.state = replace(state, term=report.term, voted_for=report.sender)

    def _has_coordinator(self, now_s: float) -> bool:
        """Two drones that hear the ground but not each other would otherwise depose each other in turn."""
        return now_s - self._led_s < self._context.silence_s - self._context.beat_s

    def _enter_term(self, term: int) -> None:
        if term > self.state.term:
            self.state = replace(self.state, term=term, voted_for=NOBODY)

    def _answer(self, message: Heartbeat | Ledger, now_s: float) -> list[Vote | Ledger | Finding]:
        state, pause_s = self.state, self._context.beat_s / 2
        changed = state is not self._saved
        if changed:
            try:
                self._save(state)
            except (OSError, FleetError) as error:
                told, self._cannot_save = self._cannot_save, True
                text = f"The ground station cannot save its vote, and breaks no tie until it can: {error}"
                return [] if told else [Finding(Kind.CANNOT_WRITE, text)]
            self._saved, self._cannot_save = state, False
        mine = state.ledger.version
        theirs = message.stored if isinstance(message, Heartbeat) else mine
        if self.address not in state.ledger.voters and theirs <= mine:
            return []
        vote = Vote(self.address, now_s, state.term, state.voted_for, mine)
        # The drone that is left may have missed the last ledger, and cannot be elected without it.
        if theirs < mine and not self._has_coordinator(now_s) and now_s >= self._offered_s + pause_s:
            self._offered_s = self._spoke_s = now_s
            return [vote, state.ledger]
        if changed or now_s >= self._spoke_s + pause_s:
            self._spoke_s = now_s
            return [vote]
        return []

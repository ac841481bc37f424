"""Electing one coordinator a term, and agreeing on its ledger.

This is Raft with the whole ledger in place of a log, carried on the heartbeats.
Not a Raft library: those own their sockets and clocks, and the simulator must drive this code.
"""

import math
from dataclasses import replace

from drone_fleet_planner.fleet.protocol.ledger import NOBODY, Ledger, Version
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Role, Vote
from drone_fleet_planner.fleet.protocol.peers import Peers

# How long a candidate waits for votes before it stands again, and a voter before it stands itself.
CANDIDACY_BEATS, VOTER_WAIT_BEATS = 1.5, 2


class Election:
    """One drone's part in the election: its term, vote and role, and the ledgers that it has stored."""

    def __init__(
        self, me: int, ledger: Ledger, peers: Peers, beat_s: float, silence_s: float, now_s: float
    ) -> None:
        self.term = 0
        self.voted_for = NOBODY
        self.stored = ledger
        self.binding = ledger
        """The newest ledger known to be stored by a majority: the only one that is acted on."""
        self.role = Role.FOLLOWER
        self.coordinator = NOBODY
        self.abstains = False
        """While its state cannot be saved, a drone follows the ledger but neither votes nor stands."""
        self._ground: Vote | None = None
        self._ground_heard_s = -math.inf
        self._me, self._peers, self._beat_s, self._silence_s = me, peers, beat_s, silence_s
        # A fresh fleet has no coordinator to wait for; it needs only a round of heartbeats.
        self._stand_after_s = now_s + beat_s / 2 if now_s < silence_s else now_s + silence_s

    @property
    def settled(self) -> bool:
        return self.binding is self.stored

    def hear(self, report: Heartbeat, now_s: float) -> bool:
        """Take in another drone's heartbeat. True if something changed that the others should hear."""
        changed = report.term > self.term and self._enter_term(report.term)
        if report.term == self.term:
            if report.role == Role.COORDINATOR:
                self.role, self.coordinator = Role.FOLLOWER, report.sender
                self._stand_after_s = now_s + self._silence_s
            elif report.role == Role.CANDIDATE:
                changed |= self._consider_vote(report, now_s)
        if self.binding is not self.stored and report.committed == self.stored.version:
            self.binding = self.stored
        if self.role != Role.FOLLOWER:
            changed |= self._count()
        return changed

    def hear_ground(self, vote: Vote, now_s: float) -> bool:
        """Take in the ground station's vote. True if something changed that the others should hear."""
        if self._ground and vote.time_s < self._ground.time_s:
            return False
        self._ground, self._ground_heard_s = vote, now_s
        changed = vote.term > self.term and self._enter_term(vote.term)
        return changed or (self.role != Role.FOLLOWER and self._count())

    def ground_vote(self, now_s: float) -> Vote | None:
        """The ground station's latest, unless it is silent."""
        return self._ground if now_s - self._ground_heard_s <= self._silence_s else None

    def abstain(self) -> None:
        if self.role != Role.FOLLOWER:
            self.role, self.coordinator = Role.FOLLOWER, NOBODY
        self.abstains = True

    def store(self, ledger: Ledger, now_s: float) -> bool:
        """Keep a coordinator's ledger, unless that coordinator is deposed or the ledger is old.

        One that the ground station passes on may be of an earlier term. Keeping it cannot help it to
        bind, since its coordinator resigns on hearing our term.
        """
        passed_on = self._ground is not None and self._ground.stored == ledger.version
        if (ledger.version.term < self.term and not passed_on) or ledger.version <= self.stored.version:
            return False
        if ledger.version.term > self.term:
            self._enter_term(ledger.version.term)
        self.role, self.stored = Role.FOLLOWER, ledger
        self._stand_after_s = now_s + self._silence_s
        return True

    def propose(self, ledger: Ledger) -> None:
        """As coordinator, put the next ledger to the voters."""
        self.stored = replace(ledger, version=Version(self.term, self.stored.version.serial + 1))
        self._count()

    def stand(self, now_s: float) -> None:
        self._enter_term(self.term + 1)
        self.role, self.voted_for = Role.CANDIDATE, self._me
        self._stand_after_s = now_s + CANDIDACY_BEATS * self._beat_s
        self._count()

    def check_timeouts(self, now_s: float) -> None:
        if self.role == Role.COORDINATOR:
            self._stand_after_s = now_s + self._silence_s
            if not self._is_majority(self._in_earshot(now_s)):
                self.role, self.coordinator = Role.FOLLOWER, NOBODY
        elif now_s >= self._stand_after_s:
            self.coordinator = NOBODY
            heard = self._in_earshot(now_s)
            # Without a majority in earshot, standing would only unseat a sound coordinator later.
            can_win = self._me in self.stored.voters and self._is_majority(heard) and not self.abstains
            if can_win and now_s >= self._stand_after_s + self._rank(heard) * self._beat_s:
                self.stand(now_s)

    def _in_earshot(self, now_s: float) -> frozenset[int]:
        vote = self.ground_vote(now_s)
        return self._peers.heard(now_s) | ({self._me, vote.sender} if vote else {self._me})

    def _rank(self, heard: frozenset[int]) -> int:
        """How many voters should stand first: those with a newer ledger, then those with more energy."""
        merits = {
            drone: (report.stored, report.energy_j, -drone)
            for drone, report in self._peers.reports.items()
            if drone in heard and drone in self.stored.voters and not report.save_fault
        }
        mine = merits.get(self._me)
        return sum(mine is None or merit > mine for merit in merits.values())

    def _enter_term(self, term: int) -> bool:
        self.term, self.voted_for = term, NOBODY
        self.role, self.coordinator = Role.FOLLOWER, NOBODY
        return True

    def _consider_vote(self, candidate: Heartbeat, now_s: float) -> bool:
        if self.abstains or self.voted_for != NOBODY or candidate.stored < self.stored.version:
            return False
        self.voted_for = candidate.sender
        self._stand_after_s = now_s + VOTER_WAIT_BEATS * self._beat_s
        return True

    def _is_majority(self, drones: frozenset[int] | set[int]) -> bool:
        voters = self.stored.voters
        return 2 * len(drones.intersection(voters)) > len(voters)

    def _count(self) -> bool:
        """Win the election, or bind the proposed ledger, if a majority now agrees."""
        reports: list[Heartbeat | Vote] = [*self._peers.reports.values(), *filter(None, [self._ground])]
        if self.role == Role.CANDIDATE:
            votes = {r.sender for r in reports if r.term == self.term and r.voted_for == self._me}
            if self._is_majority(votes | {self._me}):
                self.role, self.coordinator = Role.COORDINATOR, self._me
                # Binding the inherited ledger in this term comes before any change to it.
                self.propose(self.stored)
                return True
        elif not self.settled:
            holders = {r.sender for r in reports if r.stored == self.stored.version}
            if self._is_majority(holders | {self._me}):
                self.binding = self.stored
                return True
        return False

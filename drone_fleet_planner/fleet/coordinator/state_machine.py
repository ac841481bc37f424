"""The coordinator's state machine. Every drone has one, and only the elected drone's runs."""

import math
from functools import partial
from typing import Any

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.coordinator.dispatch import Assignment, Decision, DecisionInputs, decide
from drone_fleet_planner.fleet.coordinator.failure_detector import FailureDetector
from drone_fleet_planner.fleet.coordinator.ledger_builder import FleetSnapshot, LedgerBuilder
from drone_fleet_planner.fleet.coordinator.rerouting import mesh_of, route
from drone_fleet_planner.fleet.coordinator.swap_consent import SwapConsent
from drone_fleet_planner.fleet.coordinator.swapping import SwapProposal, can_swap
from drone_fleet_planner.fleet.protocol.election import Election
from drone_fleet_planner.fleet.protocol.ledger import NEVER, NOBODY, Ledger, Version
from drone_fleet_planner.fleet.protocol.messages import (
    Answer,
    Handover,
    Job,
    Message,
    Outcome,
    Role,
    Routes,
    SwapReply,
)
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.peers import Peers
from drone_fleet_planner.fleet.protocol.phases import ON_PAD
from drone_fleet_planner.fleet.protocol.traffic import Forwarder
from drone_fleet_planner.records.plan import Plan

Outputs = list[Message | Job | Finding]
NOT_COORDINATOR = Outcome(Answer.DEPOSED, "This drone is not the coordinator. Ask again in a moment.")


class Coordinator:
    """Runs the elected drone's work: starts decisions and routings as jobs, and acts on their results."""

    def __init__(
        self,
        me: int,
        context: MissionContext,
        election: Election,
        peers: Peers,
        forwarder: Forwarder,
        now_s: float,
    ) -> None:
        self._me, self._context = me, context
        self._election, self._peers, self._forwarder = election, peers, forwarder
        self._failure_detector = FailureDetector(context, election, peers, now_s)
        self._consent = SwapConsent(me, context.beat_s)
        self._plan_revision = 0
        self._recall_all = False
        self._term = NOBODY
        self._running: dict[str, Job] = {}
        self._results: dict[str, Any] = {}
        self._last_notices: tuple[str, ...] = ()
        """They are not repeated for as long as each decision has them."""
        self._unsent: list[Finding] = []
        self._scheduled_for: Assignment = ()
        self._asked: tuple[Ledger, DecisionInputs] = (election.stored, DecisionInputs())
        """What the latest decision was started from."""
        self._sent: Ledger | None = None
        self._last_contact: tuple[frozenset[int], frozenset[int]] = (frozenset(), frozenset())
        self._mesh_key: tuple[object, ...] = ()
        self._review_s = self._reroute_s = self._handover_s = 0.0

    @property
    def is_elected(self) -> bool:
        return self._election.role == Role.COORDINATOR

    def wake_s(self, now_s: float) -> float:
        """The next review. One that is overdue is waiting for a job or a vote, whose result will wake us."""
        return self._review_s if self.is_elected and self._review_s > now_s else math.inf

    def request_swap(self, first: int, second: int, now_s: float) -> Outcome:
        """An operator's swap. It is made whether or not it pays, once both drones consent."""
        if not self.is_elected:
            return NOT_COORDINATOR
        count = self._context.drone_count
        if first == second or not (0 <= first < count and 0 <= second < count):
            return Outcome(Answer.REFUSED, f"Name two different drones from 0 to {count - 1}.")
        if self._election.stored.ended:
            return Outcome(Answer.REFUSED, "The watch is over.")
        tours = self._election.stored.tours
        if touring := [drone for drone in (first, second) if any(drone in tour.drones for tour in tours)]:
            return Outcome(
                Answer.REFUSED,
                f"Drone {touring[0]} is flying a tour, and only drones that hold one station can swap.",
            )
        if not can_swap(LedgerBuilder(self._context, self._snapshot(now_s)), (first, second)):
            return Outcome(
                Answer.BUSY, f"Drones {first} and {second} are not both holding stations. Ask again later."
            )
        self._enter_term()
        self._consent.add(SwapProposal((first, second), by_operator=True), now_s)
        self._last_notices = ()
        return Outcome(Answer.ACCEPTED, f"Drones {first} and {second} will swap as soon as neither is busy.")

    def recall_all(self, now_s: float) -> Outcome:
        if not self.is_elected:
            return NOT_COORDINATOR
        self._enter_term()
        self._recall_all = True
        self.review_now()
        text = "The watch ends once most drones have heard."
        if beyond := [
            str(drone.drone)
            for drone in self._snapshot(now_s).statuses(self._context.drone_count)
            if drone.report and drone.phase not in ON_PAD
            if drone.lost or not drone.heard or drone.report.unready_s != NEVER
        ]:
            text += f" These drones cannot be commanded now, and are NOT recalled: {', '.join(beyond)}."
        return Outcome(Answer.ACCEPTED, text)

    def leave_office(self) -> list[Finding]:
        """Call this while another drone leads, or none."""
        notices, self._unsent = self._unsent + self._consent.clear(), []
        return notices

    def adopt_plan(self, plan: Plan, revision: int) -> None:
        """New stations over the same ground. Every drone is told, since any may come to lead."""
        if revision > self._plan_revision:
            self._context, self._plan_revision = self._context.revised(plan), revision
            self.review_now()

    def review_now(self) -> None:
        self._review_s = self._reroute_s = 0.0

    def hear_reply(self, reply: SwapReply) -> None:
        if reply.term == self._election.term:
            self._consent.hear(reply)

    def finish_job(self, job: Job, result: Any) -> None:
        if self._running.get(job.name) is job:
            del self._running[job.name]
            self._results[job.name] = result

    def tick(self, now_s: float, beat: bool) -> Outputs:
        self._enter_term()
        outputs: Outputs = [*self._unsent]
        self._unsent.clear()
        for name, result in list(self._results.items()):
            del self._results[name]
            outputs += self._use(name, result, now_s)
        if beat:
            outputs += self._check_contact(now_s)
        if self._election.stored is not self._sent:
            self._sent = self._election.stored
            outputs.append(self._sent)
            self.review_now()
        if self._election.settled:
            outputs += self._start_jobs(now_s)
            if self._consent:
                outputs += self._consent.ask(self._term, now_s)
        return outputs

    def _enter_term(self) -> None:
        """Work begun in an earlier term is dropped."""
        if self._term != self._election.term:
            self._term, self._mesh_key = self._election.term, ()
            self._running, self._results, self._recall_all = {}, {}, False
            self._failure_detector.reset()
            self._unsent += self._consent.clear()
            self.review_now()

    def _snapshot(self, now_s: float) -> FleetSnapshot:
        heard, lost = self._failure_detector.classify(now_s)
        return FleetSnapshot(now_s, self._me, self._election.stored, dict(self._peers.reports), heard, lost)

    def _check_contact(self, now_s: float) -> Outputs:
        """Notice who has fallen silent or come back, and repeat what anyone has missed."""
        snapshot = self._snapshot(now_s)
        if (snapshot.heard, snapshot.lost) != self._last_contact:
            self._last_contact = (snapshot.heard, snapshot.lost)
            self.review_now()
        reports = [snapshot.reports[drone] for drone in self._peers.heard(now_s) if drone != self._me]
        outputs: Outputs = []
        stored = {report.stored for report in reports}
        if vote := self._election.ground_vote(now_s):
            stored.add(vote.stored)
        if self._sent is snapshot.ledger and stored - {snapshot.ledger.version}:
            outputs.append(snapshot.ledger)
        routes = self._forwarder.routes
        if now_s - routes.time_s >= self._context.beat_s and any(r.routes < routes.version for r in reports):
            outputs.append(routes)
        return outputs

    def _start_jobs(self, now_s: float) -> list[Job]:
        jobs, context = [], self._context
        due = now_s >= self._review_s or self._consent.has_agreement
        if due and "decide" not in self._running:
            self._review_s = math.inf
            agreed = self._consent.agreed()
            inputs = DecisionInputs(agreed, self._recall_all, self._plan_revision, self._scheduled_for)
            self._asked = (self._election.stored, inputs)
            jobs.append(Job("decide", partial(decide, context, self._snapshot(now_s), inputs)))
        if now_s >= self._reroute_s and "route" not in self._running:
            mesh, routes = mesh_of(context, self._snapshot(now_s)), self._forwarder.routes
            good_for_s = mesh.refresh_beats() * context.beat_s
            self._reroute_s = routes.time_s + good_for_s
            if mesh.key != self._mesh_key or now_s >= self._reroute_s:
                self._mesh_key, self._reroute_s = mesh.key, now_s + good_for_s
                version = Version(self._term, routes.version.serial + 1)
                jobs.append(Job("route", partial(route, context, mesh, version, now_s)))
        self._running.update((job.name, job) for job in jobs)
        return jobs

    def _use(self, name: str, result: Any, now_s: float) -> Outputs:
        if isinstance(result, Routes):
            self._forwarder.adopt(result)
            return [result]
        if isinstance(result, Decision):
            return self._act_on(result, now_s)
        retry_s = now_s + self._context.lost_s
        if name == "route":
            self._reroute_s, self._mesh_key = retry_s, ()
        else:
            self._review_s = retry_s
            _, inputs = self._asked
            self._consent.close(inputs.agreed)
        return [Finding(Kind.FLEET, f"The coordinator could not {name} ({result!r}). It will try again.")]

    def _act_on(self, decision: Decision, now_s: float) -> Outputs:
        basis, inputs = self._asked
        assert basis is self._election.stored, "only a decision changes a coordinator's ledger"
        self._review_s = min(self._review_s, decision.review_s)
        self._scheduled_for = decision.scheduled_for
        self._consent.close(inputs.agreed)
        self._consent.replace_policy_proposals(decision.proposals, now_s)
        outputs = self._new_notices(decision.notices)
        if decision.ledger is not basis and decision.ledger != basis:
            self._election.propose(decision.ledger)
        elif decision.successor != NOBODY and not self._consent and not self._recall_all:
            self._review_s = min(self._review_s, now_s + self._context.beat_s)
            if now_s >= self._handover_s:
                self._handover_s = now_s + self._context.beat_s / 2
                outputs.append(Handover(self._me, decision.successor, self._term))
        return outputs

    def _new_notices(self, texts: tuple[str, ...]) -> Outputs:
        fresh = [text for text in dict.fromkeys(texts) if text not in self._last_notices]
        self._last_notices = texts
        return [Finding(Kind.FLEET, text) for text in fresh]

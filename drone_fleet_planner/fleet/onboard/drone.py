"""One drone's whole protocol: takes a tick or a message, and returns what to send or do.

There is no clock, thread or socket here. The ROS nodes and the simulator both drive this class.
"""

import math
from copy import copy
from typing import Any, NamedTuple

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.energy.battery import Battery, Charge
from drone_fleet_planner.fleet.coordinator.state_machine import Coordinator
from drone_fleet_planner.fleet.onboard.payloads import PayloadTransport
from drone_fleet_planner.fleet.onboard.pilot import Pilot, PilotState
from drone_fleet_planner.fleet.onboard.saved_state import SavedState
from drone_fleet_planner.fleet.protocol.election import Election
from drone_fleet_planner.fleet.protocol.ledger import NEVER, NOBODY, Ledger, Version
from drone_fleet_planner.fleet.protocol.messages import (
    Answer,
    Delivery,
    Handover,
    HandoverReply,
    Heartbeat,
    Job,
    Message,
    Outcome,
    Payload,
    Phase,
    Receipt,
    Role,
    Routes,
    SwapReply,
    SwapRequest,
    Tally,
    Traffic,
    Vote,
)
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.peers import Peers
from drone_fleet_planner.fleet.protocol.phases import ALOFT, ON_PAD
from drone_fleet_planner.fleet.protocol.traffic import Forwarder
from drone_fleet_planner.vehicles.interface import Fly, Telemetry

Effect = Message | Job | Delivery | Finding
"""What the driver must send, run, hand to the application, or log."""
Output = Effect | Fly | SavedState
SAVE_EVERY_BEATS = 5
STEPS_IN_A_BEAT = 16
# A message's number has the count of boots above this many bits.
SEQUENCE_BITS = 32


class _News(NamedTuple):
    """The parts of a drone's state whose change is broadcast at once."""

    pilot: tuple[object, ...] = ()
    election: tuple[object, ...] = ()
    committed: Version | None = None


def _urgent(report: Heartbeat) -> tuple[object, ...]:
    """What the coordinator must act on at once."""
    return (report.step, report.phase, report.unready_s, report.awaits_go_ahead)


def initial_state(me: int, context: MissionContext, now_s: float = 0.0) -> SavedState:
    """Counters start from the time, so that they are above those of an earlier run whose state is lost."""
    first = int(STEPS_IN_A_BEAT * now_s / context.beat_s)
    state = PilotState(Phase.STARTING, context.first_position(me), first, first_step=first)
    if order := context.first_ledger.order_for(me):
        state.phase, state.step, state.station = Phase.HOLDING, first + 1, order.station
        state.order, state.order_number = order, order.number
    charge = Charge(context.start_energy_j[me], 0.0, state.pad)
    return SavedState(
        boots=first, term=0, voted_for=NOBODY, pilot=state, charge=charge, ledger=context.first_ledger
    )


class Drone:
    """One drone's state machine: its pilot, battery, election, traffic, payloads and coordinator."""

    def __init__(
        self, me: int, context: MissionContext, now_s: float = 0.0, saved: SavedState | None = None
    ) -> None:
        restarted_s = now_s if saved else 0.0
        saved = saved or initial_state(me, context, now_s)
        self.id = me
        self.wake_s = now_s
        """Call `tick` at this time, or sooner."""
        self.rejected_messages = 0
        self.save_fault = ""
        """Why its state could not be saved, until it has been."""
        self._saved_version = saved.ledger.version
        self._context = context
        self._boots = saved.boots + 1
        # Counting on from the boot keeps every number rising across restarts.
        self._sequence = self._boots << SEQUENCE_BITS
        self.peers = Peers(context.silence_s)
        self.battery = Battery(context.plan.scenario, copy(saved.charge))
        self.battery.owed_j = saved.charge.radio_w * min(now_s - saved.charge.time_s, context.silence_s)
        self.pilot = Pilot(me, context, copy(saved.pilot), self.battery)
        self.forwarder = Forwarder(me, context, self.peers, self.battery, self._sequence)
        self.payloads = PayloadTransport(me, context, self.forwarder, self._sequence, restarted_s)
        self.election = Election(
            me, context.first_ledger, self.peers, context.beat_s, context.silence_s, now_s
        )
        self.election.term = max(saved.term, saved.ledger.version.term)
        self.election.voted_for = saved.voted_for
        self.election.stored = saved.ledger
        self.coordinator = Coordinator(me, context, self.election, self.peers, self.forwarder, now_s)
        self._beat_s = now_s
        self._beats_unsaved = 0
        self._saved: tuple[Any, ...] = ()
        self._announced = _News()

    def tick(self, now_s: float, telemetry: Telemetry) -> list[Output]:
        beat = now_s >= self._beat_s
        election, pilot = self.election, self.pilot
        binding = election.binding
        pilot.account(now_s, telemetry, self._beat_s)
        outputs: list[Output] = []
        if beat:
            self._begin_period(now_s)
            outputs += self.payloads.retry(now_s)
        if command := pilot.steer(now_s, telemetry, binding):
            outputs.append(command)
        if pilot.state.phase not in ALOFT:
            self.forwarder.discard()
        elif beat or now_s >= self.forwarder.flush_s:
            outputs += self.forwarder.flush()
        self._announce(now_s, telemetry, beat, outputs)
        if election.role == Role.COORDINATOR:
            outputs += self.coordinator.tick(now_s, beat)
            self._announce(now_s, telemetry, False, outputs)
        elif beat:
            outputs += self.coordinator.leave_office()
        self._save_state(outputs, retry=beat and bool(self.save_fault))
        # A lone coordinator binds its own ledger within a tick, and must then obey it like anyone else.
        next_s = min(self._beat_s, self.forwarder.flush_s, pilot.wake_s, self.coordinator.wake_s(now_s))
        self.wake_s = next_s if election.binding is binding else now_s
        return outputs

    def _begin_period(self, now_s: float) -> None:
        beat_s = self._context.beat_s
        # A late tick still owes the data that the camera made meanwhile.
        sourced_until_s = max(self._beat_s, now_s - self._context.silence_s)
        self.battery.close_period()
        # Periods line up across the fleet, so that a period's traffic is relayed within it.
        self._beat_s = (math.floor(now_s / beat_s + 1e-6) + 1) * beat_s
        self._beats_unsaved += 1
        self.election.check_timeouts(now_s)
        if self.pilot.state.phase in (Phase.HOLDING, Phase.FLYING):
            self.forwarder.source(self._beat_s - sourced_until_s)

    def _announce(self, now_s: float, telemetry: Telemetry, always: bool, outputs: list[Output]) -> None:
        pilot, state, election = self.pilot, self.pilot.state, self.election
        committed = election.binding.version
        news = _News(
            pilot=(
                state.phase,
                state.step,
                state.recalled,
                pilot.busy,
                bool(telemetry.camera_fault),
                telemetry.ready,
                pilot.awaits_go_ahead,
            ),
            election=(election.term, election.role, election.voted_for, election.stored.version),
            committed=committed if election.role == Role.COORDINATOR else None,
        )
        if news == self._announced and not always:
            return
        if news.pilot != self._announced.pilot:
            self.coordinator.review_now()
        self._announced = news
        self._sequence += 1
        battery, charge, forwarder = self.battery, self.battery.charge, self.forwarder
        tally = Tally(
            flight_j=charge.flight_j,
            radio_j=charge.radio_j,
            added_j=charge.added_j,
            delivered_bits=forwarder.delivered_bits,
            dropped_bits=forwarder.dropped_bits,
            dropped_payloads=self.payloads.dropped,
            rejected_messages=self.rejected_messages,
        )
        report = Heartbeat(
            sender=self.id,
            sequence=self._sequence,
            time_s=now_s,
            phase=state.phase,
            step=state.step,
            order_number=state.order_number,
            station=state.station,
            position=telemetry.position if telemetry.ready else charge.position,
            heading_deg=telemetry.heading_deg,
            pad=state.pad,
            energy_j=battery.left_j,
            power_w=self.pilot.steady_power_w(now_s),
            ran_low_s=state.ran_low_s,
            busy=self.pilot.busy,
            recalled=state.recalled,
            fault=state.fault,
            term=election.term,
            role=election.role,
            voted_for=election.voted_for,
            stored=election.stored.version,
            committed=committed,
            routes=forwarder.routes.version,
            tally=tally,
            pitch_deg=telemetry.pitch_deg,
            view=self.pilot.looks.view(state.station, telemetry),
            camera_fault=telemetry.camera_fault,
            looked_s=self.pilot.looks.looked_s(state.station),
            awaits_go_ahead=pilot.awaits_go_ahead,
            derating_j=max(battery.left_j - battery.usable_j, 0.0),
            shortfall_j=battery.shortfall_j,
            unready_s=pilot.unready_s,
            save_fault=self.save_fault,
            left_station=pilot.looks.left[0],
            left_looked_s=pilot.looks.left[1],
        )
        self.peers.reports[self.id], self.peers.heard_s[self.id] = report, now_s
        outputs.append(report)

    def _save_state(self, outputs: list[Output], retry: bool) -> None:
        lasting = (self._announced.pilot, self._announced.election)
        if retry or lasting != self._saved or self._beats_unsaved >= SAVE_EVERY_BEATS:
            self._saved, self._beats_unsaved = lasting, 0
            election = self.election
            state, charge = copy(self.pilot.state), copy(self.battery.charge)
            saved = SavedState(self._boots, election.term, election.voted_for, state, charge, election.stored)
            outputs.insert(0, saved)

    def note_saved(self, state: SavedState) -> None:
        self.save_fault, self.election.abstains, self._saved_version = "", False, state.ledger.version

    def note_unsaved(self, fault: str) -> list[Finding]:
        """A full disk must not take a flying drone's pilot away, so only its part in the election stops."""
        told, self.save_fault = self.save_fault, fault
        self.election.abstain()
        text = f"Drone {self.id} cannot save its state, so do not restart its node in flight: {fault}"
        return [] if told else [Finding(Kind.CANNOT_WRITE, text)]

    def without_promises(self, output: Effect) -> Effect | None:
        """An output with no vote, candidacy or ledger in it that a restart would forget."""
        if isinstance(output, Heartbeat):
            return output._replace(
                role=Role.FOLLOWER, voted_for=NOBODY, stored=self._saved_version, save_fault=self.save_fault
            )
        return None if isinstance(output, Ledger | Handover | SwapRequest) else output

    def hear(self, report: Heartbeat, now_s: float) -> None:
        """Take in a heartbeat. This is the busiest path, so it only notes what the next tick must do."""
        sender, peers, election = report.sender, self.peers, self.election
        last = peers.reports.get(sender)
        if last is not None and report.sequence <= last.sequence:
            self.rejected_messages += sender != self.id
            return
        peers.reports[sender], peers.heard_s[sender] = report, now_s
        binding = election.binding
        if report.role or election.role or report.term > election.term or binding is not election.stored:
            if election.hear(report, now_s) or election.binding is not binding:
                self.wake_s = now_s
            if election.role == Role.COORDINATOR and (last is None or _urgent(last) != _urgent(report)):
                self.coordinator.review_now()
                self.wake_s = now_s

    def receive(self, message: Message, now_s: float) -> list[Output]:
        """Take in a message that `validation.is_sound` has passed. A request's reply is the only output."""
        if isinstance(message, Heartbeat):
            self.hear(message, now_s)
        elif isinstance(message, Traffic):
            self.rejected_messages += not self.forwarder.receive(message, now_s)
            self.wake_s = min(self.wake_s, self.forwarder.flush_s)
        elif isinstance(message, Ledger):
            if self.election.store(message, now_s):
                self.wake_s = now_s
            elif message.version != self.election.stored.version:
                self.rejected_messages += 1
        elif isinstance(message, Vote):
            if self.election.hear_ground(message, now_s):
                self.wake_s = now_s
        elif isinstance(message, Routes):
            if message.version > self.forwarder.routes.version and message.version.term >= self.election.term:
                self.forwarder.adopt(message)
            elif message.version != self.forwarder.routes.version:
                self.rejected_messages += 1
        elif isinstance(message, Payload):
            return list(self.payloads.receive(message, now_s))
        elif isinstance(message, Receipt):
            self.payloads.confirm(message)
        elif isinstance(message, SwapRequest):
            return [SwapReply(self.id, message.sender, message.term, message.partner, self._consent(message))]
        elif isinstance(message, SwapReply):
            self.coordinator.hear_reply(message)
            self.wake_s = now_s
        elif isinstance(message, Handover):
            return [HandoverReply(self.id, message.sender, self._take_over(message, now_s))]
        return []

    def _consent(self, request: SwapRequest) -> Answer:
        if request.term < self.election.term:
            self.rejected_messages += 1
            return Answer.DEPOSED
        if self.pilot.state.phase != Phase.HOLDING or self.pilot.state.recalled:
            return Answer.REFUSED
        return Answer.BUSY if self.pilot.busy else Answer.ACCEPTED

    def _take_over(self, request: Handover, now_s: float) -> Answer:
        if (request.term, request.sender) != (self.election.term, self.election.coordinator):
            self.rejected_messages += 1
            return Answer.DEPOSED
        if self.id not in self.election.stored.voters or self.election.abstains:
            return Answer.REFUSED
        self.election.stand(now_s)
        self.wake_s = now_s
        return Answer.ACCEPTED

    def finish_job(self, job: Job, result: Any, now_s: float) -> None:
        """Hand back a job's result, or the exception that it raised."""
        self.coordinator.finish_job(job, result)
        self.wake_s = now_s

    def set_busy(self, busy: bool, now_s: float) -> None:
        """While busy, the drone answers swap requests with "ask again later"."""
        self.pilot.busy, self.wake_s = busy, now_s

    def recall(self, now_s: float) -> Outcome:
        """Go home and stay there. This needs no coordinator, since the way home is always reserved.

        It is accepted only if it is obeyed. A vehicle that is out of touch obeys it on its return.
        """
        if not self._context.has_pads:
            return Outcome(
                Answer.REFUSED, "This mission has no pads to return to: set launch.from_ground=true."
            )
        state = self.pilot.state
        if state.phase == Phase.FAULT:
            return Outcome(
                Answer.REFUSED,
                f"Drone {self.id} is NOT recalled, as it cannot be commanded: {state.fault}. "
                "Bring it home with its radio control.",
            )
        state.recalled, self.wake_s = True, now_s
        is_down = state.phase in ON_PAD and state.phase != Phase.STARTING
        if self.pilot.unready_s != NEVER and not is_down:
            return Outcome(
                Answer.BUSY,
                f"Drone {self.id} is NOT recalled yet, as its vehicle is out of touch. It will be if the "
                "link comes back. Until then its autopilot's failsafe is in charge.",
            )
        return Outcome(Answer.ACCEPTED, f"Drone {self.id} is recalled.")

    def give_go_ahead(self, now_s: float) -> Outcome:
        """An operator's word that the battery is changed and everyone is clear. A refusal is not stored."""
        if refusal := self.pilot.take_go_ahead():
            return Outcome(Answer.REFUSED, f"Drone {self.id} {refusal}")
        self.wake_s = now_s
        return Outcome(Answer.ACCEPTED, f"Drone {self.id} may now take off at any moment. Stand clear.")

"""Keeping the mission's record from what the fleet broadcasts. It can be read at any moment."""

import math
from collections.abc import Iterator
from itertools import pairwise

from drone_fleet_planner.base.findings import Finding, Kind
from drone_fleet_planner.fleet.coordinator.failure_detector import is_out_of_touch
from drone_fleet_planner.fleet.protocol.ledger import (
    NEVER,
    NO_STATION,
    NOBODY,
    Ledger,
    SwapEntry,
    SwapStage,
    Version,
)
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase, Role
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.phases import ALOFT, ON_PAD
from drone_fleet_planner.fleet.recording.coverage_history import CoverageHistory, Watcher
from drone_fleet_planner.fleet.recording.drone_history import DroneHistory
from drone_fleet_planner.fleet.recording.save_faults import SaveFaults
from drone_fleet_planner.records.mission import Event, Mission, Swap
from drone_fleet_planner.records.plan import Plan

OUTCOMES = {SwapStage.COMPLETED: "completed", SwapStage.UNDONE: "undone"}
# With no coordinator to end it, a mission on the ground is given up after this many loss time-outs.
IDLE_TIME_OUTS = 3
# A battery that reads this much of its capacity under the model is warned of.
WEAK_SHARE = 0.1


class Recorder:
    """Listens to heartbeats and ledgers, and builds the `Mission` record from them."""

    def __init__(self, context: MissionContext) -> None:
        self.events: list[Event] = []
        self.lost: set[int] = set()
        self.finished = False
        self.ledger = context.first_ledger
        """The newest ledger known to bind."""
        self.coordinator = NOBODY
        self.histories = [
            DroneHistory(d, energy_j, context.beat_s) for d, energy_j in enumerate(context.start_energy_j)
        ]
        self.coverage_history = CoverageHistory(context)
        self._context = context
        self._proposed: dict[Version, Ledger] = {}
        self._committed = Version(0, 0)
        self._term = 0
        self._active_s = self._now_s = self._heard_s = 0.0
        self._has_views = any(station.views for station in context.stations)
        self._camera_faults: dict[int, str] = {}
        self._save_faults = SaveFaults()
        self._below_reserve: set[int] = set()
        self._revisits: list[tuple[float, float]] = []
        self._weak: dict[tuple[int, int], Finding] = {}
        """By drone and count of battery changes, the warning that the battery is weak."""
        self._planned = {station.id: station.planned for station in context.stations}

    def adopt_plan(self, plan: Plan, now_s: float) -> None:
        self._context = self._context.revised(plan)
        self._has_views |= any(station.views for station in plan.stations)
        self._note(now_s, "replan", None, f"A new plan has {len(plan.stations)} stations.")
        self.coverage_history.revise(self._context, self.ledger.next_station_id, now_s)

    def read(self, ledger: Ledger) -> None:
        if ledger.version > self.ledger.version:
            self._proposed[ledger.version] = ledger
            self._bind()

    def hear(self, report: Heartbeat, now_s: float) -> None:
        drone, history = report.sender, self.histories[report.sender]
        last = history.last
        if last is not None and report.sequence <= last.sequence:
            return
        history.add(report, now_s)
        self._heard_s = now_s
        if report.role == Role.COORDINATOR:
            self._active_s = now_s
            if report.term > self._term:
                self._term, self.coordinator = report.term, drone
                self._note(now_s, "coordinator", drone, f"Drone {drone} is the coordinator.")
        if report.committed > self._committed:
            self._committed = report.committed
            self._bind()
        if report.phase in ALOFT and is_out_of_touch(report, self._context.lost_s):
            if drone not in self.lost:
                self.lost.add(drone)
                self._note(now_s, "lost", drone, f"Drone {drone} is lost: its vehicle is still out of touch.")
        elif drone in self.lost and report.phase != Phase.FAULT:
            self.lost.discard(drone)
            self._note(now_s, "rejoined", drone, f"Drone {drone} is heard again.")
        if last is None or report.phase != last.phase:
            self._note_phase(report, last.phase if last else None)
        if bool(report.camera_fault) != bool(last and last.camera_fault):
            self._note_camera(report)
        if event := self._save_faults.hear(report):
            self.events.append(event)
        self._note_vehicle(report, last)
        self._note_coverage(report)

    def _note_vehicle(self, report: Heartbeat, last: Heartbeat | None) -> None:
        drone, time_s = report.sender, report.time_s
        if last and report.phase in ALOFT and (report.unready_s == NEVER) != (last.unready_s == NEVER):
            what = "is in touch again" if report.unready_s == NEVER else "is out of touch with its node"
            self._note(time_s, "link", drone, f"The vehicle of drone {drone} {what}.")
        has_flown = report.phase in ALOFT or (last is not None and last.phase in ALOFT)
        if has_flown and self._context.has_pads and report.energy_j < self._context.reserve_j:
            self._below_reserve.add(drone)
        capacity_j = self._context.plan.scenario.battery.capacity_j
        if report.shortfall_j >= WEAK_SHARE * capacity_j and report.phase != Phase.CHANGING_BATTERY:
            battery = (drone, self.histories[drone].changes)
            if battery not in self._weak:
                self._weak[battery] = weak = Finding(
                    Kind.BATTERY,
                    f"The battery of drone {drone} reads {report.energy_j / capacity_j:.0%} where the model "
                    f"has {(report.energy_j + report.shortfall_j) / capacity_j:.0%}, so it flies by the "
                    "reading.",
                    "Check the battery, <battery.capacity_j> and the wind.",
                    {"drone": drone},
                )
                self._note(time_s, "weak battery", drone, str(weak))

    def _note_coverage(self, report: Heartbeat) -> None:
        drone, station, history = report.sender, report.station, self.coverage_history
        for time_s, view, looked_from in self.histories[drone].new_looks(report):
            history.note_look(looked_from, view, time_s)
        before = history.watchers.get(drone, Watcher(NO_STATION))
        # A shift onto the station, or a restart, begins a new round but leaves no gap.
        has_swept = not report.views_to_go or (before.has_swept and before.station.id == station.id)
        is_there = station.id != NOBODY and report.unready_s == NEVER
        watcher = Watcher(station, not report.camera_fault, has_swept) if is_there else Watcher(NO_STATION)
        if watcher != before:
            time_s = report.ran_low_s if report.phase == Phase.EXHAUSTED else report.time_s
            history.note(drone, watcher, time_s)

    def _note_camera(self, report: Heartbeat) -> None:
        drone, fault = report.sender, report.camera_fault
        if fault:
            self._camera_faults[drone] = fault
        what = f"does not point as told, so its ground is not counted: {fault}" if fault else "obeys again"
        self._note(report.time_s, "camera", drone, f"The camera of drone {drone} {what}.")

    def check(self, now_s: float) -> None:
        """Notice silent drones, and the end of the mission."""
        context, self._now_s = self._context, now_s
        for history in self.histories:
            drone, wait_s = history.drone, context.lost_s if history.last else context.start_wait_s
            if drone not in self.lost and now_s - history.heard_s > wait_s:
                self.lost.add(drone)
                self.coverage_history.note(drone, Watcher(NO_STATION), history.heard_s)
                kind, what = ("lost", "has fallen silent") if history.last else ("missing", "was never heard")
                self._note(
                    now_s, kind, drone, f"Drone {drone} {what}; {self.coverage_share():.1%} is still seen."
                )
        reports = [
            history.last for history in self.histories if history.last and history.drone not in self.lost
        ]
        if any(report.phase in ALOFT for report in reports):
            self._active_s = now_s
            over = self.ledger.ended and not context.has_pads
            self.finished = over and all(report.time_s >= self.ledger.end_s for report in reports)
        else:
            idle = now_s - self._active_s > max(IDLE_TIME_OUTS * context.lost_s, 2 * context.start_wait_s)
            self.finished = self.ledger.ended or (
                idle and not any(self._may_be_aloft(history, now_s) for history in self.histories)
            )

    def _may_be_aloft(self, history: DroneHistory, now_s: float) -> bool:
        """It may be we who are cut off, so a silent drone is waited for while its battery could last."""
        last, least_w = history.last, float(self._context.holding_w.min())
        lasts_s = last.energy_j / least_w if last and last.phase in ALOFT else 0.0
        return now_s < history.heard_s + lasts_s

    def coverage_share(self) -> float:
        return self.coverage_history.share_now(self._now_s)

    def faulty_cameras(self) -> list[int]:
        """The drones whose cameras do not point as told, when last heard."""
        return [history.drone for history in self.histories if history.last and history.last.camera_fault]

    def mission(self, now_s: float, ground_bits: float = 0.0) -> Mission:
        """The record so far. `ground_bits` is what the ground station has received."""
        context, settings = self._context, self._context.plan.scenario.mission
        lifetime_s, reason = self._end(now_s)
        coverage, longest_wait_s = self.coverage_history.freshness(lifetime_s)
        dwell_s = context.plan.scenario.camera.dwell_s if self._has_views else None
        steps = pairwise([*coverage, (lifetime_s, 0.0)])
        at_end = [history.at(lifetime_s).tally for history in self.histories]
        changes = sum(history.battery_changes(lifetime_s) for history in self.histories)
        given_j = sum(context.start_energy_j) + changes * context.plan.scenario.battery.capacity_j
        until_s = math.inf if context.has_pads else lifetime_s
        tallies = [history.at(until_s).tally for history in self.histories]
        events = [event for event in self.events if event.time_s <= until_s]
        events.append(Event(lifetime_s, "end", None, f"The watch ended: {reason}."))
        return Mission(
            lifetime_s=lifetime_s,
            limit_s=context.limit_s,
            covered_s=sum(share * (stop_s - start_s) for (start_s, share), (stop_s, _) in steps),
            utilisation=sum(tally.flight_j + tally.radio_j for tally in at_end) / given_j,
            end_reason=reason,
            routing=settings.routing,
            switching=settings.switching,
            swaps=tuple(
                self._swap(swap, lifetime_s) for swap in self.ledger.swaps if swap.start_s < lifetime_s
            ),
            drones=tuple(
                history.record(until_s, history.drone in self.lost, dwell_s) for history in self.histories
            ),
            events=tuple(sorted(events, key=lambda event: event.time_s)),
            coverage=tuple(coverage),
            batteries_used=sum(history.batteries_flown() for history in self.histories),
            gap_s=lifetime_s if (gap_s := self.coverage_history.gap_s(lifetime_s)) is None else gap_s,
            delivered_bits=ground_bits + sum(tally.delivered_bits for tally in tallies),
            dropped_bits=sum(tally.dropped_bits for tally in tallies),
            findings=tuple(self._findings(lifetime_s)),
            longest_wait_s=longest_wait_s,
            revisits=tuple(self._revisits),
        )

    def _end(self, now_s: float) -> tuple[float, str]:
        lasts = (history.last for history in self.histories)
        low = [(last.ran_low_s, last.sender) for last in lasts if last and last.ran_low_s != NEVER]
        if self.ledger.ended:
            # Balanced batteries empty within one period, and the coordinator acts on the first that it hears.
            end_s = self.ledger.end_s
            close = [
                (time_s, drone) for time_s, drone in low if end_s - self._context.beat_s < time_s < end_s
            ]
            if close and not self._context.has_pads:
                return min(close)[0], f"drone {min(close)[1]} ran out of energy"
            return end_s, self.ledger.end_reason
        if not self.finished:
            return now_s, "the run was stopped before its end"
        end_s = min(min(low)[0] if low else self.coverage_history.changed_s, self._context.duration_s)
        if self._is_stopped_by_disks():
            return end_s, "too few drones could save their state to disk to elect a coordinator"
        return end_s, "too few drones were in touch to elect a coordinator"

    def _is_stopped_by_disks(self) -> bool:
        return not self.ledger.ended and self._save_faults.deny_a_majority(self.ledger.voters, self.lost)

    def _swap(self, entry: SwapEntry, lifetime_s: float) -> Swap:
        first, second = (self._planned.get(station, station) for station in entry.stations)
        end_s = lifetime_s if entry.under_way else entry.end_s
        outcome = OUTCOMES.get(entry.stage, "unfinished")
        return Swap(entry.start_s, entry.drones, (first, second), end_s, outcome, entry.predicted_gain_s)

    def _findings(self, lifetime_s: float) -> Iterator[Finding]:
        yield from self._save_faults.findings()
        is_short = self.finished and lifetime_s < self._context.duration_s < math.inf
        if is_short and self._context.has_pads and not self._is_stopped_by_disks():
            yield Finding(
                Kind.BATTERY,
                "The watch ended before the time asked for.",
                "`drone-fleet size` counts the spare drones (<relief.spares>) and batteries "
                "(<relief.batteries>) that it needs.",
            )
        for history in self.histories:
            last, drone = history.last, history.drone
            if drone in self.lost:
                where = (
                    f"last heard at x {last.position[0]:.0f} m, y {last.position[1]:.0f} m" if last else ""
                )
                why = (last and last.fault) or where or "never heard"
                yield Finding(Kind.DRONE_LOST, f"Drone {drone} was lost: {why}.", facts={"drone": drone})
            elif drone in self._below_reserve:
                yield Finding(Kind.BATTERY, f"Drone {drone} went below its reserve.", facts={"drone": drone})
        if self._revisits:
            longest_s = max(revisit_s for _, revisit_s in self._revisits)
            yield Finding(
                Kind.REVISIT,
                "The drones that were left had to share the stations, which took the revisit time "
                f"to {longest_s:.0f} s.",
                facts={"revisit_s": longest_s},
            )
        yield from {drone: weak for (drone, _), weak in reversed(self._weak.items())}.values()
        for drone, fault in self._camera_faults.items():
            yield Finding(
                Kind.CAMERA,
                f"The camera of drone {drone} did not point as told, and its ground was not counted "
                f"meanwhile: {fault}.",
                facts={"drone": drone},
            )

    def _bind(self) -> None:
        if ledger := self._proposed.get(self._committed):
            self._note_tours(self.ledger, ledger)
            self.ledger = ledger
            self._planned.update((station.id, station.planned) for station in ledger.stations)
            self._proposed = {
                version: newer for version, newer in self._proposed.items() if version > ledger.version
            }

    def _note_tours(self, before: Ledger, ledger: Ledger) -> None:
        now_s, planned_s = self._heard_s, self._context.plan.revisit_s
        touring = {drone for tour in before.tours for drone in tour.drones}
        for tour in ledger.tours:
            for (tired, fresh), start in zip(pairwise(tour.drones), tour.starts[1:], strict=True):
                if fresh not in touring:
                    text = f"Drone {fresh} will relieve drone {tired} from station {start}."
                    self._note(now_s, "relief", fresh, text)
        if ledger.ended:
            # A recall of the fleet reaches its drones one by one, and the last are given tours never flown.
            flown_s = ledger.end_s - self._context.silence_s
            self._revisits = [revisit for revisit in self._revisits if revisit[0] < flown_s]
        elif ledger.revisit_s != before.revisit_s:
            self._revisits.append((now_s, ledger.revisit_s or planned_s))
            text = (
                f"The drones that are left share all the stations. The revisit time is now "
                f"{ledger.revisit_s:.0f} s, where the plan has {planned_s:.0f} s."
                if ledger.revisit_s
                else f"The plan is flown in full again. The revisit time is {planned_s:.0f} s."
            )
            self._note(now_s, "revisit", None, text)

    def _note_phase(self, report: Heartbeat, before: Phase | None) -> None:
        drone, time_s, phase = report.sender, report.time_s, report.phase
        charge = f"{report.energy_j / self._context.plan.scenario.battery.capacity_j:.0%}"
        relieved = [
            other
            for other, watcher in self.coverage_history.watchers.items()
            if watcher.station.id == report.station.id and other != drone
        ]
        if phase == Phase.FAULT:
            self.lost.add(drone)
            self._note(time_s, "lost", drone, f"Drone {drone} is no longer ours to command: {report.fault}.")
        elif phase == Phase.FLYING and before in ON_PAD:
            self._note(time_s, "launch", drone, f"Drone {drone} takes off with {charge}.")
        elif phase == Phase.HOLDING and relieved and not self.ledger.tour_of(report.station):
            self._note(time_s, "relief", drone, f"Drone {drone} relieves drone {relieved[0]}.")
        elif before == Phase.HOMING:
            self._note(time_s, "landed", drone, f"Drone {drone} lands with {charge}.")
        elif before == Phase.CHANGING_BATTERY:
            self._note(time_s, "battery", drone, f"Drone {drone} has a fresh battery.")

    def _note(self, time_s: float, kind: str, drone: int | None, text: str) -> None:
        self.events.append(Event(time_s, kind, drone, text))

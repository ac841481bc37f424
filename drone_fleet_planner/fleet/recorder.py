"""Keeping the mission's record from what the fleet broadcasts. It can be read at any moment."""

import math
from itertools import pairwise

from drone_fleet_planner.fleet.briefing import Briefing
from drone_fleet_planner.fleet.ledger import (
    NEVER,
    NO_POST,
    NOBODY,
    Ledger,
    Post,
    SwapEntry,
    SwapStage,
    Version,
)
from drone_fleet_planner.fleet.logbook import Logbook
from drone_fleet_planner.fleet.messages import Heartbeat, Phase, Role
from drone_fleet_planner.fleet.pilot import ALOFT
from drone_fleet_planner.records.mission import Event, Mission, Swap
from drone_fleet_planner.records.plan import Plan

OUTCOMES = {SwapStage.COMPLETED: "completed", SwapStage.UNDONE: "undone"}
# With no coordinator to end it, a mission on the ground is given up after this many loss time-outs.
IDLE_TIME_OUTS = 3


class Recorder:
    def __init__(self, briefing: Briefing) -> None:
        self.events: list[Event] = []
        self.lost: set[int] = set()
        self.finished = False
        self.ledger = briefing.first_ledger
        """The newest ledger known to bind."""
        self.coordinator = NOBODY
        self.logbooks = [
            Logbook(d, energy_j, briefing.beat_s) for d, energy_j in enumerate(briefing.start_energy_j)
        ]
        self._briefing = briefing
        self._proposed: dict[Version, Ledger] = {}
        self._committed = Version(0, 0)
        self._term = 0
        self._active_s = 0.0
        self._watching: dict[int, Post] = {}
        self._views: list[tuple[float, Briefing, tuple[Post, ...]]] = [(0.0, briefing, ())]
        self._shares: list[float] = []
        self._planned = {post.id: post.planned for post in briefing.posts}

    def adopt_plan(self, plan: Plan, now_s: float) -> None:
        self._briefing = self._briefing.revised(plan)
        self._note(now_s, "replan", None, f"A new plan has {len(plan.stations)} stations.")
        self._views.append((now_s, self._briefing, tuple(self._watching.values())))

    def read(self, ledger: Ledger) -> None:
        if ledger.version > self.ledger.version:
            self._proposed[ledger.version] = ledger
            self._bind()

    def hear(self, report: Heartbeat, now_s: float) -> None:
        drone, logbook = report.sender, self.logbooks[report.sender]
        last = logbook.last
        if last is not None and report.sequence <= last.sequence:
            return
        logbook.add(report, now_s)
        if report.role == Role.COORDINATOR:
            self._active_s = now_s
            if report.term > self._term:
                self._term, self.coordinator = report.term, drone
                self._note(now_s, "coordinator", drone, f"Drone {drone} is the coordinator.")
        if report.committed > self._committed:
            self._committed = report.committed
            self._bind()
        if drone in self.lost and report.phase != Phase.FAULT:
            self.lost.discard(drone)
            self._note(now_s, "rejoined", drone, f"Drone {drone} is heard again.")
        if last is None or report.phase != last.phase:
            self._note_phase(report, last.phase if last else None)
        if report.post.id != self._watching.get(drone, NO_POST).id or (last and report.post != last.post):
            exhausted = report.phase == Phase.EXHAUSTED
            self._watch(drone, report.post, report.ran_low_s if exhausted else report.time_s)

    def check(self, now_s: float) -> None:
        """Notice silent drones, and the end of the mission."""
        briefing = self._briefing
        for logbook in self.logbooks:
            drone, wait_s = logbook.drone, briefing.lost_s if logbook.last else briefing.start_wait_s
            if drone not in self.lost and now_s - logbook.heard_s > wait_s:
                self.lost.add(drone)
                self._watch(drone, NO_POST, logbook.heard_s)
                kind, what = ("lost", "has fallen silent") if logbook.last else ("missing", "was never heard")
                self._note(
                    now_s, kind, drone, f"Drone {drone} {what}; {self.coverage_share():.1%} is still seen."
                )
        reports = [
            logbook.last for logbook in self.logbooks if logbook.last and logbook.drone not in self.lost
        ]
        if any(report.phase in ALOFT for report in reports):
            self._active_s = now_s
            over = self.ledger.ended and not briefing.has_pads
            self.finished = over and all(report.time_s >= self.ledger.end_s for report in reports)
        else:
            idle = now_s - self._active_s > max(IDLE_TIME_OUTS * briefing.lost_s, 2 * briefing.start_wait_s)
            self.finished = self.ledger.ended or idle

    def coverage_share(self) -> float:
        return self._briefing.share_seen(list(self._watching.values()))

    def mission(self, now_s: float, ground_bits: float = 0.0) -> Mission:
        """The record so far. `ground_bits` is what the ground station has received."""
        briefing, settings = self._briefing, self._briefing.plan.scenario.mission
        lifetime_s, reason = self._end(now_s)
        coverage = self._coverage(lifetime_s)
        steps = pairwise([*coverage, (lifetime_s, 0.0)])
        at_end = [logbook.at(lifetime_s)[1] for logbook in self.logbooks]
        given_j = sum(briefing.start_energy_j) + sum(tally.added_j for tally in at_end)
        until_s = math.inf if briefing.has_pads else lifetime_s
        tallies = [logbook.at(until_s)[1] for logbook in self.logbooks]
        events = [event for event in self.events if event.time_s <= until_s]
        events.append(Event(lifetime_s, "end", None, f"The watch ended: {reason}."))
        return Mission(
            lifetime_s=lifetime_s,
            limit_s=briefing.limit_s,
            covered_s=sum(share * (stop_s - start_s) for (start_s, share), (stop_s, _) in steps),
            utilisation=sum(tally.flight_j + tally.radio_j for tally in at_end) / given_j,
            end_reason=reason,
            routing=settings.routing,
            switching=settings.switching,
            swaps=tuple(
                self._swap(swap, lifetime_s) for swap in self.ledger.swaps if swap.start_s < lifetime_s
            ),
            drones=tuple(logbook.record(until_s, logbook.drone in self.lost) for logbook in self.logbooks),
            events=tuple(sorted(events, key=lambda event: event.time_s)),
            coverage=tuple(coverage),
            batteries_used=sum(logbook.batteries_flown() for logbook in self.logbooks),
            gap_s=lifetime_s if (gap_s := self.gap_s(lifetime_s)) is None else gap_s,
            delivered_bits=ground_bits + sum(tally.delivered_bits for tally in tallies),
            dropped_bits=sum(tally.dropped_bits for tally in tallies),
            warnings=tuple(self._warnings()),
        )

    def _end(self, now_s: float) -> tuple[float, str]:
        low = [(b.last.ran_low_s, b.drone) for b in self.logbooks if b.last and b.last.ran_low_s != NEVER]
        if self.ledger.ended:
            # Balanced batteries empty within one period, and the coordinator acts on the first that it hears.
            end_s = self.ledger.end_s
            close = [
                (time_s, drone) for time_s, drone in low if end_s - self._briefing.beat_s < time_s < end_s
            ]
            if close and not self._briefing.has_pads:
                return min(close)[0], f"drone {min(close)[1]} ran out of energy"
            return end_s, self.ledger.end_reason
        if not self.finished:
            return now_s, "the run was stopped before its end"
        end_s = min(low)[0] if low else self._views[-1][0]
        return end_s, "too few drones were left to elect a coordinator"

    def _coverage(self, until_s: float) -> list[tuple[float, float]]:
        self._shares += [
            briefing.share_seen(posts) for _, briefing, posts in self._views[len(self._shares) :]
        ]
        last_at = {time_s: share for (time_s, _, _), share in zip(self._views, self._shares, strict=True)}
        changes: list[tuple[float, float]] = []
        for time_s, share in last_at.items():
            if not changes or (time_s < until_s and share != changes[-1][1]):
                changes.append((time_s, share))
        return changes

    def gap_s(self, until_s: float) -> float | None:
        """For how long some station has stood empty since all were first held; None until they have been."""
        views = [view for view in self._views if view[0] < until_s]
        whole = [len({post.planned for post in posts}) >= len(briefing.posts) for _, briefing, posts in views]
        spans_s = [stop_s - start_s for start_s, stop_s in pairwise([*(view[0] for view in views), until_s])]
        if not any(whole):
            return None
        first = whole.index(True)
        return sum(span_s for span_s, held in zip(spans_s[first:], whole[first:], strict=True) if not held)

    def _swap(self, entry: SwapEntry, lifetime_s: float) -> Swap:
        first, second = (self._planned.get(station, station) for station in entry.stations)
        end_s = lifetime_s if entry.under_way else entry.end_s
        outcome = OUTCOMES.get(entry.stage, "unfinished")
        return Swap(entry.start_s, entry.drones, (first, second), end_s, outcome, entry.predicted_gain_s)

    def _warnings(self) -> list[str]:
        warnings = []
        if (
            self.finished
            and self.ledger.end_s < self._briefing.duration_s < math.inf
            and self._briefing.has_pads
        ):
            warnings.append(
                "The watch ended before the time asked for. `drone-fleet size` counts the spare drones "
                "(--spares) and batteries (relief.batteries) that it needs."
            )
        for logbook in self.logbooks:
            last, drone = logbook.last, logbook.drone
            if drone in self.lost:
                where = (
                    f"last heard at x {last.position[0]:.0f} m, y {last.position[1]:.0f} m" if last else ""
                )
                warnings.append(f"Drone {drone} was lost: {(last and last.fault) or where or 'never heard'}.")
            elif last and self._briefing.has_pads and last.step and last.energy_j < self._briefing.reserve_j:
                warnings.append(f"Drone {drone} went below its reserve.")
        return warnings

    def _bind(self) -> None:
        if ledger := self._proposed.get(self._committed):
            self.ledger = ledger
            self._planned.update((post.id, post.planned) for post in ledger.stations)
            self._proposed = {
                version: newer for version, newer in self._proposed.items() if version > ledger.version
            }

    def _watch(self, drone: int, post: Post, time_s: float) -> None:
        if post.id == NOBODY:
            self._watching.pop(drone, None)
        else:
            self._watching[drone] = post
        self._views.append((max(time_s, self._views[-1][0]), self._briefing, tuple(self._watching.values())))

    def _note_phase(self, report: Heartbeat, before: Phase | None) -> None:
        drone, time_s, phase = report.sender, report.time_s, report.phase
        charge = f"{report.energy_j / self._briefing.plan.scenario.battery.capacity_j:.0%}"
        relieved = [
            other for other, post in self._watching.items() if post.id == report.post.id and other != drone
        ]
        if phase == Phase.FAULT:
            self.lost.add(drone)
            self._note(time_s, "lost", drone, f"Drone {drone} is no longer ours to command: {report.fault}.")
        elif phase == Phase.FLYING and before in (Phase.GROUNDED, Phase.CHANGING_BATTERY, Phase.STARTING):
            self._note(time_s, "launch", drone, f"Drone {drone} takes off with {charge}.")
        elif phase == Phase.HOLDING and relieved:
            self._note(time_s, "relief", drone, f"Drone {drone} relieves drone {relieved[0]}.")
        elif before == Phase.HOMING:
            self._note(time_s, "landed", drone, f"Drone {drone} lands with {charge}.")
        elif before == Phase.CHANGING_BATTERY:
            self._note(time_s, "battery", drone, f"Drone {drone} has a fresh battery.")

    def _note(self, time_s: float, kind: str, drone: int | None, text: str) -> None:
        self.events.append(Event(time_s, kind, drone, text))

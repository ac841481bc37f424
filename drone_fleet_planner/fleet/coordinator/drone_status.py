"""What the coordinator may safely assume of a drone, from its order and its last heartbeat.

Both only move forward, so old news reserves too much and never too little.
"""

from dataclasses import dataclass

from drone_fleet_planner.base.geometry import Path3D, remainder_of
from drone_fleet_planner.fleet.protocol.ledger import NEVER, NOBODY, Order, Task
from drone_fleet_planner.fleet.protocol.messages import Heartbeat, Phase
from drone_fleet_planner.fleet.protocol.phases import ON_PAD


@dataclass(frozen=True)
class DroneStatus:
    """One drone as the coordinator knows it: its last heartbeat, its order, and what follows from them."""

    drone: int
    report: Heartbeat | None
    order: Order | None
    heard: bool
    lost: bool

    @property
    def pending(self) -> bool:
        """It has an order that it may or may not have taken."""
        order, report = self.order, self.report
        if order is None:
            return False
        return report is None or report.phase == Phase.STARTING or report.step <= order.for_step

    @property
    def task(self) -> Task | None:
        """What it is doing or about to do; None if it declined its order or never had one."""
        if self.order and (self.pending or (self.report and self.report.order_number == self.order.number)):
            return self.order.task
        return None

    @property
    def phase(self) -> Phase | None:
        """None where that is not known for sure."""
        return None if self.report is None or self.pending else self.report.phase

    def is_free(self, phase: Phase) -> bool:
        """Heard from, at rest in this phase, and able to take an order."""
        report = self.report
        is_ready = report is not None and report.unready_s == NEVER and not report.awaits_go_ahead
        return is_ready and self.is_at_rest(phase)

    def is_at_rest(self, phase: Phase) -> bool:
        """The same, though its vehicle may be out of touch or in someone's hands."""
        return self.heard and self.phase == phase and self.report is not None and not self.report.recalled

    @property
    def home(self) -> Path3D:
        if self.order is None:
            return ()
        return self.order.fallback if self.task is None else self.order.home

    @property
    def way_down(self) -> Path3D:
        """What is left of its way home."""
        if self.phase in ON_PAD:
            return ()
        if self.report and self.phase == Phase.HOMING:
            return remainder_of(self.home, self.report.position)
        return self.home

    @property
    def is_able(self) -> bool:
        """Not known to be out of the mission."""
        report = self.report
        return not self.lost and not (
            report and (report.recalled or report.phase in (Phase.STARTING, Phase.EXHAUSTED))
        )

    @property
    def reserved(self) -> tuple[Path3D, ...]:
        """Everywhere that it may be, or may go unasked, apart from the column over its pad."""
        order, phase, report = self.order, self.phase, self.report
        stray = ((report.position,),) if report and report.phase == Phase.FAULT else ()
        if order is None or phase in ON_PAD:
            return stray
        if phase in (Phase.HOLDING, Phase.HOMING, Phase.EXHAUSTED):
            paths: tuple[Path3D, ...] = (self.home,)
        elif phase == Phase.FLYING:
            paths = (order.route, order.home)
        else:
            paths = (order.route, order.home, order.fallback)
        return tuple(path for path in paths if path) + stray

    @property
    def claims(self) -> frozenset[int]:
        """The stations that it may be holding or flying to."""
        order, phase = self.order, self.phase
        if order is None:
            return frozenset()
        if phase in (None, Phase.FAULT):
            return frozenset((order.station.id, order.from_station)) - {NOBODY}
        return frozenset((self.station,)) - {NOBODY} if self.task != Task.CROSS else frozenset()

    @property
    def station(self) -> int:
        """The station that is this drone's to hold. It keeps its own until a swap's second half."""
        if self.order is None or self.phase not in (None, Phase.FLYING, Phase.HOLDING):
            return NOBODY
        if self.task in (None, Task.CROSS):
            return self.order.from_station
        return self.order.station.id

    @property
    def on_station(self) -> bool:
        return self.is_free(Phase.HOLDING) and self.report is not None and self.report.station.id != NOBODY

    def energy_j(self, now_s: float) -> float:
        """What it can count on, in the model's joules."""
        report = self.report
        return max(report.usable_j - report.power_w * (now_s - report.time_s), 0.0) if report else 0.0

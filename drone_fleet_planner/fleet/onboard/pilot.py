"""Carrying out one drone's orders, and bringing it home on its own reserve whatever the others do."""

import math
from dataclasses import dataclass, replace

from drone_fleet_planner.base.geometry import Point, remainder_of
from drone_fleet_planner.energy.battery import Battery
from drone_fleet_planner.energy.power import Trip, reserve_j, trip_along
from drone_fleet_planner.fleet.onboard.looks import LookLog
from drone_fleet_planner.fleet.onboard.stale_state import forgotten_orders, misplacement
from drone_fleet_planner.fleet.protocol.ledger import (
    NEVER,
    NO_STATION,
    NOBODY,
    Ledger,
    MissionStation,
    Order,
    SwapStage,
    Task,
)
from drone_fleet_planner.fleet.protocol.messages import Phase
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.phases import ALOFT, MOVING, TRANSITIONS, PilotEvent, next_phase
from drone_fleet_planner.vehicles.interface import Fly, Telemetry

# Every other task is a flight order.
TASK_EVENTS = {Task.GO_HOME: PilotEvent.TURNED_HOME, Task.CHANGE_BATTERY: PilotEvent.BATTERY_ORDER}
# A battery that reads less than this is more likely the old one than a fresh one.
CHARGED_SHARE = 0.8


@dataclass
class PilotState:
    """A pilot's phase, order and counters. They are saved across restarts."""

    phase: Phase
    pad: Point
    step: int = 0
    order: Order | None = None
    """The last flight order taken."""
    order_number: int = NOBODY
    station: MissionStation = NO_STATION
    """The station that it watches from now."""
    since_s: float = 0.0
    """When the current hold or stay on the pad began."""
    ran_low_s: float = NEVER
    recalled: bool = False
    fault: str = ""
    first_step: int = 0
    """An order for an earlier step was given before this node lost its saved state."""


class Pilot:
    """Turns one drone's orders and telemetry into flight commands, by the table in `protocol.phases`."""

    def __init__(self, me: int, context: MissionContext, state: PilotState, battery: Battery) -> None:
        self.state = state
        self.busy = False
        self.wake_s = math.inf
        """When a visit should end, if an order is waiting for that."""
        self.unready_s = NEVER
        """Since when the vehicle cannot be commanded, though it has no fault."""
        self._needs_go_ahead = False
        self._handled = state.phase == Phase.GROUNDED
        """The vehicle or its node was off while on the pad, so someone may have it in their hands."""
        self._has_landed = False
        """It has come down in the course of the watch, so someone may be walking up to it."""
        self._reading: float | None = None
        self._me, self._context, self._battery = me, context, battery
        self._scenario = context.plan.scenario
        self._battery_change_s = self._scenario.relief.battery_change_s
        self.looks = LookLog(self._scenario.camera)
        self._resuming = state.phase in MOVING
        self._is_located = False
        self._unaimed = state.phase == Phase.HOLDING and bool(state.station.view_poses)
        self._considered: Ledger | None = None
        self._consider_s = 0.0
        self._home = context.trip(state.order.home if state.order else ())

    @property
    def awaits_go_ahead(self) -> bool:
        if not self._needs_go_ahead or self.state.phase != Phase.GROUNDED:
            return self._needs_go_ahead and self.state.phase == Phase.CHANGING_BATTERY
        return self._handled or (self._has_landed and self._battery.usable_j >= self._context.worthwhile_j)

    def take_go_ahead(self) -> str:
        """Act on an operator's go-ahead. Returns why not, as the end of a sentence, or nothing."""
        if not self.awaits_go_ahead:
            phase = self.state.phase.name.lower().replace("_", " ")
            return f"is not waiting for a go-ahead: its phase is '{phase}'."
        if self.unready_s != NEVER:
            return "is not ready. Switch it on, wait for its position, and give the go-ahead again."
        if self._reading is None:
            return "reports no battery charge. Set up its autopilot's battery monitor."
        changing = self.state.phase == Phase.CHANGING_BATTERY
        least = self._context.worthwhile_j / self._scenario.battery.capacity_j
        least = max(least, CHARGED_SHARE) if changing else least
        if self._reading < least:
            return (
                f"reads {self._reading:.0%}, and needs {math.ceil(100 * least)}%. "
                "Put in a charged battery, and give the go-ahead again."
            )
        if changing or self._reading >= CHARGED_SHARE:
            self._battery.change(self._reading)
        if changing:
            self._on(PilotEvent.BATTERY_CHANGED)
        self._handled = self._has_landed = False
        return ""

    def account(self, now_s: float, telemetry: Telemetry, period_end_s: float) -> None:
        """Bring the battery up to now."""
        state, battery = self.state, self._battery
        self._needs_go_ahead |= telemetry.needs_go_ahead
        if not telemetry.ready and not telemetry.fault:
            self.unready_s = now_s if self.unready_s == NEVER else self.unready_s
            self._handled |= state.phase == Phase.GROUNDED
            return
        self.unready_s = NEVER
        if self._resuming and state.order and state.phase == Phase.HOMING and not telemetry.airborne:
            # It landed while its node was down, and has drawn nothing since.
            left = self._context.trip(remainder_of(state.order.home, battery.charge.position))
            flown_s = left.time_s + self._scenario.flight.landing_s
            battery.rest(max(battery.charge.time_s, now_s - flown_s), battery.charge.position)
        if state.phase in ALOFT:
            swapping = state.order is not None and (
                state.order.task == Task.CROSS
                or (state.order.task == Task.ENTER and state.phase == Phase.FLYING)
            )
            extra_w = self._scenario.airframe.swap_power_w if swapping else 0.0
            floor_j = 0.0 if self._context.has_pads else reserve_j(self._scenario)
            empty_s = battery.drain(now_s, telemetry.position, period_end_s, extra_w, floor_j)
            if empty_s is not None and not self._context.has_pads:
                self._on(PilotEvent.RAN_OUT)
                state.station, state.ran_low_s = NO_STATION, empty_s
                state.step += 1
        else:
            battery.rest(now_s, telemetry.position)
        if telemetry.charge_share is not None:
            battery.correct(telemetry.charge_share, telemetry.airborne)
        measured = telemetry.measured_share
        self._reading = telemetry.charge_share if measured is None else measured
        if self._reading is not None:
            battery.read(self._reading, telemetry.airborne)

    def steer(self, now_s: float, telemetry: Telemetry, ledger: Ledger) -> Fly | None:
        state, self.wake_s = self.state, math.inf
        if state.phase != Phase.FAULT and (fault := telemetry.fault or self._stale_fault(telemetry, ledger)):
            self._on(PilotEvent.FAULT)
            state.station, state.fault = NO_STATION, fault
        if state.phase in (Phase.FAULT, Phase.EXHAUSTED):
            return None
        if not telemetry.ready:
            # The crew may switch it off as soon as it has landed. It declines any flight.
            order = ledger.order_for(self._me) if state.phase == Phase.GROUNDED else None
            if order and order.for_step == state.step:
                self._take(order, ledger, now_s)
            return None
        self.looks.update(now_s, telemetry)
        if self._resuming:
            return self._resume(telemetry)
        # A new node waits for the fleet's ledger, which shows whether this drone had orders before.
        if state.phase != Phase.HOLDING and (state.phase != Phase.STARTING or ledger.version.term):
            self._notice_arrival(now_s, telemetry, ledger)
        if state.phase == Phase.HOLDING and self._must_go_home(now_s, ledger):
            return self._go_home(ledger)
        if state.phase == Phase.FLYING and self._is_on_its_lane() and self._must_turn_round(now_s, ledger):
            command = self._go_home(ledger)
            return replace(command, path=remainder_of(command.path, telemetry.position))
        at_rest = state.phase in (Phase.HOLDING, Phase.GROUNDED)
        if ledger is not self._considered and at_rest and now_s >= self._consider_s:
            order = ledger.order_for(self._me)
            if order is None or order.for_step != state.step:
                self._considered = ledger
            elif (ends_s := self._visit_ends_s(order, ledger, now_s)) > now_s:
                self.wake_s = ends_s
            else:
                self._considered = ledger
                return self._take(order, ledger, now_s)
        if self._unaimed and state.phase == Phase.HOLDING:
            return self._aim_in_place(telemetry)
        return None

    def _visit_ends_s(self, order: Order, ledger: Ledger, now_s: float) -> float:
        """At a toured station, an order waits until each view has had a look."""
        station = self.state.station
        if order.task == Task.SHIFT or station.is_relay or not ledger.tour_of(station):
            return now_s
        return self.looks.visit_ends_s(station, self._context.round_s(station), now_s)

    def _leave_station(self, ledger: Ledger) -> None:
        if ledger.tour_of(self.state.station):
            self.looks.leave(self.state.station)
        self.state.station = NO_STATION

    def _on(self, event: PilotEvent) -> None:
        self.state.phase = next_phase(self.state.phase, event)

    def _stale_fault(self, telemetry: Telemetry, ledger: Ledger) -> str:
        state = self.state
        if telemetry.ready and not self._is_located:
            self._is_located = True
            if fault := misplacement(state.phase, state.order, telemetry):
                return fault
        order = None if ledger is self._considered else ledger.order_for(self._me)
        return forgotten_orders(order, range(state.first_step, state.step + 1), state.order_number)

    def _notice_arrival(self, now_s: float, telemetry: Telemetry, ledger: Ledger) -> None:
        state = self.state
        arrived = telemetry.finished == state.step
        if state.phase == Phase.FLYING and arrived and state.order:
            self._on(PilotEvent.ARRIVED)
            state.station, state.since_s = state.order.station, now_s
        elif state.phase == Phase.STARTING and telemetry.airborne:
            self._on(PilotEvent.FAULT)
            state.fault = "it was already flying when its node first started"
        elif state.phase == Phase.STARTING or (state.phase == Phase.HOMING and arrived):
            self._has_landed = state.phase == Phase.HOMING and not (state.recalled or ledger.ended)
            self._on(PilotEvent.READY if state.phase == Phase.STARTING else PilotEvent.LANDED)
            state.pad, state.since_s = telemetry.position, now_s
        elif (
            state.phase == Phase.CHANGING_BATTERY
            and now_s >= state.since_s + self._battery_change_s
            and not self._needs_go_ahead
        ):
            self._battery.change(1.0 if telemetry.charge_share is None else telemetry.charge_share)
            self._on(PilotEvent.BATTERY_CHANGED)

    def _must_go_home(self, now_s: float, ledger: Ledger) -> bool:
        if not self._context.has_pads:
            return False
        if self.state.recalled or ledger.ended or now_s >= self._context.duration_s:
            return True
        if self._can_afford(self._home):
            return False
        self.state.ran_low_s = now_s
        return True

    def _must_turn_round(self, now_s: float, ledger: Ledger) -> bool:
        """On the way out, it is the way back from here that must be afforded."""
        state = self.state
        if state.recalled or ledger.ended:
            return True
        if state.order is None or self._can_afford(self._home):
            return False
        way_back = remainder_of(state.order.home, self._battery.charge.position)
        if self._can_afford(trip_along(self._scenario, way_back)):
            return False
        state.ran_low_s = now_s
        return True

    def _can_afford(self, trip: Trip) -> bool:
        return self._battery.usable_j > self._context.needed_j(trip, self._battery.charge.radio_w)

    def _is_on_its_lane(self) -> bool:
        """A drone on the way out can turn round at once. Any other finishes its flight first."""
        order = self.state.order
        return order is not None and len(order.home) > 1 and order.route == order.home[::-1]

    def _go_home(self, ledger: Ledger) -> Fly:
        state = self.state
        assert state.order is not None
        self._on(PilotEvent.TURNED_HOME)
        self._leave_station(ledger)
        state.step += 1
        return Fly(state.step, state.order.home, state.order.station.pose.heading_deg, land=True)

    def _take(self, order: Order, ledger: Ledger, now_s: float) -> Fly | None:
        state = self.state
        event = TASK_EVENTS.get(order.task, PilotEvent.FLIGHT_ORDER)
        allowed = event in TRANSITIONS[state.phase]
        if allowed and event == PilotEvent.TURNED_HOME:
            state.order_number = order.number
            return self._go_home(ledger)
        is_leg = state.phase == Phase.HOLDING and order.task != Task.SHIFT and ledger.tour_of(order.station)
        if is_leg and not self._can_afford_order(order, ledger):
            state.ran_low_s = now_s
            return self._go_home(ledger)
        if state.phase == Phase.GROUNDED:
            self.looks.leave(NO_STATION)
        state.step += 1
        if not allowed or (event == PilotEvent.FLIGHT_ORDER and not self._is_still_valid(order, ledger)):
            # The coordinator may well give the same order again: do not race it.
            self._consider_s = now_s + self._context.beat_s
            return None
        self._on(event)
        state.order_number = order.number
        if event == PilotEvent.BATTERY_ORDER:
            return None
        state.order, state.ran_low_s, self._unaimed = order, NEVER, False
        if order.task != Task.SHIFT:
            self._leave_station(ledger)
        self._home = self._context.trip(order.home)
        command = Fly(state.step, order.route, order.station.pose.heading_deg, instant=order.instant)
        first = self.looks.next_view(order.station) if order.task == Task.SHIFT else 0
        return self.looks.aimed(command, order.station, first)

    def _is_still_valid(self, order: Order, ledger: Ledger) -> bool:
        """An order may arrive long after it was given. Declining one is always safe."""
        if ledger.ended or self.state.recalled or self.awaits_go_ahead or self.unready_s != NEVER:
            return False
        if order.task == Task.CROSS:
            wanted = any(s.stage == SwapStage.CROSSING and self._me in s.drones for s in ledger.swaps)
        else:
            wanted = any(station.id == order.station.id for station in ledger.stations)
        return wanted and self._can_afford_order(order, ledger)

    def _can_afford_order(self, order: Order, ledger: Ledger) -> bool:
        """The flight, the visit if it is to a toured station, and the way home from there."""
        context = self._context
        trip = context.trip(order.route, order.home)
        if ledger.tour_of(order.station):
            time_s, energy_j = context.with_visit(trip, order.station)
            sending_s = time_s - context.trip(order.home).time_s
            trip = Trip(time_s, energy_j + sending_s * self._battery.charge.radio_w)
        return not context.has_pads or self._can_afford(trip)

    def _resume(self, telemetry: Telemetry) -> Fly | None:
        """After a restart, go on along the reserved path from wherever the vehicle is."""
        self._resuming = False
        state = self.state
        assert state.order is not None
        homing = state.phase == Phase.HOMING
        if homing and not telemetry.airborne:
            self._on(PilotEvent.LANDED)
            state.since_s, self._handled = self._battery.charge.time_s, True
            return None
        path = remainder_of(state.order.home if homing else state.order.route, telemetry.position)
        station = state.order.station
        command = Fly(state.step, path, station.pose.heading_deg, homing, state.order.instant and not homing)
        return command if homing else self.looks.aimed(command, station)

    def _aim_in_place(self, telemetry: Telemetry) -> Fly:
        """A node that starts on station has given its vehicle no views yet."""
        self._unaimed, station = False, self.state.station
        command = Fly(self.state.step, (telemetry.position, station.pose.point), station.pose.heading_deg)
        return self.looks.aimed(command, station, self.looks.nearest_view(station, telemetry))

    def steady_power_w(self, now_s: float) -> float:
        """The power on station, or 0 until a whole period there has been measured."""
        steady = self.state.phase == Phase.HOLDING and now_s - self.state.since_s >= 2 * self._context.beat_s
        return self._battery.holding_w + self._battery.charge.radio_w if steady else 0.0

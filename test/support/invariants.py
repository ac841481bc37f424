"""The protocol's invariants, checked against the true state of a simulated fleet."""

import math
from functools import lru_cache
from itertools import combinations

from drone_fleet_planner.base.geometry import Path3D, Point
from drone_fleet_planner.fleet.onboard.drone import Drone
from drone_fleet_planner.fleet.onboard.pilot import PilotState
from drone_fleet_planner.fleet.onboard.saved_state import SavedState
from drone_fleet_planner.fleet.protocol.ledger import NOBODY, Ledger, Task, Version
from drone_fleet_planner.fleet.protocol.messages import Phase, Role
from drone_fleet_planner.fleet.protocol.mission_context import MissionContext
from drone_fleet_planner.fleet.protocol.phases import ALOFT
from drone_fleet_planner.flight.airspace import Airspace

ROUNDING_M = 1e-3


class InvariantError(AssertionError):
    """The protocol did something that it must never do."""


class InvariantChecker:
    """Checks the invariants against every node's saved state and every vehicle's true position."""

    def __init__(self, context: MissionContext) -> None:
        self._context = context
        self._states: dict[int, PilotState] = {}
        self._coordinators: dict[int, int] = {}
        self._bound: dict[int, Ledger] = {}
        self._orders_taken: set[tuple[int, int]] = set()

    def saw_state(self, drone: int, saved: SavedState) -> None:
        """Called as a drone commits itself to anything, before it acts."""
        state, before = saved.pilot, self._states.get(drone)
        self._states[drone] = state
        if before is None:
            return
        sets_out = state.phase == Phase.FLYING and state.step != before.step
        if state.order_number in (before.order_number, NOBODY) and not sets_out:
            return
        if (drone, state.order_number) in self._orders_taken:
            raise InvariantError(f"drone {drone} carried out an order twice")
        self._orders_taken.add((drone, state.order_number))
        for other, theirs in self._states.items():
            if other != drone:
                self._check_pair(drone, state, _station(before), other, theirs)

    def saw_tick(self, drone: Drone) -> None:
        election = drone.election
        if (
            election.role == Role.COORDINATOR
            and self._coordinators.setdefault(election.term, drone.id) != drone.id
        ):
            raise InvariantError(f"term {election.term} has two coordinators")
        # One history: a deposed coordinator's ledger must never bind beside its successor's.
        ledger = election.binding
        earlier = self._bound.setdefault(ledger.version.serial, ledger)
        if earlier is not ledger and _content(earlier) != _content(ledger):
            raise InvariantError(f"ledgers {earlier.version} and {ledger.version} both bind, and differ")

    def saw_positions(self, airborne: dict[int, Point]) -> None:
        least_m = self._context.plan.scenario.flight.separation_m - ROUNDING_M
        for (first, here), (second, there) in combinations(airborne.items(), 2):
            if math.dist(here, there) < least_m:
                raise InvariantError(f"drones {first} and {second} are {math.dist(here, there):.1f} m apart")

    def _check_pair(self, drone: int, state: PilotState, had: int, other: int, theirs: PilotState) -> None:
        station = _station(state)
        relieving = state.order is not None and state.order.task == Task.RELIEVE
        # On a tour, a relief may set out before the drone that it goes beside has taken its own order.
        relieved = (
            theirs.order is not None
            and theirs.order.task == Task.RELIEVE
            and theirs.order.number >= state.order_number
        )
        if station not in (NOBODY, had) and station == _station(theirs) and not (relieving or relieved):
            raise InvariantError(f"drones {drone} and {other} both have station {station}")
        # Either may go home at any moment, so the whole of their paths must be apart.
        if not all(_is_clear(self._context.airspace, path, _paths(theirs)) for path in _paths(state)):
            raise InvariantError(f"the paths of drones {drone} and {other} are too close")


@lru_cache(maxsize=16_384)
def _is_clear(airspace: Airspace, path: Path3D, others: tuple[Path3D, ...]) -> bool:
    """Remembered, since a fleet flies the same paths again and again."""
    return not others or airspace.is_clear(path, others)


def _content(ledger: Ledger) -> dict[str, object]:
    return {**vars(ledger), "version": Version(0, 0)}


def _station(state: PilotState) -> int:
    return state.order.station.id if state.order and state.phase in (Phase.FLYING, Phase.HOLDING) else NOBODY


def _paths(state: PilotState) -> tuple[Path3D, ...]:
    if state.order is None or state.phase not in ALOFT:
        return ()
    return (state.order.route, state.order.home) if state.phase == Phase.FLYING else (state.order.home,)

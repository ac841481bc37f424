"""Losing control of a PX4 vehicle, and seeing that it still comes down. No thread or socket is inside.

PX4's data link failsafe waits for all ground stations to fall silent, so ours must, unless a pilot flies.
"""

from enum import Enum, auto

from drone_fleet_planner.vehicles.mavlink import messages
from drone_fleet_planner.vehicles.mavlink.messages import OutgoingMessage
from drone_fleet_planner.vehicles.px4.modes import HOLD, LAND, RETURN, Px4State

FAILSAFE_WAIT_S = 20.0
"""With PX4's defaults, its failsafe has begun to move 17.5 s after the last heartbeat."""


class Successor(Enum):
    """Who commands the vehicle now."""

    NOBODY = auto()
    PILOT = auto()
    GROUND_STATION = auto()


class ControlLostError(Exception):
    """The vehicle is no longer ours to command."""

    def __init__(self, reason: str, successor: Successor = Successor.NOBODY) -> None:
        super().__init__(reason)
        self.successor = successor


class Release:
    """What is still sent to a vehicle that has been given up."""

    def __init__(self, successor: Successor, failsafe: str) -> None:
        self.way_down = messages.land() if failsafe == "land" else messages.return_home()
        self._successor = successor
        self._holding_since_s: float | None = None
        self._has_left = False

    def on_heartbeat(self, report: Px4State) -> OutgoingMessage | None:
        if report.armed and report.is_piloted:
            self._successor = Successor.PILOT
        if self._successor == Successor.PILOT:
            # The failsafe would take the vehicle out of the pilot's hands.
            return messages.ground_station_heartbeat()
        # Once it has been on its way down, only a person would have stopped it.
        self._has_left |= report.mode in (RETURN, LAND) or not report.armed
        if self._successor != Successor.NOBODY or self._has_left or report.mode != HOLD:
            return None
        if self._holding_since_s is None:
            self._holding_since_s = report.clock_s
        # Heartbeats from another ground station, or for other drones on its link, hold the failsafe off.
        return self.way_down if report.clock_s - self._holding_since_s > FAILSAFE_WAIT_S else None

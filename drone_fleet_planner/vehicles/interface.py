"""What a drone's state machine needs from the thing that flies."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from drone_fleet_planner.base.geometry import Path3D, Point, View


@dataclass(frozen=True)
class Fly:
    """Take off if on the ground, follow the path leg by leg, then hold its end or land there."""

    number: int
    """Differs from the last command's. Telemetry names it once the command is carried out."""
    path: Path3D
    """Starts where the vehicle is. A take-off's first leg and a landing's last leg are vertical."""
    heading_deg: float = 0.0
    land: bool = False
    instant: bool = False
    """Jump to the end. Only a simulated vehicle can."""
    views: tuple[View, ...] = ()
    """What the camera takes in turn, again and again, while the path's end is held.

    A single view is held for good. With none, as for a relay or a landing, the camera is not aimed.
    """


class Telemetry(NamedTuple):
    """What a vehicle reports of itself at one moment."""

    position: Point
    heading_deg: float = 0.0
    airborne: bool = False
    ready: bool = True
    """Connected and healthy: the position is known, and the vehicle could be flown."""
    finished: int = -1
    """The number of the last command seen through to its end: holding in place, or landed."""
    charge_share: float | None = None
    """The battery, 0 to 1, where it is measured. None leaves it to the energy model."""
    fault: str = ""
    """Why the vehicle is no longer ours to command. Once set it stays set."""
    pitch_deg: float | None = None
    """Where the camera points now, with `heading_deg`. None where that is not known."""
    view: int = -1
    """The index in the command's views of the one that the camera is on now, or -1 while it turns."""
    looks: int = 0
    """How many views have been held for a whole dwell since the command finished.

    They are taken in order and none is skipped, so look number n, from 1, was of view (n - 1) % len(views).
    """
    looked_s: float = 0.0
    """When the last of those dwells ended."""
    camera_fault: str = ""
    """Why the camera is not pointing as told. It clears when the camera obeys again."""
    measured_share: float | None = None
    """The battery as the vehicle reads it, even where `charge_share` leaves the accounts to the model."""
    needs_go_ahead: bool = False
    """People handle this vehicle, so after a battery change it waits for an operator's word."""


class Vehicle(Protocol):
    """An aircraft, real or simulated, that carries out `Fly` commands. No method blocks."""

    def fly(self, command: Fly, now_s: float) -> None: ...

    def telemetry(self, now_s: float) -> Telemetry: ...

    def due_s(self) -> float:
        """When the current command will be finished, or infinity where that is not known."""
        ...

    def close(self) -> None: ...


@dataclass(frozen=True)
class Program:
    """How to start one simulated autopilot, or a simulator that several share."""

    name: str
    command: tuple[str, ...]
    environment: dict[str, str]
    """To be added to the parent's."""
    folder: Path
    """The working folder. It exists."""

"""A drones process's duty to its real vehicles: when told to stop, land them first."""

import math
import time
from collections.abc import Sequence

from drone_fleet_planner.ros.findings import say, warn
from drone_fleet_planner.ros.nodes.drone_node import DroneNode
from drone_fleet_planner.ros.operating.wording import leaving, named

LINGER_BEATS = 2.5
"""A heartbeat may be lost, so a landing is told more than once."""


class Landings:
    """Needs no other process, so it holds whatever stops this one: `ros2 launch`, systemd or `kill`."""

    def __init__(self, drones: Sequence[DroneNode], beat_s: float) -> None:
        self._drones, self._linger_s = drones, LINGER_BEATS * beat_s
        self._flying_s = -math.inf
        self._recalled = False

    def is_over(self) -> bool:
        return self._have_been(all(drone.sees_the_watch_over for drone in self._drones))

    def bring_home(self) -> bool:
        aloft = self._aloft()
        if aloft and not self._recalled:
            say(f"Landing {named(aloft)} before this process stops. A second Ctrl-C would not wait.")
        self._recalled = True
        for drone in self._drones:
            # Again and again, since a vehicle that is out of touch may come back.
            if not drone.is_recalled:
                drone.recall()
        return self._have_been(not aloft)

    def warn_of_leaving(self) -> None:
        if aloft := self._aloft():
            warn(leaving(aloft))

    def _aloft(self) -> list[int]:
        return [drone.id for drone in self._drones if drone.is_aloft]

    def _have_been(self, down: bool) -> bool:
        if not down:
            self._flying_s = time.monotonic()
        return down and time.monotonic() >= self._flying_s + self._linger_s

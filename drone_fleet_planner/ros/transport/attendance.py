"""Which of the silent processes a lockstep clock should still wait for. `wall_s` is any monotonic time."""

from collections.abc import Callable
from typing import NamedTuple

QUIET_S = 1.0
"""A process checks in several times within this, unless it has stalled or ended."""
LEAST_PATIENCE_S, MOST_PATIENCE_S = 5.0, 60.0
"""For a user's node, of which only DDS can say whether it is still there."""


class Review(NamedTuple):
    """The processes that are silent."""

    stalled: list[str]
    gone: list[str]


class Attendance:
    """Tells a process that has stalled from one that has gone.

    `is_running` knows the fleet's own processes. `count_publishers` is of the check-ins, as DDS has it.
    """

    def __init__(
        self, is_running: Callable[[str], bool], count_publishers: Callable[[], int], wall_s: float
    ) -> None:
        self._is_running, self._count_publishers = is_running, count_publishers
        self._wall_s, self._listened_s = wall_s, 0.0
        self._heard_s: dict[str, float] = {}
        self._ours: set[str] = set()

    def hear(self, process: str) -> None:
        if process not in self._heard_s and self._is_running(process):
            self._ours.add(process)
        self._heard_s[process] = self._listened_s

    def misses_someone(self) -> bool:
        """Whether DDS knows of a node that is to check in, and has not lately."""
        known = [p for p, heard_s in self._heard_s.items() if p in self._ours or not self._is_quiet(heard_s)]
        return self._count_publishers() > len(known)

    def review(self, wall_s: float) -> Review:
        """Call this often. A process that has gone is named once, and forgotten until it is heard again."""
        # A stall of our own is not the others' silence.
        self._listened_s += min(wall_s - self._wall_s, QUIET_S / 2)
        self._wall_s = wall_s
        silent = {p: self._listened_s - s for p, s in self._heard_s.items() if self._is_quiet(s)}
        gone = [process for process, silent_s in silent.items() if not self._is_there(process, silent_s)]
        for process in gone:
            del self._heard_s[process], silent[process]
            self._ours.discard(process)
        return Review(list(silent), gone)

    def _is_quiet(self, heard_s: float) -> bool:
        return self._listened_s - heard_s >= QUIET_S

    def _is_there(self, process: str, silent_s: float) -> bool:
        if process in self._ours:
            return self._is_running(process)
        return silent_s < LEAST_PATIENCE_S or (silent_s < MOST_PATIENCE_S and self.misses_someone())
